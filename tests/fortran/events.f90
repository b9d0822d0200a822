! Roots, states within a step, and the maximum norm.
module falling_ball
  use rok
  implicit none
contains
  subroutine motion(t, y, dydt, context, status)
    real(rok_real), intent(in) :: t, y(:)
    real(rok_real), intent(out) :: dydt(:)
    class(*), intent(inout) :: context
    integer, intent(inout) :: status
    dydt = [y(2), -2.0_rok_real]
  end subroutine

  subroutine ground_and_top(t, y, values, context, status)
    real(rok_real), intent(in) :: t, y(:)
    real(rok_real), intent(out) :: values(:)
    class(*), intent(inout) :: context
    integer, intent(inout) :: status
    values = y
  end subroutine
end module

program events
  use falling_ball
  use support
  implicit none
  type(rok_solver) :: solver
  real(rok_real) :: t = 0, y(2) = [1, 0], within(2)
  integer :: status

  call solver%init(2, motion)
  call solver%set_options(norm=ROK_NORM_MAX)
  call solver%set_events([ROK_FALLING, ROK_FALLING], ground_and_top)
  call solver%integrate(t, 9.0_rok_real, y, status)
  call expect(status == ROK_EVENT .and. abs(t - 1) < 1e-5, 'the ball lands', solver)
  call expect(all(solver%events_found() == [ROK_FALLING, 0]), 'the first function found that')
  call solver%interpolate(t - 1e-4_rok_real, within, status)
  call expect(status == ROK_OK .and. abs(within(1) - 2e-4) < 1e-6, 'the state just before', solver)
  y(2) = -y(2)
  call solver%integrate(t, 9.0_rok_real, y, status)
  call expect(status == ROK_EVENT .and. abs(t - 2) < 1e-5, 'it reaches the top again', solver)
  call expect(all(solver%events_found() == [0, ROK_FALLING]), 'the second function found that')
  call solver%destroy()

end program
