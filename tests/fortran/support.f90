! What the Fortran tests share.
module support
  use rok, only: rok_solver
  implicit none
  private
  public :: expect

contains

  ! Stops unless the condition holds. State what must hold, such as error <= tolerance, so that NaN fails.
  subroutine expect(holds, what, solver)
    logical, intent(in) :: holds
    character(len=*), intent(in) :: what
    type(rok_solver), intent(in), optional :: solver
    if (holds) return
    print '("FAILED: ", a)', what
    if (present(solver)) print '(a)', solver%message()
    stop 1
  end subroutine

end module
