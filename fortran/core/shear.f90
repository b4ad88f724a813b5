!> Whether an S ray carries energy, judged from the two S waves along it. Every engine uses this.
!>
!> Ray theory has a ray for each choice of the faster or the slower sheet in each layer. Two kinds
!> are faint, and vanish as the rock becomes VTI, although they may be the earliest:
!>
!> - One swaps its polarisation at an interface, where its transmission coefficient is near zero.
!> - One follows the sharp bend that a sheet makes where SV and SH would cross, and spreads widely.
module pyanray_shear_energy
   use pyanray_kinds, only: wp
   use pyanray_codes, only: pure_enough
   use pyanray_christoffel, only: christoffel_matrix, decompose, traction, degenerate
   use pyanray_vectors, only: cross, unit
   implicit none
   private
   public :: split_along, spreads_widely, faster_carries_energy, weight_of_mixing

   !> The two S waves on one straight stretch of a ray.
   type, public :: shear_split
      real(wp) :: time = 0 !< that the ray spends there
      real(wp) :: delay = 0 !< of the slower wave
      real(wp) :: fast(2) = [1, 0] !< the faster wave's polarisation, in the vertical plane and across it
      real(wp) :: bend = 0 !< the curvature that their coupling gives either sheet, over a sphere's
   end type shear_split

   !> A mean bend above this leaves a ray less of its energy than the share `pure_enough`.
   real(wp), parameter :: sharp_bend = 1/pure_enough

   !> Rock whose S speeds differ by less than this share in all directions hardly splits a wave.
   real(wp), parameter :: weak_splitting = 1.0e-3_wp

contains

   pure type(shear_split) function split_along(a, slowness, time) result(split)
      real(wp), intent(in) :: a(6, 6), slowness(3), time
      real(wp) :: gamma(3, 3), stresses(6, 3), values(3), g(3, 3), sh(3), coupling(3), gap

      call christoffel_matrix(a, slowness, slowness, gamma, stresses)
      call decompose(gamma, values, g)
      gap = (values(2) - values(3))/values(2)
      split%time = max(time, 0.0_wp)
      split%delay = split%time*gap/2
      sh = [0, 1, 0]
      if (any(slowness(1:2) /= 0)) sh = [-slowness(2), slowness(1), 0.0_wp]
      sh = unit(sh)
      g(:, 1) = sign(1.0_wp, dot_product(g(:, 1), slowness))*g(:, 1)
      split%fast = [dot_product(g(:, 2), cross(sh, g(:, 1))), dot_product(g(:, 2), sh)]
      split%fast = split%fast/max(norm2(split%fast), tiny(gap))
      coupling = traction(matmul(stresses, g(:, 2)), g(:, 3)) + traction(matmul(stresses, g(:, 3)), g(:, 2))
      split%bend = sum(coupling**2)*sum(slowness**2)/max(gap, degenerate)
   end function split_along

   !> A ray's energy falls as the curvature of its sheets, averaged over its time, rises.
   pure logical function spreads_widely(splits)
      type(shear_split), intent(in) :: splits(:)

      spreads_widely = sum(splits%time*splits%bend) > sharp_bend*sum(splits%time)
   end function spreads_widely

   !> For the ray that takes the faster sheet everywhere.
   !>
   !> Each stretch passes the fast polarisation at once and the slow one after its delay. In the
   !> Laplace domain that is the matrix F + exp(-s delay) (1 - F), where F projects on the fast one,
   !> and the product along the ray is the onset of the whole shear wave. A long wave would arrive
   !> later than the ray by the least eigenvalue of the sum of delay (1 - F). The onset is taken over
   !> a quarter of that lag, so no frequency is needed, and rock that hardly splits is transparent.
   pure logical function faster_carries_energy(splits) result(carries)
      type(shear_split), intent(in) :: splits(:) !< in order along the ray
      real(wp) :: xx, xy, yy, lag, onset(2, 2), slow(2), lost
      integer :: k, i

      xx = sum(splits%delay*splits%fast(2)**2)
      yy = sum(splits%delay*splits%fast(1)**2)
      xy = sum(splits%delay*splits%fast(1)*splits%fast(2))
      lag = max((xx + yy)/2 - hypot((xx - yy)/2, xy), 1.0e-14_wp*sum(splits%time), tiny(lag))
      onset = reshape([1, 0, 0, 1], [2, 2])
      do k = 1, size(splits)
         slow = [-splits(k)%fast(2), splits(k)%fast(1)]
         lost = 1 - exp(-min(4*splits(k)%delay/lag, 50.0_wp))
         do i = 1, 2
            onset(:, i) = onset(:, i) - lost*dot_product(slow, onset(:, i))*slow
         end do
      end do
      carries = sum(onset**2) > pure_enough .and. .not. spreads_widely(splits)
   end function faster_carries_energy

   !> From 0 to 1. In nearly isotropic rock the two S waves travel as one, whatever their
   !> polarisations, so a ray there is as much SV, or SH, as it was before.
   pure real(wp) function weight_of_mixing(a) result(weight)
      real(wp), intent(in) :: a(6, 6)
      real(wp) :: shear, lame, isotropic(6, 6)
      integer :: i

      ! The distance from Voigt's average, in a norm that no rotation changes.
      shear = ((a(1, 1) + a(2, 2) + a(3, 3)) - (a(1, 2) + a(1, 3) + a(2, 3)) + 3*(a(4, 4) + a(5, 5) + a(6, 6)))/15
      lame = sum(a(:3, :3))/9 - 2*shear/3
      isotropic = 0
      isotropic(:3, :3) = lame
      do i = 1, 6
         isotropic(i, i) = isotropic(i, i) + merge(2, 1, i <= 3)*shear
      end do
      associate (d => a - isotropic)
         weight = sqrt(sum(d(:3, :3)**2) + 4*sum(d(:3, 4:)**2) + 4*sum(d(4:, 4:)**2))
      end associate
      weight = min(weight/max(10*weak_splitting*shear, tiny(shear)), 1.0_wp)
   end function weight_of_mixing

end module pyanray_shear_energy
