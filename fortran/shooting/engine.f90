!> The shooting engine: two-point rays and initial-value fans in 3-D anisotropic media, in the
!> design of Gajewski and Psencik (1987) as Yu (2016, section 2.3) describes it.
module pyanray_shooting
   use, intrinsic :: iso_c_binding, only: c_int8_t, c_int32_t, c_int64_t
   use pyanray_interrupts, only: interrupt, is_raised
   use pyanray_kinds, only: wp
   use pyanray_codes, only: status_ok
   use pyanray_boundaries, only: clearance, measure_clearance
   use pyanray_dynamics, only: spreading
   use pyanray_equations, only: position, slowness
   use pyanray_fans, only: north
   use pyanray_media, only: earth, layers_at
   use pyanray_rays, only: ray, ray_code, ray_settings, track, launch
   use pyanray_results, only: write_results
   use pyanray_search, only: source_fans, arrival_list, spread_fans, find_arrivals, refusal, on_surface
   use pyanray_tables, only: ray_request, ray_tables
   use pyanray_tracer, only: trace_ray
   implicit none
   private
   public :: trace_shooting, shoot_fan

   !> Time, position, slowness, polarisation, layer, eikonal, spreading, KMAH, complex amplitude.
   integer, parameter, public :: values_per_point = 20

contains

   !> Threads share out the sources. A run of listed pairs with one source shares its fans.
   subroutine trace_shooting(model, plan, settings, amplitudes, request, n_threads, out)
      type(earth), intent(in) :: model
      type(ray_code), intent(in) :: plan
      type(ray_settings), intent(in) :: settings !< its patches and tolerance
      logical, intent(in) :: amplitudes
      type(ray_request), intent(in) :: request
      integer, intent(in) :: n_threads
      type(ray_tables), intent(in) :: out
      integer(c_int64_t), allocatable :: starts(:)
      integer(c_int64_t) :: n, i

      n = size(out%count, kind=c_int64_t)
      if (n == 0) return
      if (associated(request%pairs)) then
         starts = [1_c_int64_t, pack([(i, i=2, n)], request%pairs(1, 2:) /= request%pairs(1, :n - 1)), n + 1]
      else
         starts = [(i, i=1, n + 1, size(request%receivers, 2))]
      end if
      !$omp parallel num_threads(max(min(n_threads, size(starts) - 1), 1)) default(shared)
      call trace_share(model, plan, settings, amplitudes, request, starts, out)
      !$omp end parallel
   end subroutine trace_shooting

   subroutine trace_share(model, plan, settings, amplitudes, request, starts, out)
      type(earth), intent(in) :: model
      type(ray_code), intent(in) :: plan
      type(ray_settings), intent(in) :: settings
      logical, intent(in) :: amplitudes
      type(ray_request), intent(in) :: request
      integer(c_int64_t), intent(in) :: starts(:) !< of each source's pairs, and one past the last
      type(ray_tables), intent(in) :: out
      type(source_fans) :: fans
      type(arrival_list) :: list
      real(wp), allocatable :: receivers(:, :)
      integer :: run, source, i

      !$omp do schedule(dynamic)
      do run = 1, size(starts) - 1
         if (is_raised(request%halt)) cycle
         if (associated(request%pairs)) then
            source = request%pairs(1, starts(run)) + 1
            receivers = request%receivers(:, request%pairs(2, starts(run):starts(run + 1) - 1) + 1)
         else
            source = run
            receivers = request%receivers
         end if
         call spread_fans(model, request%sources(:, source), receivers, plan, settings, request%halt, fans)
         do i = 1, size(receivers, 2)
            if (is_raised(request%halt)) exit
            call find_arrivals(model, fans, receivers(:, i), list)
            call write_results(model, request, fans%settings, amplitudes, list, starts(run) + i - 1, out)
         end do
      end do
      !$omp end do nowait
   end subroutine trace_share

   !> Initial-value rays from one source.
   subroutine shoot_fan(model, plan, settings, halt, source, directions, duration, n_threads, points, count, status)
      type(earth), intent(in) :: model
      type(ray_code), intent(in) :: plan
      type(ray_settings), intent(in) :: settings
      type(interrupt), intent(in) :: halt
      real(wp), intent(in) :: source(3)
      real(wp), intent(in) :: directions(:, :) !< of the slowness; unit vectors
      real(wp), intent(in) :: duration !< s
      integer, intent(in) :: n_threads
      real(wp), intent(out) :: points(:, :, :) !< (value, point, ray); as many as fit
      integer(c_int32_t), intent(out) :: count(:) !< points needed
      integer(c_int8_t), intent(out) :: status(:)
      integer :: i

      !$omp parallel do num_threads(n_threads) schedule(dynamic) default(shared)
      do i = 1, size(directions, 2)
         if (is_raised(halt)) cycle
         call shoot_one(model, plan, settings, source, directions(:, i), duration, points(:, :, i), count(i), status(i))
      end do
   end subroutine shoot_fan

   pure subroutine shoot_one(model, plan, settings, source, direction, duration, points, count, status)
      type(earth), intent(in) :: model
      type(ray_code), intent(in) :: plan
      type(ray_settings), intent(in) :: settings
      real(wp), intent(in) :: source(3), direction(3), duration
      real(wp), intent(out) :: points(:, :)
      integer(c_int32_t), intent(out) :: count
      integer(c_int8_t), intent(out) :: status
      type(ray) :: r
      type(track) :: path
      type(clearance) :: inside
      integer :: layers(2), layer, i

      ! On an interface, the ray starts below it unless it heads up from there.
      layers = layers_at(model, source, on_surface*settings%scale)
      do layer = layers(2), layers(1), -1
         r%status = refusal(model, layer, plan, 1)
         if (r%status /= status_ok) cycle
         call launch(model, source, layer, direction, north, plan%waves(1), settings, r)
         inside = measure_clearance(model, layer, r%at)
         if (inside%rate(1) >= 0) exit
      end do
      if (r%status == status_ok) call trace_ray(model, plan, settings, duration, .false., r, path)
      status = int(r%status, c_int8_t)
      count = path%count
      do i = 1, min(path%count, size(points, 2))
         associate (point => path%points(i), at => path%points(i)%at)
            points(:14, i) = [at%time, at%y(:, position), at%y(:, slowness), at%g, real(point%layer, wp), &
                              at%eikonal, spreading(at), real(point%kmah, wp)]
            points(15::2, i) = real(point%amplitude, wp)
            points(16::2, i) = aimag(point%amplitude)
         end associate
      end do
   end subroutine shoot_one

end module pyanray_shooting
