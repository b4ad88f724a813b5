!> A stretch: the part of one leg that propagates in one gradient slab, and its quadrature nodes.
!>
!> The offset's integrand goes as gap^(-1/2). With the gap's zero a distance d beyond the
!> stretch's fast end, the variable sqrt(d + distance from that end) makes it smooth.
module pyanray_stretches
   use pyanray_kinds, only: wp, lanes, any_lane
   use pyanray_codes, only: n_thomsen, i_vs0
   use pyanray_polynomials, only: expand_about, polynomial_value
   use pyanray_routes, only: bundle, ray_aim, gap_at
   use pyanray_slabs, only: slab, max_degree
   use pyanray_vti, only: vti_medium, plane_wave, sheet_folded, least_gap, set_moduli, solve_vertical
   implicit none
   private
   public :: cut_stretch, visit_node, measure_creep

   !> The least gap at a slab's fast face. The offset goes as the root of that gap, or as its
   !> logarithm at a maximum of the speed, so rounding alone would leave offsets that neither the
   !> last turning ray nor the wave along the face reaches. Times change by this fraction at most.
   real(wp), parameter :: face_gap = 1.0e-14_wp

   type, public :: stretch
      real(wp) :: start(lanes), length(lanes) !< in the slab's y; no length if nothing propagates
      real(wp) :: p2(lanes)
      real(wp) :: gap(lanes, 0:max_degree) !< polynomial in y - start
      real(wp) :: u_start(lanes) !< the smoothing variable, which ends at 1
      real(wp) :: scale(lanes) !< length / (1 + u_start)
      real(wp) :: overhang_start(lanes), overhang_end(lanes)
      logical :: inner(lanes)
   end type stretch

