!> The bind(C) entry point of location/, which pyanray/_terms/_kernel_call.py calls.
module pyanray_location_bindings
   use, intrinsic :: iso_c_binding, only: c_double, c_int, c_int8_t, c_int32_t
   use pyanray_beds, only: frame_of_beds, take_dip_derivatives
   use pyanray_bindings, only: settings_from, ctrl_c
   use pyanray_build, only: traps
   use pyanray_catalogue, only: event_summary, task_tables, run_task
   use pyanray_codes, only: n_thomsen, n_waves, n_phases, layered_engine
   use pyanray_events, only: event_prior, fit_rules, pick_table
   use pyanray_packing, only: unpack_model
   use pyanray_posterior, only: mode_summary
   use pyanray_tracers, only: ray_model
   implicit none
   private
   public :: pyanray_locate

contains

   !> See ray_model, pick_table and task_tables for the meaning of each array. The model and its
   !> derivatives are given as for pyanray_trace.
   subroutine pyanray_locate(task, n_threads, n_integers, integers, n_reals, reals, dip, engines, waves, &
                             selection, switches, tolerance, n_columns, columns, n_links, links, weights, &
                             n_perturbation, perturbation, rules, n_receivers, receivers, ranks, corrections, &
                             n_picks, receiver, phase, time, sigma, n_azimuths, azimuth, azimuth_sigma, &
                             n_tops, tops, n_normals, normals, n_events, priors, n_starts, starts, &
                             n_modes, blur, modes, n_minima, minima, summaries, &
                             n_rows, kinds, n_values, values, n_derivatives, derivatives) bind(C)
      use, intrinsic :: ieee_exceptions, only: ieee_set_halting_mode, ieee_usual
      integer(c_int), value, intent(in) :: task, n_threads, n_integers, n_reals, selection, switches, n_columns, n_links
      integer(c_int), value, intent(in) :: n_perturbation, n_receivers, n_picks, n_azimuths, n_tops, n_normals, n_events
      integer(c_int), value, intent(in) :: n_starts, n_modes, n_minima, n_rows, n_values, n_derivatives
      real(c_double), value, intent(in) :: tolerance
      integer(c_int32_t), intent(in) :: integers(n_integers), engines(n_waves), waves(4, n_phases)
      real(c_double), intent(in) :: reals(n_reals), dip(4), perturbation(n_perturbation)
      integer(c_int32_t), intent(in), target :: columns(n_thomsen, 2, integers(1)), links(4, n_links)
      real(c_double), intent(in), target :: weights(n_links)
      type(fit_rules), intent(in) :: rules
      real(c_double), intent(in), target :: receivers(3, n_receivers), corrections(n_phases, n_receivers)
      integer(c_int32_t), intent(in), target :: ranks(n_receivers), receiver(n_picks)
      integer(c_int8_t), intent(in), target :: phase(n_picks)
      real(c_double), intent(in), target :: time(n_picks), sigma(n_picks)
      real(c_double), intent(in), target :: azimuth(n_azimuths), azimuth_sigma(n_azimuths)
      real(c_double), intent(in), target :: tops(n_tops), normals(6, n_normals)
      type(event_prior), intent(in), target :: priors(n_events)
      real(c_double), intent(in), target :: starts(3, n_starts, n_events), blur(3, 3, n_modes, n_events)
      type(mode_summary), intent(inout), target :: modes(n_modes, n_events)
      real(c_double), intent(inout), target :: minima(4, n_minima, n_events)
      type(event_summary), intent(inout), target :: summaries(n_events)
      integer(c_int8_t), intent(inout), target :: kinds(n_rows)
      real(c_double), intent(inout), target :: values(n_rows, n_values), derivatives(n_derivatives, n_rows)
      type(ray_model), target :: model

      if (traps) call ieee_set_halting_mode(ieee_usual, .true.) ! until this returns
      if (engines(1) == layered_engine) then
         model%top = reals(:integers(1))
         model%thomsen = reshape(reals(integers(1) + 1:), shape(columns))
      else
         call unpack_model(integers, reals, model%zones)
      end if
      model%engine = engines
      model%waves = waves
      model%shooting = settings_from(switches, tolerance)
      model%n_columns = n_columns
      model%perturbation = perturbation
      model%request%selection = selection
      model%request%halt = ctrl_c()
      model%request%columns => columns
      if (n_links > 0) model%request%links => links
      if (n_links > 0) model%request%weights => weights
      model%beds = frame_of_beds(dip)
      call take_dip_derivatives(model%request, model%beds)

      call run_task(task, model, rules, &
                    pick_table(model%beds, tops, receivers, ranks, corrections, receiver, phase, time, sigma, &
                               azimuth, azimuth_sigma), &
                    n_threads, task_tables(normals, priors, starts, blur, summaries, minima, modes, kinds, &
                                           values, derivatives))
   end subroutine pyanray_locate

end module pyanray_location_bindings
