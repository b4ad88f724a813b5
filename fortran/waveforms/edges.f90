!> The free surface, and the damping of the absorbing edges.
!>
!> An edge stretches the coordinate across it, which reflects nothing and shortens every wave, and
!> damps what has grown short (the supergrid of Appelo and Colonius 2009). That can only take
!> energy away, whereas a perfectly matched layer grows without bound in rock whose SV triplicates.
module pyanray_edges
   use pyanray_wavefield, only: sp, side, staggered_grid, vx, vz, szz, sxz, whole_stretch, half_stretch, &
                                whole_damping, half_damping
   implicit none
   private
   public :: damp_sides, damp_ends, mirror_velocities, mirror_stresses

   integer, parameter :: widest_edge = 1000

contains

   !> Both ends of a row: v - stretch D2(damping D2 v). An edge's first and last damping are zero.
   subroutine damp_sides(g, j)
      type(staggered_grid), intent(in) :: g
      integer, intent(in) :: j
      real(sp) :: bends(widest_edge + 2, vx:vz, 0:1)
      integer :: plane, far, first, last

      ! All four first, or each load would wait for the stores just before it.
      do far = 0, 1
         first = far*(g%nx - g%edge) + 1
         last = first + g%edge - 1
         do plane = vx, vz
            bends(:g%edge + 2, plane, far) = 0
            call add_bends(g%edge, bends(2:, plane, far), g%along_x(first:last, damping_of(plane)), &
                           g%field(first - 1:last + 1, j, plane), 1.0_sp)
         end do
      end do
      do far = 0, 1
         first = far*(g%nx - g%edge) + 1
         last = first + g%edge - 1
         do plane = vx, vz
            call add_bends(g%edge, g%field(first:last, j, plane), g%along_x(first:last, stretch_of(plane)), &
                           bends(:, plane, far), -1.0_sp)
         end do
      end do

   contains

      pure integer function stretch_of(plane)
         integer, intent(in) :: plane

         stretch_of = merge(half_stretch, whole_stretch, plane == vx)
      end function stretch_of

      pure integer function damping_of(plane)
         integer, intent(in) :: plane

         damping_of = merge(half_damping, whole_damping, plane == vx)
      end function damping_of

   end subroutine damp_sides

   pure subroutine add_bends(n, total, factor, row, sign)
      integer, intent(in) :: n
      real(sp), intent(inout) :: total(n)
      real(sp), intent(in) :: factor(n), row(n + 2), sign

      total = total + sign*factor*(row(:n) - 2*row(2:n + 1) + row(3:))
   end subroutine add_bends

   !> The same for a row of the top or bottom edge. Rows must come in order, from the top.
   subroutine damp_ends(g, j, bends)
      type(staggered_grid), intent(in) :: g
      integer, intent(in) :: j
      real(sp), intent(inout), contiguous :: bends(:, :, :) !< (column; the row above, and this; velocity)
      integer :: below

      if (j <= g%nz - g%edge .and. (j > g%edge .or. g%has_free_surface)) return
      below = min(j + 1, g%nz)
      call damp_row(g%nx, g%field(:, j:j + 2, vx), bends(:, :, vx), &
                    g%along_z(j, whole_stretch), g%along_z(below, whole_damping))
      call damp_row(g%nx, g%field(:, j:j + 2, vz), bends(:, :, vz), &
                    g%along_z(j, half_stretch), g%along_z(below, half_damping))
   end subroutine damp_ends

   pure subroutine damp_row(n, rows, bends, stretch, damping_below)
      integer, intent(in) :: n
      real(sp), intent(inout) :: rows(1 - side:n + side, 0:2), bends(n, -1:0)
      real(sp), intent(in) :: stretch, damping_below
      real(sp) :: below
      integer :: i

      !$omp simd private(below)
      do i = 1, n
         below = damping_below*(rows(i, 0) - 2*rows(i, 1) + rows(i, 2))
         rows(i, 0) = rows(i, 0) - stretch*(bends(i, -1) - 2*bends(i, 0) + below)
         bends(i, -1) = bends(i, 0)
         bends(i, 0) = below
      end do
   end subroutine damp_row

   !> Even about the first row, which is the transpose of mirror_stresses and so keeps the energy.
   subroutine mirror_velocities(g)
      type(staggered_grid), intent(in) :: g

      g%field(:, 0, vx) = g%field(:, 2, vx)
      g%field(:, 0, vz) = g%field(:, 1, vz)
      g%field(:, -1, vz) = g%field(:, 2, vz)
   end subroutine mirror_velocities

   !> Odd about the first row, where the traction vanishes.
   subroutine mirror_stresses(g)
      type(staggered_grid), intent(in) :: g

      g%field(:, 0, szz) = -g%field(:, 2, szz)
      g%field(:, 0, sxz) = -g%field(:, 1, sxz)
      g%field(:, -1, sxz) = -g%field(:, 2, sxz)
   end subroutine mirror_stresses

end module pyanray_edges
