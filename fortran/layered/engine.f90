!> The layered engine: two-point rays in flat VTI layers, a block of pairs at a time.
!>
!> Snell's law keeps the horizontal slowness p constant along a ray. With q(p, z) the vertical
!> slowness of core/vti.f90, a ray has the delay time and the offset
!>
!>    tau(p) = integral of q dz,    x(p) = -dtau/dp,
!>
!> and the two-point problem is x(p) = X, whose time is T = p X + tau(p). That is Fermat's principle:
!> T is stationary in p. Each way of joining the two depths is a branch with its own tau(p).
!>
!> stack.f90 prepares the model. direct.f90, head_and_turning.f90 and folds.f90 list the branches,
!> scan.f90 brackets their rays, and roots.f90 solves for them; uniform_rays.f90 is the short way for
!> direct rays in uniform layers. output.f90 writes the arrivals, and derivatives.f90 differentiates them.
module pyanray_layered
   use, intrinsic :: iso_c_binding, only: c_int64_t
   use pyanray_interrupts, only: is_raised
   use pyanray_kinds, only: wp, lanes
   use pyanray_vti_arrivals, only: arrival_list, block_size, create_list, clear_list, close_list
   use pyanray_vti_stack, only: layer_stack, build_stack
   use pyanray_vti_head_and_turning, only: find_head_and_turning
   use pyanray_vti_direct, only: find_direct
   use pyanray_vti_folds, only: find_inner_rays
   use pyanray_vti_derivatives, only: derivative_work, open_derivatives
   use pyanray_vti_output, only: write_arrivals
   use pyanray_vti_pairs, only: pair_bundle, place_pairs, one_pair
   use pyanray_vti_roots, only: root_queue, solve_queue
   use pyanray_vti_tau_cache, only: tau_cache, create_cache
   use pyanray_tables, only: ray_request, ray_tables
   implicit none
   private
   public :: trace_layered, open_workspace, trace_block

   !> What each thread keeps to itself.
   type, public :: workspace
      type(pair_bundle) :: pairs(block_size/lanes)
      type(root_queue) :: queue
      type(arrival_list) :: arrivals
      type(tau_cache) :: cache
      type(derivative_work) :: derivatives
   end type workspace

