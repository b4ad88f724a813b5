!> The arrivals that go above or below both end points: head waves, turning rays, diffraction.
!>
!> Walking away from a pair, only a speed greater than any met so far can bring a wave back.
!> A jump to such a speed carries a head wave. A gradient that climbs to one turns rays, and
!> beyond the last of them the wave creeps along the slab's far face. On a folded sheet the turn
!> itself takes a creep, so what comes back from such a gradient is diffracted too.
module pyanray_detours
   use pyanray_kinds, only: wp, lanes, any_lane
   use pyanray_arrivals, only: arrival_book, arrival, offer, offer_route, deadlines
   use pyanray_codes, only: select_all, kind_turning, kind_head, kind_diffracted
   use pyanray_columns, only: column, is_over_crest
   use pyanray_convexity, only: certify_one_ray
   use pyanray_direct, only: direct_bundle
   use pyanray_horizons, only: delay_sum, offset_sum
   use pyanray_integrals, only: trace_one
   use pyanray_pairs, only: pair_bundle, one_pair
   use pyanray_roots, only: root_queue
   use pyanray_routes, only: route, bundle, crest_gap, detour_route, w_for_speed2
   use pyanray_scan, only: scan_route, max_bundles
   use pyanray_slabs, only: face_depth, face_speed2, upward, downward
   use pyanray_soundings, only: soundings, sound_pairs
   use pyanray_vti, only: sheet_folded
   implicit none
   private
   public :: find_detours

   !> Where a walk away from a bundle of pairs has got to.
   type :: walk
      integer :: direction, slab
      real(wp) :: start(lanes) !< the depth of the nearer point
      real(wp) :: fastest(lanes) !< speed2, so far
   end type walk

