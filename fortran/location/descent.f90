!> The nearest minimum of an event's misfit, by Gauss-Newton steps within a trust region.
!>
!> The misfit has a kink wherever the event crosses an interface or a head wave overtakes a direct
!> one, and minima often lie on one. A step that fails there has seen the quadratic of the other
!> side. The next step minimises the larger of the two, and so lands on the kink and slides along it.
module pyanray_descent
   use pyanray_kinds, only: wp
   use pyanray_cylindrical, only: frame, frame_at, point_at
   use pyanray_events, only: event, fit_rules, layer_of, moves
   use pyanray_matrices, only: outer, quadratic, trace_of, diagonal, inverse
   use pyanray_misfit, only: fit, evaluate, shift_fit, mean_square, no_fit
   use pyanray_tracers, only: tracer
   use pyanray_vectors, only: apply, length, unit
   implicit none
   private
   public :: begin_descent, plan_step, try_step, descend, clipped

   type, public :: descent
      real(wp) :: radius !< of the trust region
      real(wp) :: held(3) = 0 !< a direction in which no step is taken
      real(wp) :: step(3), goal(3), gain !< the planned step, where it ends, and what it promises
      integer :: failures = 0 !< since the last step that gained
      !> The quadratic beyond a kink, about the present position, with its cost above the present one.
      logical :: sees_kink = .false.
      real(wp) :: other_excess, other_downhill(3), other_hessian(3, 3)
      real(wp) :: kink_normal(3) = 0 !< if the planned step ends on it
   end type descent

   real(wp), parameter :: near = 20 !< a gain, in mean squares, over which a quadratic is good
   real(wp), parameter :: least_step = 1.0e-8_wp !< m

