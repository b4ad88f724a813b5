!> The calls into the engines.
!>
!> The threads are started here, and each runs an engine alone on a share of the pairs. They may
!> be threads of the caller's, which trap floating-point exceptions, so each must mask its own.
module pyanray_engines
   use, intrinsic :: iso_c_binding, only: c_int32_t, c_int64_t
   use omp_lib, only: omp_in_parallel, omp_get_max_threads, omp_get_num_procs
   use pyanray_kinds, only: wp
   use pyanray_codes, only: select_first, select_direct, select_all
   use pyanray_api_codes, only: pyanray_arrivals_first, pyanray_arrivals_all, pyanray_engine_shooting
   use pyanray_answers, only: answer, allocate_answer
   use pyanray_azimuthal, only: trace_azimuthal
   use pyanray_beds, only: bed_frame, turned_request, frame_of_beds, enter_beds, leave_beds
   use pyanray_derivatives, only: derivative_plan
   use pyanray_errors, only: error_report, failed
   use pyanray_layered, only: trace_layered
   use pyanray_queries, only: query
   use pyanray_rays, only: ray_settings
   use pyanray_shooting, only: trace_shooting
   use pyanray_tables, only: ray_request, ray_tables
   use pyanray_translation, only: kernel_model, translate_wave
   implicit none
   private
   public :: trace_wave

   ! A share of the layered engine's work must be worth the tables that it builds first.
   integer, parameter :: least_pairs = 256, shares_per_thread = 4

