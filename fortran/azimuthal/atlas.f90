!> A map of the slownesses at which an S sheet is not convex, and of where their rays go.
!>
!> Between two maxima of a course's time lies a saddle or a kink, which needs such a slowness. So a
!> receiver that none of their rays reach has one arrival, and any other has its further arrivals
!> in or beside those cells. Cells are quartered as receivers come near; that changes no result.
module pyanray_atlas
   use pyanray_kinds, only: wp, pi
   use pyanray_codes, only: wave_s1, pure_enough
   use pyanray_cones, only: cone, fit_cone
   use pyanray_courses, only: course
   use pyanray_sheets, only: sheet_point, by_name, sharpest
   use pyanray_strata, only: stack, sheet_at
   implicit none
   private
   public :: draw_atlas, find_cells, fit_cones, cell_point

   integer, parameter :: n_sectors = 12 !< in half a turn; the other half mirrors it
   integer, parameter :: inner_rings = 14, max_rings = 60
   integer, parameter :: max_quarterings = 3
   integer, parameter :: n_depths = 3 !< at which a gradient is sampled

   integer, parameter, public :: all_rays = 1, clear_rays = 2

   real(wp), parameter :: endless = 1.0e30_wp
   real(wp), parameter :: steepest = 20 !< a ray that slopes by more is taken as horizontal

   !> One stratum's rays in one cell, for a metre of depth, along the cell's azimuth and across it.
   type :: bundle
      real(wp) :: along(2) = [endless, -endless] !< least and greatest
      real(wp) :: across(2) = [endless, -endless] !< likewise; but over `along`, if that is endless
      !> The sheet's least curvature, less a margin: anywhere, and where the wave clearly fits its name.
      real(wp) :: convexity(2) = endless
   end type bundle

   type, public :: cell
      real(wp) :: radii(2), azimuths(2), heading(2)
      integer :: quarterings = 0
      integer :: first_child = 0, n_children = 0 !< 0 until it has been quartered
      integer :: cones(2) = [0, -1] !< its first and last in the atlas; the first is 0 until they are fitted
   end type cell

   type, public :: atlas
      type(cell), allocatable :: cells(:) !< only those where some sheet is not convex
      type(bundle), allocatable :: bundles(:, :) !< (stratum, cell)
      type(cone), allocatable :: cones(:)
      integer :: count = 0, n_cones = 0
      integer :: n_rings = 0, ring_starts(max_rings + 1)
      real(wp), allocatable :: ring_slopes(:, :, :) !< (least or greatest, stratum, ring)
   end type atlas

