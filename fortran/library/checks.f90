!> Whether the numbers that describe a model make sense. The rules are those of pyanray.models,
!> with the limit on speed held off the axis too, where the engines would overflow.
module pyanray_checks
   use pyanray_kinds, only: wp
   use pyanray_codes, only: n_thomsen, i_vp0, i_vs0, i_epsilon
   use pyanray_api_codes, only: pyanray_vp0, pyanray_gamma, pyanray_density, pyanray_tilt, pyanray_tilt_azimuth, &
                                pyanray_depth
   use pyanray_api_statuses, only: pyanray_bad_number, pyanray_bad_units, pyanray_unstable, pyanray_bad_geometry, &
                                   pyanray_bad_parameter
   use pyanray_elasticity, only: check_stability, is_positive_definite
   use pyanray_errors, only: error_report, require, failed, name_layer
   use pyanray_fracture_checks, only: check_fractures
   use pyanray_layers, only: layer, layer_medium, layer_surface, layer_grid, stack_dip, has_gradient
   implicit none
   private
   public :: check_layers, check_dip

   real(wp), parameter :: slowest_p = 30, slowest_s = 10, fastest = 20000 !< m/s; beyond them, another unit
   real(wp), parameter :: deepest = 1.0e9_wp !< m

contains

   pure subroutine check_layers(layers, error)
      type(layer), intent(in) :: layers(:) !< from the top down
      type(error_report), intent(out) :: error !< the first, with its layer named
      real(wp) :: above
      integer :: k

      above = -huge(above)
      do k = 1, size(layers)
         associate (medium => layers(k)%medium, top => layers(k)%medium%values(pyanray_depth, 1))
            call require(error, abs(top) < deepest, pyanray_bad_number, "top = {} is no depth in metres", [top])
            call require(error, top > above, pyanray_bad_geometry, &
                         "top = {} is not below the previous top, {}; tops are depths, positive down", [top, above])
            above = top
            call check_medium(medium, error)
            call check_fractures(layers(k), error)
            call require(error, k < size(layers) .or. .not. has_gradient(medium), pyanray_bad_parameter, &
                         "the last layer is a half-space, so it has no gradient; add a layer beneath it")
         end associate
         if (allocated(layers(k)%surface)) call check_surface(layers(k)%surface, error)
         if (allocated(layers(k)%grid)) call check_grid(layers(k)%grid, error)
         call name_layer(error, k)
         if (failed(error)) return
      end do
   end subroutine check_layers

   pure subroutine check_dip(dip, layers, error)
      type(stack_dip), intent(in) :: dip !< set or not
      type(layer), intent(in) :: layers(:) !< from the top down
      type(error_report), intent(inout) :: error !< so far
      integer :: k

      if (.not. dip%is_set) return
      call require(error, abs(dip%values(1)) < 90 .and. abs(dip%values(2)) <= 360, pyanray_bad_number, &
                   "dip = {} must be under 90 degrees, and dip_azimuth = {} an angle in degrees", dip%values(:2))
      call require(error, all(abs(dip%values(3:)) < deepest), pyanray_bad_number, &
                   "top_x = {} and top_y = {} must be coordinates in metres", dip%values(3:))
      do k = 1, size(layers)
         call require(error, .not. (allocated(layers(k)%surface) .or. allocated(layers(k)%grid)), &
                      pyanray_bad_geometry, "layer {} has a plane, surface or grid of its own, "// &
                      "so the beds can have no one dip", integers=[k])
      end do
   end subroutine check_dip

   pure subroutine check_medium(medium, error)
      type(layer_medium), intent(in) :: medium !< of one layer
      type(error_report), intent(inout) :: error !< so far
      integer :: face

      associate (angles => medium%values(pyanray_tilt:pyanray_tilt_azimuth, 1))
         call require(error, all(abs(angles) <= 360), pyanray_bad_number, &
                      "tilt = {} and tilt_azimuth = {} must be angles in degrees", angles)
      end associate
      call require(error, medium%has_density .or. .not. medium%graded(pyanray_density), pyanray_bad_parameter, &
                   "the density has a bottom value but none at the top")
      do face = 1, 2
         associate (density => medium%values(pyanray_density, face))
            if (medium%has_density) then
               call require(error, is_finite(density), pyanray_bad_number, "density = {} is not finite", [density])
               call require(error, density >= 20 .and. density <= 25000, pyanray_bad_units, &
                            "density = {} is not in kg/m3", [density])
            end if
            if (medium%by_stiffness) call check_moduli(medium%stiffness(:, :, face)/density, error)
         end associate
      end do
      if (.not. medium%by_stiffness) call check_thomsen(medium%values(pyanray_vp0:pyanray_gamma, :), error)
   end subroutine check_medium

   pure subroutine check_thomsen(faces, error)
      real(wp), intent(in) :: faces(n_thomsen, 2) !< at the top and the bottom
      type(error_report), intent(inout) :: error !< so far
      integer, parameter :: parts = 16
      integer :: i

      do i = 1, 2
         associate (vp0 => faces(i_vp0, i), vs0 => faces(i_vs0, i), epsilon => faces(i_epsilon, i))
            call require(error, all(is_finite(faces(:, i))), pyanray_bad_number, &
                         "vp0 = {}, vs0 = {}, epsilon = {}, delta = {} and gamma = {} must all be finite", faces(:, i))
            call require(error, (vp0 <= 0 .or. vp0 >= slowest_p) .and. (vs0 <= 0 .or. vs0 >= slowest_s), &
                         pyanray_bad_units, "vp0 = {} or vs0 = {} is evidently in km/s; give m/s", [vp0, vs0])
            call require(error, max(vp0, vs0) <= fastest, pyanray_bad_units, &
                         "vp0 = {} or vs0 = {} is faster than any rock; give m/s", [vp0, vs0])
            call require(error, vp0**2*(1 + 2*epsilon) <= fastest**2, pyanray_bad_number, &
                         "epsilon = {} makes horizontal P faster than any rock", [epsilon])
         end associate
         call check_stability(faces(:, i), error)
      end do
      call require(error, count(faces(i_vs0, :) == 0) /= 1, pyanray_unstable, "vs0 cannot fall to 0 within a layer")

      ! The ends of a gradient can be stable and its middle not.
      if (all(faces(:, 1) == faces(:, 2))) return
      do i = 1, parts - 1
         call check_stability(faces(:, 1) + (faces(:, 2) - faces(:, 1))*i/parts, error)
      end do
   end subroutine check_thomsen

   pure subroutine check_moduli(a, error)
      real(wp), intent(in) :: a(6, 6) !< stiffness over density
      type(error_report), intent(inout) :: error !< so far

      call require(error, all(is_finite(a)), pyanray_bad_number, "every stiffness must be finite")
      call require(error, maxval(abs(a - transpose(a))) <= 1.0e-9_wp*maxval(abs(a)), pyanray_unstable, &
                   "a stiffness must be symmetric")
      call require(error, is_positive_definite(a), pyanray_unstable, &
                   "the stiffness is not positive definite, so the medium is unstable")
      call require(error, a(3, 3) >= slowest_p**2 .and. a(3, 3) <= fastest**2, pyanray_bad_units, &
                   "c33 and the density give a speed of {} m/s; give Pa and kg/m3", [sqrt(a(3, 3))])
      call require(error, maxval(a) <= fastest**2, pyanray_bad_number, "a stiffness is greater than any rock's")
   end subroutine check_moduli

   pure subroutine check_surface(top, error)
      type(layer_surface), intent(in) :: top !< a plane, or depths on nodes
      type(error_report), intent(inout) :: error !< so far

      if (allocated(top%z)) then
         call check_nodes(top%x, error)
         call check_nodes(top%y, error)
         call require(error, all(abs(top%z) < deepest), pyanray_bad_number, "its surface must have depths in metres")
      else
         call require(error, all(abs(top%point) < deepest) .and. is_finite(top%dip_azimuth), pyanray_bad_number, &
                      "its plane must have a point in metres and a finite azimuth")
         call require(error, top%dip >= 0 .and. top%dip < 90, pyanray_bad_number, &
                      "dip = {} must be from 0 up to 90 degrees", [top%dip])
      end if
   end subroutine check_surface

   pure subroutine check_grid(grid, error)
      type(layer_grid), intent(in) :: grid !< whose arrays agree in size
      type(error_report), intent(inout) :: error !< so far
      integer :: i, j, k

      call check_nodes(grid%x, error)
      call check_nodes(grid%y, error)
      call check_nodes(grid%z, error)
      call require(error, all(grid%density > 0 .and. is_finite(grid%density)), pyanray_bad_number, &
                   "every density of its grid must be positive and finite")
      do k = 1, size(grid%z)
         do j = 1, size(grid%y)
            do i = 1, size(grid%x)
               call check_moduli(grid%stiffness(:, :, i, j, k)/grid%density(i, j, k), error)
            end do
         end do
      end do
   end subroutine check_grid

   pure subroutine check_nodes(nodes, error)
      real(wp), intent(in) :: nodes(:) !< two or more
      type(error_report), intent(inout) :: error !< so far

      call require(error, all(abs(nodes) < deepest), pyanray_bad_number, "nodes must be coordinates in metres")
      call require(error, all(nodes(2:) > nodes(:size(nodes) - 1)), pyanray_bad_geometry, "nodes must increase")
   end subroutine check_nodes

   elemental logical function is_finite(x)
      real(wp), intent(in) :: x !< perhaps NaN

      is_finite = abs(x) <= huge(x)
   end function is_finite

end module pyanray_checks
