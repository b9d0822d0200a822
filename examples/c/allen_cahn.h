/* The Allen-Cahn equation u_t = laplacian(u) + u - u^3 on the unit square, with no flux through its edges. */
#ifndef ALLEN_CAHN_H
#define ALLEN_CAHN_H

#include <math.h>
#include <stddef.h>

enum { SIDE = 64 };

#define T_END 0.2
/* The first and the last cell at T_END, by SciPy's DOP853 at rtol 1e-11. */
#define FIRST_CELL 0.5655671371
#define LAST_CELL 0.5878767992

static void initial_state(int first_row, int rows, double *u) {
  for (int j = 0; j < rows; j++) {
    for (int i = 0; i < SIDE; i++) {
      double x = (i + 0.5) / SIDE, y = (first_row + j + 0.5) / SIDE;
      u[j * SIDE + i] = 0.4 + 0.1 * (x + y) + 0.1 * sin(10 * x) * sin(20 * y);
    }
  }
}

/* For a band of rows. `below` and `above` are the rows beside it, or NULL at an edge of the square. */
static void laplacian(int rows, const double *below, const double *u, const double *above, double *out) {
  for (int j = 0; j < rows; j++) {
    const double *row = u + j * SIDE;
    const double *south = j > 0 ? row - SIDE : below ? below : row;
    const double *north = j < rows - 1 ? row + SIDE : above ? above : row;
    for (int i = 0; i < SIDE; i++) {
      double west = row[i > 0 ? i - 1 : i], east = row[i < SIDE - 1 ? i + 1 : i];
      out[j * SIDE + i] = SIDE * SIDE * (west + east + south[i] + north[i] - 4 * row[i]);
    }
  }
}

static void add_reaction(int rows, const double *u, double *dudt) {
  for (int k = 0; k < rows * SIDE; k++) dudt[k] += u[k] - u[k] * u[k] * u[k];
}

static void add_reaction_derivative(int rows, const double *u, const double *v, double *jv) {
  for (int k = 0; k < rows * SIDE; k++) jv[k] += (1 - 3 * u[k] * u[k]) * v[k];
}

#endif
