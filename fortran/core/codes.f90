!> Every integer code that crosses the kernel's boundary. pyanray/rays/_codes.py mirrors them.
module pyanray_codes
   use pyanray_kinds, only: wp
   implicit none
   private

   integer, parameter, public :: wave_p = 1, wave_sv = 2, wave_sh = 3
   integer, parameter, public :: wave_s1 = 4, wave_s2 = 5 !< the faster and the slower S sheet
   integer, parameter, public :: wave_s1_onset = 6 !< S1's earliest arrival, if it carries energy

   integer, parameter, public :: n_waves = 6
   ! What a pick is called. The first three are the waves; S, S1 and S2 follow.
   integer, parameter, public :: phase_p = 1, phase_sh = 3, phase_s2 = 6, n_phases = 6

   integer, parameter, public :: layered_engine = 1, shooting_engine = 2

   !> A ray is clearly SV or SH if the other polarisation has less than this share of it. Beside a
   !> crossing of the sheets, faint mixed rays come just before a clear one, and give way to it.
   real(wp), parameter, public :: pure_enough = 0.12_wp

   ! Which arrivals to return.
   integer, parameter, public :: select_first = 1, select_direct = 2, select_all = 3

   integer, parameter, public :: kind_none = 0
   integer, parameter, public :: kind_direct = 1 !< never reverses its vertical direction
   integer, parameter, public :: kind_turning = 2 !< reverses it inside a gradient
   integer, parameter, public :: kind_head = 3 !< runs along the face of a faster layer
   integer, parameter, public :: kind_diffracted = 4 !< creeps along the fastest depth
   integer, parameter, public :: kind_reflected = 5
   integer, parameter, public :: kind_cusp = 6 !< for a pick: the branch just across a cusp, continued

   integer, parameter, public :: status_ok = 0
   integer, parameter, public :: status_shadow = 1 !< no arrival of the selected kinds
   integer, parameter, public :: status_fluid = 2 !< an S wave would have to cross a fluid
   integer, parameter, public :: status_bad_point = 3 !< a coordinate is not a usable number
   integer, parameter, public :: status_left_model = 4 !< a point is outside, or a ray went there
   integer, parameter, public :: status_off_code = 5 !< a point or a ray is not where its code says
   integer, parameter, public :: status_critical = 6 !< the wave is evanescent beyond an interface
   integer, parameter, public :: status_singular = 7 !< no step is short enough
   integer, parameter, public :: status_out_of_range = 8 !< too far away, or too many segments
   integer, parameter, public :: status_no_convergence = 9 !< rays come close, but none hits

   ! The order of a VTI medium's parameters.
   integer, parameter, public :: i_vp0 = 1, i_vs0 = 2, i_epsilon = 3, i_delta = 4, i_gamma = 5
   integer, parameter, public :: n_thomsen = 5

   ! A ray's sensitivities are by those, then by 21 stiffnesses, 21 compliances and 3 turns.
   integer, parameter, public :: first_stiffness = 6, first_compliance = 27, first_turn = 48, n_sensitivities = 50
   ! Those by the model's shape follow: the depth of a layer's top, and the two angles of the beds' dip.
   ! Those are in radians, and the azimuth's is divided by sin(dip), so that it is not 0 in flat beds.
   integer, parameter, public :: by_top = 51, by_dip = 52, by_dip_azimuth = 53
end module pyanray_codes
