/* The tangent linear and the adjoint of X = nothing through the C interface, where X(1) = X(0) exp(-k). */
#include "support.h"

enum { CELLS = 21, DIRECTIONS = 2 };

static int near(double value, double exact) { return fabs(value - exact) <= 1e-4 * fabs(exact); }

static void check_one_cell(rok_solver *solver) {
  double t = 0, y = 3, k = 2, dy[DIRECTIONS] = {1, 0}, dk[DIRECTIONS] = {0, 1}, by_y = 1, by_k = 0, broken = NAN;
  CHECK(rok_adjoint(solver, 1, &by_y, NULL, 0) == ROK_ERR_INCOMPATIBLE && strstr(rok_last_error(solver), "no run"));
  CHECK(rok_set_rates(solver, &k, NULL) == ROK_OK && rok_integrate(solver, &t, 1, &y) == ROK_OK);
  CHECK(rok_tangent(solver, 1, &broken, NULL, 0) == ROK_ERR_INPUT && rok_tangent(solver, 1, NULL, NULL, 0) == ROK_ERR_NULL);
  CHECK(rok_tangent(solver, (size_t)-1, dy, NULL, 0) == ROK_ERR_SIZE && rok_adjoint(solver, 0, NULL, NULL, 0) == ROK_OK);
  CHECK(rok_tangent(solver, DIRECTIONS, dy, dk, 0) == ROK_OK && near(dy[0], exp(-2)) && near(dy[1], -3 * exp(-2)));
  CHECK(rok_adjoint(solver, 1, &by_y, &by_k, 1) == ROK_OK && near(by_y, exp(-2)) && near(by_k, -6 * exp(-2)));
}

static void check_cells(rok_solver *solver) {
  double y[CELLS], k[CELLS], dy[CELLS][DIRECTIONS], by_y[DIRECTIONS][CELLS], by_k[DIRECTIONS][CELLS];
  rok_cell_report reports[CELLS];
  int c, d;
  for (c = 0; c < CELLS; c++) {
    y[c] = 3, k[c] = 0.1 * c, reports[c].next_step = 0;
    for (d = 0; d < DIRECTIONS; d++) dy[c][d] = by_y[d][c] = d + 1;
  }
  CHECK(rok_integrate_cells(solver, CELLS, 1, ROK_SPECIES_FASTEST, y, 0, k, 0, NULL, 0, reports) == ROK_OK);
  CHECK(rok_tangent_cells(solver, CELLS - 1, DIRECTIONS, ROK_SPECIES_FASTEST, dy[0], NULL, 0) == ROK_ERR_SIZE);
  CHECK(rok_tangent_cells(solver, CELLS, DIRECTIONS, ROK_SPECIES_FASTEST, dy[0], NULL, 0) == ROK_OK);
  CHECK(rok_adjoint_cells(solver, CELLS, DIRECTIONS, ROK_CELLS_FASTEST, by_y[0], by_k[0], 0) == ROK_OK);
  for (c = 0; c < CELLS; c++) {
    for (d = 0; d < DIRECTIONS; d++) {
      const double exact = (d + 1) * exp(-k[c]);
      CHECK(near(dy[c][d], exact) && near(by_y[d][c], exact) && near(by_k[d][c], -3 * exact));
    }
  }
}

int main(void) {
  rok_solver *solver = decay_network();
  CHECK(rok_set_sensitivities(solver, 1) == ROK_OK && rok_set_trajectory_limit(solver, 4 * CELLS * sizeof(double)) == ROK_OK);
  check_one_cell(solver);
  check_cells(solver);
  rok_destroy(solver);
  return 0;
}
