!> First arrivals from one depth to a grid of offsets and depths.
!>
!> The points of a row share their branches, so each branch is traced once for all of them. A row that
!> this cannot vouch for is left as NaN, for the two-point engine.
module pyanray_vti_time_tables
   use pyanray_interrupts, only: interrupt, is_raised
   use pyanray_kinds, only: wp, lanes, not_a_number
   use pyanray_codes, only: kind_direct, kind_head, kind_turning
   use pyanray_vti_stack, only: layer_stack, build_stack, is_over_maximum
   use pyanray_vti_integrals, only: trace_one
   use pyanray_vti_pairs, only: pair_bundle, place_pairs, one_pair
   use pyanray_vti_branches, only: point_pair, ray_branch, grazing, begin_branch, add_leg, turning_branch, w_for_speed2
   use pyanray_vti_sublayers, only: face_depth, face_speed2, upward, downward
   use pyanray_vti_fans, only: interpolate_branch, count_below
   implicit none
   private
   public :: tabulate_layered

   !> The rays of a branch from grazing to w_end.
   type :: fan
      type(ray_branch) :: branch
      real(wp) :: w_end
      real(wp) :: w_head_leg !< of the ray beyond whose offset the wave runs horizontally
   end type fan

contains

   subroutine tabulate_layered(wave, top, thomsen, source_depth, offsets, depths, tolerance, n_threads, halt, time)
      integer, intent(in) :: wave
      real(wp), intent(in) :: top(:) !< of each layer, increasing
      real(wp), intent(in) :: thomsen(:, :, :) !< (parameter, top or bottom, layer), all stable
      real(wp), intent(in) :: source_depth
      real(wp), intent(in), contiguous :: offsets(:) !< increasing, from 0 up
      real(wp), intent(in) :: depths(:)
      real(wp), intent(in) :: tolerance !< relative, in time
      integer, intent(in) :: n_threads
      type(interrupt), intent(in) :: halt
      real(wp), intent(out) :: time(size(offsets), size(depths))
      type(layer_stack) :: stack
      integer :: k, row

      call build_stack(wave, top, thomsen, stack)
      ! A fold has branches of its own, and offsets near a maximum of speed are ruled by rounding.
      if (stack%folded .or. any([(is_over_maximum(stack, k), k=1, size(stack%sublayers) - 1)])) then
         time = not_a_number
         return
      end if
      !$omp parallel do num_threads(n_threads) schedule(dynamic, 4) default(shared)
      do row = 1, size(depths)
         if (.not. is_raised(halt)) call fill_row(stack, source_depth, depths(row), offsets, tolerance, time(:, row))
      end do
      !$omp end parallel do
   end subroutine tabulate_layered

   pure subroutine fill_row(stack, source_depth, depth, offsets, tolerance, time)
      type(layer_stack), intent(in) :: stack
      real(wp), intent(in) :: source_depth, depth
      real(wp), intent(in), contiguous :: offsets(:)
      real(wp), intent(in) :: tolerance
      real(wp), intent(out), contiguous :: time(:)
      type(pair_bundle) :: ends
      type(fan), allocatable :: fans(:)
      real(wp) :: p, delay, reach
      logical :: is_sure
      integer :: n, i, first

      ends%before = 0
      ends%count = 1
      ends%source = spread([0.0_wp, 0.0_wp, source_depth], 1, lanes)
      ends%receiver = spread([0.0_wp, 0.0_wp, depth], 1, lanes)
      call place_pairs(stack, ends)
      time = not_a_number
      if (ends%live(1) == 0 .or. depth == source_depth) return
      call list_fans(stack, one_pair(ends, 1), fans, n)

      ! Head waves come first: their times rule out most rays unseen.
      time = huge(1.0_wp)
      do i = 1, n
         call trace_one(stack%sublayers, fans(i)%branch, fans(i)%w_head_leg, p, delay, reach)
         first = count_below(offsets, reach) + 1
         time(first:) = min(time(first:), p*offsets(first:) + delay)
      end do
      is_sure = .true.
      do i = 1, n
         if (fans(i)%branch%kind == kind_head .or. .not. is_sure) cycle
         call interpolate_branch(stack%sublayers, fans(i)%branch, fans(i)%w_end, tolerance, offsets, time, is_sure)
      end do
      time = merge(time, not_a_number, is_sure .and. time < huge(1.0_wp))
   end subroutine fill_row

   !> The direct branch, and those that head_and_turning.f90 finds for a single pair.
   pure subroutine list_fans(stack, pair, fans, n)
      type(layer_stack), intent(in) :: stack
      type(point_pair), intent(in) :: pair
      type(fan), allocatable, intent(out) :: fans(:)
      integer, intent(out) :: n !< in use
      type(ray_branch) :: branch
      real(wp) :: start, fastest, near, far, w_end
      integer :: direction, k

      allocate (fans(2*size(stack%sublayers) + 3))
      call begin_branch(branch, pair, kind_direct, pair%fastest)
      call add_leg(branch, pair%lower, pair%lower_speed2, pair%lower_sublayer)
      n = 1
      fans(n) = fan(branch, 1.0_wp, grazing)
      do direction = downward, upward, -2
         start = merge(pair%lower, pair%upper, direction == downward)
         fastest = pair%fastest
         do k = merge(pair%lower_sublayer, pair%upper_sublayer, direction == downward), &
            merge(size(stack%sublayers), 1, direction == downward), direction
            associate (s => stack%sublayers(k))
               if (direction*(face_depth(s, direction) - start) <= 0) cycle
               if (s%fluid) exit
               near = face_speed2(s, -direction)
               if (direction*(face_depth(s, -direction) - start) >= 0 .and. near > fastest) then
                  fastest = near
                  call turning_branch(branch, pair, kind_head, fastest, face_depth(s, -direction), k)
                  n = n + 1
                  fans(n) = fan(branch, grazing, grazing)
               end if
               far = face_speed2(s, direction)
               if (far <= fastest) cycle
               call turning_branch(branch, pair, kind_turning, fastest, face_depth(s, direction), k)
               w_end = w_for_speed2(branch, far)
               n = n + 1
               fans(n) = fan(branch, w_end, w_end)
               fastest = far
            end associate
         end do
      end do
   end subroutine list_fans

end module pyanray_vti_time_tables
