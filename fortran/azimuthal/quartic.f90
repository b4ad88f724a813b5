!> The vertical slownesses in transversely isotropic rock whose axis n is tilted.
!>
!> With t the square of the slowness along the axis and r that across it, the Christoffel equation
!> is Yu's Eq. A.4 in the rock's own frame:
!>
!>     SH:     a66 r + a55 t = 1,
!>     P, SV:  (a11 r + a55 t - 1)(a55 r + a33 t - 1) = (a13 + a55)**2 r t.
!>
!> Here t = (nu + n3 q)**2 and r + t = rho + q**2, where rho = p . p and nu = n . p for the horizontal
!> slowness p. So SH is a quadratic in q. P and SV share a quartic, which Ferrari's method splits
!> into one quadratic (q - m)**2 - Q for each.
module pyanray_az_quartic
   use pyanray_kinds, only: wp
   use pyanray_az_jets, only: jet, jet_product, outer
   implicit none
   private
   public :: quartic_of, find_ellipse, find_factor

   !> q**4 + k3 q**3 + k2 q**2 + k1 q + k0 = 0. Each k is a polynomial in rho and nu.
   type, public :: quartic
      real(wp) :: k3 !< of nu
      real(wp) :: k2(3) !< of 1, rho and nu**2
      real(wp) :: k1(3) !< of nu times those
      real(wp) :: k0(6) !< of those, and of rho**2, rho nu**2 and nu**4
   end type quartic

