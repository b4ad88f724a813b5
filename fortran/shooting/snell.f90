!> Snell's law: the slowness of a named wave that leaves an interface.
!>
!> It keeps the incident wave's slowness b along the interface. Its part xi along the normal n puts
!> it on its own sheet, G(b + xi n) = 1, at the root whose ray velocity points away.
module pyanray_snell
   use pyanray_kinds, only: wp
   use pyanray_codes, only: wave_p, wave_sv, wave_sh
   use pyanray_christoffel, only: named_wave
   use pyanray_scattering, only: wave_triple, outgoing_waves
   use pyanray_vectors, only: cross, length, unit
   implicit none
   private
   public :: refract, mixing_of

   real(wp), parameter :: doubtful = 0.25_wp !< a mixing above which the other S wave may fit better

contains

   !> Solves G(b + xi n) = 1 for the wave whose energy goes along n.
   !>
   !> sqrt(G) is nearly a hyperbola in xi, so Newton's method comes down it to the outermost
   !> root. If it passes the bottom, which a concave sheet can make it do too soon, bisection
   !> seeks that bottom. The wave is evanescent if even there G exceeds 1.
   pure subroutine refract(a, b, n, wave, axis, transverse, inner, p, g, found)
      real(wp), intent(in) :: a(6, 6), b(3), n(3) !< n is a unit vector, and b is at right angles to it
      integer, intent(in) :: wave
      real(wp), intent(in) :: axis(3), transverse(3) !< as for named_wave
      logical, intent(in) :: inner !< take a folded sheet's second root, if it has one
      real(wp), intent(out) :: p(3), g(3)
      logical, intent(out) :: found
      real(wp) :: eigenvalue, velocity(3), xi, step, inside, outside, slope
      logical :: is_bracketed, has_passed
      integer :: iteration

      call named_wave(a, n, wave, axis, transverse, eigenvalue, g, velocity)
      found = eigenvalue > 0
      if (.not. found) return
      xi = 1.3_wp/sqrt(eigenvalue) + 0.3_wp*length(b)
      inside = 0
      outside = 10*xi
      is_bracketed = .false.
      has_passed = .false.
      do iteration = 1, 80
         p = b + xi*n
         call named_wave(a, p, wave, axis, transverse, eigenvalue, g, velocity)
         slope = dot_product(velocity, n)
         found = slope > 0 .and. abs(eigenvalue - 1) < 4*epsilon(xi)
         if (found) exit
         if (eigenvalue < 1) then
            inside = xi
            is_bracketed = .true.
         else if (slope > 0 .or. is_bracketed) then
            outside = xi
         else
            inside = xi
            has_passed = .true.
            if (wave == wave_p) return ! its sheet is convex
         end if
         if (has_passed .and. .not. is_bracketed) then
            if (sqrt(eigenvalue) - abs(slope)*(outside - inside) > 1 .and. outside - inside < 0.2_wp*length(b)) return
            xi = (outside + max(inside, -outside))/2
            cycle
         end if
         step = (outside + inside)/2 - xi
         if (slope > 0) step = (sqrt(eigenvalue) - eigenvalue)/slope
         found = slope > 0 .and. abs(step) < 1.0e-9_wp*slope*dot_product(p, p)
         if (found) then ! its error is the square of this
            p = p + step*n
            exit
         end if
         if (is_bracketed .and. (xi + step <= inside .or. xi + step >= outside)) step = (outside + inside)/2 - xi
         xi = max(xi + step, -abs(outside) - length(b))
      end do
      if (.not. found) return
      if (mixing_of(wave, axis, transverse, p, g) > doubtful) call take_best_fit(a, b, n, wave, axis, transverse, p, g)
      if (inner) call take_inner_root(a, b, n, wave, axis, transverse, p, g)
   end subroutine refract

   !> Of SV or SH, the other's share in a polarisation; 0 for any other wave.
   pure real(wp) function mixing_of(wave, axis, transverse, p, g)
      integer, intent(in) :: wave
      real(wp), intent(in) :: axis(3), transverse(3), p(3), g(3)
      real(wp) :: sh(3)

      mixing_of = 0
      if (wave /= wave_sv .and. wave /= wave_sh) return
      sh = cross(axis, p)
      if (length(sh) <= 1.0e-12_wp*length(p)) sh = transverse
      mixing_of = abs(merge(1, 0, wave == wave_sh) - dot_product(unit(sh), g)**2)
   end function mixing_of

   !> The two S waves leave in different directions, so each may be the SH, or the SV, of its own.
   pure subroutine take_best_fit(a, b, n, wave, axis, transverse, p, g)
      real(wp), intent(in) :: a(6, 6), b(3), n(3)
      integer, intent(in) :: wave
      real(wp), intent(in) :: axis(3), transverse(3)
      real(wp), intent(inout) :: p(3), g(3)
      real(wp) :: others(3, 3), others_g(3, 3)
      integer :: k, count

      call find_other_roots(a, b, n, wave, axis, transverse, p, others, others_g, count)
      do k = 1, count
         if (mixing_of(wave, axis, transverse, others(:, k), others_g(:, k)) &
             >= mixing_of(wave, axis, transverse, p, g)) cycle
         p = others(:, k)
         g = others_g(:, k)
      end do
   end subroutine take_best_fit

   pure subroutine take_inner_root(a, b, n, wave, axis, transverse, p, g)
      real(wp), intent(in) :: a(6, 6), b(3), n(3)
      integer, intent(in) :: wave
      real(wp), intent(in) :: axis(3), transverse(3)
      real(wp), intent(inout) :: p(3), g(3) !< of the outermost root
      real(wp) :: others(3, 3), others_g(3, 3)
      integer :: count

      call find_other_roots(a, b, n, wave, axis, transverse, p, others, others_g, count)
      if (count == 0) return
      p = others(:, 1)
      g = others_g(:, 1)
   end subroutine take_inner_root

   !> The outgoing waves of the same name as a known one.
   pure subroutine find_other_roots(a, b, n, wave, axis, transverse, known, p, g, count)
      real(wp), intent(in) :: a(6, 6), b(3), n(3)
      integer, intent(in) :: wave
      real(wp), intent(in) :: axis(3), transverse(3), known(3)
      real(wp), intent(out) :: p(3, 3), g(3, 3) !< (component, root)
      integer, intent(out) :: count
      type(wave_triple) :: waves
      real(wp) :: other(3), other_g(3), eigenvalue, velocity(3)
      integer :: k

      call outgoing_waves(a, b, n, waves)
      count = 0
      do k = 1, 3
         other = b + real(waves%xi(k), wp)*n
         if (abs(aimag(waves%xi(k))) > 1.0e-9_wp*length(known)) cycle
         if (length(other - known) < 1.0e-6_wp*length(known)) cycle
         call named_wave(a, other, wave, axis, transverse, eigenvalue, other_g, velocity)
         if (abs(eigenvalue - 1) > 1.0e-9_wp .or. dot_product(velocity, n) <= 0) cycle
         count = count + 1
         p(:, count) = other
         g(:, count) = other_g
      end do
   end subroutine find_other_roots

end module pyanray_snell
