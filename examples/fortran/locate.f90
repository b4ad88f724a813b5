!> Locates an event from P and SH picks in three wells, by Gauss-Newton steps.
program locate
   use, intrinsic :: iso_fortran_env, only: dp => real64, error_unit
   use pyanray, only: pyanray_model, pyanray_result, pyanray_trace, pyanray_ok, pyanray_p, pyanray_sh, &
                      pyanray_vp0, pyanray_at_bottom, pyanray_time, pyanray_source_derivatives
   implicit none

   integer, parameter :: n_levels = 4, n_receivers = 3*n_levels, most_steps = 30
   integer, parameter :: phases(2) = [pyanray_p, pyanray_sh]
   real(dp), parameter :: wells(2, 3) = reshape([0, 0, 700, 100, 200, 800], [2, 3])
   real(dp), parameter :: sample = 0.0005_dp !< s

   type(pyanray_model) :: model
   real(dp) :: receivers(3, n_receivers), picks(n_receivers, 2), times(n_receivers, 2)
   real(dp) :: event(4), change(4) !< x, y, z and origin time
   real(dp) :: slopes(4, 2*n_receivers) !< of each time, by those four
   integer :: i, j, step, status

   call model%add_layer(top=0.0_dp, vp0=3200.0_dp, vs0=1750.0_dp, epsilon=0.1_dp, delta=0.05_dp, gamma=0.08_dp)
   call model%set(1, pyanray_vp0 + pyanray_at_bottom, 3600.0_dp)
   call model%add_layer(top=1500.0_dp, vp0=3900.0_dp, vs0=2200.0_dp, epsilon=0.2_dp, delta=0.1_dp, gamma=0.25_dp)
   call model%add_layer(top=1900.0_dp, vp0=5000.0_dp, vs0=2800.0_dp)
   call model%build(status)
   if (status /= pyanray_ok) call fail(model%message())
   receivers = reshape([((wells(:, i), 1200.0_dp + 150*j, j=1, n_levels), i=1, 3)], shape(receivers))

   ! Stand-ins for real picks: the times from a known event, rounded to the nearest sample.
   call predict([310.0_dp, 270.0_dp, 1720.0_dp, 0.25_dp], times, slopes)
   picks = sample*anint(times/sample)
   do i = 1, n_receivers
      print "(a, 3f8.1, 2f8.4)", "pick", receivers(:, i), picks(i, :)
   end do

   event = [400.0_dp, 400.0_dp, 1600.0_dp, 0.0_dp]
   do step = 1, most_steps
      call predict(event, times, slopes)
      change = solve(matmul(slopes, transpose(slopes)), matmul(slopes, reshape(picks - times, [size(picks)])))
      event = event + change
      if (norm2(change(:3)) < 1.0e-7_dp) exit
   end do
   if (step > most_steps) call fail("the location did not converge")
   print "(a, 3f14.7)", "position", event(:3)
   print "(a, f15.11)", "origin", event(4)
   print "(a, es17.9)", "rms", norm2(picks - times)/sqrt(real(size(picks), dp))
   call model%free()

contains

   subroutine predict(event, times, slopes)
      real(dp), intent(in) :: event(4) !< x, y, z and origin time
      real(dp), intent(out) :: times(n_receivers, 2) !< (receiver, phase)
      real(dp), intent(out) :: slopes(4, n_receivers, 2) !< of each time, by the event's four values
      type(pyanray_result) :: rays
      integer :: k, status

      do k = 1, 2
         call pyanray_trace(model, reshape(event(:3), [3, 1]), receivers, phases(k), rays, status)
         if (status /= pyanray_ok) call fail(rays%message())
         call rays%get(pyanray_time, times(:, k), status)
         call rays%get(pyanray_source_derivatives, slopes(:3, :, k), status)
      end do
      times = times + event(4)
      slopes(4, :, :) = 1
   end subroutine predict

   !> Gauss-Jordan elimination. Normal equations need no pivoting.
   pure function solve(matrix, right) result(x)
      real(dp), intent(in) :: matrix(4, 4) !< positive definite
      real(dp), intent(in) :: right(4) !< the right-hand side
      real(dp) :: x(4), rows(4, 5)
      integer :: i, j

      rows = reshape([matrix, right], shape(rows))
      do i = 1, 4
         rows(i, :) = rows(i, :)/rows(i, i)
         do j = 1, 4
            if (j /= i) rows(j, :) = rows(j, :) - rows(j, i)*rows(i, :)
         end do
      end do
      x = rows(:, 5)
   end function solve

   subroutine fail(message)
      character(len=*), intent(in) :: message !< why

      write (error_unit, "(a)") trim(message)
      error stop
   end subroutine fail

end program locate
