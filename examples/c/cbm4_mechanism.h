/* CBM-IV (Gery et al. 1989): 32 species and 81 reactions, in molecules/cm3 and seconds. */
#ifndef CBM4_MECHANISM_H
#define CBM4_MECHANISM_H

enum {
  O1D, H2O2, PAN, CRO, TOL, N2O5, XYL, XO2N, HONO, PNA, TO2, HNO3, ROR, CRES, MGLY, CO, ETH, XO2, OPEN, PAR,
  HCHO, ISOP, OLE, ALD2, O3, NO2, OH, HO2, O, NO3, NO, C2O3, H2O,
  NVAR = H2O, NREACT = 81, MAX_CHANGES = 10
};

#define PPB 2.55e10
#define WATER 3.1875e18

/* The rate constant is factor*exp(activation/T), or factor*sunlight. An amount of 0 ends the changes. */
typedef struct {
  enum { THERMAL, PHOTOLYSIS } law;
  double factor, activation;
  int order, reactants[3];
  struct { int species; double amount; } changes[MAX_CHANGES + 1];
} reaction;

static const reaction REACTIONS[NREACT] = {
  {PHOTOLYSIS, 0.00889, 0, 1, {NO2}, {{NO2, -1}, {O, 1}, {NO, 1}}},
  {THERMAL, 1400, 1175, 1, {O}, {{O3, 1}, {O, -1}}},
  {THERMAL, 1.8e-12, -1370, 2, {O3, NO}, {{O3, -1}, {NO2, 1}, {NO, -1}}},
  {THERMAL, 9.3e-12, 0, 2, {NO2, O}, {{NO2, -1}, {O, -1}, {NO, 1}}},
  {THERMAL, 1.6e-13, 687, 2, {NO2, O}, {{NO2, -1}, {O, -1}, {NO3, 1}}},
  {THERMAL, 2.2e-13, 602, 2, {O, NO}, {{NO2, 1}, {O, -1}, {NO, -1}}},
  {THERMAL, 1.2e-13, -2450, 2, {O3, NO2}, {{O3, -1}, {NO2, -1}, {NO3, 1}}},
  {PHOTOLYSIS, 0.0003556, 0, 1, {O3}, {{O3, -1}, {O, 1}}},
  {PHOTOLYSIS, 2.489e-5, 0, 1, {O3}, {{O1D, 1}, {O3, -1}}},
  {THERMAL, 190000000, 390, 1, {O1D}, {{O1D, -1}, {O, 1}}},
  {THERMAL, 2.2e-10, 0, 2, {O1D, H2O}, {{O1D, -1}, {OH, 2}}},
  {THERMAL, 1.6e-12, -940, 2, {O3, OH}, {{O3, -1}, {OH, -1}, {HO2, 1}}},
  {THERMAL, 1.4e-14, -580, 2, {O3, HO2}, {{O3, -1}, {OH, 1}, {HO2, -1}}},
  {PHOTOLYSIS, 0.1378, 0, 1, {NO3}, {{NO2, 0.89}, {O, 0.89}, {NO3, -1}, {NO, 0.11}}},
  {THERMAL, 1.3e-11, 250, 2, {NO3, NO}, {{NO2, 2}, {NO3, -1}, {NO, -1}}},
  {THERMAL, 2.5e-14, -1230, 2, {NO2, NO3}, {{NO3, -1}, {NO, 1}}},
  {THERMAL, 5.3e-13, 256, 2, {NO2, NO3}, {{N2O5, 1}, {NO2, -1}, {NO3, -1}}},
  {THERMAL, 1.3e-21, 0, 2, {N2O5, H2O}, {{N2O5, -1}, {HNO3, 2}}},
  {THERMAL, 3.5e14, -10897, 1, {N2O5}, {{N2O5, -1}, {NO2, 1}, {NO3, 1}}},
  {THERMAL, 1.8e-20, 530, 2, {NO, NO}, {{NO2, 2}, {NO, -2}}},
  {THERMAL, 4.4e-40, 0, 3, {NO2, NO, H2O}, {{HONO, 2}, {NO2, -1}, {NO, -1}}},
  {THERMAL, 4.5e-13, 806, 2, {OH, NO}, {{HONO, 1}, {OH, -1}, {NO, -1}}},
  {PHOTOLYSIS, 0.001511, 0, 1, {HONO}, {{HONO, -1}, {OH, 1}, {NO, 1}}},
  {THERMAL, 6.6e-12, 0, 2, {HONO, OH}, {{HONO, -1}, {NO2, 1}, {OH, -1}}},
  {THERMAL, 1e-20, 0, 2, {HONO, HONO}, {{HONO, -2}, {NO2, 1}, {NO, 1}}},
  {THERMAL, 1e-12, 713, 2, {NO2, OH}, {{HNO3, 1}, {NO2, -1}, {OH, -1}}},
  {THERMAL, 5.1e-15, 1000, 2, {HNO3, OH}, {{HNO3, -1}, {OH, -1}, {NO3, 1}}},
  {THERMAL, 3.7e-12, 240, 2, {HO2, NO}, {{NO2, 1}, {OH, 1}, {HO2, -1}, {NO, -1}}},
  {THERMAL, 1.2e-13, 749, 2, {NO2, HO2}, {{PNA, 1}, {NO2, -1}, {HO2, -1}}},
  {THERMAL, 4.8e13, -10121, 1, {PNA}, {{PNA, -1}, {NO2, 1}, {HO2, 1}}},
  {THERMAL, 1.3e-12, 380, 2, {PNA, OH}, {{PNA, -1}, {NO2, 1}, {OH, -1}}},
  {THERMAL, 5.9e-14, 1150, 2, {HO2, HO2}, {{H2O2, 1}, {HO2, -2}}},
  {THERMAL, 2.2e-38, 5800, 3, {HO2, HO2, H2O}, {{H2O2, 1}, {HO2, -2}}},
  {PHOTOLYSIS, 6.312e-6, 0, 1, {H2O2}, {{H2O2, -1}, {OH, 2}}},
  {THERMAL, 3.1e-12, -187, 2, {H2O2, OH}, {{H2O2, -1}, {OH, -1}, {HO2, 1}}},
  {THERMAL, 2.2e-13, 0, 2, {CO, OH}, {{CO, -1}, {OH, -1}, {HO2, 1}}},
  {THERMAL, 1e-11, 0, 2, {HCHO, OH}, {{CO, 1}, {HCHO, -1}, {OH, -1}, {HO2, 1}}},
  {PHOTOLYSIS, 2.845e-5, 0, 1, {HCHO}, {{CO, 1}, {HCHO, -1}, {HO2, 2}}},
  {PHOTOLYSIS, 3.734e-5, 0, 1, {HCHO}, {{CO, 1}, {HCHO, -1}}},
  {THERMAL, 3e-11, -1550, 2, {HCHO, O}, {{CO, 1}, {HCHO, -1}, {OH, 1}, {HO2, 1}, {O, -1}}},
  {THERMAL, 6.3e-16, 0, 2, {HCHO, NO3}, {{HNO3, 1}, {CO, 1}, {HCHO, -1}, {HO2, 1}, {NO3, -1}}},
  {THERMAL, 1.2e-11, -986, 2, {ALD2, O}, {{ALD2, -1}, {OH, 1}, {O, -1}, {C2O3, 1}}},
  {THERMAL, 7e-12, 250, 2, {ALD2, OH}, {{ALD2, -1}, {OH, -1}, {C2O3, 1}}},
  {THERMAL, 2.5e-15, 0, 2, {ALD2, NO3}, {{HNO3, 1}, {ALD2, -1}, {NO3, -1}, {C2O3, 1}}},
  {PHOTOLYSIS, 4e-6, 0, 1, {ALD2}, {{CO, 1}, {XO2, 1}, {HCHO, 1}, {ALD2, -1}, {HO2, 2}}},
  {THERMAL, 5.4e-12, 250, 2, {NO, C2O3}, {{XO2, 1}, {HCHO, 1}, {NO2, 1}, {HO2, 1}, {NO, -1}, {C2O3, -1}}},
  {THERMAL, 8e-20, 5500, 2, {NO2, C2O3}, {{PAN, 1}, {NO2, -1}, {C2O3, -1}}},
  {THERMAL, 9.4e16, -14000, 1, {PAN}, {{PAN, -1}, {NO2, 1}, {C2O3, 1}}},
  {THERMAL, 2e-12, 0, 2, {C2O3, C2O3}, {{XO2, 2}, {HCHO, 2}, {HO2, 2}, {C2O3, -2}}},
  {THERMAL, 6.5e-12, 0, 2, {HO2, C2O3}, {{XO2, 0.79}, {HCHO, 0.79}, {OH, 0.79}, {HO2, -0.21}, {C2O3, -1}}},
  {THERMAL, 110, -1710, 1, {OH}, {{XO2, 1}, {HCHO, 1}, {OH, -1}, {HO2, 1}}},
  {THERMAL, 8.1e-13, 0, 2, {PAR, OH}, {{XO2N, 0.13}, {ROR, 0.76}, {XO2, 0.87}, {PAR, -1.11}, {ALD2, 0.11}, {OH, -1},
    {HO2, 0.11}}},
  {THERMAL, 1e15, -8000, 1, {ROR}, {{XO2N, 0.04}, {ROR, -0.98}, {XO2, 0.96}, {PAR, -2.1}, {ALD2, 1.1}, {HO2, 0.94}}},
  {THERMAL, 1600, 0, 1, {ROR}, {{ROR, -1}, {HO2, 1}}},
  {THERMAL, 1.5e-11, 0, 2, {ROR, NO2}, {{ROR, -1}, {NO2, -1}}},
  {THERMAL, 1.2e-11, -324, 2, {OLE, O}, {{XO2N, 0.02}, {CO, 0.3}, {XO2, 0.28}, {PAR, 0.22}, {HCHO, 0.2}, {OLE, -1},
    {ALD2, 0.63}, {OH, 0.2}, {HO2, 0.38}, {O, -1}}},
  {THERMAL, 5.2e-12, 504, 2, {OLE, OH}, {{XO2, 1}, {PAR, -1}, {HCHO, 1}, {OLE, -1}, {ALD2, 1}, {OH, -1}, {HO2, 1}}},
  {THERMAL, 1.4e-14, -2105, 2, {OLE, O3}, {{CO, 0.33}, {XO2, 0.22}, {PAR, -1}, {HCHO, 0.74}, {OLE, -1}, {ALD2, 0.5},
    {O3, -1}, {OH, 0.1}, {HO2, 0.44}}},
  {THERMAL, 7.7e-15, 0, 2, {OLE, NO3}, {{XO2N, 0.09}, {XO2, 0.91}, {PAR, -1}, {HCHO, 1}, {OLE, -1}, {ALD2, 1},
    {NO2, 1}, {NO3, -1}}},
  {THERMAL, 1e-11, -792, 2, {ETH, O}, {{CO, 1}, {ETH, -1}, {XO2, 0.7}, {HCHO, 1}, {OH, 0.3}, {HO2, 1.7}, {O, -1}}},
  {THERMAL, 2e-12, 411, 2, {ETH, OH}, {{ETH, -1}, {XO2, 1}, {HCHO, 1.56}, {ALD2, 0.22}, {OH, -1}, {HO2, 1}}},
  {THERMAL, 1.3e-14, -2633, 2, {ETH, O3}, {{CO, 0.42}, {ETH, -1}, {HCHO, 1}, {O3, -1}, {HO2, 0.12}}},
  {THERMAL, 2.1e-12, 322, 2, {TOL, OH}, {{TOL, -1}, {TO2, 0.56}, {CRES, 0.36}, {XO2, 0.08}, {OH, -1}, {HO2, 0.44}}},
  {THERMAL, 8.1e-12, 0, 2, {TO2, NO}, {{TO2, -1}, {OPEN, 0.9}, {NO2, 0.9}, {HO2, 0.9}, {NO, -1}}},
  {THERMAL, 4.2, 0, 1, {TO2}, {{TO2, -1}, {CRES, 1}, {HO2, 1}}},
  {THERMAL, 4.1e-11, 0, 2, {CRES, OH}, {{CRO, 0.4}, {CRES, -1}, {XO2, 0.6}, {OPEN, 0.3}, {OH, -1}, {HO2, 0.6}}},
  {THERMAL, 2.2e-11, 0, 2, {CRES, NO3}, {{CRO, 1}, {HNO3, 1}, {CRES, -1}, {NO3, -1}}},
  {THERMAL, 1.4e-11, 0, 2, {CRO, NO2}, {{CRO, -1}, {NO2, -1}}},
  {THERMAL, 1.7e-11, 116, 2, {XYL, OH}, {{XYL, -1}, {TO2, 0.3}, {CRES, 0.2}, {MGLY, 0.8}, {XO2, 0.5}, {PAR, 1.1},
    {OH, -1}, {HO2, 0.7}}},
  {THERMAL, 3e-11, 0, 2, {OPEN, OH}, {{CO, 2}, {XO2, 1}, {OPEN, -1}, {HCHO, 1}, {OH, -1}, {HO2, 2}, {C2O3, 1}}},
  {PHOTOLYSIS, 5.334e-5, 0, 1, {OPEN}, {{CO, 1}, {OPEN, -1}, {HO2, 1}, {C2O3, 1}}},
  {THERMAL, 5.4e-17, -500, 2, {OPEN, O3}, {{MGLY, 0.2}, {CO, 0.69}, {XO2, 0.03}, {OPEN, -1}, {HCHO, 0.7},
    {ALD2, 0.03}, {O3, -1}, {OH, 0.08}, {HO2, 0.76}, {C2O3, 0.62}}},
  {THERMAL, 1.7e-11, 0, 2, {MGLY, OH}, {{MGLY, -1}, {XO2, 1}, {OH, -1}, {C2O3, 1}}},
  {PHOTOLYSIS, 0.0001654, 0, 1, {MGLY}, {{MGLY, -1}, {CO, 1}, {HO2, 1}, {C2O3, 1}}},
  {THERMAL, 1.8e-11, 0, 2, {ISOP, O}, {{CO, 0.5}, {ETH, 0.45}, {XO2, 0.5}, {PAR, 0.9}, {ISOP, -1}, {OLE, 0.55},
    {ALD2, 0.8}, {HO2, 0.6}, {O, -1}}},
  {THERMAL, 9.6e-11, 0, 2, {ISOP, OH}, {{XO2N, 0.13}, {MGLY, 0.4}, {ETH, 1}, {XO2, 1}, {HCHO, 1}, {ISOP, -1},
    {ALD2, 0.2}, {OH, -1}, {HO2, 0.67}, {C2O3, 0.2}}},
  {THERMAL, 1.2e-17, 0, 2, {ISOP, O3}, {{MGLY, 0.2}, {CO, 0.06}, {ETH, 0.55}, {PAR, 0.1}, {HCHO, 1}, {ISOP, -1},
    {ALD2, 0.4}, {O3, -1}, {OH, 0.1}, {HO2, 0.44}}},
  {THERMAL, 3.2e-13, 0, 2, {ISOP, NO3}, {{XO2N, 1}, {ISOP, -1}, {NO3, -1}}},
  {THERMAL, 8.1e-12, 0, 2, {XO2, NO}, {{XO2, -1}, {NO2, 1}, {NO, -1}}},
  {THERMAL, 1.7e-14, 1300, 2, {XO2, XO2}, {{XO2, -2}}},
  {THERMAL, 6.8e-13, 0, 2, {XO2N, NO}, {{XO2N, -1}, {NO, -1}}},
};

/* Polluted air. Every other species starts at 1e-8 ppb. */
static const double INITIAL_PPB[NVAR] = {
  [PAN] = 1, [TOL] = 10, [XYL] = 10, [HONO] = 1, [CO] = 300, [ETH] = 10, [PAR] = 50, [HCHO] = 10, [ISOP] = 10,
  [OLE] = 10, [ALD2] = 10, [O3] = 100, [NO2] = 20, [NO] = 50
};

/* Five days after a noon start at 288.15 K, by SciPy's Radau at rtol 1e-10. */
static const double AFTER_FIVE_DAYS[NVAR] = {
  0.04563547, 6.165642e11, 1.590141e11, 0.0003594794, 0.8793264, 47481190, 1.02266e-34, 6991503, 467671900,
  1.075909e9, 2.256638e-5, 1.291571e12, 36.94998, 0.09129181, 0.0004522504, 5.308483e12, 0.0001098271,
  348029800, 0.04362293, 4.889102e9, 2.837385e10, 8.729475e-174, 2.616096e-48, 104577200, 2.634174e12,
  2.108608e10, 30187210, 849447100, 14058.24, 30300410, 3.595965e9, 31309950
};

#endif
