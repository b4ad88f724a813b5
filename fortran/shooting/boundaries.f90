!> Where a step leaves its layer: the first root of the ray's vertical distance from either face.
module pyanray_boundaries
   use pyanray_kinds, only: wp
   use pyanray_equations, only: ray_point, position
   use pyanray_media, only: earth
   use pyanray_surfaces, only: depth_below
   implicit none
   private
   public :: measure_clearance, first_exit

   !> From the top and the bottom of a layer, vertically; positive inside.
   type, public :: clearance
      real(wp) :: distance(2), rate(2)
   end type clearance

contains

   pure type(clearance) function measure_clearance(model, layer, point) result(c)
      type(earth), intent(in) :: model
      integer, intent(in) :: layer
      type(ray_point), intent(in) :: point
      real(wp) :: gradient(3)
      integer :: side

      c = clearance(1.0e30_wp, 0.0_wp)
      do side = merge(2, 1, layer == 1), merge(1, 2, layer == size(model%layers))
         call depth_below(model%surfaces(layer + side - 1), point%y(:, position), c%distance(side), gradient)
         c%distance(side) = (3 - 2*side)*c%distance(side)
         c%rate(side) = (3 - 2*side)*dot_product(gradient, point%rate(:, position))
      end do
   end function measure_clearance

   !> Hermite's cubic through a step's clearances also shows a ray that dips out and returns.
   pure subroutine first_exit(from, to, h, side, fraction, least)
      type(clearance), intent(in) :: from, to
      real(wp), intent(in) :: h !< the step
      integer, intent(out) :: side !< 1 for the top, 2 for the bottom, 0 if it stays inside
      real(wp), intent(out) :: fraction !< of the step
      real(wp), intent(out) :: least !< clearance on the way
      real(wp) :: c(0:3), root, lowest, low, high, s, slope
      integer :: i, iteration

      side = 0
      fraction = 1
      least = minval(to%distance)
      do i = 1, 2
         c(0) = max(from%distance(i), 0.0_wp) ! a segment starts on a surface, give or take rounding
         c(1) = h*from%rate(i)
         c(3) = c(1) + h*to%rate(i) - 2*(to%distance(i) - c(0))
         c(2) = to%distance(i) - c(0) - c(1) - c(3)
         if (c(0) > sum(abs(c(1:)))) cycle
         high = 1
         root = c(2)**2 - 3*c(1)*c(3)
         if (root > 0) then
            root = c(2) + sqrt(root)
            lowest = -1
            if (abs(root) > abs(c(1))) lowest = -c(1)/root
            if (lowest > 0) then
               least = min(least, cubic(lowest))
               if (cubic(lowest) < 0) high = lowest
            end if
         end if
         if (cubic(high) >= 0) cycle

         low = 0
         s = high
         do iteration = 1, 60
            if (cubic(s) < 0) then
               high = s
            else
               low = s
            end if
            slope = c(1) + s*(2*c(2) + 3*s*c(3))
            root = -1
            if (-slope > abs(cubic(s))) root = s - cubic(s)/slope
            if (abs(root - s) < 1.0e-12_wp) exit
            s = merge(root, (low + high)/2, root >= low .and. root <= high)
         end do
         if (side == 0 .or. s < fraction) then
            side = i
            fraction = s
         end if
      end do

   contains

      pure real(wp) function cubic(x)
         real(wp), intent(in) :: x

         cubic = c(0) + x*(c(1) + x*(c(2) + x*c(3)))
      end function cubic

   end subroutine first_exit

end module pyanray_boundaries
