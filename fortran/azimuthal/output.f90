!> Writes a pair's arrivals into the caller's arrays, with their vectors, derivatives and paths.
module pyanray_az_output
   use, intrinsic :: iso_c_binding, only: c_int8_t, c_int32_t, c_int64_t
   use pyanray_kinds, only: wp
   use pyanray_codes, only: status_ok, status_shadow
   use pyanray_az_arrivals, only: arrival_list, arrival, restore_branch
   use pyanray_az_branches, only: ray_branch, upward, downward
   use pyanray_az_polarisation, only: polarise
   use pyanray_az_segments, only: segment, segment_list, lay_segments
   use pyanray_az_sheets, only: sheet_point, sharpest, on_leg
   use pyanray_az_sublayers, only: stack, sheet_at
   use pyanray_christoffel, only: strain
   use pyanray_frechet, only: empty_sums, apply_chain_rule
   use pyanray_media, only: earth
   use pyanray_sensitivities, only: add_sensitivities
   use pyanray_tables, only: ray_request, ray_tables, write_blank
   implicit none
   private
   public :: write_pair

   !> What a thread keeps from one pair to the next.
   type, public :: output_workspace
      type(segment_list) :: ray
      real(wp), allocatable :: sums(:, :, :) !< as in shooting/frechet.f90
   end type output_workspace

   !> The wave at one of the two points, as traced from the upper to the lower.
   type :: ray_end
      integer :: sublayer, choice
      real(wp) :: slowness(3)
      logical :: goes_down
   end type ray_end

