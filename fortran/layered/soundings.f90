!> The horizons' sums at the points of a bundle of pairs. Points recur, so a thread remembers them.
module pyanray_soundings
   use pyanray_kinds, only: wp, lanes
   use pyanray_columns, only: column, slab_toward
   use pyanray_horizons, only: take_sounding
   use pyanray_pairs, only: pair_bundle
   use pyanray_slabs, only: downward
   implicit none
   private
   public :: create_soundings, sound_pairs

   integer, parameter :: n_remembered = 256 !< receivers; slot 0 is the latest source's

   type, public :: soundings
      real(wp) :: depth(0:n_remembered)
      real(wp), allocatable :: remembered(:, :, :) !< (horizon, delay or offset, slot)
      ! (horizon, delay or offset, lane)
      real(wp), allocatable :: both(:, :, :) !< at the source plus at the receiver
      real(wp), allocatable :: rise(:, :, :) !< at the receiver minus at the source
   end type soundings

contains

   pure subroutine create_soundings(c, memory)
      type(column), intent(in) :: c
      type(soundings), intent(out) :: memory
      integer :: n

      n = size(c%horizons%speed2)
      memory%depth = huge(1.0_wp)
      allocate (memory%remembered(n, 2, 0:n_remembered))
      allocate (memory%both(n, 2, lanes), memory%rise(n, 2, lanes), source=0.0_wp)
   end subroutine create_soundings

   pure subroutine sound_pairs(c, pairs, memory)
      type(column), intent(in) :: c
      type(pair_bundle), intent(in) :: pairs
      type(soundings), intent(inout) :: memory

      call combine(size(c%horizons%speed2)/lanes, memory%depth, memory%remembered, memory%both, memory%rise)

   contains

      !> Explicit shapes spare the hot loop its array descriptors.
      pure subroutine combine(n, depth, remembered, both, rise)
         integer, intent(in) :: n !< bundles of horizons
         real(wp), intent(inout) :: depth(0:n_remembered), remembered(lanes, 2*n, 0:n_remembered)
         real(wp), intent(inout) :: both(lanes, 2*n, lanes), rise(lanes, 2*n, lanes)
         integer :: lane, slot, i

         do lane = 1, lanes
            if (pairs%live(lane) == 0) cycle
            slot = 1 + iand(pairs%receiver_index(lane), n_remembered - 1)
            if (depth(0) /= pairs%source(lane, 3)) then
               depth(0) = pairs%source(lane, 3)
               call take_sounding(c%horizons, c%slabs, slab_toward(c, depth(0), downward), depth(0), &
                                  remembered(:, :, 0))
            end if
            if (depth(slot) /= pairs%receiver(lane, 3)) then
               depth(slot) = pairs%receiver(lane, 3)
               call take_sounding(c%horizons, c%slabs, slab_toward(c, depth(slot), downward), depth(slot), &
                                  remembered(:, :, slot))
            end if
            do i = 1, 2*n
               both(:, i, lane) = remembered(:, i, slot) + remembered(:, i, 0)
               rise(:, i, lane) = remembered(:, i, slot) - remembered(:, i, 0)
            end do
         end do
      end subroutine combine

   end subroutine sound_pairs

end module pyanray_soundings
