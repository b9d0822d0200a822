/* Pools, sources, held species, rates that vary, budgets and names, through the C interface. */
#include "support.h"

enum { X, Y, H, SPECIES };
enum { SOURCE, LOSS, POOLED, REACTIONS };
enum { CELLS = 11, BROKEN = 6 };

static int near(double value, double exact) { return fabs(value - exact) <= 1e-5 * fabs(exact); }

/* X is emitted and lost. Y reacts with the pool Y + H, in which H is held. */
static rok_solver *make_solver(void) {
  const int members[] = {Y, H}, bad_members[] = {Y, SPECIES};
  const double amounts[] = {-1, -1};
  int reactants[] = {Y, -1};
  rok_network *network;
  rok_solver *solver;
  CHECK(rok_network_create(SPECIES, 0, &network) == ROK_OK);
  CHECK(rok_network_add_pool(network, 2, bad_members, 0, &reactants[1]) == ROK_ERR_NETWORK);
  CHECK(strstr(rok_network_last_error(network), "pool 0 (from 0) has the member 3"));
  CHECK(rok_network_add_pool(network, 2, members, 0, NULL) == ROK_ERR_NULL);
  CHECK(rok_network_add_pool(network, 2, members, 0, &reactants[1]) == ROK_OK && reactants[1] == SPECIES);
  CHECK(rok_network_add_source(network, X, 0) == ROK_OK && rok_network_add_loss(network, X + 1, 1) == ROK_OK);
  CHECK(rok_network_add_reaction(network, 2, reactants, 2, members, amounts, 0) == ROK_OK);
  CHECK(rok_network_hold(network, H, 0) == ROK_OK && rok_network_hold(network, 0, 1) == ROK_ERR_OPTION);
  CHECK(rok_network_name_species(network, Y, "Y", 0) == ROK_OK && rok_network_name_species(network, Y, NULL, 0) == ROK_ERR_NULL);
  CHECK(rok_network_name_reaction(network, LOSS, "washout", 0) == ROK_OK);
  CHECK(rok_network_name_reaction(network, REACTIONS, "", 0) == ROK_ERR_OPTION);
  CHECK(rok_create_from_network(network, &solver) == ROK_OK);
  rok_network_destroy(network);
  return solver;
}

/* From ones, with the source 2t, the loss 1 and the pooled constant 1, at t = 1. */
static void check_answer(const double *y, const double *budgets) {
  const double x = 3 * exp(-1), pooled = 1 / (2 * exp(1) - 1);
  CHECK(near(y[X], x) && near(y[Y], pooled) && y[H] == 1);
  CHECK(near(budgets[SOURCE], 1) && near(budgets[LOSS], 2 - x) && near(budgets[POOLED], 1 - pooled));
}

static int rising_source(size_t count, const size_t *cells, const double *times, const double *y, double *k, void *user) {
  size_t c;
  for (c = 0; c < count; c++) {
    k[SOURCE * count + c] = *(double *)user * times[c] * y[H * count + c];
    if (cells[c] == BROKEN) k[LOSS * count + c] = NAN;
  }
  return 0;
}

static void check_one_cell(rok_solver *solver) {
  double t = 0, y[] = {1, 1, 1}, budgets[REACTIONS];
  CHECK(rok_set_budgets(solver, 1) == ROK_OK && rok_integrate(solver, &t, 1, y) == ROK_OK);
  CHECK(rok_get_budgets(solver, budgets) == ROK_OK);
  check_answer(y, budgets);
}

static int run_cells(rok_solver *solver, const double *end_constants, int broken) {
  double y[CELLS][SPECIES], k[CELLS][REACTIONS], ends[CELLS][REACTIONS], budgets[CELLS][REACTIONS];
  rok_cell_report reports[CELLS];
  int c, i, status;
  for (c = 0; c < CELLS; c++) {
    for (i = 0; i < SPECIES; i++) y[c][i] = 1, k[c][i] = i != SOURCE, ends[c][i] = end_constants ? end_constants[i] : 0;
    reports[c].next_step = 0;
  }
  status = rok_advance_cells(solver, CELLS, 0, 1, ROK_SPECIES_FASTEST, y[0], 0, k[0], end_constants ? ends[0] : NULL,
                             budgets[0], 0, NULL, 0, reports);
  for (c = 0; c < CELLS; c++) {
    if (c != broken) check_answer(y[c], budgets[c]);
    if (c == broken) CHECK(reports[c].status == ROK_ERR_RATE && reports[c].species == LOSS && y[c][X] == 1 && budgets[c][LOSS] == 0);
  }
  return status;
}

/* H is 0 and then 4 for a quarter of a second, so that Y falls by a factor of e while the pool holds little else. */
static int measured(size_t count, const size_t *cells, const double *times, double *fixed, double *held, void *user) {
  size_t c;
  (void)cells, (void)fixed, (void)user;
  for (c = 0; c < count; c++) held[c] = times[c] >= 999.75 ? 4 : 0;
  return 0;
}

static void check_species_callback(rok_solver *solver) {
  const double constants[] = {0, 0, 1}, stop = 999.75, not_a_time = NAN;
  double t = 0, y[] = {0, 1e-9, 1};
  size_t held;
  int64_t before, after;
  CHECK(rok_get_held_count(solver, &held) == ROK_OK && held == 1);
  CHECK(rok_set_stop_times(solver, 1, &not_a_time) == ROK_ERR_INPUT && rok_set_stop_times(solver, 1, NULL) == ROK_ERR_NULL);
  CHECK(rok_set_forcing_resolution(solver, -1) == ROK_ERR_OPTION);
  CHECK(rok_set_rates(solver, constants, NULL) == ROK_OK && rok_set_rate_callback(solver, NULL) == ROK_OK);
  CHECK(rok_set_species_callback(solver, measured) == ROK_OK && rok_set_stop_times(solver, 1, &stop) == ROK_OK);
  CHECK(rok_set_tolerances(solver, 1e-6, 1e-20) == ROK_OK && rok_get_stat(solver, ROK_STAT_STEPS, &before) == ROK_OK);
  CHECK(rok_integrate(solver, &t, 1000, y) == ROK_OK && near(y[Y], 1e-9 * exp(-1)) && y[H] == 4);
  CHECK(rok_get_stat(solver, ROK_STAT_STEPS, &after) == ROK_OK && after - before < 60);
  CHECK(rok_set_stop_times(solver, 0, NULL) == ROK_OK);
}

int main(void) {
  const double start[] = {0, 1, 1}, end[] = {2, 1, 1};
  double slope = 2, t = 0, y[] = {1, NAN, 1};
  rok_solver *solver = make_solver();

  CHECK(rok_get_budgets(solver, y) == ROK_ERR_INCOMPATIBLE);
  CHECK(rok_set_linear_rates(solver, 0, start, 1, end, NULL) == ROK_OK);
  check_one_cell(solver);
  CHECK(run_cells(solver, end, -1) == ROK_OK);

  CHECK(rok_set_rates(solver, start, NULL) == ROK_OK && rok_set_rate_callback(solver, rising_source) == ROK_OK);
  CHECK(rok_set_user_data(solver, &slope) == ROK_OK);
  check_one_cell(solver);
  CHECK(run_cells(solver, NULL, BROKEN) == ROK_ERR_CELLS);
  CHECK(strstr(rok_last_error(solver), "reaction washout") && strstr(rok_last_error(solver), "in cell 6"));
  CHECK(rok_integrate(solver, &t, 1, y) == ROK_ERR_INPUT && strstr(rok_last_error(solver), "species Y"));
  check_species_callback(solver);
  rok_destroy(solver);
  return 0;
}
