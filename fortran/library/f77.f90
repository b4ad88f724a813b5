! The Fortran 77 interface: each C function of pyanray.h as an external subroutine, which needs no
! `use`. A handle is an INTEGER*8, the status comes last, and every index counts from 1.

subroutine pya_new_model(model, status)
   use, intrinsic :: iso_c_binding, only: c_ptr, c_loc
   use, intrinsic :: iso_fortran_env, only: int64
   use pyanray_c_model, only: c_new_model
   use pyanray_handles, only: integer_of
   implicit none
   integer(int64), intent(out) :: model !< a new handle, or 0 after a failure
   integer, intent(out) :: status !< of the call
   type(c_ptr), target :: handle

   status = c_new_model(c_loc(handle))
   model = integer_of(handle)
end subroutine pya_new_model

subroutine pya_free_model(model, status)
   use, intrinsic :: iso_c_binding, only: c_ptr, c_loc
   use, intrinsic :: iso_fortran_env, only: int64
   use pyanray_c_model, only: c_free_model
   use pyanray_handles, only: integer_of, pointer_to
   implicit none
   integer(int64), intent(inout) :: model !< handle; it becomes 0
   integer, intent(out) :: status !< of the call
   type(c_ptr), target :: handle

   handle = pointer_to(model)
   status = c_free_model(c_loc(handle))
   model = integer_of(handle)
end subroutine pya_free_model

subroutine pya_add_layer(model, top, vp0, vs0, epsilon, delta, gamma, status)
   use, intrinsic :: iso_fortran_env, only: int64, real64
   use pyanray_c_model, only: c_add_layer
   use pyanray_handles, only: pointer_to
   implicit none
   integer(int64), intent(in) :: model !< handle
   real(real64), intent(in) :: top !< m
   real(real64), intent(in) :: vp0, vs0 !< m/s
   real(real64), intent(in) :: epsilon, delta, gamma !< Thomsen's
   integer, intent(out) :: status !< of the call

   status = c_add_layer(pointer_to(model), top, vp0, vs0, epsilon, delta, gamma)
end subroutine pya_add_layer

subroutine pya_add_stiffness_layer(model, top, stiffness, density, status)
   use, intrinsic :: iso_c_binding, only: c_loc
   use, intrinsic :: iso_fortran_env, only: int64, real64
   use pyanray_c_model, only: c_add_stiffness_layer
   use pyanray_handles, only: pointer_to
   implicit none
   integer(int64), intent(in) :: model !< handle
   real(real64), intent(in) :: top !< m
   real(real64), intent(in), target :: stiffness(6, 6) !< Pa
   real(real64), intent(in) :: density !< kg/m3
   integer, intent(out) :: status !< of the call

   status = c_add_stiffness_layer(pointer_to(model), top, c_loc(stiffness), density)
end subroutine pya_add_stiffness_layer

subroutine pya_set(model, layer, parameter, value, status)
   use, intrinsic :: iso_fortran_env, only: int64, real64
   use pyanray_c_model, only: c_set
   use pyanray_handles, only: pointer_to
   implicit none
   integer(int64), intent(in) :: model !< handle
   integer, intent(in) :: layer !< from 1
   integer, intent(in) :: parameter !< its code
   real(real64), intent(in) :: value !< SI, or degrees
   integer, intent(out) :: status !< of the call

   status = c_set(pointer_to(model), layer, parameter, value)
end subroutine pya_set

subroutine pya_set_dip(model, dip, dip_azimuth, top_x, top_y, status)
   use, intrinsic :: iso_fortran_env, only: int64, real64
   use pyanray_c_model, only: c_set_dip
   use pyanray_handles, only: pointer_to
   implicit none
   integer(int64), intent(in) :: model !< handle
   real(real64), intent(in) :: dip, dip_azimuth !< degrees
   real(real64), intent(in) :: top_x, top_y !< where the tops are measured, m
   integer, intent(out) :: status !< of the call

   status = c_set_dip(pointer_to(model), dip, dip_azimuth, top_x, top_y)
end subroutine pya_set_dip

