/* Roots, states within a step, and the maximum norm. */
#include "support.h"

static int levels(double t, const double *y, double *values, void *user) {
  (void)t, (void)user;
  values[0] = y[0] - 0.5;
  values[1] = y[0] - 0.75;
  return 0;
}

int main(void) {
  const int directions[2] = {ROK_FALLING, ROK_RISING}, bad[2] = {0, 2};
  double t = 0, y[2] = {1, 1}, within[2];
  int found[2];
  rok_solver *solver;
  CHECK(rok_create(2, decay, NULL, &solver) == ROK_OK && rok_set_tolerances(solver, 1e-8, 1e-10) == ROK_OK);
  CHECK(rok_set_norm(solver, ROK_NORM_MAX) == ROK_OK && rok_set_norm(solver, 2) == ROK_ERR_OPTION);
  CHECK(rok_interpolate(solver, 0, within) == ROK_ERR_OPTION && strstr(rok_last_error(solver), "no step"));
  CHECK(rok_set_events(solver, 2, bad, levels) == ROK_ERR_OPTION && rok_set_events(solver, 2, NULL, NULL) == ROK_ERR_NULL);
  CHECK(rok_set_events(solver, 2, directions, levels) == ROK_OK);

  CHECK(rok_integrate(solver, &t, 2, y) == ROK_EVENT && fabs(t - log(2)) < 1e-7 && fabs(y[0] - 0.5) < 1e-12);
  CHECK(rok_get_events(solver, 2, found) == ROK_OK && found[0] == ROK_FALLING && found[1] == 0);
  CHECK(rok_get_events(solver, 1, found) == ROK_ERR_SIZE);
  CHECK(rok_integrate(solver, &t, 2, y) == ROK_OK && fabs(y[0] - exp(-2)) < 1e-8);

  CHECK(rok_interpolate(solver, 1.999, within) == ROK_OK && fabs(within[0] - exp(-1.999)) < 1e-8);
  CHECK(rok_interpolate(solver, 2.1, within) == ROK_ERR_OPTION && strstr(rok_last_error(solver), "last step"));
  rok_destroy(solver);
  return 0;
}
