!> What a residual costs. Each loss is z^2 / 2 while the residual z, in sigmas, is within its width.
!> pyanray/_estimation/_noise.py has the same three.
module pyanray_losses
   use pyanray_kinds, only: wp
   implicit none
   private
   public :: loss_cost, loss_weight, loss_curvature, robust_mean, kth_smallest

   integer, parameter, public :: squared = 0, huber = 1, cauchy = 2

   type, public :: loss
      integer :: form
      real(wp) :: width
   end type loss

contains

   elemental real(wp) function loss_cost(l, z) result(cost)
      type(loss), intent(in) :: l
      real(wp), intent(in) :: z
      real(wp) :: u

      if (l%form == cauchy) then
         u = (z/l%width)**2
         cost = l%width**2/2*merge(u - u**2/2, log(1 + u), u < 1.0e-6_wp)
      else
         u = merge(min(abs(z), l%width), abs(z), l%form == huber)
         cost = u*(abs(z) - u/2)
      end if
   end function loss_cost

   !> The slope of the cost over z: the residual's weight in least squares.
   elemental real(wp) function loss_weight(l, z) result(weight)
      type(loss), intent(in) :: l
      real(wp), intent(in) :: z

      weight = 1
      if (l%form == huber) weight = l%width/max(abs(z), l%width)
      if (l%form == cauchy) weight = 1/(1 + (z/l%width)**2)
   end function loss_weight

   !> The second derivative of the cost, where it has the given weight.
   elemental real(wp) function loss_curvature(l, weight) result(curvature)
      type(loss), intent(in) :: l
      real(wp), intent(in) :: weight

      curvature = merge(weight*(2*weight - 1), merge(1.0_wp, 0.0_wp, weight == 1), l%form == cauchy)
   end function loss_curvature

   !> The value whose differences from the given ones cost least.
   pure real(wp) function robust_mean(l, values, sharpness, tolerance) result(mean)
      type(loss), intent(in) :: l
      real(wp), intent(in) :: values(:)
      real(wp), intent(in) :: sharpness(:) !< one over each sigma
      real(wp), intent(in) :: tolerance !< in widths
      real(wp) :: weight, total, curvature, pull, step
      integer :: iteration, i

      mean = kth_smallest(values, size(values)/2 + 1)
      do iteration = 1, 60
         total = 0
         curvature = 0
         pull = 0
         do i = 1, size(values)
            weight = loss_weight(l, (values(i) - mean)*sharpness(i))
            total = total + weight*sharpness(i)**2
            curvature = curvature + loss_curvature(l, weight)*sharpness(i)**2
            pull = pull + weight*sharpness(i)**2*(values(i) - mean)
         end do
         ! Newton's step, unless it is nearly twice the reweighted mean's, which could climb.
         step = pull/max(curvature, total/1.9_wp, tiny(total))
         mean = mean + step
         if (step**2*total <= size(values)*(tolerance*min(l%width, 1.0e3_wp))**2) exit
      end do
   end function robust_mean

   !> By Hoare's selection.
   pure real(wp) function kth_smallest(values, k) result(pivot)
      real(wp), intent(in) :: values(:)
      integer, intent(in) :: k
      real(wp) :: a(size(values)), held
      integer :: low, high, lesser, equal, i, pass

      a = values
      low = 1
      high = size(a)
      pivot = a(1)
      do pass = 1, size(a)
         pivot = a((low + high)/2)
         ! Two sweeps without branches gather the lesser values, and then the equal ones.
         lesser = low
         do i = low, high
            held = a(i)
            a(i) = a(lesser)
            a(lesser) = held
            lesser = lesser + merge(1, 0, held < pivot)
         end do
         if (k < lesser) then
            high = lesser - 1
            cycle
         end if
         equal = lesser
         do i = lesser, high
            held = a(i)
            a(i) = a(equal)
            a(equal) = held
            equal = equal + merge(1, 0, held <= pivot)
         end do
         if (k < equal) return
         low = equal
      end do
   end function kth_smallest

end module pyanray_losses
