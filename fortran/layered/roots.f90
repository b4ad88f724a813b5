!> Solves x(w) = X inside a bracket of w, a bundle of brackets at a time.
!>
!> In a uniform elliptical medium x is proportional to the tangent (1 - w) / w. So each step fits
!> (a + b w) / (1 + c w) to the last three offsets, and goes to where that meets X. The form also
!> holds near either kind of grazing, and it needs no derivative. A step that leaves the bracket
!> gives way to bisection.
module pyanray_vti_roots
   use pyanray_kinds, only: wp, lanes, any_lane
   use pyanray_vti_arrivals, only: arrival_list, arrival, offer, offer_branch
   use pyanray_vti_integrals, only: integrate, find_creeps
   use pyanray_vti_branches, only: ray_branch, bundle, ray_parameter, load_bundle, set_slowness
   use pyanray_vti_sublayers, only: sublayer
   implicit none
   private
   public :: enqueue, solve_queue, converge

   !> Relative, in offset and in w. Time is stationary, so its error is the square of this, and
   !> the w that is returned is one step further on.
   real(wp), parameter :: tolerance = 2.0e-7_wp
   integer, parameter :: max_steps = 200
   integer, parameter :: steps_before_bisection = 12 !< steps, after which every other one bisects

   !> A bracket in each lane.
   type, public :: brackets
      real(wp) :: target(lanes) !< offset; negative for a slowness that points away from the receiver
      real(wp) :: low(lanes), high(lanes), guess(lanes) !< values of w
      real(wp) :: low_miss(lanes), high_miss(lanes) !< offset minus target
   end type brackets

   !> Brackets that turn up one at a time wait here for a full bundle.
   type, public :: root_queue
      integer :: count = 0
      type(ray_branch) :: branch(lanes)
      type(brackets) :: range
   end type root_queue

