!> A layer as its caller describes it, and where each parameter's code keeps its value.
!> Nothing here does arithmetic on a value, so a NaN waits quietly for the checks.
module pyanray_layers
   use pyanray_kinds, only: wp
   use pyanray_api_codes, only: pyanray_vp0, pyanray_vs0, pyanray_gamma, pyanray_density, pyanray_depth, &
                                pyanray_zn, pyanray_fracture_dip3, pyanray_c11, pyanray_c66, pyanray_at_bottom, &
                                pyanray_dip, pyanray_dip_azimuth
   use pyanray_api_statuses, only: pyanray_unknown_code, pyanray_bad_parameter
   use pyanray_errors, only: error_report, require, failed
   implicit none
   private
   public :: split_code, set_parameter, is_thomsen, is_fluid, is_graded, has_gradient, move_layer
   public :: is_stiffness, stiffness_entry, set_of, place_in_set

   integer, parameter, public :: top_face = 1, bottom_face = 2
   integer, parameter, public :: n_sets = 3 !< of fractures
   integer, parameter, public :: i_zn = 1, i_zt = 2, i_zv = 3, i_zh = 4, i_strike = 5, i_dip = 6 !< within a set

   !> A top that is not flat: a dipping plane, or depths on nodes.
   type, public :: layer_surface
      real(wp) :: point(3) = 0, dip = 0, dip_azimuth = 0
      real(wp), allocatable :: x(:), y(:), z(:, :)
   end type layer_surface

   type, public :: layer_grid
      real(wp), allocatable :: x(:), y(:), z(:), stiffness(:, :, :, :, :), density(:, :, :)
   end type layer_grid

   type, public :: fracture_set
      real(wp) :: values(i_zn:i_dip, 2) = 0 !< (parameter, face)
      logical :: given(i_zn:i_dip) = .false. !< whether it has a top value
      logical :: graded(i_zn:i_dip) = .false. !< whether it has a bottom value of its own
   end type fracture_set

   !> A value with no gradient is the same at both faces.
   type, public :: layer_medium
      logical :: by_stiffness = .false., has_density = .false.
      real(wp) :: values(pyanray_vp0:pyanray_depth, 2) = 0 !< (code, face)
      logical :: graded(pyanray_vp0:pyanray_depth) = .false. !< whether it has a bottom value of its own
      real(wp) :: stiffness(6, 6, 2) = 0
      logical :: stiffness_graded(6, 6) = .false.
      type(fracture_set) :: fractures(n_sets)
      logical :: is_turned = .false. !< whether all of that is then rotated, into the frame of dipping planes
      real(wp) :: turn(3, 3) = 0 !< that rotation
   end type layer_medium

   !> That of all the layers together.
   type, public :: stack_dip
      logical :: is_set = .false.
      real(wp) :: values(4) = 0 !< dip, dip_azimuth, top_x and top_y
   end type stack_dip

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

   pure logical function is_fluid(medium)
      type(layer_medium), intent(in) :: medium !< of one layer

      is_fluid = .not. medium%by_stiffness .and. medium%values(pyanray_vs0, top_face) == 0
   end function is_fluid

   !> Whether a parameter has a bottom value of its own, even one equal to its top value.
   pure logical function is_graded(medium, name)
      type(layer_medium), intent(in) :: medium !< of one layer
      integer, intent(in) :: name !< a known code, without pyanray_at_bottom
      integer :: at(2)

      if (is_stiffness(name)) then
         at = stiffness_entry(name)
         is_graded = medium%stiffness_graded(at(1), at(2))
      else if (set_of(name) > 0) then
         is_graded = medium%fractures(set_of(name))%graded(place_in_set(name))
      else
         is_graded = medium%graded(name)
      end if
   end function is_graded

   !> Whether any value differs between its faces.
   pure logical function has_gradient(medium)
      type(layer_medium), intent(in) :: medium !< of one layer
      integer :: i

      has_gradient = any(medium%values(:, 1) /= medium%values(:, 2)) &
                     .or. any(medium%stiffness(:, :, 1) /= medium%stiffness(:, :, 2)) &
                     .or. any([(medium%fractures(i)%values(:, 1) /= medium%fractures(i)%values(:, 2), i=1, n_sets)])
   end function has_gradient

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
      type(error_report), intent(inout) :: error !< so far

      face = merge(bottom_face, top_face, code > pyanray_at_bottom)
      name = code - merge(pyanray_at_bottom, 0, face == bottom_face)
      if (is_stiffness(name)) then
         call require(error, medium%by_stiffness, pyanray_bad_parameter, &
                      "c11 ... c66 have no meaning in a layer given by Thomsen's parameters")
      else if (name >= pyanray_vp0 .and. name <= pyanray_gamma) then
         call require(error, .not. medium%by_stiffness, pyanray_bad_parameter, &
                      "Thomsen's parameters have no meaning in a layer given by its stiffness")
      else if (set_of(name) > 0) then
         call require(error, face == top_face .or. place_in_set(name) <= i_zh, pyanray_bad_parameter, &
                      "the strike or the dip of fractures has no bottom value")
      else
         call require(error, name /= pyanray_dip .and. name /= pyanray_dip_azimuth, pyanray_bad_parameter, &
                      "all layers have one dip, which set_dip gives")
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
      type(error_report), intent(inout) :: error !< so far
      integer :: name, face, at(2)

      call split_code(medium, code, name, face, error)
      if (failed(error)) return
      if (is_stiffness(name)) then
         at = stiffness_entry(name)
         call set_face(medium%stiffness(at(1), at(2), :), medium%stiffness_graded(at(1), at(2)))
         call set_face(medium%stiffness(at(2), at(1), :), medium%stiffness_graded(at(2), at(1)))
      else if (set_of(name) > 0) then
         associate (set => medium%fractures(set_of(name)), which => place_in_set(name))
            call set_face(set%values(which, :), set%graded(which))
            if (face == top_face) set%given(which) = .true.
         end associate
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

   !> Its row and column.
   pure function stiffness_entry(name) result(at)
      integer, intent(in) :: name !< the code of a stiffness, without pyanray_at_bottom
      integer :: at(2)

      at = [mod(name/10, 10), mod(name, 10)]
   end function stiffness_entry

   !> The set of fractures that a code belongs to, or 0.
   pure integer function set_of(name)
      integer, intent(in) :: name !< any code without pyanray_at_bottom

      set_of = 0
      if (name < pyanray_zn .or. name > pyanray_fracture_dip3) return
      if (place_in_set(name) <= i_dip) set_of = (name - pyanray_zn)/10 + 1
   end function set_of

   !> From i_zn to i_dip.
   pure integer function place_in_set(name)
      integer, intent(in) :: name !< the code of a parameter of fractures, without pyanray_at_bottom

      place_in_set = mod(name - pyanray_zn, 10) + i_zn
   end function place_in_set

end module pyanray_layers
