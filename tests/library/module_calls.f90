!> The Fortran module, in a program that traps floating-point exceptions and has threads of its own.
!> Prints each check that fails, or "passed".
program module_calls
   use, intrinsic :: iso_fortran_env, only: dp => real64, int64
   ! allow(use-all)
   use pyanray
   implicit none

   real(dp), parameter :: nan = transfer(-1_int64, 1.0_dp)
   integer :: failures

   failures = 0
   call from_threads(pyanray_engine_layered, 24, 40, fractured=.false.)
   call from_threads(pyanray_engine_layered, 2, 3, fractured=.true.)
   call from_threads(pyanray_engine_shooting, 4, 2, fractured=.false.)
   call with_bad_models()
   call with_bad_arrays()
   call copied_and_changed()
   if (failures == 0) print "(a)", "passed"
   stop ! this is what prints a note of any exception that is signalling

contains

   subroutine check(holds, what)
      logical, intent(in) :: holds !< or else it is a failure
      character(len=*), intent(in) :: what !< was checked

      if (holds) return
      print "(a)", what
      failures = failures + 1
   end subroutine check

   !> SV triplicates in its first layer, and the second is slower.
   subroutine describe(model)
      type(pyanray_model), intent(out) :: model !< not yet built

      call model%add_layer(0.0_dp, 3380.0_dp, 1650.0_dp, epsilon=0.33_dp, delta=0.01_dp, gamma=0.46_dp)
      call model%set(1, pyanray_vs0 + pyanray_at_bottom, 1900.0_dp)
      call model%add_layer(500.0_dp, 3000.0_dp, 1500.0_dp)
   end subroutine describe

   subroutine add_fractures(model)
      type(pyanray_model), intent(inout) :: model !< from describe

      call model%set(1, pyanray_vs0 + pyanray_at_bottom, 1650.0_dp) ! a gradient is slow under Valgrind
      call model%set(2, pyanray_density, 2400.0_dp)
      call model%set(2, pyanray_zt, 1.0e-11_dp)
      call model%set(2, pyanray_fracture_strike, 40.0_dp)
   end subroutine add_fractures

   function line(n, x) result(points)
      integer, intent(in) :: n !< points, from the surface down
      real(dp), intent(in) :: x !< of the first
      real(dp) :: points(3, n)
      integer :: i

      points = reshape([(x*i, 0.0_dp, 900.0_dp*(i - 1)/n, i=1, n)], [3, n])
   end function line

   !> The caller's threads come first, so that the library's own are threads that trap.
   subroutine from_threads(engine, n_sources, n_receivers, fractured)
      integer, intent(in) :: engine !< its code
      integer, intent(in) :: n_sources, n_receivers !< numbers of points
      logical, intent(in) :: fractured !< whether the second layer is
      type(pyanray_model) :: shared_model, own_model
      type(pyanray_result) :: rays
      real(dp) :: sources(3, n_sources), receivers(3, n_receivers), times(n_receivers, n_sources, 3)
      integer :: status(n_sources, 2), i

      sources = line(n_sources, 0.0_dp)
      receivers = line(n_receivers, 150.0_dp)
      call describe(shared_model)
      if (fractured) call add_fractures(shared_model)
      call shared_model%build(status(1, 1))
      !$omp parallel do num_threads(4) schedule(static, 1) private(rays, own_model)
      do i = 1, n_sources
         call pyanray_trace(shared_model, sources(:, i:i), receivers, pyanray_s, rays, status(i, 1), engine=engine, &
                            arrivals=pyanray_arrivals_all, paths=.true., derivatives=reshape([1, pyanray_vs0], [2, 1]))
         call rays%get(pyanray_time, times(:, i, 1), status(i, 1))
         call describe(own_model)
         if (fractured) call add_fractures(own_model)
         call own_model%build(status(i, 2))
         call pyanray_trace(own_model, sources(:, i:i), receivers, pyanray_s, rays, status(i, 2), engine=engine, &
                            arrivals=pyanray_arrivals_all, threads=2)
         call rays%get(pyanray_time, times(:, i, 2), status(i, 2))
      end do
      call check(all(status == pyanray_ok), "statuses in the caller's threads")

      call pyanray_trace(shared_model, sources, receivers, pyanray_s, rays, status(1, 1), engine=engine, &
                         arrivals=pyanray_arrivals_all, threads=4)
      call rays%get(pyanray_time, times(:, :, 3), status(1, 1))
      call check(status(1, 1) == pyanray_ok, "status with the library's threads")
      call check(all(transfer(times(:, :, 1), [0_int64]) == transfer(times(:, :, 3), [0_int64])), "a shared model")
      call check(all(transfer(times(:, :, 2), [0_int64]) == transfer(times(:, :, 3), [0_int64])), "a model each")
   end subroutine from_threads

   subroutine with_bad_models()
      real(dp), parameter :: nodes(2) = [0, 1]
      integer, parameter :: expected(*) = [pyanray_bad_number, pyanray_bad_number, pyanray_unstable, pyanray_unstable, &
                                           pyanray_bad_size, pyanray_bad_size, pyanray_bad_size, pyanray_bad_number, &
                                           pyanray_bad_number, pyanray_bad_size]
      type(pyanray_model) :: model
      real(dp) :: ones(6, 6, 2, 2, 2)
      integer :: status, i

      ones = 1.0e10_dp
      do i = 1, size(expected)
         call describe(model)
         select case (i)
         case (1)
            call model%add_layer(nan, nan, nan, nan, nan, nan, nan)
         case (2)
            call model%set_plane(2, [nan, nan, nan], nan, nan)
         case (3)
            call model%set(1, pyanray_delta, -huge(1.0_dp))
         case (4)
            call model%add_stiffness_layer(900.0_dp, 0*ones(:, :, 1, 1, 1), 2500.0_dp)
         case (5)
            call model%add_stiffness_layer(900.0_dp, ones(:5, :, 1, 1, 1), 2500.0_dp)
         case (6)
            call model%set_plane(2, nodes, 5.0_dp, 0.0_dp)
         case (7)
            call model%set_surface(2, nodes, nodes, ones(:3, :2, 1, 1, 1))
         case (8)
            call model%set(2, pyanray_zn, nan)
         case (9)
            call add_fractures(model)
            call model%set(2, pyanray_fracture_dip, nan)
         case default
            call model%set_grid(2, nodes, nodes, nodes, ones(:, :, :, :, :1), ones(1, 1, :, :, :))
         end select
         call model%build(status)
         call check(status == expected(i) .and. model%message() /= "ok", "a bad model: "//model%message())
      end do
   end subroutine with_bad_models

   subroutine with_bad_arrays()
      type(pyanray_model) :: model
      type(pyanray_result) :: rays
      real(dp) :: points(3, 4), table(4, 2), vectors(3, 4, 2)
      real(dp), allocatable :: path(:, :)
      integer :: status, kinds(4, 2)

      points = line(4, 100.0_dp)
      call rays%get(pyanray_time, table, status)
      call check(status == pyanray_not_traced, "a new result")
      call pyanray_trace(model, points, points, pyanray_p, rays, status)
      call check(status == pyanray_not_built, "a new model")
      call describe(model)
      call model%build(status)
      call pyanray_trace(model, transpose(points), points, pyanray_p, rays, status)
      call check(status == pyanray_bad_size .and. index(rays%message(), "not (4, 3)") > 0, "transposed sources")
      call pyanray_trace(model, points, reshape([nan, nan, nan], [3, 1]), pyanray_p, rays, status)
      call check(status == pyanray_bad_point, "a receiver of NaN")
      call pyanray_trace(model, points, points, pyanray_coded, rays, status, wave_code=reshape([1, 1], [1, 2]))
      call check(status == pyanray_bad_size, "a transposed wave code")
      call pyanray_trace(model, points, points, pyanray_p, rays, status, wave_code=reshape([1, pyanray_p], [2, 1]))
      call check(status == pyanray_bad_wave_code, "a wave code beside a phase")

      call pyanray_trace(model, points(:, ::2), points, pyanray_sv, rays, status, paths=.true.)
      call rays%get(pyanray_time, table, status)
      call check(status == pyanray_ok .and. maxval([table(1, 1), table(3, 2)]) <= 0, "sources with a stride")
      call rays%get(pyanray_source_slowness, vectors, status)
      call check(status == pyanray_ok, "vectors")
      call rays%get(pyanray_time, vectors(:2, :, 1), status)
      call check(status == pyanray_bad_size, "a transposed table")
      call rays%get(pyanray_kind, kinds, status, arrival=2)
      call check(status == pyanray_ok .and. all(kinds == pyanray_kind_none), "a second arrival")
      call rays%get_path(2, 4, path, status)
      call check(status == pyanray_ok .and. norm2(path(:, 1) - points(:, 3)) <= 0, "a path")
      call rays%get_path(3, 4, path, status)
      call check(status == pyanray_bad_index .and. size(path) == 0, "no such source")

      call model%free()
      call pyanray_trace(model, points, points, pyanray_p, rays, status)
      call check(status == pyanray_not_built, "a freed model")
   end subroutine with_bad_arrays

   !> A copy owns all of its memory, and outlives the original.
   subroutine copied_and_changed()
      real(dp), parameter :: nodes(2) = [-900, 900]
      type(pyanray_model) :: model, copy
      type(pyanray_result) :: rays, kept
      real(dp) :: time(1)
      integer :: status, k

      call model%add_layer(0.0_dp, 3000.0_dp, 1500.0_dp)
      call model%set_surface(1, nodes, nodes, reshape([-10.0_dp, -20.0_dp, -30.0_dp, -15.0_dp], [2, 2]))
      do k = 1, 5
         call model%add_layer(1000.0_dp*k, 4000.0_dp, 2000.0_dp)
      end do
      call model%build(status)
      copy = model
      call model%set(1, pyanray_vp0, 2900.0_dp)
      call model%free()
      call pyanray_trace(copy, line(1, 0.0_dp), line(1, 600.0_dp), pyanray_p, rays, status)
      kept = rays
      call rays%free()
      call kept%get(pyanray_time, time, status)
      call check(status == pyanray_ok .and. abs(time(1) - 600/3000.0_dp) < 1.0e-12_dp, "a copy")
   end subroutine copied_and_changed

end program module_calls
