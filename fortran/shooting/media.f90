!> The 3-D model: layers between surfaces, and the moduli at a point with their derivatives.
module pyanray_media
   use pyanray_kinds, only: wp
   use pyanray_codes, only: n_thomsen, i_vp0, i_vs0, i_epsilon, i_delta, i_gamma
   use pyanray_slip, only: add_slip
   use pyanray_splines, only: spline_axis, spline_basis
   use pyanray_surfaces, only: surface, depth_below
   implicit none
   private
   public :: set_fractures, sample_layer, layers_at, fraction_down, thomsen_gradient

   ! How a layer's medium is given.
   integer, parameter, public :: by_nothing = 0 !< outside the model
   integer, parameter, public :: by_thomsen = 1, by_stiffness = 2, by_grid = 3

   !> Layer k lies between surfaces k and k + 1. The first and the last are unbounded.
   type, public :: earth_layer
      integer :: form
      logical :: uniform
      logical :: fluid
      logical :: folded !< a transmitted SV wave may have two slownesses
      real(wp) :: axis(3) !< of symmetry, which names SV and SH
      real(wp) :: density(2), thomsen(n_thomsen, 2) !< at its top and bottom
      !> By Thomsen: what multiplies a11, a13, a33, a55 and a66. By stiffness: top and bottom.
      real(wp) :: matrices(6, 6, 5)
      logical :: fractured = .false.
      real(wp) :: compliance(6, 6, 2) = 0 !< of its fractures, at its top and bottom
      real(wp) :: softened(6, 6) = 0 !< the moduli of a uniform layer that has fractures
      type(spline_axis) :: axes(3)
      real(wp), allocatable :: grid(:, :, :, :) !< coefficients of 21 moduli and the density
      real(wp) :: spacing = huge(1.0_wp) !< of the grid's closest nodes
   end type earth_layer

   type, public :: earth
      type(earth_layer), allocatable :: layers(:)
      type(surface), allocatable :: surfaces(:) !< from 2
      logical :: axisymmetric !< flat and VTI, so that all azimuths are alike
      real(wp) :: depths(2) !< outside these nothing bends a ray
   end type earth

   !> Moduli that depend on position through n coordinates: none, the fraction of the way down
   !> the layer, or x, y and z themselves.
   type, public :: local_medium
      real(wp) :: a(6, 6), density
      integer :: n
      real(wp) :: first(6, 6, 3), second(6, 6, 6) !< by the coordinates; second in Voigt's order
      logical :: curves !< whether `second` is set
      real(wp) :: fraction, gradient(3), hessian(3, 3) !< the one coordinate, by position
   end type local_medium

