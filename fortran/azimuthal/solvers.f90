!> The stationary points of a branch's time T(p), each of which is a ray.
!>
!> Where every sheet is convex T is concave, so its one maximum is found by going uphill, with the
!> steps of steps.f90 and a line search. Saddles, which are the middle rays of triplications, are
!> found by Newton's method from nearby.
module pyanray_az_solvers
   use pyanray_kinds, only: wp
   use pyanray_codes, only: wave_p, wave_s2
   use pyanray_az_branches, only: ray_branch, move_to, settle
   use pyanray_az_lane_steps, only: small_gain, small_miss
   use pyanray_az_sheets, only: sharpest, has_axis
   use pyanray_az_steps, only: step, step_upward, step_to_stationary
   use pyanray_az_sublayers, only: stack
   implicit none
   private
   public :: maximise, maximise_frozen, maximise_nearby, find_stationary

   ! How a search ended.
   integer, parameter, public :: solved = 0
   integer, parameter, public :: stalled = 1 !< at a kink, a little short of the top
   integer, parameter, public :: wavering = 2 !< between two S waves, of which neither fits the name
   integer, parameter, public :: given_up = 3 !< too late, or bound for a known ray, or lost

   type, public :: solution
      integer :: outcome = given_up
      real(wp) :: p(2) = 0, time = 0
      real(wp) :: head_leg = 0 !< the distance run along one depth ...
      integer :: head_crossing = 0 !< ... of this crossing
      integer :: known = 0 !< the known ray that it was plainly bound for
      logical :: is_conical = .false. !< on the flat lid of the wavefront that a conical point makes
   end type solution

   integer, parameter :: max_switches = 4

