!> One step toward a maximum of a course's time.
!>
!> Near grazing, tau is a square root of Q in one crossing, which no parabola fits. That crossing
!> is then modelled exactly, with its vertical slowness q as the unknown. If q comes out as zero,
!> the ray runs along that depth for whatever offset is left: a head wave, or a creeping path.
module pyanray_steps
   use pyanray_kinds, only: wp
   use pyanray_courses, only: course, tightness
   use pyanray_crossings, only: least_q2, grazes
   use pyanray_jets, only: outer
   use pyanray_strata, only: stack
   implicit none
   private
   public :: step_upward, newton_step

   type, public :: step
      real(wp) :: change(2) !< of the slowness
      real(wp) :: gain !< of time
      real(wp) :: miss !< the offset that it makes up
      integer :: limiting = 0 !< the crossing that was modelled, if any
      real(wp) :: goal = 0 !< its next Q
      real(wp) :: glide = 0 !< the distance run along its tight depth
   end type step

contains

   pure type(step) function step_upward(s, c) result(next)
      type(stack), intent(in) :: s
      type(course), intent(in) :: c
      real(wp) :: worst, change
      integer :: k, limiting

      ! The latest of equals, so that a head wave is in its refractor.
      limiting = 0
      worst = 1.0e-5_wp
      do k = 1, c%count
         if (tightness(s, c%crossings(k)) > max(worst, grazes)) cycle
         worst = tightness(s, c%crossings(k))
         limiting = k
      end do
      if (limiting == 0) then
         next = newton_step(c%time(2:3), concave(c%time(4:6), c%span))
         worst = 0.1_wp
         do k = 1, c%count
            change = dot_product(c%crossings(k)%tight%q2(2:3), next%change)
            change = max(-change, 0.3_wp*change)
            if (change <= worst*c%crossings(k)%tight%q2(1) .or. tightness(s, c%crossings(k)) > 0.7_wp) cycle
            worst = change/c%crossings(k)%tight%q2(1)
            limiting = k
         end do
      end if
      if (limiting > 0) next = grazing_step(s, c, limiting)
   end function step_upward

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

   !> With Q linear in depth, the crossing's offset is -grad Q times weight = h/(q + sqrt(q**2 + rise)).
   pure type(step) function grazing_step(s, c, limiting) result(next)
      type(stack), intent(in) :: s
      type(course), intent(in) :: c
      integer, intent(in) :: limiting
      real(wp) :: steepness, inward(2), along(2), rest(2), others(3), hessian(3), nn, nt, tt
      real(wp) :: h, q, far, weight, wanted, stiffness, bias, across, sideways, new_q
      integer :: k, pass

      associate (x => c%crossings(limiting), q2 => c%crossings(limiting)%tight%q2, &
                 vertical2 => s%strata(c%crossings(limiting)%stratum)%vertical2)
         steepness = max(sqrt(sum(q2(2:3)**2)), 1.0e-30_wp)
         inward = q2(2:3)/steepness
         along = [-inward(2), inward(1)]
         q = sqrt(max(q2(1), least_q2*vertical2))
         far = sqrt(q**2 + x%rise)
         h = -2*q*far*(q + far)*form(x%divergent, inward, inward)/steepness**2 ! as gives the true curvature
         weight = h/(q + far)

         rest = c%time(2:3) - weight*q2(2:3)
         others = x%tau(4:6) - weight*q2(4:6)
         do k = 1, c%count
            if (k /= limiting) others = others + c%crossings(k)%tau(4:6) + c%crossings(k)%divergent
         end do
         wanted = max(-dot_product(rest, inward)/steepness, 0.1_wp*weight, 0.0_wp)
         new_q = q
         do pass = 1, 2 ! the sheet's own curvature counts by the weight that is being sought
            hessian = others + wanted*q2(4:6)
            nn = form(hessian, inward, inward)
            nt = form(hessian, inward, along)
            tt = -max(abs(form(hessian, along, along)), 1.0e-6_wp*c%span/sqrt(vertical2), 1.0e-100_wp)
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
         if (new_q == 0) next%glide = steepness*(wanted - h/max(sqrt(x%rise), 1.0e-100_wp))
         next%gain = dot_product(rest, next%change) + (nn*across**2 + tt*sideways**2)/2 + nt*across*sideways &
                     + (delay(new_q) - delay(q))
         next%miss = abs(dot_product(rest, along)) + abs(nn*across)
         if (max(next%goal, q2(1)) > grazes*vertical2) then
            next%miss = next%miss + c%span*abs(new_q - q)/max(new_q, q, 1.0e-3_wp*sqrt(vertical2))
         end if
      end associate

   contains

      pure real(wp) function delay(tight)
         real(wp), intent(in) :: tight
         real(wp) :: other

         other = sqrt(tight**2 + c%crossings(limiting)%rise)
         delay = 2*h*(tight**2 + tight*other + other**2)/(3*max(tight + other, 1.0e-100_wp))
      end function delay

   end function grazing_step

   pure real(wp) function form(hessian, u, v)
      real(wp), intent(in) :: hessian(3), u(2), v(2)

      form = dot_product(hessian*[0.5_wp, 1.0_wp, 0.5_wp], outer(u, v))
   end function form

   !> The q at which the crossing's weight is what the rest of the course asks: bias + stiffness q**2.
   !> Their cross product is convex in q, so Newton's method comes down to it.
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

end module pyanray_steps
