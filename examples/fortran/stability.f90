! Why a small basis is unstable, and how extension helps.
!
! A step treats every direction outside its basis explicitly. Here J has six stiff modes among slow
! ones. Four vectors cannot hold them all, so the others are amplified, although the same method
! with the exact Jacobian (R) is stable. Each stage's f points along what was missed. Without
! extension the residual therefore grows from stage to stage; with it, the residual stays level.
module decay_model
  use rok, only: dp => rok_real
  implicit none
  integer, parameter :: N = 12
  real(dp), parameter :: RATES(N) = [1e3_dp, 5e2_dp, 2.5e2_dp, 1.2e2_dp, 6e1_dp, 3e1_dp, &
                                     0.6_dp, 0.5_dp, 0.4_dp, 0.3_dp, 0.2_dp, 0.1_dp]
contains
  subroutine decay(t, y, dydt, context, status)
    real(dp), intent(in) :: t, y(:)
    real(dp), intent(out) :: dydt(:)
    class(*), intent(inout) :: context
    integer, intent(inout) :: status
    dydt = -RATES*y
  end subroutine
end module

program stability
  use decay_model
  use rok
  implicit none
  real(dp), parameter :: H = 1
  type(rok_solver) :: solver
  real(dp) :: jacobian(N, N), small, extended, large
  logical :: good = .true.
  integer :: i

  jacobian = 0
  do i = 1, N
    jacobian(i, i) = -RATES(i)
  end do
  call solver%init(N, decay)
  call solver%set_tolerances(rtol=0.0_dp, atol=1.0_dp)
  call solver%set_options(method=ROK_METHOD_ROK4A, autonomous=.true., scaling=.false., fixed_step=H, record_residuals=.true.)

  print '(a7, a11, 3a11, a)', 'vectors', 'extension', 'rho(R+S)', 'rho(R)', 'rho(S)', '   residual of each stage'
  call analyse(4, .false., small)
  call analyse(4, .true., extended)
  call analyse(6, .false., large)
  call solver%destroy()
  if (.not. (good .and. small > 100 .and. extended < small/100 .and. large < 1)) stop 1

contains

  subroutine analyse(dim, extension, radius)
    integer, intent(in) :: dim
    logical, intent(in) :: extension
    real(dp), intent(out) :: radius
    real(dp) :: matrices(N, N, 3), radii(3), t, y(N), predicted(N)
    integer :: status

    t = 0
    y = 1
    call solver%set_basis_fixed(dim)
    call solver%set_options(extension=extension)
    call solver%stability(jacobian, H, matrices, radii, status, y=y, dim=dim)
    predicted = matmul(matrices(:, :, 1), y)
    if (status == ROK_OK) call solver%integrate(t, H, y, status)
    if (status /= ROK_OK) print *, solver%message()
    print '(i7, l11, 3es11.2, 2x, 4es9.1)', dim, extension, radii, solver%stage_residuals()
    good = good .and. status == ROK_OK .and. all(abs(y - predicted) < 1e-4_dp*maxval(abs(predicted)))
    radius = radii(1)
  end subroutine

end program
