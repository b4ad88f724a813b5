!> The flat VTI model that is nearest to a 3-D one, for the rays of one source.
!>
!> It is the column of rock under the source, with each medium averaged over azimuth. A receiver
!> keeps its layer, its place between that layer's faces, and its distance from the source. So
!> parallel dipping beds become the flat ones that they are, to second order in the dip.
module pyanray_flat_model
   use pyanray_kinds, only: wp
   use pyanray_codes, only: n_thomsen, i_vp0, i_vs0, i_epsilon, i_delta, i_gamma
   use pyanray_media, only: earth, local_medium, by_grid, sample_layer
   use pyanray_surfaces, only: depth_below
   implicit none
   private
   public :: flat_model_under, place_receiver, face_depth, azimuthal_mean

   !> A top above this stands for none: its layer goes on upward.
   real(wp), parameter :: unbounded = -1.0e12_wp

   type, public :: flat_model
      real(wp) :: source(3)
      real(wp), allocatable :: faces(:) !< the top of each 3-D layer, from 2, under the source
      real(wp), allocatable :: top(:), thomsen(:, :, :) !< as the layered engine takes them
   end type flat_model

contains

   !> A grid is taken as linear between its nodes. A layer that has pinched out is left out.
   pure subroutine flat_model_under(model, source, flat)
      type(earth), intent(in) :: model
      real(wp), intent(in) :: source(3)
      type(flat_model), intent(out) :: flat
      real(wp), allocatable :: top(:), thomsen(:, :, :)
      integer :: k, n, last

      last = size(model%layers)
      flat%source = source
      allocate (flat%faces(2:last))
      n = last
      do k = last, 2, -1
         flat%faces(k) = face_depth(model, k, source)
         ! A source on a face must not be put to one side of it by rounding.
         if (abs(flat%faces(k) - source(3)) <= 16*epsilon(1.0_wp)*sum(abs(source))) flat%faces(k) = source(3)
         if (k < last) flat%faces(k) = min(flat%faces(k), flat%faces(k + 1))
         if (model%layers(k)%form == by_grid) n = n + size(model%layers(k)%axes(3)%knots)
      end do
      allocate (top(n), thomsen(n_thomsen, 2, n))
      n = 0
      do k = 2, last
         call add_layer(model, flat, k, top, thomsen, n)
      end do
      flat%top = top(:n)
      flat%thomsen = thomsen(:, :, :n)
   end subroutine flat_model_under

   pure subroutine add_layer(model, flat, k, top, thomsen, n)
      type(earth), intent(in) :: model
      type(flat_model), intent(in) :: flat
      integer, intent(in) :: k
      real(wp), intent(inout) :: top(:), thomsen(:, :, :)
      integer, intent(inout) :: n !< flat layers so far
      type(local_medium) :: m
      real(wp) :: bottom
      integer :: first, i

      bottom = huge(1.0_wp)
      if (k < size(model%layers)) bottom = flat%faces(k + 1)
      if (bottom <= flat%faces(k)) return
      n = n + 1
      first = n
      top(n) = flat%faces(k)
      if (model%layers(k)%form == by_grid) then
         associate (nodes => model%layers(k)%axes(3)%knots)
            do i = 1, size(nodes)
               if (nodes(i) <= top(n) .or. nodes(i) >= bottom) cycle
               n = n + 1
               top(n) = nodes(i)
            end do
         end associate
      end if
      ! The layered engine takes the first layer upward itself.
      if (top(first) < unbounded) top(first) = minval([top(first + 1:n), bottom, flat%source(3)]) - 1
      do i = first, n
         call sample_layer(model, k, [flat%source(1:2), top(i)], m)
         thomsen(:, 1, i) = thomsen_of(azimuthal_mean(m%a))
         thomsen(:, 2, i) = thomsen(:, 1, i)
         if (i > first) thomsen(:, 2, i - 1) = thomsen(:, 1, i)
      end do
      if (model%layers(k)%uniform .or. k == size(model%layers)) return
      call sample_layer(model, k, [flat%source(1:2), bottom], m)
      thomsen(:, 2, n) = thomsen_of(azimuthal_mean(m%a))
   end subroutine add_layer

   !> The offset and the depth that a receiver has in the flat model.
   pure function place_receiver(model, flat, receiver, layers) result(place)
      type(earth), intent(in) :: model
      type(flat_model), intent(in) :: flat
      real(wp), intent(in) :: receiver(3)
      integer, intent(in) :: layers(2) !< that hold it
      real(wp) :: place(2), top, bottom, offset2
      logical :: has_top, has_bottom

      associate (k => layers(2), depth => place(2))
         has_top = k > 1
         if (has_top) has_top = flat%faces(k) > unbounded
         has_bottom = k < size(model%layers)
         top = 0
         bottom = 0
         if (has_top) top = face_depth(model, k, receiver)
         if (has_bottom) bottom = face_depth(model, k + 1, receiver)
         if (layers(1) /= k) then
            depth = flat%faces(k)
         else if (has_top .and. has_bottom) then
            depth = flat%faces(k) + (flat%faces(k + 1) - flat%faces(k))*(receiver(3) - top)/(bottom - top)
         else if (has_top) then
            depth = receiver(3) + (flat%faces(k) - top)
         else if (has_bottom) then
            depth = receiver(3) + (flat%faces(k + 1) - bottom)
         else
            depth = receiver(3)
         end if
         offset2 = sum((receiver(1:2) - flat%source(1:2))**2)
         ! A steep ray in a wedge may be too short for its new depth, but still needs a heading.
         place(1) = sqrt(max(sum((receiver - flat%source)**2) - (depth - flat%source(3))**2, offset2/4))
      end associate
   end function place_receiver

   !> The depth of a layer's top, straight above or below a point.
   pure real(wp) function face_depth(model, layer, x) result(depth)
      type(earth), intent(in) :: model
      integer, intent(in) :: layer
      real(wp), intent(in) :: x(3)
      real(wp) :: gradient(3)

      call depth_below(model%surfaces(layer), [x(1:2), 0.0_wp], depth, gradient)
      depth = -depth
   end function face_depth

   !> The mean of a medium over all turns about the vertical. It is VTI, and as stable.
   pure function azimuthal_mean(a) result(mean)
      real(wp), intent(in) :: a(6, 6)
      real(wp) :: mean(6, 6)

      mean = 0
      mean(6, 6) = (a(1, 1) + a(2, 2) - 2*a(1, 2) + 4*a(6, 6))/8
      mean(1:2, 1:2) = (3*a(1, 1) + 3*a(2, 2) + 2*a(1, 2) + 4*a(6, 6))/8
      mean(1, 2) = mean(1, 1) - 2*mean(6, 6)
      mean(2, 1) = mean(1, 2)
      mean(1:2, 3) = (a(1, 3) + a(2, 3))/2
      mean(3, 1:2) = mean(1, 3)
      mean(3, 3) = a(3, 3)
      mean(4, 4) = (a(4, 4) + a(5, 5))/2
      mean(5, 5) = mean(4, 4)
   end function azimuthal_mean

   !> Yu Eq. 3.1.
   pure function thomsen_of(a) result(thomsen)
      real(wp), intent(in) :: a(6, 6) !< VTI
      real(wp) :: thomsen(n_thomsen), a55

      ! Thomsen's parameters cannot describe rock whose vertical S wave is as fast as its P wave.
      a55 = min(a(5, 5), 0.99_wp*a(3, 3))
      thomsen = 0
      thomsen(i_vp0) = sqrt(a(3, 3))
      if (a55 <= 0) return ! a fluid
      thomsen(i_vs0) = sqrt(a55)
      thomsen(i_epsilon) = (a(1, 1)/a(3, 3) - 1)/2
      thomsen(i_delta) = ((a(1, 3) + a55)**2 - (a(3, 3) - a55)**2)/(2*a(3, 3)*(a(3, 3) - a55))
      thomsen(i_gamma) = (a(6, 6)/a55 - 1)/2
   end function thomsen_of

end module pyanray_flat_model
