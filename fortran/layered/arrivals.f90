!> Keeps the arrivals of a block of pairs: the earliest, or all in order of time.
module pyanray_vti_arrivals
   use pyanray_kinds, only: wp, lanes
   use pyanray_codes, only: select_direct, select_all, kind_direct, kind_head, kind_diffracted
   use pyanray_vti_branches, only: ray_branch
   implicit none
   private
   public :: create_list, clear_list, list_direct, times_to_beat, offer, offer_branch, close_list

   integer, parameter, public :: block_size = 16*lanes

   !> Times closer than this fraction are a tie, which the plainer kind of ray wins.
   real(wp), parameter :: tie = 1.0e-13_wp

   !> Nearly every arrival goes from the upper point to one depth, and on to the lower point.
   type, public :: arrival
      real(wp) :: time
      real(wp) :: w, reference
      real(wp) :: turn_depth !< that depth; the lower point's for a direct ray
      real(wp) :: head_leg = 0 !< distance run horizontally there
      integer :: turn_sublayer !< 0 for a direct ray with no head-wave leg
      integer :: kind
      integer :: heading = 1 !< -1 if the slowness points away from the receiver
      integer :: inner_branch = 0 !< index of its branch, if it uses the inner part of a folded sheet
   end type arrival

   !> An arrival in each lane.
   type, public :: arrival_bundle
      real(wp), dimension(lanes) :: time, w, reference, turn_depth, head_leg
      integer, dimension(lanes) :: turn_sublayer, kind, heading, inner_branch
   end type arrival_bundle

   type, public :: arrival_list
      integer :: selection
      integer :: count(block_size) !< found, which may exceed the room for them
      real(wp) :: earliest(block_size)
      type(arrival_bundle), allocatable :: entry(:, :) !< (bundle, rank)
      !> The best diffracted path. It is no ray, and counts only where it comes first.
      type(arrival) :: diffracted(block_size)
      logical :: has_diffracted !< for any pair; if not, those are not set
      type(ray_branch), allocatable :: branches(:)
      integer :: n_branches
   end type arrival_list

