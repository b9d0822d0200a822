/* rok in place of KPP's Rosenbrock integrator. Link with -lrok. MIT OR Apache-2.0.
 * rok's docs/kpp.md has the table of controls. KPP puts the model's headers above this text.
 * "rok-kpp swap" copies the sections that are named in square brackets into an existing integrator,
 * and sets the ROK_ macros to suit that model. */

/* The method that IPAR[3] = 0 selects: 20 is the Krylov path, and 0 leaves the choice to the library. */
#ifdef ROK_KRYLOV
#define ROK_DEFAULT_METHOD 20
#else
#define ROK_DEFAULT_METHOD 0
#endif
/* Statements that apply the defaults and the clipping which a swap found in the old integrator. */
#define ROK_HOST_DEFAULTS
/* The statement that calls the old integrator's ros_ErrorMsg, if a swap has kept that. */
#define ROK_ON_FAILURE
/* The name of each species. */
#define ROK_NAMES SPC_NAMES
/* FunTemplate and JacTemplate do nothing but update the rates, and call Fun and Jac_SP. */
#define ROK_NETWORK
/* They do update the rates, by these statements. */
#define ROK_UPDATES
#define ROK_CALL_UPDATES Update_SUN(), Update_RCONST();
#define ROK_UPDATE_RCONST
/* The arguments that Fun has after its usual four. */
#define ROK_MORE_OF_FUN
/* A swap makes this a mark for functions that a host need not call. A C++ compiler warns of those in an unnamed namespace. */
#define ROK_EXPORTED
/* A swap defines ROK_OWN_ARRAYS if FIX and RCONST are arguments of Rosenbrock and of the templates. */

/* [rosenbrock] rok in place of the time loop of KPP. */
#ifdef ROK_OWN_ARRAYS
typedef void (*rok_model_fn)(double t, double y[], double fixed[], double constants[], double out[]);
#else
typedef void (*rok_model_fn)(double t, double y[], double out[]);
#endif

/* What this file uses of rok.h, declared again so that a model compiles without an include path. */
#if defined(__cplusplus)
extern "C" {
#endif
#if !defined(ROK_H)
typedef struct rok_solver rok_solver;
typedef struct {
  double next_step, time;
  int status, species, steps, rejected_steps;
} rok_cell_report;
typedef int (*rok_rhs_fn)(double t, const double *y, double *out, void *user);
typedef int (*rok_setup_fn)(double t, const double *y, void *user);
typedef void (*rok_kpp_fun_fn)(const double *c, const double *constants, double *out, double *rates, void *user);
typedef int (*rok_rates_fn)(size_t count, const size_t *cells, const double *times, const double *y, double *constants,
                            void *user);
int rok_create(size_t n, rok_rhs_fn rhs, void *user, rok_solver **out);
void rok_destroy(rok_solver *s);
int rok_set_jacobian_csr(rok_solver *s, const int *row_starts, const int *columns, int base, rok_rhs_fn jacobian);
const char *rok_last_error(const rok_solver *s);
int rok_kpp_ierr(int status);
int rok_kpp_configure(rok_solver *s, const int *icntrl, const double *rcntrl, const double *atol, const double *rtol,
                      size_t active_count, const int *active);
int rok_kpp_offer_network(rok_solver *s, size_t fixed, size_t reactions, rok_kpp_fun_fn fun, rok_kpp_fun_fn jacobian);
int rok_kpp_offer_update(rok_solver *s, rok_setup_fn update);
int rok_kpp_integrate_frozen(rok_solver *s, double t_start, double t_end, double *y, const double *fixed,
                             const double *constants, int *istatus, double *rstatus);
int rok_kpp_integrate_varying(rok_solver *s, double t_start, double t_end, double *y, double *var, double *fixed,
                              double *constants, int *istatus, double *rstatus);
int rok_kpp_integrate_adjoint(rok_solver *s, double t_start, double t_end, double *y, const double *fixed,
                              const double *constants, rok_rates_fn rates, size_t count, double *lambda, int kind,
                              int *istatus, double *rstatus);
int rok_kpp_check_rate_code(rok_solver *s, rok_setup_fn update, double t_start, const double *cell, double *var,
                            double *fixed, double *constants);
int rok_kpp_advance_cells(rok_solver *s, size_t cells, double t_start, double t_end, int order, double *y, size_t y_stride,
                          const double *constants, const double *ends, double *budgets, size_t rate_stride,
                          const double *fixed, size_t fixed_stride, rok_cell_report *reports, int *istatus, double *rstatus);
#endif
#if defined(__cplusplus)
}
#endif

