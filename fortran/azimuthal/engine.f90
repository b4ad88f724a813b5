!> The layered engine where speed depends on azimuth: two-point rays through flat layers of any
!> symmetry, such as fractured, tilted or triclinic rock. branches.f90 states the problem.
module pyanray_azimuthal
   use, intrinsic :: iso_c_binding, only: c_int8_t, c_int64_t
   use pyanray_interrupts, only: is_raised
   use pyanray_kinds, only: wp, lanes
   use pyanray_codes, only: wave_p, wave_s1, wave_s1_onset, status_fluid, status_bad_point, select_first, &
                            select_direct, &
                            kind_direct, kind_head, kind_diffracted
   use pyanray_az_arrivals, only: arrival_list, open_list, enter, restore_branch, time_to_beat, close_list
   use pyanray_az_branches, only: ray_branch, lay_branch, extend_branch, upward, downward
   use pyanray_az_direct, only: find_main_ray, find_other_rays
   use pyanray_az_head_and_turning, only: find_head_and_turning
   use pyanray_az_lane_steps, only: has_ray, undecided
   use pyanray_az_output, only: output_workspace, write_pair
   use pyanray_az_segments, only: segment_list, lay_segments
   use pyanray_az_solvers, only: solution, solved
   use pyanray_az_sublayers, only: stack, build_stack, matrix_at, far_away
   use pyanray_az_triplications, only: triplication_map, draw_map
   use pyanray_az_uniform, only: pair_lanes, ray_lanes, gather_pairs, solve_direct, solve_head_wave
   use pyanray_media, only: earth
   use pyanray_shear_energy, only: shear_split, split_along, faster_carries_energy
   use pyanray_tables, only: ray_request, ray_tables
   implicit none
   private
   public :: trace_azimuthal, open_azimuthal, trace_lanes

   integer, parameter :: run = 32 !< sets of lanes that a thread takes at a time

   !> What each thread keeps to itself.
   type, public :: azimuthal_workspace
      type(stack) :: s
      type(triplication_map) :: map
      type(ray_branch) :: branches(lanes)
      type(arrival_list) :: lists(lanes)
      type(ray_lanes) :: rays
      logical, allocatable :: is_open(:, :) !< (sublayer, lane): whether a head or turning wave may still be there
      type(output_workspace) :: output
   end type azimuthal_workspace

