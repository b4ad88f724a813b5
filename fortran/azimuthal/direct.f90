!> Every direct arrival of a pair: a first one, and for S the others that the triplication map allows.
module pyanray_az_direct
   use pyanray_kinds, only: wp
   use pyanray_codes, only: wave_sv, wave_sh, select_all, pure_enough, kind_direct, kind_diffracted
   use pyanray_az_arrivals, only: arrival_list, enter, keep, restore_branch
   use pyanray_az_branches, only: ray_branch, evaluate, move_to
   use pyanray_az_bundles, only: cell_shape, whole_swing
   use pyanray_az_polarisation, only: polarise
   use pyanray_az_sheets, only: has_axis
   use pyanray_az_solvers, only: solution, maximise, maximise_frozen, maximise_nearby, find_stationary, &
                                 solved, wavering, given_up
   use pyanray_az_sublayers, only: stack
   use pyanray_az_triplications, only: triplication_map, find_cells
   use pyanray_shear_energy, only: shear_split, split_along, spreads_widely
   use pyanray_vectors, only: cross, unit
   implicit none
   private
   public :: find_main_ray, find_other_rays

   integer, parameter :: max_cells = 200

   !> The corners that have been started from, which neighbouring cells share.
   type :: corner_list
      integer :: count
      real(wp) :: p(2, 4*max_cells)
      logical :: is_plain(4*max_cells) !< it leads straight to the first ray
   end type corner_list

