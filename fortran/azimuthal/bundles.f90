!> The rays that cross one sublayer with their slownesses in one small cell: bounds on their offsets,
!> and on the curvature of their sheet.
!>
!> The bounds come from the sheet at the cell's four corners. Each corner's trend, compared with its
!> neighbours' values, shows how far the inside may stray. What the corners can miss altogether is a
!> crease, the narrow bend where the two S sheets nearly touch, so that is sought from their gap.
module pyanray_az_bundles
   use pyanray_kinds, only: wp
   use pyanray_codes, only: wave_sv, wave_sh, wave_s1, wave_s2, pure_enough
   use pyanray_az_jets, only: outer
   use pyanray_az_sheets, only: sheet_point, has_axis
   use pyanray_az_sextic, only: refraction_cone
   use pyanray_az_sublayers, only: sublayer
   implicit none
   private
   public :: bundle_of, least_curvature, extent

   real(wp), parameter, public :: endless = 1.0e30_wp
   !> In a crease SV or SH swings this share of the way to the other's offset before it changes sheet.
   real(wp), parameter, public :: whole_swing = 0.6_wp

   !> A cell's corners in the horizontal slowness, and its axes: outward, and around.
   type, public :: cell_shape
      real(wp) :: corners(2, 4), heading(2)
      real(wp) :: size !< its diagonal
   end type cell_shape

   !> All is for a metre of depth, and offsets are in the cell's axes.
   type, public :: bundle
      real(wp) :: offset(4, 2) = 0 !< at each corner
      real(wp) :: curvature(4, 3) = 0 !< minus the Hessian of q there
      real(wp) :: sweep(2) = 0, margin = 0 !< offsets may stray by the vector either way, and by the distance any way
      real(wp) :: softening = 0 !< how much less the curvature may be inside
      real(wp) :: leap(2) = 0 !< of the offset, from one side of a kink or a crease to the other
      real(wp) :: jump = 0 !< that of SV or SH where it changes sheet, over the cell's width
      real(wp) :: crease = 0 !< if there may be one: the distance between the two sheets' offsets
      real(wp) :: swing(2) = 0 !< in a crease of SV or SH: to the other's offset
      real(wp) :: clear_swing = 0 !< the share of that which a ray can go and still be clear
      !> If rays graze, they add any distance in a direction between these: across over outward.
      real(wp) :: bearings(2) = [endless, -endless]
      logical :: is_open = .false. !< whether the wave propagates anywhere
      logical :: has_kink = .false. !< where offsets jump, or seem to on the scale of the cell
   end type bundle

   real(wp), parameter :: widest_bearing = 0.15_wp !< that a grazing ray is taken to turn within a cell
   integer, parameter :: next(4) = [2, 4, 1, 3] !< round the cell

