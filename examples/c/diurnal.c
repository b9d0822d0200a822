/* Atomic oxygen and ozone in a vertical slice of the stratosphere, with wind and diffusion, for a day from sunrise
 * (Byrne and Hindmarsh, 1987). The preconditioner is the chemistry of each point, with CVODE's conventions. */
#include <math.h>
#include <stdio.h>

#include "rok.h"

enum { SIDE = 20, POINTS = SIDE * SIDE };
static const double SPACING = 20.0 / (SIDE - 1), OXYGEN = 3.7e16, RECOMBINATION = 1.63e-16, DESTRUCTION = 4.66e-16;

typedef struct {
  double jacobian[POINTS][2][2], inverse[POINTS][2][2];
} blocks;

static double photolysis(double t, double depth) {
  const double sine = sin(t * 3.141592653589793 / 43200);
  return sine > 0 ? exp(-depth / sine) : 0;
}

/* The edges are mirrors. */
static int mirrored(int i) { return i < 0 ? 1 : i == SIDE ? SIDE - 2 : i; }

static int rhs(double t, const double *y, double *dydt, void *user) {
  const double of_oxygen = photolysis(t, 22.62), of_ozone = photolysis(t, 7.601);
  const double across = 4e-6 / (SPACING * SPACING), wind = 1e-3 / (2 * SPACING);
  (void)user;
  for (int j = 0; j < SIDE; j++) {
    const double down = 1e-8 * exp((30 + (j - 0.5) * SPACING) / 5) / (SPACING * SPACING), up = down * exp(SPACING / 5);
    for (int i = 0; i < SIDE; i++) {
      const double *c = y + 2 * (i + SIDE * j), *west = y + 2 * (mirrored(i - 1) + SIDE * j);
      const double *east = y + 2 * (mirrored(i + 1) + SIDE * j), *below = y + 2 * (i + SIDE * mirrored(j - 1));
      const double *above = y + 2 * (i + SIDE * mirrored(j + 1));
      const double exchange = RECOMBINATION * OXYGEN * c[0] - of_ozone * c[1], loss = DESTRUCTION * c[0] * c[1];
      const double chemistry[2] = {2 * of_oxygen * OXYGEN - exchange - loss, exchange - loss};
      for (int s = 0; s < 2; s++) {
        dydt[2 * (i + SIDE * j) + s] = chemistry[s] + down * (below[s] - c[s]) + up * (above[s] - c[s]) +
                                       across * (west[s] - 2 * c[s] + east[s]) + wind * (east[s] - west[s]);
      }
    }
  }
  return 0;
}

static int prepare(double t, const double *y, const double *f, int jok, int *jcur, double gamma, void *user) {
  blocks *p = user;
  const double of_ozone = photolysis(t, 7.601);
  (void)f;
  *jcur = !jok;
  for (int k = 0; k < POINTS; k++) {
    double(*j)[2] = p->jacobian[k], a, b, c, d, determinant;
    if (!jok) {
      const double by_atoms = DESTRUCTION * y[2 * k + 1], by_ozone = DESTRUCTION * y[2 * k];
      j[0][0] = -RECOMBINATION * OXYGEN - by_atoms, j[0][1] = of_ozone - by_ozone;
      j[1][0] = RECOMBINATION * OXYGEN - by_atoms, j[1][1] = -of_ozone - by_ozone;
    }
    a = 1 - gamma * j[0][0], b = -gamma * j[0][1], c = -gamma * j[1][0], d = 1 - gamma * j[1][1];
    determinant = a * d - b * c;
    if (determinant == 0) return 1;
    p->inverse[k][0][0] = d / determinant, p->inverse[k][0][1] = -b / determinant;
    p->inverse[k][1][0] = -c / determinant, p->inverse[k][1][1] = a / determinant;
  }
  return 0;
}

static int solve(double t, const double *y, const double *f, const double *r, double *z, double gamma, double delta,
                 void *user) {
  const blocks *p = user;
  (void)t, (void)y, (void)f, (void)gamma, (void)delta;
  for (int k = 0; k < POINTS; k++) {
    for (int s = 0; s < 2; s++) z[2 * k + s] = p->inverse[k][s][0] * r[2 * k] + p->inverse[k][s][1] * r[2 * k + 1];
  }
  return 0;
}

static double bump(int i) {
  const double square = pow(2.0 * i / (SIDE - 1) - 1, 2);
  return 1 - square + square * square / 2;
}

int main(void) {
  static double y[2 * POINTS];
  static blocks preconditioner;
  const double ozone_by_radau[2] = {3.3457074e+11, 4.1659415e+11}; /* in the first and the last corner, by SciPy */
  double t = 0;
  int64_t steps = 0, setups = 0, solves = 0;
  rok_solver *solver;
  int status = rok_create(2 * POINTS, rhs, &preconditioner, &solver);
  for (int k = 0; k < 2 * POINTS; k++) y[k] = (k % 2 ? 1e12 : 1e6) * bump(k / 2 % SIDE) * bump(k / 2 / SIDE);
  if (status == ROK_OK) status = rok_set_tolerances(solver, 1e-5, 1e-3);
  if (status == ROK_OK) status = rok_set_preconditioner(solver, prepare, solve);
  if (status == ROK_OK) status = rok_integrate(solver, &t, 86400, y);
  if (status != ROK_OK) fprintf(stderr, "%s\n", rok_last_error(solver));
  rok_get_stat(solver, ROK_STAT_STEPS, &steps);
  rok_get_stat(solver, ROK_STAT_PRECONDITIONER_SETUPS, &setups);
  rok_get_stat(solver, ROK_STAT_PRECONDITIONER_SOLVES, &solves);
  rok_destroy(solver);

  printf("ozone in two corners: %.5e %.5e\n", y[1], y[2 * POINTS - 1]);
  printf("%ld steps, %ld set-ups, %ld solves\n", (long)steps, (long)setups, (long)solves);
  return !(fabs(y[1] / ozone_by_radau[0] - 1) < 1e-4 && fabs(y[2 * POINTS - 1] / ozone_by_radau[1] - 1) < 1e-4);
}
