! The demo: five days of CBM-IV without a matrix, and then the paper's three kinds of basis side by side.
module cbm4_callbacks
  use cbm4_mechanism
  implicit none

  real(dp), parameter :: TEMPERATURE = 288.15_dp

  type :: box
    type(cbm4) :: mechanism
    real(dp) :: k(NREACT) = 0 ! at the last linearisation point
  end type

contains

  subroutine rhs(t, y, dydt, context, status)
    real(dp), intent(in) :: t, y(:)
    real(dp), intent(out) :: dydt(:)
    class(*), intent(inout) :: context
    integer, intent(inout) :: status
    select type (context)
    type is (box)
      call context%mechanism%tendency(context%mechanism%rate_constants(TEMPERATURE, sun(t)), y, dydt)
    end select
  end subroutine

  ! Runs once per step, so that the products need not find the rate constants again.
  subroutine setup(t, y, context, status)
    real(dp), intent(in) :: t, y(:)
    class(*), intent(inout) :: context
    integer, intent(inout) :: status
    select type (context)
    type is (box)
      context%k = context%mechanism%rate_constants(TEMPERATURE, sun(t))
    end select
  end subroutine

  subroutine jvp(t, y, v, jv, context, status)
    real(dp), intent(in) :: t, y(:), v(:)
    real(dp), intent(out) :: jv(:)
    class(*), intent(inout) :: context
    integer, intent(inout) :: status
    select type (context)
    type is (box)
      call context%mechanism%jacobian_times(context%k, y, v, jv)
    end select
  end subroutine

end module

program demo
  use cbm4_callbacks
  use cbm4_reference
  use rok
  implicit none
  character(len=*), parameter :: SIMD_NAMES(4) = [character(len=8) :: 'portable', 'NEON', 'AVX2', 'AVX-512']
  integer, parameter :: SHOWN(7) = [O3, NO, NO2, PAN, HNO3, HCHO, CO], HOURS = 120, STEP_LIMIT = 5000
  character(len=*), parameter :: SHOWN_NAMES(7) = [character(len=4) :: 'O3', 'NO', 'NO2', 'PAN', 'HNO3', 'HCHO', 'CO']
  type(box), target :: air
  type(rok_solver) :: solver
  logical :: good

  call air%mechanism%init()
  call solver%init(NVAR, rhs, context=air)
  call solver%set_callbacks(jvp=jvp, setup=setup)
  call solver%set_tolerances(rtol=1e-4_dp, atol=1e-2_dp)
  good = .true.
  call run_five_days()
  call compare_bases()
  call solver%destroy()
  if (.not. good) stop 1

contains

  subroutine run_five_days()
    real(dp) :: t, y(NVAR), states(NVAR, 0:HOURS), error
    integer :: hour, status

    t = NOON
    y = initial_state()
    call solver%integrate_times(t, [(NOON + 3600*hour, hour=0, HOURS)], y, states, status)
    if (status /= ROK_OK) then
      print '(a)', solver%message()
      stop 1
    end if

    print '("CBM-IV from noon, rtol 1e-4, in ppb. Kernels: ", a)', trim(SIMD_NAMES(solver%stat(ROK_STAT_SIMD)))
    print '(/, a6, 7a11)', 'hour', adjustr(SHOWN_NAMES)
    do hour = 0, HOURS, 12
      print '(i6, 7f11.4)', hour, max(states(SHOWN, hour), 0.0_dp)/PPB
    end do
    error = chemistry_error(y, AFTER_FIVE_DAYS)
    good = error < 1e-3_dp
    print '(/, "Error against the reference: ", es7.1, " (RMS, relative)")', error
    print '("Work: ", i0, " steps, ", i0, " rejected, ", i0, " evaluations of f, ", i0, " products")', &
      solver%stat(ROK_STAT_STEPS), solver%stat(ROK_STAT_REJECTED_STEPS), solver%stat(ROK_STAT_RHS_EVALS), &
      solver%stat(ROK_STAT_JVP_EVALS)
    print '("Basis: ", f0.1, " vectors on average, ", i0, " at most")', mean_basis(), solver%stat(ROK_STAT_BASIS_MAX)
    call write_csv(states)
  end subroutine

  subroutine write_csv(states)
    real(dp), intent(in) :: states(:, 0:)
    integer, parameter :: UNIT = 20
    integer :: hour, i, status
    open (UNIT, file='cbm4.csv', action='write', iostat=status)
    if (status /= 0) then
      print '(a)', 'Cannot write cbm4.csv here.'
      good = .false.
      return
    end if
    write (UNIT, '("hour", 7(",", a, "_ppb"))') (trim(SHOWN_NAMES(i)), i=1, size(SHOWN))
    do hour = 0, HOURS
      write (UNIT, '(i0, 7(",", es13.7e3))') hour, max(states(SHOWN, hour), 0.0_dp)/PPB
    end do
    close (UNIT)
    print '(a)', 'Hourly values are in cbm4.csv.'
  end subroutine

  subroutine compare_bases()
    print '(/, "The first minute with each kind of basis, in at most ", i0, " steps")', STEP_LIMIT
    print '(/, a26, 5a11)', '', 'reached/s', 'steps', 'products', 'basis', 'error'
    call solver%set_options(max_steps=STEP_LIMIT, extension=.false.)
    call solver%set_basis_fixed(4)
    call run_one_minute('fixed, 4 vectors', must_finish=.false.)
    call solver%set_basis_adaptive(NVAR + 1)
    call run_one_minute('adaptive', must_finish=.false.)
    call solver%set_options(extension=.true.)
    call run_one_minute('adaptive with extension', must_finish=.true.)
  end subroutine

  subroutine run_one_minute(label, must_finish)
    character(len=*), intent(in) :: label
    logical, intent(in) :: must_finish
    character(len=26) :: padded
    character(len=11) :: verdict
    real(dp) :: t, y(NVAR)
    integer :: status

    t = NOON
    y = initial_state()
    call solver%reset()
    call solver%integrate(t, NOON + 60, y, status)
    if (status == ROK_OK) then
      write (verdict, '(es11.1)') chemistry_error(y, AFTER_ONE_MINUTE)
      good = good .and. chemistry_error(y, AFTER_ONE_MINUTE) < 1e-3_dp
    else
      verdict = '    gave up'
      good = good .and. status == ROK_ERR_TOO_MANY_STEPS .and. .not. must_finish
    end if
    padded = label
    print '(a, es11.1, 2i11, f11.1, a)', padded, t - NOON, solver%stat(ROK_STAT_STEPS), &
      solver%stat(ROK_STAT_JVP_EVALS), mean_basis(), verdict
  end subroutine

  real(dp) function mean_basis()
    mean_basis = real(solver%stat(ROK_STAT_BASIS_TOTAL), dp)/max(real(solver%stat(ROK_STAT_KRYLOV_STEPS), dp), 1.0_dp)
  end function

end program
