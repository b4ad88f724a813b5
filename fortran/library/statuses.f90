!> Every status that the library returns. The numbers are kept for good.
module pyanray_api_statuses
   implicit none
   private
   public :: pyanray_status_message

   integer, parameter, public :: pyanray_message_length = 200

   ! Of a ray. They are the kernel's own numbers.
   integer, parameter, public :: pyanray_ok = 0
   integer, parameter, public :: pyanray_shadow = 1
   integer, parameter, public :: pyanray_fluid = 2
   integer, parameter, public :: pyanray_bad_point = 3
   integer, parameter, public :: pyanray_left_model = 4
   integer, parameter, public :: pyanray_off_code = 5
   integer, parameter, public :: pyanray_critical = 6
   integer, parameter, public :: pyanray_singular = 7
   integer, parameter, public :: pyanray_out_of_range = 8
   integer, parameter, public :: pyanray_no_convergence = 9

   ! Of a call.
   integer, parameter, public :: pyanray_bad_handle = 51
   integer, parameter, public :: pyanray_null_pointer = 52
   integer, parameter, public :: pyanray_bad_size = 53
   integer, parameter, public :: pyanray_bad_index = 54
   integer, parameter, public :: pyanray_unknown_code = 55
   integer, parameter, public :: pyanray_bad_number = 56
   integer, parameter, public :: pyanray_bad_units = 57
   integer, parameter, public :: pyanray_unstable = 58
   integer, parameter, public :: pyanray_bad_geometry = 59
   integer, parameter, public :: pyanray_bad_parameter = 60
   integer, parameter, public :: pyanray_bad_wave_code = 61
   integer, parameter, public :: pyanray_not_built = 62
   integer, parameter, public :: pyanray_not_traced = 63
   integer, parameter, public :: pyanray_unsupported = 64
   integer, parameter, public :: pyanray_no_memory = 65

contains

   !> What a status means. Its length is fixed, as gfortran's deferred lengths are not thread-safe.
   pure function pyanray_status_message(status) result(text)
      integer, intent(in) :: status !< of a call or of a ray
      character(len=pyanray_message_length) :: text

      select case (status)
      case (pyanray_ok)
         text = "ok"
      case (pyanray_shadow)
         text = "no ray of the selected kinds reaches the receiver"
      case (pyanray_fluid)
         text = "a shear wave would have to cross a fluid"
      case (pyanray_bad_point)
         text = "a point is not a finite position in metres"
      case (pyanray_left_model)
         text = "a point is above the free surface"
      case (pyanray_off_code)
         text = "a point is not in the wave code's first or last layer"
      case (pyanray_critical)
         text = "the wave is evanescent beyond an interface"
      case (pyanray_singular)
         text = "rays stop at a singularity"
      case (pyanray_out_of_range)
         text = "the ray goes too far, or has too many segments"
      case (pyanray_no_convergence)
         text = "rays come close to the receiver, but none hits it"
      case (pyanray_bad_handle)
         text = "a handle is null, freed or of another kind"
      case (pyanray_null_pointer)
         text = "a pointer is null"
      case (pyanray_bad_size)
         text = "an array has the wrong size or shape"
      case (pyanray_bad_index)
         text = "there is no such layer, source, receiver or arrival"
      case (pyanray_unknown_code)
         text = "a code is unknown, or of another kind"
      case (pyanray_bad_number)
         text = "a number is not finite, or is outside its range"
      case (pyanray_bad_units)
         text = "a value is evidently not in SI units"
      case (pyanray_unstable)
         text = "the medium cannot exist"
      case (pyanray_bad_geometry)
         text = "tops or nodes are out of order, or interfaces cross"
      case (pyanray_bad_parameter)
         text = "the layer has no such parameter, or it is named twice"
      case (pyanray_bad_wave_code)
         text = "the wave code is missing, not wanted, or no path through the layers"
      case (pyanray_not_built)
         text = "the model has not been built since it was last changed"
      case (pyanray_not_traced)
         text = "the result does not hold that: tracing failed, or was not asked for it"
      case (pyanray_unsupported)
         text = "that cannot be computed with this engine or in this model"
      case (pyanray_no_memory)
         text = "there is not enough memory"
      case default
         text = "unknown status"
      end select
   end function pyanray_status_message

end module pyanray_api_statuses
