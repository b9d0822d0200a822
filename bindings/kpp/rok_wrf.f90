! rok in place of WRF-Chem's Rosenbrock integrator. Link with -lrok. MIT OR Apache-2.0.
! "rok-kpp install" replaces each line that says "insert" by the section of rok.f90 that it names.

! From version 4 on, WRF-Chem passes IRR_WRK, for its integrated reaction rates. rok.f90 explains the other macros.
#define ROK_IRR
#define ROK_NETWORK
#define ROK_KRYLOV .false.
#define ROK_UPDATES_AT_FIRST .false.
#define ROK_ON_FAILURE continue
#define ROK_HOST_DEFAULTS if (integers(4) == 0) integers(4) = 100000

! [insert core]

! KPP appends the functions of the mechanism to this module, and then ends it.
module KPP_ROOT_Integrator
  use KPP_ROOT_Parameters
  use KPP_ROOT_Precision
  use KPP_ROOT_JacobianSP
  use KPP_ROOT_RokCore, only: KPP_ROOT_Rok_Release => Rok_Release
  implicit none
  private :: rok_rhs, rok_jacobian, rok_probe, rok_probe_jacobian, rok_prepare_solver

  ! The slots of ISTATUS and RSTATUS.
  integer, parameter :: ifun = 1, ijac = 2, istp = 3, iacc = 4, irej = 5, idec = 6, isol = 7, isng = 8
  integer, parameter :: itexit = 1, ihexit = 2

  ! [insert names]

contains

  ! Advances VAR from TIN to TOUT, with frozen rate constants. The model has no globals: all comes as arguments.
  recursive subroutine KPP_ROOT_INTEGRATE(TIN, TOUT, FIX, VAR, RCONST, ATOL, RTOL, &
#ifdef ROK_IRR
      IRR_WRK, &
#endif
      ICNTRL_U, RCNTRL_U, ISTATUS_U, RSTATUS_U, IERR_U)
    use KPP_ROOT_RokCore, only: rok_merge_controls
    real(dp), intent(in) :: TIN, TOUT, RCONST(NREACT), ATOL(NSPEC), RTOL(NSPEC)
    real(dp), intent(inout) :: FIX(NFIX), VAR(NVAR)
#ifdef ROK_IRR
    real(dp), intent(inout) :: IRR_WRK(NREACT)
#endif
    integer, intent(in), optional :: ICNTRL_U(20)
    real(dp), intent(in), optional :: RCNTRL_U(20)
    integer, intent(out), optional :: ISTATUS_U(20), IERR_U
    real(dp), intent(out), optional :: RSTATUS_U(20)
    integer :: ICNTRL(20), ISTATUS(20), IERR
    real(dp) :: RCNTRL(20), RSTATUS(20)

    call rok_merge_controls(ICNTRL_U, RCNTRL_U, ICNTRL, RCNTRL)
    ICNTRL = max(ICNTRL, 0)
    ISTATUS = 0
    RSTATUS = 0
    call KPP_ROOT_Rosenbrock(VAR, FIX, RCONST, TIN, TOUT, ATOL, RTOL, &
      RCNTRL, ICNTRL, RSTATUS, ISTATUS, &
#ifdef ROK_IRR
      IRR_WRK, &
#endif
      IERR)
    if (present(ISTATUS_U)) ISTATUS_U = ISTATUS
    if (present(RSTATUS_U)) RSTATUS_U = RSTATUS
    if (present(IERR_U)) IERR_U = IERR
  end subroutine

! [rosenbrock] rok in place of the time loop of KPP.
! The build of WRF-Chem writes its own LU into a file unless one line has the words CALL and decomp, as this one does.

  ! The callbacks for f and for the Jacobian. The argument user points to FIX, followed by RCONST.
  recursive function rok_rhs(t, y, f, user) bind(C, name='') result(code)
    use KPP_ROOT_RokCore
    real(c_double), value, intent(in) :: t
    real(c_double), intent(inout) :: y(NVAR)
    real(c_double), intent(out) :: f(NVAR)
    type(c_ptr), value, intent(in) :: user
    integer(c_int) :: code
    real(c_double), pointer :: constants(:)
    integer :: calls
    call c_f_pointer(user, constants, [NFIX + NREACT])
    calls = 0
    call KPP_ROOT_FunTemplate(t, y, f, constants(NFIX + 1:), constants(:NFIX), calls)
    code = 0
  end function

  recursive function rok_jacobian(t, y, values, user) bind(C, name='') result(code)
    use KPP_ROOT_RokCore
    real(c_double), value, intent(in) :: t
    real(c_double), intent(inout) :: y(NVAR)
    real(c_double), intent(out) :: values(LU_NONZERO)
    type(c_ptr), value, intent(in) :: user
    integer(c_int) :: code
    real(c_double), pointer :: constants(:)
    integer :: calls
    call c_f_pointer(user, constants, [NFIX + NREACT])
    calls = 0
    call KPP_ROOT_JacTemplate(t, y, values, constants(:NFIX), calls, constants(NFIX + 1:))
    code = 0
  end function

