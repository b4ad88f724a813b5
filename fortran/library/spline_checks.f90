!> What can go wrong between nodes that are each in order.
module pyanray_spline_checks
   use pyanray_kinds, only: wp
   use pyanray_api_statuses, only: pyanray_bad_geometry, pyanray_unstable
   use pyanray_elasticity, only: from_triangle, is_positive_definite
   use pyanray_errors, only: error_report, require
   use pyanray_splines, only: spline_axis, spline_basis
   use pyanray_surfaces, only: surface, depth_below
   implicit none
   private
   public :: check_crossing, check_overshoot

contains

   !> On and between the nodes of both. Beyond them, a ray that meets a crossing is lost.
   pure subroutine check_crossing(top, bottom, error)
      type(surface), intent(in) :: top !< of a layer
      type(surface), intent(in) :: bottom !< of the same
      type(error_report), intent(inout) :: error !< so far
      real(wp), allocatable :: x(:), y(:)
      real(wp) :: below(2), unused(3)
      integer :: i, j

      allocate (x, source=subdivided([nodes_of(top%axes(1)), nodes_of(bottom%axes(1))], 2))
      allocate (y, source=subdivided([nodes_of(top%axes(2)), nodes_of(bottom%axes(2))], 2))
      do j = 1, size(y)
         do i = 1, size(x)
            call depth_below(top, [x(i), y(j), 0.0_wp], below(1), unused)
            call depth_below(bottom, [x(i), y(j), 0.0_wp], below(2), unused)
            call require(error, below(1) > below(2), pyanray_bad_geometry, &
                         "its interfaces cross near x = {}, y = {}", [x(i), y(j)])
         end do
      end do
   end subroutine check_crossing

   pure subroutine check_overshoot(axes, c, error)
      type(spline_axis), intent(in) :: axes(3) !< of a grid
      real(wp), intent(in) :: c(:, :, :, :) !< its coefficients of 21 moduli and the density
      type(error_report), intent(inout) :: error !< so far
      real(wp), allocatable :: x(:), y(:), z(:)
      integer :: i, j, k
      logical :: stable

      ! A B-spline is a weighted mean of its coefficients, so stable ones settle it.
      stable = .true.
      do k = 1, size(c, 4)
         do j = 1, size(c, 3)
            stable = stable .and. all([(is_stable(c(:, i, j, k)), i=1, size(c, 2))])
         end do
      end do
      if (stable) return

      allocate (x, source=subdivided(nodes_of(axes(1)), 3))
      allocate (y, source=subdivided(nodes_of(axes(2)), 3))
      allocate (z, source=subdivided(nodes_of(axes(3)), 3))
      do k = 1, size(z)
         do j = 1, size(y)
            do i = 1, size(x)
               call require(error, is_stable(grid_value(axes, c, [x(i), y(j), z(k)])), pyanray_unstable, &
                            "its grid's spline overshoots into an unstable medium near ({}, {}, {}); "// &
                            "smooth the values, or make a sharp contrast an interface", [x(i), y(j), z(k)])
            end do
         end do
      end do
   end subroutine check_overshoot

   pure logical function is_stable(values)
      real(wp), intent(in) :: values(22) !< 21 moduli and the density

      is_stable = values(22) > 0 .and. is_positive_definite(from_triangle(values(:21)))
   end function is_stable

   pure function grid_value(axes, c, point) result(values)
      type(spline_axis), intent(in) :: axes(3) !< of a grid
      real(wp), intent(in) :: c(:, :, :, :) !< its coefficients
      real(wp), intent(in) :: point(3) !< within its nodes
      real(wp) :: values(22), basis(4, 0:2, 3)
      integer :: first(3), i, j, k

      do i = 1, 3
         call spline_basis(axes(i), point(i), .false., first(i), basis(:, :, i))
      end do
      values = 0
      do k = 1, 4
         do j = 1, 4
            values = values + basis(j, 0, 2)*basis(k, 0, 3) &
                     *matmul(c(:, first(1):first(1) + 3, first(2) + j - 1, first(3) + k - 1), basis(:, 0, 1))
         end do
      end do
   end function grid_value

   !> With repeats. A flat top has none.
   pure function nodes_of(axis) result(nodes)
      type(spline_axis), intent(in) :: axis !< perhaps without knots
      real(wp), allocatable :: nodes(:)

      allocate (nodes(0))
      if (allocated(axis%knots)) nodes = axis%knots
   end function nodes_of

   !> The distinct nodes in order, with each gap cut into equal parts.
   pure function subdivided(nodes, parts) result(points)
      real(wp), intent(in) :: nodes(:) !< in any order
      integer, intent(in) :: parts !< of each gap
      real(wp), allocatable :: points(:)
      real(wp) :: last, next
      integer :: gap, i

      allocate (points(0))
      if (size(nodes) == 0) return
      last = minval(nodes)
      do gap = 2, size(nodes)
         if (all(nodes <= last)) exit
         next = minval(nodes, mask=nodes > last)
         points = [points, (last + (next - last)*i/parts, i=0, parts - 1)]
         last = next
      end do
      points = [points, last]
   end function subdivided

end module pyanray_spline_checks
