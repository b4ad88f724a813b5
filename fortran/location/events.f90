!> One event's picks, and the rules by which they are fitted.
!> pyanray/_terms/_kernel_call.py mirrors the bind(C) types, whose fields are all reals.
module pyanray_events
   use, intrinsic :: iso_c_binding, only: c_double, c_int8_t, c_int32_t
   use pyanray_kinds, only: wp
   use pyanray_beds, only: bed_frame, depth_in_beds
   use pyanray_codes, only: n_phases, phase_p
   use pyanray_cylindrical, only: array_shape
   use pyanray_matrices, only: outer, principal_axes
   implicit none
   private
   public :: gather_event, thinned, side_cost, is_inside, moves, is_in_one_well, is_axisymmetric, layer_of

   ! How the origin time is found (Yu section 2.5).
   integer, parameter, public :: t0_mean = 0, t0_p_only = 1, t0_per_phase = 2, t0_first_pick = 3

   !> The same for all events. Pairs are for the times and for the azimuths.
   type, bind(C), public :: fit_rules
      real(c_double) :: loss
      real(c_double) :: width(2) !< of the loss, in sigmas
      real(c_double) :: variance(2) !< divides the cost
      real(c_double) :: noise_scale !< how many times their sigma the times scatter
      real(c_double) :: t0_strategy
      real(c_double) :: azimuth_period
      real(c_double) :: side_centre(2), side_toward(2), side_cost !< of the half of the map that is unlikely
      real(c_double) :: matches_cusps
      real(c_double) :: searched(3, 2) !< the box of the grid
      real(c_double) :: max_steps, tolerance !< of a descent
      real(c_double) :: uses_grid, tries_neighbours !< in a search
      real(c_double) :: draws_profiles, confidence !< for a posterior
   end type fit_rules

   !> What is known of an event besides its picks.
   type, bind(C), public :: event_prior
      real(c_double) :: first_row, n_rows !< of its picks; the first counts from 0
      real(c_double) :: holds_t0, t0
      real(c_double) :: depth, depth_precision
      real(c_double) :: bounds(3, 2) !< equal for a coordinate that is held
      real(c_double) :: variance(2) !< of its times and azimuths, over those of the typical event
      real(c_double) :: handicap !< by which another minimum must beat that of its start
      real(c_double) :: trusts_start !< if that fits, no grid is searched
   end type event_prior

   !> The caller's arrays.
   type, public :: pick_table
      type(bed_frame), pointer :: beds => null()
      real(wp), pointer, contiguous :: tops(:) => null(), receivers(:, :) => null()
      integer(c_int32_t), pointer, contiguous :: rank(:) => null() !< from 0; low ranks are well spread
      real(wp), pointer, contiguous :: corrections(:, :) => null() !< (phase, receiver), in seconds
      integer(c_int32_t), pointer, contiguous :: receiver(:) => null() !< from 0
      integer(c_int8_t), pointer, contiguous :: phase(:) => null() !< from 0
      real(wp), pointer, contiguous :: time(:) => null(), sigma(:) => null()
      real(wp), pointer, contiguous :: azimuth(:) => null(), azimuth_sigma(:) => null() !< or empty
   end type pick_table

   type, public :: pick
      integer :: row !< among its event's
      integer :: receiver, phase
      logical :: gives_t0
      real(wp) :: time !< less its station term
      real(wp) :: sharpness !< one over sigma
      real(wp) :: azimuth = 0, azimuth_sharpness = 0
      real(wp) :: trust(2) = 1 !< multiplies the cost of the time, and of the azimuth
   end type pick

   type, public :: event
      type(pick), allocatable :: picks(:) !< in order of phase
      integer :: ends(0:n_phases) !< the last pick of each phase
      integer :: n_azimuths
      type(array_shape) :: array
      type(event_prior) :: prior
      real(wp), pointer, contiguous :: receivers(:, :) => null()
      real(wp), pointer, contiguous :: tops(:) => null() !< of the layers, to compare with depth_in_beds
      type(bed_frame), pointer :: beds => null()
   end type event

   integer, parameter :: n_ranks = 256
   real(wp), parameter :: one_well = 0.01_wp !< m: receivers this close in map view are one vertical well

