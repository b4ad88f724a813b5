!> Multiple shooting: a two-point ray from a rough path, by Newton's method on all segments at once.
!>
!> A ray that is nearly critical at some interface swings far for a small change of take-off
!> direction, or is not transmitted at all, so single shooting needs a very good start. Here each
!> segment j has a start x_j, a slowness p_j and a duration t_j of its own, and ends at X_j with
!> the slowness P_j. With F the depth below the next interface, the conditions are
!>
!>    G(x_j, p_j) = 1,    x_(j+1) = X_j,    F(X_j) = 0,    p_(j+1) = P_j + mu grad F,
!>
!> and that the last segment ends at the receiver. Linearised, each segment's changes follow from
!> those of the one before, by the paraxial ray equations. So all are linear in two angles at the
!> source, which the receiver then fixes.
module pyanray_multiple_shooting
   use pyanray_kinds, only: wp
   use pyanray_codes, only: status_ok
   use pyanray_christoffel, only: named_wave
   use pyanray_equations, only: segment, ray_point, ray_equations, continued, position, slowness, paraxial, polarisation
   use pyanray_media, only: earth, local_medium, sample_layer
   use pyanray_rays, only: ray, ray_settings, take_off_axes
   use pyanray_surfaces, only: depth_below
   use pyanray_tracer, only: advance
   use pyanray_vectors, only: apply, length, solve_columns, unit
   implicit none
   private
   public :: join_segments

   type, public :: trial_segment
      integer :: layer
      real(wp) :: x(3), p(3) !< at its start
      real(wp) :: duration
      real(wp) :: velocity(3, 2) !< at its start and its end
      real(wp) :: jump !< mu, at its start
      !> Newton's changes. The last index is: for each of the two angles, and with neither.
      real(wp) :: dx(3, 3), dp(3, 3), dt(3)
   end type trial_segment

   integer, parameter :: max_iterations = 25
   !> A relative change this small ends them. The error that it leaves is about its square.
   real(wp), parameter :: small_change = 3.0e-5_wp
   ! A step leaves a segment this share of its duration at least, and turns it by this angle at most.
   real(wp), parameter :: least_share = 0.1_wp, most_turn = 0.3_wp

