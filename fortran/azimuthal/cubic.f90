!> The vertical slownesses in rock with a horizontal mirror plane, such as VTI shale with vertical
!> fractures. There det(Gamma - 1) = 0 has only even powers of q, and is a cubic in Q = q**2.
!>
!> One root always stands apart. The other two are kept as their mean and the square of half their
!> difference, which are smooth even at a conical point, where the roots themselves are not.
module pyanray_az_cubic
   use pyanray_kinds, only: wp
   use pyanray_az_jets, only: jet, jet_product, outer, quadratic_jet, quartic_jet, form_product
   use pyanray_az_lane_roots, only: cubic, trisection
   implicit none
   private
   public :: cubic_of, cubic_at, lone_root, root_jet, find_pair, close_split, confined_sv, sh_share

   !> The 21 moduli, and their places in Voigt's matrix. A mirror plane leaves only the first 13.
   integer, parameter, public :: n_moduli = 21
   integer, parameter, public :: a11 = 1, a13 = 2, a33 = 3, a55 = 4, a66 = 5, a12 = 6, a16 = 7, a22 = 8, &
                                 a23 = 9, a26 = 10, a36 = 11, a44 = 12, a45 = 13
   integer, parameter, public :: rows(n_moduli) = [1, 1, 3, 5, 6, 1, 1, 2, 2, 2, 3, 4, 4, 1, 1, 2, 2, 3, 3, 4, 5]
   integer, parameter, public :: columns(n_moduli) = [1, 3, 3, 5, 6, 2, 6, 2, 3, 6, 6, 4, 5, 4, 5, 4, 5, 4, 5, 6, 6]

