!> A plane wave's passage through part of one sublayer: its delay tau, the integral of q dz, as a
!> function of the horizontal slowness. Minus the gradient of tau is the ray's offset.
!>
!> On the way down q = m + sqrt(Q). A ray that goes there and back has twice the integral of sqrt(Q).
module pyanray_az_crossings
   use pyanray_kinds, only: wp
   use pyanray_az_jets, only: jet, outer
   use pyanray_az_sheets, only: sheet_point, by_name, has_axis
   use pyanray_az_sublayers, only: stack, sublayer, sheet_at, n_nodes
   implicit none
   private
   public :: cross_sublayer, find_tightest

   ! Relative to a vertical ray's Q.
   real(wp), parameter, public :: least_q2 = 1.0e-15_wp !< what a grazing ray is given
   real(wp), parameter, public :: grazes = 1.0e-11_wp !< within this of zero, Q is only rounding

   real(wp), parameter :: smooth = 1.0e-4_wp !< a panel's last Legendre coefficients; its error is under their square
   integer, parameter :: max_halvings = 24, max_panels = 120

   type, public :: crossing
      integer :: sublayer
      real(wp) :: depths(2) !< the upper and the lower; equal for a ray that only runs along there
      real(wp) :: legs !< 2 for a part that the ray crosses there and back

      real(wp) :: tau(jet) !< its Hessian is without the part that diverges at grazing ...
      real(wp) :: divergent(3) !< ... which is here
      type(sheet_point) :: tight !< where Q is least
      real(wp) :: tight_depth
      real(wp) :: rise !< of Q, from there to the far end
      real(wp) :: mixing
      integer :: nodes(2) !< its first and last in the list, if one was kept
      real(wp) :: fallback !< the Q to come back to, if a step makes the wave evanescent here
   end type crossing

   !> A stretch of a ray that is treated as straight.
   type, public :: ray_node
      integer :: sublayer
      real(wp) :: depth, thickness
      real(wp) :: offset(2) !< from sqrt(Q), which is the same on the way down and up
      type(sheet_point) :: sheet
   end type ray_node

   !> In order of depth, within each crossing.
   type, public :: node_list
      type(ray_node), allocatable :: nodes(:)
      integer :: count = 0
   end type node_list

   !> What stays the same through one integral.
   type :: integrand
      integer :: choice
      real(wp) :: p(2), rounding
      integer :: panels = 0
   end type integrand

