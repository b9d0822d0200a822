/* Every kind of bad input has its own code and a message that names the cause. */
#include <fenv.h>

#include "support.h"

static rok_solver *solver;

#define REFUSES(call, code, words) CHECK((call) == (code) && strstr(rok_last_error(solver), words))

static void restart(rok_rhs_fn rhs, void *user) {
  rok_destroy(solver);
  CHECK(rok_create(2, rhs, user, &solver) == ROK_OK && !*rok_last_error(solver));
}

static int64_t stat(int which) {
  int64_t value;
  CHECK(rok_get_stat(solver, which, &value) == ROK_OK);
  return value;
}

/* From t = 0.5 on it returns *user, or writes NaN if that is 0. */
static int failing(double t, const double *y, double *dydt, void *user) {
  decay(t, y, dydt, NULL);
  if (t > 0.5 && !*(int *)user) dydt[1] = NAN;
  return t > 0.5 ? *(int *)user : 0;
}

static int pole(double t, const double *y, double *dydt, void *user) {
  (void)t, (void)user;
  dydt[0] = 0, dydt[1] = y[1] * y[1];
  return 0;
}

static int reentrant(double t, const double *y, double *dydt, void *user) {
  double copy[2] = {1, 1};
  int64_t value;
  CHECK(rok_integrate(solver, &t, 2, copy) == ROK_ERR_BUSY && rok_set_method(solver, 1) == ROK_ERR_BUSY);
  CHECK(rok_get_stat(solver, ROK_STAT_STEPS, &value) == ROK_ERR_BUSY && strstr(rok_last_error(solver), "in use"));
  rok_destroy(solver);
  return decay(t, y, dydt, user);
}

static int stop_at_once(double t, const double *y, void *user) {
  (void)t, (void)y, (void)user;
  return 1;
}

static void check_creation(void) {
  rok_solver *none = (rok_solver *)&solver;
  CHECK(rok_create(2, decay, NULL, NULL) == ROK_ERR_NULL);
  CHECK(rok_create(2, NULL, NULL, &none) == ROK_ERR_NULL && !none);
  CHECK(rok_create(0, decay, NULL, &none) == ROK_ERR_SIZE && rok_create((size_t)-1, decay, NULL, &none) == ROK_ERR_SIZE);
  CHECK(rok_create((size_t)1 << 31, decay, NULL, &none) == ROK_ERR_SIZE);
  CHECK(rok_create_distributed(0, decay, NULL, NULL, &none) == ROK_ERR_NULL);
  CHECK(rok_reset(NULL) == ROK_ERR_NULL && strstr(rok_last_error(NULL), "null"));
  rok_destroy(NULL);
  for (int code = ROK_ERR_INTERNAL; code < 0; code++) {
    for (int other = code + 1; other <= 1; other++) CHECK(strcmp(rok_error_string(code), rok_error_string(other)));
  }
}

static void check_settings(void) {
  const double tolerances[2] = {1e-3, -1};
  const int rows[2] = {1, 2}, columns[2] = {1, 3}, starts[3] = {0, 2, 1};
  double t = 0, y[2] = {1, NAN};
  int64_t value;
  restart(decay, NULL);
  REFUSES(rok_set_method(solver, 99), ROK_ERR_METHOD, "99");
  REFUSES(rok_set_tolerances(solver, NAN, 1), ROK_ERR_OPTION, "rtol NaN");
  REFUSES(rok_set_tolerance_vectors(solver, tolerances, tolerances), ROK_ERR_OPTION, "component 1");
  REFUSES(rok_set_tolerance_vectors(solver, tolerances, NULL), ROK_ERR_NULL, "atol");
  REFUSES(rok_set_fixed_step(solver, -1), ROK_ERR_OPTION, "fixed step is -1");
  REFUSES(rok_set_max_steps(solver, -5), ROK_ERR_OPTION, "-5");
  REFUSES(rok_set_basis_fixed(solver, 0), ROK_ERR_SIZE, "basis size");
  REFUSES(rok_set_basis_adaptive(solver, (size_t)-1, 0), ROK_ERR_SIZE, "basis size");
  REFUSES(rok_set_path(solver, 3), ROK_ERR_OPTION, "ROK_PATH");
  REFUSES(rok_get_stat(solver, 77, &value), ROK_ERR_OPTION, "ROK_STAT");
  REFUSES(rok_set_jacobian_coo(solver, 2, rows, columns, 1, decay), ROK_ERR_PATTERN, "columns[1]");
  REFUSES(rok_set_jacobian_csr(solver, starts, columns, 0, decay), ROK_ERR_PATTERN, "row_starts[2]");
  REFUSES(rok_set_rates(solver, y, y), ROK_ERR_INCOMPATIBLE, "no network");
  REFUSES(rok_integrate(solver, NULL, 1, y), ROK_ERR_NULL, "t is");
  REFUSES(rok_integrate(solver, &t, 1, NULL), ROK_ERR_NULL, "y is");
  REFUSES(rok_integrate(solver, &t, 1, y), ROK_ERR_INPUT, "component 1");
  y[1] = 1;
  CHECK(rok_set_method(solver, ROK_METHOD_RODAS4) == ROK_OK);
  REFUSES(rok_integrate(solver, &t, 1, y), ROK_ERR_INCOMPATIBLE, "Rodas4");
  CHECK(rok_set_method(solver, ROK_METHOD_AUTO) == ROK_OK && rok_integrate(solver, &t, 1, y) == ROK_OK);
  CHECK(t == 1 && fabs(y[0] - exp(-1)) < 1e-5 && stat(ROK_STAT_PATH) == ROK_PATH_EXACT);
}

