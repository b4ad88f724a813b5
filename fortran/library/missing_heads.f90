!> The head waves that the shooting engine lacks, as pyanray/rays/_head_waves.py has them.
module pyanray_missing_heads
   use pyanray_kinds, only: wp
   use pyanray_codes, only: select_first
   use pyanray_api_codes, only: pyanray_s, pyanray_s1, pyanray_coded, pyanray_arrivals_direct, pyanray_engine_shooting
   use pyanray_answers, only: answer
   use pyanray_beds, only: frame_of_beds
   use pyanray_errors, only: error_report, require_memory
   use pyanray_head_waves, only: find_head_wave_leads
   use pyanray_queries, only: query
   use pyanray_tables, only: ray_request
   use pyanray_translation, only: kernel_model
   implicit none
   private
   public :: note_head_waves

contains

   subroutine note_head_waves(model, asked, sources, receivers, found, error)
      use, intrinsic :: ieee_exceptions, only: ieee_status_type, ieee_get_status, ieee_set_status, &
                                               ieee_set_halting_mode, ieee_all
      type(kernel_model), intent(in) :: model !< that was traced in
      type(query), intent(in) :: asked !< with its engine chosen
      real(wp), intent(in), contiguous, target :: sources(:, :) !< (xyz, point)
      real(wp), intent(in), contiguous, target :: receivers(:, :) !< (xyz, point)
      type(answer), intent(inout) :: found !< gets its leads, if any head wave can be missing
      type(error_report), intent(inout) :: error !< a lack of memory
      type(ieee_status_type) :: callers_state
      type(ray_request) :: request
      integer :: stat

      if (asked%engine /= pyanray_engine_shooting) return
      if (asked%arrivals == pyanray_arrivals_direct .or. asked%phase == pyanray_coded) return
      allocate (found%head_wave_lead(size(found%count)), stat=stat)
      call require_memory(error, stat)
      if (stat /= 0) return
      request%wave = merge(pyanray_s1, asked%phase, asked%phase == pyanray_s)
      request%selection = select_first
      request%sources => sources
      request%receivers => receivers
      call ieee_get_status(callers_state)
      call ieee_set_halting_mode(ieee_all, .false.)
      ! It costs little beside the rays, and other threads might trap what this one has masked.
      call find_head_wave_leads(model%solid, frame_of_beds(model%dip%values), request, found%status, found%time(1, :), &
                                1, found%head_wave_lead)
      call ieee_set_status(callers_state)
   end subroutine note_head_waves

end module pyanray_missing_heads
