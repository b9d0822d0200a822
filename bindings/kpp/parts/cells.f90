! [cells] What needs the reaction network of the model: many cells at once, and budgets.
module KPP_ROOT_RokCells
  use KPP_ROOT_Parameters, only: NVAR, NSPEC, NREACT
  use KPP_ROOT_Global, only: C, VAR, FIX, RCONST, ATOL, RTOL
  use KPP_ROOT_RokCore
  use KPP_ROOT_RokOptional, only: rok_active_species, rok_use_whole_mechanism, rok_reaction_rates, rok_point_at_c, &
                                  rok_release_pointers
  implicit none
  private
  public :: INTEGRATE_CELLS, Rok_Budgets, rok_offer_network

  ! In a single-precision model this kind is invalid, so the compiler stops here and shows the comment.
  real(merge(c_double, -1, kind(C) == c_double)), parameter :: ZERO = 0 ! rok needs #DOUBLE ON

  ! ROK_SPECIES_FASTEST, ROK_CELLS_FASTEST and ROK_ERR_CELLS of rok.h.
  integer(c_int), parameter :: SPECIES_FASTEST = 0, CELLS_FASTEST = 1, SOME_CELLS_FAILED = -15

  ! Whether the batch solver of this thread has derived the network.
  logical, save :: has_network = .false.
  !$omp threadprivate(has_network)

