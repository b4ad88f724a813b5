!> One wave's slowness sheet in one medium, as a function of the horizontal slowness p.
!>
!> A vertical line meets the sheet twice: the wave that goes down has q = m + sqrt(Q), and the one
!> that goes up has q = m - sqrt(Q). Both m and Q are smooth where the two meet, at grazing, and
!> beyond it Q is negative. With a horizontal mirror plane m is zero and Q is the square of q.
module pyanray_az_sheets
   use pyanray_kinds, only: wp, lanes, any_lane
   use pyanray_codes, only: wave_p, wave_sv, wave_sh, wave_s1
   use pyanray_az_cubic, only: cubic_of, cubic_at, lone_root, root_jet, find_pair, close_split, &
                               confined_sv, sh_share, n_moduli, rows, columns, a11, a13, a33, a55, a66
   use pyanray_az_jets, only: jet, jet_root, outer
   use pyanray_az_lane_roots, only: cubic, find_simple_roots, close_roots, close_call
   use pyanray_az_lane_steps, only: sheet_lanes
   use pyanray_az_quartic, only: quartic, quartic_of, find_ellipse, find_factor
   use pyanray_az_sextic, only: root_pair, find_root_pair, joined, p_rank, faster, slower
   implicit none
   private
   public :: make_medium, voigt_matrix, find_sheet, find_sheets, on_leg, has_axis

   !> Symmetries: transverse isotropy about the vertical or a tilted axis, a horizontal mirror plane, or none.
   integer, parameter, public :: vti = 1, tilted = 2, mirrored = 3, triclinic = 4

   !> Which S wave is taken: SH or SV where there is an axis, and elsewhere the faster or the slower.
   !> In triclinic rock 3 and 4 stand for those on the way down, and the other on the way up.
   integer, parameter, public :: sh_or_faster = 1, sv_or_slower = 2
   !> The one that fits the name on the way down, or on each way of a ray that goes there and back.
   integer, parameter, public :: by_name = 0, by_name_each_way = -1

   !> The least rounding of a conical point, relative to Q. It costs half as much of a time.
   real(wp), parameter, public :: sharpest = 1.0e-8_wp

   real(wp), parameter :: doubtful = 0.25_wp !< a mixing above which the other S wave may fit better

   type, public :: medium
      integer :: symmetry
      real(wp) :: axis(3) !< that names SV and SH
      real(wp) :: a(n_moduli) !< about its axis, if it has one
      type(cubic) :: equation !< if mirrored
      type(quartic) :: in_plane !< if tilted
   end type medium

   type, public :: sheet_point
      real(wp) :: q2(jet), shift(jet) !< Q and m
      integer :: choice !< of the two S waves
      !> How ill the wave fits its name: roughly the other polarisation's share, or 1 for the wrong rank.
      real(wp) :: mixing
      real(wp) :: to_other(3) !< the other S sheet's Q less this one's, and its gradient; 0 if there is an axis
      real(wp) :: blend(2) !< down and up: the other S sheet's share of a rounded conical point
   end type sheet_point

