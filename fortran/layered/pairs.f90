!> Pairs of a source and a receiver, a pair in each lane, and where they lie among the slabs.
module pyanray_pairs
   use pyanray_kinds, only: wp, lanes
   use pyanray_codes, only: status_ok, status_fluid, status_bad_point
   use pyanray_columns, only: column, slab_toward
   use pyanray_routes, only: point_pair
   use pyanray_slabs, only: slab, speed2_at, upward, downward
   use pyanray_slicing, only: far_away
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
      integer :: first_slab, last_slab

      ! The summit: where the horizontal speed is greatest, from one depth to the other.
      real(wp) :: fastest(lanes), summit(lanes)
      real(wp) :: summit_slab(lanes)
      real(wp) :: plateau(lanes) !< thickness of a level slab at that speed, else 0
   end type pair_bundle

contains

   !> Completes a bundle whose points are set.
   pure subroutine place_pairs(c, pairs)
      type(column), intent(in) :: c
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

      pairs%first_slab = slab_toward(c, minval(pairs%upper), downward)
      if (c%slabs(pairs%first_slab)%fluid) pairs%first_slab = max(pairs%first_slab - 1, 1)
      pairs%last_slab = slab_toward(c, maxval(pairs%lower), downward)
      pairs%fastest = 0
      pairs%plateau = 0
      pairs%summit = pairs%upper
      pairs%summit_slab = pairs%first_slab
      pairs%upper_speed2 = 0
      pairs%lower_speed2 = 0
      blocked = 0
      do k = pairs%first_slab, pairs%last_slab
         call pass_slab(c%slabs(k), k, c%slabs(min(k + 1, size(c%slabs)))%fluid, pairs, blocked)
      end do
      blocked = merge(blocked, 1.0_wp, pairs%fastest > 0)*pairs%live
      pairs%status = merge(status_fluid, pairs%status, blocked > 0)
      pairs%live = merge(pairs%live - blocked, 0.0_wp, numbers <= pairs%count)
      pairs%fastest = merge(pairs%fastest, 1.0_wp, pairs%fastest > 0)
   end subroutine place_pairs

   !> Two points on one face belong to the slab below, unless the wave cannot enter that.
   pure subroutine pass_slab(s, k, over_fluid, pairs, blocked)
      type(slab), intent(in) :: s
      integer, intent(in) :: k !< its index
      logical, intent(in) :: over_fluid
      type(pair_bundle), intent(inout) :: pairs
      real(wp), intent(inout) :: blocked(lanes)
      real(wp) :: upper(lanes), lower(lanes), passes(lanes), at_upper(lanes), at_lower(lanes)
      real(wp) :: speed2(lanes), plateau(lanes), wins(lanes), limit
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
      if (.not. s%level) then
         do lane = 1, lanes
            if (passes(lane) == 0) cycle
            at_upper(lane) = speed2_at(s, upper(lane))
            at_lower(lane) = speed2_at(s, lower(lane))
         end do
      end if
      pairs%upper_speed2 = merge(at_upper, pairs%upper_speed2, passes > 0 .and. upper == pairs%upper)
      pairs%lower_speed2 = merge(at_lower, pairs%lower_speed2, passes > 0)

      speed2 = passes*max(at_upper, at_lower)
      plateau = merge(1, 0, s%level)*(lower - upper)
      wins = merge(passes, 0.0_wp, speed2 > pairs%fastest)
      wins = merge(passes, wins, speed2 == pairs%fastest .and. plateau >= pairs%plateau)
      pairs%fastest = max(pairs%fastest, speed2)
      pairs%plateau = merge(plateau, pairs%plateau, wins > 0)
      pairs%summit_slab = merge(real(k, wp), pairs%summit_slab, wins > 0)
      if (s%extent < 0) upper = lower
      pairs%summit = merge(upper, pairs%summit, wins > 0)
   end subroutine pass_slab

   !> One lane, for the rarer work that is done a pair at a time.
   pure type(point_pair) function one_pair(c, pairs, lane) result(pair)
      type(column), intent(in) :: c
      type(pair_bundle), intent(in) :: pairs
      integer, intent(in) :: lane

      pair%index = pairs%before + lane
      pair%offset = pairs%offset(lane)
      pair%upper = pairs%upper(lane)
      pair%lower = pairs%lower(lane)
      pair%upper_speed2 = pairs%upper_speed2(lane)
      pair%lower_speed2 = pairs%lower_speed2(lane)
      pair%fastest = pairs%fastest(lane)
      pair%upper_slab = nint(pairs%summit_slab(lane))
      pair%lower_slab = pair%upper_slab
      if (pair%lower > pair%upper) then
         pair%upper_slab = slab_toward(c, pair%upper, downward)
         pair%lower_slab = slab_toward(c, pair%lower, upward)
      end if
   end function one_pair

end module pyanray_pairs
