!> First arrivals without a fan: each ray of the nearest flat model is a start for a true one.
!>
!> That finds the first arrival only if the 3-D model has no earlier branch of its own. Through
!> uniform layers with plane faces and convex slowness sheets it has none: a ray cannot come back
!> to a layer, and the time is a convex function of the points where it crosses them. Otherwise a
!> branch can be born in three ways, and a pair that is open to any of them is left to the fan.
!>
!> - The departure from the flat model moves the end of a branch past the receiver. So the flat
!>   model must have the same early branches nearer and farther too, and no fold hidden between.
!> - A head wave becomes a ray that dives under a curved face, or into a gradient.
!> - Curved faces and grids focus rays into a caustic. By Lyapunov's inequality they cannot while
!>   the sum of each one's power, times the ray's compliance to a sideways push there, is below 1.
module pyanray_flat_starts
   use, intrinsic :: iso_c_binding, only: c_int8_t, c_int32_t
   use pyanray_kinds, only: wp
   use pyanray_codes, only: status_ok, select_direct, select_all, kind_direct, kind_turning
   use pyanray_aiming, only: two_point_ray, aim_at
   use pyanray_christoffel, only: named_wave
   use pyanray_departure, only: departure
   use pyanray_flat_model, only: flat_model, flat_model_under, place_receiver, face_depth
   use pyanray_interrupts, only: interrupt
   use pyanray_layered, only: trace_layered
   use pyanray_media, only: earth, local_medium, by_nothing, layers_at, sample_layer
   use pyanray_multiple_shooting, only: trial_segment, join_segments
   use pyanray_rays, only: ray_settings
   use pyanray_search, only: arrival_list, add_arrival, set_extent, is_head_wave, on_surface
   use pyanray_snell, only: refract
   use pyanray_tables, only: ray_request, ray_tables
   use pyanray_vectors, only: length, unit
   implicit none
   private
   public :: trace_flat_rays, start_from_flat

   !> The flat model's arrivals at some receivers. The last index of each table is the receiver's
   !> own offset and then, if there is a window, a nearer and a farther one; receivers come in turn.
   type, public :: flat_rays
      type(flat_model) :: model
      integer :: n_offsets
      integer(c_int32_t), allocatable :: count(:), path_count(:, :)
      integer(c_int8_t), allocatable :: kind(:, :)
      real(wp), allocatable :: places(:, :), time(:, :), vectors(:, :, :, :), path(:, :, :, :)
   end type flat_rays

   ! Safety factors on the estimates, which hold only to first order.
   real(wp), parameter :: window = 2 !< the change of offset, over the distance and the departure's angle
   real(wp), parameter :: lag = 1 !< the change of a branch's lead, over the time and that angle
   real(wp), parameter :: most_focusing = 0.5_wp

   real(wp), parameter :: rough_tolerance = 1.0e-7_wp !< of multiple shooting

