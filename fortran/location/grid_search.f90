!> A coarse search of the whole region, for starts in each of the misfit's local minima.
!>
!> One table of times serves all events. It is in VTI beds, where time depends only on offset
!> along them and depth in them. The grid's sheets follow the beds, so a fan of rays fills each.
module pyanray_grid_search
   use, intrinsic :: iso_fortran_env, only: sp => real32
   use pyanray_kinds, only: wp, pi
   use pyanray_beds, only: bed_frame, depth_in_beds, point_in_beds, point_on_map
   use pyanray_codes, only: n_phases, kind_none
   use pyanray_events, only: event, fit_rules, side_cost, is_axisymmetric, t0_per_phase
   use pyanray_losses, only: squared, kth_smallest
   use pyanray_tracers, only: tracer, arrival, trace_phase
   implicit none
   private
   public :: lay_grid, tabulate_channel, find_starts

   integer, parameter :: nx = 20, ny = 20, nz = 22, n_map = nx*ny, n_offsets = 32
   real(sp), parameter :: blocked = 1.0e3_sp !< s: S cannot leave a fluid

   type, public :: search_grid
      real(wp) :: x(n_map), y(n_map), z(nz)
      real(wp) :: drop(n_map) !< a node's depth is this plus its sheet's z
      integer, allocatable :: column(:, :) !< (phase, receiver): in the table, or 0
      real(sp), allocatable :: times(:, :, :) !< (map node, depth, column)
      real(wp), allocatable :: span(:) !< of each column's times
   end type search_grid

