/* Each way to tell rok the structure of a Jacobian, on a rod whose modes decay at known rates. */
#include "support.h"

enum { N = 400, ENTRIES = 3 * N - 2, LOWER = 1, UPPER = 2 };
static const double DIFFUSION = (N + 1.0) * (N + 1.0), END = 0.1;
static int rows[ENTRIES], columns[ENTRIES], row_starts[N + 1];

static int rod(double t, const double *y, double *dydt, void *user) {
  int i;
  (void)t, (void)user;
  for (i = 0; i < N; i++) dydt[i] = DIFFUSION * ((i > 0 ? y[i - 1] : 0) - 2 * y[i] + (i < N - 1 ? y[i + 1] : 0));
  return 0;
}

/* The band is wider above than below, so that a layout which confuses the two is wrong. */
static int banded(double t, const double *y, double *values, void *user) {
  int i, j;
  (void)t, (void)y, (void)user;
  for (j = 0; j < N; j++) {
    for (i = j - UPPER; i <= j + LOWER; i++) {
      const double entry = i == j ? -2 * DIFFUSION : abs(i - j) == 1 ? DIFFUSION : 0;
      values[(UPPER + i - j) + j * (LOWER + UPPER + 1)] = i < 0 || i >= N ? NAN : entry;
    }
  }
  return 0;
}

/* The sum of the first and the seventh mode at time t. */
static double exact(int i, double t) {
  double sum = 0;
  int mode;
  for (mode = 1; mode <= 7; mode += 6) {
    const double angle = mode * acos(-1) / (N + 1);
    sum += exp(-2 * DIFFUSION * (1 - cos(angle)) * t) * sin(angle * (i + 1));
  }
  return sum;
}

static rok_solver *new_solver(void) {
  rok_solver *solver;
  CHECK(rok_create(N, rod, NULL, &solver) == ROK_OK && rok_set_tolerances(solver, 1e-6, 1e-8) == ROK_OK);
  return solver;
}

/* Checks the answer, and returns the number of factorisations. */
static int64_t solve(rok_solver *solver) {
  double t = 0, y[N];
  int64_t factorisations;
  int i;
  for (i = 0; i < N; i++) y[i] = exact(i, 0);
  CHECK(rok_integrate(solver, &t, END, y) == ROK_OK);
  for (i = 0; i < N; i++) CHECK(fabs(y[i] - exact(i, END)) < 10 * (1e-8 + 1e-6 * exact(i, END)));
  CHECK(rok_get_stat(solver, ROK_STAT_FACTORIZATIONS, &factorisations) == ROK_OK);
  rok_destroy(solver);
  return factorisations;
}

int main(void) {
  rok_solver *solver;
  int i, j, entry = 0;
  for (i = 0; i < N; i++) {
    for (j = i > 0 ? i - 1 : 0; j <= i + 1 && j < N; j++) rows[entry] = i, columns[entry++] = j;
    row_starts[i + 1] = entry;
  }

  solver = new_solver();
  CHECK(rok_set_bandwidth(solver, 1, 1) == ROK_OK && solve(solver) > 0);
  solver = new_solver();
  CHECK(rok_set_pattern_coo(solver, ENTRIES, rows, columns, 0) == ROK_OK && solve(solver) > 0);
  solver = new_solver();
  CHECK(rok_set_pattern_csr(solver, row_starts, columns, 0) == ROK_OK && solve(solver) > 0);
  solver = new_solver();
  CHECK(rok_set_jacobian_banded(solver, LOWER, UPPER, banded) == ROK_OK && solve(solver) > 0);

  /* A wrong structure costs only time. */
  solver = new_solver();
  CHECK(rok_set_bandwidth(solver, 0, 1) == ROK_OK);
  solve(solver);

  /* A refused pattern leaves the solver as it was. */
  solver = new_solver();
  CHECK(rok_set_pattern_coo(solver, ENTRIES, NULL, columns, 0) == ROK_ERR_NULL);
  CHECK(rok_set_pattern_csr(solver, row_starts, columns, 1) == ROK_ERR_PATTERN);
  columns[5] = N;
  CHECK(rok_set_pattern_coo(solver, ENTRIES, rows, columns, 0) == ROK_ERR_PATTERN);
  solve(solver);
  return 0;
}
