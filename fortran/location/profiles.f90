!> The profile likelihood of one coordinate of an event: its best fit at each value of it.
!>
!> Across the profile the density is close to a Gaussian, even where it is far from one along it:
!> through an interface, or around a well. So a few nodes, each with its cross-section, describe it.
module pyanray_profiles
   use pyanray_kinds, only: wp, pi
   use pyanray_cylindrical, only: frame, around, point_at, coordinates_of, tangents_at
   use pyanray_descent, only: descent, begin_descent, descend, clipped
   use pyanray_events, only: event, fit_rules, moves
   use pyanray_matrices, only: quadratic, diagonal, cholesky, inverse
   use pyanray_misfit, only: fit, evaluate, no_fit
   use pyanray_tracers, only: tracer
   use pyanray_vectors, only: apply, unit
   implicit none
   private
   public :: precision_at, walk_profile, draw_from_profile, covers

   integer, parameter :: most_nodes = 60 !< on each side

   type :: node
      real(wp) :: q(3) !< the best fit
      real(wp) :: cost, slope !< above the mode's, and its derivative along the profile
      real(wp) :: along(3), sigma !< the tangent of the profile, and the error along it
      real(wp) :: across(3, 2) !< turns two standard normal values into an error in the cross-section
      real(wp) :: log_area
      real(wp) :: precision(3, 3)
   end type node

   !> With no coordinate, it is the Gaussian of its one node.
   type, public :: profile
      type(frame) :: local
      integer :: coordinate = 0, first = 0, last = 0
      type(node) :: nodes(-most_nodes:most_nodes)
   end type profile

