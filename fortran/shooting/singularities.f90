!> The polarisation along a ray, with the two patches of Yu (2016, section 2.3.2).
!>
!> Away from singularities, g_i g_l = D_il / D, from the cofactors of Gamma - G. D vanishes where
!> the S sheets meet: along a line (intersection), at a point (kiss, conical), or everywhere
!> (isotropy). The first patch takes g from the eigenvectors there instead. The second chooses
!> between the two by continuity with the last polarisation, since their speeds may have crossed.
module pyanray_singularities
   use pyanray_kinds, only: wp
   use pyanray_codes, only: wave_p
   use pyanray_christoffel, only: decompose, null_vector, degenerate
   use pyanray_vectors, only: unit, apply, cofactors
   implicit none
   private
   public :: follow_polarisation

   type, public :: patches
      logical :: eigenvectors = .true.
      logical :: continuity = .true.
   end type patches

   !> The split of the S eigenvalues, from D, below which a point is near a singularity. It must
   !> exceed the error in the eikonal at the trial points of a Runge-Kutta step.
   real(wp), parameter :: threshold = 0.03_wp
   real(wp), parameter :: rounding = 1.0e-13_wp !< a D that is no better than zero

contains

   pure subroutine follow_polarisation(gamma, wave, rank, last, patch, g, resolvent, found)
      real(wp), intent(in) :: gamma(3, 3)
      integer, intent(in) :: wave
      integer, intent(in) :: rank !< by speed, from 1, where the segment began
      real(wp), intent(in) :: last(3) !< the last safe polarisation, carried along the ray
      type(patches), intent(in) :: patch
      real(wp), intent(out) :: g(3)
      real(wp), intent(out) :: resolvent(3, 3) !< turns a change of Gamma g into the change of g
      logical, intent(out) :: found
      real(wp) :: d(3, 3), shifted(3, 3), determinant, trace, eigenvalue, step
      logical :: is_safe
      integer :: iteration, i

      if (wave /= wave_p .and. .not. patch%continuity) then
         call from_eigenvectors(gamma, rank, last, g, resolvent, found)
         call cofactors(gamma, dot_product(g, apply(gamma, g)), d, determinant)
         if (.not. patch%eigenvectors) found = found .and. abs(d(1, 1) + d(2, 2) + d(3, 3)) > rounding
         return
      end if

      ! The eigenvalue is near 1, and the last polarisation gives a better start still.
      eigenvalue = dot_product(last, apply(gamma, last))/dot_product(last, last)
      do iteration = 1, 8
         call cofactors(gamma, eigenvalue, d, determinant)
         trace = d(1, 1) + d(2, 2) + d(3, 3)
         is_safe = abs(trace) > threshold*abs(gamma(1, 1) + gamma(2, 2) + gamma(3, 3) - 3*eigenvalue)
         if (.not. patch%eigenvectors) is_safe = abs(trace) > rounding
         if (.not. is_safe) exit
         step = determinant/trace
         eigenvalue = eigenvalue + step
         if (abs(step) < 1.0e-14_wp) exit
      end do
      if (is_safe) then
         g = null_vector(d)
         g = sign(1.0_wp, dot_product(g, last))*g
         is_safe = dot_product(g, last) > 0.9_wp .or. .not. patch%eigenvectors
      end if

      found = is_safe
      if (is_safe) then
         do i = 1, 3
            shifted(:, i) = g*g(i) - gamma(:, i)
         end do
         call cofactors(shifted, -eigenvalue, d, determinant)
         found = abs(determinant) > 1.0e-100_wp
         if (.not. found) return
         do i = 1, 3
            resolvent(:, i) = d(:, i)*(1/determinant) - g*g(i)
         end do
      else if (patch%eigenvectors) then
         call from_eigenvectors(gamma, merge(1, 0, wave == wave_p), last, g, resolvent, found)
      end if
   end subroutine follow_polarisation

   pure subroutine from_eigenvectors(gamma, rank, last, g, resolvent, found)
      real(wp), intent(in) :: gamma(3, 3)
      integer, intent(in) :: rank !< by speed, or 0 for the S wave nearest the last polarisation
      real(wp), intent(in) :: last(3)
      real(wp), intent(out) :: g(3), resolvent(3, 3)
      logical, intent(out) :: found
      real(wp) :: values(3), vectors(3, 3), along(3)
      integer :: own, other, i

      call decompose(gamma, values, vectors)
      along = matmul(last, vectors)
      own = rank
      if (rank == 0) own = merge(2, 3, abs(along(2)) >= abs(along(3)))
      g = sign(1.0_wp, along(own))*vectors(:, own)
      if (own > 1 .and. values(2) - values(3) <= degenerate*values(2)) g = unit(last - along(1)*vectors(:, 1))
      found = values(own) > 0
      resolvent = 0
      do other = 1, 3
         ! Sheets that are one do not couple.
         if (abs(values(own) - values(other)) <= degenerate*abs(values(own))) cycle
         do i = 1, 3
            resolvent(:, i) = resolvent(:, i) &
                              + vectors(:, other)*(vectors(i, other)/(values(own) - values(other)))
         end do
      end do
   end subroutine from_eigenvectors

end module pyanray_singularities
