!> Symmetric 3 by 3 matrices that are positive, or nearly so: Hessians and covariances.
module pyanray_matrices
   use pyanray_kinds, only: wp
   implicit none
   private
   public :: outer, quadratic, trace_of, diagonal, cholesky, inverse, principal_axes

contains

   pure function outer(a)
      real(wp), intent(in) :: a(3)
      real(wp) :: outer(3, 3)

      outer(:, 1) = a*a(1)
      outer(:, 2) = a*a(2)
      outer(:, 3) = a*a(3)
   end function outer

   pure real(wp) function quadratic(m, a)
      real(wp), intent(in) :: m(3, 3), a(3)

      quadratic = dot_product(a, m(:, 1)*a(1) + m(:, 2)*a(2) + m(:, 3)*a(3))
   end function quadratic

   pure real(wp) function trace_of(m)
      real(wp), intent(in) :: m(3, 3)

      trace_of = m(1, 1) + m(2, 2) + m(3, 3)
   end function trace_of

   pure function diagonal(a) result(m)
      real(wp), intent(in) :: a(3)
      real(wp) :: m(3, 3)

      m = 0
      m(1, 1) = a(1)
      m(2, 2) = a(2)
      m(3, 3) = a(3)
   end function diagonal

   !> The lower factor. A pivot that rounding has taken away keeps a tiny share of the trace.
   pure function cholesky(m) result(l)
      real(wp), intent(in) :: m(3, 3)
      real(wp) :: l(3, 3), least

      least = 1.0e-15_wp*abs(trace_of(m)) + 1.0e-60_wp
      l = 0
      l(1, 1) = sqrt(max(m(1, 1), least))
      l(2:, 1) = m(2:, 1)/l(1, 1)
      l(2, 2) = sqrt(max(m(2, 2) - l(2, 1)**2, least))
      l(3, 2) = (m(3, 2) - l(3, 1)*l(2, 1))/l(2, 2)
      l(3, 3) = sqrt(max(m(3, 3) - l(3, 1)**2 - l(3, 2)**2, least))
   end function cholesky

   !> A direction that the matrix cannot see gets a huge, finite value.
   pure function inverse(m)
      real(wp), intent(in) :: m(3, 3)
      real(wp) :: inverse(3, 3), l(3, 3), a, b, c

      l = cholesky(m)
      a = 1/l(1, 1)
      b = 1/l(2, 2)
      c = 1/l(3, 3)
      inverse = outer([a, 0.0_wp, 0.0_wp]) + outer([-l(2, 1)*a*b, b, 0.0_wp]) &
                + outer([(l(2, 1)*l(3, 2)*b - l(3, 1))*a*c, -l(3, 2)*b*c, c])
   end function inverse

   !> Rising eigenvalues and their vectors, by Jacobi's rotations.
   pure subroutine principal_axes(m, values, axes)
      real(wp), intent(in) :: m(3, 3)
      real(wp), intent(out) :: values(3), axes(3, 3)
      real(wp) :: a(3, 3), turned(3, 3), one(3), angle, c, s
      integer :: sweep, order(3), i, j

      a = m
      turned = diagonal([1.0_wp, 1.0_wp, 1.0_wp])
      do sweep = 0, 29
         i = mod(sweep, 3) + 1
         j = mod(sweep + 1, 3) + 1
         if (abs(a(i, j)) <= 1.0e-14_wp*trace_of(m)) cycle
         angle = atan2(2*a(i, j), a(i, i) - a(j, j))/2
         if (abs(angle) > atan(1.0_wp)) angle = angle - sign(2*atan(1.0_wp), angle)
         c = cos(angle)
         s = sin(angle)
         one = a(:, i)
         a(:, i) = c*one + s*a(:, j)
         a(:, j) = c*a(:, j) - s*one
         one = a(i, :)
         a(i, :) = c*one + s*a(j, :)
         a(j, :) = c*a(j, :) - s*one
         one = turned(:, i)
         turned(:, i) = c*one + s*turned(:, j)
         turned(:, j) = c*turned(:, j) - s*one
      end do
      one = [(a(i, i), i=1, 3)]
      order(1) = minloc(one, 1)
      order(3) = 4 - maxloc(one(3:1:-1), 1)
      order(2) = 6 - order(1) - order(3)
      ! With vector subscripts here and above, gfortran 12 gave wrong axes in the baseline build.
      do i = 1, 3
         values(i) = one(order(i))
         axes(:, i) = turned(:, order(i))
      end do
   end subroutine principal_axes

end module pyanray_matrices