contains

   !> Goes uphill to a maximum. Where the top is a conical point or a sharp ridge of the faster S sheet,
   !> that is first rounded off, and then sharpened by stages.
   pure subroutine maximise(s, start, too_late, b, top)
      type(stack), intent(in) :: s
      real(wp), intent(in) :: start(2)
      real(wp), intent(in) :: too_late !< s; the time only grows, so beyond this it gives up
      type(ray_branch), intent(inout) :: b
      type(solution), intent(out) :: top
      real(wp) :: p(2), before(2)
      logical :: may_kink, found
      integer :: k

      may_kink = .false.
      do k = 1, merge(0, b%count, s%wave == wave_p .or. s%wave == wave_s2)
         may_kink = may_kink .or. .not. has_axis(s%sublayers(b%crossings(k)%sublayer)%faces(1))
      end do
      call move_to(s, start, b, found)
      if (found) call ascend(s, too_late, merge(12, 80, may_kink), b, top)
      if (top%outcome /= stalled .or. .not. may_kink) return

      p = top%p
      do k = 2, 8
         b%rounding = max(10.0_wp**(-k), sharpest)
         before = top%p
         call move_to(s, p, b, found)
         if (found) call ascend(s, too_late, 40, b, top)
         if (top%outcome == given_up) exit
         p = top%p + merge(0.1_wp, 0.0_wp, k > 2)*(top%p - before)
      end do
      b%rounding = sharpest
      top%is_conical = any(b%crossings(:b%count)%tight%blend(1) > 1.0e-4_wp)
   end subroutine maximise

   !> With the S waves that the branch was last evaluated with, whether or not they fit the name.
   pure subroutine maximise_frozen(s, start, too_late, b, top)
      type(stack), intent(in) :: s
      real(wp), intent(in) :: start(2), too_late
      type(ray_branch), intent(inout) :: b
      type(solution), intent(out) :: top

      b%is_frozen = .true.
      call maximise(s, start, too_late, b, top)
      b%is_frozen = .false.
   end subroutine maximise_frozen

   !> From where the branch was last evaluated, on those same sheets, to a ray that is not yet known.
   pure subroutine maximise_nearby(s, known, b, top)
      type(stack), intent(in) :: s
      real(wp), intent(in) :: known(:, :) !< slownesses
      type(ray_branch), intent(inout) :: b
      type(solution), intent(out) :: top

      b%is_frozen = .true.
      call ascend(s, huge(1.0_wp), 40, b, top, known)
      b%is_frozen = .false.
      if (top%outcome /= solved) top%outcome = given_up
   end subroutine maximise_nearby

   !> From where the branch was last evaluated. A step that loses time is shortened.
   pure subroutine ascend(s, too_late, max_steps, b, top, known)
      type(stack), intent(in) :: s
      real(wp), intent(in) :: too_late
      integer, intent(in) :: max_steps
      type(ray_branch), intent(inout) :: b
      type(solution), intent(out) :: top
      real(wp), intent(in), optional :: known(:, :)
      type(step) :: next, last
      real(wp) :: p(2), from_q2, length, reach2
      logical :: found
      integer :: iteration, switches

      reach2 = 0.1_wp*s%sublayers(b%crossings(1)%sublayer)%least2
      switches = 0
      length = 1
      from_q2 = 0
      do iteration = 1, max_steps
         next = step_upward(s, b)
         if (iteration > 1 .and. b%has_switched) switches = switches + 1
         if (iteration == 1 .or. b%has_switched .or. b%time(1) >= top%time*(1 - 1.0e-13_wp) &
             .or. next%miss <= 0.5_wp*last%miss) then
            top = solution(stalled, b%p, b%time(1), next%head_leg, next%limiting)
            if (top%time > too_late) top%outcome = given_up
            if (switches >= max_switches) top%outcome = wavering
            if (present(known)) then
               if (iteration == 1) top%known = leads_to(known, b%p, next%change)
               if (b%mixing > 0.95_wp .or. leads_to(known, b%p, next%change) > 0) top%outcome = given_up
            end if
            if (top%outcome /= stalled) return
            if (is_last(next, top%time, b%span, reach2)) then
               top = solution(solved, b%p + next%change, b%time(1) + next%gain, next%head_leg, next%limiting)
               if (next%limiting > 0) call settle(s, b, next%limiting, next%goal, top%p)
               return
            end if
            last = next
            b%crossings(:b%count)%fallback = 0.1_wp*max(b%crossings(:b%count)%tight%q2(1), 0.0_wp)
            if (next%limiting > 0) then
               from_q2 = b%crossings(next%limiting)%tight%q2(1)
               b%crossings(next%limiting)%fallback = min(b%crossings(next%limiting)%fallback, next%goal)
            end if
            length = min(4*length, 1.0_wp)
            if (sum(next%change**2) > reach2) length = min(length, sqrt(reach2/sum(next%change**2)))
         else
            length = 0.3_wp*length
            if (length*abs(last%gain) < 1.0e-14_wp*top%time) exit
         end if

         p = top%p + length*last%change
         if (last%limiting > 0) call settle(s, b, last%limiting, from_q2 + length*(last%goal - from_q2), p)
         call move_to(s, p, b, found, falls_back=.true.)
         if (.not. found) exit
      end do
      call move_to(s, top%p, b, found)
   end subroutine ascend

   !> Near a caustic a step may gain little and still be long, and then the slowness is not yet found.
   pure logical function is_last(next, time, span, reach2)
      type(step), intent(in) :: next
      real(wp), intent(in) :: time, span, reach2

      is_last = abs(next%gain) <= small_gain*time .and. next%miss <= small_miss*span
      if (abs(next%gain) > 1.0e-15_wp*time) is_last = is_last .and. sum(next%change**2) <= small_miss**2*reach2
   end function is_last

   !> The known slowness that a step lands much nearer than it began, or 0.
   pure integer function leads_to(known, p, change) result(k)
      real(wp), intent(in) :: known(:, :), p(2), change(2)

      do k = size(known, 2), 1, -1
         if (sum((p + change - known(:, k))**2) <= 0.02_wp*sum(change**2) + 1.0e-14_wp*sum(p**2)) return
      end do
   end function leads_to

   !> Newton's method for a stationary point of any kind, from where the branch was last evaluated
   !> and on those same sheets.
   pure subroutine find_stationary(s, reach, known, b, ray)
      type(stack), intent(in) :: s
      real(wp), intent(in) :: reach !< how far from there the answer may be
      real(wp), intent(in) :: known(:, :) !< slownesses that need not be found again
      type(ray_branch), intent(inout) :: b
      type(solution), intent(out) :: ray
      type(step) :: next, last
      real(wp) :: start(2), from(2)
      logical :: found
      integer :: iteration, setbacks

      start = b%p
      from = start
      b%is_frozen = .true.
      last%miss = huge(1.0_wp)
      setbacks = 0
      do iteration = 1, 30
         next = step_to_stationary(s, b)
         if (next%miss >= last%miss) then
            last%change = 0.3_wp*last%change
            setbacks = setbacks + 1
         else if (abs(next%gain) <= small_gain*b%time(1) .and. next%miss <= 0.03_wp*small_miss*b%span) then
            ray = solution(solved, b%p + next%change, b%time(1) + next%gain)
            exit
         else
            ray%known = leads_to(known, b%p, next%change)
            if (ray%known > 0) exit
            last = next
            from = b%p
            if (sum(last%change**2) > reach**2/4) last%change = last%change*reach/(2*sqrt(sum(last%change**2)))
         end if
         if (sum((from + last%change - start)**2) > (1.5_wp*reach)**2 .or. setbacks > 4) exit
         call move_to(s, from + last%change, b, found)
         if (.not. found) exit
      end do
      b%is_frozen = .false.
   end subroutine find_stationary

end module pyanray_az_solvers
