!> Layers whose own tops are parallel planes, as flat layers of tilted rock for the layered engine.
!> pyanray/models/_parallel.py does the same for Python.
module pyanray_parallel
   use pyanray_kinds, only: wp
   use pyanray_api_codes, only: pyanray_depth
   use pyanray_beds, only: bed_frame, frame_of_beds
   use pyanray_elasticity, only: degree
   use pyanray_errors, only: error_report, require_memory, failed
   use pyanray_layers, only: layer, stack_dip, top_face
   use pyanray_surfaces, only: surface
   use pyanray_translation, only: kernel_model, translate_model, far
   implicit none
   private
   public :: build_model

   real(wp), parameter :: rounding = 1.0e-14_wp !< of a depth

   type, public :: built_model
      type(kernel_model) :: given !< as it is described
      ! These are allocated only if it has planes, and they are parallel.
      type(layer), allocatable :: flat_layers(:)
      type(kernel_model), allocatable :: flat
   end type built_model

contains

   pure subroutine build_model(layers, dip, free_surface, model, error)
      type(layer), intent(in) :: layers(:) !< checked
      type(stack_dip), intent(in) :: dip !< checked
      logical, intent(in) :: free_surface !< whether the model ends at its first top
      type(built_model), intent(out) :: model !< of no use after an error
      type(error_report), intent(out) :: error !< one that shows only between nodes, or a lack of memory
      type(stack_dip) :: common
      integer :: k, stat

      call translate_model(layers, dip, free_surface, model%given, error)
      if (failed(error) .or. free_surface) return
      if (any([(allocated(layers(k)%grid), k=1, size(layers))])) return
      if (.not. any([(allocated(layers(k)%surface), k=1, size(layers))])) return
      common = common_dip(layers, model%given%solid%surfaces(2:))
      if (.not. common%is_set) return

      allocate (model%flat)
      allocate (model%flat_layers(size(layers)), stat=stat)
      call require_memory(error, stat)
      if (failed(error)) return
      call lay_flat(layers, model%given%solid%surfaces(2:), common, model%flat_layers)
      call translate_model(model%flat_layers, common, .false., model%flat, error)
   end subroutine build_model

   !> That of all the interfaces, as far as their rounded depths can tell. It is not set if they differ.
   pure type(stack_dip) function common_dip(layers, tops) result(dip)
      type(layer), intent(in) :: layers(:) !< checked
      type(surface), intent(in) :: tops(:) !< of each
      real(wp) :: doubt(size(layers)), middle(2, size(layers))
      integer :: first, best, k

      first = merge(2, 1, goes_on_upward(tops(1)))
      if (any([(allocated(tops(k)%coefficients), k=first, size(tops))])) return
      dip%is_set = all([(tops(k)%plane(2:) == 0, k=first, size(tops))])
      if (dip%is_set) return
      doubt = 0
      middle = 0
      do k = first, size(layers)
         if (.not. allocated(layers(k)%surface)) cycle
         associate (s => layers(k)%surface)
            if (allocated(s%z)) then
               doubt(k) = rounding*maxval(abs(s%z))/min(s%x(size(s%x)) - s%x(1), s%y(size(s%y)) - s%y(1))
               middle(:, k) = [sum(s%x)/size(s%x), sum(s%y)/size(s%y)]
            else ! its nodes are a metre to each side of its point
               doubt(k) = rounding*(abs(s%point(3)) + sum(abs(tops(k)%plane(2:))))/2
               middle(:, k) = s%point(:2)
            end if
         end associate
      end do
      best = first - 1 + minloc(doubt(first:), 1)
      associate (slope => tops(best)%plane(2:))
         dip%is_set = all([(abs(tops(k)%plane(2:) - slope) <= doubt(k) + doubt(best), k=first, size(tops))])
         if (all(slope == 0)) return
         dip%values = [atan(norm2(slope))/degree, atan2(slope(1), slope(2))/degree, middle(:, best)]
      end associate
   end function common_dip

   pure logical function goes_on_upward(top)
      type(surface), intent(in) :: top !< of the first layer, as translate_model leaves it

      goes_on_upward = top%plane(1) == -far
   end function goes_on_upward

   pure subroutine lay_flat(layers, tops, dip, flat)
      type(layer), intent(in) :: layers(:) !< with no grid
      type(surface), intent(in) :: tops(:) !< of each: parallel planes
      type(stack_dip), intent(in) :: dip !< of those
      type(layer), intent(inout) :: flat(:) !< new ones, which get the same rock in the frame of the beds
      type(bed_frame) :: beds
      integer :: k

      beds = frame_of_beds(dip%values)
      do k = size(layers), 1, -1
         flat(k)%medium = layers(k)%medium
         flat(k)%medium%is_turned = beds%dips
         flat(k)%medium%turn = transpose(beds%axes)
         associate (depth => flat(k)%medium%values(pyanray_depth, :))
            if (.not. goes_on_upward(tops(k))) then
               depth = dot_product(tops(k)%plane, [1.0_wp, dip%values(3:)])
            else if (k < size(layers)) then
               depth = min(depth, flat(k + 1)%medium%values(pyanray_depth, top_face) - 1)
            end if
         end associate
      end do
   end subroutine lay_flat

end module pyanray_parallel
