!> The bind(C) entry points for waveforms: flat arrays and sizes, which f2py calls as they are.
module pyanray_waveform_bindings
   use, intrinsic :: iso_c_binding, only: c_double, c_float, c_int, c_int32_t
   use pyanray_attachments, only: attachments, sparse_rows
   use pyanray_build, only: traps
   use pyanray_covariances, only: running_sums, sum_up, harmonics
   use pyanray_misfit_surfaces, only: surface, refine_minimum
   use pyanray_splitting, only: search_windows
   use pyanray_stepping, only: advance
   use pyanray_wavefield, only: staggered_grid, side, rim, sxz, shear_work, c55, xz_coupling
   implicit none
   private
   public :: pyanray_search_windows, pyanray_harmonics, pyanray_surface, pyanray_refine_minimum, pyanray_advance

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

   !> See staggered_grid, attachments and advance.
   subroutine pyanray_advance(nx, nz, edge, tilted, free_surface, n_field, field, n_kinds, medium, kind_of_row, &
                              along_x, along_z, n_pieces, n_weights, starts, columns, weights, n_owners, owners, &
                              pieces_before, tallest, stiffness, slip, n_steps, n_forces, forces, &
                              n_stresses, stresses, n_threads, n_receivers, traces) bind(C)
      integer(c_int), value, intent(in) :: nx, nz, edge, n_field, n_kinds
      integer(c_int), value, intent(in) :: tilted, free_surface !< 1 or 0
      real(c_float), intent(inout), target :: field(n_field)
      real(c_float), intent(in), target :: medium(nx, n_kinds, merge(xz_coupling, c55, tilted == 1))
      integer(c_int32_t), intent(in), target :: kind_of_row(nz)
      real(c_float), intent(in), target :: along_x(nx, 4), along_z(nz, 4)
      integer(c_int), value, intent(in) :: n_pieces, n_weights, n_owners, tallest
      !> The sparse rows of the attachments, one after another.
      integer(c_int32_t), intent(in), target :: starts(3*nz + 3*n_pieces + 1), columns(n_weights), owners(n_owners)
      integer(c_int32_t), intent(in), target :: pieces_before(nz + 1)
      real(c_double), intent(in), target :: weights(n_weights), stiffness(n_pieces)
      real(c_double), intent(inout), target :: slip(n_pieces)
      integer(c_int), value, intent(in) :: n_steps, n_forces, n_stresses, n_threads, n_receivers
      real(c_double), intent(in) :: forces(n_forces, n_steps), stresses(n_stresses, n_steps)
      real(c_double), intent(out) :: traces(n_receivers, n_steps)
      type(staggered_grid) :: g
      type(sparse_rows) :: parts(6)
      integer :: counts(6), i

      g = staggered_grid(nx, nz, edge, tilted == 1, free_surface == 1, null(), field, medium, kind_of_row, &
                         along_x, along_z)
      g%field(1 - side:nx + side, 1 - rim:nz + rim, 1:merge(shear_work, sxz, g%is_tilted)) => field
      counts = [nz, nz, nz, n_pieces, n_pieces, n_pieces]
      do i = 1, size(parts)
         parts(i) = sparse_rows(starts(sum(counts(:i - 1)) + 1:sum(counts(:i)) + 1), columns, weights, owners)
      end do
      call advance(g, attachments(parts(1), parts(2), parts(3), parts(4), parts(5), parts(6), pieces_before, tallest, &
                                  stiffness, slip), forces, stresses, n_threads, traces)
   end subroutine pyanray_advance

end module pyanray_waveform_bindings
