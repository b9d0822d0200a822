! Prints X, Y and Z after 1200 s. The rate constant that it sets is 2e-3.
program driver
  use ROOT_Parameters
  use ROOT_Global
  use ROOT_Integrator, only: INTEGRATE, Rosenbrock, NARthr, IERR_NAMES
#ifdef CELLS
  use ROOT_Integrator, only: INTEGRATE_CELLS
#endif
  implicit none
  integer :: ICNTRL(20) = 0, ISTATUS(20) = 0, IERR = 0
  real(dp) :: RCNTRL(20) = 0, RSTATUS(20) = 0, state(NSPEC, 1)
  state(:, 1) = [1e9_dp, 0.0_dp, 1e8_dp, 1.0_dp]
  RTOL = 1e-6_dp
  ATOL = 1
  RCONST = 2e-3_dp
  SETUP
#if defined(CELLS)
  call INTEGRATE_CELLS(0.0_dp, 1200.0_dp, state, reshape(RCONST, [1, 1]), ICNTRL, IERR_U=IERR)
#elif defined(SEPARATE_VAR)
  VAR = state(:NVAR, 1)
  FIX = 1
  call INTEGRATE(0.0_dp, 1200.0_dp, ICNTRL, RCNTRL, ISTATUS, RSTATUS, IERR)
  state(:NVAR, 1) = VAR
#elif defined(DIRECT)
  C = 1
  FIX => C(NSPEC:)
  call Rosenbrock(NVAR, state, 0.0_dp, 1200.0_dp, ATOL, RTOL, RCNTRL, ICNTRL, RSTATUS, ISTATUS, IERR)
#else
  C = state(:, 1)
  call INTEGRATE(0.0_dp, 1200.0_dp, ICNTRL, RCNTRL, ISTATUS, RSTATUS, IERR)
  state(:, 1) = C
#endif
  if (IERR /= 1) stop 1
  if (IERR_NAMES(IERR) /= "the host's success" .or. .not. abs(RSTATUS(NARthr)) <= 0) stop 2
  print *, state(:NVAR, 1), ISTATUS(3)
end program
