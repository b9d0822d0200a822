! [core] The C library, and the solvers of each thread. This module uses nothing of the model.
module KPP_ROOT_RokCore
  use, intrinsic :: iso_c_binding
  implicit none

  ! What the library reports for each cell of a batch.
  type, bind(C) :: rok_cell_report
    real(c_double) :: next_step, time
    integer(c_int) :: status, species, steps, rejected_steps
  end type

  ! The cells that Rok_Queue_Cell has collected. The first so many have been integrated. taken is the last that was taken.
  type :: rok_cell_queue
    integer :: count = 0, integrated = 0, taken = 0
    logical :: keys_ascend = .true.
    real(c_double) :: interval(2) = 0
    ! ATOL and RTOL as they were for the cells that are waiting.
    real(c_double), allocatable :: atol(:), rtol(:)
    ! One column for each cell. A column of tags holds its key and its IERR.
    integer, allocatable :: tags(:, :), icntrl(:, :), istatus(:, :)
    real(c_double), allocatable :: start(:, :), conc(:, :), rates(:, :), rcntrl(:, :), rstatus(:, :)
  end type

  ! Values of IERR.
  integer, parameter :: ROK_SUCCESS = 1, ROK_OTHER_FAILURE = -9, ROK_NOT_MASS_ACTION = -10
  ! The slot of ISTATUS that names the species at which a call failed.
  integer, parameter :: ROK_SPECIES_SLOT = 14
  ! The value of ICNTRL(3) that selects the Krylov path.
  integer, parameter :: ROK_KRYLOV_CHOICE = 20
  ! The bit of ICNTRL(20) that asks for budgets.
  integer, parameter :: ROK_BUDGETS_BIT = 2

  ! Setting up a solver analyses and compiles the sparse LU, so each thread keeps its solvers between calls:
  ! one for single cells, and one for batches.
  type(c_ptr), save :: rok_single = c_null_ptr, rok_batch = c_null_ptr
  ! Whether each evaluation of the model first calls Update_SUN, and Update_RCONST.
  logical, save :: rok_updates_sun = ROK_UPDATES_AT_FIRST, rok_updates_rates = ROK_UPDATES_AT_FIRST
  type(rok_cell_queue), save :: rok_queue
  !$omp threadprivate(rok_single, rok_batch, rok_updates_sun, rok_updates_rates, rok_queue)

  include 'c_interfaces.inc'

contains

  ! Frees the solvers of the calling thread. The next call makes new ones.
  subroutine Rok_Release()
    type(rok_cell_queue) :: empty
    rok_queue = empty
    call rok_destroy(rok_single)
    call rok_destroy(rok_batch)
    rok_single = c_null_ptr
    rok_batch = c_null_ptr
  end subroutine

  ! Makes a solver whose Jacobian has the given pattern, in compressed rows counted from 1. Returns IERR.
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
    call rok_print_error(ierr, 'no solver could be made: '//rok_message(solver))
    call rok_destroy(solver)
    solver = c_null_ptr
  end function

  ! Turns the optional ICNTRL_U and RCNTRL_U into full arrays, in which zero selects the default.
  ! As in KPP, a real control that is not positive is ignored.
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

  ! ICNTRL(20) with the request for budgets added. A value outside 0 to 7 means nothing, and counts as 0.
  pure integer function rok_with_budgets(flags)
    integer, intent(in) :: flags
    rok_with_budgets = ibset(merge(flags, 0, flags >= 0 .and. flags < 8), ROK_BUDGETS_BIT)
  end function

  ! Applies a value of ICNTRL(15). Zero leaves the updates as they are, and -1 switches both off.
  ! Any other value is a sum, in which 1 selects Update_RCONST and 4 selects Update_SUN.
  subroutine rok_choose_updates(option)
    integer, intent(in) :: option
    if (option == 0) return
    rok_updates_rates = option /= -1 .and. btest(option, 0)
    rok_updates_sun = option /= -1 .and. btest(option, 2)
  end subroutine

  ! Passes ICNTRL, RCNTRL and the tolerances to a solver. Returns IERR.
  ! The error norm covers the species listed in active, or all species if that list is empty.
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
    if (ierr /= ROK_SUCCESS) call rok_print_error(ierr, rok_message(solver))
  end function

  ! The last error message of a solver, as a Fortran string.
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

  ! Prints one line about a failure. The library never prints, but users of KPP expect their integrator to.
  ! The species is given by its name if there are names, and else by its number. A species of 0 means none.
  subroutine rok_print_error(ierr, text, species, names)
    integer, intent(in) :: ierr
    character(len=*), intent(in) :: text
    integer, intent(in), optional :: species
    character(len=*), intent(in), optional :: names(:)
    character(len=80) :: species_text
    species_text = ''
    if (present(species)) then
      if (species > 0) write (species_text, '(": species ", i0)') species
      if (species > 0 .and. present(names)) then
        if (species <= size(names)) species_text = ': species '//names(species)
      end if
    end if
    print '("rok: ", a, a, " (IERR = ", i0, ")")', text, trim(species_text), ierr
  end subroutine

  include 'run_cells.inc'

end module KPP_ROOT_RokCore
! [end]
