! Times the tangent linear, or with ADJOINT the adjoint, on a set of cells. bench_sensitivity.py writes the request.
program sensitivity
  use, intrinsic :: iso_fortran_env, only: int64
  use model_Parameters
  use model_Global
  use model_Integrator
  use model_Initialize, only: Initialize
  implicit none
  real(dp), allocatable :: initial(:, :), rates(:, :), given(:, :, :), found(:, :, :), absolutes(:, :), relatives(:, :)
  real(dp) :: duration, relative, absolute, budget, fastest, total, RCNTRL(20), RSTATUS(20), state(NVAR)
  integer :: cells, directions, method, option, passes, unit, ICNTRL(20), ISTATUS(20), IERR
  integer(int64) :: start, finish, rate
  character(len=4096) :: request, answer

  call get_command_argument(1, request)
  call get_command_argument(2, answer)
  open (newunit=unit, file=request, access='stream', action='read')
  read (unit) cells, directions, method, option, duration, relative, absolute, budget
  allocate (initial(NSPEC, cells), rates(NREACT, cells), given(NVAR, directions, cells), found(NVAR, directions, cells))
  read (unit) initial, rates, given
  close (unit)

  call Initialize()
  RTOL = relative
  ATOL = absolute
  allocate (absolutes(NVAR, directions), source=absolute)
  allocate (relatives(NVAR, directions), source=relative)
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
  write (unit) fastest, found
  close (unit)

contains

  subroutine integrate_first(count)
    integer, intent(in) :: count
    integer :: i
    do i = 1, count
      C = initial(:, i)
      RCONST = rates(:, i)
      state = C(:NVAR)
      found(:, :, i) = given(:, :, i)
#ifdef ADJOINT
      ! Whether the LU of each step is kept.
      ! Option 1 keeps KPP's LUs, and turns off rok's error control of the adjoint.
      ICNTRL(7:8) = [2*option, option]
      call INTEGRATE_ADJ(directions, state, found(:, :, i), 0.0_dp, duration, absolutes, relatives, ICNTRL, RCNTRL, &
                         ISTATUS, RSTATUS)
#else
      ! Whether the error of the directions limits the steps. INTEGRATE_TLM could not turn that off.
      ICNTRL(12) = option
      VAR => C(:NVAR)
      FIX => C(NVAR + 1:)
      call RosenbrockTLM(NVAR, state, directions, found(:, :, i), 0.0_dp, duration, ATOL, RTOL, absolutes, relatives, &
                         RCNTRL, ICNTRL, RSTATUS, ISTATUS, IERR)
#endif
      if (RSTATUS(1) < (1 - 1e-9_dp)*duration) found(:, :, i) = huge(1.0_dp)
    end do
  end subroutine

end program
