!> Routes: the depths that a family of rays visits, whatever its horizontal slowness.
!>
!> A route runs from the upper end point to the lower one, whichever is the source, so
!> reciprocity is exact. A leg counts only the depths where its wave propagates; a turning ray
!> therefore aims at the far face of its slab and turns where it must.
!>
!> One ray of a route is named by w = cos / (cos + sin) of its angle from the vertical at the
!> route's reference speed. w = 1 is vertical and w = 0 grazes, where floating point has the
!> digits to tell apart the rays in a layer a micrometre thick.
module pyanray_routes
   use pyanray_kinds, only: wp, lanes
   use pyanray_codes, only: kind_diffracted
   implicit none
   private
   public :: begin_route, add_leg, detour_route, load_bundle, aim_rays, gap_at, w_for_speed2

   integer, parameter, public :: max_legs = 7

   !> The w that stands for grazing on a route that needs a positive gap.
   real(wp), parameter, public :: grazing = 1.0e-30_wp

   !> Rays that turn within this gap of a crest have offsets ruled by rounding.
   real(wp), parameter, public :: crest_gap = 1.0e-10_wp

   !> A source and a receiver, reduced to what flat layers can tell.
   type, public :: point_pair
      integer :: index !< within its block
      real(wp) :: offset
      real(wp) :: upper, lower !< depths
      integer :: upper_slab, lower_slab !< on a face, the slab that lies toward the other point
      real(wp) :: upper_speed2, lower_speed2
      real(wp) :: fastest !< the largest speed2 from one depth to the other
   end type point_pair

   type, public :: route
      integer :: pair !< index within the block
      integer :: kind
      integer :: n_legs
      integer :: inner_legs !< bit i is set if leg i is on the inner part of a folded sheet
      integer :: first_slab, last_slab
      integer :: via_slab !< where a detour's first leg ends, or 0
      logical :: inner_glide !< it runs horizontally there at vs0, on a folded sheet
      real(wp) :: reference !< speed2 at which w = 0 grazes
      real(wp) :: sense !< +1 if slowness falls as w grows, -1 if it rises
      real(wp) :: depth(0:max_legs)
      real(wp) :: speed2(0:max_legs) !< at those depths; not read at a slab's face
   end type route

   !> A route in each lane.
   type, public :: bundle
      real(wp) :: depth(lanes, 0:max_legs), speed2(lanes, 0:max_legs)
      real(wp) :: reference(lanes), sense(lanes)
      integer :: inner_legs(lanes)
      integer :: creep_slab(lanes) !< where a path creeps as it turns at a fold, or 0
      integer :: n_legs, first_slab, last_slab
   end type bundle

   !> A horizontal slowness in each lane, with P = (1 - deficit) / reference.
   type, public :: ray_aim
      real(wp) :: p(lanes), p2(lanes)
      real(wp) :: deficit(lanes), reference(lanes), inverse_reference(lanes)
   end type ray_aim

contains

   !> A route that has yet to leave the upper point.
   pure subroutine begin_route(r, pair, kind, reference)
      type(route), intent(out) :: r
      type(point_pair), intent(in) :: pair
      integer, intent(in) :: kind
      real(wp), intent(in) :: reference

      r%pair = pair%index
      r%kind = kind
      r%n_legs = 0
      r%inner_legs = 0
      r%first_slab = pair%upper_slab
      r%last_slab = pair%lower_slab
      r%via_slab = 0
      r%inner_glide = .false.
      r%reference = reference
      r%sense = 1
      r%depth(0) = pair%upper
      r%speed2(0) = pair%upper_speed2
   end subroutine begin_route

   pure subroutine add_leg(r, depth, speed2, slab_index)
      type(route), intent(inout) :: r
      real(wp), intent(in) :: depth, speed2 !< where the leg ends
      integer, intent(in) :: slab_index !< of that place

      r%n_legs = r%n_legs + 1
      r%depth(r%n_legs) = depth
      r%speed2(r%n_legs) = speed2
      r%first_slab = min(r%first_slab, slab_index)
      r%last_slab = max(r%last_slab, slab_index)
   end subroutine add_leg

   !> The route out to a face of slab k and back.
   pure subroutine detour_route(r, pair, kind, reference, depth, k)
      type(route), intent(out) :: r
      type(point_pair), intent(in) :: pair
      integer, intent(in) :: kind
      real(wp), intent(in) :: reference, depth
      integer, intent(in) :: k

      call begin_route(r, pair, kind, reference)
      call add_leg(r, depth, reference, k)
      call add_leg(r, pair%lower, pair%lower_speed2, pair%lower_slab)
      r%via_slab = k
   end subroutine detour_route

   !> Spare lanes repeat the last route, and spare legs have no length.
   pure subroutine load_bundle(b, routes)
      type(bundle), intent(out) :: b
      type(route), intent(in) :: routes(:) !< from 1 to `lanes` of them
      integer :: lane, leg

      b%n_legs = maxval(routes%n_legs)
      b%first_slab = minval(routes%first_slab)
      b%last_slab = maxval(routes%last_slab)
      do lane = 1, lanes
         associate (r => routes(min(lane, size(routes))))
            do leg = 0, b%n_legs
               b%depth(lane, leg) = r%depth(min(leg, r%n_legs))
               b%speed2(lane, leg) = r%speed2(min(leg, r%n_legs))
            end do
            b%reference(lane) = r%reference
            b%sense(lane) = r%sense
            b%inner_legs(lane) = r%inner_legs
            b%creep_slab(lane) = merge(r%via_slab, 0, r%kind == kind_diffracted)
         end associate
      end do
   end subroutine load_bundle

   pure subroutine aim_rays(b, w, aim)
      type(bundle), intent(in) :: b
      real(wp), intent(in) :: w(lanes)
      type(ray_aim), intent(out) :: aim
      real(wp) :: norm(lanes), inverse(lanes)

      norm = w**2 + (1 - w)**2
      inverse = 1/(norm*b%reference)
      aim%reference = b%reference
      aim%inverse_reference = norm*inverse
      aim%deficit = b%sense*w**2*b%reference*inverse
      aim%p2 = ((1 - w)**2 + (1 - b%sense)*w**2)*inverse
      aim%p = sqrt(aim%p2)
   end subroutine aim_rays

   !> 1 - P speed2, exact however small when speed2 is the reference.
   pure subroutine gap_at(aim, speed2, gap)
      type(ray_aim), intent(in) :: aim
      real(wp), intent(in) :: speed2(lanes)
      real(wp), intent(out) :: gap(lanes)

      gap = ((aim%reference - speed2) + speed2*aim%deficit)*aim%inverse_reference
   end subroutine gap_at

   !> The w of the ray on a route that would graze at the given speed.
   pure real(wp) function w_for_speed2(r, speed2) result(w)
      type(route), intent(in) :: r
      real(wp), intent(in) :: speed2
      real(wp) :: cosine2

      cosine2 = abs(speed2 - r%reference)/speed2
      w = sqrt(cosine2)/(sqrt(cosine2) + sqrt(1 - cosine2))
   end function w_for_speed2

end module pyanray_routes