contains

   pure type(bundle) function bundle_of(wave, here, cell, corners) result(b)
      integer, intent(in) :: wave
      type(sublayer), intent(in) :: here
      type(cell_shape), intent(in) :: cell
      type(sheet_point), intent(in) :: corners(:, :) !< (depth, corner)
      integer :: i

      if (here%uniform) then
         b = at_one_depth(wave, here, cell, corners(1, :))
      else
         b = through_gradient([(at_one_depth(wave, here, cell, corners(i, :)), i=1, size(corners, 1))], corners)
         b%has_kink = b%has_kink .or. (wave /= wave_s1 .and. any(corners%choice /= corners(1, 1)%choice))
      end if
   end function bundle_of

   pure type(bundle) function at_one_depth(wave, here, cell, corners) result(b)
      integer, intent(in) :: wave
      type(sublayer), intent(in) :: here
      type(cell_shape), intent(in) :: cell
      type(sheet_point), intent(in) :: corners(4)
      real(wp) :: offsets(2, 4), regular(3, 4), trends(3, 4), strays(2, 8), q(4), step(2), bulge, most
      logical :: is_grazing, in_crease
      integer :: i, j

      bulge = 0
      do i = 1, 4
         step = cell%corners(:, next(i)) - cell%corners(:, i)
         if (corners(i)%choice /= corners(next(i))%choice) cycle
         bulge = max(bulge, 0.4_wp*abs(corners(next(i))%q2(1) - corners(i)%q2(1) &
                                       - dot_product(corners(i)%q2(2:3), step)))
      end do
      most = maxval(corners%q2(1)) + min(bulge, cell%size**2/2)
      if (most <= 0) return
      b%is_open = .true.

      ! Where rays graze, the steepest are taken. The others go farther, and add a curvature of the same sign.
      is_grazing = minval(corners%q2(1)) - bulge < 0.25_wp*most
      q = sqrt(merge(most, corners%q2(1), is_grazing))
      do i = 1, 4
         associate (at => corners(i))
            offsets(:, i) = -at%shift(2:3) - at%q2(2:3)/(2*q(i))
            regular(:, i) = -at%shift(4:6) - at%q2(4:6)/(2*q(i))
            b%curvature(i, :) = regular(:, i) + outer(at%q2(2:3), at%q2(2:3))/(8*q(i)**3)
            b%offset(i, :) = in_axes(offsets(:, i))
         end associate
      end do

      in_crease = .false.
      do i = 1, merge(0, 4, has_axis(here%faces(1)))
         do j = 1, 4 ! whether this corner's trend nearly closes the gap within the cell
            associate (gap => corners(i)%to_other)
               step = cell%corners(:, j) - cell%corners(:, i)
               in_crease = in_crease .or. gap(1)*(gap(1) + 1.5_wp*dot_product(gap(2:3), step)) < 0
            end associate
         end do
      end do
      trends = merge(regular, transpose(b%curvature), is_grazing)
      b%softening = 3*cell%size**2*here%per_vertical2/sqrt(here%vertical2)
      do i = 1, 4
         j = next(i)
         step = cell%corners(:, j) - cell%corners(:, i)
         strays(:, i) = stray(offsets(:, j) - offsets(:, i), times(trends(:, i), step))
         strays(:, i + 4) = stray(offsets(:, j) - offsets(:, i), times(trends(:, j), step))
         ! The faster sheet's kinks and creases are all convex.
         if (wave == wave_s1 .and. (in_crease .or. corners(i)%choice /= corners(j)%choice)) cycle
         if (corners(i)%choice /= corners(j)%choice) then
            b%has_kink = .true.
            step = in_axes(offsets(:, j) - offsets(:, i) - times(trends(:, i) + trends(:, j), step)/2)
            if (sum(step**2) > sum(b%leap**2)) b%leap = step
         else
            b%softening = max(b%softening, 3*surprise(i, j)/max(norm2(step), 0.01_wp*cell%size))
         end if
      end do
      if (wave /= wave_s2) b%jump = 2*norm2(b%leap)/norm2(cell%corners(:, 2) - cell%corners(:, 1))
      b%sweep = strays(:, maxloc(sum(strays**2, dim=1), dim=1))
      b%margin = maxval(abs(strays(1, :)*b%sweep(2) - strays(2, :)*b%sweep(1)))/max(norm2(b%sweep), tiny(most))

      if (in_crease .and. wave /= wave_s1) call add_crease(minloc(abs(corners%to_other(1)), dim=1), b)
      if (.not. is_grazing) return

      do i = 1, 4
         step = in_axes(-corners(i)%q2(2:3)/(2*q(i)))
         step(1) = max(step(1), 0.1_wp*norm2(step), tiny(most))
         bulge = abs(b%sweep(2)) + b%margin + whole_swing*norm2(b%swing) + abs(b%sweep(1)*step(2))/step(1)
         bulge = min(bulge, widest_bearing*step(1))
         b%bearings = [min(b%bearings(1), (step(2) - bulge)/step(1)), max(b%bearings(2), (step(2) + bulge)/step(1))]
      end do
      if (least_curvature(b) < 0) b%has_kink = .true.
      b%jump = 0 ! however thin the sublayer, it may be wide

   contains

      pure function in_axes(v)
         real(wp), intent(in) :: v(2)
         real(wp) :: in_axes(2)

         in_axes = [dot_product(v, cell%heading), v(2)*cell%heading(1) - v(1)*cell%heading(2)]
      end function in_axes

      !> Inside a crease the offsets go round part of an ellipse, whose long axis joins those of the two sheets.
      pure subroutine add_crease(corner, b)
         integer, intent(in) :: corner
         type(bundle), intent(inout) :: b
         real(wp) :: mean(3), axes(3, 2), ellipse(2, 2), long(2), short, angle
         integer :: k

         associate (at => corners(corner))
            call refraction_cone(here%matrix, [cell%corners(:, corner), at%shift(1) + q(corner)], mean, axes)
            do k = 1, 2
               ellipse(:, k) = in_axes(axes(1:2, k) - offsets(:, corner)*axes(3, k)) &
                               /max(mean(3), q(corner)*here%per_vertical2)
            end do
            angle = atan2(2*dot_product(ellipse(:, 1), ellipse(:, 2)), sum(ellipse(:, 1)**2 - ellipse(:, 2)**2) &
                          + tiny(angle))/2
            long = matmul(ellipse, [cos(angle), sin(angle)])
            short = norm2(matmul(ellipse, [-sin(angle), cos(angle)]))
            if (any(wave == [wave_sv, wave_sh])) then
               b%swing = sign(2.0_wp, -dot_product(long, in_axes(at%to_other(2:3))))*long
               ! A weak coupling bends a ray sharply, so it spreads widely before it has swung far.
               b%clear_swing = min(15*here%coupling**(2/3.0_wp), 1.5_wp*pure_enough)
            else
               b%leap = 2*long
            end if
         end associate
         b%crease = 2*norm2(long)
         b%margin = b%margin + 1.3_wp*short
         b%has_kink = .true.
      end subroutine add_crease

      !> How far beyond its ends' offsets an edge may go. If it follows one end's trend and then
      !> jumps back, that is the smaller of the trend and the jump.
      pure function stray(change, trend)
         real(wp), intent(in) :: change(2), trend(2)
         real(wp) :: stray(2)

         stray = in_axes(change - trend)
         stray = stray*sqrt(min(sum(trend**2)/max(sum(stray**2), 1.0e-100_wp) + 0.02_wp, 1.0_wp))
      end function stray

      !> The change of offset along an edge that the curvature at its ends does not explain. Toward
      !> grazing that of the square root is left out, since it is large and harmless.
      pure real(wp) function surprise(from, to)
         integer, intent(in) :: from, to
         real(wp) :: edge(2)

         edge = cell%corners(:, to) - cell%corners(:, from)
         associate (one => corners(from), other => corners(to))
            if (minval(corners%q2(1)) > 0.8_wp*most) then
               surprise = norm2(offsets(:, to) - offsets(:, from) - times(trends(:, from) + trends(:, to), edge)/2)
            else
               surprise = norm2((other%q2(2:3) - one%q2(2:3) - times(one%q2(4:6) + other%q2(4:6), edge)/2) &
                                /(q(from) + q(to)) &
                                + other%shift(2:3) - one%shift(2:3) - times(one%shift(4:6) + other%shift(4:6), edge)/2)
            end if
         end associate
      end function surprise

   end function at_one_depth

   !> A ray may cross any part of a gradient, so the bounds are those of all its sampled depths.
   !> The curvature is the least where the wave is clear, and the softening reaches the least of all.
   pure type(bundle) function through_gradient(parts, corners) result(b)
      type(bundle), intent(in) :: parts(:)
      type(sheet_point), intent(in) :: corners(:, :)
      real(wp) :: box(2, 2), least, clear, each(4)
      integer :: i, axis

      if (.not. any(parts%is_open)) return
      b%is_open = .true.
      box = spread([endless, -endless], 2, 2)
      least = endless
      clear = endless
      do i = 1, size(parts)
         if (.not. parts(i)%is_open) cycle
         do axis = 1, 2
            box(:, axis) = widest(box(:, axis), extent(parts(i), axis, parts(i)%clear_swing))
         end do
         b%bearings = widest(b%bearings, parts(i)%bearings)
         b%has_kink = b%has_kink .or. parts(i)%has_kink
         each = least_eigenvalue(parts(i)%curvature(:, 1), parts(i)%curvature(:, 2), parts(i)%curvature(:, 3))
         least = min(least, minval(each))
         clear = min(clear, minval(each, mask=corners(i, :)%mixing < pure_enough))
      end do
      b%offset = spread(sum(box, dim=1)/2, 1, 4)
      b%margin = (box(2, 2) - box(1, 2))/2
      b%sweep(1) = max((box(2, 1) - box(1, 1))/2 - b%margin, 0.0_wp)
      ! Between an open depth and a closed one, rays graze.
      if (.not. all(parts%is_open)) b%bearings = widest(b%bearings, box(:, 2)/max(box(1, 1), 0.1_wp))
      clear = min(clear, 1.0e3_wp*abs(least))
      b%curvature(:, [1, 3]) = clear - 0.1_wp*abs(clear)
      b%softening = clear - least
   end function through_gradient

   pure function widest(one, other)
      real(wp), intent(in) :: one(2), other(2)
      real(wp) :: widest(2)

      widest = [min(one(1), other(1)), max(one(2), other(2))]
   end function widest

   !> The least and the greatest offset along one of the cell's axes, apart from grazing.
   pure function extent(b, axis, swing_share)
      type(bundle), intent(in) :: b
      integer, intent(in) :: axis
      real(wp), intent(in) :: swing_share
      real(wp) :: extent(2)

      extent = [minval(b%offset(:, axis)), maxval(b%offset(:, axis))] + [-1, 1]*(abs(b%sweep(axis)) + b%margin) &
               + swing_share*[min(b%swing(axis), 0.0_wp), max(b%swing(axis), 0.0_wp)]
   end function extent

   !> Anywhere in the cell. It is positive if the sheet is convex there.
   pure real(wp) function least_curvature(b)
      type(bundle), intent(in) :: b

      least_curvature = minval(least_eigenvalue(b%curvature(:, 1), b%curvature(:, 2), b%curvature(:, 3))) - b%softening
   end function least_curvature

   elemental real(wp) function least_eigenvalue(xx, xy, yy)
      real(wp), intent(in) :: xx, xy, yy

      least_eigenvalue = (xx + yy)/2 - sqrt((xx - yy)**2/4 + xy**2)
   end function least_eigenvalue

   pure function times(hessian, v)
      real(wp), intent(in) :: hessian(3), v(2)
      real(wp) :: times(2)

      times = hessian(1:2)*v(1) + hessian(2:3)*v(2)
   end function times

end module pyanray_az_bundles
