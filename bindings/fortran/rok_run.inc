! Part of module rok: running a solver and reading its results.

  recursive subroutine integrate(self, t, t_end, y, status)
    class(rok_solver), intent(inout) :: self
    real(rok_real), intent(inout) :: t, y(:)
    real(rok_real), intent(in) :: t_end
    integer, intent(out) :: status
    if (ready(self, size(y), self%n, status)) call finish(self, rok_integrate(c_handle(self), t, t_end, y), status)
  end subroutine

  recursive subroutine step(self, t, t_end, y, status)
    class(rok_solver), intent(inout) :: self
    real(rok_real), intent(inout) :: t, y(:)
    real(rok_real), intent(in) :: t_end
    integer, intent(out) :: status
    if (ready(self, size(y), self%n, status)) call finish(self, rok_step(c_handle(self), t, t_end, y), status)
  end subroutine

  ! states(:, k) gets the state at times(k).
  recursive subroutine integrate_times(self, t, times, y, states, status)
    class(rok_solver), intent(inout) :: self
    real(rok_real), intent(inout) :: t, y(:), states(:, :)
    real(rok_real), intent(in) :: times(:)
    integer, intent(out) :: status
    if (.not. ready(self, size(y), self%n, status)) return
    if (.not. fits(self, 'states', shape(states), [self%n, size(times)], status)) return
    call finish(self, rok_integrate_times(c_handle(self), t, size(times, kind=c_size_t), times, y, states), status)
  end subroutine

  ! The state at any time within the last step.
  recursive subroutine interpolate(self, t, y, status)
    class(rok_solver), intent(inout) :: self
    real(rok_real), intent(in) :: t
    real(rok_real), intent(inout) :: y(:)
    integer, intent(out) :: status
    if (ready(self, size(y), self%n, status)) call finish(self, rok_interpolate(c_handle(self), t, y), status)
  end subroutine

  ! ROK_FALLING or ROK_RISING for each event function that stopped the last call, and 0 for the others.
  recursive function events_found(self) result(found)
    class(rok_solver), intent(in) :: self
    integer(c_int), allocatable :: found(:)
    integer :: count
    count = 0
    if (c_associated(c_handle(self))) count = self%callbacks%event_count
    allocate (found(count))
    found(:) = 0
    if (rok_get_events(c_handle(self), int(count, c_size_t), found) /= ROK_OK) found(:) = 0
  end function

  recursive subroutine reset(self, status)
    class(rok_solver), intent(inout) :: self
    integer, intent(out), optional :: status
    call finish(self, rok_reset(c_handle(self)), status)
  end subroutine

  ! The ROK_STAT_* value `which`, or -1 if it cannot be read.
  recursive function stat(self, which) result(value)
    class(rok_solver), intent(in) :: self
    integer(c_int), intent(in) :: which
    integer(c_int64_t) :: value
    value = -1
    if (rok_get_stat(c_handle(self), which, value) /= ROK_OK) value = -1
  end function

  recursive subroutine step_sizes(self, last, next, status)
    class(rok_solver), intent(inout) :: self
    real(rok_real), intent(out) :: last, next
    integer, intent(out), optional :: status
    last = 0
    next = 0
    call finish(self, rok_get_step_sizes(c_handle(self), last, next), status)
  end subroutine

  ! One norm for each stage of the last step. It is empty unless record_residuals was on.
  recursive function stage_residuals(self) result(norms)
    class(rok_solver), intent(in) :: self
    real(rok_real), allocatable :: norms(:)
    real(rok_real) :: buffer(16)
    integer(c_size_t) :: stages
    buffer = 0
    stages = 0
    if (rok_get_stage_residuals(c_handle(self), size(buffer, kind=c_size_t), buffer, stages) /= ROK_OK) stages = 0
    allocate (norms(stages))
    norms(:) = buffer(:stages)
  end function

  ! Analyses a step on y' = Jy: on the dim Arnoldi vectors from y, or on the span of the columns of
  ! basis. matrices(n, n, 3) gets R + S, R and S, and radii their spectral radii.
  recursive subroutine stability(self, jacobian, h, matrices, radii, status, y, dim, basis)
    class(rok_solver), intent(inout) :: self
    real(rok_real), intent(in) :: jacobian(:, :), h
    real(rok_real), intent(inout) :: matrices(:, :, :), radii(3)
    integer, intent(out) :: status
    real(rok_real), intent(in), optional :: y(:), basis(:, :)
    integer, intent(in), optional :: dim
    if (.not. ready(self, self%n, self%n, status)) return
    if (.not. fits(self, 'jacobian', shape(jacobian), [self%n, self%n], status)) return
    if (.not. fits(self, 'matrices', shape(matrices), [self%n, self%n, 3], status)) return
    if (present(y) .and. present(dim) .and. .not. present(basis)) then
      if (.not. fits(self, 'y', shape(y), [self%n], status)) return
      call finish(self, rok_stability_krylov(c_handle(self), ROK_COLUMN_MAJOR, jacobian, h, int(dim, c_size_t), y, &
                                             matrices, radii), status)
    else if (present(basis) .and. .not. (present(y) .or. present(dim))) then
      if (.not. fits(self, 'basis', [size(basis, 1)], [self%n], status)) return
      call finish(self, rok_stability_given(c_handle(self), ROK_COLUMN_MAJOR, jacobian, h, size(basis, 2, c_size_t), &
                                            basis, matrices, radii), status)
    else
      call fail(self%failure, ROK_ERR_OPTION, 'give either y and dim, or basis', status)
    end if
  end subroutine
