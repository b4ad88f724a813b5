!> A course: the strata that a ray crosses between two points, and its time as a function of the
!> horizontal slowness, T(p) = p . X + tau(p). Each stationary point of T is a ray.
module pyanray_courses
   use pyanray_kinds, only: wp
   use pyanray_codes, only: wave_p, wave_sv, wave_sh, wave_s1, wave_s2, pure_enough
   use pyanray_crossings, only: crossing, node_list, cross_stratum, grazes
   use pyanray_cubic, only: sh_share
   use pyanray_jets, only: jet
   use pyanray_sheets, only: sheet_point, by_name, sharpest
   use pyanray_strata, only: stack, stratum, sheet_at, stratum_at, grazing_slowness2
   implicit none
   private
   public :: lay_course, extend_course, evaluate, measure_mixing, first_guess, move_to, settle, tightness

   integer, parameter, public :: upward = -1, downward = 1

   type, public :: course
      real(wp) :: offset(2) !< from the source to the receiver
      real(wp) :: toward(2) !< a unit vector along it; east at zero offset
      real(wp) :: ends(2) !< the upper and the lower point's depth
      real(wp) :: span !< the distance between the points
      !> Those between the points, from the top down; then those of a detour, outward.
      type(crossing), allocatable :: crossings(:)
      integer :: n_direct, count
      integer, allocatable :: choices(:) !< of the S wave, in each crossing
      logical :: is_frozen !< whether to keep those, or to name the wave anew at each slowness
      real(wp) :: rounding !< of conical points

      ! As last evaluated.
      real(wp) :: p(2), time(jet), mixing
      logical :: has_switched !< from the choices before
   end type course