contains

   !> With A + Q C the horizontal block of Gamma, q b its coupling and d + Q a33 its last entry.
   pure subroutine cubic_of(a, c)
      real(wp), intent(in) :: a(n_moduli)
      type(cubic), intent(out) :: c
      real(wp), dimension(3) :: xx, xy, yy, d, b11, b12, b22, alpha1, beta1
      real(wp) :: b1(2), b2(2), alpha0(5), beta0(5), det_c, trace_c, scale

      xx = [a(a11), 2*a(a16), a(a66)]
      xy = [a(a16), a(a12) + a(a66), a(a26)]
      yy = [a(a66), 2*a(a26), a(a22)]
      d = [a(a55), 2*a(a45), a(a44)]
      b1 = [a(a13) + a(a55), a(a36) + a(a45)]
      b2 = [a(a36) + a(a45), a(a23) + a(a44)]
      b11 = outer(b1, b1)*[0.5_wp, 1.0_wp, 0.5_wp]
      b12 = outer(b1, b2)*[0.5_wp, 1.0_wp, 0.5_wp]
      b22 = outer(b2, b2)*[0.5_wp, 1.0_wp, 0.5_wp]
      det_c = a(a55)*a(a44) - a(a45)**2
      trace_c = a(a55) + a(a44)
      alpha0 = form_product(xx, yy) - form_product(xy, xy)
      alpha1 = a(a44)*xx - 2*a(a45)*xy + a(a55)*yy
      beta0 = form_product(b11, yy) - 2*form_product(b12, xy) + form_product(b22, xx)
      beta1 = a(a44)*b11 - 2*a(a45)*b12 + a(a55)*b22

      scale = 1/(det_c*a(a33))
      c%k2 = scale*[-det_c - trace_c*a(a33), det_c*d + a(a33)*alpha1 - beta1]
      c%k1 = scale*[trace_c + a(a33), b11 + b22 - alpha1 - trace_c*d - a(a33)*(xx + yy)]
      c%k1_quartic = scale*(form_product(alpha1, d) + a(a33)*alpha0 - beta0)
      c%in_plane = scale*[1.0_wp, -xx - yy]
      c%in_plane_quartic = scale*alpha0
      c%vertical = [-1.0_wp, d]
      c%a11 = [a(a11), 4*a(a16), 2*a(a12) + 4*a(a66), 4*a(a26), a(a22)]
      c%a13 = [a(a13), 2*a(a36), a(a23)]
      c%a33 = a(a33)
   end subroutine cubic_of

   pure subroutine cubic_at(c, p, k2, k1, k0)
      type(cubic), intent(in) :: c
      real(wp), intent(in) :: p(2)
      real(wp), intent(out) :: k2(jet), k1(jet), k0(jet)
      real(wp) :: in_plane(jet)

      k2 = quadratic_jet(c%k2, p)
      k1 = quadratic_jet(c%k1, p) + quartic_jet(c%k1_quartic, p)
      in_plane = quadratic_jet(c%in_plane, p) + quartic_jet(c%in_plane_quartic, p)
      k0 = jet_product(in_plane, quadratic_jet(c%vertical, p))
   end subroutine cubic_at

   !> A simple root's derivatives, by implicit differentiation of the cubic.
   pure function root_jet(c, k2, k1, k0, root) result(lone)
      type(cubic), intent(in) :: c
      real(wp), intent(in) :: k2(jet), k1(jet), k0(jet), root
      real(wp) :: lone(jet), fixed(jet), by_root

      by_root = -1/max(k1(1) + root*(2*k2(1) + 3*root), 1.0e-12_wp*c%k2(0)**2)
      fixed = k0 + root*(k1 + root*k2)
      lone(1) = root
      lone(2:3) = by_root*fixed(2:3)
      lone(4:6) = by_root*(fixed(4:6) + outer(k1(2:3) + 2*root*k2(2:3) + (3*root + k2(1))*lone(2:3), lone(2:3)))
   end function root_jet

   !> The other two roots are `mean` plus and minus the square root of `split`.
   pure subroutine find_pair(lone, k2, k1, mean, split)
      real(wp), intent(in) :: lone(jet), k2(jet), k1(jet)
      real(wp), intent(out) :: mean(jet), split(jet)

      mean = -(k2 + lone)/2
      split = jet_product(mean, mean + 2*lone) - k1
   end subroutine find_pair

   !> The real root that is farthest from the mean of the three. It is the least if 3 root + k2 < 0.
   pure real(wp) function lone_root(k2, k1, k0) result(root)
      real(wp), intent(in) :: k2, k1, k0
      real(wp) :: shift, linear, constant, radius, w, t, miss, slope, step
      integer :: iteration, i

      ! About that mean it is t**3 - linear t = |constant|, whose root is 2 radius cos(acos(1 - w)/3).
      shift = -k2*(1/3.0_wp)
      linear = -(k1 + k2*shift)
      constant = k0 + shift*(k1 + shift*(k2 + shift))
      radius = sqrt(abs(linear)*(1/3.0_wp))
      if (linear > 0 .and. abs(constant) < 2.6_wp*radius**3) then
         w = 1 - abs(constant)/(2*radius**3)
         t = 0
         do i = ubound(trisection, 1), 0, -1
            t = trisection(i) + w*t
         end do
         t = radius*t
      else
         t = 2*radius + abs(constant)**(1/3.0_wp)
      end if
      do iteration = 1, 40 ! Halley's method
         miss = t*(t**2 - linear) - abs(constant)
         slope = 3*t**2 - linear
         step = miss*slope/max(slope**2 - 3*t*miss, tiny(t))
         t = t - step
         if (abs(step) <= 5.0e-6_wp*t) exit
      end do
      root = shift - sign(t, constant)
   end function lone_root

   !> The split of two close roots, to full precision. They are eigenvalues of a matrix that is
   !> nearly of rank one about their mean, and its minors keep the digits that the cubic has lost.
   pure real(wp) function close_split(a, p, lone, mean) result(split)
      real(wp), intent(in) :: a(n_moduli), p(2), lone, mean
      real(wp) :: e(3, 3), minors(3, 3), b(2), block(2, 3), pair_product
      integer :: i, j

      associate (x => p(1), y => p(2))
         b = [(a(a13) + a(a55))*x + (a(a36) + a(a45))*y, (a(a36) + a(a45))*x + (a(a23) + a(a44))*y]
         e(3, :) = -[b, a(a55)*x**2 + 2*a(a45)*x*y + a(a44)*y**2 - 1]/a(a33)
         block(1, :) = [a(a11)*x**2 + 2*a(a16)*x*y + a(a66)*y**2 - 1, &
                        a(a16)*x**2 + (a(a12) + a(a66))*x*y + a(a26)*y**2, 0.0_wp]
         block(2, :) = [block(1, 2), a(a66)*x**2 + 2*a(a26)*x*y + a(a22)*y**2 - 1, 0.0_wp]
      end associate
      block(1, :) = block(1, :) + b(1)*e(3, :)
      block(2, :) = block(2, :) + b(2)*e(3, :)
      e(1, :) = (a(a45)*block(2, :) - a(a44)*block(1, :))/(a(a55)*a(a44) - a(a45)**2)
      e(2, :) = (a(a45)*block(1, :) - a(a55)*block(2, :))/(a(a55)*a(a44) - a(a45)**2)
      do i = 1, 3
         e(i, i) = e(i, i) - mean
      end do
      do j = 1, 3
         do i = 1, 3
            minors(i, j) = minor(e, i, j)
         end do
      end do
      ! The determinant times the trace is the sum of the principal minors of the minors.
      pair_product = sum([(minor(minors, i, i), i=1, 3)])/max((lone - mean)**2, tiny(mean))
      split = ((sum([(minors(i, i), i=1, 3)]) - pair_product)**2/max(4*(lone - mean)**2, tiny(mean))) - pair_product

   contains

      pure real(wp) function minor(m, row, column)
         real(wp), intent(in) :: m(3, 3)
         integer, intent(in) :: row, column
         integer, parameter :: next(4) = [2, 3, 1, 2]

         minor = m(next(row), next(column))*m(next(row + 1), next(column + 1)) &
                 - m(next(row), next(column + 1))*m(next(row + 1), next(column))
      end function minor

   end function close_split

   !> The Q of SV if nothing could move across its vertical plane. It lies between the two S roots,
   !> and divides them roughly in the ratio of their shares of SH.
   pure real(wp) function confined_sv(a, p) result(q2)
      real(wp), intent(in) :: a(n_moduli), p(2)
      real(wp) :: p2, e(3), radial, shear, coupling, b

      p2 = p(1)**2 + p(2)**2
      e = [p(1)**2, p(2)**2, 2*p(1)*p(2)]*(1/p2) ! the strain of a radial motion
      radial = e(1)*(a(a11)*e(1) + 2*a(a12)*e(2) + 2*a(a16)*e(3)) + e(2)*(a(a22)*e(2) + 2*a(a26)*e(3)) + a(a66)*e(3)**2
      shear = a(a55)*e(1) + a(a44)*e(2) + a(a45)*e(3)
      coupling = a(a13)*e(1) + a(a23)*e(2) + a(a36)*e(3) + shear
      b = a(a33)*(radial*p2 - 1) + shear*(shear*p2 - 1) - coupling**2*p2
      q2 = (sqrt(max(b**2 - 4*a(a33)*shear*(radial*p2 - 1)*(shear*p2 - 1), 0.0_wp)) - b)/(2*a(a33)*shear)
   end function confined_sv

   !> The square of a root's polarisation across its vertical plane. The adjugate of Gamma - 1 is a
   !> multiple of the polarisation's outer product with itself.
   pure real(wp) function sh_share(a, p, q2) result(share)
      real(wp), intent(in) :: a(n_moduli), p(2), q2
      real(wp) :: xx, xy, yy, zz, b(2), across, total

      associate (x => p(1), y => p(2))
         xx = a(a11)*x**2 + 2*a(a16)*x*y + a(a66)*y**2 + a(a55)*q2 - 1
         yy = a(a66)*x**2 + 2*a(a26)*x*y + a(a22)*y**2 + a(a44)*q2 - 1
         zz = a(a55)*x**2 + 2*a(a45)*x*y + a(a44)*y**2 + a(a33)*q2 - 1
         xy = a(a16)*x**2 + (a(a12) + a(a66))*x*y + a(a26)*y**2 + a(a45)*q2
         b = [(a(a13) + a(a55))*x + (a(a36) + a(a45))*y, (a(a36) + a(a45))*x + (a(a23) + a(a44))*y]
         across = (xx*x**2 + 2*xy*x*y + yy*y**2)*zz - q2*dot_product(b, p)**2
         total = ((xx + yy)*zz - q2*sum(b**2) + xx*yy - xy**2)*sum(p**2)
      end associate
      share = min(max(across/sign(max(abs(total), 1.0e-200_wp), total), 0.0_wp), 1.0_wp)
   end function sh_share

end module pyanray_az_cubic
