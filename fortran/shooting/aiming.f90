!> Single shooting: Newton's method for the two-point problem x(a, b, t) = receiver.
!>
!> The unknowns are two take-off angles and the time. The derivatives of x by them are the two
!> paraxial rays and the ray velocity, so each trial ray brings its own Jacobian. Its determinant
!> is the section of the ray tube, whose sign tells apart the two branches that meet at a caustic.
module pyanray_aiming
   use pyanray_kinds, only: wp
   use pyanray_codes, only: status_ok, status_shadow, status_no_convergence
   use pyanray_equations, only: ray_point, close_miss, position
   use pyanray_media, only: earth
   use pyanray_rays, only: ray, ray_code, ray_settings, ray_path, launch, turned
   use pyanray_tracer, only: trace_ray, advance
   use pyanray_vectors, only: length, unit
   implicit none
   private
   public :: aim_at, shoot_at

   !> A two-point problem on one branch, and its best ray so far.
   type, public :: two_point_ray
      real(wp) :: source(3), receiver(3), transverse(3)
      type(ray_code) :: code !< with every layer named
      real(wp) :: direction(3), time
      real(wp) :: parity !< the sign of the ray tube's section
      type(ray_point) :: start
      type(ray) :: ray !< at its end
   end type two_point_ray

   ! Misses, over the distance. The last paraxial correction leaves about their squares.
   real(wp), parameter :: hit = 2.0e-8_wp
   real(wp), parameter :: near_hit = 1.0e-5_wp !< will do where rounding allows no better
   real(wp), parameter :: close = 1.0e-2_wp !< will do for a ray so near grazing that ...
   real(wp), parameter :: least_turn = 1.0e-13_wp !< ... its direction has no more digits

   integer, parameter :: max_trials = 60
   integer, parameter :: max_failures = 5 !< in a row

contains

   !> One trial ray, to its nearest approach.
   pure subroutine shoot_at(model, settings, s, path)
      type(earth), intent(in) :: model
      type(ray_settings), intent(in) :: settings
      type(two_point_ray), intent(inout) :: s
      type(ray_path), intent(inout), optional :: path
      real(wp) :: miss(3), lead
      integer :: adjustment, side

      call launch(model, s%source, s%code%layers(1), s%direction, s%transverse, s%code%waves(1), settings, s%ray)
      s%start = s%ray%at
      call trace_ray(model, s%code, settings, s%time, .true., s%ray, path)
      do adjustment = 1, 3
         if (s%ray%status /= status_ok) return
         miss = s%receiver - s%ray%at%y(:, position)
         associate (velocity => s%ray%at%rate(:, position))
            lead = dot_product(miss, velocity)/sum(velocity**2)
            if (abs(lead)*length(velocity) < 1.0e-3_wp*settings%scale) return
         end associate
         call advance(model, settings, max(s%ray%at%time + lead, s%ray%at%time/2), .false., s%ray, side, path)
      end do
   end subroutine shoot_at

   !> Refines a shot's direction and time. Where a step fails, or misses by more than the last,
   !> it falls back toward the last good direction.
   pure subroutine aim_at(model, settings, fallback, first_step, reach, s, status, n_trials)
      type(earth), intent(in) :: model
      type(ray_settings), intent(in) :: settings
      real(wp), intent(in) :: fallback(3) !< a direction that is known to follow the code
      real(wp), intent(in) :: first_step(2) !< the angles from there to the first trial
      real(wp), intent(in) :: reach !< the angle that the answer should be within
      type(two_point_ray), intent(inout) :: s
      integer, intent(out) :: status
      integer, intent(inout) :: n_trials
      type(two_point_ray) :: best
      real(wp) :: good(3), step(2), change(3), miss(3), least_miss, distance, section, turn, behind
      logical :: is_better, is_exhausted
      integer :: trial, failures

      distance = max(length(s%receiver - s%source), 1.0e-3_wp*settings%scale)
      good = fallback
      step = first_step
      s%direction = turned(good, s%transverse, step)
      least_miss = huge(1.0_wp)
      failures = 0
      is_exhausted = .false.
      do trial = 1, max_trials
         n_trials = n_trials + 1
         call shoot_at(model, settings, s)
         is_better = s%ray%status == status_ok
         if (is_better) then
            miss = s%receiver - s%ray%at%y(:, position)
            call close_miss(s%ray%at, s%receiver, change, section)
            ! Near a cusp, a step across the caustic would lead to the other branch of the pair.
            is_better = length(miss) < least_miss .and. (section*s%parity >= 0 .or. length(miss) < hit*distance)
         end if
         if (.not. is_better) then
            failures = failures + 1
            if (failures > max_failures .or. least_miss < 1.0e-2_wp*near_hit*distance) exit
            step = merge(0.45_wp, 0.2_wp, failures == 1)*step
            s%direction = turned(good, s%transverse, step)
            if (least_miss < huge(1.0_wp)) s%time = best%ray%at%time
            cycle
         end if

         turn = length([change(1:2), 0.0_wp])
         ! Creeping up on the edge of a shadow gains less and less.
         if (length(miss) < 0.9_wp*least_miss) failures = 0
         if (length(miss) > 0.98_wp*least_miss) failures = failures + 2
         least_miss = length(miss)
         good = s%direction
         s%time = s%ray%at%time
         best = s
         is_exhausted = turn < least_turn .and. least_miss < close*distance &
                        .and. abs(dot_product(miss, unit(s%ray%at%rate(:, position)))) < 0.1_wp*least_miss
         if ((is_exhausted .and. turn < epsilon(turn)) .or. (least_miss < hit*distance .and. turn < 1.0e-6_wp)) exit
         if (failures > max_failures .or. length(s%direction - fallback) > 3*reach) exit
         change = change*min(reach/max(turn, 1.0e-300_wp), 1.0_wp)
         step = change(1:2)
         s%direction = turned(good, s%transverse, step)
         s%time = max(s%time + change(3), s%time/2)
      end do

      status = status_shadow
      if (least_miss < 0.1_wp*close*distance) status = status_no_convergence
      if (least_miss >= near_hit*distance .and. .not. is_exhausted) return
      s = best
      ! It must have stayed in its last layer, and not have been run back past where it entered.
      behind = (s%ray%entered - s%time)*length(s%ray%at%rate(:, position))
      status = merge(status_ok, status_shadow, max(s%ray%overshoot, behind) <= 2*least_miss + hit*distance)
   end subroutine aim_at

end module pyanray_aiming
