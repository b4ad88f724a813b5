!> A ray branch: the sublayers that a ray crosses between two points, and its time as a function of
!> the horizontal slowness p, which Snell's law keeps constant in flat layers:
!>
!>     T(p) = p . X + tau(p).
!>
!> The gradient of T is the offset that the ray with that slowness still lacks, so each stationary
!> point is a ray. It is always traced from the upper point to the lower, which makes it reciprocal.
module pyanray_az_branches
   use pyanray_kinds, only: wp
   use pyanray_codes, only: wave_p, wave_s1, wave_s2, pure_enough
   use pyanray_az_crossings, only: crossing, node_list, cross_sublayer, grazes
   use pyanray_az_jets, only: jet
   use pyanray_az_sheets, only: sheet_point, by_name, by_name_each_way, sharpest, has_axis
   use pyanray_az_sublayers, only: stack, sublayer, sheet_at, sublayer_at
   implicit none
   private
   public :: lay_branch, extend_branch, evaluate, move_to, settle, tightness

   integer, parameter, public :: upward = -1, downward = 1

   type, public :: ray_branch
      integer :: descent !< 1 if the source is the upper point, and otherwise -1
      real(wp) :: offset(2) !< from the upper point to the lower
      real(wp) :: toward(2) !< a unit vector along it; at zero offset, east as seen from the source
      real(wp) :: ends(2) !< the upper and the lower point's depth
      real(wp) :: span !< the distance between the points
      !> Those between the points, from the top down; then those beyond the points, outward.
      type(crossing), allocatable :: crossings(:)
      integer :: n_direct, count
      integer, allocatable :: choices(:) !< of the S wave, in each sublayer
      logical :: is_frozen !< whether to keep those, or to name the wave anew at each slowness
      real(wp) :: rounding !< of conical points

      ! As last evaluated.
      real(wp) :: p(2), time(jet), mixing
      logical :: has_switched !< from the choices before
   end type ray_branch

