!> The vertical slownesses in rock of any symmetry, where the Christoffel equation is a sextic in q.
!>
!> A sextic's coefficients lose half of their digits where two S roots meet. So each wave is solved
!> in its eigenvalue G(p, q) of the Christoffel matrix, which keeps them. Along the vertical
!>
!>     G - 1 = W A,    A = (q - m)**2 - Q,
!>
!> with W smooth and positive. G is sampled at the two roots of the current A, and A is corrected by
!> the line through (G - 1)/W there. That is Bairstow's method. It converges quadratically, and unlike
!> Newton's it passes through grazing, where the roots meet and Q turns negative.
module pyanray_az_sextic
   use pyanray_kinds, only: wp
   use pyanray_codes, only: wave_p, wave_sv, wave_sh
   use pyanray_christoffel, only: christoffel_matrix, decompose, traction
   use pyanray_az_jets, only: jet, jet_product, jet_root, outer
   use pyanray_vectors, only: cross
   implicit none
   private
   public :: find_root_pair, joined, refraction_cone

   ! The eigenvalues, in order of speed.
   integer, parameter, public :: p_rank = 1, faster = 2, slower = 3

   integer, parameter :: max_steps = 50
   real(wp), parameter :: closest = 3.0e-4_wp !< of a vertical slowness: the samples stay so far from m

   !> A wave's downgoing and upgoing root.
   type, public :: root_pair
      real(wp) :: q2(jet), shift(jet) !< Q and m
      real(wp) :: mixing(2) !< down and up: the other polarisation's share, for SV and SH
      real(wp) :: to_other(3) !< going down: the other S sheet's Q less this one's, and its gradient
      real(wp) :: blend(2) !< the other S sheet's share of a rounded conical point
   end type root_pair

   !> One eigenvalue at one slowness.
   type :: sample
      real(wp) :: eigenvalue, gradient(3)
      integer :: rank
      real(wp) :: mixing, blend
      real(wp) :: values(3), vectors(3, 3), stresses(6, 3) !< of all three waves
      real(wp) :: half_split !< of the S waves, rounded
   end type sample

