! [sensitivities] rok in place of the tangent linear and adjoint time loops of KPP.
  ! The callback for the rate constants at times(1). It evaluates f only for the rate updates that come with it.
  ! It fails if the rate code sets a concentration, because the network does not contain the derivative of that.
  recursive function rok_rates(count, cells, times, y, constants, user) bind(C, name='') result(code)
    use KPP_ROOT_RokCore
    use KPP_ROOT_Parameters, only: NVAR, NREACT
    use KPP_ROOT_Global, only: ROK_STATE, RCONST
    integer(c_size_t), value, intent(in) :: count
    type(c_ptr), value, intent(in) :: cells, user
    real(c_double), intent(in) :: times(count), y(NVAR)
    real(c_double), intent(out) :: constants(NREACT)
    integer(c_int) :: code
    real(c_double) :: saved(NVAR), state(NVAR), f(NVAR)
    saved = ROK_VAR
    state = y
    ROK_VAR = y
    code = rok_rhs(times(1), state, f, user)
    constants = RCONST
    if (any(abs(ROK_VAR - y) > 1e-12_c_double*abs(y))) then
      code = -1
      print '(a)', 'rok: the rate code sets a concentration, so there are no sensitivities'
    end if
    ROK_VAR = saved
  end function

  ! Advances Y over the interval, together with count tangent or adjoint vectors. It takes the same course as
  ! Rosenbrock. AbsTol_tlm and RelTol_tlm are read only if ICNTRL(12) switches tangent error control on.
  recursive subroutine rok_differentiate(is_adjoint, Y, count, vectors, interval, AbsTol, RelTol, RCNTRL, ICNTRL, &
                                         RSTATUS, ISTATUS, IERR, AbsTol_tlm, RelTol_tlm)
    use KPP_ROOT_RokCore
    use KPP_ROOT_Parameters, only: NVAR
    use KPP_ROOT_Global, only: ROK_FIXED_HOLDER, RCONST
    use ROK_MONITOR, only: SPC_NAMES
    use KPP_ROOT_RokOptional, only: rok_point_at_c, rok_release_pointers
    logical, intent(in) :: is_adjoint
    integer, intent(in) :: count, ICNTRL(20)
    real(c_double), intent(inout) :: Y(NVAR), vectors(*), RSTATUS(20)
    real(c_double), intent(in) :: interval(2), AbsTol(NVAR), RelTol(NVAR), RCNTRL(20)
    integer, intent(inout) :: ISTATUS(20)
    integer, intent(out) :: IERR
    real(c_double), intent(in), target, optional :: AbsTol_tlm(*), RelTol_tlm(*)
    real(c_double) :: state(NVAR)
    integer(c_int) :: counters(20)
    type(c_ptr) :: tolerances(2)
    type(c_funptr) :: rates
    logical :: set_pointers, outer_updates_sun, outer_updates_rates

    ISTATUS(1:9) = 0
    RSTATUS(1:3) = [interval(1), 0.0_c_double, 0.0_c_double]
    IERR = rok_prepare_solver(rok_single, .true., ICNTRL, RCNTRL, AbsTol, RelTol)
    if (IERR /= ROK_SUCCESS) then
      ROK_ON_FAILURE
      return
    end if
    outer_updates_sun = rok_updates_sun
    outer_updates_rates = rok_updates_rates
    ROK_CHOOSE_UPDATES
    ! Without a callback, the library takes RCONST as frozen.
    rates = c_null_funptr
    if (ROK_RATES_VARY) rates = c_funloc(rok_rates)
    state = Y
    counters = int(ISTATUS, c_int)
    counters(ROK_SPECIES_SLOT) = 0
    set_pointers = rok_point_at_c()
    if (is_adjoint) then
      IERR = rok_kpp_integrate_adjoint(rok_single, interval(1), interval(2), state, ROK_FIXED, RCONST, rates, &
                                       int(count, c_size_t), vectors, int(ICNTRL(7), c_int), counters, RSTATUS)
    else
      tolerances = c_null_ptr
      if (ICNTRL(12) /= 0 .and. present(AbsTol_tlm) .and. present(RelTol_tlm)) then
        tolerances = [c_loc(AbsTol_tlm), c_loc(RelTol_tlm)]
      end if
      IERR = rok_kpp_integrate_tangent(rok_single, interval(1), interval(2), state, ROK_FIXED, RCONST, rates, &
                                       int(count, c_size_t), vectors, tolerances(1), tolerances(2), &
                                       int(ICNTRL(2), c_int), counters, RSTATUS)
    end if
    if (set_pointers) call rok_release_pointers()
    rok_updates_sun = outer_updates_sun
    rok_updates_rates = outer_updates_rates
    Y = state
    ISTATUS = counters
    if (IERR == ROK_SUCCESS) return
    call rok_print_error(IERR, rok_message(rok_single), ISTATUS(ROK_SPECIES_SLOT), SPC_NAMES)
    ROK_ON_FAILURE
  end subroutine

  ! Advances Y, and the NTLM tangent vectors in Y_tlm, from Tstart to Tend.
  recursive subroutine RosenbrockTLM(N, Y, NTLM, Y_tlm, Tstart, Tend, AbsTol, RelTol, AbsTol_tlm, RelTol_tlm, RCNTRL, &
                                     ICNTRL, RSTATUS, ISTATUS, IERR)
    use KPP_ROOT_RokCore
    use KPP_ROOT_Parameters, only: NVAR
    integer, intent(in) :: N, NTLM, ICNTRL(20)
    real(c_double), intent(inout) :: Y(N), Y_tlm(N, NTLM), RSTATUS(20)
    real(c_double), intent(in) :: Tstart, Tend, AbsTol(N), RelTol(N), AbsTol_tlm(N, NTLM), RelTol_tlm(N, NTLM), RCNTRL(20)
    integer, intent(inout) :: ISTATUS(20)
    integer, intent(out) :: IERR
    IERR = ROK_OTHER_FAILURE
    if (N /= NVAR) call rok_print_error(IERR, 'RosenbrockTLM needs N = NVAR')
    if (N == NVAR) call rok_differentiate(.false., Y, NTLM, Y_tlm, [Tstart, Tend], AbsTol, RelTol, RCNTRL, ICNTRL, &
                                          RSTATUS, ISTATUS, IERR, AbsTol_tlm, RelTol_tlm)
  end subroutine RosenbrockTLM

  ! Advances Y from Tstart to Tend, and takes the NADJ vectors in Lambda back to Tstart by the discrete adjoint.
  ! RelTol limits its error too, so AbsTol_adj and RelTol_adj are not read. In KPP only a continuous adjoint reads them.
  recursive subroutine RosenbrockADJ(Y, NADJ, Lambda, Tstart, Tend, AbsTol, RelTol, AbsTol_adj, RelTol_adj, RCNTRL, &
                                     ICNTRL, RSTATUS, ISTATUS, IERR)
    use KPP_ROOT_RokCore
    use KPP_ROOT_Parameters, only: NVAR
    integer, intent(in) :: NADJ, ICNTRL(20)
    real(c_double), intent(inout) :: Y(NVAR), Lambda(NVAR, NADJ), RSTATUS(20)
    real(c_double), intent(in) :: Tstart, Tend, AbsTol(NVAR), RelTol(NVAR), RCNTRL(20)
    real(c_double), intent(in) :: AbsTol_adj(NVAR, NADJ), RelTol_adj(NVAR, NADJ)
    integer, intent(inout) :: ISTATUS(20)
    integer, intent(out) :: IERR
    call rok_differentiate(.true., Y, NADJ, Lambda, [Tstart, Tend], AbsTol, RelTol, RCNTRL, ICNTRL, RSTATUS, ISTATUS, &
                           IERR, AbsTol_adj, RelTol_adj)
  end subroutine RosenbrockADJ
! [end]
