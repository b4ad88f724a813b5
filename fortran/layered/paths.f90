!> Points along an arrival: one at each face of a slab, and more through a gradient.
module pyanray_paths
   use pyanray_kinds, only: wp, lanes, pi
   use pyanray_found, only: found_rays
   use pyanray_integrals, only: integrate
   use pyanray_routes, only: bundle, ray_aim, aim_rays
   use pyanray_slabs, only: slab, speed2_at
   use pyanray_stretches, only: stretch, cut_stretch
   implicit none
   private
   public :: draw_path

   integer, parameter :: n_segments = 2*lanes !< through a gradient

contains

   !> The path from the upper point to the lower one.
   pure subroutine draw_path(slabs, rays, lane, point, n_points)
      type(slab), intent(in), contiguous :: slabs(:)
      type(found_rays), intent(in) :: rays
      integer, intent(in) :: lane
      real(wp), intent(out) :: point(:, :) !< (offset or depth, point); as many as fit
      integer, intent(out) :: n_points !< needed
      type(bundle) :: b
      type(ray_aim) :: aim
      real(wp) :: x, glide, run(n_segments), depth(n_segments)
      logical :: down
      integer :: leg, k, i, n

      ! Every lane takes this one ray, each to a different depth.
      b = rays%way
      do leg = 0, b%n_legs
         b%depth(:, leg) = b%depth(lane, leg)
         b%speed2(:, leg) = b%speed2(lane, leg)
      end do
      b%reference = b%reference(lane)
      b%sense = b%sense(lane)
      b%inner_legs = b%inner_legs(lane)
      call aim_rays(b, spread(rays%w(lane), 1, lanes), aim)

      x = 0
      n_points = 0
      call add_point(x, b%depth(1, 0), point, n_points)
      glide = rays%glide(lane)
      if (b%depth(1, 0) == rays%glide_depth(lane)) call add_glide(x, glide, b%depth(1, 0), point, n_points)
      do leg = 1, b%n_legs
         down = b%depth(1, leg) > b%depth(1, leg - 1)
         do k = merge(b%first_slab, b%last_slab, down), merge(b%last_slab, b%first_slab, down), &
            merge(1, -1, down)
            call cross_slab(slabs, k, b, leg, aim, run, depth, n)
            do i = 1, n
               call add_point(x + rays%heading(lane)*run(i), depth(i), point, n_points)
            end do
            if (n == 0) cycle
            x = x + rays%heading(lane)*run(n)
            if (min(max(b%depth(1, leg), slabs(k)%top), slabs(k)%bottom) == rays%glide_depth(lane)) then
               call add_glide(x, glide, rays%glide_depth(lane), point, n_points)
            end if
         end do
      end do
      if (n_points == 1) call add_point(x, b%depth(1, 0), point, n_points)
   end subroutine draw_path

   !> Uses the glide up, since a route may come to its depth more than once.
   pure subroutine add_glide(x, glide, depth, point, n_points)
      real(wp), intent(inout) :: x, glide
      real(wp), intent(in) :: depth
      real(wp), intent(inout) :: point(:, :)
      integer, intent(inout) :: n_points

      if (glide <= 0) return
      x = x + glide
      glide = 0
      call add_point(x, depth, point, n_points)
   end subroutine add_glide

   pure subroutine add_point(x, depth, point, n_points)
      real(wp), intent(in) :: x, depth
      real(wp), intent(inout) :: point(:, :)
      integer, intent(inout) :: n_points

      n_points = n_points + 1
      if (n_points <= size(point, 2)) point(:, n_points) = [x, depth]
   end subroutine add_point

   !> The offsets from where a leg enters slab k to n depths in it.
   pure subroutine cross_slab(slabs, k, b, leg, aim, run, depth, n)
      type(slab), intent(in), contiguous :: slabs(:)
      integer, intent(in) :: k, leg
      type(bundle), intent(in) :: b
      type(ray_aim), intent(in) :: aim
      real(wp), intent(out) :: run(n_segments), depth(n_segments)
      integer, intent(out) :: n
      type(bundle) :: partial
      type(stretch) :: part
      real(wp) :: ends(2), reached(2), delay(lanes), whole(lanes)
      integer :: i, lane

      n = 0
      ends = min(max(b%depth(1, leg - 1:leg), slabs(k)%top), slabs(k)%bottom)
      if (ends(1) == ends(2)) return
      partial = b
      partial%n_legs = 1
      partial%first_slab = k
      partial%last_slab = k
      partial%inner_legs = merge(ibset(0, 1), 0, btest(b%inner_legs(1), leg))
      partial%depth(:, 0:1) = b%depth(:, leg - 1:leg)
      partial%speed2(:, 0:1) = b%speed2(:, leg - 1:leg)
      call integrate(slabs, partial, aim, delay, whole)

      n = 1
      if (.not. slabs(k)%uniform) then
         n = n_segments
         call cut_stretch(slabs(k), b, leg, aim, part)
         reached = slabs(k)%fast_face + slabs(k)%extent*(part%start(1) + [0.0_wp, part%length(1)])
         ends = min(max(ends, minval(reached)), maxval(reached))
         ! Crowded toward the ends, where the ray may be horizontal.
         depth = ends(1) + (ends(2) - ends(1))*sin([(i*pi/(2*n), i=1, n)])**2
         do i = 0, n - lanes, lanes
            partial%depth(:, 1) = depth(i + 1:i + lanes)
            partial%speed2(:, 1) = [(speed2_at(slabs(k), depth(i + lane)), lane=1, lanes)]
            call integrate(slabs, partial, aim, delay, run(i + 1:i + lanes))
         end do
      end if
      run(n) = whole(1)
      depth(n) = ends(2)
   end subroutine cross_slab

end module pyanray_paths