contains

   !> In the frame's coordinates. What the picks leave open is limited by the size of the region,
   !> and by a whole turn around the array.
   pure function precision_at(rules, e, local, q, hessian) result(precision)
      type(fit_rules), intent(in) :: rules
      type(event), intent(in) :: e
      type(frame), intent(in) :: local
      real(wp), intent(in) :: q(3), hessian(3, 3)
      real(wp) :: precision(3, 3), tangents(3, 3), limit(3)

      limit = 4/maxval(rules%searched(:, 2) - rules%searched(:, 1))**2
      if (local%radius > 0) limit(around) = 1/(pi*local%radius)**2
      tangents = tangents_at(local, q)
      precision = hessian + diagonal(merge(0.0_wp, 1.0e8_wp*(hessian(3, 3) + limit(3)), moves(e)))
      precision = matmul(transpose(tangents), matmul(precision, tangents)) + diagonal(limit)
   end function precision_at

   !> Both ways from a mode, until the cost has risen by `rise` or an earlier mode is reached.
   subroutine walk_profile(rays, rules, e, mode, rise, earlier, p)
      type(tracer), intent(inout) :: rays
      type(fit_rules), intent(in) :: rules
      type(event), intent(in) :: e
      type(fit), intent(in) :: mode
      real(wp), intent(in) :: rise
      type(profile), intent(in) :: earlier(:)
      type(profile), intent(inout) :: p
      type(node) :: next
      real(wp) :: stride, room, turn
      logical :: is_angle
      integer :: way, n, trial, k

      k = p%coordinate
      is_angle = k == around .and. p%local%radius > 0
      turn = 2*pi*p%local%radius
      p%nodes(0) = node_at(rules, e, p, mode, [0.0_wp, 0.0_wp, 0.0_wp], mode%cost)
      do way = 1, -1, -2
         n = 0
         stride = maxval(rules%searched(:, 2) - rules%searched(:, 1))/40
         do trial = 1, 2*most_nodes
            associate (here => p%nodes(n))
               stride = min(2*stride, 1.25_wp*here%sigma)
               if (is_angle) then
                  room = turn - way*here%q(k) + merge(0.0_wp, -p%nodes(p%last)%q(k), way > 0)
                  if (room < 1.0e-6_wp*turn) exit
                  stride = min(stride, turn/48, room)
               end if
               call settle(here%q + way*stride*here%along, next)
               ! A stride that leaps over the flank of the density is taken again, shorter.
               if (next%cost > max(here%cost, 0.0_wp) + 8 .and. here%cost < rise - 2 .and. &
                   stride > here%sigma/50) then
                  stride = stride/5
                  cycle
               end if
               if (way*(next%q(k) - here%q(k)) < stride/20 .or. next%cost >= no_fit/2) exit ! at a bound or a shadow
            end associate
            if (any(covers(earlier, next%q(1), next%q(2), next%q(3), p%local, 3.0_wp))) exit
            n = n + way
            p%nodes(n) = next
            if (next%cost > rise .or. abs(n) == most_nodes) exit
         end do
         if (way > 0) p%last = n
         if (way < 0) p%first = n
      end do

   contains

      subroutine settle(guess, found)
         real(wp), intent(in) :: guess(3)
         type(node), intent(out) :: found
         type(fit_rules) :: rough
         type(descent) :: d
         type(fit) :: f
         real(wp) :: q(3), tangents(3, 3)

         rough = rules
         rough%max_steps = 5
         rough%tolerance = 0.5_wp
         call evaluate(rays, rough, e, clipped(e, point_at(p%local, guess)), f)
         tangents = tangents_at(p%local, guess)
         d = begin_descent(rules)
         d%held = unit(tangents(:, k))
         call descend(rays, rough, e, f, d)
         q = coordinates_of(p%local, f%position)
         if (turn > 0) q(around) = q(around) + turn*anint((guess(around) - q(around))/turn)
         found = node_at(rules, e, p, f, q, mode%cost)
      end subroutine settle

   end subroutine walk_profile

   pure type(node) function node_at(rules, e, p, f, q, base) result(n)
      type(fit_rules), intent(in) :: rules
      type(event), intent(in) :: e
      type(profile), intent(in) :: p
      type(fit), intent(in) :: f
      real(wp), intent(in) :: q(3), base
      real(wp) :: covariance(3, 3), root(3, 3)
      integer :: order(3)

      ! With the profile's coordinate first, Cholesky's factor parts the errors along and across.
      order = 1 + mod(p%coordinate + [2, 0, 1], 3)
      n%precision = precision_at(rules, e, p%local, q, f%hessian)
      covariance = inverse(n%precision)
      root(order, :) = cholesky(covariance(order, order))
      n%q = q
      n%cost = f%cost - base
      n%sigma = root(order(1), 1)
      n%along = root(:, 1)/n%sigma
      n%slope = -dot_product(f%downhill, apply(tangents_at(p%local, q), n%along))
      n%across = root(:, 2:)
      n%log_area = log(2*pi*root(order(2), 2)*root(order(3), 3))
   end function node_at

   !> Whether a point, given in another frame, is within so many sigmas of a profile.
   elemental logical function covers(p, q1, q2, q3, other, sigmas)
      type(profile), intent(in) :: p
      real(wp), intent(in) :: q1, q2, q3, sigmas
      type(frame), intent(in) :: other
      real(wp) :: q(3), apart(3), turn, along
      integer :: i

      q = coordinates_of(p%local, point_at(other, [q1, q2, q3]))
      covers = p%coordinate == 0 .and. quadratic(p%nodes(0)%precision, q) < sigmas**2
      turn = 2*pi*p%local%radius
      do i = p%first, p%last - 1
         associate (a => p%nodes(i), b => p%nodes(i + 1))
            apart = q - a%q
            if (turn > 0) apart(around) = apart(around) - turn*anint(apart(around)/turn)
            along = apart(p%coordinate)/(b%q(p%coordinate) - a%q(p%coordinate))
            if (along < 0 .or. along > 1) cycle
            apart = apart - along*(b%q - a%q)
            covers = covers .or. min(quadratic(a%precision, apart), quadratic(b%precision, apart)) < sigmas**2
         end associate
      end do
   end function covers

   !> Points of equal probability, and the density's integral over its value at the mode.
   pure subroutine draw_from_profile(p, normals, q, log_mass)
      type(profile), intent(in) :: p
      real(wp), intent(in) :: normals(:, :) !< two or more for each point
      real(wp), intent(out) :: q(:, :), log_mass
      integer, parameter :: parts = 8 !< between nodes
      real(wp) :: mass(parts*p%first:parts*p%last - 1), s, h, rise, cost, wanted, before, top
      integer :: part, i, j

      do part = lbound(mass, 1), ubound(mass, 1)
         j = floor(real(part, wp)/parts)
         associate (a => p%nodes(j), b => p%nodes(j + 1))
            s = (part - parts*j + 0.5_wp)/parts
            h = b%q(p%coordinate) - a%q(p%coordinate)
            rise = b%cost - a%cost
            ! Hermite's cubic, kept from swinging where a slope belongs to a kink or a jump.
            cost = s*rise + s*(1 - s)*max(min((1 - s)*(h*a%slope - rise) - s*(h*b%slope - rise), 2.0_wp), &
                                          -max(2.0_wp, abs(rise)))
            mass(part) = a%log_area + s*(b%log_area - a%log_area) + log(h/parts) - a%cost - cost
         end associate
      end do
      top = maxval(mass)
      mass = exp(max(mass - top, -300.0_wp))
      log_mass = top + log(sum(mass))
      mass = mass/sum(mass)

      part = lbound(mass, 1)
      before = 0
      do i = 1, size(q, 2)
         wanted = (i - 0.5_wp)/size(q, 2)
         do while (before + mass(part) < wanted .and. part < ubound(mass, 1))
            before = before + mass(part)
            part = part + 1
         end do
         j = floor(real(part, wp)/parts)
         s = (part - parts*j + (wanted - before)/mass(part))/parts
         associate (a => p%nodes(j), b => p%nodes(j + 1))
            q(:, i) = a%q + s*(b%q - a%q) + matmul(a%across + s*(b%across - a%across), normals(:2, i))
         end associate
      end do
   end subroutine draw_from_profile

end module pyanray_profiles
