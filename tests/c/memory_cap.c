/* Under a cap on the address space, memory that cannot be had is an error code, and nothing is lost. */
#define _XOPEN_SOURCE 700
#include <sys/resource.h>

#include "support.h"

enum { N = 1 << 19, MEGABYTE = 1 << 20 };

/* Many different rates, so that the basis must be large. */
static int spread(double t, const double *y, double *dydt, void *user) {
  (void)t, (void)user;
  for (int i = 0; i < N; i++) dydt[i] = -(1 + i % 1000) * y[i];
  return 0;
}

static void cap(rlim_t bytes) {
  struct rlimit limit;
  CHECK(getrlimit(RLIMIT_AS, &limit) == 0);
  limit.rlim_cur = bytes ? bytes : limit.rlim_max;
  CHECK(setrlimit(RLIMIT_AS, &limit) == 0);
}

int main(void) {
  static double y[N];
  double t = 0;
  rok_solver *solver;
  for (int i = 0; i < N; i++) y[i] = 1;

  cap(160 * MEGABYTE);
  CHECK(rok_create(2000000000, spread, NULL, &solver) == ROK_ERR_MEMORY && !solver);
  CHECK(rok_create(30000, spread, NULL, &solver) == ROK_OK);
  CHECK(rok_set_jacobian_dense(solver, ROK_ROW_MAJOR, spread) == ROK_ERR_MEMORY);
  rok_destroy(solver);

  CHECK(rok_create(N, spread, NULL, &solver) == ROK_OK && rok_set_basis_fixed(solver, 40) == ROK_OK);
  CHECK(rok_step(solver, &t, 1, y) == ROK_ERR_MEMORY && strstr(rok_last_error(solver), "could not allocate"));
  CHECK(t == 0 && y[0] == 1 && y[N - 1] == 1);

  cap(0);
  CHECK(rok_step(solver, &t, 1, y) == ROK_OK && t > 0 && fabs(y[999] - exp(-1000 * t)) < 1e-5);
  rok_destroy(solver);
  return 0;
}
