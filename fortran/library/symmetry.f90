!> What decides whether the azimuthal engine can trace flat layers, as in pyanray/rays/_engines.py.
module pyanray_symmetry
   use pyanray_kinds, only: wp
   use pyanray_elasticity, only: degree
   use pyanray_media, only: earth, earth_layer, local_medium, sample_layer
   implicit none
   private
   public :: has_mirror_plane, has_folded_sheet

contains

   !> Whether its rock and its fractures are both unchanged when depth is reversed.
   elemental logical function has_mirror_plane(z)
      type(earth_layer), intent(in) :: z !< not a grid
      integer :: i

      has_mirror_plane = all([(is_mirrored(z%matrices(:, :, i)), i=1, size(z%matrices, 3))]) &
                         .and. is_mirrored(z%compliance(:, :, 1)) .and. is_mirrored(z%compliance(:, :, 2))
   end function has_mirror_plane

   pure logical function is_mirrored(matrix)
      real(wp), intent(in) :: matrix(6, 6) !< a stiffness or a compliance

      is_mirrored = maxval(abs(matrix([1, 2, 3, 6], 4:5))) <= 1.0e-13_wp*maxval(abs(matrix))
   end function is_mirrored

   !> Whether an S sheet folds over at either face of any solid layer.
   pure logical function has_folded_sheet(solid, tops)
      type(earth), intent(in) :: solid !< flat; layer k is its layer k + 1
      real(wp), intent(in) :: tops(:) !< of the layers
      type(local_medium) :: m
      integer :: k, face

      has_folded_sheet = .false.
      do k = 1, size(tops)
         if (solid%layers(k + 1)%fluid) cycle
         do face = k, min(k + 1, size(tops))
            call sample_layer(solid, k + 1, [0.0_wp, 0.0_wp, tops(face)], m)
            if (folds_in_some_plane(m%a)) has_folded_sheet = .true.
         end do
      end do
   end function has_folded_sheet

   !> Whether, in any vertical plane, it is like a VTI medium whose SV sheet is folded.
   pure logical function folds_in_some_plane(a) result(folds)
      real(wp), intent(in) :: a(6, 6) !< stiffness over density
      real(wp) :: x, y, radial(6), a11, a13, a55
      integer :: azimuth

      do azimuth = 0, 165, 15
         x = cos(azimuth*degree)
         y = sin(azimuth*degree)
         radial = [x*x, y*y, 0.0_wp, 0.0_wp, 0.0_wp, 2*x*y]
         a11 = dot_product(radial, matmul(a, radial))
         a13 = dot_product(a(3, :), radial)
         a55 = y*y*a(4, 4) + 2*x*y*a(4, 5) + x*x*a(5, 5)
         folds = (a13 + a55)**2 > a(3, 3)*(a11 - a55)
         if (folds) return
      end do
   end function folds_in_some_plane

end module pyanray_symmetry
