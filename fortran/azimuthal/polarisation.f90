!> The polarisation of a plane wave in a sublayer.
module pyanray_az_polarisation
   use pyanray_kinds, only: wp
   use pyanray_codes, only: wave_p, wave_s1, wave_s2
   use pyanray_az_cubic, only: n_moduli, a11, a12, a13, a16, a22, a23, a26, a33, a36, a44, a45, a55, a66
   use pyanray_az_sheets, only: sh_or_faster, vti, tilted, triclinic, on_leg, voigt_matrix
   use pyanray_az_sublayers, only: sublayer, series_at
   use pyanray_christoffel, only: decompose, null_vector, named_wave
   use pyanray_vectors, only: cross, unit, cofactors, perpendicular
   implicit none
   private
   public :: polarise

contains

   !> A unit vector, with the signs that the shooting engine gives.
   pure function polarise(here, depth, wave, choice, p, goes_down) result(g)
      type(sublayer), intent(in) :: here
      real(wp), intent(in) :: depth
      integer, intent(in) :: wave, choice
      real(wp), intent(in) :: p(3) !< its horizontal part is not zero
      logical, intent(in) :: goes_down !< as traced from the upper point, whichever sign p has
      real(wp) :: g(3), a(n_moduli), axes(3, 3), eigenvalue, velocity(3)
      integer :: ranked

      associate (m => here%faces(1))
         a = m%a
         if (.not. here%uniform) a = series_at(here, depth)
         select case (m%symmetry)
         case (tilted) ! in the rock's own frame it is VTI
            axes(:, 3) = m%axis
            axes(:, 2) = cross(m%axis, p)
            if (sum(axes(:, 2)**2) <= 1.0e-24_wp*sum(p**2)) axes(:, 2) = perpendicular(m%axis)
            axes(:, 2) = unit(axes(:, 2))
            axes(:, 1) = cross(axes(:, 2), m%axis)
            g = matmul(p, axes)
            g = matmul(axes, with_mirror_plane(a, .true., wave, choice, [max(g(1), 1.0e-30_wp), 0.0_wp, g(3)]))
         case (triclinic)
            ranked = merge(wave_s1, wave_s2, on_leg(choice, goes_down) == sh_or_faster)
            call named_wave(voigt_matrix(a), p, merge(wave_p, ranked, wave == wave_p), m%axis, &
                            unit([-p(2), p(1), 0.0_wp]), eigenvalue, g, velocity)
         case default
            g = with_mirror_plane(a, m%symmetry == vti, wave, choice, p)
         end select
      end associate
   end function polarise

   pure function with_mirror_plane(a, is_vti, wave, choice, p) result(g)
      real(wp), intent(in) :: a(n_moduli), p(3)
      logical, intent(in) :: is_vti
      integer, intent(in) :: wave, choice
      real(wp) :: g(3), gamma(3, 3), d(3, 3), values(3), vectors(3, 3), sh(3), like(3), determinant
      integer :: i

      sh = 0
      if (wave /= wave_p) sh = unit([-p(2), p(1), 0.0_wp])
      g = sh
      if (is_vti .and. wave /= wave_p .and. choice == sh_or_faster) return
      gamma = christoffel(a, p)
      if (is_vti .and. wave /= wave_p) then ! takes SH out of the way, where it meets SV
         do i = 1, 2
            gamma(:, i) = gamma(:, i) + 10*gamma(3, 3)*sh(i)*sh
         end do
      end if
      call cofactors(gamma, 1.0_wp, d, determinant)
      if (is_vti .or. abs(d(1, 1) + d(2, 2) + d(3, 3)) > 1.0e-3_wp) then
         g = null_vector(d)
      else
         call decompose(gamma, values, vectors)
         g = vectors(:, merge(1, 1 + choice, wave == wave_p))
      end if
      like = merge(sh, cross(sh, p), dot_product(sh, g)**2 >= 0.5_wp)
      g = sign(1.0_wp, dot_product(merge(p, like, wave == wave_p), g))*g
   end function with_mirror_plane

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

end module pyanray_az_polarisation
