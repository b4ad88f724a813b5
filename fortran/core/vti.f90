!> The Christoffel equation of a VTI medium, solved for the vertical slowness.
!>
!> With P and Q the squared horizontal and vertical slownesses, and a = stiffness / density,
!> det(a_ijkl p_j p_l - delta_ik) = 0 factors into
!>
!>    P and SV:  F = (a11 P + a55 Q - 1)(a55 P + a33 Q - 1) - (a13 + a55)^2 P Q = 0
!>    SH:        F = a66 P + a55 Q - 1 = 0
!>
!> The first is a quadratic, a33 a55 Q^2 + B Q + C. The ray is normal to the sheet F = 0, so its
!> dx/dz is (p dF/dP) / (q dF/dQ).
!>
!> A wave propagates while cos2 = 1 - P speed2 is positive, speed2 being the squared speed at which
!> its ray is horizontal. In an isotropic medium cos2 is the squared cosine of the angle of incidence.
!> Callers supply it, because near grazing it is far below the rounding error of P.
!>
!> Where delta is well above epsilon the SV sheet is `folded`: it bulges beyond 1 / vs0, where one P
!> has two Q. On the `inner` part, with the smaller Q, energy goes down while the slowness points up.
module pyanray_vti
   use pyanray_kinds, only: wp, lanes
   use pyanray_codes, only: wave_p, wave_sv, wave_sh, n_thomsen, &
                            i_vp0, i_vs0, i_epsilon, i_delta, i_gamma
   implicit none
   private
   public :: set_moduli, uniform_medium, is_folded, horizontal_speed2
   public :: solve_vertical, parameter_gradient, polarise, quadratic_of, add_delay_series

   !> A sheet is one of the wave codes, or this.
   integer, parameter, public :: sheet_folded = 4

   !> Stands in for a cos2 of zero, where the offset per unit depth is infinite.
   real(wp), parameter, public :: least_cos2 = 1.0e-80_wp

   type, public :: vti_medium
      real(wp) :: thomsen(lanes, n_thomsen)
      real(wp) :: a11(lanes), a33(lanes), a55(lanes), a66(lanes)
      real(wp) :: coupling(lanes) !< (a13 + a55)^2
   end type vti_medium

   !> F of one uniform medium, as a Q^2 + (b_slope P - b_zero) Q + cos2 (1 - other P).
   type, public :: sheet_quadratic
      integer :: sheet
      real(wp) :: speed2, a, b_zero, b_slope, other
   end type sheet_quadratic

   type, public :: plane_wave
      real(wp) :: p2(lanes) !< P
      real(wp) :: cos2(lanes)
      real(wp) :: excess(lanes) !< a55 P - 1 on the inner part of a folded sheet, else 0
      real(wp) :: q(lanes) !< vertical slowness of the wave whose energy goes down
      real(wp) :: f_p(lanes) !< dF/dP
      real(wp) :: weight(lanes) !< 1 / (q dF/dQ); the ray's dx/dz is p f_p weight
   end type plane_wave