contains

   !> Completes a crossing whose place is set. If the wave is evanescent, only `tight` means anything.
   pure subroutine cross_sublayer(s, choice, p, rounding, c, list)
      type(stack), intent(in) :: s
      integer, intent(in) :: choice !< by_name names the wave at every depth
      real(wp), intent(in) :: p(2), rounding
      type(crossing), intent(inout) :: c
      type(node_list), intent(inout), optional :: list
      real(wp) :: q, weight

      if (present(list)) c%nodes = list%count + 1
      associate (here => s%sublayers(c%sublayer))
         if (.not. here%uniform .and. c%depths(2) > c%depths(1)) then
            call cross_gradient(s, here, integrand(choice, p, rounding), c, list)
            if (present(list)) c%nodes(2) = list%count
            return
         end if
         call sheet_at(here, c%depths(1), s%wave, choice, p, rounding, c%tight)
         c%tight_depth = c%depths(1)
         c%rise = 0
         c%mixing = c%tight%mixing
         q = sqrt(max(c%tight%q2(1), least_q2*here%vertical2))
         weight = 1/q
         c%divergent = (-c%legs*(c%depths(2) - c%depths(1))/8*weight**3)*outer(c%tight%q2(2:3), c%tight%q2(2:3))
         weight = c%legs*(c%depths(2) - c%depths(1))/2*weight
         c%tau(1) = c%legs*(c%depths(2) - c%depths(1))*q
         c%tau(2:) = weight*c%tight%q2(2:)
      end associate
      if (present(list)) then
         call lay_node(list, ray_node(c%sublayer, sum(c%depths)/2, c%depths(2) - c%depths(1), &
                                      -c%tau(2:3)/c%legs, c%tight))
      end if
      if (c%legs == 1) c%tau = c%tau + (c%depths(2) - c%depths(1))*c%tight%shift
   end subroutine cross_sublayer

   pure subroutine cross_gradient(s, here, given, c, list)
      type(stack), intent(in) :: s
      type(sublayer), intent(in) :: here
      type(integrand), intent(in) :: given
      type(crossing), intent(inout) :: c
      type(node_list), intent(inout), optional :: list
      type(integrand) :: f
      type(sheet_point) :: ends(2)

      f = given
      call find_tightest(s, f%choice, f%p, f%rounding, c, ends)
      c%mixing = maxval(ends%mixing)
      c%tau = 0
      c%divergent = 0
      if (c%tight%q2(1) < -1.0e-6_wp*here%vertical2) return
      if (any(c%tight_depth == c%depths)) then
         call add_panel(s, here, f, c%depths, ends, 0, c, list)
      else
         call add_panel(s, here, f, [c%depths(1), c%tight_depth], [ends(1), c%tight], 0, c, list)
         call add_panel(s, here, f, [c%tight_depth, c%depths(2)], [c%tight, ends(2)], 0, c, list)
      end if
   end subroutine cross_gradient

   !> Where Q is least in a gradient. Away from grazing that matters little, and an end will do.
   pure subroutine find_tightest(s, choice, p, rounding, c, ends)
      type(stack), intent(in) :: s
      integer, intent(in) :: choice
      real(wp), intent(in) :: p(2), rounding
      type(crossing), intent(inout) :: c
      type(sheet_point), intent(out) :: ends(2)
      integer :: i

      associate (here => s%sublayers(c%sublayer))
         do i = 1, 2
            call sheet_at(here, c%depths(i), s%wave, choice, p, rounding, ends(i))
         end do
         i = merge(1, 2, ends(1)%q2(1) <= ends(2)%q2(1))
         c%tight = ends(i)
         c%tight_depth = c%depths(i)
         if (c%tight%q2(1) < 0.2_wp*here%vertical2) then
            call find_least(s%wave, here, integrand(choice, p, rounding), c%depths, ends, c%tight_depth, c%tight)
         end if
      end associate
      c%rise = maxval(ends%q2(1)) - c%tight%q2(1)
   end subroutine find_tightest

   !> The least Q between two depths, by successive parabolas, if it is not at an end.
   pure subroutine find_least(wave, here, f, depths, ends, depth, least)
      integer, intent(in) :: wave
      type(sublayer), intent(in) :: here
      type(integrand), intent(in) :: f
      real(wp), intent(in) :: depths(2)
      type(sheet_point), intent(in) :: ends(2)
      real(wp), intent(inout) :: depth !< the end with the smaller Q
      type(sheet_point), intent(inout) :: least !< there
      type(sheet_point) :: trial
      real(wp) :: z(3), q2(3), slopes(2), next
      integer :: iteration, side

      z = [depths(1), depth + 1.0e-3_wp*(sum(depths) - 2*depth), depths(2)]
      call sheet_at(here, z(2), wave, f%choice, f%p, f%rounding, trial)
      q2 = [ends(1)%q2(1), trial%q2(1), ends(2)%q2(1)]
      if (q2(2) >= min(q2(1), q2(3)) - 1.0e-2_wp*grazes*here%vertical2) return
      least = trial
      do iteration = 1, 30
         if (minval(z(2:) - z(:2)) <= 0) exit
         slopes = (q2(2:) - q2(:2))/(z(2:) - z(:2))
         if (slopes(2) <= slopes(1)) exit
         next = (z(1) + z(2))/2 - slopes(1)*(z(3) - z(1))/(2*(slopes(2) - slopes(1)))
         if (abs(next - z(2)) < 1.0e-7_wp*(depths(2) - depths(1))) exit
         call sheet_at(here, next, wave, f%choice, f%p, f%rounding, trial)
         side = merge(1, 3, next < z(2))
         if (trial%q2(1) < q2(2)) then
            z([4 - side, 2]) = [z(2), next]
            q2([4 - side, 2]) = [q2(2), trial%q2(1)]
            least = trial
         else
            z(side) = next
            q2(side) = trial%q2(1)
         end if
      end do
      depth = z(2)
   end subroutine find_least

   !> Gauss-Legendre quadrature in u, where u**2 is linear in depth and equals Q at both ends. That
   !> removes the square root at a turning point. A panel whose integrands are rough is halved.
   pure recursive subroutine add_panel(s, here, f, depths, ends, halvings, c, list)
      type(stack), intent(in) :: s
      type(sublayer), intent(in) :: here
      type(integrand), intent(inout) :: f
      real(wp), intent(in) :: depths(2)
      type(sheet_point), intent(in) :: ends(2)
      integer, intent(in) :: halvings
      type(crossing), intent(inout) :: c
      type(node_list), intent(inout), optional :: list
      type(sheet_point) :: points(n_nodes), middle
      real(wp), dimension(n_nodes) :: u, z, dz, q, weight
      real(wp) :: edge(2), roughness, missed
      integer :: i

      edge = sqrt(max(ends%q2(1), least_q2*here%vertical2))
      u = edge(1) + s%rule%node*(edge(2) - edge(1))
      z = depths(1) + (depths(2) - depths(1))*s%rule%node*(u + edge(1))/sum(edge)
      dz = (depths(2) - depths(1))*s%rule%weight*2*u/sum(edge)
      do i = 1, n_nodes
         call sheet_at(here, z(i), s%wave, f%choice, f%p, f%rounding, points(i))
      end do
      ! Where Q is only rounding, the line between the ends is the better guess.
      q = merge(sqrt(max(points%q2(1), least_q2*here%vertical2)), u, u**2 > 1.0e2_wp*grazes*here%vertical2)
      weight = dz/(2*q)

      roughness = sum(abs(matmul(weight*points%q2(2), s%tail)) + abs(matmul(weight*points%q2(3), s%tail))) &
                  /max(sum(weight*(abs(points%q2(2)) + abs(points%q2(3)))), tiny(1.0_wp)) &
                  + sum(abs(matmul(dz*(q + (2 - c%legs)*points%shift(1)), s%tail)))/sum(dz*q)
      if (any(points%choice /= ends(1)%choice) .or. ends(2)%choice /= ends(1)%choice) roughness = 1.0e3_wp*roughness
      f%panels = f%panels + 1
      if (roughness > smooth*1.6_wp**halvings .and. halvings < max_halvings .and. f%panels < max_panels &
          .and. depths(2) - depths(1) > 1.0e-9_wp*(here%bottom - here%top)) then
         call sheet_at(here, sum(depths)/2, s%wave, f%choice, f%p, f%rounding, middle)
         call add_panel(s, here, f, [depths(1), sum(depths)/2], [ends(1), middle], halvings + 1, c, list)
         call add_panel(s, here, f, [sum(depths)/2, depths(2)], [middle, ends(2)], halvings + 1, c, list)
         return
      end if

      if (f%choice > by_name .and. .not. has_axis(here%faces(1))) c%mixing = max(c%mixing, maxval(points%mixing))
      c%tau(1) = c%tau(1) + c%legs*sum(dz*q)
      do i = 1, n_nodes
         associate (q2 => points(i)%q2)
            c%tau(2:) = c%tau(2:) + c%legs*weight(i)*q2(2:)
            if (c%legs == 1) c%tau = c%tau + dz(i)*points(i)%shift
            c%divergent = c%divergent - c%legs*weight(i)/(4*q(i)**2)*outer(q2(2:3), q2(2:3))
            if (.not. present(list)) cycle
            call lay_node(list, ray_node(c%sublayer, z(i), dz(i), -weight(i)*q2(2:3), points(i)))
         end associate
      end do
      ! The rule misses some of the integral of 1/u**3, which is known.
      missed = 2*(depths(2) - depths(1))/(product(edge)*sum(edge)) - sum(dz/u**3)
      associate (gradient => ends(minloc(edge, dim=1))%q2(2:3))
         c%divergent = c%divergent - c%legs*missed/8*outer(gradient, gradient)
      end associate
   end subroutine add_panel

   pure subroutine lay_node(list, node)
      type(node_list), intent(inout) :: list
      type(ray_node), intent(in) :: node

      if (.not. allocated(list%nodes)) list%nodes = spread(node, 1, 64)
      if (list%count == size(list%nodes)) list%nodes = [list%nodes, list%nodes]
      list%count = list%count + 1
      list%nodes(list%count) = node
   end subroutine lay_node

end module pyanray_az_crossings
