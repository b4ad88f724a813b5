!> From the derivatives that a caller names to the kernel's columns, and to the terms of the chain
!> rule from its Frechet derivatives. pyanray/rays/_links.py does the same for Python.
module pyanray_derivatives
   use, intrinsic :: iso_c_binding, only: c_int32_t
   use pyanray_kinds, only: wp
   use pyanray_codes, only: n_thomsen, first_stiffness, first_compliance, first_turn, n_sensitivities, by_top, by_dip, &
                            by_dip_azimuth
   use pyanray_api_codes, only: pyanray_vp0, pyanray_gamma, pyanray_tilt, pyanray_tilt_azimuth, pyanray_depth, &
                                pyanray_dip, pyanray_dip_azimuth
   use pyanray_api_statuses, only: pyanray_bad_index, pyanray_bad_parameter, pyanray_unsupported
   use pyanray_elasticity, only: degree, tilt_rotation, rotated, rotated_compliance, upper_triangle
   use pyanray_errors, only: error_report, require, require_memory, failed, name_layer
   use pyanray_fractures, only: compliance_slope
   use pyanray_layers, only: layer, layer_medium, stack_dip, top_face, bottom_face, split_code, is_fluid, is_graded, &
                             is_stiffness, stiffness_entry, set_of, place_in_set
   implicit none
   private
   public :: plan_derivatives, drop_upper_half_space

   !> As ray_request has them, for the engine that is chosen.
   type, public :: derivative_plan
      logical :: keeps_vti = .true. !< whether VTI layers stay so, as the parameters change
      !> The kernel's first layer is what lies above the first top, until drop_upper_half_space.
      integer(c_int32_t), allocatable :: columns(:, :, :)
      integer :: n_terms = 0
      integer(c_int32_t), allocatable :: terms(:, :) !< with room for more
      real(wp), allocatable :: weights(:) !< likewise
   end type derivative_plan

   !> Of one derivative: a triangle of sensitivities, at both faces of two of the kernel's layers.
   integer, parameter :: most_terms = 21*2*2

