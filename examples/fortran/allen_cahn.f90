! A PDE without a matrix: u_t = alpha*laplacian(u) + u - u**3, with no flux through the edges of the unit square.
module allen_cahn_model
  use rok, only: dp => rok_real
  implicit none

  ! The solver hands this to each callback.
  type :: grid
    integer :: side
    real(dp) :: alpha
  end type

contains

  subroutine diffuse(context, u, out)
    class(*), intent(in) :: context
    real(dp), intent(in) :: u(:)
    real(dp), intent(out) :: out(:)
    integer :: i, j, k, n
    select type (context)
    type is (grid)
      n = context%side
      do j = 1, n
        do i = 1, n
          k = i + n*(j - 1)
          out(k) = context%alpha*n**2*(u(merge(k - 1, k, i > 1)) + u(merge(k + 1, k, i < n)) + &
                                       u(merge(k - n, k, j > 1)) + u(merge(k + n, k, j < n)) - 4*u(k))
        end do
      end do
    end select
  end subroutine

  subroutine rhs(t, u, dudt, context, status)
    real(dp), intent(in) :: t, u(:)
    real(dp), intent(out) :: dudt(:)
    class(*), intent(inout) :: context
    integer, intent(inout) :: status
    call diffuse(context, u, dudt)
    dudt = dudt + u - u**3
  end subroutine

  subroutine jvp(t, u, v, jv, context, status)
    real(dp), intent(in) :: t, u(:), v(:)
    real(dp), intent(out) :: jv(:)
    class(*), intent(inout) :: context
    integer, intent(inout) :: status
    call diffuse(context, v, jv)
    jv = jv + (1 - 3*u**2)*v
  end subroutine

end module

program allen_cahn
  use allen_cahn_model
  use rok
  implicit none
  integer, parameter :: N = 64
  ! The first and the last cell at t = 0.2, by SciPy's DOP853 at rtol 1e-11.
  real(dp), parameter :: CORNERS(2) = [0.5655671371_dp, 0.5878767992_dp]
  type(grid), target :: square = grid(N, 1.0_dp)
  type(rok_solver) :: solver
  real(dp) :: t = 0, x(N), u(N*N), error
  integer :: i, j, status

  x = [((i - 0.5_dp)/N, i=1, N)]
  u = [((0.4_dp + 0.1_dp*(x(i) + x(j) + sin(10*x(i))*sin(20*x(j))), i=1, N), j=1, N)]

  call solver%init(N*N, rhs, context=square)
  call solver%set_callbacks(jvp=jvp)
  call solver%set_options(autonomous=.true., symmetric=.true.)
  call solver%set_tolerances(1e-6_dp, 1e-6_dp)
  call solver%integrate(t, 0.2_dp, u, status)
  if (status /= ROK_OK) print *, solver%message()

  error = sum(abs([u(1), u(N*N)] - CORNERS))
  print '(i0, " steps, ", i0, " products, error ", es7.1, " in two corners")', &
    solver%stat(ROK_STAT_STEPS), solver%stat(ROK_STAT_JVP_EVALS), error
  call solver%destroy()
  if (.not. error < 1e-5_dp) stop 1
end program
