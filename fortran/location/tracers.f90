!> The arrivals of a phase from one source, by whichever engine the model needs.
!>
!> A location traces a few rays at a time, and very often. So each thread has a tracer, which
!> prepares an engine when it first needs it and then keeps it.
module pyanray_tracers
   use, intrinsic :: iso_c_binding, only: c_int8_t, c_int32_t, c_int64_t
   use pyanray_kinds, only: wp, lanes
   use pyanray_vti_arrivals, only: block_size
   use pyanray_azimuthal, only: azimuthal_workspace, open_azimuthal, trace_lanes
   use pyanray_beds, only: bed_frame, needs_turning, point_in_beds, vector_on_map, derivatives_on_map
   use pyanray_codes, only: kind_none, select_first, layered_engine, shooting_engine, n_waves, n_phases, phase_s2
   use pyanray_vti_stack, only: layer_stack, build_stack
   use pyanray_layered, only: workspace, open_workspace, trace_block
   use pyanray_gathers, only: gathers, sort_by_source
   use pyanray_media, only: earth
   use pyanray_rays, only: ray_code, ray_settings
   use pyanray_shooting, only: shooting_workspace, open_shooting, trace_gather
   use pyanray_tables, only: ray_request, ray_tables
   implicit none
   private
   public :: trace_phase

   !> The ground, and what is asked of it. All threads read one.
   type, public :: ray_model
      real(wp), allocatable :: top(:), thomsen(:, :, :) !< for the layered engine
      type(earth) :: zones !< for the others
      type(bed_frame) :: beds !< in which either of those is given
      integer :: engine(n_waves)
      !> The waves that a phase may be, padded with 0. The earliest counts, or for S2 the latest.
      integer :: waves(4, n_phases)
      type(ray_request) :: request !< its selection, derivatives and interrupt
      type(ray_settings) :: shooting
      integer :: n_columns !< of derivatives
      !> If it has a size, times are first order in this change of the parameters.
      real(wp), allocatable :: perturbation(:)
   end type ray_model

   type, public :: arrival
      real(wp) :: time = 0
      real(wp) :: slowness(3) = 0, receiver_slowness(3) = 0
      integer :: kind = kind_none
   end type arrival

   type :: engine_state
      type(layer_stack) :: layers
      type(workspace), allocatable :: layered
      type(azimuthal_workspace), allocatable :: azimuthal
      type(shooting_workspace), allocatable :: shooting
   end type engine_state

   type, public :: tracer
      type(ray_model), pointer :: model => null()
      type(engine_state) :: engines(n_waves)
      real(wp), allocatable :: turned(:, :) !< room for the points, in the frame of beds that dip
   end type tracer

   real(wp), parameter :: tie = 1.0e-12_wp !< of a time: the wave that is listed first wins it

