/* Prints CBM-IV as plain numbers, for main.rs. */
#include <math.h>
#include <stdio.h>

#include "cbm4_mechanism.h"

int main(void) {
  for (const reaction *step = REACTIONS; step < REACTIONS + NREACT; step++) {
    int changes = 0;
    while (step->changes[changes].amount != 0) changes++;
    printf("%d %.17g %d", step->law == PHOTOLYSIS, step->factor * exp(step->activation / 288.15), step->order);
    for (int i = 0; i < step->order; i++) printf(" %d", step->reactants[i]);
    printf(" %d", changes);
    for (int i = 0; i < changes; i++) printf(" %d %g", step->changes[i].species, step->changes[i].amount);
    printf("\n");
  }
  printf("%.17g\n", WATER);
  for (int i = 0; i < NVAR; i++) printf("%g %.17g\n", PPB * (INITIAL_PPB[i] > 0 ? INITIAL_PPB[i] : 1e-8), AFTER_FIVE_DAYS[i]);
  return 0;
}
