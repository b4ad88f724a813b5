!> The arrivals that go above or below both end points: head waves, turning rays, diffraction.
!>
!> By Snell's law a wave comes back only from where the horizontal speed v reaches 1 / p, so going
!> away from a pair, only a speed greater than any met so far counts. A jump to such a speed carries
!> a head wave, with p = 1 / v and T = p X + tau(p) beyond the critical distance x(p). A gradient
!> that climbs to one turns rays, which solve x(p) = X, and beyond the last of them the wave creeps
!> along the sublayer's far face. On a folded sheet the turn itself takes a creep, so what comes
!> back from such a gradient is diffracted too.
module pyanray_vti_head_and_turning
   use pyanray_kinds, only: wp, lanes, any_lane, least_lane
   use pyanray_vti_arrivals, only: arrival_list, arrival, offer, offer_branch, times_to_beat
   use pyanray_codes, only: select_all, kind_turning, kind_head, kind_diffracted
   use pyanray_vti_stack, only: layer_stack, is_over_maximum
   use pyanray_vti_convexity, only: certify_one_ray
   use pyanray_vti_direct, only: direct_bundle
   use pyanray_vti_tau_tables, only: delay_sum, offset_sum
   use pyanray_vti_integrals, only: trace_one
   use pyanray_vti_pairs, only: pair_bundle, one_pair
   use pyanray_vti_roots, only: root_queue
   use pyanray_vti_branches, only: ray_branch, bundle, cos2_near_maximum, turning_branch, w_for_speed2
   use pyanray_vti_scan, only: scan_branch, max_bundles
   use pyanray_vti_sublayers, only: face_depth, face_speed2, upward, downward
   use pyanray_vti_tau_cache, only: tau_cache, look_up_pairs, sums_at_ends
   use pyanray_vti, only: sheet_folded
   implicit none
   private
   public :: find_head_and_turning

   !> Where a search away from a bundle of pairs has got to.
   type :: outward_search
      integer :: direction, sublayer
      real(wp) :: start(lanes) !< the depth of the nearer point
      real(wp) :: fastest(lanes) !< speed2, so far
   end type outward_search

