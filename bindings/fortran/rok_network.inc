! Part of module rok: mass-action networks, for one cell and for many.

  ! Species count from 1, and the fixed ones follow the variable ones.
  recursive subroutine network_init(self, species, fixed, status)
    class(rok_network), intent(inout) :: self
    integer, intent(in) :: species, fixed
    integer, intent(out), optional :: status
    integer(c_int) :: code
    if (is_copy(self%claim)) self%claim = claim()
    call network_destroy(self)
    self%species = species
    self%fixed = fixed
    code = start_claim(self%claim)
    if (code == ROK_OK) code = rok_network_create(int(species, c_size_t), int(fixed, c_size_t), self%claim%handle)
    if (present(status)) status = code
    if (code /= ROK_OK) call fail(self%failure, code, rok_string(rok_error_string(code)), status)
  end subroutine

  ! A reactant is repeated for second order. One unit of the rate adds amounts(k) to species changed(k).
  recursive subroutine network_add_reaction(self, reactants, changed, amounts, status)
    class(rok_network), intent(inout) :: self
    integer, intent(in) :: reactants(:), changed(:)
    real(rok_real), intent(in) :: amounts(:)
    integer, intent(out), optional :: status
    integer(c_int) :: code
    if (size(changed) /= size(amounts)) then
      call fail(self%failure, ROK_ERR_SIZE, 'changed and amounts differ in size', status)
      return
    end if
    code = rok_network_add_reaction(handle_of(self%claim), size(reactants, kind=c_size_t), to_int(reactants), &
                                    size(changed, kind=c_size_t), to_int(changed), amounts, 1_c_int)
    if (present(status)) status = code
    if (code == ROK_OK) self%reactions = self%reactions + 1
    if (code /= ROK_OK) call fail(self%failure, code, rok_string(rok_network_last_error(handle_of(self%claim))), status)
  end subroutine

  recursive function network_message(self) result(message)
    class(rok_network), intent(in) :: self
    character(len=:), allocatable :: message
    message = trim(self%failure%message)
  end function

  recursive subroutine network_destroy(self)
    class(rok_network), intent(inout) :: self
    call rok_network_destroy(handle_of(self%claim))
    call end_claim(self%claim)
    self%reactions = 0
    self%failure = failure()
  end subroutine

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
  end subroutine

  recursive subroutine set_rates(self, rate_constants, fixed, status)
    class(rok_solver), intent(inout) :: self
    real(rok_real), intent(in) :: rate_constants(:), fixed(:)
    integer, intent(out), optional :: status
    if (.not. fits(self, 'rate_constants', shape(rate_constants), [self%reactions], status)) return
    if (.not. fits(self, 'fixed', shape(fixed), [self%fixed], status)) return
    call finish(self, rok_set_rates(c_handle(self), rate_constants, fixed), status)
  end subroutine

  ! The arrays are y(species, cell), or y(cell, species) if order is ROK_CELLS_FASTEST.
  recursive subroutine integrate_cells(self, duration, y, rate_constants, fixed, reports, status, order)
    class(rok_solver), intent(inout) :: self
    real(rok_real), intent(in) :: duration, rate_constants(:, :), fixed(:, :)
    real(rok_real), intent(inout) :: y(:, :)
    type(rok_cell_report), intent(inout) :: reports(:)
    integer, intent(out) :: status
    integer(c_int), intent(in), optional :: order
    integer(c_size_t), parameter :: packed = 0
    integer(c_int) :: layout
    layout = ROK_SPECIES_FASTEST
    if (present(order)) layout = order
    if (.not. ready(self, self%n, self%n, status)) return
    if (.not. fits(self, 'y', shape(y), extents(self%n), status)) return
    if (.not. fits(self, 'rate_constants', shape(rate_constants), extents(self%reactions), status)) return
    if (.not. fits(self, 'fixed', shape(fixed), extents(self%fixed), status)) return
    call finish(self, rok_integrate_cells(c_handle(self), size(reports, kind=c_size_t), duration, layout, y, packed, &
                                          rate_constants, packed, fixed, packed, reports), status)
  contains
    pure function extents(values)
      integer, intent(in) :: values
      integer :: extents(2)
      extents = merge([size(reports), values], [values, size(reports)], layout == ROK_CELLS_FASTEST)
    end function
  end subroutine
