!> The working precision and the width of a vector block.
module pyanray_kinds
   use, intrinsic :: iso_c_binding, only: c_double, c_int64_t
   implicit none
   private
   public :: any_lane, least_lane

   integer, parameter, public :: wp = c_double

   !> Rays advance in blocks of this many. The width is fixed and spare lanes are padded, so a
   !> ray meets the same instructions, and gives the same bits, whatever its neighbours are.
   integer, parameter, public :: lanes = 8

   real(wp), parameter, public :: pi = 4*atan(1.0_wp)

   !> By its bits, since ieee_arithmetic makes every caller save the floating-point state.
   real(wp), parameter, public :: not_a_number = transfer(ishft(4095_c_int64_t, 51), 1.0_wp)

contains

   !> Whether any lane is positive. Masks are held as reals, which blend without conversion,
   !> and this vectorises where any() and maxval() do not.
   pure logical function any_lane(mask)
      real(wp), intent(in) :: mask(lanes)

      any_lane = count(mask > 0) > 0
   end function any_lane

   !> minval() for values that hold no NaN, whose handling keeps that from being vectorised.
   pure real(wp) function least_lane(values) result(least)
      real(wp), intent(in) :: values(lanes)
      real(wp) :: half(lanes/2)
      integer :: lane

      half = min(values(:lanes/2), values(lanes/2 + 1:))
      least = half(1)
      do lane = 2, lanes/2
         least = min(least, half(lane))
      end do
   end function least_lane

end module pyanray_kinds
