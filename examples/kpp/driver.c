/* A model and a driver in the form of KPP's C output. */
#include <math.h>
#include <stdio.h>

#include "model.h"

double C[NSPEC], *VAR = C, *FIX = C + NVAR, RCONST[NREACT], TIME, SUN, ATOL[NVAR] = {1}, RTOL[NVAR] = {1e-6}, STEPMIN;
const char *SPC_NAMES[NSPEC] = {"A", "B", "Q", "M"};
int LU_CROW[NVAR + 1] = {0, 1, 3, 5}, LU_ICOL[LU_NONZERO] = {0, 0, 1, 1, 2};

typedef void model_function(double t, double y[], double out[]);
model_function FunTemplate, JacTemplate;
void INTEGRATE(double TIN, double TOUT);
int Rosenbrock(double Y[], double Tstart, double Tend, double AbsTol[], double RelTol[], model_function *ode_Fun,
               model_function *ode_Jac, double RPAR[], int IPAR[]);
void Rok_Release(void);

void Update_SUN(void) { SUN = TIME / 1000; }

void Update_RCONST(void) { RCONST[0] = 1e-3 * SUN, RCONST[1] = 1e-10; }

void Fun(double V[], double F[], double RCT[], double Vdot[]) {
  Vdot[0] = -RCT[0] * V[0];
  Vdot[2] = RCT[1] * V[1] * F[0];
  Vdot[1] = -Vdot[0] - Vdot[2];
}

void Jac_SP(double V[], double F[], double RCT[], double JVS[]) {
  (void)V;
  JVS[0] = -RCT[0], JVS[1] = RCT[0], JVS[2] = -RCT[1] * F[0], JVS[3] = RCT[1] * F[0], JVS[4] = 0;
}

static void reset(void) { C[0] = 1e12, C[1] = C[2] = 0, C[3] = 2e19; }

static int is_right(void) { return fabs(C[0] / (1e12 * exp(-0.5)) - 1) < 1e-5 && fabs(C[0] + C[1] + C[2] - 1e12) < 1; }

static int failed(int holds, const char *what) {
  if (!holds) printf("FAILED: %s\n", what);
  return !holds;
}

static int run(double RPAR[], int IPAR[]) {
  reset();
  return Rosenbrock(VAR, 0, 1000, ATOL, RTOL, FunTemplate, JacTemplate, RPAR, IPAR);
}

int main(void) {
  double RPAR[20] = {0};
  int IPAR[20] = {0, 1, 0, 4}, failures = 0, steps;

  reset();
  for (TIME = 0; TIME < 1000; TIME += 250) INTEGRATE(TIME, TIME + 250);
  failures += failed(is_right() && STEPMIN > 0, "INTEGRATE");

  failures += failed(run(RPAR, IPAR) == 1 && is_right() && RPAR[10] == 1000, "Rodas3");
  failures += failed(IPAR[15] > 0 && IPAR[16] == 4 * IPAR[15] && IPAR[18] == 2, "IPAR[3] picks the method");
  steps = IPAR[13];
  failures += failed(run(RPAR, IPAR) == 1 && steps > 0 && IPAR[13] == 2 * steps, "the counters accumulate");
  IPAR[3] = 20;
  failures += failed(run(RPAR, IPAR) == 1 && is_right() && IPAR[18] == 1, "the Krylov path");
  IPAR[2] = 1;
  failures += failed(run(RPAR, IPAR) == -6 && RPAR[10] < 1000, "IPAR[2] limits the steps");
  Rok_Release();
  return failures;
}
