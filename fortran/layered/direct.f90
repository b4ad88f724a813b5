!> Direct rays: the arrivals that stay between the depths of their two end points.
!>
!> The problem is x(p) = X for p from 0 to 1 / v, where v is the greatest horizontal speed between
!> those depths. Where the slowness sheets are convex x(p) rises steadily, and there is one root.
!> It rises without bound if v holds over some thickness. Otherwise a receiver beyond the grazing
!> ray is in a shadow, and the wave makes up the distance along the fastest depth.
module pyanray_vti_direct
   use pyanray_kinds, only: wp, lanes, any_lane
   use pyanray_vti_arrivals, only: arrival_list, arrival, block_size, offer, list_direct
   use pyanray_codes, only: kind_direct, kind_diffracted
   use pyanray_vti_stack, only: layer_stack
   use pyanray_vti_convexity, only: certify_one_ray
   use pyanray_vti_integrals, only: integrate
   use pyanray_vti_pairs, only: pair_bundle, one_pair
   use pyanray_vti_roots, only: root_queue, brackets, converge
   use pyanray_vti_branches, only: point_pair, ray_branch, bundle, ray_parameter, grazing, &
                                   begin_branch, add_leg, set_slowness
   use pyanray_vti_scan, only: scan_branch
   use pyanray_vti_uniform_rays, only: uniform_rays, solve_uniform
   implicit none
   private
   public :: find_direct, direct_bundle

   real(wp), parameter :: least_thickness = 1.0e-20_wp !< that a ray can run within, as a share of its offset

