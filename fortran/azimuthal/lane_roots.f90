!> One wave's root of the cubic of cubic.f90, for a slowness in each vector lane.
!>
!> This is the usual case alone, in which the root is simple and its name is plain. So the root is
!> differentiated as it stands, F_Q Q' = -F', with no branch and no call. The lanes that need more
!> care are marked.
module pyanray_az_lane_roots
   use pyanray_kinds, only: wp, lanes
   use pyanray_codes, only: wave_p, wave_sv, wave_sh, wave_s1
   implicit none
   private
   public :: find_simple_roots

   !> Two roots this close, in their split over k2**2, need more care; so do names this close to a tie.
   real(wp), parameter, public :: close_roots = 1.0e-9_wp, close_call = 0.15_wp

   !> Within 1e-6 of 2 cos(acos(1 - w)/3), as a polynomial in w from -0.3 to 1.
   real(wp), parameter, public :: trisection(0:6) = [1.9999996_wp, -0.2222191_wp, -0.0328938_wp, -0.0086437_wp, &
                                                     -0.0028991_wp, -0.0000036_wp, -0.0012891_wp]

   !> Q**3 + k2 Q**2 + k1 Q + in_plane*vertical = 0. Each is a polynomial in the horizontal slowness,
   !> with the terms 1, xx, xy and yy, and some also with xxxx, xxxy, ... yyyy.
   type, public :: cubic
      real(wp) :: k2(0:3), k1(0:3), k1_quartic(5), in_plane(0:3), in_plane_quartic(5), vertical(0:3)
      !> The VTI moduli of the vertical plane of the slowness, which name SV: a11 and a13 are forms in
      !> its azimuth, as a55 is in `vertical`.
      real(wp) :: a11(5), a13(3), a33
   end type cubic