contains

   !> The two roots of one eigenvalue.
   pure type(root_pair) function find_root_pair(a, axis, wave, rank, p, rounding) result(pair)
      real(wp), intent(in) :: a(6, 6)
      real(wp), intent(in) :: axis(3) !< that names SV and SH
      integer, intent(in) :: wave, rank
      real(wp), intent(in) :: p(2), rounding
      real(wp), parameter :: sides(2) = [1, -1]
      type(sample) :: ends(2)
      real(wp) :: vertical, sideways, scale, m, q2, r, w(2), misses(2), move, next_r, bracket(2), lead(3)
      logical :: has_roots, is_outside
      integer :: iteration, leg

      vertical = merge(a(3, 3), (a(4, 4) + a(5, 5))/2, wave == wave_p)
      ! The start is from averages over azimuth, so that it turns with the model.
      sideways = (a(1, 1) + a(2, 2) - 2*a(1, 2) + 4*a(6, 6))/8
      sideways = merge((a(1, 1) + a(2, 2))/2 + a(6, 6) - sideways, (2*vertical + sideways)/3, wave == wave_p)
      scale = 1/sqrt(vertical)
      m = 0
      r = scale*sqrt(max(1 - sideways*sum(p**2), 0.1_wp))
      bracket = [-2, 2]*(scale + norm2(p)) ! of the least G, for when the roots are complex
      has_roots = .false.
      is_outside = .false.
      do iteration = 1, max_steps
         do leg = 1, 2
            call sample_wave(a, axis, wave, rank, [p, m + sides(leg)*r], rounding, ends(leg))
         end do
         ! W is that of the cubic with the samples' values and slopes.
         w = sides*(ends%gradient(3) - (ends(1)%eigenvalue - ends(2)%eigenvalue)/(2*r))/(2*r)
         w = max(w, 0.03_wp*vertical)
         misses = (ends%eigenvalue - 1)/w
         move = (misses(2) - misses(1))/(4*r)
         q2 = r**2 - sum(misses)/2 + move**2
         has_roots = has_roots .or. any(misses < 0)
         is_outside = .not. has_roots .and. (is_outside .or. q2 < 0 .or. iteration > 6)
         if (is_outside) then ! head for the least G, which shows whether there are real roots
            move = -(ends(1)%eigenvalue - ends(2)%eigenvalue)/(2*r*sum(w))
            q2 = r**2 - (sum(ends%eigenvalue) - 2)/sum(w)
            next_r = closest*scale
            if (r == next_r) then
               bracket(merge(1, 2, move > 0)) = m
               if (abs(move) < 1.0e-9_wp*scale .or. bracket(2) - bracket(1) < 1.0e-9_wp*scale) exit
               if (q2 < -0.02_wp*scale**2 .and. abs(move) < 0.02_wp*scale) exit
            end if
         else
            next_r = sqrt(max(q2, (closest*scale)**2, merge(r**2/16, 0.0_wp, q2 < 0)))
            if (abs(move) + abs(next_r - r) <= 1.0e-7_wp*r + 1.0e-10_wp*scale) exit
         end if
         if (iteration == max_steps) exit
         if (iteration > 10 .and. .not. is_outside) then ! a long search is circling a kink
            move = move/2
            next_r = (next_r + r)/2
         end if
         m = m + min(max(move, -0.3_wp*scale), 0.3_wp*scale)
         if (is_outside .and. (m <= bracket(1) .or. m >= bracket(2))) m = sum(bracket)/2
         r = min(next_r, r + 0.3_wp*scale)
      end do
      pair%q2(1) = q2
      pair%shift(1) = m + move
      pair%mixing = ends%mixing
      pair%blend = ends%blend
      call differentiate(a, ends, r, w, q2 > r**2/2, pair)
      pair%to_other = 0
      if (wave == wave_p) return
      associate (own => ends(1)%rank, other => faster + slower - ends(1)%rank)
         lead = (coupling(ends(1), own, own) - coupling(ends(1), other, other))/w(1)
         pair%to_other(1) = (ends(1)%values(own) - ends(1)%values(other))/w(1)
         pair%to_other(2:3) = lead(1:2) + lead(3)*(pair%shift(2:3) + pair%q2(2:3)/(2*max(r, 0.1_wp*scale)))
      end associate
   end function find_root_pair

   !> The downgoing root of one pair, with the upgoing root of another. All four must be real.
   pure type(root_pair) function joined(down, up) result(pair)
      type(root_pair), intent(in) :: down, up
      real(wp) :: upper(jet), lower(jet)

      pair = down
      upper = down%shift + jet_root(down%q2)
      lower = up%shift - jet_root(up%q2)
      pair%shift = (upper + lower)/2
      pair%q2 = jet_product(upper - lower, upper - lower)/4
      pair%blend(2) = up%blend(2)
   end function joined

   !> At the roots z = q - m = +-r, derivatives of G - 1 = W A by the horizontal slowness give
   !>
   !>     A_i = G_i/W = -2 z m_i - Q_i,
   !>     A_ij = (G_ij - A_i W_j - A_j W_i)/W = 2 m_i m_j - 2 z m_ij - Q_ij,
   !>
   !> and those by q give W's own. The sum over the two roots has Q, and their difference has m.
   pure subroutine differentiate(a, ends, r, w, are_roots, pair)
      real(wp), intent(in) :: a(6, 6), r, w(2)
      type(sample), intent(in) :: ends(2)
      logical, intent(in) :: are_roots !< if not, the wave grazes, and W's derivatives do not matter
      type(root_pair), intent(inout) :: pair
      real(wp) :: first(2, 2), second(3, 2), h(3, 3), z, w_by_q, w_by_p(2)
      integer :: leg

      do leg = 1, 2
         first(:, leg) = ends(leg)%gradient(1:2)/w(leg)
      end do
      pair%q2(2:3) = -(first(:, 1) + first(:, 2))/2
      pair%shift(2:3) = (first(:, 2) - first(:, 1))/(4*r)
      do leg = 1, 2
         z = merge(r, -r, leg == 1)
         h = hessian_of(a, ends(leg))
         w_by_q = (h(3, 3) - 2*w(leg))/(4*z)
         w_by_p = (h(1:2, 3) + 2*w(leg)*pair%shift(2:3) - first(:, leg)*w_by_q)/(2*z)
         if (.not. are_roots) w_by_p = 0
         second(:, leg) = ([h(1, 1), h(1, 2), h(2, 2)] - outer(first(:, leg), w_by_p))/w(leg)
      end do
      pair%q2(4:6) = outer(pair%shift(2:3), pair%shift(2:3)) - (second(:, 1) + second(:, 2))/2
      pair%shift(4:6) = (second(:, 2) - second(:, 1))/(4*r)
   end subroutine differentiate

   !> Where the S sheets are close, a polarisation at the angle t from the faster wave's has the gradient
   !> mean + axes(:, 1) cos(2 t) + axes(:, 2) sin(2 t). At a conical point that is the cone of rays.
   pure subroutine refraction_cone(a, slowness, mean, axes)
      real(wp), intent(in) :: a(6, 6), slowness(3)
      real(wp), intent(out) :: mean(3), axes(3, 2)
      type(sample) :: at

      call sample_wave(a, slowness, wave_p, p_rank, slowness, 0.0_wp, at)
      mean = (coupling(at, faster, faster) + coupling(at, slower, slower))/2
      axes(:, 1) = coupling(at, faster, faster) - mean
      axes(:, 2) = coupling(at, faster, slower)
   end subroutine refraction_cone

   !> The S eigenvalues are their mean plus and minus sqrt(d**2 + rounding**2), where d is half of
   !> their true difference. That is smooth at a conical point.
   pure subroutine sample_wave(a, axis, wave, rank, slowness, rounding, at)
      real(wp), intent(in) :: a(6, 6), axis(3), slowness(3), rounding
      integer, intent(in) :: wave, rank
      type(sample), intent(out) :: at
      real(wp) :: gamma(3, 3), stresses(6, 3), sh(3), d
      integer :: k

      call christoffel_matrix(a, slowness, slowness, gamma, stresses)
      call decompose(gamma, at%values, at%vectors)
      do k = 1, 3
         at%stresses(:, k) = stresses(:, 1)*at%vectors(1, k) + stresses(:, 2)*at%vectors(2, k) &
                             + stresses(:, 3)*at%vectors(3, k)
      end do
      at%rank = rank
      at%mixing = 0
      at%blend = 0
      if (wave == wave_p) then
         at%eigenvalue = at%values(p_rank)
         at%gradient = coupling(at, p_rank, p_rank)
         return
      end if

      if (wave == wave_sv .or. wave == wave_sh) then
         sh = cross(axis, slowness)
         at%mixing = abs(merge(1, 0, wave == wave_sh) - dot_product(sh, at%vectors(:, rank)) &
                         **2/max(sum(sh**2), tiny(d)))
      end if
      d = (at%values(faster) - at%values(slower))/2
      at%half_split = sqrt(d**2 + rounding**2)
      at%eigenvalue = at%values(slower) + d + merge(1, -1, at%rank == faster)*at%half_split
      at%gradient = coupling(at, at%rank, at%rank)
      if (d > 1.0e6_wp*rounding) return
      at%blend = (1 - d/at%half_split)/2
      k = faster + slower - at%rank
      at%gradient = at%gradient + at%blend*(coupling(at, k, k) - at%gradient)
   end subroutine sample_wave

   !> The gradient of g_i . Gamma . g_j by the slowness, with the polarisations held.
   pure function coupling(at, i, j) result(v)
      type(sample), intent(in) :: at
      integer, intent(in) :: i, j
      real(wp) :: v(3)

      v = traction(at%stresses(:, i), at%vectors(:, j)) + traction(at%stresses(:, j), at%vectors(:, i))
   end function coupling

   !> By second-order perturbation: the curvature with the polarisation held, and for each other wave
   !> twice the square of its coupling over the gap between their eigenvalues.
   pure function hessian_of(a, at) result(h)
      real(wp), intent(in) :: a(6, 6)
      type(sample), intent(in) :: at
      real(wp) :: h(3, 3), lean(3)
      integer :: other

      if (at%rank == p_rank) then
         h = held(p_rank) + through_p(faster) + through_p(slower)
         return
      end if
      other = faster + slower - at%rank
      h = (1 - at%blend)*(held(at%rank) - through_p(at%rank))
      if (at%blend > 0) h = h + at%blend*(held(other) - through_p(other))
      lean = sqrt(at%blend*(1 - at%blend))*(coupling(at, faster, faster) - coupling(at, slower, slower))
      h = h + (square(coupling(at, faster, slower)) + square(lean))*((other - at%rank)/at%half_split)

   contains

      pure function held(k) result(part)
         integer, intent(in) :: k
         real(wp) :: part(3, 3), unused(6, 3)

         call christoffel_matrix(a, at%vectors(:, k), at%vectors(:, k), part, unused)
         part = 2*part
      end function held

      pure function through_p(k) result(part)
         integer, intent(in) :: k
         real(wp) :: part(3, 3)

         part = square(coupling(at, p_rank, k))*(2/max(at%values(p_rank) - at%values(k), 1.0e-12_wp))
      end function through_p

      pure function square(v)
         real(wp), intent(in) :: v(3)
         real(wp) :: square(3, 3)
         integer :: i

         do i = 1, 3
            square(:, i) = v*v(i)
         end do
      end function square

   end function hessian_of

end module pyanray_az_sextic
