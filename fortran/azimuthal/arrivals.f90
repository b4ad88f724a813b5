!> The arrivals found for one pair, and the choice among them.
module pyanray_az_arrivals
   use pyanray_kinds, only: wp
   use pyanray_codes, only: select_first, select_direct, select_all, kind_direct, kind_turning, kind_diffracted
   use pyanray_az_branches, only: ray_branch, extend_branch
   use pyanray_az_solvers, only: solution
   use pyanray_az_sublayers, only: stack
   implicit none
   private
   public :: open_list, enter, keep, restore_branch, time_to_beat, close_list

   integer, parameter :: max_arrivals = 64, max_direct = 40

   type, public :: arrival
      real(wp) :: time = 0, p(2) = 0, mixing = 0
      integer :: kind = kind_direct
      integer :: direction = 0 !< in which it goes beyond the two points, if it does ...
      integer :: via_sublayer = 0 !< ... into this sublayer ...
      real(wp) :: via = 0 !< ... as far as this depth
      real(wp) :: ends_q(2) = 0 !< its vertical slowness at the upper and the lower point, if known
      integer :: slot = 0 !< of its choices
   end type arrival

   type, public :: arrival_list
      integer :: selection, count, n_slots
      type(arrival) :: arrivals(max_arrivals)
      real(wp) :: slownesses(2, max_arrivals) !< by slot
      integer, allocatable :: choices(:, :) !< (sublayer, slot)
   end type arrival_list

contains

   pure subroutine open_list(selection, b, list)
      integer, intent(in) :: selection
      type(ray_branch), intent(in) :: b
      type(arrival_list), intent(inout) :: list

      if (.not. allocated(list%choices)) allocate (list%choices(size(b%choices), max_arrivals))
      list%selection = selection
      list%count = 0
      list%n_slots = 0
   end subroutine open_list

   !> Notes a solution of the branch as it was last evaluated, unless it is there already.
   pure subroutine enter(b, found, kind, direction, list)
      type(ray_branch), intent(in) :: b
      type(solution), intent(in) :: found
      integer, intent(in) :: kind, direction
      type(arrival_list), intent(inout) :: list
      type(arrival) :: new
      integer :: i

      do i = 1, list%count
         associate (known => list%arrivals(i))
            if (abs(known%time - found%time) > 1.0e-10_wp*found%time) cycle
            if (sum((known%p - found%p)**2) > 1.0e-9_wp*sum(found%p**2) + 1.0e-20_wp) cycle
            if (known%kind /= kind_diffracted .or. kind == kind_diffracted) return
            known%time = nearest(found%time, 1.0_wp) ! the ray is the better account of one path
         end associate
      end do
      if (list%n_slots >= merge(max_direct, max_arrivals, direction == 0)) return
      list%n_slots = list%n_slots + 1
      new = arrival(found%time, found%p, b%mixing, kind, slot=list%n_slots)
      if (b%count > b%n_direct) then
         new%direction = direction
         new%via_sublayer = b%crossings(b%count)%sublayer
         new%via = b%crossings(b%count)%depths((3 + direction)/2)
      end if
      do i = 1, b%count
         list%choices(b%crossings(i)%sublayer, new%slot) = b%choices(b%crossings(i)%sublayer)
      end do
      list%slownesses(:, new%slot) = new%p
      list%count = list%count + 1
      list%arrivals(list%count) = new
   end subroutine enter

   !> Makes the branch that of an arrival, with its sheets frozen.
   pure subroutine restore_branch(s, list, a, b)
      type(stack), intent(in) :: s
      type(arrival_list), intent(in) :: list
      type(arrival), intent(in) :: a
      type(ray_branch), intent(inout) :: b
      integer :: i

      b%is_frozen = .true.
      b%count = b%n_direct
      if (a%direction /= 0) call extend_branch(s, a%direction, a%via_sublayer, a%via, b)
      do i = 1, b%count
         b%choices(b%crossings(i)%sublayer) = list%choices(b%crossings(i)%sublayer, a%slot)
      end do
   end subroutine restore_branch

   !> Beyond this a head or turning wave is of no interest.
   pure real(wp) function time_to_beat(list) result(time)
      type(arrival_list), intent(in) :: list
      integer :: i

      time = huge(1.0_wp)
      do i = 1, merge(0, list%count, list%selection == select_all)
         if (list%selection == select_first .or. is_ray(list%arrivals(i))) time = min(time, list%arrivals(i)%time)
      end do
   end function time_to_beat

   elemental logical function is_ray(a)
      type(arrival), intent(in) :: a

      is_ray = a%kind == kind_direct .or. a%kind == kind_turning
   end function is_ray

   !> Leaves the selected arrivals, in order of time. A diffracted path counts only if it is first.
   pure subroutine close_list(list)
      type(arrival_list), intent(inout) :: list
      integer :: i, k

      if (list%count == 1 .and. list%selection /= select_direct) return
      if (list%selection == select_direct) call keep(is_ray(list%arrivals(:list%count)), list)
      do i = 1, merge(list%count, min(list%count, 2), list%selection == select_all) - 1
         k = i - 1 + minloc(list%arrivals(i:list%count)%time, dim=1)
         if (k /= i) list%arrivals([i, k]) = list%arrivals([k, i])
      end do
      if (list%selection == select_all) then
         call keep([(i == 1 .or. list%arrivals(i)%kind /= kind_diffracted, i=1, list%count)], list)
      else
         list%count = min(list%count, 1)
      end if
   end subroutine close_list

   pure subroutine keep(is_kept, list)
      logical, intent(in) :: is_kept(:)
      type(arrival_list), intent(inout) :: list
      integer :: i

      list%count = 0
      do i = 1, size(is_kept)
         if (.not. is_kept(i)) cycle
         list%count = list%count + 1
         list%arrivals(list%count) = list%arrivals(i)
      end do
   end subroutine keep

end module pyanray_az_arrivals
