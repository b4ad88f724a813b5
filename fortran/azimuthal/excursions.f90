!> Arrivals that go beyond the two points and come back: head waves, turning rays, and the paths
!> that creep along the fastest depth of a shadow.
!>
!> For each depth, the course that reaches it has one maximum of time. That path glides along the
!> depth, or else falls short of grazing and is a reflection. Between the two lies a turning ray.
module pyanray_excursions
   use pyanray_kinds, only: wp
   use pyanray_codes, only: select_all, select_direct, kind_head, kind_turning, kind_diffracted
   use pyanray_courses, only: course, extend_course, move_to, upward, downward, tightness
   use pyanray_crossings, only: crossing, find_tightest, grazes
   use pyanray_ledger, only: ledger, enter, time_to_beat
   use pyanray_sheets, only: sheet_point, by_name
   use pyanray_solvers, only: solution, climb, climb_frozen, solved, wavering, given_up
   use pyanray_strata, only: stack, sheet_at, grazing_slowness2
   implicit none
   private
   public :: find_excursions

   !> One stratum, as it is entered from one side.
   type :: approach
      integer :: direction, stratum
      real(wp) :: entry, exit !< depths
   end type approach

   !> The path to one depth in it.
   type :: sounding
      real(wp) :: reach = 0 !< the root of the fraction of the way through, in which offsets are nearly linear
      type(solution) :: path
      real(wp) :: spare = 0 !< the distance that it glides, or minus about what it lacks to
   end type sounding

