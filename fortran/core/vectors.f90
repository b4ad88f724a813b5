!> Small vector algebra in three dimensions.
module pyanray_vectors
   use pyanray_kinds, only: wp
   implicit none
   private
   public :: cross, length, unit, perpendicular, apply, cofactors, solve_columns

contains

   pure function cross(a, b) result(c)
      real(wp), intent(in) :: a(3), b(3)
      real(wp) :: c(3)

      c = [a(2)*b(3) - a(3)*b(2), a(3)*b(1) - a(1)*b(3), a(1)*b(2) - a(2)*b(1)]
   end function cross

   pure real(wp) function length(a)
      real(wp), intent(in) :: a(3)

      length = sqrt(a(1)**2 + a(2)**2 + a(3)**2)
   end function length

   !> Zero stays zero.
   pure function unit(a)
      real(wp), intent(in) :: a(3)
      real(wp) :: unit(3)

      unit = a*(1/max(length(a), 1.0e-150_wp))
   end function unit

   !> Some unit vector at right angles to a unit vector.
   pure function perpendicular(a) result(b)
      real(wp), intent(in) :: a(3)
      real(wp) :: b(3)

      if (abs(a(3)) < 0.9_wp) then
         b = unit([-a(2), a(1), 0.0_wp])
      else
         b = unit([0.0_wp, a(3), -a(2)])
      end if
   end function perpendicular

   pure function apply(m, a) result(b)
      real(wp), intent(in) :: m(3, 3), a(3)
      real(wp) :: b(3)

      b = m(:, 1)*a(1) + m(:, 2)*a(2) + m(:, 3)*a(3)
   end function apply

   !> Of a symmetric matrix less a multiple of the identity.
   pure subroutine cofactors(m, shift, d, determinant)
      real(wp), intent(in) :: m(3, 3), shift
      real(wp), intent(out) :: d(3, 3), determinant
      real(wp) :: xx, yy, zz

      xx = m(1, 1) - shift
      yy = m(2, 2) - shift
      zz = m(3, 3) - shift
      d(1, 1) = yy*zz - m(2, 3)**2
      d(2, 2) = xx*zz - m(1, 3)**2
      d(3, 3) = xx*yy - m(1, 2)**2
      d(1, 2) = m(1, 3)*m(2, 3) - m(1, 2)*zz
      d(1, 3) = m(1, 2)*m(2, 3) - m(1, 3)*yy
      d(2, 3) = m(1, 2)*m(1, 3) - m(2, 3)*xx
      d(2, 1) = d(1, 2)
      d(3, 1) = d(1, 3)
      d(3, 2) = d(2, 3)
      determinant = xx*d(1, 1) + m(1, 2)*d(1, 2) + m(1, 3)*d(1, 3)
   end subroutine cofactors

   !> The weights of three columns that sum to a vector, by Cramer's rule.
   pure subroutine solve_columns(a, b, c, total, weights, determinant)
      real(wp), intent(in) :: a(3), b(3), c(3), total(3)
      real(wp), intent(out) :: weights(3) !< huge if the columns are dependent
      real(wp), intent(out) :: determinant

      determinant = dot_product(a, cross(b, c))
      weights = 1.0e30_wp
      if (abs(determinant) < 1.0e-100_wp) return
      weights = [dot_product(total, cross(b, c)), dot_product(total, cross(c, a)), &
                 dot_product(total, cross(a, b))]/determinant
   end subroutine solve_columns

end module pyanray_vectors
