!> The arrivals that stay between the depths of their two end points.
module pyanray_direct
   use pyanray_kinds, only: wp, lanes, any_lane
   use pyanray_arrivals, only: arrival_book, arrival, offer
   use pyanray_codes, only: kind_direct, kind_diffracted
   use pyanray_columns, only: column
   use pyanray_convexity, only: certify_one_ray
   use pyanray_integrals, only: integrate
   use pyanray_pairs, only: pair_bundle, one_pair
   use pyanray_roots, only: root_queue, brackets, converge
   use pyanray_routes, only: point_pair, route, bundle, ray_aim, grazing, begin_route, add_leg, aim_rays
   use pyanray_scan, only: scan_route
   implicit none
   private
   public :: find_direct, direct_bundle

contains

   pure subroutine find_direct(c, pairs, queue, book)
      type(column), intent(in) :: c
      type(pair_bundle), intent(in) :: pairs
      type(root_queue), intent(inout) :: queue
      type(arrival_book), intent(inout) :: book
      type(bundle) :: b
      type(brackets) :: range
      real(wp) :: reach(lanes), single(lanes), solves(lanes), height(lanes), w(lanes), time(lanes)
      integer :: lane

      call direct_bundle(pairs, b)
      call find_reach(c, pairs, b, reach, book)
      call certify_one_ray(c%growth, c%slabs, b, single)

      solves = merge(pairs%live*single, 0.0_wp, pairs%offset < reach)
      if (any_lane(solves)) then
         height = pairs%lower - pairs%upper
         range%target = pairs%offset
         range%low = merge(grazing, 1.0_wp, solves > 0) ! an empty bracket is done at once
         range%high = 1
         range%low_miss = reach - pairs%offset
         range%high_miss = -pairs%offset
         range%guess = height/max(height + pairs%offset, tiny(1.0_wp)) ! the straight line
         range%guess = merge(max(range%guess, 2*grazing), 1.0_wp, solves > 0)
         call converge(c%slabs, b, range, w, time)
      end if
      do lane = 1, lanes
         if (solves(lane) > 0) then
            call offer(book, pairs%before + lane, &
                       arrival(time(lane), w(lane), pairs%fastest(lane), pairs%lower(lane), &
                               via_slab=0, kind=kind_direct))
         else if (pairs%live(lane) > single(lane)) then
            call scan_direct(c, one_pair(c, pairs, lane), queue, book)
         end if
      end do
   end subroutine find_direct

   pure subroutine direct_bundle(pairs, b)
      type(pair_bundle), intent(in) :: pairs
      type(bundle), intent(out) :: b

      b%n_legs = 1
      b%first_slab = pairs%first_slab
      b%last_slab = pairs%last_slab
      b%depth(:, 0) = pairs%upper
      b%depth(:, 1) = pairs%lower
      b%speed2(:, 0) = pairs%upper_speed2
      b%speed2(:, 1) = pairs%lower_speed2
      b%reference = pairs%fastest
      b%sense = 1
      b%inner_legs = 0
      b%creep_slab = 0
   end subroutine direct_bundle

   !> The offset of the grazing ray. Beyond it, the wave makes up the rest along the summit.
   pure subroutine find_reach(c, pairs, b, reach, book)
      type(column), intent(in) :: c
      type(pair_bundle), intent(in) :: pairs
      type(bundle), intent(in) :: b
      real(wp), intent(out) :: reach(lanes)
      type(arrival_book), intent(inout) :: book
      real(wp), parameter :: w_zero(lanes) = 0
      type(ray_aim) :: aim
      real(wp) :: bounded(lanes), delay(lanes), offset(lanes), glide
      logical :: is_ray
      integer :: lane, k

      ! A level slab carries a grazing ray any distance, unless it has next to no thickness.
      reach = pairs%plateau/grazing
      bounded = merge(pairs%live, 0.0_wp, pairs%plateau <= 1.0e-20_wp*pairs%offset)
      if (.not. any_lane(bounded)) return
      call aim_rays(b, w_zero, aim)
      call integrate(c%slabs, b, aim, delay, offset)
      reach = merge(offset, reach, bounded > 0)

      do lane = 1, lanes
         glide = pairs%offset(lane) - reach(lane)
         if (bounded(lane) == 0 .or. glide < 0) cycle
         k = nint(pairs%summit_slab(lane))
         is_ray = c%slabs(k)%level .or. glide <= 1.0e-9_wp*reach(lane)
         call offer(book, pairs%before + lane, &
                    arrival(aim%p(lane)*pairs%offset(lane) + delay(lane), 0.0_wp, pairs%fastest(lane), &
                            pairs%summit(lane), glide, k, merge(kind_direct, kind_diffracted, is_ray)))
      end do
   end subroutine find_reach

   pure subroutine scan_direct(c, pair, queue, book)
      type(column), intent(in) :: c
      type(point_pair), intent(in) :: pair
      type(root_queue), intent(inout) :: queue
      type(arrival_book), intent(inout) :: book
      type(route) :: way

      call begin_route(way, pair, kind_direct, pair%fastest)
      call add_leg(way, pair%lower, pair%lower_speed2, pair%lower_slab)
      call scan_route(queue, c%slabs, book, way, pair%offset, 1.0_wp, 3)
   end subroutine scan_direct

end module pyanray_direct
