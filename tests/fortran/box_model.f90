! Pools, sources, held species, linear rates, budgets and sensitivities. The network is that of tests/c/box_model.c.
program box_model
  use rok
  use support
  implicit none
  integer, parameter :: dp = rok_real, X = 1, Y = 2, H = 3, CELLS = 5
  real(dp), parameter :: START(3) = [0, 1, 1], FINISH(3) = [2, 1, 1]
  type(rok_network) :: network
  type(rok_solver) :: solver
  type(rok_cell_report) :: reports(CELLS)
  real(dp) :: t, state(3), budgets(3), states(CELLS, 3), all_budgets(2*CELLS, 3), no_fixed(0), none(CELLS, 0)
  real(dp) :: changes(3, 2, CELLS), by_y(CELLS, 3, 1), by_k(CELLS, 3, 1)
  integer :: pool, status

  call network%init(3, 0)
  call network%add_pool([Y, 4], pool, status)
  call expect(status == ROK_ERR_NETWORK .and. index(network%message(), 'member 4') > 0, 'an unknown member of a pool')
  call network%add_pool([Y, H], pool)
  call network%add_source(X)
  call network%add_loss(X)
  call network%add_reaction([Y, pool], [Y, H], [-1.0_dp, -1.0_dp])
  call network%hold(H)
  call solver%init_network(network)
  call network%destroy()

  call solver%set_linear_rates(3.0_dp, START, 4.0_dp, FINISH, no_fixed)
  call solver%set_budgets(.true.)
  t = 3
  state = 1
  call solver%integrate(t, 4.0_dp, state, status)
  if (status == ROK_OK) call solver%get_budgets(budgets, status)
  call check(state, budgets)
  call solver%get_budgets(budgets(:2), status)
  call expect(status == ROK_ERR_SIZE, 'too few budgets')

  ! Every other row, so that the budgets are not contiguous.
  call solver%set_sensitivities(.true.)
  states = 1
  all_budgets = 0
  call solver%integrate_cells(1.0_dp, states, spread(START, 1, CELLS), none, reports, status, ROK_CELLS_FASTEST, &
                              end_rate_constants=spread(FINISH, 1, CELLS), budgets=all_budgets(::2, :))
  call check(states(CELLS, :), all_budgets(2*CELLS - 1, :))

  ! X decays by a factor of e, and a constant source adds 1 - 1/e.
  changes = 1
  call solver%tangent(changes, status)
  call expect(status == ROK_OK .and. all(abs(changes(X, :, :) - exp(-1.0_dp)) <= 1e-5_dp), 'the tangent linear', solver)
  by_y = 0
  by_y(:, X, 1) = 1
  by_k = 0
  call solver%adjoint(by_y, status, by_k(:, :2, :), order=ROK_CELLS_FASTEST)
  call expect(status == ROK_ERR_SIZE, 'too few reactions in the gradient')
  call solver%adjoint(by_y, status, by_k, order=ROK_CELLS_FASTEST)
  call expect(status == ROK_OK .and. all(abs(by_k(:, 1, 1) - 1 + exp(-1.0_dp)) <= 1e-5_dp), 'the adjoint', solver)

  call solver%set_sensitivities(.true., control=.false.)
  call solver%set_options(forcing_resolution=0.1_dp)
  call solver%set_stop_times([3.25_dp])
  t = 3
  state = 1
  status = ROK_OK
  do while (t < 3.25_dp .and. status == ROK_OK)
    call solver%step(t, 4.0_dp, state, status)
  end do
  call expect(status == ROK_OK .and. t <= 3.25_dp, 'a step ends at the stop time', solver)
  call solver%destroy()

contains

  subroutine check(state, budgets)
    real(dp), intent(in) :: state(3), budgets(3)
    real(dp), parameter :: EXACT(2) = [3/exp(1.0_dp), 1/(2*exp(1.0_dp) - 1)]
    call expect(status == ROK_OK, 'the run', solver)
    call expect(all(abs(state/[EXACT, 1.0_dp] - 1) <= 1e-5_dp), 'the state')
    call expect(all(abs(budgets/[1.0_dp, 2 - EXACT(1), 1 - EXACT(2)] - 1) <= 1e-5_dp), 'the budgets')
  end subroutine

end program box_model
