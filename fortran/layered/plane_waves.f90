!> The plane waves at the ends of a bundle of arrivals, and where they run horizontally.
module pyanray_vti_plane_waves
   use pyanray_kinds, only: wp, lanes, any_lane
   use pyanray_codes, only: wave_sv, n_thomsen
   use pyanray_vti_stack, only: layer_stack
   use pyanray_vti_found, only: found_rays
   use pyanray_vti_integrals, only: derivative_sums, add_to_columns
   use pyanray_vti_branches, only: ray_parameter, cos2_at
   use pyanray_vti_sublayers, only: sublayer
   use pyanray_vti, only: vti_medium, plane_wave, sheet_folded, least_cos2, &
                          set_moduli, solve_vertical, parameter_gradient
   implicit none
   private
   public :: wave_at_end, add_head_legs, add_creep

   !> A point of a ray in each lane. Masks are 1 or 0.
   type :: ray_points
      real(wp) :: depth(lanes), speed2(lanes)
      real(wp) :: inner(lanes), folded(lanes)
      real(wp) :: p2(lanes) !< 0 in a lane that is in no sublayer
   end type ray_points

   !> For the lanes that are in no sublayer.
   real(wp), parameter :: idle_medium(n_thomsen) = [2, 1, 0, 0, 0]

