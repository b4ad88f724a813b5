!> The bind(C) entry points: flat arrays and sizes, which f2py calls as they are.
module pyanray_bindings
   use, intrinsic :: iso_c_binding, only: c_double, c_int, c_int8_t, c_int32_t, c_int64_t
   use pyanray_codes, only: n_thomsen
   use pyanray_layered, only: trace_layered
   use pyanray_tables, only: ray_request, ray_tables
   implicit none
   private
   public :: pyanray_trace_layered

contains

   !> See ray_request and ray_tables for the meaning of each array.
   subroutine pyanray_trace_layered(wave, selection, n_threads, n_layers, top, thomsen, &
                                    n_sources, sources, n_receivers, receivers, &
                                    n_pairs, listed, pairs, room, status, count, time, kind, &
                                    n_vectors, vectors, n_columns, columns, derivatives, &
                                    n_points, path, path_count) bind(C)
      integer(c_int), value, intent(in) :: wave, selection, n_threads
      integer(c_int), value, intent(in) :: n_layers, n_sources, n_receivers
      integer(c_int64_t), value, intent(in) :: n_pairs
      integer(c_int), value, intent(in) :: listed !< 1 to trace `pairs`, 0 for all combinations
      integer(c_int), value, intent(in) :: room !< arrivals kept for each pair
      integer(c_int), value, intent(in) :: n_vectors !< 4, or 0 for none
      integer(c_int), value, intent(in) :: n_columns !< of derivatives, or 0 for none
      integer(c_int), value, intent(in) :: n_points !< room for each path, or 0 for none
      real(c_double), intent(in) :: top(n_layers), thomsen(n_thomsen, 2, n_layers)
      real(c_double), intent(in), target :: sources(3, n_sources), receivers(3, n_receivers)
      integer(c_int32_t), intent(in), target :: pairs(2, n_pairs*listed)
      integer(c_int32_t), intent(in), target :: columns(n_thomsen, 2, n_layers)
      integer(c_int8_t), intent(out), target :: status(n_pairs), kind(room, n_pairs)
      integer(c_int32_t), intent(out), target :: count(n_pairs)
      real(c_double), intent(out), target :: time(room, n_pairs)
      real(c_double), intent(out), target :: vectors(3, n_vectors, room, n_pairs)
      real(c_double), intent(out), target :: derivatives(n_columns, room, n_pairs)
      real(c_double), intent(out), target :: path(3, n_points, room, n_pairs)
      integer(c_int32_t), intent(out), target :: path_count(room, n_pairs*min(n_points, 1))
      type(ray_request) :: request
      type(ray_tables) :: out

      request%wave = wave
      request%selection = selection
      request%sources => sources
      request%receivers => receivers
      request%columns => columns
      if (listed /= 0) request%pairs => pairs

      out%status => status
      out%count => count
      out%time => time
      out%kind => kind
      if (n_vectors > 0) out%vectors => vectors
      if (n_columns > 0) out%derivatives => derivatives
      if (n_points > 0) out%path => path
      if (n_points > 0) out%path_count => path_count
      call trace_layered(top, thomsen, request, n_threads, out)
   end subroutine pyanray_trace_layered

end module pyanray_bindings
