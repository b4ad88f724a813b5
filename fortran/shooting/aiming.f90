!> Newton's method on the take-off direction, with the paraxial rays as its Jacobian.
module pyanray_aiming
   use pyanray_kinds, only: wp
   use pyanray_codes, only: status_ok, status_shadow, status_no_convergence
   use pyanray_equations, only: ray_point, close_miss, position
   use pyanray_media, only: earth
   use pyanray_rays, only: ray, ray_code, ray_settings, track, launch, turned
   use pyanray_tracer, only: trace_ray, advance
   use pyanray_vectors, only: length, unit
   implicit none
   private
   public :: aim_at, shoot_at

   !> A two-point problem on one branch, and its best ray so far.
   type, public :: shot
      real(wp) :: source(3), receiver(3), transverse(3)
      type(ray_code) :: plan !< with every layer named
      real(wp) :: direction(3), time
      real(wp) :: parity !< the sign of the ray tube's section
      type(ray_point) :: start
      type(ray) :: end
   end type shot

   ! Misses, over the distance. The last paraxial correction leaves about their squares.
   real(wp), parameter :: hit = 2.0e-8_wp
   real(wp), parameter :: near_hit = 1.0e-5_wp !< will do where rounding allows no better
   real(wp), parameter :: close = 1.0e-2_wp !< will do for a ray so near grazing that ...
   real(wp), parameter :: least_turn = 1.0e-13_wp !< ... its direction has no more digits

   integer, parameter :: max_trials = 60
   integer, parameter :: max_setbacks = 5 !< in a row

contains

   !> One trial ray, to its nearest approach.
   pure subroutine shoot_at(model, settings, s, path)
      type(earth), intent(in) :: model
      type(ray_settings), intent(in) :: settings
      type(shot), intent(inout) :: s
      type(track), intent(inout), optional :: path
      real(wp) :: miss(3), lead
      integer :: adjustment, side

      call launch(model, s%source, s%plan%layers(1), s%direction, s%transverse, s%plan%waves(1), settings, s%end)
      s%start = s%end%at
      call trace_ray(model, s%plan, settings, s%time, .true., s%end, path)
      do adjustment = 1, 3
         if (s%end%status /= status_ok) return
         miss = s%receiver - s%end%at%y(:, position)
         associate (velocity => s%end%at%rate(:, position))
            lead = dot_product(miss, velocity)/sum(velocity**2)
            if (abs(lead)*length(velocity) < 1.0e-3_wp*settings%scale) return
         end associate
         call advance(model, settings, max(s%end%at%time + lead, s%end%at%time/2), .false., s%end, side, path)
      end do
   end subroutine shoot_at

   !> Refines a shot's direction and time. Where a step fails, or misses by more than the last,
   !> it falls back toward the last good direction.
   pure subroutine aim_at(model, settings, fallback, first_step, reach, s, status, n_trials)
      type(earth), intent(in) :: model
      type(ray_settings), intent(in) :: settings
      real(wp), intent(in) :: fallback(3) !< a direction that is known to follow the plan
      real(wp), intent(in) :: first_step(2) !< the angles from there to the first trial
      real(wp), intent(in) :: reach !< the angle that the answer should be within
      type(shot), intent(inout) :: s
      integer, intent(out) :: status
      integer, intent(inout) :: n_trials
      type(shot) :: best
      real(wp) :: good(3), step(2), change(3), miss(3), least_miss, distance, section, turn, behind
      logical :: is_better, is_exhausted
      integer :: trial, setbacks

      distance = max(length(s%receiver - s%source), 1.0e-3_wp*settings%scale)
      good = fallback
      step = first_step
      s%direction = turned(good, s%transverse, step)
      least_miss = huge(1.0_wp)
      setbacks = 0
      is_exhausted = .false.
      do trial = 1, max_trials
         n_trials = n_trials + 1
         call shoot_at(model, settings, s)
         is_better = s%end%status == status_ok
         if (is_better) then
            miss = s%receiver - s%end%at%y(:, position)
            call close_miss(s%end%at, s%receiver, change, section)
            ! Near a cusp, a step across the caustic would lead to the other branch of the pair.
            is_better = length(miss) < least_miss .and. (section*s%parity >= 0 .or. length(miss) < hit*distance)
         end if
         if (.not. is_better) then
            setbacks = setbacks + 1
            if (setbacks > max_setbacks .or. least_miss < 1.0e-2_wp*near_hit*distance) exit
            step = merge(0.45_wp, 0.2_wp, setbacks == 1)*step
            s%direction = turned(good, s%transverse, step)
            if (least_miss < huge(1.0_wp)) s%time = best%end%at%time
            cycle
         end if

         turn = length([change(1:2), 0.0_wp])
         ! Creeping up on the edge of a shadow gains less and less.
         if (length(miss) < 0.9_wp*least_miss) setbacks = 0
         if (length(miss) > 0.98_wp*least_miss) setbacks = setbacks + 2
         least_miss = length(miss)
         good = s%direction
         s%time = s%end%at%time
         best = s
         is_exhausted = turn < least_turn .and. least_miss < close*distance &
                        .and. abs(dot_product(miss, unit(s%end%at%rate(:, position)))) < 0.1_wp*least_miss
         if ((is_exhausted .and. turn < epsilon(turn)) .or. (least_miss < hit*distance .and. turn < 1.0e-6_wp)) exit
         if (setbacks > max_setbacks .or. length(s%direction - fallback) > 3*reach) exit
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
      behind = (s%end%entered - s%time)*length(s%end%at%rate(:, position))
      status = merge(status_ok, status_shadow, max(s%end%trespass, behind) <= 2*least_miss + hit*distance)
   end subroutine aim_at

end module pyanray_aiming
