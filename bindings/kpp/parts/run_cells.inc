  ! The concentrations of the first cell of a batch, or ones if it has no cell of that many species.
  pure function rok_first_cell(conc, species, cells_first) result(cell)
    real(c_double), intent(in) :: conc(:, :)
    integer, intent(in) :: species
    logical, intent(in), optional :: cells_first
    real(c_double) :: cell(species)
    integer :: species_axis
    species_axis = 3 - rok_cell_axis(cells_first)
    cell = 1
    if (size(conc) == 0 .or. size(conc, species_axis) /= species) return
    if (species_axis == 1) cell = conc(:, 1)
    if (species_axis == 2) cell = conc(1, :)
  end function

  pure integer function rok_cell_axis(cells_first)
    logical, intent(in), optional :: cells_first
    rok_cell_axis = 2
    if (present(cells_first)) rok_cell_axis = merge(1, 2, cells_first)
  end function

  ! The work of INTEGRATE_CELLS, whose arguments these are. sizes holds NVAR, NSPEC and NREACT. On entry, ierr says
  ! whether the batch solver is ready.
  recursive subroutine rok_run_cells(sizes, duration, conc, rates, ierr, steps, ierr_cells, cells_first, ends, budgets, &
                                     istatus, rstatus, names)
    integer, intent(in) :: sizes(3)
    real(c_double), intent(in) :: duration, rates(:, :)
    real(c_double), intent(inout) :: conc(:, :)
    integer, intent(inout) :: ierr
    real(c_double), intent(inout), optional :: steps(:)
    integer, intent(out), optional :: ierr_cells(:), istatus(:, :)
    logical, intent(in), optional :: cells_first
    real(c_double), intent(in), optional :: ends(:, :)
    real(c_double), intent(out), optional :: budgets(:, :), rstatus(:, :)
    character(len=*), intent(in), optional :: names(:)
    integer :: axis, cells, done
    logical :: shapes_agree

    axis = rok_cell_axis(cells_first)
    cells = size(conc, axis)
    shapes_agree = size(conc, 3 - axis) == sizes(2) .and. size(rates, 3 - axis) == sizes(3) .and. size(rates, axis) == cells
    if (present(steps)) shapes_agree = shapes_agree .and. size(steps) == cells
    if (present(ierr_cells)) shapes_agree = shapes_agree .and. size(ierr_cells) == cells
    if (present(ends)) shapes_agree = shapes_agree .and. all(shape(ends) == shape(rates))
    if (present(budgets)) shapes_agree = shapes_agree .and. all(shape(budgets) == shape(rates))
    if (present(istatus)) shapes_agree = shapes_agree .and. all(shape(istatus) == [20, cells])
    if (present(rstatus)) shapes_agree = shapes_agree .and. all(shape(rstatus) == [20, cells])
    if (.not. shapes_agree) then
      ierr = ROK_OTHER_FAILURE
      call rok_print_error(ierr, 'the arrays of INTEGRATE_CELLS do not have matching shapes')
    end if

    done = 0
    if (present(ierr_cells)) ierr_cells = ierr
    if (ierr == ROK_SUCCESS) call rok_run_blocks(sizes, cells, axis == 1, duration, conc, rates, ierr, done, steps, &
                                                 ierr_cells, ends, budgets, istatus, rstatus, names)
    ! The cells that a failure of the call itself has left as they were.
    if (present(istatus)) istatus(:, done + 1:) = 0
    if (present(rstatus)) rstatus(:, done + 1:) = 0
    if (present(budgets) .and. axis == 1) budgets(done + 1:, :) = 0
    if (present(budgets) .and. axis == 2) budgets(:, done + 1:) = 0
  end subroutine

  ! Passes the cells to the library in blocks, so that its workspace has a fixed size, however large the grid.
  ! The arrays are flat and start at 0, so that one set of offsets serves both orders of their indices.
  recursive subroutine rok_run_blocks(sizes, cells, cells_first, duration, conc, rates, ierr, done, steps, ierr_cells, &
                                      ends, budgets, istatus, rstatus, names)
    integer, intent(in) :: sizes(3), cells
    logical, intent(in) :: cells_first
    real(c_double), intent(in) :: duration, rates(0:*)
    real(c_double), intent(inout) :: conc(0:*)
    integer, intent(inout) :: ierr, done
    real(c_double), intent(inout), optional :: steps(:)
    integer, intent(inout), optional :: ierr_cells(:), istatus(:, :)
    real(c_double), intent(in), target, optional :: ends(0:*)
    real(c_double), intent(inout), target, optional :: budgets(0:*), rstatus(20, *)
    character(len=*), intent(in), optional :: names(:)
    integer, parameter :: BLOCK_CELLS = 1024
    ! ROK_SPECIES_FASTEST, ROK_CELLS_FASTEST and ROK_ERR_CELLS of rok.h.
    integer(c_int), parameter :: SPECIES_FASTEST = 0, CELLS_FASTEST = 1, SOME_CELLS_FAILED = -15
    type(rok_cell_report) :: reports(BLOCK_CELLS)
    integer(c_int), allocatable, target :: counters(:, :)
    integer(c_size_t) :: conc_stride, rate_stride, conc_at, rates_at, fixed_at
    type(c_ptr) :: ends_at, budgets_at, istatus_at, rstatus_at
    integer(c_int) :: status
    integer :: count, i, cell_ierr
    character(len=80) :: text

    ! The leading dimensions.
    conc_stride = merge(cells, sizes(2), cells_first)
    rate_stride = merge(cells, sizes(3), cells_first)
    ends_at = c_null_ptr
    budgets_at = c_null_ptr
    istatus_at = c_null_ptr
    rstatus_at = c_null_ptr
    allocate (counters(20, merge(min(cells, BLOCK_CELLS), 0, present(istatus))))
    do while (done < cells)
      count = min(BLOCK_CELLS, cells - done)
      ! The offsets of the first cell of this block. Its fixed species follow its variable ones. If there are none,
      ! fixed_at stays inside the array.
      conc_at = done*merge(1_c_size_t, conc_stride, cells_first)
      rates_at = done*merge(1_c_size_t, rate_stride, cells_first)
      fixed_at = conc_at + merge(sizes(1), 0, sizes(2) > sizes(1))*merge(conc_stride, 1_c_size_t, cells_first)
      reports(:count) = rok_cell_report(0, 0, 0, -1, 0, 0)
      ! As in KPP, a first step that is not positive is ignored.
      if (present(steps)) reports(:count)%next_step = merge(0.0_c_double, steps(done + 1:done + count), &
                                                            steps(done + 1:done + count) < 0)
      if (present(ends)) ends_at = c_loc(ends(rates_at))
      if (present(budgets)) budgets_at = c_loc(budgets(rates_at))
      if (present(istatus)) istatus_at = c_loc(counters(1, 1))
      if (present(rstatus)) rstatus_at = c_loc(rstatus(1, done + 1))
      status = rok_kpp_advance_cells(rok_batch, int(count, c_size_t), 0.0_c_double, duration, &
                                     merge(CELLS_FASTEST, SPECIES_FASTEST, cells_first), conc(conc_at), conc_stride, &
                                     rates(rates_at), ends_at, budgets_at, rate_stride, conc(fixed_at), conc_stride, &
                                     reports, istatus_at, rstatus_at)
      ! A failure of the call itself ends the batch. A cell that fails does not stop the others.
      if (status /= 0 .and. status /= SOME_CELLS_FAILED) then
        ierr = rok_kpp_ierr(status)
        if (present(ierr_cells)) ierr_cells(done + 1:) = ierr
        text = ''
        if (ierr == ROK_NOT_MASS_ACTION) text = '. INTEGRATE still serves it'
        call rok_print_error(ierr, rok_message(rok_batch)//trim(text))
        return
      end if
      if (present(steps)) steps(done + 1:done + count) = reports(:count)%next_step
      if (present(istatus)) istatus(:, done + 1:done + count) = counters(:, :count)
      do i = 1, count
        if (reports(i)%status == 0) cycle
        cell_ierr = rok_kpp_ierr(reports(i)%status)
        if (present(ierr_cells)) ierr_cells(done + i) = cell_ierr
        if (ierr == ROK_SUCCESS) ierr = cell_ierr
        write (text, '("cell ", i0, " failed after ", es9.3, " of its interval")') done + i, reports(i)%time
        call rok_print_error(cell_ierr, trim(text), int(reports(i)%species) + 1, names)
      end do
      done = done + count
    end do
  end subroutine

  ! Gives the queue room for one more cell, with this many species and reactions.
  subroutine rok_extend_queue(species, reactions)
    integer, intent(in) :: species, reactions
    integer :: room
    rok_queue%count = rok_queue%count + 1
    if (allocated(rok_queue%tags)) then
      if (rok_queue%count <= size(rok_queue%tags, 2)) return
    end if
    room = max(64, 2*rok_queue%count)
    call widen_integers(rok_queue%tags, 2)
    call widen_integers(rok_queue%icntrl, 20)
    call widen_integers(rok_queue%istatus, 20)
    call widen_reals(rok_queue%start, species)
    call widen_reals(rok_queue%conc, species)
    call widen_reals(rok_queue%rates, reactions)
    call widen_reals(rok_queue%rcntrl, 20)
    call widen_reals(rok_queue%rstatus, 20)
  contains
    subroutine widen_integers(table, rows)
      integer, allocatable, intent(inout) :: table(:, :)
      integer, intent(in) :: rows
      integer, allocatable :: wider(:, :)
      allocate (wider(rows, room))
      if (allocated(table)) wider(:, :size(table, 2)) = table
      call move_alloc(wider, table)
    end subroutine

    subroutine widen_reals(table, rows)
      real(c_double), allocatable, intent(inout) :: table(:, :)
      integer, intent(in) :: rows
      real(c_double), allocatable :: wider(:, :)
      allocate (wider(rows, room))
      if (allocated(table)) wider(:, :size(table, 2)) = table
      call move_alloc(wider, table)
    end subroutine
  end subroutine

  ! Whether a cell with this interval, these controls and these tolerances may share a batch with the last one in the queue.
  ! The first step may differ, and so may the controls of auto-reduction, which rok does not read.
  logical function rok_fits_queue(interval, icntrl, rcntrl, atol, rtol)
    real(c_double), intent(in) :: interval(2), rcntrl(20), atol(:), rtol(:)
    integer, intent(in) :: icntrl(20)
    logical :: integers_differ(20), reals_differ(20)
    integers_differ = icntrl /= rok_queue%icntrl(:, rok_queue%count)
    integers_differ(12:14) = .false.
    reals_differ = rcntrl < rok_queue%rcntrl(:, rok_queue%count) .or. rcntrl > rok_queue%rcntrl(:, rok_queue%count)
    reals_differ([3, 12, 14]) = .false.
    rok_fits_queue = .not. (any(integers_differ) .or. any(reals_differ) .or. any(abs(interval - rok_queue%interval) > 0))
    if (rok_fits_queue) rok_fits_queue = rok_queue_has_tolerances(atol, rtol)
  end function

  logical function rok_queue_has_tolerances(atol, rtol)
    real(c_double), intent(in) :: atol(:), rtol(:)
    rok_queue_has_tolerances = .not. (any(abs(atol - rok_queue%atol) > 0) .or. any(abs(rtol - rok_queue%rtol) > 0))
  end function

  ! The last place in the queue that has this key, or 0. Cells are usually taken in order, and that needs no search.
  integer function rok_place_in_queue(key) result(place)
    integer, intent(in) :: key
    place = rok_queue%taken + 1
    if (rok_queue%keys_ascend .and. place <= rok_queue%count) then
      if (rok_queue%tags(1, place) == key) return
    end if
    do place = rok_queue%count, 1, -1
      if (rok_queue%tags(1, place) == key) return
    end do
  end function
