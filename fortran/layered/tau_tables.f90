!> Tables of tau(p) and x(p), summed down the model, at the critical slownesses.
!>
!> A critical slowness is that of the ray which grazes a face of a sublayer. It does not depend on
!> source or receiver, and tau is additive in depth, so a head wave costs three look-ups:
!> tau = 2 tau(face) - tau(source) - tau(receiver). Depths where a ray does not propagate add nothing.
module pyanray_vti_tau_tables
   use pyanray_kinds, only: wp, lanes
   use pyanray_vti_integrals, only: integrate
   use pyanray_vti_branches, only: bundle, ray_parameter, set_slowness
   use pyanray_vti_sublayers, only: sublayer, speed2_at, upward, downward
   implicit none
   private
   public :: tabulate_tau, tau_to_depth

   integer, parameter, public :: delay_sum = 1, offset_sum = 2

   type, public :: tau_table
      real(wp), allocatable :: speed2(:), slowness(:) !< the critical ones, padded to whole bundles
      integer, allocatable :: at_face(:, :) !< (upward or downward, sublayer): which of them
      !> (critical slowness, delay or offset, sublayer): the sums from the model's top to that sublayer's bottom
      real(wp), allocatable :: under(:, :, :)
   end type tau_table

contains

   pure subroutine tabulate_tau(sublayers, table)
      type(sublayer), intent(in), contiguous :: sublayers(:)
      type(tau_table), intent(out) :: table
      real(wp) :: speed2(2*size(sublayers) + lanes), here
      real(wp), allocatable :: next(:, :)
      integer :: n, k, face

      allocate (table%at_face(upward:downward, size(sublayers)))
      speed2 = 1 ! for the padding, and in case every sublayer is a fluid
      n = 0
      do k = 1, size(sublayers)
         if (sublayers(k)%fluid) cycle
         do face = upward, downward, 2
            here = merge(sublayers(k)%speed2_top, sublayers(k)%speed2_bottom, face == upward)
            if (n == 0 .or. here /= speed2(max(n, 1))) n = n + 1
            speed2(n) = here
            table%at_face(face, k) = n
         end do
      end do
      table%speed2 = speed2(:lanes*((n + lanes - 1)/lanes))
      table%slowness = 1/sqrt(table%speed2)

      allocate (table%under(size(table%speed2), 2, 0:size(sublayers)), source=0.0_wp)
      allocate (next(size(table%speed2), 2))
      do k = 2, size(sublayers) - 1
         call tau_to_depth(table, sublayers, k, sublayers(k)%bottom, next)
         table%under(:, :, k) = next
      end do
   end subroutine tabulate_tau

   !> The sums from the model's top to one depth, for each critical slowness.
   pure subroutine tau_to_depth(table, sublayers, k, depth, sums)
      type(tau_table), intent(in) :: table
      type(sublayer), intent(in), contiguous :: sublayers(:)
      integer, intent(in) :: k !< the sublayer that holds the depth
      real(wp), intent(in) :: depth
      real(wp), intent(out) :: sums(size(table%speed2), 2)
      real(wp), parameter :: w(lanes) = 0
      type(bundle) :: b
      type(ray_parameter) :: slowness
      real(wp) :: delay(lanes), offset(lanes), direction
      integer :: i

      direction = merge(upward, downward, k == 1)
      b%n_legs = 1
      b%first_sublayer = k
      b%last_sublayer = k
      b%inner_legs = 0
      b%creep_sublayer = 0
      b%sense = 1
      b%depth(:, 0) = sublayers(max(k, 2))%top
      b%depth(:, 1) = depth
      b%speed2(:, 0:1) = speed2_at(sublayers(k), depth)
      do i = 0, size(table%speed2) - lanes, lanes
         b%reference = table%speed2(i + 1:i + lanes)
         call set_slowness(b, w, slowness)
         call integrate(sublayers, b, slowness, delay, offset)
         sums(i + 1:i + lanes, delay_sum) = direction*delay
         sums(i + 1:i + lanes, offset_sum) = direction*offset
      end do
      sums = sums + table%under(:, :, k - 1)
   end subroutine tau_to_depth

end module pyanray_vti_tau_tables