subroutine pya_set_plane(model, layer, point, dip, dip_azimuth, status)
   use, intrinsic :: iso_c_binding, only: c_loc
   use, intrinsic :: iso_fortran_env, only: int64, real64
   use pyanray_c_model, only: c_set_plane
   use pyanray_handles, only: pointer_to
   implicit none
   integer(int64), intent(in) :: model !< handle
   integer, intent(in) :: layer !< from 1
   real(real64), intent(in), target :: point(3) !< in the plane, m
   real(real64), intent(in) :: dip, dip_azimuth !< degrees
   integer, intent(out) :: status !< of the call

   status = c_set_plane(pointer_to(model), layer, c_loc(point), dip, dip_azimuth)
end subroutine pya_set_plane

subroutine pya_set_surface(model, layer, nx, x, ny, y, z, status)
   use, intrinsic :: iso_c_binding, only: c_loc
   use, intrinsic :: iso_fortran_env, only: int64, real64
   use pyanray_c_model, only: c_set_surface
   use pyanray_handles, only: pointer_to
   implicit none
   integer(int64), intent(in) :: model !< handle
   integer, intent(in) :: layer !< from 1
   integer, intent(in) :: nx, ny !< numbers of nodes
   real(real64), intent(in), target :: x(nx), y(ny) !< nodes, m
   real(real64), intent(in), target :: z(nx, ny) !< depths, m
   integer, intent(out) :: status !< of the call

   status = c_set_surface(pointer_to(model), layer, nx, c_loc(x), ny, c_loc(y), c_loc(z))
end subroutine pya_set_surface

subroutine pya_set_grid(model, layer, nx, x, ny, y, nz, z, stiffness, density, status)
   use, intrinsic :: iso_c_binding, only: c_loc
   use, intrinsic :: iso_fortran_env, only: int64, real64
   use pyanray_c_model, only: c_set_grid
   use pyanray_handles, only: pointer_to
   implicit none
   integer(int64), intent(in) :: model !< handle
   integer, intent(in) :: layer !< from 1
   integer, intent(in) :: nx, ny, nz !< numbers of nodes
   real(real64), intent(in), target :: x(nx), y(ny), z(nz) !< nodes, m
   real(real64), intent(in), target :: stiffness(6, 6, nx, ny, nz) !< Pa
   real(real64), intent(in), target :: density(nx, ny, nz) !< kg/m3
   integer, intent(out) :: status !< of the call

   status = c_set_grid(pointer_to(model), layer, nx, c_loc(x), ny, c_loc(y), nz, c_loc(z), &
                       c_loc(stiffness), c_loc(density))
end subroutine pya_set_grid

subroutine pya_set_free_surface(model, is_free, status)
   use, intrinsic :: iso_fortran_env, only: int64
   use pyanray_c_model, only: c_set_free_surface
   use pyanray_handles, only: pointer_to
   implicit none
   integer(int64), intent(in) :: model !< handle
   integer, intent(in) :: is_free !< 0 for no
   integer, intent(out) :: status !< of the call

   status = c_set_free_surface(pointer_to(model), is_free)
end subroutine pya_set_free_surface

subroutine pya_build(model, status)
   use, intrinsic :: iso_fortran_env, only: int64
   use pyanray_c_model, only: c_build
   use pyanray_handles, only: pointer_to
   implicit none
   integer(int64), intent(in) :: model !< handle
   integer, intent(out) :: status !< of the call

   status = c_build(pointer_to(model))
end subroutine pya_build

subroutine pya_new_options(options, status)
   use, intrinsic :: iso_c_binding, only: c_ptr, c_loc
   use, intrinsic :: iso_fortran_env, only: int64
   use pyanray_c_options, only: c_new_options
   use pyanray_handles, only: integer_of
   implicit none
   integer(int64), intent(out) :: options !< a new handle, or 0 after a failure
   integer, intent(out) :: status !< of the call
   type(c_ptr), target :: handle

   status = c_new_options(c_loc(handle))
   options = integer_of(handle)
end subroutine pya_new_options