contains

   pure subroutine find_excursions(s, main, c, book)
      type(stack), intent(in) :: s
      real(wp), intent(in) :: main(2) !< the direct ray's slowness
      type(course), intent(inout) :: c
      type(ledger), intent(inout) :: book
      type(approach) :: way
      logical :: is_in_time
      integer :: direction, k

      if (all(c%offset == 0)) return
      do direction = upward, downward, 2
         do k = c%crossings(merge(c%n_direct, 1, direction == downward))%stratum, &
            merge(size(s%strata), 1, direction == downward), direction
            associate (here => s%strata(k))
               if (here%is_barred) exit
               way = approach(direction, k, max(here%top, c%ends(2)), here%bottom)
               if (direction == upward) way = approach(direction, k, min(here%bottom, c%ends(1)), here%top)
               if (way%entry == way%exit) cycle
               if (here%uniform .and. is_crossed(c, k)) cycle
               call test_in_time(s, way, time_to_beat(book), main, c, is_in_time)
               if (is_in_time) call explore(s, way, c, book)
            end associate
         end do
      end do
      c%count = c%n_direct
   end subroutine find_excursions

   pure logical function is_crossed(c, k)
      type(course), intent(in) :: c
      integer, intent(in) :: k

      is_crossed = k >= c%crossings(1)%stratum .and. k <= c%crossings(c%n_direct)%stratum
   end function is_crossed

   !> The time at any slowness that passes a whole stratum is a lower bound for every path into it.
   pure subroutine test_in_time(s, way, too_late, probe, c, is_in_time)
      type(stack), intent(in) :: s
      type(approach), intent(in) :: way
      real(wp), intent(in) :: too_late
      real(wp), intent(in) :: probe(2) !< the direct ray's slowness, at which no course is shorter
      type(course), intent(inout) :: c
      logical, intent(out) :: is_in_time
      logical :: found

      is_in_time = .true.
      if (too_late == huge(too_late)) return
      associate (least2 => s%strata(way%stratum)%least2)
         is_in_time = sum(probe**2) > least2
         if (.not. is_in_time) return
         call extend_course(s, way%direction, way%stratum, way%entry, c)
         call move_to(s, probe*sqrt(least2/sum(probe**2)), c, found)
      end associate
      if (found) is_in_time = c%time(1) < too_late
   end subroutine test_in_time

   pure subroutine explore(s, whole, c, book)
      type(stack), intent(in) :: s
      type(approach), intent(in) :: whole
      type(course), intent(inout) :: c
      type(ledger), intent(inout) :: book
      type(approach) :: way
      type(sounding) :: last, next
      integer :: i, n

      way = whole
      way%exit = fastest_depth(s, whole, c)
      if (way%exit == way%entry .and. (is_crossed(c, way%stratum) .or. book%selection == select_direct)) return
      call sound(s, way, 0.0_wp, c%toward*sqrt(s%strata(way%stratum)%most2), &
                 merge(time_to_beat(book), huge(1.0_wp), way%exit == way%entry), c, last)
      ! Where the speed rises away from the face, turning rays take the head wave's place.
      if (last%spare > 0 .and. .not. is_crossed(c, way%stratum)) then
         if (.not. speeds_up(s, whole, c)) call enter(c, last%path, kind_head, way%direction, book)
      end if
      if (way%exit == way%entry) return

      ! A ray that all but grazes the face already may turn within a very short way.
      n = merge(10, 4, book%selection == select_all)
      do i = merge(-2, 1, last%spare <= 0 .and. tightness(s, c%crossings(c%count)) < 0.01_wp), n
         call sound(s, way, merge(real(i, wp), 5.0_wp**(i - 1), i > 0)/n, last%path%p, huge(1.0_wp), c, next)
         if (i == n .and. next%spare > 0) call enter(c, next%path, kind_diffracted, way%direction, book)
         ! A ray whose offset shrinks as it dives deeper is never the first.
         if (last%spare > 0 .neqv. next%spare > 0) then
            if (last%spare > 0 .or. book%selection == select_all) call find_turning(s, way, last, next, c, book)
         end if
         last = next
      end do
   end subroutine explore

   !> Toward the receiver. No ray turns beyond it.
   pure real(wp) function fastest_depth(s, way, c) result(depth)
      type(stack), intent(in) :: s
      type(approach), intent(in) :: way
      type(course), intent(in) :: c
      type(crossing) :: x
      type(sheet_point) :: ends(2)

      depth = way%entry
      if (s%strata(way%stratum)%uniform) return
      x%stratum = way%stratum
      x%depths = [min(way%entry, way%exit), max(way%entry, way%exit)]
      call find_tightest(s, by_name, c%toward*sqrt(grazing_slowness2(s%strata(way%stratum), c%toward)), &
                         c%rounding, x, ends)
      if (x%rise > 0.1_wp*grazes*s%strata(way%stratum)%vertical2) depth = x%tight_depth
   end function fastest_depth

   pure logical function speeds_up(s, way, c)
      type(stack), intent(in) :: s
      type(approach), intent(in) :: way
      type(course), intent(in) :: c
      type(sheet_point) :: inside

      associate (here => s%strata(way%stratum), face => c%crossings(c%count)%tight)
         speeds_up = .not. here%uniform
         if (here%uniform) return
         call sheet_at(here, way%entry + 1.0e-3_wp*(way%exit - way%entry), s%wave, face%choice, c%p, c%rounding, inside)
         speeds_up = inside%q2(1) < face%q2(1) - 1.0e-2_wp*grazes*here%vertical2
      end associate
   end function speeds_up

   pure subroutine sound(s, way, reach, start, too_late, c, result)
      type(stack), intent(in) :: s
      type(approach), intent(in) :: way
      real(wp), intent(in) :: reach, start(2), too_late
      type(course), intent(inout) :: c
      type(sounding), intent(out) :: result
      real(wp) :: depth, q

      depth = merge(way%exit, way%entry + reach**2*(way%exit - way%entry), reach == 1)
      call extend_course(s, way%direction, way%stratum, depth, c)
      call climb(s, start, too_late, c, result%path)
      if (result%path%outcome == wavering) call climb_frozen(s, (result%path%p), too_late, c, result%path)
      result%reach = reach
      result%spare = -c%span
      if (result%path%outcome == given_up) result%path%p = start
      if (result%path%outcome == given_up) return
      associate (x => c%crossings(c%count))
         if (result%path%glide > 0 .and. tightness(s, x) < 1.0e2_wp*grazes) then
            result%spare = result%path%glide
         else if (x%tight_depth == depth .and. x%rise > 0) then
            q = sqrt(max(x%tight%q2(1), 0.0_wp))
            result%spare = -min(2*(x%depths(2) - x%depths(1))*q*sqrt(sum(x%tight%q2(2:3)**2))/x%rise, 10*c%span)
         end if
      end associate
   end subroutine sound

   !> By false position, in the Illinois form. Where the glide jumps and does not vanish, as at a
   !> maximum of speed, the path creeps.
   pure subroutine find_turning(s, way, one, other, c, book)
      type(stack), intent(in) :: s
      type(approach), intent(in) :: way
      type(sounding), intent(in) :: one, other
      type(course), intent(inout) :: c
      type(ledger), intent(inout) :: book
      type(sounding) :: ends(2), trial
      real(wp) :: spare(2), reach
      integer :: iteration, side, last_side

      ends = merge([one, other], [other, one], one%spare > 0) ! the first glides
      spare = ends%spare
      last_side = 0
      do iteration = 1, 60
         reach = (ends(1)%reach*spare(2) - ends(2)%reach*spare(1))/(spare(2) - spare(1))
         if (iteration > 8 .and. mod(iteration, 2) == 0) reach = sum(ends%reach)/2
         call sound(s, way, reach, ends(1)%path%p, huge(1.0_wp), c, trial)
         if (abs(trial%spare) < 1.0e-6_wp*c%span .and. trial%path%outcome == solved) then
            call enter(c, trial%path, kind_turning, way%direction, book)
            return
         end if
         side = merge(1, 2, trial%spare > 0)
         if (side == last_side) spare(3 - side) = spare(3 - side)/2
         last_side = side
         ends(side) = trial
         spare(side) = trial%spare
         if (abs(ends(1)%reach - ends(2)%reach) < 1.0e-9_wp) exit
      end do
      call sound(s, way, ends(1)%reach, ends(1)%path%p, huge(1.0_wp), c, trial)
      if (trial%spare <= 0) return
      call enter(c, trial%path, merge(kind_turning, kind_diffracted, trial%spare < 1.0e-3_wp*c%span), &
                 way%direction, book)
   end subroutine find_turning

end module pyanray_excursions
