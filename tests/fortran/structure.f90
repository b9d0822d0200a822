! Each way to give a band. The chain y(i)' = k*(y(i - 1) - y(i)) spreads a unit pulse as Poisson's distribution.
module chain
  use rok
  implicit none
  integer, parameter :: N = 60
  real(rok_real), parameter :: RATE = 5
contains
  subroutine flow(t, y, dydt, context, status)
    real(rok_real), intent(in) :: t, y(:)
    real(rok_real), intent(out) :: dydt(:)
    class(*), intent(inout) :: context
    integer, intent(inout) :: status
    dydt = RATE*(eoshift(y, -1) - y)
  end subroutine

  subroutine band(t, y, jacobian, context, status)
    real(rok_real), intent(in) :: t, y(:)
    real(rok_real), intent(out) :: jacobian(:, :)
    class(*), intent(inout) :: context
    integer, intent(inout) :: status
    if (any(shape(jacobian) /= [2, N])) status = -1
    jacobian(1, :) = -RATE
    jacobian(2, :) = RATE
  end subroutine
end module

program structure
  use chain
  use support
  implicit none
  type(rok_solver) :: solver
  integer :: i, status

  call solver%init(N, flow)
  call solver%set_bandwidth(N, 0, status)
  call expect(status == ROK_ERR_SIZE, 'a band wider than the matrix is refused')
  call solver%set_bandwidth(-1, 0, status)
  call expect(status == ROK_ERR_SIZE, 'a negative bandwidth is refused')
  call solver%set_bandwidth(1, 0)
  call expect_poisson('a bandwidth')
  call solver%set_pattern_coo([(i, i=1, N), (i, i=2, N)], [(i, i=1, N), (i - 1, i=2, N)])
  call expect_poisson('coordinates')
  call solver%set_pattern_csr([1, (2*i, i=1, N)], [1, (i - 1, i, i=2, N)])
  call expect_poisson('compressed rows')
  call solver%set_jacobian_banded(1, 0, band)
  call expect_poisson('a banded Jacobian')
  call solver%destroy()

contains
  subroutine expect_poisson(what)
    character(*), intent(in) :: what
    real(rok_real) :: t, y(N), exact(N)
    integer :: k
    exact(1) = exp(-RATE)
    do k = 2, N
      exact(k) = exact(k - 1)*RATE/(k - 1)
    end do
    t = 0
    y = 0
    y(1) = 1
    call solver%reset()
    call expect(rok_set_path(solver%c_handle(), ROK_PATH_EXACT) == ROK_OK, what//': the path')
    call solver%integrate(t, 1.0_rok_real, y, status)
    call expect(status == ROK_OK .and. maxval(abs(y - exact)) < 1e-6_rok_real, what//': the state')
    call expect(solver%stat(ROK_STAT_KRYLOV_STEPS) == 0, what//': every step by an LU')
    call expect(solver%stat(ROK_STAT_RHS_EVALS) < N*solver%stat(ROK_STAT_STEPS)/2, what//': few evaluations')
  end subroutine
end program
