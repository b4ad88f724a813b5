!> Writes a pair's arrivals into the caller's arrays, with their vectors, derivatives and paths.
module pyanray_reports
   use, intrinsic :: iso_c_binding, only: c_int8_t, c_int32_t, c_int64_t
   use pyanray_kinds, only: wp
   use pyanray_codes, only: status_ok, status_shadow
   use pyanray_christoffel, only: strain
   use pyanray_courses, only: course, extend_course, evaluate, tightness, upward, downward
   use pyanray_crossings, only: ray_node, node_list, lay_node
   use pyanray_ledger, only: ledger, arrival
   use pyanray_media, only: earth
   use pyanray_motion, only: polarise
   use pyanray_sensitivities, only: add_sensitivities, gather_derivatives, sensitivities_for
   use pyanray_sheets, only: sheet_point, sharpest
   use pyanray_strata, only: stack, sheet_at
   use pyanray_tables, only: ray_request, ray_tables, write_blank
   implicit none
   private
   public :: write_pair

   !> What a thread keeps from one pair to the next.
   type, public :: scratch
      type(node_list) :: list
      real(wp), allocatable :: sensitivities(:, :, :)
   end type scratch

contains

   subroutine write_pair(model, s, request, book, source, receiver, pair, c, work, out)
      type(earth), intent(in) :: model
      type(stack), intent(in) :: s
      type(ray_request), intent(in) :: request
      type(ledger), intent(in) :: book
      real(wp), intent(in) :: source(3), receiver(3)
      integer(c_int64_t), intent(in) :: pair
      type(course), intent(inout) :: c
      type(scratch), intent(inout) :: work
      type(ray_tables), intent(in) :: out
      integer :: rank, descent

      out%count(pair) = book%count
      out%status(pair) = int(merge(status_ok, status_shadow, book%count > 0), c_int8_t)
      descent = merge(-1, 1, source(3) > receiver(3)) ! -1 if the ray runs from the lower point
      do rank = 1, size(out%time, 1)
         if (rank > book%count) then
            call write_blank(out, rank, pair)
            cycle
         end if
         associate (a => book%arrivals(rank))
            out%time(rank, pair) = a%time
            out%kind(rank, pair) = int(a%kind, c_int8_t)
            c%is_frozen = .true.
            c%count = c%n_direct
            if (a%direction /= 0) call extend_course(s, a%direction, a%via_stratum, a%via, c)
            c%choices(:c%count) = book%choices(:c%count, a%slot)
            if (associated(out%vectors)) call write_vectors(s, c, a, descent, out%vectors(:, :, rank, pair))
            if (associated(out%derivatives) .or. associated(out%path)) call lay_ray(s, a, c, work%list)
            if (associated(out%derivatives)) then
               if (.not. allocated(work%sensitivities)) work%sensitivities = sensitivities_for(model, request)
               call sum_sensitivities(model, s, c, work%list, descent, work%sensitivities)
               call gather_derivatives(request, work%sensitivities, out%derivatives(:, rank, pair))
            end if
            if (associated(out%path)) then
               call write_path(work%list, a%direction, merge(source, receiver, descent > 0), &
                               merge(receiver, source, descent > 0), descent, out%path(:, :, rank, pair), &
                               out%path_count(rank, pair))
            end if
         end associate
      end do
   end subroutine write_pair

   pure subroutine write_vectors(s, c, a, descent, vectors)
      type(stack), intent(in) :: s
      type(course), intent(in) :: c
      type(arrival), intent(in) :: a
      integer, intent(in) :: descent
      real(wp), intent(out) :: vectors(3, 4)
      type(sheet_point) :: point
      real(wp) :: p(2)
      integer :: side, k, column, sense

      p = merge(a%p, 1.0e-30_wp*c%toward, any(a%p /= 0))
      do side = 1, 2 ! the upper point and the lower
         k = merge(1, c%n_direct, side == 1)
         sense = descent
         ! A detour begins or ends at one point, or at both if they are level.
         if (a%direction /= 0 .and. (a%direction == 2*side - 3 .or. c%ends(1) == c%ends(2))) then
            k = c%n_direct + 1
            sense = descent*a%direction*(3 - 2*side)
         end if
         column = merge(side, 3 - side, descent > 0)
         associate (here => s%strata(c%crossings(k)%stratum))
            call sheet_at(here, c%ends(side), s%wave, c%choices(k), p, sharpest, point)
            vectors(:, column) = [a%p, sense*sqrt(max(point%q2(1), 0.0_wp))]
            vectors(:, column + 2) = polarise(here, c%ends(side), s%wave, point%choice, [p, vectors(3, column)])
         end associate
      end do
   end subroutine write_vectors

   !> The ray's nodes. The last is a horizontal one at its tightest depth, for the offset that is left.
   pure subroutine lay_ray(s, a, c, list)
      type(stack), intent(in) :: s
      type(arrival), intent(in) :: a
      type(course), intent(inout) :: c
      type(node_list), intent(inout) :: list
      integer :: blocked, k

      list%count = 0
      call evaluate(s, a%p, c, blocked, list)
      k = minloc([(max(tightness(s, c%crossings(k)), 1.0e-10_wp), k=1, c%count)], dim=1, back=.true.)
      associate (x => c%crossings(k))
         call lay_node(list, ray_node(x%stratum, x%tight_depth, 0, 1, c%time(2:3), x%tight))
      end associate
   end subroutine lay_ray

   pure subroutine sum_sensitivities(model, s, c, list, descent, total)
      type(earth), intent(in) :: model
      type(stack), intent(in) :: s
      type(course), intent(in) :: c
      type(node_list), intent(in) :: list
      integer, intent(in) :: descent
      real(wp), intent(out) :: total(:, :, :)
      real(wp) :: p(3), g(3), time, share
      integer :: i, leg, other

      total = 0
      do i = 1, list%count
         associate (node => list%nodes(i), here => s%strata(list%nodes(i)%stratum))
            p = [c%p, descent*sqrt(max(node%sheet%q2(1), 0.0_wp))]
            time = abs(p(3))*node%thickness + dot_product(c%p, node%offset)
            do leg = 1, merge(nint(node%legs), 0, time /= 0)
               do other = 0, merge(1, 0, node%sheet%blend > 0)
                  share = merge(node%sheet%blend, 1 - node%sheet%blend, other == 1)
                  g = polarise(here, node%depth, s%wave, merge(3 - node%sheet%choice, node%sheet%choice, other == 1), p)
                  call add_sensitivities(model, here%zone, [0.0_wp, 0.0_wp, node%depth], strain(p, g), &
                                         share*time, total(:, :, here%zone))
               end do
               p(3) = -p(3)
            end do
         end associate
      end do
   end subroutine sum_sensitivities

   pure subroutine write_path(list, direction, upper, lower, descent, points, n)
      type(node_list), intent(in) :: list
      integer, intent(in) :: direction, descent
      real(wp), intent(in) :: upper(3), lower(3)
      real(wp), intent(out) :: points(:, :)
      integer(c_int32_t), intent(out) :: n !< points needed
      real(wp) :: path(3, 0:2*list%count)
      integer, allocatable :: between(:), beyond(:), order(:), senses(:)
      integer :: i, glide

      associate (nodes => list%nodes(:list%count - 1), last => list%nodes(list%count))
         between = pack([(i, i=1, size(nodes))], nodes%legs == 1 .and. nodes%thickness > 0)
         beyond = by_depth(pack([(i, i=1, size(nodes))], nodes%legs == 2 .and. nodes%thickness > 0))
         if (direction == upward) then
            order = [beyond(size(beyond):1:-1), beyond, between]
            senses = [(merge(upward, downward, i <= size(beyond)), i=1, size(order))]
         else
            order = [between, beyond, beyond(size(beyond):1:-1)]
            senses = [(merge(upward, downward, i > size(order) - size(beyond)), i=1, size(order))]
         end if
         path(:, 0) = upper
         do i = 1, size(order)
            path(:, i) = path(:, i - 1) + [descent*nodes(order(i))%offset, senses(i)*nodes(order(i))%thickness]
         end do
         n = size(order)
         if (n == 0 .or. sum(last%offset**2) > 1.0e-12_wp*sum((lower - upper)**2)) then
            glide = minloc(abs(path(3, :n) - last%depth), dim=1) - 1
            path(:, glide + 1:n + 1) = path(:, glide:n) + spread([descent*last%offset, 0.0_wp], 2, n + 1 - glide)
            n = n + 1
         end if
      end associate
      path(:, n) = lower
      if (n < size(points, 2)) points(:, :n + 1) = path(:, merge(0, n, descent > 0):merge(n, 0, descent > 0):descent)
      n = n + 1

   contains

      !> An upward detour lists its strata from the bottom up, but the nodes of each from the top down.
      pure function by_depth(indices) result(sorted)
         integer, intent(in) :: indices(:)
         integer :: sorted(size(indices)), j

         do j = 1, size(indices)
            associate (strata => list%nodes(indices)%stratum)
               sorted(count(strata < strata(j)) + count(strata(:j) == strata(j))) = indices(j)
            end associate
         end do
      end function by_depth

   end subroutine write_path

end module pyanray_reports