contains

   !> The direct rays of a block of pairs, which are the first entries of their arrival list.
   pure subroutine find_direct(stack, pairs, queue, arrivals)
      type(layer_stack), intent(in) :: stack
      type(pair_bundle), intent(in), contiguous :: pairs(:)
      type(root_queue), intent(inout) :: queue
      type(arrival_list), intent(inout) :: arrivals
      type(uniform_rays) :: rays(block_size/lanes)
      type(bundle) :: b
      real(wp) :: single(lanes, block_size/lanes), left(lanes)
      integer :: i

      do i = 1, size(pairs)
         single(:, i) = 1
         if (.not. stack%growth%convex) then
            call direct_bundle(pairs(i), b)
            call certify_one_ray(stack%growth, stack%sublayers, b, single(:, i))
         end if
         rays(i)%solved = merge(pairs(i)%live*pairs(i)%uniform*single(:, i), 0.0_wp, &
                                pairs(i)%fastest_thickness > least_thickness*pairs(i)%offset)
      end do
      call solve_uniform(stack%sublayers, pairs, rays)
      do i = 1, size(pairs)
         call list_direct(arrivals, i, rays(i)%solved, rays(i)%time, rays(i)%w, pairs(i)%fastest, pairs(i)%lower)
      end do
      do i = 1, size(pairs)
         left = pairs(i)%live - rays(i)%solved
         if (any_lane(left)) call bracket_direct(stack, pairs(i), left, single(:, i), queue, arrivals)
      end do
   end subroutine find_direct

   !> For any medium: gradients, folded sheets and triplications too.
   pure subroutine bracket_direct(stack, pairs, chosen, single, queue, arrivals)
      type(layer_stack), intent(in) :: stack
      type(pair_bundle), intent(in) :: pairs
      real(wp), intent(in) :: chosen(lanes) !< 1 in the lanes to solve, else 0
      real(wp), intent(in) :: single(lanes) !< 1 in those that have at most one ray
      type(root_queue), intent(inout) :: queue
      type(arrival_list), intent(inout) :: arrivals
      type(bundle) :: b
      type(brackets) :: range
      real(wp) :: reach(lanes), solves(lanes), height(lanes), w(lanes), time(lanes)
      integer :: lane

      call direct_bundle(pairs, b)
      call find_reach(stack, pairs, chosen, b, reach, arrivals)

      solves = merge(chosen*single, 0.0_wp, pairs%offset < reach)
      if (any_lane(solves)) then
         height = pairs%lower - pairs%upper
         range%target = pairs%offset
         range%low = merge(grazing, 1.0_wp, solves > 0) ! an empty bracket is done at once
         range%high = 1
         range%low_miss = reach - pairs%offset
         range%high_miss = -pairs%offset
         range%guess = height/max(height + pairs%offset, tiny(1.0_wp)) ! the straight line
         range%guess = merge(max(range%guess, 2*grazing), 1.0_wp, solves > 0)
         call converge(stack%sublayers, b, range, w, time)
      end if
      do lane = 1, lanes
         if (solves(lane) > 0) then
            call offer(arrivals, pairs%before + lane, &
                       arrival(time(lane), w(lane), pairs%fastest(lane), pairs%lower(lane), &
                               turn_sublayer=0, kind=kind_direct))
         else if (chosen(lane) > single(lane)) then
            call scan_direct(stack, one_pair(pairs, lane), queue, arrivals)
         end if
      end do
   end subroutine bracket_direct

   pure subroutine direct_bundle(pairs, b)
      type(pair_bundle), intent(in) :: pairs
      type(bundle), intent(out) :: b

      b%n_legs = 1
      b%first_sublayer = pairs%first_sublayer
      b%last_sublayer = pairs%last_sublayer
      b%depth(:, 0) = pairs%upper
      b%depth(:, 1) = pairs%lower
      b%speed2(:, 0) = pairs%upper_speed2
      b%speed2(:, 1) = pairs%lower_speed2
      b%reference = pairs%fastest
      b%sense = 1
      b%inner_legs = 0
      b%creep_sublayer = 0
   end subroutine direct_bundle

   !> The offset of the grazing ray. Beyond it, the wave makes up the rest at the fastest depth.
   pure subroutine find_reach(stack, pairs, chosen, b, reach, arrivals)
      type(layer_stack), intent(in) :: stack
      type(pair_bundle), intent(in) :: pairs
      real(wp), intent(in) :: chosen(lanes)
      type(bundle), intent(in) :: b
      real(wp), intent(out) :: reach(lanes)
      type(arrival_list), intent(inout) :: arrivals
      real(wp), parameter :: w_zero(lanes) = 0
      type(ray_parameter) :: slowness
      real(wp) :: bounded(lanes), delay(lanes), offset(lanes), head_leg
      logical :: is_ray
      integer :: lane, k

      ! A constant speed carries a grazing ray any distance, unless its sublayer has next to no thickness.
      reach = pairs%fastest_thickness/grazing
      bounded = merge(chosen, 0.0_wp, pairs%fastest_thickness <= least_thickness*pairs%offset)
      if (.not. any_lane(bounded)) return
      call set_slowness(b, w_zero, slowness)
      call integrate(stack%sublayers, b, slowness, delay, offset)
      reach = merge(offset, reach, bounded > 0)

      do lane = 1, lanes
         head_leg = pairs%offset(lane) - reach(lane)
         if (bounded(lane) == 0 .or. head_leg < 0) cycle
         k = int(pairs%fastest_sublayer(lane))
         is_ray = stack%sublayers(k)%constant_speed .or. head_leg <= 1.0e-9_wp*reach(lane)
         call offer(arrivals, pairs%before + lane, &
                    arrival(slowness%p(lane)*pairs%offset(lane) + delay(lane), 0.0_wp, pairs%fastest(lane), &
                            pairs%fastest_depth(lane), head_leg, k, merge(kind_direct, kind_diffracted, is_ray)))
      end do
   end subroutine find_reach

   pure subroutine scan_direct(stack, pair, queue, arrivals)
      type(layer_stack), intent(in) :: stack
      type(point_pair), intent(in) :: pair
      type(root_queue), intent(inout) :: queue
      type(arrival_list), intent(inout) :: arrivals
      type(ray_branch) :: branch

      call begin_branch(branch, pair, kind_direct, pair%fastest)
      call add_leg(branch, pair%lower, pair%lower_speed2, pair%lower_sublayer)
      call scan_branch(queue, stack%sublayers, arrivals, branch, pair%offset, 1.0_wp, 3)
   end subroutine scan_direct

end module pyanray_vti_direct
