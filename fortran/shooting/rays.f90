!> A ray in flight, what it is meant to do, and the record of where it has been.
module pyanray_rays
   use pyanray_kinds, only: wp, pi
   use pyanray_codes, only: pure_enough, status_ok, status_singular, wave_p
   use pyanray_christoffel, only: named_wave, christoffel_matrix, decompose
   use pyanray_dynamics, only: spreading, starting_kmah
   use pyanray_equations, only: segment, ray_point, ray_equations, position, slowness, paraxial, polarisation
   use pyanray_media, only: earth, local_medium, sample_layer
   use pyanray_singularities, only: patches
   use pyanray_shear_energy, only: weight_of_mixing
   use pyanray_snell, only: mixing_of
   use pyanray_vectors, only: cross, length, unit
   implicit none
   private
   public :: launch, begin_segment, take_off_axes, turned, record, displacement, ray_amplitude

   !> A wave code. With no layers it is the direct wave, transmitted at every interface.
   type, public :: ray_code
      integer, allocatable :: layers(:) !< of each segment; the same twice is a reflection
      integer, allocatable :: waves(:) !< of each segment; the last goes on
      integer :: inner_layer = 0 !< where a folded sheet's second slowness is taken
   end type ray_code

   ! Where a receiver's amplitude includes the reflections from the interface that it lies on.
   integer, parameter, public :: on_free_surface = 0, never = 1, on_any_interface = 2

   type, public :: ray_settings
      type(patches) :: patch
      real(wp) :: tolerance !< of each step, relative
      real(wp) :: scale !< the length of a typical ray
      real(wp) :: longest_step = huge(1.0_wp) !< s
      real(wp) :: box(3, 2) !< a ray that is outside, and heading away, is lost
      integer :: most_steps = 4000 !< in one segment
      integer :: most_turns = huge(1) !< a ray that makes more is lost
      logical :: rough = .false. !< interfaces are met by interpolation, not by a step
      logical :: amplitudes = .false.
      integer :: conversions = on_free_surface
      logical :: pressure = .false. !< is recorded in place of displacement
   end type ray_settings

   type, public :: ray
      type(ray_point) :: at
      type(segment) :: leg
      integer :: n_segments
      integer :: status
      integer :: kmah
      integer :: turns !< reversals of its vertical direction: 2 each, or 1 in a folded layer
      logical :: reflected
      real(wp) :: mixing !< of SV or SH: the other's greatest share, where a segment began
      real(wp) :: transverse(3) !< names SH where the ray runs along a symmetry axis
      !> Along the polarisation and across it, times the root of the flux of a unit amplitude.
      !> Only a shear wave in an isotropic layer has the second.
      complex(wp) :: amplitude(2)
      real(wp) :: entered !< when its last segment began
      real(wp) :: overshoot !< how far its last segment has strayed out of its layer, m
      real(wp), allocatable :: derivatives(:, :, :) !< if wanted: the sums of frechet.f90
   end type ray

   type, public :: path_point
      type(ray_point) :: at
      integer :: layer, segment, kmah
      complex(wp) :: amplitude(3) !< if asked for
   end type path_point

   !> Points at the ends of steps, with two at each interface. It may hold many rays.
   type, public :: ray_path
      type(path_point), allocatable :: points(:)
      integer :: count = 0
   end type ray_path

