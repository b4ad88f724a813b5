!> Cubic B-splines on any increasing nodes.
module pyanray_splines
   use pyanray_kinds, only: wp
   implicit none
   private
   public :: spline_basis

   !> The nodes of one axis, with the first and the last repeated three more times.
   type, public :: spline_axis
      real(wp), allocatable :: knots(:)
   end type spline_axis

contains

   !> The four basis functions that are not zero at x, by the Cox-de Boor recursion.
   pure subroutine spline_basis(axis, x, extends, first, basis)
      type(spline_axis), intent(in) :: axis
      real(wp), intent(in) :: x
      logical, intent(in) :: extends !< beyond its nodes the spline goes on straight, or else level
      integer, intent(out) :: first !< index of the first function
      real(wp), intent(out) :: basis(4, 0:2) !< (function, derivative)
      real(wp) :: inside, lower(0:4, 0:2), scale(4)
      integer :: span, high, degree, j

      associate (t => axis%knots)
         inside = min(max(x, t(1)), t(size(t)))
         span = 4
         high = size(t) - 3
         do while (high - span > 1)
            j = (span + high)/2
            if (t(j) <= inside) then
               span = j
            else
               high = j
            end if
         end do
         first = span - 3

         basis = 0
         basis(1, 0) = 1
         do degree = 1, 3
            ! Each function of the lower degree, over its support, feeds two of this one.
            lower = 0
            scale(:degree) = 1/(t(span + 1:span + degree) - t(span + 1 - degree:span))
            do j = 0, 2
               lower(1:degree, j) = basis(:degree, j)*scale(:degree)
            end do
            do j = 1, degree + 1
               basis(j, 0) = (inside - t(span + j - 1 - degree))*lower(j - 1, 0) &
                             + (t(span + j) - inside)*lower(j, 0)
               basis(j, 1:2) = degree*(lower(j - 1, 0:1) - lower(j, 0:1))
            end do
         end do
      end associate
      if (inside == x) return
      basis(:, 2) = 0
      if (.not. extends) basis(:, 1) = 0
      basis(:, 0) = basis(:, 0) + (x - inside)*basis(:, 1)
   end subroutine spline_basis

end module pyanray_splines
