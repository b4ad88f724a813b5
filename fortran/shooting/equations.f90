!> The ray equations (Yu Eq. 2.7-2.8) and their first variation, with time as the parameter.
!>
!> The eikonal equation is G(x, p) = 1, where G = a_ijkl g_i p_j p_k g_l is an eigenvalue of the
!> Christoffel matrix and g its eigenvector. Rays are its characteristics, for the Hamiltonian G/2:
!>
!>    dx/dt = a_ijml g_i p_j g_l        dp/dt = -1/2 (da_ijkl/dx_m) g_i p_j p_k g_l
!>
!> A paraxial ray obeys these equations differentiated along (dx, dp). The change of g in them is
!> that of first-order perturbation theory: the resolvent of the matrix, times its change, times g.
module pyanray_equations
   use pyanray_kinds, only: wp
   use pyanray_christoffel, only: strain, traction, times_moduli, christoffel_matrix
   use pyanray_media, only: earth, local_medium, sample_layer
   use pyanray_singularities, only: patches, follow_polarisation
   use pyanray_vectors, only: apply, solve_columns
   implicit none
   private
   public :: ray_equations, close_miss, continued

   ! The columns of a state. The paraxial pairs are changes of position and slowness, at equal
   ! time, for a radian of take-off direction each way.
   integer, parameter, public :: position = 1, slowness = 2
   integer, parameter, public :: paraxial(2) = [3, 5] !< position; the next column is slowness
   integer, parameter, public :: polarisation = 7 !< transported without twisting
   integer, parameter, public :: n_columns = 7

   !> The wave in one layer.
   type, public :: segment
      integer :: layer, wave
      integer :: rank !< by speed, from 1, where it began
      type(patches) :: patch
   end type segment

   type, public :: ray_point
      real(wp) :: time
      real(wp) :: y(3, n_columns)
      real(wp) :: rate(3, n_columns)
      real(wp) :: g(3) !< polarisation
      real(wp) :: eikonal !< 1 on an exact ray
   end type ray_point

contains

   !> Completes a point whose state is set.
   pure subroutine ray_equations(model, leg, point, found)
      type(earth), intent(in) :: model
      type(segment), intent(in) :: leg
      type(ray_point), intent(inout) :: point
      logical, intent(out) :: found !< false at an unpatched singularity, or in an unstable medium
      type(local_medium) :: m
      real(wp) :: gamma(3, 3), stresses(6, 3), resolvent(3, 3), e(6), stress(6)
      real(wp) :: stress_slope(6, 3), curvature(6), bend(3, 3)
      real(wp) :: dx(3), dp(3), dg(3), de(6), dstress(6)
      integer :: i, k

      call sample_layer(model, leg%layer, point%y(:, position), m)
      associate (p => point%y(:, slowness), g => point%g, force => point%rate(:, slowness))
         call christoffel_matrix(m%a, p, p, gamma, stresses)
         found = gamma(1, 1) + gamma(2, 2) + gamma(3, 3) < 1.0e8_wp
         if (found) call follow_polarisation(gamma, leg%wave, leg%rank, point%y(:, polarisation), leg%patch, &
                                             g, resolvent, found)
         if (.not. found) return
         e = strain(p, g)
         stress = stresses(:, 1)*g(1) + stresses(:, 2)*g(2) + stresses(:, 3)*g(3)
         point%eikonal = dot_product(e, stress)
         point%rate(:, position) = traction(stress, g)

         ! stress_slope(:, k) is (da/dx_k) e, and bend is e (d2a/dx dx) e.
         stress_slope = 0
         bend = 0
         curvature = 0
         do k = 1, m%n
            stress_slope(:, k) = times_moduli(m%first(:, :, k), e)
         end do
         do k = 1, merge(m%n*(m%n + 1)/2, 0, m%curves)
            curvature(k) = dot_product(e, times_moduli(m%second(:, :, k), e))
         end do
         if (m%n == 1) then
            de = stress_slope(:, 1)
            do k = 1, 3
               bend(:, k) = curvature(1)*m%gradient*m%gradient(k) + dot_product(e, de)*m%hessian(:, k)
               stress_slope(:, k) = de*m%gradient(k)
            end do
         else if (m%n == 3) then
            bend = reshape(curvature([1, 6, 5, 6, 2, 4, 5, 4, 3]), [3, 3])
         end if
         do k = 1, 3
            force(k) = -dot_product(e, stress_slope(:, k))/2
         end do

         do i = 1, 2
            dx = point%y(:, paraxial(i))
            dp = point%y(:, paraxial(i) + 1)
            de = strain(dp, g)
            dstress = times_moduli(m%a, de) &
                      + stress_slope(:, 1)*dx(1) + stress_slope(:, 2)*dx(2) + stress_slope(:, 3)*dx(3)
            dg = apply(resolvent, traction(stress, dp) + traction(dstress, p))
            de = de + strain(p, dg)
            dstress = dstress + stresses(:, 1)*dg(1) + stresses(:, 2)*dg(2) + stresses(:, 3)*dg(3)
            point%rate(:, paraxial(i)) = traction(dstress, g) + traction(stress, dg)
            do k = 1, 3
               point%rate(k, paraxial(i) + 1) = -dot_product(de, stress_slope(:, k)) &
                                                - dot_product(bend(:, k), dx)/2
            end do
         end do

         ! Rytov's law: it turns with the wave normal, and not about it.
         associate (last => point%y(:, polarisation))
            point%rate(:, polarisation) = (force*dot_product(last, p) - p*dot_product(last, force)) &
                                     *(1/dot_product(p, p))
         end associate
      end associate
   end subroutine ray_equations

   !> The changes of take-off angles and time that take a point to a goal, by the paraxial rays.
   pure subroutine close_miss(point, goal, change, section)
      type(ray_point), intent(in) :: point
      real(wp), intent(in) :: goal(3)
      real(wp), intent(out) :: change(3)
      real(wp), intent(out) :: section !< of the ray tube, with its sign

      call solve_columns(point%y(:, paraxial(1)), point%y(:, paraxial(2)), point%rate(:, position), &
                         goal - point%y(:, position), change, section)
   end subroutine close_miss

   !> A point some time further on, were the ray straight.
   pure type(ray_point) function continued(point, time)
      type(ray_point), intent(in) :: point
      real(wp), intent(in) :: time

      continued = point
      continued%time = point%time + time
      continued%y = point%y + time*point%rate
   end function continued

end module pyanray_equations
