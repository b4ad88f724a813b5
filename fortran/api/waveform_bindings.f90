!> The bind(C) entry points for waveforms: flat arrays and sizes, which f2py calls as they are.
module pyanray_waveform_bindings
   use, intrinsic :: iso_c_binding, only: c_double, c_int, c_int32_t
   use pyanray_build, only: traps
   use pyanray_covariances, only: running_sums, sum_up, harmonics
   use pyanray_misfit_surfaces, only: surface, refine_minimum
   use pyanray_splitting, only: search_windows
   implicit none
   private
   public :: pyanray_search_windows, pyanray_harmonics, pyanray_surface, pyanray_refine_minimum

contains

   !> See search_windows.
   subroutine pyanray_search_windows(n_samples, traces, n_edges, edges, n_starts, n_lags, n_angles, method, &
                                     best) bind(C)
      use, intrinsic :: ieee_exceptions, only: ieee_set_halting_mode, ieee_usual
      integer(c_int), value, intent(in) :: n_samples, n_edges, n_starts, n_lags, n_angles, method
      real(c_double), intent(in) :: traces(n_samples, 2)
      integer(c_int32_t), intent(in) :: edges(n_edges)
      real(c_double), intent(out) :: best(5, n_edges - n_starts, n_starts)
      type(running_sums) :: sums

      if (traps) call ieee_set_halting_mode(ieee_usual, .true.) ! until this returns
      call sum_up(traces(:, 1), traces(:, 2), edges, n_lags, sums)
      call search_windows(sums, n_starts, method, n_angles, best)
   end subroutine pyanray_search_windows

   !> Those of one window, at each lag.
   subroutine pyanray_harmonics(n_samples, traces, first, last, n_lags, k) bind(C)
      integer(c_int), value, intent(in) :: n_samples, first, last, n_lags
      real(c_double), intent(in) :: traces(n_samples, 2)
      real(c_double), intent(out) :: k(3, 3, n_lags)
      type(running_sums) :: sums
      integer :: lag

      call sum_up(traces(:, 1), traces(:, 2), [first, last], n_lags, sums)
      do lag = 1, n_lags
         k(:, :, lag) = harmonics(sums, 1, 2, lag - 1)
      end do
   end subroutine pyanray_harmonics

   !> See surface.
   subroutine pyanray_surface(n_k, k, n_angles, angles, n_lags, lags, method, misfit) bind(C)
      use, intrinsic :: ieee_exceptions, only: ieee_set_halting_mode, ieee_usual
      integer(c_int), value, intent(in) :: n_k, n_angles, n_lags, method
      real(c_double), intent(in) :: k(3, 3, n_k), angles(n_angles), lags(n_lags)
      real(c_double), intent(out) :: misfit(n_angles, n_lags)

      if (traps) call ieee_set_halting_mode(ieee_usual, .true.)
      misfit = surface(k, angles, lags, method)
   end subroutine pyanray_surface

   !> See refine_minimum.
   subroutine pyanray_refine_minimum(n_k, k, angle_step, longest, method, best) bind(C)
      use, intrinsic :: ieee_exceptions, only: ieee_set_halting_mode, ieee_usual
      integer(c_int), value, intent(in) :: n_k, method
      real(c_double), intent(in) :: k(3, 3, n_k)
      real(c_double), value, intent(in) :: angle_step, longest
      real(c_double), intent(inout) :: best(3)

      if (traps) call ieee_set_halting_mode(ieee_usual, .true.)
      call refine_minimum(k, angle_step, longest, method, best)
   end subroutine pyanray_refine_minimum

end module pyanray_waveform_bindings
