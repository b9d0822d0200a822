/* Handles on separate threads give the bits that they give alone. */
#include <pthread.h>

#include "support.h"

enum { THREADS = 4, RUNS = 20 };

typedef struct {
  double rate, y[2];
} job;

static void *work(void *argument) {
  job *own = argument;
  for (int run = 0; run < RUNS; run++) {
    rok_solver *solver;
    double t = 0;
    own->y[0] = own->y[1] = 1;
    CHECK(rok_create(2, decay, &own->rate, &solver) == ROK_OK && rok_set_method(solver, 1 + run % 4) == ROK_OK);
    CHECK(rok_set_fixed_step(solver, -own->rate) == ROK_ERR_OPTION && rok_integrate(solver, &t, 1, own->y) == ROK_OK);
    CHECK(strtod(strchr(rok_last_error(solver), '-'), NULL) == -own->rate);
    rok_destroy(solver);
  }
  return NULL;
}

int main(void) {
  job together[THREADS], alone;
  pthread_t threads[THREADS];
  for (int k = 0; k < THREADS; k++) {
    together[k].rate = 1 + k;
    CHECK(pthread_create(&threads[k], NULL, work, &together[k]) == 0);
  }
  for (int k = 0; k < THREADS; k++) {
    CHECK(pthread_join(threads[k], NULL) == 0);
    alone.rate = 1 + k;
    work(&alone);
    CHECK(memcmp(&alone, &together[k], sizeof alone) == 0 && fabs(alone.y[0] - exp(-alone.rate)) < 1e-5);
  }
  return 0;
}
