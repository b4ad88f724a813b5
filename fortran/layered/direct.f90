!> The arrivals that stay between the depths of their two end points.
module pyanray_direct
   use pyanray_kinds, only: wp, lanes
   use pyanray_arrivals, only: arrival_book, offer
   use pyanray_codes, only: status_ok, status_fluid, kind_direct, kind_diffracted
   use pyanray_columns, only: column, slab_toward
   use pyanray_convexity, only: has_one_ray
   use pyanray_integrals, only: integrate
   use pyanray_roots, only: root_queue, bracket, enqueue
   use pyanray_routes, only: point_pair, route, bundle, ray_aim, grazing, &
                             begin_route, add_leg, load_bundle, aim_rays
   use pyanray_scan, only: scan_route
   use pyanray_slabs, only: speed2_at, upward, downward
   implicit none
   private
   public :: place_pair, find_direct

   !> Where the horizontal speed is greatest between the two depths.
   type :: summit
      real(wp) :: depth
      integer :: slab
      real(wp) :: thickness !< of a level slab with that speed, else 0
   end type summit

contains

   !> Completes a pair whose index, offset and depths are set.
   pure subroutine place_pair(c, pair, status)
      type(column), intent(in) :: c
      type(point_pair), intent(inout) :: pair
      integer, intent(out) :: status
      integer :: k

      pair%upper_slab = slab_toward(c, pair%upper, downward)
      pair%lower_slab = slab_toward(c, pair%lower, upward)
      if (pair%upper == pair%lower) then
         ! On a face, both points belong to the slab below unless the wave cannot enter it.
         if (c%slabs(pair%upper_slab)%fluid) pair%upper_slab = pair%lower_slab
         pair%lower_slab = pair%upper_slab
      end if
      pair%upper_speed2 = speed2_at(c%slabs(pair%upper_slab), pair%upper)
      pair%lower_speed2 = speed2_at(c%slabs(pair%lower_slab), pair%lower)

      status = status_ok
      pair%fastest = max(pair%upper_speed2, pair%lower_speed2)
      do k = pair%upper_slab, pair%lower_slab
         if (c%slabs(k)%fluid) status = status_fluid
         if (k > pair%upper_slab) pair%fastest = max(pair%fastest, c%slabs(k)%speed2_top)
         if (k < pair%lower_slab) pair%fastest = max(pair%fastest, c%slabs(k)%speed2_bottom)
      end do
   end subroutine place_pair

   pure subroutine find_direct(c, pairs, queue, book)
      type(column), intent(in) :: c
      type(point_pair), intent(in) :: pairs(:) !< at most `lanes`
      type(root_queue), intent(inout) :: queue
      type(arrival_book), intent(inout) :: book
      real(wp), parameter :: w_zero(lanes) = 0
      type(route) :: way(lanes)
      type(summit) :: top(lanes)
      type(bundle) :: b
      type(ray_aim) :: aim
      real(wp) :: delay(lanes), reach(lanes), height
      logical :: bounded(lanes)
      integer :: i, n

      n = size(pairs)
      do i = 1, n
         call begin_route(way(i), pairs(i), kind_direct, pairs(i)%fastest)
         call add_leg(way(i), pairs(i)%lower, pairs(i)%lower_speed2, pairs(i)%lower_slab)
         top(i) = find_summit(c, pairs(i))
         ! A level slab carries a grazing ray any distance, unless it has next to no thickness.
         bounded(i) = top(i)%thickness <= 1.0e-20_wp*pairs(i)%offset
      end do
      if (any(bounded(:n))) then
         call load_bundle(b, way(:n))
         call aim_rays(b, w_zero, aim)
         call integrate(c%slabs, b, aim, delay, reach)
      end if

      do i = 1, n
         associate (pair => pairs(i), offset => pairs(i)%offset)
            height = pair%lower - pair%upper
            if (.not. bounded(i)) then
               reach(i) = top(i)%thickness/grazing
            else if (offset >= reach(i)) then
               call offer_glide(c, pair, top(i), aim%p(i)*offset + delay(i), reach(i), book)
            end if

            if (.not. has_one_ray(c%growth, c%slabs, way(i))) then
               call scan_route(queue, c%slabs, book, way(i), offset, 1.0_wp, 3)
            else if (offset < reach(i)) then
               call enqueue(queue, c%slabs, book, way(i), &
                            bracket(offset, [grazing, 1.0_wp], [reach(i) - offset, -offset], &
                                    max(height/(height + offset), 2*grazing)))
            end if
         end associate
      end do
   end subroutine find_direct

   pure type(summit) function find_summit(c, pair) result(top)
      type(column), intent(in) :: c
      type(point_pair), intent(in) :: pair
      real(wp) :: upper, lower
      integer :: k

      top = summit(pair%upper, pair%upper_slab, 0.0_wp)
      do k = pair%upper_slab, pair%lower_slab
         associate (s => c%slabs(k))
            upper = max(pair%upper, s%top)
            lower = min(pair%lower, s%bottom)
            if (s%level) then
               if (s%speed2_top == pair%fastest .and. lower - upper >= top%thickness) then
                  top = summit(upper, k, lower - upper)
               end if
            else if (top%thickness > 0) then
               cycle
            else if (s%extent > 0) then
               if (merge(pair%upper_speed2, s%speed2_top, k == pair%upper_slab) == pair%fastest) then
                  top = summit(upper, k, 0.0_wp)
               end if
            else
               if (merge(pair%lower_speed2, s%speed2_bottom, k == pair%lower_slab) == pair%fastest) then
                  top = summit(lower, k, 0.0_wp)
               end if
            end if
         end associate
      end do
   end function find_summit

   !> Beyond the grazing ray's reach, the wave makes up the rest along the fastest depth.
   pure subroutine offer_glide(c, pair, top, time, reach, book)
      type(column), intent(in) :: c
      type(point_pair), intent(in) :: pair
      type(summit), intent(in) :: top
      real(wp), intent(in) :: time, reach
      type(arrival_book), intent(inout) :: book
      type(route) :: way
      logical :: is_ray

      is_ray = c%slabs(top%slab)%level .or. pair%offset <= reach*(1 + 1.0e-9_wp)
      call begin_route(way, pair, merge(kind_direct, kind_diffracted, is_ray), pair%fastest)
      call add_leg(way, top%depth, pair%fastest, top%slab)
      call add_leg(way, pair%lower, pair%lower_speed2, pair%lower_slab)
      way%glide_slab = top%slab
      call offer(book, way, time, 0.0_wp, 1.0_wp, pair%offset - reach)
   end subroutine offer_glide

end module pyanray_direct
