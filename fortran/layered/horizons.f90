!> Delay and offset, summed down the model, of the rays that graze the slabs' faces.
!>
!> Their slownesses do not depend on source or receiver, so a head wave costs three look-ups.
!> Depths where a ray does not propagate add nothing.
module pyanray_horizons
   use pyanray_kinds, only: wp, lanes
   use pyanray_integrals, only: integrate
   use pyanray_routes, only: bundle, ray_aim, aim_rays
   use pyanray_slabs, only: slab, speed2_at, upward, downward
   implicit none
   private
   public :: tabulate_horizons, take_sounding

   integer, parameter, public :: delay_sum = 1, offset_sum = 2

   type, public :: horizon_table
      real(wp), allocatable :: speed2(:), slowness(:) !< of each horizon, padded to whole bundles
      integer, allocatable :: at_face(:, :) !< (upward or downward, slab): which horizon
      !> (horizon, delay or offset, slab): the sums from the model's top to that slab's bottom
      real(wp), allocatable :: under(:, :, :)
   end type horizon_table

contains

   pure subroutine tabulate_horizons(slabs, table)
      type(slab), intent(in), contiguous :: slabs(:)
      type(horizon_table), intent(out) :: table
      real(wp) :: speed2(2*size(slabs) + lanes), here
      real(wp), allocatable :: next(:, :)
      integer :: n, k, face

      allocate (table%at_face(upward:downward, size(slabs)))
      speed2 = 1 ! for the padding, and in case every slab is a fluid
      n = 0
      do k = 1, size(slabs)
         if (slabs(k)%fluid) cycle
         do face = upward, downward, 2
            here = merge(slabs(k)%speed2_top, slabs(k)%speed2_bottom, face == upward)
            if (n == 0 .or. here /= speed2(max(n, 1))) n = n + 1
            speed2(n) = here
            table%at_face(face, k) = n
         end do
      end do
      table%speed2 = speed2(:lanes*((n + lanes - 1)/lanes))
      table%slowness = 1/sqrt(table%speed2)

      allocate (table%under(size(table%speed2), 2, 0:size(slabs)), source=0.0_wp)
      allocate (next(size(table%speed2), 2))
      do k = 2, size(slabs) - 1
         call take_sounding(table, slabs, k, slabs(k)%bottom, next)
         table%under(:, :, k) = next
      end do
   end subroutine tabulate_horizons

   !> The sums from the model's top to one depth, for each horizon.
   pure subroutine take_sounding(table, slabs, k, depth, sums)
      type(horizon_table), intent(in) :: table
      type(slab), intent(in), contiguous :: slabs(:)
      integer, intent(in) :: k !< the slab that holds the depth
      real(wp), intent(in) :: depth
      real(wp), intent(out) :: sums(size(table%speed2), 2)
      real(wp), parameter :: w(lanes) = 0
      type(bundle) :: b
      type(ray_aim) :: aim
      real(wp) :: delay(lanes), offset(lanes), direction
      integer :: i

      direction = merge(upward, downward, k == 1)
      b%n_legs = 1
      b%first_slab = k
      b%last_slab = k
      b%inner_legs = 0
      b%creep_slab = 0
      b%sense = 1
      b%depth(:, 0) = slabs(max(k, 2))%top
      b%depth(:, 1) = depth
      b%speed2(:, 0:1) = speed2_at(slabs(k), depth)
      do i = 0, size(table%speed2) - lanes, lanes
         b%reference = table%speed2(i + 1:i + lanes)
         call aim_rays(b, w, aim)
         call integrate(slabs, b, aim, delay, offset)
         sums(i + 1:i + lanes, delay_sum) = direction*delay
         sums(i + 1:i + lanes, offset_sum) = direction*offset
      end do
      sums = sums + table%under(:, :, k - 1)
   end subroutine take_sounding

end module pyanray_horizons
