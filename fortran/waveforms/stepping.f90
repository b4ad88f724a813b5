!> Time steps of the finite differences, second order in time.
!>
!> Several steps sweep down the grid together, each a few rows behind the last, so that a row is
!> fetched from memory once for all of them. Threads take consecutive steps in the same way. Each
!> node meets the same operations in the same order, so the result does not depend on the threads.
module pyanray_stepping
   use pyanray_attachments, only: attachments, drive, listen, let_slip
   use pyanray_edges, only: damp_sides, damp_ends, mirror_velocities, mirror_stresses
   use pyanray_kinds, only: wp
   use pyanray_stencils, only: move_row, strain_row, couple_row
   use pyanray_wavefield, only: sp, staggered_grid, wrap, sxx, sxz
   implicit none
   private
   public :: advance

   integer, parameter :: most_together = 12 !< steps in one thread's sweep
   integer, parameter :: turn = 4           !< rows that each takes in turn, which the second cache holds
   integer, parameter :: stride = 8*turn    !< rows between the threads' meetings

contains

   !> Each step takes the velocities half a step past the stresses, and the stresses a whole step on.
   subroutine advance(g, attached, forces, stresses, most_threads, traces)
      use, intrinsic :: ieee_arithmetic, only: ieee_get_underflow_mode, ieee_set_underflow_mode, &
                                               ieee_support_underflow_control
      type(staggered_grid), intent(in) :: g
      type(attachments), intent(in) :: attached
      real(wp), intent(in) :: forces(:, :), stresses(:, :) !< (source, step)
      integer, intent(in) :: most_threads
      real(wp), intent(out) :: traces(:, :)                !< (receiver, step)
      real(sp), allocatable :: bends(:, :, :, :)
      integer :: lag, n_threads, together, n_slots, lap, n_ticks, first, thread, tick, slot, place, step
      logical :: was_gradual

      lag = trail(g) + 2 + attached%tallest
      n_threads = max(min(most_threads, size(traces, 2), g%nz/(lag + stride)), 1)
      together = max(min(most_together, size(traces, 2)/n_threads, (g%nz/n_threads - stride)/lag), 1)
      ! A slot that has finished a step starts again at the top, once the last slot has left it.
      n_slots = n_threads*together
      lap = max(g%nz + trail(g), n_slots*lag + n_threads*stride)
      n_ticks = ((size(traces, 2) - 1)/n_slots + 1)*lap + n_slots*lag + n_threads*stride
      allocate (bends(g%nx, 2, 2, 0:n_slots - 1), source=0.0_sp)
      traces = 0

      !$omp parallel num_threads(n_threads) default(shared) private(first, thread, tick, slot, place, step, was_gradual)
      ! Ahead of a wave the field falls through the subnormal numbers, which are very slow.
      if (ieee_support_underflow_control(1.0_sp)) then
         call ieee_get_underflow_mode(was_gradual)
         call ieee_set_underflow_mode(.false.)
      end if
      do first = 0, n_ticks, stride
         !$omp do schedule(static)
         do thread = 0, n_threads - 1
            do tick = first, first + stride - 1, turn
               do slot = thread*together, (thread + 1)*together - 1
                  do place = max(tick - thread*stride - slot*lag, 0), tick - thread*stride - slot*lag + turn - 1
                     step = place/lap*n_slots + slot + 1
                     if (step > size(traces, 2)) exit
                     call step_row(g, attached, mod(place, lap) + 1, forces(:, step), stresses(:, step), &
                                   bends(:, :, :, slot), traces(:, step))
                  end do
               end do
            end do
         end do
      end do
      if (ieee_support_underflow_control(1.0_sp)) call ieee_set_underflow_mode(was_gradual)
      !$omp end parallel
   end subroutine advance

   !> The velocities of row j, and the stresses of the rows above that were waiting for them.
   subroutine step_row(g, attached, j, forces, stresses, bends, traces)
      type(staggered_grid), intent(in) :: g
      type(attachments), intent(in) :: attached
      integer, intent(in) :: j
      real(wp), intent(in) :: forces(:), stresses(:)
      real(sp), intent(inout), contiguous :: bends(:, :, :)
      real(wp), intent(inout) :: traces(:)
      integer :: finished

      if (j <= g%nz) then
         if (g%has_free_surface .and. j == 1) call mirror_stresses(g)
         call damp_ends(g, j, bends)
         call damp_sides(g, j)
         call drive(attached%forces, j, forces, g%flat)
         call move_row(g, j)
         call listen(attached%receivers, j, g%flat, traces)
         if (g%has_free_surface .and. j == 2) call mirror_velocities(g)
      end if
      if (j > 2 .and. j - 2 <= g%nz) call strain_row(g, j - 2)
      finished = j - trail(g)
      if (finished < 1 .or. finished > g%nz) return
      if (g%is_tilted) call couple_row(g, finished)
      call drive(attached%stresses, finished, stresses, g%flat)
      call let_slip(attached, finished, g%flat)
      call wrap(g%nx, g%field(:, finished, sxx))
      call wrap(g%nx, g%field(:, finished, sxz))
   end subroutine step_row

   !> The rows by which a step's finished stresses follow its velocities.
   pure integer function trail(g)
      type(staggered_grid), intent(in) :: g

      trail = merge(4, 2, g%is_tilted)
   end function trail

end module pyanray_stepping
