!> Delay and offset, summed down the model, of the rays that graze the slabs' faces.
!>
!> Their slownesses do not depend on source or receiver, so a head wave costs three look-ups.
!> Depths where a ray does not propagate add nothing.
module pyanray_horizons
   use pyanray_kinds, only: wp, lanes
   use pyanray_integrals, only: integrate
   use pyanray_routes, only: bundle, ray_aim, aim_rays
   use pyanray_slabs, only: slab, upward, downward
   implicit none
   private
   public :: tabulate_horizons, take_sounding

   !> The sums from the top of the model to one depth, for each horizon.
   type, public :: sounding
      real(wp) :: depth = huge(1.0_wp)
      real(wp), allocatable :: delay(:), offset(:)
   end type sounding

   type, public :: horizon_table
      real(wp), allocatable :: speed2(:), slowness(:) !< of each horizon, padded to whole bundles
      integer, allocatable :: at_face(:, :) !< (upward or downward, slab): which horizon
      type(sounding), allocatable :: under(:) !< at the bottom of each slab but the last
   end type horizon_table

contains

   pure subroutine tabulate_horizons(slabs, table)
      type(slab), intent(in), contiguous :: slabs(:)
      type(horizon_table), intent(out) :: table
      real(wp) :: speed2(2*size(slabs) + lanes), here
      type(sounding) :: next
      integer :: n, k, face

      allocate (table%at_face(upward:downward, size(slabs)), table%under(size(slabs) - 1))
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

      table%under(1) = sounding(slabs(1)%bottom, 0*table%speed2, 0*table%speed2)
      do k = 2, size(slabs) - 1
         call take_sounding(table, slabs, k, slabs(k)%bottom, slabs(k)%speed2_bottom, next)
         table%under(k) = next
      end do
   end subroutine tabulate_horizons

   !> Brings a sounding to a depth, unless it is there already.
   pure subroutine take_sounding(table, slabs, k, depth, speed2, here)
      type(horizon_table), intent(in) :: table
      type(slab), intent(in), contiguous :: slabs(:)
      integer, intent(in) :: k !< the slab that holds the depth
      real(wp), intent(in) :: depth, speed2
      type(sounding), intent(inout) :: here
      real(wp), parameter :: w(lanes) = 0
      type(bundle) :: b
      type(ray_aim) :: aim
      real(wp) :: delay(lanes), offset(lanes), direction
      integer :: i

      if (here%depth == depth) return
      if (.not. allocated(here%delay)) allocate (here%delay, here%offset, mold=table%speed2)
      here%depth = depth
      associate (known => table%under(max(k - 1, 1)))
         direction = sign(1.0_wp, depth - known%depth)
         b%n_legs = 1
         b%first_slab = k
         b%last_slab = k
         b%inner_legs = 0
         b%sense = 1
         b%depth(:, 0) = known%depth
         b%depth(:, 1) = depth
         b%speed2(:, 0:1) = speed2
         do i = 0, size(table%speed2) - lanes, lanes
            b%reference = table%speed2(i + 1:i + lanes)
            call aim_rays(b, w, aim)
            call integrate(slabs, b, aim, delay, offset)
            here%delay(i + 1:i + lanes) = known%delay(i + 1:i + lanes) + direction*delay
            here%offset(i + 1:i + lanes) = known%offset(i + 1:i + lanes) + direction*offset
         end do
      end associate
   end subroutine take_sounding

end module pyanray_horizons
