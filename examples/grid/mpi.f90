! The grid over MPI ranks: each holds a stretch of the ring. Only the transport communicates.
program grid_mpi
  use grid_model
  use mpi
  implicit none
  type(chemistry) :: worker
  type(rok_cell_report), allocatable :: reports(:)
  real(dp), allocatable :: y(:, :), whole(:, :)
  real(dp) :: upwind(NVAR)
  integer :: rank, ranks, first, count, step, ierror

  call MPI_Init(ierror)
  call MPI_Comm_rank(MPI_COMM_WORLD, rank, ierror)
  call MPI_Comm_size(MPI_COMM_WORLD, ranks, ierror)
  if (mod(CELLS, ranks) /= 0) then
    if (rank == 0) print '("the number of ranks must divide ", i0)', CELLS
    call MPI_Abort(MPI_COMM_WORLD, 1, ierror)
  end if
  count = CELLS/ranks
  first = rank*count + 1
  allocate (y(NVAR, count), reports(count), whole(NVAR, CELLS))

  call start_chemistry(worker)
  call set_initial_air(first, y)
  do step = 1, STEPS
    call MPI_Sendrecv(y(:, count), NVAR, MPI_DOUBLE_PRECISION, modulo(rank + 1, ranks), 0, &
                      upwind, NVAR, MPI_DOUBLE_PRECISION, modulo(rank - 1, ranks), 0, &
                      MPI_COMM_WORLD, MPI_STATUS_IGNORE, ierror)
    call advect(upwind, y)
    call react(worker, step, first, y, reports)
  end do
  call worker%solver%destroy()

  call MPI_Gather(y, size(y), MPI_DOUBLE_PRECISION, whole, size(y), MPI_DOUBLE_PRECISION, 0, MPI_COMM_WORLD, ierror)
  call MPI_Finalize(ierror)
  if (rank == 0) call compare_with_serial('MPI', whole)
  deallocate (y, reports, whole)
end program
