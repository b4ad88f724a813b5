!> The plane waves at the ends of a bundle of arrivals, and along their head-wave legs.
module pyanray_vti_plane_waves
   use pyanray_kinds, only: wp, lanes, any_lane
   use pyanray_codes, only: wave_sv, n_thomsen
   use pyanray_vti_stack, only: layer_stack
   use pyanray_vti_found, only: found_rays
   use pyanray_vti_pairs, only: pair_bundle
   use pyanray_vti_branches, only: ray_parameter, cos2_at
   use pyanray_vti_sublayers, only: speed2_at
   use pyanray_vti, only: vti_medium, plane_wave, sheet_folded, least_cos2, &
                          set_moduli, solve_vertical, parameter_gradient
   implicit none
   private
   public :: solve_ends, differentiate_head_legs

   !> A point of a ray in each lane.
   type, public :: ray_points
      integer :: sublayer(lanes) !< 0 in a lane that has no such point
      real(wp) :: depth(lanes), speed2(lanes)
      type(vti_medium) :: medium
   end type ray_points

   !> The upper and the lower end, for travel from the upper. On a face, an end belongs to the side
   !> that the ray travels in.
   type, public :: ray_ends
      type(ray_points) :: point(2)
      real(wp) :: q(lanes, 2) !< the vertical slowness of the plane wave
      real(wp) :: time_slope(lanes, 2) !< -dT/dz at the upper end and dT/dz at the lower: q, unless it creeps
   end type ray_ends

