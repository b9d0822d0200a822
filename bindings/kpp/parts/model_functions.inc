  ! Ydot = f(T, Y), after the rate updates that are switched on.
  ! P_VAR and D_VAR get the production rates and the loss frequencies: Ydot = P_VAR - D_VAR*Y.
  recursive subroutine FunTemplate(T, Y, Ydot, P_VAR, D_VAR)
    use KPP_ROOT_RokCore, only: c_double
    use KPP_ROOT_Function, only: Fun
#ifdef ROK_SPLIT
    use KPP_ROOT_Function, only: Fun_SPLIT
#endif
    real(c_double), intent(in) :: T, Y(NVAR)
    real(c_double), intent(out) :: Ydot(NVAR)
    real(c_double), intent(out), optional :: P_VAR(NVAR), D_VAR(NVAR)
    real(c_double) :: state(NVAR), production(NVAR), destruction(NVAR)
    state = Y
    call rok_update(T, state)
    if (.not. (present(P_VAR) .or. present(D_VAR))) then
      call Fun(state, ROK_FIX, RCONST, Ydot)
      return
    end if
#ifdef ROK_SPLIT
    call Fun_SPLIT(state, ROK_FIX, RCONST, Ydot, production, destruction)
#else
    print '(a)', 'rok: P_VAR and D_VAR need the Fun_SPLIT of KPP 3, and are set to zero'
    call Fun(state, ROK_FIX, RCONST, Ydot)
    production = 0
    destruction = 0
#endif
    if (present(P_VAR)) P_VAR = production
    if (present(D_VAR)) D_VAR = destruction
  end subroutine

  ! The Jacobian of f at (T, Y) in the pattern of the LU, after the rate updates that are switched on.
  recursive subroutine JacTemplate(T, Y, Jcb)
    use KPP_ROOT_RokCore, only: c_double
    use KPP_ROOT_Jacobian, only: Jac_SP
    real(c_double), intent(in) :: T, Y(NVAR)
    real(c_double), intent(out) :: Jcb(LU_NONZERO)
    real(c_double) :: state(NVAR)
    state = Y
    call rok_update(T, state)
    call Jac_SP(state, ROK_FIX, RCONST, Jcb)
  end subroutine

  ! Calls Update_SUN and Update_RCONST, as far as they are switched on, for the given time and state.
  ! They read both from the globals TIME and C, so these are set for the calls and restored afterwards.
  ! Rate code may also set a concentration, to hold or to bound a species. Such a value is kept, in C and in the state.
  recursive subroutine rok_update(rok_time, rok_state)
    use KPP_ROOT_RokCore, only: c_double, rok_updates_sun, rok_updates_rates
    use KPP_ROOT_RokOptional, only: rok_point_at_c, rok_release_pointers
    use KPP_ROOT_Rates, only: Update_SUN, Update_RCONST
    real(c_double), intent(in) :: rok_time
    real(c_double), intent(inout) :: rok_state(NVAR)
    real(c_double) :: outer_time, saved(NVAR)
    logical :: set_pointers
    if (.not. (rok_updates_sun .or. rok_updates_rates)) return
    outer_time = TIME
    TIME = rok_time
    if (rok_updates_sun) call Update_SUN()
    if (rok_updates_rates) then
      saved = ROK_VAR
      ROK_VAR = rok_state
      set_pointers = rok_point_at_c()
      call Update_RCONST()
      if (set_pointers) call rok_release_pointers()
      where (abs(ROK_VAR - rok_state) > 0) saved = ROK_VAR
      rok_state = ROK_VAR
      ROK_VAR = saved
    end if
    TIME = outer_time
  end subroutine
