!> Arrivals that go beyond the two points and come back: head waves, turning rays, and the paths
!> that creep along the fastest depth of a shadow.
!>
!> For each depth, the branch that reaches it has one maximum of time. That path has a leg along the
!> depth, or else falls short of grazing and is a reflection. Between the two lies a turning ray.
!> The first kind is a head wave where the depth is the face of a faster layer.
module pyanray_az_head_and_turning
   use pyanray_kinds, only: wp
   use pyanray_codes, only: wave_sv, wave_sh, select_all, select_direct, kind_head, kind_turning, kind_diffracted
   use pyanray_az_branches, only: ray_branch, extend_branch, move_to, upward, downward, tightness
   use pyanray_az_crossings, only: crossing, find_tightest, grazes
   use pyanray_az_arrivals, only: arrival_list, enter, time_to_beat
   use pyanray_az_sheets, only: sheet_point, by_name, sh_or_faster, sv_or_slower, has_axis
   use pyanray_az_solvers, only: solution, maximise, maximise_frozen, solved, wavering, given_up
   use pyanray_az_sublayers, only: stack, sheet_at, grazing_slowness2
   implicit none
   private
   public :: find_head_and_turning

   !> One sublayer, as it is entered from one side.
   type :: approach
      integer :: direction, sublayer
      real(wp) :: entry, exit !< depths
   end type approach

   !> The path to one depth in it.
   type :: dive
      real(wp) :: reach = 0 !< the root of the fraction of the way through, in which offsets are nearly linear
      type(solution) :: path
      real(wp) :: spare = 0 !< the distance that it runs along that depth, or minus about what it lacks to
   end type dive

