!> Frechet derivatives of a shot ray's time: by the rock, and by the depth of each layer's top.
!>
!> By Fermat's principle the path may be held. An interface that moves down takes its crossing
!> point with it, which gives the jump in vertical slowness there, for a reflection too:
!>
!>    dT/dz = p_z(incident) - p_z(outgoing).
!>
!> A gradient keeps its values at the faces, so a point at the fraction f of the way down a layer
!> sees the rock move down by (1 - f) dz with the top, and by f dz with the bottom. The ray
!> equations have dp_z/dt = -1/2 dG/dz, so Yu Eq. 2.21 gives
!>
!>    dT/dz(top) = -integral of (1 - f) dp_z,    dT/dz(bottom) = -integral of f dp_z.
!>
!> A ray's sums are (sensitivity, top or bottom, layer). The last row is by that face's depth, and
!> the others are those of sensitivities.f90.
module pyanray_frechet
   use pyanray_kinds, only: wp
   use pyanray_codes, only: by_top, n_sensitivities
   use pyanray_christoffel, only: strain
   use pyanray_equations, only: ray_point, position, slowness
   use pyanray_media, only: earth, local_medium, by_grid, fraction_down
   use pyanray_sensitivities, only: sensitivities_for, add_sensitivities, gather_derivatives
   use pyanray_tables, only: ray_request
   implicit none
   private
   public :: empty_sums, add_along_ray, add_at_interface, apply_chain_rule

   integer, parameter, public :: most_rows = n_sensitivities + 1

contains

   pure function empty_sums(model, request) result(sums)
      type(earth), intent(in) :: model
      type(ray_request), intent(in) :: request
      real(wp), allocatable :: sums(:, :, :)

      allocate (sums(size(sensitivities_for(model, request), 1) + 1, 2, size(model%layers)), source=0.0_wp)
   end function empty_sums

   pure subroutine add_along_ray(model, layer, point, time, sums)
      type(earth), intent(in) :: model
      integer, intent(in) :: layer
      type(ray_point), intent(in) :: point
      real(wp), intent(in) :: time !< that the point stands for
      real(wp), intent(inout) :: sums(:, :) !< the layer's
      type(local_medium) :: m

      associate (x => point%y(:, position), last => size(sums, 1))
         call add_sensitivities(model, layer, x, strain(point%y(:, slowness), point%g), time, sums(:last - 1, :))
         ! A grid stays where it is when its layer's faces move.
         if (model%layers(layer)%uniform .or. model%layers(layer)%form == by_grid) return
         call fraction_down(model, layer, x, m)
         sums(last, :) = sums(last, :) - [1 - m%fraction, m%fraction]*point%rate(3, slowness)*time
      end associate
   end subroutine add_along_ray

   pure subroutine add_at_interface(below, incident, outgoing, sums)
      integer, intent(in) :: below !< the layer whose top it is
      real(wp), intent(in) :: incident(3), outgoing(3) !< slownesses
      real(wp), intent(inout) :: sums(:, :, :)

      sums(size(sums, 1), 1, below) = sums(size(sums, 1), 1, below) + incident(3) - outgoing(3)
   end subroutine add_at_interface

   !> From a ray's sums to the columns that the caller asked for.
   pure subroutine apply_chain_rule(request, sums, derivatives)
      type(ray_request), intent(in) :: request
      real(wp), intent(in) :: sums(:, :, :)
      real(wp), intent(out) :: derivatives(:)
      integer :: last, i

      last = size(sums, 1)
      call gather_derivatives(request, sums(:last - 1, :, :), derivatives)
      if (.not. associated(request%links)) return
      do i = 1, size(request%weights)
         associate (by => request%links(1, i), layer => request%links(3, i), column => request%links(4, i))
            if (by /= by_top .or. layer == 1) cycle
            derivatives(column) = derivatives(column) &
                                  + request%weights(i)*(sums(last, 1, layer) + sums(last, 2, layer - 1))
         end associate
      end do
   end subroutine apply_chain_rule

end module pyanray_frechet
