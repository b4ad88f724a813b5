!> Copies one quantity of an answer into the caller's array.
module pyanray_readout
   use, intrinsic :: iso_c_binding, only: c_int64_t, c_loc
   use pyanray_kinds, only: wp, not_a_number
   use pyanray_api_codes, only: pyanray_time, pyanray_source_slowness, pyanray_receiver_polarisation, &
                                pyanray_source_derivatives, pyanray_model_derivatives, pyanray_spreading, &
                                pyanray_amplitude, pyanray_ray_status, pyanray_arrival_count, pyanray_kind, &
                                pyanray_kmah, pyanray_path_points, pyanray_receiver_derivatives, pyanray_head_wave_lead
   use pyanray_api_statuses, only: pyanray_ok, pyanray_bad_size, pyanray_bad_index, pyanray_unknown_code, &
                                   pyanray_not_traced, pyanray_no_memory
   use pyanray_answers, only: answer
   use pyanray_late_spreading, only: kept_call
   implicit none
   private
   public :: read_reals, read_integers, read_path

   !> The last call of trace.
   type, public :: outcome
      integer :: n_sources = 0, n_receivers = 0
      logical :: has_amplitudes = .false.
      type(answer), allocatable :: found !< unless it failed
      type(kept_call), allocatable :: kept !< if spreading and the KMAH index are still to be shot
   end type outcome

   interface
      !> See spreading.f90.
      pure subroutine late_spreading(kept, found, rank, n_pairs, dynamics, status) bind(C)
         use, intrinsic :: iso_c_binding, only: c_double, c_int, c_int64_t, c_ptr
         implicit none
         type(c_ptr), value, intent(in) :: kept, found
         integer(c_int), value, intent(in) :: rank
         integer(c_int64_t), value, intent(in) :: n_pairs
         real(c_double), intent(out) :: dynamics(2, n_pairs)
         integer(c_int), intent(out) :: status
      end subroutine late_spreading
   end interface

