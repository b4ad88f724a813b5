!> The first thing found wrong, as a status and a message. Later errors leave it as it is, so
!> checks can be listed one after another.
module pyanray_errors
   use pyanray_kinds, only: wp
   use pyanray_api_statuses, only: pyanray_ok, pyanray_no_memory, pyanray_message_length
   implicit none
   private
   public :: require, require_memory, failed, name_layer

   type, public :: error_report
      integer :: status = pyanray_ok
      character(len=pyanray_message_length) :: message = "ok"
   end type error_report

contains

   pure logical function failed(error)
      type(error_report), intent(in) :: error !< so far

      failed = error%status /= pyanray_ok
   end function failed

   pure subroutine require(error, holds, status, message, reals, integers)
      type(error_report), intent(inout) :: error !< so far
      logical, intent(in) :: holds !< written so that a NaN makes it false
      integer, intent(in) :: status !< if it does not hold
      character(len=*), intent(in) :: message !< with a {} for each number
      real(wp), intent(in), optional :: reals(:) !< for the message
      integer, intent(in), optional :: integers(:) !< for the message, before any reals
      character(len=32) :: digits
      integer :: i

      if (holds .or. failed(error)) return
      error = error_report(status, message)
      if (present(integers)) then
         do i = 1, size(integers)
            write (digits, "(i0)") integers(i)
            call fill_in(error%message, digits)
         end do
      end if
      if (present(reals)) then
         do i = 1, size(reals)
            write (digits, "(g0.7)") reals(i)
            if (scan(digits, "E") == 0) digits = digits(:verify(digits, "0 ", back=.true.))
            call fill_in(error%message, digits(:verify(digits, ". ", back=.true.)))
         end do
      end if
   end subroutine require

   pure subroutine require_memory(error, stat)
      type(error_report), intent(inout) :: error !< so far
      integer, intent(in) :: stat !< of an allocation

      call require(error, stat == 0, pyanray_no_memory, "there is not enough memory; use fewer points at a time")
   end subroutine require_memory

   !> Names the layer in the message, if there is an error.
   pure subroutine name_layer(error, layer)
      type(error_report), intent(inout) :: error !< found in that layer
      integer, intent(in) :: layer !< from 1
      type(error_report) :: named

      if (.not. failed(error)) return
      call require(named, .false., error%status, "layer {}: "//error%message, integers=[layer])
      error = named
   end subroutine name_layer

   pure subroutine fill_in(message, digits)
      character(len=pyanray_message_length), intent(inout) :: message !< whose first {} is replaced
      character(len=*), intent(in) :: digits !< of a number
      integer :: at

      at = index(message, "{}")
      if (at > 0) message = message(:at - 1)//trim(digits)//message(at + 2:)
   end subroutine fill_in

end module pyanray_errors
