! The C API of rok.h, which documents it. Written from that header by `make interface`.

  integer(c_int), parameter, public :: ROK_OK = 0
  integer(c_int), parameter, public :: ROK_EVENT = 1
  integer(c_int), parameter, public :: ROK_ERR_NULL = -1
  integer(c_int), parameter, public :: ROK_ERR_SIZE = -2
  integer(c_int), parameter, public :: ROK_ERR_OPTION = -3
  integer(c_int), parameter, public :: ROK_ERR_METHOD = -4
  integer(c_int), parameter, public :: ROK_ERR_INCOMPATIBLE = -5
  integer(c_int), parameter, public :: ROK_ERR_INPUT = -6
  integer(c_int), parameter, public :: ROK_ERR_NON_FINITE = -7
  integer(c_int), parameter, public :: ROK_ERR_CALLBACK = -8
  integer(c_int), parameter, public :: ROK_ERR_STEP_TOO_SMALL = -9
  integer(c_int), parameter, public :: ROK_ERR_TOO_MANY_STEPS = -10
  integer(c_int), parameter, public :: ROK_ERR_SINGULAR = -11
  integer(c_int), parameter, public :: ROK_ERR_STOPPED = -12
  integer(c_int), parameter, public :: ROK_ERR_PATTERN = -13
  integer(c_int), parameter, public :: ROK_ERR_NETWORK = -14
  integer(c_int), parameter, public :: ROK_ERR_CELLS = -15
  integer(c_int), parameter, public :: ROK_ERR_MEMORY = -16
  integer(c_int), parameter, public :: ROK_ERR_BUSY = -17
  integer(c_int), parameter, public :: ROK_ERR_OTHER_RANK = -18
  integer(c_int), parameter, public :: ROK_ERR_INTERNAL = -19
  integer(c_int), parameter, public :: ROK_ERR_RATE = -20
  integer(c_int), parameter, public :: ROK_METHOD_AUTO = 0
  integer(c_int), parameter, public :: ROK_METHOD_ROK4A = 1
  integer(c_int), parameter, public :: ROK_METHOD_ROK4B = 2
  integer(c_int), parameter, public :: ROK_METHOD_ROK4E = 3
  integer(c_int), parameter, public :: ROK_METHOD_EXP4K = 4
  integer(c_int), parameter, public :: ROK_METHOD_ROS2 = 5
  integer(c_int), parameter, public :: ROK_METHOD_ROS3 = 6
  integer(c_int), parameter, public :: ROK_METHOD_ROS4 = 7
  integer(c_int), parameter, public :: ROK_METHOD_RODAS3 = 8
  integer(c_int), parameter, public :: ROK_METHOD_RODAS3_1 = 9
  integer(c_int), parameter, public :: ROK_METHOD_RANG3 = 10
  integer(c_int), parameter, public :: ROK_METHOD_RODAS4 = 11
  integer(c_int), parameter, public :: ROK_METHOD_ROK4S = 12
  integer(c_int), parameter, public :: ROK_PATH_AUTO = 0
  integer(c_int), parameter, public :: ROK_PATH_KRYLOV = 1
  integer(c_int), parameter, public :: ROK_PATH_EXACT = 2
  integer(c_int), parameter, public :: ROK_NORM_RMS = 0
  integer(c_int), parameter, public :: ROK_NORM_MAX = 1
  integer(c_int), parameter, public :: ROK_FALLING = -1
  integer(c_int), parameter, public :: ROK_EITHER_WAY = 0
  integer(c_int), parameter, public :: ROK_RISING = 1
  integer(c_int), parameter, public :: ROK_SIMD_BEST = 0
  integer(c_int), parameter, public :: ROK_SIMD_PORTABLE = 1
  integer(c_int), parameter, public :: ROK_SIMD_NEON = 2
  integer(c_int), parameter, public :: ROK_SIMD_AVX2 = 3
  integer(c_int), parameter, public :: ROK_SIMD_AVX512 = 4
  integer(c_int), parameter, public :: ROK_ROW_MAJOR = 0
  integer(c_int), parameter, public :: ROK_COLUMN_MAJOR = 1
  integer(c_int), parameter, public :: ROK_SPECIES_FASTEST = 0
  integer(c_int), parameter, public :: ROK_CELLS_FASTEST = 1
  integer(c_int), parameter, public :: ROK_STAT_STEPS = 0
  integer(c_int), parameter, public :: ROK_STAT_REJECTED_STEPS = 1
  integer(c_int), parameter, public :: ROK_STAT_RHS_EVALS = 2
  integer(c_int), parameter, public :: ROK_STAT_JVP_EVALS = 3
  integer(c_int), parameter, public :: ROK_STAT_SETUP_CALLS = 4
  integer(c_int), parameter, public :: ROK_STAT_DFDT_EVALS = 5
  integer(c_int), parameter, public :: ROK_STAT_JACOBIAN_EVALS = 6
  integer(c_int), parameter, public :: ROK_STAT_FACTORIZATIONS = 7
  integer(c_int), parameter, public :: ROK_STAT_SOLVES = 8
  integer(c_int), parameter, public :: ROK_STAT_BAD_PIVOTS = 9
  integer(c_int), parameter, public :: ROK_STAT_KRYLOV_STEPS = 10
  integer(c_int), parameter, public :: ROK_STAT_BASIS_LAST = 11
  integer(c_int), parameter, public :: ROK_STAT_BASIS_MAX = 12
  integer(c_int), parameter, public :: ROK_STAT_BASIS_TOTAL = 13
  integer(c_int), parameter, public :: ROK_STAT_EXTENSION_VECTORS = 14
  integer(c_int), parameter, public :: ROK_STAT_BASIS_LIMITED_STEPS = 15
  integer(c_int), parameter, public :: ROK_STAT_FALLBACKS = 16
  integer(c_int), parameter, public :: ROK_STAT_REDUCTIONS = 17
  integer(c_int), parameter, public :: ROK_STAT_OUTPUT_STEPS = 18
  integer(c_int), parameter, public :: ROK_STAT_EVENT_EVALS = 19
  integer(c_int), parameter, public :: ROK_STAT_CHECK_SOLVES = 20
  integer(c_int), parameter, public :: ROK_STAT_COMPILED_FACTORIZATIONS = 21
  integer(c_int), parameter, public :: ROK_STAT_PRECONDITIONER_SETUPS = 22
  integer(c_int), parameter, public :: ROK_STAT_PRECONDITIONER_SOLVES = 23
  integer(c_int), parameter, public :: ROK_STAT_PATH = 100
  integer(c_int), parameter, public :: ROK_STAT_SIMD = 101
  integer(c_int), parameter, public :: ROK_STAT_FAILED_COMPONENT = 102

  type, bind(C), public :: rok_cell_report
    real(c_double) :: next_step = 0
    real(c_double) :: time = 0
    integer(c_int) :: status = 0
    integer(c_int) :: species = 0
    integer(c_int) :: steps = 0
    integer(c_int) :: rejected_steps = 0
  end type

  abstract interface
    function rok_prepare_fn(t, y, f, jok, jcur, gamma, &
        user) &
        bind(C)
      import
      implicit none
      real(c_double), value, intent(in) :: t
      real(c_double), intent(in) :: y(*)
      real(c_double), intent(in) :: f(*)
      integer(c_int), value, intent(in) :: jok
      integer(c_int), intent(inout) :: jcur
      real(c_double), value, intent(in) :: gamma
      type(c_ptr), value, intent(in) :: user
      integer(c_int) :: rok_prepare_fn
    end function
    function rok_precondition_fn(t, y, f, r, z, gamma, &
        delta, user) &
        bind(C)
      import
      implicit none
      real(c_double), value, intent(in) :: t
      real(c_double), intent(in) :: y(*)
      real(c_double), intent(in) :: f(*)
      real(c_double), intent(in) :: r(*)
      real(c_double), intent(inout) :: z(*)
      real(c_double), value, intent(in) :: gamma
      real(c_double), value, intent(in) :: delta
      type(c_ptr), value, intent(in) :: user
      integer(c_int) :: rok_precondition_fn
    end function
    function rok_event_fn(t, y, values, user) &
        bind(C)
      import
      implicit none
      real(c_double), value, intent(in) :: t
      real(c_double), intent(in) :: y(*)
      real(c_double), intent(inout) :: values(*)
      type(c_ptr), value, intent(in) :: user
      integer(c_int) :: rok_event_fn
    end function
    function rok_jacobian_fn(t, y, values, user) &
        bind(C)
      import
      implicit none
      real(c_double), value, intent(in) :: t
      real(c_double), intent(in) :: y(*)
      real(c_double), intent(inout) :: values(*)
      type(c_ptr), value, intent(in) :: user
      integer(c_int) :: rok_jacobian_fn
    end function
    subroutine rok_kpp_fun_fn(concentrations, rate_constants, f, rates, user) &
        bind(C)
      import
      implicit none
      real(c_double), intent(in) :: concentrations(*)
      real(c_double), intent(in) :: rate_constants(*)
      real(c_double), intent(inout) :: f(*)
      real(c_double), intent(inout) :: rates(*)
      type(c_ptr), value, intent(in) :: user
    end subroutine
    function rok_setup_fn(t, y, user) &
        bind(C)
      import
      implicit none
      real(c_double), value, intent(in) :: t
      real(c_double), intent(in) :: y(*)
      type(c_ptr), value, intent(in) :: user
      integer(c_int) :: rok_setup_fn
    end function
    subroutine rok_kpp_model_fn(var, fixed, rate_constants, out) &
        bind(C)
      import
      implicit none
      real(c_double), intent(inout) :: var(*)
      real(c_double), intent(inout) :: fixed(*)
      real(c_double), intent(inout) :: rate_constants(*)
      real(c_double), intent(inout) :: out(*)
    end subroutine
    function rok_rates_fn(count, cells, times, y, rate_constants, user) &
        bind(C)
      import
      implicit none
      integer(c_size_t), value, intent(in) :: count
      integer(c_size_t), intent(in) :: cells(*)
      real(c_double), intent(in) :: times(*)
      real(c_double), intent(in) :: y(*)
      real(c_double), intent(inout) :: rate_constants(*)
      type(c_ptr), value, intent(in) :: user
      integer(c_int) :: rok_rates_fn
    end function
    function rok_species_fn(count, cells, times, fixed, held, user) &
        bind(C)
      import
      implicit none
      integer(c_size_t), value, intent(in) :: count
      integer(c_size_t), intent(in) :: cells(*)
      real(c_double), intent(in) :: times(*)
      real(c_double), intent(inout) :: fixed(*)
      real(c_double), intent(inout) :: held(*)
      type(c_ptr), value, intent(in) :: user
      integer(c_int) :: rok_species_fn
    end function
    function rok_jvp_fn(t, y, v, jv, user) &
        bind(C)
      import
      implicit none
      real(c_double), value, intent(in) :: t
      real(c_double), intent(in) :: y(*)
      real(c_double), intent(in) :: v(*)
      real(c_double), intent(inout) :: jv(*)
      type(c_ptr), value, intent(in) :: user
      integer(c_int) :: rok_jvp_fn
    end function
    function rok_rhs_fn(t, y, dydt, user) &
        bind(C)
      import
      implicit none
      real(c_double), value, intent(in) :: t
      real(c_double), intent(in) :: y(*)
      real(c_double), intent(inout) :: dydt(*)
      type(c_ptr), value, intent(in) :: user
      integer(c_int) :: rok_rhs_fn
    end function
    function rok_monitor_fn(t, y, user) &
        bind(C)
      import
      implicit none
      real(c_double), value, intent(in) :: t
      real(c_double), intent(in) :: y(*)
      type(c_ptr), value, intent(in) :: user
      integer(c_int) :: rok_monitor_fn
    end function
    function rok_reduce_fn(values, count, user) &
        bind(C)
      import
      implicit none
      real(c_double), intent(inout) :: values(*)
      integer(c_size_t), value, intent(in) :: count
      type(c_ptr), value, intent(in) :: user
      integer(c_int) :: rok_reduce_fn
    end function
  end interface

  interface
    function rok_stability_krylov(s, layout, jacobian, h, dim, y, &
        matrices, radii) &
        bind(C, name="rok_stability_krylov")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      integer(c_int), value, intent(in) :: layout
      real(c_double), intent(in) :: jacobian(*)
      real(c_double), value, intent(in) :: h
      integer(c_size_t), value, intent(in) :: dim
      real(c_double), intent(in) :: y(*)
      real(c_double), intent(inout) :: matrices(*)
      real(c_double), intent(inout) :: radii(*)
      integer(c_int) :: rok_stability_krylov
    end function
    function rok_stability_given(s, layout, jacobian, h, dim, vectors, &
        matrices, radii) &
        bind(C, name="rok_stability_given")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      integer(c_int), value, intent(in) :: layout
      real(c_double), intent(in) :: jacobian(*)
      real(c_double), value, intent(in) :: h
      integer(c_size_t), value, intent(in) :: dim
      real(c_double), intent(in) :: vectors(*)
      real(c_double), intent(inout) :: matrices(*)
      real(c_double), intent(inout) :: radii(*)
      integer(c_int) :: rok_stability_given
    end function
    function rok_get_stage_residuals(s, capacity, norms, stages) &
        bind(C, name="rok_get_stage_residuals")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      integer(c_size_t), value, intent(in) :: capacity
      real(c_double), intent(inout) :: norms(*)
      integer(c_size_t), intent(inout) :: stages
      integer(c_int) :: rok_get_stage_residuals
    end function
    function rok_integrate_cells(s, cells, duration, order, y, y_stride, &
        rate_constants, rate_stride, fixed, fixed_stride, reports) &
        bind(C, name="rok_integrate_cells")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      integer(c_size_t), value, intent(in) :: cells
      real(c_double), value, intent(in) :: duration
      integer(c_int), value, intent(in) :: order
      real(c_double), intent(inout) :: y(*)
      integer(c_size_t), value, intent(in) :: y_stride
      real(c_double), intent(in) :: rate_constants(*)
      integer(c_size_t), value, intent(in) :: rate_stride
      real(c_double), intent(in) :: fixed(*)
      integer(c_size_t), value, intent(in) :: fixed_stride
      type(rok_cell_report), intent(inout) :: reports(*)
      integer(c_int) :: rok_integrate_cells
    end function
    function rok_advance_cells(s, cells, t_start, t_end, order, y, &
        y_stride, rate_constants, ends_or_null, budgets_or_null, rate_stride, fixed, &
        fixed_stride, reports) &
        bind(C, name="rok_advance_cells")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      integer(c_size_t), value, intent(in) :: cells
      real(c_double), value, intent(in) :: t_start
      real(c_double), value, intent(in) :: t_end
      integer(c_int), value, intent(in) :: order
      real(c_double), intent(inout) :: y(*)
      integer(c_size_t), value, intent(in) :: y_stride
      real(c_double), intent(in) :: rate_constants(*)
      type(c_ptr), value, intent(in) :: ends_or_null
      type(c_ptr), value, intent(in) :: budgets_or_null
      integer(c_size_t), value, intent(in) :: rate_stride
      real(c_double), intent(in) :: fixed(*)
      integer(c_size_t), value, intent(in) :: fixed_stride
      type(rok_cell_report), intent(inout) :: reports(*)
      integer(c_int) :: rok_advance_cells
    end function
    function rok_error_string(code) &
        bind(C, name="rok_error_string")
      import
      implicit none
      integer(c_int), value, intent(in) :: code
      type(c_ptr) :: rok_error_string
    end function
    function rok_version() &
        bind(C, name="rok_version")
      import
      implicit none
      type(c_ptr) :: rok_version
    end function
    function rok_set_preconditioner(s, setup, solve) &
        bind(C, name="rok_set_preconditioner")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      type(c_funptr), value, intent(in) :: setup
      type(c_funptr), value, intent(in) :: solve
      integer(c_int) :: rok_set_preconditioner
    end function
    function rok_add_chemistry(s, network, cells, order) &
        bind(C, name="rok_add_chemistry")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      type(c_ptr), value, intent(in) :: network
      integer(c_size_t), value, intent(in) :: cells
      integer(c_int), value, intent(in) :: order
      integer(c_int) :: rok_add_chemistry
    end function
    function rok_set_cell_rates(s, rate_constants, fixed) &
        bind(C, name="rok_set_cell_rates")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      real(c_double), intent(in) :: rate_constants(*)
      real(c_double), intent(in) :: fixed(*)
      integer(c_int) :: rok_set_cell_rates
    end function
    function rok_interpolate(s, time, y) &
        bind(C, name="rok_interpolate")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      real(c_double), value, intent(in) :: time
      real(c_double), intent(inout) :: y(*)
      integer(c_int) :: rok_interpolate
    end function
    function rok_set_events(s, count, directions, events) &
        bind(C, name="rok_set_events")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      integer(c_size_t), value, intent(in) :: count
      integer(c_int), intent(in) :: directions(*)
      type(c_funptr), value, intent(in) :: events
      integer(c_int) :: rok_set_events
    end function
    function rok_get_events(s, count, found) &
        bind(C, name="rok_get_events")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      integer(c_size_t), value, intent(in) :: count
      integer(c_int), intent(inout) :: found(*)
      integer(c_int) :: rok_get_events
    end function
    function rok_set_jacobian_dense(s, layout, jacobian) &
        bind(C, name="rok_set_jacobian_dense")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      integer(c_int), value, intent(in) :: layout
      type(c_funptr), value, intent(in) :: jacobian
      integer(c_int) :: rok_set_jacobian_dense
    end function
    function rok_set_jacobian_coo(s, entries, rows, columns, base, jacobian) &
        bind(C, name="rok_set_jacobian_coo")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      integer(c_size_t), value, intent(in) :: entries
      integer(c_int), intent(in) :: rows(*)
      integer(c_int), intent(in) :: columns(*)
      integer(c_int), value, intent(in) :: base
      type(c_funptr), value, intent(in) :: jacobian
      integer(c_int) :: rok_set_jacobian_coo
    end function
    function rok_set_jacobian_csr(s, row_starts, columns, base, jacobian) &
        bind(C, name="rok_set_jacobian_csr")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      integer(c_int), intent(in) :: row_starts(*)
      integer(c_int), intent(in) :: columns(*)
      integer(c_int), value, intent(in) :: base
      type(c_funptr), value, intent(in) :: jacobian
      integer(c_int) :: rok_set_jacobian_csr
    end function
    function rok_set_jacobian_banded(s, lower, upper, jacobian) &
        bind(C, name="rok_set_jacobian_banded")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      integer(c_size_t), value, intent(in) :: lower
      integer(c_size_t), value, intent(in) :: upper
      type(c_funptr), value, intent(in) :: jacobian
      integer(c_int) :: rok_set_jacobian_banded
    end function
    function rok_set_bandwidth(s, lower, upper) &
        bind(C, name="rok_set_bandwidth")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      integer(c_size_t), value, intent(in) :: lower
      integer(c_size_t), value, intent(in) :: upper
      integer(c_int) :: rok_set_bandwidth
    end function
    function rok_set_pattern_coo(s, entries, rows, columns, base) &
        bind(C, name="rok_set_pattern_coo")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      integer(c_size_t), value, intent(in) :: entries
      integer(c_int), intent(in) :: rows(*)
      integer(c_int), intent(in) :: columns(*)
      integer(c_int), value, intent(in) :: base
      integer(c_int) :: rok_set_pattern_coo
    end function
    function rok_set_pattern_csr(s, row_starts, columns, base) &
        bind(C, name="rok_set_pattern_csr")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      integer(c_int), intent(in) :: row_starts(*)
      integer(c_int), intent(in) :: columns(*)
      integer(c_int), value, intent(in) :: base
      integer(c_int) :: rok_set_pattern_csr
    end function
    function rok_kpp_configure(s, icntrl, rcntrl, atol, rtol, active_count, &
        active) &
        bind(C, name="rok_kpp_configure")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      integer(c_int), intent(in) :: icntrl(*)
      real(c_double), intent(in) :: rcntrl(*)
      real(c_double), intent(in) :: atol(*)
      real(c_double), intent(in) :: rtol(*)
      integer(c_size_t), value, intent(in) :: active_count
      integer(c_int), intent(in) :: active(*)
      integer(c_int) :: rok_kpp_configure
    end function
    function rok_kpp_integrate(s, t_start, t_end, y, istatus, rstatus) &
        bind(C, name="rok_kpp_integrate")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      real(c_double), value, intent(in) :: t_start
      real(c_double), value, intent(in) :: t_end
      real(c_double), intent(inout) :: y(*)
      integer(c_int), intent(inout) :: istatus(*)
      real(c_double), intent(inout) :: rstatus(*)
      integer(c_int) :: rok_kpp_integrate
    end function
    function rok_kpp_integrate_updating(s, t_start, t_end, y, var, istatus, &
        rstatus) &
        bind(C, name="rok_kpp_integrate_updating")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      real(c_double), value, intent(in) :: t_start
      real(c_double), value, intent(in) :: t_end
      real(c_double), intent(inout) :: y(*)
      real(c_double), intent(inout) :: var(*)
      integer(c_int), intent(inout) :: istatus(*)
      real(c_double), intent(inout) :: rstatus(*)
      integer(c_int) :: rok_kpp_integrate_updating
    end function
    function rok_kpp_integrate_varying(s, t_start, t_end, y, var, fixed, &
        rate_constants, istatus, rstatus) &
        bind(C, name="rok_kpp_integrate_varying")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      real(c_double), value, intent(in) :: t_start
      real(c_double), value, intent(in) :: t_end
      real(c_double), intent(inout) :: y(*)
      real(c_double), intent(inout) :: var(*)
      real(c_double), intent(inout) :: fixed(*)
      real(c_double), intent(inout) :: rate_constants(*)
      integer(c_int), intent(inout) :: istatus(*)
      real(c_double), intent(inout) :: rstatus(*)
      integer(c_int) :: rok_kpp_integrate_varying
    end function
    function rok_kpp_offer_network(s, fixed, reactions, fun, jacobian) &
        bind(C, name="rok_kpp_offer_network")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      integer(c_size_t), value, intent(in) :: fixed
      integer(c_size_t), value, intent(in) :: reactions
      type(c_funptr), value, intent(in) :: fun
      type(c_funptr), value, intent(in) :: jacobian
      integer(c_int) :: rok_kpp_offer_network
    end function
    function rok_kpp_offer_update(s, update) &
        bind(C, name="rok_kpp_offer_update")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      type(c_funptr), value, intent(in) :: update
      integer(c_int) :: rok_kpp_offer_update
    end function
    function rok_kpp_integrate_frozen(s, t_start, t_end, y, fixed, rate_constants, &
        istatus, rstatus) &
        bind(C, name="rok_kpp_integrate_frozen")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      real(c_double), value, intent(in) :: t_start
      real(c_double), value, intent(in) :: t_end
      real(c_double), intent(inout) :: y(*)
      real(c_double), intent(in) :: fixed(*)
      real(c_double), intent(in) :: rate_constants(*)
      integer(c_int), intent(inout) :: istatus(*)
      real(c_double), intent(inout) :: rstatus(*)
      integer(c_int) :: rok_kpp_integrate_frozen
    end function
    function rok_kpp_get_budgets(s, budgets) &
        bind(C, name="rok_kpp_get_budgets")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      real(c_double), intent(inout) :: budgets(*)
      integer(c_int) :: rok_kpp_get_budgets
    end function
    function rok_kpp_derive_network(s, fixed, reactions, fun) &
        bind(C, name="rok_kpp_derive_network")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      integer(c_size_t), value, intent(in) :: fixed
      integer(c_size_t), value, intent(in) :: reactions
      type(c_funptr), value, intent(in) :: fun
      integer(c_int) :: rok_kpp_derive_network
    end function
    function rok_kpp_ierr(status) &
        bind(C, name="rok_kpp_ierr")
      import
      implicit none
      integer(c_int), value, intent(in) :: status
      integer(c_int) :: rok_kpp_ierr
    end function
    function rok_kpp_advance_cells(s, cells, t_start, t_end, order, y, &
        y_stride, rate_constants, ends_or_null, budgets_or_null, rate_stride, fixed, &
        fixed_stride, reports, istatus_or_null, rstatus_or_null) &
        bind(C, name="rok_kpp_advance_cells")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      integer(c_size_t), value, intent(in) :: cells
      real(c_double), value, intent(in) :: t_start
      real(c_double), value, intent(in) :: t_end
      integer(c_int), value, intent(in) :: order
      real(c_double), intent(inout) :: y(*)
      integer(c_size_t), value, intent(in) :: y_stride
      real(c_double), intent(in) :: rate_constants(*)
      type(c_ptr), value, intent(in) :: ends_or_null
      type(c_ptr), value, intent(in) :: budgets_or_null
      integer(c_size_t), value, intent(in) :: rate_stride
      real(c_double), intent(in) :: fixed(*)
      integer(c_size_t), value, intent(in) :: fixed_stride
      type(rok_cell_report), intent(inout) :: reports(*)
      type(c_ptr), value, intent(in) :: istatus_or_null
      type(c_ptr), value, intent(in) :: rstatus_or_null
      integer(c_int) :: rok_kpp_advance_cells
    end function
    function rok_kpp_check_rate_code(s, update, t_start, cell, var, fixed, &
        rate_constants) &
        bind(C, name="rok_kpp_check_rate_code")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      type(c_funptr), value, intent(in) :: update
      real(c_double), value, intent(in) :: t_start
      real(c_double), intent(in) :: cell(*)
      real(c_double), intent(inout) :: var(*)
      real(c_double), intent(inout) :: fixed(*)
      real(c_double), intent(inout) :: rate_constants(*)
      integer(c_int) :: rok_kpp_check_rate_code
    end function
    function rok_kpp_rosenbrock(species, fixed_species, reactions, row_starts, columns, fun, &
        jac_sp, var, fixed, rate_constants, t_start, t_end, &
        atol, rtol, rcntrl, icntrl, rstatus, istatus, &
        message_or_null) &
        bind(C, name="rok_kpp_rosenbrock")
      import
      implicit none
      integer(c_size_t), value, intent(in) :: species
      integer(c_size_t), value, intent(in) :: fixed_species
      integer(c_size_t), value, intent(in) :: reactions
      integer(c_int), intent(in) :: row_starts(*)
      integer(c_int), intent(in) :: columns(*)
      type(c_funptr), value, intent(in) :: fun
      type(c_funptr), value, intent(in) :: jac_sp
      real(c_double), intent(inout) :: var(*)
      real(c_double), intent(in) :: fixed(*)
      real(c_double), intent(in) :: rate_constants(*)
      real(c_double), value, intent(in) :: t_start
      real(c_double), value, intent(in) :: t_end
      real(c_double), intent(in) :: atol(*)
      real(c_double), intent(in) :: rtol(*)
      real(c_double), intent(in) :: rcntrl(*)
      integer(c_int), intent(in) :: icntrl(*)
      real(c_double), intent(inout) :: rstatus(*)
      integer(c_int), intent(inout) :: istatus(*)
      type(c_ptr), value, intent(in) :: message_or_null
      integer(c_int) :: rok_kpp_rosenbrock
    end function
    function rok_kpp_integrate_tangent(s, t_start, t_end, y, fixed, rate_constants, &
        rates, count, y_tlm, atol_or_null, rtol_or_null, scalar, &
        istatus, rstatus) &
        bind(C, name="rok_kpp_integrate_tangent")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      real(c_double), value, intent(in) :: t_start
      real(c_double), value, intent(in) :: t_end
      real(c_double), intent(inout) :: y(*)
      real(c_double), intent(in) :: fixed(*)
      real(c_double), intent(in) :: rate_constants(*)
      type(c_funptr), value, intent(in) :: rates
      integer(c_size_t), value, intent(in) :: count
      real(c_double), intent(inout) :: y_tlm(*)
      type(c_ptr), value, intent(in) :: atol_or_null
      type(c_ptr), value, intent(in) :: rtol_or_null
      integer(c_int), value, intent(in) :: scalar
      integer(c_int), intent(inout) :: istatus(*)
      real(c_double), intent(inout) :: rstatus(*)
      integer(c_int) :: rok_kpp_integrate_tangent
    end function
    function rok_kpp_integrate_adjoint(s, t_start, t_end, y, fixed, rate_constants, &
        rates, count, lambda, kind, istatus, rstatus) &
        bind(C, name="rok_kpp_integrate_adjoint")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      real(c_double), value, intent(in) :: t_start
      real(c_double), value, intent(in) :: t_end
      real(c_double), intent(inout) :: y(*)
      real(c_double), intent(in) :: fixed(*)
      real(c_double), intent(in) :: rate_constants(*)
      type(c_funptr), value, intent(in) :: rates
      integer(c_size_t), value, intent(in) :: count
      real(c_double), intent(inout) :: lambda(*)
      integer(c_int), value, intent(in) :: kind
      integer(c_int), intent(inout) :: istatus(*)
      real(c_double), intent(inout) :: rstatus(*)
      integer(c_int) :: rok_kpp_integrate_adjoint
    end function
    function rok_network_create(species, fixed, out) &
        bind(C, name="rok_network_create")
      import
      implicit none
      integer(c_size_t), value, intent(in) :: species
      integer(c_size_t), value, intent(in) :: fixed
      type(c_ptr), intent(out) :: out
      integer(c_int) :: rok_network_create
    end function
    subroutine rok_network_destroy(network) &
        bind(C, name="rok_network_destroy")
      import
      implicit none
      type(c_ptr), value, intent(in) :: network
    end subroutine
    function rok_network_add_reaction(network, reactant_count, reactants, change_count, changed, amounts, &
        base) &
        bind(C, name="rok_network_add_reaction")
      import
      implicit none
      type(c_ptr), value, intent(in) :: network
      integer(c_size_t), value, intent(in) :: reactant_count
      integer(c_int), intent(in) :: reactants(*)
      integer(c_size_t), value, intent(in) :: change_count
      integer(c_int), intent(in) :: changed(*)
      real(c_double), intent(in) :: amounts(*)
      integer(c_int), value, intent(in) :: base
      integer(c_int) :: rok_network_add_reaction
    end function
    function rok_network_add_source(network, species, base) &
        bind(C, name="rok_network_add_source")
      import
      implicit none
      type(c_ptr), value, intent(in) :: network
      integer(c_int), value, intent(in) :: species
      integer(c_int), value, intent(in) :: base
      integer(c_int) :: rok_network_add_source
    end function
    function rok_network_add_loss(network, species, base) &
        bind(C, name="rok_network_add_loss")
      import
      implicit none
      type(c_ptr), value, intent(in) :: network
      integer(c_int), value, intent(in) :: species
      integer(c_int), value, intent(in) :: base
      integer(c_int) :: rok_network_add_loss
    end function
    function rok_network_add_pool(network, count, members, base, pool) &
        bind(C, name="rok_network_add_pool")
      import
      implicit none
      type(c_ptr), value, intent(in) :: network
      integer(c_size_t), value, intent(in) :: count
      integer(c_int), intent(in) :: members(*)
      integer(c_int), value, intent(in) :: base
      integer(c_int), intent(inout) :: pool
      integer(c_int) :: rok_network_add_pool
    end function
    function rok_network_hold(network, species, base) &
        bind(C, name="rok_network_hold")
      import
      implicit none
      type(c_ptr), value, intent(in) :: network
      integer(c_int), value, intent(in) :: species
      integer(c_int), value, intent(in) :: base
      integer(c_int) :: rok_network_hold
    end function
    function rok_network_name_species(network, species, name, base) &
        bind(C, name="rok_network_name_species")
      import
      implicit none
      type(c_ptr), value, intent(in) :: network
      integer(c_int), value, intent(in) :: species
      character(kind=c_char), intent(in) :: name(*)
      integer(c_int), value, intent(in) :: base
      integer(c_int) :: rok_network_name_species
    end function
    function rok_network_name_reaction(network, reaction, name, base) &
        bind(C, name="rok_network_name_reaction")
      import
      implicit none
      type(c_ptr), value, intent(in) :: network
      integer(c_int), value, intent(in) :: reaction
      character(kind=c_char), intent(in) :: name(*)
      integer(c_int), value, intent(in) :: base
      integer(c_int) :: rok_network_name_reaction
    end function
    function rok_network_last_error(network) &
        bind(C, name="rok_network_last_error")
      import
      implicit none
      type(c_ptr), value, intent(in) :: network
      type(c_ptr) :: rok_network_last_error
    end function
    function rok_create_from_network(network, out) &
        bind(C, name="rok_create_from_network")
      import
      implicit none
      type(c_ptr), value, intent(in) :: network
      type(c_ptr), intent(out) :: out
      integer(c_int) :: rok_create_from_network
    end function
    function rok_set_rates(s, rate_constants, fixed) &
        bind(C, name="rok_set_rates")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      real(c_double), intent(in) :: rate_constants(*)
      real(c_double), intent(in) :: fixed(*)
      integer(c_int) :: rok_set_rates
    end function
    function rok_set_linear_rates(s, t_start, rate_constants, t_end, end_rate_constants, fixed) &
        bind(C, name="rok_set_linear_rates")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      real(c_double), value, intent(in) :: t_start
      real(c_double), intent(in) :: rate_constants(*)
      real(c_double), value, intent(in) :: t_end
      real(c_double), intent(in) :: end_rate_constants(*)
      real(c_double), intent(in) :: fixed(*)
      integer(c_int) :: rok_set_linear_rates
    end function
    function rok_set_rate_callback(s, rates) &
        bind(C, name="rok_set_rate_callback")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      type(c_funptr), value, intent(in) :: rates
      integer(c_int) :: rok_set_rate_callback
    end function
    function rok_set_species_callback(s, species) &
        bind(C, name="rok_set_species_callback")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      type(c_funptr), value, intent(in) :: species
      integer(c_int) :: rok_set_species_callback
    end function
    function rok_get_held_count(s, value) &
        bind(C, name="rok_get_held_count")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      integer(c_size_t), intent(inout) :: value
      integer(c_int) :: rok_get_held_count
    end function
    function rok_set_budgets(s, on) &
        bind(C, name="rok_set_budgets")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      integer(c_int), value, intent(in) :: on
      integer(c_int) :: rok_set_budgets
    end function
    function rok_get_budgets(s, budgets) &
        bind(C, name="rok_get_budgets")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      real(c_double), intent(inout) :: budgets(*)
      integer(c_int) :: rok_get_budgets
    end function
    function rok_set_sensitivities(s, on) &
        bind(C, name="rok_set_sensitivities")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      integer(c_int), value, intent(in) :: on
      integer(c_int) :: rok_set_sensitivities
    end function
    function rok_set_sensitivity_control(s, on) &
        bind(C, name="rok_set_sensitivity_control")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      integer(c_int), value, intent(in) :: on
      integer(c_int) :: rok_set_sensitivity_control
    end function
    function rok_set_trajectory_limit(s, bytes) &
        bind(C, name="rok_set_trajectory_limit")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      integer(c_size_t), value, intent(in) :: bytes
      integer(c_int) :: rok_set_trajectory_limit
    end function
    function rok_tangent(s, directions, dy, dk_or_null, relative) &
        bind(C, name="rok_tangent")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      integer(c_size_t), value, intent(in) :: directions
      real(c_double), intent(inout) :: dy(*)
      type(c_ptr), value, intent(in) :: dk_or_null
      integer(c_int), value, intent(in) :: relative
      integer(c_int) :: rok_tangent
    end function
    function rok_adjoint(s, directions, by_y, by_k_or_null, relative) &
        bind(C, name="rok_adjoint")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      integer(c_size_t), value, intent(in) :: directions
      real(c_double), intent(inout) :: by_y(*)
      type(c_ptr), value, intent(in) :: by_k_or_null
      integer(c_int), value, intent(in) :: relative
      integer(c_int) :: rok_adjoint
    end function
    function rok_tangent_cells(s, cells, directions, order, dy, dk_or_null, &
        relative) &
        bind(C, name="rok_tangent_cells")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      integer(c_size_t), value, intent(in) :: cells
      integer(c_size_t), value, intent(in) :: directions
      integer(c_int), value, intent(in) :: order
      real(c_double), intent(inout) :: dy(*)
      type(c_ptr), value, intent(in) :: dk_or_null
      integer(c_int), value, intent(in) :: relative
      integer(c_int) :: rok_tangent_cells
    end function
    function rok_adjoint_cells(s, cells, directions, order, by_y, by_k_or_null, &
        relative) &
        bind(C, name="rok_adjoint_cells")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      integer(c_size_t), value, intent(in) :: cells
      integer(c_size_t), value, intent(in) :: directions
      integer(c_int), value, intent(in) :: order
      real(c_double), intent(inout) :: by_y(*)
      type(c_ptr), value, intent(in) :: by_k_or_null
      integer(c_int), value, intent(in) :: relative
      integer(c_int) :: rok_adjoint_cells
    end function
    function rok_set_user_data(s, user) &
        bind(C, name="rok_set_user_data")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      type(c_ptr), value, intent(in) :: user
      integer(c_int) :: rok_set_user_data
    end function
    function rok_set_jvp(s, jvp) &
        bind(C, name="rok_set_jvp")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      type(c_funptr), value, intent(in) :: jvp
      integer(c_int) :: rok_set_jvp
    end function
    function rok_set_setup(s, setup) &
        bind(C, name="rok_set_setup")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      type(c_funptr), value, intent(in) :: setup
      integer(c_int) :: rok_set_setup
    end function
    function rok_set_dfdt(s, dfdt) &
        bind(C, name="rok_set_dfdt")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      type(c_funptr), value, intent(in) :: dfdt
      integer(c_int) :: rok_set_dfdt
    end function
    function rok_set_monitor(s, monitor) &
        bind(C, name="rok_set_monitor")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      type(c_funptr), value, intent(in) :: monitor
      integer(c_int) :: rok_set_monitor
    end function
    function rok_set_tolerances(s, rtol, atol) &
        bind(C, name="rok_set_tolerances")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      real(c_double), value, intent(in) :: rtol
      real(c_double), value, intent(in) :: atol
      integer(c_int) :: rok_set_tolerances
    end function
    function rok_set_tolerance_vectors(s, rtol, atol) &
        bind(C, name="rok_set_tolerance_vectors")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      real(c_double), intent(in) :: rtol(*)
      real(c_double), intent(in) :: atol(*)
      integer(c_int) :: rok_set_tolerance_vectors
    end function
    function rok_set_method(s, method) &
        bind(C, name="rok_set_method")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      integer(c_int), value, intent(in) :: method
      integer(c_int) :: rok_set_method
    end function
    function rok_set_path(s, path) &
        bind(C, name="rok_set_path")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      integer(c_int), value, intent(in) :: path
      integer(c_int) :: rok_set_path
    end function
    function rok_set_norm(s, norm) &
        bind(C, name="rok_set_norm")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      integer(c_int), value, intent(in) :: norm
      integer(c_int) :: rok_set_norm
    end function
    function rok_set_basis_fixed(s, dim) &
        bind(C, name="rok_set_basis_fixed")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      integer(c_size_t), value, intent(in) :: dim
      integer(c_int) :: rok_set_basis_fixed
    end function
    function rok_set_basis_adaptive(s, max_dim, residual_tol) &
        bind(C, name="rok_set_basis_adaptive")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      integer(c_size_t), value, intent(in) :: max_dim
      real(c_double), value, intent(in) :: residual_tol
      integer(c_int) :: rok_set_basis_adaptive
    end function
    function rok_set_basis_extension(s, on) &
        bind(C, name="rok_set_basis_extension")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      integer(c_int), value, intent(in) :: on
      integer(c_int) :: rok_set_basis_extension
    end function
    function rok_set_basis_scaling(s, on) &
        bind(C, name="rok_set_basis_scaling")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      integer(c_int), value, intent(in) :: on
      integer(c_int) :: rok_set_basis_scaling
    end function
    function rok_set_residual_guard(s, on) &
        bind(C, name="rok_set_residual_guard")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      integer(c_int), value, intent(in) :: on
      integer(c_int) :: rok_set_residual_guard
    end function
    function rok_set_record_residuals(s, on) &
        bind(C, name="rok_set_record_residuals")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      integer(c_int), value, intent(in) :: on
      integer(c_int) :: rok_set_record_residuals
    end function
    function rok_set_symmetric(s, on) &
        bind(C, name="rok_set_symmetric")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      integer(c_int), value, intent(in) :: on
      integer(c_int) :: rok_set_symmetric
    end function
    function rok_set_autonomous(s, on) &
        bind(C, name="rok_set_autonomous")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      integer(c_int), value, intent(in) :: on
      integer(c_int) :: rok_set_autonomous
    end function
    function rok_set_clipping(s, on) &
        bind(C, name="rok_set_clipping")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      integer(c_int), value, intent(in) :: on
      integer(c_int) :: rok_set_clipping
    end function
    function rok_set_compilation(s, on) &
        bind(C, name="rok_set_compilation")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      integer(c_int), value, intent(in) :: on
      integer(c_int) :: rok_set_compilation
    end function
    function rok_set_fixed_step(s, h) &
        bind(C, name="rok_set_fixed_step")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      real(c_double), value, intent(in) :: h
      integer(c_int) :: rok_set_fixed_step
    end function
    function rok_set_initial_step(s, h) &
        bind(C, name="rok_set_initial_step")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      real(c_double), value, intent(in) :: h
      integer(c_int) :: rok_set_initial_step
    end function
    function rok_set_step_bounds(s, h_min, h_max) &
        bind(C, name="rok_set_step_bounds")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      real(c_double), value, intent(in) :: h_min
      real(c_double), value, intent(in) :: h_max
      integer(c_int) :: rok_set_step_bounds
    end function
    function rok_set_forcing_resolution(s, duration) &
        bind(C, name="rok_set_forcing_resolution")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      real(c_double), value, intent(in) :: duration
      integer(c_int) :: rok_set_forcing_resolution
    end function
    function rok_set_stop_times(s, count, times) &
        bind(C, name="rok_set_stop_times")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      integer(c_size_t), value, intent(in) :: count
      real(c_double), intent(in) :: times(*)
      integer(c_int) :: rok_set_stop_times
    end function
    function rok_set_max_steps(s, steps) &
        bind(C, name="rok_set_max_steps")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      integer(c_int64_t), value, intent(in) :: steps
      integer(c_int) :: rok_set_max_steps
    end function
    function rok_set_step_factors(s, least, greatest, rejected, safety) &
        bind(C, name="rok_set_step_factors")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      real(c_double), value, intent(in) :: least
      real(c_double), value, intent(in) :: greatest
      real(c_double), value, intent(in) :: rejected
      real(c_double), value, intent(in) :: safety
      integer(c_int) :: rok_set_step_factors
    end function
    function rok_set_threads(s, threads) &
        bind(C, name="rok_set_threads")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      integer(c_size_t), value, intent(in) :: threads
      integer(c_int) :: rok_set_threads
    end function
    function rok_set_simd(s, simd) &
        bind(C, name="rok_set_simd")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      integer(c_int), value, intent(in) :: simd
      integer(c_int) :: rok_set_simd
    end function
    function rok_create(n, rhs, user, out) &
        bind(C, name="rok_create")
      import
      implicit none
      integer(c_size_t), value, intent(in) :: n
      type(c_funptr), value, intent(in) :: rhs
      type(c_ptr), value, intent(in) :: user
      type(c_ptr), intent(out) :: out
      integer(c_int) :: rok_create
    end function
    function rok_create_distributed(n, rhs, reduce, user, out) &
        bind(C, name="rok_create_distributed")
      import
      implicit none
      integer(c_size_t), value, intent(in) :: n
      type(c_funptr), value, intent(in) :: rhs
      type(c_funptr), value, intent(in) :: reduce
      type(c_ptr), value, intent(in) :: user
      type(c_ptr), intent(out) :: out
      integer(c_int) :: rok_create_distributed
    end function
    subroutine rok_destroy(s) &
        bind(C, name="rok_destroy")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
    end subroutine
    function rok_integrate(s, t, t_end, y) &
        bind(C, name="rok_integrate")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      real(c_double), intent(inout) :: t
      real(c_double), value, intent(in) :: t_end
      real(c_double), intent(inout) :: y(*)
      integer(c_int) :: rok_integrate
    end function
    function rok_step(s, t, t_end, y) &
        bind(C, name="rok_step")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      real(c_double), intent(inout) :: t
      real(c_double), value, intent(in) :: t_end
      real(c_double), intent(inout) :: y(*)
      integer(c_int) :: rok_step
    end function
    function rok_integrate_times(s, t, count, times, y, states) &
        bind(C, name="rok_integrate_times")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      real(c_double), intent(inout) :: t
      integer(c_size_t), value, intent(in) :: count
      real(c_double), intent(in) :: times(*)
      real(c_double), intent(inout) :: y(*)
      real(c_double), intent(inout) :: states(*)
      integer(c_int) :: rok_integrate_times
    end function
    function rok_reset(s) &
        bind(C, name="rok_reset")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      integer(c_int) :: rok_reset
    end function
    function rok_abandon(s) &
        bind(C, name="rok_abandon")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      integer(c_int) :: rok_abandon
    end function
    function rok_get_error_weights(s, y, weights) &
        bind(C, name="rok_get_error_weights")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      real(c_double), intent(in) :: y(*)
      real(c_double), intent(inout) :: weights(*)
      integer(c_int) :: rok_get_error_weights
    end function
    function rok_get_stat(s, which, value) &
        bind(C, name="rok_get_stat")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      integer(c_int), value, intent(in) :: which
      integer(c_int64_t), intent(inout) :: value
      integer(c_int) :: rok_get_stat
    end function
    function rok_get_step_sizes(s, last, next) &
        bind(C, name="rok_get_step_sizes")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      real(c_double), intent(inout) :: last
      real(c_double), intent(inout) :: next
      integer(c_int) :: rok_get_step_sizes
    end function
    function rok_last_error(s) &
        bind(C, name="rok_last_error")
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      type(c_ptr) :: rok_last_error
    end function
    function rok_ticket_issue() &
        bind(C, name="rok_ticket_issue")
      import
      implicit none
      type(c_ptr) :: rok_ticket_issue
    end function
    subroutine rok_ticket_cancel(ticket) &
        bind(C, name="rok_ticket_cancel")
      import
      implicit none
      type(c_ptr), value, intent(in) :: ticket
    end subroutine
  end interface

  public :: rok_prepare_fn
  public :: rok_precondition_fn
  public :: rok_event_fn
  public :: rok_jacobian_fn
  public :: rok_kpp_fun_fn
  public :: rok_setup_fn
  public :: rok_kpp_model_fn
  public :: rok_rates_fn
  public :: rok_species_fn
  public :: rok_jvp_fn
  public :: rok_rhs_fn
  public :: rok_monitor_fn
  public :: rok_reduce_fn
  public :: rok_stability_krylov
  public :: rok_stability_given
  public :: rok_get_stage_residuals
  public :: rok_integrate_cells
  public :: rok_advance_cells
  public :: rok_error_string
  public :: rok_version
  public :: rok_set_preconditioner
  public :: rok_add_chemistry
  public :: rok_set_cell_rates
  public :: rok_interpolate
  public :: rok_set_events
  public :: rok_get_events
  public :: rok_set_jacobian_dense
  public :: rok_set_jacobian_coo
  public :: rok_set_jacobian_csr
  public :: rok_set_jacobian_banded
  public :: rok_set_bandwidth
  public :: rok_set_pattern_coo
  public :: rok_set_pattern_csr
  public :: rok_kpp_configure
  public :: rok_kpp_integrate
  public :: rok_kpp_integrate_updating
  public :: rok_kpp_integrate_varying
  public :: rok_kpp_offer_network
  public :: rok_kpp_offer_update
  public :: rok_kpp_integrate_frozen
  public :: rok_kpp_get_budgets
  public :: rok_kpp_derive_network
  public :: rok_kpp_ierr
  public :: rok_kpp_advance_cells
  public :: rok_kpp_check_rate_code
  public :: rok_kpp_rosenbrock
  public :: rok_kpp_integrate_tangent
  public :: rok_kpp_integrate_adjoint
  public :: rok_network_create
  public :: rok_network_destroy
  public :: rok_network_add_reaction
  public :: rok_network_add_source
  public :: rok_network_add_loss
  public :: rok_network_add_pool
  public :: rok_network_hold
  public :: rok_network_name_species
  public :: rok_network_name_reaction
  public :: rok_network_last_error
  public :: rok_create_from_network
  public :: rok_set_rates
  public :: rok_set_linear_rates
  public :: rok_set_rate_callback
  public :: rok_set_species_callback
  public :: rok_get_held_count
  public :: rok_set_budgets
  public :: rok_get_budgets
  public :: rok_set_sensitivities
  public :: rok_set_sensitivity_control
  public :: rok_set_trajectory_limit
  public :: rok_tangent
  public :: rok_adjoint
  public :: rok_tangent_cells
  public :: rok_adjoint_cells
  public :: rok_set_user_data
  public :: rok_set_jvp
  public :: rok_set_setup
  public :: rok_set_dfdt
  public :: rok_set_monitor
  public :: rok_set_tolerances
  public :: rok_set_tolerance_vectors
  public :: rok_set_method
  public :: rok_set_path
  public :: rok_set_norm
  public :: rok_set_basis_fixed
  public :: rok_set_basis_adaptive
  public :: rok_set_basis_extension
  public :: rok_set_basis_scaling
  public :: rok_set_residual_guard
  public :: rok_set_record_residuals
  public :: rok_set_symmetric
  public :: rok_set_autonomous
  public :: rok_set_clipping
  public :: rok_set_compilation
  public :: rok_set_fixed_step
  public :: rok_set_initial_step
  public :: rok_set_step_bounds
  public :: rok_set_forcing_resolution
  public :: rok_set_stop_times
  public :: rok_set_max_steps
  public :: rok_set_step_factors
  public :: rok_set_threads
  public :: rok_set_simd
  public :: rok_create
  public :: rok_create_distributed
  public :: rok_destroy
  public :: rok_integrate
  public :: rok_step
  public :: rok_integrate_times
  public :: rok_reset
  public :: rok_abandon
  public :: rok_get_error_weights
  public :: rok_get_stat
  public :: rok_get_step_sizes
  public :: rok_last_error
  public :: rok_ticket_issue
  public :: rok_ticket_cancel
