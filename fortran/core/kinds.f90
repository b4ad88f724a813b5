!> The working precision and the width of a vector block.
module pyanray_kinds
   use, intrinsic :: iso_c_binding, only: c_double
   implicit none
   private

   integer, parameter, public :: wp = c_double

   !> Rays advance in blocks of this many. The width is fixed and spare lanes are padded, so a
   !> ray meets the same instructions, and gives the same bits, whatever its neighbours are.
   integer, parameter, public :: lanes = 8

   real(wp), parameter, public :: pi = 4*atan(1.0_wp)
end module pyanray_kinds
