!> A sublayer: a depth interval in which one wave's horizontal speed is constant or monotonic.
!>
!> Inside a gradient, position is measured by y, which runs from 0 at the sublayer's faster face to
!> 1 at its slower one, so that rising and falling gradients share their code.
module pyanray_vti_sublayers
   use pyanray_kinds, only: wp
   use pyanray_codes, only: n_thomsen, i_vs0
   use pyanray_polynomials, only: polynomial_value
   use pyanray_quadrature, only: quadrature_rule
   use pyanray_vti, only: vti_medium, sheet_quadratic
   implicit none
   private
   public :: speed2_at, vs2_at, face_depth, face_speed2

   integer, parameter, public :: max_degree = 8

   ! Directions of travel, and the faces of a sublayer that they lead to.
   integer, parameter, public :: upward = -1, downward = 1

   type, public :: sublayer
      real(wp) :: top, bottom
      real(wp) :: speed2_top, speed2_bottom !< squared horizontal speed at the faces
      integer :: sheet
      logical :: uniform !< nothing that this wave feels varies
      logical :: constant_speed !< the horizontal speed does not vary, though the medium may
      logical :: fluid !< an S wave cannot enter
      logical :: plain !< uniform, and neither a fluid nor folded
      logical :: jump_above !< the medium is discontinuous at the top face
      logical :: converts_above !< by enough to pass energy between the two parts of a folded sheet

      real(wp) :: fast_face !< depth at y = 0
      real(wp) :: extent !< dz/dy; 1 in the two unbounded sublayers
      real(wp) :: thomsen(n_thomsen), thomsen_slope(n_thomsen) !< at y = 0, and by y
      integer :: degree
      real(wp) :: speed2(0:max_degree) !< polynomial in y
      type(vti_medium) :: medium !< at y = 0
      type(sheet_quadratic) :: quadratic !< likewise
      type(quadrature_rule) :: rules(2) !< the second is for the inner part of a folded sheet

      integer :: layer !< of the caller's model
      integer :: top_above !< the nearest of that model's tops, or 0 above the first
      real(wp) :: fraction, fraction_slope !< of the way down that layer: at y = 0, and by y
   end type sublayer

contains

   elemental real(wp) function position_in(s, depth) result(y)
      type(sublayer), intent(in) :: s
      real(wp), intent(in) :: depth

      y = min(max((depth - s%fast_face)/s%extent, 0.0_wp), 1.0_wp)
   end function position_in

   !> Exact at the faces, and never outside their range: branches compare these for equality.
   pure real(wp) function speed2_at(s, depth) result(speed2)
      type(sublayer), intent(in) :: s
      real(wp), intent(in) :: depth

      if (s%constant_speed .or. depth <= s%top) then
         speed2 = s%speed2_top
      else if (depth >= s%bottom) then
         speed2 = s%speed2_bottom
      else
         speed2 = polynomial_value(s%speed2(:s%degree), position_in(s, depth))
         speed2 = max(speed2, min(s%speed2_top, s%speed2_bottom))
         speed2 = min(speed2, max(s%speed2_top, s%speed2_bottom))
      end if
   end function speed2_at

   elemental real(wp) function vs2_at(s, depth)
      type(sublayer), intent(in) :: s
      real(wp), intent(in) :: depth

      vs2_at = (s%thomsen(i_vs0) + position_in(s, depth)*s%thomsen_slope(i_vs0))**2
   end function vs2_at

   pure real(wp) function face_depth(s, direction)
      type(sublayer), intent(in) :: s
      integer, intent(in) :: direction

      face_depth = merge(s%bottom, s%top, direction == downward)
   end function face_depth

   pure real(wp) function face_speed2(s, direction)
      type(sublayer), intent(in) :: s
      integer, intent(in) :: direction

      face_speed2 = merge(s%speed2_bottom, s%speed2_top, direction == downward)
   end function face_speed2

end module pyanray_vti_sublayers
