!> The library's Fortran interface: `use pyanray`. docs/library.md is its manual.
!>
!> x is east, y north and z depth. Units are SI, angles are in degrees, and reals are real64.
module pyanray
   ! Every code and status is public, so these two lists are not written out again.
   ! allow(use-all)
   use pyanray_api_codes
   ! allow(use-all)
   use pyanray_api_statuses
   use pyanray_api_model, only: pyanray_model
   use pyanray_api_result, only: pyanray_result, pyanray_trace
   implicit none
   public
end module pyanray
