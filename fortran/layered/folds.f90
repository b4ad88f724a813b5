!> The SV arrivals that use the inner part of a folded slowness sheet.
!>
!> Between 1 / vs0 and the fold, the quadratic of core/vti.f90 gives two waves for one p. The problem
!> is still x(p) = X, but for each sequence of outer and inner legs that joins the two depths.
!>
!> In a gradient such a ray changes between the outer and inner parts where it turns at the
!> fold, and stays on the inner part where it turns at vs0 = 1 / p; a diving ray is W-shaped. At
!> an interface it may go on in either part. Between two critical speeds all rays make the same
!> choices, so one ray is followed to list the branches, and each branch is then scanned.
module pyanray_vti_folds
   use pyanray_interrupts, only: is_raised
   use pyanray_kinds, only: wp
   use pyanray_vti_arrivals, only: arrival_list, offer_branch
   use pyanray_codes, only: kind_direct, kind_turning, kind_head, kind_diffracted, i_vs0
   use pyanray_vti_stack, only: layer_stack, sublayer_toward, is_over_maximum
   use pyanray_vti_integrals, only: trace_one
   use pyanray_vti_roots, only: root_queue
   use pyanray_vti_branches, only: point_pair, ray_branch, max_legs, cos2_near_maximum, &
                                   begin_branch, add_leg, turning_branch, w_for_speed2
   use pyanray_vti_scan, only: scan_branch
   use pyanray_vti_sublayers, only: sublayer, speed2_at, vs2_at, face_depth, upward, downward
   use pyanray_vti, only: sheet_folded
   implicit none
   private
   public :: find_inner_rays

   !> A ray may dive once: by one ordinary turn, or by the three small ones of a W.
   integer, parameter :: turn_budget = 3, ordinary_turn = 3, folded_turn = 1

   !> For one band of slowness. Many overlapping folded layers would multiply without end.
   integer, parameter :: max_branches = 64, max_forks = 1024

   !> A ray that bends by less than this angle has the time of a straight one, to rounding.
   real(wp), parameter :: straight = 1.0e-7_wp

   type :: branch_list
      type(ray_branch) :: item(max_branches)
      integer :: count, n_forks
   end type branch_list

   !> A ray on its way, in the last leg of its branch.
   type :: partial_ray
      type(ray_branch) :: branch
      integer :: sublayer, direction
      real(wp) :: depth
      logical :: inner
      integer :: turns_left
   end type partial_ray

