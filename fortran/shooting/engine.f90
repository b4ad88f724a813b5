!> The shooting engine: two-point rays and initial-value fans in 3-D anisotropic media, in the
!> design of Gajewski and Psencik (1987) as Yu (2016, section 2.3) describes it.
!>
!> A take-off direction fixes a ray: tracer.f90 integrates equations.f90 through each layer, and
!> interfaces.f90 takes it across. The two-point problem is to find the two take-off angles and the
!> time at which it is at the receiver, which aiming.f90 does by Newton's method. Its starts come
!> from the nearest flat model (flat_starts.f90), or else from a fan of rays (search.f90).
module pyanray_shooting
   use, intrinsic :: iso_c_binding, only: c_int8_t, c_int32_t, c_int64_t
   use pyanray_interrupts, only: interrupt, is_raised
   use pyanray_kinds, only: wp
   use pyanray_codes, only: wave_s1, wave_s1_onset, status_ok, select_all
   use pyanray_boundaries, only: clearance, measure_clearance
   use pyanray_departure, only: departure, measure_departure
   use pyanray_dynamics, only: spreading
   use pyanray_equations, only: position, slowness
   use pyanray_fans, only: north
   use pyanray_flat_starts, only: flat_rays, trace_flat_rays, start_from_flat
   use pyanray_gathers, only: gathers, sort_by_source, take_gather
   use pyanray_media, only: earth, layers_at
   use pyanray_rays, only: ray, ray_code, ray_settings, ray_path, launch
   use pyanray_results, only: write_results
   use pyanray_search, only: source_fans, arrival_list, spread_fans, find_arrivals, end_status, on_surface
   use pyanray_tables, only: ray_request, ray_tables
   use pyanray_tracer, only: trace_ray
   implicit none
   private
   public :: trace_shooting, open_shooting, trace_gather, shoot_fan

   !> Time, position, slowness, polarisation, layer, eikonal, spreading, KMAH, complex amplitude.
   integer, parameter, public :: values_per_point = 20

   !> What a thread keeps from source to source. Only room is reused, so no ray depends on the last.
   type, public :: shooting_workspace
      type(ray_code) :: code
      type(ray_settings) :: settings
      logical :: amplitudes
      type(departure) :: bounds
      type(source_fans) :: fans
      type(arrival_list) :: arrivals
   end type shooting_workspace

