!> A ray segment: the part of one leg that propagates in one graded sublayer, and its quadrature nodes.
!>
!> Near a turning point q goes as the root of cos2, so the offset's integrand, -dq/dp, goes as
!> cos2^(-1/2). With the zero of cos2 a distance d beyond the segment's fast end, the variable
!> sqrt(d + distance from that end) makes it smooth.
module pyanray_vti_segments
   use pyanray_kinds, only: wp, lanes, any_lane
   use pyanray_codes, only: n_thomsen, i_vs0
   use pyanray_polynomials, only: expand_about, polynomial_value
   use pyanray_quadrature, only: quadrature_rule
   use pyanray_vti_branches, only: bundle, ray_parameter, cos2_at
   use pyanray_vti_sublayers, only: sublayer, max_degree, vs2_at
   use pyanray_vti, only: vti_medium, plane_wave, sheet_folded, least_cos2, set_moduli, solve_vertical
   implicit none
   private
   public :: cut_segment, visit_node, measure_creep

   !> The least cos2 at a sublayer's fast face. The offset goes as the root of it, or as its
   !> logarithm at a maximum of the speed, so rounding alone would leave offsets that neither the
   !> last turning ray nor the wave along the face reaches. Times change by this fraction at most.
   real(wp), parameter :: face_cos2 = 1.0e-14_wp

   type, public :: ray_segment
      real(wp) :: start(lanes), length(lanes) !< in the sublayer's y; no length if nothing propagates
      real(wp) :: p2(lanes)
      real(wp) :: cos2(lanes, 0:max_degree) !< polynomial in y - start
      real(wp) :: u_start(lanes) !< the smoothing variable, which ends at 1
      real(wp) :: scale(lanes) !< length / (1 + u_start)
      real(wp) :: excess_start(lanes), excess_end(lanes)
      logical :: inner(lanes)
   end type ray_segment