contains

   pure subroutine find_detours(c, pairs, memory, queue, book)
      type(column), intent(in) :: c
      type(pair_bundle), intent(in) :: pairs
      type(soundings), intent(inout) :: memory
      type(root_queue), intent(inout) :: queue
      type(arrival_book), intent(inout) :: book
      type(walk) :: here
      real(wp) :: start_speed2(lanes), ahead(lanes), entry(lanes), rising(lanes), jumps(lanes), far
      logical :: has_sounded
      integer :: direction, k

      has_sounded = .false.
      do direction = downward, upward, -2
         here%direction = direction
         here%start = merge(pairs%lower, pairs%upper, direction == downward)
         start_speed2 = merge(pairs%lower_speed2, pairs%upper_speed2, direction == downward)
         ! Two points on one face need not pass the slab that they are said to be in.
         here%fastest = merge(pairs%fastest, 0.0_wp, pairs%lower > pairs%upper)
         here%fastest = merge(here%fastest, huge(1.0_wp), pairs%live > 0)

         do k = merge(pairs%first_slab, pairs%last_slab, direction == downward), &
            merge(size(c%slabs), 1, direction == downward), direction
            if (.not. any_lane(c%fastest_from(direction, k) - here%fastest)) exit
            associate (s => c%slabs(k))
               ahead = direction*(face_depth(s, direction) - here%start)
               if (s%fluid) here%fastest = merge(huge(1.0_wp), here%fastest, ahead > 0)
               far = face_speed2(s, direction)
               ahead = merge(ahead, 0.0_wp, max(far, face_speed2(s, -direction)) > here%fastest)
               if (.not. any_lane(ahead)) cycle
               entry = merge(start_speed2, face_speed2(s, -direction), &
                             direction*(here%start - face_depth(s, -direction)) > 0)
               jumps = merge(ahead, 0.0_wp, entry > max(here%fastest, pairs%fastest))
               here%fastest = merge(max(here%fastest, entry), here%fastest, ahead > 0)
               rising = merge(ahead, 0.0_wp, far > here%fastest)
               if (.not. any_lane(max(jumps, rising))) cycle

               if (.not. has_sounded) call sound_pairs(c, pairs, memory)
               has_sounded = .true.
               here%slab = k
               ! Over a rising gradient the head wave gives way to the earlier turning rays.
               call offer_glides(c, pairs, memory, here, -direction, jumps, &
                                 merge(kind_diffracted, kind_head, far > face_speed2(s, -direction)), book)
               if (.not. any_lane(rising)) cycle
               call offer_glides(c, pairs, memory, here, direction, rising, kind_diffracted, book)
               call scan_turning(c, pairs, memory, here, rising, queue, book)
               here%fastest = merge(far, here%fastest, rising > 0)
            end associate
         end do
      end do
   end subroutine find_detours

   !> Delay or offset at a horizon's slowness, out to a face of the walk's slab and back.
   pure subroutine there_and_back(c, memory, here, face, horizon, which, total)
      type(column), intent(in) :: c
      type(soundings), intent(in) :: memory
      type(walk), intent(in) :: here
      integer, intent(in) :: face, horizon
      integer, intent(in) :: which !< delay_sum or offset_sum
      real(wp), intent(out) :: total(lanes)

      total = 2*c%horizons%under(horizon, which, merge(here%slab, here%slab - 1, face == downward))
      total = here%direction*(total - memory%both(horizon, which, :lanes))
   end subroutine there_and_back

   pure subroutine offer_glides(c, pairs, memory, here, face, chosen, kind, book)
      type(column), intent(in) :: c
      type(pair_bundle), intent(in) :: pairs
      type(soundings), intent(in) :: memory
      type(walk), intent(in) :: here
      integer, intent(in) :: face !< of the walk's slab
      real(wp), intent(in) :: chosen(lanes) !< positive in the lanes that can glide there
      integer, intent(in) :: kind
      type(arrival_book), intent(inout) :: book
      real(wp) :: time(lanes), reach(lanes), deadline(lanes), wanted(lanes)
      integer :: horizon, lane

      if (.not. any_lane(chosen)) return
      horizon = c%horizons%at_face(face, here%slab)
      call there_and_back(c, memory, here, face, horizon, delay_sum, time)
      call there_and_back(c, memory, here, face, horizon, offset_sum, reach)
      time = c%horizons%slowness(horizon)*pairs%offset + max(time, 0.0_wp) ! the sums round
      call deadlines(book, pairs%before, kind, deadline)
      wanted = merge(chosen, 0.0_wp, reach <= pairs%offset .and. time < deadline)
      if (.not. any_lane(wanted)) return
      do lane = 1, lanes
         if (wanted(lane) <= 0) cycle
         call offer(book, pairs%before + lane, &
                    arrival(time(lane), 0.0_wp, c%horizons%speed2(horizon), &
                            face_depth(c%slabs(here%slab), face), pairs%offset(lane) - reach(lane), &
                            here%slab, kind))
      end do
   end subroutine offer_glides

   !> The steepest turning ray, taken only as far as the slab, bounds the offset and the time of
   !> them all from below, provided that nothing triplicates on the way there.
   pure subroutine scan_turning(c, pairs, memory, here, chosen, queue, book)
      type(column), intent(in) :: c
      type(pair_bundle), intent(in) :: pairs
      type(soundings), intent(in) :: memory
      type(walk), intent(in) :: here
      real(wp), intent(in) :: chosen(lanes) !< positive in the lanes whose rays can turn there
      type(root_queue), intent(inout) :: queue
      type(arrival_book), intent(inout) :: book
      type(bundle) :: approach
      type(route) :: way
      real(wp) :: inside(lanes), single(lanes), delay(lanes), nearest(lanes), deadline(lanes)
      real(wp) :: farthest(lanes), last_speed2, w_end
      logical :: at_crest
      integer :: steepest, kind, lane

      associate (s => c%slabs(here%slab), direction => here%direction)
         inside = direction*(here%start - face_depth(s, -direction))
         call direct_bundle(pairs, approach)
         approach%n_legs = 2
         approach%depth(:, 2) = pairs%lower
         approach%depth(:, 1) = merge(here%start, face_depth(s, -direction), inside > 0)
         approach%first_slab = min(pairs%first_slab, here%slab)
         approach%last_slab = max(pairs%last_slab, here%slab)
         call certify_one_ray(c%growth, c%slabs, approach, single)

         steepest = c%horizons%at_face(direction, here%slab)
         call there_and_back(c, memory, here, -direction, steepest, delay_sum, delay)
         call there_and_back(c, memory, here, -direction, steepest, offset_sum, nearest)
         delay = single*merge(abs(memory%rise(steepest, delay_sum, :lanes)), delay, inside > 0)
         nearest = single*merge(abs(memory%rise(steepest, offset_sum, :lanes)), nearest, inside > 0)
         kind = merge(kind_diffracted, kind_turning, s%sheet == sheet_folded)
         call deadlines(book, pairs%before, kind, deadline)
         at_crest = kind == kind_turning .and. is_over_crest(c, min(here%slab, here%slab + direction))
         if (at_crest) call there_and_back(c, memory, here, direction, steepest, offset_sum, farthest)

         do lane = 1, lanes
            if (chosen(lane) <= 0 .or. nearest(lane) > pairs%offset(lane)) cycle
            if (c%horizons%slowness(steepest)*pairs%offset(lane) + delay(lane) >= deadline(lane)) cycle
            call detour_route(way, one_pair(c, pairs, lane), kind, here%fastest(lane), &
                              face_depth(s, direction), here%slab)
            last_speed2 = face_speed2(s, direction)
            if (at_crest) last_speed2 = max(last_speed2*(1 - crest_gap), (last_speed2 + way%reference)/2)
            w_end = w_for_speed2(way, last_speed2)
            call scan_route(queue, c%slabs, book, way, pairs%offset(lane), w_end, &
                            merge(max_bundles, merge(1, 3, single(lane) > 0), book%selection == select_all))
            if (.not. at_crest) cycle
            if (pairs%offset(lane) < farthest(lane)) call offer_last_turn(c, way, w_end, pairs%offset(lane), book)
         end do
      end associate
   end subroutine scan_turning

   !> The last ray that can be traced stands for those that turn nearer a crest, and makes up the
   !> distance along it.
   pure subroutine offer_last_turn(c, way, w, offset, book)
      type(column), intent(in) :: c
      type(route), intent(in) :: way
      real(wp), intent(in) :: w, offset
      type(arrival_book), intent(inout) :: book
      real(wp) :: p, delay, reach

      call trace_one(c%slabs, way, w, p, delay, reach)
      if (reach < offset) call offer_route(book, way, p*offset + delay, w, 1, offset - reach, way%depth(1))
   end subroutine offer_last_turn

end module pyanray_detours
