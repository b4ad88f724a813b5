!> The model as one wave sees it: sublayers whose moduli are constant, or polynomials in depth.
module pyanray_az_sublayers
   use pyanray_kinds, only: wp, pi
   use pyanray_codes, only: wave_p, wave_sv, wave_sh
   use pyanray_az_cubic, only: n_moduli, rows, columns, a33
   use pyanray_az_sheets, only: medium, sheet_point, make_medium, find_sheet, by_name, sharpest, &
                                vti, tilted, mirrored, triclinic
   use pyanray_christoffel, only: strain
   use pyanray_media, only: earth, local_medium, sample_layer
   use pyanray_quadrature, only: quadrature_rule, gauss_legendre
   use pyanray_shear_energy, only: weight_of_mixing
   use pyanray_vectors, only: cross, perpendicular
   implicit none
   private
   public :: build_stack, series_at, matrix_at, sheet_at, sublayer_at, grazing_slowness2

   real(wp), parameter, public :: far_away = 1.0e13_wp !< m
   integer, parameter, public :: n_nodes = 8 !< of a panel of quadrature

   integer, parameter :: max_degree = 13, max_halvings = 5
   integer, parameter :: n_azimuths = 8
   integer, parameter :: padded = 24 !< moduli, to fill whole vector registers

   type, public :: sublayer
      real(wp) :: top, bottom
      integer :: layer
      logical :: uniform
      logical :: blocks_shear !< a fluid, to an S wave
      type(medium) :: faces(2) !< at its top and bottom
      real(wp) :: matrix(6, 6) !< its moduli in x, y and z, near its bottom
      real(wp) :: coupling !< how far it is from transverse isotropy about its axis, over a55
      real(wp) :: mixing_weight !< see shear.f90
      integer :: degree
      real(wp) :: series(padded, 0:max_degree) !< Chebyshev's, from top to bottom
      real(wp) :: vertical2 = 1 !< Q of a vertical ray, roughly
      real(wp) :: per_vertical2 = 1
      real(wp) :: drift(2) = 0 !< roughly, the offset for each metre of depth when the slowness is vertical
      !> The squared slowness of a horizontal ray: its Fourier series in twice the azimuth, for a
      !> first guess, and bounds for every azimuth and depth.
      real(wp) :: grazing(5) = [1, 0, 0, 0, 0], least2 = 0, most2 = 0
   end type sublayer

   type, public :: stack
      integer :: wave
      real(wp) :: bearing !< an azimuth that turns with the model, from which its sheets are sampled
      type(sublayer), allocatable :: sublayers(:)
      real(wp), allocatable :: vertical2(:) !< of each, in a row for the vector lanes
      type(quadrature_rule) :: rule
      real(wp) :: tail(n_nodes, 2) !< takes values at the nodes to their last two Legendre coefficients
   end type stack