contains

   !> The layers that hold a point: two if it is on a surface, or within `near` of one.
   pure function layers_at(model, x, near) result(range)
      type(earth), intent(in) :: model
      real(wp), intent(in) :: x(3), near
      integer :: range(2)
      real(wp) :: distance, gradient(3)
      integer :: k

      range = 1
      do k = 2, size(model%layers)
         call depth_below(model%surfaces(k), x, distance, gradient)
         if (distance > near) range(1) = k
         if (distance >= -near) range(2) = k
      end do
   end function layers_at

   pure subroutine fraction_down(model, k, x, m)
      type(earth), intent(in) :: model
      integer, intent(in) :: k
      real(wp), intent(in) :: x(3)
      type(local_medium), intent(inout) :: m
      real(wp) :: below(2), gradient(3, 2), hessian(3, 3, 2), per_metre, thinning(3)
      integer :: i

      m%fraction = 0
      if (k == 1 .or. k == size(model%layers)) return
      call depth_below(model%surfaces(k), x, below(1), gradient(:, 1), hessian(:, :, 1))
      call depth_below(model%surfaces(k + 1), x, below(2), gradient(:, 2), hessian(:, :, 2))
      per_metre = 1/max(below(1) - below(2), 1.0e-9_wp)
      thinning = gradient(:, 2) - gradient(:, 1)
      m%fraction = below(1)*per_metre
      m%gradient = (gradient(:, 1) + m%fraction*thinning)*per_metre
      do i = 1, 3
         m%hessian(:, i) = (hessian(:, i, 1) + m%fraction*(hessian(:, i, 2) - hessian(:, i, 1)) &
                            + m%gradient*thinning(i) + thinning*m%gradient(i))*per_metre
      end do
   end subroutine fraction_down

   !> Gives fractures to a layer that is otherwise complete, and is no grid.
   pure subroutine set_fractures(compliance, k, model)
      real(wp), intent(in) :: compliance(6, 6, 2) !< 1/Pa, at its top and bottom
      integer, intent(in) :: k
      type(earth), intent(inout) :: model
      type(local_medium) :: m

      associate (z => model%layers(k))
         z%compliance = compliance
         z%fractured = any(compliance /= 0)
         if (.not. (z%fractured .and. z%uniform)) return
         call sample_intact(model, k, [0.0_wp, 0.0_wp, 0.0_wp], m)
         call fracture(z, m)
         z%softened = m%a
      end associate
   end subroutine set_fractures

   pure subroutine sample_layer(model, k, x, m)
      type(earth), intent(in) :: model
      integer, intent(in) :: k
      real(wp), intent(in) :: x(3)
      type(local_medium), intent(out) :: m

      associate (z => model%layers(k))
         call sample_intact(model, k, x, m)
         if (z%fractured .and. z%uniform) m%a = z%softened
         if (z%fractured .and. .not. z%uniform) call fracture(z, m)
      end associate
   end subroutine sample_layer

   !> Density and compliance are each linear in the fraction.
   pure subroutine fracture(z, m)
      type(earth_layer), intent(in) :: z
      type(local_medium), intent(inout) :: m
      real(wp) :: a(6, 6, 0:2), slip(6, 6, 0:2), slope(6, 6), here(6, 6)

      slope = z%compliance(:, :, 2) - z%compliance(:, :, 1)
      here = z%compliance(:, :, 1) + m%fraction*slope
      slip(:, :, 0) = m%density*here
      slip(:, :, 1) = m%density*slope + (z%density(2) - z%density(1))*here
      slip(:, :, 2) = 2*(z%density(2) - z%density(1))*slope
      a = 0
      a(:, :, 0) = m%a
      if (m%n > 0) a(:, :, 1) = m%first(:, :, 1)
      if (m%n > 0 .and. m%curves) a(:, :, 2) = m%second(:, :, 1)
      call add_slip(slip, a, 2*m%n)
      m%a = a(:, :, 0)
      m%first(:, :, 1) = a(:, :, 1)
      m%second(:, :, 1) = a(:, :, 2)
      m%curves = .true.
   end subroutine fracture

   !> A gradient goes on smoothly a little beyond its layer, where trial steps may stray.
   pure subroutine sample_intact(model, k, x, m)
      type(earth), intent(in) :: model
      integer, intent(in) :: k
      real(wp), intent(in) :: x(3)
      type(local_medium), intent(out) :: m
      real(wp) :: moduli(5, 0:2), change

      associate (z => model%layers(k))
         if (z%form == by_grid) then
            call sample_grid(z, x, m)
            return
         end if
         m%n = merge(0, 1, z%uniform)
         m%fraction = 0
         if (.not. z%uniform) call fraction_down(model, k, x, m)
         m%fraction = min(max(m%fraction, -1.0_wp), 2.0_wp)
         change = z%density(2) - z%density(1)
         m%density = max(z%density(1) + m%fraction*change, 1.0e-3_wp*z%density(1))
         m%curves = z%form == by_thomsen .or. change /= 0
         if (z%form == by_thomsen) then
            call thomsen_moduli(z, m%fraction, moduli)
            call combine(z%matrices, moduli(:, 0), m%a)
            if (z%uniform) return
            call combine(z%matrices, moduli(:, 1), m%first(:, :, 1))
            call combine(z%matrices, moduli(:, 2), m%second(:, :, 1))
         else
            m%first(:, :, 1) = (z%matrices(:, :, 2) - z%matrices(:, :, 1))*(1/m%density)
            m%a = z%matrices(:, :, 1)*(1/m%density) + m%fraction*m%first(:, :, 1)
            if (.not. m%curves) return
            m%first(:, :, 1) = m%first(:, :, 1) - m%a*(change/m%density)
            m%second(:, :, 1) = m%first(:, :, 1)*(-2*change/m%density)
         end if
      end associate
   end subroutine sample_intact

   pure subroutine combine(matrices, weights, total)
      real(wp), intent(in) :: matrices(36, 5), weights(5)
      real(wp), intent(out) :: total(36)

      total = matrices(:, 1)*weights(1) + matrices(:, 2)*weights(2) + matrices(:, 3)*weights(3) &
              + matrices(:, 4)*weights(4) + matrices(:, 5)*weights(5)
   end subroutine combine

   !> a11, a13, a33, a55 and a66, with two derivatives by the fraction.
   pure subroutine thomsen_moduli(z, fraction, moduli)
      type(earth_layer), intent(in) :: z
      real(wp), intent(in) :: fraction
      real(wp), intent(out) :: moduli(5, 0:2)
      real(wp) :: value(n_thomsen), slope(n_thomsen), a33(0:2), a55(0:2), square(0:2), root(0:2)

      slope = z%thomsen(:, 2) - z%thomsen(:, 1)
      value = z%thomsen(:, 1) + fraction*slope
      a33 = [value(i_vp0)**2, 2*value(i_vp0)*slope(i_vp0), 2*slope(i_vp0)**2]
      a55 = [value(i_vs0)**2, 2*value(i_vs0)*slope(i_vs0), 2*slope(i_vs0)**2]
      square = times(a33 - a55, times(a33, stretch(i_delta)) - a55)
      root(0) = sqrt(max(square(0), 1.0e-12_wp*a33(0)**2 + 1.0e-30_wp))
      root(1) = square(1)/(2*root(0))
      root(2) = (square(2)/2 - root(1)**2)/root(0)
      moduli(1, :) = times(a33, stretch(i_epsilon))
      moduli(2, :) = root - a55
      moduli(3, :) = a33
      moduli(4, :) = a55
      moduli(5, :) = times(a55, stretch(i_gamma))

   contains

      pure function stretch(i)
         integer, intent(in) :: i
         real(wp) :: stretch(0:2)

         stretch = [1 + 2*value(i), 2*slope(i), 0.0_wp]
      end function stretch

      pure function times(u, v)
         real(wp), intent(in) :: u(0:2), v(0:2)
         real(wp) :: times(0:2)

         times = [u(0)*v(0), u(1)*v(0) + u(0)*v(1), u(2)*v(0) + 2*u(1)*v(1) + u(0)*v(2)]
      end function times

   end subroutine thomsen_moduli

   !> The derivative of the eigenvalue e . a . e by each Thomsen parameter.
   pure function thomsen_gradient(z, fraction, e) result(gradient)
      type(earth_layer), intent(in) :: z
      real(wp), intent(in) :: fraction, e(6)
      real(wp) :: gradient(n_thomsen)
      real(wp) :: v(n_thomsen), by(5), a33, a55, stretch, by_square
      integer :: k

      do k = 1, 5
         by(k) = dot_product(e, matmul(z%matrices(:, :, k), e))
      end do
      v = z%thomsen(:, 1) + fraction*(z%thomsen(:, 2) - z%thomsen(:, 1))
      a33 = v(i_vp0)**2
      a55 = v(i_vs0)**2
      stretch = 1 + 2*v(i_delta)
      by_square = by(2)/(2*sqrt(max((a33 - a55)*(a33*stretch - a55), 1.0e-12_wp*a33**2 + 1.0e-30_wp)))
      gradient(i_vp0) = 2*v(i_vp0)*(by(3) + by(1)*(1 + 2*v(i_epsilon)) &
                                    + by_square*((2*a33 - a55)*stretch - a55))
      gradient(i_vs0) = 2*v(i_vs0)*(by(4) + by(5)*(1 + 2*v(i_gamma)) - by(2) &
                                    - by_square*(a33*(1 + stretch) - 2*a55))
      gradient(i_epsilon) = 2*a33*by(1)
      gradient(i_delta) = 2*a33*(a33 - a55)*by_square
      gradient(i_gamma) = 2*a55*by(5)
   end function thomsen_gradient

   pure subroutine sample_grid(z, x, m)
      type(earth_layer), intent(in) :: z
      real(wp), intent(in) :: x(3)
      type(local_medium), intent(inout) :: m
      ! Orders of derivative along each axis: none, the three first, the six second.
      integer, parameter :: orders(3, 10) = reshape([0, 0, 0, 1, 0, 0, 0, 1, 0, 0, 0, 1, 2, 0, 0, &
                                                     0, 2, 0, 0, 0, 2, 0, 1, 1, 1, 0, 1, 1, 1, 0], [3, 10])
      real(wp) :: basis(4, 0:2, 3), line(22, 0:2), total(22, 10)
      integer :: first(3), i, j, k

      do i = 1, 3
         call spline_basis(z%axes(i), x(i), .false., first(i), basis(:, :, i))
      end do
      total = 0
      do k = 1, 4
         do j = 1, 4
            line = matmul(z%grid(:22, first(1):first(1) + 3, first(2) + j - 1, first(3) + k - 1), &
                          basis(:, :, 1))
            do i = 1, 10
               total(:, i) = total(:, i) &
                             + line(:, orders(1, i))*(basis(j, orders(2, i), 2)*basis(k, orders(3, i), 3))
            end do
         end do
      end do

      m%n = 3
      m%curves = .true.
      m%fraction = 0
      m%density = total(22, 1)
      k = 0
      do i = 1, 6
         do j = i, 6
            k = k + 1
            m%a(i, j) = total(k, 1)
            m%a(j, i) = total(k, 1)
            m%first(i, j, :) = total(k, 2:4)
            m%first(j, i, :) = total(k, 2:4)
            m%second(i, j, :) = total(k, 5:10)
            m%second(j, i, :) = total(k, 5:10)
         end do
      end do
   end subroutine sample_grid

end module pyanray_media
