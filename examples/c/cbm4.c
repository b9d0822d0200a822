/* Five days of CBM-IV: first without a matrix, then on the exact path with the same callbacks and a Jacobian. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "cbm4_mechanism.h"
#include "rok.h"

typedef struct {
  double thermal[NREACT];      /* the rate constants in full sunlight */
  double jacobian[NVAR][NVAR]; /* at the last linearisation point */
} model;

static double sun(double t) {
  double x = (2 * fmod(t / 3600, 24) - 24) / 15;
  return fabs(x) <= 1 ? (1 + cos(acos(-1.0) * x * x)) / 2 : 0;
}

/* The rate of reaction r, with the reactant at position `skipped` left out. */
static double rate(const model *m, int r, double sunlight, const double *y, int skipped) {
  const reaction *step = &REACTIONS[r];
  double value = m->thermal[r] * (step->law == PHOTOLYSIS ? sunlight : 1);
  for (int i = 0; i < step->order; i++) {
    if (i != skipped) value *= step->reactants[i] == H2O ? WATER : y[step->reactants[i]];
  }
  return value;
}

static void distribute(int r, double value, double *out) {
  for (int k = 0; REACTIONS[r].changes[k].amount != 0; k++) {
    out[REACTIONS[r].changes[k].species] += REACTIONS[r].changes[k].amount * value;
  }
}

static int rhs(double t, const double *y, double *dydt, void *user) {
  double sunlight = sun(t);
  memset(dydt, 0, NVAR * sizeof *dydt);
  for (int r = 0; r < NREACT; r++) distribute(r, rate(user, r, sunlight, y, -1), dydt);
  return 0;
}

/* Runs once per step, so that each product is only a multiplication. The matrix is stored by columns. */
static int setup(double t, const double *y, void *user) {
  model *m = user;
  double sunlight = sun(t);
  memset(m->jacobian, 0, sizeof m->jacobian);
  for (int r = 0; r < NREACT; r++) {
    for (int i = 0; i < REACTIONS[r].order; i++) {
      int species = REACTIONS[r].reactants[i];
      if (species != H2O) distribute(r, rate(m, r, sunlight, y, i), m->jacobian[species]);
    }
  }
  return 0;
}

static int jvp(double t, const double *y, const double *v, double *jv, void *user) {
  const model *m = user;
  (void)t, (void)y;
  memset(jv, 0, NVAR * sizeof *jv);
  for (int j = 0; j < NVAR; j++) {
    for (int i = 0; i < NVAR; i++) jv[i] += m->jacobian[j][i] * v[j];
  }
  return 0;
}

static int jacobian(double t, const double *y, double *values, void *user) {
  const model *m = user;
  (void)t, (void)y;
  memcpy(values, m->jacobian, sizeof m->jacobian);
  return 0;
}

/* Returns whether the RMS relative error of the species above 1e3 molecules/cm3 is within 1e-3. */
static int run_five_days(rok_solver *solver, const char *label) {
  double t = 43200, y[NVAR], squares = 0;
  int counted = 0;
  int64_t steps = 0;
  for (int i = 0; i < NVAR; i++) y[i] = PPB * (INITIAL_PPB[i] > 0 ? INITIAL_PPB[i] : 1e-8);
  if (rok_reset(solver) || rok_integrate(solver, &t, t + 5 * 86400, y) || rok_get_stat(solver, ROK_STAT_STEPS, &steps)) {
    fprintf(stderr, "%s\n", rok_last_error(solver));
    return 0;
  }
  for (int i = 0; i < NVAR; i++) {
    if (AFTER_FIVE_DAYS[i] > 1e3) squares += pow(y[i] / AFTER_FIVE_DAYS[i] - 1, 2), counted++;
  }
  printf("%s: O3 = %.3f ppb, error %.1e, %d steps\n", label, y[O3] / PPB, sqrt(squares / counted), (int)steps);
  return sqrt(squares / counted) < 1e-3;
}

int main(void) {
  static model m;
  rok_solver *solver;
  for (int r = 0; r < NREACT; r++) m.thermal[r] = REACTIONS[r].factor * exp(REACTIONS[r].activation / 288.15);

  int good = rok_create(NVAR, rhs, &m, &solver) == ROK_OK && rok_set_setup(solver, setup) == ROK_OK &&
             rok_set_jvp(solver, jvp) == ROK_OK && rok_set_tolerances(solver, 1e-4, 1e-2) == ROK_OK &&
             run_five_days(solver, "Krylov path") &&
             rok_set_jacobian_dense(solver, ROK_COLUMN_MAJOR, jacobian) == ROK_OK && run_five_days(solver, "exact path");
  rok_destroy(solver);
  return good ? 0 : 1;
}