contains

   pure subroutine enqueue(queue, sublayers, arrivals, branch, target, w, miss)
      type(root_queue), intent(inout) :: queue
      type(sublayer), intent(in), contiguous :: sublayers(:)
      type(arrival_list), intent(inout) :: arrivals
      type(ray_branch), intent(in) :: branch
      real(wp), intent(in) :: target
      real(wp), intent(in) :: w(2), miss(2) !< at the bracket's ends, in rising w
      real(wp) :: share

      share = 0
      if (miss(1) /= miss(2)) share = min(max(miss(1)/(miss(1) - miss(2)), 0.02_wp), 0.98_wp)
      queue%count = queue%count + 1
      queue%branch(queue%count) = branch
      ! The later lanes repeat it, in case no other comes.
      queue%range%target(queue%count:) = target
      queue%range%low(queue%count:) = w(1)
      queue%range%high(queue%count:) = w(2)
      queue%range%guess(queue%count:) = w(1) + share*(w(2) - w(1))
      queue%range%low_miss(queue%count:) = miss(1)
      queue%range%high_miss(queue%count:) = miss(2)
      if (queue%count == lanes) call solve_queue(queue, sublayers, arrivals)
   end subroutine enqueue

   !> Solves whatever waits, and offers the rays to the arrival list.
   pure subroutine solve_queue(queue, sublayers, arrivals)
      type(root_queue), intent(inout) :: queue
      type(sublayer), intent(in), contiguous :: sublayers(:)
      type(arrival_list), intent(inout) :: arrivals
      type(bundle) :: b
      real(wp) :: w(lanes), time(lanes)
      integer :: lane

      if (queue%count == 0) return
      call load_bundle(b, queue%branch(:queue%count))
      call converge(sublayers, b, queue%range, w, time)
      do lane = 1, queue%count
         if (b%creep_sublayer(lane) > 0) cycle
         call offer_branch(arrivals, queue%branch(lane), time(lane), w(lane), &
                           merge(-1, 1, queue%range%target(lane) < 0), 0.0_wp, queue%branch(lane)%depth(1))
      end do
      if (any(b%creep_sublayer > 0)) call offer_creeps(queue, sublayers, b, w, time, arrivals)
      queue%count = 0
   end subroutine solve_queue

   !> Offers each path that creeps as a head-wave leg along the depth where it was found to turn.
   pure subroutine offer_creeps(queue, sublayers, b, w, time, arrivals)
      type(root_queue), intent(in) :: queue
      type(sublayer), intent(in), contiguous :: sublayers(:)
      type(bundle), intent(in) :: b
      real(wp), intent(in) :: w(lanes), time(lanes)
      type(arrival_list), intent(inout) :: arrivals
      type(ray_parameter) :: slowness
      real(wp) :: delay(lanes), offset(lanes), depth(lanes), head_leg(lanes)
      integer :: lane

      call set_slowness(b, w, slowness)
      call integrate(sublayers, b, slowness, delay, offset)
      call find_creeps(sublayers, b, slowness, depth, head_leg)
      ! Near a maximum of speed the length is ill-conditioned, so it takes up the miss.
      head_leg = max(head_leg + (queue%range%target - offset), 0.0_wp)
      do lane = 1, queue%count
         if (b%creep_sublayer(lane) == 0 .or. queue%range%target(lane) < 0) cycle
         associate (branch => queue%branch(lane))
            call offer(arrivals, branch%pair, &
                       arrival(time(lane), 0.0_wp, 1/slowness%p2(lane), depth(lane), head_leg(lane), &
                               branch%turn_sublayer, branch%kind))
         end associate
      end do
   end subroutine offer_creeps

   !> A lane that has converged keeps its state, so extra steps for its neighbours change nothing.
   pure subroutine converge(sublayers, b, range, root, time)
      type(sublayer), intent(in), contiguous :: sublayers(:)
      type(bundle), intent(in) :: b
      type(brackets), intent(in) :: range
      real(wp), intent(out) :: root(lanes), time(lanes)
      type(ray_parameter) :: slowness
      real(wp) :: target(lanes), near_enough(lanes), low(lanes), high(lanes), low_sign(lanes)
      real(wp) :: w(lanes), w1(lanes), w2(lanes), miss(lanes), miss1(lanes), miss2(lanes)
      real(wp) :: delay(lanes), offset(lanes), below(lanes), next(lanes), halfway(lanes)
      real(wp) :: open(lanes) ! 1 until a lane has converged
      integer :: step

      target = range%target
      near_enough = tolerance*(abs(target) + abs(b%depth(:, b%n_legs) - b%depth(:, 0)))
      low = range%low
      high = range%high
      low_sign = sign(1.0_wp, range%low_miss - range%high_miss)
      w = range%guess
      w1 = high
      w2 = low
      miss1 = range%high_miss
      miss2 = range%low_miss
      do step = 1, max_steps
         call set_slowness(b, w, slowness)
         call integrate(sublayers, b, slowness, delay, offset)
         miss = offset - target
         low = merge(w, low, miss*low_sign > 0)
         high = merge(high, w, miss*low_sign > 0)

         below = (w - w2)*miss2*(miss - miss1) - (w - w1)*miss1*(miss - miss2)
         next = w - (w - w1)*(w - w2)*miss*(miss2 - miss1)/merge(below, 1.0_wp, below /= 0)
         root = merge(next, w, next >= low .and. next <= high)
         open = merge(1.0_wp, 0.0_wp, abs(miss) > near_enough .or. abs(next - w) > tolerance*w)
         open = merge(open, 0.0_wp, high - low > 4*epsilon(w)*high)
         if (.not. any_lane(open) .or. step == max_steps) exit

         ! Toward grazing the root may be many decades away.
         halfway = merge((low + high)/2, high/16, 256*low > high)
         if (step > steps_before_bisection .and. mod(step, 2) == 0) next = halfway
         next = merge(next, halfway, next > low .and. next < high)
         w2 = merge(w1, w2, open > 0)
         w1 = merge(w, w1, open > 0)
         w = merge(next, w, open > 0)
         miss2 = merge(miss1, miss2, open > 0)
         miss1 = merge(miss, miss1, open > 0)
      end do
      time = slowness%p*target + delay
   end subroutine converge

end module pyanray_vti_roots
