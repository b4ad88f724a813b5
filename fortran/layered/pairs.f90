!> Pairs of a source and a receiver, a pair in each lane, and where they lie among the sublayers.
module pyanray_vti_pairs
   use pyanray_kinds, only: wp, lanes, least_lane
   use pyanray_codes, only: status_ok, status_fluid, status_bad_point
   use pyanray_vti_stack, only: layer_stack, sublayer_toward
   use pyanray_vti_branches, only: point_pair
   use pyanray_vti_sublayers, only: sublayer, speed2_at, downward
   use pyanray_vti_subdivision, only: far_away
   implicit none
   private
   public :: place_pairs, one_pair

   type, public :: pair_bundle
      integer :: before !< pairs that precede it in its block
      integer :: count !< lanes in use; the rest repeat the last
      real(wp) :: source(lanes, 3), receiver(lanes, 3)
      integer :: receiver_index(lanes)

      integer :: status(lanes)
      real(wp) :: live(lanes) !< 1 if the lane is to be traced, else 0
      real(wp) :: east(lanes), north(lanes) !< toward the receiver; east at zero offset
      real(wp) :: offset(lanes), upper(lanes), lower(lanes)
      real(wp) :: upper_speed2(lanes), lower_speed2(lanes)
      !> On a face, the sublayer that lies toward the other point. Reals blend with the other lanes.
      real(wp) :: upper_sublayer(lanes), lower_sublayer(lanes)
      real(wp) :: uniform(lanes) !< 1 if nothing between the points is graded or folded, else 0
      integer :: first_sublayer, last_sublayer

      ! Where the horizontal speed is greatest, from one depth to the other.
      real(wp) :: fastest(lanes), fastest_depth(lanes)
      real(wp) :: fastest_sublayer(lanes)
      real(wp) :: fastest_thickness(lanes) !< of a sublayer that has that speed throughout, else 0
   end type pair_bundle

