! INTEGRATE_CELLS on a generated model against INTEGRATE, which calls the model's own Fun.
program batch_driver
  use model_Model
  use model_Initialize, only: Initialize
  implicit none
  integer, parameter :: CELLS = 5
  real(dp) :: conc(NSPEC, CELLS), rates(NREACT, CELLS), expected(NSPEC, CELLS)
  integer :: ICNTRL(20), IERR, cell

  ICNTRL = 0
  ICNTRL([1, 15]) = [1, -1]
  do cell = 1, CELLS
    call Initialize()
    RTOL = 1e-7_dp
    ATOL = 1e-3_dp
    TEMP = 280 + 5*cell
    TIME = 4*3600*cell
    call Update_SUN()
    call Update_RCONST()
    conc(:, cell) = C
    rates(:, cell) = RCONST
    call INTEGRATE(0.0_dp, 900.0_dp, ICNTRL, IERR_U=IERR)
    if (IERR /= 1) stop 1
    expected(:, cell) = C
  end do
  call INTEGRATE_CELLS(0.0_dp, 900.0_dp, conc, rates, IERR_U=IERR)
  if (IERR /= 1) stop 2
  if (.not. all(abs(conc - expected) <= 1e-5_dp*abs(expected) + 1)) stop 3
end program
