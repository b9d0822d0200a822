/* Allen-Cahn with a band of rows on each rank. rok knows nothing of MPI: it only asks for sums.
 * The run is compared with a serial one; then rank 0 takes every row, then each rank preconditions its own rows,
 * and then rank 1's f fails. */
#include "../c/allen_cahn.h"

#include <mpi.h>
#include <stdio.h>

#include "rok.h"

typedef struct {
  MPI_Comm comm;
  int first_row, rows, below, above; /* the neighbours' ranks, or MPI_PROC_NULL */
  double fails_after;
  int preconditioned;
} band;

/* Every rank makes the same callbacks in the same order, so they may communicate. */
static void band_laplacian(const band *b, const double *u, double *out) {
  double below[SIDE], above[SIDE];
  if (b->rows == 0) return;
  MPI_Sendrecv(u, SIDE, MPI_DOUBLE, b->below, 0, above, SIDE, MPI_DOUBLE, b->above, 0, b->comm, MPI_STATUS_IGNORE);
  MPI_Sendrecv(u + (b->rows - 1) * SIDE, SIDE, MPI_DOUBLE, b->above, 1, below, SIDE, MPI_DOUBLE, b->below, 1, b->comm,
               MPI_STATUS_IGNORE);
  laplacian(b->rows, b->below == MPI_PROC_NULL ? NULL : below, u, b->above == MPI_PROC_NULL ? NULL : above, out);
}

static int rhs(double t, const double *u, double *dudt, void *user) {
  const band *b = user;
  band_laplacian(b, u, dudt);
  add_reaction(b->rows, u, dudt);
  return t > b->fails_after ? -1 : 0;
}

static int jvp(double t, const double *u, const double *v, double *jv, void *user) {
  const band *b = user;
  (void)t;
  band_laplacian(b, v, jv);
  add_reaction_derivative(b->rows, u, v, jv);
  return 0;
}

/* One symmetric Gauss-Seidel sweep for the diffusion within the band. */
static int precondition(double t, const double *u, const double *f, const double *r, double *z, double gamma,
                        double delta, void *user) {
  const int cells = ((const band *)user)->rows * SIDE;
  const double diagonal = 1 + 4 * gamma * SIDE * SIDE, share = gamma * SIDE * SIDE / diagonal;
  (void)t, (void)u, (void)f, (void)delta;
  for (int k = 0; k < cells; k++) z[k] = r[k] / diagonal + share * ((k % SIDE ? z[k - 1] : 0) + (k >= SIDE ? z[k - SIDE] : 0));
  for (int k = cells - 1; k >= 0; k--) z[k] += share * (((k + 1) % SIDE ? z[k + 1] : 0) + (k + SIDE < cells ? z[k + SIDE] : 0));
  return 0;
}

static int sum_over_ranks(double *values, size_t count, void *user) {
  const band *b = user;
  return MPI_Allreduce(MPI_IN_PLACE, values, (int)count, MPI_DOUBLE, MPI_SUM, b->comm) == MPI_SUCCESS ? 0 : -1;
}

/* Shares the rows among the first `sharing` ranks. The others hold none. */
static band divide(MPI_Comm comm, int sharing) {
  band b = {comm, 0, 0, MPI_PROC_NULL, MPI_PROC_NULL, INFINITY, 0};
  int rank;
  MPI_Comm_rank(comm, &rank);
  if (rank >= sharing) return b;
  b.first_row = rank * SIDE / sharing;
  b.rows = (rank + 1) * SIDE / sharing - b.first_row;
  if (rank > 0) b.below = rank - 1;
  if (rank < sharing - 1) b.above = rank + 1;
  return b;
}

static int solve(band *b, double *t, double *u, int64_t *reductions) {
  rok_solver *solver;
  int status = rok_create_distributed((size_t)b->rows * SIDE, rhs, sum_over_ranks, b, &solver);
  if (status || rok_set_jvp(solver, jvp) || rok_set_autonomous(solver, 1) || rok_set_symmetric(solver, 1) ||
      rok_set_tolerances(solver, 1e-6, 1e-6) || (b->preconditioned && rok_set_preconditioner(solver, NULL, precondition))) {
    MPI_Abort(MPI_COMM_WORLD, 1);
  }
  *t = 0;
  initial_state(b->first_row, b->rows, u);
  status = rok_integrate(solver, t, T_END, u);
  rok_get_stat(solver, ROK_STAT_REDUCTIONS, reductions);
  rok_destroy(solver);
  return status;
}

static double over_ranks(double value, MPI_Op operation) {
  MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_DOUBLE, operation, MPI_COMM_WORLD);
  return value;
}

/* The largest difference from the serial run on any rank. NaN counts as infinite, because a maximum would drop it. */
static double difference_from(const double *serial, const band *b, const double *u) {
  double largest = 0;
  for (int k = 0; k < b->rows * SIDE; k++) {
    double difference = fabs(u[k] - serial[b->first_row * SIDE + k]);
    largest = isnan(difference) ? INFINITY : fmax(largest, difference);
  }
  return over_ranks(largest, MPI_MAX);
}

int main(int argc, char **argv) {
  static double serial[SIDE * SIDE], u[SIDE * SIDE];
  int rank, ranks, wrong;
  int64_t reductions;
  double t;

  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  band whole = divide(MPI_COMM_SELF, 1);
  wrong = solve(&whole, &t, serial, &reductions) != ROK_OK;
  wrong |= !(fabs(serial[0] - FIRST_CELL) + fabs(serial[SIDE * SIDE - 1] - LAST_CELL) < 1e-5);

  for (int sharing = ranks; sharing >= 1; sharing--) {
    band b = divide(MPI_COMM_WORLD, sharing);
    wrong |= solve(&b, &t, u, &reductions) != ROK_OK;
    double difference = difference_from(serial, &b, u);
    wrong |= !(difference <= 1e-8);
    if (rank == 0) printf("rows on %d of %d ranks: %.1e from serial, %d reductions\n", sharing, ranks, difference, (int)reductions);
  }

  band b = divide(MPI_COMM_WORLD, ranks);
  b.preconditioned = 1;
  wrong |= solve(&b, &t, u, &reductions) != ROK_OK;
  double difference = difference_from(serial, &b, u);
  wrong |= !(difference < 1e-5);
  if (rank == 0) printf("preconditioned: %.1e from serial, %d reductions\n", difference, (int)reductions);

  b.preconditioned = 0;
  if (rank == ranks - 1) b.fails_after = T_END / 2;
  wrong |= solve(&b, &t, u, &reductions) != (rank == ranks - 1 ? ROK_ERR_CALLBACK : ROK_ERR_OTHER_RANK);
  wrong |= over_ranks(t, MPI_MIN) != over_ranks(t, MPI_MAX);
  if (rank == 0) printf("a failure on the last rank stopped all at t = %g\n", t);

  MPI_Finalize();
  return wrong;
}
