! Every procedure of the Fortran types, on y1' = -k*y1, y2' = y1 - 1000*y2 + cos(t).
module linear_model
  use rok
  implicit none
  integer, parameter :: dp = rok_real

  type :: model
    real(dp) :: k = 2
    integer :: setups = 0, products = 0, derivatives = 0, seen = 0, sums = 0, stop_after = -1
  end type

contains

  subroutine rhs(t, y, dydt, context, status)
    real(dp), intent(in) :: t, y(:)
    real(dp), intent(out) :: dydt(:)
    class(*), intent(inout) :: context
    integer, intent(inout) :: status
    select type (context)
    type is (model)
      dydt = [-context%k*y(1), y(1) - 1000*y(2) + cos(t)]
    class default
      dydt = 0
      status = -1
    end select
  end subroutine

  subroutine jvp(t, y, v, jv, context, status)
    real(dp), intent(in) :: t, y(:), v(:)
    real(dp), intent(out) :: jv(:)
    class(*), intent(inout) :: context
    integer, intent(inout) :: status
    jv = [-2*v(1), v(1) - 1000*v(2)]
    select type (context)
    type is (model)
      context%products = context%products + 1
    end select
  end subroutine

  subroutine dfdt(t, y, values, context, status)
    real(dp), intent(in) :: t, y(:)
    real(dp), intent(out) :: values(:)
    class(*), intent(inout) :: context
    integer, intent(inout) :: status
    values = [0.0_dp, -sin(t)]
    select type (context)
    type is (model)
      context%derivatives = context%derivatives + 1
    end select
  end subroutine

  subroutine setup(t, y, context, status)
    real(dp), intent(in) :: t, y(:)
    class(*), intent(inout) :: context
    integer, intent(inout) :: status
    select type (context)
    type is (model)
      context%setups = context%setups + 1
    end select
  end subroutine

  subroutine monitor(t, y, context, status)
    real(dp), intent(in) :: t, y(:)
    class(*), intent(inout) :: context
    integer, intent(inout) :: status
    select type (context)
    type is (model)
      context%seen = context%seen + 1
      if (context%seen == context%stop_after) status = 1
    end select
  end subroutine

  subroutine sum_over_one_rank(values, context, status)
    real(dp), intent(inout) :: values(:)
    class(*), intent(inout) :: context
    integer, intent(inout) :: status
    select type (context)
    type is (model)
      context%sums = context%sums + 1
    end select
  end subroutine

  subroutine dense(t, y, jacobian, context, status)
    real(dp), intent(in) :: t, y(:)
    real(dp), intent(out) :: jacobian(:, :)
    class(*), intent(inout) :: context
    integer, intent(inout) :: status
    jacobian(1, :) = [-2, 0]
    jacobian(2, :) = [1, -1000]
  end subroutine

  subroutine sparse(t, y, values, context, status)
    real(dp), intent(in) :: t, y(:)
    real(dp), intent(out) :: values(:)
    class(*), intent(inout) :: context
    integer, intent(inout) :: status
    values = [-2, 1, -1000]
  end subroutine

  pure function exact(t) result(y)
    real(dp), intent(in) :: t
    real(dp) :: y(2)
    y = [exp(-2*t), exp(-2*t)/998 + (1000*cos(t) + sin(t))/1000001]
  end function

end module

program solver_type
  use linear_model
  use support
  implicit none
  real(dp), parameter :: ZERO = 0, ONE = 1
  type(model), target :: context
  type(rok_solver) :: solver
  real(dp) :: t, y(2)
  integer :: status

  call check_callbacks()
  call check_jacobians()
  call check_outputs()
  call check_messages()
  call check_network()
  call solver%destroy()

