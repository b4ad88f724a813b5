!> The bind(C) entry points: flat arrays and sizes, which f2py calls as they are.
module pyanray_bindings
   use, intrinsic :: iso_c_binding, only: c_double, c_int, c_int8_t, c_int32_t, c_int64_t
   use pyanray_azimuthal, only: trace_azimuthal
   use pyanray_beds, only: bed_frame, turned_request, frame_of_beds, enter_beds, leave_beds, point_in_beds, &
                           point_on_map, vector_in_beds, vector_on_map, amplitude_on_map
   use pyanray_build, only: traps
   use pyanray_codes, only: n_thomsen, layered_engine, shooting_engine
   use pyanray_vti_time_tables, only: tabulate_layered
   use pyanray_interrupts, only: interrupt, is_raised
   use pyanray_layered, only: trace_layered
   use pyanray_media, only: earth, local_medium, sample_layer
   use pyanray_packing, only: unpack_model
   use pyanray_rays, only: ray_code, ray_settings
   use pyanray_shooting, only: trace_shooting, shoot_fan, values_per_point
   use pyanray_tables, only: ray_request, ray_tables
   implicit none
   private
   public :: pyanray_trace, pyanray_tabulate, pyanray_shoot, pyanray_sample, settings_from, ctrl_c

   ! Bits of `switches`.
   integer, parameter :: eigenvector_patch = 0, continuity_patch = 1, with_amplitudes = 2, with_pressure = 3
   integer, parameter :: conversions = 4 !< and the next

   interface
      !> See signals.c.
      pure integer(c_int) function pyanray_is_interrupted() bind(C)
         import :: c_int
         implicit none
      end function pyanray_is_interrupted
   end interface

