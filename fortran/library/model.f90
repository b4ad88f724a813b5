!> pyanray_model: described call by call, and then built.
module pyanray_api_model
   use pyanray_kinds, only: wp
   use pyanray_api_codes, only: pyanray_vp0, pyanray_vs0, pyanray_epsilon, pyanray_delta, pyanray_gamma, &
                                pyanray_density, pyanray_depth, pyanray_engine_auto, pyanray_engine_layered
   use pyanray_api_statuses, only: pyanray_message_length, pyanray_bad_size, pyanray_bad_index, pyanray_not_built
   use pyanray_answers, only: answer
   use pyanray_checks, only: check_layers, check_dip
   use pyanray_errors, only: error_report, require, require_memory, failed, name_layer
   use pyanray_late_spreading, only: kept_call, keep_for_shooting
   use pyanray_layers, only: any_layer => layer, layer_medium, layer_surface, layer_grid, stack_dip, set_parameter, &
                             move_layer
   use pyanray_parallel, only: built_model, build_model
   use pyanray_phases, only: trace_phase
   use pyanray_queries, only: query
   implicit none
   private
   public :: trace_in_model

   !> Values are checked by `build`. A call that cannot be recorded at all, such as one for a layer
   !> that is not there, spoils the model until it is freed, so the status of `build` covers every
   !> call before it. It frees itself when it goes out of scope, and assignment copies it.
   type, public :: pyanray_model
      private
      integer :: n_layers = 0
      type(any_layer), allocatable :: layers(:) !< with room for more
      type(stack_dip) :: dip
      logical :: free_surface = .false.
      type(error_report) :: spoiled !< by a call that was not recorded
      type(error_report) :: error !< of the last call
      type(built_model), allocatable :: built !< until the next change
   contains
      procedure :: add_layer, add_stiffness_layer
      procedure :: set, set_dip, set_plane, set_surface, set_grid, set_free_surface
      procedure :: build, message, free
   end type pyanray_model

