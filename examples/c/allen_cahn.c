/* A PDE without a matrix: f, the Jacobian times a vector, and the promise that the Jacobian is symmetric. */
#include "allen_cahn.h"

#include <stdio.h>

#include "rok.h"

static int rhs(double t, const double *u, double *dudt, void *user) {
  (void)t, (void)user;
  laplacian(SIDE, NULL, u, NULL, dudt);
  add_reaction(SIDE, u, dudt);
  return 0;
}

static int jvp(double t, const double *u, const double *v, double *jv, void *user) {
  (void)t, (void)user;
  laplacian(SIDE, NULL, v, NULL, jv);
  add_reaction_derivative(SIDE, u, v, jv);
  return 0;
}

int main(void) {
  static double u[SIDE * SIDE];
  double t = 0;
  int64_t steps = 0, products = 0;
  rok_solver *solver;

  initial_state(0, SIDE, u);
  if (rok_create(SIDE * SIDE, rhs, NULL, &solver) || rok_set_jvp(solver, jvp) || rok_set_autonomous(solver, 1) ||
      rok_set_symmetric(solver, 1) || rok_set_tolerances(solver, 1e-6, 1e-6) || rok_integrate(solver, &t, T_END, u)) {
    fprintf(stderr, "%s\n", rok_last_error(solver));
  }
  rok_get_stat(solver, ROK_STAT_STEPS, &steps);
  rok_get_stat(solver, ROK_STAT_JVP_EVALS, &products);
  rok_destroy(solver);

  double error = fabs(u[0] - FIRST_CELL) + fabs(u[SIDE * SIDE - 1] - LAST_CELL);
  printf("%d steps, %d products, error %.1e in two corners\n", (int)steps, (int)products, error);
  return error < 1e-5 ? 0 : 1;
}
