!> The Frechet derivatives of a bundle of arrivals, by the Thomsen parameters and by the tops.
!>
!> T = p X + tau is stationary in p, so each is a derivative of tau at fixed p. A head-wave leg ties p
!> to the medium that it runs in, and adds its length times the derivative of p.
!>
!> A layer's values are given at its faces, so the medium depends on f = (z - top) / H alone, where H is
!> the layer's thickness. Turning points and head-wave legs keep their f when a top moves. The layer's
!> delay is therefore H times an integral over f, in which only the limit at an end point moves:
!>
!>    dT/dtop = -tau / H - (1 - f) dT/dz,    dT/dbottom = tau / H - f dT/dz,
!>
!> with the last terms once for each end in the layer. In a uniform layer that is -q for each leg that
!> meets the top and q for each that meets the bottom, so a transmitted ray gives the jump in q.
!> integrals.f90 sums the terms of the legs, and the ends are added here.
module pyanray_vti_derivatives
   use pyanray_kinds, only: wp, lanes
   use pyanray_codes, only: n_thomsen, by_top
   use pyanray_tables, only: ray_request
   use pyanray_vti_found, only: found_rays
   use pyanray_vti_integrals, only: derivative_sums, integrate, add_to_columns
   use pyanray_vti_plane_waves, only: ray_ends, differentiate_head_legs
   use pyanray_vti_stack, only: layer_stack
   implicit none
   private
   public :: open_derivatives, differentiate

   !> Adds weight times the derivative by one top to a column.
   type :: top_term
      integer :: top, column
      real(wp) :: weight
   end type top_term

   type, public :: derivative_work
      type(derivative_sums) :: sums
      type(top_term), allocatable :: tops(:)
   end type derivative_work

contains

   pure subroutine open_derivatives(stack, request, n_columns, work)
      type(layer_stack), intent(in) :: stack
      type(ray_request), intent(in) :: request
      integer, intent(in) :: n_columns
      type(derivative_work), intent(out) :: work
      logical :: is_felt(stack%sublayers(size(stack%sublayers))%layer)
      integer :: k, i, n

      work%sums%column = request%columns
      allocate (work%sums%total(lanes, n_columns))
      if (.not. associated(request%links)) return

      ! A top between like media has a derivative of exactly 0, where its terms would leave rounding.
      do k = 2, size(stack%sublayers)
         associate (above => stack%sublayers(k - 1), s => stack%sublayers(k))
            if (s%top_above == above%top_above) cycle
            is_felt(s%top_above) = s%jump_above .or. .not. (s%uniform .and. above%uniform)
         end associate
      end do
      allocate (work%tops(size(request%links, 2)))
      n = 0
      do i = 1, size(request%links, 2)
         if (request%links(1, i) /= by_top) cycle
         if (.not. is_felt(request%links(3, i))) cycle
         n = n + 1
         work%tops(n) = top_term(request%links(3, i), request%links(4, i), request%weights(i))
      end do
      work%tops = work%tops(:n)
      if (n > 0) allocate (work%sums%by_top(lanes, 0:size(is_felt) + 1))
   end subroutine open_derivatives

   !> Leaves the derivatives in work%sums%total.
   pure subroutine differentiate(stack, rays, ends, offset, work)
      type(layer_stack), intent(in) :: stack
      type(found_rays), intent(in) :: rays
      type(ray_ends), intent(in) :: ends
      real(wp), intent(in) :: offset(lanes) !< of the pairs
      type(derivative_work), intent(inout) :: work
      real(wp) :: delay(lanes), reach(lanes)
      integer :: i

      call clear(size(work%sums%total, 2), work%sums%total)
      if (allocated(work%sums%by_top)) call clear(size(work%sums%by_top, 2), work%sums%by_top)
      call integrate(stack%sublayers, rays%branch, rays%slowness, delay, reach, work%sums)
      ! Near a maximum of speed the offset and the integrals of dq/dm diverge together. Their errors
      ! cancel only if the leg's length comes from the same quadrature.
      if (count(rays%head_leg_sublayer > 0) > 0) then
         call add_head_legs(stack, rays, merge(offset - reach, 0.0_wp, rays%head_leg_sublayer > 0), work%sums)
      end if

      if (.not. allocated(work%sums%by_top)) return
      call add_ends(stack, ends, work%sums%by_top)
      do i = 1, size(work%tops)
         associate (term => work%tops(i), sums => work%sums)
            sums%total(:, term%column) = sums%total(:, term%column) + term%weight*sums%by_top(:, term%top)
         end associate
      end do
   end subroutine differentiate

   pure subroutine clear(n, sums)
      integer, intent(in) :: n
      real(wp), intent(out) :: sums(lanes, n)

      sums = 0
   end subroutine clear

   pure subroutine add_head_legs(stack, rays, length, sums)
      type(layer_stack), intent(in) :: stack
      type(found_rays), intent(in) :: rays
      real(wp), intent(in) :: length(lanes)
      type(derivative_sums), intent(inout) :: sums
      real(wp) :: gradient(lanes, n_thomsen), factor(lanes)
      integer :: k

      call differentiate_head_legs(stack, rays, length, factor, gradient)
      do k = rays%branch%first_sublayer, rays%branch%last_sublayer
         if (count(rays%head_leg_sublayer == k) == 0) cycle
         associate (s => stack%sublayers(k))
            call add_to_columns(s, (rays%head_leg_depth - s%fast_face)/s%extent, &
                                merge(factor, 0.0_wp, rays%head_leg_sublayer == k), gradient, sums)
         end associate
      end do
   end subroutine add_head_legs

   pure subroutine add_ends(stack, ends, by_tops)
      type(layer_stack), intent(in) :: stack
      type(ray_ends), intent(in) :: ends
      real(wp), intent(inout) :: by_tops(:, 0:)
      real(wp) :: share(0:1), fraction
      integer :: i, lane

      do i = 1, 2
         do lane = 1, lanes
            if (ends%point(i)%sublayer(lane) == 0) cycle
            associate (s => stack%sublayers(ends%point(i)%sublayer(lane)), depth => ends%point(i)%depth(lane))
               if (s%uniform) then ! only an end on a face was counted as a leg that meets it
                  share = merge(1, 0, depth == [s%top, s%bottom])
               else
                  fraction = s%fraction + s%fraction_slope*((depth - s%fast_face)/s%extent)
                  share = [1 - fraction, fraction]
               end if
               by_tops(lane, s%top_above:s%top_above + 1) = by_tops(lane, s%top_above:s%top_above + 1) &
                                                            + (3 - 2*i)*ends%time_slope(lane, i)*share
            end associate
         end do
      end do
   end subroutine add_ends

end module pyanray_vti_derivatives