#ifdef ROK_NETWORK
  ! The functions of the model, for any concentrations and rate constants.
  ! The library derives the reaction network from the first, and verifies it against both.
  recursive subroutine rok_probe(c, constants, f, rates, user) bind(C, name='')
    use KPP_ROOT_RokCore
    real(c_double), intent(in) :: c(NVAR + NFIX), constants(NREACT)
    real(c_double), intent(out) :: f(NVAR), rates(NREACT)
    type(c_ptr), value, intent(in) :: user
    call KPP_ROOT_Fun(c(:NVAR), c(NVAR + 1:), constants, f)
#ifdef ROK_IRR
    call KPP_ROOT_IRRFun(c(:NVAR), c(NVAR + 1:), constants, rates)
#else
    rates = 0
#endif
  end subroutine

  recursive subroutine rok_probe_jacobian(c, constants, values, rates, user) bind(C, name='')
    use KPP_ROOT_RokCore
    real(c_double), intent(in) :: c(NVAR + NFIX), constants(NREACT)
    real(c_double), intent(out) :: values(LU_NONZERO)
    type(c_ptr), value, intent(in) :: rates, user
    call KPP_ROOT_Jac_SP(c(:NVAR), c(NVAR + 1:), constants, values)
  end subroutine

  ! Integrates many cells from TIN to TOUT, in SIMD lanes. CONC(:, cell) holds VAR and then FIX, and RATES(:, cell) holds
  ! RCONST. The optional arguments are those of INTEGRATE_CELLS in rok.f90.
  recursive subroutine KPP_ROOT_INTEGRATE_CELLS(TIN, TOUT, CONC, RATES, ATOL, RTOL, ICNTRL_U, RCNTRL_U, HSTEP, &
      IERR_CELLS, IERR_U, CELLS_FIRST, RATES_END, BUDGETS, ISTATUS_CELLS, RSTATUS_CELLS)
    use KPP_ROOT_RokCore
    real(c_double), intent(in) :: TIN, TOUT, RATES(:, :), ATOL(NVAR), RTOL(NVAR)
    real(c_double), intent(inout) :: CONC(:, :)
    integer, intent(in), optional :: ICNTRL_U(20)
    real(c_double), intent(in), optional :: RCNTRL_U(20), RATES_END(:, :)
    real(c_double), intent(inout), optional :: HSTEP(:)
    integer, intent(out), optional :: IERR_CELLS(:), IERR_U, ISTATUS_CELLS(:, :)
    logical, intent(in), optional :: CELLS_FIRST
    real(c_double), intent(out), optional :: BUDGETS(:, :), RSTATUS_CELLS(:, :)
    integer :: ICNTRL(20), IERR
    real(c_double) :: RCNTRL(20)
    call rok_merge_controls(ICNTRL_U, RCNTRL_U, ICNTRL, RCNTRL)
    IERR = rok_prepare_solver(rok_batch, .false., max(ICNTRL, 0), RCNTRL, ATOL, RTOL)
    call rok_run_cells([NVAR, NVAR + NFIX, NREACT], TOUT - TIN, CONC, RATES, IERR, HSTEP, IERR_CELLS, CELLS_FIRST, &
                       RATES_END, BUDGETS, ISTATUS_CELLS, RSTATUS_CELLS)
    ! The clock of a batch starts at 0.
    if (present(RSTATUS_CELLS)) RSTATUS_CELLS(:1, :) = TIN + RSTATUS_CELLS(:1, :)
    if (present(IERR_U)) IERR_U = IERR
  end subroutine
#endif

  ! Makes one of the solvers of this thread if it has not been made, and applies the controls. Returns IERR.
  recursive integer function rok_prepare_solver(solver, krylov, ICNTRL, RCNTRL, AbsTol, RelTol) result(IERR)
    use KPP_ROOT_RokCore
    type(c_ptr), intent(inout) :: solver
    logical, intent(in) :: krylov
    integer, intent(in) :: ICNTRL(20)
    real(c_double), intent(in) :: RCNTRL(20), AbsTol(NVAR), RelTol(NVAR)
    integer(c_int) :: all_species(0)
    IERR = ROK_SUCCESS
    if (.not. c_associated(solver)) then
      IERR = rok_make_solver(solver, LU_CROW, LU_ICOL, c_funloc(rok_rhs), c_funloc(rok_jacobian))
