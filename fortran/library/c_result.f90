!> The C functions that trace and read the result. pyanray.h documents them.
module pyanray_c_result
   use, intrinsic :: iso_c_binding, only: c_ptr, c_int, c_size_t, c_double, c_associated, c_f_pointer
   use pyanray_api_result, only: pyanray_trace
   use pyanray_api_statuses, only: pyanray_ok, pyanray_null_pointer, pyanray_bad_size
   use pyanray_handles, only: box, model_tag, options_tag, result_tag, new_box, free_box, open_box, require_arrays
   implicit none
   private
   public :: c_new_result, c_free_result, c_trace, c_get_reals, c_get_integers, c_get_path

contains

   integer(c_int) function c_new_result(rays) bind(C, name="pyanray_new_result")
      type(c_ptr), value, intent(in) :: rays !< the address of a handle

      c_new_result = new_box(rays, result_tag)
   end function c_new_result

   integer(c_int) function c_free_result(rays) bind(C, name="pyanray_free_result")
      type(c_ptr), value, intent(in) :: rays !< the address of a handle

      c_free_result = free_box(rays, result_tag)
   end function c_free_result

   integer(c_int) function c_trace(model, n_sources, sources, n_receivers, receivers, phase, options, rays) &
      result(status) bind(C, name="pyanray_trace")
      type(c_ptr), value, intent(in) :: model !< handle
      integer(c_int), value, intent(in) :: n_sources, n_receivers !< numbers of points
      type(c_ptr), value, intent(in) :: sources, receivers !< x, y and z of each, m
      integer(c_int), value, intent(in) :: phase !< its code
      type(c_ptr), value, intent(in) :: options !< handle, or null for the defaults
      type(c_ptr), value, intent(in) :: rays !< handle
      type(box), pointer :: it, medium, given
      real(c_double), pointer :: from(:, :), to(:, :)

      call open_box(rays, result_tag, it, status)
      if (status /= pyanray_ok) return
      call it%rays%free()
      call open_box(model, model_tag, medium, status)
      if (status == pyanray_ok) status = medium%refusal
      if (status == pyanray_ok .and. c_associated(options)) then
         call open_box(options, options_tag, given, status)
         if (status == pyanray_ok) status = given%refusal
      end if
      it%refusal = status
      call require_arrays(it, [sources, receivers], [n_sources, n_receivers], status)
      if (status /= pyanray_ok) return

      call c_f_pointer(sources, from, [3, n_sources])
      call c_f_pointer(receivers, to, [3, n_receivers])
      if (c_associated(options)) then
         associate (o => given%options)
            call pyanray_trace(medium%model, from, to, phase, it%rays, status, o%arrivals, o%engine, o%wave_code, &
                               o%derivatives, o%paths, o%amplitudes, o%vectors, o%threads)
         end associate
      else
         call pyanray_trace(medium%model, from, to, phase, it%rays, status)
      end if
   end function c_trace

   integer(c_int) function c_get_reals(rays, quantity, arrival, n, values) result(status) &
      bind(C, name="pyanray_get_reals")
      type(c_ptr), value, intent(in) :: rays !< handle
      integer(c_int), value, intent(in) :: quantity !< its code
      integer(c_int), value, intent(in) :: arrival !< from 0
      integer(c_size_t), value, intent(in) :: n !< the length of values
      type(c_ptr), value, intent(in) :: values !< doubles, to fill
      type(box), pointer :: it
      real(c_double), pointer :: flat(:)

      call open_for_reading(rays, values, n, it, status)
      if (status /= pyanray_ok) return
      call c_f_pointer(values, flat, [n])
      call it%rays%get(quantity, flat, status, from_one(arrival))
   end function c_get_reals

   integer(c_int) function c_get_integers(rays, quantity, arrival, n, values) result(status) &
      bind(C, name="pyanray_get_integers")
      type(c_ptr), value, intent(in) :: rays !< handle
      integer(c_int), value, intent(in) :: quantity !< its code
      integer(c_int), value, intent(in) :: arrival !< from 0
      integer(c_size_t), value, intent(in) :: n !< the length of values
      type(c_ptr), value, intent(in) :: values !< ints, to fill
      type(box), pointer :: it
      integer(c_int), pointer :: flat(:)

      call open_for_reading(rays, values, n, it, status)
      if (status /= pyanray_ok) return
      call c_f_pointer(values, flat, [n])
      call it%rays%get(quantity, flat, status, from_one(arrival))
   end function c_get_integers

   integer(c_int) function c_get_path(rays, source, receiver, arrival, room, points, n_points) result(status) &
      bind(C, name="pyanray_get_path")
      type(c_ptr), value, intent(in) :: rays !< handle
      integer(c_int), value, intent(in) :: source, receiver, arrival !< from 0
      integer(c_int), value, intent(in) :: room !< for points
      type(c_ptr), value, intent(in) :: points !< 3 doubles for each, to fill
      type(c_ptr), value, intent(in) :: n_points !< an int: how many the path has
      type(box), pointer :: it
      real(c_double), allocatable :: path(:, :)
      real(c_double), pointer :: copy(:, :)
      integer(c_int), pointer :: length

      call open_for_reading(rays, points, int(room, c_size_t), it, status)
      if (status == pyanray_ok .and. .not. c_associated(n_points)) status = pyanray_null_pointer
      if (status /= pyanray_ok) return
      call it%rays%get_path(from_one(source), from_one(receiver), path, status, from_one(arrival))
      call c_f_pointer(n_points, length)
      length = size(path, 2)
      if (length > room) status = pyanray_bad_size
      if (status /= pyanray_ok) return
      call c_f_pointer(points, copy, shape(path))
      copy = path
   end function c_get_path

   !> Leaves the box as it is, since threads may read it at once.
   subroutine open_for_reading(rays, values, n, it, status)
      type(c_ptr), intent(in) :: rays !< handle
      type(c_ptr), intent(in) :: values !< the caller's array
      integer(c_size_t), intent(in) :: n !< its length
      type(box), pointer, intent(out) :: it !< what the handle points to
      integer, intent(out) :: status !< ok if both can be used

      call open_box(rays, result_tag, it, status)
      if (status /= pyanray_ok) return
      if (n < 0) status = pyanray_bad_size
      if (n > 0 .and. .not. c_associated(values)) status = pyanray_null_pointer
   end subroutine open_for_reading

   pure integer function from_one(index)
      integer(c_int), intent(in) :: index !< from 0; any int

      from_one = min(index, huge(index) - 1) + 1
   end function from_one

end module pyanray_c_result
