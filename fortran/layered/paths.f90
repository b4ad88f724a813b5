!> Points along an arrival: one at each face of a sublayer, and more through a gradient.
module pyanray_vti_paths
   use pyanray_kinds, only: wp, lanes, pi
   use pyanray_vti_found, only: found_rays
   use pyanray_vti_integrals, only: integrate
   use pyanray_vti_branches, only: bundle, ray_parameter, set_slowness
   use pyanray_vti_sublayers, only: sublayer, speed2_at
   use pyanray_vti_segments, only: ray_segment, cut_segment
   implicit none
   private
   public :: draw_path

   integer, parameter :: n_segments = 2*lanes !< through a gradient

contains

   !> The path from the upper point to the lower one.
   pure subroutine draw_path(sublayers, rays, lane, point, n_points)
      type(sublayer), intent(in), contiguous :: sublayers(:)
      type(found_rays), intent(in) :: rays
      integer, intent(in) :: lane
      real(wp), intent(out) :: point(:, :) !< (offset or depth, point); as many as fit
      integer, intent(out) :: n_points !< needed
      type(bundle) :: b
      type(ray_parameter) :: slowness
      real(wp) :: x, head_leg, run(n_segments), depth(n_segments)
      logical :: down
      integer :: leg, k, i, n

      ! Every lane takes this one ray, each to a different depth.
      b = rays%branch
      do leg = 0, b%n_legs
         b%depth(:, leg) = b%depth(lane, leg)
         b%speed2(:, leg) = b%speed2(lane, leg)
      end do
      b%reference = b%reference(lane)
      b%sense = b%sense(lane)
      b%inner_legs = b%inner_legs(lane)
      call set_slowness(b, spread(rays%w(lane), 1, lanes), slowness)

      x = 0
      n_points = 0
      call add_point(x, b%depth(1, 0), point, n_points)
      head_leg = rays%head_leg(lane)
      if (b%depth(1, 0) == rays%head_leg_depth(lane)) call add_head_leg(x, head_leg, b%depth(1, 0), point, n_points)
      do leg = 1, b%n_legs
         down = b%depth(1, leg) > b%depth(1, leg - 1)
         do k = merge(b%first_sublayer, b%last_sublayer, down), merge(b%last_sublayer, b%first_sublayer, down), &
            merge(1, -1, down)
            call cross_sublayer(sublayers, k, b, leg, slowness, run, depth, n)
            do i = 1, n
               call add_point(x + rays%heading(lane)*run(i), depth(i), point, n_points)
            end do
            if (n == 0) cycle
            x = x + rays%heading(lane)*run(n)
            if (min(max(b%depth(1, leg), sublayers(k)%top), sublayers(k)%bottom) == rays%head_leg_depth(lane)) then
               call add_head_leg(x, head_leg, rays%head_leg_depth(lane), point, n_points)
            end if
         end do
      end do
      if (n_points == 1) call add_point(x, b%depth(1, 0), point, n_points)
   end subroutine draw_path

   !> Uses the head-wave leg up, since a branch may come to its depth more than once.
   pure subroutine add_head_leg(x, head_leg, depth, point, n_points)
      real(wp), intent(inout) :: x, head_leg
      real(wp), intent(in) :: depth
      real(wp), intent(inout) :: point(:, :)
      integer, intent(inout) :: n_points

      if (head_leg <= 0) return
      x = x + head_leg
      head_leg = 0
      call add_point(x, depth, point, n_points)
   end subroutine add_head_leg

   pure subroutine add_point(x, depth, point, n_points)
      real(wp), intent(in) :: x, depth
      real(wp), intent(inout) :: point(:, :)
      integer, intent(inout) :: n_points

      n_points = n_points + 1
      if (n_points <= size(point, 2)) point(:, n_points) = [x, depth]
   end subroutine add_point

   !> The offsets from where a leg enters sublayer k to n depths in it.
   pure subroutine cross_sublayer(sublayers, k, b, leg, slowness, run, depth, n)
      type(sublayer), intent(in), contiguous :: sublayers(:)
      integer, intent(in) :: k, leg
      type(bundle), intent(in) :: b
      type(ray_parameter), intent(in) :: slowness
      real(wp), intent(out) :: run(n_segments), depth(n_segments)
      integer, intent(out) :: n
      type(bundle) :: partial
      type(ray_segment) :: segment
      real(wp) :: ends(2), reached(2), delay(lanes), whole(lanes)
      integer :: i, lane

      n = 0
      ends = min(max(b%depth(1, leg - 1:leg), sublayers(k)%top), sublayers(k)%bottom)
      if (ends(1) == ends(2)) return
      partial = b
      partial%n_legs = 1
      partial%first_sublayer = k
      partial%last_sublayer = k
      partial%inner_legs = merge(ibset(0, 1), 0, btest(b%inner_legs(1), leg))
      partial%depth(:, 0:1) = b%depth(:, leg - 1:leg)
      partial%speed2(:, 0:1) = b%speed2(:, leg - 1:leg)
      call integrate(sublayers, partial, slowness, delay, whole)

      n = 1
      if (.not. sublayers(k)%uniform) then
         n = n_segments
         call cut_segment(sublayers(k), b, leg, slowness, segment)
         reached = sublayers(k)%fast_face + sublayers(k)%extent*(segment%start(1) + [0.0_wp, segment%length(1)])
         ends = min(max(ends, minval(reached)), maxval(reached))
         ! Crowded toward the ends, where the ray may be horizontal.
         depth = ends(1) + (ends(2) - ends(1))*sin([(i*pi/(2*n), i=1, n)])**2
         do i = 0, n - lanes, lanes
            partial%depth(:, 1) = depth(i + 1:i + lanes)
            partial%speed2(:, 1) = [(speed2_at(sublayers(k), depth(i + lane)), lane=1, lanes)]
            call integrate(sublayers, partial, slowness, delay, run(i + 1:i + lanes))
         end do
      end if
      run(n) = whole(1)
      depth(n) = ends(2)
   end subroutine cross_sublayer

end module pyanray_vti_paths
