!> Writes a block's arrivals into the caller's arrays, in three dimensions.
module pyanray_output
   use, intrinsic :: ieee_arithmetic, only: ieee_value, ieee_quiet_nan
   use, intrinsic :: iso_c_binding, only: c_int8_t, c_int32_t, c_int64_t
   use pyanray_kinds, only: wp, lanes
   use pyanray_arrivals, only: arrival_book, arrival
   use pyanray_codes, only: wave_sh, kind_none, status_ok, status_shadow
   use pyanray_columns, only: column
   use pyanray_integrals, only: derivative_sums, integrate
   use pyanray_paths, only: draw_path
   use pyanray_routes, only: route, bundle, ray_aim, load_bundle, aim_rays
   use pyanray_vti, only: vti_medium, polarise
   use pyanray_waves, only: wave_at_end, add_glides
   implicit none
   private
   public :: write_block

   ! The vectors of an arrival, in the order in which they are stored.
   integer, parameter :: source_slowness = 1, receiver_slowness = 2, to_polarisation = 2

   !> The caller's arrays. The last two indices are (arrival, pair); unused room holds NaN.
   type, public :: ray_tables
      integer(c_int8_t), pointer, contiguous :: status(:) => null()
      integer(c_int32_t), pointer, contiguous :: count(:) => null() !< may exceed the room
      real(wp), pointer, contiguous :: time(:, :) => null()
      integer(c_int8_t), pointer, contiguous :: kind(:, :) => null()
      ! Those below are filled only if associated.
      !> (xyz, vector): slowness at source and receiver, then polarisation at each
      real(wp), pointer, contiguous :: vectors(:, :, :, :) => null()
      real(wp), pointer, contiguous :: derivatives(:, :, :) => null() !< (column)
      real(wp), pointer, contiguous :: path(:, :, :, :) => null() !< (xyz, point)
      integer(c_int32_t), pointer, contiguous :: path_count(:, :) => null() !< may exceed the room
   end type ray_tables

   !> How a pair lies in space.
   type, public :: pair_frame
      real(wp) :: source(3), receiver(3)
      real(wp) :: radial(2) !< unit vector toward the receiver; east at zero offset
      integer :: status
   end type pair_frame