contains

   pure subroutine lay_grid(rules, beds, is_used, grid)
      type(fit_rules), intent(in) :: rules
      type(bed_frame), intent(in) :: beds
      logical, intent(in) :: is_used(:, :) !< (phase, receiver)
      type(search_grid), intent(out) :: grid
      real(wp) :: spacing(3)
      integer :: i, j

      ! Off centre, so that no node lies in the plane of a symmetric array.
      spacing = (rules%searched(:, 2) - rules%searched(:, 1))/[nx, ny, nz]
      grid%x = rules%searched(1, 1) + spacing(1)*[((i - 0.57_wp, i=1, nx), j=1, ny)]
      grid%y = rules%searched(2, 1) + spacing(2)*[((j - 0.39_wp, i=1, nx), j=1, ny)]
      grid%drop = [(-depth_in_beds(beds, [grid%x(i), grid%y(i), 0.0_wp]), i=1, n_map)]
      spacing(3) = spacing(3) + (maxval(grid%drop) - minval(grid%drop))/nz
      grid%z = rules%searched(3, 1) - maxval(grid%drop) + spacing(3)*[(i - 0.5_wp, i=1, nz)]
      grid%column = unpack([(i, i=1, count(is_used))], is_used, 0)
      allocate (grid%times(n_map, nz, count(is_used)), grid%span(count(is_used)))
   end subroutine lay_grid

   subroutine tabulate_channel(rays, phase, receiver, column, grid)
      type(tracer), intent(inout) :: rays
      integer, intent(in) :: phase, column
      real(wp), intent(in) :: receiver(3)
      type(search_grid), intent(inout) :: grid
      type(arrival) :: fan(n_offsets)
      real(wp) :: offset(n_map), points(3, n_offsets), time(n_offsets), unused(rays%model%n_columns, n_offsets)
      real(wp) :: from(3), node(3), nearest, step
      integer :: before(n_map), i, k

      from = point_in_beds(rays%model%beds, receiver)
      do k = 1, nz
         if (k == 1 .or. rays%model%beds%dips) then ! flat sheets all have the same offsets
            do i = 1, n_map
               node = point_in_beds(rays%model%beds, [grid%x(i), grid%y(i), grid%z(k) + grid%drop(i)])
               offset(i) = sqrt((node(1) - from(1))**2 + (node(2) - from(2))**2)
            end do
            nearest = minval(offset)
            step = (maxval(offset) - nearest)/(n_offsets - 1) + 1.0e-9_wp
            offset = (offset - nearest)/step + 1
            before = min(int(offset), n_offsets - 1)
         end if
         do i = 1, n_offsets
            points(:, i) = point_on_map(rays%model%beds, [from(1) + nearest + (i - 1)*step, from(2), grid%z(k)])
         end do
         call trace_phase(rays, phase, receiver, points, [(i, i=1, n_offsets)], fan, unused)
         time = merge(real(blocked, wp), fan%time, fan%kind == kind_none)
         grid%times(:, k, column) = real(time(before) + (offset - before)*(time(before + 1) - time(before)), sp)
      end do
      associate (t => grid%times(:, :, column))
         grid%span(column) = max(maxval(t, t < blocked/2), minval(t)) - minval(t)
      end associate
   end subroutine tabulate_channel

   !> The lowest nodes at which none of the 26 neighbours is lower.
   subroutine find_starts(grid, rules, e, starts, n)
      type(search_grid), intent(in) :: grid
      type(fit_rules), intent(in) :: rules
      type(event), intent(in) :: e
      real(wp), intent(out) :: starts(:, :)
      integer, intent(out) :: n
      integer, parameter :: row = nx + 2, sheet = row*(ny + 2)
      real(sp), allocatable :: cost(:, :), padded(:), least(:)
      real(sp) :: kept(size(starts, 2))
      integer :: i, j, k, node

      allocate (cost(n_map, nz), least(sheet*(nz + 2)))
      call grid_costs(grid, rules, e, cost)
      allocate (padded(sheet*(nz + 2)), source=huge(1.0_sp))
      do k = 1, nz
         do j = 1, ny
            padded(k*sheet + j*row + 2:k*sheet + j*row + nx + 1) = cost((j - 1)*nx + 1:j*nx, k)
         end do
      end do
      ! Few nodes are lowest even along the three axes, which is quick to test.
      do node = sheet + 1, sheet*(nz + 1)
         least(node) = min(padded(node - 1), padded(node + 1), padded(node - row), padded(node + row), &
                           padded(node - sheet), padded(node + sheet)) - padded(node)
      end do

      n = 0
      do node = sheet + row + 2, sheet*(nz + 1) - row - 1
         if (least(node) <= 0) cycle
         if (any([(((padded(node + i + j*row + k*sheet), i=-1, 1), j=-1, 1), k=-1, 1)] < padded(node))) cycle
         i = mod(node - 1, row) + nx*(mod(node - 1, sheet)/row - 1)
         k = (node - 1)/sheet
         call keep([grid%x(i), grid%y(i), grid%z(k) + grid%drop(i)], padded(node))
      end do

   contains

      !> In order of cost. Around one well, nodes of much the same offset and depth are one start.
      subroutine keep(point, own)
         real(wp), intent(in) :: point(3)
         real(sp), intent(in) :: own
         real(wp) :: apart
         integer :: last, place, m

         last = min(n + 1, size(kept))
         do m = 1, merge(n, 0, is_axisymmetric(e))
            apart = norm2(point(:2) - e%array%centre(:2)) - norm2(starts(:2, m) - e%array%centre(:2))
            if (starts(3, m) /= point(3) .or. abs(apart) > grid%x(2) - grid%x(1)) cycle
            if (kept(m) <= own) return
            last = m
         end do
         place = count(kept(:n) <= own) + 1
         if (place > last) return
         n = max(n, last)
         kept(place + 1:last) = kept(place:last - 1)
         starts(:, place + 1:last) = starts(:, place:last - 1)
         kept(place) = own
         starts(:, place) = point
      end subroutine keep

   end subroutine find_starts

   !> Chi-squared, with the coarseness of the grid added to each pick's sigma. Under a robust loss
   !> it grows only linearly beyond that coarseness, and the origin time is reweighted to match.
   subroutine grid_costs(grid, rules, e, cost)
      type(search_grid), intent(in) :: grid
      type(fit_rules), intent(in) :: rules
      type(event), intent(in) :: e
      real(sp), intent(out) :: cost(n_map, nz)
      real(sp) :: time(size(e%picks)), weight(size(e%picks)), in_map(n_map), coarseness
      real(wp) :: usual, longest
      integer :: columns(size(e%picks)), phase, i, k

      columns = [(grid%column(e%picks(i)%phase, e%picks(i)%receiver), i=1, size(e%picks))]
      longest = maxval(grid%span(columns))
      coarseness = real(longest/(3*nx) + 1.0e-6_wp, sp)
      weight = real(1/(rules%variance(1)/e%picks%sharpness**2 + coarseness**2), sp)
      ! Small numbers keep their digits in single precision.
      usual = merge(e%prior%t0, kth_smallest(e%picks%time, size(time)/2 + 1), e%prior%holds_t0 > 0)
      time = real(min(max(e%picks%time - usual, -1.0e4_wp), 1.0e4_wp), sp)
      ! One wild pick would outvote the rest. No wave takes longer than this to cross the array.
      do phase = 1, n_phases
         associate (p => e%picks(e%ends(phase - 1) + 1:e%ends(phase)), w => weight(e%ends(phase - 1) + 1:e%ends(phase)))
            if (size(p) == 0) cycle
            usual = kth_smallest(p%time, size(p)/2 + 1)
            where (abs(p%time - usual) > 2*longest + 3/p%sharpness) w = 0
         end associate
      end do

      call map_costs(grid, rules, e, in_map)
      do k = 1, nz
         cost(:, k) = in_map + real(min(e%prior%depth_precision, 1/(grid%z(2) - grid%z(1))**2) &
                                    *(grid%z(k) + grid%drop - e%prior%depth)**2, sp)
         if (nint(rules%t0_strategy) == t0_per_phase) then
            do phase = 1, n_phases
               call add_group(e%ends(phase - 1) + 1, e%ends(phase))
            end do
         else
            call add_group(1, size(time))
         end if
      end do

   contains

      subroutine add_group(first, last)
         integer, intent(in) :: first, last

         if (last < first) return
         call add_times(grid%times, k, columns(first:last), time(first:last), weight(first:last), &
                        merge(0.0_sp, coarseness, nint(rules%loss) == squared), e%prior%holds_t0 == 0, cost(:, k))
      end subroutine add_group

   end subroutine grid_costs

   !> Of picks that share an origin time, at one depth. The sums of a few nodes stay in registers.
   pure subroutine add_times(times, depth, columns, time, weight, width, is_free, cost)
      real(sp), intent(in), contiguous :: times(:, :, :)
      real(sp), intent(in) :: time(:), weight(:)
      integer, intent(in) :: depth, columns(:)
      real(sp), intent(in) :: width !< beyond which a residual loses weight; 0 for least squares
      logical, intent(in) :: is_free !< whether the origin time is
      real(sp), intent(inout) :: cost(n_map)
      integer, parameter :: few = 16 !< it divides the nodes of a map
      real(sp), dimension(few) :: t0, r, w, total, pull, squares
      real(sp) :: all_weight
      integer :: m, sweep, i

      all_weight = sum(weight)
      do m = 0, n_map - few, few
         t0 = 0
         if (is_free) t0 = time(1) - times(m + 1:m + few, depth, columns(1))
         total = all_weight
         pull = 0
         squares = 0
         do i = 1, size(time)
            r = time(i) - times(m + 1:m + few, depth, columns(i)) - t0
            pull = pull + weight(i)*r
            squares = squares + weight(i)*r*r
         end do
         do sweep = 1, merge(2, 0, width > 0)
            if (is_free) t0 = t0 + pull/(total + tiny(t0))
            total = 0
            pull = 0
            squares = 0
            do i = 1, size(time)
               r = time(i) - times(m + 1:m + few, depth, columns(i)) - t0
               w = weight(i)*width/(width + abs(r))
               total = total + w
               pull = pull + w*r
               squares = squares + w*r*r
            end do
         end do
         if (is_free) squares = squares - pull*(pull/(total + tiny(t0)))
         cost(m + 1:m + few) = cost(m + 1:m + few) + squares
      end do
   end subroutine add_times

   !> Of the side and the azimuths, for which the square of an angle is about 2 - 2 cos.
   pure subroutine map_costs(grid, rules, e, cost)
      type(search_grid), intent(in) :: grid
      type(fit_rules), intent(in) :: rules
      type(event), intent(in) :: e
      real(sp), intent(out) :: cost(n_map)
      real(wp) :: east(n_map), north(n_map), cosine(n_map), variance
      integer :: i

      cost = [(real(2*side_cost(rules, [grid%x(i), grid%y(i), 0.0_wp]), sp), i=1, n_map)]
      do i = 1, size(e%picks)
         associate (p => e%picks(i))
            if (p%azimuth_sharpness == 0) cycle
            east = grid%x - e%receivers(1, p%receiver)
            north = grid%y - e%receivers(2, p%receiver)
            cosine = (east*sin(p%azimuth) + north*cos(p%azimuth))/sqrt(east**2 + north**2 + 1.0e-6_wp)
            variance = rules%variance(2)/p%azimuth_sharpness**2 + (2.0_wp/nx)**2
            cost = cost + real(merge(2 - 2*cosine, 1 - cosine**2, rules%azimuth_period > 1.5_wp*pi)/variance, sp)
         end associate
      end do
   end subroutine map_costs

end module pyanray_grid_search
