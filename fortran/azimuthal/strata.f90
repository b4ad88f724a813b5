!> The model as one wave sees it: strata whose moduli are constant, or polynomials in depth.
module pyanray_strata
   use pyanray_kinds, only: wp, pi
   use pyanray_codes, only: wave_p, wave_sv, wave_sh, wave_s1
   use pyanray_cubic, only: n_moduli, rows, columns, a11, a12, a13, a16, a22, a26, a33, a44, a45, a55, a66
   use pyanray_media, only: earth, local_medium, sample_layer
   use pyanray_quadrature, only: quadrature_rule, gauss_legendre
   use pyanray_sheets, only: medium, sheet_point, make_medium, find_sheet, by_name, sharpest
   implicit none
   private
   public :: build_stack, series_at, sheet_at, stratum_at, grazing_slowness2

   real(wp), parameter, public :: far_away = 1.0e13_wp !< m
   integer, parameter, public :: n_nodes = 8 !< of a panel of quadrature

   integer, parameter :: max_degree = 13, max_halvings = 5
   integer, parameter :: n_azimuths = 8
   integer, parameter :: padded = 16 !< moduli, to fill whole vector registers

   type, public :: stratum
      real(wp) :: top, bottom
      integer :: zone
      logical :: uniform
      logical :: is_barred !< a fluid, to an S wave
      type(medium) :: faces(2) !< at its top and bottom
      integer :: degree
      real(wp) :: series(padded, 0:max_degree) !< Chebyshev's, from top to bottom
      real(wp) :: vertical2 !< Q of a vertical ray, roughly
      real(wp) :: per_vertical2
      !> The squared slowness of a horizontal ray: its Fourier series in twice the azimuth, for a
      !> first guess, and bounds for every azimuth and depth.
      real(wp) :: grazing(5), least2, most2
   end type stratum

   type, public :: stack
      integer :: wave
      type(stratum), allocatable :: strata(:)
      type(quadrature_rule) :: rule
      real(wp) :: tail(n_nodes, 2) !< takes values at the nodes to their last two Legendre coefficients
   end type stack