contains

   pure subroutine find_inner_rays(stack, pair, queue, arrivals)
      type(layer_stack), intent(in) :: stack
      type(point_pair), intent(in) :: pair
      type(root_queue), intent(inout) :: queue
      type(arrival_list), intent(inout) :: arrivals
      type(branch_list) :: branches
      real(wp) :: slow, fast, middle
      integer :: band, i, half

      call offer_inner_head_legs(stack, pair, arrivals)
      fast = merge(pair%fastest, 0.0_wp, pair%lower > pair%upper)
      do band = 1, 4*size(stack%sublayers) + 6
         slow = fast
         fast = next_critical_speed2(stack, pair, slow)
         if (fast == huge(fast) .or. is_raised(stack%halt)) exit
         middle = (slow + fast)/2
         if (middle <= slow .or. middle >= fast) cycle ! no slowness lies between them
         if (.not. any(has_inner_part(stack%sublayers, middle))) cycle
         if (pair%offset < nearest_offset(stack, pair, fast)) cycle

         call list_branches(stack, pair, middle, branches)
         do i = 1, branches%count
            ! Either end of the band may graze, so each half is measured from its own.
            do half = 1, 2
               associate (branch => branches%item(i))
                  branch%reference = merge(slow, fast, half == 1)
                  branch%sense = merge(1, -1, half == 1)
                  call scan_half_band(stack, branch, pair%offset, w_for_speed2(branch, middle), queue, arrivals)
               end associate
            end do
         end do
      end do
   end subroutine find_inner_rays

   !> Rays that graze a maximum of speed reach any offset, but soon differ by less than rounding. The
   !> last that can be traced stands for the rest, and makes up the distance along that depth.
   pure subroutine scan_half_band(stack, branch, offset, w_end, queue, arrivals)
      type(layer_stack), intent(in) :: stack
      type(ray_branch), intent(in) :: branch
      real(wp), intent(in) :: offset, w_end
      type(root_queue), intent(inout) :: queue
      type(arrival_list), intent(inout) :: arrivals
      type(ray_branch) :: last
      real(wp) :: w, p, delay, reach
      integer :: k

      k = sublayer_over_maximum(stack, branch)
      w = merge(min(sqrt(cos2_near_maximum), w_end/2), 0.0_wp, k > 0 .and. branch%sense < 0)
      call scan_branch(queue, stack%sublayers, arrivals, branch, offset, w_end, 2, w_start=w)
      if (k == 0) return
      call trace_one(stack%sublayers, branch, w, p, delay, reach)
      if (reach > offset) return
      last = branch
      last%kind = kind_diffracted
      last%turn_sublayer = k
      call offer_branch(arrivals, last, p*offset + delay, w, 1, offset - reach, stack%sublayers(k)%bottom)
   end subroutine scan_half_band

   !> Gives 0 unless the branch's grazing ray meets a maximum of speed.
   pure integer function sublayer_over_maximum(stack, branch) result(k)
      type(layer_stack), intent(in) :: stack
      type(ray_branch), intent(in) :: branch

      do k = max(branch%first_sublayer - 1, 1), min(branch%last_sublayer, size(stack%sublayers) - 1)
         associate (s => stack%sublayers(k), depths => branch%depth(:branch%n_legs))
            if (s%speed2_bottom /= branch%reference .or. .not. is_over_maximum(stack, k)) cycle
            if (s%bottom >= minval(depths) .and. s%bottom <= maxval(depths)) return
         end associate
      end do
      k = 0
   end function sublayer_over_maximum

   !> A generous bound: half as far as the direct ray that is steeper than any in the band.
   pure real(wp) function nearest_offset(stack, pair, speed2)
      type(layer_stack), intent(in) :: stack
      type(point_pair), intent(in) :: pair
      real(wp), intent(in) :: speed2 !< 1 / P at the band's steep end
      type(ray_branch) :: branch
      real(wp) :: p, delay

      call begin_branch(branch, pair, kind_direct, 1.05_wp*speed2)
      call add_leg(branch, pair%lower, pair%lower_speed2, pair%lower_sublayer)
      call trace_one(stack%sublayers, branch, 0.0_wp, p, delay, nearest_offset)
      nearest_offset = nearest_offset/2
   end function nearest_offset

   elemental logical function has_inner_part(s, speed2)
      type(sublayer), intent(in) :: s
      real(wp), intent(in) :: speed2 !< 1 / P

      has_inner_part = s%sheet == sheet_folded .and. speed2 > min(s%speed2_top, s%speed2_bottom) &
                       .and. speed2 < max(vs2_at(s, s%top), vs2_at(s, s%bottom))
   end function has_inner_part

   !> The least speed2 above a given one at which a ray grazes a face or an end point.
   pure real(wp) function next_critical_speed2(stack, pair, after) result(next)
      type(layer_stack), intent(in) :: stack
      type(point_pair), intent(in) :: pair
      real(wp), intent(in) :: after
      real(wp) :: depth(4), critical(2)
      integer :: k, i

      next = huge(next)
      do k = 1, size(stack%sublayers)
         associate (s => stack%sublayers(k))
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
      type(sublayer), intent(in) :: s
      real(wp), intent(in) :: depth
      logical, intent(in) :: inner
      real(wp), intent(in) :: speed2 !< 1 / P

      propagates = .not. s%fluid .and. speed2_at(s, depth) < speed2
      if (inner) propagates = propagates .and. s%sheet == sheet_folded .and. vs2_at(s, depth) > speed2
   end function propagates

   pure subroutine list_branches(stack, pair, speed2, branches)
      type(layer_stack), intent(in) :: stack
      type(point_pair), intent(in) :: pair
      real(wp), intent(in) :: speed2 !< 1 / P
      type(branch_list), intent(out) :: branches
      type(partial_ray) :: ray
      integer :: direction, part

      branches%count = 0
      branches%n_forks = 0
      call begin_branch(ray%branch, pair, kind_direct, speed2)
      ray%depth = pair%upper
      ray%turns_left = turn_budget
      do direction = downward, upward, -2
         ray%direction = direction
         ray%sublayer = sublayer_toward(stack, pair%upper, direction)
         do part = 1, 2
            ray%inner = part == 1
            if (propagates(stack%sublayers(ray%sublayer), pair%upper, ray%inner, speed2)) then
               call follow(stack, pair, speed2, ray, branches)
            end if
         end do
      end do
   end subroutine list_branches

   !> Follows a ray until it is lost, and lists a branch each time it passes the lower point.
   pure recursive subroutine follow(stack, pair, speed2, start, branches)
      type(layer_stack), intent(in) :: stack
      type(point_pair), intent(in) :: pair
      real(wp), intent(in) :: speed2 !< 1 / P
      type(partial_ray), intent(in) :: start
      type(branch_list), intent(inout) :: branches
      type(partial_ray) :: ray, other
      real(wp) :: ahead
      logical :: at_fold
      integer :: step, next

      ray = start
      branches%n_forks = branches%n_forks + 1
      if (branches%n_forks > max_forks) return
      do step = 1, (turn_budget + 1)*size(stack%sublayers)
         if (ray%branch%n_legs == max_legs) return
         associate (s => stack%sublayers(ray%sublayer))
            ahead = face_depth(s, ray%direction)
            if ((pair%lower - ray%depth)*ray%direction > 0 .and. (ahead - pair%lower)*ray%direction >= 0) then
               if (propagates(s, pair%lower, ray%inner, speed2)) call list_arrival(ray, pair, branches)
            end if
            ray%depth = ahead

            if (.not. propagates(s, ahead, ray%inner, speed2)) then
               ray%turns_left = ray%turns_left - merge(folded_turn, ordinary_turn, s%sheet == sheet_folded)
               if (ray%turns_left < 0) return
               at_fold = s%sheet == sheet_folded .and. speed2_at(s, ahead) >= speed2
               call end_leg(ray, 0.0_wp)
               ray%branch%kind = kind_turning
               ray%direction = -ray%direction
               ray%inner = ray%inner .neqv. at_fold
               cycle
            end if
         end associate

         next = ray%sublayer + ray%direction
         if (next < 1 .or. next > size(stack%sublayers)) return
         if (stack%sublayers(max(next, ray%sublayer))%converts_above &
             .and. propagates(stack%sublayers(next), ahead, .not. ray%inner, speed2)) then
            other = ray
            call end_leg(other, 0.0_wp)
            other%sublayer = next
            other%inner = .not. ray%inner
            call follow(stack, pair, speed2, other, branches)
         end if
         ray%sublayer = next
         if (.not. propagates(stack%sublayers(next), ahead, ray%inner, speed2)) return
      end do
   end subroutine follow

   pure subroutine end_leg(ray, speed2)
      type(partial_ray), intent(inout) :: ray
      real(wp), intent(in) :: speed2 !< where it ends; anything at a face

      call add_leg(ray%branch, ray%depth, speed2, ray%sublayer)
      if (ray%inner) ray%branch%inner_legs = ibset(ray%branch%inner_legs, ray%branch%n_legs)
   end subroutine end_leg

   pure subroutine list_arrival(ray, pair, branches)
      type(partial_ray), intent(in) :: ray
      type(point_pair), intent(in) :: pair
      type(branch_list), intent(inout) :: branches
      type(partial_ray) :: arrived

      arrived = ray
      arrived%depth = pair%lower
      call end_leg(arrived, pair%lower_speed2)
      ! Branches on the outer part alone are found with those of any other wave.
      if (arrived%branch%inner_legs == 0 .or. branches%count == max_branches) return
      branches%count = branches%count + 1
      branches%item(branches%count) = arrived%branch
   end subroutine list_arrival

   !> A folded sublayer has a second horizontal ray, at vs0, and a head wave to go with it.
   pure subroutine offer_inner_head_legs(stack, pair, arrivals)
      type(layer_stack), intent(in) :: stack
      type(point_pair), intent(in) :: pair
      type(arrival_list), intent(inout) :: arrivals
      real(wp) :: fastest, face, bend
      integer :: direction, own, k

      associate (s => stack%sublayers(pair%upper_sublayer))
         bend = pair%offset*s%thomsen_slope(i_vs0)/s%extent
         if (pair%upper == pair%lower .and. s%sheet == sheet_folded .and. abs(bend) <= straight*s%thomsen(i_vs0)) then
            call offer_inner_head_leg(stack, pair, kind_direct, pair%upper, pair%upper_sublayer, arrivals)
         end if
      end associate
      do direction = downward, upward, -2
         own = merge(pair%lower_sublayer, pair%upper_sublayer, direction == downward)
         fastest = pair%fastest
         do k = own + direction, merge(size(stack%sublayers), 1, direction == downward), direction
            if (stack%sublayers(k)%fluid) exit
            face = face_depth(stack%sublayers(k), -direction)
            fastest = max(fastest, speed2_at(stack%sublayers(k - direction), face))
            if (stack%sublayers(k)%sheet == sheet_folded .and. stack%sublayers(max(k, k - direction))%converts_above &
                .and. vs2_at(stack%sublayers(k), face) > fastest) then
               call offer_inner_head_leg(stack, pair, kind_head, face, k, arrivals)
            end if
            fastest = max(fastest, speed2_at(stack%sublayers(k), face))
         end do
      end do
   end subroutine offer_inner_head_legs

   pure subroutine offer_inner_head_leg(stack, pair, kind, depth, k, arrivals)
      type(layer_stack), intent(in) :: stack
      type(point_pair), intent(in) :: pair
      integer, intent(in) :: kind
      real(wp), intent(in) :: depth
      integer, intent(in) :: k !< the folded sublayer
      type(arrival_list), intent(inout) :: arrivals
      type(ray_branch) :: branch
      real(wp) :: p, delay, reach

      call turning_branch(branch, pair, kind, vs2_at(stack%sublayers(k), depth), depth, k)
      branch%inner_head_leg = .true.
      call trace_one(stack%sublayers, branch, 0.0_wp, p, delay, reach)
      if (reach > pair%offset) return
      call offer_branch(arrivals, branch, p*pair%offset + delay, 0.0_wp, 1, pair%offset - reach, depth)
   end subroutine offer_inner_head_leg

end module pyanray_vti_folds
