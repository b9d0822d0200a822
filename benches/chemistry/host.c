/* A host that makes many calls of Rosenbrock in one box. hosts.py passes the settings and reads the output. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "model_Parameters.h"
#include "model_Global.h"

typedef void (*model_fn)(double, double[], double[]);
int Rosenbrock(double Y[], double Tstart, double Tend, double AbsTol[], double RelTol[], model_fn fun, model_fn jac,
               double RPAR[], int IPAR[]);
void FunTemplate(double T, double Y[], double Ydot[]);
void JacTemplate(double T, double Y[], double Jcb[]);
void Initialize(void);
void Update_SUN(void);
void Update_RCONST(void);

enum { MOST_CALLS = 1000 };
static double rates[MOST_CALLS][NREACT], states[MOST_CALLS][NVAR], mixing[MOST_CALLS][NVAR], initial[NVAR];

static double now(void) {
  struct timespec clock;
  clock_gettime(CLOCK_MONOTONIC, &clock);
  return clock.tv_sec + 1e-9 * clock.tv_nsec;
}

/* As in KPP's INTEGRATE, each call starts with RPAR[11] of the one before it. */
static int run(int method, double start, double interval, int calls) {
  double step = 0;
  int call, i;
  memcpy(VAR, initial, sizeof initial);
  for (call = 0; call < calls; call++) {
    double RPAR[20] = {0};
    int IPAR[20] = {0};
    IPAR[1] = 1, IPAR[3] = method, RPAR[2] = step;
    memcpy(RCONST, rates[call], sizeof rates[call]);
    for (i = 0; i < NVAR; i++) VAR[i] *= mixing[call][i];
    if (Rosenbrock(VAR, start + call * interval, start + (call + 1) * interval, ATOL, RTOL, FunTemplate, JacTemplate, RPAR, IPAR) != 1)
      return 0;
    step = RPAR[11];
    memcpy(states[call], VAR, sizeof initial);
  }
  return 1;
}

/* The arguments are the method, rtol, the start, the length and number of the calls, and the seconds to spend on repeats. */
int main(int count, char **arguments) {
  if (count != 7 || atoi(arguments[5]) > MOST_CALLS) return 2;
  int method = atoi(arguments[1]), calls = atoi(arguments[5]), call, i;
  double start = atof(arguments[3]), interval = atof(arguments[4]), fastest = INFINITY, began;
  Initialize();
  memcpy(initial, VAR, sizeof initial);
  for (i = 0; i < NVAR; i++) RTOL[i] = atof(arguments[2]), ATOL[i] = 1;
  for (call = 0; call < calls; call++) {
    TIME = start + call * interval;
    Update_SUN();
    Update_RCONST();
    memcpy(rates[call], RCONST, sizeof rates[call]);
    /* Transport changes each species a little between two calls. */
    for (i = 0; i < NVAR; i++) mixing[call][i] = 1 + 1e-3 * sin(call + 7.0 * i);
  }
  /* The first run is not timed, for what either integrator does only once. */
  if (!run(method, start, interval, calls)) return 1;
  began = now();
  do {
    double before = now();
    run(method, start, interval, calls);
    fastest = fmin(fastest, now() - before);
  } while (now() - began < atof(arguments[6]));
  printf("%.6e\n", fastest);
  for (call = 0; call < calls; call++)
    for (i = 0; i < NVAR; i++) printf("%.15e\n", states[call][i]);
  return 0;
}
