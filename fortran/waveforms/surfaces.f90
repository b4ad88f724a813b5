!> One window's misfit between the nodes of the grid.
module pyanray_misfit_surfaces
   use pyanray_kinds, only: wp, pi
   use pyanray_splitting, only: misfits
   implicit none
   private
   public :: surface, refine_minimum

   integer, parameter :: order = 7 !< of the interpolation between lags
   integer, parameter :: refinements = 7

contains

   pure function surface(k, angles, lags, method) result(misfit)
      real(wp), intent(in) :: k(:, :, 0:) !< the harmonics at each whole lag; more than `order` of them
      real(wp), intent(in) :: angles(:)   !< in degrees
      real(wp), intent(in) :: lags(:)     !< in samples
      integer, intent(in) :: method
      real(wp) :: misfit(size(angles), size(lags))
      real(wp) :: cosine(size(angles)), sine(size(angles))
      integer :: i

      cosine = cos(angles*pi/90)
      sine = sin(angles*pi/90)
      do i = 1, size(lags)
         misfit(:, i) = misfits(interpolated(k, lags(i)), cosine, sine, method)
      end do
   end function surface

   !> Lagrange's polynomial. The harmonics vary as smoothly with the lag as the traces with time.
   pure function interpolated(k, lag) result(between)
      real(wp), intent(in) :: k(:, :, 0:), lag
      real(wp) :: between(3, 3), weight
      integer :: first, i, j

      first = min(max(floor(lag) - (order - 1)/2, 0), ubound(k, 3) - order)
      between = 0
      do i = first, first + order
         weight = 1
         do j = first, first + order
            if (j /= i) weight = weight*(lag - j)/(i - j)
         end do
         between = between + weight*k(:, :, i)
      end do
   end function interpolated

   !> On ever smaller stencils, with Newton's step, which can follow a narrow valley.
   pure subroutine refine_minimum(k, angle_step, longest, method, best)
      real(wp), intent(in) :: k(:, :, 0:)
      real(wp), intent(in) :: angle_step, longest !< of the grid; the greatest lag
      integer, intent(in) :: method
      real(wp), intent(inout) :: best(3)          !< angle, lag and misfit
      real(wp) :: steps(2), near(-1:1, -1:1), trials(2, 2), value(1, 1)
      integer :: round, i

      steps = [angle_step, 1.0_wp]/2
      do round = 1, refinements
         near = surface(k, best(1) + steps(1)*[-1, 0, 1], best(2) + steps(2)*[-1, 0, 1], method)
         trials(:, 1) = best(:2) + steps*(minloc(near) - 2)
         trials(:, 2) = best(:2) + steps*newton_step(near)
         trials(2, :) = min(max(trials(2, :), 0.0_wp), longest)
         do i = 1, 2
            value = surface(k, trials(1:1, i), trials(2:2, i), method)
            if (value(1, 1) < best(3)) best = [trials(:, i), value(1, 1)]
         end do
         steps = steps/2
      end do
   end subroutine refine_minimum

   !> In the stencil's spacings. It is nothing where the misfit is no bowl.
   pure function newton_step(near) result(step)
      real(wp), intent(in) :: near(-1:1, -1:1)
      real(wp) :: step(2), slope(2), bend(2), twist, determinant

      slope = [near(1, 0) - near(-1, 0), near(0, 1) - near(0, -1)]/2
      bend = [near(1, 0) + near(-1, 0), near(0, 1) + near(0, -1)] - 2*near(0, 0)
      twist = (near(1, 1) - near(1, -1) - near(-1, 1) + near(-1, -1))/4
      determinant = product(bend) - twist**2
      step = 0
      if (bend(1) > 0 .and. determinant > 1e-100_wp) step = (twist*slope([2, 1]) - bend([2, 1])*slope)/determinant
   end function newton_step

end module pyanray_misfit_surfaces
