!> Starts for the two-point search: the fan rays whose paraxial approximation reaches a receiver.
module pyanray_seeds
   use pyanray_kinds, only: wp
   use pyanray_equations, only: ray_point, close_miss, continued, position, slowness
   use pyanray_fans, only: fan, north
   use pyanray_rays, only: turned
   use pyanray_stepper, only: interpolate
   use pyanray_vectors, only: length
   implicit none
   private
   public :: find_seeds

   !> A segment is continued as a straight line while it would bend by less than this angle, or
   !> for this fraction of a ray's length: no ray need pass near a receiver within a thin layer.
   real(wp), parameter :: most_bend = 0.3_wp, most_gap = 0.12_wp

   type, public :: seed
      integer :: ray, point !< in the fan; the point is in the segment that passes the receiver
      real(wp) :: direction(3), time !< predicted
      real(wp) :: angles(2), turn !< from the fan ray to that direction, and their length
      real(wp) :: miss !< of the fan ray, m
      real(wp) :: parity !< the sign of the ray tube's section
   end type seed

contains

   !> Appends the seeds of one fan, nearest first.
   pure subroutine find_seeds(f, receiver, layers, seeds, count)
      type(fan), intent(in) :: f
      real(wp), intent(in) :: receiver(3)
      integer, intent(in) :: layers(2) !< that hold it
      type(seed), intent(inout) :: seeds(:) !< the farthest are dropped if they do not fit
      integer, intent(out) :: count
      real(wp) :: ahead, next_ahead
      logical :: is_first, is_last
      integer :: r, i

      count = 0
      do r = 1, f%count
         do i = f%rays(r)%first, f%rays(r)%last
            associate (here => f%path%points(i))
               if (here%layer < layers(1) .or. here%layer > layers(2)) cycle
               if (size(f%code%layers) > 0 .and. here%segment /= size(f%code%layers)) cycle
               is_first = i > f%rays(r)%first
               if (is_first) is_first = f%path%points(i - 1)%segment /= here%segment
               is_last = i == f%rays(r)%last
               if (.not. is_last) is_last = f%path%points(i + 1)%segment /= here%segment

               ! The nearest approach is in a step, or on the segment's continuation either way.
               ahead = lead(here%at)
               if ((is_first .and. ahead <= 0) .or. (is_last .and. ahead > 0)) then
                  if (is_continuable(here%at, ahead)) call consider(continued(here%at, ahead), seeds, count)
               end if
               if (is_last .or. ahead <= 0) cycle
               next_ahead = lead(f%path%points(i + 1)%at)
               if (next_ahead > 0) cycle
               call consider(interpolate(here%at, f%path%points(i + 1)%at, ahead/(ahead - next_ahead)), seeds, count)
            end associate
         end do
      end do

   contains

      !> The time still to go to the nearest approach, were the ray straight.
      pure real(wp) function lead(point)
         type(ray_point), intent(in) :: point

         associate (velocity => point%rate(:, position))
            lead = dot_product(receiver - point%y(:, position), velocity)/max(sum(velocity**2), 1.0e-30_wp)
         end associate
      end function lead

      pure logical function is_continuable(point, time)
         type(ray_point), intent(in) :: point
         real(wp), intent(in) :: time

         is_continuable = abs(time)*length(point%rate(:, slowness)) < most_bend*length(point%y(:, slowness)) &
                          .or. abs(time)*length(point%rate(:, position)) < most_gap*f%settings%scale
      end function is_continuable

      pure subroutine consider(point, list, n)
         type(ray_point), intent(in) :: point
         type(seed), intent(inout) :: list(:)
         integer, intent(inout) :: n
         real(wp) :: change(3), section, turn, miss
         integer :: place

         call close_miss(point, receiver, change, section)
         turn = length([change(1:2), 0.0_wp])
         if (turn > f%rays(r)%spacing(merge(1, 2, change(1) > 0)) + 1.0e-15_wp) return
         if (point%time + change(3) <= 0) return
         miss = length(receiver - point%y(:, position))
         place = n + 1
         do while (place > 1)
            if (list(place - 1)%miss <= miss) exit
            place = place - 1
         end do
         if (place > size(list)) return
         n = min(n + 1, size(list))
         list(place + 1:n) = list(place:n - 1)
         list(place) = seed(r, i, turned(f%rays(r)%direction, north, change(1:2)), &
                            point%time + change(3), change(1:2), turn, miss, sign(1.0_wp, section))
      end subroutine consider

   end subroutine find_seeds

end module pyanray_seeds
