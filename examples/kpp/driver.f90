! A driver as KPP users write them, for two mechanisms in one program. It checks each control.
program driver
  use checks, only: START, expect, exact, close_to, failures
  use modern_Integrator
  use, intrinsic :: ieee_arithmetic, only: ieee_value, ieee_quiet_nan, ieee_positive_inf
  implicit none
  integer, parameter :: KRYLOV = 1, EXACT_PATH = 2, PATH = 10
  real(dp), parameter :: T_END = 1000
  integer :: ICNTRL(20), ISTATUS(20), IERR
  real(dp) :: RCNTRL(20), RSTATUS(20)

  call check_methods()
  call check_updates()
  call check_compiled_network()
  call check_step_controls()
  call check_tolerances()
  call check_refusals()
  call check_accepted_controls()
  call check_direct_calls()
  call check_classic_model()
  call check_threads()
  call check_cells()
  call check_budgets()
  call check_sensitivities()
  call check_measured_species()
  call Rok_Release()
  if (failures > 0) stop 1

contains

  subroutine reset()
    ICNTRL = 0
    RCNTRL = 0
    RTOL = 1e-5_dp
    ATOL = 1
    KG = 0
  end subroutine

  subroutine run()
    C = START
    call INTEGRATE(0.0_dp, T_END, ICNTRL, RCNTRL, ISTATUS, RSTATUS, IERR)
  end subroutine

  logical function is_right(sunshine)
    real(dp), intent(in) :: sunshine
    is_right = IERR == 1 .and. close_to(C, exact(START, T_END, sunshine, KG), 1e-4_dp)
  end function

  subroutine check_compiled_network()
    use modern_Function, only: A, emission_of_P
    integer, parameter :: COMPILED = 15
    real(dp) :: expected(NSPEC)
    integer :: with_code
    call reset()
    ICNTRL(15) = -1
    RCONST = [1e-3_dp, 1e-10_dp, 0.0_dp, 0.0_dp]
    call run()
    with_code = ISTATUS(COMPILED)
    call expect(is_right(T_END) .and. with_code /= 1, 'with frozen rates, f is compiled wherever the LU is')
    call expect(abs(A(1)/(1e-3_dp*C(ind_A)) - 1) < 1e-3_dp, 'A holds the rates at the end')

    emission_of_P = 1e8_dp
    call run()
    expected = exact(START, T_END, T_END, KG)
    expected(ind_P) = expected(ind_P) + emission_of_P*T_END
    call expect(IERR == 1 .and. close_to(C, expected, 1e-4_dp), 'a term that appears later counts')
    call expect(ISTATUS(COMPILED) == with_code/2, 'the functions of the model then replace the compiled f')
    emission_of_P = 0

    ICNTRL(20) = 3
    call run()
    call expect(is_right(T_END) .and. ISTATUS(COMPILED) == 0, 'the interpreter and the maximum norm, on request')
  end subroutine

  subroutine check_methods()
    integer, parameter :: CHOICES(20) = [0, 1, 2, 3, 4, 5, 6, 7, 10, 11, 12, 13, 14, 20, 21, 22, 23, 24, 25, 26]
    integer, parameter :: STAGES(13) = [6, 2, 3, 4, 4, 6, 4, 4, 6, 4, 6, 4, 6]
    integer :: i
    call reset()
    do i = 1, size(CHOICES)
      ICNTRL(3) = CHOICES(i)
      call run()
      call expect(is_right(500.0_dp), 'each method is right')
      call expect(ISTATUS(PATH) == merge(KRYLOV, EXACT_PATH, CHOICES(i) >= 20), 'each method reports its path')
      call expect(ISTATUS(Nacc) > 0, 'each method counts its steps')
      if (i <= size(STAGES)) then
        call expect(ISTATUS(Ndec) > 0 .and. ISTATUS(Nsol) == STAGES(min(i, 13))*ISTATUS(Ndec), 'each has its stages')
      end if
      call expect(ISTATUS(Nstp) >= ISTATUS(Nacc) + ISTATUS(Nrej) .and. ISTATUS(Njac) == ISTATUS(Nacc), 'the counters')
      call expect(abs(RSTATUS(Ntexit) - T_END) <= 0 .and. abs(STEPMIN - RSTATUS(Nhexit)) <= 0, 'RSTATUS and STEPMIN')
    end do
    ICNTRL(3) = 20
    ICNTRL(9:10) = [3, 4]
    call run()
    call expect(is_right(500.0_dp) .and. ISTATUS(PATH) == EXACT_PATH .and. ISTATUS(11) == 1, 'a stalled basis falls back')
  end subroutine

  subroutine check_updates()
    call reset()
    KG = 2e-14_dp
    RTOL = 1e-7_dp
    call run()
    call expect(is_right(500.0_dp), 'a rate constant follows a concentration')
    call reset()
    C = START
    C(ind_D) = 0
    call INTEGRATE(-10*86400.0_dp, 0.0_dp, IERR_U=IERR)
    call expect(IERR == 1 .and. abs(C(ind_A)/START(ind_A) - exp(-0.9_dp)) < 1e-4_dp, 'brief light in a call of ten days')
    call reset()
    SUN = 0.25_dp
    ICNTRL(15) = 1
    call run()
    call expect(is_right(250.0_dp), 'ICNTRL(15) = 1 leaves SUN alone')
    RCONST = [2e-3_dp, 1e-10_dp, 0.0_dp, 0.0_dp]
    ICNTRL([1, 15]) = [1, -1]
    call run()
    call expect(is_right(2000.0_dp), 'ICNTRL(15) = -1 leaves RCONST alone')
    call expect(ISTATUS(Nfun) == 6*ISTATUS(Nacc) + 5*(ISTATUS(Nstp) - ISTATUS(Nacc)), 'ICNTRL(1) = 1 needs no df/dt')
    RCONST(1) = 1
    RTOL = 0.5_dp
    ATOL = 1e13_dp
    ICNTRL(3) = 4
    call run()
    call expect(IERR == 1 .and. C(ind_A) < 0, 'a long step undershoots')
    ICNTRL(16) = 1
    call run()
    call expect(IERR == 1 .and. all(C >= 0) .and. C(ind_A) < START(ind_A), 'ICNTRL(16) = 1 clips')
  end subroutine

  subroutine check_step_controls()
    call reset()
    RCNTRL(2) = 10
    call run()
    call expect(IERR == 1 .and. ISTATUS(Nacc) >= 100 .and. RSTATUS(Nhnew) <= 10, 'RCNTRL(2) bounds the step')
    call reset()
    RCNTRL([3, 5]) = [0.125_dp, 2.0_dp]
    ICNTRL(4) = 2
    call run()
    call expect(IERR == -6 .and. abs(RSTATUS(Ntexit) - 0.875_dp) <= 0, 'the first step, its growth and the step limit')
    call expect(close_to(C, exact(START, 0.875_dp, 0.875_dp**2/2000, KG), 1e-4_dp), 'a failure keeps the last state')
    call reset()
    RTOL = 1e-12_dp
    RCNTRL(1) = 250
    call run()
    call expect(IERR == 1 .and. ISTATUS(Nacc) == 4, 'a step of RCNTRL(1) is taken whatever its error')
  end subroutine

  subroutine check_tolerances()
    integer :: loose
    call reset()
    call run()
    loose = ISTATUS(Nacc)
    RTOL(ind_D) = 1e-11_dp
    call run()
    call expect(IERR == 1 .and. loose > 0 .and. ISTATUS(Nacc) > 2*loose, 'tolerances are vectors')
    ICNTRL(2) = 1
    call run()
    call expect(ISTATUS(Nacc) == loose, 'ICNTRL(2) = 1 uses the first pair')
    ICNTRL(2) = 0
    NonPassiveSpc_Count = 6
    NonPassiveSpc_Indices(:6) = [ind_A, ind_B, ind_G, ind_E, ind_P, ind_Q]
    call run()
    call expect(ISTATUS(Nacc) <= loose + 1 .and. is_right(500.0_dp), 'a passive species is left out of the norm')
    NonPassiveSpc_Count = 0
  end subroutine

  subroutine expect_refusal(code, what)
    integer, intent(in) :: code
    character(len=*), intent(in) :: what
    real(dp) :: y(NVAR)
    y = START(:NVAR)
    call Rosenbrock(NVAR, y, 0.0_dp, T_END, ATOL, RTOL, RCNTRL, ICNTRL, RSTATUS, ISTATUS, IERR)
    call expect(IERR == code .and. all(abs(y - START(:NVAR)) <= 0), what)
    call reset()
  end subroutine

  subroutine check_refusals()
    call reset()
    ICNTRL(4) = -1
    call expect_refusal(-1, 'a negative step limit')
    ICNTRL(3) = 8
    call expect_refusal(-2, 'an unknown method')
    RCNTRL(2) = -1
    call expect_refusal(-3, 'a negative step bound')
    RCNTRL(7) = -1
    call expect_refusal(-4, 'a negative factor')
    ATOL(3) = 0
    call expect_refusal(-5, 'a zero tolerance')
    ICNTRL(15) = -1
    RCONST = [0.0_dp, 0.0_dp, 0.0_dp, ieee_value(1.0_dp, ieee_quiet_nan)]
    call expect_refusal(-7, 'a rate constant that is NaN')
    call expect(ISTATUS(14) == ind_G, 'a failure names its species')
  end subroutine

  ! KPP takes all of these.
  subroutine check_accepted_controls()
    real(dp) :: infinity
    integer :: slot
    infinity = ieee_value(1.0_dp, ieee_positive_inf)
    do slot = 2, 7
      call reset()
      RCNTRL(slot) = infinity
      call run()
      call expect(is_right(500.0_dp), 'an infinite step bound or factor')
    end do
    call reset()
    RCNTRL(3) = 1e-250_dp
    ATOL(ind_B) = infinity
    call run()
    call expect(is_right(500.0_dp), 'a tiny first step and an infinite ATOL')
    call reset()
    ICNTRL([9, 10, 12, 13, 14, 19]) = [7, -3, 1, 1, ind_A, -1]
    RCNTRL([12, 14]) = [1e30_dp, 1.0_dp]
    call run()
    call expect(is_right(500.0_dp), 'auto-reduction, and anything in the slots that KPP ignores')
  end subroutine

  subroutine check_direct_calls()
    real(dp) :: y(NVAR), f(NVAR), production(NVAR), destruction(NVAR)
    call reset()
    call run()
    C = 7
    C(ind_M) = START(ind_M)
    call FunTemplate(500.0_dp, START(:NVAR), f, production, destruction)
    call expect(all(abs(C(:NVAR) - 7) <= 0), 'FunTemplate leaves C alone')
    call expect(abs(production(ind_P)/5e8_dp - 1) + abs(destruction(ind_A)/5e-4_dp - 1) < 1e-12_dp, 'P_VAR and D_VAR')
    ICNTRL(15) = -1
    call run()
    RCONST = [2e-3_dp, 1e-10_dp, 0.0_dp, 0.0_dp]
    ICNTRL(15) = 0
    y = START(:NVAR)
    call Rosenbrock(NVAR, y, 0.0_dp, T_END, ATOL, RTOL, RCNTRL, ICNTRL, RSTATUS, ISTATUS, IERR)
    C(:NVAR) = y
    call expect(is_right(2000.0_dp), 'Rosenbrock keeps the choice of the last INTEGRATE')
  end subroutine

  subroutine check_classic_model()
    use classic_Integrator, only: classic_integrate => INTEGRATE, release => Rok_Release, state => C, &
                                  relative => RTOL, absolute => ATOL, clock => TIME
    relative = 1e-5_dp
    absolute = 1
    state = START
    clock = 0
    call classic_integrate(clock, clock + T_END, ISTATUS_U=ISTATUS, IERR_U=IERR)
    call expect(IERR == 1 .and. close_to(state, exact(START, T_END, 500.0_dp, 0.0_dp), 1e-4_dp), 'the classic model')
    call expect(ISTATUS(PATH) == KRYLOV .and. abs(clock) <= 0, 'rok_krylov defaults to the Krylov path')
    call release()
  end subroutine

  subroutine integrate_cell(cell, result, code)
    integer, intent(in) :: cell
    integer, intent(out) :: code
    real(dp), intent(out) :: result(NSPEC)
    integer :: controls(20)
    controls = 0
    controls([3, 15]) = [20*mod(cell, 2), merge(1, 5, mod(cell, 3) == 0)]
    SUN = 0.5_dp
    C = START*(1 + 0.01_dp*cell)
    call INTEGRATE(0.0_dp, T_END, controls, IERR_U=code)
    result = C
  end subroutine

  subroutine check_threads()
    real(dp) :: threaded(NSPEC, 60), serial(NSPEC)
    integer :: codes(size(threaded, 2)), cell
    call reset()
    !$omp parallel num_threads(2)
    !$omp do schedule(dynamic)
    do cell = 1, size(threaded, 2)
      call integrate_cell(cell, threaded(:, cell), codes(cell))
    end do
    call Rok_Release()
    !$omp end parallel
    do cell = 1, size(threaded, 2)
      call integrate_cell(cell, serial, IERR)
      call expect(IERR == 1 .and. codes(cell) == 1, 'each cell succeeds, in a thread and alone')
      call expect(all(abs(threaded(:, cell) - serial) <= 0), 'threads give the serial numbers')
    end do
  end subroutine

  subroutine check_cells()
    integer, parameter :: CELLS = 1100, BROKEN = 1050
    real(dp), allocatable :: initial(:, :), conc(:, :), rates(:, :), flipped(:, :)
    real(dp) :: steps(CELLS)
    integer :: codes(CELLS), cell
    call reset()
    allocate (initial(NSPEC, CELLS), conc(NSPEC, CELLS), rates(NREACT, CELLS), flipped(CELLS, NSPEC))
    do cell = 1, CELLS
      initial(:, cell) = START*(1 + 0.001_dp*cell)
      rates(:, cell) = [1e-6_dp*cell, 1e-10_dp, 123.0_dp, 0.0_dp]
    end do
    conc(:, :) = initial
    conc(ind_D, BROKEN) = ieee_value(1.0_dp, ieee_quiet_nan)
    steps = 0
    call INTEGRATE_CELLS(0.0_dp, T_END, conc, rates, HSTEP=steps, IERR_CELLS=codes, IERR_U=IERR)
    call expect(IERR == -7 .and. codes(BROKEN) == -7 .and. count(codes == 1) == CELLS - 1, 'one cell fails alone')
    flipped(:, :) = transpose(initial)
    call INTEGRATE_CELLS(0.0_dp, T_END, flipped, transpose(rates), IERR_U=IERR, CELLS_FIRST=.true.)
    call expect(IERR == 1, 'the other order succeeds')
    do cell = 1, CELLS
      if (cell == BROKEN) cycle
      call expect(close_to(conc(:, cell), exact(initial(:, cell), T_END, 1.0_dp*cell, KG), 1e-4_dp), 'each cell is right')
      call expect(all(abs(conc(:, cell) - flipped(cell, :)) <= 0) .and. steps(cell) > 0, 'both orders agree')
    end do
    call INTEGRATE_CELLS(0.0_dp, T_END, flipped, rates, IERR_U=IERR)
    call expect(IERR == -9, 'arrays of the wrong shape are refused')
    KG = 1e-14_dp
    call INTEGRATE_CELLS(0.0_dp, T_END, initial, rates, IERR_U=IERR)
    call expect(IERR == -10, 'rate constants that follow concentrations are refused')
  end subroutine

  ! The budgets must close, also for the short-lived B.
  logical function closes(final, budgets, tolerance)
    real(dp), intent(in) :: final(NSPEC), budgets(NREACT), tolerance
    real(dp) :: change(NVAR)
    change = [-budgets(1), budgets(1) - budgets(2), -2*budgets(3), -budgets(4), sum(budgets(3:4)), budgets(1:2)]
    closes = all(abs(START(:NVAR) + change - final(:NVAR)) <= tolerance*START(ind_A)) .and. all(budgets(1:3) > 0)
  end function

  subroutine check_budgets()
    real(dp) :: budgets(NREACT, 1), without(NSPEC), conc(NSPEC, 1), rates(NREACT, 2)
    integer :: way
    ! With updates, then frozen and compiled, then frozen and interpreted.
    do way = 1, 3
      call reset()
      KG = 1e-14_dp
      ICNTRL(15) = merge(0, -1, way == 1)
      ICNTRL(20) = merge(2, 0, way == 3)
      call run()
      without = C
      C = START
      call INTEGRATE(0.0_dp, T_END, ICNTRL, RCNTRL, IERR_U=IERR, BUDGETS=budgets(:, 1))
      call expect(IERR == 1 .and. all(abs(C - without) <= 0), 'budgets change no concentration')
      call expect(closes(C, budgets(:, 1), merge(1e-8_dp, 1e-13_dp, way == 1)), 'the budgets of INTEGRATE close')
    end do
    call run()
    call Rok_Budgets(budgets(:, 1), IERR)
    call expect(IERR == -9, 'budgets that were not kept are refused')

    call reset()
    conc(:, 1) = START
    rates = reshape([0.0_dp, 1e-10_dp, 0.0_dp, 0.0_dp, 1e-3_dp, 1e-10_dp, 7.0_dp, 0.0_dp], shape(rates))
    call INTEGRATE_CELLS(0.0_dp, T_END, conc, rates(:, 1:1), IERR_U=IERR, RATES_END=rates(:, 2:2), BUDGETS=budgets)
    call expect(IERR == 1 .and. close_to(conc(:, 1), exact(START, T_END, 500.0_dp, KG), 1e-4_dp), 'linear rates')
    call expect(closes(conc(:, 1), budgets(:, 1), 1e-13_dp), 'the budgets of INTEGRATE_CELLS close')
  end subroutine

  subroutine check_sensitivities()
    real(dp) :: exact_matrix(NVAR, 2), vectors(NVAR, 2), atols(NVAR, 2), rtols(NVAR, 2), y(NVAR), dilution
    dilution = 1 + 1e-14_dp*START(ind_D)*T_END
    atols = 1e-9_dp
    rtols = 1e-6_dp
    ! Without A, only the error of the tangent linear can shorten the steps enough for it.
    call reset()
    RTOL = 0.1_dp
    C = START
    C(ind_A) = 0
    call unit_vectors(vectors, ind_A, ind_D)
    exact_matrix = 0
    exact_matrix([ind_A, ind_P, ind_Q], 1) = [exp(-0.5_dp), 1 - exp(-0.5_dp), 1 - exp(-0.5_dp)]
    exact_matrix([ind_D, ind_E], 2) = [1/dilution**2, (1 - 1/dilution**2)/2]
    call INTEGRATE_TLM(2, y, vectors, 0.0_dp, T_END, atols, rtols, IERR_U=IERR)
    call expect(IERR == 1 .and. all(abs(vectors - exact_matrix) < 1e-5_dp), 'the tangent linear')
    call reset()
    C = [spread(0.0_dp, 1, NVAR), START(NSPEC)]
    call unit_vectors(vectors, ind_A, ind_D)
    call INTEGRATE_TLM(2, y, vectors, 0.0_dp, T_END, IERR_U=IERR)
    call expect(IERR == 1 .and. all(abs(vectors(:, 1) - exact_matrix(:, 1)) < 1e-4_dp), 'RTOL holds it by default')
    call reset()
    C = START
    call unit_vectors(vectors, ind_A, ind_D)
    call INTEGRATE_TLM(2, y, vectors, 0.0_dp, T_END, 0*atols, rtols, IERR_U=IERR)
    call expect(IERR == 1 .and. abs(vectors(ind_A, 1) - exp(-0.5_dp)) < 1e-4_dp, 'an ATOL_tlm of zero')

    call reset()
    C = START
    y = START(:NVAR)
    call unit_vectors(vectors, ind_Q, ind_E)
    ICNTRL(7) = 3
    call INTEGRATE_ADJ(2, y, vectors, 0.0_dp, T_END, atols, rtols, ICNTRL, IERR_U=IERR)
    call expect(IERR == -9 .and. all(abs(y - START(:NVAR)) <= 0), 'a continuous adjoint is refused')
    KG = 1e-14_dp
    call INTEGRATE_ADJ(2, y, vectors, 0.0_dp, T_END, atols, rtols, IERR_U=IERR)
    call expect(IERR < 0 .and. all(abs(y - START(:NVAR)) <= 0), 'rate constants that follow concentrations are refused')
    KG = 0
    call INTEGRATE_ADJ(2, y, vectors, 0.0_dp, T_END, atols, rtols, IERR_U=IERR)
    call expect(IERR == 1 .and. close_to([y, START(NSPEC)], exact(START, T_END, 500.0_dp, KG), 1e-4_dp), 'its state')
    call expect(abs(vectors(ind_A, 1) - exact_matrix(ind_Q, 1)) + abs(vectors(ind_D, 2) - exact_matrix(ind_E, 2)) < 1e-4_dp, &
                'the adjoint')
  end subroutine

  subroutine check_measured_species()
    use modern_Rates, only: measured
    real(dp) :: budgets(NREACT), vectors(NVAR, 2), y(NVAR)
    call reset()
    measured = ind_A
    C = START
    call INTEGRATE(0.0_dp, T_END, IERR_U=IERR, BUDGETS=budgets)
    call expect(IERR == 1 .and. abs(budgets(1)/(1e7_dp/3) - 1) < 1e-4_dp, 'the budget of a species that is set')

    measured = NSPEC
    C = 0
    C(ind_B) = 1e9_dp
    call unit_vectors(vectors, ind_B, ind_D)
    call INTEGRATE_TLM(2, y, vectors, 0.0_dp, T_END, IERR_U=IERR)
    call expect(IERR == 1 .and. all(abs([C(ind_B)/1e9_dp, vectors(ind_B, 1)] - exp(-0.5_dp)) < 1e-4_dp), &
                'the tangent linear with a fixed species that is set')
    measured = 0
  end subroutine

  subroutine unit_vectors(vectors, first, second)
    real(dp), intent(out) :: vectors(NVAR, 2)
    integer, intent(in) :: first, second
    vectors = 0
    vectors(first, 1) = 1
    vectors(second, 2) = 1
  end subroutine

end program
