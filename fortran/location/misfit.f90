!> How well a hypocentre explains an event's picks, and the normal equations of its position.
!>
!> The cost is the loss of each time and azimuth, with the priors. Every strategy takes the origin
!> time as a weighted mean of pick minus travel time (Yu Eq. 2.24). So it moves with the
!> hypocentre, and the same mean of the derivatives is taken off them.
module pyanray_misfit
   use pyanray_kinds, only: wp
   use pyanray_codes, only: n_phases, phase_p, phase_sh, kind_none, kind_cusp
   use pyanray_events, only: event, fit_rules, side_cost, t0_per_phase
   use pyanray_losses, only: loss, squared, loss_cost, loss_weight, loss_curvature, robust_mean, kth_smallest
   use pyanray_matrices, only: outer
   use pyanray_tracers, only: tracer, arrival, trace_phase
   use pyanray_vectors, only: length
   implicit none
   private
   public :: evaluate, compare, shift_fit, mean_square

   real(wp), parameter, public :: no_fit = 1.0e300_wp !< the cost if half of the picks have no ray

   ! In noise scales. A pick with no ray is dear, or an event could hide in a shadow.
   real(wp), parameter :: shadow_penalty = 30, branch_penalty = 3

   type, public :: pick_fit
      real(wp) :: residual, azimuth_residual !< observed minus predicted
      real(wp) :: weight(2) !< from the loss, of the time and the azimuth; 0 if there is none
      real(wp) :: t0, share !< its origin time, and its share in that
   end type pick_fit

   type, public :: fit
      real(wp) :: position(3)
      real(wp) :: cost, prior_cost !< the second is part of the first
      real(wp) :: hessian(3, 3), downhill(3) !< Gauss-Newton's, and the negative gradient
      real(wp) :: time_hessian(3, 3), azimuth_hessian(3, 3) !< its parts
      real(wp) :: overshoot !< of the Hessian over the true curvature, under a robust loss
      type(arrival), allocatable :: arrivals(:)
      real(wp), allocatable :: derivatives(:, :)
      type(pick_fit), allocatable :: picks(:)
   end type fit

