!> A column: everything about a layered model that one wave's rays share. Threads only read it.
module pyanray_columns
   use pyanray_interrupts, only: interrupt
   use pyanray_kinds, only: wp
   use pyanray_codes, only: wave_sv
   use pyanray_convexity, only: growth_bounds, bound_growth
   use pyanray_horizons, only: horizon_table, tabulate_horizons
   use pyanray_rules, only: choose_rules
   use pyanray_slabs, only: slab, upward, downward
   use pyanray_slicing, only: slice_model
   use pyanray_vti, only: sheet_folded
   implicit none
   private
   public :: build_column, slab_toward, is_over_crest

   type, public :: column
      integer :: wave
      type(slab), allocatable :: slabs(:)
      real(wp), allocatable :: tops(:)
      !> (upward or downward, slab): the largest speed2 in that slab and all beyond it
      real(wp), allocatable :: fastest_from(:, :)
      type(horizon_table) :: horizons
      type(growth_bounds) :: growth
      logical :: folded !< in any slab
      type(interrupt) :: halt
   end type column

contains

   pure subroutine build_column(wave, top, thomsen, c)
      integer, intent(in) :: wave
      real(wp), intent(in) :: top(:) !< of each layer, increasing
      real(wp), intent(in) :: thomsen(:, :, :) !< (parameter, top or bottom, layer), all stable
      type(column), intent(out) :: c
      integer :: k, n

      c%wave = wave
      call slice_model(wave, top, thomsen, c%slabs)
      call choose_rules(c%slabs)
      call tabulate_horizons(c%slabs, c%horizons)
      if (wave == wave_sv) call bound_growth(c%slabs, c%growth)
      c%folded = any(c%slabs%sheet == sheet_folded)
      c%tops = c%slabs%top

      n = size(c%slabs)
      allocate (c%fastest_from(upward:downward, 0:n + 1), source=0.0_wp)
      do k = 1, n
         c%fastest_from(upward, k) = max(c%fastest_from(upward, k - 1), &
                                         c%slabs(k)%speed2_top, c%slabs(k)%speed2_bottom)
      end do
      do k = n, 1, -1
         c%fastest_from(downward, k) = max(c%fastest_from(downward, k + 1), &
                                           c%slabs(k)%speed2_top, c%slabs(k)%speed2_bottom)
      end do
   end subroutine build_column

   !> The slab that a ray enters on leaving a depth in the given direction.
   pure integer function slab_toward(c, depth, direction) result(k)
      type(column), intent(in) :: c
      real(wp), intent(in) :: depth
      integer, intent(in) :: direction
      integer :: remaining, half

      k = 1
      remaining = size(c%tops)
      do while (remaining > 1)
         half = remaining/2
         k = merge(k + half, k, c%tops(k + half) <= depth)
         remaining = remaining - half
      end do
      if (direction == upward .and. c%tops(k) == depth) k = k - 1
   end function slab_toward

   !> Whether slab k ends at a crest: a maximum of speed inside a layer.
   pure logical function is_over_crest(c, k)
      type(column), intent(in) :: c
      integer, intent(in) :: k !< not the last

      associate (s => c%slabs(k), below => c%slabs(k + 1))
         is_over_crest = s%layer == below%layer .and. .not. s%uniform .and. s%fast_face == below%fast_face
      end associate
   end function is_over_crest

end module pyanray_columns
