!> The tau(p) tables at the points of a bundle of pairs.
!>
!> In a uniform sublayer they are linear in depth. In a graded one they take a quadrature, and
!> points recur, so a thread remembers those.
module pyanray_vti_tau_cache
   use pyanray_kinds, only: wp, lanes
   use pyanray_vti_stack, only: layer_stack, sublayer_toward
   use pyanray_vti_tau_tables, only: tau_to_depth
   use pyanray_vti_pairs, only: pair_bundle
   use pyanray_vti_sublayers, only: downward
   implicit none
   private
   public :: create_cache, look_up_pairs, sums_at_ends

   integer, parameter :: n_remembered = 256 !< receivers; slot 0 is the latest source's

   type, public :: tau_cache
      real(wp) :: depth(0:n_remembered)
      real(wp), allocatable :: remembered(:, :, :) !< (critical slowness, delay or offset, slot)
      !> (critical slowness, delay or offset, lane, upper or lower point), for the points in gradients
      real(wp), allocatable :: graded(:, :, :, :)
      ! (lane, upper or lower point)
      integer :: sublayer(lanes, 2)
      real(wp) :: fraction(lanes, 2) !< the depth below the table's `start`, over the sublayer's thickness
   end type tau_cache

contains

   pure subroutine create_cache(stack, cache)
      type(layer_stack), intent(in) :: stack
      type(tau_cache), intent(out) :: cache
      integer :: n

      if (.not. stack%graded) return
      n = size(stack%tau%speed2)
      cache%depth = huge(1.0_wp)
      allocate (cache%remembered(n, 2, 0:n_remembered))
      allocate (cache%graded(n, 2, lanes, 2), source=0.0_wp)
   end subroutine create_cache

   !> Prepares sums_at_ends for a bundle.
   pure subroutine look_up_pairs(stack, pairs, cache)
      type(layer_stack), intent(in) :: stack
      type(pair_bundle), intent(in) :: pairs
      type(tau_cache), intent(inout) :: cache
      real(wp) :: depth(lanes, 2)
      integer :: lane, point, slot, k

      cache%sublayer(:, 1) = int(pairs%upper_sublayer)
      cache%sublayer(:, 2) = int(pairs%lower_sublayer)
      depth(:, 1) = pairs%upper
      depth(:, 2) = pairs%lower
      call measure(stack%tau%start, stack%tau%per_metre, cache%sublayer, cache%fraction)
      if (.not. stack%graded) return

      do point = 1, 2
         do lane = 1, lanes
            k = cache%sublayer(lane, point)
            if (pairs%live(lane) == 0 .or. stack%sublayers(k)%uniform) cycle
            slot = 0
            if (depth(lane, point) == pairs%receiver(lane, 3)) then
               slot = 1 + iand(pairs%receiver_index(lane), n_remembered - 1)
            end if
            if (cache%depth(slot) /= depth(lane, point)) then
               cache%depth(slot) = depth(lane, point)
               ! On a face either sublayer would do, but the bits must not depend on which pair came first.
               k = sublayer_toward(stack, depth(lane, point), downward)
               call tau_to_depth(stack%tau, stack%sublayers, k, depth(lane, point), cache%remembered(:, :, slot))
            end if
            call copy(2*size(stack%tau%speed2)/lanes, cache%remembered(:, :, slot), cache%graded(:, :, lane, point))
         end do
      end do

   contains

      ! Explicit shapes spare the hot loops their array descriptors.

      pure subroutine measure(start, per_metre, k, fraction)
         real(wp), intent(in) :: start(size(stack%sublayers)), per_metre(size(stack%sublayers))
         integer, intent(in) :: k(lanes, 2)
         real(wp), intent(out) :: fraction(lanes, 2)
         integer :: point

         do point = 1, 2
            fraction(:, point) = (depth(:, point) - start(k(:, point)))*per_metre(k(:, point))
         end do
      end subroutine measure

      pure subroutine copy(n, from, to)
         integer, intent(in) :: n
         real(wp), intent(in) :: from(lanes, n)
         real(wp), intent(out) :: to(lanes, n)

         to = from
      end subroutine copy

   end subroutine look_up_pairs

   !> The delay or the offset at a critical slowness, from the model's top to each point.
   pure subroutine sums_at_ends(stack, cache, critical, which, sums)
      type(layer_stack), intent(in) :: stack
      type(tau_cache), intent(in) :: cache
      integer, intent(in) :: critical
      integer, intent(in) :: which !< delay_sum or offset_sum
      real(wp), intent(out) :: sums(lanes, 2) !< (lane, upper or lower point)
      integer :: lane, point

      call interpolate(stack%tau%under(:, which, critical), sums)
      if (.not. stack%graded) return
      do point = 1, 2
         do lane = 1, lanes
            if (stack%sublayers(cache%sublayer(lane, point))%uniform) cycle
            sums(lane, point) = cache%graded(critical, which, lane, point)
         end do
      end do

   contains

      pure subroutine interpolate(under, sums)
         real(wp), intent(in) :: under(0:size(stack%sublayers))
         real(wp), intent(out) :: sums(lanes, 2)
         integer :: lane, point, k

         do point = 1, 2
            !GCC$ unroll 8
            do lane = 1, lanes
               k = cache%sublayer(lane, point)
               sums(lane, point) = under(max(k - 1, 1)) + cache%fraction(lane, point)*(under(k) - under(k - 1))
            end do
         end do
      end subroutine interpolate

   end subroutine sums_at_ends

end module pyanray_vti_tau_cache