contains

   subroutine write_block(c, book, frames, before, sums, out)
      type(column), intent(in) :: c
      type(arrival_book), intent(in) :: book
      type(pair_frame), intent(in) :: frames(:)
      integer(c_int64_t), intent(in) :: before !< pairs in earlier blocks
      type(derivative_sums), intent(inout) :: sums
      type(ray_tables), intent(in) :: out
      integer :: waiting(2, lanes) ! rank and pair of the arrivals that await a full bundle
      integer :: pair, rank, n

      n = 0
      do pair = 1, size(frames)
         out%count(before + pair) = book%count(pair)
         out%status(before + pair) = int(frames(pair)%status, c_int8_t)
         if (frames(pair)%status == status_ok .and. book%count(pair) == 0) then
            out%status(before + pair) = status_shadow
         end if
         do rank = 1, size(out%time, 1)
            if (rank > book%count(pair)) then
               call write_blank(out, rank, before + pair)
               cycle
            end if
            out%time(rank, before + pair) = book%entry(rank, pair)%time
            out%kind(rank, before + pair) = int(book%entry(rank, pair)%way%kind, c_int8_t)
            if (associated(out%path)) then
               call write_path(c, book%entry(rank, pair), frames(pair), &
                               out%path(:, :, rank, before + pair), out%path_count(rank, before + pair))
            end if
            n = n + 1
            waiting(:, n) = [rank, pair]
            if (n == lanes) then
               call write_bundle(c, book, frames, before, waiting, sums, out)
               n = 0
            end if
         end do
      end do
      if (n == 0) return
      waiting(:, n + 1:) = spread(waiting(:, n), 2, lanes - n)
      call write_bundle(c, book, frames, before, waiting, sums, out)
   end subroutine write_block

   subroutine write_bundle(c, book, frames, before, which, sums, out)
      type(column), intent(in) :: c
      type(arrival_book), intent(in) :: book
      type(pair_frame), intent(in) :: frames(:)
      integer(c_int64_t), intent(in) :: before
      integer, intent(in) :: which(2, lanes) !< rank and pair
      type(derivative_sums), intent(inout) :: sums
      type(ray_tables), intent(in) :: out
      type(route) :: ways(lanes)
      type(bundle) :: b
      type(ray_aim) :: aim
      real(wp) :: w(lanes), heading(lanes), glide(lanes), delay(lanes), offset(lanes)
      integer :: lane

      if (.not. (associated(out%vectors) .or. associated(out%derivatives))) return
      do lane = 1, lanes
         associate (a => book%entry(which(1, lane), which(2, lane)))
            ways(lane) = a%way
            w(lane) = a%w
            heading(lane) = a%heading
            glide(lane) = a%glide
         end associate
      end do
      call load_bundle(b, ways)
      call aim_rays(b, w, aim)
      if (associated(out%vectors)) call write_vectors(c, ways, aim, heading, frames, before, which, out)
      if (.not. associated(out%derivatives)) return

      sums%total = 0
      call integrate(c%slabs, b, aim, delay, offset, sums)
      call add_glides(c, ways, aim, glide, sums)
      do lane = 1, lanes
         out%derivatives(:, which(1, lane), before + which(2, lane)) = sums%total(lane, :)
      end do
   end subroutine write_bundle

   subroutine write_vectors(c, ways, aim, heading, frames, before, which, out)
      type(column), intent(in) :: c
      type(route), intent(in) :: ways(lanes)
      type(ray_aim), intent(in) :: aim
      real(wp), intent(in) :: heading(lanes)
      type(pair_frame), intent(in) :: frames(:)
      integer(c_int64_t), intent(in) :: before
      integer, intent(in) :: which(2, lanes) !< rank and pair
      type(ray_tables), intent(in) :: out
      type(vti_medium) :: medium
      real(wp) :: p(lanes), q(lanes), radial(lanes), vertical(lanes), east(lanes), north(lanes)
      real(wp) :: descent(lanes) ! -1 if the source is the lower point: the route runs backward
      real(wp) :: polarisation(lanes, 3)
      integer :: lane, point, vector

      do lane = 1, lanes
         associate (frame => frames(which(2, lane)))
            east(lane) = frame%radial(1)
            north(lane) = frame%radial(2)
            descent(lane) = merge(-1, 1, frame%source(3) > frame%receiver(3))
         end associate
      end do
      p = heading*aim%p
      do point = 1, 2
         call wave_at_end(c, ways, aim, point == 2, medium, q)
         q = descent*q
         if (c%wave == wave_sh) then
            polarisation(:, 1) = -north
            polarisation(:, 2) = east
            polarisation(:, 3) = 0
         else
            call polarise(c%wave, medium, p, q, radial, vertical)
            polarisation(:, 1) = radial*east
            polarisation(:, 2) = radial*north
            polarisation(:, 3) = vertical
         end if
         do lane = 1, lanes
            vector = merge(source_slowness, receiver_slowness, point == 1 .eqv. descent(lane) > 0)
            associate (rank => which(1, lane), pair => before + which(2, lane))
               out%vectors(1, vector, rank, pair) = p(lane)*east(lane)
               out%vectors(2, vector, rank, pair) = p(lane)*north(lane)
               out%vectors(3, vector, rank, pair) = q(lane)
               out%vectors(:3, vector + to_polarisation, rank, pair) = polarisation(lane, :)
            end associate
         end do
      end do
   end subroutine write_vectors

   pure subroutine write_path(c, a, frame, path, n)
      type(column), intent(in) :: c
      type(arrival), intent(in) :: a
      type(pair_frame), intent(in) :: frame
      real(wp), intent(out) :: path(:, :)
      integer(c_int32_t), intent(out) :: n
      integer :: i

      call draw_path(c%slabs, a, path(2:3, :), n)
      if (n > size(path, 2)) return
      if (frame%source(3) > frame%receiver(3)) then
         path(2, :n) = path(2, n) - path(2, n:1:-1)
         path(3, :n) = path(3, n:1:-1)
      end if
      do i = 1, n
         path(1:2, i) = frame%source(1:2) + path(2, i)*frame%radial
      end do
      path(:, 1) = frame%source
      path(:, n) = frame%receiver
   end subroutine write_path

   subroutine write_blank(out, rank, pair)
      type(ray_tables), intent(in) :: out
      integer, intent(in) :: rank
      integer(c_int64_t), intent(in) :: pair
      real(wp) :: nan

      nan = ieee_value(1.0_wp, ieee_quiet_nan)
      out%time(rank, pair) = nan
      out%kind(rank, pair) = kind_none
      if (associated(out%vectors)) out%vectors(:, :, rank, pair) = nan
      if (associated(out%derivatives)) out%derivatives(:, rank, pair) = nan
      if (associated(out%path)) out%path_count(rank, pair) = 0
   end subroutine write_blank

end module pyanray_output
