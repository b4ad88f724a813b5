!> Cuts a layered model into the sublayers of one wave.
module pyanray_vti_subdivision
   use pyanray_kinds, only: wp, pi
   use pyanray_codes, only: wave_p, wave_sv, wave_sh, n_thomsen, &
                            i_vp0, i_vs0, i_epsilon, i_delta, i_gamma
   use pyanray_polynomials, only: polynomial_value, polynomial_slope, interpolating_polynomial
   use pyanray_vti_sublayers, only: sublayer, max_degree
   use pyanray_vti, only: sheet_folded, is_folded, horizontal_speed2, uniform_medium, quadratic_of
   implicit none
   private
   public :: subdivide_model

   !> Where the two unbounded sublayers end. No point may lie beyond.
   real(wp), parameter, public :: far_away = 1.0e15_wp

   !> A layer of the caller's model. Its parameters are linear in depth.
   type :: layer
      integer :: number
      real(wp) :: top, bottom
      real(wp) :: at_top(n_thomsen), at_bottom(n_thomsen)
   end type layer

   type :: sublayer_list
      type(sublayer), allocatable :: item(:)
      integer :: count = 0
   end type sublayer_list

   !> A relative change across a layer that is smaller than this is lost in the rounding of speed2.
   real(wp), parameter :: least_change = 1.0e-13_wp

   !> The wave that an interface converts between the parts of a folded sheet has an amplitude of the
   !> order of the contrast, yet may be far earlier than the one it came from. Below this relative
   !> contrast it has under 1e-4 of the energy, and is no arrival.
   real(wp), parameter :: least_contrast = 5.0e-3_wp

   integer, parameter :: n_probes = 16 !< of a layer, in search of a change of behaviour
   integer, parameter :: max_cuts = 6 !< nested