contains

   pure subroutine draw_atlas(s, map)
      type(stack), intent(in) :: s
      type(atlas), intent(out) :: map
      type(sheet_point), allocatable :: points(:, :, :, :)
      real(wp) :: radii(2), azimuths(0:n_sectors), width
      integer :: i, k

      allocate (map%cells(64), map%bundles(size(s%strata), 64), map%ring_slopes(2, size(s%strata), max_rings))
      allocate (map%cones(16), points(n_depths, size(s%strata), 2, 0:n_sectors))
      azimuths = [(pi*(i + 0.13_wp)/n_sectors, i=0, n_sectors)] ! off the usual planes of symmetry
      width = sqrt(minval(s%strata%most2, mask=.not. s%strata%is_barred))/inner_rings
      radii(2) = 1.0e-6_wp*width
      do i = 0, n_sectors
         call sample(s, radii(2), azimuths(i), points(:, :, 2, i))
      end do
      map%ring_starts(1) = 1
      do while (radii(2)**2 < maxval(s%strata%most2, mask=.not. s%strata%is_barred) .and. map%n_rings < max_rings)
         radii = radii(2) + [0.0_wp, max(width, radii(2)/inner_rings)]
         points(:, :, 1, :) = points(:, :, 2, :)
         do i = 0, n_sectors
            call sample(s, radii(2), azimuths(i), points(:, :, 2, i))
            if (i > 0) call add_cell(s, radii, azimuths(i - 1:i), 0, points(:, :, :, i - 1:i), map)
         end do
         if (map%count < map%ring_starts(map%n_rings + 1)) cycle
         map%n_rings = map%n_rings + 1
         map%ring_starts(map%n_rings + 1) = map%count + 1
         do k = 1, size(s%strata)
            associate (b => map%bundles(k, map%ring_starts(map%n_rings):map%count))
               map%ring_slopes(1, k, map%n_rings) = minval(b%along(1))
               map%ring_slopes(2, k, map%n_rings) = maxval(max(b%along(2), -b%along(1)) &
                                                           + max(b%across(2), -b%across(1)))
            end associate
         end do
      end do
   end subroutine draw_atlas

   pure subroutine sample(s, radius, azimuth, points)
      type(stack), intent(in) :: s
      real(wp), intent(in) :: radius, azimuth
      type(sheet_point), intent(inout) :: points(:, :) !< (depth, stratum)
      real(wp) :: p(2), depths(n_depths)
      integer :: k, i

      p = radius*[cos(azimuth), sin(azimuth)]
      do k = 1, size(s%strata)
         associate (here => s%strata(k))
            depths = [here%top, (here%top + here%bottom)/2, here%bottom]
            do i = 1, merge(0, merge(1, n_depths, here%uniform), here%is_barred)
               call sheet_at(here, depths(i), s%wave, by_name, p, sharpest, points(i, k))
            end do
         end associate
      end do
   end subroutine sample

   pure subroutine add_cell(s, radii, azimuths, quarterings, corners, map)
      type(stack), intent(in) :: s
      real(wp), intent(in) :: radii(2), azimuths(2)
      integer, intent(in) :: quarterings
      type(sheet_point), intent(in) :: corners(:, :, :, :) !< (depth, stratum, radius, azimuth)
      type(atlas), intent(inout) :: map
      type(bundle) :: bundles(size(s%strata))
      type(cell) :: new
      real(wp) :: p(2, 4)
      integer :: k, i

      new = cell(radii, azimuths, [cos(sum(azimuths)/2), sin(sum(azimuths)/2)], quarterings)
      do i = 1, 2
         p(:, 2*i - 1:2*i) = spread([cos(azimuths(i)), sin(azimuths(i))], 2, 2)*spread(radii, 1, 2)
      end do
      do k = 1, size(s%strata)
         if (s%strata(k)%is_barred .or. radii(1)**2 > s%strata(k)%most2) cycle
         associate (n => merge(1, n_depths, s%strata(k)%uniform))
            bundles(k) = bundle_of(s%wave, new, p, reshape(corners(:n, k, :, :), [n, 4]), s%strata(k)%vertical2)
         end associate
      end do
      if (all(bundles%convexity(all_rays) > 0)) return
      if (map%count == size(map%cells)) then
         map%cells = [map%cells, map%cells]
         map%bundles = reshape([map%bundles, map%bundles], [size(bundles), 2*map%count])
      end if
      map%count = map%count + 1
      map%cells(map%count) = new
      map%bundles(:, map%count) = bundles
   end subroutine add_cell

   pure type(bundle) function bundle_of(wave, within, p, corners, vertical2) result(b)
      integer, intent(in) :: wave
      type(cell), intent(in) :: within
      real(wp), intent(in) :: p(2, 4), vertical2
      type(sheet_point), intent(in) :: corners(:, :) !< (depth, corner)
      integer, parameter :: next(4) = [2, 4, 1, 3]
      real(wp) :: slope(2), ratios(2), q, h(3), mean(3), step(2), surprise(2), margin, gradient(2), sideways(2)
      integer :: i, j, k

      if (all(corners%q2(1) < -0.05_wp*vertical2)) return
      ratios = [endless, -endless]
      sideways = [-within%heading(2), within%heading(1)]
      do j = 1, 4
         do i = 1, size(corners, 1)
            associate (q2 => corners(i, j)%q2, other => corners(i, next(j))%q2)
               ! Inside a fold, slopes go beyond those at the corners, as far as each corner's trend.
               do k = 1, 4
                  step = p(:, k) - p(:, j)
                  gradient = q2(2:3) + q2(4:5)*step(1) + q2(5:6)*step(2)
                  q = sqrt(max(q2(1) + dot_product(q2(2:3) + gradient, step)/2, vertical2/steepest**2))
                  slope = -[dot_product(gradient, within%heading), dot_product(gradient, sideways)]/(2*q)
                  b%along = [min(b%along(1), slope(1)), max(b%along(2), slope(1))]
                  b%across = [min(b%across(1), slope(2)), max(b%across(2), slope(2))]
                  slope(2) = slope(2)/max(slope(1), 0.1_wp)
                  ratios = [min(ratios(1), slope(2)), max(ratios(2), slope(2))]
               end do
               if (q2(1) < -0.05_wp*vertical2) cycle
               q = sqrt(max(q2(1), vertical2/steepest**2))
               h = ([q2(2)**2, q2(2)*q2(3), q2(3)**2]/(2*q**2) - q2(4:6))/(2*q)
               k = merge(clear_rays, all_rays, corners(i, j)%mixing < pure_enough)
               b%convexity(:k) = min(b%convexity(:k), (h(1) + h(3))/2 - sqrt((h(1) - h(3))**2/4 + h(2)**2) &
                                     - 0.1_wp/sqrt(vertical2))

               ! A kink between two corners shows as a change of gradient that their Hessians miss.
               ! Those of the faster sheet are convex.
               step = p(:, next(j)) - p(:, j)
               mean = (q2(4:6) + other(4:6))/2
               surprise = other(2:3) - q2(2:3) - mean(1:2)*step(1) - mean(2:3)*step(2)
               if (wave /= wave_s1 .and. sum(surprise**2) > 0.01_wp*sum(step**2)) b%convexity(all_rays) = -endless
            end associate
         end do
      end do
      if (wave /= wave_s1 .and. any(corners%choice /= corners(1, 1)%choice)) b%convexity(all_rays) = -endless

      margin = 0.1_wp*(b%along(2) - b%along(1) + b%across(2) - b%across(1))
      b%along = b%along + [-1, 1]*(0.1_wp*(b%along(2) - b%along(1)) + 0.3_wp*margin)
      b%across = b%across + [-margin, margin]
      if (any(corners%q2(1) < vertical2/steepest**2)) then
         b%along = [max(b%along(1), 0.0_wp), endless]
         b%across = ratios + [-0.2_wp, 0.2_wp]*(ratios(2) - ratios(1))
      end if
   end function bundle_of

   !> The smallest cells whose rays may reach a direct course's receiver. Those of the mirrored
   !> half come back negative.
   pure subroutine find_cells(s, c, sought, map, found, n)
      type(stack), intent(in) :: s
      type(course), intent(in) :: c
      integer, intent(in) :: sought !< all_rays or clear_rays
      type(atlas), intent(inout) :: map
      integer, intent(out) :: found(:), n
      real(wp) :: distance, range(2)
      integer :: ring, i, k, side

      n = 0
      distance = dot_product(c%offset, c%toward)
      do ring = 1, map%n_rings
         range = 0
         do k = 1, c%count
            range = range + thickness(c, k)*map%ring_slopes(:, c%crossings(k)%stratum, ring)
         end do
         if (distance < range(1) .or. distance > range(2)) cycle
         do i = map%ring_starts(ring), map%ring_starts(ring + 1) - 1
            do side = -1, 1, 2
               ! Away from the vertical, a ray does not stray so far from its slowness.
               if (range(1) > 0 .and. side*dot_product(c%toward, map%cells(i)%heading) < 0.6_wp) cycle
               call visit(s, c, sought, i, side, map, found, n)
            end do
         end do
      end do
   end subroutine find_cells

   pure real(wp) function thickness(c, k)
      type(course), intent(in) :: c
      integer, intent(in) :: k

      thickness = max(c%crossings(k)%depths(2) - c%crossings(k)%depths(1), 1.0e-9_wp*c%span)
   end function thickness

   pure recursive subroutine visit(s, c, sought, index, side, map, found, n)
      type(stack), intent(in) :: s
      type(course), intent(in) :: c
      integer, intent(in) :: sought, index, side
      type(atlas), intent(inout) :: map
      integer, intent(inout) :: found(:), n
      integer :: child

      if (n == size(found)) return
      if (.not. may_reach(c, sought, side, map%cells(index)%heading, map%bundles(:, index))) return
      if (map%cells(index)%quarterings == max_quarterings) then
         n = n + 1
         found(n) = side*index
         return
      end if
      if (map%cells(index)%first_child == 0) call quarter(s, index, map)
      do child = map%cells(index)%first_child, map%cells(index)%first_child + map%cells(index)%n_children - 1
         call visit(s, c, sought, child, side, map, found, n)
      end do
   end subroutine visit

   pure logical function may_reach(c, sought, side, heading, bundles)
      type(course), intent(in) :: c
      integer, intent(in) :: sought, side
      real(wp), intent(in) :: heading(2)
      type(bundle), intent(in) :: bundles(:)
      real(wp) :: goal(2), along(2), across(2), ratios(2), convexity, least, h
      integer :: k

      goal = side*[dot_product(c%offset, heading), c%offset(2)*heading(1) - c%offset(1)*heading(2)]
      along = 0
      across = 0
      ratios = [endless, -endless]
      convexity = 0
      least = 0
      may_reach = .false.
      do k = 1, c%count
         associate (b => bundles(c%crossings(k)%stratum))
            if (b%along(1) > b%along(2)) return
            h = thickness(c, k)
            along = along + h*b%along
            if (b%along(2) < endless) then
               across = across + h*b%across
               convexity = convexity + h*b%convexity(sought)
               least = least + h*b%along(1)
            else ! however thin, it may take all of the offset
               ratios = [min(ratios(1), b%across(1)), max(ratios(2), b%across(2))]
               convexity = convexity + merge(h*b%convexity(sought), -endless, b%convexity(sought) > 0)
            end if
         end associate
      end do
      if (convexity > 0 .or. goal(1) < along(1) .or. goal(1) > along(2)) return
      if (ratios(2) >= ratios(1)) across = across + (goal(1) - least)*[min(ratios(1), 0.0_wp), max(ratios(2), 0.0_wp)]
      may_reach = goal(2) >= across(1) .and. goal(2) <= across(2)
   end function may_reach

   pure subroutine quarter(s, index, map)
      type(stack), intent(in) :: s
      integer, intent(in) :: index
      type(atlas), intent(inout) :: map
      type(sheet_point), allocatable :: points(:, :, :, :)
      type(cell) :: parent
      real(wp) :: radii(3), azimuths(3)
      integer :: i, j

      parent = map%cells(index)
      radii = [parent%radii(1), sum(parent%radii)/2, parent%radii(2)]
      azimuths = [parent%azimuths(1), sum(parent%azimuths)/2, parent%azimuths(2)]
      allocate (points(n_depths, size(s%strata), 3, 3))
      do j = 1, 3
         do i = 1, 3
            call sample(s, radii(i), azimuths(j), points(:, :, i, j))
         end do
      end do
      parent%first_child = map%count + 1
      do j = 1, 2
         do i = 1, 2
            call add_cell(s, radii(i:i + 1), azimuths(j:j + 1), parent%quarterings + 1, &
                          points(:, :, i:i + 1, j:j + 1), map)
         end do
      end do
      parent%n_children = map%count + 1 - parent%first_child
      map%cells(index) = parent
   end subroutine quarter

   !> Gives a cell its cones, when it first needs them. A gradient smooths a crease away.
   pure subroutine fit_cones(s, index, map)
      type(stack), intent(in) :: s
      integer, intent(in) :: index
      type(atlas), intent(inout) :: map
      type(cone) :: fit
      real(wp) :: middle(2)
      integer :: k

      if (map%cells(index)%cones(1) > 0) return
      map%cells(index)%cones(1) = map%n_cones + 1
      middle = cell_point(map, index, [0.5_wp, 0.5_wp])
      do k = 1, size(s%strata)
         if (map%bundles(k, index)%convexity(all_rays) > 0 .or. .not. s%strata(k)%uniform) cycle
         if (s%strata(k)%faces(1)%is_vti) cycle
         fit = fit_cone(s, k, middle, norm2(cell_point(map, index, [1.0_wp, 1.0_wp]) - middle))
         if (fit%stratum == 0) cycle
         if (map%n_cones == size(map%cones)) map%cones = [map%cones, map%cones]
         map%n_cones = map%n_cones + 1
         map%cones(map%n_cones) = fit
      end do
      map%cells(index)%cones(2) = map%n_cones
   end subroutine fit_cones

   !> The slowness at fractions of the way through a cell that find_cells gave: outward, and around.
   pure function cell_point(map, signed, fractions) result(p)
      type(atlas), intent(in) :: map
      integer, intent(in) :: signed
      real(wp), intent(in) :: fractions(2)
      real(wp) :: p(2), turn

      associate (within => map%cells(abs(signed)))
         turn = (fractions(2) - 0.5_wp)*(within%azimuths(2) - within%azimuths(1)) ! small, so it is its own sine
         p = sign(within%radii(1) + fractions(1)*(within%radii(2) - within%radii(1)), real(signed, wp)) &
             *((1 - turn**2/2)*within%heading + turn*[-within%heading(2), within%heading(1)])
      end associate
   end function cell_point

end module pyanray_atlas
