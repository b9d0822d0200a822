/* A model, a driver and an integrator with the names of KPP's C output. X + hv = Y - Z at 1e-3/s. */
#include <stdio.h>
#include "model_Global.h"

#define ZERO 0.0
double C[NVAR] = {1e9, 0, 1e8}, *VAR = C, ATOL[NVAR] = {1}, RTOL[NVAR] = {1e-6};
int LU_CROW[] = {0, 1, 3, 5}, LU_ICOL[] = {0, 0, 1, 0, 2};
int Nfun, Njac, Nstp, Nacc, Nrej, Ndec, Nsol, Nsng;
const char *SPC_NAMES[] = {"X", "Y", "Z"};
void Update_RCONST(void);

void FunTemplate(double T, double Y[], double Ydot[]) {
  /* Update_RCONST(); */
  Ydot[0] = Ydot[2] = -1e-3 * Y[0];
  Ydot[1] = 1e-3 * Y[0];
}

void JacTemplate(double T, double Y[], double Jcb[]) { Jcb[0] = Jcb[3] = -1e-3, Jcb[1] = 1e-3, Jcb[2] = Jcb[4] = 0; }

int Rosenbrock(double Y[], double Tstart, double Tend, double AbsTol[], double RelTol[],
               void (*ode_Fun)(double, double[], double[]), void (*ode_Jac)(double, double[], double[]),
               double RPAR[], int IPAR[])
/* The time loop is left out. { */
{
  int i;
  for (i = 0; i < 3; i++) {
    if (Y[i] < ZERO) Y[i] = ZERO;
  }
  return -2;
}

int main(void) {
  double RPAR[20] = {0};
  int IPAR[20] = {0, 1}, ierr = Rosenbrock(VAR, 0, 1200, ATOL, RTOL, FunTemplate, JacTemplate, RPAR, IPAR);
  printf("%.15e %.15e %.15e\n", C[0], C[1], C[2]);
  return ierr != 1 || Nacc == 0;
}
