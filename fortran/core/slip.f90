!> Schoenberg's linear slip: fractures add their compliance to that of the rock (Yu Eq. 4.1).
module pyanray_slip
   use pyanray_kinds, only: wp
   implicit none
   private
   public :: add_slip

contains

   !> Softens moduli a, to (1 + a m)^-1 a. Each array has its first two derivatives by one variable.
   pure subroutine add_slip(m, a, order)
      real(wp), intent(in) :: m(6, 6, 0:2) !< compliance times density
      real(wp), intent(inout) :: a(6, 6, 0:2) !< stiffness over density
      integer, intent(in) :: order !< 0 for the values alone, or 2
      real(wp) :: k(6, 6, 0:2)
      integer :: i

      k(:, :, 0) = matmul(a(:, :, 0), m(:, :, 0))
      do i = 1, 6
         k(i, i, 0) = k(i, i, 0) + 1
      end do
      k(:, :, 0) = inverse(k(:, :, 0))
      if (order > 0) then
         k(:, :, 1) = matmul(a(:, :, 1), m(:, :, 0)) + matmul(a(:, :, 0), m(:, :, 1))
         k(:, :, 2) = matmul(a(:, :, 2), m(:, :, 0)) + 2*matmul(a(:, :, 1), m(:, :, 1)) + matmul(a(:, :, 0), m(:, :, 2))
      end if
      a(:, :, 0) = matmul(k(:, :, 0), a(:, :, 0))
      if (order == 0) return
      a(:, :, 1) = matmul(k(:, :, 0), a(:, :, 1) - matmul(k(:, :, 1), a(:, :, 0)))
      a(:, :, 2) = matmul(k(:, :, 0), a(:, :, 2) - 2*matmul(k(:, :, 1), a(:, :, 1)) - matmul(k(:, :, 2), a(:, :, 0)))
   end subroutine add_slip

   !> By Gauss-Jordan elimination, with partial pivoting.
   pure function inverse(matrix)
      real(wp), intent(in) :: matrix(6, 6)
      real(wp) :: inverse(6, 6), rows(12, 6), pivot(12)
      integer :: i, j

      rows(:6, :) = transpose(matrix)
      rows(7:, :) = reshape([((merge(1, 0, i == j), i=1, 6), j=1, 6)], [6, 6])
      do i = 1, 6
         j = i - 1 + maxloc(abs(rows(i, i:)), dim=1)
         pivot = rows(:, j)/sign(max(abs(rows(i, j)), 1.0e-30_wp), rows(i, j))
         rows(:, j) = rows(:, i)
         do j = 1, 6
            rows(:, j) = rows(:, j) - rows(i, j)*pivot
         end do
         rows(:, i) = pivot
      end do
      inverse = transpose(rows(7:, :))
   end function inverse

end module pyanray_slip