contains

   !> Derives the moduli from the Thomsen parameters (Yu Eq. 3.1).
   pure subroutine set_moduli(m)
      type(vti_medium), intent(inout) :: m

      m%a33 = m%thomsen(:, i_vp0)**2
      m%a55 = m%thomsen(:, i_vs0)**2
      m%a11 = m%a33*(1 + 2*m%thomsen(:, i_epsilon))
      m%a66 = m%a55*(1 + 2*m%thomsen(:, i_gamma))
      m%coupling = (m%a33 - m%a55)*(m%a33*(1 + 2*m%thomsen(:, i_delta)) - m%a55)
   end subroutine set_moduli

   !> The same medium in every lane.
   pure type(vti_medium) function uniform_medium(thomsen) result(m)
      real(wp), intent(in) :: thomsen(n_thomsen)
      integer :: i

      do i = 1, n_thomsen
         m%thomsen(:, i) = thomsen(i)
      end do
      call set_moduli(m)
   end function uniform_medium

   !> Whether the SV sheet is concave about the horizontal: B < 0 at P = 1 / a55.
   pure logical function is_folded(thomsen)
      real(wp), intent(in) :: thomsen(n_thomsen)
      type(vti_medium) :: m

      m = uniform_medium(thomsen)
      is_folded = m%a55(1) > 0 .and. m%coupling(1) > m%a33(1)*(m%a11(1) - m%a55(1))
   end function is_folded

   !> One over the largest P at which a sheet propagates.
   pure real(wp) function horizontal_speed2(sheet, thomsen) result(speed2)
      integer, intent(in) :: sheet
      real(wp), intent(in) :: thomsen(n_thomsen)
      type(vti_medium) :: m
      real(wp) :: d0, d1, d2

      m = uniform_medium(thomsen)
      select case (sheet)
      case (wave_p)
         speed2 = m%a11(1)
      case (wave_sv)
         speed2 = m%a55(1)
      case (wave_sh)
         speed2 = m%a66(1)
      case default ! the fold is the first zero of the discriminant d0 + d1 P + d2 P^2
         associate (a11 => m%a11(1), a33 => m%a33(1), a55 => m%a55(1), coupling => m%coupling(1))
            d0 = (a33 - a55)**2
            d1 = discriminant_slope(a11, a33, a55, coupling)
            d2 = (a11*a33 + a55**2 - coupling)**2 - 4*a11*a33*a55**2
         end associate
         speed2 = (sqrt(max(d1**2 - 4*d0*d2, 0.0_wp)) - d1)/(2*d0)
      end select
   end function horizontal_speed2

   !> The coefficient of P in the discriminant B^2 - 4 a33 a55 C.
   elemental real(wp) function discriminant_slope(a11, a33, a55, coupling)
      real(wp), intent(in) :: a11, a33, a55, coupling

      discriminant_slope = 4*a33*a55*(a11 + a55) - 2*(a33 + a55)*(a11*a33 + a55**2 - coupling)
   end function discriminant_slope

   !> Completes plane waves whose p2, cos2 and (on a folded sheet) excess are set.
   pure subroutine solve_vertical(sheet, m, wave)
      integer, intent(in) :: sheet
      type(vti_medium), intent(in) :: m
      type(plane_wave), intent(inout) :: wave
      real(wp) :: b_slope(lanes), b(lanes), c(lanes), root(lanes)
      real(wp) :: above(lanes), below(lanes), mean(lanes), inverse(lanes)

      if (sheet == wave_sh) then
         wave%weight = 1/sqrt(wave%cos2*m%a55)
         wave%q = wave%cos2*wave%weight
         wave%f_p = m%a66
         return
      end if

      ! Q = above / below, in whichever form of the quadratic's root does not cancel.
      b_slope = m%a11*m%a33 + m%a55**2 - m%coupling
      b = b_slope*wave%p2 - (m%a33 + m%a55)
      select case (sheet)
      case (wave_p)
         c = wave%cos2*(1 - m%a55*wave%p2)
         root = -sqrt(max(b**2 - 4*m%a33*m%a55*c, least_cos2))
         above = 2*c
         below = -root - b
      case (wave_sv)
         c = wave%cos2*(1 - m%a11*wave%p2)
         root = sqrt(max(b**2 - 4*m%a33*m%a55*c, least_cos2))
         above = merge(root - b, -2*c, b < 0)
         below = merge(2*m%a33*m%a55, root + b, b < 0)
      case default ! cos2 is a factor of the discriminant
         c = wave%excess*(m%a11*wave%p2 - 1)
         root = sqrt(wave%cos2*abs((m%a33 - m%a55)**2*(2 - wave%cos2) &
                                   + discriminant_slope(m%a11, m%a33, m%a55, m%coupling)*wave%p2))
         above = merge(2*c, abs(root - b), wave%excess > 0)
         below = merge(abs(root - b), 2*m%a33*m%a55, wave%excess > 0)
      end select

      ! dF/dQ is `root`. One division serves both q and the weight.
      mean = sqrt(above*below)
      inverse = 1/(mean*below*root)
      wave%q = mean**2*root*inverse
      wave%weight = below**2*inverse
      wave%f_p = b_slope*wave%q**2 + 2*m%a11*m%a55*wave%p2 - (m%a11 + m%a55)
      if (sheet == sheet_folded) wave%q = merge(-wave%q, wave%q, wave%excess > 0)
   end subroutine solve_vertical

   pure type(sheet_quadratic) function quadratic_of(sheet, thomsen) result(f)
      integer, intent(in) :: sheet
      real(wp), intent(in) :: thomsen(n_thomsen)
      type(vti_medium) :: m

      m = uniform_medium(thomsen)
      associate (a11 => m%a11(1), a33 => m%a33(1), a55 => m%a55(1))
         f = sheet_quadratic(sheet, horizontal_speed2(sheet, thomsen), a33*a55, a33 + a55, &
                             a11*a33 + a55**2 - m%coupling(1), merge(a11, a55, sheet == wave_sv))
      end associate
   end function quadratic_of

   !> Adds thickness times q, and times its first three derivatives by P, on a sheet that is not folded.
   !> Differentiating F(P, Q(P)) = 0 gives those of Q, and differentiating q^2 = Q those of q.
   pure subroutine add_delay_series(f, p2, cos2, thickness, delay)
      type(sheet_quadratic), intent(in) :: f
      real(wp), intent(in) :: p2(lanes), cos2(lanes), thickness(lanes)
      real(wp), intent(inout) :: delay(lanes, 0:3)
      real(wp), dimension(lanes) :: b, c, root, above, below, mean, inverse, per_root, per_q
      real(wp), dimension(lanes) :: q, q1, q2
      real(wp), dimension(lanes) :: slope, half_curve ! dQ/dP, and half of its own slope
      real(wp) :: side, b_limit, c_curve, c_slope

      if (f%sheet == wave_sh) then
         inverse = 1/sqrt(cos2*f%other)
         q1 = -(f%speed2/2)*inverse
         per_q = f%other*inverse
         q2 = -q1**2*per_q
         delay(:, 0) = delay(:, 0) + thickness*cos2*inverse
         delay(:, 1) = delay(:, 1) + thickness*q1
         delay(:, 2) = delay(:, 2) + thickness*q2
         delay(:, 3) = delay(:, 3) - 3*thickness*q1*q2*per_q
         return
      end if

      side = merge(1, -1, f%sheet == wave_p) ! the sign of -dF/dQ
      b_limit = merge(-huge(b), 0.0_wp, f%sheet == wave_p)
      c_curve = f%speed2*f%other
      c_slope = f%speed2 + f%other
      b = f%b_slope*p2 - f%b_zero
      c = cos2*(1 - f%other*p2)
      root = sqrt(max(b**2 - 4*f%a*c, least_cos2))
      above = merge(root + abs(b), 2*abs(c), b < b_limit)
      below = merge(2*f%a, root + abs(b), b < b_limit)
      mean = sqrt(above*below)
      inverse = 1/(mean*root)
      q = above*root*inverse
      per_q = below*root*inverse
      per_root = side*mean*inverse

      slope = (f%b_slope*q**2 + (2*c_curve*p2 - c_slope))*per_root
      half_curve = (c_curve + slope*(f%b_slope + f%a*slope))*per_root
      q1 = slope*(per_q/2)
      q2 = (half_curve - q1**2)*per_q
      delay(:, 0) = delay(:, 0) + thickness*q
      delay(:, 1) = delay(:, 1) + thickness*q1
      delay(:, 2) = delay(:, 2) + thickness*q2
      delay(:, 3) = delay(:, 3) + 3*thickness*per_q*(half_curve*per_root*(f%b_slope + 2*f%a*slope) - q1*q2)
   end subroutine add_delay_series

   !> dF by each Thomsen parameter, at fixed slowness.
   pure subroutine parameter_gradient(sheet, m, wave, gradient)
      integer, intent(in) :: sheet
      type(vti_medium), intent(in) :: m
      type(plane_wave), intent(in) :: wave
      real(wp), intent(out) :: gradient(lanes, n_thomsen)
      real(wp) :: q2(lanes), xx(lanes), zz(lanes), pq(lanes), nmo_factor(lanes), nmo(lanes)

      q2 = wave%q**2
      if (sheet == wave_sh) then
         gradient(:, i_vp0) = 0
         gradient(:, i_vs0) = 2*m%thomsen(:, i_vs0)*((1 + 2*m%thomsen(:, i_gamma))*wave%p2 + q2)
         gradient(:, i_epsilon) = 0
         gradient(:, i_delta) = 0
         gradient(:, i_gamma) = 2*m%a55*wave%p2
         return
      end if

      xx = m%a11*wave%p2 + m%a55*q2 - 1
      zz = m%a55*wave%p2 + m%a33*q2 - 1
      pq = wave%p2*q2
      nmo_factor = 1 + 2*m%thomsen(:, i_delta)
      nmo = m%a33*nmo_factor - m%a55
      gradient(:, i_vp0) = 2*m%thomsen(:, i_vp0)*((1 + 2*m%thomsen(:, i_epsilon))*wave%p2*zz &
                                                  + q2*xx - pq*(nmo + (m%a33 - m%a55)*nmo_factor))
      gradient(:, i_vs0) = 2*m%thomsen(:, i_vs0)*(q2*zz + wave%p2*xx + pq*(nmo + m%a33 - m%a55))
      gradient(:, i_epsilon) = 2*m%a33*wave%p2*zz
      gradient(:, i_delta) = -2*m%a33*(m%a33 - m%a55)*pq
      gradient(:, i_gamma) = 0
   end subroutine parameter_gradient

   !> Unit polarisation of P or SV: P has a positive component along the slowness (p, q), and
   !> SV along (q, -p).
   pure subroutine polarise(sheet, m, p, q, radial, vertical)
      integer, intent(in) :: sheet
      type(vti_medium), intent(in) :: m
      real(wp), intent(in) :: p(lanes), q(lanes) !< signed radial and vertical slowness
      real(wp), intent(out) :: radial(lanes), vertical(lanes)
      real(wp) :: xx(lanes), zz(lanes), xz(lanes), along(lanes), scale(lanes)

      ! Either row of the Christoffel matrix gives the null vector: take the larger.
      xx = 1 - m%a11*p**2 - m%a55*q**2
      zz = 1 - m%a55*p**2 - m%a33*q**2
      xz = sqrt(m%coupling)*p*q
      radial = merge(xz, zz, abs(xx) > abs(zz))
      vertical = merge(xx, xz, abs(xx) > abs(zz))
      if (sheet == wave_p) then
         along = radial*p + vertical*q
      else
         along = radial*q - vertical*p
      end if
      scale = sign(1.0_wp, along)/sqrt(max(radial**2 + vertical**2, least_cos2))
      radial = radial*scale
      vertical = vertical*scale
   end subroutine polarise

end module pyanray_vti
