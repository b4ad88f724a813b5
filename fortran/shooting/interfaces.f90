!> Takes a ray across an interface, or back from it: slowness, paraxial rays and amplitude.
!>
!> With F(x) = 0 the interface, time is continuous along it, so the slowness changes only by a
!> multiple of grad F. That is Snell's law, which snell.f90 solves. Its derivative along the
!> interface carries the paraxial rays over, and scattering.f90 gives the change of amplitude.
module pyanray_interfaces
   use pyanray_kinds, only: wp
   use pyanray_codes, only: status_ok, status_critical, status_fluid, status_left_model, wave_p
   use pyanray_christoffel, only: christoffel_matrix
   use pyanray_equations, only: ray_point, ray_equations, position, slowness, paraxial
   use pyanray_frechet, only: add_at_interface
   use pyanray_media, only: earth, local_medium, sample_layer, by_nothing
   use pyanray_rays, only: ray, ray_settings, begin_segment, displacement
   use pyanray_scattering, only: wave_triple, outgoing_waves, fluid_waves, scatter, double_root
   use pyanray_snell, only: refract
   use pyanray_surfaces, only: depth_below
   use pyanray_vectors, only: cross, length, unit, apply
   implicit none
   private
   public :: meet_interface, scatter_ray, grazes

   !> Within this angle a wave and its reflection cannot be told apart, and their limit is taken.
   real(wp), parameter :: grazing = 1.0e-5_wp

