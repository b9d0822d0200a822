! CBM-IV as a box model: a network whose photolysis follows the sun through a rate callback.
module cbm4_box
  use rok
  use cbm4_mechanism
  implicit none

  real(dp), parameter :: TEMPERATURE = 288.15_dp, DAY = 86400

contains

  ! The mechanism must outlive the solver. The constants that the solver is given are those of full sunlight.
  subroutine make_box(mechanism, solver, rtol)
    type(cbm4), target, intent(inout) :: mechanism
    type(rok_solver), intent(inout) :: solver
    real(dp), intent(in) :: rtol
    type(rok_network) :: network
    integer :: i
    call mechanism%init()
    call mechanism%describe(network)
    do i = 1, size(NAMES)
      call network%name_species(i, NAMES(i))
    end do
    do i = 1, NREACT
      call network%name_reaction(i, mechanism%label(i))
    end do
    call solver%init_network(network)
    call network%destroy()
    call solver%set_tolerances(rtol, 1e-2_dp)
    call solver%set_rates(mechanism%rate_constants(TEMPERATURE, 1.0_dp), [WATER])
    call solver%set_context(mechanism)
    call solver%set_rate_callback(follow_the_sun)
  end subroutine

  ! Each cell of a batch lies 60 degrees east of the one before.
  subroutine follow_the_sun(cells, times, y, rate_constants, context, status)
    integer, intent(in) :: cells(:)
    real(dp), intent(in) :: times(:), y(:, :)
    real(dp), intent(inout) :: rate_constants(:, :)
    class(*), intent(inout) :: context
    integer, intent(inout) :: status
    integer :: c
    select type (context)
    type is (cbm4)
      do c = 1, size(y, 1)
        where (context%reactions%photolysis) &
          rate_constants(c, :) = rate_constants(c, :)*sun(times(c) + (cells(c) - 1)*DAY/6)
      end do
    class default
      status = -1
    end select
  end subroutine

  subroutine require_success(solver, status)
    type(rok_solver), intent(in) :: solver
    integer, intent(in) :: status
    if (status == ROK_OK) return
    print '(a)', solver%message()
    stop 1
  end subroutine

  ! Prints the ten reactions with the largest positive keys, each with its value.
  subroutine print_top_ten(mechanism, keys, values)
    type(cbm4), intent(in) :: mechanism
    real(dp), intent(in) :: keys(NREACT), values(NREACT)
    logical :: is_left(NREACT)
    integer :: rank, r
    is_left = keys > 0
    do rank = 1, min(10, count(is_left))
      r = maxloc(keys, dim=1, mask=is_left)
      is_left(r) = .false.
      print '(2x, a, es12.3)', mechanism%label(r), values(r)
    end do
  end subroutine

end module cbm4_box
