!> The covariance of a split shear wave's two parts, for any window, lag and angle.
!>
!> The fast part is a cos + b sin, and the slow part b cos - a sin one lag later. Each element of
!> their covariance is then k0 + k1 cos(2 angle) + k2 sin(2 angle), and the k come from running
!> sums, so that neither a window nor an angle needs a pass over the samples.
module pyanray_covariances
   use pyanray_kinds, only: wp
   implicit none
   private
   public :: running_sums, sum_up, harmonics

   !> The columns of `harmonics`: the two variances, and the covariance.
   integer, parameter, public :: fast = 1, slow = 2, cross = 3

   type :: running_sums
      integer, allocatable :: edges(:)      !< the number of samples before each edge of a window
      real(wp), allocatable :: own(:, :)    !< (a, b, aa, ab, bb; samples summed)
      real(wp), allocatable :: lagged(:, :, :) !< (aa, ab, ba, bb with the second later; lag; edge)
   end type running_sums

contains

   pure subroutine sum_up(a, b, edges, n_lags, sums)
      real(wp), intent(in), contiguous :: a(:), b(:) !< they go on for n_lags - 1 after the last edge
      integer, intent(in) :: edges(:)                !< in rising order
      integer, intent(in) :: n_lags                  !< 0, 1, ... samples
      type(running_sums), intent(out) :: sums
      real(wp) :: aa, ab, ba, bb
      integer :: i, lag, edge

      sums%edges = edges
      allocate (sums%own(5, 0:size(a)), sums%lagged(4, 0:n_lags - 1, size(edges)))
      sums%own(:, 0) = 0
      do i = 1, size(a)
         sums%own(:, i) = sums%own(:, i - 1) + [a(i), b(i), a(i)**2, a(i)*b(i), b(i)**2]
      end do

      sums%lagged(:, :, 1) = 0
      do edge = 2, size(edges)
         do lag = 0, n_lags - 1
            aa = 0
            ab = 0
            ba = 0
            bb = 0
            !$omp simd reduction(+:aa, ab, ba, bb)
            do i = edges(edge - 1) + 1, edges(edge)
               aa = aa + a(i)*a(i + lag)
               ab = ab + a(i)*b(i + lag)
               ba = ba + b(i)*a(i + lag)
               bb = bb + b(i)*b(i + lag)
            end do
            sums%lagged(:, lag, edge) = sums%lagged(:, lag, edge - 1) + [aa, ab, ba, bb]
         end do
      end do
   end subroutine sum_up

   !> The k of each element, for the window between two of the edges.
   pure function harmonics(sums, first, last, lag) result(k)
      type(running_sums), intent(in) :: sums
      integer, intent(in) :: first, last, lag
      real(wp) :: k(0:2, 3)
      real(wp) :: early(5), late(5), mixed(4), share

      associate (from => sums%edges(first), to => sums%edges(last))
         share = 1.0_wp/(to - from)
         early = (sums%own(:, to) - sums%own(:, from))*share
         late = (sums%own(:, to + lag) - sums%own(:, from + lag))*share
      end associate
      mixed = (sums%lagged(:, lag, last) - sums%lagged(:, lag, first))*share &
              - [early(1)*late(1), early(1)*late(2), early(2)*late(1), early(2)*late(2)]
      k(:, fast) = variance_along(early)
      k(:, slow) = variance_along(late)*[1, -1, -1]
      k(:, cross) = [mixed(2) - mixed(3), mixed(2) + mixed(3), mixed(4) - mixed(1)]/2
   end function harmonics

   pure function variance_along(means) result(k)
      real(wp), intent(in) :: means(5) !< of a, b, aa, ab, bb
      real(wp) :: k(0:2)

      associate (aa => means(3) - means(1)**2, bb => means(5) - means(2)**2)
         k = [(aa + bb)/2, (aa - bb)/2, means(4) - means(1)*means(2)]
      end associate
   end function variance_along

end module pyanray_covariances
