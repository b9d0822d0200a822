! rok in place of KPP's Rosenbrock integrator. Link with -lrok. MIT OR Apache-2.0.
! rok's docs/kpp.md has the table of controls. Like KPP's own integrator, this file needs -cpp.
! It serves KPP 2.2.3 and later.
!
! KPP copies exactly one file into a model, so this file holds four modules:
!
!   KPP_ROOT_RokCore      the interfaces of the C library, and the solvers that each thread keeps
!   KPP_ROOT_RokOptional  access to the names that only some versions of KPP generate
!   KPP_ROOT_Integrator   INTEGRATE, Rosenbrock, their tangent linear and adjoint forms, and INTEGRATE_CELLS
!   KPP_ROOT_RokCells     a second name under which a driver finds INTEGRATE_CELLS
!
! A comment that starts with a name in square brackets opens a section, and the name "end" closes it.
! "rok-kpp swap" copies sections into an existing integrator, and "rok-kpp install" into the template for WRF-Chem.

include 'macros.inc'

include 'core.f90'

include 'optional_names.f90'

include 'integrator.f90'

! [alias] A second module name for the routines that need the network.
module KPP_ROOT_RokCells
  use KPP_ROOT_Integrator, only: INTEGRATE_CELLS, Rok_Budgets, rok_offer_network
  implicit none
end module KPP_ROOT_RokCells
! [end]
