#ifdef ROK_NETWORK
  ! Fun for any concentrations and rate constants. The library derives the network by calling it at chosen points.
  recursive subroutine rok_probe(concentrations, constants, f, rates, user) bind(C, name='')
    use KPP_ROOT_RokCore
#ifdef ROK_MODULES
    use KPP_ROOT_Parameters, only: NVAR, NSPEC, NREACT
    use KPP_ROOT_Function, only: Fun
    use KPP_ROOT_RokOptional, only: rok_reaction_rates
#endif
    real(c_double), intent(in) :: concentrations(NSPEC), constants(NREACT)
    real(c_double), intent(out) :: f(NVAR), rates(NREACT)
    type(c_ptr), value, intent(in) :: user
    real(c_double) :: padded(NSPEC + 1)
    ! Fun expects at least one fixed species, even in a model that has none.
    padded = [concentrations, 0.0_c_double]
    call Fun(padded(:NVAR), padded(NVAR + 1:), constants, f)
#ifdef ROK_MODULES
    call rok_reaction_rates(rates)
#else
    rates = 0
#endif
  end subroutine

  ! Jac_SP in the same way. The library verifies the derived network against it.
  recursive subroutine rok_probe_jacobian(concentrations, constants, values, rates, user) bind(C, name='')
    use KPP_ROOT_RokCore
#ifdef ROK_MODULES
    use KPP_ROOT_Parameters, only: NVAR, NSPEC, NREACT, LU_NONZERO
    use KPP_ROOT_Jacobian, only: Jac_SP
#endif
    real(c_double), intent(in) :: concentrations(NSPEC), constants(NREACT)
    real(c_double), intent(out) :: values(LU_NONZERO)
    type(c_ptr), value, intent(in) :: rates, user
    real(c_double) :: padded(NSPEC + 1)
    padded = [concentrations, 0.0_c_double]
    call Jac_SP(padded(:NVAR), padded(NVAR + 1:), constants, values)
  end subroutine

  ! Gives those two to a solver, by default that for single cells. It derives the network when a call can first use one.
  ! Returns IERR.
  recursive integer function rok_offer_network(solver) result(ierr)
    use KPP_ROOT_RokCore
#ifdef ROK_MODULES
    use KPP_ROOT_Parameters, only: NVAR, NSPEC, NREACT
#endif
    type(c_ptr), intent(in), optional :: solver
    type(c_ptr) :: receiver
    receiver = rok_single
    if (present(solver)) receiver = solver
    ierr = rok_kpp_offer_network(receiver, int(NSPEC - NVAR, c_size_t), int(NREACT, c_size_t), c_funloc(rok_probe), &
                                 c_funloc(rok_probe_jacobian))
  end function
#endif

#ifdef ROK_UPDATES_ALONE
  ! The rate updates of FunTemplate without its call of Fun. The library has put the state y in the model's own array.
  recursive function rok_update_rates(t, y, user) bind(C, name='') result(code)
    use KPP_ROOT_RokCore
#ifdef ROK_MODULES
    use KPP_ROOT_Parameters, only: NVAR
    use KPP_ROOT_Global, only: TIME
    use KPP_ROOT_Rates, only: ROK_UPDATE_ROUTINES
#endif
    real(c_double), value, intent(in) :: t
    real(c_double), intent(inout) :: y(NVAR)
    type(c_ptr), value, intent(in) :: user
    integer(c_int) :: code
    real(c_double) :: outer_time
    outer_time = TIME
    TIME = t
    ROK_CALL_SUN
    ROK_CALL_RCONST
    TIME = outer_time
    code = 0
  end function
#endif
