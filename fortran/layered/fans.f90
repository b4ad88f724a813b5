!> The times of one branch at many offsets, from a fan of its rays.
!>
!> Each ray gives an offset, a time and the slope of time, which is its slowness. Where the offset
!> is monotonic, time is analytic in it, and the polynomial through a bundle of rays converges so
!> fast that a few bundles hold it to the accuracy of the rays themselves.
module pyanray_vti_fans
   use pyanray_kinds, only: wp, lanes, pi
   use pyanray_vti_integrals, only: integrate
   use pyanray_vti_branches, only: ray_branch, bundle, ray_parameter, load_bundle, set_slowness, grazing
   use pyanray_vti_sublayers, only: sublayer
   implicit none
   private
   public :: interpolate_branch, count_below

   integer, parameter :: max_cells = 2000 !< of one branch
   integer, parameter :: max_depth = 48 !< of splitting
   integer, parameter :: n_terms = 2*lanes

   !> A bundle of rays that spans a range of w, from end to end.
   type :: cell
      real(wp) :: p(lanes), offset(lanes), delay(lanes)
   end type cell

   !> A polynomial in Newton's form.
   type :: curve
      real(wp) :: node(n_terms), term(n_terms)
   end type curve

contains

   !> Lowers each time to that of the branch's earliest ray from grazing to w_end, if it has one.
   pure subroutine interpolate_branch(sublayers, branch, w_end, tolerance, offsets, time, is_sure)
      type(sublayer), intent(in), contiguous :: sublayers(:)
      type(ray_branch), intent(in) :: branch
      real(wp), intent(in) :: w_end
      real(wp), intent(in) :: tolerance !< relative, in time
      real(wp), intent(in), contiguous :: offsets(:) !< increasing
      real(wp), intent(inout), contiguous :: time(:)
      logical, intent(out) :: is_sure !< false if rays may have been missed
      type(bundle) :: b
      type(cell) :: rays
      type(curve) :: fit
      real(wp) :: edge(0:max_depth) ! the cells that wait lie between these, the next one last
      real(wp) :: low, high
      logical :: is_done
      integer :: n_waiting, i

      call load_bundle(b, [branch])
      edge(0:1) = [grazing, w_end]
      n_waiting = 1
      is_sure = .false.
      do i = 1, max_cells
         low = edge(n_waiting - 1)
         high = edge(n_waiting)
         call trace_cell(sublayers, b, low, high, rays)
         ! A sheet that is concave about the vertical sends energy against its slowness.
         if (.not. all(rays%offset >= 0)) return
         is_done = .not. may_come_first(rays, offsets, time)
         if (.not. is_done) then
            call fit_cell(rays, tolerance, fit, is_done)
            if (is_done) call lower_times(rays, fit, offsets, time)
         end if
         if (.not. is_done) then
            if (n_waiting == max_depth .or. high - low < 1.0e-12_wp*high) return
            edge(n_waiting:n_waiting + 1) = [(low + high)/2, high]
         end if
         n_waiting = n_waiting + merge(-1, 1, is_done)
         is_sure = n_waiting == 0
         if (is_sure) return
      end do
   end subroutine interpolate_branch

   !> At Chebyshev's points, so that the ends, where a cusp could hide, are sampled closely.
   pure subroutine trace_cell(sublayers, b, low, high, rays)
      type(sublayer), intent(in), contiguous :: sublayers(:)
      type(bundle), intent(in) :: b
      real(wp), intent(in) :: low, high !< values of w
      type(cell), intent(out) :: rays
      integer :: lane
      real(wp), parameter :: share(lanes) = [((1 - cos(lane*pi/(lanes - 1)))/2, lane=0, lanes - 1)]
      type(ray_parameter) :: slowness
      real(wp) :: w(lanes)

      w = low + share*(high - low)
      w(lanes) = high ! to the bit, or an offset could fall between two cells
      call set_slowness(b, w, slowness)
      call integrate(sublayers, b, slowness, rays%delay, rays%offset)
      rays%p = slowness%p
   end subroutine trace_cell

   pure logical function is_monotonic(rays)
      type(cell), intent(in) :: rays

      associate (x => rays%offset)
         is_monotonic = all(x(2:) > x(:lanes - 1)) .or. all(x(2:) < x(:lanes - 1))
      end associate
   end function is_monotonic

   !> Delay falls as slowness grows, so the least of each bounds the cell's times from below.
   pure logical function may_come_first(rays, offsets, time)
      type(cell), intent(in) :: rays
      real(wp), intent(in), contiguous :: offsets(:), time(:)
      real(wp) :: beyond(4)
      integer :: first, last

      ! Offsets may pass those of the rays, at a cusp between two of them.
      associate (x => rays%offset)
         if (is_monotonic(rays)) then
            beyond = [x(1), 2*x(1) - x(3), x(lanes), 2*x(lanes) - x(lanes - 2)]
         else
            beyond = [minval(x), maxval(x), 2*minval(x) - maxval(x), 2*maxval(x) - minval(x)]
         end if
      end associate
      first = count_below(offsets, minval(beyond)) + 1
      last = count_below(offsets, nearest(maxval(beyond), 1.0_wp))
      may_come_first = any(minval(rays%p)*offsets(first:last) + minval(rays%delay) < time(first:last))
   end function may_come_first

   !> The polynomial with the time and the slowness of every ray.
   pure subroutine fit_cell(rays, tolerance, fit, is_close)
      type(cell), intent(in) :: rays
      real(wp), intent(in) :: tolerance
      type(curve), intent(out) :: fit
      logical, intent(out) :: is_close !< the last ray changed it by less than the tolerance
      integer :: i
      ! A middle ray comes last, so that the others interpolate it.
      integer, parameter :: order(lanes) = [(i, i=1, lanes/2 - 1), (i, i=lanes/2 + 1, lanes), lanes/2]
      real(wp) :: x(lanes), t(lanes), between(lanes), change(lanes)

      is_close = is_monotonic(rays) .and. maxval(rays%offset) < 1.0e15_wp ! or powers overflow
      if (is_close) is_close = abs(rays%offset(lanes) - rays%offset(1)) > 1.0e-12_wp
      if (.not. is_close) return
      x = rays%offset(order)
      t = rays%p(order)*x + rays%delay(order)
      fit%node(1::2) = x
      fit%node(2::2) = x
      fit%term(1) = t(1)
      fit%term(2::2) = rays%p(order)
      fit%term(3::2) = (t(2:) - t(:lanes - 1))/(x(2:) - x(:lanes - 1))
      do i = 2, n_terms - 1
         fit%term(i + 1:) = (fit%term(i + 1:) - fit%term(i:n_terms - 1))/(fit%node(i + 1:) - fit%node(:n_terms - i))
      end do

      between = (rays%offset + eoshift(rays%offset, 1, rays%offset(lanes)))/2
      change = fit%term(n_terms - 1) + fit%term(n_terms)*(between - x(lanes))
      do i = 1, lanes - 1
         change = change*(between - x(i))**2
      end do
      is_close = all(abs(change) <= tolerance*minval(t))
   end subroutine fit_cell

   pure subroutine lower_times(rays, fit, offsets, time)
      type(cell), intent(in) :: rays
      type(curve), intent(in) :: fit
      real(wp), intent(in), contiguous :: offsets(:)
      real(wp), intent(inout), contiguous :: time(:)
      real(wp) :: x(lanes), t(lanes)
      integer :: first, last, n, i, lane

      last = count_below(offsets, nearest(maxval(rays%offset), 1.0_wp))
      do first = count_below(offsets, minval(rays%offset)) + 1, last, lanes
         do lane = 1, lanes
            x(lane) = offsets(min(first + lane - 1, last))
         end do
         t = fit%term(n_terms)
         do i = n_terms - 1, 1, -1
            t = fit%term(i) + t*(x - fit%node(i))
         end do
         n = min(lanes, last - first + 1)
         time(first:first + n - 1) = min(time(first:first + n - 1), t(:n))
      end do
   end subroutine lower_times

   !> How many of some increasing values are less than a limit.
   pure integer function count_below(values, limit) result(n)
      real(wp), intent(in), contiguous :: values(:)
      real(wp), intent(in) :: limit
      integer :: remaining, half

      n = 0
      remaining = size(values) + 1
      do while (remaining > 1)
         half = remaining/2
         n = merge(n + half, n, values(n + half) < limit)
         remaining = remaining - half
      end do
   end function count_below

end module pyanray_vti_fans
