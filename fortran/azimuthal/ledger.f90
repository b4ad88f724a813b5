!> The arrivals found for one pair, and the choice among them.
module pyanray_ledger
   use pyanray_kinds, only: wp
   use pyanray_codes, only: select_first, select_direct, select_all, kind_direct, kind_turning, kind_diffracted, &
                            pure_enough
   use pyanray_courses, only: course
   use pyanray_solvers, only: solution
   implicit none
   private
   public :: open_ledger, enter, weed_direct, time_to_beat, close_ledger

   integer, parameter :: max_arrivals = 64

   type, public :: arrival
      real(wp) :: time, p(2), mixing
      integer :: kind
      integer :: direction = 0 !< of its detour, if it makes one ...
      integer :: via_stratum = 0 !< ... into this stratum ...
      real(wp) :: via = 0 !< ... as far as this depth
      integer :: slot = 0 !< of its choices
   end type arrival

   type, public :: ledger
      integer :: selection, count, n_slots
      type(arrival) :: arrivals(max_arrivals)
      real(wp) :: slownesses(2, max_arrivals) !< by slot
      integer, allocatable :: choices(:, :) !< (crossing, slot)
   end type ledger

contains

   pure subroutine open_ledger(selection, c, book)
      integer, intent(in) :: selection
      type(course), intent(in) :: c
      type(ledger), intent(inout) :: book

      if (.not. allocated(book%choices)) allocate (book%choices(size(c%choices), max_arrivals))
      book%selection = selection
      book%count = 0
      book%n_slots = 0
   end subroutine open_ledger

   !> Notes a solution of the course as it was last evaluated, unless it is there already.
   pure subroutine enter(c, found, kind, direction, book)
      type(course), intent(in) :: c
      type(solution), intent(in) :: found
      integer, intent(in) :: kind, direction
      type(ledger), intent(inout) :: book
      type(arrival) :: new
      integer :: i

      do i = 1, book%count
         associate (known => book%arrivals(i))
            if (abs(known%time - found%time) > 1.0e-10_wp*found%time) cycle
            if (sum((known%p - found%p)**2) > 1.0e-9_wp*sum(found%p**2) + 1.0e-20_wp) cycle
            if (known%kind /= kind_diffracted .or. kind == kind_diffracted) return
            known%time = nearest(found%time, 1.0_wp) ! the ray is the better account of one path
         end associate
      end do
      if (book%n_slots == max_arrivals) return
      book%n_slots = book%n_slots + 1
      new = arrival(found%time, found%p, c%mixing, kind, slot=book%n_slots)
      if (c%count > c%n_direct) then
         new%direction = direction
         new%via_stratum = c%crossings(c%count)%stratum
         new%via = c%crossings(c%count)%depths((3 + direction)/2)
      end if
      book%choices(:c%count, new%slot) = c%choices(:c%count)
      book%slownesses(:, new%slot) = new%p
      book%count = book%count + 1
      book%arrivals(book%count) = new
   end subroutine enter

   !> Of the direct arrivals, those that fit their name worst give way.
   pure subroutine weed_direct(book)
      type(ledger), intent(inout) :: book
      real(wp) :: most

      if (book%count < 2) return
      most = max(minval(book%arrivals(:book%count)%mixing), merge(0.5_wp, pure_enough, book%selection == select_all))
      call keep(book%arrivals(:book%count)%mixing <= most, book)
   end subroutine weed_direct

   !> Beyond this a detour is of no interest.
   pure real(wp) function time_to_beat(book) result(time)
      type(ledger), intent(in) :: book
      integer :: i

      time = huge(1.0_wp)
      do i = 1, merge(0, book%count, book%selection == select_all)
         if (book%selection == select_first .or. is_ray(book%arrivals(i))) time = min(time, book%arrivals(i)%time)
      end do
   end function time_to_beat

   elemental logical function is_ray(a)
      type(arrival), intent(in) :: a

      is_ray = a%kind == kind_direct .or. a%kind == kind_turning
   end function is_ray

   !> Leaves the selected arrivals, in order of time. A diffracted path counts only if it is first.
   pure subroutine close_ledger(book)
      type(ledger), intent(inout) :: book
      integer :: i, k

      if (book%selection == select_direct) call keep(is_ray(book%arrivals(:book%count)), book)
      do i = 1, merge(book%count, min(book%count, 2), book%selection == select_all) - 1
         k = i - 1 + minloc(book%arrivals(i:book%count)%time, dim=1)
         if (k /= i) book%arrivals([i, k]) = book%arrivals([k, i])
      end do
      if (book%selection == select_all) then
         call keep([(i == 1 .or. book%arrivals(i)%kind /= kind_diffracted, i=1, book%count)], book)
      else
         book%count = min(book%count, 1)
      end if
   end subroutine close_ledger

   pure subroutine keep(is_kept, book)
      logical, intent(in) :: is_kept(:)
      type(ledger), intent(inout) :: book
      integer :: i

      book%count = 0
      do i = 1, size(is_kept)
         if (.not. is_kept(i)) cycle
         book%count = book%count + 1
         book%arrivals(book%count) = book%arrivals(i)
      end do
   end subroutine keep

end module pyanray_ledger