contains

  subroutine start()
    context = model()
    call solver%init(2, rhs, context)
    call solver%set_tolerances([1e-7_dp, 1e-7_dp], [1e-9_dp, 1e-12_dp])
  end subroutine

  subroutine run(what)
    character(len=*), intent(in) :: what
    t = 0
    y = exact(t)
    call solver%integrate(t, ONE, y, status)
    call expect(status == ROK_OK .and. all(abs(y/exact(ONE) - 1) < 1e-5_dp), what, solver)
  end subroutine

  subroutine check_callbacks()
    call start()
    call solver%set_callbacks(jvp=jvp, setup=setup, dfdt=dfdt, monitor=monitor)
    call solver%set_options(method=ROK_METHOD_ROK4B, simd=ROK_SIMD_PORTABLE, threads=1, max_steps=10000)
    call run('callbacks')
    call expect(all([context%setups, context%derivatives, context%seen] == solver%stat(ROK_STAT_STEPS)), 'one call per step')
    call expect(context%products == solver%stat(ROK_STAT_JVP_EVALS), 'products')
    call expect(solver%stat(ROK_STAT_SIMD) == ROK_SIMD_PORTABLE, 'options')
    context%stop_after = context%seen + 2
    call solver%integrate(t, 2*ONE, y, status)
    call expect(status == ROK_ERR_STOPPED .and. t > 1 .and. t < 2, 'the monitor')
    call solver%init(2, rhs, context, reduce=sum_over_one_rank)
    call run('one rank')
    call expect(max(context%sums, 1) == solver%stat(ROK_STAT_REDUCTIONS), 'reductions')
  end subroutine

  subroutine check_jacobians()
    integer :: form, steps(3)
    call start()
    do form = 1, 3
      if (form == 1) call solver%set_jacobian_dense(dense)
      if (form == 2) call solver%set_jacobian_coo([1, 2, 2], [1, 1, 2], sparse)
      if (form == 3) call solver%set_jacobian_csr([1, 2, 4], [1, 1, 2], sparse)
      call solver%reset()
      call run('a Jacobian')
      call expect(solver%stat(ROK_STAT_PATH) == ROK_PATH_EXACT, 'the exact path')
      steps(form) = int(solver%stat(ROK_STAT_STEPS))
    end do
    call expect(maxval(steps) - minval(steps) <= 1, 'every form is the same matrix')
  end subroutine

  subroutine check_outputs()
    real(dp) :: states(2, 3), spaced(4), last, next, matrices(2, 2, 3), radii(3), jacobian(2, 2)
    call start()
    call solver%set_basis_adaptive(8, residual_tol=0.01_dp)
    call solver%set_step_bounds(ZERO, 0.01_dp)
    call solver%set_step_factors(0.1_dp, 2*ONE, 0.1_dp, 0.8_dp)
    call solver%set_options(initial_step=1e-5_dp, record_residuals=.true.)
    t = 0
    spaced(::2) = exact(t)
    call solver%step(t, ONE, spaced(::2), status)
    call solver%step_sizes(last, next)
    call expect(abs(last - 1e-5_dp) + abs(next - 2e-5_dp) < 1e-18_dp, 'one step')
    call expect(size(solver%stage_residuals()) == 4, 'stage residuals')
    call solver%integrate_times(t, [0.1_dp, 0.5_dp, ONE], spaced(::2), states, status)
    call expect(status == ROK_OK .and. all(abs(states(:, 2)/exact(0.5_dp) - 1) < 1e-5_dp), 'output times', solver)
    call expect(rok_reset(solver%c_handle()) == ROK_OK, 'the C handle')

    call dense(t, y, jacobian, context, status)
    call solver%stability(jacobian, 0.01_dp, matrices, radii, status, basis=reshape([ZERO, ONE], [2, 1]))
    call expect(status == ROK_OK .and. abs(radii(2) - exp(-0.02_dp)) < 1e-9_dp .and. abs(matrices(1, 2, 2)) <= 0, &
                'stability', solver)
  end subroutine

  subroutine check_messages()
    type(rok_solver) :: unused
    real(dp) :: three(3)
    three = 0
    call unused%integrate(t, ONE, y, status)
    call expect(status == ROK_ERR_NULL .and. unused%message() == 'the solver has not been initialised', 'no init')
    call solver%init(-1, rhs, status=status)
    call expect(status == ROK_ERR_SIZE, 'a negative size')
    call start()
    call solver%integrate(t, ONE, three, status)
    call expect(status == ROK_ERR_SIZE .and. solver%message() == 'y has extent 3 in dimension 1, but needs 2', 'a wrong size')
    call solver%set_basis_fixed(0)
    call solver%set_tolerances(-ONE, ONE)
    call solver%integrate(t, ONE, y, status)
    call expect(status == ROK_ERR_SIZE .and. index(solver%message(), 'basis size') > 0, 'the first unseen failure is held')
    call run('after the held failure')
    call solver%init(2, rhs)
    call solver%integrate(t, 2*ONE, y, status)
    call expect(status == ROK_ERR_CALLBACK, 'a failing callback')
  end subroutine

  subroutine check_network()
    type(rok_network) :: network
    type(rok_cell_report) :: reports(3)
    real(dp) :: cells(3, 2)
    call network%init(species=2, fixed=1)
    call network%add_reaction([4], [1], [ONE], status)
    call expect(status == ROK_ERR_NETWORK .and. index(network%message(), 'reactant 4') > 0, 'an unknown species')
    call network%add_reaction([1, 3], [1, 2], [-ONE, ONE])
    call solver%init_network(network)
    call solver%set_rates([ONE], [2*ONE])
    t = 0
    y = [1, 0]
    call solver%integrate(t, ONE, y, status)
    call expect(status == ROK_OK .and. abs(y(1) - exp(-2*ONE)) < 1e-5_dp, 'one cell', solver)
    cells = 1
    call solver%integrate_cells(ONE, cells, reshape([ONE, 2*ONE, 3*ONE], [3, 1]), spread([ONE], 1, 3), reports, status, &
                                order=ROK_CELLS_FASTEST)
    call expect(status == ROK_OK .and. all(abs(cells(:, 1) - exp(-ONE*[1, 2, 3])) < 1e-5_dp), 'three cells', solver)
    call network%add_reaction([0], [1], [ONE])
    call solver%init_network(network, status)
    call expect(status == ROK_ERR_NETWORK, 'a network with an unseen failure')
    call network%destroy()
  end subroutine

end program
