!> The codes by which a caller names things. The numbers are kept for good, and each family has
!> its own, so that a code in the wrong place is refused. pyanray.h and pyanray.inc repeat them.
module pyanray_api_codes
   implicit none
   private

   ! Phases. The first five are also the waves of a wave code, and are the kernel's own numbers.
   integer, parameter, public :: pyanray_p = 1, pyanray_sv = 2, pyanray_sh = 3
   integer, parameter, public :: pyanray_s1 = 4, pyanray_s2 = 5, pyanray_s = 6
   integer, parameter, public :: pyanray_coded = 7 !< follow the wave code

   integer, parameter, public :: pyanray_arrivals_first = 21, pyanray_arrivals_direct = 22, pyanray_arrivals_all = 23
   integer, parameter, public :: pyanray_engine_auto = 31, pyanray_engine_layered = 32, pyanray_engine_shooting = 33

   ! Kinds of arrival. They are the kernel's own numbers.
   integer, parameter, public :: pyanray_kind_none = 0, pyanray_kind_direct = 1, pyanray_kind_turning = 2
   integer, parameter, public :: pyanray_kind_head = 3, pyanray_kind_diffracted = 4, pyanray_kind_reflected = 5

   ! Parameters of a layer.
   integer, parameter, public :: pyanray_vp0 = 101, pyanray_vs0 = 102
   integer, parameter, public :: pyanray_epsilon = 103, pyanray_delta = 104, pyanray_gamma = 105
   integer, parameter, public :: pyanray_density = 106, pyanray_tilt = 107, pyanray_tilt_azimuth = 108
   integer, parameter, public :: pyanray_depth = 109 !< of its top
   ! Three sets of fractures. The tens of a code are its set.
   integer, parameter, public :: pyanray_zn = 111, pyanray_zt = 112, pyanray_zv = 113, pyanray_zh = 114
   integer, parameter, public :: pyanray_fracture_strike = 115, pyanray_fracture_dip = 116
   integer, parameter, public :: pyanray_zn2 = 121, pyanray_zt2 = 122, pyanray_zv2 = 123, pyanray_zh2 = 124
   integer, parameter, public :: pyanray_fracture_strike2 = 125, pyanray_fracture_dip2 = 126
   integer, parameter, public :: pyanray_zn3 = 131, pyanray_zt3 = 132, pyanray_zv3 = 133, pyanray_zh3 = 134
   integer, parameter, public :: pyanray_fracture_strike3 = 135, pyanray_fracture_dip3 = 136
   ! Of the whole stack, for derivatives. They go with layer 0.
   integer, parameter, public :: pyanray_dip = 151, pyanray_dip_azimuth = 152
   ! Stiffnesses. The last two digits are the row and the column.
   integer, parameter, public :: pyanray_c11 = 211, pyanray_c12 = 212, pyanray_c13 = 213
   integer, parameter, public :: pyanray_c14 = 214, pyanray_c15 = 215, pyanray_c16 = 216
   integer, parameter, public :: pyanray_c22 = 222, pyanray_c23 = 223, pyanray_c24 = 224
   integer, parameter, public :: pyanray_c25 = 225, pyanray_c26 = 226, pyanray_c33 = 233
   integer, parameter, public :: pyanray_c34 = 234, pyanray_c35 = 235, pyanray_c36 = 236
   integer, parameter, public :: pyanray_c44 = 244, pyanray_c45 = 245, pyanray_c46 = 246
   integer, parameter, public :: pyanray_c55 = 255, pyanray_c56 = 256, pyanray_c66 = 266
   integer, parameter, public :: pyanray_at_bottom = 1000 !< added to a parameter: its value at the layer's bottom

   ! Real quantities of a result.
   integer, parameter, public :: pyanray_time = 301
   integer, parameter, public :: pyanray_source_slowness = 302, pyanray_receiver_slowness = 303
   integer, parameter, public :: pyanray_source_polarisation = 304, pyanray_receiver_polarisation = 305
   integer, parameter, public :: pyanray_source_derivatives = 306, pyanray_model_derivatives = 307
   integer, parameter, public :: pyanray_spreading = 308, pyanray_amplitude = 309
   integer, parameter, public :: pyanray_receiver_derivatives = 310, pyanray_head_wave_lead = 311

   ! Integer quantities of a result.
   integer, parameter, public :: pyanray_ray_status = 401, pyanray_arrival_count = 402, pyanray_kind = 403
   integer, parameter, public :: pyanray_kmah = 404, pyanray_path_points = 405

   ! For C and Fortran 77: the optional arguments of pyanray_trace that are one number.
   integer, parameter, public :: pyanray_option_arrivals = 501, pyanray_option_engine = 502
   integer, parameter, public :: pyanray_option_paths = 503, pyanray_option_amplitudes = 504
   integer, parameter, public :: pyanray_option_vectors = 505, pyanray_option_threads = 506
end module pyanray_api_codes
