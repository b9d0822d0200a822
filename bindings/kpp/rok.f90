! rok in place of KPP's Rosenbrock integrator. Link with -lrok. MIT OR Apache-2.0.
! rok's docs/kpp.md has the table of controls. Like KPP's own integrator, this file needs -cpp.
!
! One text serves KPP 2.2.3 and later. Names that only some versions have are declared in the first
! module as stand-ins, and a USE inside a procedure hides a stand-in wherever the model has the name.

! Only KPP 3, whose VAR and FIX are pointers, replaces the name in this test by a call.
#define FUN(v, f, r, d) 1
#define FUN_SPLIT(v, f, r, d, p, l) 1
#if KPP_FUN_OR_FUN_SPLIT
#define ROK_POINTERS
#endif
#undef FUN
#undef FUN_SPLIT

! Some KPP 2 models were edited to keep VAR and FIX apart from C. rok-kpp swap detects that.
#ifdef ROK_SEPARATE_VAR
#define ROK_VAR VAR
#define ROK_FIX FIX
#else
#define ROK_VAR C(1:NVAR)
#define ROK_FIX C(NVAR+1:NSPEC)
#endif

module KPP_ROOT_RokOptional
  use, intrinsic :: iso_c_binding, only: rok_int => c_int, rok_double => c_double
  implicit none

#ifdef ROK_KRYLOV
  logical, parameter :: rok_krylov_by_default = .true.
#else
  logical, parameter :: rok_krylov_by_default = .false.
#endif
  integer :: NonPassiveSpc_Count = 0, NonPassiveSpc_Indices(1) = 0
  logical :: DO_FUN(1) = .true., DO_JVS(1) = .true.
  real(rok_double) :: A(1) = 0

contains

  ! What ICNTRL(3) = 0 stands for.
  integer function rok_default_choice()
    use KPP_ROOT_Global
    rok_default_choice = merge(20, 0, rok_krylov_by_default)
  end function

  subroutine rok_active_species(rok_indices, rok_count)
    use KPP_ROOT_Global
    integer(rok_int), intent(out) :: rok_indices(:)
    integer, intent(out) :: rok_count
    rok_count = max(0, min(NonPassiveSpc_Count, ubound(rok_indices, 1)))
    rok_indices(:rok_count) = int(NonPassiveSpc_Indices(:rok_count), rok_int)
  end subroutine

  ! A model generated for auto-reduction computes only the terms that these switches allow.
  subroutine rok_switch_all_on()
    use KPP_ROOT_Global
    if (.not. all(DO_FUN)) DO_FUN = .true.
    if (.not. all(DO_JVS)) DO_JVS = .true.
  end subroutine

  ! The rate of each reaction in the last call of Fun.
  subroutine rok_reaction_rates(rok_rates)
    use KPP_ROOT_Function
    real(rok_double), intent(out) :: rok_rates(:)
    rok_rates = 0
    rok_rates(:size(A)) = A
  end subroutine

end module KPP_ROOT_RokOptional

