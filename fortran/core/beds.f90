!> Parallel beds that dip, as flat ones in a turned frame. The engines see only that frame.
!>
!> Layer k begins at the plane z = top(k) + slope . ((x, y) - origin). The frame is turned about the
!> strike line, so it becomes the map's as the dip tends to 0, whatever its azimuth. It is also
!> magnified by 1/cos(dip), so that the tops keep their values and a point on one stays exactly on
!> it. Times and lengths are then too large by that factor, and slownesses are only turned.
!>
!> A change of dip moves the two ends of a ray in this frame and changes nothing else. With x from
!> the origin, p the slowness, w the small rotation and c = cos(dip), the time changes by
!>
!>     dT = dc/c (T - [p . x]) - w . [x cross p],
!>
!> where [ ] is the value at the receiver less that at the source. It holds for any kind of arrival.
module pyanray_beds
   use, intrinsic :: iso_c_binding, only: c_int32_t, c_int64_t
   use pyanray_interrupts, only: is_raised
   use pyanray_kinds, only: wp, pi
   use pyanray_codes, only: by_dip, kind_none
   use pyanray_tables, only: ray_request, ray_tables
   use pyanray_vectors, only: apply, cross
   implicit none
   private
   public :: frame_of_beds, take_dip_derivatives, needs_turning, enter_beds, leave_beds
   public :: depth_in_beds, point_in_beds, point_on_map, vector_in_beds, vector_on_map
   public :: derivatives_on_map, amplitude_on_map

   type, public :: bed_frame
      logical :: dips = .false.
      real(wp) :: origin(3) = 0 !< at depth 0, above the place where the tops are measured
      real(wp) :: slope(2) = 0 !< depth for each metre east and north
      real(wp) :: cosine = 1, tangent = 0 !< of the dip
      real(wp) :: axes(3, 3) = reshape([1, 0, 0, 0, 1, 0, 0, 0, 1], [3, 3]) !< its columns are the frame's
      real(wp) :: turns(3, 2) = 0 !< w in the frame, for by_dip and by_dip_azimuth
      !> The rows of the request's chain rule that are by the dip, and their weights.
      integer(c_int32_t), pointer, contiguous :: links(:, :) => null()
      real(wp), pointer, contiguous :: weights(:) => null()
   end type bed_frame

   !> A request and its tables as an engine is to have them. It must be a target.
   type, public :: turned_request
      type(ray_request) :: request
      type(ray_tables) :: out
      real(wp), allocatable :: sources(:, :), receivers(:, :), vectors(:, :, :, :)
   end type turned_request