contains

   !> Two-point rays. See ray_request and ray_tables for the meaning of each array.
   subroutine pyanray_trace(engine, n_integers, integers, n_reals, reals, dip, n_zones, zones, n_waves, waves, &
                            switches, tolerance, selection, n_threads, &
                            n_sources, sources, n_receivers, receivers, n_pairs, listed, pairs, &
                            room, status, count, trials, time, kind, n_vectors, vectors, n_dynamics, dynamics, &
                            n_columns, columns, n_links, links, weights, derivatives, &
                            n_points, path, path_count) bind(C)
      use, intrinsic :: ieee_exceptions, only: ieee_set_halting_mode, ieee_usual
      integer(c_int), value, intent(in) :: engine !< 1 for flat VTI layers, 2 for shooting, 3 for azimuthal layers
      integer(c_int), value, intent(in) :: n_integers, n_reals
      !> The model, as packing.f90 has it. For flat VTI layers: the number of layers; then
      !> their tops, and their (Thomsen parameter, top or bottom, layer).
      integer(c_int32_t), intent(in) :: integers(n_integers)
      real(c_double), intent(in) :: reals(n_reals)
      real(c_double), intent(in) :: dip(4) !< as frame_of_beds takes it; the model is in the beds' frame
      integer(c_int), value, intent(in) :: n_zones, n_waves
      integer(c_int32_t), intent(in) :: zones(n_zones), waves(n_waves) !< the wave code, or one wave
      integer(c_int), value, intent(in) :: switches, selection, n_threads, n_sources, n_receivers
      real(c_double), value, intent(in) :: tolerance
      integer(c_int64_t), value, intent(in) :: n_pairs
      integer(c_int), value, intent(in) :: listed !< 1 to trace `pairs`, 0 for all combinations
      integer(c_int), value, intent(in) :: room !< arrivals kept for each pair
      integer(c_int), value, intent(in) :: n_vectors !< 4, or 0 for none
      integer(c_int), value, intent(in) :: n_dynamics !< 8, or 0 for none
      integer(c_int), value, intent(in) :: n_columns !< of derivatives, or 0 for none
      integer(c_int), value, intent(in) :: n_points !< room for each path, or 0 for none
      real(c_double), intent(in), target :: sources(3, n_sources), receivers(3, n_receivers)
      integer(c_int32_t), intent(in), target :: pairs(2, n_pairs*listed)
      integer(c_int32_t), intent(in), target :: columns(n_thomsen, 2, integers(1))
      integer(c_int), value, intent(in) :: n_links
      integer(c_int32_t), intent(in), target :: links(4, n_links)
      real(c_double), intent(in), target :: weights(n_links)
      integer(c_int8_t), intent(out), target :: status(n_pairs), kind(room, n_pairs)
      integer(c_int32_t), intent(out), target :: count(n_pairs)
      integer(c_int32_t), intent(out), target :: trials(merge(n_pairs, 0_c_int64_t, engine == shooting_engine))
      real(c_double), intent(out), target :: time(room, n_pairs)
      real(c_double), intent(out), target :: vectors(3, n_vectors, room, n_pairs)
      real(c_double), intent(out), target :: dynamics(n_dynamics, room, n_pairs)
      real(c_double), intent(out), target :: derivatives(n_columns, room, n_pairs)
      real(c_double), intent(out), target :: path(3, n_points, room, n_pairs)
      integer(c_int32_t), intent(out), target :: path_count(room, n_pairs*min(n_points, 1))
      type(ray_request) :: request
      type(ray_tables) :: out
      type(bed_frame) :: beds
      type(turned_request), target :: turned
      type(earth) :: model

      if (traps) call ieee_set_halting_mode(ieee_usual, .true.) ! until this returns
      request%halt = ctrl_c()
      request%wave = waves(1)
      request%selection = selection
      request%sources => sources
      request%receivers => receivers
      request%columns => columns
      if (listed /= 0) request%pairs => pairs
      if (n_links > 0) request%links => links
      if (n_links > 0) request%weights => weights

      out%status => status
      out%count => count
      out%trials => trials
      out%time => time
      out%kind => kind
      if (n_vectors > 0) out%vectors => vectors
      if (n_dynamics > 0) out%dynamics => dynamics
      if (n_columns > 0) out%derivatives => derivatives
      if (n_points > 0) out%path => path
      if (n_points > 0) out%path_count => path_count

      beds = frame_of_beds(dip)
      call enter_beds(beds, request, out, turned)
      if (engine /= layered_engine) call unpack_model(integers, reals, model)
      if (engine == layered_engine) then
         call trace_layered(reals(:integers(1)), reshape(reals(integers(1) + 1:), shape(columns)), turned%request, &
                            n_threads, turned%out)
      else if (engine == shooting_engine) then
         call trace_shooting(model, ray_code(zones, waves), &
                             settings_from(ibclr(switches, with_amplitudes), tolerance), &
                             btest(switches, with_amplitudes), turned%request, n_threads, turned%out)
      else
         call trace_azimuthal(model, turned%request, n_threads, turned%out)
      end if
      call leave_beds(beds, turned, btest(switches, with_pressure), n_threads)
   end subroutine pyanray_trace

   !> First arrivals on a grid in flat VTI layers, or NaN where pyanray_trace is needed.
   subroutine pyanray_tabulate(wave, n_layers, reals, source_depth, n_offsets, offsets, n_depths, depths, &
                               tolerance, n_threads, time) bind(C)
      use, intrinsic :: ieee_exceptions, only: ieee_set_halting_mode, ieee_usual
      integer(c_int), value, intent(in) :: wave, n_layers, n_offsets, n_depths, n_threads
      real(c_double), intent(in) :: reals(n_layers*(1 + 2*n_thomsen)) !< as for pyanray_trace
      real(c_double), value, intent(in) :: source_depth, tolerance
      real(c_double), intent(in) :: offsets(n_offsets), depths(n_depths)
      real(c_double), intent(out) :: time(n_offsets, n_depths)

      if (traps) call ieee_set_halting_mode(ieee_usual, .true.)
      call tabulate_layered(wave, reals(:n_layers), reshape(reals(n_layers + 1:), [n_thomsen, 2, n_layers]), &
                            source_depth, offsets, depths, tolerance, n_threads, ctrl_c(), time)
   end subroutine pyanray_tabulate

   !> Initial-value rays from one source. The model and the code are as for pyanray_trace.
   subroutine pyanray_shoot(n_integers, integers, n_reals, reals, dip, n_zones, zones, n_waves, waves, &
                            switches, tolerance, n_threads, source, n_rays, directions, duration, &
                            longest_step, scale, n_points, points, count, status) bind(C)
      use, intrinsic :: ieee_exceptions, only: ieee_set_halting_mode, ieee_usual
      integer(c_int), value, intent(in) :: n_integers, n_reals, n_zones, n_waves
      integer(c_int32_t), intent(in) :: integers(n_integers), zones(n_zones), waves(n_waves)
      real(c_double), intent(in) :: reals(n_reals), dip(4)
      integer(c_int), value, intent(in) :: switches, n_threads, n_rays
      real(c_double), value, intent(in) :: tolerance
      real(c_double), intent(in) :: source(3), directions(3, n_rays)
      real(c_double), value, intent(in) :: duration, longest_step !< s
      real(c_double), value, intent(in) :: scale !< about the length of a ray
      integer(c_int), value, intent(in) :: n_points !< room for each ray
      real(c_double), intent(out) :: points(values_per_point, n_points, n_rays)
      integer(c_int32_t), intent(out) :: count(n_rays)
      integer(c_int8_t), intent(out) :: status(n_rays)
      type(earth) :: model
      type(ray_settings) :: settings
      type(bed_frame) :: beds
      real(c_double), allocatable :: turned(:, :)
      integer :: i, k

      if (traps) call ieee_set_halting_mode(ieee_usual, .true.)
      call unpack_model(integers, reals, model)
      settings = settings_from(switches, tolerance)
      beds = frame_of_beds(dip)
      settings%longest_step = longest_step/beds%cosine
      settings%scale = scale
      settings%most_steps = 1000000
      turned = directions
      do i = 1, merge(n_rays, 0, beds%dips)
         turned(:, i) = vector_in_beds(beds, directions(:, i))
      end do
      call shoot_fan(model, ray_code(zones, waves), settings, ctrl_c(), point_in_beds(beds, source), turned, &
                     duration/beds%cosine, n_threads, points, count, status)
      if (.not. beds%dips .or. is_raised(ctrl_c())) return
      do i = 1, n_rays
         do k = 1, min(count(i), n_points)
            associate (values => points(:, k, i)) ! see values_per_point
               values([1, 13]) = beds%cosine*values([1, 13])
               values(2:10) = [point_on_map(beds, values(2:4)), vector_on_map(beds, values(5:7)), &
                               vector_on_map(beds, values(8:10))]
               call amplitude_on_map(beds, settings%pressure, values(15:))
            end associate
         end do
      end do
   end subroutine pyanray_shoot

   !> The medium as the shooting engine sees it. The model is as for pyanray_trace.
   subroutine pyanray_sample(n_integers, integers, n_reals, reals, n_points, points, zones, moduli, density) bind(C)
      integer(c_int), value, intent(in) :: n_integers, n_reals, n_points
      integer(c_int32_t), intent(in) :: integers(n_integers), zones(n_points)
      real(c_double), intent(in) :: reals(n_reals), points(3, n_points)
      real(c_double), intent(out) :: moduli(6, 6, n_points), density(n_points)
      type(earth) :: model
      type(local_medium) :: medium
      integer :: i

      call unpack_model(integers, reals, model)
      do i = 1, n_points
         call sample_layer(model, zones(i), points(:, i), medium)
         moduli(:, :, i) = medium%a
         density(i) = medium%density
      end do
   end subroutine pyanray_sample

   pure type(ray_settings) function settings_from(switches, tolerance) result(settings)
      integer(c_int), intent(in) :: switches
      real(c_double), intent(in) :: tolerance

      settings%patch%eigenvectors = btest(switches, eigenvector_patch)
      settings%patch%continuity = btest(switches, continuity_patch)
      settings%amplitudes = btest(switches, with_amplitudes)
      settings%pressure = btest(switches, with_pressure)
      settings%conversions = ibits(switches, conversions, 2)
      settings%tolerance = tolerance
      settings%scale = 1
      settings%box(:, 1) = -huge(tolerance)
      settings%box(:, 2) = huge(tolerance)
   end function settings_from

   pure type(interrupt) function ctrl_c()
      ctrl_c%ask => pyanray_is_interrupted
   end function ctrl_c

end module pyanray_bindings
