!> Direct rays through uniform layers, where x(p) = X can be solved with exact derivatives.
!>
!> With P = p^2 and tau(P) the sum of thickness times q,
!>
!>    x = -2 p tau',    dx/dp = -2 tau' - 4 P tau'',    d2x/dp2 = -p (12 tau'' + 8 P tau''').
!>
!> The unknown is the tangent u of the angle at the greatest speed v, so that p = u cos / v and
!> dp/du = cos^3 / v. The offset is linear in u for steep rays and again for grazing ones. From the
!> straight line, Halley's method takes about three steps. It has no bracket, so a ray that it does
!> not settle is left to roots.f90.
module pyanray_vti_uniform_rays
   use pyanray_kinds, only: wp, lanes, any_lane
   use pyanray_vti, only: add_delay_series
   use pyanray_vti_arrivals, only: block_size
   use pyanray_vti_pairs, only: pair_bundle
   use pyanray_vti_sublayers, only: sublayer
   implicit none
   private
   public :: solve_uniform

   !> Relative, of the last step in u. That step leaves the cube of this in u, and the fourth power in time.
   real(wp), parameter :: tolerance = 5.0e-5_wp
   integer, parameter :: max_steps = 8
   real(wp), parameter :: max_tangent = 1.0e22_wp

   type, public :: uniform_rays
      real(wp) :: solved(lanes) !< 1 or 0: on entry the lanes to solve, on return those that were
      real(wp) :: time(lanes), w(lanes)
   end type uniform_rays

   type :: trial_rays
      real(wp) :: tangent(lanes), cos2(lanes), p2(lanes), slowness(lanes) !< the last is cos / v
      real(wp) :: per_speed2(lanes)
      real(wp) :: delay(lanes, 0:3) !< tau and its derivatives by P
      real(wp) :: open(lanes) !< 1 until a lane has converged
   end type trial_rays

contains

   !> Each stage is done for every bundle in turn, so that the processor overlaps their square roots.
   pure subroutine solve_uniform(sublayers, pairs, rays)
      type(sublayer), intent(in), contiguous :: sublayers(:)
      type(pair_bundle), intent(in), contiguous :: pairs(:)
      type(uniform_rays), intent(inout) :: rays(size(pairs))
      type(trial_rays) :: trials(block_size/lanes)
      integer :: waiting(block_size/lanes), n, n_open, step, i, j

      n = 0
      do i = 1, size(pairs)
         trials(i)%open = rays(i)%solved
         trials(i)%tangent = rays(i)%solved*pairs(i)%offset &
                             /merge(pairs(i)%lower - pairs(i)%upper, 1.0_wp, rays(i)%solved > 0)
         trials(i)%per_speed2 = 1/pairs(i)%fastest
         rays(i)%time = 0
         rays(i)%w = 1
         waiting(n + 1) = i
         n = n + merge(1, 0, any_lane(rays(i)%solved))
      end do
      do step = 1, max_steps
         do j = 1, n
            call set_angle(trials(waiting(j)))
         end do
         do j = 1, n
            call sum_delays(sublayers, pairs(waiting(j)), trials(waiting(j)))
         end do
         n_open = 0
         do j = 1, n
            i = waiting(j)
            call step_halley(pairs(i)%offset, trials(i), rays(i))
            waiting(n_open + 1) = i
            n_open = n_open + merge(1, 0, any_lane(trials(i)%open))
         end do
         n = n_open
         if (n == 0) exit
      end do
      do i = 1, size(pairs)
         rays(i)%solved = rays(i)%solved - trials(i)%open
         rays(i)%w = 1/rays(i)%w
      end do
   end subroutine solve_uniform

   pure subroutine set_angle(trial)
      type(trial_rays), intent(inout) :: trial

      trial%cos2 = 1/(1 + trial%tangent**2)
      trial%p2 = trial%tangent**2*(trial%cos2*trial%per_speed2)
      trial%slowness = sqrt(trial%cos2*trial%per_speed2)
      trial%delay = 0
   end subroutine set_angle

   pure subroutine sum_delays(sublayers, pairs, trial)
      type(sublayer), intent(in), contiguous :: sublayers(:)
      type(pair_bundle), intent(in) :: pairs
      type(trial_rays), intent(inout) :: trial
      real(wp) :: thickness(lanes), p2(lanes), cos2(lanes)
      integer :: k

      do k = pairs%first_sublayer, pairs%last_sublayer
         associate (s => sublayers(k))
            if (.not. s%plain) cycle
            thickness = max(min(pairs%lower, s%bottom) - max(pairs%upper, s%top), 0.0_wp)
            ! Idle lanes become vertical rays, which are harmless in any medium.
            p2 = merge(trial%p2, 0.0_wp, thickness > 0)
            cos2 = ((pairs%fastest - s%speed2_top) + s%speed2_top*trial%cos2)*trial%per_speed2
            cos2 = merge(cos2, 1.0_wp, thickness > 0)
            call add_delay_series(s%quadratic, p2, cos2, thickness, trial%delay)
         end associate
      end do
   end subroutine sum_delays

   !> A lane that has converged keeps its tangent, so extra steps for its neighbours change nothing.
   pure subroutine step_halley(target, trial, rays)
      real(wp), intent(in) :: target(lanes)
      type(trial_rays), intent(inout) :: trial
      type(uniform_rays), intent(inout) :: rays !< whose w holds 1 / w until the end
      real(wp), dimension(lanes) :: p, p_u, p_uu, miss, x_p, x_pp, x_u, x_uu, step, excess

      associate (u => trial%tangent, tau => trial%delay)
         p = u*trial%slowness
         p_u = trial%cos2*trial%slowness
         p_uu = -3*u*trial%cos2*p_u
         miss = -2*p*tau(:, 1) - target
         x_p = -2*tau(:, 1) - 4*trial%p2*tau(:, 2)
         x_pp = -p*(12*tau(:, 2) + 8*trial%p2*tau(:, 3))
         x_u = x_p*p_u
         x_uu = x_pp*p_u**2 + x_p*p_uu
         step = -miss*x_u/max(x_u**2 - miss*x_uu/2, x_u**2/8, 1.0e-200_wp)
         step = min(max(step, -0.9_wp*u), max_tangent - u)

         ! dT/dp = -miss, which falls to 0 across the step.
         rays%time = p*target + tau(:, 0) - step*(miss*p_u/2 + step*(2*miss*p_uu - step*x_uu*p_u)*(1.0_wp/12))
         rays%w = 1 + (u + step)
         excess = max(abs(step) - tolerance*u, abs(miss) - 4*tolerance*target)
         trial%open = merge(trial%open, 0.0_wp, excess > 0)
         u = u + trial%open*step
      end associate
   end subroutine step_halley

end module pyanray_vti_uniform_rays
