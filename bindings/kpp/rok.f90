! rok in place of KPP's Rosenbrock integrator. Link with -lrok. MIT OR Apache-2.0.
! rok's docs/kpp.md has the table of controls. Like KPP's own integrator, this file needs -cpp.
!
! KPP copies one file, so this one holds four modules. It serves KPP 2.2.3 and later. "rok-kpp swap" takes
! the sections that are named in brackets, and sets the ROK_ macros from what it reads in the model.

! From 2.6 on, KPP replaces the name in this test by a call, and VAR and FIX are pointers. In 2.5 they are pointers
! that no test can detect, so all earlier versions take the fixed species from C.
#define FUN(v, f, r, d) 1
#define FUN_SPLIT(v, f, r, d, p, l) 1
#if KPP_FUN_OR_FUN_SPLIT
#define ROK_POINTERS
#define ROK_SPLIT
#define ROK_UPDATES_AT_FIRST .false.
#define ROK_FIXED_HOLDER FIX
#define ROK_FIXED FIX
#else
#define ROK_UPDATES_AT_FIRST .true.
#define ROK_FIXED_HOLDER C
#define ROK_FIXED C(NVAR+1:NSPEC)
#endif
#undef FUN
#undef FUN_SPLIT

#define ROK_MODULES
#define ROK_PLAIN_FUN
#define ROK_NETWORK
#define ROK_UPDATE_RCONST
#define ROK_STATE C
#define ROK_VAR C(1:NVAR)
#define ROK_FIX C(NVAR+1:NSPEC)
#define ROK_KRYLOV .false.
#define ROK_HOST_DEFAULTS continue
#define ROK_CHOOSE_UPDATES call rok_choose_updates(ICNTRL(15))
#define ROK_RATES_VARY rok_updates_sun .or. rok_updates_rates
#define ROK_CELLS_WOULD_UPDATE ICNTRL(15) == 0 .or. (ICNTRL(15) /= -1 .and. btest(ICNTRL(15), 0))
#define ROK_CALL_FUN call FunTemplate(t, y, f)
#define ROK_CALL_JAC call JacTemplate(t, y, values)

! [core] The calls of the library. This module knows nothing of the model.
module KPP_ROOT_RokCore
  use, intrinsic :: iso_c_binding
  implicit none

  type, bind(C) :: rok_cell_report
    real(c_double) :: next_step, time
    integer(c_int) :: status, species, steps, rejected_steps
  end type

  integer, parameter :: ROK_SUCCESS = 1, ROK_OTHER_FAILURE = -9, ROK_NOT_MASS_ACTION = -10
  integer, parameter :: ROK_SPECIES_SLOT = 14, ROK_KRYLOV_CHOICE = 20, ROK_BUDGETS_BIT = 2

  ! Each thread keeps one solver for single cells and one for batches, and knows which updates are on.
  type(c_ptr), save :: rok_single = c_null_ptr, rok_batch = c_null_ptr
  logical, save :: rok_updates_sun = ROK_UPDATES_AT_FIRST, rok_updates_rates = ROK_UPDATES_AT_FIRST
  !$omp threadprivate(rok_single, rok_batch, rok_updates_sun, rok_updates_rates)

  ! The functions of rok.h that this file uses, so that it needs no module path.
  interface
    integer(c_int) function rok_create(n, rhs, user, out) bind(C)
      import
      implicit none
      integer(c_size_t), value, intent(in) :: n
      type(c_funptr), value, intent(in) :: rhs
      type(c_ptr), value, intent(in) :: user
      type(c_ptr), intent(out) :: out
    end function
    subroutine rok_destroy(s) bind(C)
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
    end subroutine
    integer(c_int) function rok_set_jacobian_csr(s, row_starts, columns, base, jacobian) bind(C)
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      integer(c_int), intent(in) :: row_starts(*), columns(*)
      integer(c_int), value, intent(in) :: base
      type(c_funptr), value, intent(in) :: jacobian
    end function
    integer(c_int) function rok_kpp_configure(s, icntrl, rcntrl, atol, rtol, active_count, active) bind(C)
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      integer(c_int), intent(in) :: icntrl(*), active(*)
      real(c_double), intent(in) :: rcntrl(*), atol(*), rtol(*)
      integer(c_size_t), value, intent(in) :: active_count
    end function
    integer(c_int) function rok_kpp_integrate(s, t_start, t_end, y, istatus, rstatus) bind(C)
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      real(c_double), value, intent(in) :: t_start, t_end
      real(c_double), intent(inout) :: y(*), rstatus(*)
      integer(c_int), intent(inout) :: istatus(*)
    end function
    integer(c_int) function rok_kpp_integrate_updating(s, t_start, t_end, y, var, istatus, rstatus) bind(C)
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      real(c_double), value, intent(in) :: t_start, t_end
      real(c_double), intent(inout) :: y(*), var(*), rstatus(*)
      integer(c_int), intent(inout) :: istatus(*)
    end function
    integer(c_int) function rok_kpp_offer_network(s, fixed, reactions, fun, jacobian) bind(C)
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      integer(c_size_t), value, intent(in) :: fixed, reactions
      type(c_funptr), value, intent(in) :: fun, jacobian
    end function
    integer(c_int) function rok_kpp_integrate_frozen(s, t_start, t_end, y, fixed, constants, istatus, rstatus) bind(C)
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      real(c_double), value, intent(in) :: t_start, t_end
      real(c_double), intent(inout) :: y(*), rstatus(*)
      real(c_double), intent(in) :: fixed(*), constants(*)
      integer(c_int), intent(inout) :: istatus(*)
    end function
    integer(c_int) function rok_set_user_data(s, user) bind(C)
      import
      implicit none
      type(c_ptr), value, intent(in) :: s, user
    end function
    integer(c_int) function rok_kpp_derive_network(s, fixed, reactions, fun) bind(C)
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      integer(c_size_t), value, intent(in) :: fixed, reactions
      type(c_funptr), value, intent(in) :: fun
    end function
    integer(c_int) function rok_advance_cells(s, cells, t_start, t_end, order, y, y_stride, rate_constants, ends, &
                                              budgets, rate_stride, fixed, fixed_stride, reports) bind(C)
      import
      implicit none
      type(c_ptr), value, intent(in) :: s, ends, budgets
      integer(c_size_t), value, intent(in) :: cells, y_stride, rate_stride, fixed_stride
      real(c_double), value, intent(in) :: t_start, t_end
      integer(c_int), value, intent(in) :: order
      real(c_double), intent(inout) :: y(*)
      real(c_double), intent(in) :: rate_constants(*), fixed(*)
      type(rok_cell_report), intent(inout) :: reports(*)
    end function
    integer(c_int) function rok_kpp_integrate_varying(s, t_start, t_end, y, var, fixed, constants, istatus, rstatus) &
      bind(C)
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      real(c_double), value, intent(in) :: t_start, t_end
      real(c_double), intent(inout) :: y(*), var(*), fixed(*), constants(*), rstatus(*)
      integer(c_int), intent(inout) :: istatus(*)
    end function
    integer(c_int) function rok_kpp_integrate_tangent(s, t_start, t_end, y, fixed, constants, rates, count, y_tlm, &
                                                      atol, rtol, scalar, istatus, rstatus) bind(C)
      import
      implicit none
      type(c_ptr), value, intent(in) :: s, atol, rtol
      real(c_double), value, intent(in) :: t_start, t_end
      real(c_double), intent(inout) :: y(*), fixed(*), constants(*), y_tlm(*), rstatus(*)
      type(c_funptr), value, intent(in) :: rates
      integer(c_size_t), value, intent(in) :: count
      integer(c_int), value, intent(in) :: scalar
      integer(c_int), intent(inout) :: istatus(*)
    end function
    integer(c_int) function rok_kpp_integrate_adjoint(s, t_start, t_end, y, fixed, constants, rates, count, lambda, &
                                                      kind, istatus, rstatus) bind(C)
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      real(c_double), value, intent(in) :: t_start, t_end
      real(c_double), intent(inout) :: y(*), fixed(*), constants(*), lambda(*), rstatus(*)
      type(c_funptr), value, intent(in) :: rates
      integer(c_size_t), value, intent(in) :: count
      integer(c_int), value, intent(in) :: kind
      integer(c_int), intent(inout) :: istatus(*)
    end function
    integer(c_int) function rok_kpp_get_budgets(s, budgets) bind(C)
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      real(c_double), intent(inout) :: budgets(*)
    end function
    integer(c_int) function rok_kpp_ierr(status) bind(C)
      import
      implicit none
      integer(c_int), value, intent(in) :: status
    end function
    type(c_ptr) function rok_last_error(s) bind(C)
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
    end function
  end interface