/* Setting up a solver analyses and compiles the sparse LU, so each thread keeps its solver between calls.
 * The two functions are those of the thread's call in progress. */
static __thread rok_solver *rok_thread_solver;
static __thread rok_model_fn rok_thread_fun, rok_thread_jac;
#ifdef ROK_OWN_ARRAYS
static __thread double *rok_thread_fixed, *rok_thread_constants;
#endif

#ifdef ROK_NETWORK
/* These come after the functions of the model, which they call. */
static int rok_offer_network(void);
static int rok_choose_functions(int freezes);
#endif

static int rok_call(rok_model_fn function, double t, const double *y, double *out) {
#ifdef ROK_OWN_ARRAYS
  function(t, (double *)y, rok_thread_fixed, rok_thread_constants, out);
#else
  function(t, (double *)y, out);
#endif
  return 0;
}

static int rok_rhs(double t, const double *y, double *f, void *user) {
  (void)user;
  return rok_call(rok_thread_fun, t, y, f);
}

static int rok_jacobian(double t, const double *y, double *values, void *user) {
  (void)user;
  return rok_call(rok_thread_jac, t, y, values);
}

/* Frees the calling thread's solver. The next call makes a new one. */
ROK_EXPORTED void Rok_Release(void) {
  rok_destroy(rok_thread_solver);
  rok_thread_solver = NULL;
}

/* Species count from 1, and 0 means none. */
static void rok_print_species(int species) {
  if (species > 0 && ROK_NAMES[species - 1])
    printf(": species %s", ROK_NAMES[species - 1]);
  else if (species > 0)
    printf(": species %d", species);
}

/* Prints one line about a failure, and returns ierr. The library never prints, but KPP's users expect their
 * integrator to. */
static int rok_print_error(int ierr, int species) {
  printf("\n rok: %s", rok_last_error(rok_thread_solver));
  rok_print_species(species);
  printf(" (IERR = %d)\n", ierr);
  return ierr;
}

/* Makes this thread's solver if it has none, and applies the controls of KPP's Fortran integrator. Returns IERR. */
static int rok_prepare_solver(int icntrl[], double rcntrl[], const double AbsTol[], const double RelTol[]) {
  int ierr = 1;
  if (!rok_thread_solver) {
    if (rok_create(NVAR, rok_rhs, NULL, &rok_thread_solver) ||
        rok_set_jacobian_csr(rok_thread_solver, LU_CROW, LU_ICOL, 0, rok_jacobian))
      ierr = -9;
#ifdef ROK_NETWORK
    if (ierr > 0) ierr = rok_offer_network();
#endif
    if (ierr < 0) {
      rok_print_error(ierr, 0);
      Rok_Release();
      return ierr;
    }
  }
  ROK_HOST_DEFAULTS
  /* KPP's C integrator has a lower step limit than its Fortran one. */
  if (icntrl[3] == 0) icntrl[3] = 100000;
  ierr = rok_kpp_configure(rok_thread_solver, icntrl, rcntrl, AbsTol, RelTol, 0, NULL);
  return ierr < 0 ? rok_print_error(ierr, 0) : ierr;
}

