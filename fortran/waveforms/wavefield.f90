!> A two-dimensional elastic wavefield on a staggered grid, and the medium that it runs in.
!>
!> With x along the first index and z along the second, the normal stresses lie at (i, j), vx at
!> (i + 1/2, j), vz at (i, j + 1/2) and the shear stress at (i + 1/2, j + 1/2).
module pyanray_wavefield
   use, intrinsic :: iso_c_binding, only: c_float
   implicit none
   private
   public :: staggered_grid, wrap

   integer, parameter, public :: sp = c_float

   !> Spare columns on each side, and rows above and below. Eight keep the rows aligned.
   integer, parameter, public :: side = 8, rim = 2

   !> The planes of `field`. The last two exist only in tilted rock, and hold no state.
   integer, parameter, public :: vx = 1, vz = 2, sxx = 3, szz = 4, sxz = 5, normal_work = 6, shear_work = 7

   !> The planes of `medium`, each times 9/8 of the time step over the spacing. The last three,
   !> of couple_row, have the root of that.
   integer, parameter, public :: x_buoyancy = 1, z_buoyancy = 2, c11 = 3, c13 = 4, c33 = 5, c55 = 6
   integer, parameter, public :: xx_coupling = 7, zz_coupling = 8, xz_coupling = 9

   !> The columns of `along_x` and `along_z`, at whole and half nodes. See the absorbing edges.
   integer, parameter, public :: whole_stretch = 1, half_stretch = 2, whole_damping = 3, half_damping = 4

   type :: staggered_grid
      integer :: nx, nz
      integer :: edge                       !< the width of an absorbing edge, in nodes
      logical :: is_tilted, has_free_surface
      real(sp), pointer, contiguous :: field(:, :, :) => null()  !< (1 - side:nx + side, 1 - rim:nz + rim, plane)
      real(sp), pointer, contiguous :: flat(:) => null()         !< the same, as attachments count its nodes
      real(sp), pointer, contiguous :: medium(:, :, :) => null() !< (nx, kind of row, plane)
      integer, pointer, contiguous :: kind_of_row(:) => null()   !< like rows are stored once, and stay in cache
      real(sp), pointer, contiguous :: along_x(:, :) => null(), along_z(:, :) => null()
   end type staggered_grid

contains

   !> The two side edges meet, so that a wave that does not vary with x passes along them whole.
   pure subroutine wrap(nx, row)
      integer, intent(in) :: nx
      real(sp), intent(inout) :: row(1 - side:nx + side)

      row(-1:0) = row(nx - 1:nx)
      row(nx + 1:nx + 2) = row(1:2)
   end subroutine wrap

end module pyanray_wavefield
