/* What the C tests share. */
#ifndef SUPPORT_H
#define SUPPORT_H

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "rok.h"

/* The exit status that ctest reports as "Skipped". */
enum { SKIPPED = 77 };

#define CHECK(condition)                                              \
  do {                                                                \
    if (!(condition)) {                                               \
      fprintf(stderr, "%s:%d: %s\n", __FILE__, __LINE__, #condition); \
      exit(1);                                                        \
    }                                                                 \
  } while (0)

/* y0' = -rate*y0 and y1' = -1000*(y1 - y0). `user` points to the rate, or is null for 1. */
static inline int decay(double t, const double *y, double *dydt, void *user) {
  (void)t;
  dydt[0] = -(user ? *(double *)user : 1) * y[0];
  dydt[1] = -1000 * (y[1] - y[0]);
  return 0;
}

/* A solver for the network X = nothing. */
static inline rok_solver *decay_network(void) {
  const int x = 0;
  const double lost = -1;
  rok_network *network;
  rok_solver *solver;
  CHECK(rok_network_create(1, 0, &network) == ROK_OK);
  CHECK(rok_network_add_reaction(network, 1, &x, 1, &x, &lost, 0) == ROK_OK);
  CHECK(rok_create_from_network(network, &solver) == ROK_OK);
  rok_network_destroy(network);
  return solver;
}

/* Runs enough cells of that network to need every thread, for one lifetime. Returns the result, which all share. */
static inline double decay_cells(rok_solver *solver, double start) {
  enum { CELLS = 4000 };
  static double y[CELLS], rates[CELLS];
  static rok_cell_report reports[CELLS];
  int cell;
  for (cell = 0; cell < CELLS; cell++) y[cell] = start, rates[cell] = 1, reports[cell].next_step = 0;
  CHECK(rok_integrate_cells(solver, CELLS, 1, ROK_SPECIES_FASTEST, y, 0, rates, 0, NULL, 0, reports) == ROK_OK);
  for (cell = 0; cell < CELLS; cell++) CHECK(memcmp(y + cell, y, sizeof *y) == 0);
  return y[0];
}

#endif