contains

   pure subroutine find_simple_roots(c, wave, p, q2, is_slower, mixing, irregular)
      type(cubic), intent(in) :: c
      integer, intent(in) :: wave
      real(wp), intent(in) :: p(lanes, 2)
      real(wp), intent(out) :: q2(lanes, 6) !< a jet
      real(wp), intent(out) :: is_slower(lanes), mixing(lanes)
      real(wp), intent(out) :: irregular(lanes) !< positive where the result is not to be used
      real(wp), dimension(lanes) :: xx, xy, yy, k2, k1, in_plane, vertical, root
      real(wp), dimension(lanes) :: shift, linear, constant, radius, w, t, miss, slope

      xx = p(:, 1)**2
      xy = p(:, 1)*p(:, 2)
      yy = p(:, 2)**2
      k2 = c%k2(0) + c%k2(1)*xx + c%k2(2)*xy + c%k2(3)*yy
      vertical = c%vertical(0) + c%vertical(1)*xx + c%vertical(2)*xy + c%vertical(3)*yy
      associate (f => c%k1, g => c%k1_quartic)
         k1 = f(0) + xx*(f(1) + g(1)*xx + g(2)*xy + g(3)*yy) + f(2)*xy + yy*(f(3) + g(4)*xy + g(5)*yy)
      end associate
      associate (f => c%in_plane, g => c%in_plane_quartic)
         in_plane = f(0) + xx*(f(1) + g(1)*xx + g(2)*xy + g(3)*yy) + f(2)*xy + yy*(f(3) + g(4)*xy + g(5)*yy)
      end associate

      ! The root that stands apart, by trisection and one of Halley's steps.
      shift = -k2*(1/3.0_wp)
      linear = -(k1 + k2*shift)
      constant = in_plane*vertical + shift*(k1 + shift*(k2 + shift))
      radius = sqrt(max(linear, 1.0e-60_wp)*(1/3.0_wp))
      w = 1 - abs(constant)/(2*radius**3)
      irregular = -0.3_wp - w
      w = max(w, -0.3_wp)
      t = trisection(3) + w*(trisection(4) + w*(trisection(5) + w*trisection(6)))
      t = radius*(trisection(0) + w*(trisection(1) + w*(trisection(2) + w*t)))
      miss = t*(t**2 - linear) - abs(constant)
      slope = 3*t**2 - linear
      root = shift - sign(t - miss*slope/max(slope**2 - 3*t*miss, 1.0e-150_wp), constant)

      if (wave == wave_p) then
         is_slower = 0
         mixing = 0
         irregular = max(irregular, 3*root + k2)
      else
         call name_shear_root(c, wave, xx, xy, yy, k2, k1, vertical, root, is_slower, mixing, irregular)
      end if
      call differentiate(c, p, k2, k1, in_plane, vertical, root, q2)
   end subroutine find_simple_roots

   !> From the root that stands apart to the S root that is named, as find_mirrored_sheet does.
   pure subroutine name_shear_root(c, wave, xx, xy, yy, k2, k1, vertical, root, is_slower, mixing, irregular)
      type(cubic), intent(in) :: c
      integer, intent(in) :: wave
      real(wp), dimension(lanes), intent(in) :: xx, xy, yy, k2, k1, vertical
      real(wp), dimension(lanes), intent(inout) :: root, irregular
      real(wp), dimension(lanes), intent(out) :: is_slower, mixing
      real(wp), dimension(lanes) :: mean, half, fast, slow, share, per_p2, radial, shear, coupling, b

      mean = -(k2 + root)/2
      half = mean*(mean + 2*root) - k1
      irregular = max(irregular, close_roots*c%k2(0)**2 - half)
      half = sqrt(max(half, close_roots*c%k2(0)**2))
      fast = max(mean - half, min(root, mean + half))
      slow = max(mean + half, root)
      share = merge(0, 1, wave == wave_s1)
      if (wave == wave_sv .or. wave == wave_sh) then ! by where the SV of the vertical plane falls between the two
         per_p2 = 1/(xx + yy)
         radial = (xx*(c%a11(1)*xx + c%a11(2)*xy + c%a11(3)*yy) + yy*(c%a11(4)*xy + c%a11(5)*yy))*per_p2 - 1
         shear = (c%vertical(1)*xx + c%vertical(2)*xy + c%vertical(3)*yy)*per_p2
         coupling = (c%a13(1)*xx + c%a13(2)*xy + c%a13(3)*yy)*per_p2 + shear
         b = c%a33*radial + shear*vertical - coupling**2*(xx + yy)
         shear = 2*c%a33*shear
         share = (sqrt(max(b**2 - 2*shear*radial*vertical, 0.0_wp)) - b - shear*fast) &
                 /max(shear*(slow - fast), 1.0e-100_wp)
         share = min(max(share, 0.0_wp), 1.0_wp)
         if (wave == wave_sh) share = 1 - share
      end if
      is_slower = 0.5_wp + sign(0.5_wp, share - 0.5_wp)
      root = is_slower*slow + (1 - is_slower)*fast
      mixing = min(share, 1 - share)
      irregular = max(irregular, close_call - abs(share - 0.5_wp))
   end subroutine name_shear_root

   !> At a fixed Q the cubic is Q**2 k2 + Q k1 + in_plane vertical. That is a quadratic and a quartic in
   !> the slowness, plus the terms in which both factors of the product are differentiated.
   pure subroutine differentiate(c, p, k2, k1, in_plane, vertical, root, q2)
      type(cubic), intent(in) :: c
      real(wp), intent(in) :: p(lanes, 2)
      real(wp), dimension(lanes), intent(in) :: k2, k1, in_plane, vertical, root
      real(wp), intent(out) :: q2(lanes, 6)
      real(wp), dimension(lanes, 5) :: by_k1, by_in_plane !< each by x, y, xx, xy and yy
      real(wp), dimension(lanes) :: per_slope, k2x, k2y, vx, vy, ux, uy

      call derivatives_of(c%k1, c%k1_quartic, p, by_k1)
      call derivatives_of(c%in_plane, c%in_plane_quartic, p, by_in_plane)
      k2x = 2*c%k2(1)*p(:, 1) + c%k2(2)*p(:, 2)
      k2y = c%k2(2)*p(:, 1) + 2*c%k2(3)*p(:, 2)
      vx = 2*c%vertical(1)*p(:, 1) + c%vertical(2)*p(:, 2)
      vy = c%vertical(2)*p(:, 1) + 2*c%vertical(3)*p(:, 2)
      per_slope = k1 + root*(2*k2 + 3*root)
      per_slope = -1/sign(max(abs(per_slope), 1.0e-12_wp*c%k2(0)**2), per_slope)
      q2(:, 1) = root
      q2(:, 2) = per_slope*(root*(root*k2x + by_k1(:, 1)) + by_in_plane(:, 1)*vertical + in_plane*vx)
      q2(:, 3) = per_slope*(root*(root*k2y + by_k1(:, 2)) + by_in_plane(:, 2)*vertical + in_plane*vy)
      ux = by_k1(:, 1) + 2*root*k2x + (3*root + k2)*q2(:, 2)
      uy = by_k1(:, 2) + 2*root*k2y + (3*root + k2)*q2(:, 3)
      q2(:, 4) = per_slope*(root*(2*root*c%k2(1) + by_k1(:, 3)) + by_in_plane(:, 3)*vertical &
                            + 2*(in_plane*c%vertical(1) + by_in_plane(:, 1)*vx + ux*q2(:, 2)))
      q2(:, 5) = per_slope*(root*(root*c%k2(2) + by_k1(:, 4)) + by_in_plane(:, 4)*vertical + in_plane*c%vertical(2) &
                            + by_in_plane(:, 1)*vy + by_in_plane(:, 2)*vx + ux*q2(:, 3) + uy*q2(:, 2))
      q2(:, 6) = per_slope*(root*(2*root*c%k2(3) + by_k1(:, 5)) + by_in_plane(:, 5)*vertical &
                            + 2*(in_plane*c%vertical(3) + by_in_plane(:, 2)*vy + uy*q2(:, 3)))
   end subroutine differentiate

   pure subroutine derivatives_of(f, g, p, by)
      real(wp), intent(in) :: f(0:3), g(5) !< a polynomial's quadratic and quartic terms
      real(wp), intent(in) :: p(lanes, 2)
      real(wp), intent(out) :: by(lanes, 5)

      associate (x => p(:, 1), y => p(:, 2))
         by(:, 3) = 12*g(1)*x**2 + 6*g(2)*(x*y) + 2*g(3)*y**2
         by(:, 4) = 3*g(2)*x**2 + 4*g(3)*(x*y) + 3*g(4)*y**2
         by(:, 5) = 2*g(3)*x**2 + 6*g(4)*(x*y) + 12*g(5)*y**2
         by(:, 1) = (2*f(1) + by(:, 3)*(1/3.0_wp))*x + (f(2) + by(:, 4)*(1/3.0_wp))*y
         by(:, 2) = (f(2) + by(:, 4)*(1/3.0_wp))*x + (2*f(3) + by(:, 5)*(1/3.0_wp))*y
      end associate
      by(:, 3) = by(:, 3) + 2*f(1)
      by(:, 4) = by(:, 4) + f(2)
      by(:, 5) = by(:, 5) + 2*f(3)
   end subroutine derivatives_of

end module pyanray_az_lane_roots