contains

   !> Adds a layer beneath the others, by Thomsen's parameters.
   pure subroutine add_layer(self, top, vp0, vs0, epsilon, delta, gamma, density, status)
      class(pyanray_model), intent(inout) :: self !< to change
      real(wp), intent(in) :: top !< depth, m
      real(wp), intent(in) :: vp0 !< along the axis, m/s
      real(wp), intent(in) :: vs0 !< along the axis, m/s; 0 in a fluid
      real(wp), intent(in), optional :: epsilon !< 0 by default
      real(wp), intent(in), optional :: delta !< 0 by default
      real(wp), intent(in), optional :: gamma !< 0 by default
      real(wp), intent(in), optional :: density !< kg/m3; only amplitudes and fractures need it
      integer, intent(out), optional :: status !< of the call
      type(layer_medium) :: medium

      call set_parameter(medium, pyanray_depth, top, self%spoiled)
      call set_parameter(medium, pyanray_vp0, vp0, self%spoiled)
      call set_parameter(medium, pyanray_vs0, vs0, self%spoiled)
      if (present(epsilon)) call set_parameter(medium, pyanray_epsilon, epsilon, self%spoiled)
      if (present(delta)) call set_parameter(medium, pyanray_delta, delta, self%spoiled)
      if (present(gamma)) call set_parameter(medium, pyanray_gamma, gamma, self%spoiled)
      if (present(density)) call set_parameter(medium, pyanray_density, density, self%spoiled)
      call append(self, medium)
      call end_change(self, status)
   end subroutine add_layer

   !> Adds a layer of any symmetry beneath the others.
   pure subroutine add_stiffness_layer(self, top, stiffness, density, status)
      class(pyanray_model), intent(inout) :: self !< to change
      real(wp), intent(in) :: top !< depth, m
      real(wp), intent(in) :: stiffness(:, :) !< the whole 6 by 6 Voigt matrix, Pa
      real(wp), intent(in) :: density !< kg/m3
      integer, intent(out), optional :: status !< of the call
      type(layer_medium) :: medium

      call require(self%spoiled, all(shape(stiffness) == 6), pyanray_bad_size, &
                   "a stiffness has shape (6, 6), not ({}, {})", integers=shape(stiffness))
      if (.not. failed(self%spoiled)) medium%stiffness = spread(stiffness, 3, 2)
      medium%by_stiffness = .true.
      call set_parameter(medium, pyanray_depth, top, self%spoiled)
      call set_parameter(medium, pyanray_density, density, self%spoiled)
      call append(self, medium)
      call end_change(self, status)
   end subroutine add_stiffness_layer

   !> Sets one parameter. A bottom value makes it linear in depth, and the plain code is then its top value.
   pure subroutine set(self, layer, parameter, value, status)
      class(pyanray_model), intent(inout) :: self !< to change
      integer, intent(in) :: layer !< from 1
      integer, intent(in) :: parameter !< pyanray_vp0 and the like, perhaps plus pyanray_at_bottom
      real(wp), intent(in) :: value !< SI, or degrees
      integer, intent(out), optional :: status !< of the call

      call require_layer(self, layer)
      if (.not. failed(self%spoiled)) then
         call set_parameter(self%layers(layer)%medium, parameter, value, self%spoiled)
         call name_layer(self%spoiled, layer)
      end if
      call end_change(self, status)
   end subroutine set

   !> Makes all the layers dip. The rock's axes, tilt and fractures turn with them.
   pure subroutine set_dip(self, dip, dip_azimuth, top_x, top_y, status)
      class(pyanray_model), intent(inout) :: self !< to change
      real(wp), intent(in) :: dip !< degrees from the horizontal
      real(wp), intent(in) :: dip_azimuth !< toward which the beds deepen, degrees clockwise from north
      real(wp), intent(in) :: top_x !< of the place where each top has its depth, m
      real(wp), intent(in) :: top_y !< likewise
      integer, intent(out), optional :: status !< of the call

      self%dip = stack_dip(.true., [dip, dip_azimuth, top_x, top_y])
      call end_change(self, status)
   end subroutine set_dip

   !> Makes a layer's top a dipping plane.
   pure subroutine set_plane(self, layer, point, dip, dip_azimuth, status)
      class(pyanray_model), intent(inout) :: self !< to change
      integer, intent(in) :: layer !< from 1
      real(wp), intent(in) :: point(:) !< x, y and z of a point in the plane, m
      real(wp), intent(in) :: dip !< degrees from the horizontal
      real(wp), intent(in) :: dip_azimuth !< toward which it goes down, degrees clockwise from north
      integer, intent(out), optional :: status !< of the call
      type(layer_surface), allocatable :: plane

      call require_layer(self, layer)
      call require(self%spoiled, size(point) == 3, pyanray_bad_size, "a point has three coordinates")
      if (.not. failed(self%spoiled)) then
         allocate (plane)
         plane%point = point
         plane%dip = dip
         plane%dip_azimuth = dip_azimuth
         call move_alloc(plane, self%layers(layer)%surface)
      end if
      call end_change(self, status)
   end subroutine set_plane

   !> Makes a layer's top a natural bicubic spline, which goes on straight beyond its nodes.
   pure subroutine set_surface(self, layer, x, y, z, status)
      class(pyanray_model), intent(inout) :: self !< to change
      integer, intent(in) :: layer !< from 1
      real(wp), intent(in) :: x(:) !< two or more increasing nodes, m
      real(wp), intent(in) :: y(:) !< likewise
      real(wp), intent(in) :: z(:, :) !< (x, y): depths, m
      integer, intent(out), optional :: status !< of the call
      type(layer_surface), allocatable :: top
      integer :: n(2), stat

      n = [size(x), size(y)]
      call require_layer(self, layer)
      call require(self%spoiled, all(n >= 2 .and. shape(z) == n), pyanray_bad_size, &
                   "a surface needs two or more nodes each way, and depths of shape ({}, {})", integers=n)
      if (.not. failed(self%spoiled)) then
         allocate (top)
         allocate (top%x(n(1)), top%y(n(2)), top%z(n(1), n(2)), stat=stat)
         call require_memory(self%spoiled, stat)
         if (stat == 0) then
            top%x(:) = x
            top%y(:) = y
            top%z(:, :) = z
            call move_alloc(top, self%layers(layer)%surface)
         end if
      end if
      call end_change(self, status)
   end subroutine set_surface

   !> Replaces a layer's medium by a natural cubic spline, which keeps its edge values beyond its nodes.
   pure subroutine set_grid(self, layer, x, y, z, stiffness, density, status)
      class(pyanray_model), intent(inout) :: self !< to change
      integer, intent(in) :: layer !< from 1
      real(wp), intent(in) :: x(:) !< two or more increasing nodes, m
      real(wp), intent(in) :: y(:) !< likewise
      real(wp), intent(in) :: z(:) !< likewise
      real(wp), intent(in) :: stiffness(:, :, :, :, :) !< (6, 6, x, y, z), Pa
      real(wp), intent(in) :: density(:, :, :) !< (x, y, z), kg/m3
      integer, intent(out), optional :: status !< of the call
      type(layer_grid), allocatable :: grid
      integer :: n(3), stat

      n = [size(x), size(y), size(z)]
      call require_layer(self, layer)
      call require(self%spoiled, all(n >= 2 .and. shape(density) == n) .and. all(shape(stiffness) == [6, 6, n]), &
                   pyanray_bad_size, "a grid needs two or more nodes each way, densities of shape ({}, {}, {}) "// &
                   "and a 6 by 6 stiffness for each", integers=n)
      if (.not. failed(self%spoiled)) then
         allocate (grid)
         allocate (grid%x(n(1)), grid%y(n(2)), grid%z(n(3)), grid%stiffness(6, 6, n(1), n(2), n(3)), &
                   grid%density(n(1), n(2), n(3)), stat=stat)
         call require_memory(self%spoiled, stat)
         if (stat == 0) then
            grid%x(:) = x
            grid%y(:) = y
            grid%z(:) = z
            grid%stiffness(:, :, :, :, :) = stiffness
            grid%density(:, :, :) = density
            call move_alloc(grid, self%layers(layer)%grid)
         end if
      end if
      call end_change(self, status)
   end subroutine set_grid

   !> Whether the model ends at its first top, where rays may reflect. By default it goes on upward.
   pure subroutine set_free_surface(self, is_free, status)
      class(pyanray_model), intent(inout) :: self !< to change
      logical, intent(in) :: is_free !< whether it ends there
      integer, intent(out), optional :: status !< of the call

      self%free_surface = is_free
      call end_change(self, status)
   end subroutine set_free_surface

   !> Checks the model and makes it ready to trace. After any change it must be built again.
   subroutine build(self, status)
      use, intrinsic :: ieee_exceptions, only: ieee_status_type, ieee_get_status, ieee_set_status, &
                                               ieee_set_halting_mode, ieee_all
      class(pyanray_model), intent(inout) :: self !< described
      integer, intent(out) :: status !< of this call, or of one that spoiled the model
      type(ieee_status_type) :: callers_state
      type(built_model), allocatable :: built

      call ieee_get_status(callers_state)
      call ieee_set_halting_mode(ieee_all, .false.)
      call end_change(self)
      allocate (built)
      call require(self%error, self%n_layers > 0, pyanray_bad_size, "a model needs at least one layer")
      if (.not. failed(self%error)) call check_layers(self%layers(:self%n_layers), self%error)
      if (.not. failed(self%error)) call check_dip(self%dip, self%layers(:self%n_layers), self%error)
      if (.not. failed(self%error)) then
         call build_model(self%layers(:self%n_layers), self%dip, self%free_surface, built, self%error)
      end if
      if (.not. failed(self%error)) call move_alloc(built, self%built)
      status = self%error%status
      call ieee_set_status(callers_state)
   end subroutine build

   !> Why the last call that changed or built it failed, or "ok".
   pure function message(self)
      class(pyanray_model), intent(in) :: self !< in any state
      character(len=pyanray_message_length) :: message

      message = self%error%message
   end function message

   !> Gives back its memory now, and leaves it as new.
   pure subroutine free(self)
      class(pyanray_model), intent(inout) :: self !< in any state

      if (allocated(self%layers)) deallocate (self%layers)
      self%n_layers = 0
      self%dip = stack_dip()
      self%free_surface = .false.
      self%spoiled = error_report()
      call end_change(self)
   end subroutine free

   !> For pyanray_trace, which cannot see inside a model.
   subroutine trace_in_model(model, asked, sources, receivers, found, kept, error)
      type(pyanray_model), intent(in) :: model !< in any state
      type(query), intent(inout) :: asked !< its engine is chosen here
      real(wp), intent(in) :: sources(:, :) !< (xyz, point)
      real(wp), intent(in) :: receivers(:, :) !< (xyz, point)
      type(answer), allocatable, intent(out) :: found !< allocated unless there is an error
      type(kept_call), allocatable, intent(out) :: kept !< allocated if auto chose the layered engine
      type(error_report), intent(out) :: error !< the first
      logical :: is_auto

      is_auto = asked%engine == pyanray_engine_auto
      call require(error, allocated(model%built), pyanray_not_built, &
                   "the model is not built: it is new, freed or changed, or its build failed")
      if (failed(error)) return
      call trace_phase(model%layers(:model%n_layers), model%built, asked, sources, receivers, found, error)
      if (failed(error) .or. .not. is_auto .or. asked%engine /= pyanray_engine_layered) return
      call keep_for_shooting(model%built%given, asked, sources, receivers, kept, error)
      if (failed(error)) deallocate (found)
   end subroutine trace_in_model

   pure subroutine require_layer(self, layer)
      type(pyanray_model), intent(inout) :: self !< spoiled if it has no such layer
      integer, intent(in) :: layer !< from 1

      call require(self%spoiled, layer >= 1 .and. layer <= self%n_layers, pyanray_bad_index, &
                   "there is no layer {}; the model has {}, counted from 1", integers=[layer, self%n_layers])
   end subroutine require_layer

   pure subroutine append(self, medium)
      type(pyanray_model), intent(inout) :: self !< left as it is if spoiled
      type(layer_medium), intent(in) :: medium !< of the new last layer
      type(any_layer), allocatable :: larger(:)
      integer :: stat

      if (.not. allocated(self%layers)) allocate (self%layers(0))
      if (self%n_layers == size(self%layers)) then
         allocate (larger(2*self%n_layers + 4), stat=stat)
         call require_memory(self%spoiled, stat)
         if (stat /= 0) return
         call move_layer(self%layers, larger(:self%n_layers))
         call move_alloc(larger, self%layers)
      end if
      if (failed(self%spoiled)) return
      self%n_layers = self%n_layers + 1
      self%layers(self%n_layers)%medium = medium
   end subroutine append

   pure subroutine end_change(self, status)
      type(pyanray_model), intent(inout) :: self !< no longer built
      integer, intent(out), optional :: status !< of the change

      if (allocated(self%built)) deallocate (self%built)
      self%error = self%spoiled
      if (present(status)) status = self%error%status
   end subroutine end_change

end module pyanray_api_model
