!> What decides whether the azimuthal engine can trace flat layers, as in pyanray/rays/_engines.py.
module pyanray_symmetry
   use pyanray_kinds, only: wp
   use pyanray_christoffel, only: strain
   use pyanray_elasticity, only: degree
   use pyanray_media, only: earth, local_medium, sample_layer
   use pyanray_vectors, only: cross, perpendicular
   implicit none
   private
   public :: has_folded_sheet

contains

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
            if (folds_in_some_plane(m%a, solid%layers(k + 1)%axis)) has_folded_sheet = .true.
         end do
      end do
   end function has_folded_sheet

   !> Whether, in any plane through its axis, it is like a VTI medium whose SV sheet is folded.
   pure logical function folds_in_some_plane(a, axis) result(folds)
      real(wp), intent(in) :: a(6, 6) !< stiffness over density
      real(wp), intent(in) :: axis(3)
      real(wp) :: across(3), radial(6), axial(6), shear(6), a55
      integer :: azimuth

      axial = strain(axis, axis)
      do azimuth = 0, 165, 15
         across = perpendicular(axis)
         across = cos(azimuth*degree)*across + sin(azimuth*degree)*cross(axis, across)
         radial = strain(across, across)
         shear = strain(across, axis)
         a55 = dot_product(shear, matmul(a, shear))
         folds = (dot_product(axial, matmul(a, radial)) + a55)**2 &
                 > dot_product(axial, matmul(a, axial))*(dot_product(radial, matmul(a, radial)) - a55)
         if (folds) return
      end do
   end function folds_in_some_plane

end module pyanray_symmetry