contains

   pure type(descent) function begin_descent(rules) result(d)
      type(fit_rules), intent(in) :: rules

      d%radius = maxval(rules%searched(:, 2) - rules%searched(:, 1))/4
   end function begin_descent

   pure function clipped(e, point)
      type(event), intent(in) :: e
      real(wp), intent(in) :: point(3)
      real(wp) :: clipped(3)

      clipped = min(max(point, e%prior%bounds(:, 1)), e%prior%bounds(:, 2))
   end function clipped

   !> Ends when a step promises less than `rules%tolerance` times the residuals' mean square. That
   !> last step needs no rays, unless it crosses an interface, where times bend or rays end.
   subroutine descend(rays, rules, e, f, d)
      type(tracer), intent(inout) :: rays
      type(fit_rules), intent(in) :: rules
      type(event), intent(in) :: e
      type(fit), intent(inout) :: f
      type(descent), intent(inout) :: d
      real(wp) :: enough, linear
      integer :: i

      linear = 2.0e-3_wp*sqrt(max(rules%tolerance, 1.0_wp)) ! of the distance: times are linear in such a step
      if (.not. any(moves(e))) return
      do i = 1, nint(rules%max_steps)
         call plan_step(e, f, d)
         if (length(d%step) < least_step) return
         enough = rules%tolerance*min(mean_square(f), 1.0e6_wp)
         if (d%failures > 0) then
            if (d%gain < enough/10) return
         else if (d%gain < enough .and. length(d%step) < linear*length(f%position - e%array%centre) .and. &
                  layer_of(e, d%goal) == layer_of(e, f%position)) then
            if (f%cost < no_fit) call shift_fit(rules, e, d%goal, f)
            return
         else if (d%gain < min(enough, 1.0e-2_wp*mean_square(f))/10) then ! a long way, for nothing
            return
         end if
         call try_step(rays, rules, e, f, d)
      end do
   end subroutine descend

   pure subroutine plan_step(e, f, d)
      type(event), intent(in) :: e
      type(fit), intent(in) :: f
      type(descent), intent(inout) :: d
      real(wp) :: free(3, 3), hessian(3, 3), low, high, share
      logical :: is_free(3)
      type(frame) :: local
      integer :: i

      is_free = moves(e) .and. .not. (f%position <= e%prior%bounds(:, 1) .and. f%downhill < 0) &
                .and. .not. (f%position >= e%prior%bounds(:, 2) .and. f%downhill > 0)
      free = diagonal(merge(1.0_wp, 0.0_wp, is_free))
      free = free - outer(unit(apply(free, d%held)))
      hessian = f%hessian/f%overshoot
      d%step = trust_step(hessian, f%downhill, free, d%radius)
      d%kink_normal = 0
      if (d%sees_kink) then
         if (other_gain() < own_gain()) then
            ! The larger of two quadratics is least where some mixture of them is.
            low = 0
            high = 1
            do i = 1, 20
               share = (low + high)/2
               d%step = trust_step(hessian + share*(d%other_hessian - hessian), &
                                   f%downhill + share*(d%other_downhill - f%downhill), free, d%radius)
               if (other_gain() < own_gain()) then
                  low = share
               else
                  high = share
               end if
            end do
            if (high < 1) d%kink_normal = unit(f%downhill - d%other_downhill)
         end if
      end if
      d%gain = own_gain()
      local = frame_at(e%array, f%position, all(is_free))
      d%goal = clipped(e, point_at(local, matmul(d%step, local%axes)))

   contains

      pure real(wp) function own_gain()
         own_gain = dot_product(f%downhill, d%step) - quadratic(hessian, d%step)/2
      end function own_gain

      pure real(wp) function other_gain()
         other_gain = dot_product(d%other_downhill, d%step) - quadratic(d%other_hessian, d%step)/2 - d%other_excess
      end function other_gain

   end subroutine plan_step

   !> Levenberg's step, with the damping that keeps it about within the radius (More and Sorensen).
   pure function trust_step(hessian, downhill, free, radius) result(step)
      real(wp), intent(in) :: hessian(3, 3), downhill(3)
      real(wp), intent(in) :: free(3, 3) !< projects onto the directions that may move
      real(wp), intent(in) :: radius
      real(wp) :: step(3), reduced(3, 3), solver(3, 3), damping
      integer :: i

      ! A held direction is made stiff, or rounding in it would be magnified.
      reduced = matmul(free, matmul(hessian, free))
      reduced = reduced + trace_of(reduced)*(diagonal([1.0_wp, 1.0_wp, 1.0_wp]) - free)
      damping = 1.0e-12_wp*trace_of(reduced) + 1.0e-30_wp
      do i = 1, 10
         solver = inverse(reduced + diagonal([damping, damping, damping]))
         step = apply(free, apply(solver, apply(free, downhill)))
         if (length(step) < 1.1_wp*radius) return
         damping = damping + (length(step)/radius - 1)/quadratic(solver, unit(step))
      end do
   end function trust_step

   subroutine try_step(rays, rules, e, f, d)
      type(tracer), intent(inout) :: rays
      type(fit_rules), intent(in) :: rules
      type(event), intent(in) :: e
      type(fit), intent(inout) :: f
      type(descent), intent(inout) :: d
      type(fit) :: trial
      real(wp) :: back(3)

      call evaluate(rays, rules, e, d%goal, trial)
      if (trial%cost < f%cost) then
         if (f%cost - trial%cost > d%gain/2) d%radius = max(d%radius, 2*length(d%step))
         if (f%cost - trial%cost < d%gain/10 .and. d%gain > near*mean_square(trial)) d%radius = length(d%step)/2
         f = trial
         d%failures = 0
         d%sees_kink = .false.
         return
      end if

      d%failures = d%failures + 1
      d%sees_kink = trial%cost - f%cost < near*mean_square(f) .and. trial%cost < no_fit
      d%radius = length(d%step)/merge(1.25_wp, 4.0_wp, d%sees_kink .and. d%failures == 1)
      if (.not. d%sees_kink) return
      back = f%position - trial%position
      d%other_hessian = trial%hessian/trial%overshoot
      d%other_downhill = trial%downhill - apply(d%other_hessian, back)
      d%other_excess = min(trial%cost - dot_product(trial%downhill + d%other_downhill, back)/2 - f%cost, 0.0_wp)
   end subroutine try_step

end module pyanray_descent