contains

  ! The integral of the rate of each reaction over the last single-cell call of this thread.
  ! That call must have asked for budgets, by adding 4 to ICNTRL(20).
  subroutine Rok_Budgets(BUDGETS, IERR_U)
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
  !   CONC(NSPEC, cells)    C of each cell
  !   RATES(NREACT, cells)  RCONST of each cell, which is frozen unless RATES_END is present
  !   HSTEP(cells)          on entry the first step, or 0 to have it estimated; on return the next step
  !   IERR_CELLS(cells)     IERR of each cell
  !   IERR_U                IERR of the first cell that failed, or of the call as a whole
  !   CELLS_FIRST           if true, the cell is the first index of CONC, RATES, RATES_END and BUDGETS
  !   RATES_END             RCONST at TOUT, shaped as RATES; the constants are then linear in time
  !   BUDGETS               the integral of the rate of each reaction, shaped as RATES
  recursive subroutine INTEGRATE_CELLS(TIN, TOUT, CONC, RATES, ICNTRL_U, RCNTRL_U, HSTEP, IERR_CELLS, IERR_U, &
                                       CELLS_FIRST, RATES_END, BUDGETS)
    real(c_double), intent(in) :: TIN, TOUT, RATES(:, :)
    real(c_double), intent(inout) :: CONC(:, :)
    integer, intent(in), optional :: ICNTRL_U(20)
    real(c_double), intent(in), optional :: RCNTRL_U(20)
    real(c_double), intent(inout), optional :: HSTEP(:)
    integer, intent(out), optional :: IERR_CELLS(:), IERR_U
    logical, intent(in), optional :: CELLS_FIRST
    real(c_double), intent(in), optional :: RATES_END(:, :)
    real(c_double), intent(out), optional :: BUDGETS(:, :)
    integer :: ICNTRL(20), IERR, cell_axis, cells
    real(c_double) :: RCNTRL(20)
    logical :: shapes_agree, would_update

    cell_axis = 2
    if (present(CELLS_FIRST)) cell_axis = merge(1, 2, CELLS_FIRST)
    cells = size(CONC, cell_axis)
    shapes_agree = size(CONC, 3 - cell_axis) == NSPEC .and. size(RATES, 3 - cell_axis) == NREACT .and. &
                   size(RATES, cell_axis) == cells
    if (present(HSTEP)) shapes_agree = shapes_agree .and. size(HSTEP) == cells
    if (present(IERR_CELLS)) shapes_agree = shapes_agree .and. size(IERR_CELLS) == cells
    if (present(RATES_END)) shapes_agree = shapes_agree .and. all(shape(RATES_END) == shape(RATES))
    if (present(BUDGETS)) shapes_agree = shapes_agree .and. all(shape(BUDGETS) == shape(RATES))
    call rok_merge_controls(ICNTRL_U, RCNTRL_U, ICNTRL, RCNTRL)

    IERR = ROK_OTHER_FAILURE
    if (.not. shapes_agree) call rok_print_error(IERR, 'the arrays of INTEGRATE_CELLS do not have matching shapes')
    if (shapes_agree) IERR = configure(ICNTRL, RCNTRL)
    if (IERR == ROK_SUCCESS .and. cells > 0) then
      would_update = ROK_CELLS_WOULD_UPDATE
      if (cell_axis == 1) IERR = require_network(CONC(1, :), would_update)
      if (cell_axis == 2) IERR = require_network(CONC(:, 1), would_update)
    end if
    if (present(IERR_CELLS)) IERR_CELLS = IERR
    if (IERR == ROK_SUCCESS) then
      call run_cells(cells, cell_axis == 1, TOUT - TIN, CONC, RATES, RATES_END, BUDGETS, HSTEP, IERR_CELLS, IERR)
    else if (present(BUDGETS)) then
      BUDGETS = 0
    end if
    if (present(IERR_U)) IERR_U = IERR
  end subroutine INTEGRATE_CELLS

  ! A solver must be given callbacks. A batch evaluates the derived network instead, and never calls this one.
  integer(c_int) function no_callback() bind(C, name='')
    no_callback = -1
  end function

  ! Makes the batch solver of this thread if it has none, and applies the controls. Returns IERR.
  recursive integer function configure(integers, reals) result(ierr)
    use KPP_ROOT_JacobianSP, only: LU_CROW, LU_ICOL
    integer, intent(in) :: integers(20)
    real(c_double), intent(in) :: reals(20)
    integer(c_int) :: active(NVAR)
    integer :: active_count
    if (.not. c_associated(rok_batch)) then
      has_network = .false.
      ierr = rok_make_solver(rok_batch, LU_CROW, LU_ICOL, c_funloc(no_callback), c_funloc(no_callback))
      if (ierr /= ROK_SUCCESS) return
    end if
    call rok_active_species(active, active_count)
    ierr = rok_configure(rok_batch, integers, reals, ATOL, RTOL, active(:active_count), .false.)
  end function

  include 'network.inc'

  ! Passes the cells to the library in blocks, so that the array of reports has a fixed size, however large the grid.
  ! The arrays are flat and start at 0, so that one set of offsets serves both orders of their indices.
  recursive subroutine run_cells(cells, cells_first, duration, conc, rates, ends, budgets, steps, ierr_cells, ierr)
    use KPP_ROOT_Monitor, only: SPC_NAMES
    integer, intent(in) :: cells
    logical, intent(in) :: cells_first
    real(c_double), intent(in) :: duration, rates(0:*)
    real(c_double), intent(inout) :: conc(0:*)
    real(c_double), intent(in), target, optional :: ends(0:*)
    real(c_double), intent(inout), target, optional :: budgets(0:*)
    real(c_double), intent(inout), optional :: steps(:)
    integer, intent(inout), optional :: ierr_cells(:)
    integer, intent(inout) :: ierr
    integer, parameter :: BLOCK_CELLS = 1024
    type(rok_cell_report) :: reports(BLOCK_CELLS)
    integer(c_size_t) :: conc_stride, rate_stride, conc_at, rates_at, fixed_at
    type(c_ptr) :: ends_at, budgets_at
    integer(c_int) :: status
    integer :: done, count, i, cell_ierr
    character(len=80) :: text

    ! The leading dimensions.
    conc_stride = merge(cells, NSPEC, cells_first)
    rate_stride = merge(cells, NREACT, cells_first)
    do done = 0, cells - 1, BLOCK_CELLS
      count = min(BLOCK_CELLS, cells - done)
      ! The offsets of the first cell of this block. Its fixed species follow its variable ones. If there are none,
      ! fixed_at stays inside the array.
      conc_at = done*merge(1_c_size_t, conc_stride, cells_first)
      rates_at = done*merge(1_c_size_t, rate_stride, cells_first)
      fixed_at = conc_at + merge(NVAR, 0, NSPEC > NVAR)*merge(conc_stride, 1_c_size_t, cells_first)
      reports(:count) = rok_cell_report(ZERO, ZERO, 0, -1, 0, 0)
      if (present(steps)) reports(:count)%next_step = steps(done + 1:done + count)
      ends_at = c_null_ptr
      budgets_at = c_null_ptr
      if (present(ends)) ends_at = c_loc(ends(rates_at))
      if (present(budgets)) budgets_at = c_loc(budgets(rates_at))
      status = rok_advance_cells(rok_batch, int(count, c_size_t), ZERO, duration, &
                                 merge(CELLS_FASTEST, SPECIES_FASTEST, cells_first), conc(conc_at), conc_stride, &
                                 rates(rates_at), ends_at, budgets_at, rate_stride, conc(fixed_at), conc_stride, reports)
      ! A failure of the call itself ends the batch. A cell that fails does not stop the others.
      if (status /= 0 .and. status /= SOME_CELLS_FAILED) then
        ierr = rok_kpp_ierr(status)
        if (present(ierr_cells)) ierr_cells(done + 1:) = ierr
        call rok_print_error(ierr, rok_message(rok_batch))
        return
      end if
      if (present(steps)) steps(done + 1:done + count) = reports(:count)%next_step
      do i = 1, count
        if (reports(i)%status == 0) cycle
        cell_ierr = rok_kpp_ierr(reports(i)%status)
        if (present(ierr_cells)) ierr_cells(done + i) = cell_ierr
        if (ierr == ROK_SUCCESS) ierr = cell_ierr
        write (text, '("cell ", i0, " failed after ", es9.3, " of its interval")') done + i, reports(i)%time
        call rok_print_error(cell_ierr, trim(text), int(reports(i)%species) + 1, SPC_NAMES)
      end do
    end do
  end subroutine

end module KPP_ROOT_RokCells
! [end]