contains

   !> The derivative by a code is that by the value which the same code sets.
   pure subroutine plan_derivatives(layers, dip, wanted, plan, error)
      type(layer), intent(in) :: layers(:) !< checked
      type(stack_dip), intent(in) :: dip !< checked
      integer, intent(in) :: wanted(:, :) !< (layer or code, derivative)
      type(derivative_plan), intent(out) :: plan !< of no use after an error
      type(error_report), intent(inout) :: error !< without an error so far
      integer :: n, i, name, face
      logical :: graded

      n = size(layers)
      allocate (plan%columns(n_thomsen, 2, n + 1), source=0_c_int32_t)
      allocate (plan%terms(4, 0), plan%weights(0))
      do i = 1, size(wanted, 2)
         associate (k => wanted(1, i), code => wanted(2, i))
            if (code == pyanray_dip .or. code == pyanray_dip_azimuth) cycle
            call require(error, k >= 1 .and. k <= n, pyanray_bad_index, &
                         "a derivative names layer {}, of {}", integers=[k, n])
            if (failed(error)) return
            graded = .false.
            call split_code(layers(k)%medium, code, name, face, error)
            if (.not. failed(error)) call check_parameter(layers(k), name, error)
            if (.not. failed(error)) then
               graded = is_graded(layers(k)%medium, name) .and. k < n
               call require(error, graded .or. face == top_face, pyanray_bad_parameter, &
                            "parameter {} has no bottom value to take a derivative by", integers=[name])
               call require(error, .not. any(wanted(1, :i - 1) == k .and. wanted(2, :i - 1) == code), &
                            pyanray_bad_parameter, "parameter {} is named twice", integers=[code])
               if (name > pyanray_gamma) call make_room(plan, error)
            end if
            call name_layer(error, k)
            if (failed(error)) return
            call add_derivative(layers(k)%medium, k, name, [top_face, bottom_face] == face .or. .not. graded, i, plan)
         end associate
      end do
      ! The frame of the beds needs these to come last.
      do i = 1, size(wanted, 2)
         if (wanted(2, i) /= pyanray_dip .and. wanted(2, i) /= pyanray_dip_azimuth) cycle
         call require(error, wanted(1, i) == 0, pyanray_bad_index, &
                      "all layers have one dip, so a derivative by it names layer 0, not {}", integers=wanted(1:1, i))
         call require(error, dip%is_set, pyanray_bad_parameter, &
                      "a derivative by the dip needs set_dip, even with a dip of 0")
         call require(error, .not. any(wanted(2, :i - 1) == wanted(2, i)), pyanray_bad_parameter, &
                      "parameter {} is named twice", integers=wanted(2:2, i))
         call make_room(plan, error)
         if (failed(error)) return
         if (wanted(2, i) == pyanray_dip) then
            call add_term([by_dip, 1, 1, i], degree, plan)
         else
            call add_term([by_dip_azimuth, 1, 1, i], sin(dip%values(1)*degree)*degree, plan)
         end if
      end do
   end subroutine plan_derivatives

   !> For the engine for VTI layers, whose first layer is the model's.
   pure subroutine drop_upper_half_space(plan)
      type(derivative_plan), intent(inout) :: plan !< one that keeps VTI

      plan%columns = plan%columns(:, :, 2:)
      associate (terms => plan%terms(:, :plan%n_terms))
         where (terms(1, :) == by_top) terms(3, :) = terms(3, :) - 1
      end associate
   end subroutine drop_upper_half_space

   pure subroutine check_parameter(this, name, error)
      type(layer), intent(in) :: this !< checked
      integer, intent(in) :: name !< a parameter that it can have, without pyanray_at_bottom
      type(error_report), intent(inout) :: error !< so far

      if (name == pyanray_depth) return
      call require(error, .not. allocated(this%grid), pyanray_unsupported, "a grid has no derivatives but by its top")
      call require(error, name <= pyanray_gamma .or. name == pyanray_tilt .or. name == pyanray_tilt_azimuth &
                   .or. set_of(name) == 1 .or. is_stiffness(name), pyanray_unsupported, &
                   "derivatives are by Thomsen's parameters, stiffnesses, the tilt, the first set of fractures, "// &
                   "the depth and the dip")
      call require(error, name == pyanray_vp0 .or. .not. is_fluid(this%medium), pyanray_bad_parameter, &
                   "a fluid has a derivative by vp0 alone")
      call require(error, this%medium%has_density .or. set_of(name) == 0, pyanray_bad_parameter, &
                   "a derivative by fractures needs a density")
   end subroutine check_parameter

   !> For the terms of one more derivative.
   pure subroutine make_room(plan, error)
      type(derivative_plan), intent(inout) :: plan !< keeps its terms
      type(error_report), intent(inout) :: error !< so far
      integer(c_int32_t), allocatable :: terms(:, :)
      real(wp), allocatable :: weights(:)
      integer :: stat

      associate (n => plan%n_terms)
         if (n + most_terms <= size(plan%weights)) return
         allocate (terms(4, 2*n + most_terms), stat=stat)
         if (stat == 0) allocate (weights(2*n + most_terms), stat=stat)
         call require_memory(error, stat)
         if (stat /= 0) return
         terms(:, :n) = plan%terms(:, :n)
         weights(:n) = plan%weights(:n)
      end associate
      call move_alloc(terms, plan%terms)
      call move_alloc(weights, plan%weights)
   end subroutine make_room

   pure subroutine add_derivative(medium, k, name, moves, column, plan)
      type(layer_medium), intent(in) :: medium !< of the layer
      integer, intent(in) :: k !< the layer, from 1
      integer, intent(in) :: name !< of the parameter, checked
      logical, intent(in) :: moves(2) !< whether it moves the layer's top, and its bottom
      integer, intent(in) :: column !< that the derivative goes to
      type(derivative_plan), intent(inout) :: plan !< with room for it
      real(wp) :: slopes(first_stiffness:n_sensitivities)
      integer :: own, side, face, i

      if (name == pyanray_depth) then
         call add_term([by_top, 1, k + 1, column], 1.0_wp, plan)
         return
      end if
      if (name > pyanray_gamma) plan%keeps_vti = .false.
      do own = merge(1, k + 1, k == 1), k + 1 ! the kernel's layers
         do side = top_face, bottom_face
            face = merge(top_face, side, own == 1) ! the first layer's top values go on upward
            if (.not. moves(face)) cycle
            if (name <= pyanray_gamma) then
               plan%columns(name - pyanray_vp0 + 1, side, own) = column
               cycle
            end if
            slopes = slopes_of(medium, name, face)
            do i = first_stiffness, n_sensitivities
               if (slopes(i) /= 0) call add_term([i, side, own, column], slopes(i), plan)
            end do
         end do
      end do
   end subroutine add_derivative

   pure subroutine add_term(term, weight, plan)
      integer, intent(in) :: term(4) !< the sensitivity, the face, the kernel's layer and the column
      real(wp), intent(in) :: weight !< of that sensitivity in that column
      type(derivative_plan), intent(inout) :: plan !< with room for it

      plan%n_terms = plan%n_terms + 1
      plan%terms(:, plan%n_terms) = term
      plan%weights(plan%n_terms) = weight
   end subroutine add_term

   !> How fast a parameter moves each thing that the kernel has a sensitivity to.
   pure function slopes_of(medium, name, face) result(slopes)
      type(layer_medium), intent(in) :: medium !< of one layer
      integer, intent(in) :: name !< of a parameter that is not Thomsen's
      integer, intent(in) :: face !< top_face or bottom_face
      real(wp) :: slopes(first_stiffness:n_sensitivities), rotation(3, 3), turn(3, 3), change(6, 6)
      real(wp), parameter :: clockwise(3, 3) = reshape([0, -1, 0, 1, 0, 0, 0, 0, 0], [3, 3])
      integer :: at(2)

      slopes = 0
      associate (tilt => medium%values(pyanray_tilt, top_face), &
                 azimuth => medium%values(pyanray_tilt_azimuth, top_face))
         rotation = tilt_rotation(tilt, azimuth)
         if (name == pyanray_tilt .or. name == pyanray_tilt_azimuth) then
            turn = 0
            turn(:2, 3) = [sin(azimuth*degree), cos(azimuth*degree)]
            turn(3, :2) = -turn(:2, 3)
            ! The tilted rock turns about the vertical, and back about its own axis.
            if (name /= pyanray_tilt) turn = clockwise - matmul(rotation, matmul(clockwise, transpose(rotation)))
            if (medium%is_turned) turn = matmul(medium%turn, matmul(turn, transpose(medium%turn)))
            slopes(first_turn:) = degree*[turn(1, 2), turn(1, 3), turn(2, 3)]
         else if (is_stiffness(name)) then ! which is given before the tilt
            at = stiffness_entry(name)
            change = 0
            change(at(1), at(2)) = 1
            change(at(2), at(1)) = 1
            if (medium%is_turned) rotation = matmul(medium%turn, rotation)
            slopes(first_stiffness:first_compliance - 1) = upper_triangle(rotated(change, rotation))
         else
            change = compliance_slope(medium%fractures(set_of(name)), place_in_set(name), face)
            if (medium%is_turned) change = rotated_compliance(change, medium%turn)
            slopes(first_compliance:first_turn - 1) = upper_triangle(change)
         end if
      end associate
   end function slopes_of

end module pyanray_derivatives
