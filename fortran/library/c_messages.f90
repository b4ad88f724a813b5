!> The C functions that put a message in the caller's buffer. pyanray.h documents them.
module pyanray_c_messages
   use, intrinsic :: iso_c_binding, only: c_ptr, c_int, c_size_t, c_char, c_null_char, c_associated, c_f_pointer
   use pyanray_api_statuses, only: pyanray_ok, pyanray_message_length, pyanray_status_message
   use pyanray_handles, only: box, model_tag, result_tag, open_box
   implicit none
   private
   public :: c_status_message, c_model_message, c_result_message, model_message, result_message

contains

   type(c_ptr) function c_status_message(status, buffer, room) bind(C, name="pyanray_status_message")
      integer(c_int), value, intent(in) :: status !< of a call or of a ray
      type(c_ptr), value, intent(in) :: buffer !< to fill, and return
      integer(c_size_t), value, intent(in) :: room !< its size

      c_status_message = filled(buffer, room, pyanray_status_message(status))
   end function c_status_message

   type(c_ptr) function c_model_message(model, buffer, room) bind(C, name="pyanray_model_message")
      type(c_ptr), value, intent(in) :: model !< handle
      type(c_ptr), value, intent(in) :: buffer !< to fill, and return
      integer(c_size_t), value, intent(in) :: room !< its size

      c_model_message = filled(buffer, room, model_message(model))
   end function c_model_message

   type(c_ptr) function c_result_message(rays, buffer, room) bind(C, name="pyanray_result_message")
      type(c_ptr), value, intent(in) :: rays !< handle
      type(c_ptr), value, intent(in) :: buffer !< to fill, and return
      integer(c_size_t), value, intent(in) :: room !< its size

      c_result_message = filled(buffer, room, result_message(rays))
   end function c_result_message

   function model_message(model) result(text)
      type(c_ptr), intent(in) :: model !< handle
      character(len=pyanray_message_length) :: text
      type(box), pointer :: it
      integer :: status

      call open_box(model, model_tag, it, status)
      if (status == pyanray_ok) status = it%refusal
      text = pyanray_status_message(status)
      if (status == pyanray_ok) text = it%model%message()
   end function model_message

   function result_message(rays) result(text)
      type(c_ptr), intent(in) :: rays !< handle
      character(len=pyanray_message_length) :: text
      type(box), pointer :: it
      integer :: status

      call open_box(rays, result_tag, it, status)
      if (status == pyanray_ok) status = it%refusal
      text = pyanray_status_message(status)
      if (status == pyanray_ok) text = it%rays%message()
   end function result_message

   type(c_ptr) function filled(buffer, room, text)
      type(c_ptr), intent(in) :: buffer !< takes as much as fits, and a null
      integer(c_size_t), intent(in) :: room !< its size
      character(len=*), intent(in) :: text !< padded with blanks
      character(kind=c_char), pointer :: letters(:)
      integer :: n

      filled = buffer
      if (room < 1 .or. .not. c_associated(buffer)) return
      n = int(min(len_trim(text, c_size_t), room - 1))
      call c_f_pointer(buffer, letters, [n + 1])
      letters(:n) = transfer(text, c_null_char, n)
      letters(n + 1) = c_null_char
   end function filled

end module pyanray_c_messages
