!> The polarisation of a plane wave in a stratum.
module pyanray_motion
   use pyanray_kinds, only: wp
   use pyanray_codes, only: wave_p
   use pyanray_christoffel, only: decompose, null_vector
   use pyanray_cubic, only: n_moduli, a11, a12, a13, a16, a22, a23, a26, a33, a36, a44, a45, a55, a66
   use pyanray_sheets, only: sh_or_faster
   use pyanray_strata, only: stratum, series_at
   use pyanray_vectors, only: cross, unit, cofactors
   implicit none
   private
   public :: polarise

contains

   !> A unit vector, with the signs that the shooting engine gives.
   pure function polarise(here, depth, wave, choice, p) result(g)
      type(stratum), intent(in) :: here
      real(wp), intent(in) :: depth
      integer, intent(in) :: wave, choice
      real(wp), intent(in) :: p(3) !< its horizontal part is not zero
      real(wp) :: g(3), gamma(3, 3), d(3, 3), values(3), vectors(3, 3), sh(3), like(3), determinant

      sh = unit([-p(2), p(1), 0.0_wp])
      g = sh
      if (here%faces(1)%is_vti .and. wave /= wave_p .and. choice == sh_or_faster) return
      if (here%uniform) then
         gamma = christoffel(here%faces(1)%a, p)
      else
         gamma = christoffel(series_at(here, depth), p)
      end if
      if (here%faces(1)%is_vti .and. wave /= wave_p) then ! takes SH out of the way, where it meets SV
         gamma = gamma + spread(sh, 1, 3)*spread(sh, 2, 3)*gamma(3, 3)*10
      end if
      call cofactors(gamma, 1.0_wp, d, determinant)
      if (here%faces(1)%is_vti .or. abs(d(1, 1) + d(2, 2) + d(3, 3)) > 1.0e-3_wp) then
         g = null_vector(d)
      else
         call decompose(gamma, values, vectors)
         g = vectors(:, merge(1, 1 + choice, wave == wave_p))
      end if
      like = merge(sh, cross(sh, p), dot_product(sh, g)**2 >= 0.5_wp)
      g = sign(1.0_wp, dot_product(merge(p, like, wave == wave_p), g))*g
   end function polarise

   pure function christoffel(a, p) result(gamma)
      real(wp), intent(in) :: a(n_moduli), p(3)
      real(wp) :: gamma(3, 3)

      associate (x => p(1), y => p(2), z => p(3))
         gamma(1, 1) = a(a11)*x**2 + 2*a(a16)*x*y + a(a66)*y**2 + a(a55)*z**2
         gamma(2, 2) = a(a66)*x**2 + 2*a(a26)*x*y + a(a22)*y**2 + a(a44)*z**2
         gamma(3, 3) = a(a55)*x**2 + 2*a(a45)*x*y + a(a44)*y**2 + a(a33)*z**2
         gamma(1, 2) = a(a16)*x**2 + (a(a12) + a(a66))*x*y + a(a26)*y**2 + a(a45)*z**2
         gamma(1, 3) = ((a(a13) + a(a55))*x + (a(a36) + a(a45))*y)*z
         gamma(2, 3) = ((a(a36) + a(a45))*x + (a(a23) + a(a44))*y)*z
      end associate
      gamma(2:3, 1) = gamma(1, 2:3)
      gamma(3, 2) = gamma(2, 3)
   end function christoffel

end module pyanray_motion
