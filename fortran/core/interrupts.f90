!> How a caller asks a long call to give up. What it has written by then is of no use.
module pyanray_interrupts
   use, intrinsic :: iso_c_binding, only: c_int
   implicit none
   private
   public :: is_raised

   abstract interface
      !> Not zero once the call should end. It is asked often, and from every thread.
      pure integer(c_int) function question() bind(C)
         import :: c_int
         implicit none
      end function question
   end interface

   type, public :: interrupt
      procedure(question), pointer, nopass :: ask => null()
   end type interrupt

contains

   pure logical function is_raised(flag)
      type(interrupt), intent(in) :: flag

      is_raised = associated(flag%ask)
      if (is_raised) is_raised = flag%ask() /= 0
   end function is_raised

end module pyanray_interrupts
