  ! Takes the place of a call of INTEGRATE in a loop over cells. It only keeps C, RCONST, the tolerances and these arguments
  ! under KEY, for Rok_Take_Cell. The first call after a Rok_Take_Cell starts a new queue. Each thread has its own.
  recursive subroutine Rok_Queue_Cell(KEY, TIN, TOUT, ICNTRL, RCNTRL)
    use KPP_ROOT_RokCore
#ifdef ROK_MODULES
    use KPP_ROOT_Parameters, only: NVAR, NSPEC, NREACT
    use KPP_ROOT_Global, only: ROK_STATE, ROK_FIX_HOLDER, RCONST, ATOL, RTOL
#endif
    integer, intent(in) :: KEY, ICNTRL(20)
    real(c_double), intent(in) :: TIN, TOUT, RCNTRL(20)
    integer :: n
    if (rok_queue%taken > 0) then
      rok_queue%count = 0
      rok_queue%integrated = 0
      rok_queue%taken = 0
    end if
    if (rok_queue%count == 0) then
      rok_queue%keys_ascend = .true.
    else
      if (KEY <= rok_queue%tags(1, rok_queue%count)) rok_queue%keys_ascend = .false.
      if (.not. rok_fits_queue([TIN, TOUT], ICNTRL, RCNTRL, ATOL, RTOL)) call rok_integrate_queue()
    end if
    if (rok_queue%count == rok_queue%integrated) then
      if (.not. allocated(rok_queue%atol)) allocate (rok_queue%atol(size(ATOL)), rok_queue%rtol(size(RTOL)))
      rok_queue%atol(:) = ATOL
      rok_queue%rtol(:) = RTOL
    end if
    call rok_extend_queue(NSPEC, NREACT)
    n = rok_queue%count
    rok_queue%interval = [TIN, TOUT]
    rok_queue%tags(1, n) = KEY
    rok_queue%icntrl(:, n) = ICNTRL
    rok_queue%rcntrl(:, n) = RCNTRL
    rok_queue%start(:NVAR, n) = ROK_VAR
    associate (fixed => ROK_FIX)
      rok_queue%start(NVAR + 1:, n) = fixed(:NSPEC - NVAR)
    end associate
    rok_queue%rates(:, n) = RCONST
  end subroutine

  ! Whether a cell was queued under KEY. If so, C, RCONST and the arguments become what they would be after its call of
  ! INTEGRATE, and C_START gets C as it was before. Of two cells with the same key, it gives the later one.
  recursive logical function Rok_Take_Cell(KEY, ICNTRL, RCNTRL, ISTATUS, RSTATUS, IERR, C_START) result(is_queued)
    use KPP_ROOT_RokCore
#ifdef ROK_MODULES
    use KPP_ROOT_Parameters, only: NVAR, NSPEC
    use KPP_ROOT_Global, only: ROK_STATE, ROK_FIX_HOLDER, RCONST
#endif
    integer, intent(in) :: KEY
    integer, intent(inout) :: ICNTRL(20), ISTATUS(20), IERR
    real(c_double), intent(inout) :: RCNTRL(20), RSTATUS(20)
    real(c_double), intent(inout), optional :: C_START(NSPEC)
    integer :: n
    call rok_integrate_queue()
    n = rok_place_in_queue(KEY)
    is_queued = n > 0
    if (.not. is_queued) return
    rok_queue%taken = n
    ROK_VAR = rok_queue%conc(:NVAR, n)
    associate (fixed => ROK_FIX)
      fixed(:NSPEC - NVAR) = rok_queue%conc(NVAR + 1:, n)
    end associate
    RCONST = rok_queue%rates(:, n)
    ICNTRL = rok_queue%icntrl(:, n)
    RCNTRL = rok_queue%rcntrl(:, n)
    ISTATUS = rok_queue%istatus(:, n)
    RSTATUS = rok_queue%rstatus(:, n)
    IERR = rok_queue%tags(2, n)
    if (present(C_START)) C_START = rok_queue%start(:, n)
  end function

  ! Integrates the cells of the queue that are still waiting.
  recursive subroutine rok_integrate_queue()
    use KPP_ROOT_RokCore
#ifdef ROK_MODULES
    use KPP_ROOT_Global, only: ATOL, RTOL
#endif
    real(c_double), allocatable :: steps(:)
    real(c_double) :: RCNTRL(20), present_atol(size(ATOL)), present_rtol(size(RTOL))
    logical :: have_changed
    integer :: first, last
    first = rok_queue%integrated + 1
    last = rok_queue%count
    if (first > last) return
    allocate (steps(first:last))
    steps(:) = max(rok_queue%rcntrl(3, first:last), 0.0_c_double)
    RCNTRL = rok_queue%rcntrl(:, last)
    RCNTRL(3) = 0
    rok_queue%conc(:, first:last) = rok_queue%start(:, first:last)
    ! Threads may share the tolerances, so they are written only if the host has changed them itself.
    have_changed = .not. rok_queue_has_tolerances(ATOL, RTOL)
    present_atol = ATOL
    present_rtol = RTOL
    if (have_changed) ATOL = rok_queue%atol
    if (have_changed) RTOL = rok_queue%rtol
    call INTEGRATE_CELLS(rok_queue%interval(1), rok_queue%interval(2), rok_queue%conc(:, first:last), &
                         rok_queue%rates(:, first:last), rok_queue%icntrl(:, last), RCNTRL, steps, &
                         rok_queue%tags(2, first:last), ISTATUS_CELLS=rok_queue%istatus(:, first:last), &
                         RSTATUS_CELLS=rok_queue%rstatus(:, first:last))
    rok_queue%integrated = last
    if (have_changed) ATOL = present_atol
    if (have_changed) RTOL = present_rtol
  end subroutine
