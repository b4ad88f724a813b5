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
      real(wp) :: w(lanes), heading(lanes)
      real(wp) :: head_leg(lanes), head_leg_depth(lanes), head_leg_sublayer(lanes), inner_head_leg(lanes)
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
      logical :: has_inner
      integer :: lane

      call direct_bundle(pairs, rays%branch)
      rays%branch%depth(:, 2) = pairs%lower
      rays%branch%speed2(:, 2) = pairs%lower_speed2
      rays%w = 1
      rays%heading = 1
      rays%head_leg = 0
      rays%head_leg_depth = pairs%lower
      rays%head_leg_sublayer = 0
      rays%inner_head_leg = 0
      rays%inner = 0
      rays%neighbour(:, 2) = pairs%upper
      has_inner = .false.
      do lane = 1, lanes
         if (arrivals%count(pairs%before + lane) < rank) cycle
         associate (a => arrivals%entry(pairs%before + lane, rank))
            rays%w(lane) = a%w
            rays%heading(lane) = a%heading
            rays%branch%reference(lane) = a%reference
            has_inner = has_inner .or. a%inner_branch > 0
            if (a%turn_sublayer == 0) cycle
            rays%branch%n_legs = 2
            rays%branch%first_sublayer = min(rays%branch%first_sublayer, a%turn_sublayer)
            rays%branch%last_sublayer = max(rays%branch%last_sublayer, a%turn_sublayer)
            rays%branch%depth(lane, 1) = a%turn_depth
            rays%branch%speed2(lane, 1) = a%reference
            rays%neighbour(lane, 2) = a%turn_depth
            rays%head_leg(lane) = a%head_leg
            rays%head_leg_depth(lane) = a%turn_depth
            if (a%kind /= kind_turning .or. a%head_leg > 0) rays%head_leg_sublayer(lane) = a%turn_sublayer
         end associate
      end do

      if (has_inner) then
         rays%branch%depth(:, 3:) = spread(pairs%lower, 2, max_legs - 2)
         rays%branch%speed2(:, 3:) = spread(pairs%lower_speed2, 2, max_legs - 2)
         do lane = 1, lanes
            if (arrivals%count(pairs%before + lane) < rank) cycle
            associate (inner_branch => arrivals%entry(pairs%before + lane, rank)%inner_branch)
               if (inner_branch > 0) call load_branch(arrivals%branches(inner_branch), lane, rays)
            end associate
         end do
      end if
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
