!> Newton's method for a ray through uniform sublayers, with a ray in each vector lane.
!>
!> It solves Eq. (1) of steps.f90, in which the time is T = R + h sqrt(Q), and Q is that of the
!> sublayer that is nearest to grazing. Nothing here branches: a condition is a number that is
!> positive if it holds, and a flag is 1 or 0. So a lane's numbers never depend on its neighbours.
module pyanray_az_lane_steps
   use pyanray_kinds, only: wp, lanes
   use pyanray_codes, only: pure_enough
   implicit none
   private
   public :: lay_crossing, begin_time, add_sublayer, weighted_step, take_step, guess_slowness, grazing_toward

   !> The last step may gain this much of the time, and make up this much of the distance.
   real(wp), parameter, public :: small_gain = 2.0e-9_wp, small_miss = 1.5e-4_wp

   ! How a lane ended.
   real(wp), parameter, public :: undecided = 0, has_ray = 1, has_none = 2

   !> A sheet point in each lane.
   type, public :: sheet_lanes
      real(wp) :: q2(lanes, 6), shift(lanes, 6)
      real(wp) :: choice(lanes), mixing(lanes)
      real(wp) :: irregular(lanes) !< positive at a conical point
      logical :: has_shift !< if not, it is zero, and is not set
   end type sheet_lanes

   !> Each lane's passage through one sublayer.
   type, public :: crossing_lanes
      real(wp) :: crosses(lanes) !< a flag
      real(wp) :: between(lanes), h(lanes) !< the depth that is crossed once, and that in all
      real(wp) :: choices(lanes) = 0 !< of the S wave
      real(wp) :: grazing2(lanes), bend(lanes), reach(lanes) !< for the first guess
   end type crossing_lanes

   type, public :: time_lanes
      real(wp) :: rest(lanes, 6), q2(lanes, 6) !< the jets of R and Q
      real(wp) :: h(lanes), vertical2(lanes), sublayer(lanes) !< where Q is taken
      real(wp) :: tightness(lanes), next_tightness(lanes) !< Q over a vertical ray's, there and in the runner-up
      real(wp) :: mixing(lanes), irregular(lanes)
   end type time_lanes

   type, public :: step_lanes
      real(wp) :: change(lanes, 2), time(lanes), weight(lanes)
      real(wp) :: miss(lanes) !< the offset that it makes up
      real(wp) :: is_maximum(lanes)
   end type step_lanes

   type, public :: search_lanes
      real(wp) :: is_active(lanes), outcome(lanes)
      real(wp) :: trial(lanes, 2), before(lanes, 2) !< slownesses
      real(wp) :: p(lanes, 2) = 0, time(lanes) = 0, mixing(lanes) = 0 !< of the ray that was found
   end type search_lanes