contains

   pure subroutine find_head_and_turning(s, main, is_open, b, list)
      type(stack), intent(in) :: s
      real(wp), intent(in) :: main(2) !< the direct ray's slowness
      logical, intent(in) :: is_open(:) !< for each sublayer, whether it is still to be searched
      type(ray_branch), intent(inout) :: b
      type(arrival_list), intent(inout) :: list
      type(approach) :: way
      logical :: is_in_time
      integer :: direction, k

      if (all(b%offset == 0)) return
      do direction = upward, downward, 2
         do k = b%crossings(merge(b%n_direct, 1, direction == downward))%sublayer, &
            merge(size(s%sublayers), 1, direction == downward), direction
            associate (here => s%sublayers(k))
               if (here%blocks_shear) exit
               if (.not. is_open(k)) cycle
               way = approach(direction, k, max(here%top, b%ends(2)), here%bottom)
               if (direction == upward) way = approach(direction, k, min(here%bottom, b%ends(1)), here%top)
               if (way%entry == way%exit) cycle
               if (here%uniform .and. is_crossed(b, k)) cycle
               call test_in_time(s, way, time_to_beat(list), main, b, is_in_time)
               if (is_in_time) call search_sublayer(s, way, b, list)
            end associate
         end do
      end do
      b%count = b%n_direct
   end subroutine find_head_and_turning

   pure logical function is_crossed(b, k)
      type(ray_branch), intent(in) :: b
      integer, intent(in) :: k

      is_crossed = k >= b%crossings(1)%sublayer .and. k <= b%crossings(b%n_direct)%sublayer
   end function is_crossed

   !> The time at any slowness that passes a whole sublayer is a lower bound for every path into it.
   pure subroutine test_in_time(s, way, too_late, probe, b, is_in_time)
      type(stack), intent(in) :: s
      type(approach), intent(in) :: way
      real(wp), intent(in) :: too_late
      real(wp), intent(in) :: probe(2) !< the direct ray's slowness, at which no branch is shorter
      type(ray_branch), intent(inout) :: b
      logical, intent(out) :: is_in_time
      logical :: found

      is_in_time = .true.
      if (too_late == huge(too_late)) return
      associate (least2 => s%sublayers(way%sublayer)%least2)
         is_in_time = sum(probe**2) > least2
         if (.not. is_in_time) return
         call extend_branch(s, way%direction, way%sublayer, way%entry, b)
         call move_to(s, probe*sqrt(least2/sum(probe**2)), b, found)
      end associate
      if (found) is_in_time = b%time(1) < too_late
   end subroutine test_in_time

   pure subroutine search_sublayer(s, whole, b, list)
      type(stack), intent(in) :: s
      type(approach), intent(in) :: whole
      type(ray_branch), intent(inout) :: b
      type(arrival_list), intent(inout) :: list
      type(approach) :: way
      type(dive) :: last, next
      integer :: i, n

      way = whole
      way%exit = fastest_depth(s, whole, b)
      if (way%exit == way%entry .and. (is_crossed(b, way%sublayer) .or. list%selection == select_direct)) return
      call dive_to(s, way, 0.0_wp, b%toward*sqrt(s%sublayers(way%sublayer)%most2), &
                 merge(time_to_beat(list), huge(1.0_wp), way%exit == way%entry), b, last)
      if (last%spare <= 0 .and. last%path%outcome /= given_up) call try_each_sheet(s, way, b, last)
      ! Where the speed rises away from the face, turning rays take the head wave's place.
      if (last%spare > 0 .and. .not. is_crossed(b, way%sublayer)) then
         if (.not. speeds_up(s, whole, b)) call enter(b, last%path, kind_head, way%direction, list)
      end if
      if (way%exit == way%entry) return

      ! A ray that all but grazes the face already may turn within a very short way.
      n = merge(10, 4, list%selection == select_all)
      do i = merge(-2, 1, last%spare <= 0 .and. tightness(s, b%crossings(b%count)) < 0.01_wp), n
         call dive_to(s, way, merge(real(i, wp), 5.0_wp**(i - 1), i > 0)/n, last%path%p, huge(1.0_wp), b, next)
         if (i == n .and. next%spare > 0) call enter(b, next%path, kind_diffracted, way%direction, list)
         ! A ray whose offset shrinks as it dives deeper is never the first.
         if (last%spare > 0 .neqv. next%spare > 0) then
            if (last%spare > 0 .or. list%selection == select_all) call find_turning(s, way, last, next, b, list)
         end if
         last = next
      end do
   end subroutine search_sublayer

   !> Beside a singularity in the refractor the name may change sheet at every step of a search, which
   !> then falls short of grazing. So each sheet is tried in turn, and the one that fits the name is kept.
   pure subroutine try_each_sheet(s, way, b, result)
      type(stack), intent(in) :: s
      type(approach), intent(in) :: way
      type(ray_branch), intent(inout) :: b !< to the refractor's face, as the search left it
      type(dive), intent(inout) :: result
      type(solution) :: path
      integer :: choice

      associate (here => s%sublayers(way%sublayer), x => b%crossings(b%count))
         if (all(s%wave /= [wave_sv, wave_sh]) .or. has_axis(here%faces(1)) .or. .not. here%uniform) return
         if (tightness(s, x) > 0.05_wp) return
         do choice = sh_or_faster, sv_or_slower
            b%choices(way%sublayer) = choice
            call maximise_frozen(s, result%path%p, huge(1.0_wp), b, path)
            if (path%head_leg <= 0 .or. tightness(s, x) >= 1.0e2_wp*grazes .or. x%mixing > 0.5_wp) cycle
            result = dive(0, path, path%head_leg)
            return
         end do
      end associate
   end subroutine try_each_sheet

   !> Toward the receiver. No ray turns beyond it.
   pure real(wp) function fastest_depth(s, way, b) result(depth)
      type(stack), intent(in) :: s
      type(approach), intent(in) :: way
      type(ray_branch), intent(in) :: b
      type(crossing) :: x
      type(sheet_point) :: ends(2)

      depth = way%entry
      if (s%sublayers(way%sublayer)%uniform) return
      x%sublayer = way%sublayer
      x%depths = [min(way%entry, way%exit), max(way%entry, way%exit)]
      call find_tightest(s, by_name, b%toward*sqrt(grazing_slowness2(s%sublayers(way%sublayer), b%toward)), &
                         b%rounding, x, ends)
      if (x%rise > 0.1_wp*grazes*s%sublayers(way%sublayer)%vertical2) depth = x%tight_depth
   end function fastest_depth

   pure logical function speeds_up(s, way, b)
      type(stack), intent(in) :: s
      type(approach), intent(in) :: way
      type(ray_branch), intent(in) :: b
      type(sheet_point) :: inside

      associate (here => s%sublayers(way%sublayer), face => b%crossings(b%count)%tight)
         speeds_up = .not. here%uniform
         if (here%uniform) return
         call sheet_at(here, way%entry + 1.0e-3_wp*(way%exit - way%entry), s%wave, face%choice, b%p, b%rounding, inside)
         speeds_up = inside%q2(1) < face%q2(1) - 1.0e-2_wp*grazes*here%vertical2
      end associate
   end function speeds_up

   pure subroutine dive_to(s, way, reach, start, too_late, b, result)
      type(stack), intent(in) :: s
      type(approach), intent(in) :: way
      real(wp), intent(in) :: reach, start(2), too_late
      type(ray_branch), intent(inout) :: b
      type(dive), intent(out) :: result
      real(wp) :: depth, q

      depth = merge(way%exit, way%entry + reach**2*(way%exit - way%entry), reach == 1)
      call extend_branch(s, way%direction, way%sublayer, depth, b)
      call maximise(s, start, too_late, b, result%path)
      if (result%path%outcome == wavering) call maximise_frozen(s, (result%path%p), too_late, b, result%path)
      result%reach = reach
      result%spare = -b%span
      if (result%path%outcome == given_up) result%path%p = start
      if (result%path%outcome == given_up) return
      associate (x => b%crossings(b%count))
         if (result%path%head_leg > 0 .and. tightness(s, x) < 1.0e2_wp*grazes) then
            result%spare = result%path%head_leg
         else if (x%tight_depth == depth .and. x%rise > 0) then
            q = sqrt(max(x%tight%q2(1), 0.0_wp))
            result%spare = -min(2*(x%depths(2) - x%depths(1))*q*sqrt(sum(x%tight%q2(2:3)**2))/x%rise, 10*b%span)
         end if
      end associate
   end subroutine dive_to

   !> By false position, in the Illinois form. Where the leg along the depth jumps and does not vanish, as at a
   !> maximum of speed, the path creeps.
   pure subroutine find_turning(s, way, one, other, b, list)
      type(stack), intent(in) :: s
      type(approach), intent(in) :: way
      type(dive), intent(in) :: one, other
      type(ray_branch), intent(inout) :: b
      type(arrival_list), intent(inout) :: list
      type(dive) :: ends(2), trial
      real(wp) :: spare(2), reach
      integer :: iteration, side, last_side

      ends = merge([one, other], [other, one], one%spare > 0) ! the first runs along its depth
      spare = ends%spare
      last_side = 0
      do iteration = 1, 60
         reach = (ends(1)%reach*spare(2) - ends(2)%reach*spare(1))/(spare(2) - spare(1))
         if (iteration > 8 .and. mod(iteration, 2) == 0) reach = sum(ends%reach)/2
         call dive_to(s, way, reach, ends(1)%path%p, huge(1.0_wp), b, trial)
         if (abs(trial%spare) < 1.0e-6_wp*b%span .and. trial%path%outcome == solved) then
            call enter(b, trial%path, kind_turning, way%direction, list)
            return
         end if
         side = merge(1, 2, trial%spare > 0)
         if (side == last_side) spare(3 - side) = spare(3 - side)/2
         last_side = side
         ends(side) = trial
         spare(side) = trial%spare
         if (abs(ends(1)%reach - ends(2)%reach) < 1.0e-9_wp) exit
      end do
      call dive_to(s, way, ends(1)%reach, ends(1)%path%p, huge(1.0_wp), b, trial)
      if (trial%spare <= 0) return
      call enter(b, trial%path, merge(kind_turning, kind_diffracted, trial%spare < 1.0e-3_wp*b%span), &
                 way%direction, list)
   end subroutine find_turning

end module pyanray_az_head_and_turning