contains

   !> The direct branch. Two points on one face belong to the sublayer below, unless that is barred.
   pure subroutine lay_branch(s, source, receiver, b)
      type(stack), intent(in) :: s
      real(wp), intent(in) :: source(3), receiver(3)
      type(ray_branch), intent(inout) :: b
      real(wp) :: distance
      integer :: k

      if (.not. allocated(b%crossings)) allocate (b%crossings(size(s%sublayers) + 2), b%choices(size(s%sublayers)))
      b%descent = merge(-1, 1, source(3) > receiver(3))
      b%offset = b%descent*(receiver(1:2) - source(1:2))
      distance = sqrt(sum(b%offset**2))
      b%toward = [b%descent, 0]
      if (distance > 1.0e-150_wp) b%toward = b%offset*(1/distance)
      b%ends = [min(source(3), receiver(3)), max(source(3), receiver(3))]
      b%span = distance + (b%ends(2) - b%ends(1))
      b%is_frozen = .false.
      b%rounding = sharpest
      b%count = 0
      k = sublayer_at(s, b%ends(1))
      if (s%sublayers(k)%blocks_shear .and. b%ends(2) == s%sublayers(k)%top) k = k - 1
      do k = max(k, 1), size(s%sublayers)
         call append(b, k, max(b%ends(1), s%sublayers(k)%top), min(b%ends(2), s%sublayers(k)%bottom), 1.0_wp)
         if (s%sublayers(k)%bottom >= b%ends(2)) exit
      end do
      b%n_direct = b%count
   end subroutine lay_branch

   !> Makes it go beyond its ends, as far as a depth in a sublayer, and come back.
   pure subroutine extend_branch(s, direction, last, depth, b)
      type(stack), intent(in) :: s
      integer, intent(in) :: direction, last
      real(wp), intent(in) :: depth
      type(ray_branch), intent(inout) :: b
      real(wp) :: range(2), within(2)
      integer :: k

      range = merge([b%ends(2), depth], [depth, b%ends(1)], direction == downward)
      b%count = b%n_direct
      do k = b%crossings(merge(b%n_direct, 1, direction == downward))%sublayer, last, direction
         within = [max(range(1), s%sublayers(k)%top), min(range(2), s%sublayers(k)%bottom)]
         if (within(2) > within(1) .or. k == last) call append(b, k, within(1), within(2), 2.0_wp)
      end do
   end subroutine extend_branch

   pure subroutine append(b, k, upper, lower, legs)
      type(ray_branch), intent(inout) :: b
      integer, intent(in) :: k
      real(wp), intent(in) :: upper, lower, legs

      b%count = b%count + 1
      b%crossings(b%count)%sublayer = k
      b%crossings(b%count)%depths = [upper, lower]
      b%crossings(b%count)%legs = legs
      if (.not. b%is_frozen) b%choices(k) = by_name
   end subroutine append

   !> T at a slowness, as far as the first crossing in which the wave is evanescent.
   pure subroutine evaluate(s, p, b, blocked, list)
      type(stack), intent(in) :: s
      real(wp), intent(in) :: p(2)
      type(ray_branch), intent(inout) :: b
      integer, intent(out) :: blocked !< that crossing, or 0
      type(node_list), intent(inout), optional :: list !< if present, nothing blocks
      integer :: k, choice, before

      b%p = p
      if (abs(p(1)) + abs(p(2)) < 1.0e-30_wp) b%p = 1.0e-30_wp*b%toward
      b%time = [dot_product(p, b%offset), b%offset, 0.0_wp, 0.0_wp, 0.0_wp]
      b%mixing = 0
      b%has_switched = .false.
      do k = 1, b%count
         associate (x => b%crossings(k), here => s%sublayers(b%crossings(k)%sublayer))
            choice = b%choices(x%sublayer)
            before = choice
            if (.not. b%is_frozen) choice = named_choice(s, here, b)
            call cross_sublayer(s, choice, b%p, b%rounding, x, list)
            if (here%uniform) choice = x%tight%choice
            b%has_switched = b%has_switched .or. (before > by_name .and. choice /= before)
            b%choices(x%sublayer) = choice
            blocked = k
            if (x%tight%q2(1) < -grazes*here%vertical2 .and. .not. present(list)) return
            b%time = b%time + x%tau
            b%time(4:6) = b%time(4:6) + x%divergent
            b%mixing = max(b%mixing, x%mixing)
         end associate
      end do
      blocked = 0

   contains

      !> In a gradient a wave keeps one sheet: the one named at the end where the name fits best.
      !> But SV and SH go through any crossing of the sheets that lies between two clear ends.
      pure integer function named_choice(s, here, b) result(choice)
         type(stack), intent(in) :: s
         type(sublayer), intent(in) :: here
         type(ray_branch), intent(in) :: b
         type(sheet_point) :: ends(2), others(2)
         real(wp) :: range(2)
         logical :: is_ranked
         integer :: naming, i

         naming = merge(by_name, by_name_each_way, b%count == b%n_direct)
         choice = naming
         if (here%uniform) return
         is_ranked = s%wave == wave_s1 .or. s%wave == wave_s2
         choice = 1 + merge(1, 0, s%wave == wave_s2)
         if (s%wave == wave_p .or. (is_ranked .neqv. has_axis(here%faces(1)))) return
         range = [min(b%ends(1), b%crossings(b%count)%depths(1)), max(b%ends(2), b%crossings(b%count)%depths(2))]
         range = min(max(range, here%top), here%bottom)
         do i = 1, 2
            call sheet_at(here, range(i), s%wave, naming, b%p, b%rounding, ends(i))
         end do
         choice = ends(minloc(ends%mixing, dim=1))%choice
         if (is_ranked .and. ends(1)%choice /= ends(2)%choice) then
            do i = 1, 2
               call sheet_at(here, range(i), s%wave, 3 - ends(i)%choice, b%p, b%rounding, others(i))
            end do
            choice = ends(maxloc(abs(ends%q2(1) - others%q2(1)), dim=1))%choice
         else if (.not. is_ranked .and. maxval(ends%mixing) < pure_enough) then
            choice = naming
         end if
      end function named_choice

   end subroutine evaluate

   !> Evaluates at a slowness, or at a smaller one in the same direction if the wave is evanescent.
   pure subroutine move_to(s, wanted, b, found, falls_back)
      type(stack), intent(in) :: s
      real(wp), intent(in) :: wanted(2)
      type(ray_branch), intent(inout) :: b
      logical, intent(out) :: found
      logical, intent(in), optional :: falls_back !< present if each crossing's fallback is set
      real(wp) :: p(2), most2
      integer :: attempt, k

      most2 = huge(1.0_wp)
      do k = 1, b%count
         most2 = min(most2, s%sublayers(b%crossings(k)%sublayer)%most2)
      end do
      p = wanted
      if (sum(p**2) > most2) p = p*sqrt(most2/sum(p**2))
      do attempt = 1, b%count + 8
         call evaluate(s, p, b, k)
         if (k == 0) k = too_tight()
         found = k == 0
         if (found) return
         call settle(s, b, k, goal_of(k), p, b%crossings(k)%tight)
         if (attempt > b%count + 4) p = 0.97_wp*p ! the sheet that is named keeps changing
      end do

   contains

      pure real(wp) function goal_of(i) result(goal)
         integer, intent(in) :: i

         goal = merge(1.0e-6_wp*s%sublayers(b%crossings(i)%sublayer)%vertical2, 0.0_wp, is_thick(i))
         if (present(falls_back)) goal = b%crossings(i)%fallback
      end function goal_of

      pure logical function is_thick(i)
         integer, intent(in) :: i

         associate (x => b%crossings(i))
            is_thick = s%sublayers(x%sublayer)%uniform .and. x%depths(2) > x%depths(1)
         end associate
      end function is_thick

      !> A uniform crossing whose offset has become so vast that steps would be slow to undo it.
      pure integer function too_tight() result(i)
         do i = b%count, 1, -1
            if (tightness(s, b%crossings(i)) > 1.0e-4_wp) cycle
            if (b%crossings(i)%tight%q2(1) > 1.0e-3_wp*goal_of(i) .or. .not. is_thick(i)) cycle
            if (goal_of(i) > grazes*s%sublayers(b%crossings(i)%sublayer)%vertical2) return
         end do
      end function too_tight

   end subroutine move_to

   !> Scales a slowness until Q has about the goal's value at the tight depth of one crossing.
   pure subroutine settle(s, b, k, goal, p, known)
      type(stack), intent(in) :: s
      type(ray_branch), intent(in) :: b
      integer, intent(in) :: k
      real(wp), intent(in) :: goal
      real(wp), intent(inout) :: p(2)
      type(sheet_point), intent(in), optional :: known !< the sheet there, at that slowness
      type(sheet_point) :: point
      real(wp) :: miss, scale
      integer :: iteration

      associate (x => b%crossings(k), here => s%sublayers(b%crossings(k)%sublayer))
         do iteration = 1, 12
            if (iteration == 1 .and. present(known)) then
               point = known
            else
               call sheet_at(here, x%tight_depth, s%wave, x%tight%choice, p, b%rounding, point)
            end if
            miss = goal - point%q2(1)
            scale = 1 + 2*miss/min(dot_product(p, point%q2(2:3)), -1.0e-3_wp*here%vertical2)
            p = p*sqrt(min(max(scale, 0.5_wp), 1.5_wp))
            ! What a step leaves is about the square of what it took.
            if (30*miss**2 <= here%vertical2*(0.01_wp*goal + 1.0e-15_wp*here%vertical2)) exit
         end do
      end associate
   end subroutine settle

   !> Q at a crossing's tight depth: 1 for a vertical ray, and 0 for a horizontal one.
   pure real(wp) function tightness(s, x)
      type(stack), intent(in) :: s
      type(crossing), intent(in) :: x

      tightness = x%tight%q2(1)*s%sublayers(x%sublayer)%per_vertical2
   end function tightness

end module pyanray_az_branches