/* The same for the controls of KPP's C integrator, which are IPAR[0..9] and RPAR[0..9]. */
static int rok_apply_controls(const int IPAR[], const double RPAR[], int method, const double AbsTol[], const double RelTol[]) {
  int icntrl[20] = {0}, ierr;
  double rcntrl[20] = {0};
  icntrl[0] = IPAR[0];                           /* f does not depend on time */
  icntrl[1] = IPAR[1];                           /* scalar tolerances */
  icntrl[3] = IPAR[2];                           /* the step limit */
  memcpy(icntrl + 8, IPAR + 4, 3 * sizeof(int)); /* the Krylov basis: its kind, size and scaling */
  icntrl[19] = IPAR[7];                          /* the norm and the interpreter */
  memcpy(rcntrl, RPAR, 7 * sizeof(double));      /* the bounds and factors of the step size */
  rcntrl[18] = RPAR[7];                          /* the bound on the first stage's residual */
  icntrl[2] = IPAR[3] ? IPAR[3] : method;
  ierr = rok_prepare_solver(icntrl, rcntrl, AbsTol, RelTol);
  if (ierr >= -4 && ierr < 0) printf(" rok: in C, ICNTRL(3) is IPAR[3], ICNTRL(4) is IPAR[2], and RCNTRL(k) is RPAR[k - 1]\n");
  return ierr;
}

