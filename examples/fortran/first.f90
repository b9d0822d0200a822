! Robertson's stiff reactions, with nothing but f.
module robertson
  use rok
  implicit none
contains
  subroutine reactions(t, y, dydt, context, status)
    real(rok_real), intent(in) :: t, y(:)
    real(rok_real), intent(out) :: dydt(:)
    class(*), intent(inout) :: context
    integer, intent(inout) :: status
    dydt(1) = -0.04_rok_real*y(1) + 1e4_rok_real*y(2)*y(3)
    dydt(3) = 3e7_rok_real*y(2)**2
    dydt(2) = -dydt(1) - dydt(3)
  end subroutine
end module

program first
  use robertson
  implicit none
  type(rok_solver) :: solver
  real(rok_real) :: t = 0, y(3) = [1, 0, 0]
  integer :: status

  call solver%init(3, reactions)
  call solver%set_tolerances(rtol=1e-6_rok_real, atol=1e-12_rok_real)
  call solver%integrate(t, 40.0_rok_real, y, status)
  if (status /= ROK_OK) print *, solver%message()
  call solver%destroy()

  print '(a, 3es14.6)', 'y(40) =', y
  if (.not. abs(y(1) - 0.7158270687_rok_real) <= 1e-5_rok_real) stop 1 ! by SciPy's Radau
end program
