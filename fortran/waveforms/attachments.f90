!> Sources, receivers and fractures, which meet the grid at scattered nodes.
module pyanray_attachments
   use pyanray_kinds, only: wp
   use pyanray_wavefield, only: sp
   implicit none
   private
   public :: sparse_rows, attachments, drive, listen, let_slip

   !> Compressed rows as SciPy has them, counting from 0.
   type :: sparse_rows
      integer, pointer, contiguous :: starts(:) => null(), columns(:) => null()
      real(wp), pointer, contiguous :: weights(:) => null()
      integer, pointer, contiguous :: owners(:) => null() !< of each weight: its source or receiver
   end type sparse_rows

   type :: attachments
      type(sparse_rows) :: forces, stresses, receivers !< their nodes in each row of the grid
      type(sparse_rows) :: tractions  !< on each piece of fracture, across and along it
      type(sparse_rows) :: relief     !< the stress that a unit slip of the piece adds
      type(sparse_rows) :: resistance !< Cholesky's factor of the rock's and the fractures' stiffness to slip
      !> Pieces that touch are solved together, once their lowest row is ready. These are the
      !> numbers of pieces that come before each row, and after the last.
      integer, pointer, contiguous :: pieces_before(:) => null()
      integer :: tallest              !< the rows that such a group spans, less one
      real(wp), pointer, contiguous :: stiffness(:) => null(), slip(:) => null()
   end type attachments

contains

   pure subroutine drive(sources, j, histories, field)
      type(sparse_rows), intent(in) :: sources
      integer, intent(in) :: j
      real(wp), intent(in) :: histories(0:)
      real(sp), intent(inout) :: field(0:)
      integer :: k

      do k = sources%starts(j) + 1, sources%starts(j + 1)
         associate (node => field(sources%columns(k)))
            node = node + real(sources%weights(k)*histories(sources%owners(k)), sp)
         end associate
      end do
   end subroutine drive

   pure subroutine listen(receivers, j, field, traces)
      type(sparse_rows), intent(in) :: receivers
      integer, intent(in) :: j
      real(sp), intent(in) :: field(0:)
      real(wp), intent(inout) :: traces(0:)
      integer :: k

      do k = receivers%starts(j) + 1, receivers%starts(j + 1)
         associate (trace => traces(receivers%owners(k)))
            trace = trace + receivers%weights(k)*field(receivers%columns(k))
         end associate
      end do
   end subroutine listen

   !> The fractures slip until the traction on each is its stiffness times its slip. That inverts
   !> the compliance of the Coates-Schoenberg cells (Nihei Eq. 3), which share their nodes.
   subroutine let_slip(attached, j, field)
      type(attachments), intent(in) :: attached
      integer, intent(in) :: j
      real(sp), intent(inout) :: field(0:)
      real(wp), allocatable :: more(:)
      integer :: first, last, i, k

      first = attached%pieces_before(j) + 1
      last = attached%pieces_before(j + 1)
      if (last < first) return
      allocate (more(first:last))
      associate (tractions => attached%tractions, relief => attached%relief)
         do i = first, last
            more(i) = -attached%stiffness(i)*attached%slip(i)
            do k = tractions%starts(i) + 1, tractions%starts(i + 1)
               more(i) = more(i) + tractions%weights(k)*field(tractions%columns(k))
            end do
         end do
         call solve_factored(attached%resistance, first, last, more)
         do i = first, last
            attached%slip(i) = attached%slip(i) + more(i)
            do k = relief%starts(i) + 1, relief%starts(i + 1)
               field(relief%columns(k)) = field(relief%columns(k)) + real(relief%weights(k)*more(i), sp)
            end do
         end do
      end associate
   end subroutine let_slip

   !> Solves L L' x = b in place, for one diagonal block. Each row of L ends with its diagonal.
   pure subroutine solve_factored(lower, first, last, x)
      type(sparse_rows), intent(in) :: lower
      integer, intent(in) :: first, last
      real(wp), intent(inout) :: x(first:last)
      integer :: i, k

      do i = first, last
         do k = lower%starts(i) + 1, lower%starts(i + 1) - 1
            x(i) = x(i) - lower%weights(k)*x(lower%columns(k) + 1)
         end do
         x(i) = x(i)/lower%weights(lower%starts(i + 1))
      end do
      do i = last, first, -1
         x(i) = x(i)/lower%weights(lower%starts(i + 1))
         do k = lower%starts(i) + 1, lower%starts(i + 1) - 1
            x(lower%columns(k) + 1) = x(lower%columns(k) + 1) - lower%weights(k)*x(i)
         end do
      end do
   end subroutine solve_factored

end module pyanray_attachments
