!> A 3-D model from the two flat arrays that carry it across the C boundary.
!>
!> Integers: the number of zones and whether the model is axisymmetric; then for each zone its
!> form, whether it is uniform, a fluid and folded, its top's two numbers of nodes (0 for a plane)
!> and its grid's three.
!>
!> Reals: the two depths; then for each zone its axis, densities, Thomsen parameters, matrices,
!> compliances and top plane; its top's knots and coefficients, if curved; its grid's, if any.
module pyanray_packing
   use, intrinsic :: iso_c_binding, only: c_int32_t
   use pyanray_kinds, only: wp
   use pyanray_media, only: earth, set_fractures
   use pyanray_splines, only: spline_axis
   implicit none
   private
   public :: unpack_model

contains

   subroutine unpack_model(integers, reals, model)
      integer(c_int32_t), intent(in) :: integers(:)
      real(wp), intent(in) :: reals(:)
      type(earth), intent(out) :: model
      integer :: used, k, i

      used = 0
      allocate (model%layers(integers(1)), model%surfaces(integers(1)))
      model%axisymmetric = integers(2) /= 0
      model%depths = next(2)
      do k = 1, size(model%layers)
         associate (z => model%layers(k), top => model%surfaces(k), header => integers(9*k - 6:9*k + 2))
            z%form = header(1)
            z%uniform = header(2) /= 0
            z%fluid = header(3) /= 0
            z%folded = header(4) /= 0
            z%axis = next(3)
            z%density = next(2)
            z%thomsen = reshape(next(size(z%thomsen)), shape(z%thomsen))
            z%matrices = reshape(next(size(z%matrices)), shape(z%matrices))
            call set_fractures(reshape(next(size(z%compliance)), shape(z%compliance)), k, model)
            top%plane = next(3)
            if (header(5) > 0) then
               do i = 1, 2
                  call read_axis(header(4 + i), top%axes(i), top%spacing)
               end do
               top%coefficients = reshape(next(product(header(5:6) + 2)), [header(5) + 2, header(6) + 2])
            end if
            if (header(7) > 0) then
               do i = 1, 3
                  call read_axis(header(6 + i), z%axes(i), z%spacing)
               end do
               z%grid = reshape(next(22*product(header(7:9) + 2)), [22, header(7) + 2, header(8) + 2, header(9) + 2])
            end if
         end associate
      end do

   contains

      function next(n) result(values)
         integer, intent(in) :: n
         real(wp), allocatable :: values(:)

         values = reals(used + 1:used + n)
         used = used + n
      end function next

      subroutine read_axis(n_nodes, axis, spacing)
         integer, intent(in) :: n_nodes
         type(spline_axis), intent(out) :: axis
         real(wp), intent(inout) :: spacing

         axis%knots = next(n_nodes + 6)
         spacing = min(spacing, minval(axis%knots(5:n_nodes + 3) - axis%knots(4:n_nodes + 2)))
      end subroutine read_axis

   end subroutine unpack_model

end module pyanray_packing
