!> The triplication map: the slownesses at which an S sheet is not convex, and where their rays go.
!>
!> Between two maxima of a branch's time lies a saddle or a kink, which needs such a slowness. So a
!> receiver that none of their rays reach has one arrival, and any other has its further arrivals in
!> or beside those cells. A cell is quartered until it is ruled out, or its sheets are smooth enough
!> across it for Newton's method. Quarters are kept for later pairs, which changes no result.
module pyanray_az_triplications
   use pyanray_kinds, only: wp, pi
   use pyanray_codes, only: pure_enough
   use pyanray_az_branches, only: ray_branch
   use pyanray_az_bundles, only: bundle, cell_shape, bundle_of, least_curvature, extent, endless, whole_swing
   use pyanray_az_sheets, only: sheet_point, by_name, sharpest
   use pyanray_az_sublayers, only: stack, sheet_at
   implicit none
   private
   public :: draw_map, find_cells

   integer, parameter :: n_sectors = 24, inner_rings = 14, max_rings = 60
   integer, parameter :: n_depths = 3 !< at which a gradient is sampled

   ! Quarterings: before any search, to tell a nearly flat sheet from a concave one, and at most.
   integer, parameter :: shallowest = 3, at_caustic = 5, at_grazing = 5, deepest = 12
   !> A crease that would have this curvature if it filled a cell, over a sphere's, is left as a kink.
   !> Its own rays are too faint to be first, though they are sought further if all are wanted.
   real(wp), parameter :: too_sharp(2) = [1.0e2_wp, 1.0e4_wp]
   integer, parameter :: most_bundles = 100000 !< that are kept from one pair to the next
   integer, parameter :: most_visits = 1000 !< for one pair

   real(wp), parameter :: clear_swing = 2*pure_enough !< the most that is asked for clear rays

   integer, parameter :: ruled_out = 0, quarter_it = 1, search_it = 2
   integer, parameter :: search_sides = 3 !< of a kink, which has no saddle

   type, public :: cell
      type(cell_shape) :: shape
      real(wp) :: radii(2), azimuths(2)
      integer :: quarterings = 0
      integer :: first_child = 0, n_children = 0 !< 0 until it has been quartered
   end type cell

   ! A sublayer's bounds over a whole ring of cells, for a metre of depth.
   integer, parameter :: nearest = 1, farthest = 2, widest = 3, flattest = 4, bearing = 5

   type, public :: triplication_map
      type(cell), allocatable :: cells(:) !< only those where some sheet is not convex
      type(bundle), allocatable :: bundles(:, :) !< (sublayer, cell)
      !> Each bundle's offsets in a box, for a first test: minus the least and then the greatest, outward
      !> and across. It is (bound, sublayer, for clear rays or for all, cell).
      real(wp), allocatable :: boxes(:, :, :, :)
      integer :: count = 0
      integer :: n_rings = 0, ring_starts(max_rings + 1) = 1
      real(wp), allocatable :: rings(:, :, :) !< (ring, bound, sublayer)
      real(wp), allocatable :: headings(:, :) !< (cell, xy), for the cells of the rings
   end type triplication_map

   !> What one pair asks of the map.
   type :: enquiry
      real(wp) :: swing_share !< of a crease; a clear ray's own bound holds if it is greater
      real(wp) :: too_sharp
      integer :: visits = 0, count = 0
   end type enquiry

