  ! Fun for any concentrations and rate constants. The library derives the network by calling it at chosen points.
  recursive subroutine probe(concentrations, constants, f, rates, user) bind(C, name='')
    use KPP_ROOT_Function, only: Fun
    real(c_double), intent(in) :: concentrations(NSPEC), constants(NREACT)
    real(c_double), intent(out) :: f(NVAR), rates(NREACT)
    type(c_ptr), value, intent(in) :: user
    real(c_double) :: padded(NSPEC + 1)
    ! Fun expects at least one fixed species, even in a model that has none.
    padded = [concentrations, ZERO]
    call Fun(padded(:NVAR), padded(NVAR + 1:), constants, f)
    call rok_reaction_rates(rates)
  end subroutine

  ! Jac_SP in the same way. The library verifies the derived network against it.
  recursive subroutine probe_jacobian(concentrations, constants, values, rates, user) bind(C, name='')
    use KPP_ROOT_Parameters, only: LU_NONZERO
    use KPP_ROOT_Jacobian, only: Jac_SP
    real(c_double), intent(in) :: concentrations(NSPEC), constants(NREACT)
    real(c_double), intent(out) :: values(LU_NONZERO)
    type(c_ptr), value, intent(in) :: rates, user
    real(c_double) :: padded(NSPEC + 1)
    padded = [concentrations, ZERO]
    call Jac_SP(padded(:NVAR), padded(NVAR + 1:), constants, values)
  end subroutine

  ! Gives the model's functions to the single-cell solver. It derives the network from them when a call can use one:
  ! for compiled code with frozen rates, for budgets, or for sensitivities. Returns IERR.
  integer function rok_offer_network() result(ierr)
    ierr = rok_kpp_offer_network(rok_single, int(NSPEC - NVAR, c_size_t), int(NREACT, c_size_t), c_funloc(probe), &
                                 c_funloc(probe_jacobian))
  end function

  ! Derives the network for the batch solver, if that has not been done. Returns IERR.
  ! A batch never calls Update_RCONST. Where INTEGRATE would call it, a model whose rate code uses concentrations
  ! would get another answer from a batch, and so is refused. The given cell is the one that is tested.
  recursive integer function require_network(cell, would_update) result(ierr)
    real(c_double), intent(in) :: cell(:)
    logical, intent(in) :: would_update
    ierr = ROK_SUCCESS
    if (.not. has_network) then
      call rok_use_whole_mechanism()
      ierr = rok_kpp_derive_network(rok_batch, int(NSPEC - NVAR, c_size_t), int(NREACT, c_size_t), c_funloc(probe))
      has_network = ierr == ROK_SUCCESS
      if (.not. has_network) call rok_print_error(ierr, rok_message(rok_batch)//'. INTEGRATE still serves it')
    end if
#ifdef ROK_UPDATE_RCONST
    if (ierr /= ROK_SUCCESS .or. .not. would_update) return
    if (.not. rate_code_uses_concentrations(cell)) return
    ierr = ROK_NOT_MASS_ACTION
    call rok_print_error(ierr, 'the model is not mass-action: its rate constants depend on concentrations, or its '// &
                         'rate code sets one. Use INTEGRATE, or freeze the rates with ICNTRL(15) = -1')
#endif
  end function

#ifdef ROK_UPDATE_RCONST
  ! Whether Update_RCONST reads or sets a variable species. It is called at the concentrations of the cell, and again
  ! with every variable species changed. It reads one if any bit of RCONST differs between the two calls.
  ! C and RCONST get their values back.
  recursive logical function rate_code_uses_concentrations(cell) result(uses)
    use KPP_ROOT_Rates, only: Update_RCONST
    real(c_double), intent(in) :: cell(:)
    real(c_double) :: saved_c(NSPEC), saved_rates(NREACT), shifted(NVAR)
    integer(c_int64_t) :: bits(NREACT)
    logical :: set_pointers
    saved_c(:NVAR) = ROK_VAR
    set_pointers = rok_point_at_c()
    saved_rates = RCONST
    ROK_VAR = cell(:NVAR)
    associate (fixed => ROK_FIXED)
      saved_c(NVAR + 1:) = fixed(:NSPEC - NVAR)
      fixed(:NSPEC - NVAR) = cell(NVAR + 1:)
    end associate
    call Update_RCONST()
    bits = transfer(RCONST, bits)
    ! The added terms move species that are zero, and change the ratios between species.
    shifted = 1.5_c_double*abs(cell(:NVAR)) + maxval(abs(cell(:NVAR)))/NVAR + 1
    ROK_VAR = shifted
    call Update_RCONST()
    ! The margin of 1e-12 allows for the rounding in rate code that converts the units of C and converts them back.
    uses = any(bits /= transfer(RCONST, bits)) .or. any(abs(ROK_VAR - shifted) > 1e-12_c_double*shifted)
    ROK_VAR = saved_c(:NVAR)
    associate (fixed => ROK_FIXED)
      fixed(:NSPEC - NVAR) = saved_c(NVAR + 1:)
    end associate
    if (set_pointers) call rok_release_pointers()
    RCONST = saved_rates
  end function
#endif
