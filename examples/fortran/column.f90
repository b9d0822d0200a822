! A column of 64 layers with CBM-IV, vertical diffusion, emission and deposition, for two hours from noon.
! rok solves it unsplit. Operator splitting, with each part solved well, is shown beside that.
module column_transport
  use cbm4_mechanism
  implicit none

  integer, parameter :: LAYERS = 64
  real(dp), parameter :: THICKNESS = 5e3_dp, MIXING_HEIGHT = 1.5e5_dp ! cm
  real(dp), save :: exchange(LAYERS - 1), emission(NVAR), deposition(NVAR)

contains

  subroutine init_transport()
    real(dp) :: height
    integer :: layer
    do layer = 1, LAYERS - 1
      height = min(layer*THICKNESS/MIXING_HEIGHT, 1.0_dp)
      exchange(layer) = (1e4_dp + 3.4e6_dp*height*(1 - height)**2)/THICKNESS**2
    end do
    emission = 0
    emission([NO, NO2, CO, PAR, OLE, ISOP]) = [4e11_dp, 4e10_dp, 2e12_dp, 1e12_dp, 5e10_dp, 1e11_dp]/THICKNESS
    deposition = 0
    deposition([O3, NO2, HNO3, H2O2, PAN]) = [0.4_dp, 0.2_dp, 2.0_dp, 1.0_dp, 0.2_dp]/THICKNESS
  end subroutine

  pure subroutine diffuse_and_deposit(c, change)
    real(dp), intent(in) :: c(NVAR, LAYERS)
    real(dp), intent(out) :: change(NVAR, LAYERS)
    integer :: layer
    change(:, 1) = -deposition*c(:, 1)
    do layer = 1, LAYERS - 1
      change(:, layer + 1) = exchange(layer)*(c(:, layer) - c(:, layer + 1))
      change(:, layer) = change(:, layer) - change(:, layer + 1)
    end do
  end subroutine

  ! Everything but the chemistry, which rok adds.
  subroutine transport(t, y, dydt, context, status)
    real(dp), intent(in) :: t, y(:)
    real(dp), intent(out) :: dydt(:)
    class(*), intent(inout) :: context
    integer, intent(inout) :: status
    call diffuse_and_deposit(y, dydt)
    dydt(:NVAR) = dydt(:NVAR) + emission
  end subroutine

  subroutine transport_times(t, y, v, jv, context, status)
    real(dp), intent(in) :: t, y(:), v(:)
    real(dp), intent(out) :: jv(:)
    class(*), intent(inout) :: context
    integer, intent(inout) :: status
    call diffuse_and_deposit(v, jv)
  end subroutine

end module

program column
  use column_transport
  use rok
  implicit none
  integer, parameter :: INTERVALS = 8, SHOWN(6) = [O3, NO, NO2, ISOP, OH, HNO3]
  real(dp), parameter :: INTERVAL = 900, RTOL = 1e-4_dp, ATOL = 1e-2_dp
  ! In the lowest layer, by SciPy's Radau.
  real(dp), parameter :: REFERENCE(6) = [2.348068e+12_dp, 1.114451e+11_dp, 4.861644e+11_dp, &
                                         9.298025e+09_dp, 9.372129e+06_dp, 2.937796e+11_dp]
  type(cbm4) :: mechanism
  type(rok_network) :: network
  type(rok_solver) :: whole, mixing, chemistry
  type(rok_cell_report) :: reports(LAYERS)
  real(dp) :: unsplit(NVAR*LAYERS), split(NVAR*LAYERS), cells(NVAR, LAYERS), k(NREACT, LAYERS), fixed(1, LAYERS), t
  integer :: i, layer, status

  call init_transport()
  call mechanism%init()
  call mechanism%describe(network)
  call start_transport(whole)
  call whole%add_chemistry(network, LAYERS)
  call start_transport(mixing)
  call chemistry%init_network(network)
  call chemistry%set_tolerances(RTOL, ATOL)
  call network%destroy()

  unsplit = [(initial_state()*exp(-(layer - 1)/24.0_dp), layer=1, LAYERS)]
  split = unsplit
  fixed = WATER
  do i = 1, INTERVALS
    k = spread(mechanism%rate_constants(288.15_dp, sun(NOON + (i - 0.5_dp)*INTERVAL)), 2, LAYERS)
    call whole%set_cell_rates(k, fixed)
    call advance(whole, unsplit)

    call advance(mixing, split)
    cells = reshape(split, shape(cells))
    call chemistry%integrate_cells(INTERVAL, cells, k, fixed, reports, status)
    call check(chemistry)
    split = reshape(cells, shape(split))
  end do

  print '(a)', 'The lowest layer after two hours, and the relative errors'
  print '(a6, 3a12)', '', 'ppb', 'unsplit', 'split'
  do i = 1, size(SHOWN)
    print '(a6, es12.4, 2es12.1)', NAMES(SHOWN(i)), unsplit(SHOWN(i))/PPB, abs(unsplit(SHOWN(i))/REFERENCE(i) - 1), &
      abs(split(SHOWN(i))/REFERENCE(i) - 1)
  end do
  call whole%destroy()
  call mixing%destroy()
  call chemistry%destroy()
  if (.not. all(abs(unsplit(SHOWN)/REFERENCE - 1) < 10*RTOL)) stop 1

contains

  subroutine start_transport(solver)
    type(rok_solver), intent(inout) :: solver
    call solver%init(NVAR*LAYERS, transport)
    call solver%set_callbacks(jvp=transport_times)
    call solver%set_options(autonomous=.true.)
    call solver%set_tolerances(RTOL, ATOL)
  end subroutine

  subroutine advance(solver, y)
    type(rok_solver), intent(inout) :: solver
    real(dp), intent(inout) :: y(:)
    t = 0
    call solver%integrate(t, INTERVAL, y, status)
    call check(solver)
  end subroutine

  subroutine check(solver)
    type(rok_solver), intent(in) :: solver
    if (status == ROK_OK) return
    print '(a)', solver%message()
    stop 1
  end subroutine

end program
