!> From a query to its answer: the checks, and the waves that make up the phase.
module pyanray_phases
   use pyanray_kinds, only: wp
   use pyanray_codes, only: wave_s1_onset
   use pyanray_api_codes, only: pyanray_arrivals_all, pyanray_sv, pyanray_sh, pyanray_s1, pyanray_s2, pyanray_s, &
                                pyanray_engine_layered
   use pyanray_answers, only: answer
   use pyanray_derivatives, only: derivative_plan, plan_derivatives, drop_upper_half_space
   use pyanray_engines, only: trace_wave
   use pyanray_errors, only: error_report, failed
   use pyanray_layers, only: layer
   use pyanray_missing_heads, only: note_head_waves
   use pyanray_parallel, only: built_model
   use pyanray_queries, only: query, check_query, check_points, choose_engine
   use pyanray_shear, only: merge_shear
   use pyanray_translation, only: kernel_model
   implicit none
   private
   public :: trace_phase, trace_waves

contains

   subroutine trace_phase(layers, built, asked, sources, receivers, found, error)
      type(layer), intent(in) :: layers(:) !< checked
      type(built_model), intent(in), target :: built !< from them
      type(query), intent(inout) :: asked !< its engine is chosen here
      real(wp), intent(in), contiguous :: sources(:, :) !< (xyz, point)
      real(wp), intent(in), contiguous :: receivers(:, :) !< (xyz, point)
      type(answer), allocatable, intent(out) :: found !< allocated unless there is an error
      type(error_report), intent(out) :: error !< the first
      type(kernel_model), pointer :: model
      type(derivative_plan) :: plan

      call prepare(layers, built, asked, sources, receivers, model, plan, error)
      if (failed(error)) return
      call trace_waves(model, asked, plan, sources, receivers, found, error)
      if (.not. failed(error)) call note_head_waves(model, asked, sources, receivers, found, error)
      if (failed(error) .and. allocated(found)) deallocate (found)
   end subroutine trace_phase

   subroutine trace_waves(model, asked, plan, sources, receivers, found, error)
      type(kernel_model), intent(in) :: model !< in the form that the engine takes
      type(query), intent(in) :: asked !< checked, with its engine chosen
      type(derivative_plan), intent(in) :: plan !< of the derivatives that are asked for
      real(wp), intent(in), contiguous :: sources(:, :) !< (xyz, point)
      real(wp), intent(in), contiguous :: receivers(:, :) !< (xyz, point)
      type(answer), allocatable, intent(out) :: found !< of no use after an error
      type(error_report), intent(inout) :: error !< a lack of memory
      type(answer), allocatable :: by_speed, by_polarisation

      if (model%has_axes .and. any(asked%phase == [pyanray_s, pyanray_s1, pyanray_s2])) then
         call trace_both(pyanray_sh, pyanray_sv, found)
      else if (asked%phase == pyanray_s) then
         ! Across an interface a ray may keep its polarisation, or its speed's rank.
         call trace_both(pyanray_sh, pyanray_sv, by_polarisation)
         if (failed(error)) return
         if (asked%arrivals == pyanray_arrivals_all) then
            call trace_both(pyanray_s1, pyanray_s2, by_speed)
            if (.not. failed(error)) call merge_shear(asked, by_speed, by_polarisation, .true., found, error)
         else
            call trace_wave(model, asked, wave_s1_onset, plan, sources, receivers, by_speed, error)
            if (.not. failed(error)) call merge_shear(asked, by_polarisation, by_speed, .false., found, error)
         end if
      else
         call trace_wave(model, asked, asked%phase, plan, sources, receivers, found, error)
      end if

   contains

      subroutine trace_both(wave, other_wave, merged)
         integer, intent(in) :: wave !< that wins a tie
         integer, intent(in) :: other_wave !< its partner
         type(answer), allocatable, intent(out) :: merged !< the phase's arrivals among theirs
         type(answer), allocatable :: one, other

         call trace_wave(model, asked, wave, plan, sources, receivers, one, error)
         if (.not. failed(error)) call trace_wave(model, asked, other_wave, plan, sources, receivers, other, error)
         if (.not. failed(error)) call merge_shear(asked, one, other, .false., merged, error)
      end subroutine trace_both

   end subroutine trace_waves

   !> Checks the arguments, plans the derivatives and chooses the engine.
   !> Traps are masked here and not around the tracing, or new threads would inherit the mask.
   subroutine prepare(layers, built, asked, sources, receivers, model, plan, error)
      use, intrinsic :: ieee_exceptions, only: ieee_status_type, ieee_get_status, ieee_set_status, &
                                               ieee_set_halting_mode, ieee_all
      type(layer), intent(in) :: layers(:) !< checked
      type(built_model), intent(in), target :: built !< from them
      type(query), intent(inout) :: asked !< its engine is chosen here
      real(wp), intent(in) :: sources(:, :) !< (xyz, point)
      real(wp), intent(in) :: receivers(:, :) !< (xyz, point)
      type(kernel_model), pointer, intent(out) :: model !< in the form that the engine takes
      type(derivative_plan), intent(out) :: plan !< of no use after an error
      type(error_report), intent(inout) :: error !< so far
      type(ieee_status_type) :: callers_state

      call ieee_get_status(callers_state)
      call ieee_set_halting_mode(ieee_all, .false.)
      model => built%given
      call check_query(model, asked, error)
      call check_points("source", sources, error)
      call check_points("receiver", receivers, error)
      if (.not. failed(error)) call plan_derivatives(layers, model%dip, asked%derivatives, plan, error)
      if (allocated(built%flat)) model => built%flat
      call choose_engine(model, plan%keeps_vti, asked, error)
      if (asked%engine /= pyanray_engine_layered) then
         model => built%given
      else if (.not. failed(error)) then
         if (allocated(built%flat)) call plan_derivatives(built%flat_layers, model%dip, asked%derivatives, plan, error)
         if (.not. (asked%is_azimuthal .or. failed(error))) call drop_upper_half_space(plan)
      end if
      call ieee_set_status(callers_state)
   end subroutine prepare

end module pyanray_phases
