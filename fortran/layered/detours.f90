!> The arrivals that go above or below both end points: head waves, turning rays, diffraction.
!>
!> Walking away from the pair, only a speed greater than any met so far can bring a wave back.
!> A jump to such a speed carries a head wave. A gradient that climbs to one turns rays, and
!> beyond the last of them the wave creeps along the slab's far face.
module pyanray_detours
   use pyanray_kinds, only: wp
   use pyanray_arrivals, only: arrival_book, offer, is_wanted
   use pyanray_codes, only: select_all, kind_turning, kind_head, kind_diffracted
   use pyanray_columns, only: column
   use pyanray_convexity, only: has_one_ray
   use pyanray_horizons, only: sounding, take_sounding
   use pyanray_roots, only: root_queue
   use pyanray_routes, only: point_pair, route, begin_route, add_leg, w_for_speed2
   use pyanray_scan, only: scan_route, max_bundles
   use pyanray_slabs, only: face_depth, face_speed2, upward, downward
   use pyanray_vti, only: sheet_folded
   implicit none
   private
   public :: find_detours, detour_route

contains

   pure subroutine find_detours(c, pair, upper, lower, queue, book)
      type(column), intent(in) :: c
      type(point_pair), intent(in) :: pair
      type(sounding), intent(inout) :: upper, lower !< kept by the caller, as points recur
      type(root_queue), intent(inout) :: queue
      type(arrival_book), intent(inout) :: book
      real(wp) :: beaten
      integer :: direction

      ! Two points on one face need not pass the slab that they are said to be in.
      beaten = merge(pair%fastest, 0.0_wp, pair%lower > pair%upper)
      do direction = downward, upward, -2
         if (c%fastest_from(direction, own_slab(pair, direction)) <= beaten) cycle
         call take_sounding(c%horizons, c%slabs, pair%upper_slab, pair%upper, pair%upper_speed2, upper)
         call take_sounding(c%horizons, c%slabs, pair%lower_slab, pair%lower, pair%lower_speed2, lower)
         call walk_away(c, pair, direction, beaten, upper, lower, queue, book)
      end do
   end subroutine find_detours

   pure integer function own_slab(pair, direction)
      type(point_pair), intent(in) :: pair
      integer, intent(in) :: direction

      own_slab = merge(pair%lower_slab, pair%upper_slab, direction == downward)
   end function own_slab

   pure subroutine walk_away(c, pair, direction, to_beat, upper, lower, queue, book)
      type(column), intent(in) :: c
      type(point_pair), intent(in) :: pair
      integer, intent(in) :: direction
      real(wp), intent(in) :: to_beat !< speed2
      type(sounding), intent(in) :: upper, lower
      type(root_queue), intent(inout) :: queue
      type(arrival_book), intent(inout) :: book
      real(wp) :: fastest, entry_speed2, exit_speed2, start
      logical :: rising
      integer :: k

      fastest = to_beat
      start = merge(pair%lower, pair%upper, direction == downward)
      do k = own_slab(pair, direction), merge(size(c%slabs), 1, direction == downward), direction
         if (c%slabs(k)%fluid .or. c%fastest_from(direction, k) <= fastest) exit
         if (face_depth(c%slabs(k), direction) == start) cycle
         exit_speed2 = face_speed2(c%slabs(k), direction)
         if (k == own_slab(pair, direction)) then
            entry_speed2 = merge(pair%lower_speed2, pair%upper_speed2, direction == downward)
         else
            entry_speed2 = face_speed2(c%slabs(k), -direction)
         end if
         rising = exit_speed2 > max(entry_speed2, fastest)

         ! Over a rising gradient the head wave gives way to the turning rays, which are earlier.
         if (entry_speed2 > max(fastest, pair%fastest)) then
            call offer_glide(-direction, merge(kind_diffracted, kind_head, rising), book)
         end if
         fastest = max(fastest, entry_speed2)
         if (.not. rising) cycle
         call offer_glide(direction, kind_diffracted, book)
         if (c%slabs(k)%sheet /= sheet_folded) call scan_turning(queue, book)
         fastest = exit_speed2
      end do

   contains

      !> Time and offset at a horizon's slowness, out to a face of slab k and back.
      pure subroutine there_and_back(horizon, face, time, reach)
         integer, intent(in) :: horizon, face
         real(wp), intent(out) :: time, reach
         real(wp) :: delay

         if (k == own_slab(pair, direction) .and. face /= direction) then
            delay = lower%delay(horizon) - upper%delay(horizon)
            reach = lower%offset(horizon) - upper%offset(horizon)
         else
            associate (far => c%horizons%under(merge(k, k - 1, face == downward)))
               delay = direction*(2*far%delay(horizon) - upper%delay(horizon) - lower%delay(horizon))
               reach = direction*(2*far%offset(horizon) - upper%offset(horizon) - lower%offset(horizon))
            end associate
         end if
         time = c%horizons%slowness(horizon)*pair%offset + max(delay, 0.0_wp) ! the sums round
      end subroutine there_and_back

      pure subroutine offer_glide(face, kind, book)
         integer, intent(in) :: face, kind
         type(arrival_book), intent(inout) :: book
         type(route) :: way
         real(wp) :: time, reach

         call there_and_back(c%horizons%at_face(face, k), face, time, reach)
         if (reach > pair%offset .or. .not. is_wanted(book, pair%index, kind, time)) return
         call detour_route(way, pair, kind, face_speed2(c%slabs(k), face), &
                           face_depth(c%slabs(k), face), k)
         way%glide_slab = k
         call offer(book, way, time, 0.0_wp, 1.0_wp, pair%offset - reach)
      end subroutine offer_glide

      !> The steepest turning ray, taken only as far as the slab, bounds the offset and the time
      !> of them all from below, provided that nothing triplicates on the way there.
      pure subroutine scan_turning(queue, book)
         type(root_queue), intent(inout) :: queue
         type(arrival_book), intent(inout) :: book
         type(route) :: way
         real(wp) :: earliest, nearest, entry
         integer :: steepest, n_bundles

         steepest = c%horizons%at_face(direction, k)
         entry = merge(start, face_depth(c%slabs(k), -direction), k == own_slab(pair, direction))
         call detour_route(way, pair, kind_turning, fastest, entry, k)
         if (has_one_ray(c%growth, c%slabs, way)) then
            call there_and_back(steepest, -direction, earliest, nearest)
            if (nearest > pair%offset) return
            n_bundles = 1
         else
            earliest = c%horizons%slowness(steepest)*pair%offset
            n_bundles = 3
         end if
         if (.not. is_wanted(book, pair%index, kind_turning, earliest)) return
         if (book%selection == select_all) n_bundles = max_bundles
         way%depth(1) = face_depth(c%slabs(k), direction)
         call scan_route(queue, c%slabs, book, way, pair%offset, w_for_speed2(way, exit_speed2), &
                         n_bundles)
      end subroutine scan_turning

   end subroutine walk_away

   !> The route out to a face of slab k and back.
   pure subroutine detour_route(way, pair, kind, reference, depth, k)
      type(route), intent(out) :: way
      type(point_pair), intent(in) :: pair
      integer, intent(in) :: kind
      real(wp), intent(in) :: reference, depth
      integer, intent(in) :: k

      call begin_route(way, pair, kind, reference)
      call add_leg(way, depth, reference, k)
      call add_leg(way, pair%lower, pair%lower_speed2, pair%lower_slab)
   end subroutine detour_route

end module pyanray_detours