subroutine pya_free_options(options, status)
   use, intrinsic :: iso_c_binding, only: c_ptr, c_loc
   use, intrinsic :: iso_fortran_env, only: int64
   use pyanray_c_options, only: c_free_options
   use pyanray_handles, only: integer_of, pointer_to
   implicit none
   integer(int64), intent(inout) :: options !< handle; it becomes 0
   integer, intent(out) :: status !< of the call
   type(c_ptr), target :: handle

   handle = pointer_to(options)
   status = c_free_options(c_loc(handle))
   options = integer_of(handle)
end subroutine pya_free_options

subroutine pya_set_option(options, option, value, status)
   use, intrinsic :: iso_fortran_env, only: int64
   use pyanray_c_options, only: c_set_option
   use pyanray_handles, only: pointer_to
   implicit none
   integer(int64), intent(in) :: options !< handle
   integer, intent(in) :: option !< its code
   integer, intent(in) :: value !< a code, a number, or 0 for no
   integer, intent(out) :: status !< of the call

   status = c_set_option(pointer_to(options), option, value)
end subroutine pya_set_option

subroutine pya_set_wave_code(options, n, segments, status)
   use, intrinsic :: iso_c_binding, only: c_loc
   use, intrinsic :: iso_fortran_env, only: int64
   use pyanray_c_options, only: c_set_wave_code
   use pyanray_handles, only: pointer_to
   implicit none
   integer(int64), intent(in) :: options !< handle
   integer, intent(in) :: n !< segments, or 0 for no code
   integer, intent(in), target :: segments(2, n) !< a layer and a wave for each
   integer, intent(out) :: status !< of the call

   status = c_set_wave_code(pointer_to(options), n, c_loc(segments))
end subroutine pya_set_wave_code

subroutine pya_set_derivatives(options, n, parameters, status)
   use, intrinsic :: iso_c_binding, only: c_loc
   use, intrinsic :: iso_fortran_env, only: int64
   use pyanray_c_options, only: c_set_derivatives
   use pyanray_handles, only: pointer_to
   implicit none
   integer(int64), intent(in) :: options !< handle
   integer, intent(in) :: n !< derivatives, or 0 for none
   integer, intent(in), target :: parameters(2, n) !< a layer and a parameter's code for each
   integer, intent(out) :: status !< of the call

   status = c_set_derivatives(pointer_to(options), n, c_loc(parameters))
end subroutine pya_set_derivatives

subroutine pya_new_result(rays, status)
   use, intrinsic :: iso_c_binding, only: c_ptr, c_loc
   use, intrinsic :: iso_fortran_env, only: int64
   use pyanray_c_result, only: c_new_result
   use pyanray_handles, only: integer_of
   implicit none
   integer(int64), intent(out) :: rays !< a new handle, or 0 after a failure
   integer, intent(out) :: status !< of the call
   type(c_ptr), target :: handle

   status = c_new_result(c_loc(handle))
   rays = integer_of(handle)
end subroutine pya_new_result

subroutine pya_free_result(rays, status)
   use, intrinsic :: iso_c_binding, only: c_ptr, c_loc
   use, intrinsic :: iso_fortran_env, only: int64
   use pyanray_c_result, only: c_free_result
   use pyanray_handles, only: integer_of, pointer_to
   implicit none
   integer(int64), intent(inout) :: rays !< handle; it becomes 0
   integer, intent(out) :: status !< of the call
   type(c_ptr), target :: handle

   handle = pointer_to(rays)
   status = c_free_result(c_loc(handle))
   rays = integer_of(handle)
end subroutine pya_free_result

subroutine pya_trace(model, n_sources, sources, n_receivers, receivers, phase, options, rays, status)
   use, intrinsic :: iso_c_binding, only: c_loc
   use, intrinsic :: iso_fortran_env, only: int64, real64
   use pyanray_c_result, only: c_trace
   use pyanray_handles, only: pointer_to
   implicit none
   integer(int64), intent(in) :: model !< handle
   integer, intent(in) :: n_sources, n_receivers !< numbers of points
   real(real64), intent(in), target :: sources(3, n_sources), receivers(3, n_receivers) !< m
   integer, intent(in) :: phase !< its code
   integer(int64), intent(in) :: options !< handle, or one that is 0 for the defaults
   integer(int64), intent(in) :: rays !< handle
   integer, intent(out) :: status !< of the call

   status = c_trace(pointer_to(model), n_sources, c_loc(sources), n_receivers, c_loc(receivers), phase, &
                    pointer_to(options), pointer_to(rays))
