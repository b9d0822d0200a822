/* Robertson's stiff reactions, with nothing but f. */
#include <math.h>
#include <stdio.h>

#include "rok.h"

static int robertson(double t, const double *y, double *dydt, void *user) {
  (void)t, (void)user;
  dydt[0] = -0.04 * y[0] + 1e4 * y[1] * y[2];
  dydt[2] = 3e7 * y[1] * y[1];
  dydt[1] = -dydt[0] - dydt[2];
  return 0;
}

int main(void) {
  double t = 0, y[3] = {1, 0, 0};
  rok_solver *solver;
  int status = rok_create(3, robertson, NULL, &solver);
  if (status == ROK_OK) status = rok_set_tolerances(solver, 1e-6, 1e-12);
  if (status == ROK_OK) status = rok_integrate(solver, &t, 40, y);
  if (status != ROK_OK) fprintf(stderr, "%s\n", rok_last_error(solver));
  rok_destroy(solver);

  printf("y(%g) = %.6f %.6e %.6f\n", t, y[0], y[1], y[2]);
  return fabs(y[0] - 0.7158270687) < 1e-5 ? 0 : 1; /* by SciPy's Radau */
}
