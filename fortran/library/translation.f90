!> From the caller's layers to the kernel's types. pyanray/rays/_packing.py does the same for Python.
!>
!> The shooting engine's first layer is what lies above the first top, so layer k is its k + 1.
module pyanray_translation
   use pyanray_kinds, only: wp
   use pyanray_codes, only: n_thomsen, i_vs0
   use pyanray_api_codes, only: pyanray_vp0, pyanray_gamma, pyanray_density, pyanray_tilt, pyanray_tilt_azimuth, &
                                pyanray_depth
   use pyanray_elasticity, only: degree, vti_matrix, is_vti, nearest_thomsen, tilt_rotation, rotated, &
                                 rotated_compliance, upper_triangle
   use pyanray_errors, only: error_report, require, require_memory, failed, name_layer
   use pyanray_fitting, only: fit_axis
   use pyanray_fractures, only: total_compliance
   use pyanray_layers, only: layer, layer_medium, layer_grid, stack_dip, top_face, bottom_face, is_thomsen
   use pyanray_media, only: earth, earth_layer, by_nothing, by_thomsen, by_stiffness, by_grid, set_fractures
   use pyanray_rays, only: ray_code
   use pyanray_spline_checks, only: check_crossing, check_overshoot
   use pyanray_surfaces, only: surface
   use pyanray_symmetry, only: has_folded_sheet
   use pyanray_vti, only: is_folded
   implicit none
   private
   public :: translate_model, translate_wave

   real(wp), parameter, public :: far = 1.0e13_wp !< m

   !> A model as each engine takes it.
   type, public :: kernel_model
      logical :: is_flat_vti !< whether the layered engine can trace it
      logical :: has_parallel_beds !< whether the layered engine's azimuthal half can trace P in it
      logical :: has_fold !< whether a folded sheet keeps that half from tracing S
      logical :: has_axes !< whether SV and SH are the two shear waves of every layer
      logical :: lacks_some_density !< whether some layers have a density and others none
      type(stack_dip) :: dip !< all else is in the frame of these beds
      real(wp), allocatable :: top(:), thomsen(:, :, :) !< for the layered engine
      type(earth) :: solid !< for the shooting and the azimuthal engine
   end type kernel_model

