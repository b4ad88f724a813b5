!> What a receiver records of a ray: displacement or pressure, with or without the waves that the
!> interface under the receiver sends back.
module pyanray_sensors
   use pyanray_kinds, only: wp
   use pyanray_equations, only: position, slowness
   use pyanray_interfaces, only: scatter_ray, grazes
   use pyanray_media, only: earth, local_medium, sample_layer, by_nothing
   use pyanray_rays, only: ray, ray_settings, ray_amplitude, never, on_free_surface
   use pyanray_scattering, only: wave_triple
   use pyanray_surfaces, only: depth_below
   use pyanray_vectors, only: cross, unit
   implicit none
   private
   public :: recorded

contains

   !> On the ray's own side of an interface. Pressure is in the first component.
   pure function recorded(model, settings, r, layers) result(signal)
      type(earth), intent(in) :: model
      type(ray_settings), intent(in) :: settings
      type(ray), intent(in) :: r
      integer, intent(in) :: layers(2) !< that hold the receiver
      complex(wp) :: signal(3), u(3), amplitude(3, 2)
      type(local_medium) :: m, other
      type(wave_triple) :: waves(2)
      real(wp) :: distance, gradient(3), onward(3), across(3)
      integer :: beyond, i

      associate (x => r%at%y(:, position), p => r%at%y(:, slowness), layer => r%leg%layer)
         call sample_layer(model, layer, x, m)
         u = ray_amplitude(model, r)
         signal = response(cmplx(p, 0, wp), u)
         if (layers(1) == layers(2) .or. settings%conversions == never) return
         beyond = sum(layers) - layer
         if (settings%conversions == on_free_surface .and. model%layers(beyond)%form /= by_nothing) return

         call depth_below(model%surfaces(layers(2)), x, distance, gradient)
         onward = (beyond - layer)*unit(gradient)
         if (grazes(r, onward)) then ! its reflection cancels it, but doubles SH at a face that is free to slip
            if (model%layers(beyond)%form /= by_nothing .and. .not. model%layers(beyond)%fluid) then
               call sample_layer(model, beyond, x, other)
               if (maxval(abs(other%a - m%a)) > 1.0e-9_wp*m%a(3, 3)) signal = 0
            else
               across = unit(cross(onward, p))
               signal = response(cmplx(p, 0, wp), 2*sum(across*u)*across)
            end if
            return
         end if
         call scatter_ray(model, r, u, m, beyond, onward, waves, amplitude)
         do i = 1, merge(1, 3, model%layers(layer)%fluid)
            signal = signal + response(p - (dot_product(p, onward) + waves(1)%xi(i))*onward, &
                                     amplitude(i, 1)*waves(1)%g(:, i))
         end do
      end associate

   contains

      !> Pressure is minus the mean normal stress, over -i omega: rho v u in a fluid.
      pure function response(p, u)
         complex(wp), intent(in) :: p(3), u(3) !< of a plane wave
         complex(wp) :: response(3), strain(6)

         response = u
         if (.not. settings%pressure) return
         strain = [p*u, p([2, 1, 1])*u([3, 3, 2]) + p([3, 3, 2])*u([2, 1, 1])]
         response = 0
         response(1) = m%density*sum(sum(m%a(1:3, :), dim=1)*strain)/3
      end function response

   end function recorded

end module pyanray_sensors