contains

   pure subroutine shoot_late(kept, found, rank, dynamics, status)
      type(kept_call), intent(in), target :: kept !< from keep_for_shooting
      type(answer), intent(in), target :: found !< by the layered engine
      integer, intent(in) :: rank !< of the arrival, from 1
      real(wp), allocatable, intent(out) :: dynamics(:, :) !< (spreading or KMAH, pair)
      integer, intent(out) :: status !< ok, or a lack of memory

      allocate (dynamics(2, size(found%count, kind=c_int64_t)), stat=status)
      if (status /= 0) then
         status = pyanray_no_memory
      else
         call late_spreading(c_loc(kept), c_loc(found), rank, size(found%count, kind=c_int64_t), dynamics, status)
      end if
   end subroutine shoot_late

   pure subroutine read_reals(traced, quantity, extents, values, status, arrival)
      type(outcome), intent(in) :: traced !< to read from
      integer, intent(in) :: quantity !< its code
      integer(c_int64_t), intent(in) :: extents(:) !< of the caller's array
      real(wp), intent(out) :: values(product(extents)) !< (component, receiver, source); NaN for no arrival
      integer, intent(out) :: status !< of the call
      integer, intent(in), optional :: arrival !< from 1; the first by default
      real(wp), allocatable :: dynamics(:, :)
      integer(c_int64_t) :: pair
      integer :: rank, n

      rank = rank_of(arrival)
      status = pyanray_unknown_code
      if (quantity < pyanray_time .or. quantity > pyanray_head_wave_lead) return
      n = width(traced, quantity)
      status = refusal(traced, n, rank, extents)
      if (status /= pyanray_ok) return
      if (quantity == pyanray_head_wave_lead) then ! a pair has it even if it has no arrival
         values = 0
         if (allocated(traced%found%head_wave_lead)) values = traced%found%head_wave_lead
         return
      end if
      if (quantity == pyanray_spreading .and. allocated(traced%kept)) then
         call shoot_late(traced%kept, traced%found, rank, dynamics, status)
         if (status == pyanray_ok) values = dynamics(1, :)
         return
      end if
      do pair = 1, size(traced%found%count, kind=c_int64_t)
         associate (found => traced%found, each => values((pair - 1)*n + 1:pair*n))
            select case (merge(quantity, 0, rank <= found%count(pair)))
            case (pyanray_time)
               each = found%time(rank, pair)
            case (pyanray_source_slowness:pyanray_receiver_polarisation)
               each = found%vectors(:, quantity - pyanray_source_slowness + 1, rank, pair)
            case (pyanray_source_derivatives)
               each = -found%vectors(:, 1, rank, pair)
            case (pyanray_receiver_derivatives)
               each = found%vectors(:, 2, rank, pair)
            case (pyanray_model_derivatives)
               each = found%derivatives(:, rank, pair)
            case (pyanray_spreading)
               each = found%dynamics(1, rank, pair)
            case (pyanray_amplitude)
               each = found%dynamics(3:, rank, pair)
            case default
               each = not_a_number
            end select
         end associate
      end do
   end subroutine read_reals

   pure subroutine read_integers(traced, quantity, extents, values, status, arrival)
      type(outcome), intent(in) :: traced !< to read from
      integer, intent(in) :: quantity !< its code
      integer(c_int64_t), intent(in) :: extents(:) !< of the caller's array
      integer, intent(out) :: values(product(extents)) !< (receiver, source); 0 for no arrival
      integer, intent(out) :: status !< of the call
      integer, intent(in), optional :: arrival !< from 1; the first by default
      real(wp), allocatable :: dynamics(:, :)
      integer :: rank

      rank = rank_of(arrival)
      status = pyanray_unknown_code
      if (quantity < pyanray_ray_status .or. quantity > pyanray_path_points) return
      status = refusal(traced, width(traced, quantity), rank, extents)
      if (status /= pyanray_ok) return
      if (quantity == pyanray_kmah .and. allocated(traced%kept)) then
         call shoot_late(traced%kept, traced%found, rank, dynamics, status)
         if (status == pyanray_ok) values = int(dynamics(2, :))
         return
      end if
      associate (found => traced%found, held => min(rank, size(traced%found%time, 1)))
         values = 0
         select case (quantity)
         case (pyanray_ray_status)
            values = found%status
         case (pyanray_arrival_count)
            values = found%count
         case (pyanray_kind)
            where (rank <= found%count) values = found%kind(held, :)
         case (pyanray_kmah)
            where (rank <= found%count) values = int(found%dynamics(2, held, :))
         case default
            where (rank <= found%count) values = found%path_count(held, :)
         end select
      end associate
   end subroutine read_integers

   pure subroutine read_path(traced, source, receiver, points, status, arrival)
      type(outcome), intent(in) :: traced !< to read from
      integer, intent(in) :: source !< from 1
      integer, intent(in) :: receiver !< from 1
      real(wp), allocatable, intent(out) :: points(:, :) !< (xyz, point); no points for no arrival
      integer, intent(out) :: status !< of the call
      integer, intent(in), optional :: arrival !< from 1; the first by default
      integer(c_int64_t) :: pair
      integer :: rank

      allocate (points(3, 0))
      rank = rank_of(arrival)
      status = pyanray_not_traced
      if (width(traced, pyanray_path_points) == 0) return
      status = pyanray_bad_index
      if (min(source, receiver, rank) < 1 .or. source > traced%n_sources .or. receiver > traced%n_receivers) return
      status = pyanray_ok
      pair = (source - 1_c_int64_t)*traced%n_receivers + receiver
      if (rank > traced%found%count(pair)) return
      points = traced%found%path(:, :traced%found%path_count(rank, pair), rank, pair)
   end subroutine read_path

   pure integer function rank_of(arrival)
      integer, intent(in), optional :: arrival !< from 1

      rank_of = 1
      if (present(arrival)) rank_of = arrival
   end function rank_of

   !> How many numbers an arrival has of a quantity: 0 if it was not computed.
   pure integer function width(traced, quantity)
      type(outcome), intent(in) :: traced !< to read from
      integer, intent(in) :: quantity !< a known code

      width = 0
      if (.not. allocated(traced%found)) return
      select case (quantity)
      case (pyanray_source_slowness:pyanray_source_derivatives, pyanray_receiver_derivatives)
         width = size(traced%found%vectors, 1)
      case (pyanray_model_derivatives)
         width = size(traced%found%derivatives, 1)
      case (pyanray_spreading, pyanray_kmah)
         width = merge(1, 0, size(traced%found%dynamics, 1) > 0 .or. allocated(traced%kept))
      case (pyanray_amplitude)
         width = merge(6, 0, traced%has_amplitudes)
      case (pyanray_path_points)
         width = min(size(traced%found%path, 1), 1)
      case default
         width = 1
      end select
   end function width

   !> An array fits if it is flat and of the right size, or has the right shape but for extents of 1.
   pure integer function refusal(traced, n, rank, extents) result(status)
      type(outcome), intent(in) :: traced !< to read from
      integer, intent(in) :: n !< the quantity's width
      integer, intent(in) :: rank !< of the arrival
      integer(c_int64_t), intent(in) :: extents(:) !< of the caller's array
      integer(c_int64_t), parameter :: ones(3) = 1
      integer(c_int64_t) :: needed(3)

      needed = [n, traced%n_receivers, traced%n_sources]
      if (n == 0) then
         status = pyanray_not_traced
      else if (rank < 1) then
         status = pyanray_bad_index
      else if (size(extents) == 1) then
         status = merge(pyanray_ok, pyanray_bad_size, extents(1) == product(needed))
      else
         status = merge(pyanray_ok, pyanray_bad_size, &
                        all(pack(extents, extents /= 1, ones) == pack(needed, needed /= 1, ones)))
      end if
   end function refusal

end module pyanray_readout
