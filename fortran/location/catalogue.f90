!> A task for each of many events, shared out among the threads. Events are independent, so the
!> result does not depend on the threads.
module pyanray_catalogue
   use, intrinsic :: iso_c_binding, only: c_double, c_int8_t
   use pyanray_kinds, only: wp, not_a_number
   use pyanray_codes, only: n_phases, phase_p, kind_none
   use pyanray_descent, only: descent, begin_descent, descend, clipped
   use pyanray_events, only: event, event_prior, fit_rules, pick_table, gather_event, thinned, moves, is_in_one_well, &
                             t0_p_only, t0_per_phase, t0_first_pick
   use pyanray_grid_search, only: search_grid, lay_grid, tabulate_channel
   use pyanray_interrupts, only: is_raised
   use pyanray_losses, only: loss, squared, loss_weight, loss_curvature, kth_smallest
   use pyanray_matrices, only: trace_of, diagonal, inverse
   use pyanray_minima, only: find_minima, enough_to_explore
   use pyanray_misfit, only: fit, evaluate, no_fit
   use pyanray_posterior, only: mode_summary, find_modes
   use pyanray_tracers, only: ray_model, tracer
   implicit none
   private
   public :: run_task

   integer, parameter :: task_count = 0, task_descend = 1, task_search = 2, task_posterior = 3

   !> What the noise is estimated from, for one kind of data. z is a residual in sigmas.
   type, bind(C), public :: noise_sums
      real(c_double) :: count = 0
      real(c_double) :: freedom = 0 !< the count, less what the event's unknowns absorb
      real(c_double) :: influence = 0 !< the sum of (weight z)^2
      real(c_double) :: weight = 0, curvature = 0 !< sums, of the loss
      real(c_double) :: median = 0 !< of abs(z), beyond those that a robust fit can bring to zero
   end type noise_sums

   !> pyanray/_terms/_kernel_call.py mirrors it.
   type, bind(C), public :: event_summary
      real(c_double) :: n_unknowns = 0, needed = 0 !< the second is the fewest picks that will do
      real(c_double) :: centre(3) = 0, moments(3, 3) = 0 !< of its receivers
      real(c_double) :: position(3) = 0, cost = no_fit, hessian(3, 3) = 0, downhill(3) = 0
      real(c_double) :: kink_normal(3) = 0 !< if it has settled on a kink
      real(c_double) :: t0 = 0, rms = 0 !< where each phase has its own origin time, P's
      type(noise_sums) :: noise(2) !< of the times and the azimuths
   end type event_summary

   !> The caller's arrays. The last index is the event, or in the last four the pick.
   type, public :: task_tables
      real(wp), pointer, contiguous :: normals(:, :) => null()
      type(event_prior), pointer, contiguous :: priors(:) => null()
      real(wp), pointer, contiguous :: starts(:, :, :) => null(), blur(:, :, :, :) => null()
      type(event_summary), pointer, contiguous :: summaries(:) => null()
      real(wp), pointer, contiguous :: minima(:, :, :) => null()
      type(mode_summary), pointer, contiguous :: modes(:, :) => null()
      integer(c_int8_t), pointer, contiguous :: kinds(:) => null()
      !> (pick, column): the first few of those that `write_picks` lists
      real(wp), pointer, contiguous :: columns(:, :) => null()
      real(wp), pointer, contiguous :: derivatives(:, :) => null()
   end type task_tables

