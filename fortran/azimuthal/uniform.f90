!> Direct rays and head waves through uniform sublayers, for several pairs at once in vector lanes.
!>
!> Each lane takes the steps of `weighted_step`, with no line search, so it has no branch. Nearly
!> all end within five. One that does not is left to the slower and surer search of solvers.f90.
!> A lane's numbers never depend on its neighbours.
module pyanray_az_uniform
   use pyanray_kinds, only: wp, lanes, any_lane
   use pyanray_az_branches, only: ray_branch, downward
   use pyanray_az_jets, only: jet
   use pyanray_az_sheets, only: sheet_lanes, find_sheets, by_name, by_name_each_way
   use pyanray_az_solvers, only: small_miss
   use pyanray_az_steps, only: weighted_step
   use pyanray_az_sublayers, only: stack
   implicit none
   private
   public :: gather_pairs, solve_direct, solve_head_wave

   ! How a lane ended.
   real(wp), parameter, public :: undecided = 0, has_ray = 1, has_none = 2

   integer, parameter :: max_steps = 9

   type, public :: pair_lanes
      real(wp) :: is_live(lanes) !< 1 or 0
      real(wp) :: offset(lanes, 2), ends(lanes, 2), span(lanes) !< as in a ray_branch
      real(wp) :: first(lanes), last(lanes) !< of the sublayers between the points
   end type pair_lanes

   type, public :: ray_lanes
      real(wp) :: outcome(lanes)
      real(wp) :: start(lanes, 2) !< the first guess, which every live lane has
      real(wp) :: p(lanes, 2) = 0, time(lanes) = 0, mixing(lanes) = 0
      real(wp), allocatable :: choices(:, :) !< (lane, sublayer)
   end type ray_lanes

   !> The terms of T = R + h sqrt(Q), where Q is that of the sublayer that is nearest to grazing.
   type :: time_lanes
      real(wp) :: rest(lanes, jet), q2(lanes, jet), h(lanes), vertical2(lanes), sublayer(lanes)
      real(wp) :: tightness(lanes), next_tightness(lanes) !< Q over a vertical ray's, there and in the runner-up
      real(wp) :: mixing(lanes), irregular(lanes)
   end type time_lanes

