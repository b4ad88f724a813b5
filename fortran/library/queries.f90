!> What a caller asks for, beside the model and the points, and whether it can be done.
module pyanray_queries
   use pyanray_kinds, only: wp
   use pyanray_api_codes, only: pyanray_p, pyanray_s2, pyanray_coded, pyanray_arrivals_first, pyanray_arrivals_all, &
                                pyanray_engine_auto, pyanray_engine_layered, pyanray_engine_shooting
   use pyanray_api_statuses, only: pyanray_bad_point, pyanray_bad_size, pyanray_bad_number, pyanray_unknown_code, &
                                   pyanray_bad_wave_code, pyanray_unsupported
   use pyanray_errors, only: error_report, require, failed
   use pyanray_translation, only: kernel_model
   implicit none
   private
   public :: check_query, check_points, choose_engine

   real(wp), parameter :: farthest = 1.0e12_wp !< m

   type, public :: query
      integer :: phase = pyanray_p
      integer :: arrivals = pyanray_arrivals_first
      integer :: engine = pyanray_engine_auto
      logical :: is_azimuthal = .false. !< whether the layered engine's half for fractured rock is chosen
      integer :: threads = 0 !< 0 leaves it to the library
      logical :: vectors = .true., paths = .false., amplitudes = .false.
      integer, allocatable :: wave_code(:, :) !< (layer or wave, segment)
      integer, allocatable :: derivatives(:, :) !< (layer or code, derivative)
   end type query

contains

   pure subroutine check_query(model, asked, error)
      type(kernel_model), intent(in) :: model !< to be traced
      type(query), intent(in) :: asked !< with both of its lists allocated
      type(error_report), intent(inout) :: error !< so far

      call require(error, asked%phase >= pyanray_p .and. asked%phase <= pyanray_coded, pyanray_unknown_code, &
                   "{} is not the code of a phase", integers=[asked%phase])
      call require(error, asked%arrivals >= pyanray_arrivals_first .and. asked%arrivals <= pyanray_arrivals_all, &
                   pyanray_unknown_code, "{} is not the code of a choice of arrivals", integers=[asked%arrivals])
      call require(error, asked%engine >= pyanray_engine_auto .and. asked%engine <= pyanray_engine_shooting, &
                   pyanray_unknown_code, "{} is not the code of an engine", integers=[asked%engine])
      call require(error, asked%threads >= 0, pyanray_bad_number, "threads = {} is negative", integers=[asked%threads])
      call require(error, size(asked%wave_code, 1) == 2 .and. size(asked%derivatives, 1) == 2, pyanray_bad_size, &
                   "a wave code and a list of derivatives each have shape (2, n)")
      call require(error, (asked%phase == pyanray_coded) .eqv. (size(asked%wave_code) > 0), pyanray_bad_wave_code, &
                   "the phase pyanray_coded needs a wave code, and no other phase takes one")
      if (failed(error)) return
      call check_wave_code(asked%wave_code, size(model%top), error)
      call require(error, .not. (asked%amplitudes .and. model%lacks_some_density), pyanray_unsupported, &
                   "amplitudes need a density in every layer, or in none")
   end subroutine check_query

   pure subroutine check_wave_code(code, n_layers, error)
      integer, intent(in) :: code(:, :) !< (layer or wave, segment)
      integer, intent(in) :: n_layers !< of the model
      type(error_report), intent(inout) :: error !< so far
      integer :: i

      do i = 1, size(code, 2)
         associate (layer => code(1, i), wave => code(2, i), before => code(1, max(i - 1, 1)))
            call require(error, wave >= pyanray_p .and. wave <= pyanray_s2, pyanray_unknown_code, &
                         "the wave code has {} for a wave, which is not P, SV, SH, S1 or S2", integers=[wave])
            call require(error, layer >= 0 .and. layer <= n_layers, pyanray_bad_wave_code, &
                         "the wave code names layer {}, of {}", integers=[layer, n_layers])
            if (failed(error)) return
            call require(error, abs(layer - before) <= 1, pyanray_bad_wave_code, &
                         "the wave code jumps from layer {} to {}", integers=[before, layer])
         end associate
      end do
   end subroutine check_wave_code

   pure subroutine check_points(what, points, error)
      character(len=*), intent(in) :: what !< "source" or "receiver"
      real(wp), intent(in) :: points(:, :) !< (xyz, point)
      type(error_report), intent(inout) :: error !< so far
      integer :: i

      call require(error, size(points, 1) == 3, pyanray_bad_size, &
                   what//"s must have shape (3, n), not ({}, {})", integers=shape(points))
      if (failed(error)) return
      do i = 1, size(points, 2)
         if (all(abs(points(:, i)) < farthest)) cycle
         call require(error, .false., pyanray_bad_point, &
                      what//" {} of {}, at ({}, {}, {}), is not a finite position in metres", &
                      points(:, i), [i, size(points, 2)])
      end do
   end subroutine check_points

   !> As pyanray/rays/_engines.py chooses.
   pure subroutine choose_engine(model, keeps_vti, asked, error)
      type(kernel_model), intent(in) :: model !< to be traced
      logical, intent(in) :: keeps_vti !< whether every derivative is by Thomsen's parameters, a top or the dip
      type(query), intent(inout) :: asked !< its engine becomes layered or shooting
      type(error_report), intent(inout) :: error !< so far
      type(error_report) :: obstacle
      logical :: is_vti

      if (asked%engine == pyanray_engine_shooting) return
      is_vti = model%is_flat_vti .and. keeps_vti
      call require(obstacle, asked%phase /= pyanray_coded, pyanray_unsupported, "a wave code")
      call require(obstacle, .not. asked%amplitudes, pyanray_unsupported, "amplitudes")
      call require(obstacle, is_vti .or. model%has_parallel_beds, pyanray_unsupported, &
                   "wedges, curved interfaces, grids or a free surface")
      call require(obstacle, is_vti .or. asked%phase == pyanray_p .or. .not. model%has_fold, pyanray_unsupported, &
                   "S waves where an SV sheet folds over (delta is well above epsilon), unless all is VTI")
      if (failed(obstacle)) then
         call require(error, asked%engine == pyanray_engine_auto, obstacle%status, &
                      "the layered engine cannot trace "//trim(obstacle%message)//"; use shooting")
         asked%engine = pyanray_engine_shooting
      else
         asked%engine = pyanray_engine_layered
         asked%is_azimuthal = .not. is_vti
      end if
   end subroutine choose_engine

end module pyanray_queries
