!> The integrals along a bundle of rays: delay time, offset, and derivatives of time.
!>
!> Time is p x + tau, with tau the integral of the vertical slowness over depth. It is stationary
!> in p, so its derivative by a parameter m is the integral of dq/dm at fixed p. This is
!> Yu Eq. 2.21 with depth as the variable.
module pyanray_vti_integrals
   use pyanray_kinds, only: wp, lanes, any_lane
   use pyanray_codes, only: n_thomsen
   use pyanray_quadrature, only: quadrature_rule
   use pyanray_vti_branches, only: ray_branch, bundle, ray_parameter, load_bundle, set_slowness, cos2_at
   use pyanray_vti_sublayers, only: sublayer
   use pyanray_vti_segments, only: ray_segment, cut_segment, visit_node, measure_creep
   use pyanray_vti, only: vti_medium, plane_wave, sheet_folded, solve_vertical, parameter_gradient
   implicit none
   private
   public :: integrate, trace_one, find_creeps, add_to_columns

   !> Derivatives of time, summed into the columns that the caller wants.
   type, public :: derivative_sums
      !> For each (parameter, top or bottom, layer); 0 where the derivative is not wanted.
      integer, allocatable :: column(:, :, :)
      real(wp), allocatable :: total(:, :) !< (lane, column)
      !> (lane, top), from 0 to one beyond the last: see derivatives.f90. Not allocated if no top is wanted.
      real(wp), allocatable :: by_top(:, :)
   end type derivative_sums