contains

   !> Blocks are cut from the list of pairs, so threads share out the sources where there are
   !> many and the receivers where there are few. The cuts do not depend on the threads.
   subroutine trace_layered(top, thomsen, request, n_threads, out)
      real(wp), intent(in) :: top(:) !< of each layer, increasing
      real(wp), intent(in) :: thomsen(:, :, :) !< (parameter, top or bottom, layer), all stable
      type(ray_request), intent(in) :: request
      integer, intent(in) :: n_threads
      type(ray_tables), intent(in) :: out
      type(layer_stack) :: stack
      integer(c_int64_t) :: n_blocks
      integer :: team

      n_blocks = (size(out%count, kind=c_int64_t) + block_size - 1)/block_size
      team = int(max(min(int(n_threads, c_int64_t), n_blocks), 1_c_int64_t))
      call build_stack(request%wave, top, thomsen, stack)
      stack%halt = request%halt
      !$omp parallel num_threads(team) default(shared)
      call trace_share(stack, request, n_blocks, team, out)
      !$omp end parallel
   end subroutine trace_layered

   !> One thread's share of the blocks, in a workspace of its own.
   subroutine trace_share(stack, request, n_blocks, team, out)
      type(layer_stack), intent(in) :: stack
      type(ray_request), intent(in) :: request
      integer(c_int64_t), intent(in) :: n_blocks
      integer, intent(in) :: team !< threads
      type(ray_tables), intent(in) :: out
      type(workspace), allocatable :: work
      integer(c_int64_t) :: i, run

      call open_workspace(stack, request, out, work)

      ! Long runs keep threads off each other's pages; the shorter last ones balance the load.
      run = max(n_blocks/(256*team), 1_c_int64_t)
      !$omp do schedule(guided, run)
      do i = 0, n_blocks - 1
         if (.not. is_raised(request%halt)) call trace_block(stack, request, i*block_size, work, out)
      end do
      !$omp end do nowait
   end subroutine trace_share

   subroutine open_workspace(stack, request, out, work)
      type(layer_stack), intent(in) :: stack
      type(ray_request), intent(in) :: request
      type(ray_tables), intent(in) :: out
      type(workspace), allocatable, intent(out) :: work

      allocate (work)
      call create_list(work%arrivals, request%selection, size(out%time, 1))
      call create_cache(stack, work%cache)
      if (associated(out%derivatives)) then
         call open_derivatives(stack, request, size(out%derivatives, 1), work%derivatives)
      end if
   end subroutine open_workspace

   subroutine trace_block(stack, request, before, work, out)
      type(layer_stack), intent(in) :: stack
      type(ray_request), intent(in) :: request
      integer(c_int64_t), intent(in) :: before !< pairs in earlier blocks
      type(workspace), intent(inout) :: work
      type(ray_tables), intent(in) :: out
      integer :: n_pairs, n, i, lane

      n_pairs = int(min(size(out%count, kind=c_int64_t) - before, int(block_size, c_int64_t)))
      n = (n_pairs + lanes - 1)/lanes
      call gather_points(request, before, n_pairs, work%pairs(:n))
      call clear_list(work%arrivals)
      do i = 1, n
         call place_pairs(stack, work%pairs(i))
      end do

      ! Direct rays come first: their times rule out most head and turning waves unseen.
      call find_direct(stack, work%pairs(:n), work%queue, work%arrivals)
      call solve_queue(work%queue, stack%sublayers, work%arrivals)
      do i = 1, n
         if (is_raised(request%halt)) return
         call find_head_and_turning(stack, work%pairs(i), work%cache, work%queue, work%arrivals)
         do lane = 1, merge(lanes, 0, stack%folded)
            if (work%pairs(i)%live(lane) == 0) cycle
            call find_inner_rays(stack, one_pair(work%pairs(i), lane), work%queue, work%arrivals)
         end do
      end do
      call solve_queue(work%queue, stack%sublayers, work%arrivals)

      call close_list(work%arrivals, n_pairs)
      do i = 1, n
         call write_arrivals(stack, work%arrivals, work%pairs(i), before + work%pairs(i)%before, work%derivatives, out)
      end do
   end subroutine trace_block

   subroutine gather_points(request, before, n_pairs, bundles)
      type(ray_request), intent(in) :: request
      integer(c_int64_t), intent(in) :: before
      integer, intent(in) :: n_pairs
      type(pair_bundle), intent(out) :: bundles(:)
      integer :: ends(2, block_size), i, n_receivers, source, receiver

      n_receivers = size(request%receivers, 2)
      if (associated(request%pairs)) then
         ends(:, :n_pairs) = request%pairs(:2, before + 1:before + n_pairs)
      else
         source = int(before/n_receivers)
         receiver = int(mod(before, int(n_receivers, c_int64_t)))
         do i = 1, n_pairs
            ends(1, i) = source
            ends(2, i) = receiver
            receiver = receiver + 1
            if (receiver < n_receivers) cycle
            source = source + 1
            receiver = 0
         end do
      end if
      do i = n_pairs + 1, size(bundles)*lanes
         ends(:, i) = ends(:, n_pairs)
      end do
      do i = 1, size(bundles)
         bundles(i)%before = (i - 1)*lanes
         bundles(i)%count = min(n_pairs - bundles(i)%before, lanes)
         call fill(bundles(i), ends(:, (i - 1)*lanes + 1:i*lanes), request%sources, request%receivers)
      end do

   contains

      pure subroutine fill(pairs, ends, sources, receivers)
         type(pair_bundle), intent(inout) :: pairs
         integer, intent(in) :: ends(2, lanes)
         real(wp), intent(in) :: sources(3, 0:size(request%sources, 2) - 1), receivers(3, 0:n_receivers - 1)
         integer :: lane

         !GCC$ unroll 8
         do lane = 1, lanes
            pairs%source(lane, :) = sources(:, ends(1, lane))
            pairs%receiver(lane, :) = receivers(:, ends(2, lane))
            pairs%receiver_index(lane) = ends(2, lane)
         end do
      end subroutine fill

   end subroutine gather_points

end module pyanray_layered
