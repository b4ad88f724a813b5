!> The stationary points of a course's time: its maxima by climbing, and the others by Newton.
module pyanray_solvers
   use pyanray_kinds, only: wp
   use pyanray_codes, only: wave_p, wave_s2
   use pyanray_courses, only: course, move_to, settle
   use pyanray_sheets, only: sharpest
   use pyanray_steps, only: step, step_upward, newton_step
   use pyanray_strata, only: stack
   implicit none
   private
   public :: climb, climb_frozen, climb_nearby, find_stationary, find_valley

   ! How a search ended.
   integer, parameter, public :: solved = 0
   integer, parameter, public :: stalled = 1 !< at a kink, a little short of the top
   integer, parameter, public :: wavering = 2 !< between two S waves, of which neither fits the name
   integer, parameter, public :: given_up = 3 !< too late, or bound for a known ray, or lost

   type, public :: solution
      integer :: outcome = given_up
      real(wp) :: p(2) = 0, time = 0
      real(wp) :: glide = 0 !< the distance run along one depth ...
      integer :: glider = 0 !< ... of this crossing
      integer :: known = 0 !< the known ray that it was plainly bound for
      logical :: is_conical = .false. !< on the flat lid of the wavefront that a conical point makes
   end type solution

   ! The last step may gain this much of the time, and make up this much of the distance.
   real(wp), parameter :: small_gain = 2.0e-9_wp, small_miss = 1.5e-4_wp
   integer, parameter :: max_switches = 4

