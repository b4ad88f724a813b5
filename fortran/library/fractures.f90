!> The compliance that sets of parallel fractures add to a rock (Yu Eq. 4.2), and its derivatives.
!> pyanray/elastic/_fractures.py does the same for Python.
module pyanray_fractures
   use pyanray_kinds, only: wp
   use pyanray_elasticity, only: degree
   use pyanray_layers, only: fracture_set, top_face, i_zn, i_zt, i_zv, i_zh, i_strike, i_dip
   implicit none
   private
   public :: total_compliance, compliance_slope

   ! The directions in which a fracture slips.
   integer, parameter :: normal = 1, down_dip = 2, along_strike = 3

contains

   !> In 1/Pa.
   pure function total_compliance(sets, face) result(total)
      type(fracture_set), intent(in) :: sets(:) !< of one layer, checked
      integer, intent(in) :: face !< top_face or bottom_face
      real(wp) :: total(6, 6), strains(6, 3)
      integer :: i

      total = 0
      do i = 1, size(sets)
         if (.not. any(sets(i)%given(i_zn:i_zh))) cycle
         strains = slip_strains(slip_directions(sets(i)))
         total = total + weighted_products(sets(i)%values(governing(sets(i)), face), strains, strains)
      end do
   end function total_compliance

   !> The derivative of a set's compliance by one of its parameters.
   pure function compliance_slope(set, which, face) result(slope)
      type(fracture_set), intent(in) :: set !< checked
      integer, intent(in) :: which !< i_zn and the like; an angle is in degrees
      integer, intent(in) :: face !< top_face or bottom_face
      real(wp) :: slope(6, 6), directions(3, 3), turning(3, 3), strains(6, 3), changes(6, 3)
      logical :: moves(3)
      integer :: i

      directions = slip_directions(set)
      strains = slip_strains(directions)
      turning = 0
      select case (which)
      case (i_strike)
         turning(1, :) = directions(2, :)
         turning(2, :) = -directions(1, :)
      case (i_dip)
         turning(:, normal) = directions(:, down_dip)
         turning(:, down_dip) = -directions(:, normal)
      case default
         moves = governing(set) == which .or. [i_zn, i_zv, i_zh] == which ! even a zv or zh that is not given
         slope = weighted_products(merge(1.0_wp, 0.0_wp, moves), strains, strains)
         return
      end select
      do i = 1, 3
         changes(:, i) = strain(turning(:, normal), directions(:, i)) + strain(directions(:, normal), turning(:, i))
      end do
      slope = weighted_products(set%values(governing(set), face), changes, strains)
      slope = degree*(slope + transpose(slope))
   end function compliance_slope

   !> The parameter that is the compliance in each direction: zt stands in for a zv or zh not given.
   pure function governing(set) result(which)
      type(fracture_set), intent(in) :: set !< any set
      integer :: which(3)

      which = [i_zn, merge(i_zv, i_zt, set%given(i_zv)), merge(i_zh, i_zt, set%given(i_zh))]
   end function governing

   pure function slip_directions(set) result(directions)
      type(fracture_set), intent(in) :: set !< vertical, unless it has a dip
      real(wp) :: directions(3, 3), east, north, dip

      east = sin(set%values(i_strike, top_face)*degree)
      north = cos(set%values(i_strike, top_face)*degree)
      dip = merge(set%values(i_dip, top_face), 90.0_wp, set%given(i_dip))*degree
      directions(:, normal) = [north*sin(dip), -east*sin(dip), -cos(dip)]
      directions(:, down_dip) = [north*cos(dip), -east*cos(dip), sin(dip)]
      directions(:, along_strike) = [east, north, 0.0_wp]
   end function slip_directions

   pure function slip_strains(directions) result(strains)
      real(wp), intent(in) :: directions(3, 3) !< from slip_directions
      real(wp) :: strains(6, 3)
      integer :: i

      do i = 1, 3
         strains(:, i) = strain(directions(:, normal), directions(:, i))
      end do
   end function slip_strains

   !> In Voigt's notation.
   pure function strain(n, s)
      real(wp), intent(in) :: n(3) !< the normal of a plane
      real(wp), intent(in) :: s(3) !< the slip across it
      real(wp) :: strain(6)

      strain = [n*s, n(2)*s(3) + n(3)*s(2), n(1)*s(3) + n(3)*s(1), n(1)*s(2) + n(2)*s(1)]
   end function strain

   !> The sum of weighted outer products.
   pure function weighted_products(weights, left, right) result(total)
      real(wp), intent(in) :: weights(3) !< for each direction of slip
      real(wp), intent(in) :: left(6, 3), right(6, 3) !< likewise
      real(wp) :: total(6, 6)
      integer :: i, j

      total = 0
      do i = 1, 3
         do j = 1, 6
            total(:, j) = total(:, j) + (weights(i)*left(j, i))*right(:, i)
         end do
      end do
   end function weighted_products

end module pyanray_fractures