contains

   pure subroutine draw_map(s, map)
      type(stack), intent(in) :: s
      type(triplication_map), intent(out) :: map
      type(sheet_point), allocatable :: points(:, :, :, :)
      real(wp) :: radii(2), azimuths(0:n_sectors), width
      integer :: i, k

      allocate (map%cells(64), map%bundles(size(s%sublayers), 64))
      allocate (map%rings(max_rings, 5, size(s%sublayers)), source=0.0_wp)
      allocate (map%boxes(4, size(s%sublayers), 2, 64), points(n_depths, size(s%sublayers), 2, 0:n_sectors))
      map%rings(:, [nearest, flattest], :) = endless
      map%rings(:, farthest, :) = -endless
      azimuths = [(s%bearing + 2*pi*(i + 0.13_wp)/n_sectors, i=0, n_sectors)] ! off the usual planes of symmetry
      width = sqrt(minval(s%sublayers%most2, mask=.not. s%sublayers%blocks_shear))/inner_rings
      radii(2) = 1.0e-6_wp*width
      do i = 0, n_sectors
         call sample(s, radii(2), azimuths(i), radii(2), points(:, :, 2, i))
      end do
      do while (radii(2)**2 < maxval(s%sublayers%most2, mask=.not. s%sublayers%blocks_shear) &
                .and. map%n_rings < max_rings)
         radii = radii(2) + [0.0_wp, max(width, radii(2)/inner_rings)]
         points(:, :, 1, :) = points(:, :, 2, :)
         do i = 0, n_sectors
            call sample(s, radii(2), azimuths(i), radii(1), points(:, :, 2, i))
            if (i > 0) call add_cell(s, radii, azimuths(i - 1:i), 0, points(:, :, :, i - 1:i), map)
         end do
         if (map%count < map%ring_starts(map%n_rings + 1)) cycle
         map%n_rings = map%n_rings + 1
         map%ring_starts(map%n_rings + 1) = map%count + 1
         do i = map%ring_starts(map%n_rings), map%count
            do k = 1, size(s%sublayers)
               call widen(map%bundles(k, i), map%rings(map%n_rings, :, k))
            end do
         end do
      end do
      map%headings = reshape([map%cells(:map%count)%shape%heading(1), map%cells(:map%count)%shape%heading(2)], &
                             [map%count, 2])
   end subroutine draw_map

   pure subroutine widen(b, ring)
      type(bundle), intent(in) :: b
      real(wp), intent(inout) :: ring(:)
      real(wp) :: outward(2)

      if (.not. b%is_open) return
      outward = extent(b, 1, whole_swing) + [-1, 1]*abs(b%leap(1))
      if (b%bearings(1) <= b%bearings(2)) then
         outward(2) = endless
         ring(bearing) = max(ring(bearing), maxval(abs(b%bearings)))
      end if
      ring(nearest) = min(ring(nearest), outward(1))
      ring(farthest) = max(ring(farthest), outward(2), -outward(1))
      ring(widest) = max(ring(widest), maxval(abs(extent(b, 2, whole_swing))) + abs(b%leap(2)))
      ring(flattest) = min(ring(flattest), merge(-endless, least_curvature(b), b%has_kink))
   end subroutine widen

   pure subroutine sample(s, radius, azimuth, inner, points)
      type(stack), intent(in) :: s
      real(wp), intent(in) :: radius, azimuth
      real(wp), intent(in) :: inner !< the least radius of the cells that it is for
      type(sheet_point), intent(inout) :: points(:, :) !< (depth, sublayer)
      real(wp) :: p(2), depths(n_depths)
      integer :: k, i

      p = radius*[cos(azimuth), sin(azimuth)]
      do k = 1, size(s%sublayers)
         associate (here => s%sublayers(k))
            if (here%blocks_shear .or. inner**2 > here%most2) cycle
            depths = [here%top, (here%top + here%bottom)/2, here%bottom]
            do i = 1, merge(1, n_depths, here%uniform)
               call sheet_at(here, depths(i), s%wave, by_name, p, sharpest, points(i, k))
            end do
         end associate
      end do
   end subroutine sample

   pure subroutine add_cell(s, radii, azimuths, quarterings, corners, map)
      type(stack), intent(in) :: s
      real(wp), intent(in) :: radii(2), azimuths(2)
      integer, intent(in) :: quarterings
      type(sheet_point), intent(in) :: corners(:, :, :, :) !< (depth, sublayer, radius, azimuth)
      type(triplication_map), intent(inout) :: map
      type(bundle), allocatable :: more(:, :)
      real(wp), allocatable :: more_boxes(:, :, :, :)
      type(sheet_point) :: own(n_depths, 4)
      type(cell_shape) :: shape
      logical :: is_convex
      integer :: k, i, n

      do i = 1, 2
         shape%corners(:, 2*i - 1) = radii(1)*[cos(azimuths(i)), sin(azimuths(i))]
         shape%corners(:, 2*i) = radii(2)/radii(1)*shape%corners(:, 2*i - 1)
      end do
      shape%heading = (shape%corners(:, 2) + shape%corners(:, 4))/norm2(shape%corners(:, 2) + shape%corners(:, 4))
      shape%size = norm2(shape%corners(:, 4) - shape%corners(:, 1))
      if (map%count == size(map%cells)) then
         map%cells = [map%cells, map%cells]
         allocate (more(size(s%sublayers), 2*map%count))
         more(:, :map%count) = map%bundles
         call move_alloc(more, map%bundles)
         allocate (more_boxes(4, size(s%sublayers), 2, 2*map%count))
         more_boxes(:, :, :, :map%count) = map%boxes
         call move_alloc(more_boxes, map%boxes)
      end if
      is_convex = .true.
      do k = 1, size(s%sublayers)
         associate (here => s%sublayers(k), b => map%bundles(k, map%count + 1))
            b = bundle()
            if (here%blocks_shear .or. radii(1)**2 > here%most2) cycle
            n = merge(1, n_depths, here%uniform)
            own(:n, 1:2) = corners(:n, k, :, 1)
            own(:n, 3:4) = corners(:n, k, :, 2)
            b = bundle_of(s%wave, here, shape, own(:n, :))
            if (b%is_open) is_convex = is_convex .and. least_curvature(b) > 0 .and. .not. b%has_kink
         end associate
      end do
      if (is_convex) return
      map%count = map%count + 1
      map%cells(map%count) = cell(shape, radii, azimuths, quarterings)
      do k = 1, size(s%sublayers)
         map%boxes(:, k, 1, map%count) = box_of(map%bundles(k, map%count), clear_swing)
         map%boxes(:, k, 2, map%count) = box_of(map%bundles(k, map%count), whole_swing)
      end do
   end subroutine add_cell

   pure function box_of(b, swing_share) result(box)
      type(bundle), intent(in) :: b
      real(wp), intent(in) :: swing_share
      real(wp) :: box(4)

      box = [-1, 1, -1, 1]*[extent(b, 1, swing_share), extent(b, 2, swing_share)] + abs(b%leap([1, 1, 2, 2]))
      if (b%bearings(1) <= b%bearings(2)) box(2:) = endless
      if (.not. b%is_open) box = -endless**2
   end function box_of

   !> The cells to search for a direct branch's further rays. One that has only a kink comes back negative.
   pure subroutine find_cells(s, b, wants_all, swing_share, map, found, n)
      type(stack), intent(in) :: s
      type(ray_branch), intent(in) :: b
      logical, intent(in) :: wants_all !< rays, however faint
      real(wp), intent(in) :: swing_share !< whole_swing for every ray, or less for the clear ones
      type(triplication_map), intent(inout) :: map
      integer, intent(out) :: found(:), n
      type(enquiry) :: asked
      real(wp) :: sums(max_rings, 5), room(n_sectors), distance, across, h
      integer :: ring, first, n_rings, i, k

      if (map%count > map%ring_starts(map%n_rings + 1) + most_bundles/size(s%sublayers)) then
         map%count = map%ring_starts(map%n_rings + 1) - 1
         map%cells(:map%count)%first_child = 0
      end if
      asked = enquiry(swing_share, too_sharp(merge(2, 1, wants_all)))
      distance = dot_product(b%offset, b%toward)
      n_rings = 4*((map%n_rings + 3)/4) ! whole vector registers
      sums(:n_rings, :) = 0
      do k = 1, b%count
         h = thickness(b, k)
         associate (own => map%rings, place => b%crossings(k)%sublayer)
            !$omp simd
            do ring = 1, n_rings
               sums(ring, nearest) = sums(ring, nearest) + h*own(ring, nearest, place)
               sums(ring, farthest) = sums(ring, farthest) + h*own(ring, farthest, place)
               sums(ring, widest) = sums(ring, widest) + h*own(ring, widest, place)
               sums(ring, flattest) = sums(ring, flattest) + h*own(ring, flattest, place)
               sums(ring, bearing) = max(sums(ring, bearing), own(ring, bearing, place))
            end do
         end associate
      end do
      do ring = 1, map%n_rings
         if (min(distance - sums(ring, nearest), sums(ring, farthest) + sums(ring, widest) - distance, &
                 -sums(ring, flattest)) < 0) cycle
         across = sums(ring, widest) + sums(ring, bearing)*(distance - sums(ring, nearest))
         first = map%ring_starts(ring) - 1
         !$omp simd
         do i = 1, map%ring_starts(ring + 1) - 1 - first
            room(i) = min(across - abs(b%offset(2)*map%headings(first + i, 1) - b%offset(1) &
                                       *map%headings(first + i, 2)), &
                          b%offset(1)*map%headings(first + i, 1) + b%offset(2)*map%headings(first + i, 2) &
                          - sums(ring, nearest))
         end do
         do i = 1, map%ring_starts(ring + 1) - 1 - first
            if (room(i) >= 0) call visit(s, b, first + i, asked, map, found)
         end do
      end do
      n = asked%count
   end subroutine find_cells

   pure real(wp) function thickness(b, k)
      type(ray_branch), intent(in) :: b
      integer, intent(in) :: k

      thickness = max(b%crossings(k)%depths(2) - b%crossings(k)%depths(1), 1.0e-9_wp*b%span)
   end function thickness

   pure recursive subroutine visit(s, b, index, asked, map, found)
      type(stack), intent(in) :: s
      type(ray_branch), intent(in) :: b
      integer, value, intent(in) :: index
      type(enquiry), intent(inout) :: asked
      type(triplication_map), intent(inout) :: map
      integer, intent(inout) :: found(:)
      integer :: verdict, child

      if (asked%count == size(found)) return
      if (.not. in_box(b, map%cells(index)%shape%heading, size(s%sublayers), &
                       map%boxes(:, :, merge(1, 2, asked%swing_share <= clear_swing), index))) return
      asked%visits = asked%visits + 1
      verdict = examine(s, b, asked, map%cells(index), map%bundles(:, index))
      if (verdict == ruled_out) return
      if (verdict /= quarter_it .or. asked%visits > most_visits) then
         asked%count = asked%count + 1
         found(asked%count) = merge(-index, index, verdict == search_sides)
         return
      end if
      if (map%cells(index)%first_child == 0) call quarter(s, index, map)
      do child = map%cells(index)%first_child, map%cells(index)%first_child + map%cells(index)%n_children - 1
         call visit(s, b, child, asked, map, found)
      end do
   end subroutine visit

   pure logical function in_box(b, heading, n, boxes)
      type(ray_branch), intent(in) :: b
      integer, intent(in) :: n
      real(wp), intent(in) :: heading(2), boxes(4, n)
      real(wp) :: room(4), h
      integer :: k, i

      room(1) = dot_product(b%offset, heading)
      room(3) = b%offset(2)*heading(1) - b%offset(1)*heading(2)
      room(2::2) = -room(1::2)
      do k = 1, b%count
         h = thickness(b, k)
         !$omp simd
         do i = 1, 4
            room(i) = room(i) + h*boxes(i, b%crossings(k)%sublayer)
         end do
      end do
      in_box = min(room(1), room(2), room(3), room(4)) >= 0
   end function in_box

   !> Adds up the bundles that the branch crosses. The cell is ruled out if the time is concave all
   !> over it, or if some straight line parts the receiver from where its rays land.
   pure integer function examine(s, b, asked, within, bundles) result(verdict)
      type(stack), intent(in) :: s
      type(ray_branch), intent(in) :: b
      type(enquiry), intent(in) :: asked
      type(cell), intent(in) :: within
      type(bundle), intent(in) :: bundles(:)
      real(wp) :: x(4, 2), curvature(4, 3), softening, sphere, crease, bend, bearings(2), longest(2), sweep(2), h
      logical :: has_kink, has_gradient, takes_all
      integer :: k, i

      verdict = ruled_out
      associate (heading => within%shape%heading)
         x(:, 1) = -dot_product(b%offset, heading)
         x(:, 2) = b%offset(1)*heading(2) - b%offset(2)*heading(1)
      end associate
      curvature = 0
      softening = 0
      crease = 0
      bearings = [endless, -endless]
      has_kink = .false.
      has_gradient = .false.
      do k = 1, b%count
         associate (part => bundles(b%crossings(k)%sublayer), here => s%sublayers(b%crossings(k)%sublayer))
            if (.not. part%is_open) return
            h = thickness(b, k)
            !$omp simd
            do i = 1, 4
               x(i, 1) = x(i, 1) + h*part%offset(i, 1)
               x(i, 2) = x(i, 2) + h*part%offset(i, 2)
               curvature(i, 1) = curvature(i, 1) + h*part%curvature(i, 1)
               curvature(i, 2) = curvature(i, 2) + h*part%curvature(i, 2)
               curvature(i, 3) = curvature(i, 3) + h*part%curvature(i, 3)
            end do
            bearings = [min(bearings(1), part%bearings(1)), max(bearings(2), part%bearings(2))]
            crease = crease + h*part%crease
            has_gradient = has_gradient .or. .not. here%uniform
            ! A gradient smooths a clear ray's creases away.
            takes_all = here%uniform .or. asked%swing_share >= whole_swing
            if (takes_all) softening = softening + h*part%softening
            if (part%jump > 0 .and. part%crease == 0 .and. asked%swing_share <= clear_swing) then
               ! Where a name changes sheet both are mixed, so only a wide jump has a clear ray beyond it.
               softening = softening + h*part%jump
            else
               has_kink = has_kink .or. (part%has_kink .and. takes_all)
            end if
         end associate
      end do
      if (.not. has_kink .and. is_definite(softening)) return

      if (bearings(1) <= bearings(2)) then
         if (is_beyond([-1.0_wp, 0.0_wp], .false.)) return
         if (is_beyond([-bearings(2), 1.0_wp], .false.) .or. is_beyond([bearings(1), -1.0_wp], .false.)) return
      else
         if (is_beyond([1.0_wp, 0.0_wp], .true.) .or. is_beyond([0.0_wp, 1.0_wp], .true.)) return
         ! A crease or a caustic draws the cell out into a sliver, which may lie askew.
         longest = x(4, :) - x(1, :)
         if (sum((x(3, :) - x(2, :))**2) > sum(longest**2)) longest = x(3, :) - x(2, :)
         if (crease > 0) longest = 0
         do k = 1, b%count
            associate (part => bundles(b%crossings(k)%sublayer))
               sweep = thickness(b, k)*merge(asked%swing_share*part%swing, part%leap, any(part%swing /= 0))
            end associate
            if (sum(sweep**2) > sum(longest**2)) longest = sweep
         end do
         if (is_beyond([-longest(2), longest(1)], .true.)) return
      end if

      verdict = quarter_it
      if (within%quarterings < shallowest) return
      if (.not. has_gradient .and. within%quarterings < merge(at_grazing, deepest, bearings(1) <= bearings(2))) then
         ! The curvature that spheres would give, toward the receiver.
         sphere = sqrt((sum(b%offset**2) + (b%ends(2) - b%ends(1))**2) &
                       *s%sublayers(b%crossings(1)%sublayer)%per_vertical2)
         bend = merge(crease/within%shape%size, softening, crease > 0)
         if (bend < asked%too_sharp*sphere .and. (crease > 0 .or. softening > 0.2_wp*sphere)) return
         if (within%quarterings < at_caustic .and. .not. has_kink .and. is_definite(0.0_wp)) return
      end if
      verdict = merge(search_sides, search_it, crease == 0 .and. is_definite(softening))

   contains

      pure logical function is_definite(less)
         real(wp), intent(in) :: less

         is_definite = minval(min(curvature(:, 1) - less, &
                                  (curvature(:, 1) - less)*(curvature(:, 3) - less) - curvature(:, 2)**2)) > 0
      end function is_definite

      !> Whether the receiver is farther in a direction than any ray lands.
      pure logical function is_beyond(direction, or_opposite)
         real(wp), intent(in) :: direction(2)
         logical, intent(in) :: or_opposite
         real(wp) :: landings(4), stray, leaps, swing, swings(2), length
         integer :: i

         landings = direction(1)*x(:, 1) + direction(2)*x(:, 2)
         is_beyond = maxval(landings) < 0 .or. (or_opposite .and. minval(landings) > 0)
         if (.not. is_beyond) return
         length = sqrt(sum(direction**2))
         stray = 0
         leaps = 0
         swings = 0
         do i = 1, b%count
            associate (part => bundles(b%crossings(i)%sublayer))
               stray = stray + thickness(b, i)*(abs(dot_product(direction, part%sweep)) + length*part%margin)
               leaps = leaps + thickness(b, i)*abs(dot_product(direction, part%leap))
               swing = thickness(b, i)*max(asked%swing_share, part%clear_swing)*dot_product(direction, part%swing)
               swings = swings + [min(swing, 0.0_wp), max(swing, 0.0_wp)]
            end associate
         end do
         ! Either side of a kink goes on up to it, by no more than the cell's smooth change of offset.
         stray = stray + min(leaps, length*within%shape%size*minval(abs(curvature(:, 1)) + abs(curvature(:, 3))))
         is_beyond = maxval(landings) + stray + swings(2) < 0 &
                     .or. (or_opposite .and. minval(landings) - stray + swings(1) > 0)
      end function is_beyond

   end function examine

   pure subroutine quarter(s, index, map)
      type(stack), intent(in) :: s
      integer, intent(in) :: index
      type(triplication_map), intent(inout) :: map
      type(sheet_point), allocatable :: points(:, :, :, :)
      type(cell) :: parent
      real(wp) :: radii(3), azimuths(3)
      integer :: i, j

      parent = map%cells(index)
      radii = [parent%radii(1), sum(parent%radii)/2, parent%radii(2)]
      azimuths = [parent%azimuths(1), sum(parent%azimuths)/2, parent%azimuths(2)]
      allocate (points(n_depths, size(s%sublayers), 3, 3))
      do j = 1, 3
         do i = 1, 3
            call sample(s, radii(i), azimuths(j), radii(1), points(:, :, i, j))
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

end module pyanray_az_triplications