contains

   pure type(bed_frame) function frame_of_beds(dip) result(beds)
      real(wp), intent(in) :: dip(4) !< the dip and its azimuth in degrees, and x and y of the origin
      real(wp) :: angle, down(2)
      integer :: i

      angle = dip(1)*pi/180
      down = [sin(dip(2)*pi/180), cos(dip(2)*pi/180)]
      beds%dips = angle /= 0
      beds%origin = [dip(3:4), 0.0_wp]
      beds%cosine = cos(angle)
      beds%tangent = tan(angle)
      beds%slope = beds%tangent*down
      do i = 1, 2
         beds%axes(:, i) = beds%axes(:, i) + down(i)*[(beds%cosine - 1)*down, sin(angle)]
      end do
      beds%axes(:, 3) = [-sin(angle)*down, beds%cosine]
      beds%turns(:, 1) = [down(2), -down(1), 0.0_wp]
      beds%turns(:, 2) = [-down, tan(angle/2)]
   end function frame_of_beds

   !> Takes the rows that are by the dip out of a request's chain rule, in which they come last.
   subroutine take_dip_derivatives(request, beds)
      type(ray_request), intent(inout) :: request
      type(bed_frame), intent(inout) :: beds
      integer :: n

      if (.not. associated(request%links)) return
      n = count(request%links(1, :) < by_dip)
      if (n == size(request%weights)) return
      beds%links => request%links(:, n + 1:)
      beds%weights => request%weights(n + 1:)
      request%links => request%links(:, :n)
      request%weights => request%weights(:n)
      if (n == 0) nullify (request%links, request%weights)
   end subroutine take_dip_derivatives

   !> False for flat beds with no derivative by the dip, for which an engine's answer is final.
   pure logical function needs_turning(beds)
      type(bed_frame), intent(in) :: beds

      needs_turning = beds%dips .or. associated(beds%links)
   end function needs_turning

   !> The depth, under the origin, of the bed that a point is in. It compares with the tops.
   pure real(wp) function depth_in_beds(beds, point) result(depth)
      type(bed_frame), intent(in) :: beds
      real(wp), intent(in) :: point(3)

      depth = point(3) - (beds%slope(1)*(point(1) - beds%origin(1)) + beds%slope(2)*(point(2) - beds%origin(2)))
   end function depth_in_beds

   pure function point_in_beds(beds, point) result(turned)
      type(bed_frame), intent(in) :: beds
      real(wp), intent(in) :: point(3)
      real(wp) :: turned(3)

      turned = point
      if (.not. beds%dips) return
      turned = beds%origin + vector_in_beds(beds, point - beds%origin)*(1/beds%cosine)
      turned(3) = depth_in_beds(beds, point)
   end function point_in_beds

   pure function point_on_map(beds, turned) result(point)
      type(bed_frame), intent(in) :: beds
      real(wp), intent(in) :: turned(3)
      real(wp) :: point(3)

      point = turned
      if (beds%dips) point = beds%origin + beds%cosine*vector_on_map(beds, turned - beds%origin)
   end function point_on_map

   pure function vector_in_beds(beds, vector) result(turned)
      type(bed_frame), intent(in) :: beds
      real(wp), intent(in) :: vector(3)
      real(wp) :: turned(3)

      turned = beds%axes(1, :)*vector(1) + beds%axes(2, :)*vector(2) + beds%axes(3, :)*vector(3)
   end function vector_in_beds

   pure function vector_on_map(beds, turned) result(vector)
      type(bed_frame), intent(in) :: beds
      real(wp), intent(in) :: turned(3)
      real(wp) :: vector(3)

      vector = apply(beds%axes, turned)
   end function vector_on_map

   !> Completes an engine's derivatives of one arrival. All that it takes is in the beds' frame.
   pure subroutine derivatives_on_map(beds, source, receiver, time, at_source, at_receiver, derivatives)
      type(bed_frame), intent(in) :: beds
      real(wp), intent(in) :: source(3), receiver(3), time
      real(wp), intent(in) :: at_source(3), at_receiver(3) !< the slowness
      real(wp), intent(inout) :: derivatives(:)
      real(wp) :: from(3), to(3), by(by_dip:by_dip + 1)
      integer :: i

      if (associated(beds%links)) then
         from = source - beds%origin
         to = receiver - beds%origin
         by = matmul(cross(from, at_source) - cross(to, at_receiver), beds%turns)
         by(by_dip) = by(by_dip) - beds%tangent*(time - dot_product(at_receiver, to) + dot_product(at_source, from))
         do i = 1, size(beds%weights)
            associate (total => derivatives(beds%links(4, i)))
               total = total + beds%weights(i)*by(beds%links(1, i))
            end associate
         end do
      end if
      derivatives = beds%cosine*derivatives
   end subroutine derivatives_on_map

   !> Run an engine on what this gives, and then call leave_beds.
   subroutine enter_beds(beds, request, out, turned)
      type(bed_frame), intent(inout) :: beds
      type(ray_request), intent(in) :: request
      type(ray_tables), intent(in) :: out
      type(turned_request), intent(out), target :: turned

      turned%request = request
      turned%out = out
      call take_dip_derivatives(turned%request, beds)
      if (associated(beds%links) .and. .not. associated(out%vectors)) then
         allocate (turned%vectors(3, 4, size(out%time, 1), size(out%time, 2, c_int64_t)))
         turned%out%vectors => turned%vectors
      end if
      if (.not. beds%dips) return
      call turn(request%sources, turned%sources)
      call turn(request%receivers, turned%receivers)
      turned%request%sources => turned%sources
      turned%request%receivers => turned%receivers

   contains

      pure subroutine turn(points, in_beds)
         real(wp), intent(in) :: points(:, :)
         real(wp), allocatable, intent(out) :: in_beds(:, :)
         integer :: i

         allocate (in_beds(3, size(points, 2)))
         do i = 1, size(points, 2)
            in_beds(:, i) = point_in_beds(beds, points(:, i))
         end do
      end subroutine turn

   end subroutine enter_beds

   !> Turns an engine's answers back, in the caller's tables.
   subroutine leave_beds(beds, turned, has_pressure, n_threads)
      type(bed_frame), intent(in) :: beds
      type(turned_request), intent(in) :: turned
      logical, intent(in) :: has_pressure !< in place of the amplitude's vector
      integer, intent(in) :: n_threads
      integer(c_int64_t), parameter :: run = 16384 !< pairs that a thread takes at a time
      integer(c_int64_t) :: n, first

      if (.not. needs_turning(beds) .or. is_raised(turned%request%halt)) return
      n = size(turned%out%count, kind=c_int64_t)
      !$omp parallel do num_threads(int(max(min(int(n_threads, c_int64_t), n/run), 1_c_int64_t))) default(shared)
      do first = 1, n, run
         call turn_back(beds, turned%request, turned%out, has_pressure, first, min(first + run - 1, n))
      end do
      !$omp end parallel do
   end subroutine leave_beds

   subroutine turn_back(beds, request, out, has_pressure, first, last)
      type(bed_frame), intent(in) :: beds
      type(ray_request), intent(in) :: request
      type(ray_tables), intent(in) :: out
      logical, intent(in) :: has_pressure
      integer(c_int64_t), intent(in) :: first, last !< pairs
      integer(c_int64_t) :: pair, ends(2), n_receivers
      integer :: rank, i

      n_receivers = size(request%receivers, 2)
      if (associated(out%derivatives) .or. associated(out%dynamics) .or. associated(out%path)) then
         do pair = first, last
            do rank = 1, size(out%time, 1)
               if (out%kind(rank, pair) /= kind_none) call turn_details()
            end do
         end do
      end if
      if (.not. beds%dips) return
      out%time(:, first:last) = beds%cosine*out%time(:, first:last)
      if (associated(out%vectors)) then
         call turn_vectors(beds%axes, 4*size(out%time, 1)*(last - first + 1), out%vectors(:, :, :, first:last))
      end if

   contains

      subroutine turn_details()
         if (associated(out%derivatives) .and. associated(beds%links)) then
            ends = [(pair - 1)/n_receivers, mod(pair - 1, n_receivers)] + 1
            if (associated(request%pairs)) ends = request%pairs(:, pair) + 1
            call derivatives_on_map(beds, request%sources(:, ends(1)), request%receivers(:, ends(2)), &
                                    out%time(rank, pair), out%vectors(:, 1, rank, pair), &
                                    out%vectors(:, 2, rank, pair), out%derivatives(:, rank, pair))
         else if (associated(out%derivatives)) then
            out%derivatives(:, rank, pair) = beds%cosine*out%derivatives(:, rank, pair)
         end if
         if (associated(out%dynamics)) then
            out%dynamics(1, rank, pair) = beds%cosine*out%dynamics(1, rank, pair)
            call amplitude_on_map(beds, has_pressure, out%dynamics(3:, rank, pair))
         end if
         if (.not. associated(out%path)) return
         if (out%path_count(rank, pair) > size(out%path, 2)) return
         do i = 1, out%path_count(rank, pair)
            out%path(:, i, rank, pair) = point_on_map(beds, out%path(:, i, rank, pair))
         end do
      end subroutine turn_details

   end subroutine turn_back

   pure subroutine turn_vectors(axes, n, vectors)
      real(wp), intent(in) :: axes(3, 3)
      integer(c_int64_t), intent(in) :: n
      real(wp), intent(inout) :: vectors(3, n)
      real(wp) :: x, y, z
      integer(c_int64_t) :: i

      !$omp simd private(x, y, z)
      do i = 1, n
         x = vectors(1, i)
         y = vectors(2, i)
         z = vectors(3, i)
         vectors(1, i) = axes(1, 1)*x + axes(1, 2)*y + axes(1, 3)*z
         vectors(2, i) = axes(2, 1)*x + axes(2, 2)*y + axes(2, 3)*z
         vectors(3, i) = axes(3, 1)*x + axes(3, 2)*y + axes(3, 3)*z
      end do
   end subroutine turn_vectors

   !> Amplitude falls as the inverse of the spreading, which is a length.
   pure subroutine amplitude_on_map(beds, is_pressure, parts)
      type(bed_frame), intent(in) :: beds
      logical, intent(in) :: is_pressure
      real(wp), intent(inout) :: parts(2, 3) !< real and imaginary, of each component

      parts = parts/beds%cosine
      if (is_pressure) return
      parts(1, :) = vector_on_map(beds, parts(1, :))
      parts(2, :) = vector_on_map(beds, parts(2, :))
   end subroutine amplitude_on_map

end module pyanray_beds
