! rok for Fortran 2003. MIT OR Apache-2.0.
!
! The module offers the whole C API under its C names, and the types rok_solver and rok_network,
! which take ordinary procedures and arrays. docs/reference.md describes both.
module rok
  use, intrinsic :: iso_c_binding
  implicit none
  private

  ! The kind of every real argument.
  integer, parameter, public :: rok_real = c_double

  include 'rok_c_api.inc'

  ! A callback gets the context given to init, and status = 0. It may set status positive (retry
  ! with a smaller step) or negative (stop).
  abstract interface
    ! f, df/dt, the event functions, or the values of the Jacobian in the order of its pattern
    subroutine rok_function(t, y, values, context, status)
      import :: rok_real
      implicit none
      real(rok_real), intent(in) :: t, y(:)
      real(rok_real), intent(out) :: values(:)
      class(*), intent(inout) :: context
      integer, intent(inout) :: status
    end subroutine

    subroutine rok_dense_function(t, y, jacobian, context, status)
      import :: rok_real
      implicit none
      real(rok_real), intent(in) :: t, y(:)
      real(rok_real), intent(out) :: jacobian(:, :)
      class(*), intent(inout) :: context
      integer, intent(inout) :: status
    end subroutine

    subroutine rok_product(t, y, v, jv, context, status)
      import :: rok_real
      implicit none
      real(rok_real), intent(in) :: t, y(:), v(:)
      real(rok_real), intent(out) :: jv(:)
      class(*), intent(inout) :: context
      integer, intent(inout) :: status
    end subroutine

    ! set-up, or a monitor
    subroutine rok_observer(t, y, context, status)
      import :: rok_real
      implicit none
      real(rok_real), intent(in) :: t, y(:)
      class(*), intent(inout) :: context
      integer, intent(inout) :: status
    end subroutine

    ! Prepares a preconditioner for I - gamma*J. With jok a saved Jacobian may serve. jcur says whether it is new.
    subroutine rok_preconditioner_setup(t, y, f, jok, jcur, gamma, context, status)
      import :: rok_real
      implicit none
      real(rok_real), intent(in) :: t, y(:), f(:), gamma
      logical, intent(in) :: jok
      logical, intent(inout) :: jcur
      class(*), intent(inout) :: context
      integer, intent(inout) :: status
    end subroutine

    ! z approximates the solution of (I - gamma*J) z = r.
    subroutine rok_preconditioner(t, y, f, r, z, gamma, delta, context, status)
      import :: rok_real
      implicit none
      real(rok_real), intent(in) :: t, y(:), f(:), r(:), gamma, delta
      real(rok_real), intent(out) :: z(:)
      class(*), intent(inout) :: context
      integer, intent(inout) :: status
    end subroutine

    ! The rate constants of some cells, numbered from 1, each at its own time: y(cell, species) and
    ! rate_constants(cell, reaction). They arrive as they were given. Overwrite those that vary.
    subroutine rok_rate_laws(cells, times, y, rate_constants, context, status)
      import :: rok_real
      implicit none
      integer, intent(in) :: cells(:)
      real(rok_real), intent(in) :: times(:), y(:, :)
      real(rok_real), intent(inout) :: rate_constants(:, :)
      class(*), intent(inout) :: context
      integer, intent(inout) :: status
    end subroutine

    ! The same for fixed(cell, fixed species) and held(cell, held species), as functions of the time alone. The held
    ! species are in the order of their numbers. Set those that vary.
    subroutine rok_species_laws(cells, times, fixed, held, context, status)
      import :: rok_real
      implicit none
      integer, intent(in) :: cells(:)
      real(rok_real), intent(in) :: times(:)
      real(rok_real), intent(inout) :: fixed(:, :), held(:, :)
      class(*), intent(inout) :: context
      integer, intent(inout) :: status
    end subroutine

    subroutine rok_reduction(values, context, status)
      import :: rok_real
      implicit none
      real(rok_real), intent(inout) :: values(:)
      class(*), intent(inout) :: context
      integer, intent(inout) :: status
    end subroutine
  end interface
  public :: rok_function, rok_dense_function, rok_product, rok_observer, rok_reduction
  public :: rok_preconditioner_setup, rok_preconditioner, rok_rate_laws, rok_species_laws

  ! A context that is an array arrives in this wrapper, since class(*) itself is a scalar.
  type, public :: rok_array
    class(*), pointer :: vector(:) => null(), matrix(:, :) => null(), grid(:, :, :) => null()
  end type

  ! What the C callbacks get as their user pointer. It is on the heap, so that a solver may move.
  type :: callback_set
    integer :: n = 0, entries = 0, height = 0, event_count = 0, reactions = 0, rates_shape(2) = -1, fixed_shape(2) = -1
    integer :: fixed = 0, held = 0
    class(*), pointer :: context => null()
    type(rok_array) :: array
    integer :: no_context = 0
    procedure(rok_function), pointer, nopass :: rhs => null(), dfdt => null(), sparse => null(), events => null()
    procedure(rok_dense_function), pointer, nopass :: dense => null()
    procedure(rok_product), pointer, nopass :: jvp => null()
    procedure(rok_observer), pointer, nopass :: setup => null(), monitor => null()
    procedure(rok_reduction), pointer, nopass :: reduce => null()
    procedure(rok_preconditioner_setup), pointer, nopass :: prepare => null()
    procedure(rok_preconditioner), pointer, nopass :: precondition => null()
    procedure(rok_rate_laws), pointer, nopass :: rates => null()
    procedure(rok_species_laws), pointer, nopass :: species => null()
    procedure(), pointer, nopass :: external_rhs => null(), external_jvp => null()
  end type

  ! The last failure. One that no status argument received is held, and the next run returns it.
  type :: failure
    character(len=256) :: message = ''
    integer :: held = ROK_OK
  end type

  ! A handle that Fortran may copy. It exists as long as the ticket has the value that it had at first.
  type :: claim
    type(c_ptr) :: handle = c_null_ptr
    integer(c_int64_t), pointer :: ticket => null()
    integer(c_int64_t) :: first_value = 0
    ! Where the claim was made. A copy lies elsewhere.
    type(c_ptr) :: home = c_null_ptr
  end type

  type, public :: rok_network
    private
    type(claim) :: claim
    integer :: species = 0, fixed = 0, reactions = 0
    type(failure) :: failure
  contains
    procedure :: init => network_init
    procedure :: add_reaction => network_add_reaction
    procedure :: add_source => network_add_source
    procedure :: add_loss => network_add_loss
    procedure :: add_pool => network_add_pool
    procedure :: hold => network_hold
    procedure :: name_species => network_name_species
    procedure :: name_reaction => network_name_reaction
    procedure :: message => network_message
    procedure :: destroy => network_destroy
  end type

  type, public :: rok_solver
    private
    type(claim) :: claim
    type(callback_set), pointer :: callbacks => null()
    integer :: n = 0, fixed = 0, reactions = 0
    type(failure) :: failure
  contains
    procedure :: init
    procedure :: init_external
    procedure :: init_network
    procedure :: destroy
    procedure :: set_callbacks
    procedure, private :: set_scalar_context
    procedure, private :: set_vector_context
    procedure, private :: set_matrix_context
    procedure, private :: set_grid_context
    generic :: set_context => set_scalar_context, set_vector_context, set_matrix_context, set_grid_context
    procedure :: set_jacobian_dense
    procedure :: set_jacobian_coo
    procedure :: set_jacobian_csr
    procedure :: set_jacobian_banded
    procedure :: set_bandwidth
    procedure :: set_pattern_coo
    procedure :: set_pattern_csr
    procedure, private :: set_scalar_tolerances
    procedure, private :: set_vector_tolerances
    generic :: set_tolerances => set_scalar_tolerances, set_vector_tolerances
    procedure :: set_options
    procedure :: set_basis_fixed
    procedure :: set_basis_adaptive
    procedure :: set_step_bounds
    procedure :: set_stop_times
    procedure :: set_step_factors
    procedure :: set_rates
    procedure :: set_linear_rates
    procedure :: set_rate_callback
    procedure :: set_species_callback
    procedure :: set_budgets
    procedure :: get_budgets
    procedure :: set_sensitivities
    procedure, private :: tangent_of_one
    procedure, private :: tangent_of_many
    generic :: tangent => tangent_of_one, tangent_of_many
    procedure, private :: adjoint_of_one
    procedure, private :: adjoint_of_many
    generic :: adjoint => adjoint_of_one, adjoint_of_many
    procedure :: set_preconditioner
    procedure :: add_chemistry
    procedure :: set_cell_rates
    procedure :: integrate
    procedure :: step
    procedure :: integrate_times
    procedure :: interpolate
    procedure :: set_events
    procedure :: events_found
    procedure :: integrate_cells
    procedure :: reset
    procedure :: stat
    procedure :: step_sizes
    procedure :: stage_residuals
    procedure :: stability
    procedure :: message
    procedure :: c_handle
  end type

  public :: rok_string

contains

  include 'rok_claims.inc'
  include 'rok_errors.inc'
  include 'rok_callbacks.inc'
  include 'rok_setup.inc'
  include 'rok_run.inc'
  include 'rok_network.inc'
  include 'rok_rates.inc'
  include 'rok_sensitivity.inc'
  include 'rok_coupled.inc'

end module rok
