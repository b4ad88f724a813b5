!> An arrival as straight segments, in order from the upper point to the lower. Its path, its
!> derivatives and its energy are all sums over them.
module pyanray_az_segments
   use pyanray_kinds, only: wp
   use pyanray_az_arrivals, only: arrival
   use pyanray_az_branches, only: ray_branch, evaluate, tightness, upward, downward
   use pyanray_az_crossings, only: ray_node, node_list
   use pyanray_az_sublayers, only: stack
   implicit none
   private
   public :: lay_segments

   type, public :: segment
      integer :: sublayer
      real(wp) :: depth !< at which its rock is taken
      real(wp) :: step(3) !< in x, y and z
      real(wp) :: slowness(3)
      logical :: goes_down
      integer :: choice
      real(wp) :: blend !< the other S sheet's share of a rounded conical point
   end type segment

   type, public :: segment_list
      type(segment), allocatable :: segments(:)
      integer :: count = 0
      type(node_list) :: nodes !< those of the quadrature, each once
   end type segment_list

contains

   pure subroutine lay_segments(s, a, b, ray)
      type(stack), intent(in) :: s
      type(arrival), intent(in) :: a
      type(ray_branch), intent(inout) :: b !< the arrival's
      type(segment_list), intent(inout) :: ray
      real(wp) :: depth, nearest
      integer :: blocked, k, i, place

      ray%nodes%count = 0
      call evaluate(s, a%p, b, blocked, ray%nodes)
      if (.not. allocated(ray%segments)) allocate (ray%segments(0))
      if (size(ray%segments) <= 2*ray%nodes%count) then
         deallocate (ray%segments)
         allocate (ray%segments(4*ray%nodes%count + 1))
      end if
      ray%count = 0
      if (a%direction /= upward) call follow(b, 1, b%n_direct, 1, downward, ray)
      if (a%direction /= 0) then
         call follow(b, b%n_direct + 1, b%count, 1, a%direction, ray)
         call follow(b, b%count, b%n_direct + 1, -1, -a%direction, ray)
      end if
      if (a%direction == upward) call follow(b, 1, b%n_direct, 1, downward, ray)

      ! The offset that is left is a horizontal leg at the tightest depth, as of a head wave.
      k = minloc([(max(tightness(s, b%crossings(k)), 1.0e-10_wp), k=1, b%count)], dim=1, back=.true.)
      associate (x => b%crossings(k))
         depth = b%ends(1)
         nearest = abs(depth - x%tight_depth)
         place = 0
         do i = 1, ray%count
            depth = depth + ray%segments(i)%step(3)
            if (abs(depth - x%tight_depth) < nearest) place = i
            nearest = min(nearest, abs(depth - x%tight_depth))
         end do
         ray%segments(place + 2:ray%count + 1) = ray%segments(place + 1:ray%count)
         ray%segments(place + 1) = segment_of(ray_node(x%sublayer, x%tight_depth, 0, b%time(2:3), x%tight), b%p, &
                                              downward)
         ray%count = ray%count + 1
      end associate
   end subroutine lay_segments

   !> Adds a run of crossings, each passed in one sense.
   pure subroutine follow(b, first, last, stride, sense, ray)
      type(ray_branch), intent(in) :: b
      integer, intent(in) :: first, last, stride, sense
      type(segment_list), intent(inout) :: ray
      integer :: k, i

      do k = first, last, stride
         associate (nodes => b%crossings(k)%nodes)
            do i = nodes((3 - sense)/2), nodes((3 + sense)/2), sense
               if (ray%nodes%nodes(i)%thickness <= 0) cycle
               ray%count = ray%count + 1
               ray%segments(ray%count) = segment_of(ray%nodes%nodes(i), b%p, sense)
            end do
         end associate
      end do
   end subroutine follow

   pure type(segment) function segment_of(node, p, sense) result(new)
      type(ray_node), intent(in) :: node
      real(wp), intent(in) :: p(2)
      integer, intent(in) :: sense

      associate (sheet => node%sheet)
         new = segment(node%sublayer, node%depth, &
                       [node%offset - sense*node%thickness*sheet%shift(2:3), sense*node%thickness], &
                       [p, sheet%shift(1) + sense*sqrt(max(sheet%q2(1), 0.0_wp))], sense == downward, &
                       sheet%choice, sheet%blend((3 - sense)/2))
      end associate
   end function segment_of

end module pyanray_az_segments
