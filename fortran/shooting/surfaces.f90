!> Interfaces: a plane, or a bicubic spline of depth over x and y.
module pyanray_surfaces
   use pyanray_kinds, only: wp
   use pyanray_splines, only: spline_axis, spline_basis
   implicit none
   private
   public :: depth_below

   type, public :: surface
      real(wp) :: plane(3) !< depth = plane(1) + plane(2) x + plane(3) y
      type(spline_axis) :: axes(2)
      real(wp), allocatable :: coefficients(:, :) !< if curved
      real(wp) :: spacing = huge(1.0_wp) !< of its closest nodes
   end type surface

contains

   !> How far a point is below the surface, vertically, with that distance's derivatives.
   pure subroutine depth_below(s, x, distance, gradient, hessian)
      type(surface), intent(in) :: s
      real(wp), intent(in) :: x(3)
      real(wp), intent(out) :: distance, gradient(3)
      real(wp), intent(out), optional :: hessian(3, 3)
      real(wp) :: along_x(4, 0:2), along_y(4, 0:2), z(0:2, 0:2)
      integer :: i, j

      if (present(hessian)) hessian = 0
      if (.not. allocated(s%coefficients)) then
         distance = x(3) - (s%plane(1) + s%plane(2)*x(1) + s%plane(3)*x(2))
         gradient = [-s%plane(2), -s%plane(3), 1.0_wp]
         return
      end if
      call spline_basis(s%axes(1), x(1), .true., i, along_x)
      call spline_basis(s%axes(2), x(2), .true., j, along_y)
      z = matmul(transpose(along_x), matmul(s%coefficients(i:i + 3, j:j + 3), along_y))
      distance = x(3) - z(0, 0)
      gradient = [-z(1, 0), -z(0, 1), 1.0_wp]
      if (present(hessian)) then
         hessian(1:2, 1) = -[z(2, 0), z(1, 1)]
         hessian(1:2, 2) = -[z(1, 1), z(0, 2)]
      end if
   end subroutine depth_below

end module pyanray_surfaces
