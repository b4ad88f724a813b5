!> Every arrival at one receiver, from a source's fans.
!>
!> The two-point problem has a root on each branch that passes the receiver, and Newton's method
!> finds only the one that it starts on. So each fan ray that predicts the receiver nearby is a
!> start, unless it points at a root that is known, or at a place where others have failed.
module pyanray_search
   use pyanray_interrupts, only: interrupt
   use pyanray_kinds, only: wp
   use pyanray_codes, only: status_ok, status_shadow, status_fluid, status_singular, status_off_code, &
                            status_left_model, wave_p, wave_sv
   use pyanray_aiming, only: two_point_ray, aim_at, shoot_at
   use pyanray_boundaries, only: clearance, measure_clearance
   use pyanray_equations, only: position
   use pyanray_fans, only: fan, spread_fan, north
   use pyanray_media, only: earth, layers_at, by_nothing
   use pyanray_rays, only: ray_code, ray_settings
   use pyanray_seeds, only: seed, find_seeds
   use pyanray_vectors, only: length, unit
   implicit none
   private
   public :: spread_fans, find_arrivals, end_status, add_arrival, set_extent, is_head_wave

   !> A point this near a surface, relative to a ray's length, is on it.
   real(wp), parameter, public :: on_surface = 2.0e-12_wp

   integer, parameter :: max_seeds = 400
   integer, parameter :: max_failures = 4 !< among neighbouring seeds of one kind of ray
   real(wp), parameter :: rough_tolerance = 1.0e-6_wp

   !> A fan for each layer that holds the source, and again for each folded layer.
   type, public :: source_fans
      type(fan), allocatable :: fans(:)
      integer :: count
      integer :: status !< why there is none
      type(ray_settings) :: settings !< for the trial rays
   end type source_fans

   type, public :: arrival_list
      type(two_point_ray), allocatable :: rays(:)
      integer :: count, status, n_trials
   end type arrival_list

