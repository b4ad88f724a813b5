!> The rays beside a conical point, where the slower S sheet has a crease too narrow for Newton's
!> method to find from a cell's middle or corners.
!>
!> There the sheet is a smooth mean plus a cone, and the stationary points of a parabola plus a
!> cone are the roots of one equation in one unknown. Each is a start for Newton's method.
module pyanray_cones
   use pyanray_kinds, only: wp
   use pyanray_courses, only: course, move_to
   use pyanray_cubic, only: find_lone, find_pair, a55
   use pyanray_jets, only: jet, jet_root
   use pyanray_strata, only: stack
   implicit none
   private
   public :: fit_cone, predict_rays

   !> The slower sheet's Q is the mean plus |n|, at the slowness apex + axes n.
   type, public :: cone
      integer :: stratum = 0 !< 0 if no cone fits
      real(wp) :: crease(2) = 0 !< the slowness at which it was fitted
      real(wp) :: mean(jet) = 0 !< there
      real(wp) :: apex(2) = 0, axes(2, 2) = 0
   end type cone

contains

   !> Fits it where the two S sheets come closest, if that is within reach of a slowness.
   pure type(cone) function fit_cone(s, k, near, reach) result(fit)
      type(stack), intent(in) :: s
      integer, intent(in) :: k !< a uniform stratum that is not VTI
      real(wp), intent(in) :: near(2), reach
      real(wp), dimension(jet) :: lone, k2, k1, split
      real(wp) :: curvatures(2), axes(2, 2), to_apex(2)
      integer :: iteration

      fit%crease = near
      do iteration = 1, 6
         associate (m => s%strata(k)%faces(1))
            call find_lone(m%equation, fit%crease, lone, k2, k1)
            call find_pair(m%a, m%equation, fit%crease, lone, k2, k1, fit%mean, split)
            if (lone(1) >= fit%mean(1) .or. fit%mean(1)*m%a(a55) < 1.0e-4_wp) return
         end associate
         call diagonalise(split(4:6), curvatures, axes)
         if (curvatures(1) < 1.0e-12_wp*fit%mean(1)) return
         to_apex = -matmul(split(2:3), axes)/max(curvatures, 1.0e-10_wp*curvatures(1))
         if (abs(to_apex(1)) < 1.0e-4_wp*reach) exit
         fit%crease = fit%crease + to_apex(1)*axes(:, 1)
         if (sum((fit%crease - near)**2) > reach**2 .or. iteration == 6) return
      end do
      if (curvatures(2) < 1.0e-10_wp*curvatures(1)) return
      fit%apex = fit%crease + matmul(axes, to_apex)
      fit%axes = axes*spread(sqrt(2/curvatures), 1, 2)
      fit%stratum = k
   end function fit_cone

   !> Roughly, the slownesses of the rays that take the slower sheet in the cone's stratum.
   pure subroutine predict_rays(s, fit, side, c, slownesses, count)
      type(stack), intent(in) :: s
      type(cone), intent(in) :: fit
      integer, intent(in) :: side !< -1 for the cone's mirror image
      type(course), intent(inout) :: c !< a direct one
      real(wp), intent(out) :: slownesses(2, 4)
      integer, intent(out) :: count
      real(wp) :: smooth(jet), hessian(2, 2), curvatures(2), turn(2, 2), axes(2, 2), slopes(2), n(2), h, weight
      logical :: found
      integer :: pole, way, k

      count = 0
      k = fit%stratum - c%crossings(1)%stratum + 1
      if (k < 1 .or. k > c%count) return
      call move_to(s, side*fit%crease, c, found)
      if (.not. found .or. any(c%p /= side*fit%crease)) return
      h = c%crossings(k)%depths(2) - c%crossings(k)%depths(1)
      if (h < 1.0e-9_wp*c%span .or. h <= 0 .or. c%crossings(k)%tight%q2(1) < 0.01_wp*fit%mean(1)) return
      smooth = c%time - h*jet_root(c%crossings(k)%tight%q2)
      smooth(2:3) = side*smooth(2:3)
      smooth = smooth + h*jet_root(fit%mean)
      weight = h/(2*sqrt(fit%mean(1))) ! of the cone in the time

      hessian(:, 1) = smooth(4:5)
      hessian(:, 2) = smooth(5:6)
      slopes = smooth(2:3) + matmul(hessian, fit%apex - fit%crease)
      hessian = matmul(transpose(fit%axes), matmul(hessian, fit%axes))
      call diagonalise([hessian(1, 1), hessian(1, 2), hessian(2, 2)]/weight, curvatures, turn)
      if (curvatures(1)*fit%mean(1) > -1.0e-6_wp) return
      axes = matmul(fit%axes, turn)
      slopes = matmul(slopes, axes)/weight
      slopes = sign(max(abs(slopes), 1.0e-7_wp), slopes) ! off a plane of symmetry, where roots meet poles
      do pole = 1, 2
         do way = -1, 1, 2
            call solve_beside_pole(slopes, curvatures, pole, way, n, found)
            if (.not. found) cycle
            count = count + 1
            slownesses(:, count) = side*(fit%apex + matmul(axes, n))
         end do
      end do
   end subroutine predict_rays

   !> A stationary point of slopes . n + curvatures . n**2/2 + |n|. At the radius r its direction is
   !> -slopes/(1 + r curvatures), which must be a unit vector. The reciprocal of that length is
   !> concave in r, so Newton's method leads away from a pole to the next root, if there is one.
   pure subroutine solve_beside_pole(slopes, curvatures, pole, way, n, found)
      real(wp), intent(in) :: slopes(2), curvatures(2) !< the curvatures are negative
      integer, intent(in) :: pole, way !< 1 for the root beyond it, and -1 for that before
      real(wp), intent(out) :: n(2)
      logical, intent(out) :: found
      real(wp) :: radius, divisors(2), direction(2), length, rate
      integer :: iteration

      n = 0
      found = .false.
      radius = -(1 + way*abs(slopes(pole)))/curvatures(pole)
      do iteration = 1, 12
         divisors = 1 + radius*curvatures
         if (radius <= 0 .or. minval(abs(divisors)) < 1.0e-10_wp) return
         direction = -slopes/divisors
         length = sqrt(sum(direction**2))
         n = radius*direction
         found = abs(length - 1) < 1.0e-4_wp
         rate = sum(direction**2*curvatures/divisors)
         if (found .or. way*rate <= 1.0e-12_wp*abs(curvatures(1))) return
         radius = radius + (length - 1)*length**2/rate
      end do
   end subroutine solve_beside_pole

   pure subroutine diagonalise(hessian, values, vectors)
      real(wp), intent(in) :: hessian(3)
      real(wp), intent(out) :: values(2), vectors(2, 2) !< the greater first
      real(wp) :: half, radius, v(2)

      half = (hessian(1) - hessian(3))/2
      radius = sqrt(half**2 + hessian(2)**2)
      values = (hessian(1) + hessian(3))/2 + [radius, -radius]
      v = merge([radius + half, hessian(2)], [hessian(2), radius - half], half >= 0)
      if (radius < 1.0e-100_wp) v = [1, 0]
      vectors(:, 1) = v/sqrt(sum(v**2))
      vectors(:, 2) = [-vectors(2, 1), vectors(1, 1)]
   end subroutine diagonalise

end module pyanray_cones