contains

   pure subroutine create_list(arrivals, selection, room)
      type(arrival_list), intent(out) :: arrivals
      integer, intent(in) :: selection
      integer, intent(in) :: room !< arrivals kept for each pair

      arrivals%selection = selection
      allocate (arrivals%entry(block_size/lanes, room), arrivals%branches(lanes))
      arrivals%entry = arrival_bundle(0, 1, 1, 0, 0, 0, 0, 1, 0)
   end subroutine create_list

   pure subroutine clear_list(arrivals)
      type(arrival_list), intent(inout) :: arrivals

      arrivals%has_diffracted = .false.
      arrivals%n_branches = 0
   end subroutine clear_list

   !> Begins the lists of a bundle of pairs, each with a direct ray or with nothing.
   pure subroutine list_direct(arrivals, i, found, time, w, reference, lower)
      type(arrival_list), intent(inout) :: arrivals
      integer, intent(in) :: i !< which bundle of the block
      real(wp), intent(in) :: found(lanes) !< 1 or 0
      real(wp), intent(in) :: time(lanes), w(lanes), reference(lanes)
      real(wp), intent(in) :: lower(lanes) !< the depth of the lower point

      call fill(arrivals%entry(i, 1), arrivals%count((i - 1)*lanes + 1), arrivals%earliest((i - 1)*lanes + 1))

   contains

      !> Explicit shapes let this be vectorised.
      pure subroutine fill(first, count, earliest)
         type(arrival_bundle), intent(out) :: first
         integer, intent(out) :: count(lanes)
         real(wp), intent(out) :: earliest(lanes)

         first%time = time
         first%w = w
         first%reference = reference
         first%turn_depth = lower
         first%head_leg = 0
         first%turn_sublayer = 0
         first%kind = kind_direct
         first%heading = 1
         first%inner_branch = 0
         count = int(found)
         earliest = merge(time, huge(1.0_wp), found > 0)
      end subroutine fill

   end subroutine list_direct

   pure type(arrival) function get(arrivals, pair, rank)
      type(arrival_list), intent(in) :: arrivals
      integer, intent(in) :: pair, rank

      associate (a => arrivals%entry((pair - 1)/lanes + 1, rank), i => mod(pair - 1, lanes) + 1)
         get = arrival(a%time(i), a%w(i), a%reference(i), a%turn_depth(i), a%head_leg(i), &
                       a%turn_sublayer(i), a%kind(i), a%heading(i), a%inner_branch(i))
      end associate
   end function get

   pure subroutine put(arrivals, pair, rank, new)
      type(arrival_list), intent(inout) :: arrivals
      integer, intent(in) :: pair, rank
      type(arrival), intent(in) :: new

      associate (a => arrivals%entry((pair - 1)/lanes + 1, rank), i => mod(pair - 1, lanes) + 1)
         a%time(i) = new%time
         a%w(i) = new%w
         a%reference(i) = new%reference
         a%turn_depth(i) = new%turn_depth
         a%head_leg(i) = new%head_leg
         a%turn_sublayer(i) = new%turn_sublayer
         a%kind(i) = new%kind
         a%heading(i) = new%heading
         a%inner_branch(i) = new%inner_branch
      end associate
   end subroutine put

   !> For a bundle of pairs, the times that an arrival of this kind must beat to be kept.
   pure subroutine times_to_beat(arrivals, before, kind, time)
      type(arrival_list), intent(in) :: arrivals
      integer, intent(in) :: before !< pairs that precede the bundle
      integer, intent(in) :: kind
      real(wp), intent(out) :: time(lanes)

      if (is_excluded(arrivals, kind)) then
         time = -1
      else if (arrivals%selection == select_all .and. kind /= kind_diffracted) then
         time = huge(1.0_wp)
      else
         time = arrivals%earliest(before + 1:before + lanes)*(1 - tie)
      end if
   end subroutine times_to_beat

   pure logical function is_excluded(arrivals, kind)
      type(arrival_list), intent(in) :: arrivals
      integer, intent(in) :: kind

      is_excluded = arrivals%selection == select_direct .and. (kind == kind_head .or. kind == kind_diffracted)
   end function is_excluded

   pure subroutine offer(arrivals, pair, new)
      type(arrival_list), intent(inout) :: arrivals
      integer, intent(in) :: pair
      type(arrival), intent(in) :: new

      if (is_excluded(arrivals, new%kind)) return
      if (new%kind == kind_diffracted) then
         if (.not. arrivals%has_diffracted) arrivals%diffracted%time = huge(1.0_wp)
         arrivals%has_diffracted = .true.
         if (new%time < arrivals%diffracted(pair)%time) arrivals%diffracted(pair) = new
      else if (arrivals%selection == select_all) then
         call insert(arrivals, pair, new)
      else if (new%time < arrivals%earliest(pair)*(1 - tie)) then
         call put(arrivals, pair, 1, new)
         arrivals%count(pair) = 1
         arrivals%earliest(pair) = new%time
      end if
   end subroutine offer

   pure subroutine offer_branch(arrivals, branch, time, w, heading, head_leg, turn_depth)
      type(arrival_list), intent(inout) :: arrivals
      type(ray_branch), intent(in) :: branch
      real(wp), intent(in) :: time, w
      integer, intent(in) :: heading
      real(wp), intent(in) :: head_leg, turn_depth !< how far it runs horizontally, and at what depth
      integer :: inner_branch

      inner_branch = 0
      if (branch%inner_legs /= 0 .or. branch%inner_head_leg) then
         if (arrivals%n_branches == size(arrivals%branches)) arrivals%branches = [arrivals%branches, arrivals%branches]
         arrivals%n_branches = arrivals%n_branches + 1
         arrivals%branches(arrivals%n_branches) = branch
         inner_branch = arrivals%n_branches
      end if
      call offer(arrivals, branch%pair, &
                 arrival(time, w, branch%reference, turn_depth, head_leg, branch%turn_sublayer, &
                         branch%kind, heading, inner_branch))
   end subroutine offer_branch

   pure subroutine close_list(arrivals, n_pairs)
      type(arrival_list), intent(inout) :: arrivals
      integer, intent(in) :: n_pairs
      type(arrival) :: path
      integer :: pair

      do pair = 1, merge(n_pairs, 0, arrivals%has_diffracted)
         if (arrivals%diffracted(pair)%time >= arrivals%earliest(pair)*(1 - tie)) cycle
         if (arrivals%selection /= select_all) arrivals%count(pair) = 0
         path = arrivals%diffracted(pair)
         call insert(arrivals, pair, path)
      end do
   end subroutine close_list

   pure subroutine insert(arrivals, pair, new)
      type(arrival_list), intent(inout) :: arrivals
      integer, intent(in) :: pair
      type(arrival), intent(in) :: new
      type(arrival) :: old
      integer :: kept, rank, place

      arrivals%earliest(pair) = min(arrivals%earliest(pair), new%time)
      kept = min(arrivals%count(pair), size(arrivals%entry, 2))
      place = 1
      do rank = 1, kept
         old = get(arrivals, pair, rank)
         if (old%time <= new%time) place = place + 1
         ! Branches share the rays where they meet, and mirror images share time and slowness.
         if (abs(old%time - new%time) > 10*tie*new%time) cycle
         if (abs(slowness2(old) - slowness2(new)) > 1.0e-7_wp*slowness2(new)) cycle
         if (new%kind < old%kind) call put(arrivals, pair, rank, new)
         return
      end do
      arrivals%count(pair) = arrivals%count(pair) + 1
      if (place > size(arrivals%entry, 2)) return
      do rank = min(kept, size(arrivals%entry, 2) - 1), place, -1
         call put(arrivals, pair, rank + 1, get(arrivals, pair, rank))
      end do
      call put(arrivals, pair, place, new)

   contains

      pure real(wp) function slowness2(a)
         type(arrival), intent(in) :: a
         real(wp) :: sense

         sense = 1
         if (a%inner_branch > 0) sense = arrivals%branches(a%inner_branch)%sense
         slowness2 = (1 - sense*a%w**2/(a%w**2 + (1 - a%w)**2))/a%reference
      end function slowness2

   end subroutine insert

end module pyanray_vti_arrivals