contains

   !> By going uphill, for a pair that the vector lanes could not finish.
   pure subroutine find_main_ray(s, start, b, list, top)
      type(stack), intent(in) :: s
      real(wp), intent(in) :: start(2)
      type(ray_branch), intent(inout) :: b
      type(arrival_list), intent(inout) :: list
      type(solution), intent(out) :: top
      logical :: found
      integer :: i

      call maximise(s, start, huge(1.0_wp), b, top)
      if (top%outcome /= wavering) then
         call enter_direct(s, b, top, list)
         return
      end if
      do i = 1, 2 ! in a gap between two S waves, either may serve
         call maximise_frozen(s, (top%p), huge(1.0_wp), b, top)
         call enter_direct(s, b, top, list)
         call move_to(s, top%p, b, found) ! which names the other
      end do
   end subroutine find_main_ray

   pure subroutine find_other_rays(s, map, b, list)
      type(stack), intent(in) :: s
      type(triplication_map), intent(inout) :: map
      type(ray_branch), intent(inout) :: b
      type(arrival_list), intent(inout) :: list
      type(corner_list) :: seen
      real(wp) :: swing_share
      integer :: cells(max_cells), n_cells, i

      ! Rays that are much more mixed than one that is known will give way to it.
      swing_share = whole_swing
      if (any(s%wave == [wave_sv, wave_sh]) .and. list%selection /= select_all .and. list%count == 1) then
         if (list%arrivals(1)%kind == kind_direct) swing_share = min(2*list%arrivals(1)%mixing, whole_swing)
      end if
      call find_cells(s, b, list%selection == select_all, swing_share, map, cells, n_cells)
      seen%count = 0
      do i = 1, n_cells
         call search_cell(s, map%cells(abs(cells(i)))%shape, cells(i) > 0, seen, b, list)
      end do
      if (list%count > 1) call keep_best_named(s, b, list)
   end subroutine find_other_rays

   !> The cell may hold a saddle or a kink, and then a maximum lies to each side of it.
   pure subroutine search_cell(s, cell, may_have_saddle, seen, b, list)
      type(stack), intent(in) :: s
      type(cell_shape), intent(in) :: cell
      logical, intent(in) :: may_have_saddle
      type(corner_list), intent(inout) :: seen
      type(ray_branch), intent(inout) :: b
      type(arrival_list), intent(inout) :: list
      logical :: all_are_plain, is_plain
      integer :: i, place

      all_are_plain = .true.
      do i = 1, 4
         do place = 1, seen%count
            if (sum((seen%p(:, place) - cell%corners(:, i))**2) < (0.05_wp*cell%size)**2) exit
         end do
         if (place > seen%count) then
            seen%count = place
            seen%p(:, place) = cell%corners(:, i)
            call search_from(s, cell%corners(:, i), cell%size, b, list, seen%is_plain(place))
         end if
         all_are_plain = all_are_plain .and. seen%is_plain(place)
      end do
      if (all_are_plain .or. .not. may_have_saddle) return
      call search_from(s, sum(cell%corners, dim=2)/4, cell%size, b, list, is_plain)
   end subroutine search_cell

   !> On the sheets that are named at the start: uphill where the time is concave, and else by Newton.
   pure recursive subroutine search_from(s, start, reach, b, list, is_plain, is_second)
      type(stack), intent(in) :: s
      real(wp), intent(in) :: start(2), reach
      type(ray_branch), intent(inout) :: b
      type(arrival_list), intent(inout) :: list
      logical, intent(out) :: is_plain
      logical, intent(in), optional :: is_second !< present if this search was prompted by another's ray
      type(solution) :: ray, top
      real(wp) :: hessian(3), uphill(2)
      logical :: found, unused
      integer :: before, side

      is_plain = .false.
      call move_to(s, start, b, found)
      if (.not. found) return
      if (is_concave(b%time(4:6))) then
         call maximise_nearby(s, list%slownesses(:, :list%n_slots), b, ray)
         is_plain = ray%known == 1
      else
         call find_stationary(s, reach, list%slownesses(:, :list%n_slots), b, ray)
         if (ray%outcome /= solved .and. ray%known == 0) then
            call move_to(s, start, b, found)
            call maximise_nearby(s, list%slownesses(:, :list%n_slots), b, ray)
         end if
      end if
      before = list%count
      call enter_direct(s, b, ray, list)
      if (list%count == before) return

      hessian = b%time(4:6)
      if (.not. is_concave(hessian)) then ! the eigenvector along which the time rises
         uphill = [hypot(hessian(1) - hessian(3), 2*hessian(2)), 0.0_wp]
         uphill = merge([hessian(1) - hessian(3) + uphill(1), 2*hessian(2)], &
                        [2*hessian(2), hessian(3) - hessian(1) + uphill(1)], hessian(1) > hessian(3))
         do side = -1, 1, 2
            call restore_branch(s, list, list%arrivals(before + 1), b)
            call move_to(s, ray%p + side*0.2_wp*reach*uphill/max(norm2(uphill), tiny(reach)), b, found)
            if (found) call maximise_nearby(s, list%slownesses(:, :list%n_slots), b, top)
            if (found) call enter_direct(s, b, top, list)
         end do
         b%is_frozen = .false.
      end if
      ! If it has ended where the name belongs to another sheet, that sheet has a ray nearby.
      if (list%arrivals(before + 1)%mixing > 0.3_wp .and. .not. present(is_second)) then
         call search_from(s, ray%p, reach, b, list, unused, is_second=.true.)
      end if
   end subroutine search_from

   pure logical function is_concave(hessian)
      real(wp), intent(in) :: hessian(3)

      is_concave = hessian(1) < 0 .and. hessian(1)*hessian(3) > hessian(2)**2
   end function is_concave

   pure subroutine enter_direct(s, b, top, list)
      type(stack), intent(in) :: s
      type(ray_branch), intent(in) :: b
      type(solution), intent(in) :: top
      type(arrival_list), intent(inout) :: list
      logical :: is_ray

      if (top%outcome == given_up) return
      is_ray = top%outcome == solved .and. .not. top%is_conical
      if (is_ray .and. top%head_leg > 1.0e-6_wp*b%span) then
         is_ray = s%sublayers(b%crossings(top%head_crossing)%sublayer)%uniform
      end if
      call enter(b, top, merge(kind_direct, kind_diffracted, is_ray), 0, list)
   end subroutine enter_direct

   !> A ray on a sheet of the other name gives way to any that is rightly named. Then, unless all are
   !> wanted, a mixed or faint ray gives way to a clear one, or else to the least mixed.
   pure subroutine keep_best_named(s, b, list)
      type(stack), intent(in) :: s
      type(ray_branch), intent(inout) :: b
      type(arrival_list), intent(inout) :: list
      real(wp) :: mixing(list%count), weighted(list%count)
      logical :: is_faint(list%count), is_kept(list%count), is_clear(list%count)
      integer :: i

      mixing = list%arrivals(:list%count)%mixing
      weighted = mixing
      is_faint = .false.
      do i = 1, list%count
         call restore_branch(s, list, list%arrivals(i), b)
         call measure_mixing(s, list%arrivals(i)%p, b, mixing(i), weighted(i), is_faint(i))
      end do
      b%is_frozen = .false.
      is_kept = mixing <= max(minval(mixing), 0.5_wp)
      if (list%selection /= select_all) then
         is_clear = is_kept .and. weighted < pure_enough .and. .not. is_faint
         if (.not. any(is_clear)) is_clear = is_kept .and. weighted <= minval(weighted, mask=is_kept)
         is_kept = is_clear
      end if
      call keep(is_kept, list)
   end subroutine keep_best_named

   !> In uniform sublayers it is that of the true polarisation, by which the shooting engine also
   !> chooses among rays. That is too costly for every evaluation.
   pure subroutine measure_mixing(s, p, b, mixing, weighted, is_faint)
      type(stack), intent(in) :: s
      real(wp), intent(in) :: p(2)
      type(ray_branch), intent(inout) :: b
      real(wp), intent(out) :: mixing, weighted !< the greatest, and the greatest where it matters
      logical, intent(out) :: is_faint
      type(shear_split) :: splits(b%count)
      real(wp) :: slowness(3), share, time
      integer :: k, blocked

      call evaluate(s, p, b, blocked)
      mixing = 0
      weighted = 0
      do k = 1, merge(b%count, blocked, blocked == 0)
         associate (x => b%crossings(k), here => s%sublayers(b%crossings(k)%sublayer))
            share = x%mixing
            time = max(x%tau(1) - dot_product(b%p, x%tau(2:3)), tiny(time))
            splits(k)%time = time
            if (here%uniform .and. .not. has_axis(here%faces(1))) then
               slowness = [b%p, x%tight%shift(1) + sqrt(max(x%tight%q2(1), 0.0_wp))]
               splits(k) = split_along(here%matrix, slowness, time)
               if (all(s%wave /= [wave_sv, wave_sh])) then
                  share = 0
               else if (splits(k)%delay > 2.0e-8_wp*time) then
                  share = dot_product(polarise(here, here%top, s%wave, x%tight%choice, slowness, .true.), &
                                      unit(cross(here%faces(1)%axis, slowness)))**2
                  if (s%wave == wave_sh) share = 1 - share
               else
                  share = 0 ! the two waves are one, and either name fits
               end if
            end if
            mixing = max(mixing, share)
            weighted = max(weighted, here%mixing_weight*share)
         end associate
      end do
      is_faint = spreads_widely(splits)
   end subroutine measure_mixing

end module pyanray_az_direct
