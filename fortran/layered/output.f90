!> Writes the arrivals of a bundle of pairs into the caller's arrays, in three dimensions.
module pyanray_vti_output
   use, intrinsic :: iso_c_binding, only: c_int8_t, c_int32_t, c_int64_t
   use pyanray_kinds, only: wp, lanes
   use pyanray_vti_arrivals, only: arrival_list, arrival_bundle
   use pyanray_codes, only: wave_sh, status_ok, status_shadow
   use pyanray_vti_stack, only: layer_stack
   use pyanray_vti_found, only: found_rays, load_arrivals
   use pyanray_vti_derivatives, only: derivative_work, differentiate
   use pyanray_vti_pairs, only: pair_bundle
   use pyanray_vti_paths, only: draw_path
   use pyanray_tables, only: ray_tables, write_blank
   use pyanray_vti, only: polarise
   use pyanray_vti_plane_waves, only: ray_ends, solve_ends
   implicit none
   private
   public :: write_arrivals

contains

   subroutine write_arrivals(stack, arrivals, pairs, before, work, out)
      type(layer_stack), intent(in) :: stack
      type(arrival_list), intent(in) :: arrivals
      type(pair_bundle), intent(in) :: pairs
      integer(c_int64_t), intent(in) :: before !< pairs in the caller's arrays
      type(derivative_work), intent(inout) :: work
      type(ray_tables), intent(in) :: out
      type(found_rays) :: rays
      type(ray_ends) :: ends
      real(wp) :: vectors(lanes, 12)
      integer :: found(lanes), room, rank, lane, n

      n = pairs%count
      room = size(out%time, 1)
      found = arrivals%count(pairs%before + 1:pairs%before + lanes)
      call write_counts(found, pairs%status, before, n, out%count, out%status)

      do rank = 1, room
         if (count(found >= rank) > 0) then
            call write_times(arrivals%entry(pairs%before/lanes + 1, rank), before, n, room, rank, out%time, out%kind)
            if (associated(out%vectors) .or. associated(out%derivatives) .or. associated(out%path)) then
               call load_arrivals(arrivals, pairs, rank, rays)
            end if
            if (associated(out%vectors) .or. allocated(work%sums%by_top)) call solve_ends(stack, pairs, rays, ends)
            if (associated(out%vectors)) then
               call orient_vectors(stack%wave, pairs, rays, ends, vectors)
               call write_columns(12, vectors, before, n, room, rank, out%vectors)
            end if
            if (associated(out%derivatives)) then
               call differentiate(stack, rays, ends, pairs%offset, work)
               call write_columns(size(out%derivatives, 1), work%sums%total, before, n, room, rank, out%derivatives)
            end if
         end if
         if (count(found < rank) == 0 .and. .not. associated(out%path)) cycle
         do lane = 1, n
            if (found(lane) < rank) then
               call write_blank(out, rank, before + lane)
            else if (associated(out%path)) then
               call write_path(stack, pairs, rays, lane, out%path(:, :, rank, before + lane), &
                               out%path_count(rank, before + lane))
            end if
         end do
      end do
   end subroutine write_arrivals

   ! These three take the caller's whole arrays, in explicit shapes that spare them descriptors and
   ! copies. A full bundle has a case of its own, whose fixed length makes it a few vector moves.

   pure subroutine write_counts(found, placed, before, n, counts, statuses)
      integer, intent(in) :: found(lanes)
      integer, intent(in) :: placed(lanes) !< the status of the pair's points
      integer(c_int64_t), intent(in) :: before
      integer, intent(in) :: n
      integer(c_int32_t), intent(inout) :: counts(1 - before:n)
      integer(c_int8_t), intent(inout) :: statuses(1 - before:n)
      integer :: status(lanes)

      status = merge(status_shadow, placed, placed == status_ok .and. found == 0)
      if (n == lanes) then
         counts(1:lanes) = found
         statuses(1:lanes) = int(status, c_int8_t)
      else
         counts(1:) = found(:n)
         statuses(1:) = int(status(:n), c_int8_t)
      end if
   end subroutine write_counts

   pure subroutine write_times(arrivals, before, n, room, rank, time, kind)
      type(arrival_bundle), intent(in) :: arrivals
      integer(c_int64_t), intent(in) :: before
      integer, intent(in) :: n, room, rank
      real(wp), intent(inout) :: time(1 - before*room:n*room)
      integer(c_int8_t), intent(inout) :: kind(1 - before*room:n*room)

      if (n == lanes .and. room == 1) then
         time(1:lanes) = arrivals%time
         kind(1:lanes) = int(arrivals%kind, c_int8_t)
      else
         time(rank::room) = arrivals%time(:n)
         kind(rank::room) = int(arrivals%kind(:n), c_int8_t)
      end if
   end subroutine write_times

   pure subroutine write_columns(n_columns, values, before, n, room, rank, table)
      integer, intent(in) :: n_columns
      real(wp), intent(in) :: values(lanes, n_columns)
      integer(c_int64_t), intent(in) :: before
      integer, intent(in) :: n, room, rank
      real(wp), intent(inout) :: table(n_columns, room, 1 - before:n)
      integer :: lane, i

      do lane = 1, n
         !GCC$ unroll 12
         do i = 1, n_columns
            table(i, rank, lane) = values(lane, i)
         end do
      end do
   end subroutine write_columns

   !> The slowness at the source and at the receiver, then the polarisation at each.
   pure subroutine orient_vectors(wave, pairs, rays, ends, each)
      integer, intent(in) :: wave
      type(pair_bundle), intent(in) :: pairs
      type(found_rays), intent(in) :: rays
      type(ray_ends), intent(in) :: ends
      real(wp), intent(out) :: each(lanes, 12)
      real(wp) :: p(lanes), radial(lanes, 2), vertical(lanes, 2)
      real(wp) :: travel_sign(lanes) ! -1 if the source is the lower point: the branch runs backward
      integer :: point

      travel_sign = merge(-1.0_wp, 1.0_wp, pairs%source(:, 3) > pairs%receiver(:, 3))
      p = rays%heading*rays%slowness%p
      do point = 1, merge(0, 2, wave == wave_sh)
         call polarise(wave, ends%point(point)%medium, p, travel_sign*ends%q(:, point), &
                       radial(:, point), vertical(:, point))
      end do

      do point = 1, 2 ! now the source and the receiver
         each(:, 3*point - 2) = p*pairs%east
         each(:, 3*point - 1) = p*pairs%north
         each(:, 3*point) = merge(ends%time_slope(:, point), -ends%time_slope(:, 3 - point), travel_sign > 0)
         if (wave == wave_sh) then
            each(:, 3*point + 4) = -pairs%north
            each(:, 3*point + 5) = pairs%east
            each(:, 3*point + 6) = 0
         else
            each(:, 3*point + 4) = merge(radial(:, point), radial(:, 3 - point), travel_sign > 0)*pairs%east
            each(:, 3*point + 5) = merge(radial(:, point), radial(:, 3 - point), travel_sign > 0)*pairs%north
            each(:, 3*point + 6) = merge(vertical(:, point), vertical(:, 3 - point), travel_sign > 0)
         end if
      end do
   end subroutine orient_vectors

   pure subroutine write_path(stack, pairs, rays, lane, path, n)
      type(layer_stack), intent(in) :: stack
      type(pair_bundle), intent(in) :: pairs
      type(found_rays), intent(in) :: rays
      integer, intent(in) :: lane
      real(wp), intent(out) :: path(:, :)
      integer(c_int32_t), intent(out) :: n !< points needed
      integer :: i

      call draw_path(stack%sublayers, rays, lane, path(2:3, :), n)
      if (n > size(path, 2)) return
      if (pairs%source(lane, 3) > pairs%receiver(lane, 3)) then
         path(2, :n) = path(2, n) - path(2, n:1:-1)
         path(3, :n) = path(3, n:1:-1)
      end if
      do i = 1, n
         path(1:2, i) = pairs%source(lane, 1:2) + path(2, i)*[pairs%east(lane), pairs%north(lane)]
      end do
      path(:, 1) = pairs%source(lane, :)
      path(:, n) = pairs%receiver(lane, :)
   end subroutine write_path

end module pyanray_vti_output
