! Ranks the reactions of CBM-IV by their effect on ozone after one day, from one run and its adjoint.
program ranking
  use cbm4_box
  implicit none
  real(dp), parameter :: SHIFT = 0.01_dp
  type(cbm4), target :: mechanism
  type(rok_solver) :: solver
  real(dp) :: by_y(NVAR, 1), by_k(NREACT, 1), dy(NVAR, 1), factors(NREACT, 1), ozone, quotient
  integer :: status, first

  call make_box(mechanism, solver, 1e-6_dp)
  call solver%set_sensitivities(.true.)
  factors = 0
  ozone = final_ozone(0.0_dp)

  ! The cost is the logarithm of ozone.
  by_y = 0
  by_y(O3, 1) = 1/ozone
  by_k = 0
  call solver%adjoint(by_y, status, by_k, relative=.true.)
  call require_success(solver, status)
  print '("Ozone after a day is ", f0.2, " ppb. Its change in % for 1% more of a rate constant:")', ozone/PPB
  call print_top_ten(mechanism, abs(by_k(:, 1)), by_k(:, 1))

  ! The tangent linear and two more runs check the first of them.
  first = maxloc(abs(by_k(:, 1)), dim=1)
  factors(first, 1) = 1
  dy = 0
  call solver%tangent(dy, status, factors, relative=.true.)
  call require_success(solver, status)
  quotient = final_ozone(SHIFT)
  quotient = (quotient - final_ozone(-SHIFT))/(2*SHIFT*ozone)
  print '("By the tangent linear", es21.3, /, "By differences", es28.3)', dy(O3, 1)/ozone, quotient
  if (.not. abs(dy(O3, 1)/ozone/by_k(first, 1) - 1) <= 1e-10_dp) stop 1
  if (.not. abs(quotient/by_k(first, 1) - 1) <= 1e-3_dp) stop 1
  call solver%destroy()

contains

  real(dp) function final_ozone(shift)
    real(dp), intent(in) :: shift
    real(dp) :: t, y(NVAR)
    call solver%set_rates(mechanism%rate_constants(TEMPERATURE, 1.0_dp)*(1 + shift*factors(:, 1)), [WATER])
    t = NOON
    y = initial_state()
    call solver%integrate(t, NOON + DAY, y, status)
    call require_success(solver, status)
    final_ozone = y(O3)
  end function

end program ranking
