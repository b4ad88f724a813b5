!> Every direct arrival of a pair: the one that climbing finds, and for S any others nearby.
module pyanray_branches
   use pyanray_kinds, only: wp
   use pyanray_codes, only: wave_p, wave_sv, wave_sh, wave_s1, select_all, pure_enough, &
                            kind_direct, kind_diffracted
   use pyanray_atlas, only: atlas, find_cells, fit_cones, cell_point, all_rays, clear_rays
   use pyanray_cones, only: predict_rays
   use pyanray_courses, only: course, first_guess, measure_mixing, move_to
   use pyanray_ledger, only: ledger, enter, weed_direct
   use pyanray_solvers, only: solution, climb, climb_frozen, climb_nearby, find_stationary, find_valley, &
                              solved, wavering, given_up
   use pyanray_strata, only: stack
   implicit none
   private
   public :: find_branches

   integer, parameter :: max_cells = 200

   !> The corners that have been climbed from, which neighbouring cells share.
   type :: corner_list
      integer :: count
      real(wp) :: p(2, 4*max_cells), gradient(2, 4*max_cells)
      logical :: is_plain(4*max_cells) !< it leads straight to the first ray
   end type corner_list

contains

   pure subroutine find_branches(s, map, c, book, main)
      type(stack), intent(in) :: s
      type(atlas), intent(inout) :: map
      type(course), intent(inout) :: c
      type(ledger), intent(inout) :: book
      real(wp), intent(out) :: main(2) !< the slowness of the first one found
      type(solution) :: top
      type(corner_list) :: seen
      logical :: found, is_clear
      integer :: cells(max_cells), n_cells, i

      call climb(s, first_guess(s, c), huge(1.0_wp), c, top)
      if (top%outcome == wavering) then ! in a gap between two S waves, either may serve
         do i = 1, 2
            call climb_frozen(s, (top%p), huge(1.0_wp), c, top)
            call enter_direct(s, c, top, book)
            call move_to(s, top%p, c, found) ! which names the other
         end do
      else
         call enter_direct(s, c, top, book)
      end if
      main = top%p
      if (s%wave == wave_p) return

      is_clear = any(s%wave == [wave_sv, wave_sh]) .and. book%selection /= select_all .and. top%outcome == solved &
                 .and. c%mixing < pure_enough
      call find_cells(s, c, merge(clear_rays, all_rays, is_clear), map, cells, n_cells)
      seen%count = 0
      do i = 1, n_cells
         call search_cell(s, map, cells(i), seen, c, book)
      end do
      call weed_direct(book)
   end subroutine find_branches

   !> A saddle lies in the cell, perhaps in a narrow valley, and a maximum lies to each side of it.
   pure subroutine search_cell(s, map, cell, seen, c, book)
      type(stack), intent(in) :: s
      type(atlas), intent(inout) :: map
      integer, intent(in) :: cell
      type(corner_list), intent(inout) :: seen
      type(course), intent(inout) :: c
      type(ledger), intent(inout) :: book
      real(wp), parameter :: fractions(2, 4) = reshape([0, 0, 1, 1, 1, 0, 0, 1], [2, 4])
      type(solution) :: ray
      real(wp) :: corners(2, 4), start(2), reach
      logical :: found, has_saddle
      integer :: places(4), i

      do i = 1, 4
         corners(:, i) = cell_point(map, cell, fractions(:, i))
      end do
      reach = sqrt(sum((corners(:, 2) - corners(:, 1))**2))
      do i = 1, 4
         call climb_from_corner(s, corners(:, i), 0.05_wp*reach, seen, c, book, places(i))
      end do
      if (all(seen%is_plain(places))) return
      call search_creases(s, map, cell, reach, c, book, has_saddle)
      if (has_saddle) return
      do i = 0, 2 ! from the middle, and then from each diagonal
         start = sum(corners, dim=2)/4
         found = .true.
         if (i > 0) call find_valley(s, corners(:, 2*i - 1:2*i), seen%gradient(:, places(2*i - 1:2*i)), c, start, found)
         if (.not. found) cycle
         call find_stationary(s, start, reach, book%slownesses(:, :book%n_slots), c, ray)
         call enter_direct(s, c, ray, book)
         if (is_saddle(c, ray)) exit
      end do
   end subroutine search_cell

   !> From each ray that the cell's cones predict in it or just outside.
   pure subroutine search_creases(s, map, cell, reach, c, book, has_saddle)
      type(stack), intent(in) :: s
      type(atlas), intent(inout) :: map
      integer, intent(in) :: cell
      real(wp), intent(in) :: reach !< the cell's diagonal
      type(course), intent(inout) :: c
      type(ledger), intent(inout) :: book
      logical, intent(out) :: has_saddle
      type(solution) :: ray
      real(wp) :: starts(2, 4)
      integer :: n_starts, i, k

      has_saddle = .false.
      if (s%wave == wave_s1) return
      if (any(s%wave == [wave_sv, wave_sh]) .and. book%selection /= select_all) then
         if (any(book%arrivals(:book%count)%mixing < pure_enough)) return ! a crease's mixed rays give way to it
      end if
      call fit_cones(s, abs(cell), map)
      do k = map%cells(abs(cell))%cones(1), map%cells(abs(cell))%cones(2)
         call predict_rays(s, map%cones(k), sign(1, cell), c, starts, n_starts)
         do i = 1, n_starts
            if (sum((starts(:, i) - cell_point(map, cell, [0.5_wp, 0.5_wp]))**2) > (0.7_wp*reach)**2) cycle
            call find_stationary(s, starts(:, i), reach, book%slownesses(:, :book%n_slots), c, ray)
            call enter_direct(s, c, ray, book)
            has_saddle = has_saddle .or. is_saddle(c, ray)
         end do
      end do
   end subroutine search_creases

   pure logical function is_saddle(c, ray)
      type(course), intent(in) :: c !< as the search for the ray left it
      type(solution), intent(in) :: ray

      is_saddle = (ray%outcome == solved .or. ray%known > 0) .and. c%time(4)*c%time(6) < c%time(5)**2
   end function is_saddle

   pure subroutine climb_from_corner(s, p, near, seen, c, book, place)
      type(stack), intent(in) :: s
      real(wp), intent(in) :: p(2), near !< a corner so near it is the same one
      type(corner_list), intent(inout) :: seen
      type(course), intent(inout) :: c
      type(ledger), intent(inout) :: book
      integer, intent(out) :: place !< in the list
      type(solution) :: top
      logical :: found

      do place = 1, seen%count
         if (sum((seen%p(:, place) - p)**2) < near**2) return
      end do
      seen%count = place
      seen%p(:, place) = p
      call move_to(s, p, c, found)
      seen%gradient(:, place) = c%time(2:3)
      if (found) call climb_nearby(s, book%slownesses(:, :book%n_slots), c, top)
      call enter_direct(s, c, top, book)
      seen%is_plain(place) = top%known == 1
   end subroutine climb_from_corner

   pure subroutine enter_direct(s, c, top, book)
      type(stack), intent(in) :: s
      type(course), intent(inout) :: c
      type(solution), intent(in) :: top
      type(ledger), intent(inout) :: book
      logical :: is_ray

      if (top%outcome == given_up) return
      is_ray = top%outcome == solved .and. .not. top%is_conical
      if (is_ray .and. top%glide > 1.0e-6_wp*c%span) is_ray = s%strata(c%crossings(top%glider)%stratum)%uniform
      call measure_mixing(s, c)
      call enter(c, top, merge(kind_direct, kind_diffracted, is_ray), 0, book)
   end subroutine enter_direct

end module pyanray_branches
