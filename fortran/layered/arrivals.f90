!> Keeps the arrivals of a block of pairs: the earliest, or all in order of time.
module pyanray_arrivals
   use pyanray_kinds, only: wp
   use pyanray_codes, only: select_direct, select_all, kind_head, kind_diffracted
   use pyanray_routes, only: route
   implicit none
   private
   public :: create_book, open_book, offer, close_book, is_wanted

   integer, parameter, public :: block_size = 128

   !> Times closer than this fraction are a tie, which the plainer kind of ray wins.
   real(wp), parameter :: tie = 1.0e-13_wp

   type, public :: arrival
      real(wp) :: time
      real(wp) :: w
      real(wp) :: heading !< +1, or -1 if the slowness points away from the receiver
      real(wp) :: glide !< distance run horizontally
      type(route) :: way
   end type arrival

   type, public :: arrival_book
      integer :: selection
      integer :: count(block_size) !< found, which may exceed the room for them
      real(wp) :: earliest(block_size)
      type(arrival), allocatable :: entry(:, :) !< (rank, pair)
      !> The best diffracted path. It is no ray, and counts only where it comes first.
      type(arrival), allocatable :: diffracted(:)
   end type arrival_book

contains

   pure subroutine create_book(book, selection, room)
      type(arrival_book), intent(out) :: book
      integer, intent(in) :: selection
      integer, intent(in) :: room !< arrivals kept for each pair

      book%selection = selection
      allocate (book%entry(room, block_size), book%diffracted(block_size))
   end subroutine create_book

   pure subroutine open_book(book)
      type(arrival_book), intent(inout) :: book

      book%count = 0
      book%earliest = huge(1.0_wp)
      book%diffracted%time = huge(1.0_wp)
   end subroutine open_book

   !> Whether an arrival of this kind, at this time or later, could be kept.
   pure logical function is_wanted(book, pair, kind, time)
      type(arrival_book), intent(in) :: book
      integer, intent(in) :: pair, kind
      real(wp), intent(in) :: time

      if (book%selection == select_direct .and. any(kind == [kind_head, kind_diffracted])) then
         is_wanted = .false.
      else if (kind == kind_diffracted) then
         is_wanted = time < min(book%earliest(pair), book%diffracted(pair)%time)
      else
         is_wanted = book%selection == select_all .or. time < book%earliest(pair)*(1 - tie)
      end if
   end function is_wanted

   pure subroutine offer(book, way, time, w, heading, glide)
      type(arrival_book), intent(inout) :: book
      type(route), intent(in) :: way
      real(wp), intent(in) :: time, w, heading, glide

      if (.not. is_wanted(book, way%pair, way%kind, time)) return
      if (way%kind == kind_diffracted) then
         call record(book%diffracted(way%pair))
      else if (book%selection == select_all) then
         call insert(book, arrival(time, w, heading, glide, way))
      else
         call record(book%entry(1, way%pair))
         book%count(way%pair) = 1
         book%earliest(way%pair) = time
      end if

   contains

      !> In place: a constructor would copy the route twice, and this is the hottest store.
      pure subroutine record(a)
         type(arrival), intent(inout) :: a

         a%time = time
         a%w = w
         a%heading = heading
         a%glide = glide
         a%way = way
      end subroutine record

   end subroutine offer

   pure subroutine close_book(book, n_pairs)
      type(arrival_book), intent(inout) :: book
      integer, intent(in) :: n_pairs
      type(arrival) :: path
      integer :: pair

      do pair = 1, n_pairs
         if (book%diffracted(pair)%time >= book%earliest(pair)*(1 - tie)) cycle
         if (book%selection /= select_all) book%count(pair) = 0
         path = book%diffracted(pair)
         call insert(book, path)
      end do
   end subroutine close_book

   pure subroutine insert(book, new)
      type(arrival_book), intent(inout) :: book
      type(arrival), intent(in) :: new
      integer :: pair, kept, rank

      pair = new%way%pair
      book%earliest(pair) = min(book%earliest(pair), new%time)
      kept = min(book%count(pair), size(book%entry, 1))
      do rank = 1, kept
         if (.not. is_same_arrival(book%entry(rank, pair), new)) cycle
         if (new%way%kind < book%entry(rank, pair)%way%kind) book%entry(rank, pair) = new
         return
      end do
      book%count(pair) = book%count(pair) + 1
      rank = 1 + count(book%entry(:kept, pair)%time <= new%time)
      if (rank > size(book%entry, 1)) return
      kept = min(kept + 1, size(book%entry, 1))
      book%entry(rank + 1:kept, pair) = book%entry(rank:kept - 1, pair)
      book%entry(rank, pair) = new
   end subroutine insert

   !> Routes share the rays where they meet, and mirror images share time and slowness.
   pure logical function is_same_arrival(one, other)
      type(arrival), intent(in) :: one, other

      is_same_arrival = abs(one%time - other%time) <= 10*tie*one%time &
                        .and. abs(slowness2(one) - slowness2(other)) <= 1.0e-7_wp*slowness2(one)
   end function is_same_arrival

   elemental real(wp) function slowness2(a)
      type(arrival), intent(in) :: a

      slowness2 = (1 - a%way%sense*a%w**2/(a%w**2 + (1 - a%w)**2))/a%way%reference
   end function slowness2

end module pyanray_arrivals
