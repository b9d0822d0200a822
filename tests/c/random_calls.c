/* Seeded sequences of calls with good and bad values. None may crash or hang, every failure has a
 * message, the state stays finite, and the handle gives the right answer afterwards. */
#include "support.h"

enum { SEQUENCES = 150, CALLS = 60, N = 2, CELLS = 3 };

static uint64_t state;
static int sabotage;

static unsigned below(unsigned count) {
  state = state * 6364136223846793005u + 1442695040888963407u;
  return (unsigned)(state >> 33) % count;
}

#define ANY(values) values[below(sizeof values / sizeof *values)]

static double any_real(void) {
  static const double values[] = {0, 0, 1, 1, 0.5, 0.1, 1e-3, 1e-8, 6, 1e3, -1, -1e-3, 5e-324, 1e-300, 1e300, 1.7e308, NAN, INFINITY, -INFINITY};
  return ANY(values);
}

static int any_int(void) {
  static const int values[] = {0, 0, 0, 1, 1, 1, 2, 2, 3, 4, 7, 11, 20, 100, -1, 2147483647, -2147483647 - 1};
  return ANY(values);
}

static size_t any_size(void) {
  static const size_t values[] = {0, 1, 2, 3, 4, 50, (size_t)1 << 31, (size_t)-1};
  return ANY(values);
}

/* A count is small enough for the arrays, or too large to be believed. */
static size_t any_count(void) { return below(8) ? below(CELLS + 1) : (size_t)-1; }

static int meddle(double *out) {
  if (!sabotage || below(20)) return 0;
  *out = any_real();
  return (int)below(3) - 1;
}

static int rhs(double t, const double *y, double *dydt, void *user) { return decay(t, y, dydt, user) + meddle(dydt); }

static int jvp(double t, const double *y, const double *v, double *jv, void *user) {
  (void)y;
  return rhs(t, v, jv, user);
}

static int dense(double t, const double *y, double *values, void *user) {
  (void)t, (void)y, (void)user;
  values[0] = -1, values[1] = 0, values[2] = 1000, values[3] = -1000;
  return meddle(values);
}

static int first_reaction(double t, const double *y, double *values, void *user) {
  (void)t, (void)y, (void)user;
  values[0] = -1, values[1] = 0, values[2] = 1, values[3] = 0;
  return 0;
}

static int writes_nothing(double t, const double *y, double *values, void *user) {
  (void)t, (void)y, (void)values, (void)user;
  return 0;
}

static int run(rok_solver *s, int single) {
  double t = any_real(), y[N];
  y[0] = any_real(), y[1] = any_real();
  int finite = isfinite(t) && isfinite(y[0]) && isfinite(y[1]);
  int status = (single ? rok_step : rok_integrate)(s, below(30) ? &t : NULL, any_real(), below(30) ? y : NULL);
  CHECK(finite ? isfinite(t) && isfinite(y[0]) && isfinite(y[1]) : status != ROK_OK);
  return status;
}

