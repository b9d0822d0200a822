/* A callback leaves by longjmp, in code without unwind tables, and a function with a large frame gives the run up. */
#include <setjmp.h>

#include "support.h"

static rok_solver *solver;
static jmp_buf outside;
static int calls_left;

static int leaving(double t, const double *y, double *dydt, void *user) {
  if (calls_left-- == 0) longjmp(outside, 1);
  return decay(t, y, dydt, user);
}

static int abandon_from_a_large_frame(void) {
  volatile char frame[16384] = {0};
  return rok_abandon(solver) + frame[0];
}

int main(void) {
  static double t, y[2];
  static int calls;
  CHECK(rok_abandon(NULL) == ROK_ERR_NULL);
  CHECK(rok_create(2, leaving, NULL, &solver) == ROK_OK && rok_abandon(solver) == ROK_OK);
  for (calls = 0; calls < 40; calls++) {
    t = 0, y[0] = 1, y[1] = 0;
    calls_left = calls;
    if (setjmp(outside) == 0) rok_integrate(solver, &t, 1, y);
    CHECK(t == 0 && rok_integrate(solver, &t, 1, y) == ROK_ERR_BUSY);
    CHECK(abandon_from_a_large_frame() == ROK_OK);
    CHECK(rok_integrate(solver, &t, 1, y) == ROK_OK && fabs(y[0] - exp(-1)) < 1e-5);
  }
  rok_destroy(solver);
  return 0;
}
