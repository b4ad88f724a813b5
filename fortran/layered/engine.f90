!> The layered engine: two-point rays in flat VTI layers, a block of pairs at a time.
module pyanray_layered
   use, intrinsic :: iso_c_binding, only: c_int32_t, c_int64_t
   use pyanray_kinds, only: wp, lanes
   use pyanray_arrivals, only: arrival_book, block_size, create_book, open_book, close_book
   use pyanray_codes, only: status_ok, status_bad_point
   use pyanray_columns, only: column, build_column
   use pyanray_detours, only: find_detours
   use pyanray_direct, only: place_pair, find_direct
   use pyanray_folds, only: find_inner_rays
   use pyanray_horizons, only: sounding
   use pyanray_integrals, only: derivative_sums
   use pyanray_output, only: ray_tables, pair_frame, write_block
   use pyanray_roots, only: root_queue, solve_queue
   use pyanray_routes, only: point_pair
   use pyanray_slicing, only: far_away
   implicit none
   private
   public :: trace_layered, ray_tables

   !> What to trace.
   type, public :: ray_request
      integer :: wave, selection
      real(wp), pointer, contiguous :: sources(:, :) => null(), receivers(:, :) => null() !< (xyz, point)
      !> (source or receiver, pair), counted from 0. If not associated: each source with every
      !> receiver, the receiver changing fastest.
      integer(c_int32_t), pointer, contiguous :: pairs(:, :) => null()
      !> (parameter, top or bottom, layer): the column, counted from 1, that each derivative is
      !> added to, or 0. Needed only with derivatives.
      integer(c_int32_t), pointer, contiguous :: columns(:, :, :) => null()
   end type ray_request

   !> Receivers whose soundings a thread remembers. Slot 0 is the current source's.
   integer, parameter :: n_remembered = 256

contains

   !> Blocks are cut from the list of pairs, so threads share out the sources where there are
   !> many and the receivers where there are few. The cuts do not depend on the threads.
   subroutine trace_layered(top, thomsen, request, n_threads, out)
      real(wp), intent(in) :: top(:) !< of each layer, increasing
      real(wp), intent(in) :: thomsen(:, :, :) !< (parameter, top or bottom, layer), all stable
      type(ray_request), intent(in) :: request
      integer, intent(in) :: n_threads
      type(ray_tables), intent(in) :: out
      type(column) :: c
      integer(c_int64_t) :: n_blocks
      integer :: team

      n_blocks = (size(out%count, kind=c_int64_t) + block_size - 1)/block_size
      team = int(max(min(int(n_threads, c_int64_t), n_blocks), 1_c_int64_t))
      call build_column(request%wave, top, thomsen, c)
      !$omp parallel num_threads(team) default(shared)
      call trace_share(c, request, n_blocks, team, out)
      !$omp end parallel
   end subroutine trace_layered

   !> One thread's share of the blocks, in a workspace of its own.
   subroutine trace_share(c, request, n_blocks, team, out)
      type(column), intent(in) :: c
      type(ray_request), intent(in) :: request
      integer(c_int64_t), intent(in) :: n_blocks
      integer, intent(in) :: team !< threads
      type(ray_tables), intent(in) :: out
      type(arrival_book) :: book
      type(derivative_sums) :: sums
      type(sounding), allocatable :: soundings(:)
      integer(c_int64_t) :: i, run

      call create_book(book, request%selection, size(out%time, 1))
      allocate (soundings(0:n_remembered))
      if (associated(out%derivatives)) then
         sums%column = request%columns
         allocate (sums%total(lanes, size(out%derivatives, 1)))
      end if
      ! Long runs keep threads off each other's pages; enough of them balance the load.
      run = max(n_blocks/(32*team), 1_c_int64_t)
      !$omp do schedule(dynamic, run)
      do i = 0, n_blocks - 1
         call trace_block(c, request, i*block_size, soundings, book, sums, out)
      end do
      !$omp end do nowait
   end subroutine trace_share

   subroutine trace_block(c, request, before, soundings, book, sums, out)
      type(column), intent(in) :: c
      type(ray_request), intent(in) :: request
      integer(c_int64_t), intent(in) :: before !< pairs in earlier blocks
      type(sounding), intent(inout) :: soundings(0:n_remembered)
      type(arrival_book), intent(inout) :: book
      type(derivative_sums), intent(inout) :: sums
      type(ray_tables), intent(in) :: out
      type(pair_frame) :: frames(block_size)
      type(point_pair) :: pairs(block_size) ! those that can be traced
      type(root_queue) :: queue
      integer :: slot(block_size), n_frames, n, i, upper, lower

      n_frames = int(min(size(out%count, kind=c_int64_t) - before, int(block_size, c_int64_t)))
      call gather_pairs(c, request, before, frames(:n_frames), slot, pairs, n)
      call open_book(book)

      ! Direct rays come first: their times rule out most detours unseen.
      do i = 1, n, lanes
         call find_direct(c, pairs(i:min(i + lanes - 1, n)), queue, book)
      end do
      call solve_queue(queue, c%slabs, book)
      do i = 1, n
         associate (frame => frames(pairs(i)%index))
            upper = merge(slot(i), 0, frame%source(3) > frame%receiver(3))
            lower = slot(i) - upper
         end associate
         call find_detours(c, pairs(i), soundings(upper), soundings(lower), queue, book)
         if (c%folded) call find_inner_rays(c, pairs(i), queue, book)
      end do
      call solve_queue(queue, c%slabs, book)

      call close_book(book, n_frames)
      call write_block(c, book, frames(:n_frames), before, sums, out)
   end subroutine trace_block

   subroutine gather_pairs(c, request, before, frames, slot, pairs, n)
      type(column), intent(in) :: c
      type(ray_request), intent(in) :: request
      integer(c_int64_t), intent(in) :: before
      type(pair_frame), intent(out) :: frames(:)
      integer, intent(out) :: slot(block_size) !< of each pair's receiver, among the soundings
      type(point_pair), intent(out) :: pairs(block_size)
      integer, intent(out) :: n !< pairs that can be traced
      real(wp) :: step(2)
      integer :: i, source, receiver

      source = int(before/size(request%receivers, 2))
      receiver = int(mod(before, size(request%receivers, 2, kind=c_int64_t))) - 1
      n = 0
      do i = 1, size(frames)
         if (associated(request%pairs)) then
            source = request%pairs(1, before + i)
            receiver = request%pairs(2, before + i)
         else
            receiver = receiver + 1
            if (receiver == size(request%receivers, 2)) then
               receiver = 0
               source = source + 1
            end if
         end if
         associate (frame => frames(i), pair => pairs(n + 1))
            frame%source = request%sources(:3, source + 1)
            frame%receiver = request%receivers(:3, receiver + 1)
            frame%status = status_bad_point
            ! Written so that NaN fails too.
            if (.not. sum(abs(frame%source) + abs(frame%receiver)) < far_away) cycle

            step = frame%receiver(:2) - frame%source(:2)
            pair%index = i
            pair%offset = sqrt(step(1)**2 + step(2)**2)
            pair%upper = min(frame%source(3), frame%receiver(3))
            pair%lower = max(frame%source(3), frame%receiver(3))
            frame%radial = [1, 0]
            if (pair%offset > 1.0e-150_wp) frame%radial = step/pair%offset ! else it underflowed
            call place_pair(c, pair, frame%status)
            if (frame%status /= status_ok) cycle
         end associate
         n = n + 1
         slot(n) = 1 + mod(receiver, n_remembered)
      end do
   end subroutine gather_pairs

end module pyanray_layered
