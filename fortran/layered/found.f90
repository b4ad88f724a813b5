!> One arrival of each pair in a bundle, laid out again as rays in lanes.
module pyanray_vti_found
   use pyanray_kinds, only: wp, lanes
   use pyanray_vti_arrivals, only: arrival_list
   use pyanray_codes, only: kind_turning
   use pyanray_vti_direct, only: direct_bundle
   use pyanray_vti_pairs, only: pair_bundle
   use pyanray_vti_branches, only: ray_branch, bundle, ray_parameter, max_legs, set_slowness
   implicit none
   private
   public :: load_arrivals

   !> Masks are 1 or 0.
   type, public :: found_rays
      type(bundle) :: branch
      type(ray_parameter) :: slowness
      real(wp) :: present(lanes) !< whether the pair has such an arrival
      real(wp) :: w(lanes), heading(lanes)
      real(wp) :: head_leg(lanes), head_leg_depth(lanes), inner_head_leg(lanes)
      integer :: head_leg_sublayer(lanes) !< 0 if there is no such leg
      !> (upper or lower end): the branch's next depth from that end; its own if it runs along it
      real(wp) :: neighbour(lanes, 2)
      real(wp) :: inner(lanes, 2) !< whether that end is on the inner part of a folded sheet
   end type found_rays

contains

   !> A pair with no arrival of this rank gets a vertical ray, to be thrown away.
   pure subroutine load_arrivals(arrivals, pairs, rank, rays)
      type(arrival_list), intent(in) :: arrivals
      type(pair_bundle), intent(in) :: pairs
      integer, intent(in) :: rank
      type(found_rays), intent(out) :: rays
      integer :: found(lanes), turn_sublayer(lanes), lane

      call direct_bundle(pairs, rays%branch)
      found = arrivals%count(pairs%before + 1:pairs%before + lanes)
      rays%present = min(max(found - rank + 1, 0), 1)
      rays%head_leg = 0
      rays%head_leg_depth = pairs%lower
      rays%head_leg_sublayer = 0
      rays%inner_head_leg = 0
      rays%inner = 0
      rays%neighbour(:, 2) = pairs%upper
      associate (a => arrivals%entry(pairs%before/lanes + 1, rank), b => rays%branch)
         rays%w = merge(a%w, 1.0_wp, rays%present > 0)
         rays%heading = a%heading
         b%reference = merge(a%reference, b%reference, rays%present > 0)
         turn_sublayer = merge(a%turn_sublayer, 0, found >= rank)
         if (count(turn_sublayer + a%inner_branch > 0) > 0) then
            b%depth(:, 2) = pairs%lower
            b%speed2(:, 2) = pairs%lower_speed2
            do lane = 1, lanes
               if (turn_sublayer(lane) == 0) cycle
               b%n_legs = 2
               b%first_sublayer = min(b%first_sublayer, turn_sublayer(lane))
               b%last_sublayer = max(b%last_sublayer, turn_sublayer(lane))
               b%depth(lane, 1) = a%turn_depth(lane)
               b%speed2(lane, 1) = a%reference(lane)
               rays%neighbour(lane, 2) = a%turn_depth(lane)
               rays%head_leg(lane) = a%head_leg(lane)
               rays%head_leg_depth(lane) = a%turn_depth(lane)
               if (a%kind(lane) == kind_turning .and. a%head_leg(lane) <= 0) cycle
               rays%head_leg_sublayer(lane) = turn_sublayer(lane)
            end do
         end if
         if (arrivals%n_branches > 0) then
            b%depth(:, 3:) = spread(pairs%lower, 2, max_legs - 2)
            b%speed2(:, 3:) = spread(pairs%lower_speed2, 2, max_legs - 2)
            do lane = 1, lanes
               if (found(lane) < rank .or. a%inner_branch(lane) == 0) cycle
               call load_branch(arrivals%branches(a%inner_branch(lane)), lane, rays)
            end do
         end if
      end associate
      rays%neighbour(:, 1) = rays%branch%depth(:, 1)
      call set_slowness(rays%branch, rays%w, rays%slowness)
   end subroutine load_arrivals

   pure subroutine load_branch(r, lane, rays)
      type(ray_branch), intent(in) :: r
      integer, intent(in) :: lane
      type(found_rays), intent(inout) :: rays
      logical :: inner(2)

      rays%branch%n_legs = max(rays%branch%n_legs, r%n_legs)
      rays%branch%first_sublayer = min(rays%branch%first_sublayer, r%first_sublayer)
      rays%branch%last_sublayer = max(rays%branch%last_sublayer, r%last_sublayer)
      rays%branch%depth(lane, :r%n_legs) = r%depth(:r%n_legs)
      rays%branch%speed2(lane, :r%n_legs) = r%speed2(:r%n_legs)
      rays%branch%sense(lane) = r%sense
      rays%branch%inner_legs(lane) = r%inner_legs
      rays%neighbour(lane, 2) = r%depth(r%n_legs - 1)
      inner = btest(r%inner_legs, [1, r%n_legs])
      if (r%inner_head_leg) inner = r%depth([0, 2]) == r%depth(1)
      rays%inner(lane, :) = merge(1, 0, inner)
      rays%inner_head_leg(lane) = merge(1, 0, r%inner_head_leg)
   end subroutine load_branch

end module pyanray_vti_found
