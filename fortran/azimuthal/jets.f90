!> Jets: functions of the horizontal slowness (x, y), each with its gradient and its Hessian.
module pyanray_az_jets
   use pyanray_kinds, only: wp
   implicit none
   private
   public :: jet_product, jet_root, outer, quadratic_jet, quartic_jet, form_product

   integer, parameter, public :: jet = 6 !< entries: the value, by x, y, then by xx, xy, yy

contains

   !> u v' + v u', in the order of a jet's Hessian.
   pure function outer(u, v)
      real(wp), intent(in) :: u(2), v(2)
      real(wp) :: outer(3)

      outer = [2*u(1)*v(1), u(1)*v(2) + u(2)*v(1), 2*u(2)*v(2)]
   end function outer

   pure function jet_product(f, g) result(h)
      real(wp), intent(in) :: f(jet), g(jet)
      real(wp) :: h(jet)

      h(1) = f(1)*g(1)
      h(2:3) = f(1)*g(2:3) + g(1)*f(2:3)
      h(4:6) = f(1)*g(4:6) + g(1)*f(4:6) + outer(f(2:3), g(2:3))
   end function jet_product

   !> The square root of a positive jet.
   pure function jet_root(f) result(h)
      real(wp), intent(in) :: f(jet)
      real(wp) :: h(jet), half_inverse

      h(1) = sqrt(f(1))
      half_inverse = 0.5_wp/h(1)
      h(2:3) = half_inverse*f(2:3)
      h(4:6) = half_inverse*(f(4:6) - outer(h(2:3), h(2:3)))
   end function jet_root

   !> Of c0 + c1 xx + c2 xy + c3 yy.
   pure function quadratic_jet(c, p) result(f)
      real(wp), intent(in) :: c(0:3), p(2)
      real(wp) :: f(jet)

      f(4:6) = [2*c(1), c(2), 2*c(3)]
      f(2:3) = f(4:5)*p(1) + f(5:6)*p(2)
      f(1) = c(0) + (f(2)*p(1) + f(3)*p(2))/2
   end function quadratic_jet

   !> Of c1 xxxx + c2 xxxy + ... + c5 yyyy. Euler's identity gives each order from the next.
   pure function quartic_jet(c, p) result(f)
      real(wp), intent(in) :: c(5), p(2)
      real(wp) :: f(jet)

      f(4:6) = [12*c(1), 3*c(2), 2*c(3)]*p(1)**2 + [6*c(2), 4*c(3), 6*c(4)]*(p(1)*p(2)) &
               + [2*c(3), 3*c(4), 12*c(5)]*p(2)**2
      f(2:3) = (f(4:5)*p(1) + f(5:6)*p(2))*(1/3.0_wp)
      f(1) = (f(2)*p(1) + f(3)*p(2))/4
   end function quartic_jet

   !> The coefficients of the product of two forms in xx, xy and yy.
   pure function form_product(u, v) result(w)
      real(wp), intent(in) :: u(3), v(3)
      real(wp) :: w(5)

      w = [u(1)*v(1), u(1)*v(2) + u(2)*v(1), u(1)*v(3) + u(2)*v(2) + u(3)*v(1), u(2)*v(3) + u(3)*v(2), u(3)*v(3)]
   end function form_product

end module pyanray_az_jets
