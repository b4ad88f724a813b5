!> Natural cubic splines through values on nodes, as the B-splines that the kernel evaluates.
module pyanray_fitting
   use pyanray_kinds, only: wp
   use pyanray_splines, only: spline_axis, spline_basis
   implicit none
   private
   public :: fit_axis

contains

   !> Fits along one axis of an array. Doing so along each in turn fits the whole.
   pure subroutine fit_axis(nodes, n_before, n_after, c, axis, spacing)
      real(wp), intent(in) :: nodes(:) !< two or more, increasing
      integer, intent(in) :: n_before !< the product of the array's extents before this axis
      integer, intent(in) :: n_after !< and of those after it
      !> On entry, the values at 1 to n of this axis. On exit, the n + 2 coefficients.
      real(wp), intent(inout) :: c(n_before, 0:size(nodes) + 1, n_after)
      type(spline_axis), intent(out) :: axis !< its knots
      real(wp), intent(inout) :: spacing !< lowered to that of the closest nodes
      real(wp) :: basis(4, 0:2), row(3), pivot
      real(wp), allocatable :: above(:)
      integer :: n, i, first

      n = size(nodes)
      axis%knots = [spread(nodes(1), 1, 3), nodes, spread(nodes(n), 1, 3)]
      spacing = min(spacing, minval(nodes(2:) - nodes(:n - 1)))

      ! The outer coefficients are the end values. That leaves a tridiagonal system, whose first
      ! and last rows ask for no curvature and whose others ask for the values.
      c(:, 0, :) = c(:, 1, :)
      c(:, n + 1, :) = c(:, n, :)
      c(:, 1, :) = 0
      c(:, n, :) = 0
      allocate (above(0:n), source=0.0_wp)
      do i = 1, n
         call spline_basis(axis, nodes(i), .false., first, basis)
         row = basis(i - first + 1:i - first + 3, merge(2, 0, i == 1 .or. i == n))
         pivot = row(2) - row(1)*above(i - 1)
         above(i) = row(3)/pivot
         c(:, i, :) = (c(:, i, :) - row(1)*c(:, i - 1, :))/pivot
      end do
      do i = n, 1, -1
         c(:, i, :) = c(:, i, :) - above(i)*c(:, i + 1, :)
      end do
   end subroutine fit_axis

end module pyanray_fitting
