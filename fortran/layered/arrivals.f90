!> Keeps the arrivals of a block of pairs: the earliest, or all in order of time.
module pyanray_arrivals
   use pyanray_kinds, only: wp, lanes
   use pyanray_codes, only: select_direct, select_all, kind_head, kind_diffracted
   use pyanray_routes, only: route
   implicit none
   private
   public :: create_book, open_book, deadlines, offer, offer_route, close_book

   integer, parameter, public :: block_size = 16*lanes

   !> Times closer than this fraction are a tie, which the plainer kind of ray wins.
   real(wp), parameter :: tie = 1.0e-13_wp

   !> Nearly every arrival goes from the upper point to one depth, and on to the lower point.
   type, public :: arrival
      real(wp) :: time
      real(wp) :: w, reference
      real(wp) :: via !< that depth; the lower point's for a direct ray
      real(wp) :: glide = 0 !< distance run horizontally there
      integer :: via_slab !< 0 for a direct ray that does not glide
      integer :: kind
      integer :: heading = 1 !< -1 if the slowness points away from the receiver
      integer :: detail = 0 !< index of its route, if it uses the inner part of a folded sheet
   end type arrival

   type, public :: arrival_book
      integer :: selection
      integer :: count(block_size) !< found, which may exceed the room for them
      real(wp) :: earliest(block_size)
      type(arrival), allocatable :: entry(:, :) !< (pair, rank)
      !> The best diffracted path. It is no ray, and counts only where it comes first.
      type(arrival) :: diffracted(block_size)
      type(route), allocatable :: routes(:)
      integer :: n_routes
   end type arrival_book

contains

   pure subroutine create_book(book, selection, room)
      type(arrival_book), intent(out) :: book
      integer, intent(in) :: selection
      integer, intent(in) :: room !< arrivals kept for each pair

      book%selection = selection
      allocate (book%entry(block_size, room), book%routes(lanes))
   end subroutine create_book

   pure subroutine open_book(book)
      type(arrival_book), intent(inout) :: book

      book%count = 0
      book%earliest = huge(1.0_wp)
      book%diffracted%time = huge(1.0_wp)
      book%n_routes = 0
   end subroutine open_book

   !> For a bundle of pairs, the times that an arrival of this kind must beat to be kept.
   pure subroutine deadlines(book, before, kind, time)
      type(arrival_book), intent(in) :: book
      integer, intent(in) :: before !< pairs that precede the bundle
      integer, intent(in) :: kind
      real(wp), intent(out) :: time(lanes)

      if (is_excluded(book, kind)) then
         time = -1
      else if (book%selection == select_all .and. kind /= kind_diffracted) then
         time = huge(1.0_wp)
      else
         time = book%earliest(before + 1:before + lanes)*(1 - tie)
      end if
   end subroutine deadlines

   pure logical function is_excluded(book, kind)
      type(arrival_book), intent(in) :: book
      integer, intent(in) :: kind

      is_excluded = book%selection == select_direct .and. (kind == kind_head .or. kind == kind_diffracted)
   end function is_excluded

   pure subroutine offer(book, pair, new)
      type(arrival_book), intent(inout) :: book
      integer, intent(in) :: pair
      type(arrival), intent(in) :: new

      if (is_excluded(book, new%kind)) return
      if (new%kind == kind_diffracted) then
         if (new%time < book%diffracted(pair)%time) book%diffracted(pair) = new
      else if (book%selection == select_all) then
         call insert(book, pair, new)
      else if (new%time < book%earliest(pair)*(1 - tie)) then
         book%entry(pair, 1) = new
         book%count(pair) = 1
         book%earliest(pair) = new%time
      end if
   end subroutine offer

   pure subroutine offer_route(book, way, time, w, heading, glide, via)
      type(arrival_book), intent(inout) :: book
      type(route), intent(in) :: way
      real(wp), intent(in) :: time, w
      integer, intent(in) :: heading
      real(wp), intent(in) :: glide, via !< how far it runs horizontally, and at what depth
      integer :: detail

      detail = 0
      if (way%inner_legs /= 0 .or. way%inner_glide) then
         if (book%n_routes == size(book%routes)) book%routes = [book%routes, book%routes]
         book%n_routes = book%n_routes + 1
         book%routes(book%n_routes) = way
         detail = book%n_routes
      end if
      call offer(book, way%pair, &
                 arrival(time, w, way%reference, via, glide, way%via_slab, &
                         way%kind, heading, detail))
   end subroutine offer_route

   pure subroutine close_book(book)
      type(arrival_book), intent(inout) :: book
      type(arrival) :: path
      integer :: pair

      do pair = 1, block_size
         if (book%diffracted(pair)%time >= book%earliest(pair)*(1 - tie)) cycle
         if (book%selection /= select_all) book%count(pair) = 0
         path = book%diffracted(pair)
         call insert(book, pair, path)
      end do
   end subroutine close_book

   pure subroutine insert(book, pair, new)
      type(arrival_book), intent(inout) :: book
      integer, intent(in) :: pair
      type(arrival), intent(in) :: new
      integer :: kept, rank

      book%earliest(pair) = min(book%earliest(pair), new%time)
      kept = min(book%count(pair), size(book%entry, 2))
      do rank = 1, kept
         ! Routes share the rays where they meet, and mirror images share time and slowness.
         if (abs(book%entry(pair, rank)%time - new%time) > 10*tie*new%time) cycle
         if (abs(slowness2(book%entry(pair, rank)) - slowness2(new)) > 1.0e-7_wp*slowness2(new)) cycle
         if (new%kind < book%entry(pair, rank)%kind) book%entry(pair, rank) = new
         return
      end do
      book%count(pair) = book%count(pair) + 1
      rank = 1 + count(book%entry(pair, :kept)%time <= new%time)
      if (rank > size(book%entry, 2)) return
      kept = min(kept + 1, size(book%entry, 2))
      book%entry(pair, rank + 1:kept) = book%entry(pair, rank:kept - 1)
      book%entry(pair, rank) = new

   contains

      pure real(wp) function slowness2(a)
         type(arrival), intent(in) :: a
         real(wp) :: sense

         sense = 1
         if (a%detail > 0) sense = book%routes(a%detail)%sense
         slowness2 = (1 - sense*a%w**2/(a%w**2 + (1 - a%w)**2))/a%reference
      end function slowness2

   end subroutine insert

end module pyanray_arrivals
