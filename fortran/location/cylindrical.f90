!> Cylindrical coordinates about an array that is nearly a line.
!>
!> One well fixes an event's distance from it and its place along it, and hardly the angle around
!> it. The misfit's valley is then an arc, which is straight in these coordinates. They are metres
!> from a given point: outward, around the axis, and along it. Around any other array they are
!> x, y and z.
module pyanray_cylindrical
   use pyanray_kinds, only: wp
   use pyanray_matrices, only: diagonal
   use pyanray_vectors, only: apply, cross, length, unit
   implicit none
   private
   public :: frame_at, point_at, coordinates_of, tangents_at, stretch_at

   integer, parameter, public :: outward = 1, around = 2

   !> The receivers that recorded an event.
   type, public :: array_shape
      real(wp) :: centre(3), moments(3, 3)
      real(wp) :: variances(3), axes(3, 3) !< the longest axis is the last
   end type array_shape

   type, public :: frame
      real(wp) :: origin(3), axes(3, 3)
      real(wp) :: radius !< of the origin; 0 if the coordinates are Cartesian
   end type frame

   real(wp), parameter :: thin = 0.25_wp !< of the distance: an array that is no wider is a line

contains

   pure type(frame) function frame_at(array, point, may_bend) result(f)
      type(array_shape), intent(in) :: array
      real(wp), intent(in) :: point(3)
      logical, intent(in) :: may_bend
      real(wp) :: way(3)

      associate (axis => array%axes(:, 3))
         way = point - array%centre
         way = way - axis*dot_product(axis, way)
         f = frame(point, diagonal([1.0_wp, 1.0_wp, 1.0_wp]), 0.0_wp)
         if (.not. may_bend .or. sum(array%variances(:2)) + 1.0e-6_wp >= (thin*length(way))**2) return
         f%radius = length(way)
         f%axes(:, outward) = unit(way)
         f%axes(:, around) = cross(axis, unit(way))
         f%axes(:, 3) = axis
      end associate
   end function frame_at

   pure function point_at(f, q) result(point)
      type(frame), intent(in) :: f
      real(wp), intent(in) :: q(3)
      real(wp) :: point(3), half, r

      if (f%radius == 0) then
         point = f%origin + apply(f%axes, q)
      else ! by the half angle, which keeps the digits of a small step
         half = q(around)/(2*f%radius)
         r = f%radius + q(outward)
         point = f%origin + apply(f%axes, [q(outward) - 2*r*sin(half)**2, 2*r*sin(half)*cos(half), q(3)])
      end if
   end function point_at

   !> The angle is within half a turn.
   pure function coordinates_of(f, point) result(q)
      type(frame), intent(in) :: f
      real(wp), intent(in) :: point(3)
      real(wp) :: q(3)

      q = matmul(point - f%origin, f%axes)
      if (f%radius == 0) return
      q(:2) = [hypot(f%radius + q(1), q(2)) - f%radius, f%radius*atan2(q(2), f%radius + q(1))]
   end function coordinates_of

   !> The derivatives of the point by each coordinate, as columns.
   pure function tangents_at(f, q) result(tangents)
      type(frame), intent(in) :: f
      real(wp), intent(in) :: q(3)
      real(wp) :: tangents(3, 3), c, s

      tangents = f%axes
      if (f%radius == 0) return
      c = cos(q(around)/f%radius)
      s = sin(q(around)/f%radius)
      tangents(:, outward) = c*f%axes(:, outward) + s*f%axes(:, around)
      tangents(:, around) = stretch_at(f, q)*(c*f%axes(:, around) - s*f%axes(:, outward))
   end function tangents_at

   !> The volume of space for a unit volume of the coordinates; 0 beyond the axis.
   pure real(wp) function stretch_at(f, q) result(stretch)
      type(frame), intent(in) :: f
      real(wp), intent(in) :: q(3)

      stretch = 1
      if (f%radius > 0) stretch = max(1 + q(outward)/f%radius, 0.0_wp)
   end function stretch_at

end module pyanray_cylindrical
