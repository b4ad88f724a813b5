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
   public :: trace_azimuthal, open_azimuthal, trace_pair

   integer, parameter :: run = 256 !< pairs that a thread takes at a time

   !> What each thread keeps to itself.
   type, public :: azimuthal_workspace
      type(stack) :: s
      type(atlas) :: map
      type(course) :: c
      type(ledger) :: book
      type(scratch) :: work
   end type azimuthal_workspace

contains

   !> No S sheet of the model may fold over at the horizontal.
   subroutine trace_azimuthal(model, request, n_threads, out)
      type(earth), intent(in) :: model
      type(ray_request), intent(in) :: request
      integer, intent(in) :: n_threads
      type(ray_tables), intent(in) :: out
      integer :: team

      team = int(max(min(int(n_threads, c_int64_t), size(out%count, kind=c_int64_t)/run), 1_c_int64_t))
      !$omp parallel num_threads(team) default(shared)
      call trace_share(model, request, out)
      !$omp end parallel
   end subroutine trace_azimuthal

   subroutine trace_share(model, request, out)
      type(earth), intent(in) :: model
      type(ray_request), intent(in) :: request
      type(ray_tables), intent(in) :: out
      type(azimuthal_workspace), allocatable :: own
      integer(c_int64_t) :: pair

      call open_azimuthal(model, request%wave, own)
      !$omp do schedule(dynamic, run)
      do pair = 1, size(out%count, kind=c_int64_t)
         if (.not. is_raised(request%halt)) call trace_pair(model, request, pair, own, out)
      end do
      !$omp end do nowait
   end subroutine trace_share

   subroutine open_azimuthal(model, wave, own)
      type(earth), intent(in) :: model
      integer, intent(in) :: wave
      type(azimuthal_workspace), allocatable, intent(out) :: own

      allocate (own)
      call build_stack(model, wave, own%s)
      if (wave /= wave_p .and. .not. all(own%s%strata%is_barred)) call draw_atlas(own%s, own%map)
   end subroutine open_azimuthal

   subroutine trace_pair(model, request, pair, own, out)
      type(earth), intent(in) :: model
      type(ray_request), intent(in) :: request
      integer(c_int64_t), intent(in) :: pair
      type(azimuthal_workspace), intent(inout) :: own
      type(ray_tables), intent(in) :: out
      real(wp) :: source(3), receiver(3), main(2)
      integer(c_int64_t) :: ends(2), n_receivers
      integer :: refusal, k

      n_receivers = size(request%receivers, 2)
      if (associated(request%pairs)) then
         ends = request%pairs(:, pair) + 1
      else
         ends = [(pair - 1)/n_receivers, mod(pair - 1, n_receivers)] + 1
      end if
      source = request%sources(:, ends(1))
      receiver = request%receivers(:, ends(2))

      associate (s => own%s, c => own%c, book => own%book)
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
            call find_branches(s, own%map, c, book, main)
            call find_excursions(s, main, c, book)
            call close_ledger(book)
         end if
         call write_pair(model, s, request, book, source, receiver, pair, c, own%work, out)
      end associate
      if (refusal /= 0) out%status(pair) = int(refusal, c_int8_t)
   end subroutine trace_pair

end module pyanray_azimuthal
