! Times INTEGRATE, or with IN_LANES, INTEGRATE_CELLS, on a set of cells. kpp.py writes the request and reads the answer.
program driver
  use, intrinsic :: iso_fortran_env, only: int64
  use model_Integrator
  use model_Initialize, only: Initialize
  implicit none
  real(dp), allocatable :: initial(:, :), rates(:, :), first_steps(:), final(:, :), next_steps(:)
  integer, allocatable :: status(:, :)
  real(dp) :: duration, relative, absolute, budget, fastest, total, RCNTRL(20), RSTATUS(20)
  integer :: cells, method, passes, unit, ICNTRL(20), ISTATUS(20), IERR
  integer(int64) :: start, finish, rate
  character(len=4096) :: request, answer

  call get_command_argument(1, request)
  call get_command_argument(2, answer)
  open (newunit=unit, file=request, access='stream', action='read')
  read (unit) cells, method, duration, relative, absolute, budget
  allocate (initial(NSPEC, cells), rates(NREACT, cells), first_steps(cells), final(NSPEC, cells), next_steps(cells))
  allocate (status(4, cells))
  read (unit) initial, rates, first_steps
  close (unit)

  call Initialize()
  RTOL = relative
  ATOL = absolute
  ICNTRL = 0
  ICNTRL([1, 3, 15]) = [1, method, -1]
  RCNTRL = 0
  ! One call before the clock starts, for what either integrator does only once.
  call integrate_first(1)
  fastest = huge(fastest)
  total = 0
  do passes = 1, 1000
    call system_clock(start, rate)
    call integrate_first(cells)
    call system_clock(finish)
    fastest = min(fastest, real(finish - start, dp)/rate)
    total = total + real(finish - start, dp)/rate
    if (total >= budget) exit
  end do

  open (newunit=unit, file=answer, access='stream', action='write', status='replace')
  write (unit) fastest, final, next_steps, status
  close (unit)

contains

  subroutine integrate_first(count)
    integer, intent(in) :: count
#ifdef IN_LANES
    final(:, :count) = initial(:, :count)
    next_steps(:count) = first_steps(:count)
    status(:, :count) = 0
    call INTEGRATE_CELLS(0.0_dp, duration, final(:, :count), rates(:, :count), ICNTRL, RCNTRL, next_steps(:count), &
                         status(1, :count), IERR)
#else
    integer :: i
    do i = 1, count
      C = initial(:, i)
      RCONST = rates(:, i)
      RCNTRL(3) = first_steps(i)
      call INTEGRATE(0.0_dp, duration, ICNTRL, RCNTRL, ISTATUS, RSTATUS, IERR)
      final(:, i) = C
      next_steps(i) = RSTATUS(3)
      status(:, i) = [IERR, ISTATUS(3), ISTATUS(11), ISTATUS(14)]
    end do
#endif
  end subroutine

end program