module KPP_ROOT_Rok
  use, intrinsic :: iso_c_binding
  use KPP_ROOT_Parameters, only: NVAR, NSPEC, NREACT, LU_NONZERO
  use KPP_ROOT_Global, only: C, VAR, FIX, RCONST, TIME, ATOL, RTOL, STEPMIN
  use KPP_ROOT_RokOptional, only: rok_default_choice, rok_active_species, rok_switch_all_on, rok_reaction_rates
  implicit none
  private
  public :: INTEGRATE, INTEGRATE_CELLS, Rosenbrock, FunTemplate, JacTemplate, Rok_Release

  real(merge(c_double, -1, kind(C) == c_double)), parameter :: ZERO = 0 ! rok needs #DOUBLE ON

  type, bind(C) :: cell_report
    real(c_double) :: next_step, time
    integer(c_int) :: status, species, steps, rejected_steps
  end type

  integer(c_int), parameter :: SPECIES_FASTEST = 0, CELLS_FASTEST = 1, SOME_CELLS_FAILED = -15
  integer, parameter :: SUCCESS = 1, OTHER_FAILURE = -9, NOT_MASS_ACTION = -10, SPECIES_SLOT = 14

  ! Each thread keeps one solver, and the bits of ICNTRL(15) for its call in progress.
  type(c_ptr), save :: solver = c_null_ptr
  logical, save :: has_network = .false., update_rates = .false., update_sunlight = .false.
  !$omp threadprivate(solver, has_network, update_rates, update_sunlight)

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
    integer(c_int) function rok_kpp_derive_network(s, fixed, reactions, fun) bind(C)
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      integer(c_size_t), value, intent(in) :: fixed, reactions
      type(c_funptr), value, intent(in) :: fun
    end function
    integer(c_int) function rok_integrate_cells(s, cells, duration, order, y, y_stride, rate_constants, &
                                                rate_stride, fixed, fixed_stride, reports) bind(C)
      import
      implicit none
      type(c_ptr), value, intent(in) :: s
      integer(c_size_t), value, intent(in) :: cells, y_stride, rate_stride, fixed_stride
      real(c_double), value, intent(in) :: duration
      integer(c_int), value, intent(in) :: order
      real(c_double), intent(inout) :: y(*)
      real(c_double), intent(in) :: rate_constants(*), fixed(*)
      type(cell_report), intent(inout) :: reports(*)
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

  recursive subroutine INTEGRATE(TIN, TOUT, ICNTRL_U, RCNTRL_U, ISTATUS_U, RSTATUS_U, IERR_U)
    real(c_double), intent(in) :: TIN, TOUT
    integer, intent(in), optional :: ICNTRL_U(20)
    real(c_double), intent(in), optional :: RCNTRL_U(20)
    integer, intent(out), optional :: ISTATUS_U(20), IERR_U
    real(c_double), intent(out), optional :: RSTATUS_U(20)
    integer :: ICNTRL(20), ISTATUS(20), IERR
    real(c_double) :: RCNTRL(20), RSTATUS(20), state(NVAR)

    call merge_controls(ICNTRL_U, RCNTRL_U, ICNTRL, RCNTRL)
    ISTATUS = 0
    RSTATUS = ZERO
    state = ROK_VAR
    call Rosenbrock(NVAR, state, TIN, TOUT, ATOL, RTOL, RCNTRL, ICNTRL, RSTATUS, ISTATUS, IERR)
    ROK_VAR = state
    !$omp atomic write
    STEPMIN = RSTATUS(2)
    if (present(ISTATUS_U)) ISTATUS_U = ISTATUS
    if (present(RSTATUS_U)) RSTATUS_U = RSTATUS
    if (present(IERR_U)) IERR_U = IERR
  end subroutine INTEGRATE

  recursive subroutine Rosenbrock(N, Y, Tstart, Tend, AbsTol, RelTol, RCNTRL, ICNTRL, RSTATUS, ISTATUS, IERR)
    integer, intent(in) :: N, ICNTRL(20)
    ! Y may be VAR itself, which is restored before Y is written.
    real(c_double), intent(inout), volatile :: Y(N)
    real(c_double), intent(inout) :: RSTATUS(20)
    real(c_double), intent(in) :: Tstart, Tend, AbsTol(N), RelTol(N), RCNTRL(20)
    integer, intent(inout) :: ISTATUS(20)
    integer, intent(out) :: IERR
    real(c_double) :: state(NVAR), saved(NVAR), start, finish
    integer(c_int) :: counters(20)
    logical :: borrowed

    ! Drivers pass TIME itself, which the evaluations change.
    start = Tstart
    finish = Tend
    ISTATUS(1:8) = 0
    RSTATUS(1:3) = [start, ZERO, ZERO]
    if (N /= NVAR) then
      IERR = OTHER_FAILURE
      print '(a)', 'rok: Rosenbrock needs N = NVAR'
      return
    end if
    IERR = configure(ICNTRL, RCNTRL, AbsTol, RelTol, rok_default_choice())
    if (IERR /= SUCCESS) return

    state = Y
    saved = ROK_VAR
    counters = int(ISTATUS, c_int)
    counters(SPECIES_SLOT) = 0
    borrowed = point_at_c()
    IERR = rok_kpp_integrate(solver, start, finish, state, counters, RSTATUS)
    call release_pointers(borrowed)
    ROK_VAR = saved
    Y = state
    ISTATUS = counters
    if (IERR /= SUCCESS) call complain(IERR, ISTATUS(SPECIES_SLOT), last_error())
  end subroutine Rosenbrock

  ! Integrates many cells in SIMD lanes, with their rate constants frozen over the interval.
  ! CONC(NSPEC, cells) and RATES(NREACT, cells) hold C and RCONST of each cell; with CELLS_FIRST
  ! they are CONC(cells, NSPEC) and RATES(cells, NREACT). HSTEP holds each cell's first step, or 0,
  ! and gets its next one.
  recursive subroutine INTEGRATE_CELLS(TIN, TOUT, CONC, RATES, ICNTRL_U, RCNTRL_U, HSTEP, IERR_CELLS, IERR_U, &
                                       CELLS_FIRST)
    real(c_double), intent(in) :: TIN, TOUT, RATES(:, :)
    real(c_double), intent(inout) :: CONC(:, :)
    integer, intent(in), optional :: ICNTRL_U(20)
    real(c_double), intent(in), optional :: RCNTRL_U(20)
    real(c_double), intent(inout), optional :: HSTEP(:)
    integer, intent(out), optional :: IERR_CELLS(:), IERR_U
    logical, intent(in), optional :: CELLS_FIRST
    integer :: ICNTRL(20), IERR, cell_axis, cells
    real(c_double) :: RCNTRL(20)
    logical :: shapes_agree

    cell_axis = 2
    if (present(CELLS_FIRST)) cell_axis = merge(1, 2, CELLS_FIRST)
    cells = size(CONC, cell_axis)
    shapes_agree = size(CONC, 3 - cell_axis) == NSPEC .and. size(RATES, 3 - cell_axis) == NREACT .and. &
                   size(RATES, cell_axis) == cells
    if (present(HSTEP)) shapes_agree = shapes_agree .and. size(HSTEP) == cells
    if (present(IERR_CELLS)) shapes_agree = shapes_agree .and. size(IERR_CELLS) == cells
    call merge_controls(ICNTRL_U, RCNTRL_U, ICNTRL, RCNTRL)

    IERR = OTHER_FAILURE
    if (.not. shapes_agree) call complain(IERR, 0, 'the arrays of INTEGRATE_CELLS do not have matching shapes')
    if (shapes_agree) IERR = configure(ICNTRL, RCNTRL, ATOL, RTOL, 0)
    if (IERR == SUCCESS .and. cells > 0) then
      if (cell_axis == 1) IERR = require_network(CONC(1, :))
      if (cell_axis == 2) IERR = require_network(CONC(:, 1))
    end if
    if (present(IERR_CELLS)) IERR_CELLS = IERR
    if (IERR == SUCCESS) call run_cells(cells, cell_axis == 1, TOUT - TIN, CONC, RATES, HSTEP, IERR_CELLS, IERR)
    if (present(IERR_U)) IERR_U = IERR
  end subroutine INTEGRATE_CELLS

  ! Frees the calling thread's solver. The next call makes a new one.
  subroutine Rok_Release()
    call rok_destroy(solver)
    solver = c_null_ptr
    has_network = .false.
  end subroutine

  recursive subroutine FunTemplate(T, Y, Ydot)
    use KPP_ROOT_Function, only: Fun
    real(c_double), intent(in) :: T, Y(NVAR)
    real(c_double), intent(out) :: Ydot(NVAR)
    call update(T, Y)
    call Fun(Y, ROK_FIX, RCONST, Ydot)
  end subroutine

  recursive subroutine JacTemplate(T, Y, Jcb)
    use KPP_ROOT_Jacobian, only: Jac_SP
    real(c_double), intent(in) :: T, Y(NVAR)
    real(c_double), intent(out) :: Jcb(LU_NONZERO)
    call update(T, Y)
    call Jac_SP(Y, ROK_FIX, RCONST, Jcb)
  end subroutine

  ! Rates that depend on concentrations read them from C, in every version of KPP.
  recursive subroutine update(t, y)
    use KPP_ROOT_Rates, only: Update_SUN, Update_RCONST
    real(c_double), intent(in) :: t, y(NVAR)
    real(c_double) :: outer_time
    if (.not. (update_sunlight .or. update_rates)) return
    outer_time = TIME
    TIME = t
    if (update_sunlight) call Update_SUN()
    if (update_rates) then
      ROK_VAR = y
      call Update_RCONST()
    end if
    TIME = outer_time
  end subroutine

  recursive integer(c_int) function rhs(t, y, f, user) bind(C, name='')
    real(c_double), value, intent(in) :: t
    real(c_double), intent(in) :: y(NVAR)
    real(c_double), intent(out) :: f(NVAR)
    type(c_ptr), value, intent(in) :: user
    call FunTemplate(t, y, f)
    rhs = 0
  end function

  recursive integer(c_int) function jacobian(t, y, values, user) bind(C, name='')
    real(c_double), value, intent(in) :: t
    real(c_double), intent(in) :: y(NVAR)
    real(c_double), intent(out) :: values(LU_NONZERO)
    type(c_ptr), value, intent(in) :: user
    call JacTemplate(t, y, values)
    jacobian = 0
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

  pure subroutine merge_controls(given_integers, given_reals, integers, reals)
    integer, intent(in), optional :: given_integers(20)
    real(c_double), intent(in), optional :: given_reals(20)
    integer, intent(out) :: integers(20)
    real(c_double), intent(out) :: reals(20)
    integers = 0
    reals = ZERO
    if (present(given_integers)) integers = given_integers
    if (present(given_reals)) then
      where (given_reals > 0) reals = given_reals
    end if
  end subroutine

  ! Makes this thread's solver if it has none, and applies the controls. Returns IERR.
  recursive integer function configure(integers, reals, absolute, relative, default_choice) result(ierr)
    use KPP_ROOT_JacobianSP, only: LU_CROW, LU_ICOL
    integer, intent(in) :: integers(20), default_choice
    real(c_double), intent(in) :: reals(20), absolute(*), relative(*)
    integer(c_int) :: controls(20), active(NVAR), status
    integer :: active_count, updates

    if (.not. c_associated(solver)) then
      status = rok_create(int(NVAR, c_size_t), c_funloc(rhs), c_null_ptr, solver)
      if (status == 0) status = rok_set_jacobian_csr(solver, int(LU_CROW, c_int), int(LU_ICOL, c_int), 1_c_int, &
                                                     c_funloc(jacobian))
      if (status /= 0) then
        ierr = OTHER_FAILURE
        call complain(ierr, 0, 'no solver could be made: '//last_error())
        call Rok_Release()
        return
      end if
      call rok_switch_all_on()
    end if
    updates = merge(5, integers(15), integers(15) == 0)
    update_rates = updates /= -1 .and. btest(updates, 0)
    update_sunlight = updates /= -1 .and. btest(updates, 2)
    controls = int(integers, c_int)
    if (controls(3) == 0) controls(3) = int(default_choice, c_int)
    call rok_active_species(active, active_count)
    ierr = rok_kpp_configure(solver, controls, reals, absolute, relative, int(active_count, c_size_t), active)
    if (ierr /= SUCCESS) call complain(ierr, 0, last_error())
  end function

  ! Derives the network once, and checks that rates which the model would update are constants. Returns IERR.
  recursive integer function require_network(cell) result(ierr)
    real(c_double), intent(in) :: cell(:)
    ierr = SUCCESS
    if (.not. has_network) then
      ierr = rok_kpp_derive_network(solver, int(NSPEC - NVAR, c_size_t), int(NREACT, c_size_t), c_funloc(probe))
      has_network = ierr == SUCCESS
      if (.not. has_network) call complain(ierr, 0, last_error()//'. INTEGRATE still serves it')
    end if
    if (ierr /= SUCCESS .or. .not. update_rates) return
    if (.not. rates_follow_concentrations(cell)) return
    ierr = NOT_MASS_ACTION
    call complain(ierr, 0, 'the model is not mass-action: its rate constants depend on concentrations. '// &
                  'Use INTEGRATE, or freeze them with ICNTRL(15) = -1')
  end function

  recursive logical function rates_follow_concentrations(cell) result(follow)
    use KPP_ROOT_Rates, only: Update_RCONST
    real(c_double), intent(in) :: cell(:)
    real(c_double) :: saved(NSPEC), saved_rates(NREACT)
    integer(c_int64_t) :: bits(NREACT)
    logical :: borrowed
    saved = [ROK_VAR, ROK_FIX]
    saved_rates = RCONST
    borrowed = point_at_c()
    ROK_VAR = cell(:NVAR)
    ROK_FIX = cell(NVAR + 1:)
    call Update_RCONST()
    bits = transfer(RCONST, bits)
    ROK_VAR = 1.5_c_double*cell(:NVAR) + maxval(cell(:NVAR))/NVAR + 1
    call Update_RCONST()
    follow = any(bits /= transfer(RCONST, bits))
    call release_pointers(borrowed)
    ROK_VAR = saved(:NVAR)
    ROK_FIX = saved(NVAR + 1:)
    RCONST = saved_rates
  end function

  ! Works in blocks, so that the reports take no memory that grows with the grid.
  recursive subroutine run_cells(cells, cells_first, duration, conc, rates, steps, ierr_cells, ierr)
    integer, intent(in) :: cells
    logical, intent(in) :: cells_first
    real(c_double), intent(in) :: duration, rates(0:*)
    real(c_double), intent(inout) :: conc(0:*)
    real(c_double), intent(inout), optional :: steps(:)
    integer, intent(inout), optional :: ierr_cells(:)
    integer, intent(inout) :: ierr
    integer, parameter :: BLOCK_CELLS = 1024
    type(cell_report) :: reports(BLOCK_CELLS)
    integer(c_size_t) :: conc_stride, rate_stride, conc_at, rates_at, fixed_at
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
      reports(:count) = cell_report(ZERO, ZERO, 0, -1, 0, 0)
      if (present(steps)) reports(:count)%next_step = steps(done + 1:done + count)
      status = rok_integrate_cells(solver, int(count, c_size_t), duration, &
                                   merge(CELLS_FASTEST, SPECIES_FASTEST, cells_first), conc(conc_at), conc_stride, &
                                   rates(rates_at), rate_stride, conc(fixed_at), conc_stride, reports)
      if (status /= 0 .and. status /= SOME_CELLS_FAILED) then
        ierr = rok_kpp_ierr(status)
        if (present(ierr_cells)) ierr_cells(done + 1:) = ierr
        call complain(ierr, 0, last_error())
        return
      end if
      if (present(steps)) steps(done + 1:done + count) = reports(:count)%next_step
      do i = 1, count
        if (reports(i)%status == 0) cycle
        cell_ierr = rok_kpp_ierr(reports(i)%status)
        if (present(ierr_cells)) ierr_cells(done + i) = cell_ierr
        if (ierr == SUCCESS) ierr = cell_ierr
        write (text, '("cell ", i0, " failed after ", es9.3, " of its interval")') done + i, reports(i)%time
        call complain(cell_ierr, int(reports(i)%species) + 1, trim(text))
      end do
    end do
  end subroutine

  ! Rate laws may read VAR and FIX. Returns whether they had to be pointed at C.
  logical function point_at_c() result(borrowed)
    borrowed = .false.
#ifdef ROK_POINTERS
    borrowed = .not. associated(VAR)
    if (borrowed) VAR => C(1:NVAR)
    if (borrowed) FIX => C(NVAR + 1:NSPEC)
#endif
  end function

  subroutine release_pointers(borrowed)
    logical, intent(in) :: borrowed
#ifdef ROK_POINTERS
    if (borrowed) nullify (VAR, FIX)
#endif
  end subroutine

  function last_error() result(text)
    character(len=:), allocatable :: text
    character(kind=c_char), pointer :: characters(:)
    call c_f_pointer(rok_last_error(solver), characters, [256])
    text = ''
    do while (characters(len(text) + 1) /= c_null_char)
      text = text//characters(len(text) + 1)
    end do
  end function

  ! Prints, as KPP's own integrator does. A species of 0 means none.
  subroutine complain(ierr, species, text)
    use KPP_ROOT_Monitor, only: SPC_NAMES
    integer, intent(in) :: ierr, species
    character(len=*), intent(in) :: text
    if (species > 0) then
      print '("rok: ", a, ": species ", a, " (IERR = ", i0, ")")', text, trim(SPC_NAMES(species)), ierr
    else
      print '("rok: ", a, " (IERR = ", i0, ")")', text, ierr
    end if
  end subroutine

end module KPP_ROOT_Rok

! Like KPP's own module, this one passes on the model's parameters and globals.
module KPP_ROOT_Integrator
  use KPP_ROOT_Parameters
  use KPP_ROOT_Global
  use KPP_ROOT_Rok
  implicit none
  public

  ! The slots of ISTATUS and RSTATUS.
  integer, parameter :: Nfun = 1, Njac = 2, Nstp = 3, Nacc = 4, Nrej = 5, Ndec = 6, Nsol = 7, Nsng = 8
  integer, parameter :: Ntexit = 1, Nhexit = 2, Nhnew = 3
end module KPP_ROOT_Integrator
