!> What the opaque handles of C and Fortran 77 point to.
module pyanray_handles
   use, intrinsic :: iso_c_binding, only: c_ptr, c_null_ptr, c_int, c_int64_t, c_intptr_t, c_associated, &
                                          c_f_pointer, c_loc
   use pyanray_api_model, only: pyanray_model
   use pyanray_api_result, only: pyanray_result
   use pyanray_api_statuses, only: pyanray_ok, pyanray_bad_handle, pyanray_null_pointer, pyanray_bad_size, &
                                   pyanray_no_memory
   use pyanray_queries, only: query
   implicit none
   private
   public :: new_box, free_box, open_box, require_arrays, pointer_to, integer_of

   ! Fortran 77 has one type for all handles, so a box says which kind it is.
   integer(c_int64_t), parameter, public :: model_tag = 7079616101_c_int64_t
   integer(c_int64_t), parameter, public :: options_tag = 7079616102_c_int64_t
   integer(c_int64_t), parameter, public :: result_tag = 7079616103_c_int64_t

   !> Only the part that its tag names is used.
   type, public :: box
      integer(c_int64_t) :: tag = 0
      integer :: refusal = pyanray_ok !< of a call that never reached the Fortran interface
      type(pyanray_model) :: model
      type(query) :: options
      type(pyanray_result) :: rays
   end type box

contains

   integer function new_box(address, tag) result(status)
      type(c_ptr), intent(in) :: address !< of the caller's handle, which is null after a failure
      integer(c_int64_t), intent(in) :: tag !< its kind
      type(c_ptr), pointer :: handle
      type(box), pointer :: it
      integer :: stat

      status = pyanray_null_pointer
      if (.not. c_associated(address)) return
      call c_f_pointer(address, handle)
      handle = c_null_ptr
      allocate (it, stat=stat)
      status = merge(pyanray_ok, pyanray_no_memory, stat == 0)
      if (stat /= 0) return
      it%tag = tag
      if (tag == options_tag) allocate (it%options%wave_code(2, 0), it%options%derivatives(2, 0))
      handle = c_loc(it)
   end function new_box

   !> Freeing a null handle does nothing.
   integer function free_box(address, tag) result(status)
      type(c_ptr), intent(in) :: address !< of the caller's handle, which becomes null
      integer(c_int64_t), intent(in) :: tag !< its kind
      type(c_ptr), pointer :: handle
      type(box), pointer :: it

      status = pyanray_null_pointer
      if (.not. c_associated(address)) return
      call c_f_pointer(address, handle)
      status = pyanray_ok
      if (.not. c_associated(handle)) return
      call open_box(handle, tag, it, status)
      if (status /= pyanray_ok) return
      deallocate (it)
      handle = c_null_ptr
   end function free_box

   subroutine open_box(handle, tag, it, status)
      type(c_ptr), intent(in) :: handle !< perhaps null
      integer(c_int64_t), intent(in) :: tag !< the kind that it should be
      type(box), pointer, intent(out) :: it !< what it points to, if all is well
      integer, intent(out) :: status !< ok or pyanray_bad_handle

      it => null()
      status = pyanray_bad_handle
      if (.not. c_associated(handle)) return
      call c_f_pointer(handle, it)
      if (it%tag == tag) status = pyanray_ok
   end subroutine open_box

   !> Refuses arrays that cannot be read. An empty one may be null.
   subroutine require_arrays(it, addresses, lengths, status)
      type(box), intent(inout) :: it !< keeps its first refusal
      type(c_ptr), intent(in) :: addresses(:) !< of the arrays
      integer(c_int), intent(in) :: lengths(:) !< of each, along its last axis
      integer, intent(out) :: status !< that refusal, or ok
      integer :: i

      do i = 1, size(addresses)
         if (it%refusal /= pyanray_ok) exit
         if (lengths(i) < 0) it%refusal = pyanray_bad_size
         if (lengths(i) > 0 .and. .not. c_associated(addresses(i))) it%refusal = pyanray_null_pointer
      end do
      status = it%refusal
   end subroutine require_arrays

   pure type(c_ptr) function pointer_to(handle)
      integer(c_int64_t), intent(in) :: handle !< as Fortran 77 holds it

      pointer_to = transfer(int(handle, c_intptr_t), c_null_ptr)
   end function pointer_to

   pure integer(c_int64_t) function integer_of(handle)
      type(c_ptr), intent(in) :: handle !< as C holds it

      integer_of = transfer(handle, 0_c_intptr_t)
   end function integer_of

end module pyanray_handles
