!> A ray branch: the depths that a family of rays visits, whatever its horizontal slowness.
!>
!> A branch runs from the upper end point to the lower one, whichever is the source, so
!> reciprocity is exact. A leg counts only the depths where its wave propagates; a turning ray
!> therefore aims at the far face of its sublayer and turns where it must.
!>
!> One ray of a branch is named by w = cos / (cos + sin) of its angle from the vertical at the
!> branch's reference speed. w = 1 is vertical and w = 0 grazes, where floating point has the
!> digits to tell apart the rays in a layer a micrometre thick.
module pyanray_vti_branches
   use pyanray_kinds, only: wp, lanes
   use pyanray_codes, only: kind_diffracted
   implicit none
   private
   public :: begin_branch, add_leg, turning_branch, load_bundle, set_slowness, cos2_at, w_for_speed2

   integer, parameter, public :: max_legs = 7

   !> The w that stands for grazing on a branch that needs a positive cos2.
   real(wp), parameter, public :: grazing = 1.0e-30_wp

   !> Rays whose cos2 is below this at a maximum of speed have offsets ruled by rounding.
   real(wp), parameter, public :: cos2_near_maximum = 1.0e-10_wp

   !> A source and a receiver, reduced to what flat layers can tell.
   type, public :: point_pair
      integer :: index !< within its block
      real(wp) :: offset
      real(wp) :: upper, lower !< depths
      integer :: upper_sublayer, lower_sublayer !< on a face, the sublayer that lies toward the other point
      real(wp) :: upper_speed2, lower_speed2
      real(wp) :: fastest !< the largest speed2 from one depth to the other
   end type point_pair

   type, public :: ray_branch
      integer :: pair !< index within the block
      integer :: kind
      integer :: n_legs
      integer :: inner_legs !< bit i is set if leg i is on the inner part of a folded sheet
      integer :: first_sublayer, last_sublayer
      integer :: turn_sublayer !< where the first leg of a head or turning wave ends, or 0
      logical :: inner_head_leg !< it runs horizontally there at vs0, on a folded sheet
      real(wp) :: reference !< speed2 at which w = 0 grazes
      real(wp) :: sense !< +1 if slowness falls as w grows, -1 if it rises
      real(wp) :: depth(0:max_legs)
      real(wp) :: speed2(0:max_legs) !< at those depths; not read at a sublayer's face
   end type ray_branch

   !> A branch in each lane.
   type, public :: bundle
      real(wp) :: depth(lanes, 0:max_legs), speed2(lanes, 0:max_legs)
      real(wp) :: reference(lanes), sense(lanes)
      integer :: inner_legs(lanes)
      integer :: creep_sublayer(lanes) !< where a path creeps as it turns at a fold, or 0
      integer :: n_legs, first_sublayer, last_sublayer
   end type bundle

   !> A horizontal slowness in each lane, with P = (1 - reference_cos2) / reference.
   type, public :: ray_parameter
      real(wp) :: p(lanes), p2(lanes)
      real(wp) :: reference_cos2(lanes), reference(lanes), inverse_reference(lanes)
   end type ray_parameter

contains

   !> A branch that has yet to leave the upper point.
   pure subroutine begin_branch(r, pair, kind, reference)
      type(ray_branch), intent(out) :: r
      type(point_pair), intent(in) :: pair
      integer, intent(in) :: kind
      real(wp), intent(in) :: reference

      r%pair = pair%index
      r%kind = kind
      r%n_legs = 0
      r%inner_legs = 0
      r%first_sublayer = pair%upper_sublayer
      r%last_sublayer = pair%lower_sublayer
      r%turn_sublayer = 0
      r%inner_head_leg = .false.
      r%reference = reference
      r%sense = 1
      r%depth(0) = pair%upper
      r%speed2(0) = pair%upper_speed2
   end subroutine begin_branch

   pure subroutine add_leg(r, depth, speed2, sublayer_index)
      type(ray_branch), intent(inout) :: r
      real(wp), intent(in) :: depth, speed2 !< where the leg ends
      integer, intent(in) :: sublayer_index !< of that place

      r%n_legs = r%n_legs + 1
      r%depth(r%n_legs) = depth
      r%speed2(r%n_legs) = speed2
      r%first_sublayer = min(r%first_sublayer, sublayer_index)
      r%last_sublayer = max(r%last_sublayer, sublayer_index)
   end subroutine add_leg

   !> The branch out to a face of sublayer k and back.
   pure subroutine turning_branch(r, pair, kind, reference, depth, k)
      type(ray_branch), intent(out) :: r
      type(point_pair), intent(in) :: pair
      integer, intent(in) :: kind
      real(wp), intent(in) :: reference, depth
      integer, intent(in) :: k

      call begin_branch(r, pair, kind, reference)
      call add_leg(r, depth, reference, k)
      call add_leg(r, pair%lower, pair%lower_speed2, pair%lower_sublayer)
      r%turn_sublayer = k
   end subroutine turning_branch

   !> Spare lanes repeat the last branch, and spare legs have no length.
   pure subroutine load_bundle(b, branches)
      type(bundle), intent(out) :: b
      type(ray_branch), intent(in) :: branches(:) !< from 1 to `lanes` of them
      integer :: lane, leg

      b%n_legs = maxval(branches%n_legs)
      b%first_sublayer = minval(branches%first_sublayer)
      b%last_sublayer = maxval(branches%last_sublayer)
      do lane = 1, lanes
         associate (r => branches(min(lane, size(branches))))
            do leg = 0, b%n_legs
               b%depth(lane, leg) = r%depth(min(leg, r%n_legs))
               b%speed2(lane, leg) = r%speed2(min(leg, r%n_legs))
            end do
            b%reference(lane) = r%reference
            b%sense(lane) = r%sense
            b%inner_legs(lane) = r%inner_legs
            b%creep_sublayer(lane) = merge(r%turn_sublayer, 0, r%kind == kind_diffracted)
         end associate
      end do
   end subroutine load_bundle

   pure subroutine set_slowness(b, w, slowness)
      type(bundle), intent(in) :: b
      real(wp), intent(in) :: w(lanes)
      type(ray_parameter), intent(out) :: slowness
      real(wp) :: norm(lanes), inverse(lanes)

      norm = w**2 + (1 - w)**2
      inverse = 1/(norm*b%reference)
      slowness%reference = b%reference
      slowness%inverse_reference = norm*inverse
      slowness%reference_cos2 = b%sense*w**2*b%reference*inverse
      slowness%p2 = ((1 - w)**2 + (1 - b%sense)*w**2)*inverse
      slowness%p = sqrt(slowness%p2)
   end subroutine set_slowness

   !> 1 - P speed2, exact however small when speed2 is the reference.
   pure subroutine cos2_at(slowness, speed2, cos2)
      type(ray_parameter), intent(in) :: slowness
      real(wp), intent(in) :: speed2(lanes)
      real(wp), intent(out) :: cos2(lanes)

      cos2 = ((slowness%reference - speed2) + speed2*slowness%reference_cos2)*slowness%inverse_reference
   end subroutine cos2_at

   !> The w of the ray on a branch that would graze at the given speed.
   pure real(wp) function w_for_speed2(r, speed2) result(w)
      type(ray_branch), intent(in) :: r
      real(wp), intent(in) :: speed2
      real(wp) :: cosine2

      cosine2 = abs(speed2 - r%reference)/speed2
      w = sqrt(cosine2)/(sqrt(cosine2) + sqrt(1 - cosine2))
   end function w_for_speed2

end module pyanray_vti_branches
