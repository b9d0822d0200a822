! The grid under OpenMP: each thread has its own solver, and takes blocks of cells.
program grid_openmp
  use grid_model
  implicit none
  integer, parameter :: BLOCK_CELLS = 50
  real(dp), save :: y(NVAR, CELLS)
  type(rok_cell_report), save :: reports(CELLS)

  call set_initial_air(1, y)
  !$omp parallel num_threads(2)
  call run_thread()
  !$omp end parallel
  call compare_with_serial('OpenMP', y)

contains

  subroutine run_thread()
    type(chemistry) :: worker
    real(dp) :: upwind(NVAR)
    integer :: step, first, last
    call start_chemistry(worker)
    do step = 1, STEPS
      !$omp single
      upwind = y(:, CELLS)
      call advect(upwind, y)
      !$omp end single
      !$omp do schedule(dynamic)
      do first = 1, CELLS, BLOCK_CELLS
        last = min(first + BLOCK_CELLS - 1, CELLS)
        call react(worker, step, first, y(:, first:last), reports(first:last))
      end do
    end do
    call worker%solver%destroy()
  end subroutine

end program