contains

   subroutine trace_azimuthal(model, request, n_threads, out)
      type(earth), intent(in) :: model
      type(ray_request), intent(in) :: request
      integer, intent(in) :: n_threads
      type(ray_tables), intent(in) :: out
      integer :: team

      team = int(max(min(int(n_threads, c_int64_t), size(out%count, kind=c_int64_t)/(run*lanes)), 1_c_int64_t))
      !$omp parallel num_threads(team) default(shared)
      call trace_share(model, request, out)
      !$omp end parallel
   end subroutine trace_azimuthal

   subroutine trace_share(model, request, out)
      type(earth), intent(in) :: model
      type(ray_request), intent(in) :: request
      type(ray_tables), intent(in) :: out
      type(azimuthal_workspace), allocatable :: own
      integer(c_int64_t) :: before

      call open_azimuthal(model, request%wave, own)
      !$omp do schedule(dynamic, run)
      do before = 0, size(out%count, kind=c_int64_t) - 1, lanes
         if (.not. is_raised(request%halt)) call trace_lanes(model, request, before, own, out)
      end do
      !$omp end do nowait
   end subroutine trace_share

   subroutine open_azimuthal(model, wave, own)
      type(earth), intent(in) :: model
      integer, intent(in) :: wave
      type(azimuthal_workspace), allocatable, intent(out) :: own

      allocate (own)
      call build_stack(model, merge(wave_s1, wave, wave == wave_s1_onset), own%s)
      if (wave /= wave_p .and. .not. all(own%s%sublayers%blocks_shear)) call draw_map(own%s, own%map)
      allocate (own%is_open(size(own%s%sublayers), lanes))
   end subroutine open_azimuthal

   !> Traces as many pairs as there are lanes, or those that are left.
   subroutine trace_lanes(model, request, before, own, out)
      type(earth), intent(in) :: model
      type(ray_request), intent(in) :: request
      integer(c_int64_t), intent(in) :: before !< pairs that precede them
      type(azimuthal_workspace), intent(inout) :: own
      type(ray_tables), intent(in) :: out
      real(wp) :: sources(3, lanes), receivers(3, lanes)
      integer(c_int64_t) :: ends(2), n_receivers
      integer :: refusals(lanes), n, lane

      n = int(min(size(out%count, kind=c_int64_t) - before, int(lanes, c_int64_t)))
      n_receivers = size(request%receivers, 2)
      refusals = status_bad_point
      do lane = 1, n
         if (associated(request%pairs)) then
            ends = request%pairs(:, before + lane) + 1
         else
            ends = [(before + lane - 1)/n_receivers, mod(before + lane - 1, n_receivers)] + 1
         end if
         sources(:, lane) = request%sources(:, ends(1))
         receivers(:, lane) = request%receivers(:, ends(2))
         own%lists(lane)%count = 0
         if (.not. sum(abs(sources(:, lane)) + abs(receivers(:, lane))) < far_away) cycle ! NaN fails too
         associate (b => own%branches(lane))
            call lay_branch(own%s, sources(:, lane), receivers(:, lane), b)
            refusals(lane) = merge(status_fluid, 0, any(own%s%sublayers(b%crossings(1)%sublayer: &
                                                                        b%crossings(b%count)%sublayer)%blocks_shear))
            call open_list(request%selection, b, own%lists(lane))
         end associate
      end do
      if (any(refusals == 0)) call find_arrivals(request%selection, refusals == 0, own)

      do lane = 1, n
         associate (b => own%branches(lane), list => own%lists(lane))
            if (request%wave == wave_s1_onset .and. list%count > 0) then
               list%count = merge(1, 0, carries_energy(model, own%s, list, b, own%output%ray))
            end if
            call write_pair(model, own%s, request, list, sources(:, lane), receivers(:, lane), before + lane, b, &
                            own%output, out)
         end associate
         if (refusals(lane) /= 0) out%status(before + lane) = int(refusals(lane), c_int8_t)
      end do
   end subroutine trace_lanes

   !> Direct rays come first, since their times rule out most head and turning waves unseen.
   pure subroutine find_arrivals(selection, is_live, own)
      integer, intent(in) :: selection
      logical, intent(in) :: is_live(lanes)
      type(azimuthal_workspace), intent(inout) :: own
      type(pair_lanes) :: pairs
      type(solution) :: top
      real(wp) :: main(lanes, 2)
      integer :: lane

      call gather_pairs(own%branches, is_live, pairs)
      call solve_direct(own%s, pairs, own%rays)
      main = own%rays%start
      do lane = 1, lanes
         if (.not. is_live(lane)) cycle
         associate (b => own%branches(lane), list => own%lists(lane))
            if (own%rays%outcome(lane) == has_ray) then
               call enter_from_lane(own%rays, lane, kind_direct, 0, b, list)
               list%arrivals(1)%ends_q = own%rays%ends_q(lane, :)
               main(lane, :) = own%rays%p(lane, :)
            else
               call find_main_ray(own%s, own%rays%start(lane, :), b, list, top)
               main(lane, :) = top%p
            end if
            if (own%s%wave /= wave_p) call find_other_rays(own%s, own%map, b, list)
         end associate
      end do

      own%is_open = .true.
      if (selection == select_first) call find_head_waves(pairs, main, own)
      do lane = 1, lanes
         if (.not. is_live(lane)) cycle
         if (selection == select_direct) own%is_open(:, lane) = .not. own%s%sublayers%uniform
         call find_head_and_turning(own%s, main(lane, :), own%is_open(:, lane), own%branches(lane), own%lists(lane))
         call close_list(own%lists(lane))
      end do
   end subroutine find_arrivals

   !> Those that the vector lanes can find or rule out.
   pure subroutine find_head_waves(pairs, main, own)
      type(pair_lanes), intent(in) :: pairs
      real(wp), intent(in) :: main(lanes, 2)
      type(azimuthal_workspace), intent(inout) :: own
      real(wp) :: too_late(lanes)
      integer :: direction, k, lane

      too_late = 0
      do lane = 1, lanes
         if (pairs%is_live(lane) > 0) too_late(lane) = time_to_beat(own%lists(lane))
      end do
      do direction = upward, downward, 2
         do k = int(merge(minval(pairs%last), maxval(pairs%first), direction == downward)) + direction, &
            merge(size(own%s%sublayers), 1, direction == downward), direction
            associate (here => own%s%sublayers(k))
               if (.not. here%uniform .or. here%blocks_shear) cycle
               call solve_head_wave(own%s, pairs, k, direction, main, too_late, own%rays)
               do lane = 1, lanes
                  if (own%rays%outcome(lane) /= undecided) own%is_open(k, lane) = .false.
                  if (own%rays%outcome(lane) /= has_ray .or. own%rays%time(lane) >= too_late(lane)) cycle
                  associate (b => own%branches(lane))
                     call extend_branch(own%s, direction, k, merge(here%top, here%bottom, direction == downward), b)
                     call enter_from_lane(own%rays, lane, kind_head, direction, b, own%lists(lane))
                     b%count = b%n_direct
                  end associate
                  too_late(lane) = own%rays%time(lane)
               end do
            end associate
         end do
      end do
   end subroutine find_head_waves

   pure subroutine enter_from_lane(rays, lane, kind, direction, b, list)
      type(ray_lanes), intent(in) :: rays
      integer, intent(in) :: lane, kind, direction
      type(ray_branch), intent(inout) :: b
      type(arrival_list), intent(inout) :: list
      integer :: i

      do i = 1, b%count
         b%choices(b%crossings(i)%sublayer) = int(rays%crossings(b%crossings(i)%sublayer)%choices(lane))
      end do
      b%mixing = rays%mixing(lane)
      call enter(b, solution(solved, rays%p(lane, :), rays%time(lane)), kind, direction, list)
   end subroutine enter_from_lane

   !> Whether the earliest arrival of S1 does.
   logical function carries_energy(model, s, list, b, ray)
      type(earth), intent(in) :: model
      type(stack), intent(in) :: s
      type(arrival_list), intent(in) :: list
      type(ray_branch), intent(inout) :: b
      type(segment_list), intent(inout) :: ray
      type(shear_split), allocatable :: splits(:)
      real(wp) :: a(6, 6)
      integer :: i

      ! Neither a path in a gap between SV and SH, nor the lid over a conical point, is a ray.
      carries_energy = list%arrivals(1)%mixing == 0 .and. list%arrivals(1)%kind /= kind_diffracted
      if (.not. carries_energy) return
      call restore_branch(s, list, list%arrivals(1), b)
      call lay_segments(s, list%arrivals(1), b, ray)
      allocate (splits(ray%count))
      do i = 1, ray%count
         associate (part => ray%segments(i), here => s%sublayers(ray%segments(i)%sublayer))
            a = here%matrix
            if (.not. here%uniform) a = matrix_at(model, here%layer, part%depth)
            splits(i) = split_along(a, part%slowness, dot_product(part%slowness, part%step))
         end associate
      end do
      carries_energy = faster_carries_energy(splits)
   end function carries_energy

end module pyanray_azimuthal
