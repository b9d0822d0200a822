! A preconditioner of the user's own, alone and before the LUs of added chemistry.
module fast_losses
  use rok
  implicit none
  real(rok_real), parameter :: LOSS(4) = [1, 1000, 2, 3000]
  integer, save :: setups = 0, solves = 0
contains
  subroutine losses(t, y, dydt, context, status)
    real(rok_real), intent(in) :: t, y(:)
    real(rok_real), intent(out) :: dydt(:)
    class(*), intent(inout) :: context
    integer, intent(inout) :: status
    dydt = -LOSS*y
  end subroutine

  subroutine prepare(t, y, f, jok, jcur, gamma, context, status)
    real(rok_real), intent(in) :: t, y(:), f(:), gamma
    logical, intent(in) :: jok
    logical, intent(inout) :: jcur
    class(*), intent(inout) :: context
    integer, intent(inout) :: status
    setups = setups + 1
    jcur = .true.
    if (setups == 3) status = 1
  end subroutine

  subroutine solve(t, y, f, r, z, gamma, delta, context, status)
    real(rok_real), intent(in) :: t, y(:), f(:), r(:), gamma, delta
    real(rok_real), intent(out) :: z(:)
    class(*), intent(inout) :: context
    integer, intent(inout) :: status
    solves = solves + 1
    z = r/(1 + gamma*LOSS)
  end subroutine
end module

program preconditioner
  use fast_losses
  use support
  implicit none
  real(rok_real), parameter :: RATES(2) = [0.5_rok_real, 4.0_rok_real]
  type(rok_solver) :: solver
  type(rok_network) :: network
  real(rok_real) :: t, y(4), none(2, 0)
  integer :: status

  call solver%init(4, losses)
  call solver%set_preconditioner(solve, prepare)
  call expect_decay(LOSS, 'a preconditioner whose set-up fails once')
  call expect(solver%stat(ROK_STAT_PRECONDITIONER_SETUPS) == setups, 'the count of set-ups')
  call expect(solver%stat(ROK_STAT_PRECONDITIONER_SOLVES) == max(solves, 1), 'the count of solves')

  ! Two cells of two species, of which the first decays.
  call network%init(2, 0)
  call network%add_reaction([1], [1], [-1.0_rok_real])
  call solver%set_cell_rates(reshape(RATES, [2, 1]), none, status)
  call expect(status == ROK_ERR_INCOMPATIBLE, 'rates before the chemistry are refused')
  call solver%add_chemistry(network, 3, status=status)
  call expect(status == ROK_ERR_SIZE, 'a wrong number of cells is refused')
  call solver%add_chemistry(network, 2, ROK_CELLS_FASTEST)
  call network%destroy()
  call solver%set_cell_rates(reshape(RATES, [1, 2]), none, status)
  call expect(status == ROK_ERR_SIZE, 'rates in the other order are refused')
  call solver%set_cell_rates(reshape(RATES, [2, 1]), none)
  solves = 0
  call expect_decay(LOSS + [RATES, 0*RATES], 'added chemistry')
  call expect(solves > 0, 'the preconditioner of the transport still runs')
  call solver%destroy()

contains

  subroutine expect_decay(total, what)
    real(rok_real), intent(in) :: total(4)
    character(len=*), intent(in) :: what
    t = 0
    y = 1
    call solver%integrate(t, 0.004_rok_real, y, status)
    call expect(status == ROK_OK .and. all(abs(y - exp(-total*t)) < 1e-5_rok_real*y + 1e-8_rok_real), what, solver)
  end subroutine

end program
