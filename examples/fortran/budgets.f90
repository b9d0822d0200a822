! Five days of CBM-IV: the largest sources and sinks of ozone and of OH, and then the same air at six longitudes.
program budgets_example
  use cbm4_box
  use cbm4_reference, only: AFTER_FIVE_DAYS
  implicit none
  ! By SciPy, at rtol 1e-10.
  real(dp), parameter :: OZONE(6) = [103.301_dp, 68.58042_dp, 82.28805_dp, 91.99354_dp, 101.10715_dp, 101.89315_dp]
  type(cbm4), target :: mechanism
  type(rok_solver) :: solver
  type(rok_cell_report) :: reports(6)
  real(dp) :: t, y0(NVAR), y(NVAR), integrals(NREACT), air(NVAR, 6), constants(NREACT, 6), water_vapour(1, 6)
  integer :: status

  call make_box(mechanism, solver, 1e-4_dp)
  call solver%set_budgets(.true.)
  t = NOON
  y0 = initial_state()
  y = y0
  call solver%integrate(t, NOON + 5*DAY, y, status)
  call require_success(solver, status)
  if (.not. all(abs(y - AFTER_FIVE_DAYS) <= 1e-3_dp*AFTER_FIVE_DAYS + 1e3_dp)) stop 1
  call solver%get_budgets(integrals, status)
  call require_success(solver, status)
  call print_budget(O3)
  call print_budget(OH)

  air = spread(y0, 2, 6)
  constants = spread(mechanism%rate_constants(TEMPERATURE, 1.0_dp), 2, 6)
  water_vapour = WATER
  call solver%integrate_cells(5*DAY, air, constants, water_vapour, reports, status, t_start=NOON)
  call require_success(solver, status)
  print '(/, "Ozone at 0 to 300 degrees east, in ppb:", 6f8.2)', air(O3, :)/PPB
  if (.not. all(abs(air(O3, :)/PPB/OZONE - 1) <= 1e-3_dp)) stop 1
  call solver%destroy()

contains

  subroutine print_budget(species)
    integer, intent(in) :: species
    real(dp) :: made(NREACT)
    integer :: r
    made = [(mechanism%yield(r, species)*integrals(r)/PPB, r=1, NREACT)]
    print '(/, "Sources of ", a, ", in ppb")', trim(NAMES(species))
    call print_top_ten(mechanism, made, made)
    print '("Sinks")'
    call print_top_ten(mechanism, -made, made)
    print '("All reactions", es29.3, /, "Its change", es32.3)', sum(made), (y(species) - y0(species))/PPB
    if (.not. abs(sum(made) - (y(species) - y0(species))/PPB) <= 1e-13_dp*sum(abs(made))) stop 1
  end subroutine

end program budgets_example