contains

   !> Unit vectors across a take-off direction: in its vertical plane, and out of it.
   pure function take_off_axes(direction, transverse) result(axes)
      real(wp), intent(in) :: direction(3), transverse(3)
      real(wp) :: axes(3, 2)

      axes(:, 2) = [-direction(2), direction(1), 0.0_wp]
      if (length(axes(:, 2)) < 1.0e-12_wp) axes(:, 2) = transverse
      axes(:, 2) = unit(axes(:, 2))
      axes(:, 1) = cross(axes(:, 2), direction)
   end function take_off_axes

   !> A direction turned by small angles along its take-off axes. The second turn is about the
   !> vertical, since a ray near grazing bears a change of azimuth far better than one of dip.
   pure function turned(direction, transverse, angles) result(new)
      real(wp), intent(in) :: direction(3), transverse(3), angles(2)
      real(wp) :: new(3), axes(3, 2), sine, azimuth

      axes = take_off_axes(direction, transverse)
      sine = length([direction(1:2), 0.0_wp])
      if (sine < 0.2_wp) then
         new = unit(direction + matmul(axes, angles))
      else
         new = unit(direction + angles(1)*axes(:, 1))
         azimuth = angles(2)/sine
         new(1:2) = cos(azimuth)*new(1:2) + sin(azimuth)*[-new(2), new(1)]
      end if
   end function turned

   !> Starts a ray from a point source. Any derivatives that it has are cleared.
   pure subroutine launch(model, source, layer, direction, transverse, wave, settings, r)
      type(earth), intent(in) :: model
      real(wp), intent(in) :: source(3)
      integer, intent(in) :: layer
      real(wp), intent(in) :: direction(3) !< of the slowness; a unit vector
      real(wp), intent(in) :: transverse(3) !< horizontal; SH's direction if the ray is vertical
      integer, intent(in) :: wave
      type(ray_settings), intent(in) :: settings
      type(ray), intent(inout) :: r
      type(local_medium) :: m
      real(wp) :: eigenvalue, g(3), velocity(3), speed, axes(3, 2)
      integer :: i

      call sample_layer(model, layer, source, m)
      axes = take_off_axes(direction, transverse)
      call named_wave(m%a, direction, wave, model%layers(layer)%axis, axes(:, 2), eigenvalue, g, velocity)
      speed = sqrt(max(eigenvalue, 1.0e-30_wp))
      r%at%time = 0
      r%at%y(:, position) = source
      r%at%y(:, slowness) = direction/speed
      do i = 1, 2
         r%at%y(:, paraxial(i)) = 0
         r%at%y(:, paraxial(i) + 1) = (axes(:, i) - direction*dot_product(velocity, axes(:, i))/speed**2)/speed
      end do
      r%n_segments = 0
      r%turns = 0
      r%reflected = .false.
      r%mixing = 0
      r%transverse = axes(:, 2)
      r%amplitude = [sqrt(m%density*speed), 0.0_wp]
      r%overshoot = 0
      if (allocated(r%derivatives)) r%derivatives = 0
      call begin_segment(model, m, layer, wave, g, settings, r)
      r%kmah = 0
      if (r%status == status_ok) r%kmah = starting_kmah(r%at)
   end subroutine launch

   !> Gives a ray whose position and slowness are set its wave, and its rates.
   pure subroutine begin_segment(model, m, layer, wave, g, settings, r)
      type(earth), intent(in) :: model
      type(local_medium), intent(in) :: m
      integer, intent(in) :: layer, wave
      real(wp), intent(in) :: g(3)
      type(ray_settings), intent(in) :: settings
      type(ray), intent(inout) :: r
      real(wp) :: gamma(3, 3), unused(6, 3), values(3), vectors(3, 3), mixing
      logical :: found

      r%leg = segment(layer, wave, 1, settings%patch)
      if (wave /= wave_p .and. .not. settings%patch%continuity) then
         call christoffel_matrix(m%a, r%at%y(:, slowness), r%at%y(:, slowness), gamma, unused)
         call decompose(gamma, values, vectors)
         r%leg%rank = maxloc(abs(matmul(g, vectors)), dim=1)
      end if
      mixing = mixing_of(wave, model%layers(layer)%axis, r%transverse, r%at%y(:, slowness), g)
      if (mixing > max(r%mixing, 0.5_wp*pure_enough)) mixing = mixing*weight_of_mixing(m%a)
      r%mixing = max(r%mixing, mixing)
      r%n_segments = r%n_segments + 1
      r%entered = r%at%time
      r%at%y(:, polarisation) = g
      r%at%g = g
      r%at%rate = 0
      r%at%eikonal = 1
      call ray_equations(model, r%leg, r%at, found)
      r%status = merge(status_ok, status_singular, found)
   end subroutine begin_segment

   !> The two amplitudes as a vector.
   pure function displacement(r) result(u)
      type(ray), intent(in) :: r
      complex(wp) :: u(3)

      u = r%amplitude(1)*r%at%g + r%amplitude(2)*unit(cross(r%at%y(:, slowness), r%at%g))
   end function displacement

   !> For a unit amplitude at unit spreading from the source. It is 0 at the source and at a
   !> caustic, where ray theory has no value.
   pure function ray_amplitude(model, r) result(u)
      type(earth), intent(in) :: model
      type(ray), intent(in) :: r
      complex(wp) :: u(3)
      type(local_medium) :: m

      u = 0
      if (spreading(r%at) < 1.0e-100_wp) return
      call sample_layer(model, r%leg%layer, r%at%y(:, position), m)
      u = displacement(r)*sqrt(length(r%at%y(:, slowness))/m%density)/spreading(r%at) &
          *exp(cmplx(0, -pi/2*r%kmah, wp))
   end function ray_amplitude

   pure subroutine record(model, r, settings, path)
      type(earth), intent(in) :: model
      type(ray), intent(in) :: r
      type(ray_settings), intent(in) :: settings
      type(ray_path), intent(inout), optional :: path
      type(path_point), allocatable :: larger(:)

      if (.not. present(path)) return
      if (.not. allocated(path%points)) allocate (path%points(64))
      if (path%count == size(path%points)) then
         allocate (larger(2*path%count))
         larger(:path%count) = path%points
         call move_alloc(larger, path%points)
      end if
      path%count = path%count + 1
      path%points(path%count) = path_point(r%at, r%leg%layer, r%n_segments, r%kmah, 0)
      if (settings%amplitudes) path%points(path%count)%amplitude = ray_amplitude(model, r)
   end subroutine record

end module pyanray_rays
