!> What a caller asks of either engine, and the arrays that the answer goes into.
module pyanray_tables
   use, intrinsic :: iso_c_binding, only: c_int8_t, c_int32_t, c_int64_t
   use pyanray_interrupts, only: interrupt
   use pyanray_kinds, only: wp, not_a_number
   use pyanray_codes, only: kind_none
   implicit none
   private
   public :: write_blank

   type, public :: ray_request
      integer :: wave, selection
      real(wp), pointer, contiguous :: sources(:, :) => null(), receivers(:, :) => null() !< (xyz, point)
      !> (source or receiver, pair), counted from 0. If not associated: each source with every
      !> receiver, the receiver changing fastest.
      integer(c_int32_t), pointer, contiguous :: pairs(:, :) => null()
      !> (parameter, top or bottom, layer): the column, counted from 1, that each derivative is
      !> added to, or 0. Needed only with derivatives.
      integer(c_int32_t), pointer, contiguous :: columns(:, :, :) => null()
      !> For derivatives by other parameters: (sensitivity, top or bottom, zone, column), each from 1.
      !> The sensitivity times its link's weight is added to the column. Not for the VTI engine.
      integer(c_int32_t), pointer, contiguous :: links(:, :) => null()
      real(wp), pointer, contiguous :: weights(:) => null()
      type(interrupt) :: halt
   end type ray_request

   !> The last two indices are (arrival, pair); unused room holds NaN.
   type, public :: ray_tables
      integer(c_int8_t), pointer, contiguous :: status(:) => null()
      integer(c_int32_t), pointer, contiguous :: count(:) => null() !< may exceed the room
      integer(c_int32_t), pointer, contiguous :: trials(:) => null() !< shooting only: rays after the fan
      real(wp), pointer, contiguous :: time(:, :) => null()
      integer(c_int8_t), pointer, contiguous :: kind(:, :) => null()
      ! Those below are filled only if associated.
      !> (xyz, vector): slowness at source and receiver, then polarisation at each
      real(wp), pointer, contiguous :: vectors(:, :, :, :) => null()
      !> Shooting only: spreading, KMAH index, and each component's real and imaginary amplitude
      real(wp), pointer, contiguous :: dynamics(:, :, :) => null()
      real(wp), pointer, contiguous :: derivatives(:, :, :) => null() !< (column)
      real(wp), pointer, contiguous :: path(:, :, :, :) => null() !< (xyz, point)
      integer(c_int32_t), pointer, contiguous :: path_count(:, :) => null() !< may exceed the room
   end type ray_tables

contains

   subroutine write_blank(out, rank, pair)
      type(ray_tables), intent(in) :: out
      integer, intent(in) :: rank
      integer(c_int64_t), intent(in) :: pair

      out%time(rank, pair) = not_a_number
      out%kind(rank, pair) = kind_none
      if (associated(out%vectors)) out%vectors(:, :, rank, pair) = not_a_number
      if (associated(out%dynamics)) out%dynamics(:, rank, pair) = not_a_number
      if (associated(out%derivatives)) out%derivatives(:, rank, pair) = not_a_number
      if (associated(out%path)) out%path_count(rank, pair) = 0
   end subroutine write_blank

end module pyanray_tables