contains

   pure subroutine make_medium(a, symmetry, axis, m)
      real(wp), intent(in) :: a(n_moduli), axis(3)
      integer, intent(in) :: symmetry
      type(medium), intent(out) :: m

      m%a = a
      m%symmetry = symmetry
      m%axis = axis
      if (symmetry == mirrored) call cubic_of(a, m%equation)
      if (symmetry == tilted .and. a(a55) > 0) m%in_plane = quartic_of(a(a11), a(a13), a(a33), a(a55), axis(3))
   end subroutine make_medium

   elemental logical function has_axis(m)
      type(medium), intent(in) :: m

      has_axis = m%symmetry == vti .or. m%symmetry == tilted
   end function has_axis

   pure function voigt_matrix(a) result(matrix)
      real(wp), intent(in) :: a(n_moduli)
      real(wp) :: matrix(6, 6)
      integer :: i

      do i = 1, n_moduli
         matrix(rows(i), columns(i)) = a(i)
         matrix(columns(i), rows(i)) = a(i)
      end do
   end function voigt_matrix

   !> The S wave that a choice takes on one leg: sh_or_faster or sv_or_slower.
   elemental integer function on_leg(choice, goes_down)
      integer, intent(in) :: choice
      logical, intent(in) :: goes_down

      on_leg = choice
      if (choice > sv_or_slower) on_leg = merge(choice - 2, 5 - choice, goes_down)
   end function on_leg

   pure subroutine find_sheet(m, wave, choice, p, rounding, point)
      type(medium), intent(in) :: m
      integer, intent(in) :: wave
      integer, intent(in) :: choice !< by_name for the S wave that fits the name
      real(wp), intent(in) :: p(2) !< not zero, since its azimuth names SH
      real(wp), intent(in) :: rounding !< of conical points; at least `sharpest`
      type(sheet_point), intent(out) :: point

      point%choice = sh_or_faster
      point%mixing = 0
      point%blend = 0
      point%shift = 0
      point%to_other = 0
      select case (m%symmetry)
      case (vti)
         call find_vti_sheet(m%a, wave, choice, p, point)
      case (tilted)
         call find_tilted_sheet(m, wave, p, point)
      case (mirrored)
         call find_mirrored_sheet(m, wave, choice, p, rounding, point)
      case default
         call find_triclinic_sheet(m, wave, choice, p, rounding, point)
      end select
   end subroutine find_sheet

   !> The wave that fits the name, in every lane that is wanted. The others get any finite values.
   pure subroutine find_sheets(m, wave, naming, p, is_wanted, points)
      type(medium), intent(in) :: m
      integer, intent(in) :: wave
      integer, intent(in) :: naming !< by_name or by_name_each_way
      real(wp), intent(in) :: p(lanes, 2), is_wanted(lanes)
      type(sheet_lanes), intent(out) :: points
      type(sheet_point) :: one
      integer :: lane

      points%has_shift = m%symmetry == tilted .or. m%symmetry == triclinic
      if (points%has_shift) points%shift = 0
      if (m%symmetry == mirrored) then
         call find_simple_roots(m%equation, wave, p, points%q2, points%choice, points%mixing, points%irregular)
         points%choice = points%choice + sh_or_faster
      else
         points%q2 = 0
         points%choice = sh_or_faster
         points%mixing = 0
         points%irregular = 1
      end if
      if (.not. any_lane(points%irregular)) return
      do lane = 1, lanes
         if (min(points%irregular(lane), is_wanted(lane)) <= 0) cycle
         call find_sheet(m, wave, naming, p(lane, :), sharpest, one)
         points%q2(lane, :) = one%q2
         points%shift(lane, :) = one%shift
         points%choice(lane) = one%choice
         points%mixing(lane) = one%mixing
         points%irregular(lane) = maxval(one%blend) - 1.0e-4_wp
      end do
   end subroutine find_sheets

   pure subroutine find_vti_sheet(a, wave, choice, p, point)
      real(wp), intent(in) :: a(n_moduli), p(2)
      integer, intent(in) :: wave, choice
      type(sheet_point), intent(inout) :: point
      real(wp) :: p2, q2(0:2), sh(0:2), lead ! Q, and its two derivatives by p**2

      p2 = p(1)**2 + p(2)**2
      if (a(a55) == 0) then
         q2 = [1 - a(a11)*p2, -a(a11), 0.0_wp]/a(a33)
      else if (wave == wave_p) then
         q2 = in_plane_root(a, p2, -1.0_wp)
      else if (wave == wave_sv) then
         point%choice = sv_or_slower
         q2 = in_plane_root(a, p2, 1.0_wp)
      else
         sh = [1 - a(a66)*p2, -a(a66), 0.0_wp]*(1/a(a55))
         q2 = sh
         if (wave /= wave_sh) then
            q2 = in_plane_root(a, p2, 1.0_wp)
            lead = merge(1, -1, wave == wave_s1)*(q2(0) - sh(0))*a(a55) ! positive if SH is the one named
            if (abs(lead) < 1.0e-12_wp) lead = merge(1, -1, wave == wave_s1)*tiny(lead)
            point%choice = merge(merge(sh_or_faster, sv_or_slower, lead > 0), choice, choice <= by_name)
            if (point%choice == sh_or_faster) q2 = sh
            if ((point%choice == sh_or_faster .neqv. lead > 0) .and. abs(lead) > 1.0e-12_wp) point%mixing = 1
         end if
      end if
      point%q2(1) = q2(0)
      point%q2(2:3) = 2*q2(1)*p
      point%q2(4:6) = 2*q2(2)*outer(p, p) + 2*q2(1)*[1, 0, 1]
   end subroutine find_vti_sheet

   !> P is the smaller root of a33 a55 Q**2 + b Q + c, and SV the larger (Yu Eq. A.4).
   pure function in_plane_root(a, p2, side) result(q2)
      real(wp), intent(in) :: a(n_moduli), p2, side
      real(wp) :: q2(0:2), square, b, by_p2, c, slope

      square = a(a33)*a(a55)
      by_p2 = a(a33)*a(a11) + a(a55)**2 - (a(a13) + a(a55))**2
      b = by_p2*p2 - a(a33) - a(a55)
      c = (a(a11)*p2 - 1)*(a(a55)*p2 - 1)
      slope = side*sqrt(max(b**2 - 4*square*c, 1.0e-12_wp*square))
      q2(0) = (slope - b)*(0.5_wp/square)
      slope = -1/slope
      q2(1) = slope*(by_p2*q2(0) + 2*a(a11)*a(a55)*p2 - a(a11) - a(a55))
      q2(2) = 2*slope*(q2(1)*(square*q2(1) + by_p2) + a(a11)*a(a55))
   end function in_plane_root

   pure subroutine find_tilted_sheet(m, wave, p, point)
      type(medium), intent(in) :: m
      integer, intent(in) :: wave !< P, SV or SH
      real(wp), intent(in) :: p(2)
      type(sheet_point), intent(inout) :: point

      if (m%a(a55) == 0) then
         call find_ellipse(m%a(a11), m%a(a33), m%axis, p, point%q2, point%shift)
      else if (wave == wave_sh) then
         call find_ellipse(m%a(a66), m%a(a55), m%axis, p, point%q2, point%shift)
      else
         if (wave == wave_sv) point%choice = sv_or_slower
         call find_factor(m%in_plane, m%axis, p, wave == wave_sv, point%q2, point%shift)
      end if
   end subroutine find_tilted_sheet

   pure subroutine find_triclinic_sheet(m, wave, choice, p, rounding, point)
      type(medium), intent(in) :: m
      integer, intent(in) :: wave, choice
      real(wp), intent(in) :: p(2), rounding
      type(sheet_point), intent(inout) :: point
      type(root_pair) :: roots(faster:slower), pair
      real(wp) :: a(6, 6)
      integer :: ranks(2), n_legs, rank

      a = voigt_matrix(m%a)
      if (all(wave /= [wave_sv, wave_sh])) then
         ranks = merge(p_rank, merge(faster, slower, wave == wave_s1), wave == wave_p)
         pair = find_root_pair(a, m%axis, wave, ranks(1), p, rounding)
      else if (choice == sh_or_faster .or. choice == sv_or_slower) then
         ranks = merge(faster, slower, choice == sh_or_faster)
         pair = find_root_pair(a, m%axis, wave, ranks(1), p, rounding)
      else
         n_legs = merge(1, 2, choice == by_name)
         ranks = faster
         do rank = faster, slower
            roots(rank) = find_root_pair(a, m%axis, wave, rank, p, rounding)
            if (rank == slower) ranks = merge(slower, faster, roots(slower)%mixing < rivals(roots(faster)))
            if (choice <= by_name .and. all(rivals(roots(faster)) < doubtful .or. [1, 2] > n_legs)) exit
         end do
         if (choice > by_name) ranks = merge(faster, slower, on_leg(choice, [.true., .false.]) == sh_or_faster)
         ranks(2) = ranks(n_legs)
         if (ranks(1) /= ranks(2)) then
            if (min(roots(faster)%q2(1), roots(slower)%q2(1)) <= 1.0e-12_wp/m%a(a55)) ranks = faster
         end if
         pair = roots(ranks(1))
         if (ranks(1) /= ranks(2)) pair = joined(roots(ranks(1)), roots(ranks(2)))
      end if
      point%q2 = pair%q2
      point%shift = pair%shift
      point%mixing = pair%mixing(1)
      point%blend = pair%blend
      point%to_other = pair%to_other
      point%choice = merge(sv_or_slower, sh_or_faster, ranks(1) == slower)
      if (ranks(2) /= ranks(1)) point%choice = point%choice + 2

   contains

      !> The mixing that the slower wave must beat. The two leave in different directions, so each
      !> may be the SH, or the SV, of its own. An evanescent wave has no say.
      pure function rivals(fast)
         type(root_pair), intent(in) :: fast
         real(wp) :: rivals(2)

         rivals = merge(fast%mixing, 0.5_wp, fast%q2(1) > 0)
      end function rivals

   end subroutine find_triclinic_sheet

   pure subroutine find_mirrored_sheet(m, wave, choice, p, rounding, point)
      type(medium), intent(in) :: m
      integer, intent(in) :: wave, choice
      real(wp), intent(in) :: p(2), rounding
      type(sheet_point), intent(inout) :: point
      real(wp), dimension(jet) :: lone, k2, k1, k0, mean, split, half, fast, slow
      real(wp) :: gap, share, true_shares(2)
      integer :: i

      call cubic_at(m%equation, p, k2, k1, k0)
      lone = root_jet(m%equation, k2, k1, k0, lone_root(k2(1), k1(1), k0(1)))
      if (wave == wave_p .and. 3*lone(1) + k2(1) < 0) then
         point%q2 = lone
         return
      end if
      call find_pair(lone, k2, k1, mean, split)
      if (abs(split(1)) < close_roots*m%equation%k2(0)**2) split(1) = close_split(m%a, p, lone(1), mean(1))
      gap = (rounding/m%a(a55))**2
      if (split(1) < -gap/2) split = 0 ! a complex pair
      half = split
      half(1) = split(1) + gap
      half = jet_root(half)
      if (wave == wave_p) then
         point%q2 = mean - half
         return
      end if

      if (lone(1) < mean(1)) then
         fast = mean - half
         slow = mean + half
         if (split(1) < 1.0e4_wp*gap) point%blend = (1 - sqrt(max(split(1), 0.0_wp))/half(1))/2
      else
         fast = mean + half
         slow = lone
      end if
      share = merge(0, 1, wave == wave_s1) ! of the slower wave, in what is named
      if (wave == wave_sh .or. wave == wave_sv) then
         share = min(max((confined_sv(m%a, p) - fast(1))/max(slow(1) - fast(1), tiny(gap)), 0.0_wp), 1.0_wp)
         if (wave == wave_sh) share = 1 - share
      end if
      point%choice = merge(merge(sv_or_slower, sh_or_faster, share > 0.5_wp), choice, choice <= by_name)
      ! That estimate cannot settle a close call. A very evanescent wave has nothing better.
      if (choice <= by_name .and. abs(share - 0.5_wp) < close_call .and. fast(1)*m%a(a55) > -0.05_wp) then
         do i = 1, 2
            true_shares(i) = sh_share(m%a, p, merge(fast(1), slow(1), i == 1))
         end do
         point%choice = merge(sv_or_slower, sh_or_faster, true_shares(2) > true_shares(1) .eqv. wave == wave_sh)
      end if
      point%mixing = merge(share, 1 - share, point%choice == sh_or_faster)
      if (slow(1) - fast(1) < 4*sharpest/m%a(a55)) point%mixing = 0 ! the two are one, and either name fits
      point%q2 = merge(fast, slow, point%choice == sh_or_faster)
      point%to_other = fast(:3) + slow(:3) - 2*point%q2(:3)
   end subroutine find_mirrored_sheet

end module pyanray_az_sheets
