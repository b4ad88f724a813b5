!> One step toward a stationary point of a branch's time.
!>
!> Far from grazing it is Newton's. Near grazing tau is a square root of Q in one crossing, the
!> limiting one, and no parabola fits that. So T is written as
!>
!>     T(p) = R(p) + h sqrt(Q(p)),
!>
!> where R is the rest, and only R and Q, which are smooth, are expanded. A ray has
!>
!>     grad R + w grad Q = 0,    w = h/(2 q),    Q = q**2.                                        (1)
!>
!> The weight w is a Lagrange multiplier. It stays finite as h and q vanish together, when the ray
!> runs along one depth for whatever offset is left. So a head wave solves the same equations.
module pyanray_az_steps
   use pyanray_kinds, only: wp, lanes
   use pyanray_az_branches, only: ray_branch, tightness
   use pyanray_az_crossings, only: least_q2, grazes
   use pyanray_az_jets, only: jet_root, outer
   use pyanray_az_lane_steps, only: time_lanes, step_lanes, weighted_step
   use pyanray_az_sublayers, only: stack
   implicit none
   private
   public :: step_upward, step_to_stationary

   type, public :: step
      real(wp) :: change(2) !< of the slowness
      real(wp) :: gain !< of time
      real(wp) :: miss !< the offset that it makes up
      integer :: limiting = 0 !< the crossing that was modelled, if any
      real(wp) :: goal = 0 !< its next Q
      real(wp) :: head_leg = 0 !< the distance run along its tight depth
   end type step

