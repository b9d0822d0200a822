! An operator-split model of a ring of cells around the globe, half of them at night. Each step
! blows the air eastwards and then advances the chemistry. Copy this, and bring your own mechanism.
module grid_model
  use cbm4_mechanism
  use rok
  implicit none

  integer, parameter :: CELLS = 240, STEPS = 8
  real(dp), parameter :: DT = 900, COURANT = 0.3_dp

  ! One for each thread or rank: a solver serves one caller at a time.
  type :: chemistry
    type(cbm4) :: mechanism
    type(rok_solver) :: solver
  end type

contains

  subroutine start_chemistry(self)
    type(chemistry), intent(inout) :: self
    type(rok_network) :: network
    call self%mechanism%init()
    call self%mechanism%describe(network)
    call self%solver%init_network(network)
    call network%destroy()
    call self%solver%set_tolerances(rtol=1e-3_dp, atol=1e-2_dp)
  end subroutine

  ! The cells from `first` on, with more pollution in some than in others.
  subroutine set_initial_air(first, y)
    integer, intent(in) :: first
    real(dp), intent(out) :: y(:, :)
    integer :: i
    do i = 1, size(y, 2)
      y(:, i) = initial_state()*(1 + 0.5_dp*sin(0.1_dp*(first + i - 1)))
    end do
  end subroutine

  ! Upwind transport. `upwind` is the cell west of the first.
  subroutine advect(upwind, y)
    real(dp), intent(in) :: upwind(NVAR)
    real(dp), intent(inout) :: y(:, :)
    integer :: i
    do i = size(y, 2), 2, -1
      y(:, i) = y(:, i) + COURANT*(y(:, i - 1) - y(:, i))
    end do
    y(:, 1) = y(:, 1) + COURANT*(upwind - y(:, 1))
  end subroutine

  ! Advances the cells from `first` on. Their reports carry each cell's step size to the next call.
  subroutine react(self, step, first, y, reports)
    type(chemistry), intent(inout) :: self
    integer, intent(in) :: step, first
    real(dp), intent(inout) :: y(:, :)
    type(rok_cell_report), intent(inout) :: reports(:)
    real(dp) :: k(NREACT, size(y, 2)), fixed(1, size(y, 2)), sunlight
    integer :: i, status
    do i = 1, size(y, 2)
      sunlight = sun(step*DT + 86400.0_dp*(first + i - 1)/CELLS)
      k(:, i) = self%mechanism%rate_constants(283 + 10*sunlight, sunlight)
    end do
    fixed = WATER
    call self%solver%integrate_cells(DT, y, k, fixed, reports, status)
    if (status /= ROK_OK) then
      print '(a)', self%solver%message()
      stop 1
    end if
  end subroutine

  subroutine run_serial(y)
    real(dp), intent(out) :: y(NVAR, CELLS)
    type(chemistry) :: worker
    type(rok_cell_report) :: reports(CELLS)
    real(dp) :: upwind(NVAR)
    integer :: step
    call start_chemistry(worker)
    call set_initial_air(1, y)
    do step = 1, STEPS
      upwind = y(:, CELLS)
      call advect(upwind, y)
      call react(worker, step, 1, y, reports)
    end do
    call worker%solver%destroy()
  end subroutine

  ! Stops unless y has the bits of the serial run, and sunlight has made its mark.
  subroutine compare_with_serial(label, y)
    character(len=*), intent(in) :: label
    real(dp), intent(in) :: y(NVAR, CELLS)
    real(dp), allocatable :: serial(:, :)
    allocate (serial(NVAR, CELLS))
    call run_serial(serial)
    print '(a, ": OH from ", es8.2, " to ", es8.2, " per cm3; largest difference from the serial run ", es7.1)', &
      label, minval(y(OH, :)), maxval(y(OH, :)), maxval(abs(y - serial))
    if (.not. (all(abs(y - serial) <= 0) .and. y(OH, CELLS/2) >= 5*y(OH, CELLS))) stop 1
  end subroutine

end module grid_model
