! Part of module rok: preconditioners, and the chemistry of a grid of cells.

  recursive subroutine set_preconditioner(self, solve, setup, status)
    class(rok_solver), intent(inout) :: self
    procedure(rok_preconditioner) :: solve
    procedure(rok_preconditioner_setup), optional :: setup
    integer, intent(out), optional :: status
    type(c_funptr) :: prepare
    integer(c_int) :: code
    prepare = c_null_funptr
    if (present(setup)) prepare = c_funloc(call_prepare)
    code = rok_set_preconditioner(c_handle(self), prepare, c_funloc(call_precondition))
    call finish(self, code, status)
    if (code /= ROK_OK) return
    self%callbacks%precondition => solve
    if (present(setup)) self%callbacks%prepare => setup
  end subroutine

  ! The state is y(species, cells) as one vector, or with ROK_CELLS_FASTEST, y(cells, species).
  recursive subroutine add_chemistry(self, network, cells, order, status)
    class(rok_solver), intent(inout) :: self
    type(rok_network), intent(in) :: network
    integer, intent(in) :: cells
    integer(c_int), intent(in), optional :: order
    integer, intent(out), optional :: status
    integer(c_int) :: code, chosen
    if (network%failure%held /= ROK_OK) then
      call fail(self%failure, to_int(network%failure%held), network%failure%message, status)
      return
    end if
    chosen = ROK_SPECIES_FASTEST
    if (present(order)) chosen = order
    code = rok_add_chemistry(c_handle(self), handle_of(network%claim), int(cells, c_size_t), chosen)
    call finish(self, code, status)
    if (code /= ROK_OK) return
    self%callbacks%rates_shape = [network%reactions, cells]
    self%callbacks%fixed_shape = [network%fixed, cells]
    if (chosen == ROK_SPECIES_FASTEST) return
    self%callbacks%rates_shape = [cells, network%reactions]
    self%callbacks%fixed_shape = [cells, network%fixed]
  end subroutine

  recursive subroutine set_cell_rates(self, rate_constants, fixed, status)
    class(rok_solver), intent(inout) :: self
    real(rok_real), intent(in) :: rate_constants(:, :), fixed(:, :)
    integer, intent(out), optional :: status
    if (c_associated(c_handle(self))) then
      if (self%callbacks%rates_shape(1) >= 0) then
        if (.not. fits(self, 'rate_constants', shape(rate_constants), self%callbacks%rates_shape, status)) return
        if (.not. fits(self, 'fixed', shape(fixed), self%callbacks%fixed_shape, status)) return
      end if
    end if
    call finish(self, rok_set_cell_rates(c_handle(self), rate_constants, fixed), status)
  end subroutine

  recursive function call_prepare(t, y, f, jok, jcur, gamma, user) bind(C, name='') result(code)
    real(c_double), value, intent(in) :: t, gamma
    real(c_double), intent(in) :: y(*), f(*)
    integer(c_int), value, intent(in) :: jok
    integer(c_int), intent(out) :: jcur
    type(c_ptr), value, intent(in) :: user
    integer(c_int) :: code
    type(callback_set), pointer :: set
    integer :: status
    logical :: is_new
    call c_f_pointer(user, set)
    status = 0
    is_new = jok == 0
    call set%prepare(t, y(:set%n), f(:set%n), jok /= 0, is_new, gamma, set%context, status)
    jcur = merge(1_c_int, 0_c_int, is_new)
    code = int(max(-1, min(1, status)), c_int)
  end function

  recursive function call_precondition(t, y, f, r, z, gamma, delta, user) bind(C, name='') result(code)
    real(c_double), value, intent(in) :: t, gamma, delta
    real(c_double), intent(in) :: y(*), f(*), r(*)
    real(c_double), intent(out) :: z(*)
    type(c_ptr), value, intent(in) :: user
    integer(c_int) :: code
    type(callback_set), pointer :: set
    integer :: status
    call c_f_pointer(user, set)
    status = 0
    call set%precondition(t, y(:set%n), f(:set%n), r(:set%n), z(:set%n), gamma, delta, set%context, status)
    code = int(max(-1, min(1, status)), c_int)
  end function
