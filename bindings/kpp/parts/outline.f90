! rok in place of KPP's Rosenbrock integrator. Link with -lrok. MIT OR Apache-2.0.
! rok's docs/kpp.md has the table of controls. Like KPP's own integrator, this file needs -cpp.
!
! KPP copies one file, so this one holds four modules. It serves KPP 2.2.3 and later. "rok-kpp swap" takes
! the sections that are named in brackets, and sets the ROK_ macros from what it reads in the model.

include 'macros.inc'

include 'core.f90'

include 'optional_names.f90'

include 'cells.f90'

include 'integrator.f90'
