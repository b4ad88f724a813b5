!> Finds the ray with the wanted offset inside a bracket of w, a bundle of brackets at a time.
!>
!> Each step fits (a + b w) / (1 + c w) to the last three offsets. That form is exact in a
!> uniform elliptical medium and near either kind of grazing, and it needs no derivative.
module pyanray_roots
   use pyanray_kinds, only: wp, lanes
   use pyanray_arrivals, only: arrival_book, offer
   use pyanray_integrals, only: integrate
   use pyanray_routes, only: route, bundle, ray_aim, load_bundle, aim_rays
   use pyanray_slabs, only: slab
   implicit none
   private
   public :: enqueue, solve_queue

   !> Relative, in offset and in w. Time is stationary, so its error is the square of this, and
   !> the w that is returned is one step further on.
   real(wp), parameter :: tolerance = 2.0e-7_wp
   integer, parameter :: max_steps = 200
   integer, parameter :: patience = 12 !< steps, after which every other one bisects

   type, public :: bracket
      real(wp) :: target !< offset; negative for a slowness that points away from the receiver
      real(wp) :: w(2), miss(2) !< the ends, in rising w, and offset minus target at each
      real(wp) :: guess
   end type bracket

   type, public :: root_queue
      integer :: count = 0
      type(route) :: way(lanes)
      type(bracket) :: range(lanes)
   end type root_queue

contains

   pure subroutine enqueue(queue, slabs, book, way, range)
      type(root_queue), intent(inout) :: queue
      type(slab), intent(in), contiguous :: slabs(:)
      type(arrival_book), intent(inout) :: book
      type(route), intent(in) :: way
      type(bracket), intent(in) :: range

      queue%count = queue%count + 1
      queue%way(queue%count) = way
      queue%range(queue%count) = range
      if (queue%count == lanes) call solve_queue(queue, slabs, book)
   end subroutine enqueue

   !> Solves whatever waits, and offers the rays to the book.
   pure subroutine solve_queue(queue, slabs, book)
      type(root_queue), intent(inout) :: queue
      type(slab), intent(in), contiguous :: slabs(:)
      type(arrival_book), intent(inout) :: book
      type(bundle) :: b
      real(wp) :: w(lanes), time(lanes)
      integer :: lane

      if (queue%count == 0) return
      queue%range(queue%count + 1:) = queue%range(queue%count)
      call load_bundle(b, queue%way(:queue%count))
      call converge(slabs, b, queue%range, w, time)
      do lane = 1, queue%count
         call offer(book, queue%way(lane), time(lane), w(lane), &
                    merge(-1.0_wp, 1.0_wp, queue%range(lane)%target < 0), 0.0_wp)
      end do
      queue%count = 0
   end subroutine solve_queue

   !> A lane that has converged keeps its state, so extra steps for its neighbours change nothing.
   pure subroutine converge(slabs, b, range, root, time)
      type(slab), intent(in), contiguous :: slabs(:)
      type(bundle), intent(in) :: b
      type(bracket), intent(in) :: range(lanes)
      real(wp), intent(out) :: root(lanes), time(lanes)
      type(ray_aim) :: aim
      real(wp) :: target(lanes), near_enough(lanes), low(lanes), high(lanes), low_sign(lanes)
      real(wp) :: w(lanes), w1(lanes), w2(lanes), miss(lanes), miss1(lanes), miss2(lanes)
      real(wp) :: delay(lanes), offset(lanes), below(lanes), next(lanes), halfway(lanes)
      real(wp) :: open(lanes) ! 1 until a lane has converged
      integer :: step

      target = range%target
      near_enough = tolerance*(abs(target) + abs(b%depth(:, b%n_legs) - b%depth(:, 0)))
      low = range%w(1)
      high = range%w(2)
      low_sign = sign(1.0_wp, range%miss(1) - range%miss(2))
      w = range%guess
      w1 = high
      w2 = low
      miss1 = range%miss(2)
      miss2 = range%miss(1)
      do step = 1, max_steps
         call aim_rays(b, w, aim)
         call integrate(slabs, b, aim, delay, offset)
         miss = offset - target
         low = merge(w, low, miss*low_sign > 0)
         high = merge(high, w, miss*low_sign > 0)

         below = (w - w2)*miss2*(miss - miss1) - (w - w1)*miss1*(miss - miss2)
         next = w - (w - w1)*(w - w2)*miss*(miss2 - miss1)/merge(below, 1.0_wp, below /= 0)
         root = merge(next, w, next >= low .and. next <= high)
         open = merge(1.0_wp, 0.0_wp, abs(miss) > near_enough .or. abs(next - w) > tolerance*w)
         open = merge(open, 0.0_wp, high - low > 4*epsilon(w)*high)
         if (count(open > 0) == 0 .or. step == max_steps) exit

         ! Toward grazing the root may be many decades away.
         halfway = merge((low + high)/2, high/16, 256*low > high)
         if (step > patience .and. mod(step, 2) == 0) next = halfway
         next = merge(next, halfway, next > low .and. next < high)
         w2 = merge(w1, w2, open > 0)
         w1 = merge(w, w1, open > 0)
         w = merge(next, w, open > 0)
         miss2 = merge(miss1, miss2, open > 0)
         miss1 = merge(miss, miss1, open > 0)
      end do
      time = aim%p*target + delay
   end subroutine converge

end module pyanray_roots
