!> The C functions that describe and build a model. pyanray.h documents them.
module pyanray_c_model
   use, intrinsic :: iso_c_binding, only: c_ptr, c_int, c_double, c_f_pointer
   use pyanray_api_statuses, only: pyanray_ok
   use pyanray_handles, only: box, model_tag, new_box, free_box, open_box, require_arrays
   implicit none
   private
   public :: c_new_model, c_free_model, c_add_layer, c_add_stiffness_layer, c_set, c_set_plane, c_set_surface
   public :: c_set_dip, c_set_grid, c_set_free_surface, c_build

contains

   integer(c_int) function c_new_model(model) bind(C, name="pyanray_new_model")
      type(c_ptr), value, intent(in) :: model !< the address of a handle

      c_new_model = new_box(model, model_tag)
   end function c_new_model

   integer(c_int) function c_free_model(model) bind(C, name="pyanray_free_model")
      type(c_ptr), value, intent(in) :: model !< the address of a handle

      c_free_model = free_box(model, model_tag)
   end function c_free_model

   integer(c_int) function c_add_layer(model, top, vp0, vs0, epsilon, delta, gamma) result(status) &
      bind(C, name="pyanray_add_layer")
      type(c_ptr), value, intent(in) :: model !< handle
      real(c_double), value, intent(in) :: top !< m
      real(c_double), value, intent(in) :: vp0, vs0 !< m/s
      real(c_double), value, intent(in) :: epsilon, delta, gamma !< Thomsen's
      type(box), pointer :: it

      call open_box(model, model_tag, it, status)
      if (status == pyanray_ok) call it%model%add_layer(top, vp0, vs0, epsilon, delta, gamma, status=status)
   end function c_add_layer

   integer(c_int) function c_add_stiffness_layer(model, top, stiffness, density) result(status) &
      bind(C, name="pyanray_add_stiffness_layer")
      type(c_ptr), value, intent(in) :: model !< handle
      real(c_double), value, intent(in) :: top !< m
      type(c_ptr), value, intent(in) :: stiffness !< 36 doubles, Pa
      real(c_double), value, intent(in) :: density !< kg/m3
      type(box), pointer :: it
      real(c_double), pointer :: matrix(:, :)

      call open_box(model, model_tag, it, status)
      if (status == pyanray_ok) call require_arrays(it, [stiffness], [6], status)
      if (status /= pyanray_ok) return
      call c_f_pointer(stiffness, matrix, [6, 6])
      call it%model%add_stiffness_layer(top, matrix, density, status)
   end function c_add_stiffness_layer

   integer(c_int) function c_set(model, layer, parameter, value) result(status) bind(C, name="pyanray_set")
      type(c_ptr), value, intent(in) :: model !< handle
      integer(c_int), value, intent(in) :: layer !< from 1
      integer(c_int), value, intent(in) :: parameter !< its code
      real(c_double), value, intent(in) :: value !< SI, or degrees
      type(box), pointer :: it

      call open_box(model, model_tag, it, status)
      if (status == pyanray_ok) call it%model%set(layer, parameter, value, status)
   end function c_set

   integer(c_int) function c_set_dip(model, dip, dip_azimuth, top_x, top_y) result(status) &
      bind(C, name="pyanray_set_dip")
      type(c_ptr), value, intent(in) :: model !< handle
      real(c_double), value, intent(in) :: dip, dip_azimuth !< degrees
      real(c_double), value, intent(in) :: top_x, top_y !< m
      type(box), pointer :: it

      call open_box(model, model_tag, it, status)
      if (status == pyanray_ok) call it%model%set_dip(dip, dip_azimuth, top_x, top_y, status)
   end function c_set_dip

   integer(c_int) function c_set_plane(model, layer, point, dip, dip_azimuth) result(status) &
      bind(C, name="pyanray_set_plane")
      type(c_ptr), value, intent(in) :: model !< handle
      integer(c_int), value, intent(in) :: layer !< from 1
      type(c_ptr), value, intent(in) :: point !< 3 doubles, m
      real(c_double), value, intent(in) :: dip, dip_azimuth !< degrees
      type(box), pointer :: it
      real(c_double), pointer :: xyz(:)

      call open_box(model, model_tag, it, status)
      if (status == pyanray_ok) call require_arrays(it, [point], [3], status)
      if (status /= pyanray_ok) return
      call c_f_pointer(point, xyz, [3])
      call it%model%set_plane(layer, xyz, dip, dip_azimuth, status)
   end function c_set_plane

   integer(c_int) function c_set_surface(model, layer, nx, x, ny, y, z) result(status) &
      bind(C, name="pyanray_set_surface")
      type(c_ptr), value, intent(in) :: model !< handle
      integer(c_int), value, intent(in) :: layer !< from 1
      integer(c_int), value, intent(in) :: nx, ny !< numbers of nodes
      type(c_ptr), value, intent(in) :: x, y !< nodes, m
      type(c_ptr), value, intent(in) :: z !< depths, m, with x changing fastest
      type(box), pointer :: it
      real(c_double), pointer :: east(:), north(:), depths(:, :)

      call open_box(model, model_tag, it, status)
      if (status == pyanray_ok) call require_arrays(it, [x, y, z], [nx, ny, ny], status)
      if (status /= pyanray_ok) return
      call c_f_pointer(x, east, [nx])
      call c_f_pointer(y, north, [ny])
      call c_f_pointer(z, depths, [nx, ny])
      call it%model%set_surface(layer, east, north, depths, status)
   end function c_set_surface

   integer(c_int) function c_set_grid(model, layer, nx, x, ny, y, nz, z, stiffness, density) result(status) &
      bind(C, name="pyanray_set_grid")
      type(c_ptr), value, intent(in) :: model !< handle
      integer(c_int), value, intent(in) :: layer !< from 1
      integer(c_int), value, intent(in) :: nx, ny, nz !< numbers of nodes
      type(c_ptr), value, intent(in) :: x, y, z !< nodes, m
      type(c_ptr), value, intent(in) :: stiffness !< 36 doubles for each node, Pa, with x changing fastest
      type(c_ptr), value, intent(in) :: density !< one for each node, kg/m3
      type(box), pointer :: it
      real(c_double), pointer :: east(:), north(:), down(:), matrices(:, :, :, :, :), densities(:, :, :)

      call open_box(model, model_tag, it, status)
      if (status == pyanray_ok) call require_arrays(it, [x, y, z, stiffness, density], [nx, ny, nz, nz, nz], status)
      if (status /= pyanray_ok) return
      call c_f_pointer(x, east, [nx])
      call c_f_pointer(y, north, [ny])
      call c_f_pointer(z, down, [nz])
      call c_f_pointer(stiffness, matrices, [6, 6, nx, ny, nz])
      call c_f_pointer(density, densities, [nx, ny, nz])
      call it%model%set_grid(layer, east, north, down, matrices, densities, status)
   end function c_set_grid

   integer(c_int) function c_set_free_surface(model, is_free) result(status) bind(C, name="pyanray_set_free_surface")
      type(c_ptr), value, intent(in) :: model !< handle
      integer(c_int), value, intent(in) :: is_free !< 0 for no
      type(box), pointer :: it

      call open_box(model, model_tag, it, status)
      if (status == pyanray_ok) call it%model%set_free_surface(is_free /= 0, status)
   end function c_set_free_surface

   integer(c_int) function c_build(model) result(status) bind(C, name="pyanray_build")
      type(c_ptr), value, intent(in) :: model !< handle
      type(box), pointer :: it

      call open_box(model, model_tag, it, status)
      if (status == pyanray_ok) status = it%refusal
      if (status == pyanray_ok) call it%model%build(status)
   end function c_build

end module pyanray_c_model
