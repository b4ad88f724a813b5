!> The SV arrivals that use the inner part of a folded slowness sheet.
!>
!> In a gradient such a ray changes between the outer and inner parts where it turns at the
!> fold, and stays on the inner part where it turns at vs0 = 1 / p; a diving ray is W-shaped. At
!> an interface it may go on in either part. Between two critical speeds all rays make the same
!> choices, so one ray is followed to list the routes, and each route is then scanned.
module pyanray_folds
   use pyanray_interrupts, only: is_raised
   use pyanray_kinds, only: wp
   use pyanray_arrivals, only: arrival_book, offer_route
   use pyanray_codes, only: kind_direct, kind_turning, kind_head, kind_diffracted, i_vs0
   use pyanray_columns, only: column, slab_toward, is_over_crest
   use pyanray_integrals, only: trace_one
   use pyanray_roots, only: root_queue
   use pyanray_routes, only: point_pair, route, max_legs, crest_gap, &
                             begin_route, add_leg, detour_route, w_for_speed2
   use pyanray_scan, only: scan_route
   use pyanray_slabs, only: slab, speed2_at, vs2_at, face_depth, upward, downward
   use pyanray_vti, only: sheet_folded
   implicit none
   private
   public :: find_inner_rays

   !> A ray may dive once: by one ordinary turn, or by the three small ones of a W.
   integer, parameter :: turn_budget = 3, ordinary_turn = 3, folded_turn = 1

   !> For one band of slowness. Many overlapping folded layers would multiply without end.
   integer, parameter :: max_routes = 64, max_forks = 1024

   type :: route_list
      type(route) :: item(max_routes)
      integer :: count, n_forks
   end type route_list

   !> A ray on its way, in the last leg of its route.
   type :: walker
      type(route) :: way
      integer :: slab, direction
      real(wp) :: depth
      logical :: inner
      integer :: turns_left
   end type walker