contains

   subroutine trace_phase(rays, phase, source, points, which, found, derivatives)
      type(tracer), intent(inout) :: rays
      integer, intent(in) :: phase
      real(wp), intent(in) :: source(3)
      real(wp), intent(in), contiguous :: points(:, :)
      integer, intent(in) :: which(:) !< of the points
      type(arrival), intent(out) :: found(:)
      real(wp), intent(out) :: derivatives(:, :) !< (column, arrival)
      real(wp), allocatable :: turned(:, :)
      real(wp) :: from(3)
      integer :: i

      if (.not. needs_turning(rays%model%beds)) then
         call trace_in_beds(rays, phase, source, points, which, found, derivatives)
         return
      end if
      ! Each point keeps its place, by which the engines remember it.
      call move_alloc(rays%turned, turned)
      if (.not. allocated(turned)) allocate (turned(3, 0))
      if (size(turned, 2) < size(points, 2)) turned = points
      associate (beds => rays%model%beds)
         from = point_in_beds(beds, source)
         do i = 1, size(which)
            turned(:, which(i)) = point_in_beds(beds, points(:, which(i)))
         end do
         call trace_in_beds(rays, phase, from, turned(:, :size(points, 2)), which, found, derivatives)
         do i = 1, size(which)
            associate (a => found(i))
               if (size(derivatives, 1) > 0) then
                  call derivatives_on_map(beds, from, turned(:, which(i)), a%time, a%slowness, a%receiver_slowness, &
                                          derivatives(:, i))
               end if
               a%time = beds%cosine*a%time
               a%slowness = vector_on_map(beds, a%slowness)
               a%receiver_slowness = vector_on_map(beds, a%receiver_slowness)
            end associate
         end do
      end associate
      call move_alloc(turned, rays%turned)
   end subroutine trace_phase

   !> A point in the shadow of the direct rays takes its first arrival instead.
   subroutine trace_in_beds(rays, phase, source, points, which, found, derivatives)
      type(tracer), intent(inout) :: rays
      integer, intent(in) :: phase
      real(wp), intent(in) :: source(3)
      real(wp), intent(in), contiguous :: points(:, :)
      integer, intent(in) :: which(:)
      type(arrival), intent(out) :: found(:)
      real(wp), intent(out) :: derivatives(:, :)
      integer :: i

      call choose_wave(rays, phase, rays%model%request%selection, source, points, which, found, derivatives)
      if (rays%model%request%selection /= select_first .and. rays%model%engine(1) /= shooting_engine) then
         do i = 1, size(found)
            if (found(i)%kind /= kind_none) cycle
            call choose_wave(rays, phase, select_first, source, points, which(i:i), found(i:i), derivatives(:, i:i))
         end do
      end if
      if (size(rays%model%perturbation) > 0) call perturb(rays, phase, source, points, which, found, derivatives)
   end subroutine trace_in_beds

   !> Zhang et al. (2011): the time along the unperturbed ray. The engines have no second
   !> derivatives, so the change of that term with the source's depth is a difference.
   subroutine perturb(rays, phase, source, points, which, found, derivatives)
      type(tracer), intent(inout) :: rays
      integer, intent(in) :: phase, which(:)
      real(wp), intent(in) :: source(3), derivatives(:, :)
      real(wp), intent(in), contiguous :: points(:, :)
      type(arrival), intent(inout) :: found(:)
      real(wp), parameter :: down(3) = [0.0_wp, 0.0_wp, 1.0e-3_wp]
      type(arrival) :: unused(size(found))
      real(wp) :: deeper(size(derivatives, 1), size(found))

      call choose_wave(rays, phase, rays%model%request%selection, source + down, points, which, unused, deeper)
      where (unused%kind /= kind_none) &
         found%slowness(3) = found%slowness(3) - matmul(rays%model%perturbation, deeper - derivatives)/down(3)
      found%time = found%time + matmul(rays%model%perturbation, derivatives)
   end subroutine perturb

   subroutine choose_wave(rays, phase, selection, source, points, which, found, derivatives)
      type(tracer), intent(inout) :: rays
      integer, intent(in) :: phase, selection, which(:)
      real(wp), intent(in) :: source(3)
      real(wp), intent(in), contiguous :: points(:, :)
      type(arrival), intent(out) :: found(:)
      real(wp), intent(out) :: derivatives(:, :)
      integer :: first, last, rank

      do first = 1, size(which), block_size
         last = min(first + block_size - 1, size(which))
         do rank = 1, count(rays%model%waves(:, phase) > 0)
            call offer_wave(rays, phase, rank, selection, source, points, which(first:last), found(first:last), &
                            derivatives(:, first:last))
         end do
      end do
   end subroutine choose_wave

   !> Traces one of a phase's waves to a block of points, and keeps it where it beats those before.
   subroutine offer_wave(rays, phase, rank, selection, source, points, which, found, derivatives)
      type(tracer), intent(inout) :: rays
      integer, intent(in) :: phase, rank, selection, which(:)
      real(wp), intent(in) :: source(3)
      real(wp), intent(in), contiguous, target :: points(:, :)
      type(arrival), intent(inout) :: found(:)
      real(wp), intent(inout) :: derivatives(:, :)
      real(wp), target :: from(3, 1), time(1, block_size), vectors(3, 4, 1, block_size), dynamics(8, 1, block_size)
      real(wp), target :: by_model(size(derivatives, 1), 1, size(which))
      integer(c_int32_t), target :: pairs(2, block_size), counts(block_size), trials(block_size)
      integer(c_int8_t), target :: status(block_size), kinds(1, block_size)
      type(ray_request) :: request
      type(ray_tables) :: out
      logical :: wins
      integer :: n, i

      n = size(which)
      from(:, 1) = source
      pairs(1, :n) = 0
      pairs(2, :n) = which - 1
      request = rays%model%request
      request%wave = rays%model%waves(rank, phase)
      request%selection = selection
      request%sources => from
      request%receivers => points
      request%pairs => pairs(:, :n)
      out%status => status(:n)
      out%count => counts(:n)
      out%trials => trials(:n)
      out%time => time(:, :n)
      out%kind => kinds(:, :n)
      out%vectors => vectors(:, :, :, :n)
      if (size(by_model) > 0) out%derivatives => by_model
      if (rays%model%engine(request%wave) == shooting_engine) out%dynamics => dynamics(:, :, :n)
      call run_engine(rays%model, request, rays%engines(request%wave), out)

      do i = 1, n
         if (rank == 1) then
            wins = .true.
         else if (kinds(1, i) == kind_none .or. found(i)%kind == kind_none) then
            wins = (found(i)%kind == kind_none) .neqv. (phase == phase_s2)
         else
            wins = (found(i)%time - time(1, i) > tie*time(1, i)) .neqv. (phase == phase_s2)
         end if
         if (.not. wins) cycle
         if (kinds(1, i) == kind_none) then
            found(i) = arrival()
            derivatives(:, i) = 0
         else
            found(i) = arrival(time(1, i), vectors(:, 1, 1, i), vectors(:, 2, 1, i), kinds(1, i))
            derivatives(:, i) = by_model(:, 1, i)
         end if
      end do
   end subroutine offer_wave

   subroutine run_engine(model, request, state, out)
      type(ray_model), intent(in) :: model
      type(ray_request), intent(in) :: request
      type(engine_state), intent(inout) :: state
      type(ray_tables), intent(in) :: out
      type(gathers) :: by_source
      integer :: no_zones(0)
      integer(c_int64_t) :: pair

      out%kind = kind_none ! an engine that is interrupted writes nothing
      select case (model%engine(request%wave))
      case (layered_engine)
         if (.not. allocated(state%layered)) then
            call build_stack(request%wave, model%top, model%thomsen, state%layers)
            state%layers%halt = request%halt
            call open_workspace(state%layers, request, out, state%layered)
         end if
         state%layered%arrivals%selection = request%selection
         call trace_block(state%layers, request, 0_c_int64_t, state%layered, out)
      case (shooting_engine)
         if (.not. allocated(state%shooting)) then
            allocate (state%shooting)
            call open_shooting(model%zones, ray_code(no_zones, [request%wave]), model%shooting, .false., &
                               request%selection, state%shooting)
         end if
         call sort_by_source(request, by_source)
         call trace_gather(model%zones, request, by_source, 1, state%shooting, out)
      case default
         if (.not. allocated(state%azimuthal)) call open_azimuthal(model%zones, request%wave, state%azimuthal)
         do pair = 0, size(out%count) - 1, lanes
            call trace_lanes(model%zones, request, pair, state%azimuthal, out)
         end do
      end select
   end subroutine run_engine

end module pyanray_tracers
