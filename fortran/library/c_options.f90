!> The C functions that stand for the optional arguments of pyanray_trace. pyanray.h documents them.
module pyanray_c_options
   use, intrinsic :: iso_c_binding, only: c_ptr, c_int, c_f_pointer
   use pyanray_api_codes, only: pyanray_option_arrivals, pyanray_option_engine, pyanray_option_paths, &
                                pyanray_option_amplitudes, pyanray_option_vectors, pyanray_option_threads
   use pyanray_api_statuses, only: pyanray_ok, pyanray_unknown_code
   use pyanray_handles, only: box, options_tag, new_box, free_box, open_box, require_arrays
   implicit none
   private
   public :: c_new_options, c_free_options, c_set_option, c_set_wave_code, c_set_derivatives

contains

   integer(c_int) function c_new_options(options) bind(C, name="pyanray_new_options")
      type(c_ptr), value, intent(in) :: options !< the address of a handle

      c_new_options = new_box(options, options_tag)
   end function c_new_options

   integer(c_int) function c_free_options(options) bind(C, name="pyanray_free_options")
      type(c_ptr), value, intent(in) :: options !< the address of a handle

      c_free_options = free_box(options, options_tag)
   end function c_free_options

   integer(c_int) function c_set_option(options, option, value) result(status) bind(C, name="pyanray_set_option")
      type(c_ptr), value, intent(in) :: options !< handle
      integer(c_int), value, intent(in) :: option !< its code
      integer(c_int), value, intent(in) :: value !< a code, a number, or 0 for no
      type(box), pointer :: it

      call open_box(options, options_tag, it, status)
      if (status /= pyanray_ok) return
      select case (option)
      case (pyanray_option_arrivals)
         it%options%arrivals = value
      case (pyanray_option_engine)
         it%options%engine = value
      case (pyanray_option_paths)
         it%options%paths = value /= 0
      case (pyanray_option_amplitudes)
         it%options%amplitudes = value /= 0
      case (pyanray_option_vectors)
         it%options%vectors = value /= 0
      case (pyanray_option_threads)
         it%options%threads = value
      case default
         it%refusal = pyanray_unknown_code
      end select
      status = it%refusal
   end function c_set_option

   integer(c_int) function c_set_wave_code(options, n, segments) result(status) bind(C, name="pyanray_set_wave_code")
      type(c_ptr), value, intent(in) :: options !< handle
      integer(c_int), value, intent(in) :: n !< segments, or 0 for no code
      type(c_ptr), value, intent(in) :: segments !< a layer and a wave for each
      type(box), pointer :: it
      integer(c_int), pointer :: list(:, :)

      call open_box(options, options_tag, it, status)
      if (status == pyanray_ok) call require_arrays(it, [segments], [n], status)
      if (status /= pyanray_ok) return
      call c_f_pointer(segments, list, [2, n])
      it%options%wave_code = list
   end function c_set_wave_code

   integer(c_int) function c_set_derivatives(options, n, parameters) result(status) &
      bind(C, name="pyanray_set_derivatives")
      type(c_ptr), value, intent(in) :: options !< handle
      integer(c_int), value, intent(in) :: n !< derivatives, or 0 for none
      type(c_ptr), value, intent(in) :: parameters !< a layer and a parameter's code for each
      type(box), pointer :: it
      integer(c_int), pointer :: list(:, :)

      call open_box(options, options_tag, it, status)
      if (status == pyanray_ok) call require_arrays(it, [parameters], [n], status)
      if (status /= pyanray_ok) return
      call c_f_pointer(parameters, list, [2, n])
      it%options%derivatives = list
   end function c_set_derivatives

end module pyanray_c_options