contains

   pure subroutine find_inner_rays(c, pair, queue, book)
      type(column), intent(in) :: c
      type(point_pair), intent(in) :: pair
      type(root_queue), intent(inout) :: queue
      type(arrival_book), intent(inout) :: book
      type(route_list) :: routes
      real(wp) :: slow, fast, middle
      integer :: band, i, half

      call offer_inner_glides(c, pair, book)
      fast = merge(pair%fastest, 0.0_wp, pair%lower > pair%upper)
      do band = 1, 4*size(c%slabs) + 6
         slow = fast
         fast = next_critical_speed2(c, pair, slow)
         if (fast == huge(fast) .or. is_raised(c%halt)) exit
         middle = (slow + fast)/2
         if (.not. any(has_inner_part(c%slabs, middle))) cycle
         if (pair%offset < nearest_offset(c, pair, fast)) cycle

         call list_routes(c, pair, middle, routes)
         do i = 1, routes%count
            ! Either end of the band may graze, so each half is measured from its own.
            do half = 1, 2
               associate (way => routes%item(i))
                  way%reference = merge(slow, fast, half == 1)
                  way%sense = merge(1, -1, half == 1)
                  call scan_half_band(c, way, pair%offset, w_for_speed2(way, middle), queue, book)
               end associate
            end do
         end do
      end do
   end subroutine find_inner_rays

   !> Rays that graze a crest reach any offset, but soon differ by less than rounding. The last that
   !> can be traced stands for the rest, and makes up the distance along the crest.
   pure subroutine scan_half_band(c, way, offset, w_end, queue, book)
      type(column), intent(in) :: c
      type(route), intent(in) :: way
      real(wp), intent(in) :: offset, w_end
      type(root_queue), intent(inout) :: queue
      type(arrival_book), intent(inout) :: book
      type(route) :: last
      real(wp) :: w, p, delay, reach
      integer :: k

      k = slab_over_crest(c, way)
      w = merge(min(sqrt(crest_gap), w_end/2), 0.0_wp, k > 0 .and. way%sense < 0)
      call scan_route(queue, c%slabs, book, way, offset, w_end, 2, w_start=w)
      if (k == 0) return
      call trace_one(c%slabs, way, w, p, delay, reach)
      if (reach > offset) return
      last = way
      last%kind = kind_diffracted
      last%via_slab = k
      call offer_route(book, last, p*offset + delay, w, 1, offset - reach, c%slabs(k)%bottom)
   end subroutine scan_half_band

   !> Gives 0 unless the route's grazing ray meets a crest.
   pure integer function slab_over_crest(c, way) result(k)
      type(column), intent(in) :: c
      type(route), intent(in) :: way

      do k = max(way%first_slab - 1, 1), min(way%last_slab, size(c%slabs) - 1)
         associate (s => c%slabs(k), depths => way%depth(:way%n_legs))
            if (s%speed2_bottom /= way%reference .or. .not. is_over_crest(c, k)) cycle
            if (s%bottom >= minval(depths) .and. s%bottom <= maxval(depths)) return
         end associate
      end do
      k = 0
   end function slab_over_crest

   !> A generous bound: half as far as the direct ray that is steeper than any in the band.
   pure real(wp) function nearest_offset(c, pair, speed2)
      type(column), intent(in) :: c
      type(point_pair), intent(in) :: pair
      real(wp), intent(in) :: speed2 !< 1 / P at the band's steep end
      type(route) :: way
      real(wp) :: p, delay

      call begin_route(way, pair, kind_direct, 1.05_wp*speed2)
      call add_leg(way, pair%lower, pair%lower_speed2, pair%lower_slab)
      call trace_one(c%slabs, way, 0.0_wp, p, delay, nearest_offset)
      nearest_offset = nearest_offset/2
   end function nearest_offset

   elemental logical function has_inner_part(s, speed2)
      type(slab), intent(in) :: s
      real(wp), intent(in) :: speed2 !< 1 / P

      has_inner_part = s%sheet == sheet_folded .and. speed2 > min(s%speed2_top, s%speed2_bottom) &
                       .and. speed2 < max(vs2_at(s, s%top), vs2_at(s, s%bottom))
   end function has_inner_part

   !> The least speed2 above a given one at which a ray grazes a face or an end point.
   pure real(wp) function next_critical_speed2(c, pair, after) result(next)
      type(column), intent(in) :: c
      type(point_pair), intent(in) :: pair
      real(wp), intent(in) :: after
      real(wp) :: depth(4), critical(2)
      integer :: k, i

      next = huge(next)
      do k = 1, size(c%slabs)
         associate (s => c%slabs(k))
            depth = min(max([s%top, s%bottom, pair%upper, pair%lower], s%top), s%bottom)
            do i = 1, size(depth)
               critical = speed2_at(s, depth(i))
               if (s%sheet == sheet_folded) critical(2) = vs2_at(s, depth(i))
               next = min(next, minval(critical, mask=critical > after))
            end do
         end associate
      end do
   end function next_critical_speed2

   pure logical function propagates(s, depth, inner, speed2)
      type(slab), intent(in) :: s
      real(wp), intent(in) :: depth
      logical, intent(in) :: inner
      real(wp), intent(in) :: speed2 !< 1 / P

      propagates = .not. s%fluid .and. speed2_at(s, depth) < speed2
      if (inner) propagates = propagates .and. s%sheet == sheet_folded .and. vs2_at(s, depth) > speed2
   end function propagates

   pure subroutine list_routes(c, pair, speed2, routes)
      type(column), intent(in) :: c
      type(point_pair), intent(in) :: pair
      real(wp), intent(in) :: speed2 !< 1 / P
      type(route_list), intent(out) :: routes
      type(walker) :: ray
      integer :: direction, part

      routes%count = 0
      routes%n_forks = 0
      call begin_route(ray%way, pair, kind_direct, speed2)
      ray%depth = pair%upper
      ray%turns_left = turn_budget
      do direction = downward, upward, -2
         ray%direction = direction
         ray%slab = slab_toward(c, pair%upper, direction)
         do part = 1, 2
            ray%inner = part == 1
            if (propagates(c%slabs(ray%slab), pair%upper, ray%inner, speed2)) then
               call follow(c, pair, speed2, ray, routes)
            end if
         end do
      end do
   end subroutine list_routes

   !> Follows a ray until it is lost, and lists a route each time it passes the lower point.
   pure recursive subroutine follow(c, pair, speed2, start, routes)
      type(column), intent(in) :: c
      type(point_pair), intent(in) :: pair
      real(wp), intent(in) :: speed2 !< 1 / P
      type(walker), intent(in) :: start
      type(route_list), intent(inout) :: routes
      type(walker) :: ray, other
      real(wp) :: ahead
      logical :: at_fold
      integer :: step, next

      ray = start
      routes%n_forks = routes%n_forks + 1
      if (routes%n_forks > max_forks) return
      do step = 1, (turn_budget + 1)*size(c%slabs)
         if (ray%way%n_legs == max_legs) return
         associate (s => c%slabs(ray%slab))
            ahead = face_depth(s, ray%direction)
            if ((pair%lower - ray%depth)*ray%direction > 0 .and. (ahead - pair%lower)*ray%direction >= 0) then
               if (propagates(s, pair%lower, ray%inner, speed2)) call list_arrival(ray, pair, routes)
            end if
            ray%depth = ahead

            if (.not. propagates(s, ahead, ray%inner, speed2)) then
               ray%turns_left = ray%turns_left - merge(folded_turn, ordinary_turn, s%sheet == sheet_folded)
               if (ray%turns_left < 0) return
               at_fold = s%sheet == sheet_folded .and. speed2_at(s, ahead) >= speed2
               call end_leg(ray, 0.0_wp)
               ray%way%kind = kind_turning
               ray%direction = -ray%direction
               ray%inner = ray%inner .neqv. at_fold
               cycle
            end if
         end associate

         next = ray%slab + ray%direction
         if (next < 1 .or. next > size(c%slabs)) return
         if (c%slabs(max(next, ray%slab))%jump_above &
             .and. propagates(c%slabs(next), ahead, .not. ray%inner, speed2)) then
            other = ray
            call end_leg(other, 0.0_wp)
            other%slab = next
            other%inner = .not. ray%inner
            call follow(c, pair, speed2, other, routes)
         end if
         ray%slab = next
         if (.not. propagates(c%slabs(next), ahead, ray%inner, speed2)) return
      end do
   end subroutine follow

   pure subroutine end_leg(ray, speed2)
      type(walker), intent(inout) :: ray
      real(wp), intent(in) :: speed2 !< where it ends; anything at a face

      call add_leg(ray%way, ray%depth, speed2, ray%slab)
      if (ray%inner) ray%way%inner_legs = ibset(ray%way%inner_legs, ray%way%n_legs)
   end subroutine end_leg

   pure subroutine list_arrival(ray, pair, routes)
      type(walker), intent(in) :: ray
      type(point_pair), intent(in) :: pair
      type(route_list), intent(inout) :: routes
      type(walker) :: arrived

      arrived = ray
      arrived%depth = pair%lower
      call end_leg(arrived, pair%lower_speed2)
      ! Routes on the outer part alone are found with those of any other wave.
      if (arrived%way%inner_legs == 0 .or. routes%count == max_routes) return
      routes%count = routes%count + 1
      routes%item(routes%count) = arrived%way
   end subroutine list_arrival

   !> A folded slab has a second horizontal ray, at vs0, and a head wave to go with it.
   pure subroutine offer_inner_glides(c, pair, book)
      type(column), intent(in) :: c
      type(point_pair), intent(in) :: pair
      type(arrival_book), intent(inout) :: book
      real(wp) :: fastest, face
      integer :: direction, own, k

      associate (s => c%slabs(pair%upper_slab))
         if (pair%upper == pair%lower .and. s%sheet == sheet_folded .and. s%thomsen_slope(i_vs0) == 0) then
            call offer_inner_glide(c, pair, kind_direct, pair%upper, pair%upper_slab, book)
         end if
      end associate
      do direction = downward, upward, -2
         own = merge(pair%lower_slab, pair%upper_slab, direction == downward)
         fastest = pair%fastest
         do k = own + direction, merge(size(c%slabs), 1, direction == downward), direction
            if (c%slabs(k)%fluid) exit
            face = face_depth(c%slabs(k), -direction)
            fastest = max(fastest, speed2_at(c%slabs(k - direction), face))
            if (c%slabs(k)%sheet == sheet_folded .and. c%slabs(max(k, k - direction))%jump_above &
                .and. vs2_at(c%slabs(k), face) > fastest) then
               call offer_inner_glide(c, pair, kind_head, face, k, book)
            end if
            fastest = max(fastest, speed2_at(c%slabs(k), face))
         end do
      end do
   end subroutine offer_inner_glides

   pure subroutine offer_inner_glide(c, pair, kind, depth, k, book)
      type(column), intent(in) :: c
      type(point_pair), intent(in) :: pair
      integer, intent(in) :: kind
      real(wp), intent(in) :: depth
      integer, intent(in) :: k !< the folded slab
      type(arrival_book), intent(inout) :: book
      type(route) :: way
      real(wp) :: p, delay, reach

      call detour_route(way, pair, kind, vs2_at(c%slabs(k), depth), depth, k)
      way%inner_glide = .true.
      call trace_one(c%slabs, way, 0.0_wp, p, delay, reach)
      if (reach > pair%offset) return
      call offer_route(book, way, p*pair%offset + delay, 0.0_wp, 1, pair%offset - reach, depth)
   end subroutine offer_inner_glide

end module pyanray_folds
