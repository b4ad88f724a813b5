!> Polynomials held as coefficients of rising powers.
module pyanray_polynomials
   use pyanray_kinds, only: wp, lanes
   implicit none
   private
   public :: polynomial_value, polynomial_slope, interpolating_polynomial, expand_about

contains

   pure real(wp) function polynomial_value(coefficient, y) result(value)
      real(wp), intent(in) :: coefficient(0:)
      real(wp), intent(in) :: y
      integer :: power

      value = 0
      do power = ubound(coefficient, 1), 0, -1
         value = value*y + coefficient(power)
      end do
   end function polynomial_value

   pure real(wp) function polynomial_slope(coefficient, y) result(slope)
      real(wp), intent(in) :: coefficient(0:)
      real(wp), intent(in) :: y
      integer :: power

      slope = 0
      do power = ubound(coefficient, 1), 1, -1
         slope = slope*y + power*coefficient(power)
      end do
   end function polynomial_slope

   !> The polynomial through the given points, by Newton's divided differences.
   pure function interpolating_polynomial(y, value) result(coefficient)
      real(wp), intent(in) :: y(0:), value(0:)
      real(wp) :: coefficient(0:ubound(y, 1))
      integer :: k, n

      n = ubound(y, 1)
      coefficient = value
      do k = 1, n
         coefficient(k:) = (coefficient(k:) - coefficient(k - 1:n - 1))/(y(k:) - y(:n - k))
      end do
      do k = n - 1, 0, -1
         coefficient(k:n - 1) = coefficient(k:n - 1) - y(k)*coefficient(k + 1:)
      end do
   end function interpolating_polynomial

   !> Taylor coefficients about a different point in each lane.
   pure subroutine expand_about(degree, coefficient, y, taylor)
      integer, intent(in) :: degree
      real(wp), intent(in) :: coefficient(0:degree)
      real(wp), intent(in) :: y(lanes)
      real(wp), intent(out) :: taylor(lanes, 0:degree)
      integer :: pass, power, lane

      do power = 0, degree
         taylor(:, power) = coefficient(power)
      end do
      do pass = 0, degree - 1
         do power = degree - 1, pass, -1
            do lane = 1, lanes
               taylor(lane, power) = taylor(lane, power) + y(lane)*taylor(lane, power + 1)
            end do
         end do
      end do
   end subroutine expand_about

end module pyanray_polynomials
