!> The bind(C) entry point of shooting/head_waves.f90, which pyanray/rays/_head_waves.py calls.
module pyanray_head_wave_bindings
   use, intrinsic :: iso_c_binding, only: c_double, c_int, c_int8_t, c_int32_t, c_int64_t
   use pyanray_beds, only: frame_of_beds
   use pyanray_bindings, only: ctrl_c
   use pyanray_build, only: traps
   use pyanray_codes, only: select_first
   use pyanray_head_waves, only: find_head_wave_leads
   use pyanray_media, only: earth
   use pyanray_packing, only: unpack_model
   use pyanray_tables, only: ray_request
   implicit none
   private
   public :: pyanray_head_wave_leads

contains

   !> The model and the pairs are as for pyanray_trace, which gave the statuses and first times.
   subroutine pyanray_head_wave_leads(n_integers, integers, n_reals, reals, dip, wave, n_threads, n_sources, sources, &
                                      n_receivers, receivers, n_pairs, listed, pairs, status, time, lead) bind(C)
      use, intrinsic :: ieee_exceptions, only: ieee_set_halting_mode, ieee_usual
      integer(c_int), value, intent(in) :: n_integers, n_reals, wave, n_threads, n_sources, n_receivers, listed
      integer(c_int64_t), value, intent(in) :: n_pairs
      integer(c_int32_t), intent(in) :: integers(n_integers)
      real(c_double), intent(in) :: reals(n_reals), dip(4), time(n_pairs)
      real(c_double), intent(in), target :: sources(3, n_sources), receivers(3, n_receivers)
      integer(c_int32_t), intent(in), target :: pairs(2, n_pairs*listed)
      integer(c_int8_t), intent(in) :: status(n_pairs)
      real(c_double), intent(out) :: lead(n_pairs)
      type(ray_request) :: request
      type(earth) :: model

      if (traps) call ieee_set_halting_mode(ieee_usual, .true.) ! until this returns
      request = ray_request(wave, select_first, sources=sources, receivers=receivers, halt=ctrl_c())
      if (listed /= 0) request%pairs => pairs
      call unpack_model(integers, reals, model)
      call find_head_wave_leads(model, frame_of_beds(dip), request, status, time, n_threads, lead)
   end subroutine pyanray_head_wave_leads

end module pyanray_head_wave_bindings