contains

   !> Threads share out the sources.
   subroutine trace_shooting(model, code, settings, amplitudes, request, n_threads, out)
      type(earth), intent(in) :: model
      type(ray_code), intent(in) :: code
      type(ray_settings), intent(in) :: settings !< its patches and tolerance
      logical, intent(in) :: amplitudes
      type(ray_request), intent(in) :: request
      integer, intent(in) :: n_threads
      type(ray_tables), intent(in) :: out
      type(shooting_workspace) :: opened
      type(gathers) :: by_source

      if (size(out%count) == 0) return
      call sort_by_source(request, by_source)
      call open_shooting(model, code, settings, amplitudes, request%selection, opened)
      !$omp parallel num_threads(max(min(n_threads, size(request%sources, 2)), 1)) default(shared)
      call trace_share(model, opened, request, by_source, out)
      !$omp end parallel
   end subroutine trace_shooting

   pure subroutine open_shooting(model, code, settings, amplitudes, selection, work)
      type(earth), intent(in) :: model
      type(ray_code), intent(in) :: code
      type(ray_settings), intent(in) :: settings !< its patches and tolerance
      logical, intent(in) :: amplitudes
      integer, intent(in) :: selection
      type(shooting_workspace), intent(out) :: work

      work%code = code
      where (code%waves == wave_s1_onset) work%code%waves = wave_s1
      work%settings = settings
      work%amplitudes = amplitudes
      ! Only the fan finds every arrival, and reflections. In a flat model it is cheap, and keeps
      ! this engine an independent check of the layered one.
      if (selection == select_all .or. size(code%layers) > 0 .or. model%axisymmetric) return
      if (.not. (settings%patch%eigenvectors .and. settings%patch%continuity)) return
      call measure_departure(model, work%code%waves(1), work%bounds)
   end subroutine open_shooting

   subroutine trace_share(model, opened, request, by_source, out)
      type(earth), intent(in) :: model
      type(shooting_workspace), intent(in) :: opened
      type(ray_request), intent(in) :: request
      type(gathers), intent(in) :: by_source
      type(ray_tables), intent(in) :: out
      type(shooting_workspace) :: work
      integer :: source

      work = opened
      !$omp do schedule(dynamic)
      do source = 1, size(request%sources, 2)
         if (.not. is_raised(request%halt)) call trace_gather(model, request, by_source, source, work, out)
      end do
      !$omp end do nowait
   end subroutine trace_share

   !> The fans are spread when a receiver first needs them, and reach all of the source's receivers.
   subroutine trace_gather(model, request, by_source, source, work, out)
      type(earth), intent(in) :: model
      type(ray_request), intent(in) :: request
      type(gathers), intent(in) :: by_source
      integer, intent(in) :: source !< from 1
      type(shooting_workspace), intent(inout) :: work
      type(ray_tables), intent(in) :: out
      integer, parameter :: batch = 128 !< receivers whose flat rays are held at once
      integer(c_int64_t), allocatable :: pairs(:)
      real(wp), allocatable :: receivers(:, :)
      type(flat_rays) :: flat
      type(ray_settings) :: settings
      logical :: has_fans
      integer :: i, which

      call take_gather(request, by_source, source, pairs, receivers)
      has_fans = .false.
      associate (from => request%sources(:, source), wave => work%code%waves(1), list => work%arrivals)
         do i = 1, size(pairs)
            if (is_raised(request%halt)) return
            list%count = 0
            if (work%bounds%is_small) then
               which = mod(i - 1, batch) + 1
               if (which == 1) call trace_flat_rays(model, work%bounds, wave, request%halt, from, &
                                                    receivers(:, i:min(i + batch - 1, size(pairs))), flat)
               settings = work%settings
               call start_from_flat(model, work%bounds, wave, flat, which, receivers(:, i), settings, list)
            end if
            if (list%count == 0) then
               if (.not. has_fans) then
                  call spread_fans(model, from, receivers, work%code, work%settings, request%halt, work%fans)
                  has_fans = .true.
               end if
               settings = work%fans%settings
               call find_arrivals(model, work%fans, receivers(:, i), list)
            end if
            call write_results(model, request, settings, work%amplitudes, list, pairs(i), out)
         end do
      end associate
   end subroutine trace_gather

   !> Initial-value rays from one source.
   subroutine shoot_fan(model, code, settings, halt, source, directions, duration, n_threads, points, count, status)
      type(earth), intent(in) :: model
      type(ray_code), intent(in) :: code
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
         call shoot_one(model, code, settings, source, directions(:, i), duration, points(:, :, i), count(i), status(i))
      end do
   end subroutine shoot_fan

   pure subroutine shoot_one(model, code, settings, source, direction, duration, points, count, status)
      type(earth), intent(in) :: model
      type(ray_code), intent(in) :: code
      type(ray_settings), intent(in) :: settings
      real(wp), intent(in) :: source(3), direction(3), duration
      real(wp), intent(out) :: points(:, :)
      integer(c_int32_t), intent(out) :: count
      integer(c_int8_t), intent(out) :: status
      type(ray) :: r
      type(ray_path) :: path
      type(clearance) :: inside
      integer :: layers(2), layer, i

      ! On an interface, the ray starts below it unless it heads up from there.
      layers = layers_at(model, source, on_surface*settings%scale)
      do layer = layers(2), layers(1), -1
         r%status = end_status(model, layer, code, 1)
         if (r%status /= status_ok) cycle
         call launch(model, source, layer, direction, north, code%waves(1), settings, r)
         inside = measure_clearance(model, layer, r%at)
         if (inside%rate(1) >= 0) exit
      end do
      if (r%status == status_ok) call trace_ray(model, code, settings, duration, .false., r, path)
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
