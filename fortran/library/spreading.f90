!> Spreading and the KMAH index for arrivals of the layered engine, which computes neither.
!>
!> They are shot only when they are read, as pyanray/rays/_rays.py has them.
module pyanray_late_spreading
   use, intrinsic :: iso_c_binding, only: c_int, c_int32_t, c_int64_t, c_ptr, c_f_pointer
   use pyanray_kinds, only: wp, not_a_number
   use pyanray_codes, only: n_thomsen
   use pyanray_api_codes, only: pyanray_s, pyanray_s1, pyanray_s2, pyanray_arrivals_all, pyanray_engine_shooting, &
                                pyanray_kind_head, pyanray_kind_diffracted
   use pyanray_answers, only: answer
   use pyanray_derivatives, only: derivative_plan
   use pyanray_errors, only: error_report, require_memory, failed
   use pyanray_phases, only: trace_waves
   use pyanray_queries, only: query
   use pyanray_translation, only: kernel_model
   implicit none
   private
   public :: keep_for_shooting, shoot_by_address

   real(wp), parameter :: same_time = 1.0e-6_wp !< relative; the engines agree a hundred times better

   !> A copy of a call, since the caller may change or free the model and the points.
   type, public :: kept_call
      type(kernel_model) :: model
      type(query) :: asked
      real(wp), allocatable :: sources(:, :), receivers(:, :)
   end type kept_call

contains

   subroutine keep_for_shooting(model, asked, sources, receivers, kept, error)
      type(kernel_model), intent(in) :: model !< as it is described
      type(query), intent(in) :: asked !< of the layered engine
      real(wp), intent(in) :: sources(:, :) !< (xyz, point)
      real(wp), intent(in) :: receivers(:, :) !< (xyz, point)
      type(kept_call), allocatable, intent(out) :: kept !< what the shooting engine is to be asked
      type(error_report), intent(inout) :: error !< a lack of memory
      integer :: stat

      allocate (kept, stat=stat)
      if (stat == 0) allocate (kept%sources, source=sources, stat=stat)
      if (stat == 0) allocate (kept%receivers, source=receivers, stat=stat)
      call require_memory(error, stat)
      if (stat /= 0) return
      kept%model = model
      allocate (kept%asked%wave_code(2, 0), kept%asked%derivatives(2, 0))
      kept%asked%engine = pyanray_engine_shooting
      kept%asked%phase = asked%phase
      kept%asked%arrivals = asked%arrivals
      kept%asked%threads = asked%threads
      ! A head wave can change which of SV and SH is S1.
      if (model%has_axes .and. any(asked%phase == [pyanray_s1, pyanray_s2])) then
         kept%asked%phase = pyanray_s
         kept%asked%arrivals = pyanray_arrivals_all
      end if
   end subroutine keep_for_shooting

   !> For readout.f90, whose procedures are pure. Shooting changes nothing outside its results, but
   !> it is not declared pure, because it takes its request by pointers. So it is called as C is.
   subroutine shoot_by_address(kept_at, found_at, rank, n_pairs, dynamics, status) bind(C, name="late_spreading")
      type(c_ptr), value, intent(in) :: kept_at, found_at
      integer(c_int), value, intent(in) :: rank
      integer(c_int64_t), value, intent(in) :: n_pairs
      real(wp), intent(out) :: dynamics(2, n_pairs)
      integer(c_int), intent(out) :: status
      type(kept_call), pointer :: kept
      type(answer), pointer :: found
      type(error_report) :: error

      call c_f_pointer(kept_at, kept)
      call c_f_pointer(found_at, found)
      call shoot_spreading(kept, found, rank, dynamics, error)
      status = error%status
   end subroutine shoot_by_address

   subroutine shoot_spreading(kept, found, rank, dynamics, error)
      use, intrinsic :: ieee_exceptions, only: ieee_status_type, ieee_get_status, ieee_set_status, &
                                               ieee_set_halting_mode, ieee_all
      type(kept_call), intent(in) :: kept !< from keep_for_shooting
      type(answer), intent(in) :: found !< by the layered engine
      integer, intent(in) :: rank !< of the arrival, from 1
      real(wp), intent(out) :: dynamics(:, :) !< (spreading or KMAH, pair); NaN and 0 with no shot ray
      type(error_report), intent(out) :: error !< a lack of memory
      type(ieee_status_type) :: callers_state
      type(derivative_plan) :: nothing
      type(answer), allocatable :: shot
      integer(c_int64_t) :: pair
      integer :: twin

      allocate (nothing%columns(n_thomsen, 2, size(kept%model%solid%layers)), source=0_c_int32_t)
      call trace_waves(kept%model, kept%asked, nothing, kept%sources, kept%receivers, shot, error)
      if (failed(error)) return

      call ieee_get_status(callers_state)
      call ieee_set_halting_mode(ieee_all, .false.)
      do pair = 1, size(found%count, kind=c_int64_t)
         dynamics(:, pair) = [not_a_number, 0.0_wp]
         twin = same_ray(found, rank, pair, shot)
         if (twin > 0) dynamics(:, pair) = shot%dynamics(:2, twin, pair)
      end do
      call ieee_set_status(callers_state)
   end subroutine shoot_spreading

   !> The rank of the shot ray that has an arrival's time, or 0. Polarisation tells SV from SH in a tie.
   pure integer function same_ray(found, rank, pair, shot) result(twin)
      type(answer), intent(in) :: found !< by the layered engine
      integer, intent(in) :: rank !< among the pair's arrivals there
      integer(c_int64_t), intent(in) :: pair !< from 1
      type(answer), intent(in) :: shot !< for the same pairs, with vectors
      real(wp) :: gap, least
      integer :: i

      twin = 0
      if (rank > found%count(pair)) return
      if (any(found%kind(rank, pair) == [pyanray_kind_head, pyanray_kind_diffracted])) return
      least = huge(least)
      do i = 1, shot%count(pair)
         gap = abs(shot%time(i, pair) - found%time(rank, pair))/max(same_time*found%time(rank, pair), tiny(gap))
         if (gap > 1) cycle
         if (size(found%vectors, 1) > 0 .and. found%time(rank, pair) > 0) then
            gap = gap - abs(dot_product(shot%vectors(:, 3, i, pair), found%vectors(:, 3, rank, pair)))
         end if
         if (gap >= least) cycle
         least = gap
         twin = i
      end do
   end function same_ray

end module pyanray_late_spreading