contains

   pure subroutine lay_crossing(place, top, bottom, first, last, ends, reach, x)
      real(wp), intent(in) :: place, top, bottom !< the sublayer's number and depths
      real(wp), intent(in) :: first(lanes), last(lanes) !< of the sublayers that each lane crosses
      real(wp), intent(in) :: ends(lanes, 2), reach(lanes, 2) !< the depths of the points, and of the path
      type(crossing_lanes), intent(inout) :: x

      x%crosses = flag(min(place - first, last - place))
      x%between = x%crosses*max(min(ends(:, 2), bottom) - max(ends(:, 1), top), 0.0_wp)
      x%h = 2*x%crosses*max(min(reach(:, 2), bottom) - max(reach(:, 1), top), 0.0_wp) - x%between
   end subroutine lay_crossing

   pure subroutine begin_time(p, offset, t)
      real(wp), intent(in) :: p(lanes, 2), offset(lanes, 2)
      type(time_lanes), intent(out) :: t

      t%rest(:, 1) = p(:, 1)*offset(:, 1) + p(:, 2)*offset(:, 2)
      t%rest(:, 2:3) = offset
      t%rest(:, 4:) = 0
      t%q2 = 0
      t%h = 0
      t%vertical2 = 1
      t%sublayer = 0
      t%tightness = 1.0e30_wp
      t%next_tightness = 1.0e30_wp
      t%mixing = 0
      t%irregular = 0
   end subroutine begin_time

   !> The tighter of this sublayer and the tightest so far is held, and the other joins the rest.
   pure subroutine add_sublayer(sheet, crosses, vertical2, place, x, t)
      type(sheet_lanes), intent(in) :: sheet
      real(wp), intent(in) :: crosses(lanes) !< a flag, which is 0 in a lane that has ended
      real(wp), intent(in) :: vertical2, place
      type(crossing_lanes), intent(inout) :: x
      type(time_lanes), intent(inout) :: t
      real(wp), dimension(lanes) :: tightness, wins, loses, per_q2, weight, h
      real(wp) :: other(lanes, 6)
      integer :: i

      tightness = crosses*sheet%q2(:, 1)*(1/vertical2) + (1 - crosses)*2.0e30_wp
      h = crosses*x%h
      wins = flag(t%tightness - tightness)
      loses = 1 - wins
      do i = 1, 6
         other(:, i) = wins*t%q2(:, i) + loses*sheet%q2(:, i)
         t%q2(:, i) = wins*sheet%q2(:, i) + loses*t%q2(:, i)
      end do
      other(:, 1) = max(other(:, 1), 1.0e-30_wp)
      per_q2 = 0.5_wp/other(:, 1)
      weight = (wins*t%h + loses*h)*sqrt(other(:, 1))*per_q2
      other(:, 1) = 2*other(:, 1)
      other(:, 4) = other(:, 4) - per_q2*other(:, 2)**2
      other(:, 5) = other(:, 5) - per_q2*other(:, 2)*other(:, 3)
      other(:, 6) = other(:, 6) - per_q2*other(:, 3)**2
      do i = 1, 6
         t%rest(:, i) = t%rest(:, i) + weight*other(:, i)
      end do
      do i = 1, merge(6, 0, sheet%has_shift)
         t%rest(:, i) = t%rest(:, i) + crosses*x%between*sheet%shift(:, i)
      end do
      t%h = wins*h + loses*t%h
      t%vertical2 = wins*vertical2 + loses*t%vertical2
      t%sublayer = wins*place + loses*t%sublayer
      t%next_tightness = min(t%next_tightness, max(tightness, t%tightness))
      t%tightness = min(tightness, t%tightness)
      t%mixing = max(t%mixing, crosses*sheet%mixing)
      t%irregular = max(t%irregular, crosses*sheet%irregular)
      x%choices = x%choices + crosses*(sheet%choice - x%choices)
   end subroutine add_sublayer

   !> One step, with p and the weight w as the unknowns. Q may be a little negative.
   !>
   !> Let n be the gradient of Q. Along n alone (1) is n . n w = bias + stiffness q**2, as in
   !> `grazing_step`. One Newton step in q bounds that w from below, and so does q = 0. The greater
   !> bound is the start w0, and q0 = h/(2 w0). With H the Hessian of R + w0 Q, the change d of the
   !> slowness and the next weight solve
   !>
   !>     H d + n w = -grad R,    n . d + (2 q0**2/w0) w = 3 q0**2 - Q.
   !>
   !> The time is the Lagrangian R + h q + w (Q - q**2), which is stationary in p, q and w alike.
   pure subroutine weighted_step(t, next)
      type(time_lanes), intent(in) :: t
      type(step_lanes), intent(out) :: next
      real(wp), dimension(lanes) :: nx, ny, steepness2, stiffness, bias, q, w, per_w, give, gap, lack_x, lack_y
      real(wp), dimension(lanes) :: xx, xy, yy, ux, uy, minor, scale, more, slip

      nx = t%q2(:, 2)
      ny = t%q2(:, 3)
      steepness2 = nx**2 + ny**2
      scale = t%h/sqrt(t%vertical2)
      stiffness = abs(t%rest(:, 4) + t%rest(:, 6)) + scale
      q = sqrt(max(t%q2(:, 1), 0.0_wp))
      bias = -t%rest(:, 2)*nx - t%rest(:, 3)*ny - stiffness*t%q2(:, 1)
      w = t%h*(bias + 3*stiffness*q**2)/(t%h*steepness2 + 4*stiffness*q**3 + 1.0e-100_wp)
      w = max(w, bias/(steepness2 + 1.0e-100_wp), 0.3_wp*scale, 1.0e-30_wp)
      per_w = 1/w
      q = t%h*per_w/2
      give = 2*q**2*per_w
      gap = t%q2(:, 1) - q**2
      lack_x = t%rest(:, 2) + w*nx
      lack_y = t%rest(:, 3) + w*ny
      xx = t%rest(:, 4) + w*t%q2(:, 4)
      xy = t%rest(:, 5) + w*t%q2(:, 5)
      yy = t%rest(:, 6) + w*t%q2(:, 6)

      ! By Cramer's rule, since H alone may be singular. u is the adjugate of H times n.
      ux = yy*nx - xy*ny
      uy = xx*ny - xy*nx
      minor = xx*yy - xy**2
      next%is_maximum = give*minor - nx*ux - ny*uy
      scale = 1/sign(max(abs(next%is_maximum), 1.0e-100_wp), next%is_maximum)
      more = (lack_x*ux + lack_y*uy - gap*minor)*scale
      slip = nx*lack_y - ny*lack_x
      next%change(:, 1) = (gap*ux - give*(yy*lack_x - xy*lack_y) - slip*ny)*scale
      next%change(:, 2) = (gap*uy - give*(xx*lack_y - xy*lack_x) + slip*nx)*scale
      next%weight = w + more
      next%time = t%rest(:, 1) + t%h*q + w*gap + (lack_x*next%change(:, 1) + lack_y*next%change(:, 2) + gap*more)/2
      next%miss = abs(lack_x) + abs(lack_y) + abs(more)*(abs(nx) + abs(ny))
   end subroutine weighted_step

   !> Ends the lanes that have a ray or can have none, and moves the others on.
   pure subroutine take_step(t, span, refractor, too_late, search)
      type(time_lanes), intent(in) :: t
      real(wp), intent(in) :: span(lanes), too_late(lanes)
      real(wp), intent(in) :: refractor !< the sublayer that a head wave runs in, or 0
      type(search_lanes), intent(inout) :: search
      type(step_lanes) :: next
      real(wp), dimension(lanes) :: dx, dy, length2, steepness2, next_q2, excess, room2, passes, in_refractor
      real(wp), dimension(lanes) :: is_done, is_late, is_reflected, at
      integer :: i

      call weighted_step(t, next)
      dx = min(max(next%change(:, 1), -1.0_wp), 1.0_wp)
      dy = min(max(next%change(:, 2), -1.0_wp), 1.0_wp)
      length2 = dx**2 + dy**2
      steepness2 = t%q2(:, 2)**2 + t%q2(:, 3)**2
      next_q2 = (t%h/(2*max(next%weight, 1.0e-30_wp)))**2
      excess = t%q2(:, 1) + (t%q2(:, 2) + t%q2(:, 4)*dx/2 + t%q2(:, 5)*dy)*dx + (t%q2(:, 3) + t%q2(:, 6)*dy/2)*dy &
               - next_q2
      room2 = min(t%next_tightness, 1.0_wp)**2*t%vertical2 ! a step that would bring the runner-up to grazing
      passes = flag(t%next_tightness - 1.0e-9_wp)*search%is_active
      in_refractor = flag(0.5_wp - refractor*abs(t%sublayer - refractor))
      is_done = flag(min(small_miss*span - next%miss, 0.1_wp*small_miss**2*t%vertical2 - length2, &
                         1.0e-5_wp*room2 - length2, small_miss**2*t%vertical2 - abs(excess), next%is_maximum, &
                         next%weight - 1.0e-30_wp, 1.0e-30_wp - t%irregular))*in_refractor*passes
      is_late = flag(min(t%q2(:, 1), t%rest(:, 1) + t%h*sqrt(max(t%q2(:, 1), 0.0_wp)) - too_late))
      ! Where a wave is mixed, the other sheet may have the head wave that this one lacks.
      is_reflected = flag(min(refractor - 0.5_wp, pure_enough - t%mixing, 1.0e-4_wp*room2 - length2, &
                              -next%weight*sqrt(steepness2) - 0.02_wp*span))*in_refractor
      is_late = max(is_late, is_reflected)*passes*(1 - is_done)

      search%time = is_done*next%time + (1 - is_done)*search%time
      search%mixing = is_done*t%mixing + (1 - is_done)*search%mixing
      search%outcome = search%outcome + has_ray*is_done + has_none*is_late
      search%is_active = search%is_active - is_done - is_late
      ! The last step is bent to follow Q's curvature, since near grazing q is sensitive to it.
      excess = is_done*excess/(steepness2 + 4*next_q2 + 1.0e-100_wp)
      length2 = min(sqrt(0.02_wp*t%vertical2/(length2 + 1.0e-100_wp)), 1.0_wp)
      next%change(:, 1) = dx*length2
      next%change(:, 2) = dy*length2
      do i = 1, 2 ! a step that has made a second sublayer evanescent is halved
         at = search%trial(:, i)
         search%p(:, i) = is_done*(at + next%change(:, i) - t%q2(:, i + 1)*excess) + (1 - is_done)*search%p(:, i)
         search%trial(:, i) = at + search%is_active*(passes*next%change(:, i) + (1 - passes) &
                                                     *(search%before(:, i) - at)/2)
         search%before(:, i) = passes*at + (1 - passes)*search%before(:, i)
      end do
   end subroutine take_step

   !> 1 from zero upward, and 0 below.
   elemental real(wp) function flag(condition)
      real(wp), intent(in) :: condition

      flag = 0.5_wp + sign(0.5_wp, condition)
   end function flag

   !> The ray's slowness if each sublayer were uniform and elliptical. It is sought in the tangent
   !> of the angle in the fastest one, of which the offset is nearly a multiple.
   pure subroutine guess_slowness(n, offset, vertical2, x, p)
      integer, intent(in) :: n !< sublayers
      real(wp), intent(in) :: offset(lanes, 2), vertical2(n)
      type(crossing_lanes), intent(inout) :: x(n) !< with their grazing2 toward the receiver
      real(wp), intent(out) :: p(lanes, 2)
      real(wp), dimension(lanes) :: least2, distance, tangent, covered, slope, root
      integer :: k, iteration

      distance = sqrt(offset(:, 1)**2 + offset(:, 2)**2)
      least2 = 1
      do k = 1, n
         x(k)%grazing2 = x(k)%crosses*x(k)%grazing2 + (1 - x(k)%crosses)
         least2 = min(least2, x(k)%grazing2)
      end do
      slope = 1.0e-30_wp
      do k = 1, n
         root = 1/x(k)%grazing2
         x(k)%reach = x(k)%between*root*sqrt(vertical2(k)*least2)
         x(k)%bend = 1 - least2*root
         slope = slope + x(k)%reach
      end do
      tangent = min(distance/slope, 1.0e3_wp)
      do iteration = 1, 2
         covered = 0
         slope = 1.0e-30_wp
         do k = 1, n
            root = 1/sqrt(1 + x(k)%bend*tangent**2)
            covered = covered + x(k)%reach*root*tangent
            slope = slope + x(k)%reach*root**3
         end do
         tangent = min(max(tangent + (distance - covered)/slope, 0.0_wp), 1.0e3_wp)
      end do
      root = tangent*sqrt(least2/(1 + tangent**2))/max(distance, 1.0e-150_wp)
      p(:, 1) = root*offset(:, 1)
      p(:, 2) = root*offset(:, 2)
   end subroutine guess_slowness

   !> A sublayer's Fourier series for the squared slowness at grazing, in the direction of any vector.
   pure subroutine grazing_toward(series, v, slowness2)
      real(wp), intent(in) :: series(5), v(lanes, 2)
      real(wp), intent(out) :: slowness2(lanes)
      real(wp), dimension(lanes) :: scale, c2, s2

      scale = 1/(v(:, 1)**2 + v(:, 2)**2 + 1.0e-200_wp)
      c2 = (v(:, 1)**2 - v(:, 2)**2)*scale
      s2 = 2*v(:, 1)*v(:, 2)*scale
      slowness2 = series(1) + series(2)*c2 + series(3)*s2 + series(4)*(c2**2 - s2**2) + 2*series(5)*c2*s2
   end subroutine grazing_toward

end module pyanray_az_lane_steps
