!> The plane waves that leave an interface, and their amplitudes.
!>
!> They share the slowness b along it, so b + xi n solves a sextic in xi. Time goes as
!> exp(-i omega t): an evanescent wave decays on the side where xi has a positive imaginary part.
module pyanray_scattering
   use pyanray_kinds, only: wp, pi
   use pyanray_christoffel, only: christoffel_matrix
   use pyanray_vectors, only: length, perpendicular, real_cross => cross
   implicit none
   private
   public :: outgoing_waves, fluid_waves, scatter

   !> The three waves that leave on one side.
   type, public :: wave_triple
      complex(wp) :: xi(3) !< slowness along the normal that points into that side
      complex(wp) :: g(3, 3), traction(3, 3) !< (component, wave); traction over density
   end type wave_triple

   !> Roots closer than this, relatively, are one double root with a plane of polarisations.
   real(wp), parameter, public :: double_root = 3.0e-6_wp

contains

   pure subroutine outgoing_waves(a, b, n, waves)
      real(wp), intent(in) :: a(6, 6), b(3), n(3) !< n is a unit vector, and b is at right angles to it
      type(wave_triple), intent(out) :: waves
      real(wp) :: m(3, 3, 0:2), nb(3, 3), unused(6, 3), unit_xi, score(6)
      complex(wp) :: xi(6), g(3, 6), t(3, 6)
      integer :: twin(6), i, k

      ! Gamma - I = m0 + m1 xi + m2 xi^2, with xi in a unit that keeps the numbers near 1.
      call christoffel_matrix(a, n, n, m(:, :, 2), unused)
      unit_xi = max(sqrt(3/(m(1, 1, 2) + m(2, 2, 2) + m(3, 3, 2))), length(b))
      call christoffel_matrix(a, n, b, nb, unused)
      call christoffel_matrix(a, b, b, m(:, :, 0), unused)
      m(:, :, 1) = (nb + transpose(nb))*unit_xi
      m(:, :, 2) = m(:, :, 2)*unit_xi**2
      do i = 1, 3
         m(i, i, 0) = m(i, i, 0) - 1
      end do
      call sextic_roots(determinant_polynomial(m), xi, twin)

      do k = 1, 6
         g(:, k) = polarisation(m(:, :, 0) + xi(k)*(m(:, :, 1) + xi(k)*m(:, :, 2)), twin(k))
         t(:, k) = matmul(nb + xi(k)*m(:, :, 2)/unit_xi, g(:, k))
         score(k) = aimag(xi(k))
         if (abs(score(k)) < 1.0e-9_wp) score(k) = real(dot_product(g(:, k), t(:, k)), wp) ! the flux
      end do
      do i = 1, 3
         k = maxloc(score, dim=1)
         score(k) = -huge(1.0_wp)
         waves%xi(i) = xi(k)*unit_xi
         waves%g(:, i) = g(:, k)
         waves%traction(:, i) = t(:, k)
      end do
   end subroutine outgoing_waves

   !> A fluid has one wave. Two stand-ins, which are no waves, release the conditions that it lacks.
   pure subroutine fluid_waves(modulus, b, n, slips, waves)
      real(wp), intent(in) :: modulus, b(3), n(3) !< the squared speed; b and n as for outgoing_waves
      !> Whether the stand-ins take up tangential displacement, as one side must, or else traction.
      logical, intent(in) :: slips
      type(wave_triple), intent(out) :: waves
      real(wp) :: along(3, 2)

      along(:, 1) = perpendicular(n)
      along(:, 2) = real_cross(n, along(:, 1))
      waves%xi = 1.0e30_wp
      waves%xi(1) = sqrt(cmplx(1/modulus - sum(b**2), 0, wp))
      waves%g(:, 1) = (b + waves%xi(1)*n)*sqrt(modulus)
      waves%traction(:, 1) = n*sqrt(modulus)
      waves%g(:, 2:) = merge(1, 0, slips)*along
      waves%traction(:, 2:) = merge(0, 1, slips)*along*sqrt(modulus)
   end subroutine fluid_waves

   pure function determinant_polynomial(m) result(c)
      real(wp), intent(in) :: m(3, 3, 0:2)
      real(wp) :: c(0:6)
      integer :: i, j, k

      c = 0
      do k = 0, 2
         do j = 0, 2
            do i = 0, 2
               c(i + j + k) = c(i + j + k) + m(1, 1, i)*(m(2, 2, j)*m(3, 3, k) - m(3, 2, j)*m(2, 3, k)) &
                              + m(2, 1, i)*(m(3, 2, j)*m(1, 3, k) - m(1, 2, j)*m(3, 3, k)) &
                              + m(3, 1, i)*(m(1, 2, j)*m(2, 3, k) - m(2, 2, j)*m(1, 3, k))
            end do
         end do
      end do
   end function determinant_polynomial

   !> By Aberth's iteration. A double root is then refined as a simple root of the derivative.
   pure subroutine sextic_roots(c, root, twin)
      real(wp), intent(in) :: c(0:6)
      complex(wp), intent(out) :: root(6)
      integer, intent(out) :: twin(6) !< 1 and 2 for the halves of a double root, else 0
      complex(wp) :: value(0:2), repulsion, step
      real(wp) :: largest
      integer :: iteration, i, j

      root = [(exp(cmplx(0.3_wp, pi*(i + 0.27_wp)/3, wp)), i=1, 6)]
      do iteration = 1, 80
         largest = 0
         do i = 1, 6
            value = derivatives_at(root(i))
            if (abs(value(0)) <= 2*epsilon(1.0_wp)*sum(abs(c)*abs(root(i))**[(j, j=0, 6)])) cycle
            repulsion = 0
            do j = 1, 6
               if (root(j) /= root(i)) repulsion = repulsion + 1/(root(i) - root(j))
            end do
            step = value(0)/(value(1) - value(0)*repulsion)
            root(i) = root(i) - step
            largest = max(largest, abs(step))
         end do
         if (largest < 1.0e-14_wp) exit
      end do

      twin = 0
      do i = 1, 5
         do j = i + 1, 6
            if (twin(i) + twin(j) > 0 .or. abs(root(i) - root(j)) > double_root) cycle
            twin([i, j]) = [1, 2]
            root(i) = (root(i) + root(j))/2
            do iteration = 1, 2
               value = derivatives_at(root(i))
               if (abs(value(1)) < double_root*abs(value(2))) root(i) = root(i) - value(1)/value(2)
            end do
            root(j) = root(i)
         end do
      end do

   contains

      pure function derivatives_at(x) result(d)
         complex(wp), intent(in) :: x
         complex(wp) :: d(0:2)
         integer :: power

         d = 0
         do power = 6, 0, -1
            d = d*x + [cmplx(c(power), 0, wp), d(0), 2*d(1)]
         end do
      end function derivatives_at

   end subroutine sextic_roots

   !> A null vector of a matrix of rank two, or one of the two of a matrix of rank one.
   pure function polarisation(m, twin) result(g)
      complex(wp), intent(in) :: m(3, 3)
      integer, intent(in) :: twin
      complex(wp) :: g(3), options(3, 3), row(3), axis(3)
      integer :: k

      if (twin == 0) then
         do k = 1, 3
            options(:, k) = cross(m(:, k), m(:, mod(k, 3) + 1))
         end do
         g = options(:, maxloc(sum(abs(options), dim=1), dim=1))
      else
         row = m(:, maxloc(sum(abs(m), dim=1), dim=1))
         axis = 0
         axis(minloc(abs(row), dim=1)) = 1
         g = cross(row, axis)
         if (twin == 2) g = cross(row, conjg(g))
      end if
      g = g/max(sqrt(sum(abs(g)**2)), 1.0e-150_wp)

   contains

      pure function cross(u, v)
         complex(wp), intent(in) :: u(3), v(3)
         complex(wp) :: cross(3)

         cross = u([2, 3, 1])*v([3, 1, 2]) - u([3, 1, 2])*v([2, 3, 1])
      end function cross

   end function polarisation

   !> The amplitudes that keep displacement and traction continuous, or a free surface free.
   pure subroutine scatter(back, on, density_ratio, displacement, traction, amplitude)
      type(wave_triple), intent(in) :: back !< reflected
      type(wave_triple), intent(in), optional :: on !< transmitted; absent at a free surface
      real(wp), intent(in) :: density_ratio !< beyond the interface over before it
      !> Of the incident wave; the traction is on the normal that points onward, over density.
      complex(wp), intent(in) :: displacement(3), traction(3)
      complex(wp), intent(out) :: amplitude(6) !< of the three reflected and the three transmitted
      complex(wp) :: system(6, 7), row(7)
      real(wp) :: scale
      integer :: n, i, j

      scale = 1/maxval(abs(back%traction))
      system = 0
      system(1:3, 1:3) = scale*back%traction
      system(1:3, 7) = scale*traction
      n = 3
      if (present(on)) then
         n = 6
         system(1:3, 4:6) = scale*density_ratio*on%traction
         system(4:6, 1:3) = -back%g
         system(4:6, 4:6) = on%g
         system(4:6, 7) = displacement
      end if

      amplitude = 0
      do i = 1, n ! Gauss-Jordan, with partial pivoting
         j = i - 1 + maxloc(abs(system(i:n, i)), dim=1)
         if (abs(system(j, i)) < 1.0e-100_wp) return ! exactly grazing: nothing is scattered
         row = system(j, :)/system(j, i)
         system(j, :) = system(i, :)
         do j = 1, n
            system(j, :) = system(j, :) - system(j, i)*row
         end do
         system(i, :) = row
      end do
      amplitude(:n) = system(:n, 7)
   end subroutine scatter

end module pyanray_scattering