contains

   pure type(step) function step_upward(s, b) result(next)
      type(stack), intent(in) :: s
      type(ray_branch), intent(in) :: b
      real(wp) :: worst, change
      integer :: k, limiting

      ! The latest of equals, so that a head wave is in its refractor.
      limiting = 0
      worst = 1.0e-5_wp
      do k = 1, b%count
         if (tightness(s, b%crossings(k)) > max(worst, grazes)) cycle
         worst = tightness(s, b%crossings(k))
         limiting = k
      end do
      if (limiting == 0) then
         next = newton_step(b%time(2:3), concave(b%time(4:6), b%span))
         worst = 0.1_wp
         do k = 1, b%count
            change = dot_product(b%crossings(k)%tight%q2(2:3), next%change)
            change = max(-change, 0.3_wp*change)
            if (change <= worst*b%crossings(k)%tight%q2(1) .or. tightness(s, b%crossings(k)) > 0.7_wp) cycle
            worst = change/b%crossings(k)%tight%q2(1)
            limiting = k
         end do
      end if
      if (limiting > 0) next = grazing_step(s, b, limiting)
   end function step_upward

   !> Toward any stationary point, uphill or not.
   pure type(step) function step_to_stationary(s, b) result(next)
      type(stack), intent(in) :: s
      type(ray_branch), intent(in) :: b
      type(time_lanes) :: t
      type(step_lanes) :: all_lanes
      real(wp) :: h
      integer :: k

      k = minloc([(tightness(s, b%crossings(k)), k=1, b%count)], dim=1)
      associate (x => b%crossings(k), here => s%sublayers(b%crossings(k)%sublayer))
         h = x%legs*(x%depths(2) - x%depths(1))
         if (.not. here%uniform .or. tightness(s, x) > 0.1_wp .or. tightness(s, x) < 1.0e3_wp*least_q2) then
            next = newton_step(b%time(2:3), b%time(4:6))
            return
         end if
         t%rest = spread(b%time - h*jet_root(x%tight%q2), 1, lanes)
         t%q2 = spread(x%tight%q2, 1, lanes)
         t%h = h
         t%vertical2 = here%vertical2
         call weighted_step(t, all_lanes)
         next = step(all_lanes%change(1, :), all_lanes%time(1) - b%time(1), all_lanes%miss(1))
      end associate
   end function step_to_stationary

   !> To the stationary point of a parabola.
   pure type(step) function newton_step(gradient, hessian) result(next)
      real(wp), intent(in) :: gradient(2), hessian(3)
      real(wp) :: determinant

      determinant = hessian(1)*hessian(3) - hessian(2)**2
      next%change = [hessian(2)*gradient(2) - hessian(3)*gradient(1), hessian(2)*gradient(1) - hessian(1)*gradient(2)] &
                    *(1/sign(max(abs(determinant), 1.0e-100_wp), determinant))
      next%gain = dot_product(gradient, next%change)/2
      next%miss = abs(gradient(1)) + abs(gradient(2))
   end function newton_step

   !> A Hessian with each eigenvalue made negative, so that its step goes uphill.
   pure function concave(hessian, least) result(h)
      real(wp), intent(in) :: hessian(3)
      real(wp), intent(in) :: least !< size of an eigenvalue; a ray's is its length times its speed
      real(wp) :: h(3), mean, radius, values(2)

      h = hessian
      if (h(1) < 0 .and. h(1)*h(3) > h(2)**2) return
      mean = (h(1) + h(3))/2
      radius = sqrt((h(1) - mean)**2 + h(2)**2)
      values = -max(abs(mean + [radius, -radius]), least)
      h = (h - mean*[1, 0, 1])*((values(1) - values(2))/(2*max(radius, tiny(mean)))) + sum(values)/2*[1, 0, 1]
   end function concave

   !> Solves (1) with q as the unknown, which keeps the wave from turning evanescent.
   !>
   !> In a gradient Q is taken to rise linearly with depth, from q**2 at the tight depth to q**2 + rise.
   !> The crossing's delay is then the function `delay` below, and its derivative by Q is
   !>
   !>     w = h/(q + sqrt(q**2 + rise)).                                                           (2)
   !>
   !> The step is `across` along n = grad Q/|grad Q|, and `sideways` along t at right angles to it. Let
   !> nn, nt and tt be the parts of the Hessian of R + w Q, and r the gradient of R. To first order
   !>
   !>     across = (new Q - Q)/|grad Q|,
   !>     r . t + nt across + tt sideways = 0,
   !>     r . n + nn across + nt sideways + w |grad Q| = 0.
   !>
   !> Eliminating the two steps leaves the weight that the rest of the branch asks for,
   !>
   !>     w = bias + stiffness q**2,                                                               (3)
   !>
   !> and `balance` finds the q at which (2) and (3) agree. If (3) exceeds (2) even at q = 0, the
   !> excess weight is a leg along the tight depth, of length |grad Q| times that excess.
   pure type(step) function grazing_step(s, b, limiting) result(next)
      type(stack), intent(in) :: s
      type(ray_branch), intent(in) :: b
      integer, intent(in) :: limiting
      real(wp) :: steepness, inward(2), along(2), rest(2), others(3), hessian(3), nn, nt, tt
      real(wp) :: h, q, far, weight, wanted, stiffness, bias, across, sideways, new_q
      integer :: k, pass

      associate (x => b%crossings(limiting), q2 => b%crossings(limiting)%tight%q2, &
                 vertical2 => s%sublayers(b%crossings(limiting)%sublayer)%vertical2)
         steepness = max(sqrt(sum(q2(2:3)**2)), 1.0e-30_wp)
         inward = q2(2:3)/steepness
         along = [-inward(2), inward(1)]
         q = sqrt(max(q2(1), least_q2*vertical2))
         far = sqrt(q**2 + x%rise)
         h = -2*q*far*(q + far)*form(x%divergent, inward, inward)/steepness**2 ! as gives the true curvature
         weight = h/(q + far)

         rest = b%time(2:3) - weight*q2(2:3)
         others = x%tau(4:6) - weight*q2(4:6)
         do k = 1, b%count
            if (k /= limiting) others = others + b%crossings(k)%tau(4:6) + b%crossings(k)%divergent
         end do
         wanted = max(-dot_product(rest, inward)/steepness, 0.1_wp*weight, 0.0_wp)
         new_q = q
         do pass = 1, 2 ! the sheet's own curvature counts by the weight that is being sought
            hessian = others + wanted*q2(4:6)
            nn = form(hessian, inward, inward)
            nt = form(hessian, inward, along)
            tt = -max(abs(form(hessian, along, along)), 1.0e-6_wp*b%span/sqrt(vertical2), 1.0e-100_wp)
            stiffness = max(nt**2/tt - nn, 0.0_wp)/steepness**2
            bias = (nt*dot_product(rest, along)/tt - dot_product(rest, inward))/steepness - stiffness*q2(1)
            new_q = balance(h, x%rise, bias, stiffness, new_q, sqrt(vertical2))
            wanted = max(bias + stiffness*new_q**2, 0.0_wp)
         end do

         next%limiting = limiting
         next%goal = new_q**2
         across = (next%goal - q2(1))/steepness
         sideways = -(dot_product(rest, along) + nt*across)/tt
         next%change = across*inward + sideways*along
         if (new_q == 0) next%head_leg = steepness*(wanted - h/max(sqrt(x%rise), 1.0e-100_wp))
         next%gain = dot_product(rest, next%change) + (nn*across**2 + tt*sideways**2)/2 + nt*across*sideways &
                     + (delay(new_q) - delay(q))
         next%miss = abs(dot_product(rest, along)) + abs(nn*across)
         if (max(next%goal, q2(1)) > grazes*vertical2) then
            next%miss = next%miss + b%span*abs(new_q - q)/max(new_q, q, 1.0e-3_wp*sqrt(vertical2))
         end if
      end associate

   contains

      pure real(wp) function delay(tight)
         real(wp), intent(in) :: tight
         real(wp) :: other

         other = sqrt(tight**2 + b%crossings(limiting)%rise)
         delay = 2*h*(tight**2 + tight*other + other**2)/(3*max(tight + other, 1.0e-100_wp))
      end function delay

   end function grazing_step

   pure real(wp) function form(hessian, u, v)
      real(wp), intent(in) :: hessian(3), u(2), v(2)

      form = dot_product(hessian*[0.5_wp, 1.0_wp, 0.5_wp], outer(u, v))
   end function form

   !> The q at which (2) and (3) agree. Cleared of its fraction the equation is convex in q, so Newton's
   !> method comes down to it.
   pure real(wp) function balance(h, rise, bias, stiffness, start, most) result(q)
      real(wp), intent(in) :: h, rise, bias, stiffness, start, most
      real(wp) :: far, asked, change
      integer :: iteration

      q = 0
      if (bias > 0 .and. bias*sqrt(rise) >= h) return
      q = most
      if (bias > 0) q = min(q, h/(2*bias))
      if (bias + stiffness*q**2 <= 0) return
      if (h <= 0) q = sqrt(-bias/stiffness)
      if (h <= 0) return
      if (start > 0 .and. start < q .and. bias + stiffness*start**2 > 0) q = start
      do iteration = 1, 80
         far = sqrt(q**2 + rise)
         asked = bias + stiffness*q**2
         change = (asked - h/(q + far))/(2*stiffness*q + asked/far)
         if (q >= most .and. change < 0) exit
         q = min(max(q - change, 1.0e-3_wp*q), most)
         if (abs(change) < 1.0e-4_wp*q) exit
      end do
   end function balance

end module pyanray_az_steps
