!> One arrival of each pair in a bundle, laid out again as rays in lanes.
module pyanray_found
   use pyanray_kinds, only: wp, lanes
   use pyanray_arrivals, only: arrival_book
   use pyanray_codes, only: kind_turning
   use pyanray_direct, only: direct_bundle
   use pyanray_pairs, only: pair_bundle
   use pyanray_routes, only: route, bundle, ray_aim, max_legs, aim_rays
   implicit none
   private
   public :: lay_out

   !> Masks are 1 or 0.
   type, public :: found_rays
      type(bundle) :: way
      type(ray_aim) :: aim
      real(wp) :: w(lanes), heading(lanes)
      real(wp) :: glide(lanes), glide_depth(lanes), glide_slab(lanes), inner_glide(lanes)
      !> (upper or lower end): the route's next depth from that end; its own if it glides there
      real(wp) :: neighbour(lanes, 2)
      real(wp) :: inner(lanes, 2) !< whether that end is on the inner part of a folded sheet
   end type found_rays

contains

   !> A pair with no arrival of this rank gets a vertical ray, to be thrown away.
   pure subroutine lay_out(book, pairs, rank, rays)
      type(arrival_book), intent(in) :: book
      type(pair_bundle), intent(in) :: pairs
      integer, intent(in) :: rank
      type(found_rays), intent(out) :: rays
      logical :: has_details
      integer :: lane

      call direct_bundle(pairs, rays%way)
      rays%way%depth(:, 2) = pairs%lower
      rays%way%speed2(:, 2) = pairs%lower_speed2
      rays%w = 1
      rays%heading = 1
      rays%glide = 0
      rays%glide_depth = pairs%lower
      rays%glide_slab = 0
      rays%inner_glide = 0
      rays%inner = 0
      rays%neighbour(:, 2) = pairs%upper
      has_details = .false.
      do lane = 1, lanes
         if (book%count(pairs%before + lane) < rank) cycle
         associate (a => book%entry(pairs%before + lane, rank))
            rays%w(lane) = a%w
            rays%heading(lane) = a%heading
            rays%way%reference(lane) = a%reference
            has_details = has_details .or. a%detail > 0
            if (a%via_slab == 0) cycle
            rays%way%n_legs = 2
            rays%way%first_slab = min(rays%way%first_slab, a%via_slab)
            rays%way%last_slab = max(rays%way%last_slab, a%via_slab)
            rays%way%depth(lane, 1) = a%via
            rays%way%speed2(lane, 1) = a%reference
            rays%neighbour(lane, 2) = a%via
            rays%glide(lane) = a%glide
            rays%glide_depth(lane) = a%via
            if (a%kind /= kind_turning .or. a%glide > 0) rays%glide_slab(lane) = a%via_slab
         end associate
      end do

      if (has_details) then
         rays%way%depth(:, 3:) = spread(pairs%lower, 2, max_legs - 2)
         rays%way%speed2(:, 3:) = spread(pairs%lower_speed2, 2, max_legs - 2)
         do lane = 1, lanes
            if (book%count(pairs%before + lane) < rank) cycle
            associate (detail => book%entry(pairs%before + lane, rank)%detail)
               if (detail > 0) call lay_out_route(book%routes(detail), lane, rays)
            end associate
         end do
      end if
      rays%neighbour(:, 1) = rays%way%depth(:, 1)
      call aim_rays(rays%way, rays%w, rays%aim)
   end subroutine lay_out

   pure subroutine lay_out_route(r, lane, rays)
      type(route), intent(in) :: r
      integer, intent(in) :: lane
      type(found_rays), intent(inout) :: rays
      logical :: inner(2)

      rays%way%n_legs = max(rays%way%n_legs, r%n_legs)
      rays%way%first_slab = min(rays%way%first_slab, r%first_slab)
      rays%way%last_slab = max(rays%way%last_slab, r%last_slab)
      rays%way%depth(lane, :r%n_legs) = r%depth(:r%n_legs)
      rays%way%speed2(lane, :r%n_legs) = r%speed2(:r%n_legs)
      rays%way%sense(lane) = r%sense
      rays%way%inner_legs(lane) = r%inner_legs
      rays%neighbour(lane, 2) = r%depth(r%n_legs - 1)
      inner = btest(r%inner_legs, [1, r%n_legs])
      if (r%inner_glide) inner = r%depth([0, 2]) == r%depth(1)
      rays%inner(lane, :) = merge(1, 0, inner)
      rays%inner_glide(lane) = merge(1, 0, r%inner_glide)
   end subroutine lay_out_route

end module pyanray_found