contains

   !> The medium and the vertical slowness at one end, for travel from the upper point.
   !> On a face, they are those of the side that the ray travels in.
   pure subroutine wave_at_end(stack, rays, point, medium, q)
      type(layer_stack), intent(in) :: stack
      type(found_rays), intent(in) :: rays
      integer, intent(in) :: point !< 1 for the upper, 2 for the lower
      type(vti_medium), intent(out) :: medium
      real(wp), intent(out) :: q(lanes)
      type(ray_points) :: here
      type(plane_wave) :: wave
      real(wp) :: onward(lanes), within(lanes)
      integer :: k

      k = merge(0, rays%branch%n_legs, point == 1)
      call begin_points(rays%branch%depth(:, k), rays%branch%speed2(:, k), rays%inner(:, point), here, medium)
      onward = rays%neighbour(:, point) - here%depth
      do k = rays%branch%first_sublayer, rays%branch%last_sublayer
         associate (s => stack%sublayers(k))
            within = merge(1.0_wp, 0.0_wp, here%depth >= s%top .and. here%depth <= s%bottom)
            if (.not. any_lane(within) .or. s%fluid) cycle
            within = merge(0.0_wp, within, here%depth == merge(s%bottom, s%top, onward > 0))
            within = merge(merge(1.0_wp, 0.0_wp, rays%head_leg_sublayer == k), within, onward == 0)
            call enter_sublayer(s, within, rays%slowness, here, medium)
         end associate
      end do
      call solve_at(stack, here, rays%slowness, medium, wave)
      q = merge(wave%q, 0.0_wp, wave%q**2 > 1.0e-70_wp*wave%p2) ! undoes the least cos2
      q = merge(q, -q, (3 - 2*point)*onward >= 0)
   end subroutine wave_at_end

   !> Adds the derivatives of the horizontal runs: length times dp/dm = -(dF/dm) / (2 p dF/dP).
   pure subroutine add_head_legs(stack, rays, sums)
      type(layer_stack), intent(in) :: stack
      type(found_rays), intent(in) :: rays
      type(derivative_sums), intent(inout) :: sums
      real(wp) :: gradient(lanes, n_thomsen), within(lanes), factor(lanes), y(lanes)
      integer :: k

      if (.not. any_lane(rays%head_leg)) return
      do k = rays%branch%first_sublayer, rays%branch%last_sublayer
         within = merge(rays%head_leg, 0.0_wp, rays%head_leg_sublayer == k)
         if (.not. any_lane(within)) cycle
         call differentiate_head_leg(stack, rays, k, within, factor, gradient)
         y = (rays%head_leg_depth - stack%sublayers(k)%fast_face)/stack%sublayers(k)%extent
         call add_to_columns(stack%sublayers(k), y, factor, gradient, sums)
      end do
   end subroutine add_head_legs

   !> Where a path creeps along the depth of one of its ends, moving that end changes the speed of the
   !> whole run, so length times dp/dz joins the gradient of time. Only on a folded sheet does such a
   !> path come first.
   pure subroutine add_creep(stack, rays, travel_sign, q)
      type(layer_stack), intent(in) :: stack
      type(found_rays), intent(in) :: rays
      real(wp), intent(in) :: travel_sign(lanes) !< the sign that q has been given
      real(wp), intent(inout) :: q(lanes, 2) !< at the upper and the lower end
      real(wp) :: gradient(lanes, n_thomsen), within(lanes), factor(lanes), depth(lanes), change(lanes)
      logical :: at_upper(lanes), at_lower(lanes)
      integer :: k

      if (stack%wave /= wave_sv .or. .not. any_lane(rays%head_leg)) return
      depth = rays%head_leg_depth
      at_upper = depth == rays%branch%depth(:, 0)
      at_lower = depth == rays%branch%depth(:, rays%branch%n_legs)
      do k = rays%branch%first_sublayer, rays%branch%last_sublayer
         associate (s => stack%sublayers(k))
            if (s%uniform .or. s%sheet /= sheet_folded) cycle
            ! On a face, or with both ends at that depth, time has a kink and no derivative.
            within = merge(rays%head_leg, 0.0_wp, rays%head_leg_sublayer == k .and. (at_upper .neqv. at_lower))
            within = merge(within, 0.0_wp, depth > s%top .and. depth < s%bottom)
            if (.not. any_lane(within)) cycle
            call differentiate_head_leg(stack, rays, k, within, factor, gradient)
            change = travel_sign*factor*matmul(gradient, s%thomsen_slope)/s%extent
            q(:, 1) = q(:, 1) - merge(change, 0.0_wp, at_upper .and. within > 0)
            q(:, 2) = q(:, 2) + merge(change, 0.0_wp, at_lower .and. within > 0)
         end associate
      end do
   end subroutine add_creep

   !> The time of a run in sublayer k changes with each Thomsen parameter by factor times gradient.
   pure subroutine differentiate_head_leg(stack, rays, k, length, factor, gradient)
      type(layer_stack), intent(in) :: stack
      type(found_rays), intent(in) :: rays
      integer, intent(in) :: k
      real(wp), intent(in) :: length(lanes) !< 0 in the lanes that do not run there
      real(wp), intent(out) :: factor(lanes), gradient(lanes, n_thomsen)
      type(ray_points) :: here
      type(vti_medium) :: medium
      type(plane_wave) :: wave

      call begin_points(rays%head_leg_depth, rays%branch%reference, rays%inner_head_leg, here, medium)
      call enter_sublayer(stack%sublayers(k), length, rays%slowness, here, medium)
      call solve_at(stack, here, rays%slowness, medium, wave)
      call parameter_gradient(stack%wave, medium, wave, gradient)
      factor = -length/merge(2*rays%slowness%p*wave%f_p, 1.0_wp, length > 0)
   end subroutine differentiate_head_leg

   pure subroutine begin_points(depth, speed2, inner, here, medium)
      real(wp), intent(in) :: depth(lanes), speed2(lanes), inner(lanes)
      type(ray_points), intent(out) :: here
      type(vti_medium), intent(out) :: medium
      integer :: i

      here%depth = depth
      here%speed2 = speed2
      here%inner = inner
      here%folded = 0
      here%p2 = 0
      do i = 1, n_thomsen
         medium%thomsen(:, i) = idle_medium(i)
      end do
   end subroutine begin_points

   pure subroutine enter_sublayer(s, within, slowness, here, medium)
      type(sublayer), intent(in) :: s
      real(wp), intent(in) :: within(lanes) !< positive in the lanes that are in it
      type(ray_parameter), intent(in) :: slowness
      type(ray_points), intent(inout) :: here
      type(vti_medium), intent(inout) :: medium
      real(wp) :: y(lanes)
      integer :: i

      y = (here%depth - s%fast_face)*merge(0.0_wp, 1/s%extent, s%uniform)
      do i = 1, n_thomsen
         medium%thomsen(:, i) = merge(s%thomsen(i) + y*s%thomsen_slope(i), medium%thomsen(:, i), within > 0)
      end do
      here%p2 = merge(slowness%p2, here%p2, within > 0)
      here%speed2 = merge(s%speed2_top, here%speed2, within > 0 .and. here%depth == s%top)
      here%speed2 = merge(s%speed2_bottom, here%speed2, within > 0 .and. here%depth == s%bottom)
      if (s%sheet == sheet_folded) here%folded = max(here%folded, within)
   end subroutine enter_sublayer

   pure subroutine solve_at(stack, here, slowness, medium, wave)
      type(layer_stack), intent(in) :: stack
      type(ray_points), intent(in) :: here
      type(ray_parameter), intent(in) :: slowness
      type(vti_medium), intent(inout) :: medium !< whose moduli are yet to be set
      type(plane_wave), intent(out) :: wave
      type(plane_wave) :: on_fold
      real(wp) :: cos2(lanes)

      call set_moduli(medium)
      call cos2_at(slowness, here%speed2, cos2)
      cos2 = merge(max(cos2, least_cos2), 1.0_wp, here%p2 > 0)
      wave%p2 = merge(0.0_wp, here%p2, here%folded > 0)
      wave%cos2 = merge(1.0_wp, cos2, here%folded > 0)
      call solve_vertical(stack%wave, medium, wave)
      if (stack%wave /= wave_sv .or. .not. any_lane(here%folded)) return

      call cos2_at(slowness, medium%a55, on_fold%excess)
      on_fold%excess = merge(max(-on_fold%excess, least_cos2), 0.0_wp, here%inner*here%folded > 0)
      on_fold%p2 = merge(here%p2, 0.0_wp, here%folded > 0)
      on_fold%cos2 = merge(cos2, 1.0_wp, here%folded > 0)
      call solve_vertical(sheet_folded, medium, on_fold)
      wave%p2 = here%p2
      wave%q = merge(on_fold%q, wave%q, here%folded > 0)
      wave%f_p = merge(on_fold%f_p, wave%f_p, here%folded > 0)
   end subroutine solve_at

end module pyanray_vti_plane_waves
