/* A preconditioner that is written to CVODE's contract: it uses what f has saved, and reads the error weights. */
#include "support.h"

static const double RTOL[2] = {1e-6, 1e-5}, ATOL[2] = {1e-9, 1e-7};
static rok_solver *solver;
static double last_t, last_y[2], saved_rate, rate_at_setup;
static int setups, solves;

/* y0 = cos t and y1 = sin t, and y0 is stiff. */
static int rhs(double t, const double *y, double *dydt, void *user) {
  (void)user;
  last_t = t, last_y[0] = y[0], last_y[1] = y[1];
  saved_rate = 1e4 * (2 + y[1]);
  dydt[0] = -saved_rate * (y[0] - cos(t)) - y[1];
  dydt[1] = y[0];
  return 0;
}

static int setup(double t, const double *y, const double *f, int jok, int *jcur, double gamma, void *user) {
  (void)f, (void)jok, (void)gamma, (void)user;
  CHECK(t == last_t && y[0] == last_y[0] && y[1] == last_y[1]);
  rate_at_setup = saved_rate;
  *jcur = 1;
  setups++;
  return 0;
}

static void check_weights(const double *y) {
  double weights[2];
  int i;
  CHECK(rok_get_error_weights(solver, y, weights) == ROK_OK);
  for (i = 0; i < 2; i++) CHECK(fabs(weights[i] * (ATOL[i] + RTOL[i] * fabs(y[i])) - 1) < 1e-14);
  CHECK(rok_get_error_weights(solver, y, NULL) == ROK_ERR_NULL);
}

static int solve(double t, const double *y, const double *f, const double *r, double *z, double gamma, double delta,
                 void *user) {
  (void)t, (void)f, (void)delta, (void)user;
  check_weights(y);
  z[0] = r[0] / (1 + gamma * rate_at_setup);
  z[1] = r[1];
  solves++;
  return 0;
}

int main(void) {
  double t = 0, y[2] = {1, 0};
  CHECK(rok_create(2, rhs, NULL, &solver) == ROK_OK && rok_set_tolerance_vectors(solver, RTOL, ATOL) == ROK_OK);
  CHECK(rok_set_preconditioner(solver, setup, solve) == ROK_OK);
  check_weights(y);
  CHECK(rok_integrate(solver, &t, 5, y) == ROK_OK && setups > 5 && solves > setups);
  CHECK(fabs(y[0] - cos(5)) < 1e-5 && fabs(y[1] - sin(5)) < 1e-4);
  rok_destroy(solver);
  return 0;
}