contains

  ! Frees the solvers of the calling thread. The next call makes new ones.
  subroutine Rok_Release()
    call rok_destroy(rok_single)
    call rok_destroy(rok_batch)
    rok_single = c_null_ptr
    rok_batch = c_null_ptr
  end subroutine

  ! Makes a solver for a pattern in compressed rows. Returns IERR.
  recursive integer function rok_make_solver(solver, row_starts, columns, rhs, jacobian) result(ierr)
    type(c_ptr), intent(out) :: solver
    integer, intent(in) :: row_starts(:), columns(:)
    type(c_funptr), value, intent(in) :: rhs, jacobian
    integer(c_int) :: status
    status = rok_create(int(size(row_starts) - 1, c_size_t), rhs, c_null_ptr, solver)
    if (status == 0) status = rok_set_jacobian_csr(solver, int(row_starts, c_int), int(columns, c_int), 1_c_int, jacobian)
    ierr = ROK_SUCCESS
    if (status == 0) return
    ierr = ROK_OTHER_FAILURE
    call rok_complain(ierr, 'no solver could be made: '//rok_message(solver))
    call rok_destroy(solver)
    solver = c_null_ptr
  end function

  pure subroutine rok_merge_controls(given_integers, given_reals, integers, reals)
    integer, intent(in), optional :: given_integers(20)
    real(c_double), intent(in), optional :: given_reals(20)
    integer, intent(out) :: integers(20)
    real(c_double), intent(out) :: reals(20)
    integers = 0
    reals = 0
    if (present(given_integers)) integers = given_integers
    if (present(given_reals)) then
      where (given_reals > 0) reals = given_reals
    end if
  end subroutine

  ! Applies a value of ICNTRL(15). Zero leaves the updates as they are.
  subroutine rok_choose_updates(option)
    integer, intent(in) :: option
    if (option == 0) return
    rok_updates_rates = option /= -1 .and. btest(option, 0)
    rok_updates_sun = option /= -1 .and. btest(option, 2)
  end subroutine

  ! Applies the controls. No active species means all. Returns IERR.
  recursive integer function rok_configure(solver, given_integers, given_reals, absolute, relative, active, krylov) &
    result(ierr)
    type(c_ptr), intent(in) :: solver
    integer, intent(in) :: given_integers(20)
    real(c_double), intent(in) :: given_reals(20), absolute(*), relative(*)
    integer(c_int), intent(in) :: active(:)
    logical, intent(in) :: krylov
    integer(c_int) :: integers(20)
    real(c_double) :: reals(20)
    integers = int(given_integers, c_int)
    reals = given_reals
    if (integers(3) == 0 .and. krylov) integers(3) = ROK_KRYLOV_CHOICE
    ROK_HOST_DEFAULTS
    ierr = rok_kpp_configure(solver, integers, reals, absolute, relative, size(active, kind=c_size_t), active)
    if (ierr /= ROK_SUCCESS) call rok_complain(ierr, rok_message(solver))
  end function

  function rok_message(solver) result(text)
    type(c_ptr), intent(in) :: solver
    character(len=:), allocatable :: text
    character(kind=c_char), pointer :: characters(:)
    call c_f_pointer(rok_last_error(solver), characters, [256])
    text = ''
    do while (characters(len(text) + 1) /= c_null_char)
      text = text//characters(len(text) + 1)
    end do
  end function

  ! Prints, as the integrators of KPP do. A species of 0 means none.
  subroutine rok_complain(ierr, text, species, names)
    integer, intent(in) :: ierr
    character(len=*), intent(in) :: text
    integer, intent(in), optional :: species
    character(len=*), intent(in), optional :: names(:)
    character(len=80) :: blamed
    blamed = ''
    if (present(species)) then
      if (species > 0) write (blamed, '(": species ", i0)') species
      if (species > 0 .and. present(names)) blamed = ': species '//names(species)
    end if
    print '("rok: ", a, a, " (IERR = ", i0, ")")', text, trim(blamed), ierr
  end subroutine

end module KPP_ROOT_RokCore
! [end]

! [optional] Names that only some versions of KPP have are declared here as stand-ins, and a USE inside
! a procedure hides a stand-in wherever the model has the name.
module KPP_ROOT_RokOptional
  use, intrinsic :: iso_c_binding, only: rok_int => c_int, rok_double => c_double
  implicit none

  logical, parameter :: rok_krylov_by_default = ROK_KRYLOV
  integer :: NonPassiveSpc_Count = 0, NonPassiveSpc_Indices(1) = 0, rNVAR = 0, cNONZERO = 0
  logical :: DO_FUN(1) = .true., DO_JVS(1) = .true., DO_SLV(1) = .true.
  real(rok_double) :: A(1) = 0
  !$omp threadprivate(rNVAR, cNONZERO, DO_FUN, DO_JVS, DO_SLV)

contains

  logical function rok_prefers_krylov()
    use KPP_ROOT_Global
    rok_prefers_krylov = rok_krylov_by_default
  end function

  subroutine rok_active_species(rok_indices, rok_count)
    use KPP_ROOT_Global
    integer(rok_int), intent(out) :: rok_indices(:)
    integer, intent(out) :: rok_count
    rok_count = max(0, min(NonPassiveSpc_Count, ubound(rok_indices, 1)))
    rok_indices(:rok_count) = int(NonPassiveSpc_Indices(:rok_count), rok_int)
  end subroutine

  ! A model generated for auto-reduction computes only the terms that these switches allow.
  ! Its diagnostics report the two sizes.
  subroutine rok_use_whole_mechanism()
    use KPP_ROOT_Parameters, only: rok_species => NVAR, rok_entries => LU_NONZERO
    use KPP_ROOT_Global
    DO_FUN = .true.
    DO_JVS = .true.
    DO_SLV = .true.
    rNVAR = rok_species
    cNONZERO = rok_entries
  end subroutine

  ! The rate of each reaction in the last call of Fun.
  subroutine rok_reaction_rates(rok_rates)
    use KPP_ROOT_Function
    real(rok_double), intent(out) :: rok_rates(:)
    rok_rates = 0
    rok_rates(:size(A)) = A
  end subroutine

  ! Rate laws may read VAR and FIX. Returns whether they had to be pointed at C.
  logical function rok_point_at_c() result(borrowed)
#ifdef ROK_POINTERS
    use KPP_ROOT_Parameters, only: NVAR, NSPEC
    use KPP_ROOT_Global, only: C, VAR, FIX
    borrowed = .not. associated(VAR)
    if (borrowed) VAR => C(1:NVAR)
    if (borrowed) FIX => C(NVAR + 1:NSPEC)
#else
    borrowed = .false.
#endif
  end function

  subroutine rok_release_pointers()
#ifdef ROK_POINTERS
    use KPP_ROOT_Global, only: VAR, FIX
    nullify (VAR, FIX)
#endif
  end subroutine

end module KPP_ROOT_RokOptional
! [end]

! [cells] The model as a network, and many cells at once.
module KPP_ROOT_RokCells
  use KPP_ROOT_Parameters, only: NVAR, NSPEC, NREACT
  use KPP_ROOT_Global, only: C, VAR, FIX, RCONST, ATOL, RTOL
  use KPP_ROOT_RokCore
  use KPP_ROOT_RokOptional, only: rok_active_species, rok_use_whole_mechanism, rok_reaction_rates, rok_point_at_c, &
                                  rok_release_pointers
  implicit none
  private
  public :: INTEGRATE_CELLS, Rok_Budgets, rok_offer_network

  real(merge(c_double, -1, kind(C) == c_double)), parameter :: ZERO = 0 ! rok needs #DOUBLE ON

  integer(c_int), parameter :: SPECIES_FASTEST = 0, CELLS_FASTEST = 1, SOME_CELLS_FAILED = -15

  logical, save :: has_network = .false.
  !$omp threadprivate(has_network)

contains

  ! The integral of each reaction's rate over the last call of this thread, which must have had 4 in ICNTRL(20).
  subroutine Rok_Budgets(BUDGETS, IERR_U)
    real(c_double), intent(out) :: BUDGETS(NREACT)
    integer, intent(out), optional :: IERR_U
    integer :: IERR
    BUDGETS = 0
    IERR = rok_kpp_get_budgets(rok_single, BUDGETS)
    if (IERR /= ROK_SUCCESS) IERR = ROK_OTHER_FAILURE
    if (IERR /= ROK_SUCCESS) call rok_complain(IERR, rok_message(rok_single))
    if (present(IERR_U)) IERR_U = IERR
  end subroutine Rok_Budgets

  ! Integrates many cells in SIMD lanes. Their rate constants are frozen, or move along a straight line to RATES_END.
  ! CONC(NSPEC, cells) and RATES(NREACT, cells) hold C and RCONST of each cell; with CELLS_FIRST
  ! they are CONC(cells, NSPEC) and RATES(cells, NREACT). HSTEP holds each cell's first step, or 0,
  ! and gets its next one. BUDGETS, shaped as RATES is, gets the integral of each reaction's rate.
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
    if (.not. shapes_agree) call rok_complain(IERR, 'the arrays of INTEGRATE_CELLS do not have matching shapes')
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

  ! A batch evaluates the network, not the model.
  integer(c_int) function no_callback() bind(C, name='')
    no_callback = -1
  end function

  ! Makes the solver of this thread if it has none, and applies the controls. Returns IERR.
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

  recursive subroutine probe(concentrations, constants, f, rates, user) bind(C, name='')
    use KPP_ROOT_Function, only: Fun
    real(c_double), intent(in) :: concentrations(NSPEC), constants(NREACT)
    real(c_double), intent(out) :: f(NVAR), rates(NREACT)
    type(c_ptr), value, intent(in) :: user
    real(c_double) :: padded(NSPEC + 1)
    ! KPP declares one fixed species even where there is none.
    padded = [concentrations, ZERO]
    call Fun(padded(:NVAR), padded(NVAR + 1:), constants, f)
    call rok_reaction_rates(rates)
  end subroutine

  recursive subroutine probe_jacobian(concentrations, constants, values, rates, user) bind(C, name='')
    use KPP_ROOT_Parameters, only: LU_NONZERO
    use KPP_ROOT_Jacobian, only: Jac_SP
    real(c_double), intent(in) :: concentrations(NSPEC), constants(NREACT)
    real(c_double), intent(out) :: values(LU_NONZERO)
    type(c_ptr), value, intent(in) :: rates, user
    real(c_double) :: padded(NSPEC + 1)
    padded = [concentrations, ZERO]
    call Jac_SP(padded(:NVAR), padded(NVAR + 1:), constants, values)
  end subroutine

  ! Lets the solver of single cells compile the mechanism. Returns IERR.
  integer function rok_offer_network() result(ierr)
    ierr = rok_kpp_offer_network(rok_single, int(NSPEC - NVAR, c_size_t), int(NREACT, c_size_t), c_funloc(probe), &
                                 c_funloc(probe_jacobian))
  end function

  ! Derives the network once, and checks that rates which the model would update are constants. Returns IERR.
  recursive integer function require_network(cell, would_update) result(ierr)
    real(c_double), intent(in) :: cell(:)
    logical, intent(in) :: would_update
    ierr = ROK_SUCCESS
    if (.not. has_network) then
      call rok_use_whole_mechanism()
      ierr = rok_kpp_derive_network(rok_batch, int(NSPEC - NVAR, c_size_t), int(NREACT, c_size_t), c_funloc(probe))
      has_network = ierr == ROK_SUCCESS
      if (.not. has_network) call rok_complain(ierr, rok_message(rok_batch)//'. INTEGRATE still serves it')
    end if
#ifdef ROK_UPDATE_RCONST
    if (ierr /= ROK_SUCCESS .or. .not. would_update) return
    if (.not. rate_code_uses_concentrations(cell)) return
    ierr = ROK_NOT_MASS_ACTION
    call rok_complain(ierr, 'the model is not mass-action: its rate constants depend on concentrations, or its '// &
                      'rate code sets one. Use INTEGRATE, or freeze the rates with ICNTRL(15) = -1')
#endif
  end function

#ifdef ROK_UPDATE_RCONST
  recursive logical function rate_code_uses_concentrations(cell) result(uses)
    use KPP_ROOT_Rates, only: Update_RCONST
    real(c_double), intent(in) :: cell(:)
    real(c_double) :: saved(NSPEC), saved_rates(NREACT), shifted(NVAR)
    integer(c_int64_t) :: bits(NREACT)
    logical :: borrowed
    saved(:NVAR) = ROK_VAR
    borrowed = rok_point_at_c()
    saved_rates = RCONST
    ROK_VAR = cell(:NVAR)
    associate (fixed => ROK_FIXED)
      saved(NVAR + 1:) = fixed(:NSPEC - NVAR)
      fixed(:NSPEC - NVAR) = cell(NVAR + 1:)
    end associate
    call Update_RCONST()
    bits = transfer(RCONST, bits)
    shifted = 1.5_c_double*abs(cell(:NVAR)) + maxval(abs(cell(:NVAR)))/NVAR + 1
    ROK_VAR = shifted
    call Update_RCONST()
    uses = any(bits /= transfer(RCONST, bits)) .or. any(abs(ROK_VAR - shifted) > 1e-12_c_double*shifted)
    ROK_VAR = saved(:NVAR)
    associate (fixed => ROK_FIXED)
      fixed(:NSPEC - NVAR) = saved(NVAR + 1:)
    end associate
    if (borrowed) call rok_release_pointers()
    RCONST = saved_rates
  end function
#endif

  ! Works in blocks, so that the reports take no memory that grows with the grid.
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

    conc_stride = merge(cells, NSPEC, cells_first)
    rate_stride = merge(cells, NREACT, cells_first)
    do done = 0, cells - 1, BLOCK_CELLS
      count = min(BLOCK_CELLS, cells - done)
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
      if (status /= 0 .and. status /= SOME_CELLS_FAILED) then
        ierr = rok_kpp_ierr(status)
        if (present(ierr_cells)) ierr_cells(done + 1:) = ierr
        call rok_complain(ierr, rok_message(rok_batch))
        return
      end if
      if (present(steps)) steps(done + 1:done + count) = reports(:count)%next_step
      do i = 1, count
        if (reports(i)%status == 0) cycle
        cell_ierr = rok_kpp_ierr(reports(i)%status)
        if (present(ierr_cells)) ierr_cells(done + i) = cell_ierr
        if (ierr == ROK_SUCCESS) ierr = cell_ierr
        write (text, '("cell ", i0, " failed after ", es9.3, " of its interval")') done + i, reports(i)%time
        call rok_complain(cell_ierr, trim(text), int(reports(i)%species) + 1, SPC_NAMES)
      end do
    end do
  end subroutine

end module KPP_ROOT_RokCells
! [end]

! [integrator] Like the module of KPP, this one passes on the parameters and the globals of the model.
module KPP_ROOT_Integrator
  use KPP_ROOT_Parameters
  use KPP_ROOT_Global
  use KPP_ROOT_RokCore, only: Rok_Release
  use KPP_ROOT_RokCells, only: INTEGRATE_CELLS, Rok_Budgets
  implicit none
  public
  public :: INTEGRATE, Rosenbrock, FunTemplate, JacTemplate, Rok_Release
  public :: INTEGRATE_TLM, RosenbrockTLM, INTEGRATE_ADJ, RosenbrockADJ
  private :: rok_update, rok_rhs, rok_jacobian, rok_get_ready, rok_defaults, rok_rates, rok_differentiate

  ! The slots of ISTATUS and RSTATUS.
  integer, parameter :: Nfun = 1, Njac = 2, Nstp = 3, Nacc = 4, Nrej = 5, Ndec = 6, Nsol = 7, Nsng = 8, Nhes = 9
  integer, parameter :: Ntexit = 1, Nhexit = 2, Nhnew = 3, NARthr = 4

  ! [names] What each value of IERR means.
  character(len=50), parameter :: IERR_NAMES(-10:1) = [character(len=50) :: &
    'The model is not mass-action', 'Another failure: see the line that rok printed', 'The matrix stays singular', &
    'The step became too small', 'The step limit was reached', 'A tolerance is invalid', 'A step factor is invalid', &
    'A step bound is invalid', 'The method is unknown', 'The step limit is invalid', '', 'Success']
  ! [end]

contains

  recursive subroutine INTEGRATE(TIN, TOUT, ICNTRL_U, RCNTRL_U, ISTATUS_U, RSTATUS_U, IERR_U, BUDGETS)
    use KPP_ROOT_RokCore, only: c_double, ROK_BUDGETS_BIT
    real(c_double), intent(in) :: TIN, TOUT
    integer, intent(in), optional :: ICNTRL_U(20)
    real(c_double), intent(in), optional :: RCNTRL_U(20)
    integer, intent(out), optional :: ISTATUS_U(20), IERR_U
    real(c_double), intent(out), optional :: RSTATUS_U(20), BUDGETS(NREACT)
    integer :: ICNTRL(20), ISTATUS(20), IERR, budgets_ierr
    real(c_double) :: RCNTRL(20), RSTATUS(20), state(NVAR)

    call rok_defaults(ICNTRL_U, RCNTRL_U, ICNTRL, RCNTRL, ISTATUS, RSTATUS)
    if (present(BUDGETS)) ICNTRL(20) = ibset(merge(ICNTRL(20), 0, ICNTRL(20) >= 0 .and. ICNTRL(20) < 8), ROK_BUDGETS_BIT)
    state = ROK_VAR
    call Rosenbrock(NVAR, state, TIN, TOUT, ATOL, RTOL, RCNTRL, ICNTRL, RSTATUS, ISTATUS, IERR)
    ROK_VAR = state
    if (present(BUDGETS)) then
      call Rok_Budgets(BUDGETS, budgets_ierr)
      if (IERR == 1) IERR = budgets_ierr
    end if
    !$omp atomic write
    STEPMIN = RSTATUS(2)
    if (present(ISTATUS_U)) ISTATUS_U = ISTATUS
    if (present(RSTATUS_U)) RSTATUS_U = RSTATUS
    if (present(IERR_U)) IERR_U = IERR
  end subroutine INTEGRATE

  ! As in KPP, the state is that in C, and Y is not touched. Without ATOL_tlm and RTOL_tlm only the state limits the steps.
  recursive subroutine INTEGRATE_TLM(NTLM, Y, Y_tlm, TIN, TOUT, ATOL_tlm, RTOL_tlm, ICNTRL_U, RCNTRL_U, ISTATUS_U, &
                                     RSTATUS_U, IERR_U)
    use KPP_ROOT_RokCore, only: c_double
    integer, intent(in) :: NTLM
    real(c_double), intent(inout), target :: Y(NVAR)
    real(c_double), intent(inout) :: Y_tlm(NVAR, NTLM)
    real(c_double), intent(in) :: TIN, TOUT
    real(c_double), intent(in), optional :: ATOL_tlm(NVAR, NTLM), RTOL_tlm(NVAR, NTLM), RCNTRL_U(20)
    integer, intent(in), optional :: ICNTRL_U(20)
    integer, intent(out), optional :: ISTATUS_U(20), IERR_U
    real(c_double), intent(out), optional :: RSTATUS_U(20)
    integer, parameter :: RODAS4 = 5
    integer :: ICNTRL(20), ISTATUS(20), IERR
    real(c_double) :: RCNTRL(20), RSTATUS(20), state(size(Y))

    call rok_defaults(ICNTRL_U, RCNTRL_U, ICNTRL, RCNTRL, ISTATUS, RSTATUS)
    if (ICNTRL(2) == 0) ICNTRL(2) = 1
    if (ICNTRL(3) == 0) ICNTRL(3) = RODAS4
    if (RCNTRL(3) <= 0) RCNTRL(3) = STEPMIN
    ICNTRL(12) = merge(1, 0, present(ATOL_tlm) .and. present(RTOL_tlm))
    state = ROK_VAR
    call rok_differentiate(.false., state, NTLM, Y_tlm, [TIN, TOUT], ATOL, RTOL, RCNTRL, ICNTRL, RSTATUS, ISTATUS, IERR, &
                           ATOL_tlm, RTOL_tlm)
    ROK_VAR = state
    !$omp atomic write
    STEPMIN = RSTATUS(2)
    if (present(ISTATUS_U)) ISTATUS_U = ISTATUS
    if (present(RSTATUS_U)) RSTATUS_U = RSTATUS
    if (present(IERR_U)) IERR_U = IERR
  end subroutine INTEGRATE_TLM

  recursive subroutine INTEGRATE_ADJ(NADJ, Y, Lambda, TIN, TOUT, ATOL_adj, RTOL_adj, ICNTRL_U, RCNTRL_U, ISTATUS_U, &
                                     RSTATUS_U, IERR_U)
    use KPP_ROOT_RokCore, only: c_double
    integer, intent(in) :: NADJ
    real(c_double), intent(inout) :: Y(NVAR), Lambda(NVAR, NADJ)
    real(c_double), intent(in) :: TIN, TOUT, ATOL_adj(NVAR, NADJ), RTOL_adj(NVAR, NADJ)
    integer, intent(in), optional :: ICNTRL_U(20)
    real(c_double), intent(in), optional :: RCNTRL_U(20)
    integer, intent(out), optional :: ISTATUS_U(20), IERR_U
    real(c_double), intent(out), optional :: RSTATUS_U(20)
    integer :: ICNTRL(20), ISTATUS(20), IERR
    real(c_double) :: RCNTRL(20), RSTATUS(20)

    call rok_defaults(ICNTRL_U, RCNTRL_U, ICNTRL, RCNTRL, ISTATUS, RSTATUS)
    call RosenbrockADJ(Y, NADJ, Lambda, TIN, TOUT, ATOL, RTOL, ATOL_adj, RTOL_adj, RCNTRL, ICNTRL, RSTATUS, ISTATUS, IERR)
    !$omp atomic write
    STEPMIN = RSTATUS(2)
    if (present(ISTATUS_U)) ISTATUS_U = ISTATUS
    if (present(RSTATUS_U)) RSTATUS_U = RSTATUS
    if (present(IERR_U)) IERR_U = IERR
  end subroutine INTEGRATE_ADJ

  ! What the three routines above begin with.
  subroutine rok_defaults(ICNTRL_U, RCNTRL_U, ICNTRL, RCNTRL, ISTATUS, RSTATUS)
    use KPP_ROOT_RokCore, only: c_double, rok_merge_controls, rok_choose_updates
    integer, intent(in), optional :: ICNTRL_U(20)
    real(c_double), intent(in), optional :: RCNTRL_U(20)
    integer, intent(out) :: ICNTRL(20), ISTATUS(20)
    real(c_double), intent(out) :: RCNTRL(20), RSTATUS(20)
    integer, parameter :: SUN_AND_RATES = 5
    call rok_merge_controls(ICNTRL_U, RCNTRL_U, ICNTRL, RCNTRL)
#ifdef ROK_POINTERS
    ! In KPP 3 this choice also holds for later calls of Rosenbrock and the templates.
    call rok_choose_updates(merge(SUN_AND_RATES, ICNTRL(15), ICNTRL(15) == 0))
#else
    if (ICNTRL(15) == 0) ICNTRL(15) = SUN_AND_RATES
#endif
    ISTATUS = 0
    RSTATUS = 0
  end subroutine

  recursive subroutine FunTemplate(T, Y, Ydot, P_VAR, D_VAR)
    use KPP_ROOT_RokCore, only: c_double
    use KPP_ROOT_Function, only: Fun
#ifdef ROK_SPLIT
    use KPP_ROOT_Function, only: Fun_SPLIT
#endif
    real(c_double), intent(in) :: T, Y(NVAR)
    real(c_double), intent(out) :: Ydot(NVAR)
    real(c_double), intent(out), optional :: P_VAR(NVAR), D_VAR(NVAR)
    real(c_double) :: used(NVAR), production(NVAR), destruction(NVAR)
    used = Y
    call rok_update(T, used)
    if (.not. (present(P_VAR) .or. present(D_VAR))) then
      call Fun(used, ROK_FIX, RCONST, Ydot)
      return
    end if
#ifdef ROK_SPLIT
    call Fun_SPLIT(used, ROK_FIX, RCONST, Ydot, production, destruction)
#else
    print '(a)', 'rok: P_VAR and D_VAR need the Fun_SPLIT of KPP 3, and are set to zero'
    call Fun(used, ROK_FIX, RCONST, Ydot)
    production = 0
    destruction = 0
#endif
    if (present(P_VAR)) P_VAR = production
    if (present(D_VAR)) D_VAR = destruction
  end subroutine

  recursive subroutine JacTemplate(T, Y, Jcb)
    use KPP_ROOT_RokCore, only: c_double
    use KPP_ROOT_Jacobian, only: Jac_SP
    real(c_double), intent(in) :: T, Y(NVAR)
    real(c_double), intent(out) :: Jcb(LU_NONZERO)
    real(c_double) :: used(NVAR)
    used = Y
    call rok_update(T, used)
    call Jac_SP(used, ROK_FIX, RCONST, Jcb)
  end subroutine

  ! In every version of KPP the rate code can read the state from C, so it is lent to C. What that code
  ! writes there stays, and goes into the state too.
  recursive subroutine rok_update(rok_time, rok_state)
    use KPP_ROOT_RokCore, only: c_double, rok_updates_sun, rok_updates_rates
    use KPP_ROOT_RokOptional, only: rok_point_at_c, rok_release_pointers
    use KPP_ROOT_Rates, only: Update_SUN, Update_RCONST
    real(c_double), intent(in) :: rok_time
    real(c_double), intent(inout) :: rok_state(NVAR)
    real(c_double) :: outer_time, saved(NVAR)
    logical :: borrowed
    if (.not. (rok_updates_sun .or. rok_updates_rates)) return
    outer_time = TIME
    TIME = rok_time
    if (rok_updates_sun) call Update_SUN()
    if (rok_updates_rates) then
      saved = ROK_VAR
      ROK_VAR = rok_state
      borrowed = rok_point_at_c()
      call Update_RCONST()
      if (borrowed) call rok_release_pointers()
      where (abs(ROK_VAR - rok_state) > 0) saved = ROK_VAR
      rok_state = ROK_VAR
      ROK_VAR = saved
    end if
    TIME = outer_time
  end subroutine

! [rosenbrock] rok in place of the time loop of KPP.
  recursive function rok_rhs(t, y, f, user) bind(C, name='') result(code)
    use KPP_ROOT_RokCore
#ifdef ROK_MODULES
    use KPP_ROOT_Parameters, only: NVAR
#ifdef ROK_PLAIN_FUN
    use KPP_ROOT_Global, only: ROK_FIXED_HOLDER, RCONST
    use KPP_ROOT_Function, only: Fun
#endif
#endif
    real(c_double), value, intent(in) :: t
    real(c_double), intent(inout) :: y(NVAR)
    real(c_double), intent(out) :: f(NVAR)
    type(c_ptr), value, intent(in) :: user
    integer(c_int) :: code
    code = 0
#ifdef ROK_PLAIN_FUN
    if (.not. (ROK_RATES_VARY)) then
      call Fun(y, ROK_FIXED, RCONST, f)
      return
    end if
#endif
    ROK_CALL_FUN
  end function

  recursive function rok_jacobian(t, y, values, user) bind(C, name='') result(code)
    use KPP_ROOT_RokCore
#ifdef ROK_MODULES
    use KPP_ROOT_Parameters, only: NVAR, LU_NONZERO
#endif
    real(c_double), value, intent(in) :: t
    real(c_double), intent(inout) :: y(NVAR)
    real(c_double), intent(out) :: values(LU_NONZERO)
    type(c_ptr), value, intent(in) :: user
    integer(c_int) :: code
    code = 0
    ROK_CALL_JAC
  end function

  ! Makes the solver of this thread if it has none, and applies the controls. Returns IERR.
  recursive integer function rok_get_ready(ICNTRL, RCNTRL, AbsTol, RelTol) result(IERR)
    use KPP_ROOT_RokCore
#ifdef ROK_MODULES
    use KPP_ROOT_Parameters, only: NVAR
    use KPP_ROOT_JacobianSP, only: LU_CROW, LU_ICOL
    use KPP_ROOT_RokOptional, only: rok_prefers_krylov, rok_active_species, rok_use_whole_mechanism
#endif
#ifdef ROK_NETWORK
    use KPP_ROOT_RokCells, only: rok_offer_network
#endif
    integer, intent(in) :: ICNTRL(20)
    real(c_double), intent(in) :: RCNTRL(20), AbsTol(NVAR), RelTol(NVAR)
    integer(c_int) :: active(NVAR)
    integer :: active_count
    logical :: krylov
    if (.not. c_associated(rok_single)) then
      IERR = rok_make_solver(rok_single, LU_CROW, LU_ICOL, c_funloc(rok_rhs), c_funloc(rok_jacobian))
#ifdef ROK_NETWORK
      if (IERR == ROK_SUCCESS) IERR = rok_offer_network()
#endif
      if (IERR /= ROK_SUCCESS) return
    end if
#ifdef ROK_MODULES
    call rok_use_whole_mechanism()
    call rok_active_species(active, active_count)
    krylov = rok_prefers_krylov()
#else
    active_count = 0
    krylov = ROK_KRYLOV
#endif
    IERR = rok_configure(rok_single, ICNTRL, RCNTRL, AbsTol, RelTol, active(:active_count), krylov)
  end function

  recursive subroutine Rosenbrock(N, Y, Tstart, Tend, AbsTol, RelTol, RCNTRL, ICNTRL, RSTATUS, ISTATUS, IERR)
    use KPP_ROOT_RokCore
#ifdef ROK_MODULES
    use KPP_ROOT_Parameters, only: NVAR
    use KPP_ROOT_Global, only: ROK_STATE
    use KPP_ROOT_Monitor, only: SPC_NAMES
    use KPP_ROOT_RokOptional, only: rok_point_at_c, rok_release_pointers
#endif
#ifdef ROK_NETWORK
    use KPP_ROOT_Global, only: ROK_FIXED_HOLDER, RCONST
#endif
    integer, intent(in) :: N, ICNTRL(20)
    real(c_double), intent(inout) :: Y(N)
    real(c_double), intent(inout) :: RSTATUS(20)
    real(c_double), intent(in) :: Tstart, Tend, AbsTol(N), RelTol(N), RCNTRL(20)
    integer, intent(inout) :: ISTATUS(20)
    integer, intent(out) :: IERR
    real(c_double) :: state(NVAR), start, finish
    integer(c_int) :: counters(20)
    logical :: borrowed, updated_sun, updated_rates

    ! Drivers pass TIME itself, which the evaluations change.
    start = Tstart
    finish = Tend
    ISTATUS(1:8) = 0
    RSTATUS(1:4) = 0
    RSTATUS(1) = start
    IERR = ROK_OTHER_FAILURE
    if (N /= NVAR) call rok_complain(IERR, 'Rosenbrock needs N = NVAR')
    if (N == NVAR) IERR = rok_get_ready(ICNTRL, RCNTRL, AbsTol, RelTol)
    if (IERR /= ROK_SUCCESS) return

    updated_sun = rok_updates_sun
    updated_rates = rok_updates_rates
    ROK_CHOOSE_UPDATES
    ! Y may be VAR itself.
    state = Y
    counters = int(ISTATUS, c_int)
    counters(ROK_SPECIES_SLOT) = 0
    borrowed = .false.
#ifdef ROK_MODULES
    borrowed = rok_point_at_c()
#endif
    if (ROK_RATES_VARY) then
#ifdef ROK_NETWORK
      IERR = rok_kpp_integrate_varying(rok_single, start, finish, state, ROK_VAR, ROK_FIXED, RCONST, counters, RSTATUS)
#else
      IERR = rok_kpp_integrate_updating(rok_single, start, finish, state, ROK_VAR, counters, RSTATUS)
#endif
    else
#ifdef ROK_NETWORK
      IERR = rok_kpp_integrate_frozen(rok_single, start, finish, state, ROK_FIXED, RCONST, counters, RSTATUS)
#else
      IERR = rok_kpp_integrate(rok_single, start, finish, state, counters, RSTATUS)
#endif
    end if
#ifdef ROK_MODULES
    if (borrowed) call rok_release_pointers()
#endif
    rok_updates_sun = updated_sun
    rok_updates_rates = updated_rates
    Y = state
    ISTATUS = counters
    if (IERR /= ROK_SUCCESS) call rok_complain(IERR, rok_message(rok_single), ISTATUS(ROK_SPECIES_SLOT), SPC_NAMES)
  end subroutine Rosenbrock
! [end]

! [sensitivities] rok in place of the tangent linear and adjoint time loops of KPP.
  ! The rate constants at a time. Rate code that sets a concentration has no derivative that rok could take.
  recursive function rok_rates(count, cells, times, y, constants, user) bind(C, name='') result(code)
    use KPP_ROOT_RokCore
    use KPP_ROOT_Parameters, only: NVAR, NREACT
    use KPP_ROOT_Global, only: ROK_STATE, RCONST
    integer(c_size_t), value, intent(in) :: count
    type(c_ptr), value, intent(in) :: cells, user
    real(c_double), intent(in) :: times(count), y(NVAR)
    real(c_double), intent(out) :: constants(NREACT)
    integer(c_int) :: code
    real(c_double) :: saved(NVAR), state(NVAR), f(NVAR)
    saved = ROK_VAR
    state = y
    ROK_VAR = y
    code = rok_rhs(times(1), state, f, user)
    constants = RCONST
    if (any(abs(ROK_VAR - y) > 1e-12_c_double*abs(y))) then
      code = -1
      print '(a)', 'rok: the rate code sets a concentration, so there are no sensitivities'
    end if
    ROK_VAR = saved
  end function

  recursive subroutine rok_differentiate(is_adjoint, Y, count, vectors, interval, AbsTol, RelTol, RCNTRL, ICNTRL, &
                                         RSTATUS, ISTATUS, IERR, AbsTol_tlm, RelTol_tlm)
    use KPP_ROOT_RokCore
    use KPP_ROOT_Parameters, only: NVAR
    use KPP_ROOT_Global, only: ROK_FIXED_HOLDER, RCONST
    use KPP_ROOT_Monitor, only: SPC_NAMES
    use KPP_ROOT_RokOptional, only: rok_point_at_c, rok_release_pointers
    logical, intent(in) :: is_adjoint
    integer, intent(in) :: count, ICNTRL(20)
    real(c_double), intent(inout) :: Y(NVAR), vectors(*), RSTATUS(20)
    real(c_double), intent(in) :: interval(2), AbsTol(NVAR), RelTol(NVAR), RCNTRL(20)
    integer, intent(inout) :: ISTATUS(20)
    integer, intent(out) :: IERR
    real(c_double), intent(in), target, optional :: AbsTol_tlm(*), RelTol_tlm(*)
    real(c_double) :: state(NVAR)
    integer(c_int) :: counters(20)
    type(c_ptr) :: tolerances(2)
    type(c_funptr) :: rates
    logical :: borrowed, updated_sun, updated_rates

    ISTATUS(1:9) = 0
    RSTATUS(1:3) = [interval(1), 0.0_c_double, 0.0_c_double]
    IERR = rok_get_ready(ICNTRL, RCNTRL, AbsTol, RelTol)
    if (IERR /= ROK_SUCCESS) return
    updated_sun = rok_updates_sun
    updated_rates = rok_updates_rates
    ROK_CHOOSE_UPDATES
    rates = c_null_funptr
    if (ROK_RATES_VARY) rates = c_funloc(rok_rates)
    state = Y
    counters = int(ISTATUS, c_int)
    counters(ROK_SPECIES_SLOT) = 0
    borrowed = rok_point_at_c()
    if (is_adjoint) then
      IERR = rok_kpp_integrate_adjoint(rok_single, interval(1), interval(2), state, ROK_FIXED, RCONST, rates, &
                                       int(count, c_size_t), vectors, int(ICNTRL(7), c_int), counters, RSTATUS)
    else
      tolerances = c_null_ptr
      if (ICNTRL(12) /= 0) tolerances = [c_loc(AbsTol_tlm), c_loc(RelTol_tlm)]
      IERR = rok_kpp_integrate_tangent(rok_single, interval(1), interval(2), state, ROK_FIXED, RCONST, rates, &
                                       int(count, c_size_t), vectors, tolerances(1), tolerances(2), &
                                       int(ICNTRL(2), c_int), counters, RSTATUS)
    end if
    if (borrowed) call rok_release_pointers()
    rok_updates_sun = updated_sun
    rok_updates_rates = updated_rates
    Y = state
    ISTATUS = counters
    if (IERR /= ROK_SUCCESS) call rok_complain(IERR, rok_message(rok_single), ISTATUS(ROK_SPECIES_SLOT), SPC_NAMES)
  end subroutine

  recursive subroutine RosenbrockTLM(N, Y, NTLM, Y_tlm, Tstart, Tend, AbsTol, RelTol, AbsTol_tlm, RelTol_tlm, RCNTRL, &
                                     ICNTRL, RSTATUS, ISTATUS, IERR)
    use KPP_ROOT_RokCore
    use KPP_ROOT_Parameters, only: NVAR
    integer, intent(in) :: N, NTLM, ICNTRL(20)
    real(c_double), intent(inout) :: Y(N), Y_tlm(N, NTLM), RSTATUS(20)
    real(c_double), intent(in) :: Tstart, Tend, AbsTol(N), RelTol(N), AbsTol_tlm(N, NTLM), RelTol_tlm(N, NTLM), RCNTRL(20)
    integer, intent(inout) :: ISTATUS(20)
    integer, intent(out) :: IERR
    IERR = ROK_OTHER_FAILURE
    if (N /= NVAR) call rok_complain(IERR, 'RosenbrockTLM needs N = NVAR')
    if (N == NVAR) call rok_differentiate(.false., Y, NTLM, Y_tlm, [Tstart, Tend], AbsTol, RelTol, RCNTRL, ICNTRL, &
                                          RSTATUS, ISTATUS, IERR, AbsTol_tlm, RelTol_tlm)
  end subroutine RosenbrockTLM

  ! As in KPP, only a continuous adjoint would read its own tolerances.
  recursive subroutine RosenbrockADJ(Y, NADJ, Lambda, Tstart, Tend, AbsTol, RelTol, AbsTol_adj, RelTol_adj, RCNTRL, &
                                     ICNTRL, RSTATUS, ISTATUS, IERR)
    use KPP_ROOT_RokCore
    use KPP_ROOT_Parameters, only: NVAR
    integer, intent(in) :: NADJ, ICNTRL(20)
    real(c_double), intent(inout) :: Y(NVAR), Lambda(NVAR, NADJ), RSTATUS(20)
    real(c_double), intent(in) :: Tstart, Tend, AbsTol(NVAR), RelTol(NVAR), RCNTRL(20)
    real(c_double), intent(in) :: AbsTol_adj(NVAR, NADJ), RelTol_adj(NVAR, NADJ)
    integer, intent(inout) :: ISTATUS(20)
    integer, intent(out) :: IERR
    call rok_differentiate(.true., Y, NADJ, Lambda, [Tstart, Tend], AbsTol, RelTol, RCNTRL, ICNTRL, RSTATUS, ISTATUS, &
                           IERR, AbsTol_adj, RelTol_adj)
  end subroutine RosenbrockADJ
! [end]

end module KPP_ROOT_Integrator
! [end]
