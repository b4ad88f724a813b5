!> First arrivals from one depth to a grid of offsets and depths.
!>
!> The points of a row share their routes, so each route is swept once for all of them. A row that
!> this cannot vouch for is left as NaN, for the two-point engine.
module pyanray_grids
   use pyanray_interrupts, only: interrupt, is_raised
   use pyanray_kinds, only: wp, lanes, not_a_number
   use pyanray_codes, only: kind_direct, kind_head, kind_turning
   use pyanray_columns, only: column, build_column, is_over_crest
   use pyanray_integrals, only: trace_one
   use pyanray_pairs, only: pair_bundle, place_pairs, one_pair
   use pyanray_routes, only: point_pair, route, grazing, begin_route, add_leg, detour_route, w_for_speed2
   use pyanray_slabs, only: face_depth, face_speed2, upward, downward
   use pyanray_sweeps, only: sweep_route, count_below
   implicit none
   private
   public :: tabulate_layered

   !> The rays of a route from grazing to w_end.
   type :: fan
      type(route) :: way
      real(wp) :: w_end
      real(wp) :: w_glide !< of the ray beyond whose offset the wave runs horizontally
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
      type(column) :: c
      integer :: k, row

      call build_column(wave, top, thomsen, c)
      ! A fold has routes of its own, and offsets near a crest are ruled by rounding.
      if (c%folded .or. any([(is_over_crest(c, k), k=1, size(c%slabs) - 1)])) then
         time = not_a_number
         return
      end if
      !$omp parallel do num_threads(n_threads) schedule(dynamic, 4) default(shared)
      do row = 1, size(depths)
         if (.not. is_raised(halt)) call fill_row(c, source_depth, depths(row), offsets, tolerance, time(:, row))
      end do
      !$omp end parallel do
   end subroutine tabulate_layered

   pure subroutine fill_row(c, source_depth, depth, offsets, tolerance, time)
      type(column), intent(in) :: c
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
      call place_pairs(c, ends)
      time = not_a_number
      if (ends%live(1) == 0 .or. depth == source_depth) return
      call list_fans(c, one_pair(c, ends, 1), fans, n)

      ! Glides come first: their times rule out most rays unseen.
      time = huge(1.0_wp)
      do i = 1, n
         call trace_one(c%slabs, fans(i)%way, fans(i)%w_glide, p, delay, reach)
         first = count_below(offsets, reach) + 1
         time(first:) = min(time(first:), p*offsets(first:) + delay)
      end do
      is_sure = .true.
      do i = 1, n
         if (fans(i)%way%kind == kind_head .or. .not. is_sure) cycle
         call sweep_route(c%slabs, fans(i)%way, fans(i)%w_end, tolerance, offsets, time, is_sure)
      end do
      time = merge(time, not_a_number, is_sure .and. time < huge(1.0_wp))
   end subroutine fill_row

   !> The direct route, and the detours that pyanray_detours finds for a single pair.
   pure subroutine list_fans(c, pair, fans, n)
      type(column), intent(in) :: c
      type(point_pair), intent(in) :: pair
      type(fan), allocatable, intent(out) :: fans(:)
      integer, intent(out) :: n !< in use
      type(route) :: way
      real(wp) :: start, fastest, near, far, w_end
      integer :: direction, k

      allocate (fans(2*size(c%slabs) + 3))
      call begin_route(way, pair, kind_direct, pair%fastest)
      call add_leg(way, pair%lower, pair%lower_speed2, pair%lower_slab)
      n = 1
      fans(n) = fan(way, 1.0_wp, grazing)
      do direction = downward, upward, -2
         start = merge(pair%lower, pair%upper, direction == downward)
         fastest = pair%fastest
         do k = merge(pair%lower_slab, pair%upper_slab, direction == downward), &
            merge(size(c%slabs), 1, direction == downward), direction
            associate (s => c%slabs(k))
               if (direction*(face_depth(s, direction) - start) <= 0) cycle
               if (s%fluid) exit
               near = face_speed2(s, -direction)
               if (direction*(face_depth(s, -direction) - start) >= 0 .and. near > fastest) then
                  fastest = near
                  call detour_route(way, pair, kind_head, fastest, face_depth(s, -direction), k)
                  n = n + 1
                  fans(n) = fan(way, grazing, grazing)
               end if
               far = face_speed2(s, direction)
               if (far <= fastest) cycle
               call detour_route(way, pair, kind_turning, fastest, face_depth(s, direction), k)
               w_end = w_for_speed2(way, far)
               n = n + 1
               fans(n) = fan(way, w_end, w_end)
               fastest = far
            end associate
         end do
      end do
   end subroutine list_fans

end module pyanray_grids
