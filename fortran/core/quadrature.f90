!> Quadrature rules on [0, 1].
module pyanray_quadrature
   use pyanray_kinds, only: wp, pi
   implicit none
   private
   public :: gauss_legendre, tanh_sinh

   type, public :: quadrature_rule
      real(wp), allocatable :: node(:)
      real(wp), allocatable :: complement(:) !< 1 - node, without cancellation
      real(wp), allocatable :: weight(:)
      integer :: rough_stride = 1 !< nodes this far apart, with that much more weight, are a rough rule too
   end type quadrature_rule

contains

   !> The rule for smooth integrands.
   pure function gauss_legendre(n) result(rule)
      integer, intent(in) :: n !< number of nodes
      type(quadrature_rule) :: rule
      real(wp) :: x, value, previous, older, slope
      integer :: i, iteration, degree

      allocate (rule%node(n), rule%complement(n), rule%weight(n))
      do i = 1, n
         x = cos(pi*(i - 0.25_wp)/(n + 0.5_wp))
         do iteration = 1, 5
            value = 1
            previous = 0
            do degree = 1, n
               older = previous
               previous = value
               value = ((2*degree - 1)*x*previous - (degree - 1)*older)/degree
            end do
            slope = n*(x*value - previous)/(x**2 - 1)
            x = x - value/slope
         end do
         rule%node(i) = (1 - x)/2
         rule%complement(i) = (1 + x)/2
         rule%weight(i) = 1/((1 - x**2)*slope**2)
      end do
   end function gauss_legendre

   !> The rule for integrands with a singularity at, or close to, either end.
   pure function tanh_sinh() result(rule)
      type(quadrature_rule) :: rule
      integer, parameter :: half = 40
      real(wp), parameter :: step = 3.4_wp/half ! leaves out the last 4e-21 of each end
      integer :: i
      real(wp), parameter :: t(*) = [(i*step, i=-half, half)]
      real(wp), parameter :: node(*) = 1/(1 + exp(-pi*sinh(t)))
      real(wp), parameter :: complement(*) = 1/(1 + exp(pi*sinh(t)))

      rule = quadrature_rule(node, complement, step*pi*cosh(t)*node*complement, rough_stride=5)
   end function tanh_sinh

end module pyanray_quadrature