contains

   subroutine write_pair(model, s, request, list, source, receiver, pair, b, work, out)
      type(earth), intent(in) :: model
      type(stack), intent(in) :: s
      type(ray_request), intent(in) :: request
      type(arrival_list), intent(in) :: list
      real(wp), intent(in) :: source(3), receiver(3)
      integer(c_int64_t), intent(in) :: pair
      type(ray_branch), intent(inout) :: b
      type(output_workspace), intent(inout) :: work
      type(ray_tables), intent(in) :: out
      type(ray_end) :: ends(2)
      integer :: rank

      out%count(pair) = list%count
      out%status(pair) = int(merge(status_ok, status_shadow, list%count > 0), c_int8_t)
      do rank = 1, size(out%time, 1)
         if (rank > list%count) then
            call write_blank(out, rank, pair)
            cycle
         end if
         associate (a => list%arrivals(rank))
            out%time(rank, pair) = a%time
            out%kind(rank, pair) = int(a%kind, c_int8_t)
            call restore_branch(s, list, a, b)
            if (associated(out%vectors) .or. associated(out%derivatives)) call find_ends(s, b, a, ends)
            if (associated(out%vectors)) call write_vectors(s, b, a, ends, out%vectors(:, :, rank, pair))
            if (associated(out%derivatives) .or. associated(out%path)) call lay_segments(s, a, b, work%ray)
            if (associated(out%derivatives)) then
               if (.not. allocated(work%sums)) work%sums = empty_sums(model, request)
               work%sums = 0
               call sum_by_rock(model, s, work%ray%segments(:work%ray%count), work%sums)
               if (associated(request%links)) then
                  call sum_by_faces(model, s, b, ends, work%ray%segments(:work%ray%count), &
                                    work%sums(size(work%sums, 1), :, :))
               end if
               call apply_chain_rule(request, work%sums, out%derivatives(:, rank, pair))
            end if
            if (associated(out%path)) then
               call write_path(work%ray%segments(:work%ray%count), merge(source, receiver, b%descent > 0), &
                               merge(receiver, source, b%descent > 0), b%descent, out%path(:, :, rank, pair), &
                               out%path_count(rank, pair))
            end if
         end associate
      end do
   end subroutine write_pair

   pure subroutine find_ends(s, b, a, ends)
      type(stack), intent(in) :: s
      type(ray_branch), intent(in) :: b
      type(arrival), intent(in) :: a
      type(ray_end), intent(out) :: ends(2) !< the upper and the lower
      type(sheet_point) :: point
      real(wp) :: p(2)
      logical :: goes_down
      integer :: side, k

      p = merge(a%p, 1.0e-30_wp*b%toward, abs(a%p(1)) + abs(a%p(2)) > 1.0e-24_wp)
      do side = 1, 2
         k = merge(1, b%n_direct, side == 1)
         goes_down = a%direction /= merge(upward, downward, side == 1)
         ! The part beyond the points begins or ends at one of them, or at both if they are level.
         if (a%direction /= 0 .and. (.not. goes_down .or. b%ends(1) == b%ends(2))) k = b%n_direct + 1
         k = b%crossings(k)%sublayer
         ends(side) = ray_end(k, b%choices(k), [p, a%ends_q(side)], goes_down)
         if (a%ends_q(side) /= 0) cycle
         call sheet_at(s%sublayers(k), b%ends(side), s%wave, b%choices(k), p, sharpest, point)
         ends(side)%choice = point%choice
         ends(side)%slowness(3) = point%shift(1) + merge(1, -1, goes_down)*sqrt(max(point%q2(1), 0.0_wp))
      end do
   end subroutine find_ends

   pure subroutine write_vectors(s, b, a, ends, vectors)
      type(stack), intent(in) :: s
      type(ray_branch), intent(in) :: b
      type(arrival), intent(in) :: a
      type(ray_end), intent(in) :: ends(2)
      real(wp), intent(out) :: vectors(3, 4)
      integer :: side, column

      do side = 1, 2
         column = merge(side, 3 - side, b%descent > 0)
         associate (at => ends(side))
            vectors(:, column) = b%descent*at%slowness
            vectors(:, column + 2) = polarise(s%sublayers(at%sublayer), b%ends(side), s%wave, at%choice, &
                                              vectors(:, column), at%goes_down)
            if (abs(a%p(1)) + abs(a%p(2)) <= 1.0e-24_wp) vectors(1:2, column) = 0
         end associate
      end do
   end subroutine write_vectors

   !> Yu Eq. 2.21, segment by segment.
   pure subroutine sum_by_rock(model, s, segments, sums)
      type(earth), intent(in) :: model
      type(stack), intent(in) :: s
      type(segment), intent(in) :: segments(:)
      real(wp), intent(inout) :: sums(:, :, :)
      real(wp) :: g(3), time
      integer :: i, other, choice

      do i = 1, size(segments)
         associate (part => segments(i), here => s%sublayers(segments(i)%sublayer))
            time = dot_product(part%slowness, part%step)
            if (time == 0) cycle
            choice = on_leg(part%choice, part%goes_down)
            do other = 0, merge(1, 0, part%blend > 0)
               g = polarise(here, part%depth, s%wave, merge(3 - choice, choice, other == 1), part%slowness, &
                            part%goes_down)
               call add_sensitivities(model, here%layer, [0.0_wp, 0.0_wp, part%depth], strain(part%slowness, g), &
                                      merge(part%blend, 1 - part%blend, other == 1)*time, &
                                      sums(:size(sums, 1) - 1, :, here%layer))
            end do
         end associate
      end do
   end subroutine sum_by_rock

   !> The derivatives by the depths of each layer's faces, which are those of tau at a fixed p.
   !>
   !> The rock depends only on the fraction f of the way down a layer of thickness H, so the layer's
   !> tau is H times an integral of q df. Moving a face changes H, and the f of any end that is inside:
   !>
   !>     by the top:  -tau/H - [(1 - f) q],        by the bottom:  tau/H - [f q],
   !>
   !> where [ ] is the value at the ray's end less that at its start. For a ray that goes through two
   !> uniform layers this is the jump in q. It holds for turning rays and head waves as well.
   pure subroutine sum_by_faces(model, s, b, ends, segments, sums)
      type(earth), intent(in) :: model
      type(stack), intent(in) :: s
      type(ray_branch), intent(in) :: b
      type(ray_end), intent(in) :: ends(2)
      type(segment), intent(in) :: segments(:)
      real(wp), intent(inout) :: sums(:, :) !< (top or bottom, layer)
      real(wp) :: per_metre, fraction
      integer :: i, layer

      do i = 1, size(segments)
         layer = s%sublayers(segments(i)%sublayer)%layer
         call place_in_layer(model, layer, segments(i)%depth, per_metre, fraction)
         sums(:, layer) = sums(:, layer) + [-1, 1]*segments(i)%slowness(3)*segments(i)%step(3)*per_metre
      end do
      do i = 1, 2
         layer = s%sublayers(ends(i)%sublayer)%layer
         call place_in_layer(model, layer, b%ends(i), per_metre, fraction)
         sums(:, layer) = sums(:, layer) + (3 - 2*i)*ends(i)%slowness(3)*[1 - fraction, fraction]
      end do
   end subroutine sum_by_faces

   !> The first and the last layer are endless, so all of each is by its one face.
   pure subroutine place_in_layer(model, layer, depth, per_metre, fraction)
      type(earth), intent(in) :: model
      integer, intent(in) :: layer
      real(wp), intent(in) :: depth
      real(wp), intent(out) :: per_metre, fraction

      per_metre = 0
      fraction = merge(0, 1, layer == size(model%layers))
      if (layer == 1 .or. layer == size(model%layers)) return
      per_metre = 1/(model%surfaces(layer + 1)%plane(1) - model%surfaces(layer)%plane(1))
      fraction = (depth - model%surfaces(layer)%plane(1))*per_metre
   end subroutine place_in_layer

   pure subroutine write_path(segments, upper, lower, descent, points, n)
      type(segment), intent(in) :: segments(:)
      real(wp), intent(in) :: upper(3), lower(3)
      integer, intent(in) :: descent
      real(wp), intent(out) :: points(:, :)
      integer(c_int32_t), intent(out) :: n !< points needed
      real(wp) :: path(3, 0:size(segments))
      integer :: i

      path(:, 0) = upper
      n = 0
      do i = 1, size(segments)
         associate (step => segments(i)%step)
            if (step(3) == 0 .and. size(segments) > 1 .and. sum(step**2) <= 1.0e-12_wp*sum((lower - upper)**2)) cycle
            n = n + 1
            path(:, n) = path(:, n - 1) + step
         end associate
      end do
      path(:, n) = lower
      if (n < size(points, 2)) points(:, :n + 1) = path(:, merge(0, n, descent > 0):merge(n, 0, descent > 0):descent)
      n = n + 1
   end subroutine write_path

end module pyanray_az_output
