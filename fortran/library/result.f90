!> pyanray_result: the arrivals of one call of trace.
module pyanray_api_result
   use, intrinsic :: iso_c_binding, only: c_int64_t
   use pyanray_kinds, only: wp
   use pyanray_api_model, only: pyanray_model, trace_in_model
   use pyanray_api_statuses, only: pyanray_message_length
   use pyanray_errors, only: error_report
   use pyanray_queries, only: query
   use pyanray_readout, only: outcome, read_reals, read_integers, read_path
   implicit none
   private
   public :: pyanray_trace

   !> It frees itself when it goes out of scope. Threads may read one at once, but not trace into it.
   type, public :: pyanray_result
      private
      type(outcome) :: traced
      type(error_report) :: error
   contains
      procedure, private :: get_reals_1, get_reals_2, get_reals_3, get_integers_1, get_integers_2
      !> One quantity of every pair, with shape (component, receiver, source). Extents of 1 may be
      !> left out, and a flat array of the same size will do.
      generic :: get => get_reals_1, get_reals_2, get_reals_3, get_integers_1, get_integers_2
      procedure :: get_path
      procedure :: message
      procedure :: free
   end type pyanray_result

contains

   !> Two-point rays from each source to each receiver. A pair with no ray is no failure of the
   !> call: pyanray_ray_status says why it has none.
   subroutine pyanray_trace(model, sources, receivers, phase, rays, status, arrivals, engine, wave_code, &
                            derivatives, paths, amplitudes, vectors, threads)
      type(pyanray_model), intent(in) :: model !< built
      real(wp), intent(in) :: sources(:, :) !< (xyz, source), m
      real(wp), intent(in) :: receivers(:, :) !< (xyz, receiver), m
      integer, intent(in) :: phase !< pyanray_p and the like, or pyanray_coded
      type(pyanray_result), intent(out) :: rays !< the arrivals, or the message of a failure
      integer, intent(out) :: status !< of the call
      integer, intent(in), optional :: arrivals !< pyanray_arrivals_first by default
      integer, intent(in), optional :: engine !< pyanray_engine_auto by default
      integer, intent(in), optional :: wave_code(:, :) !< (layer or wave, segment), for pyanray_coded
      integer, intent(in), optional :: derivatives(:, :) !< (layer or parameter, derivative)
      logical, intent(in), optional :: paths !< whether to keep points along each ray; no by default
      logical, intent(in), optional :: amplitudes !< whether to compute them; no by default
      logical, intent(in), optional :: vectors !< whether to keep slownesses and polarisations; yes by default
      integer, intent(in), optional :: threads !< by default, or if 0: OpenMP's number, or 1 in a parallel region
      type(query) :: asked

      asked%phase = phase
      allocate (asked%wave_code(2, 0), asked%derivatives(2, 0))
      if (present(arrivals)) asked%arrivals = arrivals
      if (present(engine)) asked%engine = engine
      if (present(wave_code)) asked%wave_code = wave_code(:, :)
      if (present(derivatives)) asked%derivatives = derivatives(:, :)
      if (present(paths)) asked%paths = paths
      if (present(amplitudes)) asked%amplitudes = amplitudes
      if (present(vectors)) asked%vectors = vectors
      if (present(threads)) asked%threads = threads

      rays%traced%n_sources = size(sources, 2)
      rays%traced%n_receivers = size(receivers, 2)
      rays%traced%has_amplitudes = asked%amplitudes
      call trace_in_model(model, asked, sources, receivers, rays%traced%found, rays%traced%kept, rays%error)
      status = rays%error%status
   end subroutine pyanray_trace

   pure subroutine get_reals_1(self, quantity, values, status, arrival)
      class(pyanray_result), intent(in) :: self !< traced
      integer, intent(in) :: quantity !< pyanray_time and the like
      real(wp), intent(out) :: values(:) !< NaN where there is no such arrival
      integer, intent(out) :: status !< of the call
      integer, intent(in), optional :: arrival !< from 1, in order of time; the first by default

      call read_reals(self%traced, quantity, shape(values, c_int64_t), values, status, arrival)
   end subroutine get_reals_1

   pure subroutine get_reals_2(self, quantity, values, status, arrival)
      class(pyanray_result), intent(in) :: self !< traced
      integer, intent(in) :: quantity !< pyanray_time and the like
      real(wp), intent(out) :: values(:, :) !< NaN where there is no such arrival
      integer, intent(out) :: status !< of the call
      integer, intent(in), optional :: arrival !< from 1, in order of time; the first by default

      call read_reals(self%traced, quantity, shape(values, c_int64_t), values, status, arrival)
   end subroutine get_reals_2

   pure subroutine get_reals_3(self, quantity, values, status, arrival)
      class(pyanray_result), intent(in) :: self !< traced
      integer, intent(in) :: quantity !< pyanray_time and the like
      real(wp), intent(out) :: values(:, :, :) !< NaN where there is no such arrival
      integer, intent(out) :: status !< of the call
      integer, intent(in), optional :: arrival !< from 1, in order of time; the first by default

      call read_reals(self%traced, quantity, shape(values, c_int64_t), values, status, arrival)
   end subroutine get_reals_3

   pure subroutine get_integers_1(self, quantity, values, status, arrival)
      class(pyanray_result), intent(in) :: self !< traced
      integer, intent(in) :: quantity !< pyanray_ray_status and the like
      integer, intent(out) :: values(:) !< 0 where there is no such arrival
      integer, intent(out) :: status !< of the call
      integer, intent(in), optional :: arrival !< from 1, in order of time; the first by default

      call read_integers(self%traced, quantity, shape(values, c_int64_t), values, status, arrival)
   end subroutine get_integers_1

   pure subroutine get_integers_2(self, quantity, values, status, arrival)
      class(pyanray_result), intent(in) :: self !< traced
      integer, intent(in) :: quantity !< pyanray_ray_status and the like
      integer, intent(out) :: values(:, :) !< 0 where there is no such arrival
      integer, intent(out) :: status !< of the call
      integer, intent(in), optional :: arrival !< from 1, in order of time; the first by default

      call read_integers(self%traced, quantity, shape(values, c_int64_t), values, status, arrival)
   end subroutine get_integers_2

   !> The points along one ray, from its source to its receiver.
   pure subroutine get_path(self, source, receiver, points, status, arrival)
      class(pyanray_result), intent(in) :: self !< traced with paths
      integer, intent(in) :: source !< from 1
      integer, intent(in) :: receiver !< from 1
      real(wp), allocatable, intent(out) :: points(:, :) !< (xyz, point); none if there is no such arrival
      integer, intent(out) :: status !< of the call
      integer, intent(in), optional :: arrival !< from 1, in order of time; the first by default

      call read_path(self%traced, source, receiver, points, status, arrival)
   end subroutine get_path

   !> Why tracing failed, or "ok".
   pure function message(self)
      class(pyanray_result), intent(in) :: self !< in any state
      character(len=pyanray_message_length) :: message

      message = self%error%message
   end function message

   !> Gives back its memory now. It can be traced into again.
   pure subroutine free(self)
      class(pyanray_result), intent(inout) :: self !< in any state

      if (allocated(self%traced%found)) deallocate (self%traced%found)
      if (allocated(self%traced%kept)) deallocate (self%traced%kept)
      self%error = error_report()
   end subroutine free

end module pyanray_api_result