contains

   pure subroutine find_head_and_turning(stack, pairs, cache, queue, arrivals)
      type(layer_stack), intent(in) :: stack
      type(pair_bundle), intent(in) :: pairs
      type(tau_cache), intent(inout) :: cache
      type(root_queue), intent(inout) :: queue
      type(arrival_list), intent(inout) :: arrivals
      type(outward_search) :: here
      real(wp) :: start_speed2(lanes), ahead(lanes), entry(lanes), rising(lanes), jumps(lanes), far
      real(wp) :: slowest ! of here%fastest: only a greater speed2 matters to any lane
      logical :: has_looked_up
      integer :: direction, nearest, k

      has_looked_up = .false.
      !GCC$ unroll 2
      do direction = downward, upward, -2
         ! Two points on one face need not pass the sublayer that they are said to be in.
         here%fastest = merge(pairs%fastest, 0.0_wp, pairs%lower > pairs%upper)
         here%fastest = merge(here%fastest, huge(1.0_wp), pairs%live > 0)
         slowest = least_lane(here%fastest)
         if (direction == downward) then
            nearest = int(least_lane(pairs%lower_sublayer))
         else
            nearest = -int(least_lane(-pairs%upper_sublayer))
         end if
         if (stack%fastest_from(direction, nearest) <= slowest) cycle
         here%direction = direction
         here%start = merge(pairs%lower, pairs%upper, direction == downward)
         start_speed2 = merge(pairs%lower_speed2, pairs%upper_speed2, direction == downward)

         do k = nearest, merge(size(stack%sublayers), 1, direction == downward), direction
            if (stack%fastest_from(direction, k) <= slowest) exit
            associate (s => stack%sublayers(k))
               if (max(s%speed2_top, s%speed2_bottom) <= slowest .and. .not. s%fluid) cycle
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
               slowest = least_lane(here%fastest)
               if (count(max(jumps, rising) > 0) == 0) cycle

               if (.not. has_looked_up) call look_up_pairs(stack, pairs, cache)
               has_looked_up = .true.
               here%sublayer = k
               ! Over a rising gradient the head wave gives way to the earlier turning rays.
               call offer_head_legs(stack, pairs, cache, here, -direction, jumps, &
                                    merge(kind_diffracted, kind_head, far > face_speed2(s, -direction)), arrivals)
               if (.not. any_lane(rising)) cycle
               call offer_head_legs(stack, pairs, cache, here, direction, rising, kind_diffracted, arrivals)
               call scan_turning(stack, pairs, cache, here, rising, queue, arrivals)
               here%fastest = merge(far, here%fastest, rising > 0)
            end associate
         end do
      end do
   end subroutine find_head_and_turning

   !> Delay or offset at a critical slowness, out to a face of the search's sublayer and back.
   pure subroutine two_way_sum(stack, cache, here, face, critical, which, total)
      type(layer_stack), intent(in) :: stack
      type(tau_cache), intent(in) :: cache
      type(outward_search), intent(in) :: here
      integer, intent(in) :: face, critical
      integer, intent(in) :: which !< delay_sum or offset_sum
      real(wp), intent(out) :: total(lanes)
      real(wp) :: sums(lanes, 2)

      call sums_at_ends(stack, cache, critical, which, sums)
      total = 2*stack%tau%under(merge(here%sublayer, here%sublayer - 1, face == downward), which, critical)
      total = here%direction*(total - (sums(:, 1) + sums(:, 2)))
   end subroutine two_way_sum

   pure subroutine offer_head_legs(stack, pairs, cache, here, face, chosen, kind, arrivals)
      type(layer_stack), intent(in) :: stack
      type(pair_bundle), intent(in) :: pairs
      type(tau_cache), intent(in) :: cache
      type(outward_search), intent(in) :: here
      integer, intent(in) :: face !< of the search's sublayer
      real(wp), intent(in) :: chosen(lanes) !< positive in the lanes that can run along it
      integer, intent(in) :: kind
      type(arrival_list), intent(inout) :: arrivals
      real(wp) :: time(lanes), reach(lanes), to_beat(lanes), wanted(lanes)
      integer :: critical, lane

      if (.not. any_lane(chosen)) return
      critical = stack%tau%at_face(face, here%sublayer)
      call two_way_sum(stack, cache, here, face, critical, delay_sum, time)
      time = stack%tau%slowness(critical)*pairs%offset + max(time, 0.0_wp) ! the sums round
      call times_to_beat(arrivals, pairs%before, kind, to_beat)
      wanted = merge(chosen, 0.0_wp, time < to_beat)
      if (.not. any_lane(wanted)) return
      call two_way_sum(stack, cache, here, face, critical, offset_sum, reach)
      wanted = merge(wanted, 0.0_wp, reach <= pairs%offset)
      do lane = 1, lanes
         if (wanted(lane) <= 0) cycle
         call offer(arrivals, pairs%before + lane, &
                    arrival(time(lane), 0.0_wp, stack%tau%speed2(critical), &
                            face_depth(stack%sublayers(here%sublayer), face), pairs%offset(lane) - reach(lane), &
                            here%sublayer, kind))
      end do
   end subroutine offer_head_legs

   !> The steepest turning ray, taken only as far as the sublayer, bounds the offset and the time of
   !> them all from below, provided that nothing triplicates on the way there.
   pure subroutine scan_turning(stack, pairs, cache, here, chosen, queue, arrivals)
      type(layer_stack), intent(in) :: stack
      type(pair_bundle), intent(in) :: pairs
      type(tau_cache), intent(in) :: cache
      type(outward_search), intent(in) :: here
      real(wp), intent(in) :: chosen(lanes) !< positive in the lanes whose rays can turn there
      type(root_queue), intent(inout) :: queue
      type(arrival_list), intent(inout) :: arrivals
      type(bundle) :: approach
      type(ray_branch) :: branch
      real(wp) :: inside(lanes), single(lanes), delay(lanes), nearest(lanes), to_beat(lanes)
      real(wp) :: farthest(lanes), sums(lanes, 2), last_speed2, w_end
      logical :: at_maximum
      integer :: steepest, kind, lane

      associate (s => stack%sublayers(here%sublayer), direction => here%direction)
         inside = direction*(here%start - face_depth(s, -direction))
         call direct_bundle(pairs, approach)
         approach%n_legs = 2
         approach%depth(:, 2) = pairs%lower
         approach%depth(:, 1) = merge(here%start, face_depth(s, -direction), inside > 0)
         approach%first_sublayer = min(pairs%first_sublayer, here%sublayer)
         approach%last_sublayer = max(pairs%last_sublayer, here%sublayer)
         call certify_one_ray(stack%growth, stack%sublayers, approach, single)

         steepest = stack%tau%at_face(direction, here%sublayer)
         call two_way_sum(stack, cache, here, -direction, steepest, delay_sum, delay)
         call two_way_sum(stack, cache, here, -direction, steepest, offset_sum, nearest)
         call sums_at_ends(stack, cache, steepest, delay_sum, sums)
         delay = single*merge(abs(sums(:, 2) - sums(:, 1)), delay, inside > 0)
         call sums_at_ends(stack, cache, steepest, offset_sum, sums)
         nearest = single*merge(abs(sums(:, 2) - sums(:, 1)), nearest, inside > 0)
         kind = merge(kind_diffracted, kind_turning, s%sheet == sheet_folded)
         call times_to_beat(arrivals, pairs%before, kind, to_beat)
         at_maximum = kind == kind_turning .and. is_over_maximum(stack, min(here%sublayer, here%sublayer + direction))
         if (at_maximum) call two_way_sum(stack, cache, here, direction, steepest, offset_sum, farthest)

         do lane = 1, lanes
            if (chosen(lane) <= 0 .or. nearest(lane) > pairs%offset(lane)) cycle
            if (stack%tau%slowness(steepest)*pairs%offset(lane) + delay(lane) >= to_beat(lane)) cycle
            call turning_branch(branch, one_pair(pairs, lane), kind, here%fastest(lane), &
                                face_depth(s, direction), here%sublayer)
            last_speed2 = face_speed2(s, direction)
            if (at_maximum) last_speed2 = max(last_speed2*(1 - cos2_near_maximum), (last_speed2 + branch%reference)/2)
            w_end = w_for_speed2(branch, last_speed2)
            call scan_branch(queue, stack%sublayers, arrivals, branch, pairs%offset(lane), w_end, &
                             merge(max_bundles, merge(1, 3, single(lane) > 0), arrivals%selection == select_all))
            if (.not. at_maximum) cycle
            if (pairs%offset(lane) >= farthest(lane)) cycle
            call offer_last_turn(stack, branch, w_end, pairs%offset(lane), arrivals)
         end do
      end associate
   end subroutine scan_turning

   !> The last ray that can be traced stands for those that turn nearer a maximum of speed, and makes up the
   !> distance along it.
   pure subroutine offer_last_turn(stack, branch, w, offset, arrivals)
      type(layer_stack), intent(in) :: stack
      type(ray_branch), intent(in) :: branch
      real(wp), intent(in) :: w, offset
      type(arrival_list), intent(inout) :: arrivals
      real(wp) :: p, delay, reach

      call trace_one(stack%sublayers, branch, w, p, delay, reach)
      if (reach < offset) call offer_branch(arrivals, branch, p*offset + delay, w, 1, offset - reach, branch%depth(1))
   end subroutine offer_last_turn

end module pyanray_vti_head_and_turning
