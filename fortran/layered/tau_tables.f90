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
      !> (sublayer, delay or offset, critical slowness): the sums from the model's top to that sublayer's
      !> bottom. Those of sublayer 0 go up to the first one's top, and are negative.
      real(wp), allocatable :: under(:, :, :)
      !> For each sublayer: the face that its sums start from, and one over its thickness
      real(wp), allocatable :: start(:), per_metre(:)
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

      table%start = [sublayers(1)%bottom, sublayers(2:)%top]
      table%per_metre = 1/max(sublayers%bottom - sublayers%top, tiny(1.0_wp))
      allocate (table%under(0:size(sublayers), 2, size(table%speed2)), source=0.0_wp)
      allocate (next(size(table%speed2), 2))
      do k = 1, size(sublayers)
         call tau_to_depth(table, sublayers, k, merge(sublayers(k)%top, sublayers(k)%bottom, k == 1), next)
         table%under(merge(0, k, k == 1), :, :) = transpose(next)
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
      logical :: from_bottom
      integer :: i

      ! A grazing ray gathers most of its offset at the fast face. Every sum starts there, so that they
      ! all treat it alike, and their differences keep their meaning however weak the gradient is.
      from_bottom = k == 1 .or. (sublayers(k)%extent < 0 .and. depth < sublayers(k)%bottom)
      direction = merge(upward, downward, from_bottom)
      b%n_legs = 1
      b%first_sublayer = k
      b%last_sublayer = k
      b%inner_legs = 0
      b%creep_sublayer = 0
      b%sense = 1
      b%depth(:, 0) = merge(sublayers(k)%bottom, sublayers(k)%top, from_bottom)
      b%depth(:, 1) = depth
      b%speed2(:, 0:1) = speed2_at(sublayers(k), depth)
      do i = 0, size(table%speed2) - lanes, lanes
         b%reference = table%speed2(i + 1:i + lanes)
         call set_slowness(b, w, slowness)
         call integrate(sublayers, b, slowness, delay, offset)
         sums(i + 1:i + lanes, delay_sum) = direction*delay
         sums(i + 1:i + lanes, offset_sum) = direction*offset
      end do
      sums = sums + transpose(table%under(merge(k, k - 1, from_bottom), :, :))
   end subroutine tau_to_depth

end module pyanray_vti_tau_tables
