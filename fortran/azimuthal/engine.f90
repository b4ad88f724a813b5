!> The layered engine where speed depends on azimuth: two-point rays through flat layers that each
!> have a horizontal mirror plane, such as VTI rock with vertical fractures.
module pyanray_azimuthal
   use, intrinsic :: iso_c_binding, only: c_int8_t, c_int64_t
   use pyanray_interrupts, only: is_raised
   use pyanray_kinds, only: wp
   use pyanray_codes, only: wave_p, status_fluid, status_bad_point
   use pyanray_atlas, only: atlas, draw_atlas
   use pyanray_branches, only: find_branches
   use pyanray_courses, only: course, lay_course
   use pyanray_excursions, only: find_excursions
   use pyanray_ledger, only: ledger, open_ledger, close_ledger
   use pyanray_media, only: earth
   use pyanray_reports, only: scratch, write_pair
   use pyanray_strata, only: stack, build_stack, far_away
   use pyanray_tables, only: ray_request, ray_tables
   implicit none
   private
   public :: trace_azimuthal

   integer, parameter :: run = 256 !< pairs that a thread takes at a time

contains

   !> No S sheet of the model may fold over at the horizontal.
   subroutine trace_azimuthal(model, request, n_threads, out)
      type(earth), intent(in) :: model
      type(ray_request), intent(in) :: request
      integer, intent(in) :: n_threads
      type(ray_tables), intent(in) :: out
      type(stack) :: s
      type(atlas) :: map
      integer :: team

      team = int(max(min(int(n_threads, c_int64_t), size(out%count, kind=c_int64_t)/run), 1_c_int64_t))
      call build_stack(model, request%wave, s)
      if (request%wave /= wave_p .and. .not. all(s%strata%is_barred)) call draw_atlas(s, map)
      !$omp parallel num_threads(team) default(shared)
      call trace_share(model, s, map, request, out)
      !$omp end parallel
   end subroutine trace_azimuthal

   subroutine trace_share(model, s, shared_map, request, out)
      type(earth), intent(in) :: model
      type(stack), intent(in) :: s
      type(atlas), intent(in) :: shared_map
      type(ray_request), intent(in) :: request
      type(ray_tables), intent(in) :: out
      type(atlas) :: map
      type(course) :: c
      type(ledger) :: book
      type(scratch) :: work
      real(wp) :: source(3), receiver(3), main(2)
      integer(c_int64_t) :: pair, ends(2), n_receivers
      integer :: refusal, k

      map = shared_map
      n_receivers = size(request%receivers, 2)
      !$omp do schedule(dynamic, run)
      do pair = 1, size(out%count, kind=c_int64_t)
         if (is_raised(request%halt)) cycle
         if (associated(request%pairs)) then
            ends = request%pairs(:, pair) + 1
         else
            ends = [(pair - 1)/n_receivers, mod(pair - 1, n_receivers)] + 1
         end if
         source = request%sources(:, ends(1))
         receiver = request%receivers(:, ends(2))
         refusal = status_bad_point
         book%count = 0
         if (sum(abs(source) + abs(receiver)) < far_away) then ! NaN fails too
            call lay_course(s, source, receiver, c)
            refusal = 0
            do k = 1, c%count
               if (s%strata(c%crossings(k)%stratum)%is_barred) refusal = status_fluid
            end do
         end if
         if (refusal == 0) then
            call open_ledger(request%selection, c, book)
            call find_branches(s, map, c, book, main)
            call find_excursions(s, main, c, book)
            call close_ledger(book)
         end if
         call write_pair(model, s, request, book, source, receiver, pair, c, work, out)
         if (refusal /= 0) out%status(pair) = int(refusal, c_int8_t)
      end do
      !$omp end do nowait
   end subroutine trace_share

end module pyanray_azimuthal
