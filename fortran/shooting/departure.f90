!> How far a 3-D model departs from flat VTI layers, as one wave sees it. These bounds decide
!> whether the flat model's rays can stand for all of its own.
module pyanray_departure
   use pyanray_kinds, only: wp, pi
   use pyanray_codes, only: wave_p, wave_sv, wave_sh
   use pyanray_christoffel, only: named_wave
   use pyanray_flat_model, only: azimuthal_mean, face_depth
   use pyanray_media, only: earth, earth_layer, local_medium, by_nothing, by_thomsen, by_grid, sample_layer
   use pyanray_splines, only: spline_axis
   use pyanray_surfaces, only: surface
   use pyanray_vectors, only: length, perpendicular, cross
   implicit none
   private
   public :: measure_departure

   type, public :: layer_departure
      !> False if the wave's sheet has singularities or folds that no flat ray can vouch for.
      logical :: is_regular = .true.
      real(wp) :: curvature = 0 !< the greatest of its top, 1/m
      real(wp) :: change = 0 !< of velocity from its top to its bottom, as a share
      real(wp) :: focusing = 0 !< the greatest second derivative of a grid's velocity, over it
      !> The least d(dx/dz)/dp of its plane waves. It is negative if the slowness sheet is concave.
      real(wp) :: convexity = 0
      real(wp) :: concave(2) = 0 !< the range of horizontal slownesses where it is
   end type layer_departure

   type, public :: departure
      logical :: is_small = .false. !< enough for any ray to start from the flat model's
      !> Every layer is uniform and every interface plane, so no ray comes back to a layer.
      logical :: is_straight = .true.
      logical :: is_convex = .false. !< it is straight, and its regular sheets are convex: a pair has one ray
      !> The steepest slope of an interface, plus the greatest share by which a velocity differs from
      !> the flat model's. Rays turn from the flat ones by about this angle.
      real(wp) :: angle = 0
      type(layer_departure), allocatable :: layers(:)
   end type departure

   real(wp), parameter :: most_angle = 0.3_wp !< beyond which estimates of the first order say nothing
   integer, parameter :: n_angles = 45 !< at which a slowness sheet is sampled, from its axis on
   integer, parameter :: packed(21) = [1, 7, 13, 19, 25, 31, 8, 14, 20, 26, 32, 15, 21, 27, 33, 22, 28, 34, 29, 35, 36]