contains

   pure subroutine meet_interface(model, beyond, layer, wave, inner, settings, r)
      type(earth), intent(in) :: model
      integer, intent(in) :: beyond !< the layer on the other side
      integer, intent(in) :: layer, wave !< of the next segment
      logical, intent(in) :: inner !< as for refract
      type(ray_settings), intent(in) :: settings
      type(ray), intent(inout) :: r
      type(local_medium) :: before, after
      type(ray_point) :: incident
      real(wp) :: distance, gradient(3), hessian(3, 3), onward(3), p(3), g(3)
      complex(wp) :: u(3)
      logical :: found

      if (model%layers(layer)%form == by_nothing) r%status = status_left_model
      if (model%layers(layer)%fluid .and. wave /= wave_p) r%status = status_fluid
      if (r%status /= status_ok) return
      incident = r%at
      associate (x => incident%y(:, position), p_in => incident%y(:, slowness))
         call depth_below(model%surfaces(max(beyond, r%leg%layer)), x, distance, gradient, hessian)
         onward = (beyond - r%leg%layer)*unit(gradient)
         call sample_layer(model, r%leg%layer, x, before)
         call sample_layer(model, layer, x, after)
         call refract(after%a, p_in - dot_product(p_in, onward)*onward, merge(1, -1, layer == beyond)*onward, &
                      wave, model%layers(layer)%axis, r%transverse, inner, p, g, found)
         if (.not. found) r%status = status_critical
         if (.not. found) return
         ! Where only the gradient changes, a ray stays on its own part of its own sheet.
         if (layer == beyond .and. wave == r%leg%wave &
             .and. sum(abs(after%a - before%a)) <= 1.0e-4_wp*after%a(3, 3)) then
            if (abs(dot_product(g, incident%g)) < 0.9_wp .or. length(p - p_in) > 0.01_wp*length(p)) then
               p = p_in
               g = incident%g
            end if
         end if
      end associate
      if (settings%amplitudes) u = scattered(model, r, before, beyond, onward, layer == beyond, p)

      if (allocated(r%derivatives)) then
         call add_at_interface(max(beyond, r%leg%layer), incident%y(:, slowness), p, r%derivatives)
      end if
      r%reflected = r%reflected .or. layer /= beyond
      r%at%y(:, slowness) = p
      call begin_segment(model, after, layer, wave, g, settings, r)
      if (r%status /= status_ok) return
      associate (flux_in => dot_product(incident%rate(:, position), onward), &
                 flux_out => dot_product(r%at%rate(:, position), onward))
         if (min(abs(flux_in), abs(flux_out))*length(p) < 1.0e-12_wp) r%status = status_critical
         if (r%status /= status_ok) return
         if (settings%amplitudes) then
            u = u*sqrt(after%density*abs(flux_out)/(before%density*abs(flux_in)))
            r%amplitude = [sum(u*r%at%g), sum(u*unit(cross(p, r%at%g)))]
            ! P has no second part, and in isotropic rock that cross product is only rounding.
            if (wave == wave_p) r%amplitude(2) = 0
         end if
      end associate
      call carry_paraxials(incident, gradient, hessian, r%at)
      call ray_equations(model, r%leg, r%at, found)
   end subroutine meet_interface

   !> Each paraxial ray runs on to the interface, obeys Snell's law there, and runs back to the
   !> central ray's time. With p' = p + mu grad F, the change of mu keeps it on its sheet.
   pure subroutine carry_paraxials(incident, gradient, hessian, outgoing)
      type(ray_point), intent(in) :: incident
      real(wp), intent(in) :: gradient(3), hessian(3, 3) !< of F, the depth below the interface
      type(ray_point), intent(inout) :: outgoing
      real(wp) :: mu, delay, dx(3), dp(3)
      integer :: i

      mu = dot_product(outgoing%y(:, slowness) - incident%y(:, slowness), gradient)/sum(gradient**2)
      associate (velocity => outgoing%rate(:, position), force => outgoing%rate(:, slowness))
         do i = 1, 2
            delay = -dot_product(gradient, incident%y(:, paraxial(i))) &
                    /dot_product(gradient, incident%rate(:, position))
            dx = incident%y(:, paraxial(i)) + delay*incident%rate(:, position)
            dp = incident%y(:, paraxial(i) + 1) + delay*incident%rate(:, slowness) + mu*apply(hessian, dx)
            dp = dp + gradient*(dot_product(force, dx) - dot_product(velocity, dp))/dot_product(velocity, gradient)
            outgoing%y(:, paraxial(i)) = dx - delay*velocity
            outgoing%y(:, paraxial(i) + 1) = dp - delay*force
         end do
      end associate
   end subroutine carry_paraxials

   !> The displacement of the outgoing wave with slowness p. A double root has two.
   pure function scattered(model, r, before, beyond, onward, transmitted, p) result(u)
      type(earth), intent(in) :: model
      type(ray), intent(in) :: r
      type(local_medium), intent(in) :: before
      integer, intent(in) :: beyond
      real(wp), intent(in) :: onward(3), p(3)
      logical, intent(in) :: transmitted
      complex(wp) :: u(3), amplitude(3, 2)
      type(wave_triple) :: waves(2)
      real(wp) :: apart(3)
      integer :: side

      if (grazes(r, onward)) then ! it goes on as it is, or comes back reversed
         u = merge(1, -1, transmitted)*displacement(r)
         if (length(p - r%at%y(:, slowness)) > 1.0e2_wp*grazing*length(p)) u = 0
         return
      end if
      call scatter_ray(model, r, displacement(r), before, beyond, onward, waves, amplitude)
      side = merge(2, 1, transmitted)
      apart = abs(waves(side)%xi - merge(1, -1, transmitted)*dot_product(p, onward))
      u = matmul(waves(side)%g, merge(amplitude(:, side), (0.0_wp, 0.0_wp), &
                                      apart <= minval(apart) + 0.1_wp*double_root*length(p)))
   end function scattered

   pure logical function grazes(r, normal)
      type(ray), intent(in) :: r
      real(wp), intent(in) :: normal(3)

      grazes = abs(dot_product(unit(r%at%rate(:, position)), normal)) < grazing
   end function grazes

   !> The waves that a ray sets off at an interface.
   pure subroutine scatter_ray(model, r, u, before, beyond, onward, waves, amplitude)
      type(earth), intent(in) :: model
      type(ray), intent(in) :: r
      complex(wp), intent(in) :: u(3) !< its displacement
      type(local_medium), intent(in) :: before
      integer, intent(in) :: beyond
      real(wp), intent(in) :: onward(3)
      type(wave_triple), intent(out) :: waves(2) !< reflected and transmitted
      complex(wp), intent(out) :: amplitude(3, 2)
      type(local_medium) :: other
      real(wp) :: b(3), coupling(3, 3), unused(6, 3)
      logical :: is_solid_beyond

      is_solid_beyond = .not. (model%layers(beyond)%fluid .or. model%layers(beyond)%form == by_nothing)
      associate (p => r%at%y(:, slowness))
         b = p - dot_product(p, onward)*onward
         call christoffel_matrix(before%a, onward, p, coupling, unused)
      end associate
      if (model%layers(r%leg%layer)%fluid) then
         call fluid_waves(before%a(3, 3), b, -onward, is_solid_beyond, waves(1))
      else
         call outgoing_waves(before%a, b, -onward, waves(1))
      end if
      if (model%layers(beyond)%form == by_nothing) then
         call scatter(waves(1), density_ratio=0.0_wp, displacement=u, traction=matmul(coupling, u), &
                      amplitude=amplitude)
      else
         call sample_layer(model, beyond, r%at%y(:, position), other)
         if (model%layers(beyond)%fluid) then
            call fluid_waves(other%a(3, 3), b, onward, .true., waves(2))
         else
            call outgoing_waves(other%a, b, onward, waves(2))
         end if
         call scatter(waves(1), waves(2), other%density/before%density, u, matmul(coupling, u), amplitude)
      end if
   end subroutine scatter_ray

end module pyanray_interfaces
