!> Brackets every root of x(w) = X on a branch whose offset is not monotonic, as in a triplication.
!>
!> The offset is sampled evenly in w. A change of sign brackets a ray; a cell that could hide two
!> more, near a cusp or an inflection, is sampled again more finely.
module pyanray_vti_scan
   use pyanray_kinds, only: wp, lanes
   use pyanray_codes, only: kind_direct
   use pyanray_vti, only: sheet_folded
   use pyanray_vti_arrivals, only: arrival_list
   use pyanray_vti_integrals, only: integrate
   use pyanray_vti_roots, only: root_queue, enqueue
   use pyanray_vti_branches, only: ray_branch, bundle, ray_parameter, load_bundle, set_slowness, grazing
   use pyanray_vti_sublayers, only: sublayer, speed2_at, vs2_at
   implicit none
   private
   public :: scan_branch

   integer, parameter, public :: max_bundles = 4 !< of samples in one pass
   integer, parameter :: max_zooms = 10

   !> The share of an offset that is allowed for the error of the rough quadrature.
   real(wp), parameter :: rough_margin = 0.1_wp

   !> Differences of offset below this fraction are rounding.
   real(wp), parameter :: noise = 1.0e-12_wp

contains

   !> Queues the rays from grazing, or from w_start, to w_end that reach the offset.
   pure subroutine scan_branch(queue, sublayers, arrivals, branch, offset, w_end, n_bundles, w_start)
      type(root_queue), intent(inout) :: queue
      type(sublayer), intent(in), contiguous :: sublayers(:)
      type(arrival_list), intent(inout) :: arrivals
      type(ray_branch), intent(in) :: branch
      real(wp), intent(in) :: offset, w_end
      integer, intent(in) :: n_bundles !< of samples, at most max_bundles
      real(wp), intent(in), optional :: w_start
      type(bundle) :: b
      real(wp) :: w(lanes*max_bundles), x(lanes*max_bundles), first
      integer :: n

      n = lanes*n_bundles
      call load_bundle(b, [branch])
      first = grazing
      if (branch%kind /= kind_direct) first = least_turning_w(sublayers, branch, offset)
      if (present(w_start)) first = max(first, w_start)
      ! A folded gradient has many branches and a dear quadrature, and most of them miss by far.
      if (branch%inner_legs /= 0 .and. has_rough_rule(sublayers(b%first_sublayer:b%last_sublayer))) then
         call sample(sublayers, b, first, w_end, w(:n), x(:n), roughly=.true.)
         if (is_missed(w(:n), x(:n), offset)) return
      end if
      call sample(sublayers, b, first, w_end, w(:n), x(:n))
      call bracket_rays(queue, sublayers, arrivals, branch, b, offset, w(:n), x(:n), 0)
      if (offset > 0 .and. may_go_backward(x(:n))) then
         call bracket_rays(queue, sublayers, arrivals, branch, b, -offset, w(:n), x(:n), 0)
      end if
   end subroutine scan_branch

   !> A sheet that is concave about the vertical sends energy against its slowness.
   pure logical function may_go_backward(x)
      real(wp), intent(in) :: x(:) !< sampled offsets

      may_go_backward = any(x < 0) .or. abs(x(size(x) - 1)) < x(size(x) - 2)/3
   end function may_go_backward

   pure logical function has_rough_rule(sublayers)
      type(sublayer), intent(in) :: sublayers(:)

      has_rough_rule = any(sublayers%rules(2)%rough_stride > 1)
   end function has_rough_rule

   !> Whether rough offsets leave no ray, and no doubtful cell, at any offset near the one that is wanted.
   pure logical function is_missed(w, x, offset)
      real(wp), intent(in) :: w(:), x(:), offset
      logical :: doubtful(lanes*max_bundles)
      real(wp) :: miss(lanes*max_bundles)
      integer :: n

      n = size(x)
      is_missed = .false.
      if (may_go_backward(x)) return
      if (minval(x) > (1 + rough_margin)*offset) then
         miss(:n) = x - (1 + rough_margin)*offset
      else if (maxval(x) < (1 - rough_margin)*offset) then
         miss(:n) = x - (1 - rough_margin)*offset
      else
         return
      end if
      doubtful = .false.
      call mark_doubtful(miss(:n), w(1) <= grazing, doubtful(:n - 1))
      is_missed = .not. any(doubtful)
   end function is_missed

   !> Where rounding gives two depths the same speed, a ray that grazes at that speed would turn at each
   !> and skip the rock between. In truth it runs far in that rock, and reaches no point that is near.
   pure real(wp) function least_turning_w(sublayers, branch, offset) result(w)
      type(sublayer), intent(in), contiguous :: sublayers(:)
      type(ray_branch), intent(in) :: branch
      real(wp), intent(in) :: offset
      real(wp) :: depth(2)
      integer :: k

      w = grazing
      do k = branch%first_sublayer, branch%last_sublayer
         associate (s => sublayers(k))
            depth = min(max(branch%depth([0, branch%n_legs]), s%top), s%bottom)
            if (s%uniform .or. offset >= 1.0e4_wp*(depth(2) - depth(1))) cycle
            if (all([speed2_at(s, depth(1)), speed2_at(s, depth(2))] == branch%reference)) w = 1.0e-10_wp
            if (s%sheet == sheet_folded .and. all(vs2_at(s, depth) == branch%reference)) w = 1.0e-10_wp
         end associate
      end do
   end function least_turning_w

   pure subroutine sample(sublayers, b, first, last, w, x, roughly)
      type(sublayer), intent(in), contiguous :: sublayers(:)
      type(bundle), intent(in) :: b
      real(wp), intent(in) :: first, last
      real(wp), intent(out), contiguous :: w(:), x(:)
      logical, intent(in), optional :: roughly
      type(ray_parameter) :: slowness
      real(wp) :: delay(lanes)
      integer :: i

      do i = 1, size(w)
         w(i) = first + (i - 1)*((last - first)/(size(w) - 1))
      end do
      w(size(w)) = last
      do i = 0, size(w) - lanes, lanes
         call set_slowness(b, w(i + 1:i + lanes), slowness)
         call integrate(sublayers, b, slowness, delay, x(i + 1:i + lanes), roughly=roughly)
      end do
   end subroutine sample

   pure recursive subroutine bracket_rays(queue, sublayers, arrivals, branch, b, target, w, x, n_zooms)
      type(root_queue), intent(inout) :: queue
      type(sublayer), intent(in), contiguous :: sublayers(:)
      type(arrival_list), intent(inout) :: arrivals
      type(ray_branch), intent(in) :: branch
      type(bundle), intent(in) :: b
      real(wp), intent(in) :: target
      real(wp), intent(in) :: w(:), x(:)
      integer, intent(in) :: n_zooms !< so far
      real(wp) :: miss(lanes*max_bundles), finer_w(lanes), finer_x(lanes)
      logical :: doubtful(lanes*max_bundles)
      integer :: i, n

      n = size(w)
      miss(:n) = x - target
      doubtful = .false.
      if (n_zooms < max_zooms .and. maxval(x) - minval(x) > noise*abs(target)) then
         call mark_doubtful(miss(:n), w(1) <= grazing, doubtful(:n - 1))
      end if
      do i = 1, n - 1
         if (doubtful(i)) then
            call sample(sublayers, b, w(i), w(i + 1), finer_w, finer_x)
            finer_x([1, lanes]) = x(i:i + 1)
            call bracket_rays(queue, sublayers, arrivals, branch, b, target, finer_w, finer_x, n_zooms + 1)
         else if (miss(i + 1) == 0) then
            call enqueue(queue, sublayers, arrivals, branch, target, w([i + 1, i + 1]), miss([i + 1, i + 1]))
         else if (miss(i) /= 0 .and. (miss(i) > 0 .neqv. miss(i + 1) > 0)) then
            call enqueue(queue, sublayers, arrivals, branch, target, w(i:i + 1), miss(i:i + 1))
         end if
      end do
   end subroutine bracket_rays

   pure subroutine mark_doubtful(miss, from_grazing, doubtful)
      real(wp), intent(in) :: miss(:)
      logical, intent(in) :: from_grazing !< the first sample is the branch's grazing ray
      logical, intent(inout) :: doubtful(:) !< for each cell between two samples
      real(wp) :: rise(lanes*max_bundles), steeper
      integer :: i, n

      n = size(doubtful)
      rise(:n) = miss(2:) - miss(:n)
      do i = 2, n
         ! A cusp: the samples turn back just short of the target.
         steeper = max(abs(rise(i - 1)), abs(rise(i)))
         if (miss(i)*rise(i - 1) <= 0 .and. miss(i)*rise(i) >= 0 .and. abs(miss(i)) < steeper) then
            doubtful(i - 1:i) = .true.
         end if
         ! An inflection: they level off as they pass it.
         if (i == n) exit
         if (abs(rise(i)) > min(abs(rise(i - 1)), abs(rise(i + 1)))) cycle
         if (rise(i - 1)*rise(i + 1) <= 0) cycle
         if (abs(rise(i)) > 0.4_wp*max(abs(rise(i - 1)), abs(rise(i + 1)))) cycle
         if (minval(miss(i - 1:i + 2)) <= 0 .and. maxval(miss(i - 1:i + 2)) >= 0) then
            doubtful(i - 1:i + 1) = .true.
         end if
      end do

      ! Either may lie in an end cell, with no sample beyond to show it.
      if (abs(rise(1)) < 0.4_wp*abs(rise(2)) .and. minval(abs(miss(:2))) < abs(rise(2))) then
         doubtful(1) = .true.
      end if
      if (abs(rise(n)) < 0.4_wp*abs(rise(n - 1)) .and. minval(abs(miss(n:))) < abs(rise(n - 1))) then
         doubtful(n) = .true.
      end if

      ! Near grazing, a sublayer of nearly the same speed bends the curve on a scale of its own.
      if (from_grazing .and. abs(rise(1)) < 1.0e6_wp*abs(rise(2))) then
         if (abs(miss(1)) < 2*abs(rise(1) - rise(2))) doubtful(1) = .true.
      end if
   end subroutine mark_doubtful

end module pyanray_vti_scan
