/* Each kind of run fits the stack that the manual asks for. */
#define _POSIX_C_SOURCE 200809L
#include <pthread.h>

#include "support.h"

enum { STACK_BYTES = 256 * 1024 };

static void *run(void *unused) {
  const int methods[3] = {ROK_METHOD_AUTO, ROK_METHOD_ROK4S, ROK_METHOD_EXP4K};
  const double rate = 1;
  double t, y[2];
  rok_solver *solver;
  int k;
  for (k = 0; k < 3; k++) {
    t = 0, y[0] = 1, y[1] = 0;
    CHECK(rok_create(2, decay, NULL, &solver) == ROK_OK && rok_set_method(solver, methods[k]) == ROK_OK);
    CHECK(rok_integrate(solver, &t, 1, y) == ROK_OK && fabs(y[0] - exp(-1)) < 1e-5);
    rok_destroy(solver);
  }

  solver = decay_network();
  t = 0, y[0] = 1;
  CHECK(rok_set_rates(solver, &rate, NULL) == ROK_OK && rok_integrate(solver, &t, 1, y) == ROK_OK);
  CHECK(fabs(y[0] - exp(-1)) < 1e-3 && fabs(decay_cells(solver, 1) - exp(-1)) < 1e-3);
  rok_destroy(solver);
  return unused;
}

int main(void) {
  pthread_attr_t attributes;
  pthread_t thread;
  CHECK(pthread_attr_init(&attributes) == 0 && pthread_attr_setstacksize(&attributes, STACK_BYTES) == 0);
  CHECK(pthread_create(&thread, &attributes, run, NULL) == 0 && pthread_join(thread, NULL) == 0);
  return 0;
}
