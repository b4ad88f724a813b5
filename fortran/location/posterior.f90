!> From an event's minima to its probability density (Gajek Eq. 28-29, with the origin time
!> integrated out): the probability, mean, covariance and confidence ellipsoid of each mode.
!>
!> A mode is first taken as a Gaussian. Where probes or a nearby interface call that into doubt,
!> it is followed along its profile likelihood instead. A robust loss enters by its weights at the
!> mode, for which the noise has been calibrated.
module pyanray_posterior
   use, intrinsic :: iso_c_binding, only: c_double
   use pyanray_beds, only: depth_in_beds
   use pyanray_kinds, only: wp, pi
   use pyanray_cylindrical, only: around, frame_at, point_at, coordinates_of, stretch_at
   use pyanray_descent, only: descent, begin_descent, descend, clipped
   use pyanray_events, only: event, fit_rules, pick_table, thinned, side_cost, is_inside, moves, is_axisymmetric
   use pyanray_grid_search, only: search_grid
   use pyanray_losses, only: squared, huber, cauchy
   use pyanray_matrices, only: outer, quadratic, trace_of, diagonal, cholesky, inverse
   use pyanray_minima, only: find_minima, enough_to_explore
   use pyanray_misfit, only: fit, evaluate, compare, no_fit
   use pyanray_profiles, only: profile, precision_at, walk_profile, draw_from_profile, covers
   use pyanray_tracers, only: tracer
   use pyanray_vectors, only: apply, length
   implicit none
   private
   public :: find_modes

   !> pyanray/_terms/_kernel_call.py mirrors it.
   type, bind(C), public :: mode_summary
      real(c_double) :: probability = 0 !< 0 if there is no such mode
      real(c_double) :: mode(3) = 0, mean(3) = 0, covariance(3, 3) = 0
      real(c_double) :: reach = 0 !< of the confidence ellipsoid about the mean, in sigmas; 0 if it is Gaussian
      real(c_double) :: axes(3, 3) = 0, radius = 0 !< of the cylindrical coordinates about the mode
      real(c_double) :: local_mean(3) = 0, local_covariance(3, 3) = 0 !< in those
   end type mode_summary

   ! In cost above the best.
   real(wp), parameter :: improbable = 8, end_of_profile = 6.5_wp
   real(wp), parameter :: probe = 2 !< sigmas
   real(wp), parameter :: surprising = 0.4_wp !< a probe's departure from the Gaussian's cost
   real(wp), parameter :: near_interface = 3.5_wp !< sigmas
   real(wp), parameter :: usual_pull = 3 !< sigmas squared
   real(wp), parameter :: open_angle = 0.1_wp !< radians