contains

   pure subroutine spread_fans(model, source, receivers, code, settings, halt, all)
      type(earth), intent(in) :: model
      real(wp), intent(in) :: source(3), receivers(:, :)
      type(ray_code), intent(in) :: code
      type(ray_settings), intent(in) :: settings !< but for the scale and the box
      type(interrupt), intent(in) :: halt
      type(source_fans), intent(inout) :: all
      integer :: range(2), layer, inner

      all%settings = settings
      call set_extent(model, source, receivers, size(code%layers) > 0, all%settings)
      if (.not. allocated(all%fans)) allocate (all%fans(2*(1 + count(model%layers%folded))))
      all%count = 0
      range = layers_at(model, source, on_surface*all%settings%scale)
      range(1) = max(range(1), range(2) - 1)
      do layer = range(2), range(1), -1
         all%status = end_status(model, layer, code, 1)
         if (all%status /= status_ok) cycle
         do inner = 0, merge(size(model%layers), 0, any(code%waves == wave_sv))
            if (inner > 0) then
               if (.not. model%layers(inner)%folded) cycle
            end if
            all%count = all%count + 1
            associate (f => all%fans(all%count))
               f%source = source
               f%layer = layer
               f%code = code
               f%code%inner_layer = inner
               f%settings = all%settings
               f%settings%rough = .true.
               f%settings%tolerance = rough_tolerance
               ! Rays that a slow channel guides on and on would never let the fan settle.
               if (model%axisymmetric) f%settings%most_turns = 3*max(size(code%layers), 1)
               call spread_fan(model, halt, f)
            end associate
         end do
      end do
   end subroutine spread_fans

   !> Why a point in this layer cannot be an end of the given segment.
   pure integer function end_status(model, layer, code, segment) result(status)
      type(earth), intent(in) :: model
      integer, intent(in) :: layer
      type(ray_code), intent(in) :: code
      integer, intent(in) :: segment

      status = status_ok
      if (size(code%layers) > 0) then
         if (code%layers(segment) /= layer) status = status_off_code
      end if
      if (model%layers(layer)%fluid .and. code%waves(segment) /= wave_p) status = status_fluid
      if (model%layers(layer)%form == by_nothing) status = status_left_model
   end function end_status

   !> How far rays must be followed. A reflection may go well beyond its two ends.
   pure subroutine set_extent(model, source, receivers, is_coded, settings)
      type(earth), intent(in) :: model
      real(wp), intent(in) :: source(3), receivers(:, :)
      logical, intent(in) :: is_coded
      type(ray_settings), intent(inout) :: settings
      real(wp) :: offset, margin, depths(2)

      offset = sqrt(maxval((receivers(1, :) - source(1))**2 + (receivers(2, :) - source(2))**2))
      depths = [min(minval(receivers(3, :)), source(3)), max(maxval(receivers(3, :)), source(3))]
      settings%scale = max(hypot(offset, depths(2) - depths(1)), 1.0e-3_wp)
      depths = [min(depths(1), model%depths(1)), max(depths(2), model%depths(2))]
      if (is_coded) settings%scale = max(settings%scale, depths(2) - depths(1))
      margin = settings%scale*merge(0.1_wp, merge(1.5_wp, 0.5_wp, is_coded), model%axisymmetric)
      settings%box(:2, 1) = source(:2) - (offset + margin)
      settings%box(:2, 2) = source(:2) + (offset + margin)
      settings%box(3, :) = depths + [-margin, margin]
   end subroutine set_extent

   pure subroutine find_arrivals(model, all, receiver, list)
      type(earth), intent(in) :: model
      type(source_fans), intent(in) :: all
      real(wp), intent(in) :: receiver(3)
      type(arrival_list), intent(inout) :: list
      real(wp) :: outward(3), offset
      integer :: layers(2), k, side

      if (.not. allocated(list%rays)) allocate (list%rays(4))
      list%count = 0
      list%n_trials = 0
      list%status = all%status
      if (all%count == 0) return
      layers = layers_at(model, receiver, on_surface*all%settings%scale)
      associate (source => all%fans(1)%source, code => all%fans(1)%code)
         list%status = minval([(end_status(model, layers(k), code, size(code%waves)), k=1, 2)])
         if (list%status /= status_ok) return
         list%status = status_shadow
         if (size(code%layers) == 0 .and. code%waves(1) /= wave_p) then
            associate (first => min(layers(2), all%fans(1)%layer), last => max(layers(1), all%fans(all%count)%layer))
               if (any(model%layers(first:last)%fluid)) list%status = status_fluid
            end associate
         end if

         outward = [receiver(1:2) - source(1:2), 0.0_wp]
         offset = length(outward)
         outward = merge(unit(outward), [1.0_wp, 0.0_wp, 0.0_wp], offset > 1.0e-100_wp)
         if (length(receiver - source) <= on_surface*all%settings%scale .and. size(code%layers) <= 1) then
            call add_zero_offset(model, all, receiver, list)
            return
         end if
         do k = 1, all%count
            if (.not. model%axisymmetric) then
               call search_fan(model, all%fans(k), all%settings, receiver, receiver, layers, outward, list)
               cycle
            end if
            ! The fan is turned toward the receiver, and away: energy may go against the slowness.
            do side = 1, -1, -2
               call search_fan(model, all%fans(k), all%settings, receiver, &
                               [source(1) + side*offset, source(2), receiver(3)], layers, side*outward, list)
            end do
         end do
      end associate
      if (list%count > 0) list%status = status_ok
   end subroutine find_arrivals

   pure subroutine search_fan(model, f, settings, receiver, seen_at, layers, outward, list)
      type(earth), intent(in) :: model
      type(fan), intent(in) :: f
      type(ray_settings), intent(in) :: settings
      real(wp), intent(in) :: receiver(3)
      real(wp), intent(in) :: seen_at(3) !< where it is for the fan
      integer, intent(in) :: layers(2) !< that hold it
      real(wp), intent(in) :: outward(3) !< the horizontal that a plane fan's x axis stands for
      type(arrival_list), intent(inout) :: list
      type(seed) :: seeds(max_seeds)
      type(two_point_ray) :: s
      real(wp) :: tried(3, max_seeds), axes(3, 3)
      integer :: n, i, j, status, n_failed, nearby, failed_segments(max_seeds)

      call find_seeds(f, seen_at, layers, seeds, n)
      axes = reshape([outward, -outward(2), outward(1), 0.0_wp, 0.0_wp, 0.0_wp, 1.0_wp], [3, 3])
      if (.not. model%axisymmetric) axes = reshape([1, 0, 0, 0, 1, 0, 0, 0, 1], [3, 3])
      s%source = f%source
      s%receiver = receiver
      s%transverse = axes(:, 2)
      n_failed = 0
      each_seed: do i = 1, n
         associate (start => seeds(i), r => f%rays(seeds(i)%ray))
            s%direction = matmul(axes, start%direction)
            s%time = start%time
            s%parity = start%parity
            call code_of(f, start, s%code)
            ! A seed's error grows with its turn. One that points at a known result is that result.
            do j = 1, list%count
               if (is_same_branch(list%rays(j), s, 0.6_wp*start%turn + 1.0e-4_wp*maxval(r%spacing))) cycle each_seed
            end do
            nearby = 0
            do j = 1, n_failed
               if (failed_segments(j) /= nint(s%parity)*size(s%code%layers)) cycle
               if (length(tried(:, j) - s%direction) < 0.3_wp*start%turn) cycle each_seed
               if (length(tried(:, j) - s%direction) < 30*maxval(r%spacing)) nearby = nearby + 1
            end do
            if (nearby >= merge(1, 3, model%axisymmetric)*max_failures) cycle each_seed
            tried(:, n_failed + 1) = s%direction
            failed_segments(n_failed + 1) = nint(s%parity)*size(s%code%layers)
            call aim_at(model, settings, matmul(axes, r%direction), start%angles, maxval(r%spacing), s, status, &
                        list%n_trials)
         end associate
         if (status == status_ok .and. layers(1) /= layers(2)) then
            if (is_head_wave(model, s)) status = status_shadow
         end if
         if (status == status_ok) then
            call add_arrival(list, s)
         else
            n_failed = n_failed + 1
            if (status /= status_shadow) list%status = status
         end if
      end do each_seed
      if (list%status /= status_shadow .or. (settings%patch%eigenvectors .and. settings%patch%continuity)) return
      if (any(f%rays(:f%count)%status == status_singular)) list%status = status_singular
   end subroutine search_fan

   !> Whether a ray reaches a receiver on an interface by running along it. That is the limit of
   !> a family of rays, which the search would find or not as rounding had it.
   pure logical function is_head_wave(model, s)
      type(earth), intent(in) :: model
      type(two_point_ray), intent(in) :: s
      type(clearance) :: c

      c = measure_clearance(model, s%ray%leg%layer, s%ray%at)
      is_head_wave = s%ray%n_segments > 1 .and. abs(c%rate(minloc(abs(c%distance), dim=1))) &
                     < 1.0e-4_wp*length(s%ray%at%rate(:, position))
   end function is_head_wave

   !> The layers that a seed's ray passed on its way.
   pure subroutine code_of(f, start, code)
      type(fan), intent(in) :: f
      type(seed), intent(in) :: start
      type(ray_code), intent(out) :: code
      integer :: i

      allocate (code%layers(f%path%points(start%point)%segment))
      do i = f%rays(start%ray)%first, start%point
         code%layers(f%path%points(i)%segment) = f%path%points(i)%layer
      end do
      code%waves = f%code%waves
      if (any(code%layers(2:) == f%code%inner_layer)) code%inner_layer = f%code%inner_layer
   end subroutine code_of

   pure logical function is_same_branch(one, other, angle)
      type(two_point_ray), intent(in) :: one, other
      real(wp), intent(in) :: angle

      is_same_branch = size(one%code%layers) == size(other%code%layers) .and. one%parity == other%parity &
                       .and. one%code%inner_layer == other%code%inner_layer &
                       .and. length(one%direction - other%direction) <= angle
      if (is_same_branch) is_same_branch = all(one%code%layers == other%code%layers)
   end function is_same_branch

   pure subroutine add_arrival(list, s)
      type(arrival_list), intent(inout) :: list
      type(two_point_ray), intent(in) :: s
      type(two_point_ray), allocatable :: larger(:)
      integer :: i

      do i = 1, list%count
         associate (known => list%rays(i))
            if (abs(known%time - s%time) > 1.0e-5_wp*s%time) cycle
            if (length(known%direction - s%direction) < 1.0e-5_wp) return
            ! On the axis of a flat model, rays come in rings.
            if (abs(known%direction(3) - s%direction(3)) < 1.0e-9_wp &
                .and. length([s%receiver(1:2) - s%source(1:2), 0.0_wp]) == 0) return
         end associate
      end do
      if (list%count == size(list%rays)) then
         allocate (larger(2*list%count))
         larger(:list%count) = list%rays
         call move_alloc(larger, list%rays)
      end if
      list%count = list%count + 1
      list%rays(list%count) = s
   end subroutine add_arrival

   !> A receiver at the source is reached at once.
   pure subroutine add_zero_offset(model, all, receiver, list)
      type(earth), intent(in) :: model
      type(source_fans), intent(in) :: all
      real(wp), intent(in) :: receiver(3)
      type(arrival_list), intent(inout) :: list

      associate (s => list%rays(1), f => all%fans(1))
         s%source = f%source
         s%receiver = receiver
         s%transverse = north
         s%code = ray_code([f%layer], f%code%waves)
         s%direction = [1, 0, 0]
         s%time = 0
         call shoot_at(model, all%settings, s)
         list%status = s%ray%status
      end associate
      list%count = merge(1, 0, list%status == status_ok)
   end subroutine add_zero_offset

end module pyanray_search
