!> Whether a layer's fractures make sense. The rules are those of pyanray/models/_fracture_sets.py.
module pyanray_fracture_checks
   use pyanray_kinds, only: wp
   use pyanray_api_statuses, only: pyanray_bad_number, pyanray_bad_units, pyanray_unstable, pyanray_bad_parameter
   use pyanray_errors, only: error_report, require
   use pyanray_layers, only: layer, fracture_set, is_fluid, top_face, n_sets, i_zn, i_zh, i_strike, i_dip
   implicit none
   private
   public :: check_fractures

   real(wp), parameter :: most_compliant = 1.0e-7_wp !< 1/Pa; softer than soil, so a larger value is in another unit
   character(len=*), parameter :: names(i_zn:i_zh) = ["zn", "zt", "zv", "zh"], suffixes(n_sets) = [" ", "2", "3"]

contains

   pure subroutine check_fractures(this, error)
      type(layer), intent(in) :: this !< whose rock is checked already
      type(error_report), intent(inout) :: error !< so far
      integer :: i, which

      do i = 1, n_sets
         associate (set => this%medium%fractures(i))
            if (.not. any(set%given .or. set%graded)) cycle
            do which = i_zn, i_zh
               call check_compliance(set, which, names(which)//suffixes(i), error)
            end do
            call check_angles(set, suffixes(i), error)
            if (.not. is_open(set)) cycle
         end associate
         call require(error, .not. allocated(this%grid), pyanray_bad_parameter, &
                      "a grid takes its fractures in its stiffness")
         call require(error, this%medium%has_density, pyanray_bad_parameter, &
                      "fractures need a density, since their compliance is in 1/Pa")
         call require(error, .not. is_fluid(this%medium), pyanray_unstable, "a fluid (vs0 = 0) cannot have fractures")
      end do
   end subroutine check_fractures

   pure subroutine check_compliance(set, which, name, error)
      type(fracture_set), intent(in) :: set !< of one layer
      integer, intent(in) :: which !< i_zn to i_zh
      character(len=3), intent(in) :: name !< of that compliance, for the message
      type(error_report), intent(inout) :: error !< so far
      integer :: face

      call require(error, set%given(which) .or. .not. set%graded(which), pyanray_bad_parameter, &
                   trim(name)//" has a bottom value but none at the top")
      do face = 1, 2
         associate (z => set%values(which, face))
            call require(error, z >= 0 .and. z <= huge(z), pyanray_bad_number, &
                         trim(name)//" = {} must be a compliance of 0 or more, in 1/Pa", [z])
            call require(error, z <= most_compliant, pyanray_bad_units, &
                         trim(name)//" = {} is softer than any rock; give 1/Pa, such as 1e-12", [z])
         end associate
      end do
   end subroutine check_compliance

   pure subroutine check_angles(set, suffix, error)
      type(fracture_set), intent(in) :: set !< of one layer
      character(len=1), intent(in) :: suffix !< of its names, for the message
      type(error_report), intent(inout) :: error !< so far

      associate (strike => set%values(i_strike, top_face), dip => set%values(i_dip, top_face))
         call require(error, abs(strike) <= 360, pyanray_bad_number, &
                      "fracture_strike"//trim(suffix)//" = {} is no angle in degrees", [strike])
         call require(error, dip >= 0 .and. dip <= 180, pyanray_bad_number, &
                      "fracture_dip"//trim(suffix)//" = {} must be from 0 to 180 degrees", [dip])
         if (set%given(i_dip) .and. dip == 0) return ! level fractures have no strike
      end associate
      call require(error, set%given(i_strike) .or. .not. is_open(set), pyanray_bad_parameter, &
                   "fractures need a fracture_strike"//trim(suffix)//", in degrees from north")
   end subroutine check_angles

   pure logical function is_open(set)
      type(fracture_set), intent(in) :: set !< of one layer

      is_open = any(set%values(i_zn:i_zh, :) > 0)
   end function is_open

end module pyanray_fracture_checks