contains

   !> The model's surfaces must be flat.
   pure subroutine build_stack(model, wave, s)
      type(earth), intent(in) :: model
      integer, intent(in) :: wave
      type(stack), intent(out) :: s
      type(sublayer), allocatable :: found(:)
      real(wp) :: top, bottom, legendre(n_nodes, 0:n_nodes - 1)
      integer :: layer, n, k

      s%wave = wave
      allocate (found(size(model%layers) + 8))
      n = 0
      bottom = -far_away
      do layer = 1, size(model%layers)
         top = bottom
         bottom = far_away
         if (layer < size(model%layers)) bottom = max(model%surfaces(layer + 1)%plane(1), top)
         if (bottom > top) call add_sublayers(model, wave, layer, top, bottom, 0, found, n)
      end do
      s%sublayers = found(:n)
      s%bearing = bearing_of(s%sublayers)
      do k = 1, n
         s%sublayers(k)%blocks_shear = wave /= wave_p .and. model%layers(s%sublayers(k)%layer)%fluid
         if (.not. s%sublayers(k)%blocks_shear) call measure(s%sublayers(k), wave, s%bearing)
      end do
      s%vertical2 = s%sublayers%vertical2

      s%rule = gauss_legendre(n_nodes)
      legendre(:, 0) = 1
      legendre(:, 1) = 2*s%rule%node - 1
      do k = 2, n_nodes - 1
         legendre(:, k) = ((2*k - 1)*legendre(:, 1)*legendre(:, k - 1) - (k - 1)*legendre(:, k - 2))/k
      end do
      do k = 1, 2
         s%tail(:, k) = (2*(n_nodes - k) + 1)*legendre(:, n_nodes - k)
      end do
   end subroutine build_stack

   !> Half the phase of the moduli's variation with twice the azimuth. Sampling from there gives a
   !> turned model the same samples, so that no result depends on where north is.
   pure real(wp) function bearing_of(sublayers) result(bearing)
      type(sublayer), intent(in) :: sublayers(:)
      real(wp) :: harmonic(2)
      integer :: k

      harmonic = 0
      do k = 1, size(sublayers)
         associate (a => sublayers(k)%matrix/sublayers(k)%matrix(3, 3), axis => sublayers(k)%faces(1)%axis)
            ! The weights keep equal and opposite layers from cancelling.
            harmonic = harmonic + ([a(5, 5) - a(4, 4), 2*a(4, 5)] + [a(1, 1) - a(2, 2), 2*(a(1, 6) + a(2, 6))]/3 &
                                   + [axis(1)**2 - axis(2)**2, 2*axis(1)*axis(2)])/(k + 0.5_wp)
         end associate
      end do
      bearing = 0
      if (any(harmonic /= 0)) bearing = atan2(harmonic(2), harmonic(1))/2
   end function bearing_of

   !> A gradient is halved until its series holds it to rounding.
   pure recursive subroutine add_sublayers(model, wave, layer, top, bottom, halvings, found, n)
      type(earth), intent(in) :: model
      integer, intent(in) :: wave, layer, halvings
      real(wp), intent(in) :: top, bottom
      type(sublayer), allocatable, intent(inout) :: found(:)
      integer, intent(inout) :: n
      integer :: i, j
      real(wp), parameter :: angles(0:max_degree) = [(pi*(i + 0.5_wp)/(max_degree + 1), i=0, max_degree)]
      real(wp), parameter :: transform(0:max_degree, 0:max_degree) = &
                             reshape([((cos(j*angles(i))*min(j + 1, 2)/(max_degree + 1), i=0, max_degree), &
                                       j=0, max_degree)], [max_degree + 1, max_degree + 1])
      type(sublayer) :: new
      real(wp) :: samples(n_moduli, 0:max_degree), matrices(6, 6, 0:max_degree), frame(6, 6)
      integer :: symmetry, last

      new%top = top
      new%bottom = bottom
      new%layer = layer
      new%uniform = model%layers(layer)%uniform
      last = merge(0, max_degree, new%uniform)
      do i = 0, last
         matrices(:, :, i) = matrix_at(model, layer, top + (bottom - top)*(1 + cos(angles(i)))/2)
      end do
      call classify(wave, model%layers(layer)%axis, matrices(:, :, :last), symmetry, frame, new%coupling)
      new%matrix = matrices(:, :, 0)
      new%mixing_weight = maxval([(weight_of_mixing(matrices(:, :, i)), i=0, last, max_degree)])
      do i = 0, last
         if (symmetry == tilted) matrices(:, :, i) = about(frame, matrices(:, :, i))
         samples(:, i) = [(matrices(rows(j), columns(j), i), j=1, n_moduli)]
      end do

      new%degree = 0
      new%series = 0
      new%series(:n_moduli, 0) = samples(:, 0)
      if (.not. new%uniform) then
         new%series(:n_moduli, :) = matmul(samples, transform)
         do i = 1, max_degree
            if (maxval(abs(new%series(:, i))) > 1.0e-12_wp*new%series(a33, 0)) new%degree = i
         end do
         new%uniform = new%degree == 0
         if (new%degree == max_degree .and. halvings < max_halvings) then
            call add_sublayers(model, wave, layer, top, (top + bottom)/2, halvings + 1, found, n)
            call add_sublayers(model, wave, layer, (top + bottom)/2, bottom, halvings + 1, found, n)
            return
         end if
      end if
      call make_medium(series_at(new, top), symmetry, model%layers(layer)%axis, new%faces(1))
      call make_medium(series_at(new, bottom), symmetry, model%layers(layer)%axis, new%faces(2))
      if (n == size(found)) found = [found, found]
      n = n + 1
      found(n) = new
   end subroutine add_sublayers

   pure function matrix_at(model, layer, depth) result(a)
      type(earth), intent(in) :: model
      integer, intent(in) :: layer
      real(wp), intent(in) :: depth
      real(wp) :: a(6, 6)
      type(local_medium) :: m

      call sample_layer(model, layer, [0.0_wp, 0.0_wp, depth], m)
      a = m%a
   end function matrix_at

   !> The symmetry whose formulas serve a wave at every sampled depth.
   pure subroutine classify(wave, axis, matrices, symmetry, frame, coupling)
      integer, intent(in) :: wave
      real(wp), intent(in) :: axis(3), matrices(:, :, :)
      integer, intent(out) :: symmetry
      real(wp), intent(out) :: frame(6, 6) !< its columns are the unit strains about the axis
      real(wp), intent(out) :: coupling
      real(wp) :: e(3, 3), a(6, 6), parts(16)
      logical :: is_axial, is_mirrored
      integer :: i

      e(:, 3) = axis
      e(:, 1) = perpendicular(axis)
      e(:, 2) = cross(axis, e(:, 1))
      do i = 1, 3
         frame(:, i) = strain(e(:, i), e(:, i))
         frame(:, i + 3) = strain(e(:, mod(i, 3) + 1), e(:, mod(i + 1, 3) + 1))
      end do
      coupling = 0
      is_mirrored = .true.
      do i = 1, size(matrices, 3)
         a = about(frame, matrices(:, :, i))
         is_mirrored = is_mirrored .and. maxval(abs(a([1, 2, 3, 6], 4:5))) <= 1.0e-12_wp*a(3, 3)
         ! These are the parts that change as the rock is turned about the axis.
         parts = [a(4, 4) - a(5, 5), 2*a(4, 5), a(1, 3) - a(2, 3), 2*a(3, 6), (a(1, 1) - a(2, 2))/2, a(1, 6) &
                  + a(2, 6), &
                  (a(1, 1) + a(2, 2))/4 - a(1, 2)/2 - a(6, 6), a(1, 6) - a(2, 6), a(3, 4:5), &
                  a(1, 4) + a(2, 4), a(1, 5) + a(2, 5), a(1, 4) - a(2, 4), a(1, 5) - a(2, 5), 2*a(4:5, 6)]
         coupling = max(coupling, norm2(parts)/max((a(4, 4) + a(5, 5))/2, 1.0e-2_wp*a(3, 3)))
      end do
      is_axial = coupling <= 1.0e-11_wp
      if (all(axis(1:2) == 0)) then
         symmetry = merge(vti, merge(mirrored, triclinic, is_mirrored), is_axial)
      else ! the faster of tilted SV and SH may be the one on the way down, and the other on the way up
         symmetry = merge(tilted, triclinic, is_axial .and. any(wave == [wave_p, wave_sv, wave_sh]))
      end if
   end subroutine classify

   pure function about(frame, a)
      real(wp), intent(in) :: frame(6, 6), a(6, 6)
      real(wp) :: about(6, 6)

      about = matmul(transpose(frame), matmul(a, frame))
   end function about

   pure function series_at(s, depth) result(a)
      type(sublayer), intent(in) :: s
      real(wp), intent(in) :: depth
      real(wp) :: a(n_moduli), total(padded), x, term, last, next
      integer :: i, j

      x = (2*depth - s%top - s%bottom)/(s%bottom - s%top)
      total = s%series(:, 0)
      last = 1
      term = x
      do i = 1, s%degree
         !$omp simd
         do j = 1, padded
            total(j) = total(j) + term*s%series(j, i)
         end do
         next = 2*x*term - last
         last = term
         term = next
      end do
      a = total(:n_moduli)
   end function series_at

   pure subroutine sheet_at(s, depth, wave, choice, p, rounding, point)
      type(sublayer), intent(in) :: s
      real(wp), intent(in) :: depth
      integer, intent(in) :: wave, choice !< these and the rest are as for find_sheet
      real(wp), intent(in) :: p(2), rounding
      type(sheet_point), intent(out) :: point
      type(medium) :: inside

      if (s%uniform .or. depth == s%top .or. depth == s%bottom) then
         call find_sheet(s%faces(merge(2, 1, depth == s%bottom)), wave, choice, p, rounding, point)
      else
         call make_medium(series_at(s, depth), s%faces(1)%symmetry, s%faces(1)%axis, inside)
         call find_sheet(inside, wave, choice, p, rounding, point)
      end if
   end subroutine sheet_at

   !> Finds the sublayer's slownesses, down and sideways.
   pure subroutine measure(s, wave, bearing)
      type(sublayer), intent(inout) :: s
      integer, intent(in) :: wave
      real(wp), intent(in) :: bearing
      real(wp) :: azimuths(n_azimuths), slowness2(n_azimuths), fastest(n_azimuths), margin
      type(sheet_point) :: point
      integer :: i, level

      call sheet_at(s, (s%top + s%bottom)/2, wave, by_name, 1.0e-12_wp*[cos(bearing), sin(bearing)], sharpest, point)
      s%vertical2 = point%q2(1)
      s%per_vertical2 = 1/s%vertical2
      ! An S sheet's own slope at the vertical says little of its slope elsewhere.
      s%drift = 0
      if (wave == wave_p .or. (wave == wave_sh .and. s%faces(1)%symmetry == tilted)) s%drift = -point%shift(2:3)

      azimuths = [(bearing + pi*i/n_azimuths, i=1, n_azimuths)]
      fastest = huge(1.0_wp)
      s%most2 = 0
      margin = 1.0e-9_wp
      do level = 0, merge(0, 4, s%uniform)
         do i = 1, merge(1, n_azimuths, s%faces(1)%symmetry == vti)
            slowness2(i:) = grazing_at(s, s%top + (s%bottom - s%top)*level/4, wave, azimuths(i))
         end do
         margin = max(margin, 0.3_wp*(1 - minval(slowness2)/maxval(slowness2)), merge(0.0_wp, 0.01_wp, s%uniform))
         fastest = min(fastest, slowness2)
         s%most2 = max(s%most2, maxval(slowness2))
      end do
      s%least2 = minval(fastest)*(1 - margin)
      s%most2 = s%most2*(1 + margin)
      s%grazing = [sum(fastest), 2*sum(fastest*cos(2*azimuths)), 2*sum(fastest*sin(2*azimuths)), &
                   2*sum(fastest*cos(4*azimuths)), 2*sum(fastest*sin(4*azimuths))]/n_azimuths
   end subroutine measure

   !> The squared horizontal slowness at which Q first falls to zero, by Newton's method in a bracket.
   pure real(wp) function grazing_at(s, depth, wave, azimuth) result(slowness2)
      type(sublayer), intent(in) :: s
      real(wp), intent(in) :: depth, azimuth
      integer, intent(in) :: wave
      type(sheet_point) :: point
      real(wp) :: p(2), bracket(2), step
      integer :: iteration

      bracket = [0.0_wp, huge(1.0_wp)]
      slowness2 = 0.7_wp*s%vertical2
      do iteration = 1, 60
         p = sqrt(slowness2)*[cos(azimuth), sin(azimuth)]
         call sheet_at(s, depth, wave, by_name, p, sharpest, point)
         bracket(merge(1, 2, point%q2(1) > 0)) = slowness2
         step = 2*slowness2*point%q2(1)/max(-dot_product(p, point%q2(2:3)), 1.0e-3_wp*s%vertical2)
         slowness2 = slowness2 + min(step, 0.2_wp*slowness2)
         if (abs(step) < 1.0e-8_wp*slowness2 .or. bracket(2) - bracket(1) < 1.0e-10_wp*slowness2) exit
         if (slowness2 <= bracket(1) .or. slowness2 >= bracket(2)) slowness2 = sum(bracket)/2
      end do
   end function grazing_at

   !> Roughly, toward a unit vector, at the sublayer's fastest depth.
   pure real(wp) function grazing_slowness2(s, toward) result(slowness2)
      type(sublayer), intent(in) :: s
      real(wp), intent(in) :: toward(2)
      real(wp) :: c2, s2

      c2 = toward(1)**2 - toward(2)**2
      s2 = 2*toward(1)*toward(2)
      slowness2 = dot_product(s%grazing, [1.0_wp, c2, s2, c2**2 - s2**2, 2*c2*s2])
   end function grazing_slowness2

   !> The sublayer that a depth is in; on a face, the one below.
   pure integer function sublayer_at(s, depth) result(k)
      type(stack), intent(in) :: s
      real(wp), intent(in) :: depth
      integer :: last, middle

      k = 1
      last = size(s%sublayers)
      do while (last > k)
         middle = (k + last + 1)/2
         if (s%sublayers(middle)%top <= depth) then
            k = middle
         else
            last = middle - 1
         end if
      end do
   end function sublayer_at

end module pyanray_az_sublayers
