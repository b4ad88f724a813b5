!> Writes the arrivals of a bundle of pairs into the caller's arrays, in three dimensions.
module pyanray_vti_output
   use, intrinsic :: iso_c_binding, only: c_int8_t, c_int32_t, c_int64_t
   use pyanray_kinds, only: wp, lanes
   use pyanray_vti_arrivals, only: arrival_list
   use pyanray_codes, only: wave_sh, status_ok, status_shadow
   use pyanray_vti_stack, only: layer_stack
   use pyanray_vti_found, only: found_rays, load_arrivals
   use pyanray_vti_integrals, only: derivative_sums, integrate
   use pyanray_vti_pairs, only: pair_bundle
   use pyanray_vti_paths, only: draw_path
   use pyanray_tables, only: ray_tables, write_blank
   use pyanray_vti, only: vti_medium, polarise
   use pyanray_vti_plane_waves, only: wave_at_end, add_head_legs, add_creep
   implicit none
   private
   public :: write_arrivals

contains

   subroutine write_arrivals(stack, arrivals, pairs, before, sums, out)
      type(layer_stack), intent(in) :: stack
      type(arrival_list), intent(in) :: arrivals
      type(pair_bundle), intent(in) :: pairs
      integer(c_int64_t), intent(in) :: before !< pairs in the caller's arrays
      type(derivative_sums), intent(inout) :: sums
      type(ray_tables), intent(in) :: out
      type(found_rays) :: rays
      integer :: found(lanes), status(lanes), rank, lane, n

      n = pairs%count
      found = arrivals%count(pairs%before + 1:pairs%before + lanes)
      out%count(before + 1:before + n) = found(:n)
      status = merge(status_shadow, pairs%status, pairs%status == status_ok .and. found == 0)
      out%status(before + 1:before + n) = int(status(:n), c_int8_t)

      do rank = 1, size(out%time, 1)
         if (maxval(found) >= rank) then
            if (associated(out%vectors) .or. associated(out%derivatives) .or. associated(out%path)) then
               call load_arrivals(arrivals, pairs, rank, rays)
            end if
            if (associated(out%vectors)) then
               call write_vectors(stack, pairs, rays, size(out%time, 1), rank, &
                                  out%vectors(:, :, :, before + 1:before + n))
            end if
            if (associated(out%derivatives)) then
               call write_derivatives(stack, rays, sums, out%derivatives(:, rank, before + 1:before + n))
            end if
         end if
         do lane = 1, n
            if (found(lane) < rank) then
               call write_blank(out, rank, before + lane)
               cycle
            end if
            out%time(rank, before + lane) = arrivals%entry(pairs%before + lane, rank)%time
            out%kind(rank, before + lane) = int(arrivals%entry(pairs%before + lane, rank)%kind, c_int8_t)
            if (associated(out%path)) then
               call write_path(stack, pairs, rays, lane, out%path(:, :, rank, before + lane), &
                               out%path_count(rank, before + lane))
            end if
         end do
      end do
   end subroutine write_arrivals

   pure subroutine write_vectors(stack, pairs, rays, room, rank, vectors)
      type(layer_stack), intent(in) :: stack
      type(pair_bundle), intent(in) :: pairs
      type(found_rays), intent(in) :: rays
      integer, intent(in) :: room, rank
      real(wp), intent(inout) :: vectors(12, room, pairs%count)
      type(vti_medium) :: medium
      real(wp) :: p(lanes), q(lanes, 2), radial(lanes, 2), vertical(lanes, 2), each(lanes, 12)
      real(wp) :: travel_sign(lanes) ! -1 if the source is the lower point: the branch runs backward
      integer :: lane, point, i

      travel_sign = merge(-1, 1, pairs%source(:, 3) > pairs%receiver(:, 3))
      p = rays%heading*rays%slowness%p
      do point = 1, 2
         call wave_at_end(stack, rays, point, medium, q(:, point))
         q(:, point) = travel_sign*q(:, point)
         if (stack%wave /= wave_sh) then
            call polarise(stack%wave, medium, p, q(:, point), radial(:, point), vertical(:, point))
         end if
      end do
      call add_creep(stack, rays, travel_sign, q)

      do point = 1, 2 ! now the source and the receiver
         each(:, 3*point - 2) = p*pairs%east
         each(:, 3*point - 1) = p*pairs%north
         each(:, 3*point) = merge(q(:, point), q(:, 3 - point), travel_sign > 0)
         if (stack%wave == wave_sh) then
            each(:, 3*point + 4) = -pairs%north
            each(:, 3*point + 5) = pairs%east
            each(:, 3*point + 6) = 0
         else
            each(:, 3*point + 4) = merge(radial(:, point), radial(:, 3 - point), travel_sign > 0)*pairs%east
            each(:, 3*point + 5) = merge(radial(:, point), radial(:, 3 - point), travel_sign > 0)*pairs%north
            each(:, 3*point + 6) = merge(vertical(:, point), vertical(:, 3 - point), travel_sign > 0)
         end if
      end do
      do lane = 1, pairs%count
         !GCC$ unroll 12
         do i = 1, 12
            vectors(i, rank, lane) = each(lane, i)
         end do
      end do
   end subroutine write_vectors

   pure subroutine write_derivatives(stack, rays, sums, derivatives)
      type(layer_stack), intent(in) :: stack
      type(found_rays), intent(in) :: rays
      type(derivative_sums), intent(inout) :: sums
      real(wp), intent(out) :: derivatives(:, :) !< (column, lane)
      real(wp) :: delay(lanes), offset(lanes)
      integer :: lane

      sums%total = 0
      call integrate(stack%sublayers, rays%branch, rays%slowness, delay, offset, sums)
      call add_head_legs(stack, rays, sums)
      do lane = 1, size(derivatives, 2)
         derivatives(:, lane) = sums%total(lane, :)
      end do
   end subroutine write_derivatives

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
