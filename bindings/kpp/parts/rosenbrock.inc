! [rosenbrock] rok in place of the time loop of KPP.
  ! The callback for f(t, y). With frozen rates it calls Fun directly, which saves the copies of FunTemplate.
  recursive function rok_rhs(t, y, f, user) bind(C, name='') result(code)
    use KPP_ROOT_RokCore
#ifdef ROK_MODULES
    use KPP_ROOT_Parameters, only: NVAR
#ifdef ROK_PLAIN_FUN
    use KPP_ROOT_Global, only: ROK_FIXED_HOLDER, RCONST
    use KPP_ROOT_Function, only: Fun
#endif
#endif
    real(c_double), value, intent(in) :: t
    real(c_double), intent(inout) :: y(NVAR)
    real(c_double), intent(out) :: f(NVAR)
    type(c_ptr), value, intent(in) :: user
    integer(c_int) :: code
    code = 0
#ifdef ROK_PLAIN_FUN
    if (.not. (ROK_RATES_VARY)) then
      call Fun(y, ROK_FIXED, RCONST, f)
      return
    end if
#endif
    ROK_CALL_FUN
  end function

  ! The callback for the Jacobian.
  recursive function rok_jacobian(t, y, values, user) bind(C, name='') result(code)
    use KPP_ROOT_RokCore
#ifdef ROK_MODULES
    use KPP_ROOT_Parameters, only: NVAR, LU_NONZERO
#endif
    real(c_double), value, intent(in) :: t
    real(c_double), intent(inout) :: y(NVAR)
    real(c_double), intent(out) :: values(LU_NONZERO)
    type(c_ptr), value, intent(in) :: user
    integer(c_int) :: code
    code = 0
    ROK_CALL_JAC
  end function

  include 'network.inc'

  ! Makes one of the solvers of this thread if it has not been made, and applies the controls. Returns IERR.
  recursive integer function rok_prepare_solver(solver, is_single, ICNTRL, RCNTRL, AbsTol, RelTol) result(IERR)
    use KPP_ROOT_RokCore
#ifdef ROK_MODULES
    use KPP_ROOT_Parameters, only: NVAR
    use KPP_ROOT_JacobianSP, only: LU_CROW, LU_ICOL
    use KPP_ROOT_RokOptional, only: rok_prefers_krylov, rok_active_species, rok_use_whole_mechanism
#endif
    type(c_ptr), intent(inout) :: solver
    logical, intent(in) :: is_single
    integer, intent(in) :: ICNTRL(20)
    real(c_double), intent(in) :: RCNTRL(20), AbsTol(NVAR), RelTol(NVAR)
    integer(c_int) :: active(NVAR)
    integer :: active_count
    logical :: krylov
    if (.not. c_associated(solver)) then
      IERR = rok_make_solver(solver, LU_CROW, LU_ICOL, c_funloc(rok_rhs), c_funloc(rok_jacobian))
#ifdef ROK_NETWORK
      if (IERR == ROK_SUCCESS) IERR = rok_offer_network(solver)
#endif
#ifdef ROK_UPDATES_ALONE
      if (IERR == ROK_SUCCESS) IERR = rok_kpp_offer_update(solver, c_funloc(rok_update_rates))
#endif
      if (IERR /= ROK_SUCCESS) return
    end if
#ifdef ROK_MODULES
    call rok_use_whole_mechanism()
    call rok_active_species(active, active_count)
    krylov = rok_prefers_krylov()
#else
    active_count = 0
    krylov = ROK_KRYLOV
#endif
    IERR = rok_configure(solver, ICNTRL, RCNTRL, AbsTol, RelTol, active(:active_count), krylov .and. is_single)
  end function

  ! Advances Y from Tstart to Tend. After a failure, Y holds the last accepted state and RSTATUS(1) its time.
  recursive subroutine Rosenbrock(N, Y, Tstart, Tend, AbsTol, RelTol, RCNTRL, ICNTRL, RSTATUS, ISTATUS, IERR)
    use KPP_ROOT_RokCore
#ifdef ROK_MODULES
    use KPP_ROOT_Parameters, only: NVAR
    use KPP_ROOT_Global, only: ROK_STATE
    use KPP_ROOT_RokOptional, only: rok_point_at_c, rok_release_pointers
#ifdef ROK_NETWORK
    use KPP_ROOT_Global, only: ROK_FIXED_HOLDER, RCONST
#endif
#endif
    use ROK_MONITOR, only: SPC_NAMES
    integer, intent(in) :: N, ICNTRL(20)
    real(c_double), intent(inout) :: Y(N)
    real(c_double), intent(inout) :: RSTATUS(20)
    real(c_double), intent(in) :: Tstart, Tend, AbsTol(N), RelTol(N), RCNTRL(20)
    integer, intent(inout) :: ISTATUS(20)
    integer, intent(out) :: IERR
    real(c_double) :: state(NVAR), start, finish
    integer(c_int) :: counters(20)
    logical :: set_pointers, outer_updates_sun, outer_updates_rates

    ! Drivers pass the global TIME as Tstart, and each rate update changes TIME. So work with copies.
    start = Tstart
    finish = Tend
    ISTATUS(1:8) = 0
    RSTATUS(1:4) = 0
    RSTATUS(1) = start
    IERR = ROK_OTHER_FAILURE
    if (N /= NVAR) call rok_print_error(IERR, 'Rosenbrock needs N = NVAR')
    if (N == NVAR) IERR = rok_prepare_solver(rok_single, .true., ICNTRL, RCNTRL, AbsTol, RelTol)
    if (IERR /= ROK_SUCCESS) then
      ROK_ON_FAILURE
      return
    end if

    ! ICNTRL(15) applies to this call alone, so the earlier choice of updates is restored at the end.
    outer_updates_sun = rok_updates_sun
    outer_updates_rates = rok_updates_rates
    ROK_CHOOSE_UPDATES
    ! Y may be the global VAR, into which the library writes each stage for the rate code. So integrate a copy.
    state = Y
    counters = int(ISTATUS, c_int)
    counters(ROK_SPECIES_SLOT) = 0
    set_pointers = .false.
#ifdef ROK_MODULES
    set_pointers = rok_point_at_c()
#endif
    if (ROK_RATES_VARY) then
#ifdef ROK_NETWORK
      IERR = rok_kpp_integrate_varying(rok_single, start, finish, state, ROK_VAR, ROK_FIXED, RCONST, counters, RSTATUS)
#else
      IERR = rok_kpp_integrate_updating(rok_single, start, finish, state, ROK_VAR, counters, RSTATUS)
#endif
    else
#ifdef ROK_NETWORK
      IERR = rok_kpp_integrate_frozen(rok_single, start, finish, state, ROK_FIXED, RCONST, counters, RSTATUS)
#else
      IERR = rok_kpp_integrate(rok_single, start, finish, state, counters, RSTATUS)
#endif
    end if
#ifdef ROK_MODULES
    if (set_pointers) call rok_release_pointers()
#endif
    rok_updates_sun = outer_updates_sun
    rok_updates_rates = outer_updates_rates
    Y = state
    ISTATUS = counters
    if (IERR == ROK_SUCCESS) return
    call rok_print_error(IERR, rok_message(rok_single), ISTATUS(ROK_SPECIES_SLOT), SPC_NAMES)
    ROK_ON_FAILURE
  end subroutine Rosenbrock
! [end]