/* Advances Y from Tstart to Tend, and returns IERR. As in KPP, IPAR[10..19] and RPAR[10..19] are results. */
#ifdef ROK_OWN_ARRAYS
int Rosenbrock(double Y[], double FIX[], double RCONST[], double Tstart, double Tend, double AbsTol[], double RelTol[],
               rok_model_fn ode_Fun, rok_model_fn ode_Jac, double RPAR[], int IPAR[]) {
#else
int Rosenbrock(double Y[], double Tstart, double Tend, double AbsTol[], double RelTol[], rok_model_fn ode_Fun,
               rok_model_fn ode_Jac, double RPAR[], int IPAR[]) {
#endif
  int istatus[20] = {0}, ierr, slot, is_frozen = 0;
  double rstatus[20] = {0}, state[NVAR], *fixed = NULL, *constants = NULL;

  RPAR[10] = Tstart;
  ierr = rok_apply_controls(IPAR, RPAR, ROK_DEFAULT_METHOD, AbsTol, RelTol);
  if (ierr < 0) {
    ROK_ON_FAILURE
    return ierr;
  }

  /* Y may be the global VAR, which is overwritten for the rate code at each evaluation. So integrate a copy. */
  memcpy(state, Y, sizeof state);
  rok_thread_fun = ode_Fun;
  rok_thread_jac = ode_Jac;
#ifdef ROK_NETWORK
  /* Only a library that is told where the constants are may put compiled code in the place of the functions. */
  is_frozen = IPAR[8] == -1;
  if (rok_choose_functions(is_frozen)) {
    fixed = FIX, constants = RCONST;
#ifndef ROK_UPDATES
    is_frozen = 1;
#endif
  }
#endif
#ifdef ROK_OWN_ARRAYS
  rok_thread_fixed = FIX, rok_thread_constants = RCONST;
  (void)is_frozen;
  ierr = rok_kpp_integrate_frozen(rok_thread_solver, Tstart, Tend, state, fixed, constants, istatus, rstatus);
#else
  if (is_frozen)
    ierr = rok_kpp_integrate_frozen(rok_thread_solver, Tstart, Tend, state, fixed, constants, istatus, rstatus);
  else
    ierr = rok_kpp_integrate_varying(rok_thread_solver, Tstart, Tend, state, VAR, fixed, constants, istatus, rstatus);
#endif
  memcpy(Y, state, sizeof state);

  /* KPP's eight counters accumulate over calls. Then come the path on which the call ended, and the fallbacks. */
  for (slot = 0; slot < 8; slot++) IPAR[10 + slot] += istatus[slot];
  IPAR[18] = istatus[9];
  IPAR[19] += istatus[10];
#ifdef ROK_COUNTERS
  Nfun = IPAR[10], Njac = IPAR[11], Nstp = IPAR[12], Nacc = IPAR[13];
  Nrej = IPAR[14], Ndec = IPAR[15], Nsol = IPAR[16], Nsng = IPAR[17];
#endif
  /* The time reached, the last step and the next step. Hosts start the next call with RPAR[11], which in KPP is the
   * last step before it was cut to the interval. So it gets the next step, if that is longer. */
  memcpy(RPAR + 10, rstatus, 3 * sizeof(double));
  if (ierr > 0 && RPAR[12] > RPAR[11]) RPAR[11] = RPAR[12];
  if (ierr < 0) {
    rok_print_error(ierr, istatus[13]);
    ROK_ON_FAILURE
  }
  return ierr;
}
/* [end] */

/* In a single-precision model this size is negative, so the compiler stops here and shows the name. */
typedef char rok_needs_DOUBLE_ON[sizeof(KPP_REAL) == sizeof(double) ? 1 : -1];

void Fun(KPP_REAL V[], KPP_REAL F[], KPP_REAL RCT[], KPP_REAL Vdot[]);
void Jac_SP(KPP_REAL V[], KPP_REAL F[], KPP_REAL RCT[], KPP_REAL JVS[]);
void Update_SUN(void);
void Update_RCONST(void);
void FunTemplate(double T, double Y[], double Ydot[]);
void JacTemplate(double T, double Y[], double Jcb[]);

/* [network] What needs the reaction network of the model: compiled code, and many cells at once. */
/* The model's functions for any concentrations and rate constants, from which the library derives the network. */
static void rok_probe(const double *c, const double *constants, double *f, double *rates, void *user) {
  (void)rates, (void)user;
  Fun((double *)c, (double *)c + NVAR, (double *)constants, f ROK_MORE_OF_FUN);
}

static void rok_probe_jacobian(const double *c, const double *constants, double *values, double *rates, void *user) {
  (void)rates, (void)user;
  Jac_SP((double *)c, (double *)c + NVAR, (double *)constants, values);
}

#ifdef ROK_UPDATES
/* The rate updates of FunTemplate. Rate code reads concentrations from VAR, where the library has put the state. */
static int rok_update(double t, const double *y, void *user) {
  double outer_time = TIME;
  (void)y, (void)user;
  TIME = t;
  ROK_CALL_UPDATES
  TIME = outer_time;
  return 0;
}

static void rok_frozen_fun(double t, double y[], double f[]) {
  double rates[NREACT];
  (void)t, (void)rates;
  Fun(y, FIX, RCONST, f ROK_MORE_OF_FUN);
}

static void rok_frozen_jacobian(double t, double y[], double values[]) {
  (void)t;
  Jac_SP(y, FIX, RCONST, values);
}
#endif

static int rok_offer_network(void) {
  int ierr = rok_kpp_offer_network(rok_thread_solver, NSPEC - NVAR, NREACT, rok_probe, rok_probe_jacobian);
#ifdef ROK_UPDATES
  if (ierr > 0) ierr = rok_kpp_offer_update(rok_thread_solver, rok_update);
#endif
  return ierr;
}

/* A call that freezes the rates gets functions that update none. Returns whether the call's functions are those of the network. */
static int rok_choose_functions(int freezes) {
  int are_templates = rok_thread_fun == FunTemplate && rok_thread_jac == JacTemplate;
#ifdef ROK_UPDATES
  if (freezes && are_templates) rok_thread_fun = rok_frozen_fun, rok_thread_jac = rok_frozen_jacobian;
#endif
  return freezes || are_templates;
}

#ifdef ROK_UPDATE_RCONST
static int rok_rate_code(double t, const double *y, void *user) {
  (void)t, (void)y, (void)user;
  Update_RCONST();
  return 0;
}
#endif

/* Integrates many cells from TIN to TOUT in SIMD lanes, with frozen rate constants. Returns IERR of the first cell that
 * failed, or of the call as a whole. RPAR and IPAR have the controls of Rosenbrock. The last four arrays may be NULL.
 *
 *   CONC[cells][NSPEC]    C of each cell
 *   RATES[cells][NREACT]  RCONST of each cell
 *   HSTEP[cells]          on entry the first step, or 0 to have it estimated; on return the next step
 *   IERR[cells], ISTATUS[cells][20], RSTATUS[cells][20]  the results of each cell, as in KPP's Fortran integrator */
ROK_EXPORTED int INTEGRATE_CELLS(double TIN, double TOUT, int cells, double CONC[], const double RATES[], const double AbsTol[],
                    const double RelTol[], const double RPAR[], const int IPAR[], double HSTEP[], int IERR[], int ISTATUS[],
                    double RSTATUS[]) {
  /* The second is ROK_ERR_CELLS of rok.h, and the third ROK_SPECIES_FASTEST. */
  enum { BLOCK_CELLS = 1024, SOME_CELLS_FAILED = -15, BY_CELL = 0 };
  rok_cell_report reports[BLOCK_CELLS];
  int ierr = rok_apply_controls(IPAR, RPAR, 0, AbsTol, RelTol), first_failure = 1, done = 0, i;
#ifdef ROK_UPDATE_RCONST
  /* A batch never calls Update_RCONST, so rate code that uses concentrations would give another answer. */
  if (ierr > 0 && cells > 0 && IPAR[8] != -1) {
    ierr = rok_kpp_check_rate_code(rok_thread_solver, rok_rate_code, TIN, CONC, VAR, FIX, RCONST);
    if (ierr < 0) rok_print_error(ierr, 0);
  }
#endif
  while (ierr > 0 && done < cells) {
    int count = cells - done < BLOCK_CELLS ? cells - done : BLOCK_CELLS, status;
    double *conc = CONC + (size_t)done * NSPEC;
    for (i = 0; i < count; i++) reports[i].next_step = HSTEP && !(HSTEP[done + i] < 0) ? HSTEP[done + i] : 0;
    status = rok_kpp_advance_cells(rok_thread_solver, (size_t)count, TIN, TOUT, BY_CELL, conc, NSPEC, RATES + (size_t)done * NREACT,
                                   NULL, NULL, NREACT, conc + NVAR, NSPEC, reports, ISTATUS ? ISTATUS + 20 * (size_t)done : NULL,
                                   RSTATUS ? RSTATUS + 20 * (size_t)done : NULL);
    /* A failure of the call itself ends the batch. A cell that fails does not stop the others. */
    if (status != 0 && status != SOME_CELLS_FAILED) {
      ierr = rok_print_error(rok_kpp_ierr(status), 0);
      break;
    }
    for (i = 0; i < count; i++, done++) {
      int cell_ierr = reports[i].status ? rok_kpp_ierr(reports[i].status) : 1;
      if (HSTEP) HSTEP[done] = reports[i].next_step;
      if (IERR) IERR[done] = cell_ierr;
      if (first_failure > 0) first_failure = cell_ierr;
      if (cell_ierr > 0) continue;
      printf("\n rok: cell %d failed at t = %g", done, reports[i].time);
      rok_print_species(reports[i].species + 1);
      printf(" (IERR = %d)\n", cell_ierr);
    }
  }
  for (; done < cells; done++) {
    if (IERR) IERR[done] = ierr;
    if (ISTATUS) memset(ISTATUS + 20 * (size_t)done, 0, 20 * sizeof(int));
    if (RSTATUS) memset(RSTATUS + 20 * (size_t)done, 0, 20 * sizeof(double));
  }
  return ierr < 0 ? ierr : first_failure;
}
/* [end] */

void FunTemplate(double T, double Y[], double Ydot[]) {
  rok_update(T, Y, NULL);
  Fun(Y, FIX, RCONST, Ydot);
}

void JacTemplate(double T, double Y[], double Jcb[]) {
  rok_update(T, Y, NULL);
  Jac_SP(Y, FIX, RCONST, Jcb);
}

/* Advances VAR from TIN to TOUT. As in KPP, STEPMIN carries the last step over to the next call. */
void INTEGRATE(double TIN, double TOUT) {
  double RPAR[20] = {0};
  int IPAR[20] = {0};
  IPAR[1] = 1; /* KPP's C integrator applies ATOL[0] and RTOL[0] to every species. */
  RPAR[2] = STEPMIN;
  Rosenbrock(VAR, TIN, TOUT, ATOL, RTOL, FunTemplate, JacTemplate, RPAR, IPAR);
  STEPMIN = RPAR[11];
}

#ifdef ROK_ADJOINT
/* [sensitivities] rok in place of the adjoint time loop of KPP. */
/* The callback for the rate constants at times[0]. It evaluates f only for the rate updates that come with it.
 * It fails if the rate code sets a concentration, because the network does not contain the derivative of that. */
static int rok_rates(size_t count, const size_t *cells, const double *times, const double *y, double *constants, void *user) {
  double saved[NVAR], f[NVAR];
  int is_untouched;
  (void)count, (void)cells, (void)user;
  memcpy(saved, VAR, sizeof saved);
  memcpy(VAR, y, sizeof saved);
  FunTemplate(times[0], VAR, f);
  memcpy(constants, RCONST, NREACT * sizeof(double));
  is_untouched = memcmp(VAR, y, sizeof saved) == 0;
  memcpy(VAR, saved, sizeof saved);
  if (!is_untouched) printf("\n rok: the rate code sets a concentration, so there are no sensitivities\n");
  return is_untouched ? 0 : -1;
}

/* Advances Y from Tstart to Tend, and takes the NADJ vectors in Lambda back to Tstart by the discrete adjoint.
 * As in KPP's C adjoint, ICNTRL[0] is Fortran's ICNTRL(1), but ISTATUS[1] is Fortran's ISTATUS(1). */
int RosenbrockADJ(double Y[], int NADJ, double Lambda[][NVAR], double Tstart, double Tend, double AbsTol[], double RelTol[],
                  double AbsTol_adj[][NVAR], double RelTol_adj[][NVAR], double RCNTRL[], int ICNTRL[], double RSTATUS[],
                  int ISTATUS[]) {
  int icntrl[20], istatus[20] = {0}, ierr;
  double rcntrl[20], rstatus[20] = {0}, state[NVAR];
  (void)AbsTol_adj, (void)RelTol_adj;

  memcpy(icntrl, ICNTRL, sizeof icntrl);
  memcpy(rcntrl, RCNTRL, sizeof rcntrl);
  ierr = rok_prepare_solver(icntrl, rcntrl, AbsTol, RelTol);
  if (ierr < 0) {
    ROK_ON_FAILURE
    return ierr;
  }

  /* Y may be the global VAR, which is overwritten for the rate code at each evaluation. So integrate a copy. */
  memcpy(state, Y, sizeof state);
  rok_thread_fun = FunTemplate;
  ierr = rok_kpp_integrate_adjoint(rok_thread_solver, Tstart, Tend, state, FIX, RCONST, rok_rates, (size_t)NADJ, Lambda[0],
                                   icntrl[6], istatus, rstatus);
  memcpy(Y, state, sizeof state);
  memcpy(ISTATUS + 1, istatus, 8 * sizeof(int));
  memcpy(RSTATUS + 1, rstatus, 3 * sizeof(double));
  if (ierr < 0) {
    rok_print_error(ierr, istatus[13]);
    ROK_ON_FAILURE
  }
  return ierr;
}
/* [end] */

/* As in KPP, the last four arrays are neither read nor written. To set controls, call RosenbrockADJ. */
void INTEGRATE_ADJ(int NADJ, double Y[], double Lambda[][NVAR], double TIN, double TOUT, double ATOL_adj[][NVAR],
                   double RTOL_adj[][NVAR], int ICNTRL_U[], double RCNTRL_U[], int ISTATUS_U[], double RSTATUS_U[]) {
  double RCNTRL[20] = {0}, RSTATUS[20] = {0};
  int ICNTRL[20] = {0}, ISTATUS[20] = {0};
  (void)ICNTRL_U, (void)RCNTRL_U, (void)ISTATUS_U, (void)RSTATUS_U;
  RosenbrockADJ(Y, NADJ, Lambda, TIN, TOUT, ATOL, RTOL, ATOL_adj, RTOL_adj, RCNTRL, ICNTRL, RSTATUS, ISTATUS);
  STEPMIN = RSTATUS[2];
}
#endif