static void check_runs(void) {
  for (int code = -1; code <= 1; code++) {
    double t = 0, y[2] = {1, 1};
    restart(failing, &code);
    if (code) REFUSES(rok_integrate(solver, &t, 1, y), ROK_ERR_CALLBACK, "right-hand side");
    if (!code) REFUSES(rok_integrate(solver, &t, 1, y), ROK_ERR_NON_FINITE, "component 1");
    CHECK(t > 0.3 && t <= 0.5 && fabs(y[0] - exp(-t)) < 1e-5);
  }
  double t = 0, y[2] = {1, 1};
  restart(pole, NULL);
  REFUSES(rok_integrate(solver, &t, 2, y), ROK_ERR_STEP_TOO_SMALL, "component 1");
  CHECK(fabs(t - 1) < 1e-3 && isfinite(y[1]) && stat(ROK_STAT_FAILED_COMPONENT) == 1);

  t = 0, y[1] = 1;
  restart(reentrant, NULL);
  CHECK(rok_set_max_steps(solver, 3) == ROK_OK);
  REFUSES(rok_integrate(solver, &t, 1, y), ROK_ERR_TOO_MANY_STEPS, "limit of 3");
  CHECK(rok_set_monitor(solver, stop_at_once) == ROK_OK && rok_set_max_steps(solver, 100) == ROK_OK);
  REFUSES(rok_integrate(solver, &t, 1, y), ROK_ERR_STOPPED, "monitor");
  CHECK(rok_reset(solver) == ROK_OK && !*rok_last_error(solver) && stat(ROK_STAT_FAILED_COMPONENT) == -1);
}

/* The first steps overflow and are rejected, but the caller's exception flags stay clear. */
static void check_exception_flags(void) {
  double t = 0, y[2] = {0, -1e150};
  restart(pole, NULL);
  CHECK(rok_set_initial_step(solver, 1e20) == ROK_OK && rok_set_max_steps(solver, 5) == ROK_OK);
  feclearexcept(FE_ALL_EXCEPT);
  CHECK(rok_integrate(solver, &t, 1e20, y) == ROK_ERR_TOO_MANY_STEPS);
  CHECK(!fetestexcept(FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW));
}

/* Two cells of A -> B, cells fastest, in arrays with a leading dimension of 3. */
static void check_network(void) {
  const int species[2] = {1, 2}, unknown[1] = {3};
  const double amounts[2] = {-1, 1}, k[3] = {1, NAN, 0};
  double t = 0, y[6] = {1, 1, -7, 0, 0, -7}, one[2] = {1, 0};
  rok_cell_report reports[2] = {{0}};
  rok_network *network;
  CHECK(rok_network_create(0, 0, &network) == ROK_ERR_SIZE && rok_network_create(2, 0, &network) == ROK_OK);
  CHECK(rok_network_add_reaction(network, 1, species, 2, species, amounts, 1) == ROK_OK);
  CHECK(rok_network_add_reaction(network, 1, unknown, 0, NULL, NULL, 1) == ROK_ERR_NETWORK);
  CHECK(strstr(rok_network_last_error(network), "reaction 1 (from 0) has the reactant 3"));
  rok_destroy(solver);
  CHECK(rok_create_from_network(network, &solver) == ROK_OK);
  rok_network_destroy(network);

  REFUSES(rok_integrate_cells(solver, 2, 1, ROK_CELLS_FASTEST, y, 1, k, 3, NULL, 0, reports), ROK_ERR_SIZE, "stride");
  REFUSES(rok_integrate_cells(solver, 2, 1, ROK_CELLS_FASTEST, y, 3, k, 3, NULL, 0, reports), ROK_ERR_CELLS, "cell 1");
  CHECK(reports[0].status == ROK_OK && fabs(y[0] - exp(-1)) < 1e-5 && fabs(y[0] + y[3] - 1) < 1e-14);
  CHECK(reports[1].status == ROK_ERR_INPUT && y[1] == 1 && y[2] == -7 && y[5] == -7);
  CHECK(rok_set_rates(solver, k, NULL) == ROK_OK && rok_integrate(solver, &t, 1, one) == ROK_OK);
  CHECK(fabs(one[0] - exp(-1)) < 1e-5 && stat(ROK_STAT_PATH) == ROK_PATH_EXACT);
}

int main(void) {
  check_creation();
  check_settings();
  check_runs();
  check_exception_flags();
  check_network();
  rok_destroy(solver);
  return 0;
}