contains

   subroutine evaluate(rays, rules, e, position, f)
      type(tracer), intent(inout) :: rays
      type(fit_rules), intent(in) :: rules
      type(event), intent(in) :: e
      real(wp), intent(in) :: position(3)
      type(fit), intent(out) :: f
      integer :: receivers(size(e%picks)), phase, n

      n = size(e%picks)
      allocate (f%arrivals(n), f%derivatives(rays%model%n_columns, n), f%picks(n))
      f%position = position
      receivers = e%picks%receiver
      do phase = 1, n_phases
         associate (a => e%ends(phase - 1) + 1, b => e%ends(phase))
            if (b < a) cycle
            call trace_phase(rays, phase, position, e%receivers, receivers(a:b), f%arrivals(a:b), f%derivatives(:, a:b))
         end associate
      end do
      call compare(rules, e, f)
      if (rules%matches_cusps > 0) call choose_branches(rays, rules, e, f)
   end subroutine evaluate

   !> Moves a fit by so little that the times are linear in the move, and need no new rays.
   pure subroutine shift_fit(rules, e, position, f)
      type(fit_rules), intent(in) :: rules
      type(event), intent(in) :: e
      real(wp), intent(in) :: position(3)
      type(fit), intent(inout) :: f
      integer :: i

      do i = 1, size(f%arrivals)
         f%arrivals(i)%time = f%arrivals(i)%time - dot_product(f%arrivals(i)%slowness, position - f%position)
      end do
      f%position = position
      call compare(rules, e, f)
   end subroutine shift_fit

   !> Of the residuals, in the noise that the rules assume.
   pure real(wp) function mean_square(f)
      type(fit), intent(in) :: f

      mean_square = 2*(f%cost - f%prior_cost)/size(f%picks)
   end function mean_square

   !> Completes a fit whose position and arrivals are set.
   pure subroutine compare(rules, e, f)
      type(fit_rules), intent(in) :: rules
      type(event), intent(in) :: e
      type(fit), intent(inout) :: f
      real(wp) :: weights(2), sunk
      integer :: phase

      f%cost = 0
      f%downhill = 0
      f%time_hessian = 0
      f%azimuth_hessian = 0
      weights = 0
      if (nint(rules%t0_strategy) == t0_per_phase) then
         do phase = 1, n_phases
            call add_times(rules, e, e%ends(phase - 1) + 1, e%ends(phase), f, weights)
         end do
      else
         call add_times(rules, e, 1, size(e%picks), f, weights)
      end if
      f%overshoot = (weights(1) + tiny(sunk))/(max(weights(2), weights(1)/1.9_wp) + tiny(sunk))
      if (e%n_azimuths > 0) call add_azimuths(rules, e, f)

      sunk = f%position(3) - e%prior%depth
      f%prior_cost = e%prior%depth_precision*sunk**2/2 + side_cost(rules, f%position)
      f%cost = f%cost + f%prior_cost
      f%hessian = f%time_hessian + f%azimuth_hessian
      f%hessian(3, 3) = f%hessian(3, 3) + e%prior%depth_precision
      f%downhill(3) = f%downhill(3) - e%prior%depth_precision*sunk
      if (2*count(f%arrivals%kind == kind_none) >= size(e%picks)) f%cost = no_fit
   end subroutine compare

   !> Picks that share an origin time.
   pure subroutine add_times(rules, e, first, last, f, weights)
      type(fit_rules), intent(in) :: rules
      type(event), intent(in) :: e
      integer, intent(in) :: first, last
      type(fit), intent(inout) :: f
      real(wp), intent(inout) :: weights(2) !< the sums of the loss's weights, and of its curvatures
      logical :: gives_t0(first:last)
      real(wp) :: lag(first:last), precision(first:last), t0, total, mean_slowness(3), z, w, cost, slope(3), scale
      type(loss) :: l
      integer :: i

      if (last < first) return
      l = loss(nint(rules%loss), rules%width(1))
      scale = 1/(rules%variance(1)*e%prior%variance(1))
      associate (p => e%picks, a => f%arrivals)
         do i = first, last
            lag(i) = p(i)%time - a(i)%time
            precision(i) = p(i)%trust(1)*p(i)%sharpness**2
            gives_t0(i) = p(i)%gives_t0 .and. a(i)%kind /= kind_none
         end do
         if (.not. any(gives_t0)) gives_t0 = a(first:last)%kind /= kind_none
         if (e%prior%holds_t0 > 0 .or. .not. any(gives_t0)) then
            gives_t0 = .false.
            t0 = e%prior%t0
         else if (l%form == squared) then
            t0 = sum(precision*lag, gives_t0)/sum(precision, gives_t0)
         else
            t0 = robust_mean(l, pack(lag, gives_t0), pack(p(first:last)%sharpness, gives_t0), &
                             1.0e-3_wp*min(rules%tolerance, 100.0_wp))
         end if

         total = tiny(total)
         mean_slowness = 0
         cost = 0
         do i = first, last
            z = (lag(i) - t0)*p(i)%sharpness
            w = loss_weight(l, z)
            if (a(i)%kind == kind_cusp) z = hypot(z, branch_penalty*rules%noise_scale)
            if (a(i)%kind == kind_none) then
               z = shadow_penalty*rules%noise_scale
               w = 0
               lag(i) = t0
            end if
            cost = cost + p(i)%trust(1)*loss_cost(l, z)
            weights = weights + [w, loss_curvature(l, w)]
            precision(i) = w*precision(i)
            f%picks(i) = pick_fit(lag(i) - t0, 0.0_wp, [w, 0.0_wp], t0, merge(precision(i), 0.0_wp, gives_t0(i)))
            total = total + f%picks(i)%share
            mean_slowness = mean_slowness + f%picks(i)%share*a(i)%slowness
         end do
         f%cost = f%cost + scale*cost

         total = 1/total
         do i = first, last
            f%picks(i)%share = f%picks(i)%share*total
            slope = mean_slowness*total - a(i)%slowness
            f%time_hessian = f%time_hessian + scale*precision(i)*outer(slope)
            f%downhill = f%downhill + scale*precision(i)*(lag(i) - t0)*slope
         end do
      end associate
   end subroutine add_times

   pure subroutine add_azimuths(rules, e, f)
      type(fit_rules), intent(in) :: rules
      type(event), intent(in) :: e
      type(fit), intent(inout) :: f
      real(wp) :: way(2), turn, slope(3), precision, scale
      type(loss) :: l
      integer :: i

      l = loss(nint(rules%loss), rules%width(2))
      scale = 1/(rules%variance(2)*e%prior%variance(2))
      do i = 1, size(e%picks)
         associate (p => e%picks(i))
            if (p%azimuth_sharpness == 0) cycle
            way = f%position(:2) - e%receivers(:2, p%receiver)
            turn = p%azimuth - atan2(way(1), way(2) + tiny(turn))
            turn = turn - rules%azimuth_period*anint(turn/rules%azimuth_period)
            f%picks(i)%azimuth_residual = turn
            f%picks(i)%weight(2) = loss_weight(l, turn*p%azimuth_sharpness)
            slope = [way(2), -way(1), 0.0_wp]/max(sum(way**2), 1.0e-6_wp)
            precision = f%picks(i)%weight(2)*p%trust(2)*p%azimuth_sharpness**2*scale
            f%cost = f%cost + p%trust(2)*loss_cost(l, turn*p%azimuth_sharpness)*scale
            f%azimuth_hessian = f%azimuth_hessian + precision*outer(slope)
            f%downhill = f%downhill + precision*turn*slope
         end associate
      end do
   end subroutine add_azimuths

   !> Lets a pick that the first arrival does not explain take another branch, at a penalty.
   !>
   !> The first SV arrival jumps at a cusp, by tens of milliseconds in shale. While a model or a
   !> hypocentre is slightly wrong, a pick and its prediction can lie on opposite sides of the
   !> jump, and the residual then points nowhere useful.
   subroutine choose_branches(rays, rules, e, f)
      type(tracer), intent(inout) :: rays
      type(fit_rules), intent(in) :: rules
      type(event), intent(in) :: e
      type(fit), intent(inout) :: f
      type(arrival) :: branches(2)
      real(wp) :: derivatives(size(f%derivatives, 1), 2), residual(size(e%picks)), sigma, least, lag
      logical :: is_changed
      integer :: i, k

      residual = f%picks%residual
      if (all(abs(residual)*e%picks%sharpness <= branch_penalty*rules%noise_scale)) return
      if (e%prior%holds_t0 == 0 .and. nint(rules%t0_strategy) /= t0_per_phase) then ! a mean follows the jumps
         residual = residual - kth_smallest(pack(residual, e%picks%gives_t0), count(e%picks%gives_t0)/2 + 1)
      end if
      is_changed = .false.
      do i = 1, size(e%picks)
         sigma = rules%noise_scale/e%picks(i)%sharpness
         least = residual(i)**2 - (branch_penalty*sigma)**2
         if (least <= 0 .or. any(e%picks(i)%phase == [phase_p, phase_sh]) .or. f%arrivals(i)%kind == kind_none) cycle
         call look_across_cusps(rays, e%picks(i)%phase, f%position, e%receivers(:, e%picks(i)%receiver), &
                                f%arrivals(i), sigma, branches, derivatives)
         lag = residual(i) + f%arrivals(i)%time
         do k = 1, size(branches)
            if (branches(k)%kind == kind_none .or. (lag - branches(k)%time)**2 >= least) cycle
            least = (lag - branches(k)%time)**2
            f%arrivals(i) = branches(k)
            f%derivatives(:, i) = derivatives(:, k)
            is_changed = .true.
         end do
      end do
      if (is_changed) call compare(rules, e, f)
   end subroutine choose_branches

   !> The branches beyond a cusp at a longer and at a shorter offset, continued along their
   !> tangents. A real wavefront has a diffracted tail there too.
   subroutine look_across_cusps(rays, phase, source, receiver, first, sigma, branches, derivatives)
      type(tracer), intent(inout) :: rays
      integer, intent(in) :: phase
      real(wp), intent(in) :: source(3), receiver(3), sigma
      type(arrival), intent(in) :: first
      type(arrival), intent(out) :: branches(2)
      real(wp), intent(out) :: derivatives(:, :)
      !> Of the distance. The nearest look that crosses has the truest tangent, so it comes last.
      real(wp), parameter :: reach(8) = [0.12_wp, -0.12_wp, 0.05_wp, -0.05_wp, 0.015_wp, -0.015_wp, 0.004_wp, -0.004_wp]
      type(arrival) :: moved(8)
      real(wp) :: points(3, 8), by_model(size(derivatives, 1), 8), way(3), bend
      integer :: k

      ! Shifts along the beds keep the receiver in its layer, and there the slowness is the source's.
      associate (normal => rays%model%beds%axes(:, 3))
         way = receiver - source - dot_product(receiver - source, normal)*normal
      end associate
      way = way*length(receiver - source)/max(length(way), 1.0e-9_wp)
      do k = 1, size(reach)
         points(:, k) = receiver + reach(k)*way
      end do
      call trace_phase(rays, phase, source, points, [1, 2], moved(:2), by_model(:, :2))
      if (is_smooth_to(1) .and. is_smooth_to(2)) return
      call trace_phase(rays, phase, source, points, [(k, k=3, size(reach))], moved(3:), by_model(:, 3:))
      do k = 1, size(reach)
         if (moved(k)%kind == kind_none) cycle
         moved(k)%time = moved(k)%time - reach(k)*dot_product(moved(k)%slowness, way)
         ! Without a jump, two tangents differ by no more than their slopes do over the shift.
         bend = reach(k)*dot_product(moved(k)%slowness - first%slowness, way)
         if (abs(moved(k)%time - first%time) <= 1.05_wp*abs(bend) + sigma) cycle
         moved(k)%kind = kind_cusp
         branches(1 + mod(k, 2)) = moved(k)
         derivatives(:, 1 + mod(k, 2)) = by_model(:, k)
      end do

   contains

      !> A look that lies on one parabola with the first arrival leaves no room for a jump between.
      pure logical function is_smooth_to(look)
         integer, intent(in) :: look
         real(wp) :: foreseen

         foreseen = first%time + reach(look)*dot_product(moved(look)%slowness + first%slowness, way)/2
         is_smooth_to = moved(look)%kind /= kind_none .and. abs(moved(look)%time - foreseen) < sigma/10
      end function is_smooth_to

   end subroutine look_across_cusps

end module pyanray_misfit