contains

   pure subroutine integrate(sublayers, b, slowness, delay, offset, sums, roughly)
      type(sublayer), intent(in), contiguous :: sublayers(:)
      type(bundle), intent(in) :: b
      type(ray_parameter), intent(in) :: slowness
      real(wp), intent(out) :: delay(lanes), offset(lanes)
      type(derivative_sums), intent(inout), optional :: sums
      logical, intent(in), optional :: roughly !< a few digits will do
      real(wp) :: shallow(lanes), deep(lanes), upper(lanes), lower(lanes), depth(lanes), creep(lanes)
      logical :: is_rough
      integer :: leg, k

      is_rough = .false.
      if (present(roughly)) is_rough = roughly
      delay = 0
      offset = 0
      do leg = 1, b%n_legs
         shallow = min(b%depth(:, leg - 1), b%depth(:, leg))
         deep = max(b%depth(:, leg - 1), b%depth(:, leg))
         do k = b%first_sublayer, b%last_sublayer
            if (sublayers(k)%fluid) cycle
            upper = max(shallow, sublayers(k)%top)
            lower = min(deep, sublayers(k)%bottom)
            if (count(lower > upper) == 0) cycle
            if (sublayers(k)%uniform) then
               call cross_uniform(sublayers(k), b, leg, slowness, upper, lower, delay, offset, sums)
            else
               call cross_gradient(sublayers(k), b, leg, slowness, is_rough, delay, offset, sums)
            end if
         end do
      end do
      offset = slowness%p*offset
      if (count(b%creep_sublayer > 0) == 0) return
      call find_creeps(sublayers, b, slowness, depth, creep)
      offset = offset + creep
   end subroutine integrate

   pure subroutine trace_one(sublayers, branch, w, p, delay, offset)
      type(sublayer), intent(in), contiguous :: sublayers(:)
      type(ray_branch), intent(in) :: branch
      real(wp), intent(in) :: w
      real(wp), intent(out) :: p, delay, offset
      type(bundle) :: b
      type(ray_parameter) :: slowness
      real(wp) :: delays(lanes), offsets(lanes)

      call load_bundle(b, [branch])
      call set_slowness(b, spread(w, 1, lanes), slowness)
      call integrate(sublayers, b, slowness, delays, offsets)
      p = slowness%p(1)
      delay = delays(1)
      offset = offsets(1)
   end subroutine trace_one

   !> Where the paths that turn at a fold creep, and how far: the part of -dtau/dp that comes from
   !> the turning point's own shift. Both are 0 in the other lanes.
   pure subroutine find_creeps(sublayers, b, slowness, depth, length)
      type(sublayer), intent(in), contiguous :: sublayers(:)
      type(bundle), intent(in) :: b
      type(ray_parameter), intent(in) :: slowness
      real(wp), intent(out) :: depth(lanes), length(lanes)
      type(ray_segment) :: segment
      real(wp) :: here(lanes)
      integer :: k

      depth = 0
      length = 0
      do k = b%first_sublayer, b%last_sublayer
         if (.not. any(b%creep_sublayer == k)) cycle
         associate (s => sublayers(k))
            call cut_segment(s, b, 1, slowness, segment)
            call measure_creep(s, segment, here)
            length = merge(here, length, b%creep_sublayer == k)
            depth = merge(min(max(s%fast_face + segment%start*s%extent, s%top), s%bottom), depth, b%creep_sublayer == k)
         end associate
      end do
   end subroutine find_creeps

   pure subroutine cross_uniform(s, b, leg, slowness, upper, lower, delay, offset_by_p, sums)
      type(sublayer), intent(in) :: s
      type(bundle), intent(in) :: b
      integer, intent(in) :: leg
      type(ray_parameter), intent(in) :: slowness
      real(wp), intent(in) :: upper(lanes), lower(lanes)
      real(wp), intent(inout) :: delay(lanes), offset_by_p(lanes)
      type(derivative_sums), intent(inout), optional :: sums
      type(plane_wave) :: wave
      real(wp) :: thickness(lanes), speed2(lanes), cos2(lanes)

      speed2 = s%speed2_top
      call cos2_at(slowness, speed2, cos2)
      thickness = merge(max(lower - upper, 0.0_wp), 0.0_wp, cos2 > 0)
      ! Idle lanes become vertical rays, which are harmless in any medium.
      wave%cos2 = merge(cos2, 1.0_wp, thickness > 0)
      wave%p2 = merge(slowness%p2, 0.0_wp, thickness > 0)
      if (s%sheet == sheet_folded) then
         call cos2_at(slowness, s%medium%a55, cos2)
         wave%excess = merge(-cos2, 0.0_wp, btest(b%inner_legs, leg) .and. thickness > 0)
      end if
      call solve_vertical(s%sheet, s%medium, wave)
      delay = delay + thickness*wave%q
      offset_by_p = offset_by_p + thickness*wave%f_p*wave%weight
      if (present(sums)) then
         call add_node(s, s%medium, wave, ((upper + lower)/2 - s%fast_face)*(1/s%extent), &
                       thickness, sums)
         if (allocated(sums%by_top)) then
            call add_product(sums%by_top(:, s%top_above), wave%q, &
                             merge(-1.0_wp, 0.0_wp, upper == s%top .and. thickness > 0))
            call add_product(sums%by_top(:, s%top_above + 1), wave%q, &
                             merge(1.0_wp, 0.0_wp, lower == s%bottom .and. thickness > 0))
         end if
      end if
   end subroutine cross_uniform

   pure subroutine cross_gradient(s, b, leg, slowness, is_rough, delay, offset_by_p, sums)
      type(sublayer), intent(in) :: s
      type(bundle), intent(in) :: b
      integer, intent(in) :: leg
      type(ray_parameter), intent(in) :: slowness
      logical, intent(in) :: is_rough
      real(wp), intent(inout) :: delay(lanes), offset_by_p(lanes)
      type(derivative_sums), intent(inout), optional :: sums
      type(ray_segment) :: segment
      real(wp) :: own_delay(lanes), scale(lanes)
      integer :: part

      call cut_segment(s, b, leg, slowness, segment)
      if (.not. any_lane(segment%length)) return
      own_delay = 0
      scale = segment%scale
      ! The outer and the inner part of a folded sheet each have a rule, and lanes on the other get no weight.
      do part = 1, merge(2, 1, s%sheet == sheet_folded)
         if (s%sheet == sheet_folded) then
            segment%scale = merge(scale, 0.0_wp, segment%inner .eqv. part == 2)
            if (.not. any_lane(segment%scale)) cycle
         end if
         call sum_nodes(s, segment, s%rules(part), merge(s%rules(part)%rough_stride, 1, is_rough), &
                        own_delay, offset_by_p, sums)
      end do
      delay = delay + own_delay
      if (.not. present(sums)) return
      if (.not. allocated(sums%by_top)) return
      own_delay = own_delay*(s%fraction_slope/s%extent) ! over the thickness of the whole layer
      sums%by_top(:, s%top_above) = sums%by_top(:, s%top_above) - own_delay
      sums%by_top(:, s%top_above + 1) = sums%by_top(:, s%top_above + 1) + own_delay
   end subroutine cross_gradient

   pure subroutine sum_nodes(s, segment, rule, stride, delay, offset_by_p, sums)
      type(sublayer), intent(in) :: s
      type(ray_segment), intent(in) :: segment
      type(quadrature_rule), intent(in) :: rule
      integer, intent(in) :: stride !< between the nodes that are used
      real(wp), intent(inout) :: delay(lanes), offset_by_p(lanes)
      type(derivative_sums), intent(inout), optional :: sums
      type(vti_medium) :: medium
      type(plane_wave) :: wave
      real(wp) :: y(lanes), thickness(lanes)
      integer :: node

      do node = 1, size(rule%node), stride
         call visit_node(s, segment, rule, node, y, thickness, medium, wave)
         thickness = stride*thickness
         call solve_vertical(s%sheet, medium, wave)
         delay = delay + thickness*wave%q
         offset_by_p = offset_by_p + thickness*wave%f_p*wave%weight
         if (present(sums)) call add_node(s, medium, wave, y, thickness, sums)
      end do
   end subroutine sum_nodes

   !> Adds dq/dm = -(dF/dm) / (2 q dF/dQ) over a node's thickness.
   pure subroutine add_node(s, medium, wave, y, thickness, sums)
      type(sublayer), intent(in) :: s
      type(vti_medium), intent(in) :: medium
      type(plane_wave), intent(in) :: wave
      real(wp), intent(in) :: y(lanes), thickness(lanes)
      type(derivative_sums), intent(inout) :: sums
      real(wp) :: gradient(lanes, n_thomsen), factor(lanes)

      call parameter_gradient(s%sheet, medium, wave, gradient)
      factor = -thickness*wave%weight/2
      call add_to_columns(s, y, factor, gradient, sums)
   end subroutine add_node

   !> Shares factor * gradient between a layer's top and bottom values.
   pure subroutine add_to_columns(s, y, factor, gradient, sums)
      type(sublayer), intent(in) :: s
      real(wp), intent(in) :: y(lanes), factor(lanes), gradient(lanes, n_thomsen)
      type(derivative_sums), intent(inout) :: sums
      real(wp) :: share(lanes, 2)
      integer :: i, top, bottom

      share(:, 2) = factor*(s%fraction + y*s%fraction_slope)
      share(:, 1) = factor - share(:, 2)
      do i = 1, n_thomsen
         top = sums%column(i, 1, s%layer)
         bottom = sums%column(i, 2, s%layer)
         if (top == bottom) then
            if (top > 0) call add_product(sums%total(:, top), factor, gradient(:, i))
         else
            if (top > 0) call add_product(sums%total(:, top), share(:, 1), gradient(:, i))
            if (bottom > 0) call add_product(sums%total(:, bottom), share(:, 2), gradient(:, i))
         end if
      end do
   end subroutine add_to_columns

   !> Fixed shapes let the compiler vectorise what an allocatable's bounds would hide.
   pure subroutine add_product(total, one, other)
      real(wp), intent(inout) :: total(lanes)
      real(wp), intent(in) :: one(lanes), other(lanes)

      total = total + one*other
   end subroutine add_product

end module pyanray_vti_integrals
