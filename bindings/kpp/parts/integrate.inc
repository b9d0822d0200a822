  ! Advances the concentrations in C from TIN to TOUT. BUDGETS gets the integral of the rate of each reaction.
  recursive subroutine INTEGRATE(TIN, TOUT, ICNTRL_U, RCNTRL_U, ISTATUS_U, RSTATUS_U, IERR_U, BUDGETS)
    use KPP_ROOT_RokCore, only: c_double, rok_with_budgets
    real(c_double), intent(in) :: TIN, TOUT
    integer, intent(in), optional :: ICNTRL_U(20)
    real(c_double), intent(in), optional :: RCNTRL_U(20)
    integer, intent(out), optional :: ISTATUS_U(20), IERR_U
    real(c_double), intent(out), optional :: RSTATUS_U(20), BUDGETS(NREACT)
    integer :: ICNTRL(20), ISTATUS(20), IERR, budgets_ierr
    real(c_double) :: RCNTRL(20), RSTATUS(20), state(NVAR)

    call rok_defaults(ICNTRL_U, RCNTRL_U, ICNTRL, RCNTRL, ISTATUS, RSTATUS)
    if (present(BUDGETS)) ICNTRL(20) = rok_with_budgets(ICNTRL(20))
    state = ROK_VAR
    call Rosenbrock(NVAR, state, TIN, TOUT, ATOL, RTOL, RCNTRL, ICNTRL, RSTATUS, ISTATUS, IERR)
    ROK_VAR = state
    if (present(BUDGETS)) then
      call Rok_Budgets(BUDGETS, budgets_ierr)
      if (IERR == 1) IERR = budgets_ierr
    end if
    ! KPP leaves the last step in STEPMIN, which threads may share.
    !$omp atomic write
    STEPMIN = RSTATUS(Nhexit)
    if (present(ISTATUS_U)) ISTATUS_U = ISTATUS
    if (present(RSTATUS_U)) RSTATUS_U = RSTATUS
    if (present(IERR_U)) IERR_U = IERR
  end subroutine INTEGRATE

  ! Advances C, and the NTLM tangent vectors in Y_tlm. As in KPP, the argument Y is neither read nor written.
  ! The error of the tangent limits the steps too: by ATOL_tlm and RTOL_tlm if both are present, and else by RTOL.
  recursive subroutine INTEGRATE_TLM(NTLM, Y, Y_tlm, TIN, TOUT, ATOL_tlm, RTOL_tlm, ICNTRL_U, RCNTRL_U, ISTATUS_U, &
                                     RSTATUS_U, IERR_U)
    use KPP_ROOT_RokCore, only: c_double
    integer, intent(in) :: NTLM
    real(c_double), intent(inout), target :: Y(NVAR)
    real(c_double), intent(inout) :: Y_tlm(NVAR, NTLM)
    real(c_double), intent(in) :: TIN, TOUT
    real(c_double), intent(in), optional :: ATOL_tlm(NVAR, NTLM), RTOL_tlm(NVAR, NTLM), RCNTRL_U(20)
    integer, intent(in), optional :: ICNTRL_U(20)
    integer, intent(out), optional :: ISTATUS_U(20), IERR_U
    real(c_double), intent(out), optional :: RSTATUS_U(20)
    integer, parameter :: RODAS4 = 5
    integer :: ICNTRL(20), ISTATUS(20), IERR
    real(c_double) :: RCNTRL(20), RSTATUS(20), state(size(Y))

    call rok_defaults(ICNTRL_U, RCNTRL_U, ICNTRL, RCNTRL, ISTATUS, RSTATUS)
    ! The defaults of the tangent linear in KPP: scalar tolerances, Rodas4, and STEPMIN as the first step.
    if (ICNTRL(2) == 0) ICNTRL(2) = 1
    if (ICNTRL(3) == 0) ICNTRL(3) = RODAS4
    if (RCNTRL(3) <= 0) RCNTRL(3) = STEPMIN
    ICNTRL(12) = 1
    state = ROK_VAR
    call rok_differentiate(.false., state, NTLM, Y_tlm, [TIN, TOUT], ATOL, RTOL, RCNTRL, ICNTRL, RSTATUS, ISTATUS, IERR, &
                           ATOL_tlm, RTOL_tlm)
    ROK_VAR = state
    !$omp atomic write
    STEPMIN = RSTATUS(Nhexit)
    if (present(ISTATUS_U)) ISTATUS_U = ISTATUS
    if (present(RSTATUS_U)) RSTATUS_U = RSTATUS
    if (present(IERR_U)) IERR_U = IERR
  end subroutine INTEGRATE_TLM

  ! Advances Y from TIN to TOUT, and takes the NADJ adjoint vectors in Lambda back from TOUT to TIN.
  recursive subroutine INTEGRATE_ADJ(NADJ, Y, Lambda, TIN, TOUT, ATOL_adj, RTOL_adj, ICNTRL_U, RCNTRL_U, ISTATUS_U, &
                                     RSTATUS_U, IERR_U)
    use KPP_ROOT_RokCore, only: c_double
    integer, intent(in) :: NADJ
    real(c_double), intent(inout) :: Y(NVAR), Lambda(NVAR, NADJ)
    real(c_double), intent(in) :: TIN, TOUT, ATOL_adj(NVAR, NADJ), RTOL_adj(NVAR, NADJ)
    integer, intent(in), optional :: ICNTRL_U(20)
    real(c_double), intent(in), optional :: RCNTRL_U(20)
    integer, intent(out), optional :: ISTATUS_U(20), IERR_U
    real(c_double), intent(out), optional :: RSTATUS_U(20)
    integer :: ICNTRL(20), ISTATUS(20), IERR
    real(c_double) :: RCNTRL(20), RSTATUS(20)

    call rok_defaults(ICNTRL_U, RCNTRL_U, ICNTRL, RCNTRL, ISTATUS, RSTATUS)
    call RosenbrockADJ(Y, NADJ, Lambda, TIN, TOUT, ATOL, RTOL, ATOL_adj, RTOL_adj, RCNTRL, ICNTRL, RSTATUS, ISTATUS, IERR)
    !$omp atomic write
    STEPMIN = RSTATUS(Nhexit)
    if (present(ISTATUS_U)) ISTATUS_U = ISTATUS
    if (present(RSTATUS_U)) RSTATUS_U = RSTATUS
    if (present(IERR_U)) IERR_U = IERR
  end subroutine INTEGRATE_ADJ

  ! Fills in the controls and clears the results, for the three routines above. By default both updates are on.
  subroutine rok_defaults(ICNTRL_U, RCNTRL_U, ICNTRL, RCNTRL, ISTATUS, RSTATUS)
    use KPP_ROOT_RokCore, only: c_double, rok_merge_controls, rok_choose_updates
    integer, intent(in), optional :: ICNTRL_U(20)
    real(c_double), intent(in), optional :: RCNTRL_U(20)
    integer, intent(out) :: ICNTRL(20), ISTATUS(20)
    real(c_double), intent(out) :: RCNTRL(20), RSTATUS(20)
    integer, parameter :: SUN_AND_RATES = 5
    call rok_merge_controls(ICNTRL_U, RCNTRL_U, ICNTRL, RCNTRL)
#ifdef ROK_POINTERS
    ! In KPP 3 this choice also holds for later calls of Rosenbrock and the templates.
    call rok_choose_updates(merge(SUN_AND_RATES, ICNTRL(15), ICNTRL(15) == 0))
#else
    if (ICNTRL(15) == 0) ICNTRL(15) = SUN_AND_RATES
#endif
    ISTATUS = 0
    RSTATUS = 0
  end subroutine