contains

   !> Climbs to a maximum. Where the top is a conical point or a sharp ridge of the faster S sheet,
   !> that is first rounded off, and then sharpened by stages.
   pure subroutine climb(s, start, too_late, c, top)
      type(stack), intent(in) :: s
      real(wp), intent(in) :: start(2)
      real(wp), intent(in) :: too_late !< s; the time only grows, so beyond this it gives up
      type(course), intent(inout) :: c
      type(solution), intent(out) :: top
      real(wp) :: p(2), before(2)
      logical :: may_kink, found
      integer :: k

      may_kink = .false.
      do k = 1, merge(0, c%count, s%wave == wave_p .or. s%wave == wave_s2)
         may_kink = may_kink .or. .not. s%strata(c%crossings(k)%stratum)%faces(1)%is_vti
      end do
      call move_to(s, start, c, found)
      if (found) call ascend(s, too_late, merge(12, 80, may_kink), c, top)
      if (top%outcome /= stalled .or. .not. may_kink) return

      p = top%p
      do k = 2, 8
         c%rounding = max(10.0_wp**(-k), sharpest)
         before = top%p
         call move_to(s, p, c, found)
         if (found) call ascend(s, too_late, 40, c, top)
         if (top%outcome == given_up) exit
         p = top%p + merge(0.1_wp, 0.0_wp, k > 2)*(top%p - before)
      end do
      c%rounding = sharpest
      top%is_conical = any(c%crossings(:c%count)%tight%blend > 1.0e-4_wp)
   end subroutine climb

   !> With the S waves that the course was last evaluated with, whether or not they fit the name.
   pure subroutine climb_frozen(s, start, too_late, c, top)
      type(stack), intent(in) :: s
      real(wp), intent(in) :: start(2), too_late
      type(course), intent(inout) :: c
      type(solution), intent(out) :: top

      c%is_frozen = .true.
      call climb(s, start, too_late, c, top)
      c%is_frozen = .false.
   end subroutine climb_frozen

   !> From where the course was last evaluated, on those same sheets, to a ray that is not yet known.
   pure subroutine climb_nearby(s, known, c, top)
      type(stack), intent(in) :: s
      real(wp), intent(in) :: known(:, :) !< slownesses
      type(course), intent(inout) :: c
      type(solution), intent(out) :: top

      c%is_frozen = .true.
      call ascend(s, huge(1.0_wp), 25, c, top, known)
      c%is_frozen = .false.
      if (top%outcome /= solved) top%outcome = given_up
   end subroutine climb_nearby

   !> From where the course was last evaluated. A step that loses time is shortened.
   pure subroutine ascend(s, too_late, max_steps, c, top, known)
      type(stack), intent(in) :: s
      real(wp), intent(in) :: too_late
      integer, intent(in) :: max_steps
      type(course), intent(inout) :: c
      type(solution), intent(out) :: top
      real(wp), intent(in), optional :: known(:, :)
      type(step) :: next, last
      real(wp) :: p(2), from_q2, length, reach2
      logical :: found
      integer :: iteration, switches

      reach2 = 0.1_wp*s%strata(c%crossings(1)%stratum)%least2
      switches = 0
      length = 1
      from_q2 = 0
      do iteration = 1, max_steps
         next = step_upward(s, c)
         if (iteration > 1 .and. c%has_switched) switches = switches + 1
         if (iteration == 1 .or. c%has_switched .or. c%time(1) >= top%time*(1 - 1.0e-13_wp) &
             .or. next%miss <= 0.5_wp*last%miss) then
            top = solution(stalled, c%p, c%time(1), next%glide, next%limiting)
            if (top%time > too_late) top%outcome = given_up
            if (switches >= max_switches) top%outcome = wavering
            if (present(known)) then
               if (iteration == 1) top%known = leads_to(known, c%p, next%change)
               if (c%mixing > 0.9_wp .or. leads_to(known, c%p, next%change) > 0) top%outcome = given_up
            end if
            if (top%outcome /= stalled) return
            if (abs(next%gain) <= small_gain*top%time .and. next%miss <= small_miss*c%span) then
               top = solution(solved, c%p + next%change, c%time(1) + next%gain, next%glide, next%limiting)
               if (next%limiting > 0) call settle(s, c, next%limiting, next%goal, top%p)
               return
            end if
            last = next
            c%crossings(:c%count)%fallback = 0.1_wp*max(c%crossings(:c%count)%tight%q2(1), 0.0_wp)
            if (next%limiting > 0) then
               from_q2 = c%crossings(next%limiting)%tight%q2(1)
               c%crossings(next%limiting)%fallback = min(c%crossings(next%limiting)%fallback, next%goal)
            end if
            length = min(4*length, 1.0_wp)
            if (sum(next%change**2) > reach2) length = min(length, sqrt(reach2/sum(next%change**2)))
         else
            length = 0.3_wp*length
            if (length*abs(last%gain) < 1.0e-14_wp*top%time) exit
         end if

         p = top%p + length*last%change
         if (last%limiting > 0) call settle(s, c, last%limiting, from_q2 + length*(last%goal - from_q2), p)
         call move_to(s, p, c, found, falls_back=.true.)
         if (.not. found) exit
      end do
      call move_to(s, top%p, c, found)
   end subroutine ascend

   !> The known slowness that a step lands much nearer than it began, or 0.
   pure integer function leads_to(known, p, change) result(k)
      real(wp), intent(in) :: known(:, :), p(2), change(2)

      do k = size(known, 2), 1, -1
         if (sum((p + change - known(:, k))**2) <= 0.02_wp*sum(change**2) + 1.0e-14_wp*sum(p**2)) return
      end do
   end function leads_to

   !> Newton's method for a stationary point of any kind, on the sheets that are named at the start.
   pure subroutine find_stationary(s, start, reach, known, c, ray)
      type(stack), intent(in) :: s
      real(wp), intent(in) :: start(2)
      real(wp), intent(in) :: reach !< how far from it the answer may be
      real(wp), intent(in) :: known(:, :) !< slownesses that need not be found again
      type(course), intent(inout) :: c
      type(solution), intent(out) :: ray
      type(step) :: next, last
      real(wp) :: from(2)
      logical :: found
      integer :: iteration, setbacks

      call move_to(s, start, c, found)
      c%is_frozen = .true.
      last%miss = huge(1.0_wp)
      setbacks = 0
      do iteration = 1, 30
         if (.not. found .or. sum((c%p - start)**2) > (2*reach)**2 .or. setbacks > 4) exit
         next = newton_step(c%time(2:3), c%time(4:6))
         if (next%miss >= last%miss) then
            last%change = 0.3_wp*last%change
            setbacks = setbacks + 1
         else if (abs(next%gain) <= small_gain*c%time(1) .and. next%miss <= 0.03_wp*small_miss*c%span) then
            ray = solution(solved, c%p + next%change, c%time(1) + next%gain)
            exit
         else
            ray%known = leads_to(known, c%p, next%change)
            if (ray%known > 0) exit
            last = next
            from = c%p
            if (sum(last%change**2) > reach**2/4) last%change = last%change*reach/(2*sqrt(sum(last%change**2)))
         end if
         call move_to(s, from + last%change, c, found)
      end do
      c%is_frozen = .false.
   end subroutine find_stationary

   !> The lowest time on a line that falls from one end and rises to the other, however sharply.
   pure subroutine find_valley(s, ends, gradients, c, lowest, found)
      type(stack), intent(in) :: s
      real(wp), intent(in) :: ends(2, 2), gradients(2, 2) !< of the time, at each end
      type(course), intent(inout) :: c
      real(wp), intent(out) :: lowest(2)
      logical, intent(out) :: found
      real(wp) :: line(2), bracket(2), slopes(2), slope
      integer :: iteration

      line = ends(:, 2) - ends(:, 1)
      slopes = matmul(line, gradients)
      bracket = [0, 1]
      found = slopes(1) < 0 .and. slopes(2) > 0
      do iteration = 1, merge(8, 0, found)
         lowest = ends(:, 1) + sum(bracket)/2*line
         call move_to(s, lowest, c, found)
         slope = dot_product(line, c%time(2:3))
         if (.not. found .or. abs(slope) < 0.1_wp*minval(abs(slopes))) return
         bracket(merge(1, 2, slope < 0)) = sum(bracket)/2
      end do
   end subroutine find_valley

end module pyanray_solvers