static int random_call(rok_solver *s) {
  static int (*const integer_setters[])(rok_solver *, int) = {
      rok_set_method, rok_set_path, rok_set_basis_extension, rok_set_basis_scaling, rok_set_residual_guard,
      rok_set_record_residuals, rok_set_symmetric, rok_set_autonomous, rok_set_clipping, rok_set_simd};
  double a[20], b[20], out[20], t = 0;
  int i[20], j[20];
  int64_t value;
  size_t count;
  rok_cell_report reports[CELLS];
  for (int k = 0; k < 20; k++) a[k] = below(4) ? 0.5 : any_real(), b[k] = below(9) ? 0 : any_real(), i[k] = any_int(), j[k] = below(9) ? 0 : any_int();
  for (int k = 0; k < CELLS; k++) reports[k].next_step = b[k];
  switch (below(30)) {
    case 0: return rok_set_tolerances(s, any_real(), any_real());
    case 1: return rok_set_tolerance_vectors(s, a, below(9) ? a + N : NULL);
    case 2: return rok_set_basis_fixed(s, any_size());
    case 3: return rok_set_basis_adaptive(s, any_size(), any_real());
    case 4: return rok_set_fixed_step(s, b[0]);
    case 5: return rok_set_initial_step(s, any_real());
    case 6: return rok_set_step_bounds(s, b[0], any_real());
    case 7: return rok_set_step_factors(s, a[0], any_real(), a[1], a[2]);
    case 8: return rok_set_threads(s, any_count());
    case 9: return rok_set_jvp(s, below(2) ? jvp : NULL);
    case 10: return rok_set_jacobian_dense(s, any_int(), below(9) ? dense : NULL);
    case 11: return rok_set_jacobian_coo(s, any_count(), i, j, any_int(), writes_nothing);
    case 12: return rok_set_jacobian_csr(s, i, j, any_int(), writes_nothing);
    case 13: return rok_get_stat(s, any_int(), below(9) ? &value : NULL);
    case 14: return rok_get_stage_residuals(s, below(7), out, &count);
    case 15: return rok_integrate_times(s, &t, any_count(), a, b, out);
    case 16: return rok_stability_krylov(s, any_int(), a, any_real(), any_size(), a + 4, out, b);
    case 17: return rok_stability_given(s, any_int(), a, any_real(), any_count(), a + 4, out, b);
    case 18: return rok_set_rates(s, a, NULL);
    case 19: return rok_integrate_cells(s, any_count(), any_real(), any_int(), a, any_count(), a + 10, 0, NULL, 0, reports);
    case 20: return rok_reset(s);
    case 21: j[3] = 200, j[18] = 0; return rok_kpp_configure(s, j, b, a, a + N, any_count(), i) == 1 ? ROK_OK : ROK_ERR_OPTION;
    case 22: case 23: case 24: case 25: return run(s, !below(4));
    default: return ANY(integer_setters)(s, any_int());
  }
}

static rok_solver *from_network(void) {
  const int species[2] = {0, 1};
  const double amounts[2] = {-1, 1};
  rok_network *network;
  rok_solver *s;
  CHECK(rok_network_create(N, 0, &network) == ROK_OK);
  CHECK(rok_network_add_reaction(network, 1, species, 2, species, amounts, 0) == ROK_OK);
  for (int k = 0; k < 4; k++) {
    int reactants[CELLS] = {1, any_int(), any_int()};
    double amount = any_real();
    rok_network_add_reaction(network, any_count(), reactants, 1, species + 1, &amount, below(9) ? 0 : any_int());
  }
  CHECK(rok_create_from_network(network, &s) == ROK_OK);
  rok_network_destroy(network);
  return s;
}

/* KPP's controls put every option back to its default. */
static void check_recovery(rok_solver *s, int has_network) {
  const int icntrl[20] = {0};
  const double rcntrl[20] = {0}, tolerance[N] = {1e-7, 1e-7}, rates[5] = {1, 0, 0, 0, 0};
  sabotage = 0;
  CHECK(rok_reset(s) == ROK_OK && rok_kpp_configure(s, icntrl, rcntrl, tolerance, tolerance, 0, NULL) == 1);
  CHECK(!has_network || rok_set_rates(s, rates, NULL) == ROK_OK);
  CHECK(rok_set_jvp(s, NULL) == ROK_OK);
  CHECK(rok_set_jacobian_dense(s, ROK_ROW_MAJOR, has_network ? first_reaction : dense) == ROK_OK);
  for (int path = ROK_PATH_KRYLOV; path <= ROK_PATH_EXACT; path++) {
    double t = 0, y[N] = {1, 1};
    CHECK(rok_set_path(s, path) == ROK_OK && rok_integrate(s, &t, 1, y) == ROK_OK && fabs(y[0] - exp(-1)) < 1e-5);
  }
}

int main(int argc, char **argv) {
  int successes = 0, sequences = argc > 1 ? atoi(argv[1]) : SEQUENCES;
  for (int seed = 0; seed < sequences; seed++) {
    rok_solver *s;
    state = (uint64_t)seed;
    if (seed % 3) CHECK(rok_create(N, rhs, NULL, &s) == ROK_OK);
    if (seed % 3 == 0) s = from_network();
    CHECK(rok_set_max_steps(s, 200) == ROK_OK);
    for (int call = 0; call < CALLS; call++) {
      sabotage = !below(3);
      int status = random_call(s);
      CHECK(status <= ROK_OK && status > ROK_ERR_INTERNAL && (status == ROK_OK || *rok_last_error(s)));
      successes += status == ROK_OK;
    }
    check_recovery(s, seed % 3 == 0);
    rok_destroy(s);
  }
  CHECK(successes > sequences * CALLS / 4 && successes < sequences * CALLS * 3 / 4);
  return 0;
}
