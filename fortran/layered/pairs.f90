!> Pairs of a source and a receiver, a pair in each lane, and where they lie among the sublayers.
module pyanray_vti_pairs
   use pyanray_kinds, only: wp, lanes
   use pyanray_codes, only: status_ok, status_fluid, status_bad_point
   use pyanray_vti_stack, only: layer_stack, sublayer_toward
   use pyanray_vti_branches, only: point_pair
   use pyanray_vti_sublayers, only: sublayer, speed2_at, upward, downward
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

      pairs%first_sublayer = sublayer_toward(stack, minval(pairs%upper), downward)
      if (stack%sublayers(pairs%first_sublayer)%fluid) pairs%first_sublayer = max(pairs%first_sublayer - 1, 1)
      pairs%last_sublayer = sublayer_toward(stack, maxval(pairs%lower), downward)
      pairs%fastest = 0
      pairs%fastest_thickness = 0
      pairs%fastest_depth = pairs%upper
      pairs%fastest_sublayer = pairs%first_sublayer
      pairs%upper_speed2 = 0
      pairs%lower_speed2 = 0
      blocked = 0
      do k = pairs%first_sublayer, pairs%last_sublayer
         associate (below => stack%sublayers(min(k + 1, size(stack%sublayers))))
            call pass_sublayer(stack%sublayers(k), k, below%fluid, pairs, blocked)
         end associate
      end do
      blocked = merge(blocked, 1.0_wp, pairs%fastest > 0)*pairs%live
      pairs%status = merge(status_fluid, pairs%status, blocked > 0)
      pairs%live = merge(pairs%live - blocked, 0.0_wp, numbers <= pairs%count)
      pairs%fastest = merge(pairs%fastest, 1.0_wp, pairs%fastest > 0)
   end subroutine place_pairs

   !> Two points on one face belong to the sublayer below, unless the wave cannot enter that.
   pure subroutine pass_sublayer(s, k, over_fluid, pairs, blocked)
      type(sublayer), intent(in) :: s
      integer, intent(in) :: k !< its index
      logical, intent(in) :: over_fluid
      type(pair_bundle), intent(inout) :: pairs
      real(wp), intent(inout) :: blocked(lanes)
      real(wp) :: upper(lanes), lower(lanes), passes(lanes), at_upper(lanes), at_lower(lanes)
      real(wp) :: speed2(lanes), fastest_thickness(lanes), wins(lanes), limit
      integer :: lane

      upper = max(pairs%upper, s%top)
      lower = min(pairs%lower, s%bottom)
      passes = merge(1.0_wp, 0.0_wp, lower > upper)
      if (s%fluid) then
         blocked = max(blocked, passes)
         return
      end if
      limit = merge(far_away, s%bottom, over_fluid)
      passes = merge(1.0_wp, passes, pairs%upper == pairs%lower .and. lower == upper .and. upper < limit)

      at_upper = s%speed2_top
      at_lower = s%speed2_bottom
      if (.not. s%constant_speed) then
         do lane = 1, lanes
            if (passes(lane) == 0) cycle
            at_upper(lane) = speed2_at(s, upper(lane))
            at_lower(lane) = speed2_at(s, lower(lane))
         end do
      end if
      pairs%upper_speed2 = merge(at_upper, pairs%upper_speed2, passes > 0 .and. upper == pairs%upper)
      pairs%lower_speed2 = merge(at_lower, pairs%lower_speed2, passes > 0)

      speed2 = passes*max(at_upper, at_lower)
      fastest_thickness = merge(1, 0, s%constant_speed)*(lower - upper)
      wins = merge(passes, 0.0_wp, speed2 > pairs%fastest)
      wins = merge(passes, wins, speed2 == pairs%fastest .and. fastest_thickness >= pairs%fastest_thickness)
      pairs%fastest = max(pairs%fastest, speed2)
      pairs%fastest_thickness = merge(fastest_thickness, pairs%fastest_thickness, wins > 0)
      pairs%fastest_sublayer = merge(real(k, wp), pairs%fastest_sublayer, wins > 0)
      if (s%extent < 0) upper = lower
      pairs%fastest_depth = merge(upper, pairs%fastest_depth, wins > 0)
   end subroutine pass_sublayer

   !> One lane, for the rarer work that is done a pair at a time.
   pure type(point_pair) function one_pair(stack, pairs, lane) result(pair)
      type(layer_stack), intent(in) :: stack
      type(pair_bundle), intent(in) :: pairs
      integer, intent(in) :: lane

      pair%index = pairs%before + lane
      pair%offset = pairs%offset(lane)
      pair%upper = pairs%upper(lane)
      pair%lower = pairs%lower(lane)
      pair%upper_speed2 = pairs%upper_speed2(lane)
      pair%lower_speed2 = pairs%lower_speed2(lane)
      pair%fastest = pairs%fastest(lane)
      pair%upper_sublayer = nint(pairs%fastest_sublayer(lane))
      pair%lower_sublayer = pair%upper_sublayer
      if (pair%lower > pair%upper) then
         pair%upper_sublayer = sublayer_toward(stack, pair%upper, downward)
         pair%lower_sublayer = sublayer_toward(stack, pair%lower, upward)
      end if
   end function one_pair

end module pyanray_vti_pairs