contains

   pure subroutine cut_stretch(s, b, leg, aim, part)
      type(slab), intent(in) :: s
      type(bundle), intent(in) :: b
      integer, intent(in) :: leg
      type(ray_aim), intent(in) :: aim
      type(stretch), intent(out) :: part
      real(wp) :: upper(lanes), lower(lanes), speed2_upper(lanes), speed2_lower(lanes)
      real(wp) :: gap_start(lanes), gap_end(lanes), per_metre
      integer :: power

      associate (from => b%depth(:, leg - 1), to => b%depth(:, leg))
         upper = min(max(min(from, to), s%top), s%bottom)
         lower = min(max(from, to, s%top), s%bottom)
         speed2_upper = merge(b%speed2(:, leg - 1), b%speed2(:, leg), from < to)
         speed2_lower = merge(b%speed2(:, leg), b%speed2(:, leg - 1), from < to)
      end associate
      speed2_upper = merge(speed2_upper, s%speed2_top, upper > s%top)
      speed2_lower = merge(speed2_lower, s%speed2_bottom, lower < s%bottom)

      per_metre = 1/s%extent
      part%length = (lower - upper)*abs(per_metre)
      if (s%extent > 0) then
         part%start = (upper - s%fast_face)*per_metre
         call gap_at(aim, speed2_upper, gap_start)
         call gap_at(aim, speed2_lower, gap_end)
      else
         part%start = (lower - s%fast_face)*per_metre
         call gap_at(aim, speed2_lower, gap_start)
         call gap_at(aim, speed2_upper, gap_end)
      end if

      if (s%sheet == sheet_folded) then
         part%inner = btest(b%inner_legs, leg)
         call keep_overhang(s, aim, part, gap_start, gap_end)
      end if
      part%length = merge(part%length, 0.0_wp, gap_end > 0)
      if (count(gap_start < 0 .and. part%length > 0) > 0) then
         call stop_at_turning_point(s, aim, part, gap_start, gap_end)
      end if

      ! Idle lanes become vertical rays, which are harmless in any medium.
      part%p2 = merge(aim%p2, 0.0_wp, part%length > 0)
      call expand_about(s%degree, s%speed2, part%start, part%gap)
      do power = 1, s%degree
         part%gap(:, power) = -part%p2*part%gap(:, power)
      end do
      gap_start = max(gap_start, merge(face_gap, 0.0_wp, part%start == 0 .and. .not. s%level))
      part%gap(:, 0) = merge(gap_start, 1.0_wp, part%length > 0)
      part%gap(:, 1) = max(part%gap(:, 1), 0.0_wp) ! rounding, at a maximum of the speed
      call choose_variable(part)
   end subroutine cut_stretch

   !> Shortens the stretches whose gap closes, by Newton's method from their slow end.
   pure subroutine stop_at_turning_point(s, aim, part, gap_start, gap_end)
      type(slab), intent(in) :: s
      type(ray_aim), intent(in) :: aim
      type(stretch), intent(inout) :: part
      real(wp), intent(in) :: gap_start(lanes), gap_end(lanes)
      real(wp) :: taylor(lanes, 0:max_degree), finish(lanes), reach(lanes), next(lanes)
      real(wp) :: mean_slope(lanes), slope(lanes), gap(lanes), short(lanes), long(lanes)
      real(wp) :: open(lanes) ! 1 until a lane has converged
      integer :: iteration, power

      finish = part%start + part%length
      call expand_about(s%degree, s%speed2, finish, taylor)
      open = merge(1.0_wp, 0.0_wp, gap_start < 0 .and. part%length > 0)
      reach = merge(part%length*gap_end/max(gap_end - gap_start, least_gap), part%length, open > 0)
      short = 0
      long = part%length
      do iteration = 1, 60
         mean_slope = 0
         slope = 0
         do power = s%degree, 1, -1
            mean_slope = taylor(:, power) - reach*mean_slope
            slope = power*taylor(:, power) - reach*slope
         end do
         gap = gap_end + aim%p2*reach*mean_slope
         short = merge(reach, short, gap > 0)
         long = merge(long, reach, gap > 0)
         next = reach + gap/max(-aim%p2*slope, least_gap)
         next = merge(next, (short + long)/2, next >= short .and. next <= long)
         next = merge(next, reach, open > 0)
         open = merge(open, 0.0_wp, abs(next - reach) > 1.0e-9_wp*next)
         reach = next
         if (.not. any_lane(open)) exit
      end do
      if (s%sheet == sheet_folded) then
         where (reach < part%length) part%overhang_start = overhang_at(finish - reach)
      end if
      part%start = merge(finish - reach, part%start, reach < part%length)
      part%length = reach

   contains

      pure function overhang_at(y) result(overhang)
         real(wp), intent(in) :: y(lanes)
         real(wp) :: overhang(lanes)

         overhang = max(aim%p2*(s%thomsen(i_vs0) + y*s%thomsen_slope(i_vs0))**2 - 1, 0.0_wp)
      end function overhang_at

   end subroutine stop_at_turning_point

   !> Shortens inner stretches to where the inner part of the sheet exists: vs0 > 1 / p.
   pure subroutine keep_overhang(s, aim, part, gap_start, gap_end)
      type(slab), intent(in) :: s
      type(ray_aim), intent(in) :: aim
      type(stretch), intent(inout) :: part
      real(wp), intent(inout) :: gap_start(lanes), gap_end(lanes)
      real(wp) :: vs_start(lanes), vs_end(lanes), kept, y
      integer :: lane

      vs_start = s%thomsen(i_vs0) + part%start*s%thomsen_slope(i_vs0)
      vs_end = s%thomsen(i_vs0) + (part%start + part%length)*s%thomsen_slope(i_vs0)
      call gap_at(aim, vs_start**2, part%overhang_start)
      call gap_at(aim, vs_end**2, part%overhang_end)
      part%overhang_start = max(-part%overhang_start, 0.0_wp)
      part%overhang_end = max(-part%overhang_end, 0.0_wp)

      do lane = 1, lanes
         if (.not. part%inner(lane)) cycle
         associate (first => part%overhang_start(lane), last => part%overhang_end(lane), &
                    start => part%start(lane), length => part%length(lane), p => aim%p(lane))
            if (first > 0 .and. last > 0) cycle
            if (first <= 0 .and. last <= 0) then
               length = 0
               cycle
            end if
            kept = max(first, last)/(p*(p*max(vs_start(lane), vs_end(lane)) + 1))
            kept = min(kept/abs(s%thomsen_slope(i_vs0)), length)
            y = merge(start + kept, start + length - kept, first > 0)
            if (first > 0) then
               gap_end(lane) = 1 - aim%p2(lane)*polynomial_value(s%speed2(:s%degree), y)
            else
               gap_start(lane) = 1 - aim%p2(lane)*polynomial_value(s%speed2(:s%degree), y)
               start = y
            end if
            length = kept
         end associate
      end do
   end subroutine keep_overhang

   !> Finds the gap's zero by two fixed-point steps: it needs to be exact only when it is near.
   pure subroutine choose_variable(part)
      type(stretch), intent(inout) :: part
      real(wp) :: slope(lanes), distance(lanes)
      integer :: iteration

      slope = part%gap(:, 1)
      do iteration = 1, 2
         distance = min(part%gap(:, 0)/(slope + least_gap), 2.0_wp)
         slope = part%gap(:, 1) - distance*(part%gap(:, 2) - distance*part%gap(:, 3))
         slope = min(max(slope, part%gap(:, 1)/2), 2*part%gap(:, 1))
      end do
      part%u_start = sqrt((part%gap(:, 0) + least_gap) &
                          /(part%gap(:, 0) + least_gap + slope*part%length))
      part%scale = part%length/(1 + part%u_start)
   end subroutine choose_variable

   !> The medium and the horizontal slowness at one node of the slab's rule.
   pure subroutine visit_node(s, part, node, y, thickness, medium, wave)
      type(slab), intent(in) :: s
      type(stretch), intent(in) :: part
      integer, intent(in) :: node
      real(wp), intent(out) :: y(lanes)
      real(wp), intent(out) :: thickness(lanes) !< that the node stands for, m
      type(vti_medium), intent(out) :: medium
      type(plane_wave), intent(out) :: wave
      real(wp) :: u(lanes), along(lanes), left(lanes), gap(lanes), t
      integer :: i

      t = s%rule%node(node)
      u = part%u_start + t*(1 - part%u_start)
      along = part%scale*t*(u + part%u_start)
      thickness = part%scale*u*(2*s%rule%weight(node)*abs(s%extent))
      y = part%start + along
      do i = 1, n_thomsen
         medium%thomsen(:, i) = s%thomsen(i) + y*s%thomsen_slope(i)
      end do
      call set_moduli(medium)

      gap = 0
      do i = s%degree, 4, -1 ! only on a folded sheet
         gap = (gap + part%gap(:, i))*along
      end do
      gap = part%gap(:, 0) + along*(part%gap(:, 1) + along*(part%gap(:, 2) + along*(part%gap(:, 3) + gap)))
      wave%gap = max(gap, least_gap)
      wave%p2 = part%p2

      if (s%sheet /= sheet_folded) return
      ! Measured from the end where it is smaller, so that it does not cancel.
      associate (vs => medium%thomsen(:, i_vs0), slope => s%thomsen_slope(i_vs0))
         if (slope > 0) then
            wave%overhang = part%overhang_start + part%p2*slope*along*(2*vs - slope*along)
         else
            left = part%scale*s%rule%complement(node)*(u + 1)
            wave%overhang = part%overhang_end - part%p2*slope*left*(2*vs + slope*left)
         end if
      end associate
      wave%overhang = merge(max(wave%overhang, least_gap), 0.0_wp, &
                            part%inner .and. part%length > 0)
   end subroutine visit_node

   !> How far a path creeps where its stretch starts at a fold. There q is not zero, so turning a
   !> metre further on costs 2 q, and saves length times |dp/dz|. Time is stationary where they balance.
   pure subroutine measure_creep(s, part, length)
      type(slab), intent(in) :: s
      type(stretch), intent(in) :: part
      real(wp), intent(out) :: length(lanes)
      type(vti_medium) :: medium
      type(plane_wave) :: wave
      real(wp) :: p_slope(lanes)
      integer :: i

      do i = 1, n_thomsen
         medium%thomsen(:, i) = s%thomsen(i) + part%start*s%thomsen_slope(i)
      end do
      call set_moduli(medium)
      wave%p2 = part%p2
      wave%gap = merge(least_gap, 1.0_wp, part%length > 0)
      wave%overhang = 0
      call solve_vertical(sheet_folded, medium, wave)
      p_slope = sqrt(part%p2)*max(part%gap(:, 1), face_gap)/(2*abs(s%extent)) ! finite at a maximum
      length = merge(2*wave%q/max(p_slope, least_gap), 0.0_wp, part%length > 0)
   end subroutine measure_creep

end module pyanray_stretches
