!> The head waves that this engine lacks, as the nearest flat model has them.
!>
!> A head wave's lead is the time by which it comes before the first ray. Both times are the flat
!> model's, so most of that model's error cancels.
module pyanray_head_waves
   use, intrinsic :: iso_c_binding, only: c_int8_t, c_int32_t, c_int64_t
   use pyanray_kinds, only: wp
   use pyanray_codes, only: wave_sv, wave_sh, wave_s1, wave_s2, select_first, select_direct, kind_none, kind_head, &
                            status_ok, status_shadow, status_no_convergence
   use pyanray_beds, only: bed_frame, point_in_beds
   use pyanray_flat_model, only: flat_model, flat_model_under, place_receiver
   use pyanray_gathers, only: gathers, sort_by_source, take_gather
   use pyanray_interrupts, only: is_raised
   use pyanray_layered, only: trace_layered
   use pyanray_media, only: earth, by_grid, layers_at
   use pyanray_search, only: on_surface
   use pyanray_tables, only: ray_request, ray_tables
   use pyanray_vectors, only: length
   implicit none
   private
   public :: find_head_wave_leads

   real(wp), parameter :: infinity = transfer(ishft(2047_c_int64_t, 52), 1.0_wp)
   real(wp), parameter :: no_arrival = 1.0e30_wp !< stands for its time
   real(wp), parameter :: tie = 1.0e-9_wp !< of a time

contains

   !> The request's wave is S1 for the earlier of SV and SH, and S2 for the later.
   subroutine find_head_wave_leads(model, beds, request, status, time, n_threads, lead)
      type(earth), intent(in) :: model
      type(bed_frame), intent(in) :: beds !< the model's frame
      type(ray_request), intent(in) :: request
      integer(c_int8_t), intent(in) :: status(:) !< of each pair, from this engine
      real(wp), intent(in) :: time(:) !< of each pair's first ray
      integer, intent(in) :: n_threads
      real(wp), intent(out) :: lead(:) !< 0 if no head wave is first, and infinite if there is no ray
      type(gathers) :: by_source
      integer :: source

      call sort_by_source(request, by_source)
      !$omp parallel do num_threads(max(min(n_threads, size(request%sources, 2)), 1)) schedule(dynamic) default(shared)
      do source = 1, size(request%sources, 2)
         if (is_raised(request%halt)) cycle
         call lead_gather(model, beds, request, by_source, source, status, time, lead)
      end do
   end subroutine find_head_wave_leads

   subroutine lead_gather(model, beds, request, by_source, source, status, time, lead)
      type(earth), intent(in) :: model
      type(bed_frame), intent(in) :: beds
      type(ray_request), intent(in) :: request
      type(gathers), intent(in) :: by_source
      integer, intent(in) :: source
      integer(c_int8_t), intent(in) :: status(:)
      real(wp), intent(in) :: time(:)
      real(wp), intent(inout) :: lead(:) !< only this source's pairs are written
      type(flat_model) :: flat
      integer(c_int64_t), allocatable :: pairs(:)
      real(wp), allocatable :: points(:, :), times(:, :), others(:, :)
      real(wp) :: x(3), place(2), ray
      logical :: can_dive
      integer :: i

      call take_gather(request, by_source, source, pairs, points)
      if (size(pairs) == 0) return
      call flat_model_under(model, point_in_beds(beds, request%sources(:, source)), flat)
      do i = 1, size(pairs)
         x = point_in_beds(beds, points(:, i))
         place = place_receiver(model, flat, x, layers_at(model, x, on_surface*length(x - flat%source)))
         points(:, i) = [place(1), 0.0_wp, place(2)]
      end do
      if (request%wave == wave_s1 .or. request%wave == wave_s2) then
         call time_flat(flat, request, wave_sh, points, times)
         call time_flat(flat, request, wave_sv, points, others)
         times = merge(min(times, others), max(times, others), request%wave == wave_s1)
      else
         call time_flat(flat, request, request%wave, points, times)
      end if

      ! Under a curved face, or in a grid, a ray that the engine has found may be that head wave.
      can_dive = any(model%layers%form == by_grid) .or. any(model%surfaces(2:)%spacing < huge(1.0_wp))
      lead(pairs) = 0
      do i = 1, size(pairs)
         associate (head => beds%cosine*times(1, i), pair => pairs(i))
            if (times(1, i) >= times(2, i)) cycle
            if (status(pair) == status_shadow .or. status(pair) == status_no_convergence) lead(pair) = infinity
            if (status(pair) /= status_ok) cycle
            ray = beds%cosine*times(2, i)
            if (can_dive .or. times(2, i) == no_arrival) ray = min(ray, time(pair))
            if (ray - head > tie*ray) lead(pair) = ray - head
         end associate
      end do
   end subroutine lead_gather

   subroutine time_flat(flat, whole, wave, places, times)
      type(flat_model), intent(in) :: flat
      type(ray_request), intent(in) :: whole
      integer, intent(in) :: wave
      real(wp), intent(in), contiguous, target :: places(:, :)
      real(wp), allocatable, intent(out) :: times(:, :) !< (first head wave or ray, first ray; place)
      real(wp), target :: source(3, 1)
      real(wp), allocatable, target :: time(:, :)
      integer(c_int8_t), allocatable, target :: status(:), kind(:, :)
      integer(c_int32_t), allocatable, target :: count(:)
      type(ray_request) :: request
      type(ray_tables) :: out
      integer :: n

      n = size(places, 2)
      allocate (times(2, n), source=no_arrival)
      allocate (time(1, n), kind(1, n), status(n), count(n))
      kind = kind_none ! an engine that is interrupted writes nothing
      source(:, 1) = [0.0_wp, 0.0_wp, flat%source(3)]
      request = ray_request(wave, select_direct, sources=source, receivers=places, halt=whole%halt)
      out = ray_tables(status=status, count=count, time=time, kind=kind)
      call trace_layered(flat%top, flat%thomsen, request, 1, out)
      where (kind(1, :) /= kind_none) times(2, :) = time(1, :)
      request%selection = select_first
      call trace_layered(flat%top, flat%thomsen, request, 1, out)
      times(1, :) = merge(time(1, :), times(2, :), kind(1, :) == kind_head)
   end subroutine time_flat

end module pyanray_head_waves
