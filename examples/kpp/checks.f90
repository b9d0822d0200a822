! The exact solution of the mechanism in tables.f90.in, and a tally of failed checks.
module checks
  use modern_Parameters
  implicit none

  real(dp), parameter :: START(NSPEC) = [1e12_dp, 0.0_dp, 2e11_dp, 3e10_dp, 0.0_dp, 0.0_dp, 0.0_dp, 2e19_dp]
  integer :: failures = 0

contains

  subroutine expect(holds, what)
    logical, intent(in) :: holds
    character(len=*), intent(in) :: what
    if (.not. holds) print '("FAILED: ", a)', what
    if (.not. holds) failures = failures + 1
  end subroutine

  ! The state after t seconds from c0, given the integral of SUN and the constant KG. B is negligible.
  pure function exact(c0, t, sunshine, kg) result(c)
    real(dp), intent(in) :: c0(NSPEC), t, sunshine, kg
    real(dp) :: c(NSPEC), dilution
    dilution = 1 + 1e-14_dp*c0(ind_D)*t
    c = c0
    c(ind_A) = c0(ind_A)*exp(-1e-3_dp*sunshine)
    c([ind_P, ind_Q]) = c0(ind_A) - c(ind_A)
    c(ind_D) = c0(ind_D)/dilution
    c(ind_G) = c0(ind_G)*dilution**(-kg/1e-14_dp)
    c(ind_E) = (c0(ind_D) - c(ind_D))/2 + c0(ind_G) - c(ind_G)
  end function

  pure logical function close_to(c, expected, tolerance)
    real(dp), intent(in) :: c(NSPEC), expected(NSPEC), tolerance
    close_to = all(abs(c - expected) <= tolerance*expected + 1e3_dp)
  end function

end module
