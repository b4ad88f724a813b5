!> The plane waves at the ends of a bundle of arrivals, and where they run horizontally.
module pyanray_waves
   use pyanray_kinds, only: wp, lanes
   use pyanray_codes, only: wave_sv, n_thomsen
   use pyanray_columns, only: column, slab_toward
   use pyanray_integrals, only: derivative_sums, add_to_columns
   use pyanray_routes, only: route, ray_aim, gap_at
   use pyanray_slabs, only: thomsen_at, speed2_at, upward, downward
   use pyanray_vti, only: vti_medium, plane_wave, sheet_folded, least_gap, &
                          set_moduli, solve_vertical, parameter_gradient
   implicit none
   private
   public :: wave_at_end, add_glides

   !> A point of a ray in each lane.
   type :: places
      integer :: slab(lanes)
      real(wp) :: depth(lanes), speed2(lanes)
      logical :: inner(lanes)
   end type places

contains

   !> The medium and the vertical slowness at one end, for travel from the upper point.
   !> On a face, they are those of the side that the ray travels in.
   pure subroutine wave_at_end(c, ways, aim, at_lower, medium, q)
      type(column), intent(in) :: c
      type(route), intent(in) :: ways(lanes)
      type(ray_aim), intent(in) :: aim
      logical, intent(in) :: at_lower
      type(vti_medium), intent(out) :: medium
      real(wp), intent(out) :: q(lanes)
      type(places) :: here
      type(plane_wave) :: wave
      real(wp) :: descent(lanes), other
      integer :: lane, leg, point

      do lane = 1, lanes
         associate (way => ways(lane), k => here%slab(lane), depth => here%depth(lane))
            leg = merge(way%n_legs, 1, at_lower)
            point = merge(leg, 0, at_lower)
            depth = way%depth(point)
            other = way%depth(merge(leg - 1, 1, at_lower))
            descent(lane) = sign(1.0_wp, way%depth(leg) - way%depth(leg - 1))
            if (other == depth) then
               k = way%glide_slab
               here%inner(lane) = way%inner_glide
            else
               k = way%end_slab(merge(2, 1, at_lower))
               if (other > depth .and. depth == c%slabs(k)%bottom) k = k + 1
               if (other < depth .and. depth == c%slabs(k)%top) k = k - 1
               here%inner(lane) = btest(way%inner_legs, leg)
            end if
            here%speed2(lane) = way%speed2(point)
            if (depth == c%slabs(k)%top) here%speed2(lane) = c%slabs(k)%speed2_top
            if (depth == c%slabs(k)%bottom) here%speed2(lane) = c%slabs(k)%speed2_bottom
         end associate
      end do
      call solve_at(c, here, aim, medium, wave)
      q = descent*merge(wave%q, 0.0_wp, wave%q**2 > 1.0e-70_wp*wave%p2) ! undo the least gap
   end subroutine wave_at_end

   !> Adds the derivatives of the horizontal runs: length times dp/dm = -(dF/dm) / (2 p dF/dP).
   pure subroutine add_glides(c, ways, aim, length, sums)
      type(column), intent(in) :: c
      type(route), intent(in) :: ways(lanes)
      type(ray_aim), intent(in) :: aim
      real(wp), intent(in) :: length(lanes)
      type(derivative_sums), intent(inout) :: sums
      type(places) :: here
      type(vti_medium) :: medium
      type(plane_wave) :: wave
      real(wp) :: gradient(lanes, n_thomsen), factor(lanes), y(lanes)
      integer :: lane, k

      if (all(ways%glide_slab == 0)) return
      do lane = 1, lanes
         k = ways(lane)%glide_slab
         here%depth(lane) = ways(lane)%depth(merge(1, 0, k > 0))
         if (k == 0) then ! any place that the ray passes will do
            k = slab_toward(c, here%depth(lane), &
                            merge(downward, upward, ways(lane)%depth(1) > here%depth(lane)))
         end if
         here%slab(lane) = k
         here%inner(lane) = ways(lane)%inner_glide
         here%speed2(lane) = speed2_at(c%slabs(k), here%depth(lane))
      end do
      call solve_at(c, here, aim, medium, wave)
      call parameter_gradient(c%wave, medium, wave, gradient)
      factor = -length/merge(2*aim%p*wave%f_p, 1.0_wp, length > 0)

      do lane = 1, lanes
         k = ways(lane)%glide_slab
         if (k == 0 .or. any(ways(:lane - 1)%glide_slab == k)) cycle
         y = (here%depth - c%slabs(k)%fast_face)/c%slabs(k)%extent
         call add_to_columns(c%slabs(k), y, merge(factor, 0.0_wp, ways%glide_slab == k), gradient, sums)
      end do
   end subroutine add_glides

   pure subroutine solve_at(c, here, aim, medium, wave)
      type(column), intent(in) :: c
      type(places), intent(in) :: here
      type(ray_aim), intent(in) :: aim
      type(vti_medium), intent(out) :: medium
      type(plane_wave), intent(out) :: wave
      type(plane_wave) :: on_fold
      real(wp) :: thomsen(n_thomsen)
      logical :: folded(lanes)
      integer :: lane

      do lane = 1, lanes
         thomsen = thomsen_at(c%slabs(here%slab(lane)), here%depth(lane))
         medium%thomsen(lane, :) = thomsen
      end do
      call set_moduli(medium)
      wave%p2 = aim%p2
      call gap_at(aim, here%speed2, wave%gap)
      wave%gap = max(wave%gap, least_gap)
      if (.not. c%folded) then
         call solve_vertical(c%wave, medium, wave)
         return
      end if

      ! Solve as both kinds of sheet, with the lanes of the other kind made vertical.
      folded = c%slabs(here%slab)%sheet == sheet_folded
      call gap_at(aim, medium%a55, on_fold%overhang)
      on_fold%overhang = merge(max(-on_fold%overhang, least_gap), 0.0_wp, here%inner)
      on_fold%p2 = merge(wave%p2, 0.0_wp, folded)
      on_fold%gap = merge(wave%gap, 1.0_wp, folded)
      call solve_vertical(sheet_folded, medium, on_fold)
      wave%p2 = merge(0.0_wp, wave%p2, folded)
      wave%gap = merge(1.0_wp, wave%gap, folded)
      call solve_vertical(wave_sv, medium, wave)
      wave%p2 = aim%p2
      wave%q = merge(on_fold%q, wave%q, folded)
      wave%f_p = merge(on_fold%f_p, wave%f_p, folded)
   end subroutine solve_at

end module pyanray_waves
