! The host of host.c in Fortran, whose calls of INTEGRATE update the rates. It has the same arguments and output.
program host
  use, intrinsic :: iso_fortran_env, only: int64
  use model_Integrator
  use model_Initialize, only: Initialize
  implicit none
  real(dp), allocatable :: states(:, :), mixing(:, :)
  real(dp) :: settings(6), initial(NSPEC), fastest, total
  integer :: calls, i, j
  integer(int64) :: before, after, rate
  character(len=64) :: argument

  do i = 1, size(settings)
    call get_command_argument(i, argument)
    read (argument, *) settings(i)
  end do
  calls = nint(settings(5))
  allocate (states(NVAR, calls))
  mixing = reshape([((1 + 1e-3_dp*sin(j + 7.0_dp*i), i=0, NVAR - 1), j=0, calls - 1)], [NVAR, calls])
  call Initialize()
  initial = C
  RTOL = settings(2)
  ATOL = 1
  call run(nint(settings(1)), settings(3), settings(4))
  fastest = huge(fastest)
  total = 0
  do while (total <= settings(6))
    call system_clock(before, rate)
    call run(nint(settings(1)), settings(3), settings(4))
    call system_clock(after)
    fastest = min(fastest, real(after - before, dp)/rate)
    total = total + real(after - before, dp)/rate
  end do
  print '(es24.15e3)', fastest, states

contains

  ! Each call starts with the step that the one before it proposed.
  subroutine run(method, start, interval)
    integer, intent(in) :: method
    real(dp), intent(in) :: start, interval
    integer :: ICNTRL(20), ISTATUS(20), IERR, n
    real(dp) :: RCNTRL(20), RSTATUS(20)
    C = initial
    ICNTRL = 0
    ICNTRL(3) = method
    RCNTRL = 0
    do n = 1, calls
      C(:NVAR) = C(:NVAR)*mixing(:, n)
      call INTEGRATE(start + (n - 1)*interval, start + n*interval, ICNTRL, RCNTRL, ISTATUS, RSTATUS, IERR)
      if (IERR /= 1) stop 1
      RCNTRL(3) = RSTATUS(3)
      states(:, n) = C(:NVAR)
    end do
  end subroutine

end program
