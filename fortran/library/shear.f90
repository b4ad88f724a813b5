!> S, S1 and S2 from the arrivals of two shear waves, as pyanray/rays/_shear.py has them.
module pyanray_shear
   use, intrinsic :: iso_c_binding, only: c_int8_t, c_int64_t
   use pyanray_kinds, only: wp
   use pyanray_api_codes, only: pyanray_s, pyanray_s2, pyanray_arrivals_all
   use pyanray_api_statuses, only: pyanray_ok
   use pyanray_answers, only: answer, allocate_answer, copy_arrival
   use pyanray_errors, only: error_report, failed
   use pyanray_queries, only: query
   implicit none
   private
   public :: merge_shear

contains

   !> S1 is the wave that arrives first at each receiver, and S2 the other.
   !> S is S1, except that all of its arrivals are those of both waves.
   subroutine merge_shear(asked, one, other, may_repeat, merged, error)
      use, intrinsic :: ieee_exceptions, only: ieee_status_type, ieee_get_status, ieee_set_status, &
                                               ieee_set_halting_mode, ieee_all
      type(query), intent(in) :: asked !< for S, S1 or S2
      type(answer), intent(in) :: one !< the wave that wins a tie
      type(answer), intent(in) :: other !< for the same pairs
      logical, intent(in) :: may_repeat !< whether arrivals of both at one time are the same arrival
      type(answer), allocatable, intent(out) :: merged !< in order of time
      type(error_report), intent(inout) :: error !< so far
      type(ieee_status_type) :: callers_state
      integer(c_int64_t) :: pair
      integer :: room, rank
      logical :: wants_both

      wants_both = asked%phase == pyanray_s .and. asked%arrivals == pyanray_arrivals_all
      room = max(maxval(one%count), maxval(other%count), 1)
      if (wants_both) room = max(maxval(one%count + other%count), 1)
      call allocate_answer(asked, size(one%count, kind=c_int64_t), room, max(size(one%path, 2), size(other%path, 2)), &
                           merged, error)
      if (failed(error)) return

      call ieee_get_status(callers_state)
      call ieee_set_halting_mode(ieee_all, .false.)
      merged%count = 0
      do pair = 1, size(one%count, kind=c_int64_t)
         if (wants_both) then
            call interleave(one, other, pair, may_repeat, merged)
         else if (overtakes(other, one, pair) .neqv. asked%phase == pyanray_s2) then
            do rank = 1, other%count(pair)
               call copy_arrival(other, rank, pair, merged)
            end do
         else
            do rank = 1, one%count(pair)
               call copy_arrival(one, rank, pair, merged)
            end do
         end if
      end do
      merged%status(:) = merge(int(pyanray_ok, c_int8_t), max(one%status, other%status), merged%count > 0)
      call ieee_set_status(callers_state)
   end subroutine merge_shear

   !> Whether a wave arrives before another by more than rounding, or the other never does.
   pure logical function overtakes(wave, rival, pair)
      type(answer), intent(in) :: wave !< that may be first
      type(answer), intent(in) :: rival !< that wins a tie
      integer(c_int64_t), intent(in) :: pair !< from 1

      overtakes = rival%count(pair) == 0
      if (overtakes .or. wave%count(pair) == 0) return
      overtakes = rival%time(1, pair) - wave%time(1, pair) > 1.0e-12_wp*wave%time(1, pair)
   end function overtakes

   pure subroutine interleave(one, other, pair, may_repeat, merged)
      type(answer), intent(in) :: one !< goes first in a tie
      type(answer), intent(in) :: other !< for the same pairs
      integer(c_int64_t), intent(in) :: pair !< from 1
      logical, intent(in) :: may_repeat !< whether to drop the other's arrivals at times that the one has
      type(answer), intent(inout) :: merged !< takes the arrivals of both
      integer :: taken, i, j

      taken = 0
      associate (times => one%time(:one%count(pair), pair))
         do j = 1, other%count(pair)
            associate (time => other%time(j, pair))
               if (may_repeat .and. any(abs(time - times) < 1.0e-9_wp*time)) cycle
               do i = taken + 1, count(times <= time)
                  call copy_arrival(one, i, pair, merged)
               end do
               taken = max(taken, count(times <= time))
               call copy_arrival(other, j, pair, merged)
            end associate
         end do
         do i = taken + 1, size(times)
            call copy_arrival(one, i, pair, merged)
         end do
      end associate
   end subroutine interleave

end module pyanray_shear