contains

   pure subroutine cut_segment(s, b, leg, slowness, segment)
      type(sublayer), intent(in) :: s
      type(bundle), intent(in) :: b
      integer, intent(in) :: leg
      type(ray_parameter), intent(in) :: slowness
      type(ray_segment), intent(out) :: segment
      real(wp) :: upper(lanes), lower(lanes), speed2_upper(lanes), speed2_lower(lanes)
      real(wp) :: cos2_start(lanes), cos2_end(lanes), per_metre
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
      segment%length = (lower - upper)*abs(per_metre)
      if (s%extent > 0) then
         segment%start = (upper - s%fast_face)*per_metre
         call cos2_at(slowness, speed2_upper, cos2_start)
         call cos2_at(slowness, speed2_lower, cos2_end)
      else
         segment%start = (lower - s%fast_face)*per_metre
         call cos2_at(slowness, speed2_lower, cos2_start)
         call cos2_at(slowness, speed2_upper, cos2_end)
      end if

      if (s%sheet == sheet_folded) then
         segment%inner = btest(b%inner_legs, leg)
         segment%excess_start = 0
         segment%excess_end = 0
         if (count(segment%inner) > 0) then
            call keep_inner_part(s, slowness, vs2_at(s, merge(upper, lower, s%extent > 0)), &
                                 vs2_at(s, merge(lower, upper, s%extent > 0)), segment, cos2_start, cos2_end)
         end if
      end if
      ! A ray that grazes the fast end crosses the rest, even where rounding hides the fall in speed.
      if (.not. s%constant_speed) cos2_end = merge(max(cos2_end, least_cos2), cos2_end, cos2_start >= 0)
      segment%length = merge(segment%length, 0.0_wp, cos2_end > 0)
      if (count(cos2_start < 0 .and. segment%length > 0) > 0) then
         call stop_at_turning_point(s, slowness, segment, cos2_start, cos2_end)
      end if

      ! Idle lanes become vertical rays, which are harmless in any medium.
      segment%p2 = merge(slowness%p2, 0.0_wp, segment%length > 0)
      call expand_about(s%degree, s%speed2, segment%start, segment%cos2)
      do power = 1, s%degree
         segment%cos2(:, power) = -segment%p2*segment%cos2(:, power)
      end do
      cos2_start = max(cos2_start, merge(face_cos2, 0.0_wp, segment%start == 0 .and. .not. s%constant_speed))
      segment%cos2(:, 0) = merge(cos2_start, 1.0_wp, segment%length > 0)
      segment%cos2(:, 1) = max(segment%cos2(:, 1), 0.0_wp) ! rounding, at a maximum of the speed
      call choose_variable(segment)
   end subroutine cut_segment

   !> Shortens the segments in which the ray turns, by Newton's method from their slow end.
   pure subroutine stop_at_turning_point(s, slowness, segment, cos2_start, cos2_end)
      type(sublayer), intent(in) :: s
      type(ray_parameter), intent(in) :: slowness
      type(ray_segment), intent(inout) :: segment
      real(wp), intent(in) :: cos2_start(lanes), cos2_end(lanes)
      real(wp) :: taylor(lanes, 0:max_degree), finish(lanes), reach(lanes), next(lanes)
      real(wp) :: mean_slope(lanes), slope(lanes), cos2(lanes), short(lanes), long(lanes)
      real(wp) :: open(lanes) ! 1 until a lane has converged
      integer :: iteration, power

      finish = segment%start + segment%length
      call expand_about(s%degree, s%speed2, finish, taylor)
      open = merge(1.0_wp, 0.0_wp, cos2_start < 0 .and. segment%length > 0)
      reach = merge(segment%length*cos2_end/max(cos2_end - cos2_start, least_cos2), segment%length, open > 0)
      short = 0
      long = segment%length
      do iteration = 1, 60
         mean_slope = 0
         slope = 0
         do power = s%degree, 1, -1
            mean_slope = taylor(:, power) - reach*mean_slope
            slope = power*taylor(:, power) - reach*slope
         end do
         cos2 = cos2_end + slowness%p2*reach*mean_slope
         short = merge(reach, short, cos2 > 0)
         long = merge(long, reach, cos2 > 0)
         next = reach + cos2/max(-slowness%p2*slope, least_cos2)
         next = merge(next, (short + long)/2, next >= short .and. next <= long)
         next = merge(next, reach, open > 0)
         open = merge(open, 0.0_wp, abs(next - reach) > 1.0e-9_wp*next)
         reach = next
         if (.not. any_lane(open)) exit
      end do
      if (s%sheet == sheet_folded) then
         where (reach < segment%length) segment%excess_start = excess_at(finish - reach)
      end if
      segment%start = merge(finish - reach, segment%start, reach < segment%length)
      segment%length = reach

   contains

      pure function excess_at(y) result(excess)
         real(wp), intent(in) :: y(lanes)
         real(wp) :: excess(lanes)

         excess = max(slowness%p2*(s%thomsen(i_vs0) + y*s%thomsen_slope(i_vs0))**2 - 1, 0.0_wp)
      end function excess_at

   end subroutine stop_at_turning_point

   !> Shortens inner segments to where the inner part of the sheet exists: vs0 > 1 / p.
   pure subroutine keep_inner_part(s, slowness, vs2_start, vs2_end, segment, cos2_start, cos2_end)
      type(sublayer), intent(in) :: s
      type(ray_parameter), intent(in) :: slowness
      real(wp), intent(in) :: vs2_start(lanes), vs2_end(lanes) !< to the bit as the branches' reference speeds are
      type(ray_segment), intent(inout) :: segment
      real(wp), intent(inout) :: cos2_start(lanes), cos2_end(lanes)
      real(wp) :: kept, y
      integer :: lane

      call cos2_at(slowness, vs2_start, segment%excess_start)
      call cos2_at(slowness, vs2_end, segment%excess_end)
      segment%excess_start = max(-segment%excess_start, 0.0_wp)
      segment%excess_end = max(-segment%excess_end, 0.0_wp)

      do lane = 1, lanes
         if (.not. segment%inner(lane)) cycle
         associate (first => segment%excess_start(lane), last => segment%excess_end(lane), &
                    start => segment%start(lane), length => segment%length(lane), p => slowness%p(lane))
            if (first > 0 .and. last > 0) cycle
            if (first <= 0 .and. last <= 0) then
               length = 0
               cycle
            end if
            kept = max(first, last)/(p*(p*sqrt(max(vs2_start(lane), vs2_end(lane))) + 1))
            kept = min(kept/abs(s%thomsen_slope(i_vs0)), length)
            y = merge(start + kept, start + length - kept, first > 0)
            if (first > 0) then
               cos2_end(lane) = 1 - slowness%p2(lane)*polynomial_value(s%speed2(:s%degree), y)
            else
               cos2_start(lane) = 1 - slowness%p2(lane)*polynomial_value(s%speed2(:s%degree), y)
               start = y
            end if
            length = kept
         end associate
      end do
   end subroutine keep_inner_part

   !> Finds the zero of cos2 by two fixed-point steps: it needs to be exact only when it is near.
   pure subroutine choose_variable(segment)
      type(ray_segment), intent(inout) :: segment
      real(wp) :: slope(lanes), distance(lanes)
      integer :: iteration

      slope = segment%cos2(:, 1)
      do iteration = 1, 2
         distance = min(segment%cos2(:, 0)/(slope + least_cos2), 2.0_wp)
         slope = segment%cos2(:, 1) - distance*(segment%cos2(:, 2) - distance*segment%cos2(:, 3))
         slope = min(max(slope, segment%cos2(:, 1)/2), 2*segment%cos2(:, 1))
      end do
      segment%u_start = sqrt((segment%cos2(:, 0) + least_cos2) &
                             /(segment%cos2(:, 0) + least_cos2 + slope*segment%length))
      segment%scale = segment%length/(1 + segment%u_start)
   end subroutine choose_variable

   !> The medium and the horizontal slowness at one node of a rule.
   pure subroutine visit_node(s, segment, rule, node, y, thickness, medium, wave)
      type(sublayer), intent(in) :: s
      type(ray_segment), intent(in) :: segment
      type(quadrature_rule), intent(in) :: rule
      integer, intent(in) :: node
      real(wp), intent(out) :: y(lanes)
      real(wp), intent(out) :: thickness(lanes) !< that the node stands for, m
      type(vti_medium), intent(out) :: medium
      type(plane_wave), intent(out) :: wave
      real(wp) :: u(lanes), along(lanes), left(lanes), cos2(lanes), t
      integer :: i

      t = rule%node(node)
      u = segment%u_start + t*(1 - segment%u_start)
      along = segment%scale*t*(u + segment%u_start)
      thickness = segment%scale*u*(2*rule%weight(node)*abs(s%extent))
      y = segment%start + along
      do i = 1, n_thomsen
         medium%thomsen(:, i) = s%thomsen(i) + y*s%thomsen_slope(i)
      end do
      call set_moduli(medium)

      cos2 = 0
      do i = s%degree, 4, -1 ! only on a folded sheet
         cos2 = (cos2 + segment%cos2(:, i))*along
      end do
      associate (c => segment%cos2)
         cos2 = c(:, 0) + along*(c(:, 1) + along*(c(:, 2) + along*(c(:, 3) + cos2)))
      end associate
      wave%cos2 = max(cos2, least_cos2)
      wave%p2 = segment%p2

      if (s%sheet /= sheet_folded) return
      ! Measured from the end where it is smaller, so that it does not cancel.
      associate (vs => medium%thomsen(:, i_vs0), slope => s%thomsen_slope(i_vs0))
         if (slope > 0) then
            wave%excess = segment%excess_start + segment%p2*slope*along*(2*vs - slope*along)
         else
            left = segment%scale*rule%complement(node)*(u + 1)
            wave%excess = segment%excess_end - segment%p2*slope*left*(2*vs + slope*left)
         end if
      end associate
      wave%excess = merge(max(wave%excess, least_cos2), 0.0_wp, &
                          segment%inner .and. segment%length > 0)
   end subroutine visit_node

   !> How far a path creeps where its segment starts at a fold. There q is not zero, so turning a
   !> metre further on costs 2 q, and saves length times |dp/dz|. Time is stationary where they balance.
   pure subroutine measure_creep(s, segment, length)
      type(sublayer), intent(in) :: s
      type(ray_segment), intent(in) :: segment
      real(wp), intent(out) :: length(lanes)
      type(vti_medium) :: medium
      type(plane_wave) :: wave
      real(wp) :: p_slope(lanes)
      integer :: i

      do i = 1, n_thomsen
         medium%thomsen(:, i) = s%thomsen(i) + segment%start*s%thomsen_slope(i)
      end do
      call set_moduli(medium)
      wave%p2 = segment%p2
      wave%cos2 = merge(least_cos2, 1.0_wp, segment%length > 0)
      wave%excess = 0
      call solve_vertical(sheet_folded, medium, wave)
      p_slope = sqrt(segment%p2)*max(segment%cos2(:, 1), face_cos2)/(2*abs(s%extent)) ! finite at a maximum
      length = merge(2*wave%q/max(p_slope, least_cos2), 0.0_wp, segment%length > 0)
   end subroutine measure_creep

end module pyanray_vti_segments