contains

   subroutine trace_flat_rays(model, bounds, wave, halt, source, receivers, flat)
      type(earth), intent(in) :: model
      type(departure), intent(in) :: bounds
      integer, intent(in) :: wave
      type(interrupt), intent(in) :: halt
      real(wp), intent(in) :: source(3), receivers(:, :)
      type(flat_rays), intent(out), target :: flat
      real(wp), allocatable, target :: from(:, :)
      integer(c_int8_t), allocatable, target :: status(:)
      type(ray_request) :: request
      type(ray_tables) :: out
      real(wp) :: place(2), distance
      integer :: n, i, room, n_points

      call flat_model_under(model, source, flat%model)
      flat%n_offsets = merge(1, 3, bounds%is_convex)
      n = flat%n_offsets*size(receivers, 2)
      allocate (flat%places(3, n), status(n), flat%count(n))
      from = reshape([0.0_wp, 0.0_wp, source(3)], [3, 1])
      do i = 1, size(receivers, 2)
         distance = length(receivers(:, i) - source)
         place = place_receiver(model, flat%model, receivers(:, i), &
                                layers_at(model, receivers(:, i), on_surface*distance))
         associate (own => flat%places(:, flat%n_offsets*(i - 1) + 1:flat%n_offsets*i))
            own = spread([place(1), 0.0_wp, place(2)], 2, flat%n_offsets)
            if (flat%n_offsets > 1) own(1, 2:3) = max(place(1) + [-1, 1]*window*bounds%angle*distance, 0.0_wp)
         end associate
      end do

      request%wave = wave
      request%selection = merge(select_direct, select_all, flat%n_offsets == 1)
      request%halt = halt
      request%sources => from
      request%receivers => flat%places
      ! The engine counts what does not fit.
      room = merge(1, 4, flat%n_offsets == 1)
      n_points = size(flat%model%top) + 2 + merge(0, 32*size(flat%model%top), all(model%layers%uniform))
      do i = 1, 3
         if (i > 1) deallocate (flat%time, flat%kind, flat%vectors, flat%path, flat%path_count)
         allocate (flat%time(room, n), flat%kind(room, n), flat%vectors(3, 4, room, n), &
                   flat%path(3, n_points, room, n), flat%path_count(room, n))
         flat%count = 0 ! an engine that is interrupted writes nothing
         flat%path_count = 0
         out = ray_tables(status=status, count=flat%count, time=flat%time, kind=flat%kind, vectors=flat%vectors, &
                          path=flat%path, path_count=flat%path_count)
         call trace_layered(flat%model%top, flat%model%thomsen, request, 1, out)
         if (flat%n_offsets == 1) flat%count = min(flat%count, 1)
         if (maxval(flat%count) <= room .and. maxval(flat%path_count) <= n_points) exit
         room = max(room, maxval(flat%count))
         n_points = max(n_points, maxval(flat%path_count))
      end do
   end subroutine trace_flat_rays

   !> The list is left empty if the pair needs the fan.
   pure subroutine start_from_flat(model, bounds, wave, flat, which, receiver, settings, list)
      type(earth), intent(in) :: model
      type(departure), intent(in) :: bounds
      integer, intent(in) :: wave
      type(flat_rays), intent(in) :: flat
      integer, intent(in) :: which !< of its receivers
      real(wp), intent(in) :: receiver(3)
      type(ray_settings), intent(inout) :: settings !< gets the pair's scale and box
      type(arrival_list), intent(inout) :: list
      type(two_point_ray) :: s
      logical :: is_early(size(flat%time, 1)), found
      integer :: own, rank, n, at_source(2), at_receiver(2)

      if (.not. allocated(list%rays)) allocate (list%rays(4))
      list%count = 0
      list%n_trials = 0
      list%status = status_ok
      own = flat%n_offsets*(which - 1) + 1
      is_early = early_rays(model, bounds, flat, own)
      if (flat%n_offsets > 1) then
         if (.not. has_settled_branches(model, bounds, flat, own)) return
      end if
      call set_extent(model, flat%model%source, reshape(receiver, [3, 1]), .false., settings)
      ! Two points on one interface have a ray on each side of it, and the flat model gives only one.
      at_source = layers_at(model, flat%model%source, on_surface*settings%scale)
      at_receiver = layers_at(model, receiver, on_surface*settings%scale)
      if (min(at_source(2), at_receiver(2)) > max(at_source(1), at_receiver(1))) return
      s%source = flat%model%source
      s%receiver = receiver
      n = 0
      do rank = 1, flat%count(own)
         if (.not. is_early(rank)) cycle
         call follow_branch(model, bounds, wave, settings, flat%model, flat%vectors(1, 1, rank, own), &
                            flat%path(:, :flat%path_count(rank, own), rank, own), s, found, list%n_trials)
         if (found) call add_arrival(list, s)
         n = n + 1
         if (list%count < n) exit ! it has no true ray, or has run into another branch's
      end do
      if (list%count < n) list%count = 0
   end subroutine start_from_flat

   !> The arrivals that the departure could make the first ray. Those include a head wave that can
   !> become a ray.
   pure function early_rays(model, bounds, flat, at) result(is_early)
      type(earth), intent(in) :: model
      type(departure), intent(in) :: bounds
      type(flat_rays), intent(in) :: flat
      integer, intent(in) :: at !< index of the offset
      logical :: is_early(size(flat%time, 1))
      real(wp) :: first
      integer :: rank

      is_early = .false.
      first = -1
      do rank = 1, flat%count(at)
         if (is_ray(flat%kind(rank, at))) then
            if (first < 0) first = flat%time(rank, at)
            is_early(rank) = .true.
         else if (.not. bounds%is_straight) then
            is_early(rank) = can_dive(model, bounds, flat%model, flat%path(3, :flat%path_count(rank, at), rank, at))
         end if
         if (first >= 0 .and. flat%time(rank, at) > first*(1 + lag*bounds%angle)) is_early(rank) = .false.
      end do
   end function early_rays

   elemental logical function is_ray(kind)
      integer(c_int8_t), intent(in) :: kind

      is_ray = kind == kind_direct .or. kind == kind_turning
   end function is_ray

   !> Whether a layer in which a head wave may run has a curved face, or it or a neighbour is not
   !> uniform. A ray that grazes a layer to turn beyond it comes much nearer as that layer thins.
   pure logical function can_dive(model, bounds, flat, depths)
      type(earth), intent(in) :: model
      type(departure), intent(in) :: bounds
      type(flat_model), intent(in) :: flat
      real(wp), intent(in) :: depths(:) !< along its path
      integer :: above, below

      associate (leg => depths(minloc(abs(depths(2:) - depths(:size(depths) - 1)), dim=1)))
         above = 1 + count(flat%faces < leg)
         below = 1 + count(flat%faces <= leg)
      end associate
      below = min(below + 1, size(model%layers))
      can_dive = .not. all(model%layers(max(above - 1, 1):below)%uniform) &
                 .or. any(bounds%layers(above:below)%curvature > 0)
   end function can_dive

   !> Whether the flat model has the same early branches throughout the window, and all are rays.
   pure logical function has_settled_branches(model, bounds, flat, own) result(is_settled)
      type(earth), intent(in) :: model
      type(departure), intent(in) :: bounds
      type(flat_rays), intent(in) :: flat
      integer, intent(in) :: own !< index of the receiver's own offset
      logical :: is_early(size(flat%time, 1))
      real(wp) :: p(2)
      integer :: at, rank, n_direct(own:own + 2), n_early(own:own + 2)

      is_settled = .false.
      p = [huge(1.0_wp), 0.0_wp]
      n_direct = 0
      do at = own, own + 2
         is_early = early_rays(model, bounds, flat, at)
         n_early(at) = count(is_early)
         do rank = 1, flat%count(at)
            if (is_early(rank) .and. .not. is_ray(flat%kind(rank, at))) return
            if (flat%kind(rank, at) == kind_direct) n_direct(at) = n_direct(at) + 1
            if (is_early(rank)) p = [min(p(1), flat%vectors(1, 1, rank, at)), max(p(2), flat%vectors(1, 1, rank, at))]
         end do
      end do
      if (n_early(own) == 0 .or. any(n_early /= n_early(own))) return
      ! An open triplication has shown its branches already.
      is_settled = all(n_direct >= 3)
      if (.not. is_settled) is_settled = .not. may_fold(bounds, flat%model, flat%places(:, own), p)
   end function has_settled_branches

   !> Whether the offset may fall as the slowness grows, somewhere in a range of slownesses.
   pure logical function may_fold(bounds, flat, receiver, p)
      type(departure), intent(in) :: bounds
      type(flat_model), intent(in) :: flat
      real(wp), intent(in) :: receiver(3) !< in the flat model, from the source's vertical
      real(wp), intent(in) :: p(2)
      real(wp) :: ends(2), thickness, growth
      integer :: k

      growth = 0
      do k = 1, size(bounds%layers)
         ends = [min(flat%source(3), receiver(3)), max(flat%source(3), receiver(3))]
         if (k > 1) ends(1) = max(ends(1), flat%faces(k))
         if (k < size(bounds%layers)) ends(2) = min(ends(2), flat%faces(k + 1))
         thickness = ends(2) - ends(1)
         associate (layer => bounds%layers(k))
            if (layer%convexity >= 0) then
               growth = growth + max(thickness, 0.0_wp)*layer%convexity
            else if (p(1) <= layer%concave(2) .and. p(2) >= layer%concave(1)) then
               ! A ray that turns may cross it too, twice.
               if (thickness < 0 .and. bounds%is_straight) cycle
               growth = growth + window*(max(thickness, 0.0_wp) + bounds%angle*receiver(1))*layer%convexity
            end if
         end associate
      end do
      may_fold = growth < 0
   end function may_fold

   !> From a flat ray to the true one on its branch.
   pure subroutine follow_branch(model, bounds, wave, settings, flat, p, path, s, found, n_trials)
      type(earth), intent(in) :: model
      type(departure), intent(in) :: bounds
      integer, intent(in) :: wave
      type(ray_settings), intent(in) :: settings
      type(flat_model), intent(in) :: flat
      real(wp), intent(in) :: p, path(:, :) !< of the flat ray, in the x-z plane
      type(two_point_ray), intent(inout) :: s !< with its two ends
      logical, intent(out) :: found
      integer, intent(inout) :: n_trials
      type(trial_segment) :: segments(size(path, 2))
      type(ray_settings) :: rough
      real(wp) :: outward(3)
      integer :: n, status, layers(2)

      outward = [s%receiver(1:2) - s%source(1:2), 0.0_wp]
      outward = merge(unit(outward), [1.0_wp, 0.0_wp, 0.0_wp], length(outward) > 1.0e-100_wp)
      s%transverse = [-outward(2), outward(1), 0.0_wp]
      call lay_segments(model, wave, flat, p*outward, path, s, segments, n)
      found = n > 0 .and. all(bounds%layers(segments(:n)%layer)%is_regular)
      if (.not. found) return
      rough = settings
      rough%rough = .true.
      rough%tolerance = max(settings%tolerance, rough_tolerance)
      call join_segments(model, wave, rough, s%receiver, s%transverse, segments(:n), found, n_trials)
      if (found .and. .not. bounds%is_straight) found = focusing(model, bounds, flat, segments(:n)) < most_focusing
      if (.not. found) return

      s%code%layers = segments(:n)%layer
      s%code%waves = [wave]
      s%time = sum(segments(:n)%duration)
      s%parity = 0
      call aim_at(model, settings, unit(segments(1)%p), [0.0_wp, 0.0_wp], 1.0e-3_wp, s, status, n_trials)
      found = status == status_ok
      layers = layers_at(model, s%receiver, on_surface*settings%scale)
      if (found .and. layers(1) /= layers(2)) found = .not. is_head_wave(model, s)
   end subroutine follow_branch

   !> Drapes a flat ray over the true interfaces. There are no segments if it has no length, or
   !> passes a layer that is not there.
   pure subroutine lay_segments(model, wave, flat, b, path, s, segments, n)
      type(earth), intent(in) :: model
      integer, intent(in) :: wave
      type(flat_model), intent(in) :: flat
      real(wp), intent(in) :: b(3) !< its horizontal slowness
      real(wp), intent(in) :: path(:, :)
      type(two_point_ray), intent(in) :: s
      type(trial_segment), intent(out) :: segments(:)
      integer, intent(out) :: n
      type(local_medium) :: m
      real(wp) :: down(3), g(3), velocity(3), eigenvalue, piece(3)
      logical :: found
      integer :: i, layer, last

      n = 0
      last = 0
      do i = 2, size(path, 2)
         piece = path(:, i) - path(:, i - 1)
         if (length(piece) <= on_surface*length(s%receiver - s%source)) cycle
         layer = 1 + count(flat%faces <= (path(3, i) + path(3, i - 1))/2)
         if (model%layers(layer)%form == by_nothing .or. (n > 0 .and. abs(layer - last) > 1)) then
            n = 0
            return
         end if
         if (layer /= last) then
            n = n + 1
            associate (new => segments(n))
               new%layer = layer
               new%duration = 0
               new%x = s%source
               if (n > 1) then
                  new%x = new%x + (s%receiver - s%source)*(path(1, i - 1)/max(path(1, size(path, 2)), 1.0e-100_wp))
                  new%x(3) = face_depth(model, max(layer, last), new%x)
               end if
               call sample_layer(model, layer, new%x, m)
               down = [0.0_wp, 0.0_wp, sign(1.0_wp, piece(3))]
               call refract(m%a, b, down, wave, model%layers(layer)%axis, s%transverse, .false., new%p, g, found)
               if (.not. found) new%p = b + 0.01_wp*length(b)*down ! it grazes
               call named_wave(m%a, new%p, wave, model%layers(layer)%axis, s%transverse, eigenvalue, g, velocity)
            end associate
            if (eigenvalue <= 0) then
               n = 0
               return
            end if
            last = layer
         end if
         segments(n)%duration = segments(n)%duration + length(piece)*sqrt(eigenvalue)/length(velocity)
      end do
   end subroutine lay_segments

   !> The sum in Lyapunov's inequality, with each face and grid as curved as it is anywhere. Over a
   !> time t, a change of slowness moves a ray sideways by t v^2 times as much.
   pure real(wp) function focusing(model, bounds, flat, segments)
      type(earth), intent(in) :: model
      type(departure), intent(in) :: bounds
      type(flat_model), intent(in) :: flat
      type(trial_segment), intent(in) :: segments(:)
      real(wp) :: across(size(segments)), along(size(segments)), power
      integer :: j, k

      do j = 1, size(segments)
         associate (s => segments(j))
            across(j) = s%duration*sum(s%velocity(:, 1)**2)
            along(j) = across(j)*sum(s%velocity(:, 1)**2)/max(abs(s%velocity(3, 1)*s%velocity(3, 2)), 1.0e-6_wp)
         end associate
      end do
      focusing = 0
      do j = 1, size(segments)
         k = segments(j)%layer
         power = bounds%layers(k)%focusing
         if (bounds%layers(k)%change > 0 .and. .not. model%layers(k)%uniform) then ! a gradient follows its faces
            power = bounds%layers(k)%change*maxval(bounds%layers(k:k + 1)%curvature)/(flat%faces(k + 1) - flat%faces(k))
         end if
         focusing = focusing + power*segments(j)%duration*sum(across)/4
      end do
      do j = 2, size(segments)
         power = abs(segments(j)%jump)*bounds%layers(maxval(segments(j - 1:j)%layer))%curvature
         focusing = focusing + power*sum(along(:j - 1))*sum(along(j:))/sum(along)
      end do
   end function focusing

end module pyanray_flat_starts
