!> One wave's squared vertical slowness Q, as a function of the horizontal slowness.
module pyanray_sheets
   use pyanray_kinds, only: wp
   use pyanray_codes, only: wave_p, wave_sv, wave_sh, wave_s1
   use pyanray_cubic, only: cubic, cubic_of, find_lone, find_pair, confined_sv, sh_share, &
                            n_moduli, a11, a13, a33, a55, a66
   use pyanray_jets, only: jet, jet_root, outer
   implicit none
   private
   public :: make_medium, find_sheet

   !> Which S wave is taken: in a VTI medium SH or SV, and in any other the faster or the slower.
   integer, parameter, public :: by_name = 0, sh_or_faster = 1, sv_or_slower = 2

   !> The least rounding of a conical point, relative to Q. It costs half as much of a time.
   real(wp), parameter, public :: sharpest = 1.0e-8_wp

   type, public :: medium
      logical :: is_vti
      real(wp) :: a(n_moduli)
      type(cubic) :: equation !< unless it is VTI
   end type medium

   type, public :: sheet_point
      real(wp) :: q2(jet) !< negative if the wave is evanescent
      integer :: choice !< of the two S waves
      !> How ill the wave fits its name: roughly the other polarisation's share, or 1 for the wrong rank.
      real(wp) :: mixing
      real(wp) :: blend !< the other S sheet's share of a rounded conical point
   end type sheet_point

contains

   pure subroutine make_medium(a, is_vti, m)
      real(wp), intent(in) :: a(n_moduli)
      logical, intent(in) :: is_vti
      type(medium), intent(out) :: m

      m%a = a
      m%is_vti = is_vti
      if (.not. is_vti) call cubic_of(a, m%equation)
   end subroutine make_medium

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
      if (m%is_vti) then
         call find_vti_sheet(m%a, wave, choice, p, point)
      else
         call find_coupled_sheet(m, wave, choice, p, rounding, point)
      end if
   end subroutine find_sheet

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
            point%choice = merge(merge(sh_or_faster, sv_or_slower, lead > 0), choice, choice == by_name)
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

   pure subroutine find_coupled_sheet(m, wave, choice, p, rounding, point)
      type(medium), intent(in) :: m
      integer, intent(in) :: wave, choice
      real(wp), intent(in) :: p(2), rounding
      type(sheet_point), intent(inout) :: point
      real(wp), dimension(jet) :: lone, k2, k1, mean, split, half, faster, slower
      real(wp) :: gap, share, true_shares(2)
      integer :: i

      call find_lone(m%equation, p, lone, k2, k1)
      if (wave == wave_p .and. 3*lone(1) + k2(1) < 0) then
         point%q2 = lone
         return
      end if
      call find_pair(m%a, m%equation, p, lone, k2, k1, mean, split)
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
         faster = mean - half
         slower = mean + half
         if (split(1) < 1.0e4_wp*gap) point%blend = (1 - sqrt(max(split(1), 0.0_wp))/half(1))/2
      else
         faster = mean + half
         slower = lone
      end if
      if (wave == wave_sh .or. wave == wave_sv) then ! the slower wave's share in what is named
         share = min(max((confined_sv(m%a, p) - faster(1))/max(slower(1) - faster(1), tiny(gap)), 0.0_wp), 1.0_wp)
         if (wave == wave_sh) share = 1 - share
      else
         share = merge(0, 1, wave == wave_s1)
      end if
      point%choice = merge(merge(sv_or_slower, sh_or_faster, share > 0.5_wp), choice, choice == by_name)
      ! That estimate cannot settle a close call. A very evanescent wave has nothing better.
      if (choice == by_name .and. abs(share - 0.5_wp) < 0.15_wp .and. faster(1)*m%a(a55) > -0.05_wp) then
         do i = 1, 2
            true_shares(i) = sh_share(m%a, p, merge(faster(1), slower(1), i == 1))
         end do
         point%choice = merge(sv_or_slower, sh_or_faster, true_shares(2) > true_shares(1) .eqv. wave == wave_sh)
      end if
      point%mixing = merge(share, 1 - share, point%choice == sh_or_faster)
      if (slower(1) - faster(1) < 4*sharpest/m%a(a55)) point%mixing = 0 ! the two are one, and either name fits
      point%q2 = merge(faster, slower, point%choice == sh_or_faster)
   end subroutine find_coupled_sheet

end module pyanray_sheets
