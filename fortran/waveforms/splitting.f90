!> The grid search for shear-wave splitting, over windows, lags and angles.
module pyanray_splitting
   use pyanray_covariances, only: running_sums, harmonics, fast, slow, cross
   use pyanray_kinds, only: wp, pi
   implicit none
   private
   public :: search_windows, misfits

   integer, parameter, public :: by_eigenvalue = 1, by_correlation = 2

   !> A variance, on traces scaled to 1. Without it, linear motion correlates alike at every angle.
   real(wp), parameter :: faint_noise = 1e-7_wp

contains

   !> The best node of each window, and how sharply the misfit rises from it.
   pure subroutine search_windows(sums, n_starts, method, n_angles, best)
      type(running_sums), intent(in) :: sums
      integer, intent(in) :: n_starts !< the first edges start windows, and the rest end them
      integer, intent(in) :: method
      integer, intent(in) :: n_angles !< evenly spaced from -90 degrees
      !> (angle and lag in steps, misfit, its second differences by both; end; start)
      real(wp), intent(out) :: best(:, :, :)
      real(wp) :: doubled(n_angles), cosine(n_angles), sine(n_angles), row(n_angles), k(0:2, 3), least
      integer :: i, first, last, trial, lag, best_lag, guess, longest

      doubled = [(2*pi*i/n_angles - pi, i=0, n_angles - 1)]
      cosine = cos(doubled)
      sine = sin(doubled)
      longest = ubound(sums%lagged, 2)
      best_lag = 0
      do first = 1, n_starts
         do last = n_starts + 1, size(sums%edges)
            ! The last window's lag goes first, so that few others pass the cheap test.
            guess = best_lag
            least = huge(least)
            do trial = -1, longest
               lag = merge(guess, trial, trial < 0)
               k = harmonics(sums, first, last, lag)
               if (trial >= 0) then
                  if (.not. may_beat(least, k, cosine, sine, method)) cycle
               end if
               row = misfits(k, cosine, sine, method)
               if (minval(row) >= least) cycle
               least = minval(row)
               best_lag = lag
            end do
            best(:, last - n_starts, first) = described(first, last, best_lag)
         end do
      end do

   contains

      pure function described(first, last, lag) result(node)
         integer, intent(in) :: first, last, lag
         real(wp) :: node(5), by_angle(n_angles), by_lag(-1:1)
         integer :: at, j

         by_angle = misfits(harmonics(sums, first, last, lag), cosine, sine, method)
         at = max(minloc(by_angle, 1), 1)
         do j = -1, 1
            by_lag(j:j) = misfits(harmonics(sums, first, last, min(max(lag, 1), longest - 1) + j), &
                                  cosine(at:at), sine(at:at), method)
         end do
         node = [real(wp) :: at - 1, lag, by_angle(at), &
                 by_angle(modulo(at - 2, n_angles) + 1) - 2*by_angle(at) + by_angle(modulo(at, n_angles) + 1), &
                 by_lag(-1) - 2*by_lag(0) + by_lag(1)]
      end function described

   end subroutine search_windows

   !> At one lag: the smaller eigenvalue (Silver and Chan 1991), or one less the squared
   !> correlation (Bowman and Ando 1987).
   pure function misfits(k, cosine, sine, method) result(misfit)
      real(wp), intent(in) :: k(0:2, 3)
      real(wp), intent(in), contiguous :: cosine(:), sine(:) !< of twice each angle
      integer, intent(in) :: method
      real(wp) :: misfit(size(cosine))
      real(wp) :: f, s, c
      integer :: i

      do i = 1, size(cosine)
         f = element(k(:, fast), cosine(i), sine(i))
         s = element(k(:, slow), cosine(i), sine(i))
         c = element(k(:, cross), cosine(i), sine(i))
         if (method == by_eigenvalue) then
            misfit(i) = max((f + s)/2 - sqrt(((f - s)/2)**2 + c**2), 0.0_wp)
         else
            misfit(i) = max(1 - c**2/((abs(f) + faint_noise)*(abs(s) + faint_noise)), 0.0_wp)
         end if
      end do
   end function misfits

   !> False if no angle has a misfit below `least`. It needs no root and no division.
   pure logical function may_beat(least, k, cosine, sine, method)
      real(wp), intent(in) :: least, k(0:2, 3)
      real(wp), intent(in), contiguous :: cosine(:), sine(:)
      integer, intent(in) :: method
      real(wp) :: shift, scale, f, s, c, lowest
      integer :: i

      ! Both ask whether a matrix of the form [f - shift, c; c, s - shift] is positive definite.
      shift = merge(least, 0.0_wp, method == by_eigenvalue)
      scale = merge(1.0_wp, 1 - least, method == by_eigenvalue)
      lowest = 1
      !$omp simd reduction(min:lowest) private(f, s, c)
      do i = 1, size(cosine)
         f = element(k(:, fast), cosine(i), sine(i)) - shift
         s = element(k(:, slow), cosine(i), sine(i)) - shift
         c = element(k(:, cross), cosine(i), sine(i))
         lowest = min(lowest, min(f, scale*f*s - c**2))
      end do
      may_beat = lowest < 0
   end function may_beat

   pure real(wp) function element(k, cosine, sine)
      real(wp), intent(in) :: k(0:2), cosine, sine

      element = k(0) + k(1)*cosine + k(2)*sine
   end function element

end module pyanray_splitting
