!> One row's step of the velocity-stress equations, fourth order in space (Levander 1988).
module pyanray_stencils
   use, intrinsic :: iso_fortran_env, only: int64
   use pyanray_wavefield, only: sp, side, staggered_grid, wrap, vx, vz, sxx, szz, sxz, normal_work, &
                                shear_work, x_buoyancy, z_buoyancy, c11, c13, c33, c55, xx_coupling, &
                                zz_coupling, xz_coupling, whole_stretch, half_stretch
   implicit none
   private
   public :: move_row, strain_row, couple_row

contains

   !> The velocities, from the stresses.
   subroutine move_row(g, j)
      type(staggered_grid), intent(in) :: g
      integer, intent(in) :: j

      associate (u => g%field, n => g%nx, k => g%kind_of_row(j))
         call add_slopes(n, u(1:n, j, vx), g%medium(:, k, x_buoyancy), g%along_x(:, half_stretch), u(0:n + 2, j, sxx), &
                         g%along_z(j, whole_stretch), u(:, j - 2:j + 1, sxz))
         call add_slopes(n, u(1:n, j, vz), g%medium(:, k, z_buoyancy), g%along_x(:, whole_stretch), &
                         u(-1:n + 1, j, sxz), g%along_z(j, half_stretch), u(:, j - 1:j + 2, szz))
         call wrap(n, u(:, j, vx))
         call wrap(n, u(:, j, vz))
      end associate
   end subroutine move_row

   !> The stresses, from the velocities, but for c15 and c35.
   subroutine strain_row(g, j)
      type(staggered_grid), intent(in) :: g
      integer, intent(in) :: j

      associate (u => g%field, m => g%medium, n => g%nx, k => g%kind_of_row(j))
         call add_stretching(n, u(1:n, j, sxx), u(1:n, j, szz), m(:, k, c11), m(:, k, c13), m(:, k, c33), &
                             g%along_x(:, whole_stretch), u(-1:n + 1, j, vx), &
                             g%along_z(j, whole_stretch), u(:, j - 2:j + 1, vz))
         call add_slopes(n, u(1:n, j, sxz), m(:, k, c55), g%along_x(:, half_stretch), u(0:n + 2, j, vz), &
                         g%along_z(j, half_stretch), u(:, j - 1:j + 2, vx))
      end associate
      if (g%is_tilted) call keep_strains(g, j)
   end subroutine strain_row

   !> Adds a factor times the sum of one field's slope along the row and another's across it.
   pure subroutine add_slopes(n, total, factor, x_stretch, row, z_stretch, rows)
      integer, intent(in) :: n
      real(sp), intent(inout) :: total(n)
      real(sp), intent(in) :: factor(n), x_stretch(n), row(n + 3), z_stretch, rows(1 - side:n + side, 4)
      integer(int64) :: i

      !$omp simd
      do i = 1, n
         total(i) = total(i) + factor(i)*(x_stretch(i)*slope(row(i), row(i + 1), row(i + 2), row(i + 3)) &
                                          + z_stretch*slope(rows(i, 1), rows(i, 2), rows(i, 3), rows(i, 4)))
      end do
   end subroutine add_slopes

   pure subroutine add_stretching(n, along, down, c_along, c_both, c_down, x_stretch, row, z_stretch, rows)
      integer, intent(in) :: n
      real(sp), intent(inout) :: along(n), down(n) !< the normal stresses
      real(sp), intent(in) :: c_along(n), c_both(n), c_down(n)
      real(sp), intent(in) :: x_stretch(n), row(n + 3), z_stretch, rows(1 - side:n + side, 4)
      real(sp) :: xx, zz
      integer(int64) :: i

      !$omp simd private(xx, zz)
      do i = 1, n
         xx = x_stretch(i)*slope(row(i), row(i + 1), row(i + 2), row(i + 3))
         zz = z_stretch*slope(rows(i, 1), rows(i, 2), rows(i, 3), rows(i, 4))
         along(i) = (along(i) + c_along(i)*xx) + c_both(i)*zz
         down(i) = (down(i) + c_both(i)*xx) + c_down(i)*zz
      end do
   end subroutine add_stretching

   !> The strain rates of a row, times the factors that couple_row describes.
   subroutine keep_strains(g, j)
      type(staggered_grid), intent(in) :: g
      integer, intent(in) :: j

      associate (u => g%field, m => g%medium, n => g%nx, k => g%kind_of_row(j))
         call sum_stretching(n, u(1:n, j, normal_work), u(1:n, j, shear_work), m(:, k, xx_coupling), &
                             m(:, k, zz_coupling), g%along_x(:, whole_stretch), u(-1:n + 1, j, vx), &
                             g%along_z(j, whole_stretch), u(:, j - 2:j + 1, vz))
         call add_slopes(n, u(1:n, j, shear_work), m(:, k, xz_coupling), g%along_x(:, half_stretch), &
                         u(0:n + 2, j, vz), g%along_z(j, half_stretch), u(:, j - 1:j + 2, vx))
         call wrap(n, u(:, j, normal_work))
         call wrap(n, u(:, j, shear_work))
      end associate
   end subroutine keep_strains

   pure subroutine sum_stretching(n, total, cleared, x_factor, z_factor, x_stretch, row, z_stretch, rows)
      integer, intent(in) :: n
      real(sp), intent(out) :: total(n), cleared(n)
      real(sp), intent(in) :: x_factor(n), z_factor(n), x_stretch(n), row(n + 3), z_stretch, rows(1 - side:n + side, 4)

      total = x_factor*x_stretch*slope(row(:n), row(2:n + 1), row(3:n + 2), row(4:)) &
              + z_factor*z_stretch*slope(rows(1:n, 1), rows(1:n, 2), rows(1:n, 3), rows(1:n, 4))
      cleared = 0
   end subroutine sum_stretching

   !> The terms in c15 and c35, whose strains lie on the other nodes. Each is split as
   !> (c15 / sqrt(c55)) sqrt(c55), with the interpolation between the two factors and the root of a
   !> cell's stretched area in each. The energy is then positive however the rock varies.
   subroutine couple_row(g, j)
      type(staggered_grid), intent(in) :: g
      integer, intent(in) :: j
      real(sp), allocatable :: between(:)

      allocate (between(1 - side:g%nx + side))
      associate (u => g%field, m => g%medium, n => g%nx, k => g%kind_of_row(j))
         call between_rows(size(between), u(:, j - 2:j + 1, shear_work), g%along_z(j, whole_stretch), between)
         call add_between(n, u(1:n, j, sxx), m(:, k, xx_coupling), g%along_x(:, whole_stretch), between(-1:))
         call add_between(n, u(1:n, j, szz), m(:, k, zz_coupling), g%along_x(:, whole_stretch), between(-1:))
         call between_rows(size(between), u(:, j - 1:j + 2, normal_work), g%along_z(j, half_stretch), between)
         call add_between(n, u(1:n, j, sxz), m(:, k, xz_coupling), g%along_x(:, half_stretch), between(0:))
      end associate
   end subroutine couple_row

   pure subroutine between_rows(n, rows, z_stretch, between)
      integer, intent(in) :: n
      real(sp), intent(in) :: rows(n, 4), z_stretch
      real(sp), intent(out) :: between(n)

      between = z_stretch*midway(rows(:, 1), rows(:, 2), rows(:, 3), rows(:, 4))
   end subroutine between_rows

   pure subroutine add_between(n, total, factor, x_stretch, row)
      integer, intent(in) :: n
      real(sp), intent(inout) :: total(n)
      real(sp), intent(in) :: factor(n), x_stretch(n), row(n + 3)

      total = total + factor*x_stretch*midway(row(:n), row(2:n + 1), row(3:n + 2), row(4:))
   end subroutine add_between

   !> Between the middle two of four values, for a spacing of 1. Its factor of 9/8 is in the medium.
   elemental real(sp) function slope(a, b, c, d)
      real(sp), intent(in) :: a, b, c, d

      slope = (c - b) - 1.0_sp/27*(d - a)
   end function slope

   elemental real(sp) function midway(a, b, c, d)
      real(sp), intent(in) :: a, b, c, d

      midway = 9.0_sp/16*(b + c) - 1.0_sp/16*(a + d)
   end function midway

end module pyanray_stencils