contains

   !> The model's surfaces must be flat, and its media have a horizontal mirror plane.
   pure subroutine build_stack(model, wave, s)
      type(earth), intent(in) :: model
      integer, intent(in) :: wave
      type(stack), intent(out) :: s
      type(stratum), allocatable :: found(:)
      real(wp) :: top, bottom, legendre(n_nodes, 0:n_nodes - 1)
      integer :: zone, n, k

      s%wave = wave
      allocate (found(size(model%layers) + 8))
      n = 0
      bottom = -far_away
      do zone = 1, size(model%layers)
         top = bottom
         bottom = far_away
         if (zone < size(model%layers)) bottom = max(model%surfaces(zone + 1)%plane(1), top)
         if (bottom > top) call add_strata(model, zone, top, bottom, 0, found, n)
      end do
      s%strata = found(:n)
      do k = 1, n
         s%strata(k)%is_barred = wave /= wave_p .and. model%layers(s%strata(k)%zone)%fluid
         if (.not. s%strata(k)%is_barred) call measure(s%strata(k), wave)
      end do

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

   !> A gradient is halved until its series holds it to rounding.
   pure recursive subroutine add_strata(model, zone, top, bottom, halvings, found, n)
      type(earth), intent(in) :: model
      integer, intent(in) :: zone, halvings
      real(wp), intent(in) :: top, bottom
      type(stratum), allocatable, intent(inout) :: found(:)
      integer, intent(inout) :: n
      integer :: i, j
      real(wp), parameter :: angles(0:max_degree) = [(pi*(i + 0.5_wp)/(max_degree + 1), i=0, max_degree)]
      real(wp), parameter :: transform(0:max_degree, 0:max_degree) = &
                             reshape([((cos(j*angles(i))*min(j + 1, 2)/(max_degree + 1), i=0, max_degree), &
                                       j=0, max_degree)], [max_degree + 1, max_degree + 1])
      type(stratum) :: new
      real(wp) :: samples(n_moduli, 0:max_degree)
      logical :: is_vti

      new%top = top
      new%bottom = bottom
      new%zone = zone
      new%uniform = model%layers(zone)%uniform
      new%degree = 0
      new%series = 0
      new%series(:n_moduli, 0) = moduli_at(model, zone, top)
      if (.not. new%uniform) then
         do i = 0, max_degree
            samples(:, i) = moduli_at(model, zone, top + (bottom - top)*(1 + cos(angles(i)))/2)
         end do
         new%series(:n_moduli, :) = matmul(samples, transform)
         do i = 1, max_degree
            if (maxval(abs(new%series(:, i))) > 1.0e-12_wp*new%series(a33, 0)) new%degree = i
         end do
         new%uniform = new%degree == 0
         if (new%degree == max_degree .and. halvings < max_halvings) then
            call add_strata(model, zone, top, (top + bottom)/2, halvings + 1, found, n)
            call add_strata(model, zone, (top + bottom)/2, bottom, halvings + 1, found, n)
            return
         end if
      end if
      is_vti = all([(has_vertical_axis(new%series(:n_moduli, i), new%series(a33, 0)), i=0, new%degree)])
      call make_medium(series_at(new, top), is_vti, new%faces(1))
      call make_medium(series_at(new, bottom), is_vti, new%faces(2))
      if (n == size(found)) found = [found, found]
      n = n + 1
      found(n) = new
   end subroutine add_strata

   pure function moduli_at(model, zone, depth) result(a)
      type(earth), intent(in) :: model
      integer, intent(in) :: zone
      real(wp), intent(in) :: depth
      real(wp) :: a(n_moduli)
      type(local_medium) :: m
      integer :: i

      call sample_layer(model, zone, [0.0_wp, 0.0_wp, depth], m)
      a = [(m%a(rows(i), columns(i)), i=1, n_moduli)]
   end function moduli_at

   pure logical function has_vertical_axis(a, scale)
      real(wp), intent(in) :: a(n_moduli), scale
      real(wp) :: implied(a66 + 1:n_moduli)

      implied = [a(a11) - 2*a(a66), 0.0_wp, a(a11), a(a13), 0.0_wp, 0.0_wp, a(a55), 0.0_wp]
      has_vertical_axis = maxval(abs(a(a66 + 1:) - implied)) <= 1.0e-12_wp*scale
   end function has_vertical_axis

   pure function series_at(s, depth) result(a)
      type(stratum), intent(in) :: s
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
      type(stratum), intent(in) :: s
      real(wp), intent(in) :: depth
      integer, intent(in) :: wave, choice !< these and the rest are as for find_sheet
      real(wp), intent(in) :: p(2), rounding
      type(sheet_point), intent(out) :: point
      type(medium) :: inside

      if (s%uniform .or. depth == s%top .or. depth == s%bottom) then
         call find_sheet(s%faces(merge(2, 1, depth == s%bottom)), wave, choice, p, rounding, point)
      else
         call make_medium(series_at(s, depth), s%faces(1)%is_vti, inside)
         call find_sheet(inside, wave, choice, p, rounding, point)
      end if
   end subroutine sheet_at

   !> Finds the stratum's slownesses, down and sideways.
   pure subroutine measure(s, wave)
      type(stratum), intent(inout) :: s
      integer, intent(in) :: wave
      integer :: i, level, n
      real(wp), parameter :: azimuths(n_azimuths) = [(pi*i/n_azimuths, i=1, n_azimuths)]
      real(wp) :: slowness2(n_azimuths), fastest(n_azimuths), margin
      type(sheet_point) :: point

      n = merge(1, n_azimuths, s%faces(1)%is_vti)
      fastest = huge(1.0_wp)
      s%most2 = 0
      margin = 1.0e-9_wp
      do level = 0, merge(0, 4, s%uniform)
         do i = 1, n
            slowness2(i:) = horizontal_slowness2(series_at(s, s%top + (s%bottom - s%top)*level/4), wave, azimuths(i))
         end do
         margin = max(margin, 0.3_wp*(1 - minval(slowness2)/maxval(slowness2)), merge(0.0_wp, 0.01_wp, s%uniform))
         fastest = min(fastest, slowness2)
         s%most2 = max(s%most2, maxval(slowness2))
      end do
      s%least2 = minval(fastest)*(1 - margin)
      s%most2 = s%most2*(1 + margin)
      s%grazing = [sum(fastest), 2*sum(fastest*cos(2*azimuths)), 2*sum(fastest*sin(2*azimuths)), &
                   2*sum(fastest*cos(4*azimuths)), 2*sum(fastest*sin(4*azimuths))]/n_azimuths
      call sheet_at(s, (s%top + s%bottom)/2, wave, by_name, [1.0e-12_wp, 0.0_wp], sharpest, point)
      s%vertical2 = point%q2(1)
      s%per_vertical2 = 1/s%vertical2
   end subroutine measure

   !> In the mirror plane one S wave is polarised vertically, and P and the other lie in the plane.
   pure real(wp) function horizontal_slowness2(a, wave, azimuth) result(slowness2)
      real(wp), intent(in) :: a(n_moduli), azimuth
      integer, intent(in) :: wave
      real(wp) :: n(3), xx, xy, yy, half, sv, sh

      n = [cos(azimuth)**2, cos(azimuth)*sin(azimuth), sin(azimuth)**2]
      xx = dot_product(n, [a(a11), 2*a(a16), a(a66)])
      xy = dot_product(n, [a(a16), a(a12) + a(a66), a(a26)])
      yy = dot_product(n, [a(a66), 2*a(a26), a(a22)])
      half = sqrt((xx - yy)**2/4 + xy**2)
      sv = dot_product(n, [a(a55), 2*a(a45), a(a44)])
      sh = (xx + yy)/2 - half
      select case (wave)
      case (wave_p)
         slowness2 = 1/(sh + 2*half)
      case (wave_sv, wave_sh)
         slowness2 = 1/merge(sv, sh, wave == wave_sv)
      case default
         slowness2 = 1/merge(max(sv, sh), min(sv, sh), wave == wave_s1)
      end select
   end function horizontal_slowness2

   !> Roughly, toward a unit vector, at the stratum's fastest depth.
   pure real(wp) function grazing_slowness2(s, toward) result(slowness2)
      type(stratum), intent(in) :: s
      real(wp), intent(in) :: toward(2)
      real(wp) :: c2, s2

      c2 = toward(1)**2 - toward(2)**2
      s2 = 2*toward(1)*toward(2)
      slowness2 = dot_product(s%grazing, [1.0_wp, c2, s2, c2**2 - s2**2, 2*c2*s2])
   end function grazing_slowness2

   !> The stratum that a depth is in; on a face, the one below.
   pure integer function stratum_at(s, depth) result(k)
      type(stack), intent(in) :: s
      real(wp), intent(in) :: depth
      integer :: last, middle

      k = 1
      last = size(s%strata)
      do while (last > k)
         middle = (k + last + 1)/2
         if (s%strata(middle)%top <= depth) then
            k = middle
         else
            last = middle - 1
         end if
      end do
   end function stratum_at

end module pyanray_strata
