!> Direct rays and head waves through uniform sublayers, for several pairs at once in vector lanes.
!>
!> Each lane takes the steps of lane_steps.f90, with no line search. Nearly all end within five. One
!> that does not is left to the slower and surer search of solvers.f90.
module pyanray_az_uniform
   use pyanray_kinds, only: wp, lanes, any_lane
   use pyanray_az_branches, only: ray_branch, downward
   use pyanray_az_lane_steps, only: sheet_lanes, time_lanes, crossing_lanes, search_lanes, lay_crossing, begin_time, &
                                    add_sublayer, take_step, guess_slowness, grazing_toward, &
                                    undecided, has_ray, has_none
   use pyanray_az_sheets, only: find_sheets, by_name, by_name_each_way
   use pyanray_az_sublayers, only: stack
   implicit none
   private
   public :: gather_pairs, solve_direct, solve_head_wave

   integer, parameter :: max_steps = 9

   type, public :: pair_lanes
      real(wp) :: is_live(lanes) !< 1 or 0
      real(wp) :: offset(lanes, 2), ends(lanes, 2), span(lanes) !< as in a ray_branch
      real(wp) :: first(lanes), last(lanes) !< of the sublayers between the points
      integer :: range(2) !< of those, over all lanes
   end type pair_lanes

   type, public, extends(search_lanes) :: ray_lanes
      real(wp) :: start(lanes, 2) !< the first guess, which every live lane has
      real(wp) :: ends_q(lanes, 2) !< a direct ray's vertical slowness at its upper and lower point, or 0
      type(crossing_lanes), allocatable :: crossings(:) !< of each sublayer
   end type ray_lanes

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
      pairs%range = int([minval(pairs%first), maxval(pairs%last)])
   end subroutine gather_pairs

   pure subroutine solve_direct(s, pairs, rays)
      type(stack), intent(in) :: s
      type(pair_lanes), intent(in) :: pairs
      type(ray_lanes), intent(inout) :: rays

      if (.not. allocated(rays%crossings)) allocate (rays%crossings(size(s%sublayers)))
      call guess_direct(s, pairs, rays)
      rays%outcome = undecided
      call solve(s, pairs, pairs%is_live, pairs%first, pairs%last, pairs%ends, 0, spread(huge(1.0_wp), 1, lanes), rays)
      call find_ends(s, pairs, rays)
   end subroutine solve_direct

   pure subroutine find_ends(s, pairs, rays)
      type(stack), intent(in) :: s
      type(pair_lanes), intent(in) :: pairs
      type(ray_lanes), intent(inout) :: rays
      type(sheet_lanes) :: sheet
      real(wp) :: wanted(lanes), q
      integer :: k, lane

      rays%ends_q = 0
      rays%trial(:, 1) = rays%p(:, 1) + 1.0e-30_wp
      rays%trial(:, 2) = rays%p(:, 2)
      do k = pairs%range(1), pairs%range(2)
         wanted = merge(1, 0, rays%outcome == has_ray .and. (pairs%first == k .or. pairs%last == k))
         if (.not. any_lane(wanted)) cycle
         call find_sheets(s%sublayers(k)%faces(1), s%wave, by_name, rays%trial, wanted, sheet)
         do lane = 1, lanes
            if (wanted(lane) == 0 .or. sheet%choice(lane) /= rays%crossings(k)%choices(lane)) cycle
            q = sqrt(max(sheet%q2(lane, 1), 0.0_wp))
            if (sheet%has_shift) q = q + sheet%shift(lane, 1)
            if (pairs%first(lane) == k) rays%ends_q(lane, 1) = q
            if (pairs%last(lane) == k) rays%ends_q(lane, 2) = q
         end do
      end do
   end subroutine find_ends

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
         call grazing_toward(here%grazing, main, scale)
         scale = sqrt(min(0.994_wp*scale/max(main2, 1.0e-100_wp), 1.0_wp))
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
      type(sheet_lanes) :: sheet
      real(wp) :: wanted(lanes)
      integer :: range(2), iteration, k

      range = pairs%range
      if (refractor > 0) range = [min(range(1), refractor), max(range(2), refractor)]
      rays%is_active = is_wanted
      do k = range(1), range(2)
         associate (here => s%sublayers(k), x => rays%crossings(k))
            if (refractor > 0) call lay_crossing(real(k, wp), here%top, here%bottom, first, last, pairs%ends, reach, x)
            if (.not. here%uniform .or. here%blocks_shear) rays%is_active = rays%is_active*(1 - x%crosses)
         end associate
      end do
      rays%trial = rays%start
      rays%before = 0.8_wp*rays%start
      do iteration = 1, max_steps
         if (.not. any_lane(rays%is_active)) exit
         rays%trial(:, 1) = rays%trial(:, 1) + 1.0e-30_wp ! so that even a vertical ray has an azimuth
         call begin_time(rays%trial, pairs%offset, t)
         do k = range(1), range(2)
            wanted = rays%crossings(k)%crosses*rays%is_active
            if (.not. any_lane(wanted)) cycle
            call find_sheets(s%sublayers(k)%faces(1), s%wave, merge(by_name, by_name_each_way, refractor == 0), &
                             rays%trial, wanted, sheet)
            call add_sublayer(sheet, wanted, s%sublayers(k)%vertical2, real(k, wp), rays%crossings(k), t)
         end do
         call take_step(t, pairs%span, real(refractor, wp), too_late, rays%search_lanes)
      end do
   end subroutine solve

   !> Lays the direct crossings, and finds a start.
   pure subroutine guess_direct(s, pairs, rays)
      type(stack), intent(in) :: s
      type(pair_lanes), intent(in) :: pairs
      type(ray_lanes), intent(inout) :: rays
      real(wp) :: offset(lanes, 2)
      integer :: k

      offset = pairs%offset
      associate (first => pairs%range(1), last => pairs%range(2))
         do k = first, last
            associate (here => s%sublayers(k), x => rays%crossings(k))
               call lay_crossing(real(k, wp), here%top, here%bottom, pairs%first, pairs%last, pairs%ends, pairs%ends, x)
               if (all(here%drift == 0)) cycle
               offset(:, 1) = offset(:, 1) - x%between*here%drift(1)
               offset(:, 2) = offset(:, 2) - x%between*here%drift(2)
            end associate
         end do
         do k = first, last
            call grazing_toward(s%sublayers(k)%grazing, offset, rays%crossings(k)%grazing2)
         end do
         call guess_slowness(last - first + 1, offset, s%vertical2(first:last), rays%crossings(first:last), rays%start)
      end associate
   end subroutine guess_direct

end module pyanray_az_uniform
