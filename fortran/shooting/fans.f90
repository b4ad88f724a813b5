!> The sparse fan of rough rays from one source, which all of its receivers share.
!>
!> It is made denser until the paraxial approximation of each ray holds out to its neighbours,
!> and toward the directions where rays begin to meet other interfaces. Where all azimuths are
!> alike it lies in the x-z plane; otherwise it covers the six faces of a cube.
module pyanray_fans
   use pyanray_interrupts, only: interrupt, is_raised
   use pyanray_kinds, only: wp, pi
   use pyanray_codes, only: status_critical, status_singular
   use pyanray_equations, only: ray_point, continued, position, slowness, paraxial
   use pyanray_media, only: earth
   use pyanray_rays, only: ray, ray_code, ray_settings, ray_path, launch, take_off_axes
   use pyanray_stepper, only: interpolate
   use pyanray_tracer, only: trace_ray
   use pyanray_vectors, only: cross, length, unit
   implicit none
   private
   public :: spread_fan

   real(wp), parameter, public :: north(3) = [0, 1, 0]

   type, public :: fan_ray
      real(wp) :: direction(3), axes(3, 2)
      !> The angle that it answers for: toward its first axis, and away. They differ in a plane fan.
      real(wp) :: spacing(2)
      integer :: first, last !< of its points
      integer :: status
   end type fan_ray

   type, public :: fan
      real(wp) :: source(3)
      integer :: layer
      type(ray_code) :: code
      type(ray_settings) :: settings
      type(fan_ray), allocatable :: rays(:)
      integer :: count = 0
      type(ray_path) :: path
   end type fan

   integer, parameter :: plane_cells = 24, face_cells = 4 !< before any is halved
   integer, parameter :: face_halvings = 3
   integer, parameter :: large = 1500, max_rays = 20000

   !> How far the paraxial prediction of a neighbour may err, as a fraction of its distance.
   real(wp), parameter :: linear_enough = 0.3_wp

   ! How two neighbouring rays are related.
   integer, parameter :: alike = 0
   integer, parameter :: split = 1 !< they meet different interfaces, or only one passes an interface
   integer, parameter :: nonlinear = 2 !< they go the same way, but neither predicts the other
   integer, parameter :: diving = 3 !< split, with diving rays between them

   !> The narrowest cell, in radians, for each relation.
   real(wp), parameter :: plane_limit(0:3) = [pi, 1.0e-5_wp, 1.0e-11_wp, 1.0e-14_wp]
   real(wp), parameter :: face_limit(0:3) = [pi, 2.0e-3_wp, 1.0e-5_wp, 1.0e-5_wp]

