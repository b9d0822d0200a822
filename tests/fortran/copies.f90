! Copies of solvers and networks, and arrays as contexts. Valgrind finds what the checks cannot.
module decay_model
  use rok
  implicit none
contains
  subroutine decay(t, y, dydt, context, status)
    real(rok_real), intent(in) :: t, y(:)
    real(rok_real), intent(out) :: dydt(:)
    class(*), intent(inout) :: context
    integer, intent(inout) :: status
    dydt = -y
    select type (context)
    type is (rok_array)
      select type (rates => context%vector)
      type is (real(rok_real))
        dydt = -rates*y
      end select
    end select
  end subroutine
end module

program copies
  use decay_model
  use support
  implicit none
  real(rok_real), target :: rates(2) = [2, 3]
  type(rok_solver) :: a, b(3)
  type(rok_network) :: network, networks(2)
  integer :: i, status

  call a%init(2, decay)
  b(:) = a
  call expect_rates(b(1), [1, 1], 'a copy shares the solver')
  do i = 1, size(b)
    call b(i)%init(2, decay)
  end do
  call b(2)%set_context(rates)
  call expect_rates(b(2), [2, 3], 'an array is the context')
  call expect_rates(b(3), [1, 1], 'each copy got its own solver')
  call expect_rates(a, [1, 1], 'the original is untouched')
  do i = 1, size(b)
    call b(i)%destroy()
  end do

  b(:) = a
  call a%init(2, decay)
  call b(1)%reset(status)
  call expect(status == ROK_ERR_NULL .and. index(b(1)%message(), 'copy') > 0, 'a copy of a freed solver is refused')
  call b(1)%destroy()
  b(1) = a
  call b(1)%destroy()
  call a%init(2, decay)
  call a%destroy()
  a = b(2)
  call a%init(2, decay)
  call expect_rates(a, [1, 1], 'a stale copy in the place of the original')
  call a%destroy()

  call network%init(1, 0)
  networks(:) = network
  do i = 1, size(networks)
    call networks(i)%init(1, 0)
    call networks(i)%destroy()
  end do
  call network%add_reaction([1], [1], [-1.0_rok_real], status)
  call expect(status == ROK_OK, 'the original network is untouched')
  networks(1) = network
  call network%destroy()
  call networks(1)%destroy()

contains

  subroutine expect_rates(solver, expected, what)
    type(rok_solver), intent(inout) :: solver
    integer, intent(in) :: expected(2)
    character(len=*), intent(in) :: what
    real(rok_real) :: t, y(2)
    t = 0
    y = 1
    call solver%integrate(t, 1.0_rok_real, y, status)
    call expect(status == ROK_OK .and. all(abs(y - exp(-real(expected, rok_real))) < 1e-5_rok_real), what, solver)
  end subroutine

end program
