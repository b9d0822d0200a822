! [integrator] The routines that a driver calls, with the names and the arguments that KPP gives them.
! Drivers expect this module to export the parameters and the globals of the model too, so it is public by default.
module KPP_ROOT_Integrator
  use KPP_ROOT_Parameters
  use KPP_ROOT_Global
  use KPP_ROOT_RokCore, only: Rok_Release
  implicit none
  public
  public :: INTEGRATE, Rosenbrock, FunTemplate, JacTemplate, Rok_Release
  public :: INTEGRATE_TLM, RosenbrockTLM, INTEGRATE_ADJ, RosenbrockADJ
  private :: rok_update, rok_rhs, rok_jacobian, rok_prepare_solver, rok_defaults, rok_rates, rok_differentiate
  public :: INTEGRATE_CELLS, Rok_Budgets, Rok_Queue_Cell, Rok_Take_Cell, rok_offer_network
  private :: rok_probe, rok_probe_jacobian, rok_update_rates, rok_check_rate_code, rok_rate_code, rok_integrate_queue

  ! In a single-precision model this kind is invalid, so the compiler stops here and shows the comment.
  real(merge(kind(1d0), -1, kind(C) == kind(1d0))), parameter, private :: ROK_ZERO = 0 ! rok needs #DOUBLE ON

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

  include 'integrate.inc'

  include 'model_functions.inc'

  include 'rosenbrock.inc'

  include 'cells.inc'

  include 'sensitivities.inc'

end module KPP_ROOT_Integrator
! [end]
