! Part of module rok: the tangent linear and the adjoint of a network's last run.
!
! One cell has arrays (values, direction). Many have (values, direction, cell), or with ROK_CELLS_FASTEST
! (cell, values, direction).

  recursive subroutine set_sensitivities(self, on, trajectory_limit, status, control)
    class(rok_solver), intent(inout) :: self
    logical, intent(in) :: on
    integer(c_size_t), intent(in), optional :: trajectory_limit
    logical, intent(in), optional :: control
    integer, intent(out), optional :: status
    integer(c_int) :: code
    code = rok_set_sensitivities(c_handle(self), to_flag(on))
    if (code == ROK_OK .and. present(trajectory_limit)) code = rok_set_trajectory_limit(c_handle(self), trajectory_limit)
    if (code == ROK_OK .and. present(control)) code = rok_set_sensitivity_control(c_handle(self), to_flag(control))
    call finish(self, code, status)
  end subroutine

  recursive subroutine tangent_of_one(self, dy, status, dk, relative)
    class(rok_solver), intent(inout) :: self
    real(rok_real), intent(inout) :: dy(:, :)
    integer, intent(out) :: status
    real(rok_real), intent(in), optional :: dk(:, :)
    logical, intent(in), optional :: relative
    if (present(dk)) then
      if (.not. fits(self, 'dk', shape(dk), [self%reactions, size(dy, 2)], status)) return
    end if
    if (ready(self, size(dy, 1), self%n, status)) call sweep(self, shape(dy), dy, status, relative, changes=dk)
  end subroutine

  recursive subroutine adjoint_of_one(self, by_y, status, by_k, relative)
    class(rok_solver), intent(inout) :: self
    real(rok_real), intent(inout) :: by_y(:, :)
    integer, intent(out) :: status
    real(rok_real), intent(inout), optional :: by_k(:, :)
    logical, intent(in), optional :: relative
    if (present(by_k)) then
      if (.not. fits(self, 'by_k', shape(by_k), [self%reactions, size(by_y, 2)], status)) return
    end if
    if (ready(self, size(by_y, 1), self%n, status)) call sweep(self, shape(by_y), by_y, status, relative, .true., gradients=by_k)
  end subroutine

  recursive subroutine tangent_of_many(self, dy, status, dk, relative, order)
    class(rok_solver), intent(inout) :: self
    real(rok_real), intent(inout) :: dy(:, :, :)
    integer, intent(out) :: status
    real(rok_real), intent(in), optional :: dk(:, :, :)
    logical, intent(in), optional :: relative
    integer(c_int), intent(in), optional :: order
    if (present(dk)) then
      if (.not. fits(self, 'dk', shape(dk), with_values(shape(dy), self%reactions, order), status)) return
    end if
    if (.not. fits(self, 'dy', shape(dy), with_values(shape(dy), self%n, order), status)) return
    if (ready(self, self%n, self%n, status)) call sweep(self, shape(dy), dy, status, relative, order=order, changes=dk)
  end subroutine

  recursive subroutine adjoint_of_many(self, by_y, status, by_k, relative, order)
    class(rok_solver), intent(inout) :: self
    real(rok_real), intent(inout) :: by_y(:, :, :)
    integer, intent(out) :: status
    real(rok_real), intent(inout), optional :: by_k(:, :, :)
    logical, intent(in), optional :: relative
    integer(c_int), intent(in), optional :: order
    if (present(by_k)) then
      if (.not. fits(self, 'by_k', shape(by_k), with_values(shape(by_y), self%reactions, order), status)) return
    end if
    if (.not. fits(self, 'by_y', shape(by_y), with_values(shape(by_y), self%n, order), status)) return
    if (ready(self, self%n, self%n, status)) call sweep(self, shape(by_y), by_y, status, relative, .true., order, gradients=by_k)
  end subroutine

  ! The extents of many cells, with this number of values in a direction.
  pure recursive function with_values(extents, values, order)
    integer, intent(in) :: extents(3), values
    integer(c_int), intent(in), optional :: order
    integer :: with_values(3)
    with_values = [values, extents(2), extents(3)]
    if (.not. present(order)) return
    if (order == ROK_CELLS_FASTEST) with_values = [extents(1), values, extents(3)]
  end function

  ! Its arrays are contiguous, so that they have addresses.
  recursive subroutine sweep(self, extents, vectors, status, relative, is_adjoint, order, changes, gradients)
    class(rok_solver), intent(inout) :: self
    integer, intent(in) :: extents(:)
    real(rok_real), intent(inout) :: vectors(*)
    integer, intent(out) :: status
    logical, intent(in), optional :: relative, is_adjoint
    integer(c_int), intent(in), optional :: order
    real(rok_real), intent(in), target, optional :: changes(*)
    real(rok_real), intent(inout), target, optional :: gradients(*)
    integer(c_size_t) :: cells, directions
    integer(c_int) :: code, flag, layout
    type(c_ptr) :: rates
    rates = c_null_ptr
    if (present(changes)) rates = c_loc(changes)
    if (present(gradients)) rates = c_loc(gradients)
    flag = 0
    if (present(relative)) flag = to_flag(relative)
    layout = ROK_SPECIES_FASTEST
    if (present(order)) layout = order
    directions = extents(merge(3, 2, layout == ROK_CELLS_FASTEST))
    cells = extents(merge(1, size(extents), layout == ROK_CELLS_FASTEST))
    if (size(extents) == 2 .and. present(is_adjoint)) then
      code = rok_adjoint(c_handle(self), directions, vectors, rates, flag)
    else if (size(extents) == 2) then
      code = rok_tangent(c_handle(self), directions, vectors, rates, flag)
    else if (present(is_adjoint)) then
      code = rok_adjoint_cells(c_handle(self), cells, directions, layout, vectors, rates, flag)
    else
      code = rok_tangent_cells(c_handle(self), cells, directions, layout, vectors, rates, flag)
    end if
    call finish(self, code, status)
  end subroutine
