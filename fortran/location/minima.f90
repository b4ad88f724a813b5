!> An event's best minimum and its rivals.
!>
!> A few of its picks explore: from the caller's starts, from the grid's, from the best minimum's
!> images in the array, and from the layers beside it, whose head waves make minima of their own.
!> All of the picks then decide among those that are about as good as the best.
module pyanray_minima
   use pyanray_kinds, only: wp, pi
   use pyanray_codes, only: kind_head
   use pyanray_beds, only: depth_in_beds
   use pyanray_cylindrical, only: frame, frame_at, point_at, coordinates_of
   use pyanray_descent, only: descent, begin_descent, plan_step, try_step, descend, clipped
   use pyanray_events, only: event, fit_rules, layer_of, moves, is_axisymmetric
   use pyanray_grid_search, only: search_grid, find_starts
   use pyanray_losses, only: squared, huber, kth_smallest
   use pyanray_matrices, only: quadratic
   use pyanray_misfit, only: fit, evaluate, compare, mean_square, no_fit
   use pyanray_tracers, only: tracer
   use pyanray_vectors, only: apply, length
   implicit none
   private
   public :: find_minima, enough_to_explore

   integer, parameter :: room = 64, n_scanned = 21
   integer, parameter :: few_picks = 16 !< with which a wrong minimum may fit within the noise
   !> Of the grid's height.
   real(wp), parameter :: depth_steps(14) = [1, -1, 2, -2, 3, -3, 5, -5, 7, -7, 10, -10, 14, -14]/100.0_wp
   real(wp), parameter :: of_interest = 12 !< in cost: a minimum that is so much worse is dropped
   real(wp), parameter :: unmistakable = 10 !< sigmas, by which the typical pick tells an image from a point

   ! A step into the layer of a known minimum is bound for it if it leaves only this share of the
   ! way. A descent that asks whether another layer has a minimum has its answer sooner.
   real(wp), parameter :: returning = 0.2_wp, leaving = 0.6_wp

   type :: minimum_list
      integer :: n = 0, best = 1
      real(wp) :: position(3, room), cost(room) = no_fit
      real(wp) :: handicap(room) !< 0 for that of the first start
      real(wp) :: ceiling = no_fit !< the cost beyond which a minimum is of no interest
      type(fit) :: best_fit
      logical :: has_met_head_waves = .false. !< at the start or the end of any descent
   end type minimum_list

