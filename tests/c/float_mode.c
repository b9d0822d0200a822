/* The host's floating-point mode: x87 traps are masked too, and flush-to-zero stays on in every thread. */
#define _GNU_SOURCE
#include <fenv.h>
#include <setjmp.h>
#include <xmmintrin.h>

#include "support.h"

enum { TRAPS = FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW, FLUSH_TO_ZERO = 0x8040 };
static jmp_buf outside;

static int dividing_by_zero(double t, const double *y, double *dydt, void *user) {
  volatile long double zero = 0, quotient = 1 / zero;
  quotient = quotient + 1;
  return decay(t, y, dydt, user);
}

static int jumping(double t, const double *y, void *user) {
  (void)t, (void)y, (void)user;
  longjmp(outside, 1);
}

static void check_traps(void) {
  static double t, y[2] = {1, 0};
  static rok_solver *solver;
  volatile long double one = 1;
  CHECK(rok_create(2, dividing_by_zero, NULL, &solver) == ROK_OK);
  feclearexcept(FE_ALL_EXCEPT);
  feenableexcept(TRAPS);
  CHECK(rok_integrate(solver, &t, 1, y) == ROK_OK);
  /* A flag that was left behind would trap here. */
  one = one + one;
  CHECK(fegetexcept() == TRAPS && !fetestexcept(TRAPS) && fabs(y[0] - exp(-1)) < 1e-5);

  CHECK(rok_set_monitor(solver, jumping) == ROK_OK);
  if (!setjmp(outside)) rok_integrate(solver, &t, 2, y);
  CHECK(fegetexcept() == 0 && rok_reset(solver) == ROK_OK);
  CHECK(fegetexcept() == TRAPS && (_MM_GET_EXCEPTION_MASK() & _MM_MASK_INVALID) == 0 && !fetestexcept(TRAPS));
  fedisableexcept(TRAPS);
  rok_destroy(solver);
}

static void check_flush_to_zero(size_t threads) {
  rok_solver *solver = decay_network();
  unsigned mode = _mm_getcsr();
  double flushed;
  CHECK(rok_set_threads(solver, threads) == ROK_OK);
  CHECK(decay_cells(solver, 1e-310) > 0);
  _mm_setcsr(mode | FLUSH_TO_ZERO);
  flushed = decay_cells(solver, 1e-310);
  CHECK((_mm_getcsr() & FLUSH_TO_ZERO) == FLUSH_TO_ZERO);
  _mm_setcsr(mode);
  CHECK(flushed == 0);
  rok_destroy(solver);
}

int main(void) {
  check_traps();
  check_flush_to_zero(1);
  check_flush_to_zero(2);
  return 0;
}