contains

   !> The first sublayer continues the first layer upward; the last is the half-space.
   pure subroutine subdivide_model(wave, top, thomsen, sublayers)
      integer, intent(in) :: wave
      real(wp), intent(in) :: top(:) !< of each layer, increasing
      real(wp), intent(in) :: thomsen(:, :, :) !< (parameter, top or bottom, layer)
      type(sublayer), allocatable, intent(out) :: sublayers(:)
      type(sublayer_list) :: list
      real(wp) :: above(n_thomsen), at_bottom(n_thomsen)
      integer :: i, first

      allocate (list%item(size(top) + 1))
      above = thomsen(:, 1, 1)
      call add_unbounded(list, wave, layer(1, -far_away, top(1), above, above))
      do i = 1, size(top)
         first = list%count + 1
         if (i < size(top)) then
            at_bottom = merge(thomsen(:, 2, i), thomsen(:, 1, i), &
                              contrast(thomsen(:, 1, i), thomsen(:, 2, i)) > least_change)
            call add_layer(list, wave, layer(i, top(i), top(i + 1), thomsen(:, 1, i), at_bottom))
         else
            call add_unbounded(list, wave, &
                               layer(i, top(i), far_away, thomsen(:, 1, i), thomsen(:, 1, i)))
         end if
         list%item(first)%jump_above = differ(wave, above, thomsen(:, 1, i))
         list%item(first)%converts_above = any(contrast(above(:i_delta), thomsen(:i_delta, 1, i)) > least_contrast)
         above = thomsen(:, 2, i)
      end do
      sublayers = list%item(:list%count)
   end subroutine subdivide_model

   !> Relative for a velocity. Anisotropy is a relative change already.
   elemental real(wp) function contrast(one, other)
      real(wp), intent(in) :: one, other

      contrast = abs(one - other)/max(abs(one), abs(other), 1.0_wp)
   end function contrast

   !> Whether a wave can tell two media apart.
   pure logical function differ(wave, one, other)
      integer, intent(in) :: wave
      real(wp), intent(in) :: one(n_thomsen), other(n_thomsen)
      integer, parameter :: felt_by_sh(*) = [i_vs0, i_gamma]
      integer, parameter :: felt_by_p_sv(*) = [i_vp0, i_vs0, i_epsilon, i_delta]

      if (wave == wave_sh) then
         differ = any(one(felt_by_sh) /= other(felt_by_sh))
      else
         differ = any(one(felt_by_p_sv) /= other(felt_by_p_sv))
      end if
   end function differ

   pure subroutine add_unbounded(list, wave, source)
      type(sublayer_list), intent(inout) :: list
      integer, intent(in) :: wave
      type(layer), intent(in) :: source
      type(sublayer) :: s

      s = new_sublayer(source, sheet_at(source, wave, 0.0_wp), wave, 0.0_wp, 1.0_wp)
      s%fast_face = merge(source%bottom, source%top, list%count == 0)
      s%extent = 1
      s%fraction_slope = 0
      if (list%count == 0) s%top_above = 0
      call append(list, s)
   end subroutine add_unbounded

   !> Adds a layer, cut wherever the SV sheet folds or unfolds.
   pure subroutine add_layer(list, wave, source)
      type(sublayer_list), intent(inout) :: list
      integer, intent(in) :: wave
      type(layer), intent(in) :: source
      real(wp) :: start, low, high
      integer :: sheet, probe, halving

      start = 0
      sheet = sheet_at(source, wave, start)
      if (wave == wave_sv .and. differ(wave, source%at_top, source%at_bottom)) then
         do probe = 1, n_probes
            high = real(probe, wp)/n_probes
            if (sheet_at(source, wave, high) == sheet) cycle
            low = high - 1.0_wp/n_probes
            do halving = 1, 50
               if (sheet_at(source, wave, (low + high)/2) == sheet) then
                  low = (low + high)/2
               else
                  high = (low + high)/2
               end if
            end do
            call add_monotonic(list, source, sheet, wave, start, high, 0)
            start = high
            sheet = merge(wave_sv, sheet_folded, sheet == sheet_folded)
         end do
      end if
      call add_monotonic(list, source, sheet, wave, start, 1.0_wp, 0)
   end subroutine add_layer

   !> Adds part of a layer, cut until each piece has a monotonic and accurate polynomial.
   pure recursive subroutine add_monotonic(list, source, sheet, wave, from, to, n_cuts)
      type(sublayer_list), intent(inout) :: list
      type(layer), intent(in) :: source
      integer, intent(in) :: sheet, wave
      real(wp), intent(in) :: from, to !< fractions of the layer
      integer, intent(in) :: n_cuts !< made so far
      type(sublayer) :: s
      real(wp) :: y

      if (depth_in(source, to) <= depth_in(source, from)) return
      s = new_sublayer(source, sheet, wave, from, to)
      y = 0
      if (.not. s%uniform .and. n_cuts < max_cuts) y = place_to_cut(s)
      if (y > 0) then
         y = s%fraction + y*s%fraction_slope
         call add_monotonic(list, source, sheet, wave, from, y, n_cuts + 1)
         call add_monotonic(list, source, sheet, wave, y, to, n_cuts + 1)
      else
         call append(list, s)
      end if
   end subroutine add_monotonic

   !> The y at which a sublayer must be cut, or zero.
   pure real(wp) function place_to_cut(s) result(y)
      type(sublayer), intent(in) :: s
      real(wp), parameter :: margin = 1.0e-7_wp ! an extremum this near a face is the last cut
      real(wp), parameter :: off_node = 0.4_wp
      real(wp) :: low, exact
      logical :: rising
      integer :: probe, halving

      y = 0.5_wp
      exact = horizontal_speed2(s%sheet, s%thomsen + off_node*s%thomsen_slope)
      if (abs(polynomial_value(s%speed2(:s%degree), off_node) - exact) > 1.0e-11_wp*exact) return

      low = margin
      rising = polynomial_slope(s%speed2(:s%degree), low) > 0
      do probe = 1, n_probes
         y = min(real(probe, wp)/n_probes, 1 - margin)
         if (rising .neqv. polynomial_slope(s%speed2(:s%degree), y) > 0) then
            do halving = 1, 50
               if (rising .eqv. polynomial_slope(s%speed2(:s%degree), (low + y)/2) > 0) then
                  low = (low + y)/2
               else
                  y = (low + y)/2
               end if
            end do
            return
         end if
         low = y
      end do
      y = 0
   end function place_to_cut

   pure type(sublayer) function new_sublayer(source, sheet, wave, from, to) result(s)
      type(layer), intent(in) :: source
      integer, intent(in) :: sheet, wave
      real(wp), intent(in) :: from, to !< fractions of the layer
      real(wp) :: fast, slow

      s%layer = source%number
      s%top_above = source%number
      s%sheet = sheet
      s%top = depth_in(source, from)
      s%bottom = depth_in(source, to)
      s%speed2_top = horizontal_speed2(sheet, thomsen_in(source, from))
      s%speed2_bottom = horizontal_speed2(sheet, thomsen_in(source, to))
      s%uniform = .not. differ(wave, source%at_top, source%at_bottom)
      s%fluid = wave /= wave_p .and. source%at_top(i_vs0) <= 0
      s%plain = s%uniform .and. .not. s%fluid .and. sheet /= sheet_folded
      s%jump_above = .false.
      s%converts_above = .false.

      fast = merge(to, from, s%speed2_bottom > s%speed2_top)
      slow = merge(from, to, s%speed2_bottom > s%speed2_top)
      s%fast_face = depth_in(source, fast)
      s%extent = depth_in(source, slow) - s%fast_face
      s%fraction = fast
      s%fraction_slope = slow - fast
      s%thomsen = thomsen_in(source, fast)
      s%thomsen_slope = (slow - fast)*(source%at_bottom - source%at_top)
      s%medium = uniform_medium(s%thomsen)
      s%quadratic = quadratic_of(sheet, s%thomsen)
      call fit_speed2(s)
   end function new_sublayer

   !> The squared horizontal speed is exactly a cubic, except on a folded sheet.
   pure subroutine fit_speed2(s)
      type(sublayer), intent(inout) :: s
      real(wp) :: y(0:max_degree), value(0:max_degree), v, dv, e, de
      integer :: i, speed, anisotropy

      s%speed2 = 0
      s%speed2(0) = max(s%speed2_top, s%speed2_bottom)
      s%degree = 3
      if (s%uniform) then
         continue
      else if (s%sheet == sheet_folded) then
         ! A high degree would fit the rounding errors of a very weak gradient.
         if (maxval(abs(s%thomsen_slope)/max(s%thomsen, 1.0_wp)) > 1.0e-3_wp) s%degree = max_degree
         do i = 0, s%degree
            y(i) = sin(pi*i/(2*s%degree))**2
            value(i) = horizontal_speed2(s%sheet, s%thomsen + y(i)*s%thomsen_slope)
         end do
         s%speed2(:s%degree) = interpolating_polynomial(y(:s%degree), value(:s%degree))
      else
         speed = merge(i_vp0, i_vs0, s%sheet == wave_p)
         anisotropy = merge(i_epsilon, i_gamma, s%sheet == wave_p)
         v = s%thomsen(speed)
         dv = s%thomsen_slope(speed)
         e = merge(1.0_wp, 1 + 2*s%thomsen(anisotropy), s%sheet == wave_sv)
         de = merge(0.0_wp, 2*s%thomsen_slope(anisotropy), s%sheet == wave_sv)
         s%speed2(1:3) = [v*(2*dv*e + v*de), dv*(dv*e + 2*v*de), dv**2*de]
      end if

      s%constant_speed = maxval(abs(s%speed2(1:))) <= least_change*s%speed2(0)
      if (s%constant_speed) then
         s%speed2(1:) = 0
         s%speed2_bottom = s%speed2_top
      end if
   end subroutine fit_speed2

   pure integer function sheet_at(source, wave, fraction) result(sheet)
      type(layer), intent(in) :: source
      integer, intent(in) :: wave
      real(wp), intent(in) :: fraction

      sheet = wave
      if (wave /= wave_sv) return
      if (is_folded(thomsen_in(source, fraction))) sheet = sheet_folded
   end function sheet_at

   ! These two are exact at the bottom, so that a continuous model stays so to the last bit.

   pure real(wp) function depth_in(source, fraction) result(depth)
      type(layer), intent(in) :: source
      real(wp), intent(in) :: fraction

      depth = source%bottom
      if (fraction < 1) depth = source%top + fraction*(source%bottom - source%top)
   end function depth_in

   pure function thomsen_in(source, fraction) result(thomsen)
      type(layer), intent(in) :: source
      real(wp), intent(in) :: fraction
      real(wp) :: thomsen(n_thomsen)

      thomsen = source%at_bottom
      if (fraction < 1) thomsen = source%at_top + fraction*(source%at_bottom - source%at_top)
   end function thomsen_in

   pure subroutine append(list, s)
      type(sublayer_list), intent(inout) :: list
      type(sublayer), intent(in) :: s
      type(sublayer), allocatable :: larger(:)

      if (list%count == size(list%item)) then
         allocate (larger(2*list%count))
         larger(:list%count) = list%item
         call move_alloc(larger, list%item)
      end if
      list%count = list%count + 1
      list%item(list%count) = s
   end subroutine append

end module pyanray_vti_subdivision
