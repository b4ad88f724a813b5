!> The stack of layers as one wave sees it: all that its rays share. Threads only read it.
module pyanray_vti_stack
   use pyanray_interrupts, only: interrupt
   use pyanray_kinds, only: wp
   use pyanray_codes, only: wave_sv, n_thomsen
   use pyanray_vti_convexity, only: growth_bounds, bound_growth
   use pyanray_vti_tau_tables, only: tau_table, tabulate_tau
   use pyanray_vti_rules, only: choose_rules
   use pyanray_vti_sublayers, only: sublayer, upward, downward
   use pyanray_vti_subdivision, only: subdivide_model
   use pyanray_vti, only: sheet_folded
   implicit none
   private
   public :: build_stack, sublayer_toward, is_over_maximum

   type, public :: layer_stack
      integer :: wave
      type(sublayer), allocatable :: sublayers(:)
      real(wp), allocatable :: tops(:)
      real(wp), allocatable :: thomsen(:, :) !< (parameter, sublayer) at y = 0; sublayer 0 is for idle lanes
      !> (upward or downward, sublayer): the largest speed2 in that sublayer and all beyond it
      real(wp), allocatable :: fastest_from(:, :)
      type(tau_table) :: tau
      type(growth_bounds) :: growth
      logical :: folded, graded !< in any sublayer
      type(interrupt) :: halt
   end type layer_stack

contains

   pure subroutine build_stack(wave, top, thomsen, stack)
      integer, intent(in) :: wave
      real(wp), intent(in) :: top(:) !< of each layer, increasing
      real(wp), intent(in) :: thomsen(:, :, :) !< (parameter, top or bottom, layer), all stable
      type(layer_stack), intent(out) :: stack
      integer :: k, n

      stack%wave = wave
      call subdivide_model(wave, top, thomsen, stack%sublayers)
      call choose_rules(stack%sublayers)
      call tabulate_tau(stack%sublayers, stack%tau)
      if (wave == wave_sv) call bound_growth(stack%sublayers, stack%growth)
      stack%folded = any(stack%sublayers%sheet == sheet_folded)
      stack%graded = .not. all(stack%sublayers%uniform)
      stack%tops = stack%sublayers%top

      n = size(stack%sublayers)
      allocate (stack%thomsen(n_thomsen, 0:n))
      stack%thomsen(:, 0) = [2, 1, 0, 0, 0]
      do k = 1, n
         stack%thomsen(:, k) = stack%sublayers(k)%thomsen
      end do
      allocate (stack%fastest_from(upward:downward, 0:n + 1), source=0.0_wp)
      do k = 1, n
         stack%fastest_from(upward, k) = max(stack%fastest_from(upward, k - 1), &
                                             stack%sublayers(k)%speed2_top, stack%sublayers(k)%speed2_bottom)
      end do
      do k = n, 1, -1
         stack%fastest_from(downward, k) = max(stack%fastest_from(downward, k + 1), &
                                               stack%sublayers(k)%speed2_top, stack%sublayers(k)%speed2_bottom)
      end do
   end subroutine build_stack

   !> The sublayer that a ray enters on leaving a depth in the given direction.
   pure integer function sublayer_toward(stack, depth, direction) result(k)
      type(layer_stack), intent(in) :: stack
      real(wp), intent(in) :: depth
      integer, intent(in) :: direction
      integer :: remaining, half

      k = 1
      remaining = size(stack%tops)
      do while (remaining > 1)
         half = remaining/2
         k = merge(k + half, k, stack%tops(k + half) <= depth)
         remaining = remaining - half
      end do
      if (direction == upward .and. stack%tops(k) == depth) k = k - 1
   end function sublayer_toward

   !> Whether sublayer k ends at a maximum of speed inside a layer.
   pure logical function is_over_maximum(stack, k)
      type(layer_stack), intent(in) :: stack
      integer, intent(in) :: k !< not the last

      associate (s => stack%sublayers(k), below => stack%sublayers(k + 1))
         is_over_maximum = s%layer == below%layer .and. .not. s%uniform .and. s%fast_face == below%fast_face
      end associate
   end function is_over_maximum

end module pyanray_vti_stack