contains

   !> Fills a fan whose source, layer, code and settings are set.
   pure subroutine spread_fan(model, halt, f)
      type(earth), intent(in) :: model
      type(interrupt), intent(in) :: halt
      type(fan), intent(inout) :: f
      integer, parameter :: width = 2**face_halvings
      integer :: lattice(0:face_cells*width, 0:face_cells*width), face, i, j, new

      f%count = 0
      f%path%count = 0
      if (model%axisymmetric) then
         do i = 0, plane_cells
            call add_ray(model, halt, f, [sin(pi*i/plane_cells), 0.0_wp, cos(pi*i/plane_cells)], new)
         end do
         do i = 1, plane_cells
            call divide_arc(model, halt, f, i, i + 1, plane_limit)
         end do
         return
      end if
      do face = 1, 6
         lattice = 0
         do j = 0, face_cells - 1
            do i = 0, face_cells - 1
               call divide_cell(model, halt, f, face, lattice, [i, j]*width, width)
            end do
         end do
      end do
   end subroutine spread_fan

   pure recursive subroutine divide_arc(model, halt, f, a, b, limit)
      type(earth), intent(in) :: model
      type(interrupt), intent(in) :: halt
      type(fan), intent(inout) :: f
      integer, intent(in) :: a, b !< rays
      real(wp), intent(in) :: limit(0:3)
      real(wp) :: angle, floor
      integer :: middle, related

      angle = length(f%rays(a)%direction - f%rays(b)%direction)
      related = relation(f, a, b)
      ! A plane fan that has grown large is chasing noise, and settles for less.
      floor = merge(1.0e-4_wp, 0.0_wp, model%axisymmetric .and. f%count > large)
      if (f%count < max_rays .and. angle > max(limit(related), floor)) then
         call add_ray(model, halt, f, unit(f%rays(a)%direction + f%rays(b)%direction), middle)
         call divide_arc(model, halt, f, a, middle, limit)
         call divide_arc(model, halt, f, middle, b, limit)
      else
         ! Toward a critical angle offsets go as a square root, whose tangent overshoots twofold.
         if (related /= alike) angle = 2.5_wp*angle
         f%rays(a)%spacing = max(f%rays(a)%spacing, angle*[1, merge(0, 1, model%axisymmetric)])
         f%rays(b)%spacing = max(f%rays(b)%spacing, angle*[merge(0, 1, model%axisymmetric), 1])
      end if
   end subroutine divide_arc

   pure recursive subroutine divide_cell(model, halt, f, face, lattice, corner, width)
      type(earth), intent(in) :: model
      type(interrupt), intent(in) :: halt
      type(fan), intent(inout) :: f
      integer, intent(in) :: face
      integer, intent(inout) :: lattice(0:, 0:) !< the ray at each node of the face, or 0
      integer, intent(in) :: corner(2), width
      integer, parameter :: around(2, 5) = reshape([0, 0, 1, 0, 1, 1, 0, 1, 0, 0], [2, 5])
      real(wp) :: direction(3), reach
      integer :: related(4)
      integer :: rays(5), node(2), i, before

      do i = 1, 5
         node = corner + width*around(:, i)
         if (lattice(node(1), node(2)) == 0) then
            direction = [tan(pi*(real(node, wp)/ubound(lattice, 1) - 0.5_wp)/2), 1.0_wp]
            direction = merge(1, -1, face <= 3)*cshift(unit(direction), face)
            call add_ray(model, halt, f, direction, lattice(node(1), node(2)))
         end if
         rays(i) = lattice(node(1), node(2))
      end do
      related = [(relation(f, rays(i), rays(i + 1)), i=1, 4)]
      if (width > 1 .and. f%count < max_rays .and. any(related /= alike)) then
         do i = 1, 4
            call divide_cell(model, halt, f, face, lattice, corner + width/2*around(:, i), width/2)
         end do
         return
      end if
      before = f%count
      do i = 1, 2 ! the other two sides are the next cells'
         if (related(i) /= alike) call divide_arc(model, halt, f, rays(i), rays(i + 1), face_limit)
      end do
      ! The rays on a side are dense one way only, and answer for the whole cell like its corners.
      reach = 0.9_wp*length(f%rays(rays(1))%direction - f%rays(rays(3))%direction)
      do i = 1, 4
         f%rays(rays(i))%spacing = max(f%rays(rays(i))%spacing, reach)
      end do
      do i = before + 1, f%count
         f%rays(i)%spacing = reach
      end do
   end subroutine divide_cell

   pure subroutine add_ray(model, halt, f, direction, index)
      type(earth), intent(in) :: model
      type(interrupt), intent(in) :: halt
      type(fan), intent(inout) :: f
      real(wp), intent(in) :: direction(3)
      integer, intent(out) :: index
      type(fan_ray), allocatable :: larger(:)
      type(ray) :: r
      integer :: first

      if (.not. allocated(f%rays)) allocate (f%rays(256))
      if (f%count == size(f%rays)) then
         allocate (larger(2*f%count))
         larger(:f%count) = f%rays
         call move_alloc(larger, f%rays)
      end if
      first = f%path%count + 1
      call launch(model, f%source, f%layer, direction, north, f%code%waves(1), f%settings, r)
      if (.not. is_raised(halt)) call trace_ray(model, f%code, f%settings, 1.0e30_wp, .false., r, f%path)
      f%count = f%count + 1
      index = f%count
      f%rays(index) = fan_ray(direction, take_off_axes(direction, north), 0, first, f%path%count, r%status)
   end subroutine add_ray

   pure integer function relation(f, a, b)
      type(fan), intent(in) :: f
      integer, intent(in) :: a, b
      integer :: i(2), j(2)

      relation = alike
      i = f%rays(a)%first - 1
      j = f%rays(b)%first - 1
      do while (i(2) < f%rays(a)%last .and. j(2) < f%rays(b)%last)
         i = next_segment(f, a, i(2))
         j = next_segment(f, b, j(2))
         if (f%path%points(i(1))%layer /= f%path%points(j(1))%layer) then
            relation = split
            return
         end if
         if (relation == alike) then
            if (.not. predicts(f, a, b, i, j)) relation = nonlinear
         end if
      end do
      if (i(2) < f%rays(a)%last .and. is_stopped(f%rays(b))) then
         relation = merge(diving, split, dives(f, next_segment(f, a, i(2))))
      else if (j(2) < f%rays(b)%last .and. is_stopped(f%rays(a))) then
         relation = merge(diving, split, dives(f, next_segment(f, b, j(2))))
      end if
   end function relation

   !> Whether two rays' segments are about as long, and the paraxial rays of one give the other.
   pure logical function predicts(f, a, b, i, j)
      type(fan), intent(in) :: f
      integer, intent(in) :: a, b
      integer, intent(in) :: i(2), j(2) !< the first and last points of each one's segment
      type(ray_point) :: one, other
      real(wp) :: apart(3), along(3), time, error

      associate (end_a => f%path%points(i(2))%at, end_b => f%path%points(j(2))%at, scale => f%settings%scale)
         predicts = abs(min(length(end_a%y(:, position) - f%source), 1.1_wp*scale) &
                        - min(length(end_b%y(:, position) - f%source), 1.1_wp*scale)) < 0.3_wp*scale
         if (.not. predicts) return
         time = min(end_a%time, end_b%time)
         one = point_at(f, i, time)
         other = point_at(f, j, time)
         along = unit(one%rate(:, position))
         apart = other%y(:, position) - one%y(:, position)
         error = length(cross(along, apart - matmul(one%y(:, paraxial), matmul(f%rays(b)%direction, f%rays(a)%axes))))
         predicts = error <= linear_enough*length(cross(along, apart)) + 1.0e-4_wp*scale
      end associate
   end function predicts

   pure logical function is_stopped(r)
      type(fan_ray), intent(in) :: r

      is_stopped = r%status == status_critical .or. r%status == status_singular
   end function is_stopped

   !> Whether a segment, whose neighbour is evanescent, bends toward the horizontal and has yet to
   !> turn within a short way. Then rays dive and come back in a range of angles ever so narrow.
   pure logical function dives(f, range)
      type(fan), intent(in) :: f
      integer, intent(in) :: range(2)

      associate (entry => f%path%points(range(1))%at, leaving => f%path%points(range(2))%at)
         dives = entry%rate(3, slowness)*entry%rate(3, position) < 0 &
                 .and. (entry%rate(3, position)*leaving%rate(3, position) > 0 &
                        .or. length(leaving%y(:, position) - entry%y(:, position)) > 0.2_wp*f%settings%scale)
      end associate
   end function dives

   !> The first and last points of the segment that follows a point.
   pure function next_segment(f, r, after) result(range)
      type(fan), intent(in) :: f
      integer, intent(in) :: r, after
      integer :: range(2)

      range = after + 1
      do while (range(2) < f%rays(r)%last)
         if (f%path%points(range(2) + 1)%segment /= f%path%points(range(1))%segment) exit
         range(2) = range(2) + 1
      end do
   end function next_segment

   !> Before a segment begins, its straight continuation backward.
   pure type(ray_point) function point_at(f, range, time) result(point)
      type(fan), intent(in) :: f
      integer, intent(in) :: range(2)
      real(wp), intent(in) :: time !< not after the segment's end
      integer :: i

      point = f%path%points(range(1))%at
      point = continued(point, time - point%time)
      do i = range(1), range(2) - 1
         associate (from => f%path%points(i)%at, to => f%path%points(i + 1)%at)
            if (time > from%time .and. time <= to%time) then
               point = interpolate(from, to, (time - from%time)/(to%time - from%time))
            end if
         end associate
      end do
   end function point_at

end module pyanray_fans