contains

   !> The picks that explore. Outliers among a few can outvote the rest, so a robust loss takes more.
   pure integer function enough_to_explore(rules)
      type(fit_rules), intent(in) :: rules

      enough_to_explore = merge(24, 72, nint(rules%loss) == squared)
   end function enough_to_explore

   subroutine find_minima(rays, rules, grid, e, few, starts, minima, best)
      type(tracer), intent(inout) :: rays
      type(fit_rules), intent(in) :: rules
      type(search_grid), intent(in) :: grid
      type(event), intent(in) :: e, few
      real(wp), intent(in) :: starts(:, :) !< (xyz, start); NaN for none
      real(wp), intent(out) :: minima(:, :) !< (xyz and cost, minimum), with the chosen one first
      type(fit), intent(out) :: best
      type(minimum_list) :: found
      real(wp) :: nodes(3, 16), point(3), height
      integer :: i, n

      do i = 1, size(starts, 2)
         if (any(starts(:, i) /= starts(:, i))) cycle
         call explore_from(rays, rules, few, clipped(e, starts(:, i)), merge(0.0_wp, e%prior%handicap, i == 1), &
                           returning, found)
      end do
      if (.not. all(moves(e))) then ! Zhang's scan of the depths under a known epicentre
         do i = 0, n_scanned - 1
            call explore(e%prior%bounds(:, 1) + i*(e%prior%bounds(:, 2) - e%prior%bounds(:, 1))/(n_scanned - 1))
         end do
      else
         if (rules%uses_grid > 0 .and. (e%prior%trusts_start == 0 .or. fits_poorly(1))) then
            call find_starts(grid, rules, few, nodes, n)
            do i = 1, n ! beyond the first few, only while the fit is poor
               if (i > merge(4, 8, nint(rules%loss) == squared) .and. .not. fits_poorly(found%best)) exit
               call explore(nodes(:, i))
            end do
         end if
         if (rules%tries_neighbours > 0 .and. found%n > 0) then
            point = found%position(:, found%best)
            call explore_images(point)
            point = found%position(:, found%best)
            call explore_layers(point)
            ! Where head waves overtake, one valley has several minima, closer than the grid's nodes.
            point = found%position(:, found%best)
            height = rules%searched(3, 2) - rules%searched(3, 1)
            do i = 1, size(depth_steps)
               if (.not. is_in_doubt()) exit
               call explore_valley(point + [0.0_wp, 0.0_wp, depth_steps(i)*height])
            end do
         end if
      end if
      call decide(rays, rules, e, found, minima, best)

   contains

      !> Whether a minimum leaves residuals of over twice the noise.
      logical function fits_poorly(k)
         integer, intent(in) :: k

         fits_poorly = found%cost(k) > 2*size(few%picks)
      end function fits_poorly

      !> Whether the best minimum so far may well be a wrong one.
      logical function is_in_doubt()
         is_in_doubt = fits_poorly(found%best) .or. size(e%picks) <= few_picks
      end function is_in_doubt

      !> An image can rival a good fit only if the array is nearly symmetric between them.
      logical function may_rival(image, point)
         real(wp), intent(in) :: image(3), point(3)

         may_rival = is_in_doubt()
         if (.not. may_rival) may_rival = asymmetry(few, found%best_fit, image, point) < unmistakable*rules%noise_scale
      end function may_rival

      subroutine explore(start)
         real(wp), intent(in) :: start(3)

         call explore_from(rays, rules, few, clipped(e, start), e%prior%handicap, returning, found)
      end subroutine explore

      !> A free descent may slide past the small minima that head waves make in the floor of a
      !> valley. So where there are any, another starts from the floor at that depth.
      subroutine explore_valley(start)
         real(wp), intent(in) :: start(3)
         type(event) :: held
         type(fit) :: f
         type(descent) :: d

         call explore(start)
         if (.not. found%has_met_head_waves) return
         held = few
         held%prior%bounds(3, :) = min(max(start(3), e%prior%bounds(3, 1)), e%prior%bounds(3, 2))
         call evaluate(rays, rules, held, clipped(held, start), f)
         d = begin_descent(rules)
         call descend(rays, rules, held, f, d)
         call explore(f%position)
      end subroutine explore_valley

      !> A planar array confuses a point with its mirror image, and a line with any point around it.
      subroutine explore_images(point)
         real(wp), intent(in) :: point(3)
         real(wp) :: way(3), normal(3), image(3), angle
         type(frame) :: around_array
         integer :: quarter

         way = point - e%array%centre
         if (rules%azimuth_period < 1.5_wp*pi) call explore(point - 2*[way(:2), 0.0_wp])
         if (is_axisymmetric(e)) return
         associate (m => e%array%moments)
            angle = atan2(2*m(1, 2), m(1, 1) - m(2, 2) + tiny(angle))/2
         end associate
         normal = [-sin(angle), cos(angle), 0.0_wp] ! of the vertical plane that fits best
         image = point - 2*dot_product(way, normal)*normal
         if (may_rival(image, point)) call explore(image)
         around_array = frame_at(e%array, point, .true.)
         if (around_array%radius > 0 .and. sum(e%array%variances(:2)) < e%array%variances(3)) then
            do quarter = 1, 7
               image = point_at(around_array, [0.0_wp, quarter*around_array%radius*pi/4, 0.0_wp])
               if (may_rival(image, point)) call explore(image)
            end do
         end if
         if (abs(dot_product(normal, e%array%axes(:, 1))) > 0.9999_wp) return ! the same plane
         image = point - 2*dot_product(way, e%array%axes(:, 1))*e%array%axes(:, 1)
         if (.not. may_rival(image, point)) return
         call explore(image)
         call explore([image(:2), point(3)])
      end subroutine explore_images

      subroutine explore_layers(point)
         real(wp), intent(in) :: point(3)
         real(wp) :: extent, middle
         integer :: own, layer

         extent = maxval(rules%searched(:, 2) - rules%searched(:, 1))
         own = layer_of(e, point)
         do layer = max(own - 2, 1), min(own + 2, size(e%tops))
            if (layer == own) cycle
            if (layer < size(e%tops)) then
               middle = (e%tops(layer) + e%tops(layer + 1))/2
            else
               middle = e%tops(layer) + min(minval(e%tops(2:) - e%tops(:layer - 1)), extent/20)/2
            end if
            middle = middle + (point(3) - depth_in_beds(e%beds, point))
            if (abs(middle - point(3)) > extent/10) cycle
            call explore_from(rays, rules, few, clipped(e, [point(:2), middle]), e%prior%handicap, leaving, found)
         end do
      end subroutine explore_layers

   end subroutine find_minima

   !> In sigmas, how much the typical pick would change if its straight ray came from the image. It
   !> leaves out the layers, since a descent from the image can make up for what they change.
   pure real(wp) function asymmetry(e, f, image, point)
      type(event), intent(in) :: e
      type(fit), intent(in) :: f !< for the slowness of each pick
      real(wp), intent(in) :: image(3), point(3)
      real(wp) :: longer(size(e%picks))
      integer :: i, middle

      middle = size(longer)/2 + 1
      do i = 1, size(longer)
         associate (receiver => e%receivers(:, e%picks(i)%receiver))
            longer(i) = length(image - receiver) - length(point - receiver)
         end associate
      end do
      longer = abs(longer - kth_smallest(longer, middle)) ! the origin time takes up what they share
      asymmetry = kth_smallest([(longer(i)*length(f%arrivals(i)%slowness)*e%picks(i)%sharpness, i=1, size(longer))], &
                               middle)
   end function asymmetry

   !> Far from a fit, Cauchy's loss has many minima and least squares follows outliers. So the
   !> descent begins with Huber's loss, as wide as the residuals, and narrows it as they fall.
   !> It is given up once it is plainly bound for a known minimum.
   subroutine explore_from(rays, rules, e, start, handicap, closeness, found)
      type(tracer), intent(inout) :: rays
      type(fit_rules), intent(in) :: rules
      real(wp), intent(in) :: start(3), handicap, closeness
      type(event), intent(in) :: e
      type(minimum_list), intent(inout) :: found
      type(fit_rules) :: convex
      type(descent) :: d
      type(fit) :: f
      real(wp) :: width, point(3)
      integer :: i

      convex = rules
      convex%loss = squared
      convex%width = [huge(width), 3*sqrt(rules%variance(2))]
      convex%matches_cusps = 0
      convex%tolerance = 100
      call evaluate(rays, convex, e, start, f)
      if (any(f%arrivals%kind == kind_head)) found%has_met_head_waves = .true.
      convex%loss = huber
      d = begin_descent(rules)
      do i = 1, 20
         if (d%failures == 0) then
            width = kth_smallest(abs(f%picks%residual)*e%picks%sharpness, size(e%picks)/2 + 1)
            width = max(2*width, 3*rules%noise_scale)
            if (width < 0.7_wp*convex%width(1)) then
               convex%width(1) = width
               call compare(convex, e, f)
               if (nint(rules%loss) /= squared .and. i == 1) cycle ! now about a robust origin time
            end if
         end if
         call plan_step(e, f, d)
         if (is_returning()) return
         ! Least squares costs at least as much as Huber's loss, so a hopeless descent shows here.
         if (nint(rules%loss) == squared .and. i > 1 .and. d%failures == 0 .and. length(d%step) < d%radius/2) then
            if (f%cost - 2.5_wp*d%gain > found%ceiling) return
         end if
         if (d%gain < 0.02_wp*min(f%cost, size(e%picks)*convex%width(1)**2/(4*rules%variance(1))) + 0.1_wp) exit
         call try_step(rays, convex, e, f, d)
      end do

      ! Residuals that are mostly within the noise may be those of a few picks beyond a cusp.
      if (rules%matches_cusps > 0 .and. any(f%picks%weight(1) < 1) .and. &
          (convex%width(1) < 10*rules%noise_scale .or. f%cost < 3*found%ceiling)) then
         point = f%position
         call evaluate(rays, rules, e, point, f)
      else
         call compare(rules, e, f)
      end if
      d = begin_descent(rules)
      do i = 1, 12
         call plan_step(e, f, d)
         if (is_returning() .or. f%cost - 3*f%overshoot*d%gain > found%ceiling) return
         if (d%gain < 0.1_wp + 1.0e-3_wp*f%cost) exit
         call try_step(rays, rules, e, f, d)
      end do
      if (any(f%arrivals%kind == kind_head)) found%has_met_head_waves = .true.
      call add_minimum(e, f, handicap, found)

   contains

      logical function is_returning()
         integer :: k

         do k = 1, found%n
            associate (known => found%position(:, k))
               is_returning = length(d%goal - known) <= closeness*length(f%position - known) &
                              .and. layer_of(e, d%goal) == layer_of(e, known) &
                              .and. f%cost >= found%cost(k)
            end associate
            if (is_returning) return
         end do
         is_returning = .false.
      end function is_returning

   end subroutine explore_from

   !> One that is within a fraction of a sigma of another is the same.
   pure subroutine add_minimum(e, f, handicap, found)
      type(event), intent(in) :: e
      type(fit), intent(in) :: f
      real(wp), intent(in) :: handicap
      type(minimum_list), intent(inout) :: found
      type(frame) :: local
      real(wp) :: apart(3)
      integer :: k

      local = frame_at(e%array, f%position, all(moves(e)))
      do k = 1, found%n
         apart = apply(local%axes, coordinates_of(local, found%position(:, k)))
         if (quadratic(f%hessian, apart) < 0.5_wp .and. abs(f%cost - found%cost(k)) < 1) return
      end do
      if (found%n == room) return
      found%n = found%n + 1
      found%position(:, found%n) = f%position
      found%cost(found%n) = f%cost
      found%handicap(found%n) = handicap
      found%best = minloc(found%cost(:found%n) + found%handicap(:found%n), 1)
      if (found%best == found%n) found%best_fit = f
      found%ceiling = min(found%ceiling, f%cost + of_interest*max(mean_square(f), 1.0_wp) + e%prior%handicap)
   end subroutine add_minimum

   subroutine decide(rays, rules, e, explored, minima, best)
      type(tracer), intent(inout) :: rays
      type(fit_rules), intent(in) :: rules
      type(event), intent(in) :: e
      type(minimum_list), intent(inout) :: explored
      real(wp), intent(out) :: minima(:, :)
      type(fit), intent(out) :: best
      type(minimum_list) :: found
      type(fit_rules) :: careful
      type(descent) :: d
      type(fit) :: f
      logical :: waits(room)
      integer :: i, k

      if (explored%n == 0) then ! no ray reaches anywhere
         explored%n = 1
         explored%position(:, 1) = clipped(e, sum(rules%searched, 2)/2)
         explored%handicap(1) = 0
      end if
      careful = rules
      waits = [(k <= explored%n, k=1, room)] .and. explored%cost <= explored%ceiling + rules%side_cost
      if (count(waits) > 1) careful%tolerance = min(rules%tolerance, 0.05_wp)
      do i = 1, size(minima, 2) + 2
         if (.not. any(waits)) exit
         k = minloc(explored%cost(:explored%n) + explored%handicap(:explored%n), 1, waits(:explored%n))
         waits(k) = .false.
         call evaluate(rays, careful, e, explored%position(:, k), f)
         d = begin_descent(rules)
         call descend(rays, careful, e, f, d)
         call add_minimum(e, f, explored%handicap(k), found)
      end do
      best = found%best_fit

      minima(4, :) = no_fit
      waits = found%cost <= found%ceiling + rules%side_cost
      do i = 1, min(size(minima, 2), found%n)
         k = merge(found%best, minloc(found%cost(:found%n), 1, waits(:found%n)), i == 1)
         if (k == 0) exit
         waits(k) = .false.
         minima(:, i) = [found%position(:, k), found%cost(k)]
      end do
   end subroutine decide

end module pyanray_minima
