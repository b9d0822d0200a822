/* What the C tests share. */
#ifndef SUPPORT_H
#define SUPPORT_H

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "rok.h"

#define CHECK(condition)                                              \
  do {                                                                \
    if (!(condition)) {                                               \
      fprintf(stderr, "%s:%d: %s\n", __FILE__, __LINE__, #condition); \
      exit(1);                                                        \
    }                                                                 \
  } while (0)

/* y0' = -rate*y0 and y1' = -1000*(y1 - y0). `user` points to the rate, or is null for 1. */
static inline int decay(double t, const double *y, double *dydt, void *user) {
  (void)t;
  dydt[0] = -(user ? *(double *)user : 1) * y[0];
  dydt[1] = -1000 * (y[1] - y[0]);
  return 0;
}

#endif
