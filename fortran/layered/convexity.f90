!> Tells cheaply whether a branch's offset grows steadily with slowness, so that it has one ray.
!>
!> It always does for P and SH. An SV sheet may be concave over a range of slowness, yet a thin
!> concave layer among convex ones makes no triplication. Each sublayer therefore keeps a lower bound
!> on d(dx/dz)/dp in a few cells of slowness, and a branch sums them.
module pyanray_vti_convexity
   use pyanray_kinds, only: wp, lanes, pi
   use pyanray_vti_branches, only: bundle
   use pyanray_vti_sublayers, only: sublayer
   use pyanray_vti, only: vti_medium, plane_wave, uniform_medium, horizontal_speed2, solve_vertical
   implicit none
   private
   public :: bound_growth, certify_one_ray

   integer, parameter :: n_cells = 16
   integer, parameter :: n_angles = 8*lanes
   integer, parameter :: n_depths = 5 !< sampled in a gradient
   real(wp), parameter :: evanescent = 1.0e30_wp

   type, public :: growth_bounds
      logical :: convex = .true. !< in every sublayer
      real(wp), allocatable :: least(:, :) !< (cell, sublayer)
      real(wp), allocatable :: least_of_all(:) !< for each sublayer
   end type growth_bounds

contains

   pure subroutine bound_growth(sublayers, bounds)
      type(sublayer), intent(in) :: sublayers(:)
      type(growth_bounds), intent(out) :: bounds
      real(wp), allocatable :: p(:, :, :), growth(:, :, :)
      real(wp) :: sine(n_angles), concave_from, concave_until, per_cell
      integer :: n_sampled(size(sublayers)), k, depth, i, first, last

      allocate (p(n_angles, n_depths, size(sublayers)), growth(n_angles - 1, n_depths, size(sublayers)))
      sine = sin([(i*pi/(2*n_angles), i=0, n_angles - 1)])
      n_sampled = merge(0, merge(1, n_depths, sublayers%uniform), sublayers%fluid)
      concave_from = huge(1.0_wp)
      concave_until = 0
      do k = 1, size(sublayers)
         do depth = 1, n_sampled(k)
            call sample_growth(sublayers(k), (depth - 1.0_wp)/(n_depths - 1), sine, &
                               p(:, depth, k), growth(:, depth, k))
            concave_from = min(concave_from, &
                               minval(p(:n_angles - 1, depth, k), mask=growth(:, depth, k) <= 0))
            concave_until = max(concave_until, &
                                maxval(p(2:, depth, k), mask=growth(:, depth, k) <= 0))
         end do
      end do
      bounds%convex = concave_until <= 0
      if (bounds%convex) return

      allocate (bounds%least(n_cells, size(sublayers)), source=evanescent)
      per_cell = n_cells/(concave_until - concave_from)
      do k = 1, size(sublayers)
         do depth = 1, n_sampled(k)
            do i = 1, n_angles - 1
               first = max(1 + floor((p(i, depth, k) - concave_from)*per_cell), 1)
               last = min(1 + floor((p(i + 1, depth, k) - concave_from)*per_cell), n_cells)
               bounds%least(first:last, k) = min(bounds%least(first:last, k), growth(i, depth, k))
            end do
         end do
      end do
      bounds%least_of_all = minval(bounds%least, dim=1)
   end subroutine bound_growth

   !> Differences of dx/dz between neighbouring slownesses, less a margin for what lies between.
   pure subroutine sample_growth(s, y, sine, p, growth)
      type(sublayer), intent(in) :: s
      real(wp), intent(in) :: y
      real(wp), intent(in) :: sine(n_angles) !< p over its largest value
      real(wp), intent(out) :: p(n_angles), growth(n_angles - 1)
      type(vti_medium) :: medium
      type(plane_wave) :: wave
      real(wp) :: speed, tangent(n_angles)
      integer :: i

      medium = uniform_medium(s%thomsen + y*s%thomsen_slope)
      speed = sqrt(horizontal_speed2(s%sheet, s%thomsen + y*s%thomsen_slope))
      p = sine/speed
      wave%excess = 0
      do i = 0, n_angles - lanes, lanes
         wave%p2 = p(i + 1:i + lanes)**2
         wave%cos2 = 1 - sine(i + 1:i + lanes)**2
         call solve_vertical(s%sheet, medium, wave)
         tangent(i + 1:i + lanes) = p(i + 1:i + lanes)*wave%f_p*wave%weight
      end do
      growth = (tangent(2:) - tangent(:n_angles - 1))/(p(2:) - p(:n_angles - 1))
      growth = growth - 0.25_wp*abs(growth) - 0.03_wp*speed
   end subroutine sample_growth

   pure subroutine certify_one_ray(bounds, sublayers, b, single)
      type(growth_bounds), intent(in) :: bounds
      type(sublayer), intent(in), contiguous :: sublayers(:)
      type(bundle), intent(in) :: b !< of branches that do not turn inside a sublayer
      real(wp), intent(out) :: single(lanes) !< 1 only where it is certain, else 0
      real(wp) :: total(lanes, n_cells), thickness(lanes), least(lanes)
      integer :: k, cell

      single = 1
      if (bounds%convex) return
      ! Most branches pass even with the worst cell of every sublayer.
      least = 0
      do k = b%first_sublayer, b%last_sublayer
         call measure_thickness(sublayers(k), b, thickness)
         least = least + thickness*bounds%least_of_all(k)
      end do
      if (count(least < 0) == 0) return

      total = 0
      do k = b%first_sublayer, b%last_sublayer
         call measure_thickness(sublayers(k), b, thickness)
         do cell = 1, n_cells
            total(:, cell) = total(:, cell) + thickness*bounds%least(cell, k)
         end do
      end do
      least = 0
      do cell = 1, n_cells
         least = min(least, total(:, cell))
      end do
      single = merge(0, 1, least < 0)
   end subroutine certify_one_ray

   !> The depth that each branch travels in one sublayer, over all its legs.
   pure subroutine measure_thickness(s, b, thickness)
      type(sublayer), intent(in) :: s
      type(bundle), intent(in) :: b
      real(wp), intent(out) :: thickness(lanes)
      integer :: leg

      thickness = 0
      do leg = 1, b%n_legs
         thickness = thickness + abs(min(max(b%depth(:, leg), s%top), s%bottom) &
                                     - min(max(b%depth(:, leg - 1), s%top), s%bottom))
      end do
   end subroutine measure_thickness

end module pyanray_vti_convexity