end subroutine pya_trace

subroutine pya_get_reals(rays, quantity, arrival, n, values, status)
   use, intrinsic :: iso_c_binding, only: c_size_t, c_loc
   use, intrinsic :: iso_fortran_env, only: int64, real64
   use pyanray_c_result, only: c_get_reals
   use pyanray_handles, only: pointer_to
   implicit none
   integer(int64), intent(in) :: rays !< handle
   integer, intent(in) :: quantity !< its code
   integer, intent(in) :: arrival !< from 1
   integer, intent(in) :: n !< components times receivers times sources
   real(real64), intent(out), target :: values(n) !< (component, receiver, source)
   integer, intent(out) :: status !< of the call

   status = c_get_reals(pointer_to(rays), quantity, max(arrival, 0) - 1, int(n, c_size_t), c_loc(values))
end subroutine pya_get_reals

subroutine pya_get_integers(rays, quantity, arrival, n, values, status)
   use, intrinsic :: iso_c_binding, only: c_size_t, c_loc
   use, intrinsic :: iso_fortran_env, only: int64
   use pyanray_c_result, only: c_get_integers
   use pyanray_handles, only: pointer_to
   implicit none
   integer(int64), intent(in) :: rays !< handle
   integer, intent(in) :: quantity !< its code
   integer, intent(in) :: arrival !< from 1
   integer, intent(in) :: n !< components times receivers times sources
   integer, intent(out), target :: values(n) !< (receiver, source)
   integer, intent(out) :: status !< of the call

   status = c_get_integers(pointer_to(rays), quantity, max(arrival, 0) - 1, int(n, c_size_t), c_loc(values))
end subroutine pya_get_integers

subroutine pya_get_path(rays, source, receiver, arrival, room, points, n_points, status)
   use, intrinsic :: iso_c_binding, only: c_loc
   use, intrinsic :: iso_fortran_env, only: int64, real64
   use pyanray_c_result, only: c_get_path
   use pyanray_handles, only: pointer_to
   implicit none
   integer(int64), intent(in) :: rays !< handle
   integer, intent(in) :: source, receiver, arrival !< from 1
   integer, intent(in) :: room !< for points
   real(real64), intent(out), target :: points(3, room) !< from the source to the receiver
   integer, intent(out), target :: n_points !< how many the path has
   integer, intent(out) :: status !< of the call

   status = c_get_path(pointer_to(rays), max(source, 0) - 1, max(receiver, 0) - 1, max(arrival, 0) - 1, room, &
                       c_loc(points), c_loc(n_points))
end subroutine pya_get_path

subroutine pya_status_message(status, text)
   use pyanray_api_statuses, only: pyanray_status_message
   implicit none
   integer, intent(in) :: status !< of a call or of a ray
   character(len=*), intent(out) :: text !< cut, or padded with blanks

   text = pyanray_status_message(status)
end subroutine pya_status_message

subroutine pya_model_message(model, text)
   use, intrinsic :: iso_fortran_env, only: int64
   use pyanray_c_messages, only: model_message
   use pyanray_handles, only: pointer_to
   implicit none
   integer(int64), intent(in) :: model !< handle
   character(len=*), intent(out) :: text !< cut, or padded with blanks

   text = model_message(pointer_to(model))
end subroutine pya_model_message

subroutine pya_result_message(rays, text)
   use, intrinsic :: iso_fortran_env, only: int64
   use pyanray_c_messages, only: result_message
   use pyanray_handles, only: pointer_to
   implicit none
   integer(int64), intent(in) :: rays !< handle
   character(len=*), intent(out) :: text !< cut, or padded with blanks

   text = result_message(pointer_to(rays))
end subroutine pya_result_message
