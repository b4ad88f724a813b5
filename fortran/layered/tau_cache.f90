!> The tau(p) tables at the points of a bundle of pairs. Points recur, so a thread remembers them.
module pyanray_vti_tau_cache
   use pyanray_kinds, only: wp, lanes
   use pyanray_vti_stack, only: layer_stack, sublayer_toward
   use pyanray_vti_tau_tables, only: tau_to_depth
   use pyanray_vti_pairs, only: pair_bundle
   use pyanray_vti_sublayers, only: downward
   implicit none
   private
   public :: create_cache, look_up_pairs

   integer, parameter :: n_remembered = 256 !< receivers; slot 0 is the latest source's

   type, public :: tau_cache
      real(wp) :: depth(0:n_remembered)
      real(wp), allocatable :: remembered(:, :, :) !< (critical slowness, delay or offset, slot)
      ! (critical slowness, delay or offset, lane)
      real(wp), allocatable :: both(:, :, :) !< at the source plus at the receiver
      real(wp), allocatable :: rise(:, :, :) !< at the receiver minus at the source
   end type tau_cache

contains

   pure subroutine create_cache(stack, cache)
      type(layer_stack), intent(in) :: stack
      type(tau_cache), intent(out) :: cache
      integer :: n

      n = size(stack%tau%speed2)
      cache%depth = huge(1.0_wp)
      allocate (cache%remembered(n, 2, 0:n_remembered))
      allocate (cache%both(n, 2, lanes), cache%rise(n, 2, lanes), source=0.0_wp)
   end subroutine create_cache

   pure subroutine look_up_pairs(stack, pairs, cache)
      type(layer_stack), intent(in) :: stack
      type(pair_bundle), intent(in) :: pairs
      type(tau_cache), intent(inout) :: cache

      call combine(size(stack%tau%speed2)/lanes, cache%depth, cache%remembered, cache%both, cache%rise)

   contains

      !> Explicit shapes spare the hot loop its array descriptors.
      pure subroutine combine(n, depth, remembered, both, rise)
         integer, intent(in) :: n !< bundles of critical slownesses
         real(wp), intent(inout) :: depth(0:n_remembered), remembered(lanes, 2*n, 0:n_remembered)
         real(wp), intent(inout) :: both(lanes, 2*n, lanes), rise(lanes, 2*n, lanes)
         integer :: lane, slot, i

         do lane = 1, lanes
            if (pairs%live(lane) == 0) cycle
            slot = 1 + iand(pairs%receiver_index(lane), n_remembered - 1)
            if (depth(0) /= pairs%source(lane, 3)) then
               depth(0) = pairs%source(lane, 3)
               call tau_to_depth(stack%tau, stack%sublayers, sublayer_toward(stack, depth(0), downward), depth(0), &
                                 remembered(:, :, 0))
            end if
            if (depth(slot) /= pairs%receiver(lane, 3)) then
               depth(slot) = pairs%receiver(lane, 3)
               call tau_to_depth(stack%tau, stack%sublayers, sublayer_toward(stack, depth(slot), downward), &
                                 depth(slot), remembered(:, :, slot))
            end if
            do i = 1, 2*n
               both(:, i, lane) = remembered(:, i, slot) + remembered(:, i, 0)
               rise(:, i, lane) = remembered(:, i, slot) - remembered(:, i, 0)
            end do
         end do
      end subroutine combine

   end subroutine look_up_pairs

end module pyanray_vti_tau_cache
