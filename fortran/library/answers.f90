!> Arrivals in arrays that the library owns. ray_tables gives the meaning of each.
module pyanray_answers
   use, intrinsic :: iso_c_binding, only: c_int8_t, c_int32_t, c_int64_t
   use pyanray_kinds, only: wp
   use pyanray_api_codes, only: pyanray_engine_shooting
   use pyanray_errors, only: error_report, require_memory
   use pyanray_queries, only: query
   implicit none
   private
   public :: allocate_answer, copy_arrival

   !> The last two indices are (arrival, pair), with the receiver changing fastest among pairs.
   !> What was not asked for has a first extent of 0. Entries beyond a pair's count mean nothing.
   type, public :: answer
      integer(c_int8_t), allocatable :: status(:), kind(:, :)
      integer(c_int32_t), allocatable :: count(:), path_count(:, :)
      real(wp), allocatable :: time(:, :), vectors(:, :, :, :), dynamics(:, :, :), derivatives(:, :, :)
      real(wp), allocatable :: path(:, :, :, :)
      real(wp), allocatable :: head_wave_lead(:) !< of each pair; all are 0 if it is not allocated
   end type answer

contains

   pure subroutine allocate_answer(asked, n_pairs, room, n_points, found, error)
      type(query), intent(in) :: asked !< with its engine chosen
      integer(c_int64_t), intent(in) :: n_pairs !< sources times receivers
      integer, intent(in) :: room !< for the arrivals of each pair
      integer, intent(in) :: n_points !< room for each path
      type(answer), allocatable, intent(out) :: found !< undefined, but of the right shape
      type(error_report), intent(inout) :: error !< so far
      integer :: stat

      allocate (found, stat=stat)
      call require_memory(error, stat)
      if (stat /= 0) return
      allocate (found%time(room, n_pairs), found%kind(room, n_pairs), found%status(n_pairs), found%count(n_pairs), &
                found%vectors(merge(3, 0, asked%vectors), 4, room, n_pairs), &
                found%dynamics(merge(8, 0, asked%engine == pyanray_engine_shooting), room, n_pairs), &
                found%derivatives(size(asked%derivatives, 2), room, n_pairs), &
                found%path(merge(3, 0, asked%paths), n_points, room, n_pairs), &
                found%path_count(merge(room, 0, asked%paths), n_pairs), stat=stat)
      call require_memory(error, stat)
   end subroutine allocate_answer

   !> Appends one arrival to those of the same pair in another answer.
   pure subroutine copy_arrival(from, rank, pair, to)
      type(answer), intent(in) :: from !< that holds it
      integer, intent(in) :: rank !< among the pair's arrivals
      integer(c_int64_t), intent(in) :: pair !< from 1
      type(answer), intent(inout) :: to !< for the same query, with room for it

      to%count(pair) = to%count(pair) + 1
      associate (last => to%count(pair))
         to%time(last, pair) = from%time(rank, pair)
         to%kind(last, pair) = from%kind(rank, pair)
         to%vectors(:, :, last, pair) = from%vectors(:, :, rank, pair)
         to%dynamics(:, last, pair) = from%dynamics(:, rank, pair)
         to%derivatives(:, last, pair) = from%derivatives(:, rank, pair)
         if (size(to%path_count, 1) == 0) return
         to%path_count(last, pair) = from%path_count(rank, pair)
         to%path(:, :from%path_count(rank, pair), last, pair) = from%path(:, :from%path_count(rank, pair), rank, pair)
      end associate
   end subroutine copy_arrival

end module pyanray_answers