contains

   pure type(quartic) function quartic_of(a11, a13, a33, a55, n3) result(e)
      real(wp), intent(in) :: a11, a13, a33, a55 !< about the axis
      real(wp), intent(in) :: n3
      real(wp) :: rt, ss, st, tt, s, t, scale

      ! The coefficients in t and in s = r + t.
      rt = a11*a33 + a55**2 - (a13 + a55)**2
      ss = a11*a55
      st = rt - 2*ss
      tt = ss + a33*a55 - rt
      s = -(a11 + a55)
      t = a11 - a33
      scale = 1/(ss + st*n3**2 + tt*n3**4)
      e%k3 = scale*n3*(2*st + 4*tt*n3**2)
      e%k2 = scale*[s + t*n3**2, 2*ss + st*n3**2, st + 6*tt*n3**2]
      e%k1 = scale*n3*[2*t, 2*st, 4*tt]
      e%k0 = scale*[1.0_wp, s, t, ss, st, tt]
   end function quartic_of

   !> SH, or P in a fluid.
   pure subroutine find_ellipse(across, along, axis, p, q2, shift)
      real(wp), intent(in) :: across, along !< the squared speeds
      real(wp), intent(in) :: axis(3), p(2)
      real(wp), intent(out) :: q2(jet), shift(jet)
      real(wp) :: rho(jet), nu(jet), scale, lean

      call invariants(axis, p, rho, nu)
      scale = 1/(across + (along - across)*axis(3)**2)
      lean = (across - along)*axis(3)*scale
      shift = lean*nu
      q2 = (lean**2 + (across - along)*scale)*jet_product(nu, nu) - across*scale*rho
      q2(1) = q2(1) + scale
   end subroutine find_ellipse

   !> The factor of P or of SV, with its derivatives.
   !>
   !> Call the factor A and the other B, so that the quartic is F = A B. At the roots of A its
   !> derivatives are F' = A' B and F'' = A'' B + 2 A' B'. With z = q - m, each polynomial is reduced
   !> to u + v z by z**2 = Q, and stored as (u, v). That needs no root, so it holds through grazing.
   pure subroutine find_factor(e, axis, p, is_sv, q2, shift)
      type(quartic), intent(in) :: e
      real(wp), intent(in) :: axis(3), p(2)
      logical, intent(in) :: is_sv
      real(wp), intent(out) :: q2(jet), shift(jet)
      real(wp), dimension(jet) :: rho, nu, nu2, k3, k2, k1, k0, fu, fv
      real(wp) :: m, q, other_m, other_q, inverse(2), au(2), av(2), bu(2), bv(2)

      call invariants(axis, p, rho, nu)
      nu2 = jet_product(nu, nu)
      k3 = e%k3*nu
      k2 = e%k2(2)*rho + e%k2(3)*nu2
      k2(1) = k2(1) + e%k2(1)
      k1 = e%k1(1)*nu + jet_product(nu, e%k1(2)*rho + e%k1(3)*nu2)
      k0 = e%k0(2)*rho + e%k0(3)*nu2 + jet_product(rho, e%k0(4)*rho + e%k0(5)*nu2) + e%k0(6)*jet_product(nu2, nu2)
      k0(1) = k0(1) + e%k0(1)
      call ferrari(k3(1), k2(1), k1(1), k0(1), merge(1.0_wp, -1.0_wp, is_sv), m, q, other_m, other_q)

      inverse = [(m - other_m)**2 + q - other_q, 2*(other_m - m)]
      inverse = inverse*reciprocal(inverse(1)**2 - q*inverse(2)**2, 1.0e-14_wp*e%k0(1))
      fu = k0 + m*k1 + (m**2 + q)*k2 + m*(m**2 + 3*q)*k3
      fv = k1 + 2*m*k2 + (3*m**2 + q)*k3
      au = fu(2:3)*inverse(1) + q*fv(2:3)*inverse(2)
      av = fu(2:3)*inverse(2) + fv(2:3)*inverse(1)
      q2(1) = q
      q2(2:3) = -au
      shift(1) = m
      shift(2:3) = -av/2

      ! B' follows from A', because the two must add up to k3 and k2.
      bv = k3(2:3) - av
      bu = k2(2:3) - au + (2*other_m + m)*av + 3*m*bv
      fu(4:6) = fu(4:6) - outer(au, bu) - q*outer(av, bv)
      fv(4:6) = fv(4:6) - outer(au, bv) - outer(av, bu)
      shift(4:6) = -(fu(4:6)*inverse(2) + fv(4:6)*inverse(1))/2
      q2(4:6) = outer(shift(2:3), shift(2:3)) - fu(4:6)*inverse(1) - q*fv(4:6)*inverse(2)
   end subroutine find_factor

   !> About the mean of its roots the quartic is z**4 + a z**2 + b z + c. Its factors are centred on
   !> plus and minus sqrt(y)/2, where y ((a + y)**2 - 4 c) = b**2. The least such y pairs the two
   !> outer roots, which are those of SV, and the two inner ones.
   pure subroutine ferrari(k3, k2, k1, k0, side, m, q2, other_m, other_q2)
      real(wp), intent(in) :: k3, k2, k1, k0
      real(wp), intent(in) :: side !< 1 for SV, -1 for P
      real(wp), intent(out) :: m, q2, other_m, other_q2
      real(wp) :: mean, a, b, c, y, gap2, slope, step, centre
      integer :: iteration

      mean = -k3/4
      a = k2 - 6*mean**2
      b = k1 + mean*(2*k2 - 8*mean**2)
      c = k0 + mean*(k1 + mean*(k2 - 3*mean**2))
      y = 0
      do iteration = 1, 60
         gap2 = (a + y)**2 - 4*c
         slope = gap2 + 2*y*(a + y)
         if (slope <= 1.0e-12_wp*a**2) then ! there is no small root, so come down to the large one
            y = 2*(abs(a) + sqrt(abs(c))) + abs(b)**(2/3.0_wp)
            cycle
         end if
         step = (b**2 - y*gap2)/slope
         y = max(y + step, 0.0_wp)
         if (abs(step) <= 1.0e-8_wp*y) exit
      end do
      centre = -side*sign(sqrt(y), b)/2
      gap2 = side*sqrt(max((a + y)**2 - 4*c, 0.0_wp))
      m = mean + centre
      other_m = mean - centre
      q2 = (gap2 - a - y/2)/2
      other_q2 = q2 - gap2
   end subroutine ferrari

   pure subroutine invariants(axis, p, rho, nu)
      real(wp), intent(in) :: axis(3), p(2)
      real(wp), intent(out) :: rho(jet), nu(jet)

      rho = [p(1)**2 + p(2)**2, 2*p(1), 2*p(2), 2.0_wp, 0.0_wp, 2.0_wp]
      nu = [axis(1)*p(1) + axis(2)*p(2), axis(1), axis(2), 0.0_wp, 0.0_wp, 0.0_wp]
   end subroutine invariants

   pure real(wp) function reciprocal(x, least)
      real(wp), intent(in) :: x, least

      reciprocal = 1/sign(max(abs(x), least), x)
   end function reciprocal

end module pyanray_az_quartic