contains

   subroutine run_task(task, model, rules, table, n_threads, io)
      integer, intent(in) :: task, n_threads
      type(ray_model), intent(in), target :: model
      type(fit_rules), intent(in) :: rules
      type(pick_table), intent(in) :: table
      type(task_tables), intent(in) :: io
      type(search_grid) :: grid
      logical, allocatable :: is_used(:, :)
      integer, allocatable :: before(:)
      integer :: i

      allocate (is_used(n_phases, size(table%receivers, 2)), source=.false.)
      allocate (before(size(io%priors)), source=0)
      do i = 2, size(before)
         before(i) = before(i - 1) + nint(io%priors(i - 1)%n_rows)
      end do
      !$omp parallel num_threads(max(min(n_threads, size(before)), 1)) default(shared)
      call run_share(task, model, rules, table, before, is_used, grid, io)
      !$omp end parallel
   end subroutine run_task

   subroutine run_share(task, model, rules, table, before, is_used, grid, io)
      integer, intent(in) :: task
      type(ray_model), intent(in), target :: model
      type(fit_rules), intent(in) :: rules
      type(pick_table), intent(in) :: table
      integer, intent(in) :: before(:) !< the picks of earlier events
      logical, intent(inout) :: is_used(:, :)
      type(search_grid), intent(inout) :: grid
      type(task_tables), intent(in) :: io
      type(tracer), allocatable :: rays
      integer :: i

      allocate (rays)
      rays%model => model
      if (task == task_search .and. rules%uses_grid > 0) call share_grid(rays, rules, table, io%priors, is_used, grid)
      !$omp do schedule(dynamic)
      do i = 1, size(before)
         if (.not. is_raised(model%request%halt)) call run_event(task, rays, rules, table, grid, i, before(i), io)
      end do
      !$omp end do nowait
   end subroutine run_share

   !> All threads call it, and together tabulate the channels that the events will explore with.
   subroutine share_grid(rays, rules, table, priors, is_used, grid)
      type(tracer), intent(inout) :: rays
      type(fit_rules), intent(in) :: rules
      type(pick_table), intent(in) :: table
      type(event_prior), intent(in) :: priors(:)
      logical, intent(inout) :: is_used(:, :)
      type(search_grid), intent(inout) :: grid
      logical, allocatable :: own(:, :)
      type(event) :: e, few
      integer :: i, k, phase

      allocate (own(n_phases, size(is_used, 2)), source=.false.)
      !$omp do schedule(static)
      do i = 1, size(priors)
         if (any(priors(i)%bounds(:, 1) == priors(i)%bounds(:, 2))) cycle
         call gather_event(table, rules, priors(i), e)
         few = thinned(table, rules, e, enough_to_explore(rules))
         do k = 1, size(few%picks)
            own(few%picks(k)%phase, few%picks(k)%receiver) = .true.
         end do
      end do
      !$omp end do nowait
      !$omp critical (pyanray_channels)
      is_used = is_used .or. own
      !$omp end critical (pyanray_channels)
      !$omp barrier
      !$omp single
      call lay_grid(rules, table%beds, is_used, grid)
      !$omp end single
      !$omp do schedule(dynamic)
      do i = 1, size(is_used, 2)
         do phase = 1, n_phases
            if (.not. is_used(phase, i)) cycle
            call tabulate_channel(rays, phase, table%receivers(:, i), grid%column(phase, i), grid)
         end do
      end do
      !$omp end do
   end subroutine share_grid

   subroutine run_event(task, rays, rules, table, grid, i, before, io)
      integer, intent(in) :: task, i, before
      type(tracer), intent(inout) :: rays
      type(fit_rules), intent(in) :: rules
      type(pick_table), intent(in) :: table
      type(search_grid), intent(in) :: grid
      type(task_tables), intent(in) :: io
      type(event) :: e
      type(descent) :: d
      type(fit) :: f
      real(wp) :: start(3)

      call gather_event(table, rules, io%priors(i), e)
      io%summaries(i) = counted(rules, e)
      if (task == task_count .or. size(e%picks) == 0) return
      if (task == task_search .and. size(e%picks) < io%summaries(i)%needed) return

      d = begin_descent(rules)
      if (task == task_posterior) then
         call find_modes(rays, rules, table, e, io%starts(:, :, i), io%blur(:, :, :, i), io%normals, &
                         io%modes(:, i), f)
      else if (task == task_search .and. any(moves(e))) then
         call find_minima(rays, rules, grid, e, thinned(table, rules, e, enough_to_explore(rules)), &
                          io%starts(:, :, i), io%minima(:, :, i), f)
      else
         start = io%starts(:, 1, i)
         if (rules%max_steps > 0) start = clipped(e, start)
         call evaluate(rays, rules, e, start, f)
         call descend(rays, rules, e, f, d)
         if (task == task_search) io%minima(:, 1, i) = [f%position, f%cost]
      end if
      io%summaries(i)%kink_normal = d%kink_normal
      call summarise(rules, e, f, io%summaries(i))
      if (size(io%kinds) > 0) call write_picks(e, f, before, io)
   end subroutine run_event

   pure type(event_summary) function counted(rules, e) result(s)
      type(fit_rules), intent(in) :: rules
      type(event), intent(in) :: e

      s%centre = e%array%centre
      s%moments = e%array%moments
      ! Azimuths from one well all say the same thing, and without them it has two coordinates.
      s%n_unknowns = origin_times(rules, e) + count(moves(e))
      if (all(moves(e))) s%n_unknowns = s%n_unknowns - merge(1, min(e%n_azimuths, 2), is_in_one_well(e))
      s%needed = s%n_unknowns
      if (all(moves(e)) .and. is_in_one_well(e)) s%needed = s%needed + 1 ! or one receiver's three phases would do
      if (any(moves(e)) .and. e%prior%depth_precision > 0) s%needed = s%needed - 1
      s%needed = max(s%needed, 1.0_wp)
   end function counted

   pure integer function origin_times(rules, e) result(n)
      type(fit_rules), intent(in) :: rules
      type(event), intent(in) :: e

      n = merge(count(e%ends(1:) > e%ends(:n_phases - 1)), 1, nint(rules%t0_strategy) == t0_per_phase)
      if (e%prior%holds_t0 > 0) n = 0
   end function origin_times

   pure subroutine summarise(rules, e, f, s)
      type(fit_rules), intent(in) :: rules
      type(event), intent(in) :: e
      type(fit), intent(in) :: f
      type(event_summary), intent(inout) :: s
      real(wp) :: residual(size(e%picks)), precision(size(e%picks)), free(3, 3), covariance(3, 3)
      logical :: has_ray(size(e%picks))

      s%position = f%position
      s%cost = f%cost
      s%hessian = f%hessian
      s%downhill = f%downhill
      residual = f%picks%residual
      s%rms = sqrt(sum(residual**2)/size(residual))
      s%t0 = merge(f%picks(1)%t0, sum(f%picks%t0)/size(residual), e%ends(phase_p) > 0)
      if (f%cost >= no_fit) return

      ! The error of an origin time from a few picks shifts all the others, and is no scatter.
      if (any(nint(rules%t0_strategy) == [t0_p_only, t0_first_pick]) .and. e%prior%holds_t0 == 0) then
         precision = f%picks%weight(1)*e%picks%sharpness**2
         residual = residual - sum(precision*residual)/sum(precision)
      end if
      free = diagonal(merge(1.0_wp, 0.0_wp, moves(e)))
      covariance = matmul(free, matmul(f%hessian, free))
      covariance = inverse(covariance + diagonal([1, 1, 1]*(1.0e-10_wp*trace_of(covariance) + 1.0e-30_wp)))
      covariance = matmul(free, matmul(covariance, free))
      has_ray = f%arrivals%kind /= kind_none
      s%noise(1) = sums_of(loss(nint(rules%loss), rules%width(1)), pack(residual*e%picks%sharpness, has_ray), &
                           origin_times(rules, e) + sum(covariance*f%time_hessian))
      if (e%n_azimuths == 0) return
      s%noise(2) = sums_of(loss(nint(rules%loss), rules%width(2)), &
                           pack(f%picks%azimuth_residual*e%picks%azimuth_sharpness, e%picks%azimuth_sharpness > 0), &
                           sum(covariance*f%azimuth_hessian))
   end subroutine summarise

   pure type(noise_sums) function sums_of(l, z, absorbed) result(sums)
      type(loss), intent(in) :: l
      real(wp), intent(in) :: z(:), absorbed
      real(wp) :: weight(size(z))

      weight = loss_weight(l, z)
      sums = noise_sums(size(z), max(size(z) - absorbed, 0.0_wp), sum((weight*z)**2), sum(weight), &
                        sum(loss_curvature(l, weight)))
      if (l%form /= squared) sums%median = kth_smallest(abs(z), min((size(z) + nint(absorbed) + 1)/2, size(z)))
   end function sums_of

   !> The columns are the residual and its weight; the same for the azimuth; the origin time and the
   !> share in it; and the slowness at the source and at the receiver.
   subroutine write_picks(e, f, before, io)
      type(event), intent(in) :: e
      type(fit), intent(in) :: f
      integer, intent(in) :: before
      type(task_tables), intent(in) :: io
      real(wp) :: values(12)
      integer :: i, row

      do i = 1, size(e%picks)
         row = before + e%picks(i)%row
         associate (p => f%picks(i), a => f%arrivals(i))
            values = [p%residual, p%weight(1), p%azimuth_residual, p%weight(2), p%t0, p%share, a%slowness, &
                      a%receiver_slowness]
            io%kinds(row) = int(a%kind, c_int8_t)
         end associate
         if (e%picks(i)%azimuth_sharpness == 0) values(3) = not_a_number
         io%columns(row, :) = values(:size(io%columns, 2))
         if (size(io%derivatives) > 0) io%derivatives(:, row) = f%derivatives(:, i)
      end do
   end subroutine write_picks

end module pyanray_catalogue