#ifdef ROK_NETWORK
      if (IERR == ROK_SUCCESS) IERR = rok_kpp_offer_network(solver, int(NFIX, c_size_t), int(NREACT, c_size_t), &
                                                            c_funloc(rok_probe), c_funloc(rok_probe_jacobian))
#endif
    end if
    if (IERR == ROK_SUCCESS) IERR = rok_configure(solver, ICNTRL, RCNTRL, AbsTol, RelTol, all_species, krylov)
  end function

  ! Advances Y from Tstart to Tend. IRR_WRK gets the mean rate of each reaction.
  recursive subroutine KPP_ROOT_Rosenbrock(Y, FIX, RCONST, Tstart, Tend, AbsTol, RelTol, &
      RCNTRL, ICNTRL, RSTATUS, ISTATUS, &
#ifdef ROK_IRR
      IRR_WRK, &
#endif
      IERR)
    use KPP_ROOT_RokCore
    real(c_double), intent(inout) :: Y(NVAR), RSTATUS(20)
    real(c_double), intent(in) :: FIX(NFIX), RCONST(NREACT), Tstart, Tend, AbsTol(NVAR), RelTol(NVAR), RCNTRL(20)
    integer, intent(in) :: ICNTRL(20)
    integer, intent(inout) :: ISTATUS(20)
#ifdef ROK_IRR
    real(c_double), intent(inout) :: IRR_WRK(NREACT)
#endif
    integer, intent(out) :: IERR
    real(c_double), target :: constants(NFIX + NREACT)
    integer(c_int) :: counters(20)
    integer :: controls(20)

    controls = ICNTRL
#ifdef ROK_IRR
    controls(20) = rok_with_budgets(ICNTRL(20))
#endif
    IERR = rok_prepare_solver(rok_single, ROK_KRYLOV, controls, RCNTRL, AbsTol, RelTol)
    if (IERR /= ROK_SUCCESS) then
      ROK_ON_FAILURE
      return
    end if

#ifdef ROK_IRR
    ! WRF-Chem multiplies IRR_WRK by the length of the interval. So the mean rates, budget/(Tend - Tstart), are stored
    ! below. The rates at the start, which are computed here, remain only if the call could keep no budgets.
    call KPP_ROOT_IRRFun(Y, FIX, RCONST, IRR_WRK)
#endif
    constants = [FIX, RCONST]
    counters = 0
    IERR = rok_kpp_ierr(rok_set_user_data(rok_single, c_loc(constants)))
    if (IERR == ROK_SUCCESS) IERR = rok_kpp_integrate_frozen(rok_single, Tstart, Tend, Y, FIX, RCONST, counters, RSTATUS)
#ifdef ROK_IRR
    if (abs(Tend - Tstart) > 0) then
      if (rok_kpp_get_budgets(rok_single, IRR_WRK) == ROK_SUCCESS) IRR_WRK = IRR_WRK/(Tend - Tstart)
    end if
#endif
    ! The eight counters of KPP accumulate over calls. Slots 10 to 15 are those of rok, and describe this call.
    ISTATUS(1:8) = ISTATUS(1:8) + counters(1:8)
    ISTATUS(10:15) = counters(10:15)
    if (IERR == ROK_SUCCESS) return
    call rok_print_error(IERR, rok_message(rok_single), ISTATUS(ROK_SPECIES_SLOT))
    ROK_ON_FAILURE
  end subroutine
! [end]

  recursive subroutine KPP_ROOT_FunTemplate(T, Y, Ydot, RCONST, FIX, Nfun)
    real(dp), intent(in) :: T, Y(NVAR), RCONST(NREACT), FIX(NFIX)
    real(dp), intent(out) :: Ydot(NVAR)
    integer, intent(inout) :: Nfun
    call KPP_ROOT_Fun(Y, FIX, RCONST, Ydot)
    Nfun = Nfun + 1
  end subroutine

  recursive subroutine KPP_ROOT_JacTemplate(T, Y, Jcb, FIX, Njac, RCONST)
    real(dp), intent(in) :: T, Y(NVAR), RCONST(NREACT), FIX(NFIX)
    real(dp), intent(out) :: Jcb(LU_NONZERO)
    integer, intent(inout) :: Njac
    call KPP_ROOT_Jac_SP(Y, FIX, RCONST, Jcb)
    Njac = Njac + 1
  end subroutine