contains

   pure subroutine translate_model(layers, dip, free_surface, model, error)
      type(layer), intent(in) :: layers(:) !< checked
      type(stack_dip), intent(in) :: dip !< checked
      logical, intent(in) :: free_surface !< whether the model ends at its first top
      type(kernel_model), intent(out) :: model !< of no use after an error
      type(error_report), intent(out) :: error !< one that shows only between nodes, or a lack of memory
      real(wp) :: depths(2, size(layers))
      logical :: is_exact, is_flat
      integer :: n, k, stat

      n = size(layers)
      allocate (model%top(n), model%thomsen(n_thomsen, 2, n), model%solid%layers(n + 1), model%solid%surfaces(n + 1), &
                stat=stat)
      call require_memory(error, stat)
      if (failed(error)) return
      model%dip = dip
      is_flat = .not. free_surface
      model%is_flat_vti = .true.
      do k = 1, n
         associate (this => layers(k), z => model%solid%layers(k + 1))
            model%top(k) = this%medium%values(pyanray_depth, top_face)
            call find_thomsen(this%medium, model%thomsen(:, :, k), is_exact)
            call make_layer(this%medium, model%thomsen(:, :, k), [top_face, bottom_face], k + 1, model%solid)
            if (allocated(this%surface) .or. allocated(this%grid)) is_flat = .false.
            if (z%fractured .or. is_tilted(this%medium) .or. .not. (is_exact .and. is_flat)) model%is_flat_vti = .false.
            if (allocated(this%grid)) call fill_with_grid(this%grid, z, error)
            call make_surface(this, model%solid%surfaces(k + 1), depths(:, k), error)
         end associate
         call name_layer(error, k)
         if (failed(error)) return
      end do
      do k = 1, n - 1
         call check_crossing(model%solid%surfaces(k + 1), model%solid%surfaces(k + 2), error)
         call name_layer(error, k)
         if (failed(error)) return
      end do

      call close_above(layers(1), model%thomsen(:, :, 1), free_surface, model%solid, depths(:, 1))
      call find_extent(layers, depths, model%solid)
      model%has_parallel_beds = is_flat
      model%has_fold = .false.
      if (model%has_parallel_beds) model%has_fold = has_folded_sheet(model%solid, model%top)
      model%has_axes = model%solid%axisymmetric &
                       .or. all(is_thomsen(layers) .and. .not. model%solid%layers(2:)%fractured)
      model%lacks_some_density = any(layers%medium%has_density) .and. .not. all(layers%medium%has_density)
   end subroutine translate_model

   pure logical function is_tilted(medium)
      type(layer_medium), intent(in) :: medium !< of one layer

      is_tilted = medium%values(pyanray_tilt, top_face) /= 0 .or. medium%is_turned
   end function is_tilted

   pure subroutine find_thomsen(medium, thomsen, is_exact)
      type(layer_medium), intent(in) :: medium !< of one layer
      real(wp), intent(out) :: thomsen(n_thomsen, 2) !< its own at each face, or the nearest to its stiffness
      logical, intent(out) :: is_exact !< whether those, linear in depth, are the medium itself
      real(wp) :: moduli(6, 6, 2)
      integer :: face

      thomsen = medium%values(pyanray_vp0:pyanray_gamma, :)
      is_exact = .true.
      if (.not. medium%by_stiffness) return
      do face = 1, 2
         moduli(:, :, face) = medium%stiffness(:, :, face)/medium%values(pyanray_density, face)
         call nearest_thomsen(moduli(:, :, face), thomsen(:, face), is_exact)
      end do
      is_exact = is_exact .and. all(moduli(:, :, 1) == moduli(:, :, 2))
   end subroutine find_thomsen

   pure subroutine make_layer(medium, thomsen, faces, k, solid)
      type(layer_medium), intent(in) :: medium !< of one layer
      real(wp), intent(in) :: thomsen(n_thomsen, 2) !< from find_thomsen
      integer, intent(in) :: faces(2) !< of the layer, that the kernel's top and bottom stand for
      integer, intent(in) :: k !< the kernel's layer
      type(earth), intent(inout) :: solid !< gets that layer, without any grid
      real(wp) :: compliance(6, 6, 2)
      integer :: i

      call make_intact_layer(medium, thomsen, faces, solid%layers(k))
      do i = 1, 2
         compliance(:, :, i) = total_compliance(medium%fractures, faces(i))
         if (medium%is_turned) compliance(:, :, i) = rotated_compliance(compliance(:, :, i), medium%turn)
      end do
      if (any(compliance(:, :, 1) /= compliance(:, :, 2))) solid%layers(k)%uniform = .false.
      call set_fractures(compliance, k, solid)
   end subroutine make_layer

   pure subroutine make_intact_layer(medium, thomsen, faces, z)
      type(layer_medium), intent(in) :: medium !< of one layer
      real(wp), intent(in) :: thomsen(n_thomsen, 2) !< from find_thomsen
      integer, intent(in) :: faces(2) !< of the layer, that the kernel's top and bottom stand for
      type(earth_layer), intent(out) :: z !< without any grid or fractures
      real(wp) :: rotation(3, 3)
      integer :: i

      z%thomsen = thomsen(:, faces)
      z%density = merge(medium%values(pyanray_density, faces), 1.0_wp, medium%has_density)
      z%fluid = thomsen(i_vs0, top_face) == 0
      z%folded = is_folded(z%thomsen(:, 1)) .or. is_folded(z%thomsen(:, 2))
      z%matrices = 0
      if (medium%by_stiffness) then
         z%form = by_stiffness
         do i = 1, 2
            z%matrices(:, :, i) = (medium%stiffness(:, :, faces(i)) + transpose(medium%stiffness(:, :, faces(i))))/2
         end do
         z%uniform = all(z%matrices(:, :, 1) == z%matrices(:, :, 2))
      else
         z%form = by_thomsen
         do i = 1, 5
            z%matrices(:, :, i) = vti_matrix(merge(1.0_wp, 0.0_wp, [1, 2, 3, 4, 5] == i))
         end do
         z%uniform = all(z%thomsen(:, 1) == z%thomsen(:, 2))
      end if
      z%uniform = z%uniform .and. z%density(1) == z%density(2)

      rotation = tilt_rotation(medium%values(pyanray_tilt, top_face), medium%values(pyanray_tilt_azimuth, top_face))
      if (medium%is_turned) rotation = matmul(medium%turn, rotation)
      z%axis = rotation(:, 3)
      do i = 1, merge(5, 0, is_tilted(medium))
         z%matrices(:, :, i) = rotated(z%matrices(:, :, i), rotation)
      end do
   end subroutine make_intact_layer

   pure subroutine fill_with_grid(grid, z, error)
      type(layer_grid), intent(in) :: grid !< checked
      type(earth_layer), intent(inout) :: z !< keeps its axis
      type(error_report), intent(inout) :: error !< so far
      integer :: n(3), i, j, k, stat

      n = shape(grid%density) + 2
      allocate (z%grid(22, n(1), n(2), n(3)), source=0.0_wp, stat=stat)
      call require_memory(error, stat)
      if (failed(error)) return
      do k = 1, size(grid%z)
         do j = 1, size(grid%y)
            do i = 1, size(grid%x)
               z%grid(:21, i + 1, j + 1, k + 1) = upper_triangle(grid%stiffness(:, :, i, j, k))/grid%density(i, j, k)
               z%grid(22, i + 1, j + 1, k + 1) = grid%density(i, j, k)
            end do
         end do
      end do
      call fit_axis(grid%x, 22, n(2)*n(3), z%grid, z%axes(1), z%spacing)
      call fit_axis(grid%y, 22*n(1), n(3), z%grid, z%axes(2), z%spacing)
      call fit_axis(grid%z, 22*n(1)*n(2), 1, z%grid, z%axes(3), z%spacing)
      call check_overshoot(z%axes, z%grid, error)
      z%form = by_grid
      z%uniform = .false.
      z%fluid = .false.
   end subroutine fill_with_grid

   pure subroutine make_surface(this, top, depths, error)
      type(layer), intent(in) :: this !< checked
      type(surface), intent(out) :: top !< of that layer
      real(wp), intent(out) :: depths(2) !< the least and the greatest on its nodes
      type(error_report), intent(inout) :: error !< so far
      real(wp), parameter :: steps(2) = [-1, 1]
      real(wp) :: rise(2, 2)

      depths = this%medium%values(pyanray_depth, top_face)
      top%plane = [depths(1), 0.0_wp, 0.0_wp]
      if (.not. allocated(this%surface)) return
      associate (s => this%surface)
         if (allocated(s%z)) then
            call fit_surface(s%x, s%y, s%z, top, depths, error)
         else ! four nodes about its point, as Surface.dipping has
            rise = spread(steps*sin(s%dip_azimuth*degree), 2, 2) + spread(steps*cos(s%dip_azimuth*degree), 1, 2)
            call fit_surface(s%point(1) + steps, s%point(2) + steps, s%point(3) + tan(s%dip*degree)*rise, &
                             top, depths, error)
         end if
      end associate
   end subroutine make_surface

   pure subroutine fit_surface(x, y, z, top, depths, error)
      real(wp), intent(in) :: x(:) !< nodes
      real(wp), intent(in) :: y(:) !< nodes
      real(wp), intent(in) :: z(:, :) !< depths on them
      type(surface), intent(inout) :: top !< a plane if they lie in one; it has their knots either way
      real(wp), intent(out) :: depths(2) !< the least and the greatest
      type(error_report), intent(inout) :: error !< so far
      real(wp) :: east, north, bulge
      integer :: j, stat

      depths = [minval(z), maxval(z)]
      allocate (top%coefficients(size(x) + 2, size(y) + 2), source=0.0_wp, stat=stat)
      call require_memory(error, stat)
      if (failed(error)) return
      top%coefficients(2:size(x) + 1, 2:size(y) + 1) = z
      call fit_axis(x, 1, size(y) + 2, top%coefficients, top%axes(1), top%spacing)
      call fit_axis(y, size(x) + 2, 1, top%coefficients, top%axes(2), top%spacing)

      east = (z(size(x), 1) - z(1, 1))/(x(size(x)) - x(1))
      north = (z(1, size(y)) - z(1, 1))/(y(size(y)) - y(1))
      bulge = maxval([(maxval(abs(z(:, j) - (z(1, 1) + (east*(x - x(1)) + north*(y(j) - y(1)))))), j=1, size(y))])
      if (bulge > 1.0e-14_wp*maxval(abs(depths))) return
      top%plane = [z(1, 1) - east*x(1) - north*y(1), east, north]
      top%spacing = huge(top%spacing)
      deallocate (top%coefficients)
   end subroutine fit_surface

   !> Above the first top is nothing, or the first layer itself, or its top values if it has a gradient.
   pure subroutine close_above(first, thomsen, free_surface, solid, depths)
      type(layer), intent(in) :: first !< the first layer
      real(wp), intent(in) :: thomsen(n_thomsen, 2) !< its parameters
      logical, intent(in) :: free_surface !< whether the model ends at its top
      type(earth), intent(inout) :: solid !< complete but for its first layer
      real(wp), intent(inout) :: depths(2) !< of the first top; an empty range if that is no interface
      type(surface) :: far_above

      call make_layer(first%medium, thomsen, [top_face, top_face], 1, solid)
      solid%surfaces(1)%plane = [first%medium%values(pyanray_depth, top_face), 0.0_wp, 0.0_wp]
      if (free_surface) then
         solid%layers(1)%form = by_nothing
      else if (allocated(first%grid) .or. (solid%layers(2)%uniform .and. .not. has_own_bottom(first%medium))) then
         far_above%plane = [-far, 0.0_wp, 0.0_wp]
         solid%surfaces(2) = far_above
         depths = [far, -far]
      end if
   end subroutine close_above

   !> A derivative by a bottom value needs the top to be there, even if the gradient is level.
   pure logical function has_own_bottom(medium)
      type(layer_medium), intent(in) :: medium !< of one layer

      has_own_bottom = any(medium%graded(pyanray_vp0:pyanray_gamma)) .or. any(medium%stiffness_graded) &
                       .or. any(medium%fractures(1)%graded)
   end function has_own_bottom

   !> The depths outside which nothing bends a ray, and whether all azimuths are alike.
   pure subroutine find_extent(layers, depths, solid)
      type(layer), intent(in) :: layers(:) !< checked
      real(wp), intent(in) :: depths(:, :) !< the range of each top
      type(earth), intent(inout) :: solid !< with its layers and surfaces
      integer :: k

      solid%depths = [minval(depths(1, :)), maxval(depths(2, :))]
      solid%axisymmetric = .not. any(solid%layers%fractured)
      do k = 1, size(layers)
         associate (this => layers(k), top => solid%surfaces(k + 1))
            if (allocated(this%grid)) then
               solid%depths = [min(solid%depths(1), this%grid%z(1)), max(solid%depths(2), maxval(this%grid%z))]
            end if
            if (allocated(this%grid) .or. is_tilted(this%medium) .or. allocated(top%coefficients) &
                .or. any(top%plane(2:) /= 0) .or. .not. is_vti(this%medium%stiffness(:, :, 1)) &
                .or. .not. is_vti(this%medium%stiffness(:, :, 2))) solid%axisymmetric = .false.
         end associate
      end do
   end subroutine find_extent

   pure function translate_wave(wave, wave_code) result(plan)
      integer, intent(in) :: wave !< transmitted at every interface, if there is no code
      integer, intent(in) :: wave_code(:, :) !< (layer or wave, segment), checked; perhaps empty
      type(ray_code) :: plan

      allocate (plan%layers(size(wave_code, 2)), plan%waves(max(size(wave_code, 2), 1)))
      plan%layers(:) = wave_code(1, :) + 1
      plan%waves(1) = wave
      plan%waves(:size(wave_code, 2)) = wave_code(2, :)
   end function translate_wave

end module pyanray_translation