contains

   pure subroutine gather_pairs(branches, is_live, pairs)
      type(ray_branch), intent(in) :: branches(lanes)
      logical, intent(in) :: is_live(lanes) !< at least one is
      type(pair_lanes), intent(out) :: pairs
      integer :: lane, any_live

      any_live = findloc(merge(1, 0, is_live), 1, dim=1)
      do lane = 1, lanes
         associate (b => branches(merge(lane, any_live, is_live(lane))))
            pairs%is_live(lane) = merge(1, 0, is_live(lane))
            pairs%offset(lane, :) = b%offset
            pairs%ends(lane, :) = b%ends
            pairs%span(lane) = b%span
            pairs%first(lane) = b%crossings(1)%sublayer
            pairs%last(lane) = b%crossings(b%n_direct)%sublayer
         end associate
      end do
   end subroutine gather_pairs

   pure subroutine solve_direct(s, pairs, rays)
      type(stack), intent(in) :: s
      type(pair_lanes), intent(in) :: pairs
      type(ray_lanes), intent(inout) :: rays

      call guess_direct(s, pairs, rays%start)
      call solve(s, pairs, pairs%is_live, pairs%first, pairs%last, pairs%ends, 0, spread(huge(1.0_wp), 1, lanes), rays)
   end subroutine solve_direct

   !> Along the near face of one sublayer, for the lanes that have both points on one side of it.
   pure subroutine solve_head_wave(s, pairs, refractor, direction, main, too_late, rays)
      type(stack), intent(in) :: s
      type(pair_lanes), intent(in) :: pairs
      integer, intent(in) :: refractor, direction
      real(wp), intent(in) :: main(lanes, 2) !< a direct ray's slowness, at which no path is shorter than that ray
      real(wp), intent(in) :: too_late(lanes)
      type(ray_lanes), intent(inout) :: rays
      real(wp) :: is_wanted(lanes), first(lanes), last(lanes), reach(lanes, 2), main2(lanes), scale(lanes)

      associate (here => s%sublayers(refractor))
         is_wanted = pairs%is_live
         first = pairs%first
         last = pairs%last
         reach = pairs%ends
         if (direction == downward) then
            where (last >= refractor) is_wanted = 0
            last = refractor
            reach(:, 2) = max(here%top, reach(:, 2))
         else
            where (first <= refractor) is_wanted = 0
            first = refractor
            reach(:, 1) = min(here%bottom, reach(:, 1))
         end if
         main2 = main(:, 1)**2 + main(:, 2)**2
         rays%outcome = merge(has_none, undecided, is_wanted > 0)
         where (main2 <= here%least2) is_wanted = 0
         if (.not. any_lane(is_wanted)) return

         ! Just short of grazing, the first time is a lower bound, and often too late already.
         scale = sqrt(min(0.994_wp*grazing_toward(here%grazing, main)/max(main2, 1.0e-100_wp), 1.0_wp))
      end associate
      rays%start(:, 1) = scale*main(:, 1)
      rays%start(:, 2) = scale*main(:, 2)
      where (is_wanted > 0) rays%outcome = undecided
      call solve(s, pairs, is_wanted, first, last, reach, refractor, too_late, rays)
   end subroutine solve_head_wave

   pure subroutine solve(s, pairs, is_wanted, first, last, reach, refractor, too_late, rays)
      type(stack), intent(in) :: s
      type(pair_lanes), intent(in) :: pairs
      real(wp), intent(in) :: is_wanted(lanes), first(lanes), last(lanes)
      real(wp), intent(in) :: reach(lanes, 2) !< the least and the greatest depth of the path
      integer, intent(in) :: refractor !< 0 for a direct ray
      real(wp), intent(in) :: too_late(lanes)
      type(ray_lanes), intent(inout) :: rays
      type(time_lanes) :: t
      real(wp) :: is_active(lanes), p(lanes, 2), before(lanes, 2), limit
      integer :: range(2), iteration, k, lane

      if (.not. allocated(rays%choices)) allocate (rays%choices(lanes, size(s%sublayers)), source=0.0_wp)
      if (refractor == 0) rays%outcome = undecided
      is_active = is_wanted
      range = nint([minval(first, mask=is_wanted > 0), maxval(last, mask=is_wanted > 0)])
      do k = range(1), range(2)
         if (s%sublayers(k)%uniform .and. .not. s%sublayers(k)%blocks_shear) cycle
         where (first <= k .and. last >= k) is_active = 0
      end do
      p = rays%start
      before = 0.8_wp*p
      limit = refractor
      do iteration = 1, max_steps
         if (.not. any_lane(is_active)) exit
         p(:, 1) = p(:, 1) + 1.0e-30_wp ! so that even a vertical ray has an azimuth
         call sum_delays(s, merge(by_name, by_name_each_way, refractor == 0), pairs, is_active, first, last, range, &
                         reach, p, t, rays%choices)
         !$omp simd
         do lane = 1, lanes
            call advance(lane, t, pairs, limit, too_late, is_active, p, before, rays)
         end do
      end do
   end subroutine solve

   pure subroutine sum_delays(s, naming, pairs, is_active, first, last, range, reach, p, t, choices)
      type(stack), intent(in) :: s
      type(pair_lanes), intent(in) :: pairs
      real(wp), intent(in) :: is_active(lanes), first(lanes), last(lanes), reach(lanes, 2), p(lanes, 2)
      integer, intent(in) :: naming, range(2)
      type(time_lanes), intent(out) :: t
      real(wp), intent(inout) :: choices(lanes, size(s%sublayers))
      type(sheet_lanes) :: sheet
      real(wp) :: crosses(lanes), between(lanes), h(lanes), place
      integer :: k, lane

      t%rest = 0
      t%rest(:, 1) = p(:, 1)*pairs%offset(:, 1) + p(:, 2)*pairs%offset(:, 2)
      t%rest(:, 2:3) = pairs%offset
      t%q2 = 0
      t%h = 0
      t%vertical2 = 1
      t%sublayer = 0
      t%tightness = 1.0e30_wp
      t%next_tightness = 1.0e30_wp
      t%mixing = 0
      t%irregular = 0
      do k = range(1), range(2)
         place = k
         associate (here => s%sublayers(k))
            !$omp simd
            do lane = 1, lanes
               crosses(lane) = merge(is_active(lane), 0.0_wp, min(place - first(lane), last(lane) - place) >= 0)
               between(lane) = crosses(lane)*max(min(pairs%ends(lane, 2), here%bottom) &
                                                 - max(pairs%ends(lane, 1), here%top), 0.0_wp)
               h(lane) = 2*crosses(lane)*max(min(reach(lane, 2), here%bottom) - max(reach(lane, 1), here%top), 0.0_wp) &
                         - between(lane)
            end do
            if (.not. any_lane(crosses)) cycle
            call find_sheets(here%faces(1), s%wave, naming, p, crosses, sheet)
            !$omp simd
            do lane = 1, lanes
               call add_sublayer(lane, sheet, crosses(lane), between(lane), h(lane), here%vertical2, here%per_vertical2, &
                                 place, t)
               choices(lane, k) = choices(lane, k) + crosses(lane)*(sheet%choice(lane) - choices(lane, k))
            end do
         end associate
      end do
   end subroutine sum_delays

   !> The tighter of this sublayer and the tightest so far is held, and the other joins the rest.
   pure subroutine add_sublayer(lane, sheet, crosses, between, h, vertical2, per_vertical2, place, t)
      integer, value, intent(in) :: lane
      type(sheet_lanes), intent(in) :: sheet
      real(wp), value, intent(in) :: crosses, between, h !< the depths that it crosses once, and in all
      real(wp), value, intent(in) :: vertical2, per_vertical2, place
      type(time_lanes), intent(inout) :: t
      real(wp) :: new(jet), held(jet), other(jet), tightness, wins, loses, per_q2, weight

      new = sheet%q2(lane, :)
      held = t%q2(lane, :)
      tightness = crosses*new(1)*per_vertical2 + (1 - crosses)*2.0e30_wp
      wins = merge(1.0_wp, 0.0_wp, tightness <= t%tightness(lane))
      loses = 1 - wins
      other = wins*held + loses*new
      other(1) = max(other(1), 1.0e-30_wp)
      per_q2 = 1/other(1)
      weight = (wins*t%h(lane) + loses*h)*sqrt(other(1))*per_q2/2
      other(4:6) = other(4:6) - per_q2/2*[other(2)**2, other(2)*other(3), other(3)**2]
      other(1) = 2*other(1)
      t%rest(lane, :) = t%rest(lane, :) + weight*other + between*sheet%shift(lane, :)
      t%q2(lane, :) = wins*new + loses*held
      t%h(lane) = wins*h + loses*t%h(lane)
      t%vertical2(lane) = wins*vertical2 + loses*t%vertical2(lane)
      t%sublayer(lane) = wins*place + loses*t%sublayer(lane)
      t%next_tightness(lane) = min(t%next_tightness(lane), max(tightness, t%tightness(lane)))
      t%tightness(lane) = min(tightness, t%tightness(lane))
      t%mixing(lane) = max(t%mixing(lane), crosses*sheet%mixing(lane))
      t%irregular(lane) = max(t%irregular(lane), crosses*sheet%irregular(lane))
   end subroutine add_sublayer

   !> One step. Conditions are numbers that are positive if they hold, and flags are 1 or 0.
   pure subroutine advance(lane, t, pairs, refractor, too_late, is_active, p, before, rays)
      integer, value, intent(in) :: lane
      type(time_lanes), intent(in) :: t
      type(pair_lanes), intent(in) :: pairs
      real(wp), value, intent(in) :: refractor
      real(wp), intent(in) :: too_late(lanes)
      real(wp), intent(inout) :: is_active(lanes), p(lanes, 2), before(lanes, 2)
      type(ray_lanes), intent(inout) :: rays
      real(wp) :: rest(jet), q2(jet), at(2), last(2), change(2), final(2), time, weight, miss, is_maximum, next_q2
      real(wp) :: passes, in_refractor, is_done, is_late, is_reflected, length2, steepness2, excess

      rest = t%rest(lane, :)
      q2 = t%q2(lane, :)
      at = p(lane, :)
      last = before(lane, :)
      call weighted_step(rest, q2, t%h(lane), t%vertical2(lane), change, time, weight, miss, is_maximum)
      length2 = change(1)**2 + change(2)**2
      steepness2 = q2(2)**2 + q2(3)**2
      next_q2 = (t%h(lane)/(2*max(weight, 1.0e-30_wp)))**2
      excess = q2(1) + (q2(2) + q2(4)*change(1)/2 + q2(5)*change(2))*change(1) + (q2(3) + q2(6)*change(2)/2)*change(2) &
               - next_q2
      passes = flag(t%next_tightness(lane) - 1.0e-9_wp)
      in_refractor = flag(0.5_wp - refractor*abs(t%sublayer(lane) - refractor))
      is_done = flag(min(small_miss*pairs%span(lane) - miss, 0.1_wp*small_miss**2*t%vertical2(lane) - length2, &
                         1.0e-3_wp*t%next_tightness(lane)**2*t%vertical2(lane) - length2, &
                         small_miss**2*t%vertical2(lane) - abs(excess), &
                         is_maximum, weight, 1.0e-30_wp - t%irregular(lane)))*in_refractor
      is_late = flag(min(q2(1), rest(1) + t%h(lane)*sqrt(max(q2(1), 0.0_wp)) - too_late(lane)))
      is_reflected = flag(min(refractor, 1.0e-4_wp*t%next_tightness(lane)**2*t%vertical2(lane) - length2, -weight, &
                              steepness2*weight**2 - (0.02_wp*pairs%span(lane))**2))*in_refractor
      is_done = is_done*passes*is_active(lane)
      is_late = max(is_late, is_reflected)*passes*is_active(lane)*(1 - is_done)

      ! The last step is bent to follow Q's curvature, since near grazing q is sensitive to it.
      final = at + change - q2(2:3)*(is_done*excess/(steepness2 + 4*next_q2 + 1.0e-100_wp))
      rays%p(lane, :) = is_done*final + (1 - is_done)*rays%p(lane, :)
      rays%time(lane) = is_done*time + (1 - is_done)*rays%time(lane)
      rays%mixing(lane) = is_done*t%mixing(lane) + (1 - is_done)*rays%mixing(lane)
      rays%outcome(lane) = rays%outcome(lane) + has_ray*is_done + has_none*is_late
      is_active(lane) = is_active(lane) - is_done - is_late

      ! A step into a second evanescent sublayer is halved.
      change = change*min(sqrt(0.02_wp*t%vertical2(lane)/(length2 + 1.0e-100_wp)), 1.0_wp)
      p(lane, :) = at + is_active(lane)*(passes*change + (1 - passes)*(last - at)/2)
      before(lane, :) = passes*at + (1 - passes)*last
   end subroutine advance

   pure real(wp) function flag(condition)
      real(wp), value, intent(in) :: condition

      flag = merge(1.0_wp, 0.0_wp, condition > 0)
   end function flag

   !> The ray's slowness if each sublayer were uniform and elliptical. It is sought in the tangent
   !> of the angle in the fastest one, of which the offset is nearly a multiple.
   pure subroutine guess_direct(s, pairs, p)
      type(stack), intent(in) :: s
      type(pair_lanes), intent(in) :: pairs
      real(wp), intent(out) :: p(lanes, 2)
      integer, parameter :: n_steps = 2
      real(wp), dimension(lanes, nint(minval(pairs%first)):nint(maxval(pairs%last))) :: bend, reach
      real(wp), dimension(lanes) :: least2, distance, tangent, offset, slope, root
      integer :: k, iteration, lane

      p = pairs%offset
      do k = lbound(bend, 2), ubound(bend, 2)
         associate (here => s%sublayers(k))
            reach(:, k) = max(min(pairs%ends(:, 2), here%bottom) - max(pairs%ends(:, 1), here%top), 0.0_wp)
            p(:, 1) = p(:, 1) - reach(:, k)*here%drift(1)
            p(:, 2) = p(:, 2) - reach(:, k)*here%drift(2)
         end associate
      end do
      distance = sqrt(p(:, 1)**2 + p(:, 2)**2)
      least2 = 1
      do k = lbound(bend, 2), ubound(bend, 2)
         bend(:, k) = merge(grazing_toward(s%sublayers(k)%grazing, p), 1.0_wp, pairs%first <= k .and. pairs%last >= k)
         least2 = min(least2, bend(:, k))
      end do
      slope = 1.0e-30_wp
      do k = lbound(bend, 2), ubound(bend, 2)
         !$omp simd
         do lane = 1, lanes
            root(lane) = 1/bend(lane, k)
            reach(lane, k) = reach(lane, k)*root(lane)*sqrt(s%sublayers(k)%vertical2*least2(lane))
            bend(lane, k) = 1 - least2(lane)*root(lane)
            slope(lane) = slope(lane) + reach(lane, k)
         end do
      end do
      tangent = min(distance/slope, 1.0e3_wp)
      do iteration = 1, n_steps
         offset = 0
         slope = 1.0e-30_wp
         do k = lbound(bend, 2), ubound(bend, 2)
            !$omp simd
            do lane = 1, lanes
               root(lane) = 1/sqrt(1 + bend(lane, k)*tangent(lane)**2)
               offset(lane) = offset(lane) + reach(lane, k)*root(lane)*tangent(lane)
               slope(lane) = slope(lane) + reach(lane, k)*root(lane)**3
            end do
         end do
         tangent = min(max(tangent + (distance - offset)/slope, 0.0_wp), 1.0e3_wp)
      end do
      root = tangent*sqrt(least2/(1 + tangent**2))/max(distance, 1.0e-150_wp)
      p(:, 1) = root*p(:, 1)
      p(:, 2) = root*p(:, 2)
   end subroutine guess_direct

   !> A sublayer's Fourier series for the squared slowness at grazing, in the direction of any vector.
   pure function grazing_toward(series, v) result(slowness2)
      real(wp), intent(in) :: series(5), v(lanes, 2)
      real(wp) :: slowness2(lanes), scale, c2, s2
      integer :: lane

      !$omp simd private(scale, c2, s2)
      do lane = 1, lanes
         scale = 1/(v(lane, 1)**2 + v(lane, 2)**2 + 1.0e-200_wp)
         c2 = (v(lane, 1)**2 - v(lane, 2)**2)*scale
         s2 = 2*v(lane, 1)*v(lane, 2)*scale
         slowness2(lane) = series(1) + series(2)*c2 + series(3)*s2 + series(4)*(c2**2 - s2**2) + 2*series(5)*c2*s2
      end do
   end function grazing_toward

end module pyanray_az_uniform