contains

   pure subroutine measure_departure(model, wave, bounds)
      type(earth), intent(in) :: model
      integer, intent(in) :: wave
      type(departure), intent(out) :: bounds
      real(wp) :: slope, steepest, share, greatest
      integer :: k

      allocate (bounds%layers(size(model%layers)))
      if (all(wave /= [wave_p, wave_sv, wave_sh])) return ! S1 and S2 have edges where they meet
      steepest = 0
      greatest = 0
      do k = 1, size(model%layers)
         associate (layer => model%layers(k), own => bounds%layers(k))
            if (k > 1) then
               call measure_surface(model%surfaces(k), slope, own%curvature)
               steepest = max(steepest, slope)
            end if
            if (layer%form == by_nothing .or. (layer%fluid .and. wave /= wave_p)) cycle
            if (.not. layer%uniform) bounds%is_straight = .false.
            if (layer%form == by_grid) then
               call measure_grid(layer, wave, own, share)
            else
               call measure_rock(model, k, wave, own, share)
            end if
            if (own%is_regular) greatest = max(greatest, share)
            if (.not. own%is_regular) own%convexity = 0
         end associate
      end do
      if (any(bounds%layers%curvature > 0)) bounds%is_straight = .false.
      bounds%angle = steepest + greatest
      bounds%is_convex = bounds%is_straight .and. all(bounds%layers%convexity >= 0)
      ! A straight ray never meets the layers beyond its ends, but any other might.
      bounds%is_small = (bounds%is_convex .or. bounds%angle < most_angle) &
                        .and. (bounds%is_straight .or. all(bounds%layers%is_regular))
   end subroutine measure_departure

   pure subroutine measure_surface(s, slope, curvature)
      type(surface), intent(in) :: s
      real(wp), intent(out) :: slope, curvature !< the greatest
      real(wp), allocatable :: by_x(:, :, :, :), by_y(:, :, :, :)

      slope = hypot(s%plane(2), s%plane(3))
      curvature = 0
      if (.not. allocated(s%coefficients)) return
      associate (depths => reshape(s%coefficients, [1, shape(s%coefficients), 1]))
         by_x = differentiate(depths, s%axes(1), 1, 3)
         by_y = differentiate(depths, s%axes(2), 2, 3)
      end associate
      slope = hypot(maxval(abs(by_x)), maxval(abs(by_y)))
      curvature = max(maxval(abs(differentiate(by_x, s%axes(1), 1, 2))), &
                      maxval(abs(differentiate(by_y, s%axes(2), 2, 2)))) &
                  + maxval(abs(differentiate(by_x, s%axes(2), 2, 3)))
   end subroutine measure_surface

   !> The B-spline coefficients of a derivative. A spline lies within the range of its coefficients.
   pure function differentiate(c, axis, along, degree) result(slope)
      real(wp), intent(in) :: c(:, :, :, :) !< (value, x, y, z)
      type(spline_axis), intent(in) :: axis
      integer, intent(in) :: along !< 1 for x
      integer, intent(in) :: degree !< along it: 3, or 2 if c is a derivative along it already
      real(wp), allocatable :: slope(:, :, :, :)
      integer :: step(3), at(3), i, j, k

      step = merge(1, 0, [1, 2, 3] == along)
      allocate (slope(size(c, 1), size(c, 2) - step(1), size(c, 3) - step(2), size(c, 4) - step(3)))
      do k = 1, size(slope, 4)
         do j = 1, size(slope, 3)
            do i = 1, size(slope, 2)
               at = [i, j, k]
               slope(:, i, j, k) = (c(:, i + step(1), j + step(2), k + step(3)) - c(:, i, j, k)) &
                                   *(degree/(axis%knots(at(along) + 4) - axis%knots(at(along) + 4 - degree)))
            end do
         end do
      end do
   end function differentiate

   !> A layer that is uniform, or has a gradient.
   pure subroutine measure_rock(model, k, wave, own, share)
      type(earth), intent(in) :: model
      integer, intent(in) :: k, wave
      type(layer_departure), intent(inout) :: own
      real(wp), intent(out) :: share !< by which its velocities differ from those of VTI rock
      type(local_medium) :: m(2)
      real(wp) :: x(3)
      integer :: face

      share = 0
      associate (layer => model%layers(k))
         do face = 1, merge(1, 2, layer%uniform)
            x = 0
            if (.not. layer%uniform) x(3) = face_depth(model, k + face - 1, x)
            call sample_layer(model, k, x, m(face))
            share = max(share, difference(m(face)%a, azimuthal_mean(m(face)%a), wave))
            if (wave == wave_sv) call measure_sheet(m(face)%a, layer%axis, own)
            if (own%convexity < 0) exit
         end do
         if (wave /= wave_p .and. (layer%fractured .or. (layer%form /= by_thomsen .and. share > 1.0e-12_wp))) then
            own%is_regular = .false. ! the two shear sheets meet in points
         end if
         if (wave == wave_sv .and. layer%folded) own%is_regular = .false.
         if (own%convexity < 0) then
            if (own%concave(1) == 0 .or. .not. layer%uniform) own%is_regular = .false.
            share = share + length([layer%axis(1:2), 0.0_wp]) ! its cusps turn with its axis
         else if (.not. layer%uniform) then
            own%change = difference(m(1)%a, m(2)%a, wave)
         end if
      end associate
   end subroutine measure_rock

   pure subroutine measure_grid(layer, wave, own, share)
      type(earth_layer), intent(in) :: layer
      integer, intent(in) :: wave
      type(layer_departure), intent(inout) :: own
      real(wp), intent(out) :: share !< by which its velocities differ from those of any one column
      real(wp), allocatable :: slope(:, :, :, :)
      real(wp) :: a(6, 6), softest, sigma, extremes(2), media(6, 6, 2)
      integer :: moduli(3), i, j, k

      share = 0
      extremes = [huge(1.0_wp), -huge(1.0_wp)]
      do k = 1, size(layer%grid, 4)
         do j = 1, size(layer%grid, 3)
            do i = 1, size(layer%grid, 2)
               a = unpacked(layer%grid(:21, i, j, k))
               if (a(5, 5) <= 0 .or. a(3, 3) <= a(5, 5)) own%is_regular = .false.
               if (.not. own%is_regular) return
               share = max(share, difference(a, azimuthal_mean(a), wave))
               ! Tsvankin and Thomsen's sigma, which sets the shape of the SV sheet.
               sigma = ((a(1, 1) - a(5, 5)) - (a(1, 3) + a(5, 5))**2/(a(3, 3) - a(5, 5)))/(2*a(5, 5))
               if (sigma < extremes(1)) media(:, :, 1) = a
               if (sigma > extremes(2)) media(:, :, 2) = a
               extremes = [min(extremes(1), sigma), max(extremes(2), sigma)]
            end do
         end do
      end do
      if (wave /= wave_p .and. share > 1.0e-12_wp) own%is_regular = .false.
      do i = 1, merge(2, 0, wave == wave_sv)
         call measure_sheet(media(:, :, i), [0.0_wp, 0.0_wp, 1.0_wp], own)
         if (own%convexity < 0) own%is_regular = .false.
      end do

      moduli = merge([1, 7, 12], [16, 19, 21], wave == wave_p) ! the squared speeds along the axes
      associate (c => layer%grid(moduli, :, :, :))
         softest = minval(c)
         if (softest <= 0) own%is_regular = .false.
         if (.not. own%is_regular) return
         share = share + maxval(maxval(maxval(c, dim=2), dim=2) - minval(minval(c, dim=2), dim=2))/(2*softest)
         do i = 1, 3
            slope = differentiate(c, layer%axes(i), i, 3)
            do j = i, 3
               own%focusing = own%focusing &
                              + maxval(abs(differentiate(slope, layer%axes(j), j, merge(2, 3, i == j))))/(2*softest)
            end do
         end do
      end associate
   end subroutine measure_grid

   pure function unpacked(triangle) result(a)
      real(wp), intent(in) :: triangle(21)
      real(wp) :: a(6, 6), upper(36)
      integer :: i

      upper = 0
      upper(packed) = triangle
      a = reshape(upper, [6, 6])
      do i = 1, 5
         a(i + 1:, i) = a(i, i + 1:)
      end do
   end function unpacked

   !> About the greatest share by which the wave's velocity differs between two media.
   pure real(wp) function difference(a, b, wave)
      real(wp), intent(in) :: a(6, 6), b(6, 6)
      integer, intent(in) :: wave

      difference = maxval(abs(a - b))/(2*merge(b(3, 3), b(5, 5), wave == wave_p))
   end function difference

   !> Samples the SV sheet of transversely isotropic rock. Those of P and SH are always convex.
   pure subroutine measure_sheet(a, axis, own)
      real(wp), intent(in) :: a(6, 6), axis(3)
      type(layer_departure), intent(inout) :: own
      real(wp) :: across(3), eigenvalue, g(3), velocity(3), p(0:n_angles - 1), slope(0:n_angles - 1)
      real(wp) :: rate(n_angles - 1), angle
      integer :: i

      across = perpendicular(axis)
      do i = 0, n_angles - 1
         angle = i*pi/(2*n_angles)
         call named_wave(a, sin(angle)*across + cos(angle)*axis, wave_sv, axis, cross(axis, across), eigenvalue, g, &
                         velocity)
         p(i) = sin(angle)/sqrt(eigenvalue)
         slope(i) = dot_product(velocity, across)/max(dot_product(velocity, axis), 1.0e-6_wp*length(velocity))
      end do
      rate = (slope(1:) - slope(:n_angles - 2))/max(p(1:) - p(:n_angles - 2), 1.0e-6_wp*p(1))
      if (any(p(1:) <= p(:n_angles - 2))) rate(1) = -huge(1.0_wp) ! it folds over: no slowness is safe
      own%convexity = minval(rate)
      if (own%convexity < 0) own%concave = [minval(p(:n_angles - 2), mask=rate < 0), maxval(p(1:), mask=rate < 0)]
   end subroutine measure_sheet

end module pyanray_departure