contains

   subroutine trace_wave(model, asked, wave, plan, sources, receivers, found, error)
      type(kernel_model), intent(in) :: model !< to trace in
      type(query), intent(in) :: asked !< checked, with its engine chosen
      integer, intent(in) :: wave !< P, SV, SH or a sheet; unused with a wave code
      type(derivative_plan), intent(in), target :: plan !< of the derivatives that are asked for
      real(wp), intent(in), contiguous, target :: sources(:, :) !< (xyz, point)
      real(wp), intent(in), contiguous, target :: receivers(:, :) !< (xyz, point)
      type(answer), allocatable, intent(out) :: found !< every pair's arrivals
      type(error_report), intent(inout) :: error !< a lack of memory
      type(ray_request) :: request
      integer(c_int64_t) :: n_pairs
      integer :: room, n_points, pass
      logical :: is_shooting, wants_all

      is_shooting = asked%engine == pyanray_engine_shooting
      wants_all = asked%arrivals == pyanray_arrivals_all
      request%wave = wave
      request%selection = merge(select_first, select_direct, asked%arrivals == pyanray_arrivals_first)
      if (wants_all) request%selection = select_all
      request%sources => sources
      request%receivers => receivers
      request%columns => plan%columns
      if (plan%n_terms > 0) request%links => plan%terms(:, :plan%n_terms)
      if (plan%n_terms > 0) request%weights => plan%weights(:plan%n_terms)

      ! The engines count what does not fit. A second pass has every arrival, and a third their paths.
      n_pairs = size(sources, 2, c_int64_t)*size(receivers, 2, c_int64_t)
      room = merge(merge(8, 4, is_shooting), 1, wants_all)
      n_points = merge(256, 48, is_shooting)
      do pass = 1, 3
         call allocate_answer(asked, n_pairs, room, n_points, found, error)
         if (failed(error) .or. n_pairs == 0) return
         call share_out(model, asked, request, found)
         if (.not. wants_all) found%count(:) = min(found%count, 1)
         if (maxval(found%count) <= room .and. maxval(found%path_count) <= n_points) exit
         room = max(room, maxval(found%count))
         n_points = max(n_points, maxval(found%path_count))
      end do
   end subroutine trace_wave

   !> Inside the caller's own parallel region the cores are taken already.
   integer function thread_count(wanted)
      integer, intent(in) :: wanted !< or 0

      thread_count = wanted
      if (wanted == 0) thread_count = merge(1, omp_get_max_threads(), omp_in_parallel())
      if (thread_count > 1) thread_count = min(thread_count, 4*omp_get_num_procs())
   end function thread_count

   !> A share is some sources with every receiver, or one source with some receivers. The shooting
   !> engine's fans depend on a source's receivers, so it never splits those.
   subroutine share_out(model, asked, request, found)
      type(kernel_model), intent(in) :: model !< to trace in
      type(query), intent(in) :: asked !< checked, with its engine chosen
      type(ray_request), intent(in) :: request !< for all the pairs
      type(answer), intent(inout) :: found !< allocated for them
      integer :: team, n_shares, by_source, by_receiver, i, j

      team = thread_count(asked%threads)
      if (team == 1) then
         n_shares = 1
      else if (asked%engine == pyanray_engine_shooting) then
         n_shares = size(request%sources, 2)
      else
         n_shares = int(min(size(found%count, kind=c_int64_t)/least_pairs + 1, int(shares_per_thread*team, c_int64_t)))
      end if
      by_source = min(n_shares, size(request%sources, 2))
      by_receiver = n_shares/by_source

      !$omp parallel do collapse(2) schedule(dynamic) num_threads(min(team, n_shares)) default(shared)
      do i = 1, by_source
         do j = 1, by_receiver
            call trace_share(model, asked, request, part_of(size(request%sources, 2), i, by_source), &
                             part_of(size(request%receivers, 2), j, by_receiver), found)
         end do
      end do
   end subroutine share_out

   !> The first and the last item of one of some nearly equal parts.
   pure function part_of(n_items, part, n_parts) result(range)
      integer, intent(in) :: n_items !< to divide
      integer, intent(in) :: part !< from 1
      integer, intent(in) :: n_parts !< at most n_items
      integer(c_int64_t) :: range(2)

      range = int(n_items, c_int64_t)*[part - 1, part]/n_parts + [1, 0]
   end function part_of

   subroutine trace_share(model, asked, whole, sources, receivers, found)
      use, intrinsic :: ieee_exceptions, only: ieee_status_type, ieee_get_status, ieee_set_status, &
                                               ieee_set_halting_mode, ieee_all
      type(kernel_model), intent(in) :: model !< to trace in
      type(query), intent(in) :: asked !< checked, with its engine chosen
      type(ray_request), intent(in) :: whole !< for all the pairs
      integer(c_int64_t), intent(in) :: sources(2) !< the first and the last of this share
      integer(c_int64_t), intent(in) :: receivers(2) !< likewise
      type(answer), intent(inout), target :: found !< only this share's pairs are written
      type(ieee_status_type) :: callers_state
      type(ray_request) :: request
      type(ray_tables) :: out
      type(bed_frame) :: beds
      type(turned_request), target :: turned
      integer(c_int32_t), allocatable, target :: trials(:)
      integer(c_int64_t) :: first, last

      request = whole
      request%sources => whole%sources(:, sources(1):sources(2))
      request%receivers => whole%receivers(:, receivers(1):receivers(2))
      first = (sources(1) - 1)*size(whole%receivers, 2) + receivers(1)
      last = (sources(2) - 1)*size(whole%receivers, 2) + receivers(2)
      out%status => found%status(first:last)
      out%count => found%count(first:last)
      out%time => found%time(:, first:last)
      out%kind => found%kind(:, first:last)
      if (asked%vectors) out%vectors => found%vectors(:, :, :, first:last)
      if (size(asked%derivatives) > 0) out%derivatives => found%derivatives(:, :, first:last)
      if (asked%paths) out%path => found%path(:, :, :, first:last)
      if (asked%paths) out%path_count => found%path_count(:, first:last)

      call ieee_get_status(callers_state)
      call ieee_set_halting_mode(ieee_all, .false.)
      if (asked%engine == pyanray_engine_shooting) then
         allocate (trials(last - first + 1))
         out%trials => trials
         out%dynamics => found%dynamics(:, :, first:last)
      end if
      beds = frame_of_beds(model%dip%values)
      call enter_beds(beds, request, out, turned)
      if (asked%engine == pyanray_engine_shooting) then
         call trace_shooting(model%solid, translate_wave(request%wave, asked%wave_code), shooting_settings(), &
                             asked%amplitudes, turned%request, 1, turned%out)
      else if (asked%is_azimuthal) then
         call trace_azimuthal(model%solid, turned%request, 1, turned%out)
      else
         call trace_layered(model%top, model%thomsen, turned%request, 1, turned%out)
      end if
      call leave_beds(beds, turned, .false., 1)
      call ieee_set_status(callers_state)
   end subroutine trace_share

   !> The defaults of Python's `trace`.
   pure type(ray_settings) function shooting_settings() result(settings)
      settings%patch%eigenvectors = .true.
      settings%patch%continuity = .true.
      settings%tolerance = 1.0e-10_wp
      settings%scale = 1
      settings%box(:, 1) = -huge(1.0_wp)
      settings%box(:, 2) = huge(1.0_wp)
   end function shooting_settings

end module pyanray_engines