contains

   !> Completes a bundle whose points are set.
   pure subroutine place_pairs(stack, pairs)
      type(layer_stack), intent(in) :: stack
      type(pair_bundle), intent(inout) :: pairs
      integer :: lane
      real(wp), parameter :: numbers(lanes) = [(lane, lane=1, lanes)]
      real(wp) :: size_of(lanes), dx(lanes), dy(lanes), blocked(lanes)
      integer :: k

      ! Written so that NaN fails too. A lane that is not traced still needs harmless numbers.
      size_of = 0
      do k = 1, 3
         size_of = size_of + abs(pairs%source(:, k)) + abs(pairs%receiver(:, k))
      end do
      pairs%live = merge(1.0_wp, 0.0_wp, size_of < far_away)
      pairs%status = merge(status_ok, status_bad_point, pairs%live > 0)
      dx = merge(pairs%receiver(:, 1) - pairs%source(:, 1), 0.0_wp, pairs%live > 0)
      dy = merge(pairs%receiver(:, 2) - pairs%source(:, 2), 0.0_wp, pairs%live > 0)
      pairs%upper = merge(min(pairs%source(:, 3), pairs%receiver(:, 3)), 0.0_wp, pairs%live > 0)
      pairs%lower = merge(max(pairs%source(:, 3), pairs%receiver(:, 3)), 0.0_wp, pairs%live > 0)
      pairs%offset = sqrt(dx**2 + dy**2)
      size_of = 1/max(pairs%offset, 1.0e-150_wp) ! below this the squares underflow
      pairs%east = merge(dx*size_of, 1.0_wp, pairs%offset > 1.0e-150_wp)
      pairs%north = merge(dy*size_of, 0.0_wp, pairs%offset > 1.0e-150_wp)

      pairs%first_sublayer = sublayer_toward(stack, least_lane(pairs%upper), downward)
      if (stack%sublayers(pairs%first_sublayer)%fluid) pairs%first_sublayer = max(pairs%first_sublayer - 1, 1)
      pairs%last_sublayer = sublayer_toward(stack, -least_lane(-pairs%lower), downward)
      pairs%fastest = 0
      pairs%fastest_thickness = 0
      pairs%fastest_depth = pairs%upper
      pairs%fastest_sublayer = pairs%first_sublayer
      pairs%upper_sublayer = pairs%first_sublayer
      pairs%lower_sublayer = pairs%first_sublayer
      pairs%upper_speed2 = 0
      pairs%lower_speed2 = 0
      pairs%uniform = 1
      blocked = 0
      do k = pairs%first_sublayer, pairs%last_sublayer
         call pass_sublayer(stack%sublayers(k), k, pairs, blocked)
      end do
      if (count(pairs%upper == pairs%lower) > 0) call place_level_pairs(stack, pairs)
      blocked = merge(blocked, 1.0_wp, pairs%fastest > 0)*pairs%live
      pairs%status = merge(status_fluid, pairs%status, blocked > 0)
      pairs%live = merge(pairs%live - blocked, 0.0_wp, numbers <= pairs%count)
      pairs%fastest = merge(pairs%fastest, 1.0_wp, pairs%fastest > 0)
   end subroutine place_pairs

   pure subroutine pass_sublayer(s, k, pairs, blocked)
      type(sublayer), intent(in) :: s
      integer, intent(in) :: k !< its index
      type(pair_bundle), intent(inout) :: pairs
      real(wp), intent(inout) :: blocked(lanes)
      real(wp) :: upper(lanes), lower(lanes), thickness(lanes), at_upper(lanes), at_lower(lanes)
      real(wp) :: speed2(lanes), first(lanes), wins(lanes)
      integer :: lane

      upper = max(pairs%upper, s%top)
      lower = min(pairs%lower, s%bottom)
      thickness = lower - upper
      if (s%fluid) then
         blocked = merge(1.0_wp, blocked, thickness > 0)
         return
      end if
      if (.not. s%plain) pairs%uniform = merge(0.0_wp, pairs%uniform, thickness > 0)

      at_upper = s%speed2_top
      at_lower = s%speed2_bottom
      if (.not. s%constant_speed) then
         do lane = 1, lanes
            if (thickness(lane) <= 0) cycle
            at_upper(lane) = speed2_at(s, upper(lane))
            at_lower(lane) = speed2_at(s, lower(lane))
         end do
      end if
      first = merge(thickness, 0.0_wp, upper == pairs%upper)
      pairs%upper_speed2 = merge(at_upper, pairs%upper_speed2, first > 0)
      pairs%upper_sublayer = merge(real(k, wp), pairs%upper_sublayer, first > 0)
      pairs%lower_speed2 = merge(at_lower, pairs%lower_speed2, thickness > 0)
      pairs%lower_sublayer = merge(real(k, wp), pairs%lower_sublayer, thickness > 0)

      speed2 = merge(max(at_upper, at_lower), -1.0_wp, thickness > 0)
      if (.not. s%constant_speed) thickness = 0
      wins = merge(thickness - pairs%fastest_thickness, speed2 - pairs%fastest, speed2 == pairs%fastest)
      pairs%fastest = max(pairs%fastest, speed2)
      pairs%fastest_thickness = merge(thickness, pairs%fastest_thickness, wins >= 0)
      pairs%fastest_sublayer = merge(real(k, wp), pairs%fastest_sublayer, wins >= 0)
      if (s%extent < 0) upper = lower
      pairs%fastest_depth = merge(upper, pairs%fastest_depth, wins >= 0)
   end subroutine pass_sublayer

   !> Two points at one depth pass no sublayer. On a face they belong to the one below, unless the wave
   !> cannot enter that.
   pure subroutine place_level_pairs(stack, pairs)
      type(layer_stack), intent(in) :: stack
      type(pair_bundle), intent(inout) :: pairs
      integer :: lane, k

      do lane = 1, lanes
         if (pairs%upper(lane) /= pairs%lower(lane)) cycle
         k = sublayer_toward(stack, pairs%upper(lane), downward)
         if (stack%sublayers(k)%fluid .and. stack%tops(k) == pairs%upper(lane)) k = k - 1
         if (stack%sublayers(k)%fluid) cycle
         pairs%fastest(lane) = speed2_at(stack%sublayers(k), pairs%upper(lane))
         pairs%upper_speed2(lane) = pairs%fastest(lane)
         pairs%lower_speed2(lane) = pairs%fastest(lane)
         pairs%fastest_sublayer(lane) = k
         pairs%upper_sublayer(lane) = k
         pairs%lower_sublayer(lane) = k
      end do
   end subroutine place_level_pairs

   !> One lane, for the rarer work that is done a pair at a time.
   pure type(point_pair) function one_pair(pairs, lane) result(pair)
      type(pair_bundle), intent(in) :: pairs
      integer, intent(in) :: lane

      pair%index = pairs%before + lane
      pair%offset = pairs%offset(lane)
      pair%upper = pairs%upper(lane)
      pair%lower = pairs%lower(lane)
      pair%upper_speed2 = pairs%upper_speed2(lane)
      pair%lower_speed2 = pairs%lower_speed2(lane)
      pair%fastest = pairs%fastest(lane)
      pair%upper_sublayer = int(pairs%upper_sublayer(lane))
      pair%lower_sublayer = int(pairs%lower_sublayer(lane))
   end function one_pair

end module pyanray_vti_pairs
