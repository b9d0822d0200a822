! Two mechanisms in one program, called in turn as WRF-Chem calls them. Prints X, Y and the rate for each.
program driver
  use one_Integrator, only: one_INTEGRATE, dp
  use two_Integrator, only: two_INTEGRATE
  implicit none
  integer :: ICNTRL(20) = 0, interval
  real(dp) :: RCNTRL(20) = 0, FIX(1) = 2, first(2) = [1e9_dp, 0.0_dp], second(2) = [1e9_dp, 0.0_dp], rates(1, 2)
  real(dp) :: ATOL(3) = 1, RTOL(3) = 1e-7_dp
  ICNTRL([1, 3]) = [1, 2]
  RCNTRL(3) = 6
  do interval = 1, 2
    call one_INTEGRATE(0.0_dp, 600.0_dp, FIX, first, [5e-4_dp], ATOL, RTOL, rates(:, 1), ICNTRL_U=ICNTRL, RCNTRL_U=RCNTRL)
    call two_INTEGRATE(0.0_dp, 600.0_dp, FIX, second, [1e-3_dp], ATOL, RTOL, rates(:, 2), ICNTRL_U=ICNTRL, RCNTRL_U=RCNTRL)
  end do
  print *, first, rates(1, 1), second, rates(1, 2)
end program
