!> The Christoffel equation of any medium: Gamma g = G g, with Gamma_ik = a_ijkl p_j p_l.
!>
!> Moduli are 6 by 6 Voigt matrices of stiffness over density. G is 1 on a ray.
module pyanray_christoffel
   use pyanray_kinds, only: wp
   use pyanray_codes, only: wave_p, wave_sv, wave_sh, wave_s1
   use pyanray_vectors, only: cross, length, unit, perpendicular, apply, cofactors
   implicit none
   private
   public :: strain, traction, times_moduli, christoffel_matrix, decompose, null_vector, named_wave

   !> Shear sheets closer than this fraction are one: any polarisation will do.
   real(wp), parameter, public :: degenerate = 1.0e-8_wp

contains

   !> The Voigt strain of a plane wave with slowness p and polarisation g.
   pure function strain(p, g) result(e)
      real(wp), intent(in) :: p(3), g(3)
      real(wp) :: e(6)

      e(1:3) = p*g
      e(4) = p(2)*g(3) + p(3)*g(2)
      e(5) = p(1)*g(3) + p(3)*g(1)
      e(6) = p(1)*g(2) + p(2)*g(1)
   end function strain

   !> A Voigt stress applied to a vector.
   pure function traction(stress, n) result(t)
      real(wp), intent(in) :: stress(6), n(3)
      real(wp) :: t(3)

      t(1) = stress(1)*n(1) + stress(6)*n(2) + stress(5)*n(3)
      t(2) = stress(6)*n(1) + stress(2)*n(2) + stress(4)*n(3)
      t(3) = stress(5)*n(1) + stress(4)*n(2) + stress(3)*n(3)
   end function traction

   pure function times_moduli(a, e) result(stress)
      real(wp), intent(in) :: a(6, 6), e(6)
      real(wp) :: stress(6)

      stress = a(:, 1)*e(1) + a(:, 2)*e(2) + a(:, 3)*e(3) + a(:, 4)*e(4) + a(:, 5)*e(5) + a(:, 6)*e(6)
   end function times_moduli

   !> a_ijkl n_j p_l, which is Gamma when n is p.
   pure subroutine christoffel_matrix(a, n, p, gamma, stresses)
      real(wp), intent(in) :: a(6, 6), n(3), p(3)
      real(wp), intent(out) :: gamma(3, 3)
      real(wp), intent(out) :: stresses(6, 3) !< of a polarisation along each axis

      stresses(:, 1) = a(:, 1)*p(1) + a(:, 6)*p(2) + a(:, 5)*p(3)
      stresses(:, 2) = a(:, 6)*p(1) + a(:, 2)*p(2) + a(:, 4)*p(3)
      stresses(:, 3) = a(:, 5)*p(1) + a(:, 4)*p(2) + a(:, 3)*p(3)
      gamma(:, 1) = traction(stresses(:, 1), n)
      gamma(:, 2) = traction(stresses(:, 2), n)
      gamma(:, 3) = traction(stresses(:, 3), n)
   end subroutine christoffel_matrix

   !> Cofactors D_il of a singular matrix are D g_i g_l, so any large column is along g.
   pure function null_vector(d) result(g)
      real(wp), intent(in) :: d(3, 3)
      real(wp) :: g(3)
      integer :: k

      k = merge(1, 2, abs(d(1, 1)) > abs(d(2, 2)))
      if (abs(d(3, 3)) > abs(d(k, k))) k = 3
      g = unit(d(:, k))
   end function null_vector

   !> Eigenvalues and eigenvectors of P, the faster S and the slower S.
   !> P stands well apart, so it is found first; the S waves are then a 2 by 2 problem, which is
   !> accurate however close they are.
   pure subroutine decompose(gamma, values, vectors)
      real(wp), intent(in) :: gamma(3, 3)
      real(wp), intent(out) :: values(3), vectors(3, 3)
      real(wp) :: d(3, 3), determinant, step, a(3), b(3), image(3), aa, ab, bb, root, along(2)
      integer :: iteration

      ! Newton's method comes down from a bound that is exact when the S waves are equal.
      aa = (gamma(1, 1) + gamma(2, 2) + gamma(3, 3))/3
      values(1) = aa + sqrt(max(2*(sum(gamma**2)/3 - aa**2), 0.0_wp))
      do iteration = 1, 60
         call cofactors(gamma, values(1), d, determinant)
         step = determinant/max(d(1, 1) + d(2, 2) + d(3, 3), tiny(1.0_wp))
         values(1) = values(1) + step
         if (abs(step) <= 1.0e-14_wp*values(1)) exit
      end do
      vectors(:, 1) = null_vector(d)

      a = perpendicular(vectors(:, 1))
      b = cross(vectors(:, 1), a)
      image = apply(gamma, a)
      aa = dot_product(a, image)
      ab = dot_product(b, image)
      bb = dot_product(b, apply(gamma, b))
      root = sqrt((aa - bb)**2/4 + ab**2)
      values(2:3) = (aa + bb)/2 + [root, -root]
      along = merge([(aa - bb)/2 + root, ab], [ab, (bb - aa)/2 + root], aa >= bb)
      if (root <= 1.0e-30_wp*values(1)) along = [1, 0]
      vectors(:, 2) = unit((along(1)*a + along(2)*b)/values(1))
      vectors(:, 3) = cross(vectors(:, 1), vectors(:, 2))
   end subroutine decompose

   !> A wave as it is named at a source or behind an interface: S1 and S2 by speed, SV and SH by
   !> polarisation. Where the S waves are one, S1 is taken as SH and S2 as SV.
   pure subroutine named_wave(a, p, wave, axis, transverse, eigenvalue, g, velocity)
      real(wp), intent(in) :: a(6, 6), p(3)
      integer, intent(in) :: wave
      real(wp), intent(in) :: axis(3) !< of symmetry, which SH is at right angles to
      real(wp), intent(in) :: transverse(3) !< SH's direction if p is along the axis
      real(wp), intent(out) :: eigenvalue, g(3)
      real(wp), intent(out) :: velocity(3) !< half the gradient of the eigenvalue by p
      real(wp) :: gamma(3, 3), stresses(6, 3), values(3), vectors(3, 3), sh(3), model(3)
      integer :: k

      call christoffel_matrix(a, p, p, gamma, stresses)
      call decompose(gamma, values, vectors)
      if (wave == wave_p) then
         k = 1
         model = p
         g = vectors(:, 1)
      else
         sh = cross(axis, p)
         if (length(sh) <= 1.0e-12_wp*length(p)) sh = transverse
         if (wave == wave_sh .or. wave == wave_sv) then
            k = merge(2, 3, abs(dot_product(sh, vectors(:, 2))) >= abs(dot_product(sh, vectors(:, 3))) &
                      .eqv. wave == wave_sh)
         else
            k = merge(2, 3, wave == wave_s1)
         end if
         g = vectors(:, k)
         if (values(2) - values(3) <= degenerate*values(2)) then
            g = cross(sh, vectors(:, 1))
            if (wave == wave_sh .or. wave == wave_s1) g = cross(vectors(:, 1), g)
            g = unit(g)
         end if
         model = unit(sh)
         if (dot_product(model, g)**2 < 0.5_wp) model = cross(sh, p)
      end if
      g = sign(1.0_wp, dot_product(model, g))*g
      eigenvalue = dot_product(g, apply(gamma, g))
      velocity = traction(stresses(:, 1)*g(1) + stresses(:, 2)*g(2) + stresses(:, 3)*g(3), g)
   end subroutine named_wave

end module pyanray_christoffel