contains

   pure subroutine join_segments(model, wave, settings, receiver, transverse, segments, converged, n_trials)
      type(earth), intent(in) :: model
      integer, intent(in) :: wave
      type(ray_settings), intent(in) :: settings
      real(wp), intent(in) :: receiver(3)
      real(wp), intent(in) :: transverse(3) !< as for named_wave
      type(trial_segment), intent(inout) :: segments(:) !< the first starts at the source
      logical, intent(out) :: converged
      integer, intent(inout) :: n_trials
      real(wp) :: weights(3), change, share, turn, dt
      integer :: iteration, j

      do iteration = 1, max_iterations
         n_trials = n_trials + 1
         call linearise(model, wave, settings, receiver, transverse, segments, weights, converged)
         if (.not. converged) return
         change = 0
         share = 1
         do j = 1, size(segments)
            associate (s => segments(j))
               turn = length(apply(s%dp, weights))/length(s%p)
               dt = dot_product(s%dt, weights)/s%duration
               change = max(change, turn, abs(dt))
               share = min(share, most_turn/max(turn, most_turn), (1 - least_share)/max(-dt, 1 - least_share))
            end associate
         end do
         converged = .false.
         if (share < 1.0e-6_wp) return ! a segment shrinks away, or the branch has ended in a caustic
         weights = share*weights
         do j = 1, size(segments)
            associate (s => segments(j))
               s%x = s%x + apply(s%dx, weights)
               s%p = s%p + apply(s%dp, weights)
               s%duration = s%duration + dot_product(s%dt, weights)
            end associate
         end do
         converged = change < small_change
         if (converged .or. sum(segments%duration)*length(segments(1)%velocity(:, 1)) > 100*settings%scale) return
      end do
   end subroutine join_segments

   !> One sweep from the source to the receiver, which sets each segment's changes.
   pure subroutine linearise(model, wave, settings, receiver, transverse, segments, weights, found)
      type(earth), intent(in) :: model
      integer, intent(in) :: wave
      type(ray_settings), intent(in) :: settings
      real(wp), intent(in) :: receiver(3), transverse(3)
      type(trial_segment), intent(inout) :: segments(:)
      real(wp), intent(out) :: weights(3) !< of the three changes: the two angles, and 1
      logical, intent(out) :: found
      type(ray_point) :: start, finish
      real(wp) :: dx(3, 3), dp(3, 3), gradient(3), hessian(3, 3), below, flux, section
      integer :: j, i

      do j = 1, size(segments)
         associate (s => segments(j), velocity => start%rate(:, position), force => start%rate(:, slowness))
            call begin(model, wave, settings, transverse, s, start, found)
            if (.not. found) return
            if (j == 1) then
               s%jump = 0
               dx = 0
               dp(:, 1:2) = length(s%p)*take_off_axes(unit(s%p), transverse)
               dp(:, 3) = 0
               gradient = s%p
            else ! Snell's law
               s%jump = dot_product(s%p - finish%y(:, slowness), gradient)/sum(gradient**2)
               dx(:, 3) = dx(:, 3) + (finish%y(:, position) - s%x)
               dp(:, 3) = dp(:, 3) + (finish%y(:, slowness) - s%p) + s%jump*apply(hessian, s%x - finish%y(:, position))
               dp = dp + s%jump*matmul(hessian, dx)
            end if
            flux = dot_product(velocity, gradient)
            found = abs(flux) > 1.0e-12_wp*length(velocity)*length(gradient)
            if (.not. found) return
            do i = 1, 3 ! the change of mu keeps it on its sheet
               dp(:, i) = dp(:, i) + gradient*((dot_product(force, dx(:, i)) - dot_product(velocity, dp(:, i)))/flux)
            end do
            s%dx = dx
            s%dp = dp
            s%velocity(:, 1) = velocity

            call propagate(model, wave, settings, s, start, finish, dx, dp, found)
            if (.not. found) return
            s%velocity(:, 2) = finish%rate(:, position)
            if (j == size(segments)) exit
            call depth_below(model%surfaces(max(s%layer, segments(j + 1)%layer)), finish%y(:, position), below, &
                             gradient, hessian)
            flux = dot_product(s%velocity(:, 2), gradient)
            found = abs(flux) > 1.0e-12_wp*length(s%velocity(:, 2))
            if (.not. found) return
            s%dt = -(matmul(gradient, dx) + [0.0_wp, 0.0_wp, below])/flux
            do i = 1, 3
               dx(:, i) = dx(:, i) + s%dt(i)*finish%rate(:, position)
               dp(:, i) = dp(:, i) + s%dt(i)*finish%rate(:, slowness)
            end do
            found = maxval(abs(dx)) < 1.0e20_wp*settings%scale
            if (.not. found) return
         end associate
      end do
      call solve_columns(dx(:, 1), dx(:, 2), finish%rate(:, position), receiver - finish%y(:, position) - dx(:, 3), &
                         weights, section)
      segments(size(segments))%dt = [0.0_wp, 0.0_wp, weights(3)]
      weights(3) = 1
   end subroutine linearise

   !> Puts a segment's slowness on its sheet, and gives the rates at its start.
   pure subroutine begin(model, wave, settings, transverse, s, start, found)
      type(earth), intent(in) :: model
      integer, intent(in) :: wave
      type(ray_settings), intent(in) :: settings
      real(wp), intent(in) :: transverse(3)
      type(trial_segment), intent(inout) :: s
      type(ray_point), intent(out) :: start
      logical, intent(out) :: found
      type(local_medium) :: m
      real(wp) :: eigenvalue, velocity(3)

      call sample_layer(model, s%layer, s%x, m)
      call named_wave(m%a, s%p, wave, model%layers(s%layer)%axis, transverse, eigenvalue, start%g, velocity)
      found = eigenvalue > 0
      if (.not. found) return
      s%p = s%p/sqrt(eigenvalue)
      start%time = 0
      start%eikonal = 1
      start%y = 0
      start%y(:, position) = s%x
      start%y(:, slowness) = s%p
      start%y(:, polarisation) = start%g
      start%rate = 0
      start%rate(:, position) = velocity/sqrt(eigenvalue)
      if (.not. model%layers(s%layer)%uniform) call ray_equations(model, segment(s%layer, wave, 1, settings%patch), &
                                                                  start, found)
   end subroutine begin

   !> Takes a segment and its three changes to its end. A ray carries two, so it is traced twice.
   pure subroutine propagate(model, wave, settings, s, start, finish, dx, dp, found)
      type(earth), intent(in) :: model
      integer, intent(in) :: wave
      type(ray_settings), intent(in) :: settings
      type(trial_segment), intent(in) :: s
      type(ray_point), intent(in) :: start
      type(ray_point), intent(out) :: finish
      real(wp), intent(out) :: dx(3, 3), dp(3, 3)
      logical, intent(out) :: found
      type(ray) :: r
      integer :: first, side

      r%leg = segment(s%layer, wave, 1, settings%patch)
      do first = 1, 2
         r%at = start
         r%at%y(:, paraxial) = s%dx(:, first:first + 1)
         r%at%y(:, paraxial + 1) = s%dp(:, first:first + 1)
         call ray_equations(model, r%leg, r%at, found)
         if (.not. found) return
         if (model%layers(s%layer)%uniform) then
            finish = continued(r%at, s%duration)
         else
            r%status = status_ok
            r%kmah = 0
            r%turns = 0
            r%overshoot = 0
            call advance(model, settings, s%duration, .false., r, side)
            found = r%status == status_ok
            if (.not. found) return
            finish = r%at
         end if
         dx(:, first:first + 1) = finish%y(:, paraxial)
         dp(:, first:first + 1) = finish%y(:, paraxial + 1)
      end do
   end subroutine propagate

end module pyanray_multiple_shooting
