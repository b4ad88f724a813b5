!> A layer as its caller describes it, and where each parameter's code keeps its value.
!> Nothing here does arithmetic on a value, so a NaN waits quietly for the checks.
module pyanray_layers
   use pyanray_kinds, only: wp
   use pyanray_api_codes, only: pyanray_vp0, pyanray_gamma, pyanray_density, pyanray_depth, pyanray_c11, &
                                pyanray_c66, pyanray_at_bottom
   use pyanray_api_statuses, only: pyanray_unknown_code, pyanray_bad_parameter
   use pyanray_faults, only: fault, require, failed
   implicit none
   private
   public :: split_code, set_parameter, is_thomsen, move_layer

   integer, parameter, public :: top_face = 1, bottom_face = 2

   !> A top that is not flat: a dipping plane, or depths on nodes.
   type, public :: layer_surface
      real(wp) :: point(3) = 0, dip = 0, dip_azimuth = 0
      real(wp), allocatable :: x(:), y(:), z(:, :)
   end type layer_surface

   type, public :: layer_grid
      real(wp), allocatable :: x(:), y(:), z(:), stiffness(:, :, :, :, :), density(:, :, :)
   end type layer_grid

   !> A value with no gradient is the same at both faces.
   type, public :: layer_medium
      logical :: by_stiffness = .false., has_density = .false.
      real(wp) :: values(pyanray_vp0:pyanray_depth, 2) = 0 !< (code, face)
      logical :: graded(pyanray_vp0:pyanray_depth) = .false. !< whether it has a bottom value of its own
      real(wp) :: stiffness(6, 6, 2) = 0
      logical :: stiffness_graded(6, 6) = .false.
   end type layer_medium

   type, public :: layer
      type(layer_medium) :: medium
      type(layer_surface), allocatable :: surface
      type(layer_grid), allocatable :: grid
   end type layer

contains

   !> Whether Thomsen's parameters are what defines it.
   elemental logical function is_thomsen(this)
      type(layer), intent(in) :: this !< any layer

      is_thomsen = .not. (this%medium%by_stiffness .or. allocated(this%grid))
   end function is_thomsen

   !> Without copying its arrays.
   elemental subroutine move_layer(from, to)
      type(layer), intent(inout) :: from !< loses its surface and grid
      type(layer), intent(inout) :: to !< takes them

      to%medium = from%medium
      call move_alloc(from%surface, to%surface)
      call move_alloc(from%grid, to%grid)
   end subroutine move_layer

   !> Refuses a code that is unknown, or that means nothing in this medium.
   pure subroutine split_code(medium, code, name, face, error)
      type(layer_medium), intent(in) :: medium !< that the code is applied to
      integer, intent(in) :: code !< of a parameter, perhaps plus pyanray_at_bottom
      integer, intent(out) :: name !< the code without pyanray_at_bottom
      integer, intent(out) :: face !< top_face or bottom_face
      type(fault), intent(inout) :: error !< so far

      face = merge(bottom_face, top_face, code > pyanray_at_bottom)
      name = code - merge(pyanray_at_bottom, 0, face == bottom_face)
      if (is_stiffness(name)) then
         call require(error, medium%by_stiffness, pyanray_bad_parameter, &
                      "c11 ... c66 have no meaning in a layer given by Thomsen's parameters")
      else if (name >= pyanray_vp0 .and. name <= pyanray_gamma) then
         call require(error, .not. medium%by_stiffness, pyanray_bad_parameter, &
                      "Thomsen's parameters have no meaning in a layer given by its stiffness")
      else
         call require(error, name >= pyanray_density .and. name <= pyanray_depth, pyanray_unknown_code, &
                      "{} is not the code of a parameter", integers=[code])
         call require(error, face == top_face .or. name == pyanray_density, pyanray_bad_parameter, &
                      "a tilt or a depth has no bottom value")
      end if
   end subroutine split_code

   pure subroutine set_parameter(medium, code, value, error)
      type(layer_medium), intent(inout) :: medium !< to change
      integer, intent(in) :: code !< of a parameter, perhaps plus pyanray_at_bottom
      real(wp), intent(in) :: value !< SI, or degrees
      type(fault), intent(inout) :: error !< so far
      integer :: name, face, i, j

      call split_code(medium, code, name, face, error)
      if (failed(error)) return
      if (is_stiffness(name)) then
         i = mod(name/10, 10)
         j = mod(name, 10)
         call set_face(medium%stiffness(i, j, :), medium%stiffness_graded(i, j))
         call set_face(medium%stiffness(j, i, :), medium%stiffness_graded(j, i))
      else
         call set_face(medium%values(name, :), medium%graded(name))
         if (code == pyanray_density) medium%has_density = .true.
      end if

   contains

      pure subroutine set_face(faces, graded)
         real(wp), intent(inout) :: faces(:) !< the parameter at the top and the bottom
         logical, intent(inout) :: graded !< whether those are separate

         graded = graded .or. face == bottom_face
         faces(face) = value
         if (.not. graded) faces = value
      end subroutine set_face

   end subroutine set_parameter

   !> The last two digits of such a code are its row and column.
   pure logical function is_stiffness(name)
      integer, intent(in) :: name !< a code without pyanray_at_bottom

      is_stiffness = name >= pyanray_c11 .and. name <= pyanray_c66 &
                     .and. mod(name, 10) >= mod(name/10, 10) .and. mod(name, 10) <= 6
   end function is_stiffness

end module pyanray_layers
