! [cells] Many cells at once, and budgets. Both need the reaction network of the model.
  ! The integral of the rate of each reaction over the last single-cell call of this thread.
  ! That call must have asked for budgets, by adding 4 to ICNTRL(20).
  subroutine Rok_Budgets(BUDGETS, IERR_U)
    use KPP_ROOT_RokCore
#ifdef ROK_MODULES
    use KPP_ROOT_Parameters, only: NREACT
#endif
    real(c_double), intent(out) :: BUDGETS(NREACT)
    integer, intent(out), optional :: IERR_U
    integer :: IERR
    BUDGETS = 0
    IERR = rok_kpp_get_budgets(rok_single, BUDGETS)
    if (IERR /= ROK_SUCCESS) IERR = ROK_OTHER_FAILURE
    if (IERR /= ROK_SUCCESS) call rok_print_error(IERR, rok_message(rok_single))
    if (present(IERR_U)) IERR_U = IERR
  end subroutine Rok_Budgets

  ! Integrates many cells from TIN to TOUT, in SIMD lanes.
  !
  !   CONC(NSPEC, cells)        C of each cell
  !   RATES(NREACT, cells)      RCONST of each cell, which is frozen unless RATES_END is present
  !   HSTEP(cells)              on entry the first step, or 0 to have it estimated; on return the next step
  !   IERR_CELLS(cells)         IERR of each cell
  !   IERR_U                    IERR of the first cell that failed, or of the call as a whole
  !   CELLS_FIRST               if true, the cell is the first index of CONC, RATES, RATES_END and BUDGETS
  !   RATES_END                 RCONST at TOUT, shaped as RATES; the constants are then linear in time
  !   BUDGETS                   the integral of the rate of each reaction, shaped as RATES
  !   ISTATUS_CELLS(20, cells)  ISTATUS of each cell
  !   RSTATUS_CELLS(20, cells)  RSTATUS of each cell
  recursive subroutine INTEGRATE_CELLS(TIN, TOUT, CONC, RATES, ICNTRL_U, RCNTRL_U, HSTEP, IERR_CELLS, IERR_U, &
                                       CELLS_FIRST, RATES_END, BUDGETS, ISTATUS_CELLS, RSTATUS_CELLS)
    use KPP_ROOT_RokCore
    use ROK_MONITOR, only: SPC_NAMES
#ifdef ROK_MODULES
    use KPP_ROOT_Parameters, only: NVAR, NSPEC, NREACT
    use KPP_ROOT_Global, only: ATOL, RTOL
#endif
    real(c_double), intent(in) :: TIN, TOUT, RATES(:, :)
    real(c_double), intent(inout) :: CONC(:, :)
    integer, intent(in), optional :: ICNTRL_U(20)
    real(c_double), intent(in), optional :: RCNTRL_U(20)
    real(c_double), intent(inout), optional :: HSTEP(:)
    integer, intent(out), optional :: IERR_CELLS(:), IERR_U, ISTATUS_CELLS(:, :)
    logical, intent(in), optional :: CELLS_FIRST
    real(c_double), intent(in), optional :: RATES_END(:, :)
    real(c_double), intent(out), optional :: BUDGETS(:, :), RSTATUS_CELLS(:, :)
    integer :: ICNTRL(20), IERR
    real(c_double) :: RCNTRL(20)

    call rok_merge_controls(ICNTRL_U, RCNTRL_U, ICNTRL, RCNTRL)
    IERR = rok_prepare_solver(rok_batch, .false., ICNTRL, RCNTRL, ATOL, RTOL)
#ifdef ROK_UPDATE_RCONST
    if (IERR == ROK_SUCCESS .and. size(CONC) > 0 .and. (ROK_CELLS_WOULD_UPDATE)) then
      IERR = rok_check_rate_code(rok_first_cell(CONC, NSPEC, CELLS_FIRST))
    end if
#endif
    call rok_run_cells([NVAR, NSPEC, NREACT], TOUT - TIN, CONC, RATES, IERR, HSTEP, IERR_CELLS, CELLS_FIRST, RATES_END, &
                       BUDGETS, ISTATUS_CELLS, RSTATUS_CELLS, SPC_NAMES)
    ! The clock of a batch starts at 0.
    if (present(RSTATUS_CELLS)) RSTATUS_CELLS(:1, :) = TIN + RSTATUS_CELLS(:1, :)
    if (present(IERR_U)) IERR_U = IERR
  end subroutine INTEGRATE_CELLS

#ifdef ROK_UPDATE_RCONST
  ! A batch never calls Update_RCONST. Where INTEGRATE would call it, a model whose rate code uses concentrations
  ! would get another answer from a batch, and so is refused. The test starts from the given cell. Returns IERR.
  recursive integer function rok_check_rate_code(cell) result(IERR)
    use KPP_ROOT_RokCore
#ifdef ROK_MODULES
    use KPP_ROOT_Parameters, only: NVAR, NSPEC
    use KPP_ROOT_Global, only: ROK_STATE, ROK_FIXED_HOLDER, RCONST
    use KPP_ROOT_RokOptional, only: rok_point_at_c, rok_release_pointers
#endif
    real(c_double), intent(in) :: cell(NSPEC)
    logical :: set_pointers
    set_pointers = .false.
#ifdef ROK_MODULES
    set_pointers = rok_point_at_c()
#endif
    IERR = rok_kpp_check_rate_code(rok_batch, c_funloc(rok_rate_code), 0.0_c_double, cell, ROK_VAR, ROK_FIXED, RCONST)
#ifdef ROK_MODULES
    if (set_pointers) call rok_release_pointers()
#endif
    if (IERR /= ROK_SUCCESS) call rok_print_error(IERR, rok_message(rok_batch))
  end function

  recursive function rok_rate_code(t, y, user) bind(C, name='') result(code)
    use KPP_ROOT_RokCore
#ifdef ROK_MODULES
    use KPP_ROOT_Rates, only: Update_RCONST
#endif
    real(c_double), value, intent(in) :: t
    type(c_ptr), value, intent(in) :: y, user
    integer(c_int) :: code
    call Update_RCONST()
    code = 0
  end function
#endif

  include 'queue.inc'
! [end]