contains

   subroutine gather_event(table, rules, prior, e)
      type(pick_table), intent(in) :: table
      type(fit_rules), intent(in) :: rules
      type(event_prior), intent(in) :: prior
      type(event), intent(out) :: e
      integer :: next(n_phases), first, n, i, row, phase, receiver

      first = nint(prior%first_row)
      n = nint(prior%n_rows)
      e%prior = prior
      e%receivers => table%receivers
      e%tops => table%tops
      e%beds => table%beds
      next = [(count(table%phase(first + 1:first + n) < phase - 1), phase=1, n_phases)]
      allocate (e%picks(n))
      e%array%centre = 0
      do i = 1, n
         row = first + i
         phase = table%phase(row) + 1
         receiver = table%receiver(row) + 1
         next(phase) = next(phase) + 1
         associate (p => e%picks(next(phase)))
            p = pick(i, receiver, phase, .true., table%time(row) - table%corrections(phase, receiver), &
                     1/table%sigma(row))
            e%array%centre = e%array%centre + table%receivers(:, receiver)
            if (size(table%azimuth) == 0) cycle
            if (table%azimuth(row) /= table%azimuth(row)) cycle ! NaN: it has none
            p%azimuth = table%azimuth(row)
            p%azimuth_sharpness = 1/table%azimuth_sigma(row)
         end associate
      end do

      e%array%centre = e%array%centre/max(n, 1)
      e%array%moments = 0
      do i = 1, n
         e%array%moments = e%array%moments + outer(table%receivers(:, e%picks(i)%receiver) - e%array%centre)
      end do
      e%array%moments = e%array%moments/max(n, 1)
      call principal_axes(e%array%moments, e%array%variances, e%array%axes)
      if (is_in_one_well(e)) e%array%axes = reshape([1, 0, 0, 0, 1, 0, 0, 0, 1], [3, 3])
      call index_picks(rules, e)
   end subroutine gather_event

   pure subroutine index_picks(rules, e)
      type(fit_rules), intent(in) :: rules
      type(event), intent(inout) :: e
      integer :: phase, i, earliest

      e%ends = 0
      do i = 1, size(e%picks)
         e%ends(e%picks(i)%phase) = i
      end do
      do phase = 1, n_phases
         e%ends(phase) = max(e%ends(phase), e%ends(phase - 1))
      end do
      e%n_azimuths = count(e%picks%azimuth_sharpness > 0)
      if (all(nint(rules%t0_strategy) /= [t0_p_only, t0_first_pick]) .or. size(e%picks) == 0) return
      ! An event with no P pick uses what it has.
      e%picks%gives_t0 = e%picks%phase == phase_p .or. e%ends(phase_p) == 0
      if (nint(rules%t0_strategy) == t0_p_only) return
      earliest = minloc(e%picks%time, 1, e%picks%gives_t0) ! Gajek Eq. 30
      e%picks%gives_t0 = [(i == earliest, i=1, size(e%picks))]
   end subroutine index_picks

   !> A few well-spread receivers are enough to explore an event's misfit. One with over twice
   !> enough picks keeps those of its best-ranked receivers, and its azimuths if those have none.
   type(event) function thinned(table, rules, e, enough) result(few)
      type(pick_table), intent(in) :: table
      type(fit_rules), intent(in) :: rules
      type(event), intent(in) :: e
      integer, intent(in) :: enough
      integer :: ranks(size(e%picks)), tally(0:n_ranks), rank, i
      logical :: is_kept(size(e%picks))

      few = e
      if (size(e%picks) <= 2*enough) return
      ranks = min(table%rank(e%picks%receiver), n_ranks)
      tally = 0
      do i = 1, size(ranks)
         tally(ranks(i)) = tally(ranks(i)) + 1
      end do
      do rank = 0, n_ranks - 1
         if (tally(rank) >= enough) exit
         tally(rank + 1) = tally(rank + 1) + tally(rank)
      end do
      is_kept = ranks <= rank
      if (.not. any(is_kept .and. e%picks%azimuth_sharpness > 0)) is_kept = is_kept .or. e%picks%azimuth_sharpness > 0
      few%picks = pack(e%picks, is_kept)
      call index_picks(rules, few)
   end function thinned

   pure real(wp) function side_cost(rules, point)
      type(fit_rules), intent(in) :: rules
      real(wp), intent(in) :: point(3)

      side_cost = merge(rules%side_cost, 0.0_wp, dot_product(point(:2) - rules%side_centre, rules%side_toward) < 0)
   end function side_cost

   !> For each coordinate, whether it is free.
   pure function moves(e)
      type(event), intent(in) :: e
      logical :: moves(3)

      moves = e%prior%bounds(:, 1) < e%prior%bounds(:, 2)
   end function moves

   pure logical function is_inside(e, point)
      type(event), intent(in) :: e
      real(wp), intent(in) :: point(3)

      is_inside = all((point >= e%prior%bounds(:, 1) .and. point <= e%prior%bounds(:, 2)) .or. .not. moves(e))
   end function is_inside

   pure integer function layer_of(e, point)
      type(event), intent(in) :: e
      real(wp), intent(in) :: point(3)

      layer_of = max(count(e%tops <= depth_in_beds(e%beds, point)), 1)
   end function layer_of

   pure logical function is_in_one_well(e)
      type(event), intent(in) :: e

      is_in_one_well = e%array%moments(1, 1) + e%array%moments(2, 2) < one_well**2
   end function is_in_one_well

   !> Whether the layers look the same in every direction from its receivers. To beds that dip, a
   !> vertical well is a deviated one.
   pure logical function is_axisymmetric(e)
      type(event), intent(in) :: e

      is_axisymmetric = is_in_one_well(e) .and. .not. e%beds%dips
   end function is_axisymmetric

end module pyanray_events
