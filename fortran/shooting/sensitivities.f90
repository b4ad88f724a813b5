!> Derivatives of time by the medium: dT/dm = -1/2 integral of dG/dm dt, which is Yu Eq. 2.21.
!>
!> A ray sums them for the top and the bottom of each layer: by its Thomsen parameters, and if asked
!> by its unfractured stiffness, its fractures' compliance and a turn of the unfractured rock.
module pyanray_sensitivities
   use pyanray_kinds, only: wp
   use pyanray_codes, only: n_thomsen, first_stiffness, first_compliance, first_turn, n_sensitivities
   use pyanray_christoffel, only: times_moduli
   use pyanray_media, only: earth, local_medium, by_thomsen, by_grid, fraction_down, sample_layer, thomsen_gradient
   use pyanray_tables, only: ray_request
   implicit none
   private
   public :: sensitivities_for, add_sensitivities, gather_derivatives

contains

   !> Room for those that a request needs: (sensitivity, top or bottom, layer).
   pure function sensitivities_for(model, request) result(total)
      type(earth), intent(in) :: model
      type(ray_request), intent(in) :: request
      real(wp), allocatable :: total(:, :, :)

      allocate (total(merge(n_sensitivities, n_thomsen, associated(request%links)), 2, size(model%layers)))
      total = 0
   end function sensitivities_for

   pure subroutine add_sensitivities(model, layer, x, e, time, total)
      type(earth), intent(in) :: model
      integer, intent(in) :: layer
      real(wp), intent(in) :: x(3)
      real(wp), intent(in) :: e(6) !< the wave's strain, from its slowness and polarisation
      real(wp), intent(in) :: time !< that the ray spends there
      real(wp), intent(inout) :: total(:, :) !< (sensitivity, top or bottom)
      type(local_medium) :: m
      real(wp) :: by(n_sensitivities), stress(6), intact(6)
      integer :: n

      n = size(total, 1)
      associate (z => model%layers(layer))
         if (z%form == by_grid) return
         if (z%fractured .or. n > n_thomsen) then
            call sample_layer(model, layer, x, m)
            stress = times_moduli(m%a, e)
         end if
         call fraction_down(model, layer, x, m)
         intact = e ! the strain of the rock between the fractures
         if (z%fractured) intact = e - m%density*((1 - m%fraction)*times_moduli(z%compliance(:, :, 1), stress) &
                                                  + m%fraction*times_moduli(z%compliance(:, :, 2), stress))
         by(:n_thomsen) = 0
         if (z%form == by_thomsen) by(:n_thomsen) = thomsen_gradient(z, m%fraction, intact)
      end associate
      if (n > n_thomsen) then
         by(first_stiffness:first_compliance - 1) = triangle(intact)/m%density
         by(first_compliance:first_turn - 1) = -m%density*triangle(stress)
         by(first_turn:) = torque(intact, stress)
      end if
      total(:, 1) = total(:, 1) - time/2*(1 - m%fraction)*by(:n)
      total(:, 2) = total(:, 2) - time/2*m%fraction*by(:n)
   end subroutine add_sensitivities

   !> The derivative of v . c . v by each upper entry of a symmetric c, by rows.
   pure function triangle(v) result(by)
      real(wp), intent(in) :: v(6)
      real(wp) :: by(21)
      integer :: i, j

      by = [((merge(1, 2, i == j)*v(i)*v(j), j=i, 6), i=1, 6)]
   end function triangle

   !> The derivative of G by the entries 12, 13 and 23 of a small antisymmetric turn of the rock.
   pure function torque(e, stress) result(by)
      real(wp), intent(in) :: e(6), stress(6)
      real(wp) :: by(3), both(3, 3)
      integer, parameter :: voigt(9) = [1, 6, 5, 6, 2, 4, 5, 4, 3]

      both = matmul(reshape(e(voigt)*merge(1.0_wp, 0.5_wp, voigt <= 3), [3, 3]), reshape(stress(voigt), [3, 3]))
      by = 4*[both(1, 2) - both(2, 1), both(1, 3) - both(3, 1), both(2, 3) - both(3, 2)]
   end function torque

   !> From a ray's sums to the columns that the caller asked for.
   pure subroutine gather_derivatives(request, total, derivatives)
      type(ray_request), intent(in) :: request
      real(wp), intent(in) :: total(:, :, :)
      real(wp), intent(out) :: derivatives(:)
      integer :: layer, face, i

      derivatives = 0
      do layer = 1, size(total, 3)
         do face = 1, 2
            do i = 1, n_thomsen
               associate (column => request%columns(i, face, layer))
                  if (column > 0) derivatives(column) = derivatives(column) + total(i, face, layer)
               end associate
            end do
         end do
      end do
      if (.not. associated(request%links)) return
      do i = 1, size(request%weights)
         associate (term => request%links(:, i)) ! of the chain rule
            if (term(1) > n_sensitivities) cycle ! by the model's shape, not its rock
            derivatives(term(4)) = derivatives(term(4)) + request%weights(i)*total(term(1), term(2), term(3))
         end associate
      end do
   end subroutine gather_derivatives

end module pyanray_sensitivities