contains

   pure subroutine solve_ends(stack, pairs, rays, ends)
      type(layer_stack), intent(in) :: stack
      type(pair_bundle), intent(in) :: pairs
      type(found_rays), intent(in) :: rays
      type(ray_ends), intent(out) :: ends
      type(plane_wave) :: wave
      real(wp) :: onward(lanes, 2), q(lanes)
      integer :: i

      ends%point(1)%depth = pairs%upper
      ends%point(2)%depth = pairs%lower
      ends%point(1)%speed2 = pairs%upper_speed2
      ends%point(2)%speed2 = pairs%lower_speed2
      ends%point(1)%sublayer = int(pairs%upper_sublayer*rays%present)
      ends%point(2)%sublayer = int(pairs%lower_sublayer*rays%present)
      do i = 1, 2
         onward(:, i) = rays%neighbour(:, i) - ends%point(i)%depth
         if (rays%branch%n_legs > 1) call choose_side(stack, rays, onward(:, i), ends%point(i))
         call sample_medium(stack, ends%point(i))
      end do
      do i = 1, 2
         call solve_at(stack, rays%slowness, rays%inner(:, i), ends%point(i), wave)
         q = merge(wave%q, 0.0_wp, wave%q**2 > 1.0e-70_wp*wave%p2) ! undoes the least cos2
         ends%q(:, i) = merge(q, -q, (3 - 2*i)*onward(:, i) >= 0)
      end do
      ends%time_slope = ends%q
      if (stack%folded .and. stack%graded) call add_creep(stack, rays, ends)
   end subroutine solve_ends

   !> Moves each end into the sublayer that its ray leaves by, or runs along.
   pure subroutine choose_side(stack, rays, onward, point)
      type(layer_stack), intent(in) :: stack
      type(found_rays), intent(in) :: rays
      real(wp), intent(in) :: onward(lanes) !< the sign of the ray's way from that end
      type(ray_points), intent(inout) :: point
      integer :: lane, k

      do lane = 1, lanes
         k = point%sublayer(lane)
         if (k == 0) cycle
         if (onward(lane) == 0) then
            k = rays%head_leg_sublayer(lane)
         else if (point%depth(lane) == stack%sublayers(k)%bottom) then
            if (onward(lane) > 0) k = k + 1
         else if (point%depth(lane) == stack%sublayers(k)%top) then
            if (onward(lane) < 0) k = k - 1
         end if
         if (k == point%sublayer(lane)) cycle
         point%sublayer(lane) = k
         if (k == 0) cycle
         associate (s => stack%sublayers(k))
            point%speed2(lane) = merge(s%speed2_top, s%speed2_bottom, point%depth(lane) == s%top)
         end associate
      end do
   end subroutine choose_side

   !> Where a path creeps along the depth of one of its ends, moving that end changes the speed of the
   !> whole leg, so length times dp/dz joins the gradient of time. Only on a folded sheet does such a
   !> path come first. With both ends at that depth time has a kink, and they share the term.
   pure subroutine add_creep(stack, rays, ends)
      type(layer_stack), intent(in) :: stack
      type(found_rays), intent(in) :: rays
      type(ray_ends), intent(inout) :: ends
      real(wp) :: gradient(lanes, n_thomsen), factor(lanes), change
      logical :: is_there(2)
      integer :: lane

      if (.not. any_lane(rays%head_leg)) return
      call differentiate_head_legs(stack, rays, rays%head_leg, factor, gradient)
      do lane = 1, lanes
         if (rays%head_leg_sublayer(lane) == 0) cycle
         associate (s => stack%sublayers(rays%head_leg_sublayer(lane)), depth => rays%head_leg_depth(lane))
            is_there = depth == [ends%point(1)%depth(lane), ends%point(2)%depth(lane)]
            if (s%uniform .or. s%sheet /= sheet_folded .or. .not. any(is_there)) cycle
            if (depth <= s%top .or. depth >= s%bottom) cycle ! the leg stays with the face
            change = factor(lane)*dot_product(gradient(lane, :), s%thomsen_slope)/(s%extent*count(is_there))
            ends%time_slope(lane, :) = ends%time_slope(lane, :) + merge([-change, change], 0.0_wp, is_there)
         end associate
      end do
   end subroutine add_creep

   !> The time of a head-wave leg changes with each Thomsen parameter by factor times gradient, which is
   !> length times dp/dm = -(dF/dm) / (2 p dF/dP).
   pure subroutine differentiate_head_legs(stack, rays, length, factor, gradient)
      type(layer_stack), intent(in) :: stack
      type(found_rays), intent(in) :: rays
      real(wp), intent(in) :: length(lanes) !< 0 in the lanes that have no such leg
      real(wp), intent(out) :: factor(lanes), gradient(lanes, n_thomsen)
      type(ray_points) :: point
      type(plane_wave) :: wave
      integer :: lane

      point%sublayer = rays%head_leg_sublayer
      point%depth = rays%head_leg_depth
      point%speed2 = rays%branch%reference
      do lane = 1, lanes
         if (point%sublayer(lane) == 0) cycle
         ! Only a leg inside a sublayer, on the outer part, is sure to graze at the reference speed.
         associate (s => stack%sublayers(point%sublayer(lane)), depth => point%depth(lane))
            if (rays%inner_head_leg(lane) > 0 .or. depth == s%top .or. depth == s%bottom) then
               point%speed2(lane) = speed2_at(s, depth)
            end if
         end associate
      end do
      call sample_medium(stack, point)
      call solve_at(stack, rays%slowness, rays%inner_head_leg, point, wave)
      call parameter_gradient(stack%wave, point%medium, wave, gradient)
      factor = -length/merge(2*rays%slowness%p*wave%f_p, 1.0_wp, length /= 0)
   end subroutine differentiate_head_legs

   pure subroutine sample_medium(stack, point)
      type(layer_stack), intent(in) :: stack
      type(ray_points), intent(inout) :: point
      integer :: lane, i

      call gather(stack%thomsen, point%sublayer, point%medium%thomsen)
      do lane = 1, merge(lanes, 0, stack%graded)
         if (point%sublayer(lane) == 0) cycle
         associate (s => stack%sublayers(point%sublayer(lane)))
            if (s%uniform) cycle
            do i = 1, n_thomsen
               point%medium%thomsen(lane, i) = s%thomsen(i) &
                                               + (point%depth(lane) - s%fast_face)/s%extent*s%thomsen_slope(i)
            end do
         end associate
      end do

   contains

      pure subroutine gather(table, k, thomsen)
         real(wp), intent(in) :: table(n_thomsen, 0:size(stack%sublayers))
         integer, intent(in) :: k(lanes)
         real(wp), intent(out) :: thomsen(lanes, n_thomsen)
         integer :: lane, i

         do lane = 1, lanes, 2 ! in twos, which are loaded and stored as one
            !GCC$ unroll 5
            do i = 1, n_thomsen
               thomsen(lane, i) = table(i, k(lane))
               thomsen(lane + 1, i) = table(i, k(lane + 1))
            end do
         end do
      end subroutine gather

   end subroutine sample_medium

   pure subroutine solve_at(stack, slowness, inner, point, wave)
      type(layer_stack), intent(in) :: stack
      type(ray_parameter), intent(in) :: slowness
      real(wp), intent(in) :: inner(lanes) !< 1 on the inner part of a folded sheet, else 0
      type(ray_points), intent(inout) :: point !< whose moduli are yet to be set
      type(plane_wave), intent(out) :: wave
      type(plane_wave) :: on_fold
      real(wp) :: p2(lanes), cos2(lanes), folded(lanes)
      integer :: lane

      call set_moduli(point%medium)
      call cos2_at(slowness, point%speed2, cos2)
      ! Idle lanes become vertical rays, which are harmless in any medium.
      p2 = slowness%p2*min(point%sublayer, 1)
      cos2 = merge(max(cos2, least_cos2), 1.0_wp, p2 > 0)
      folded = 0
      do lane = 1, merge(lanes, 0, stack%folded)
         if (point%sublayer(lane) == 0) cycle
         if (stack%sublayers(point%sublayer(lane))%sheet == sheet_folded) folded(lane) = 1
      end do
      wave%p2 = merge(0.0_wp, p2, folded > 0)
      wave%cos2 = merge(1.0_wp, cos2, folded > 0)
      wave%excess = 0
      call solve_vertical(stack%wave, point%medium, wave)
      if (stack%wave /= wave_sv .or. .not. any_lane(folded)) return

      call cos2_at(slowness, point%medium%a55, on_fold%excess)
      on_fold%excess = merge(max(-on_fold%excess, least_cos2), 0.0_wp, inner*folded > 0)
      on_fold%p2 = merge(p2, 0.0_wp, folded > 0)
      on_fold%cos2 = merge(cos2, 1.0_wp, folded > 0)
      call solve_vertical(sheet_folded, point%medium, on_fold)
      wave%p2 = p2
      wave%q = merge(on_fold%q, wave%q, folded > 0)
      wave%f_p = merge(on_fold%f_p, wave%f_p, folded > 0)
   end subroutine solve_at

end module pyanray_vti_plane_waves