contains

   subroutine find_modes(rays, rules, table, e, minima, blur, normals, modes, first)
      type(tracer), intent(inout) :: rays
      type(fit_rules), intent(in) :: rules
      type(pick_table), intent(in) :: table
      type(event), intent(in) :: e
      real(wp), intent(in) :: minima(:, :) !< (xyz, minimum); NaN for none
      real(wp), intent(in) :: blur(:, :, :) !< a further covariance for each, such as the model gives
      real(wp), intent(in) :: normals(:, :) !< (6, point), with exact moments
      type(mode_summary), intent(out) :: modes(:)
      type(fit), intent(out) :: first
      type(fit) :: fits(size(minima, 2))
      type(profile), allocatable :: profiles(:)
      type(descent) :: d
      real(wp) :: costs(size(minima, 2)), log_mass(size(minima, 2))
      integer :: n, i

      costs = no_fit
      do i = 1, size(minima, 2)
         if (any(minima(:, i) /= minima(:, i))) cycle
         call evaluate(rays, rules, e, minima(:, i), fits(i))
         d = begin_descent(rules)
         call descend(rays, rules, e, fits(i), d)
         costs(i) = fits(i)%cost
      end do
      first = fits(1)
      if (costs(1) >= no_fit .or. .not. any(moves(e))) return

      allocate (profiles(count(costs < no_fit)))
      n = 0
      do i = 1, size(minima, 2)
         if (costs(i) >= no_fit) cycle
         if (i > 1 .and. costs(i) - side_cost(rules, fits(i)%position) > minval(costs) + improbable) cycle
         profiles(n + 1)%local = frame_at(e%array, fits(i)%position, all(moves(e)))
         if (any(covers(profiles(:n), 0.0_wp, 0.0_wp, 0.0_wp, profiles(n + 1)%local, 4.0_wp))) cycle
         n = n + 1
         call follow(fits(i), profiles(n))
         call summarise(rules, e, profiles(n), blur(:, :, i), normals, modes(n), log_mass(n))
         if (nint(rules%loss) == huber) call allow_for_outliers(fits(i), profiles(n), modes(n))
         log_mass(n) = log_mass(n) - costs(i) + side_cost(rules, fits(i)%position)
      end do
      modes(:n)%probability = exp(max(log_mass(:n) - maxval(log_mass(:n)), -300.0_wp))
      modes%probability = modes%probability/sum(modes%probability)

   contains

      subroutine follow(f, p)
         type(fit), intent(in) :: f
         type(profile), intent(inout) :: p
         type(fit_rules) :: plain
         type(event) :: weighted
         type(fit) :: mode
         real(wp) :: others(3, size(fits))
         integer :: k, n_others

         p%nodes(0)%precision = precision_at(rules, e, p%local, [0.0_wp, 0.0_wp, 0.0_wp], f%hessian)
         if (rules%draws_profiles == 0) return
         plain = rules
         plain%loss = squared
         plain%side_cost = 0
         weighted = e
         mode = f
         if (nint(rules%loss) /= squared .or. rules%side_cost > 0) then
            do k = 1, size(e%picks)
               weighted%picks(k)%trust = max(f%picks(k)%weight, 1.0e-30_wp)
            end do
            call compare(plain, weighted, mode)
         end if
         n_others = 0
         do k = i + 1, size(fits)
            if (costs(k) > f%cost + end_of_profile) cycle
            n_others = n_others + 1
            others(:, n_others) = coordinates_of(p%local, fits(k)%position)
         end do
         p%coordinate = doubtful_coordinate(rays, plain, table, weighted, mode, p, others(:, :n_others))
         if (p%coordinate == 0) return
         call walk_profile(rays, plain, weighted, mode, max(end_of_profile - f%cost + minval(costs), 4.0_wp), &
                           profiles(:n - 1), p)
         if (p%first == p%last) p%coordinate = 0
      end subroutine follow

      !> Under Huber's loss an outlier still pulls. The noise allows for an average pull, but at a
      !> receiver on which much depends it is more. So where the event would move out of its errors
      !> under a loss that lets outliers go, that move is one more error.
      subroutine allow_for_outliers(f, p, m)
         type(fit), intent(in) :: f
         type(profile), intent(in) :: p
         type(mode_summary), intent(inout) :: m
         type(fit_rules) :: forgiving
         type(search_grid) :: no_grid
         type(fit) :: freed
         real(wp) :: move(3), squares, unused(4, 1)
         integer :: k

         if (all(f%picks%weight(1) > 0.3_wp .or. f%picks%weight(1) == 0)) return
         forgiving = rules
         forgiving%loss = cauchy
         forgiving%width = 3*rules%width
         forgiving%tolerance = 0.02_wp
         forgiving%tries_neighbours = rules%draws_profiles
         call find_minima(rays, forgiving, no_grid, e, thinned(table, rules, e, enough_to_explore(rules)), &
                          reshape(f%position, [3, 1]), unused, freed)
         do k = 1, size(fits) ! a move to another mode is no error of this one
            if (costs(k) >= no_fit) cycle
            if (length(freed%position - fits(k)%position) < length(freed%position - f%position)) return
         end do
         squares = quadratic(inverse(m%covariance), freed%position - m%mean)
         if (squares <= usual_pull) return
         move = apply(p%local%axes, coordinates_of(p%local, freed%position))
         call summarise(rules, e, p, blur(:, :, i) + (1 - (usual_pull/squares)**2)*outer(move), normals, m, log_mass(n))
      end subroutine allow_for_outliers

   end subroutine find_modes

   !> The coordinate along which a mode is least like a Gaussian, or 0 if it is one. Two are tried:
   !> that which follows depth, for layers make kinks, and that which the picks fix least.
   integer function doubtful_coordinate(rays, rules, table, e, mode, p, others) result(chosen)
      type(tracer), intent(inout) :: rays
      type(fit_rules), intent(in) :: rules
      type(pick_table), intent(in) :: table
      type(event), intent(in) :: e
      type(fit), intent(in) :: mode
      type(profile), intent(in) :: p
      real(wp), intent(in) :: others(:, :) !< the coordinates of other minima that matter
      real(wp) :: covariance(3, 3), sigma(3), deeper(3), down(3), doubt(3), depth_sigma, offset(3), share
      logical :: may_be_chosen(3)
      type(event) :: few
      type(fit) :: centre, f
      integer :: deepest, weakest, k, way

      covariance = inverse(p%nodes(0)%precision)
      sigma = sqrt([(covariance(k, k), k=1, 3)])
      deeper = matmul([-e%beds%slope, 1.0_wp], p%local%axes) ! the gradient of depth_in_beds
      down = apply(covariance, deeper)
      depth_sigma = sqrt(dot_product(down, deeper))
      ! Around a vertical well the times do not change, and azimuths are linear in the angle.
      may_be_chosen = moves(e) .and. [.true., .not. (is_axisymmetric(e) .and. p%local%radius > 0), .true.]
      if (p%local%radius > 0 .and. may_be_chosen(around) .and. sigma(around) > open_angle*p%local%radius) then
         chosen = around
         if (e%n_azimuths == 0 .or. abs(p%local%axes(3, 3)) < 0.95_wp) return
      end if
      deepest = maxloc(abs(down)/sigma, 1, may_be_chosen)
      weakest = maxloc(sigma, 1, may_be_chosen)

      ! Past an interface the valley may turn aside and level off, which no straight probe shows.
      doubt = 0
      if (any(abs(e%tops(2:) - depth_in_beds(e%beds, mode%position)) < near_interface*depth_sigma)) then
         doubt(deepest) = 2*surprising
      end if
      do k = 1, size(others, 2)
         if (quadratic(p%nodes(0)%precision, others(:, k)) > 36) cycle
         chosen = maxloc(abs(others(:, k))/sigma, 1, may_be_chosen)
         doubt(chosen) = max(doubt(chosen), 1.5_wp*surprising)
      end do

      ! A few picks make a quick test of whether the cost is the parabola of their Hessian.
      few = thinned(table, rules, e, 24)
      share = real(size(few%picks), wp)/size(e%picks)
      if (share < 1) then
         call evaluate(rays, rules, few, mode%position, centre)
      else
         centre = mode
      end if
      do k = 1, 3
         if (k /= deepest .and. k /= weakest) cycle
         do way = -1, 1, 2
            offset = way*probe*covariance(:, k)/sigma(k)
            call evaluate(rays, rules, few, clipped(e, point_at(p%local, offset)), f)
            offset = apply(p%local%axes, offset)
            doubt(k) = max(doubt(k), abs(f%cost - centre%cost + dot_product(centre%downhill, offset) &
                                         - quadratic(centre%hessian, offset)/2)/sqrt(share))
         end do
      end do
      chosen = maxloc(doubt, 1)
      if (doubt(chosen) < surprising) chosen = 0
   end function doubtful_coordinate

   !> The moments come from points of the density, unless it is a Gaussian in x, y and z as well.
   subroutine summarise(rules, e, p, blur, normals, m, log_mass)
      type(fit_rules), intent(in) :: rules
      type(event), intent(in) :: e
      type(profile), intent(in) :: p
      real(wp), intent(in) :: blur(3, 3), normals(:, :)
      type(mode_summary), intent(out) :: m
      real(wp), intent(out) :: log_mass !< of the density, over its value at the mode without the side's prior
      real(wp) :: q(3, size(normals, 2)), points(3, size(normals, 2)), weight(size(normals, 2))
      real(wp) :: root(3, 3), free(3, 3), local_blur(3, 3), reach(3)
      logical :: is_straight
      integer :: i

      free = diagonal(merge(1.0_wp, 0.0_wp, moves(e)))
      m%mode = p%local%origin
      m%axes = p%local%axes
      m%radius = p%local%radius
      local_blur = matmul(transpose(m%axes), matmul(blur, m%axes))
      if (p%coordinate > 0) then
         call draw_from_profile(p, normals, q, log_mass)
      else
         m%local_covariance = matmul(free, matmul(inverse(p%nodes(0)%precision), free))
         root = cholesky(inverse(p%nodes(0)%precision))
         log_mass = log((2*pi)**1.5_wp*root(1, 1)*root(2, 2)*root(3, 3))
         m%covariance = matmul(m%axes, matmul(m%local_covariance, transpose(m%axes)))
         reach = 4*sqrt([(m%covariance(i, i), i=1, 3)])
         m%local_covariance = m%local_covariance + local_blur
         m%covariance = m%covariance + blur
         m%mean = m%mode
         is_straight = m%radius == 0
         if (.not. is_straight) is_straight = &
            (m%local_covariance(around, around)/m%radius)**2*trace_of(inverse(m%local_covariance)) < 0.01_wp
         if (is_straight .and. is_inside(e, m%mode - reach) .and. is_inside(e, m%mode + reach) .and. &
             abs(dot_product(m%mode(:2) - rules%side_centre, rules%side_toward)) >= &
             dot_product(reach(:2), abs(rules%side_toward))) then
            log_mass = log_mass - side_cost(rules, m%mode)
            return
         end if
         q = matmul(root, normals(:3, :))
      end if

      root = cholesky(local_blur)
      do i = 1, size(weight)
         q(:, i) = apply(free, q(:, i))
         points(:, i) = point_at(p%local, q(:, i))
         weight(i) = 1.0e-12_wp + merge(stretch_at(p%local, q(:, i)), 0.0_wp, is_inside(e, points(:, i)))
         if (rules%side_cost > 0) weight(i) = weight(i)*exp(-side_cost(rules, points(:, i)))
         if (trace_of(blur) == 0) cycle
         q(:, i) = q(:, i) + apply(free, apply(root, normals(4:, i)))
         points(:, i) = point_at(p%local, q(:, i))
      end do
      log_mass = log_mass + log(sum(weight)/size(weight))
      weight = weight/sum(weight)
      call take_moments(q, weight, m%local_mean, m%local_covariance)
      call take_moments(points, weight, m%mean, m%covariance)
      m%covariance = matmul(free, matmul(m%covariance, free))
      m%reach = reach_of(points, weight, m, rules%confidence)
   end subroutine summarise

   pure subroutine take_moments(points, weight, mean, covariance)
      real(wp), intent(in) :: points(:, :), weight(:)
      real(wp), intent(out) :: mean(3), covariance(3, 3)
      integer :: i

      mean = 0
      do i = 1, size(weight)
         mean = mean + weight(i)*(points(:, i) - points(:, 1))
      end do
      mean = mean + points(:, 1)
      covariance = 0
      do i = 1, size(weight)
         covariance = covariance + weight(i)*outer(points(:, i) - mean)
      end do
   end subroutine take_moments

   !> The size, in sigmas about the mean, of the ellipsoid that holds so much of the weight.
   pure real(wp) function reach_of(points, weight, m, confidence) result(reach)
      real(wp), intent(in) :: points(:, :), weight(:), confidence
      type(mode_summary), intent(in) :: m
      real(wp) :: precision(3, 3), squares(size(weight)), low, high
      integer :: i

      precision = inverse(m%covariance)
      do i = 1, size(weight)
         squares(i) = quadratic(precision, points(:, i) - m%mean)
      end do
      low = 0
      high = sqrt(maxval(squares, weight > 1.0e-9_wp)) + 1.0e-3_wp
      do i = 1, 12
         reach = (low + high)/2
         if (sum(merge(weight, 0.0_wp, squares <= reach**2)) < confidence) then
            low = reach
         else
            high = reach
         end if
      end do
      reach = high
   end function reach_of

end module pyanray_posterior
