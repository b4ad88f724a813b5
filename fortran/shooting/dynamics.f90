!> Geometrical spreading, and the KMAH index that counts a ray's caustics.
!>
!> Energy flows along a ray tube, so amplitude goes as the inverse root of the tube's section, which
!> the two paraxial rays span. Where the section passes through zero the phase shifts by pi/2.
module pyanray_dynamics
   use pyanray_kinds, only: wp
   use pyanray_equations, only: ray_point, position, slowness, paraxial
   use pyanray_vectors, only: cross, length
   implicit none
   private
   public :: spreading, starting_kmah, caustics_between

contains

   !> L = sqrt(|det[Qa, Qb, U]| / V), which is the distance in a uniform isotropic medium.
   pure real(wp) function spreading(point)
      type(ray_point), intent(in) :: point

      spreading = sqrt(abs(dot_product(cross(point%y(:, paraxial(1)), point%y(:, paraxial(2))), &
                                       point%rate(:, position)))*length(point%y(:, slowness)))
   end function spreading

   !> Minus the number of directions in which the slowness sheet is concave at the source.
   pure integer function starting_kmah(point) result(kmah)
      type(ray_point), intent(in) :: point
      real(wp) :: bend(2, 2)

      bend = matmul(transpose(point%y(:, paraxial + 1)), point%rate(:, paraxial))
      if (bend(1, 1)*bend(2, 2) < bend(1, 2)*bend(2, 1)) then
         kmah = -1
      else
         kmah = merge(-2, 0, bend(1, 1) + bend(2, 2) < 0)
      end if
   end function starting_kmah

   !> The ray tube turns inside out along each eigenvector, of the map from its old section to
   !> its new one, whose eigenvalue is negative. That counts +1 where the slowness sheet is
   !> convex along it and -1 where it is concave.
   pure integer function caustics_between(from, to) result(change)
      type(ray_point), intent(in) :: from, to
      real(wp) :: old(3, 2), new(3, 2), turn(3, 2), gram(2, 2), map(2, 2), c(2), other(2)
      real(wp) :: half, root
      integer :: i

      change = 0
      old = from%y(:, paraxial)
      new = to%y(:, paraxial)
      gram = matmul(transpose(old), old)
      if (gram(1, 1) == 0 .or. to%time <= from%time) return ! the source itself is no caustic
      gram = reshape([gram(2, 2), -gram(2, 1), -gram(1, 2), gram(1, 1)], [2, 2])/(gram(1, 1)*gram(2, 2))
      map = matmul(gram, matmul(transpose(old), new))
      half = (map(1, 1) + map(2, 2))/2
      root = sqrt(max(half**2 - map(1, 1)*map(2, 2) + map(1, 2)*map(2, 1), 0.0_wp))
      turn = from%y(:, paraxial + 1) + to%y(:, paraxial + 1)
      do i = 1, 2
         if (half + (2*i - 3)*root >= 0) exit
         c = [map(1, 2), half + (2*i - 3)*root - map(1, 1)]
         other = [half + (2*i - 3)*root - map(2, 2), map(2, 1)]
         if (sum(abs(other)) > sum(abs(c))) c = other
         if (root < 1.0e-6_wp*abs(half)) c = [2 - i, i - 1] ! a point focus: any two directions
         change = change + merge(1, -1, dot_product(matmul(turn, c), matmul(new - old, c)) >= 0)
      end do
   end function caustics_between

end module pyanray_dynamics
