!> The plane waves at the ends of a bundle of arrivals, and where they run horizontally.
module pyanray_waves
   use pyanray_kinds, only: wp, lanes, any_lane
   use pyanray_codes, only: wave_sv, n_thomsen
   use pyanray_columns, only: column
   use pyanray_found, only: found_rays
   use pyanray_integrals, only: derivative_sums, add_to_columns
   use pyanray_routes, only: ray_aim, gap_at
   use pyanray_slabs, only: slab
   use pyanray_vti, only: vti_medium, plane_wave, sheet_folded, least_gap, &
                          set_moduli, solve_vertical, parameter_gradient
   implicit none
   private
   public :: wave_at_end, add_glides, add_creep

   !> A point of a ray in each lane. Masks are 1 or 0.
   type :: places
      real(wp) :: depth(lanes), speed2(lanes)
      real(wp) :: inner(lanes), folded(lanes)
      real(wp) :: p2(lanes) !< 0 in a lane that is in no slab
   end type places

   !> For the lanes that are in no slab.
   real(wp), parameter :: harmless(n_thomsen) = [2, 1, 0, 0, 0]

contains

   !> The medium and the vertical slowness at one end, for travel from the upper point.
   !> On a face, they are those of the side that the ray travels in.
   pure subroutine wave_at_end(c, rays, point, medium, q)
      type(column), intent(in) :: c
      type(found_rays), intent(in) :: rays
      integer, intent(in) :: point !< 1 for the upper, 2 for the lower
      type(vti_medium), intent(out) :: medium
      real(wp), intent(out) :: q(lanes)
      type(places) :: here
      type(plane_wave) :: wave
      real(wp) :: onward(lanes), within(lanes)
      integer :: k

      k = merge(0, rays%way%n_legs, point == 1)
      call begin_places(rays%way%depth(:, k), rays%way%speed2(:, k), rays%inner(:, point), here, medium)
      onward = rays%neighbour(:, point) - here%depth
      do k = rays%way%first_slab, rays%way%last_slab
         associate (s => c%slabs(k))
            within = merge(1.0_wp, 0.0_wp, here%depth >= s%top .and. here%depth <= s%bottom)
            if (.not. any_lane(within) .or. s%fluid) cycle
            within = merge(0.0_wp, within, here%depth == merge(s%bottom, s%top, onward > 0))
            within = merge(merge(1.0_wp, 0.0_wp, rays%glide_slab == k), within, onward == 0)
            call enter_slab(s, within, rays%aim, here, medium)
         end associate
      end do
      call solve_at(c, here, rays%aim, medium, wave)
      q = merge(wave%q, 0.0_wp, wave%q**2 > 1.0e-70_wp*wave%p2) ! undoes the least gap
      q = merge(q, -q, (3 - 2*point)*onward >= 0)
   end subroutine wave_at_end

   !> Adds the derivatives of the horizontal runs: length times dp/dm = -(dF/dm) / (2 p dF/dP).
   pure subroutine add_glides(c, rays, sums)
      type(column), intent(in) :: c
      type(found_rays), intent(in) :: rays
      type(derivative_sums), intent(inout) :: sums
      real(wp) :: gradient(lanes, n_thomsen), within(lanes), factor(lanes), y(lanes)
      integer :: k

      if (.not. any_lane(rays%glide)) return
      do k = rays%way%first_slab, rays%way%last_slab
         within = merge(rays%glide, 0.0_wp, rays%glide_slab == k)
         if (.not. any_lane(within)) cycle
         call differentiate_glide(c, rays, k, within, factor, gradient)
         y = (rays%glide_depth - c%slabs(k)%fast_face)/c%slabs(k)%extent
         call add_to_columns(c%slabs(k), y, factor, gradient, sums)
      end do
   end subroutine add_glides

   !> Where a path creeps along the depth of one of its ends, moving that end changes the speed of the
   !> whole run, so length times dp/dz joins the gradient of time. Only on a folded sheet does such a
   !> path come first.
   pure subroutine add_creep(c, rays, descent, q)
      type(column), intent(in) :: c
      type(found_rays), intent(in) :: rays
      real(wp), intent(in) :: descent(lanes) !< the sign that q has been given
      real(wp), intent(inout) :: q(lanes, 2) !< at the upper and the lower end
      real(wp) :: gradient(lanes, n_thomsen), within(lanes), factor(lanes), depth(lanes), change(lanes)
      logical :: at_upper(lanes), at_lower(lanes)
      integer :: k

      if (c%wave /= wave_sv .or. .not. any_lane(rays%glide)) return
      depth = rays%glide_depth
      at_upper = depth == rays%way%depth(:, 0)
      at_lower = depth == rays%way%depth(:, rays%way%n_legs)
      do k = rays%way%first_slab, rays%way%last_slab
         associate (s => c%slabs(k))
            if (s%uniform .or. s%sheet /= sheet_folded) cycle
            ! On a face, or with both ends at that depth, time has a kink and no derivative.
            within = merge(rays%glide, 0.0_wp, rays%glide_slab == k .and. (at_upper .neqv. at_lower))
            within = merge(within, 0.0_wp, depth > s%top .and. depth < s%bottom)
            if (.not. any_lane(within)) cycle
            call differentiate_glide(c, rays, k, within, factor, gradient)
            change = descent*factor*matmul(gradient, s%thomsen_slope)/s%extent
            q(:, 1) = q(:, 1) - merge(change, 0.0_wp, at_upper .and. within > 0)
            q(:, 2) = q(:, 2) + merge(change, 0.0_wp, at_lower .and. within > 0)
         end associate
      end do
   end subroutine add_creep

   !> The time of a run in slab k changes with each Thomsen parameter by factor times gradient.
   pure subroutine differentiate_glide(c, rays, k, length, factor, gradient)
      type(column), intent(in) :: c
      type(found_rays), intent(in) :: rays
      integer, intent(in) :: k
      real(wp), intent(in) :: length(lanes) !< 0 in the lanes that do not run there
      real(wp), intent(out) :: factor(lanes), gradient(lanes, n_thomsen)
      type(places) :: here
      type(vti_medium) :: medium
      type(plane_wave) :: wave

      call begin_places(rays%glide_depth, rays%way%reference, rays%inner_glide, here, medium)
      call enter_slab(c%slabs(k), length, rays%aim, here, medium)
      call solve_at(c, here, rays%aim, medium, wave)
      call parameter_gradient(c%wave, medium, wave, gradient)
      factor = -length/merge(2*rays%aim%p*wave%f_p, 1.0_wp, length > 0)
   end subroutine differentiate_glide

   pure subroutine begin_places(depth, speed2, inner, here, medium)
      real(wp), intent(in) :: depth(lanes), speed2(lanes), inner(lanes)
      type(places), intent(out) :: here
      type(vti_medium), intent(out) :: medium
      integer :: i

      here%depth = depth
      here%speed2 = speed2
      here%inner = inner
      here%folded = 0
      here%p2 = 0
      do i = 1, n_thomsen
         medium%thomsen(:, i) = harmless(i)
      end do
   end subroutine begin_places

   pure subroutine enter_slab(s, within, aim, here, medium)
      type(slab), intent(in) :: s
      real(wp), intent(in) :: within(lanes) !< positive in the lanes that are in it
      type(ray_aim), intent(in) :: aim
      type(places), intent(inout) :: here
      type(vti_medium), intent(inout) :: medium
      real(wp) :: y(lanes)
      integer :: i

      y = (here%depth - s%fast_face)*merge(0.0_wp, 1/s%extent, s%uniform)
      do i = 1, n_thomsen
         medium%thomsen(:, i) = merge(s%thomsen(i) + y*s%thomsen_slope(i), medium%thomsen(:, i), within > 0)
      end do
      here%p2 = merge(aim%p2, here%p2, within > 0)
      here%speed2 = merge(s%speed2_top, here%speed2, within > 0 .and. here%depth == s%top)
      here%speed2 = merge(s%speed2_bottom, here%speed2, within > 0 .and. here%depth == s%bottom)
      if (s%sheet == sheet_folded) here%folded = max(here%folded, within)
   end subroutine enter_slab

   pure subroutine solve_at(c, here, aim, medium, wave)
      type(column), intent(in) :: c
      type(places), intent(in) :: here
      type(ray_aim), intent(in) :: aim
      type(vti_medium), intent(inout) :: medium !< whose moduli are yet to be set
      type(plane_wave), intent(out) :: wave
      type(plane_wave) :: on_fold
      real(wp) :: gap(lanes)

      call set_moduli(medium)
      call gap_at(aim, here%speed2, gap)
      gap = merge(max(gap, least_gap), 1.0_wp, here%p2 > 0)
      wave%p2 = merge(0.0_wp, here%p2, here%folded > 0)
      wave%gap = merge(1.0_wp, gap, here%folded > 0)
      call solve_vertical(c%wave, medium, wave)
      if (c%wave /= wave_sv .or. .not. any_lane(here%folded)) return

      call gap_at(aim, medium%a55, on_fold%overhang)
      on_fold%overhang = merge(max(-on_fold%overhang, least_gap), 0.0_wp, here%inner*here%folded > 0)
      on_fold%p2 = merge(here%p2, 0.0_wp, here%folded > 0)
      on_fold%gap = merge(gap, 1.0_wp, here%folded > 0)
      call solve_vertical(sheet_folded, medium, on_fold)
      wave%p2 = here%p2
      wave%q = merge(on_fold%q, wave%q, here%folded > 0)
      wave%f_p = merge(on_fold%f_p, wave%f_p, here%folded > 0)
   end subroutine solve_at

end module pyanray_waves
