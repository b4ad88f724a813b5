!> One Runge-Kutta step of Dormand and Prince's orders 5 and 4, and interpolation within it.
module pyanray_stepper
   use pyanray_kinds, only: wp
   use pyanray_equations, only: segment, ray_point, ray_equations, position, slowness, paraxial, n_columns
   use pyanray_frechet, only: add_along_ray
   use pyanray_media, only: earth
   use pyanray_vectors, only: length
   implicit none
   private
   public :: take_step, interpolate

   !> Row i gives the point of stage i + 1; the last is the step's end.
   real(wp), parameter :: tableau(6, 6) = reshape([ &
      1/5.0_wp, 0.0_wp, 0.0_wp, 0.0_wp, 0.0_wp, 0.0_wp, &
      3/40.0_wp, 9/40.0_wp, 0.0_wp, 0.0_wp, 0.0_wp, 0.0_wp, &
      44/45.0_wp, -56/15.0_wp, 32/9.0_wp, 0.0_wp, 0.0_wp, 0.0_wp, &
      19372/6561.0_wp, -25360/2187.0_wp, 64448/6561.0_wp, -212/729.0_wp, 0.0_wp, 0.0_wp, &
      9017/3168.0_wp, -355/33.0_wp, 46732/5247.0_wp, 49/176.0_wp, -5103/18656.0_wp, 0.0_wp, &
      35/384.0_wp, 0.0_wp, 500/1113.0_wp, 125/192.0_wp, -2187/6784.0_wp, 11/84.0_wp], [6, 6])
   real(wp), parameter :: error_weights(7) = [71/57600.0_wp, 0.0_wp, -71/16695.0_wp, 71/1920.0_wp, &
                                              -17253/339200.0_wp, 22/525.0_wp, -1/40.0_wp]

   !> The paraxial quantities may err by this many times more than the ray.
   real(wp), parameter :: paraxial_slack = 1.0e3_wp

contains

   pure subroutine take_step(model, leg, from, h, scale, to, error, derivatives)
      type(earth), intent(in) :: model
      type(segment), intent(in) :: leg
      type(ray_point), intent(in) :: from
      real(wp), intent(in) :: h !< s; it may be negative
      real(wp), intent(in) :: scale !< the length that errors of position are relative to
      type(ray_point), intent(out) :: to
      real(wp), intent(out) :: error !< relative; huge if the equations failed
      !> Of the step's time, by the layer's (sensitivity, top or bottom).
      real(wp), intent(out), optional :: derivatives(:, :)
      real(wp) :: rates(3*n_columns, 7), y(3*n_columns), slip(3, n_columns)
      logical :: found
      integer :: stage, i

      to = from
      to%time = from%time + h
      error = 0
      if (present(derivatives)) derivatives = 0
      if (model%layers(leg%layer)%uniform) then ! every rate is constant
         to%y = from%y + h/2*from%rate
         if (present(derivatives)) call add_along_ray(model, leg%layer, to, h, derivatives)
         to%y = from%y + h*from%rate
         return
      end if

      call copy(from%rate, rates(:, 1))
      do stage = 1, 6
         if (present(derivatives)) call add_along_ray(model, leg%layer, to, h*tableau(stage, 6), derivatives)
         y = 0
         do i = 1, stage
            y = y + tableau(i, stage)*rates(:, i)
         end do
         call copy(y, slip)
         to%y = from%y + h*slip
         call ray_equations(model, leg, to, found)
         error = merge(0.0_wp, 1.0e30_wp, found)
         if (.not. found) return
         call copy(to%rate, rates(:, stage + 1))
      end do

      call copy(h*matmul(rates, error_weights), slip)
      error = max(length(slip(:, position))/scale, length(slip(:, slowness))/length(to%y(:, slowness)))
      do i = 1, 2
         error = max(error, length(slip(:, paraxial(i)))/(paraxial_slack*(scale + length(to%y(:, paraxial(i))))))
      end do
   end subroutine take_step

   !> Between a state and its flat form.
   pure subroutine copy(from, to)
      real(wp), intent(in) :: from(3*n_columns)
      real(wp), intent(out) :: to(3*n_columns)

      to = from
   end subroutine copy

   !> The state at a fraction of a step, by Hermite's cubic. The rates are only linear.
   pure type(ray_point) function interpolate(from, to, s) result(point)
      type(ray_point), intent(in) :: from, to
      real(wp), intent(in) :: s
      real(wp) :: h

      h = to%time - from%time
      point%time = from%time + s*h
      point%y = from%y + s**2*(3 - 2*s)*(to%y - from%y) + h*s*(1 - s)*((1 - s)*from%rate - s*to%rate)
      point%rate = from%rate + s*(to%rate - from%rate)
      point%g = from%g + s*(to%g - from%g)
      point%eikonal = from%eikonal
   end function interpolate

end module pyanray_stepper
