!> Writes a receiver's arrivals into the caller's arrays, after a last paraxial correction.
module pyanray_results
   use, intrinsic :: iso_c_binding, only: c_int8_t, c_int32_t, c_int64_t
   use pyanray_kinds, only: wp
   use pyanray_codes, only: select_all, pure_enough, kind_direct, kind_turning, kind_reflected, status_shadow, &
                            wave_p, wave_s1_onset
   use pyanray_aiming, only: two_point_ray, shoot_at
   use pyanray_dynamics, only: spreading
   use pyanray_equations, only: ray_point, close_miss, position, slowness, paraxial
   use pyanray_frechet, only: empty_sums, apply_chain_rule
   use pyanray_media, only: earth, local_medium, layers_at, sample_layer
   use pyanray_rays, only: ray_settings, ray_path
   use pyanray_search, only: arrival_list, on_surface
   use pyanray_sensors, only: recorded
   use pyanray_shear_energy, only: shear_split, split_along, spreads_widely, faster_carries_energy
   use pyanray_stepper, only: interpolate
   use pyanray_tables, only: ray_request, ray_tables, write_blank
   use pyanray_vectors, only: length
   implicit none
   private
   public :: write_results

   integer, parameter :: points_per_step = 4 !< of a path that curves

contains

   subroutine write_results(model, request, settings, amplitudes, list, pair, out)
      type(earth), intent(in) :: model
      type(ray_request), intent(in) :: request
      type(ray_settings), intent(in) :: settings
      logical, intent(in) :: amplitudes
      type(arrival_list), intent(inout) :: list
      integer(c_int64_t), intent(in) :: pair
      type(ray_tables), intent(in) :: out
      type(ray_settings) :: final
      real(wp) :: times(list%count)
      integer :: count, rank, k

      final = settings
      final%amplitudes = amplitudes
      times = [(corrected_time(list%rays(k)), k=1, list%count)]
      count = list%count
      if (request%selection /= select_all .and. count > 0) then
         if (count > 1) where (.not. are_best_named(model, settings, list%rays(:count))) times = huge(1.0_wp)
         count = 1
         if (request%wave == wave_s1_onset) then
            if (.not. faster_carries_energy(splits_of(model, settings, list%rays(minloc(times, dim=1))))) count = 0
         end if
      end if
      out%status(pair) = int(merge(status_shadow, list%status, count == 0 .and. list%count > 0), c_int8_t)
      out%count(pair) = count
      out%trials(pair) = list%n_trials
      do rank = 1, size(out%time, 1)
         if (rank > out%count(pair)) then
            call write_blank(out, rank, pair)
            cycle
         end if
         k = minloc(times, dim=1)
         out%time(rank, pair) = times(k)
         times(k) = huge(1.0_wp)
         call write_arrival(model, request, final, list%rays(k), rank, pair, out)
      end do
   end subroutine write_results

   !> A mixed or faint S ray gives way to a clear one, or else to the least mixed, as in the layered engine.
   pure function are_best_named(model, settings, rays) result(is_kept)
      type(earth), intent(in) :: model
      type(ray_settings), intent(in) :: settings
      type(two_point_ray), intent(in) :: rays(:)
      logical :: is_kept(size(rays))
      integer :: k

      is_kept = rays%ray%mixing < pure_enough
      do k = 1, merge(0, size(rays), model%axisymmetric)
         if (.not. is_kept(k) .or. any(rays(k)%code%waves == wave_p)) cycle
         is_kept(k) = .not. spreads_widely(splits_of(model, settings, rays(k)))
      end do
      if (.not. any(is_kept)) is_kept = rays%ray%mixing <= minval(rays%ray%mixing)
   end function are_best_named

   !> The two S waves along a ray, which is traced once more for its steps.
   pure function splits_of(model, settings, found) result(splits)
      type(earth), intent(in) :: model
      type(ray_settings), intent(in) :: settings
      type(two_point_ray), intent(in) :: found
      type(shear_split), allocatable :: splits(:)
      type(two_point_ray) :: again
      type(ray_path) :: path
      type(local_medium) :: m
      integer :: i

      again = found
      call shoot_at(model, settings, again, path)
      allocate (splits(max(path%count - 1, 0)))
      do i = 1, size(splits)
         associate (from => path%points(i), to => path%points(i + 1))
            call sample_layer(model, from%layer, from%at%y(:, position), m)
            splits(i) = split_along(m%a, from%at%y(:, slowness), to%at%time - from%at%time)
         end associate
      end do
   end function splits_of

   !> The changes of take-off angles and time that would close the miss.
   pure function paraxial_correction(s) result(change)
      type(two_point_ray), intent(in) :: s
      real(wp) :: change(3), section

      call close_miss(s%ray%at, s%receiver, change, section)
      if (maxval(abs(change(1:2))) > 1.0e-3_wp) change = 0 ! on a caustic, or at the source
   end function paraxial_correction

   pure function corrected_slowness(point, change) result(p)
      type(ray_point), intent(in) :: point
      real(wp), intent(in) :: change(3)
      real(wp) :: p(3)

      p = point%y(:, slowness) + matmul(point%y(:, paraxial + 1), change(1:2)) + point%rate(:, slowness)*change(3)
   end function corrected_slowness

   !> To second order in the miss: the trapezium rule for the slowness across it.
   pure real(wp) function corrected_time(s) result(time)
      type(two_point_ray), intent(in) :: s

      associate (at => s%ray%at)
         time = at%time + dot_product(at%y(:, slowness) + corrected_slowness(at, paraxial_correction(s)), &
                                      s%receiver - at%y(:, position))/2
      end associate
      time = max(time, 0.0_wp)
   end function corrected_time

   subroutine write_arrival(model, request, settings, s, rank, pair, out)
      type(earth), intent(in) :: model
      type(ray_request), intent(in) :: request
      type(ray_settings), intent(in) :: settings
      type(two_point_ray), intent(inout) :: s
      integer, intent(in) :: rank
      integer(c_int64_t), intent(in) :: pair
      type(ray_tables), intent(in) :: out
      type(ray_path) :: path
      real(wp) :: change(3)

      ! The search leaves out what is costly, so the ray that it found is traced once more.
      if (associated(out%derivatives)) s%ray%derivatives = empty_sums(model, request)
      if (associated(out%derivatives) .or. associated(out%path) .or. settings%amplitudes) then
         call shoot_at(model, settings, s, path)
      end if

      out%kind(rank, pair) = int(merge(kind_reflected, merge(kind_turning, kind_direct, s%ray%turns > 0), &
                                       s%ray%reflected), c_int8_t)
      if (associated(out%vectors)) then
         change = paraxial_correction(s)
         out%vectors(:, 2, rank, pair) = corrected_slowness(s%ray%at, change)
         change(3) = 0
         out%vectors(:, 1, rank, pair) = corrected_slowness(s%start, change)
         out%vectors(:, 3, rank, pair) = s%start%g
         out%vectors(:, 4, rank, pair) = s%ray%at%g
      end if
      if (associated(out%dynamics)) call write_dynamics(model, settings, s, out%dynamics(:, rank, pair))
      if (associated(out%path)) call write_path(model, s, path, out%path(:, :, rank, pair), out%path_count(rank, pair))
      if (.not. associated(out%derivatives)) return
      call apply_chain_rule(request, s%ray%derivatives, out%derivatives(:, rank, pair))
      deallocate (s%ray%derivatives)
   end subroutine write_arrival

   !> Spreading, the KMAH index, and the real and imaginary parts of each component of amplitude.
   pure subroutine write_dynamics(model, settings, s, values)
      type(earth), intent(in) :: model
      type(ray_settings), intent(in) :: settings
      type(two_point_ray), intent(inout) :: s
      real(wp), intent(out) :: values(8)
      complex(wp) :: u(3)

      ! On a kiss singularity the paraxial ray out of the plane is lost, but symmetry gives it.
      if (model%axisymmetric .and. length([s%direction(1:2), 0.0_wp]) < 1.0e-3_wp) then
         s%ray%at%y(:, paraxial(2)) = length(s%ray%at%y(:, paraxial(1)))*s%ray%transverse
      end if
      u = 0
      if (settings%amplitudes) then
         u = recorded(model, settings, s%ray, layers_at(model, s%receiver, on_surface*settings%scale))
      end if
      values(1:2) = [spreading(s%ray%at), real(s%ray%kmah, wp)]
      values(3::2) = real(u, wp)
      values(4::2) = aimag(u)
   end subroutine write_dynamics

   pure subroutine write_path(model, s, path, points, n)
      type(earth), intent(in) :: model
      type(two_point_ray), intent(in) :: s
      type(ray_path), intent(in) :: path
      real(wp), intent(out) :: points(:, :)
      integer(c_int32_t), intent(out) :: n !< points needed
      type(ray_point) :: between
      integer :: i, j, parts

      n = 1
      points(:, 1) = s%source
      do i = 2, path%count
         if (path%points(i)%segment /= path%points(i - 1)%segment) cycle
         parts = merge(1, points_per_step, model%layers(path%points(i)%layer)%uniform)
         do j = 1, parts
            between = interpolate(path%points(i - 1)%at, path%points(i)%at, real(j, wp)/parts)
            n = n + 1
            if (n <= size(points, 2)) points(:, n) = between%y(:, position)
         end do
      end do
      n = max(n, 2)
      if (n <= size(points, 2)) points(:, n) = s%receiver
   end subroutine write_path

end module pyanray_results
