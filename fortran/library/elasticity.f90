!> Voigt matrices: rotation, stability, and the VTI medium nearest to one.
module pyanray_elasticity
   use pyanray_kinds, only: wp, pi
   use pyanray_codes, only: n_thomsen
   use pyanray_api_statuses, only: pyanray_unstable
   use pyanray_errors, only: error_report, require, failed
   implicit none
   private
   public :: vti_matrix, is_vti, nearest_thomsen, check_stability, is_positive_definite
   public :: tilt_rotation, rotated, rotated_compliance, upper_triangle, from_triangle

   real(wp), parameter, public :: degree = pi/180

contains

   pure function vti_matrix(moduli) result(a)
      real(wp), intent(in) :: moduli(5) !< a11, a13, a33, a55 and a66
      real(wp) :: a(6, 6)

      associate (a11 => moduli(1), a13 => moduli(2), a33 => moduli(3), a55 => moduli(4), a66 => moduli(5))
         a = 0
         a(:3, :3) = reshape([a11, a11 - 2*a66, a13, a11 - 2*a66, a11, a13, a13, a13, a33], [3, 3])
         a(4, 4) = a55
         a(5, 5) = a55
         a(6, 6) = a66
      end associate
   end function vti_matrix

   !> a11, a13, a33, a55 and a66, averaged over all azimuths.
   pure function average_about_vertical(a) result(moduli)
      real(wp), intent(in) :: a(6, 6) !< of any symmetry
      real(wp) :: moduli(5)

      associate (sides => a(1, 1) + a(2, 2))
         moduli = [(3*sides + 2*a(1, 2) + 4*a(6, 6))/8, (a(1, 3) + a(2, 3))/2, a(3, 3), &
                   (a(4, 4) + a(5, 5))/2, (sides - 2*a(1, 2) + 4*a(6, 6))/8]
      end associate
   end function average_about_vertical

   pure logical function is_vti(a)
      real(wp), intent(in) :: a(6, 6) !< of any symmetry

      is_vti = maxval(abs(a - vti_matrix(average_about_vertical(a)))) <= 1.0e-13_wp*maxval(abs(a))
   end function is_vti

   pure subroutine nearest_thomsen(a, thomsen, is_exact)
      real(wp), intent(in) :: a(6, 6) !< stiffness over density; positive definite
      real(wp), intent(out) :: thomsen(n_thomsen) !< of its average over azimuth
      logical, intent(out) :: is_exact !< whether those are the medium itself
      real(wp) :: moduli(5)
      type(error_report) :: error

      moduli = average_about_vertical(a)
      associate (a11 => moduli(1), a13 => moduli(2), a33 => moduli(3), a55 => moduli(4), a66 => moduli(5))
         thomsen = [sqrt(a33), sqrt(a55), (a11 - a33)/(2*a33), &
                    ((a13 + a55)**2 - (a33 - a55)**2)/(2*a33*(a33 - a55)), (a66 - a55)/(2*a55)]
         call check_stability(thomsen, error)
         is_exact = is_vti(a)
         if (failed(error) .or. a13 + a55 <= 0) then ! Thomsen's parameters do not describe it
            thomsen = [sqrt(a33), sqrt(a33)/2, 0.0_wp, 0.0_wp, 0.0_wp]
            is_exact = .false.
         end if
      end associate
   end subroutine nearest_thomsen

   !> A solid needs a positive definite stiffness, and P faster than SV on both axes.
   pure subroutine check_stability(thomsen, error)
      real(wp), intent(in) :: thomsen(n_thomsen) !< vp0, vs0, epsilon, delta and gamma
      type(error_report), intent(inout) :: error !< so far
      real(wp) :: ratio, lowest, a11_less_a66, a13 ! moduli are in units of a33

      associate (vp0 => thomsen(1), vs0 => thomsen(2), epsilon => thomsen(3), delta => thomsen(4), gamma => thomsen(5))
         call require(error, vp0 > 0, pyanray_unstable, "vp0 = {} must be positive", [vp0])
         call require(error, vs0 >= 0 .and. vs0 < vp0, pyanray_unstable, &
                      "vs0 = {} must be from 0 up to vp0 = {}", [vs0, vp0])
         if (vs0 == 0) then
            call require(error, all(thomsen(3:) == 0), pyanray_unstable, &
                         "epsilon, delta and gamma must be 0 in a fluid (vs0 = 0)")
            return
         end if
         ratio = (vs0/vp0)**2
         lowest = (ratio - 1)/2
         a11_less_a66 = 1 + 2*epsilon - ratio*(1 + 2*gamma)
         a13 = sqrt((1 - ratio)*(1 + 2*delta - ratio)) - ratio
         call require(error, epsilon > lowest, pyanray_unstable, &
                      "epsilon = {} must be above {}, or horizontal P is slower than SV", [epsilon, lowest])
         call require(error, delta > lowest, pyanray_unstable, &
                      "delta = {} must be above {}, or c13 is not real", [delta, lowest])
         call require(error, gamma > -0.5_wp .and. a11_less_a66 > 0, pyanray_unstable, &
                      "gamma = {} must put c66 between 0 and c11", [gamma])
         call require(error, a13**2 < a11_less_a66, pyanray_unstable, &
                      "vp0 = {}, vs0 = {}, epsilon = {}, delta = {} and gamma = {} make an unstable medium", thomsen)
      end associate
   end subroutine check_stability

   !> By the pivots of Gaussian elimination.
   pure logical function is_positive_definite(matrix)
      real(wp), intent(in) :: matrix(6, 6) !< symmetric
      real(wp) :: a(6, 6)
      integer :: i, j

      a = matrix
      do i = 1, 6
         is_positive_definite = a(i, i) > 0
         if (.not. is_positive_definite) return
         do j = i + 1, 6
            a(j:, j) = a(j:, j) - a(j:, i)*(a(j, i)/a(i, i))
         end do
      end do
   end function is_positive_definite

   !> The rotation, about a horizontal line, that leans the downward axis toward an azimuth.
   pure function tilt_rotation(tilt, azimuth) result(rotation)
      real(wp), intent(in) :: tilt !< degrees from the vertical
      real(wp), intent(in) :: azimuth !< degrees clockwise from north
      real(wp) :: rotation(3, 3), turn(3, 3)
      integer :: i

      turn = 0
      turn(:2, 3) = [sin(azimuth*degree), cos(azimuth*degree)]
      turn(3, :2) = -turn(:2, 3)
      rotation = sin(tilt*degree)*turn + (1 - cos(tilt*degree))*matmul(turn, turn)
      do i = 1, 3
         rotation(i, i) = rotation(i, i) + 1
      end do
   end function tilt_rotation

   !> By Bond's matrix, which turns a stress in Voigt's notation.
   pure function rotated(stiffness, r)
      real(wp), intent(in) :: stiffness(6, 6) !< before the rock is turned
      real(wp), intent(in) :: r(3, 3) !< the rotation
      real(wp) :: rotated(6, 6), bond(6, 6)
      integer, parameter :: first(6) = [1, 2, 3, 2, 1, 1], second(6) = [1, 2, 3, 3, 3, 2]
      integer :: j

      do j = 1, 6
         bond(:, j) = r(first, first(j))*r(second, second(j))
         if (j > 3) bond(:, j) = bond(:, j) + r(first, second(j))*r(second, first(j))
      end do
      rotated = matmul(bond, matmul(stiffness, transpose(bond)))
   end function rotated

   pure function rotated_compliance(s, rotation) result(turned)
      real(wp), intent(in) :: s(6, 6) !< with Voigt's factors of 2 and 4
      real(wp), intent(in) :: rotation(3, 3) !< of the rock
      real(wp), parameter :: strains(6) = [1, 1, 1, 2, 2, 2]
      real(wp) :: turned(6, 6), factors(6, 6)

      factors = spread(strains, 1, 6)*spread(strains, 2, 6)
      turned = rotated(s/factors, rotation)*factors
   end function rotated_compliance

   !> The 21 entries, by rows.
   pure function upper_triangle(a) result(entries)
      real(wp), intent(in) :: a(6, 6) !< symmetric
      real(wp) :: entries(21)
      integer :: i, j

      entries = [((a(i, j), j=i, 6), i=1, 6)]
   end function upper_triangle

   pure function from_triangle(entries) result(a)
      real(wp), intent(in) :: entries(21) !< the upper ones, by rows
      real(wp) :: a(6, 6)
      integer :: i, used

      used = 0
      do i = 1, 6
         a(i, i:) = entries(used + 1:used + 7 - i)
         a(i:, i) = entries(used + 1:used + 7 - i)
         used = used + 7 - i
      end do
   end function from_triangle

end module pyanray_elasticity
