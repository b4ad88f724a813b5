!> Initial-value tracing: the ray equations from a source, through the layers of a ray code.
!>
!> Within a layer the step is chosen so that its estimated error stays within the tolerance. The
!> step that leaves the layer is shortened until it ends on the face, where the next segment begins.
module pyanray_tracer
   use pyanray_kinds, only: wp
   use pyanray_codes, only: status_ok, status_left_model, status_off_code, status_singular, status_out_of_range
   use pyanray_boundaries, only: clearance, measure_clearance, first_exit
   use pyanray_dynamics, only: caustics_between
   use pyanray_equations, only: ray_point, ray_equations, continued, position, paraxial, polarisation
   use pyanray_frechet, only: add_along_ray, most_rows
   use pyanray_interfaces, only: meet_interface
   use pyanray_media, only: earth
   use pyanray_rays, only: ray, ray_code, ray_settings, ray_path, record
   use pyanray_stepper, only: take_step, interpolate
   use pyanray_vectors, only: length
   implicit none
   private
   public :: trace_ray, advance

   integer, parameter :: max_turns = 12 !< segments beyond those that crossing the model twice takes

contains

   !> Takes a launched ray on until the time is up or its status says why it stopped.
   pure subroutine trace_ray(model, code, settings, until, aimed, r, path)
      type(earth), intent(in) :: model
      type(ray_code), intent(in) :: code
      type(ray_settings), intent(in) :: settings
      real(wp), intent(in) :: until !< s
      !> A ray aimed at a receiver reaches its last segment however late, and passes that layer's
      !> faces as if they were not there. Where it ends is then smooth in how it began.
      logical, intent(in) :: aimed
      type(ray), intent(inout) :: r
      type(ray_path), intent(inout), optional :: path
      logical :: is_coded, is_last
      integer :: side, beyond, next, crossing

      is_coded = size(code%layers) > 0
      call record(model, r, settings, path)
      do crossing = 1, max(size(code%layers), 2*size(model%layers) + max_turns)
         if (r%status /= status_ok) return
         is_last = r%n_segments == size(code%layers)
         if (aimed .and. .not. is_last) then
            call advance(model, settings, 1.0e30_wp, .true., r, side, path)
         else
            call advance(model, settings, max(until, r%at%time), .not. aimed, r, side, path)
         end if
         if (side == 0 .or. r%status /= status_ok) return

         beyond = r%leg%layer + 2*side - 3
         next = beyond
         if (is_coded .and. .not. is_last) next = code%layers(r%n_segments + 1)
         ! A source on an interface has a fan on each side, so neither need start by crossing it.
         if (is_last .or. (next /= beyond .and. next /= r%leg%layer)) r%status = status_off_code
         if (r%at%time*length(r%at%rate(:, position)) < 1.0e-12_wp*settings%scale) r%status = status_off_code
         if (r%status /= status_ok) return
         call meet_interface(model, beyond, next, code%waves(min(r%n_segments + 1, size(code%waves))), &
                             next == code%inner_layer, settings, r)
         if (r%status == status_ok) call record(model, r, settings, path)
      end do
      if (r%status == status_ok) r%status = status_out_of_range
   end subroutine trace_ray

   !> Through one layer, until a time that may be earlier than the ray's.
   pure subroutine advance(model, settings, until, stops_at_faces, r, side, path)
      type(earth), intent(in) :: model
      type(ray_settings), intent(in) :: settings
      real(wp), intent(in) :: until
      logical, intent(in) :: stops_at_faces
      type(ray), intent(inout) :: r
      integer, intent(out) :: side !< 1 if it stopped at the top, 2 at the bottom, else 0
      type(ray_path), intent(inout), optional :: path
      type(ray_point) :: next
      type(clearance) :: here, there
      real(wp) :: h, suggested, error, fraction, least, increment(most_rows, 2)
      logical :: found
      integer :: step, i

      side = 0
      here = measure_clearance(model, r%leg%layer, r%at)
      suggested = huge(1.0_wp)
      do step = 1, settings%most_steps
         if (r%at%time == until) return
         ! Far outside its layer a gradient means nothing, and the ray has missed anyway.
         if (r%overshoot > sum(here%distance)/2 .and. .not. model%layers(r%leg%layer)%uniform) then
            r%at%y(:, [position, paraxial]) = r%at%y(:, [position, paraxial]) &
                                              + (until - r%at%time)*r%at%rate(:, [position, paraxial])
            r%at%time = until
            return
         end if
         h = min(suggested, longest_step(model, settings, r), abs(until - r%at%time))
         do i = 1, merge(2, 0, stops_at_faces) ! only just beyond a face, where the medium is still sane
            if (-here%rate(i)*h > here%distance(i)) then
               h = min(h, 1.02_wp*max(here%distance(i), 1.0e-12_wp*settings%scale)/max(-here%rate(i), 1.0e-30_wp))
            end if
         end do
         h = sign(h, until - r%at%time)
         call try_step(h, next, error, increment)
         suggested = abs(h)*min(max(0.8_wp*(settings%tolerance/max(error, 1.0e-30_wp))**0.2_wp, 0.1_wp), 1.0e3_wp)
         if (error > settings%tolerance) then
            if (abs(h)*length(r%at%rate(:, position)) > 1.0e-13_wp*settings%scale) cycle
            exit
         end if
         if (abs(h) == abs(until - r%at%time)) next%time = until

         there = measure_clearance(model, r%leg%layer, next)
         call first_exit(here, there, h, side, fraction, least)
         if (.not. stops_at_faces) then
            r%overshoot = max(r%overshoot, -least)
            side = 0
            if (sum(there%distance) <= 0 .or. r%overshoot > 10*settings%scale) r%status = status_left_model
         else if (side > 0 .and. settings%rough) then
            next = interpolate(r%at, next, fraction)
            call ray_equations(model, r%leg, next, found)
            if (.not. found) exit
         else if (side > 0) then
            call step_to_face(fraction*h, next, error, increment)
            if (error > 1) exit
         end if

         if (.not. settings%rough) r%kmah = r%kmah + caustics_between(r%at, next)
         if (r%at%rate(3, position)*next%rate(3, position) < 0) then
            r%turns = r%turns + merge(1, 2, model%layers(r%leg%layer)%folded)
         end if
         if (allocated(r%derivatives)) then
            r%derivatives(:, :, r%leg%layer) = r%derivatives(:, :, r%leg%layer) + increment(:size(r%derivatives, 1), :)
         end if
         r%at = next
         r%at%y(:, polarisation) = r%at%g
         here = there
         call record(model, r, settings, path)
         if (side > 0 .or. r%status /= status_ok) return
         if (stops_at_faces .and. has_left_box(settings, r%at)) r%status = status_out_of_range
         if (r%turns > settings%most_turns) r%status = status_out_of_range
         if (r%status /= status_ok) return
      end do
      r%status = status_singular

   contains

      pure subroutine try_step(length_of_time, to, error, increment)
         real(wp), intent(in) :: length_of_time
         type(ray_point), intent(out) :: to
         real(wp), intent(out) :: error, increment(most_rows, 2)

         if (allocated(r%derivatives)) then
            call take_step(model, r%leg, r%at, length_of_time, settings%scale, to, error, &
                           increment(:size(r%derivatives, 1), :))
         else
            call take_step(model, r%leg, r%at, length_of_time, settings%scale, to, error)
         end if
      end subroutine try_step

      !> Repeats the step until it ends on the face, by Newton's method on its length.
      pure subroutine step_to_face(estimate, to, error, increment)
         real(wp), intent(in) :: estimate
         type(ray_point), intent(out) :: to
         real(wp), intent(out) :: error, increment(most_rows, 2)
         type(clearance) :: c
         real(wp) :: duration, rest
         integer :: iteration

         duration = estimate
         do iteration = 1, 8
            call try_step(duration, to, error, increment)
            if (error > 1) return
            c = measure_clearance(model, r%leg%layer, to)
            rest = 0
            if (-c%rate(side)*h > abs(c%distance(side))) rest = -c%distance(side)/c%rate(side)
            if (abs(rest) <= 1.0e-6_wp*h) exit
            duration = duration + rest
         end do
         if (allocated(r%derivatives)) then
            call add_along_ray(model, r%leg%layer, to, rest, increment(:size(r%derivatives, 1), :))
         end if
         to = continued(to, rest)
      end subroutine step_to_face

   end subroutine advance

   !> Short enough that no node of a curved face or of a grid is stepped over.
   pure real(wp) function longest_step(model, settings, r) result(h)
      type(earth), intent(in) :: model
      type(ray_settings), intent(in) :: settings
      type(ray), intent(in) :: r
      real(wp) :: reach
      integer :: k

      reach = min(merge(1.2_wp, 0.5_wp, model%layers(r%leg%layer)%uniform)*settings%scale, &
                  model%layers(r%leg%layer)%spacing)
      do k = max(r%leg%layer, 2), min(r%leg%layer + 1, size(model%layers))
         reach = min(reach, model%surfaces(k)%spacing/2)
      end do
      h = min(reach/max(length(r%at%rate(:, position)), 1.0e-30_wp), settings%longest_step)
   end function longest_step

   pure logical function has_left_box(settings, point)
      type(ray_settings), intent(in) :: settings
      type(ray_point), intent(in) :: point

      associate (x => point%y(:, position), velocity => point%rate(:, position))
         has_left_box = any((x < settings%box(:, 1) .and. velocity <= 0) &
                            .or. (x > settings%box(:, 2) .and. velocity >= 0))
      end associate
   end function has_left_box

end module pyanray_tracer
