!> Gives each gradient sublayer the cheapest quadrature rule that is accurate in it.
module pyanray_vti_rules
   use pyanray_kinds, only: wp, lanes
   use pyanray_vti_integrals, only: integrate
   use pyanray_polynomials, only: polynomial_slope
   use pyanray_quadrature, only: quadrature_rule, gauss_legendre, tanh_sinh
   use pyanray_vti_branches, only: bundle, ray_parameter, set_slowness
   use pyanray_vti_sublayers, only: sublayer, speed2_at, vs2_at
   use pyanray_vti, only: sheet_folded
   implicit none
   private
   public :: choose_rules

   integer, parameter :: orders(*) = [2, 3, 4, 5, 6, 7, 8, 10, 12, 16, 24, 32]
   real(wp), parameter :: delay_tolerance = 5.0e-11_wp !< relative to the vertical ray's
   real(wp), parameter :: offset_tolerance = 2.0e-8_wp !< it enters the time only squared

contains

   !> Tries Gauss-Legendre rules on rays from vertical to turning, against tanh-sinh.
   pure subroutine choose_rules(sublayers)
      type(sublayer), intent(inout), contiguous :: sublayers(:)
      type(quadrature_rule) :: gauss(size(orders))
      type(bundle) :: b
      type(ray_parameter) :: slowness
      real(wp) :: exact_delay(lanes), exact_offset(lanes), delay(lanes), offset(lanes)
      integer :: k, i

      do k = 1, size(sublayers)
         if (sublayers(k)%uniform) cycle
         sublayers(k)%rules(1) = tanh_sinh()
         ! On the inner part a ray may turn at either end, and only tanh-sinh copes with both.
         if (sublayers(k)%sheet == sheet_folded) sublayers(k)%rules(2) = tanh_sinh()
         if (is_near_singular(sublayers(k))) cycle
         call trial_rays(sublayers(k), k, b, slowness)
         call integrate(sublayers, b, slowness, exact_delay, exact_offset)
         do i = 1, size(orders)
            if (.not. allocated(gauss(i)%node)) gauss(i) = gauss_legendre(orders(i))
            sublayers(k)%rules(1) = gauss(i)
            call integrate(sublayers, b, slowness, delay, offset)
            if (all(abs(delay - exact_delay) <= delay_tolerance*exact_delay(1) .and. &
                    abs(offset - exact_offset) <= offset_tolerance &
                    *(abs(exact_offset) + abs(sublayers(k)%extent)))) exit
         end do
         if (i > size(orders)) sublayers(k)%rules(1) = tanh_sinh()
      end do
   end subroutine choose_rules

   !> Whether a second singularity can come close, which no few trial rays would show.
   pure logical function is_near_singular(s)
      type(sublayer), intent(in) :: s
      real(wp) :: steepness(2), bulge(2)

      steepness = abs([s%speed2(1), polynomial_slope(s%speed2(:s%degree), 1.0_wp)])
      is_near_singular = minval(steepness) < 0.05_wp*maxval(steepness)
      if (s%sheet /= sheet_folded) return
      ! Where the sheet unfolds, q at the fold falls to 0.
      bulge = vs2_at(s, [s%top, s%bottom]) - [s%speed2_top, s%speed2_bottom]
      is_near_singular = is_near_singular .or. minval(bulge) < 0.1_wp*maxval(bulge)
   end function is_near_singular

   pure subroutine trial_rays(s, k, b, slowness)
      type(sublayer), intent(in) :: s
      integer, intent(in) :: k
      type(bundle), intent(out) :: b
      type(ray_parameter), intent(out) :: slowness
      real(wp) :: w(lanes), contrast

      b%n_legs = 1
      b%first_sublayer = k
      b%last_sublayer = k
      b%inner_legs = 0
      b%creep_sublayer = 0
      b%sense = 1
      b%depth(:, 0) = s%top
      b%depth(:, 1) = s%bottom
      b%speed2(:, 0) = s%speed2_top
      b%speed2(:, 1) = s%speed2_bottom
      b%reference = max(s%speed2_top, s%speed2_bottom)
      ! A cos2 about as large as the sublayer's own contrast is the hardest.
      contrast = min(sqrt(abs(s%speed2_top - s%speed2_bottom)/b%reference(1)), 0.5_wp)
      w = 1.0e-12_wp
      w(:5) = w(:5) + [0.999_wp, 0.55_wp, 0.35_wp, 0.5_wp*contrast, 0.1_wp*contrast]
      ! The sixth grazes the fast face, and these two turn inside.
      b%reference(7) = speed2_at(s, s%fast_face + 0.6_wp*s%extent)
      b%reference(8) = speed2_at(s, s%fast_face + 0.97_wp*s%extent)
      call set_slowness(b, w, slowness)
   end subroutine trial_rays

end module pyanray_vti_rules
