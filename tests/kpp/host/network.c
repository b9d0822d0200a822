/* A model and an integrator in the layout of KPP's C output. X + M + hv = Y, at 1e-3*SUN. The sun grows to 2 at 1000 s. */
#include <stdio.h>
#include "model_Global.h"

double C[NSPEC], *VAR = C, *FIX = C + NVAR, RCONST[NREACT], TIME, SUN;
int LU_CROW[] = {0, 1, 3}, LU_ICOL[] = {0, 0, 1};

void Fun(double V[], double F[], double RCT[], double Vdot[]) {
  Vdot[1] = RCT[0] * V[0] * F[0];
  Vdot[0] = -Vdot[1];
}

void Jac_SP(double V[], double F[], double RCT[], double JVS[]) {
  JVS[1] = RCT[0] * F[0];
  JVS[0] = -JVS[1];
  JVS[2] = 0;
}

void Update_SUN(void) { SUN = TIME / 500; }

void Update_RCONST(void) { RCONST[0] = 1e-3 * SUN; }

void FunTemplate(double T, double Y[], double Ydot[]) {
  double Told;
  Told = TIME;
  TIME = T;
  Update_SUN();
  Update_RCONST();
  Fun(Y, FIX, RCONST, Ydot);
  TIME = Told;
}

void JacTemplate(double T, double Y[], double Jcb[]) {
  double Told;
  Told = TIME;
  TIME = T;
  Update_SUN();
  Update_RCONST();
  Jac_SP(Y, FIX, RCONST, Jcb);
  TIME = Told;
}

int ros_ErrorMsg(int Code, double T, double H) {
  printf("Forced exit from Rosenbrock");
  return Code;
}

int Rosenbrock(double Y[], double Tstart, double Tend, double AbsTol[], double RelTol[],
               void (*ode_Fun)(double, double[], double[]), void (*ode_Jac)(double, double[], double[]),
               double RPAR[], int IPAR[]) {
  return -2;
}
