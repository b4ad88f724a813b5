!> A request's pairs as common-source gathers, so that their order cannot change a result.
module pyanray_gathers
   use, intrinsic :: iso_c_binding, only: c_int64_t
   use pyanray_kinds, only: wp
   use pyanray_tables, only: ray_request
   implicit none
   private
   public :: sort_by_source, take_gather

   !> Needed only if the request lists its pairs.
   type, public :: gathers
      integer(c_int64_t), allocatable :: pairs(:) !< by source
      integer(c_int64_t), allocatable :: ends(:) !< of each source's, from 0
   end type gathers

contains

   pure subroutine sort_by_source(request, sorted)
      type(ray_request), intent(in) :: request
      type(gathers), intent(out) :: sorted
      integer(c_int64_t) :: pair
      integer :: source

      if (.not. associated(request%pairs)) return
      allocate (sorted%pairs(size(request%pairs, 2, c_int64_t)))
      allocate (sorted%ends(0:size(request%sources, 2) + 1), source=0_c_int64_t)
      ! A counting sort. Each source's entry starts at the end of the one before.
      do pair = 1, size(sorted%pairs, kind=c_int64_t)
         source = request%pairs(1, pair) + 1
         sorted%ends(source + 1) = sorted%ends(source + 1) + 1
      end do
      do source = 1, size(request%sources, 2)
         sorted%ends(source) = sorted%ends(source) + sorted%ends(source - 1)
      end do
      do pair = 1, size(sorted%pairs, kind=c_int64_t)
         source = request%pairs(1, pair) + 1
         sorted%ends(source) = sorted%ends(source) + 1
         sorted%pairs(sorted%ends(source)) = pair
      end do
   end subroutine sort_by_source

   pure subroutine take_gather(request, sorted, source, pairs, receivers)
      type(ray_request), intent(in) :: request
      type(gathers), intent(in) :: sorted
      integer, intent(in) :: source !< from 1
      integer(c_int64_t), allocatable, intent(out) :: pairs(:) !< their places in the request
      real(wp), allocatable, intent(out) :: receivers(:, :)
      integer :: i

      if (associated(request%pairs)) then
         pairs = sorted%pairs(sorted%ends(source - 1) + 1:sorted%ends(source))
         receivers = request%receivers(:, request%pairs(2, pairs) + 1)
      else
         receivers = request%receivers
         pairs = [((source - 1)*size(receivers, 2, c_int64_t) + i, i=1, size(receivers, 2))]
      end if
   end subroutine take_gather

end module pyanray_gathers
