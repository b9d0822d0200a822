! Part of module rok: a solver for a network, with its rate constants and its budgets, for one cell and for many.

  ! A solver that derives f and the Jacobian from a network, which it does not need afterwards.
  recursive subroutine init_network(self, network, status)
    class(rok_solver), intent(inout) :: self
    type(rok_network), intent(in) :: network
    integer, intent(out), optional :: status
    integer(c_int) :: code
    code = with_callbacks(self, network%species)
    if (network%failure%held /= ROK_OK) then
      call fail(self%failure, to_int(network%failure%held), network%failure%message, status)
      return
    end if
    if (code == ROK_OK) code = rok_create_from_network(handle_of(network%claim), self%claim%handle)
    if (code == ROK_OK) code = rok_set_user_data(c_handle(self), c_loc(self%callbacks))
    call finish(self, code, status)
    if (code /= ROK_OK) return
    self%fixed = network%fixed
    self%reactions = network%reactions
    self%callbacks%reactions = network%reactions
  end subroutine

  recursive subroutine set_rates(self, rate_constants, fixed, status)
    class(rok_solver), intent(inout) :: self
    real(rok_real), intent(in) :: rate_constants(:), fixed(:)
    integer, intent(out), optional :: status
    if (.not. fits(self, 'rate_constants', shape(rate_constants), [self%reactions], status)) return
    if (.not. fits(self, 'fixed', shape(fixed), [self%fixed], status)) return
    call finish(self, rok_set_rates(c_handle(self), rate_constants, fixed), status)
  end subroutine

  recursive subroutine set_linear_rates(self, t_start, rate_constants, t_end, end_rate_constants, fixed, status)
    class(rok_solver), intent(inout) :: self
    real(rok_real), intent(in) :: t_start, rate_constants(:), t_end, end_rate_constants(:), fixed(:)
    integer, intent(out), optional :: status
    if (.not. fits(self, 'rate_constants', shape(rate_constants), [self%reactions], status)) return
    if (.not. fits(self, 'end_rate_constants', shape(end_rate_constants), [self%reactions], status)) return
    if (.not. fits(self, 'fixed', shape(fixed), [self%fixed], status)) return
    call finish(self, rok_set_linear_rates(c_handle(self), t_start, rate_constants, t_end, end_rate_constants, fixed), status)
  end subroutine

  ! Without rates, the constants are those that were given again.
  recursive subroutine set_rate_callback(self, rates, status)
    class(rok_solver), intent(inout) :: self
    procedure(rok_rate_laws), optional :: rates
    integer, intent(out), optional :: status
    type(c_funptr) :: callback
    integer(c_int) :: code
    callback = c_null_funptr
    if (present(rates)) callback = c_funloc(call_rates)
    code = rok_set_rate_callback(c_handle(self), callback)
    call finish(self, code, status)
    if (code == ROK_OK .and. present(rates)) self%callbacks%rates => rates
  end subroutine

  recursive function call_rates(count, cells, times, y, rate_constants, user) bind(C, name='') result(code)
    integer(c_size_t), value, intent(in) :: count
    integer(c_size_t), intent(in) :: cells(count)
    real(c_double), intent(in) :: times(count), y(count, *)
    real(c_double), intent(inout) :: rate_constants(count, *)
    type(c_ptr), value, intent(in) :: user
    integer(c_int) :: code
    type(callback_set), pointer :: set
    integer :: status
    call c_f_pointer(user, set)
    status = 0
    call set%rates(int(cells) + 1, times, y(:, :set%n), rate_constants(:, :set%reactions), set%context, status)
    code = int(max(-1, min(1, status)), c_int)
  end function

  recursive subroutine set_species_callback(self, species, status)
    class(rok_solver), intent(inout) :: self
    procedure(rok_species_laws), optional :: species
    integer, intent(out), optional :: status
    type(c_funptr) :: callback
    integer(c_size_t) :: held
    integer(c_int) :: code
    callback = c_null_funptr
    if (present(species)) callback = c_funloc(call_species)
    held = 0
    code = rok_get_held_count(c_handle(self), held)
    if (code == ROK_OK) code = rok_set_species_callback(c_handle(self), callback)
    call finish(self, code, status)
    if (code /= ROK_OK .or. .not. present(species)) return
    self%callbacks%species => species
    self%callbacks%fixed = self%fixed
    self%callbacks%held = int(held)
  end subroutine

  recursive function call_species(count, cells, times, fixed, held, user) bind(C, name='') result(code)
    integer(c_size_t), value, intent(in) :: count
    integer(c_size_t), intent(in) :: cells(count)
    real(c_double), intent(in) :: times(count)
    real(c_double), intent(inout) :: fixed(count, *), held(count, *)
    type(c_ptr), value, intent(in) :: user
    integer(c_int) :: code
    type(callback_set), pointer :: set
    integer :: status
    call c_f_pointer(user, set)
    status = 0
    call set%species(int(cells) + 1, times, fixed(:, :set%fixed), held(:, :set%held), set%context, status)
    code = int(max(-1, min(1, status)), c_int)
  end function

  recursive subroutine set_budgets(self, on, status)
    class(rok_solver), intent(inout) :: self
    logical, intent(in) :: on
    integer, intent(out), optional :: status
    call finish(self, rok_set_budgets(c_handle(self), to_flag(on)), status)
  end subroutine

  recursive subroutine get_budgets(self, budgets, status)
    class(rok_solver), intent(inout) :: self
    real(rok_real), intent(inout) :: budgets(:)
    integer, intent(out) :: status
    if (.not. fits(self, 'budgets', shape(budgets), [self%reactions], status)) return
    call finish(self, rok_get_budgets(c_handle(self), budgets), status)
  end subroutine

  ! The arrays are y(species, cell), or y(cell, species) if order is ROK_CELLS_FASTEST. The time starts at t_start, or 0.
  recursive subroutine integrate_cells(self, duration, y, rate_constants, fixed, reports, status, order, t_start, &
                                       end_rate_constants, budgets)
    class(rok_solver), intent(inout) :: self
    real(rok_real), intent(in) :: duration, rate_constants(:, :), fixed(:, :)
    real(rok_real), intent(inout) :: y(:, :)
    type(rok_cell_report), intent(inout) :: reports(:)
    integer, intent(out) :: status
    integer(c_int), intent(in), optional :: order
    real(rok_real), intent(in), optional :: t_start, end_rate_constants(:, :)
    real(rok_real), intent(inout), optional :: budgets(:, :)
    integer(c_size_t), parameter :: packed = 0
    real(rok_real) :: start
    integer(c_int) :: layout
    layout = ROK_SPECIES_FASTEST
    if (present(order)) layout = order
    if (.not. ready(self, self%n, self%n, status)) return
    if (.not. fits(self, 'y', shape(y), extents(self%n), status)) return
    if (.not. fits(self, 'rate_constants', shape(rate_constants), extents(self%reactions), status)) return
    if (.not. fits(self, 'fixed', shape(fixed), extents(self%fixed), status)) return
    if (present(end_rate_constants)) then
      if (.not. fits(self, 'end_rate_constants', shape(end_rate_constants), extents(self%reactions), status)) return
    end if
    if (present(budgets)) then
      if (.not. fits(self, 'budgets', shape(budgets), extents(self%reactions), status)) return
    end if
    start = 0
    if (present(t_start)) start = t_start
    call advance(end_rate_constants, budgets)
  contains
    ! Its arrays are contiguous, so that they have addresses.
    recursive subroutine advance(ends, integrals)
      real(rok_real), intent(in), target, optional :: ends(*)
      real(rok_real), intent(inout), target, optional :: integrals(*)
      type(c_ptr) :: addresses(2)
      addresses = c_null_ptr
      if (present(ends)) addresses(1) = c_loc(ends)
      if (present(integrals)) addresses(2) = c_loc(integrals)
      call finish(self, rok_advance_cells(c_handle(self), size(reports, kind=c_size_t), start, start + duration, layout, y, &
                                          packed, rate_constants, addresses(1), addresses(2), packed, fixed, packed, &
                                          reports), status)
    end subroutine

    pure recursive function extents(values)
      integer, intent(in) :: values
      integer :: extents(2)
      extents = merge([size(reports), values], [values, size(reports)], layout == ROK_CELLS_FASTEST)
    end function
  end subroutine