contains

   !> The direct course. Two points on one face belong to the stratum below, unless that is barred.
   pure subroutine lay_course(s, source, receiver, c)
      type(stack), intent(in) :: s
      real(wp), intent(in) :: source(3), receiver(3)
      type(course), intent(inout) :: c
      real(wp) :: distance
      integer :: k

      if (.not. allocated(c%crossings)) allocate (c%crossings(size(s%strata) + 2), c%choices(size(s%strata) + 2))
      c%offset = receiver(1:2) - source(1:2)
      distance = sqrt(sum(c%offset**2))
      c%toward = [1, 0]
      if (distance > 1.0e-150_wp) c%toward = c%offset*(1/distance)
      c%ends = [min(source(3), receiver(3)), max(source(3), receiver(3))]
      c%span = distance + (c%ends(2) - c%ends(1))
      c%is_frozen = .false.
      c%rounding = sharpest
      c%count = 0
      k = stratum_at(s, c%ends(1))
      if (s%strata(k)%is_barred .and. c%ends(2) == s%strata(k)%top) k = k - 1
      do k = max(k, 1), size(s%strata)
         call append(c, k, max(c%ends(1), s%strata(k)%top), min(c%ends(2), s%strata(k)%bottom), 1.0_wp)
         if (s%strata(k)%bottom >= c%ends(2)) exit
      end do
      c%n_direct = c%count
   end subroutine lay_course

   !> Makes it go beyond its ends, as far as a depth in a stratum, and come back.
   pure subroutine extend_course(s, direction, last, depth, c)
      type(stack), intent(in) :: s
      integer, intent(in) :: direction, last
      real(wp), intent(in) :: depth
      type(course), intent(inout) :: c
      real(wp) :: range(2), within(2)
      integer :: k

      range = merge([c%ends(2), depth], [depth, c%ends(1)], direction == downward)
      c%count = c%n_direct
      do k = c%crossings(merge(c%n_direct, 1, direction == downward))%stratum, last, direction
         within = [max(range(1), s%strata(k)%top), min(range(2), s%strata(k)%bottom)]
         if (within(2) > within(1) .or. k == last) call append(c, k, within(1), within(2), 2.0_wp)
      end do
   end subroutine extend_course

   pure subroutine append(c, k, upper, lower, legs)
      type(course), intent(inout) :: c
      integer, intent(in) :: k
      real(wp), intent(in) :: upper, lower, legs

      c%count = c%count + 1
      c%crossings(c%count)%stratum = k
      c%crossings(c%count)%depths = [upper, lower]
      c%crossings(c%count)%legs = legs
      if (.not. c%is_frozen) c%choices(c%count) = by_name
   end subroutine append

   !> T at a slowness, as far as the first crossing in which the wave is evanescent.
   pure subroutine evaluate(s, p, c, blocked, list)
      type(stack), intent(in) :: s
      real(wp), intent(in) :: p(2)
      type(course), intent(inout) :: c
      integer, intent(out) :: blocked !< that crossing, or 0
      type(node_list), intent(inout), optional :: list !< if present, nothing blocks
      integer :: k, choice

      c%p = p
      if (abs(p(1)) + abs(p(2)) < 1.0e-30_wp) c%p = 1.0e-30_wp*c%toward
      c%time = [dot_product(p, c%offset), c%offset, 0.0_wp, 0.0_wp, 0.0_wp]
      c%mixing = 0
      c%has_switched = .false.
      do k = 1, c%count
         associate (x => c%crossings(k), here => s%strata(c%crossings(k)%stratum))
            choice = c%choices(k)
            if (.not. c%is_frozen) choice = named_choice(s, here, c)
            call cross_stratum(s, choice, c%p, c%rounding, x, list)
            if (here%uniform) choice = x%tight%choice
            c%has_switched = c%has_switched .or. (choice /= c%choices(k) .and. c%choices(k) /= by_name)
            c%choices(k) = choice
            blocked = k
            if (x%tight%q2(1) < -grazes*here%vertical2 .and. .not. present(list)) return
            c%time = c%time + x%tau
            c%time(4:6) = c%time(4:6) + x%divergent
            c%mixing = max(c%mixing, x%mixing)
         end associate
      end do
      blocked = 0

   contains

      !> In a gradient a wave keeps one sheet: the one named at the end where the name fits best.
      !> But SV and SH go through any crossing of the sheets that lies between two clear ends.
      pure integer function named_choice(s, here, c) result(choice)
         type(stack), intent(in) :: s
         type(stratum), intent(in) :: here
         type(course), intent(in) :: c
         type(sheet_point) :: ends(2), others(2)
         real(wp) :: range(2)
         logical :: is_ranked
         integer :: i

         choice = by_name
         if (here%uniform) return
         is_ranked = s%wave == wave_s1 .or. s%wave == wave_s2
         choice = 1 + merge(1, 0, s%wave == wave_s2)
         if (s%wave == wave_p .or. (is_ranked .neqv. here%faces(1)%is_vti)) return
         range = [min(c%ends(1), c%crossings(c%count)%depths(1)), max(c%ends(2), c%crossings(c%count)%depths(2))]
         range = min(max(range, here%top), here%bottom)
         do i = 1, 2
            call sheet_at(here, range(i), s%wave, by_name, c%p, c%rounding, ends(i))
         end do
         choice = ends(minloc(ends%mixing, dim=1))%choice
         if (is_ranked .and. ends(1)%choice /= ends(2)%choice) then
            do i = 1, 2
               call sheet_at(here, range(i), s%wave, 3 - ends(i)%choice, c%p, c%rounding, others(i))
            end do
            choice = ends(maxloc(abs(ends%q2(1) - others%q2(1)), dim=1))%choice
         else if (.not. is_ranked .and. maxval(ends%mixing) < pure_enough) then
            choice = by_name
         end if
      end function named_choice

   end subroutine evaluate

   !> Replaces the estimated mixing in uniform strata by that of the true polarisation, by which the
   !> shooting engine also chooses among rays. It is too costly for every evaluation.
   pure subroutine measure_mixing(s, c)
      type(stack), intent(in) :: s
      type(course), intent(inout) :: c
      real(wp) :: mixing
      integer :: k

      if (s%wave /= wave_sv .and. s%wave /= wave_sh) return
      c%mixing = 0
      do k = 1, c%count
         associate (x => c%crossings(k), here => s%strata(c%crossings(k)%stratum))
            mixing = x%mixing
            if (here%uniform .and. mixing > 0.1_wp*pure_enough) then
               mixing = abs(merge(1, 0, s%wave == wave_sh) - sh_share(here%faces(1)%a, c%p, x%tight%q2(1)))
            end if
            c%mixing = max(c%mixing, mixing)
         end associate
      end do
   end subroutine measure_mixing

   !> Evaluates at a slowness, or at a smaller one in the same direction if the wave is evanescent.
   pure subroutine move_to(s, wanted, c, found, falls_back)
      type(stack), intent(in) :: s
      real(wp), intent(in) :: wanted(2)
      type(course), intent(inout) :: c
      logical, intent(out) :: found
      logical, intent(in), optional :: falls_back !< present if each crossing's fallback is set
      real(wp) :: p(2), most2
      integer :: attempt, k

      most2 = huge(1.0_wp)
      do k = 1, c%count
         most2 = min(most2, s%strata(c%crossings(k)%stratum)%most2)
      end do
      p = wanted
      if (sum(p**2) > most2) p = p*sqrt(most2/sum(p**2))
      do attempt = 1, c%count + 8
         call evaluate(s, p, c, k)
         if (k == 0) k = too_tight()
         found = k == 0
         if (found) return
         call settle(s, c, k, goal_of(k), p, c%crossings(k)%tight)
         if (attempt > c%count + 4) p = 0.97_wp*p ! the sheet that is named keeps changing
      end do

   contains

      pure real(wp) function goal_of(i) result(goal)
         integer, intent(in) :: i

         goal = merge(1.0e-6_wp*s%strata(c%crossings(i)%stratum)%vertical2, 0.0_wp, is_thick(i))
         if (present(falls_back)) goal = c%crossings(i)%fallback
      end function goal_of

      pure logical function is_thick(i)
         integer, intent(in) :: i

         associate (x => c%crossings(i))
            is_thick = s%strata(x%stratum)%uniform .and. x%depths(2) > x%depths(1)
         end associate
      end function is_thick

      !> A uniform crossing whose offset has become so vast that steps would be slow to undo it.
      pure integer function too_tight() result(i)
         do i = c%count, 1, -1
            if (tightness(s, c%crossings(i)) > 1.0e-4_wp) cycle
            if (c%crossings(i)%tight%q2(1) > 1.0e-3_wp*goal_of(i) .or. .not. is_thick(i)) cycle
            if (goal_of(i) > grazes*s%strata(c%crossings(i)%stratum)%vertical2) return
         end do
      end function too_tight

   end subroutine move_to

   !> Scales a slowness until Q has about the goal's value at the tight depth of one crossing.
   pure subroutine settle(s, c, k, goal, p, known)
      type(stack), intent(in) :: s
      type(course), intent(in) :: c
      integer, intent(in) :: k
      real(wp), intent(in) :: goal
      real(wp), intent(inout) :: p(2)
      type(sheet_point), intent(in), optional :: known !< the sheet there, at that slowness
      type(sheet_point) :: point
      real(wp) :: miss, scale
      integer :: iteration

      associate (x => c%crossings(k), here => s%strata(c%crossings(k)%stratum))
         do iteration = 1, 12
            if (iteration == 1 .and. present(known)) then
               point = known
            else
               call sheet_at(here, x%tight_depth, s%wave, x%tight%choice, p, c%rounding, point)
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

      tightness = x%tight%q2(1)*s%strata(x%stratum)%per_vertical2
   end function tightness

   !> The ray's slowness if each stratum were uniform and elliptical. It is sought in the tangent
   !> of the angle in the fastest one, of which the offset is nearly a multiple.
   pure function first_guess(s, c) result(p)
      type(stack), intent(in) :: s
      type(course), intent(in) :: c
      real(wp) :: p(2)
      real(wp) :: bend(c%count), reach(c%count), least2, distance, tangent, offset, slope, root
      integer :: k, iteration

      do k = 1, c%count
         bend(k) = grazing_slowness2(s%strata(c%crossings(k)%stratum), c%toward)
      end do
      least2 = minval(bend)
      do k = 1, c%count
         associate (x => c%crossings(k))
            root = 1/bend(k)
            reach(k) = x%legs*(x%depths(2) - x%depths(1))*root*sqrt(s%strata(x%stratum)%vertical2*least2)
            bend(k) = 1 - least2*root
         end associate
      end do
      distance = dot_product(c%offset, c%toward)
      tangent = min(distance/(sum(reach) + 1.0e-30_wp), 1.0e3_wp)
      do iteration = 1, 2
         offset = 0
         slope = 1.0e-30_wp
         do k = 1, c%count
            root = 1/sqrt(1 + bend(k)*tangent**2)
            offset = offset + reach(k)*root*tangent
            slope = slope + reach(k)*root**3
         end do
         tangent = min(max(tangent + (distance - offset)/slope, 0.0_wp), 1.0e3_wp)
      end do
      p = c%toward*(tangent*sqrt(least2/(1 + tangent**2)))
   end function first_guess

end module pyanray_courses
