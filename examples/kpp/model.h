/* What KPP's C headers declare, for the mechanism A + hv = B, B + M = Q. */
#ifndef MODEL_H
#define MODEL_H

enum { NVAR = 3, NSPEC = 4, NREACT = 2, LU_NONZERO = 5 };

extern double C[NSPEC], *VAR, *FIX, RCONST[NREACT], TIME, SUN, ATOL[NVAR], RTOL[NVAR], STEPMIN;
extern const char *SPC_NAMES[NSPEC];
extern int LU_CROW[NVAR + 1], LU_ICOL[LU_NONZERO];

#endif
