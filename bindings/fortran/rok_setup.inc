! Part of module rok: creating a solver and changing its settings.

  ! The context must have the target attribute and outlive the solver. With reduce, the n unknowns,
  ! which may be none, are this rank's slice of a larger system.
  recursive subroutine init(self, n, rhs, context, reduce, status)
    class(rok_solver), intent(inout) :: self
    integer, intent(in) :: n
    procedure(rok_function) :: rhs
    class(*), target, intent(inout), optional :: context
    procedure(rok_reduction), optional :: reduce
    integer, intent(out), optional :: status
    if (.not. created(self, n, present(reduce), status)) return
    self%callbacks%rhs => rhs
    if (present(context)) self%callbacks%context => context
    if (present(reduce)) self%callbacks%reduce => reduce
  end subroutine

  ! For external subroutines in the style of Fortran 77: RHS(N, T, Y, DYDT) and JVP(N, T, Y, V, JV).
  recursive subroutine init_external(self, n, rhs, jvp, status)
    class(rok_solver), intent(inout) :: self
    integer, intent(in) :: n
    procedure() :: rhs
    procedure(), optional :: jvp
    integer, intent(out), optional :: status
    if (.not. created(self, n, .false., status)) return
    self%callbacks%external_rhs => rhs
    if (.not. present(jvp)) return
    self%callbacks%external_jvp => jvp
    call finish(self, rok_set_jvp(c_handle(self), c_funloc(call_jvp)), status)
  end subroutine

  recursive logical function created(self, n, distributed, status)
    class(rok_solver), intent(inout) :: self
    integer, intent(in) :: n
    logical, intent(in) :: distributed
    integer, intent(out), optional :: status
    integer(c_int) :: code
    code = with_callbacks(self, n)
    if (code == ROK_OK .and. distributed) then
      code = rok_create_distributed(int(n, c_size_t), c_funloc(call_rhs), c_funloc(call_reduce), &
                                    c_loc(self%callbacks), self%claim%handle)
    else if (code == ROK_OK) then
      code = rok_create(int(n, c_size_t), c_funloc(call_rhs), c_loc(self%callbacks), self%claim%handle)
    end if
    call finish(self, code, status)
    created = code == ROK_OK
  end function

  ! Frees what the solver held, unless that belongs to the solver that this one is a copy of.
  ! Then gives it an empty set of callbacks.
  recursive integer(c_int) function with_callbacks(self, n) result(code)
    class(rok_solver), intent(inout) :: self
    integer, intent(in) :: n
    integer :: allocation
    if (is_copy(self%claim)) self%claim = claim()
    call destroy(self)
    code = ROK_ERR_BUSY
    if (c_associated(c_handle(self))) return
    code = start_claim(self%claim)
    if (code /= ROK_OK) return
    allocate (self%callbacks, stat=allocation)
    if (allocation /= 0) code = ROK_ERR_MEMORY
    if (allocation /= 0) return
    self%n = n
    self%callbacks%n = n
    self%callbacks%context => self%callbacks%no_context
  end function

  ! Does nothing when called from the solver's own callback.
  recursive subroutine destroy(self)
    class(rok_solver), intent(inout) :: self
    if (rok_reset(c_handle(self)) == ROK_ERR_BUSY) return
    call rok_destroy(c_handle(self))
    if (is_current(self%claim) .and. associated(self%callbacks)) deallocate (self%callbacks)
    nullify (self%callbacks)
    call end_claim(self%claim)
    self%failure = failure()
    self%fixed = 0
    self%reactions = 0
  end subroutine

  ! The handle, for the functions of the C API.
  recursive type(c_ptr) function c_handle(self)
    class(rok_solver), intent(in) :: self
    c_handle = handle_of(self%claim)
  end function

  ! As in init, the context must have the target attribute and outlive the solver.
  recursive subroutine set_scalar_context(self, context, status)
    class(rok_solver), intent(inout) :: self
    class(*), target, intent(inout) :: context
    integer, intent(out), optional :: status
    if (takes_context(self, status)) self%callbacks%context => context
  end subroutine

  recursive subroutine set_vector_context(self, context, status)
    class(rok_solver), intent(inout) :: self
    class(*), target, intent(inout) :: context(:)
    integer, intent(out), optional :: status
    if (takes_context(self, status)) self%callbacks%array%vector => context
  end subroutine

  recursive subroutine set_matrix_context(self, context, status)
    class(rok_solver), intent(inout) :: self
    class(*), target, intent(inout) :: context(:, :)
    integer, intent(out), optional :: status
    if (takes_context(self, status)) self%callbacks%array%matrix => context
  end subroutine

  recursive subroutine set_grid_context(self, context, status)
    class(rok_solver), intent(inout) :: self
    class(*), target, intent(inout) :: context(:, :, :)
    integer, intent(out), optional :: status
    if (takes_context(self, status)) self%callbacks%array%grid => context
  end subroutine

  ! Whether the solver exists. If so, its context becomes an empty rok_array.
  recursive logical function takes_context(self, status)
    class(rok_solver), intent(inout) :: self
    integer, intent(out), optional :: status
    takes_context = c_associated(c_handle(self))
    call finish(self, merge(ROK_OK, ROK_ERR_NULL, takes_context), status)
    if (.not. takes_context) return
    nullify (self%callbacks%array%vector, self%callbacks%array%matrix, self%callbacks%array%grid)
    self%callbacks%context => self%callbacks%array
  end function

  recursive subroutine set_callbacks(self, jvp, setup, dfdt, monitor, status)
    class(rok_solver), intent(inout) :: self
    procedure(rok_product), optional :: jvp
    procedure(rok_observer), optional :: setup, monitor
    procedure(rok_function), optional :: dfdt
    integer, intent(out), optional :: status
    integer(c_int) :: code
    code = ROK_OK
    if (present(jvp)) code = rok_set_jvp(c_handle(self), c_funloc(call_jvp))
    if (present(setup)) code = rok_set_setup(c_handle(self), c_funloc(call_setup))
    if (present(dfdt)) code = rok_set_dfdt(c_handle(self), c_funloc(call_dfdt))
    if (present(monitor)) code = rok_set_monitor(c_handle(self), c_funloc(call_monitor))
    call finish(self, code, status)
    if (code /= ROK_OK) return
    if (present(jvp)) self%callbacks%jvp => jvp
    if (present(setup)) self%callbacks%setup => setup
    if (present(dfdt)) self%callbacks%dfdt => dfdt
    if (present(monitor)) self%callbacks%monitor => monitor
  end subroutine

  ! One event function for each of directions, which are ROK_FALLING, ROK_EITHER_WAY or ROK_RISING.
  recursive subroutine set_events(self, directions, events, status)
    class(rok_solver), intent(inout) :: self
    integer(c_int), intent(in) :: directions(:)
    procedure(rok_function) :: events
    integer, intent(out), optional :: status
    integer(c_int) :: code
    code = rok_set_events(c_handle(self), size(directions, kind=c_size_t), directions, c_funloc(call_events))
    call finish(self, code, status)
    if (code /= ROK_OK) return
    self%callbacks%event_count = size(directions)
    self%callbacks%events => events
  end subroutine

  recursive subroutine set_jacobian_dense(self, jacobian, status)
    class(rok_solver), intent(inout) :: self
    procedure(rok_dense_function) :: jacobian
    integer, intent(out), optional :: status
    integer(c_int) :: code
    code = rok_set_jacobian_dense(c_handle(self), ROK_COLUMN_MAJOR, c_funloc(call_jacobian))
    call finish_by_columns(self, code, self%n, jacobian, status)
  end subroutine

  ! Entry (i, j) is jacobian(upper + 1 + i - j, j), as in LAPACK.
  recursive subroutine set_jacobian_banded(self, lower, upper, jacobian, status)
    class(rok_solver), intent(inout) :: self
    integer, intent(in) :: lower, upper
    procedure(rok_dense_function) :: jacobian
    integer, intent(out), optional :: status
    integer(c_int) :: code
    if (.not. is_band(self, lower, upper, status)) return
    code = rok_set_jacobian_banded(c_handle(self), int(lower, c_size_t), int(upper, c_size_t), c_funloc(call_jacobian))
    call finish_by_columns(self, code, lower + upper + 1, jacobian, status)
  end subroutine

  ! C takes the two numbers without a sign, so its message would show a negative one as huge.
  recursive logical function is_band(self, lower, upper, status)
    class(rok_solver), intent(inout) :: self
    integer, intent(in) :: lower, upper
    integer, intent(out), optional :: status
    is_band = min(lower, upper) >= 0
    if (.not. is_band) call fail(self%failure, ROK_ERR_SIZE, 'the numbers of diagonals of a band must not be negative', status)
  end function

  recursive subroutine finish_by_columns(self, code, height, jacobian, status)
    class(rok_solver), intent(inout) :: self
    integer(c_int), intent(in) :: code
    integer, intent(in) :: height
    procedure(rok_dense_function) :: jacobian
    integer, intent(out), optional :: status
    call finish(self, code, status)
    if (code /= ROK_OK) return
    self%callbacks%height = height
    self%callbacks%dense => jacobian
  end subroutine

  recursive subroutine set_bandwidth(self, lower, upper, status)
    class(rok_solver), intent(inout) :: self
    integer, intent(in) :: lower, upper
    integer, intent(out), optional :: status
    if (.not. is_band(self, lower, upper, status)) return
    call finish(self, rok_set_bandwidth(c_handle(self), int(lower, c_size_t), int(upper, c_size_t)), status)
  end subroutine

  recursive subroutine set_pattern_coo(self, rows, columns, status)
    class(rok_solver), intent(inout) :: self
    integer, intent(in) :: rows(:), columns(:)
    integer, intent(out), optional :: status
    if (.not. fits(self, 'columns', shape(columns), shape(rows), status)) return
    call finish(self, rok_set_pattern_coo(c_handle(self), size(rows, kind=c_size_t), to_ints(rows), to_ints(columns), &
                                          1_c_int), status)
  end subroutine

  recursive subroutine set_pattern_csr(self, row_starts, columns, status)
    class(rok_solver), intent(inout) :: self
    integer, intent(in) :: row_starts(:), columns(:)
    integer, intent(out), optional :: status
    if (.not. fits(self, 'row_starts', shape(row_starts), [self%n + 1], status)) return
    if (.not. fits(self, 'columns', shape(columns), [row_starts(self%n + 1) - 1], status)) return
    call finish(self, rok_set_pattern_csr(c_handle(self), to_ints(row_starts), to_ints(columns), 1_c_int), status)
  end subroutine

  ! Value k is at (rows(k), columns(k)), counted from 1.
  recursive subroutine set_jacobian_coo(self, rows, columns, jacobian, status)
    class(rok_solver), intent(inout) :: self
    integer, intent(in) :: rows(:), columns(:)
    procedure(rok_function) :: jacobian
    integer, intent(out), optional :: status
    integer(c_int) :: code
    if (.not. fits(self, 'columns', shape(columns), shape(rows), status)) return
    code = rok_set_jacobian_coo(c_handle(self), size(rows, kind=c_size_t), to_ints(rows), to_ints(columns), &
                                1_c_int, c_funloc(call_jacobian))
    call finish_sparse(self, code, size(columns), jacobian, status)
  end subroutine

  ! Row i has the values from row_starts(i) to row_starts(i + 1) - 1, all counted from 1.
  recursive subroutine set_jacobian_csr(self, row_starts, columns, jacobian, status)
    class(rok_solver), intent(inout) :: self
    integer, intent(in) :: row_starts(:), columns(:)
    procedure(rok_function) :: jacobian
    integer, intent(out), optional :: status
    integer(c_int) :: code
    if (.not. fits(self, 'row_starts', shape(row_starts), [self%n + 1], status)) return
    if (.not. fits(self, 'columns', shape(columns), [row_starts(self%n + 1) - 1], status)) return
    code = rok_set_jacobian_csr(c_handle(self), to_ints(row_starts), to_ints(columns), 1_c_int, c_funloc(call_jacobian))
    call finish_sparse(self, code, size(columns), jacobian, status)
  end subroutine

  recursive subroutine finish_sparse(self, code, entries, jacobian, status)
    class(rok_solver), intent(inout) :: self
    integer(c_int), intent(in) :: code
    integer, intent(in) :: entries
    procedure(rok_function) :: jacobian
    integer, intent(out), optional :: status
    call finish(self, code, status)
    if (code /= ROK_OK) return
    self%callbacks%entries = entries
    self%callbacks%sparse => jacobian
    self%callbacks%dense => null()
  end subroutine

  recursive subroutine set_scalar_tolerances(self, rtol, atol, status)
    class(rok_solver), intent(inout) :: self
    real(rok_real), intent(in) :: rtol, atol
    integer, intent(out), optional :: status
    call finish(self, rok_set_tolerances(c_handle(self), rtol, atol), status)
  end subroutine

  recursive subroutine set_vector_tolerances(self, rtol, atol, status)
    class(rok_solver), intent(inout) :: self
    real(rok_real), intent(in) :: rtol(:), atol(:)
    integer, intent(out), optional :: status
    if (.not. fits(self, 'rtol', shape(rtol), [self%n], status)) return
    if (.not. fits(self, 'atol', shape(atol), [self%n], status)) return
    call finish(self, rok_set_tolerance_vectors(c_handle(self), rtol, atol), status)
  end subroutine

  ! Sets those that are present, in this order, and stops at the first that is refused. Use keywords.
  recursive subroutine set_options(self, method, path, autonomous, symmetric, extension, scaling, residual_guard, &
                         record_residuals, clipping, fixed_step, initial_step, max_steps, threads, simd, status, &
                         norm, compilation, forcing_resolution)
    class(rok_solver), intent(inout) :: self
    integer(c_int), intent(in), optional :: method, path, simd, norm
    logical, intent(in), optional :: autonomous, symmetric, extension, scaling, residual_guard
    logical, intent(in), optional :: record_residuals, clipping, compilation
    real(rok_real), intent(in), optional :: fixed_step, initial_step, forcing_resolution
    integer, intent(in), optional :: max_steps, threads
    integer, intent(out), optional :: status
    integer(c_int) :: code
    type(c_ptr) :: s
    s = c_handle(self)
    code = ROK_OK
    if (present(method)) code = rok_set_method(s, method)
    if (code == ROK_OK .and. present(path)) code = rok_set_path(s, path)
    if (code == ROK_OK .and. present(autonomous)) code = rok_set_autonomous(s, to_flag(autonomous))
    if (code == ROK_OK .and. present(symmetric)) code = rok_set_symmetric(s, to_flag(symmetric))
    if (code == ROK_OK .and. present(extension)) code = rok_set_basis_extension(s, to_flag(extension))
    if (code == ROK_OK .and. present(scaling)) code = rok_set_basis_scaling(s, to_flag(scaling))
    if (code == ROK_OK .and. present(residual_guard)) code = rok_set_residual_guard(s, to_flag(residual_guard))
    if (code == ROK_OK .and. present(record_residuals)) code = rok_set_record_residuals(s, to_flag(record_residuals))
    if (code == ROK_OK .and. present(clipping)) code = rok_set_clipping(s, to_flag(clipping))
    if (code == ROK_OK .and. present(fixed_step)) code = rok_set_fixed_step(s, fixed_step)
    if (code == ROK_OK .and. present(initial_step)) code = rok_set_initial_step(s, initial_step)
    if (code == ROK_OK .and. present(max_steps)) code = rok_set_max_steps(s, int(max_steps, c_int64_t))
    if (code == ROK_OK .and. present(threads)) code = rok_set_threads(s, int(threads, c_size_t))
    if (code == ROK_OK .and. present(simd)) code = rok_set_simd(s, simd)
    if (code == ROK_OK .and. present(norm)) code = rok_set_norm(s, norm)
    if (code == ROK_OK .and. present(compilation)) code = rok_set_compilation(s, merge(1_c_int, 0_c_int, compilation))
    if (code == ROK_OK .and. present(forcing_resolution)) code = rok_set_forcing_resolution(s, forcing_resolution)
    call finish(self, code, status)
  end subroutine

  recursive subroutine set_basis_fixed(self, dim, status)
    class(rok_solver), intent(inout) :: self
    integer, intent(in) :: dim
    integer, intent(out), optional :: status
    call finish(self, rok_set_basis_fixed(c_handle(self), int(dim, c_size_t)), status)
  end subroutine

  ! Without residual_tol, the residual follows the tolerances.
  recursive subroutine set_basis_adaptive(self, max_dim, residual_tol, status)
    class(rok_solver), intent(inout) :: self
    integer, intent(in) :: max_dim
    real(rok_real), intent(in), optional :: residual_tol
    integer, intent(out), optional :: status
    real(rok_real) :: tolerance
    tolerance = 0
    if (present(residual_tol)) tolerance = residual_tol
    call finish(self, rok_set_basis_adaptive(c_handle(self), int(max_dim, c_size_t), tolerance), status)
  end subroutine

  recursive subroutine set_step_bounds(self, h_min, h_max, status)
    class(rok_solver), intent(inout) :: self
    real(rok_real), intent(in) :: h_min, h_max
    integer, intent(out), optional :: status
    call finish(self, rok_set_step_bounds(c_handle(self), h_min, h_max), status)
  end subroutine

  recursive subroutine set_stop_times(self, times, status)
    class(rok_solver), intent(inout) :: self
    real(rok_real), intent(in) :: times(:)
    integer, intent(out), optional :: status
    call finish(self, rok_set_stop_times(c_handle(self), size(times, kind=c_size_t), times), status)
  end subroutine

  recursive subroutine set_step_factors(self, least, greatest, rejected, safety, status)
    class(rok_solver), intent(inout) :: self
    real(rok_real), intent(in) :: least, greatest, rejected, safety
    integer, intent(out), optional :: status
    call finish(self, rok_set_step_factors(c_handle(self), least, greatest, rejected, safety), status)
  end subroutine
