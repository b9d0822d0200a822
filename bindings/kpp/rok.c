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

/* [rosenbrock] rok in place of the time loop of KPP. */
typedef void (*rok_model_fn)(double t, double y[], double out[]);

/* The functions of rok.h that this file uses, declared again so that a model compiles without an include path. */
typedef struct rok_solver rok_solver;
typedef int (*rok_callback)(double t, const double *y, double *out, void *user);
int rok_create(size_t n, rok_callback rhs, void *user, rok_solver **out);
void rok_destroy(rok_solver *s);
int rok_set_jacobian_csr(rok_solver *s, const int *row_starts, const int *columns, int base, rok_callback jacobian);
int rok_kpp_configure(rok_solver *s, const int *icntrl, const double *rcntrl, const double *atol, const double *rtol,
                      size_t active_count, const int *active);
int rok_kpp_integrate_updating(rok_solver *s, double t_start, double t_end, double *y, double *var, int *istatus,
                               double *rstatus);
const char *rok_last_error(const rok_solver *s);

/* In a single-precision model this size is negative, so the compiler stops here and shows the name. */
typedef char rok_needs_DOUBLE_ON[sizeof(KPP_REAL) == sizeof(double) ? 1 : -1];

/* Setting up a solver analyses and compiles the sparse LU, so each thread keeps its solver between calls.
 * The two functions are those of the thread's call in progress. */
static __thread rok_solver *rok_thread_solver;
static __thread rok_model_fn rok_thread_fun, rok_thread_jac;
/* Whether the solver has been given the model's functions, from which an adjoint derives the network. */
static __thread int rok_has_functions;

static int rok_rhs(double t, const double *y, double *f, void *user) {
  (void)user;
  rok_thread_fun(t, (double *)y, f);
  return 0;
}

static int rok_jacobian(double t, const double *y, double *values, void *user) {
  (void)user;
  rok_thread_jac(t, (double *)y, values);
  return 0;
}

/* Frees the calling thread's solver. The next call makes a new one. */
void Rok_Release(void) {
  rok_destroy(rok_thread_solver);
  rok_thread_solver = NULL;
  rok_has_functions = 0;
}

/* Prints one line about a failure, and returns ierr. The library never prints, but KPP's users expect their
 * integrator to. Species count from 1, and 0 means none. */
static int rok_print_error(int ierr, int species) {
  printf("\n rok: %s%s%s (IERR = %d)\n", rok_last_error(rok_thread_solver), species > 0 ? ": species " : "",
         species > 0 ? SPC_NAMES[species - 1] : "", ierr);
  return ierr;
}

/* Makes this thread's solver if it has none. Returns 0 if that fails, for which IERR is -9. */
static int rok_ensure_solver(void) {
  if (!rok_thread_solver && (rok_create(NVAR, rok_rhs, NULL, &rok_thread_solver) ||
                             rok_set_jacobian_csr(rok_thread_solver, LU_CROW, LU_ICOL, 0, rok_jacobian))) {
    rok_print_error(-9, 0);
    Rok_Release();
  }
  return rok_thread_solver != NULL;
}

/* Advances Y from Tstart to Tend, and returns IERR. As in KPP's C integrator, IPAR[0..9] and RPAR[0..9] are controls,
 * and the other slots are results. The library takes the arrays of KPP's Fortran integrator, so both are translated. */
int Rosenbrock(double Y[], double Tstart, double Tend, double AbsTol[], double RelTol[], rok_model_fn ode_Fun,
               rok_model_fn ode_Jac, double RPAR[], int IPAR[]) {
  int icntrl[20] = {0}, istatus[20] = {0}, ierr, slot;
  double rcntrl[20] = {0}, rstatus[20] = {0}, state[NVAR];

  if (!rok_ensure_solver()) return -9;
  icntrl[0] = IPAR[0];                           /* f does not depend on time */
  icntrl[1] = IPAR[1];                           /* scalar tolerances */
  icntrl[3] = IPAR[2];                           /* the step limit */
  memcpy(icntrl + 8, IPAR + 4, 3 * sizeof(int)); /* the Krylov basis: its kind, size and scaling */
  icntrl[19] = IPAR[7];                          /* the norm, the interpreter and budgets */
  memcpy(rcntrl, RPAR, 7 * sizeof(double));      /* the bounds and factors of the step size */
  rcntrl[18] = RPAR[7];                          /* the bound on the first stage's residual */
  icntrl[2] = IPAR[3] ? IPAR[3] : ROK_DEFAULT_METHOD;
  ROK_HOST_DEFAULTS
  /* KPP's C integrator has a lower step limit than its Fortran one. */
  if (icntrl[3] == 0) icntrl[3] = 100000;
  RPAR[10] = Tstart;
  ierr = rok_kpp_configure(rok_thread_solver, icntrl, rcntrl, AbsTol, RelTol, 0, NULL);
  if (ierr < 0) return rok_print_error(ierr, 0);

  /* Y may be the global VAR, which is overwritten for the rate code at each evaluation. So integrate a copy. */
  memcpy(state, Y, sizeof state);
  rok_thread_fun = ode_Fun;
  rok_thread_jac = ode_Jac;
  ierr = rok_kpp_integrate_updating(rok_thread_solver, Tstart, Tend, state, VAR, istatus, rstatus);
  memcpy(Y, state, sizeof state);

  /* KPP's eight counters accumulate over calls. Then come the path on which the call ended, and the fallbacks. */
  for (slot = 0; slot < 8; slot++) IPAR[10 + slot] += istatus[slot];
  IPAR[18] = istatus[9];
  IPAR[19] += istatus[10];
#ifdef ROK_COUNTERS
  Nfun = IPAR[10], Njac = IPAR[11], Nstp = IPAR[12], Nacc = IPAR[13];
  Nrej = IPAR[14], Ndec = IPAR[15], Nsol = IPAR[16], Nsng = IPAR[17];
#endif
  /* The time reached, the last step and the next step. istatus[13] is the species at which a call failed. */
  memcpy(RPAR + 10, rstatus, 3 * sizeof(double));
  return ierr < 0 ? rok_print_error(ierr, istatus[13]) : ierr;
}
/* [end] */

void Fun(KPP_REAL V[], KPP_REAL F[], KPP_REAL RCT[], KPP_REAL Vdot[]);
void Jac_SP(KPP_REAL V[], KPP_REAL F[], KPP_REAL RCT[], KPP_REAL JVS[]);
void Update_SUN(void);
void Update_RCONST(void);

/* Updates the rate constants for the time t. Rate code reads concentrations from VAR, where the library has
 * already put the state. */
static void rok_update(double t) {
  double outer_time = TIME;
  TIME = t;
  Update_SUN();
  Update_RCONST();
  TIME = outer_time;
}

void FunTemplate(double T, double Y[], double Ydot[]) {
  rok_update(T);
  Fun(Y, FIX, RCONST, Ydot);
}

void JacTemplate(double T, double Y[], double Jcb[]) {
  rok_update(T);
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
typedef void (*rok_probe_fn)(const double *c, const double *constants, double *out, double *rates, void *user);
typedef int (*rok_rates_fn)(size_t count, const size_t *cells, const double *times, const double *y, double *constants,
                            void *user);
int rok_kpp_offer_network(rok_solver *s, size_t fixed, size_t reactions, rok_probe_fn fun, rok_probe_fn jacobian);
int rok_kpp_integrate_adjoint(rok_solver *s, double t_start, double t_end, double *y, const double *fixed,
                              const double *constants, rok_rates_fn rates, size_t count, double *lambda, int kind,
                              int *istatus, double *rstatus);
void Fun(double V[], double F[], double RCT[], double Vdot[]);
void Jac_SP(double V[], double F[], double RCT[], double JVS[]);
void ReactantProd(double V[], double F[], double ARP[]);

/* The model's functions for any concentrations and rate constants, from which the library derives the network.
 * In C, Fun does not expose the rates of the reactions, so they are computed as constant times reactant product. */
static void rok_probe(const double *c, const double *constants, double *f, double *rates, void *user) {
  int r;
  (void)user;
  Fun((double *)c, (double *)c + NVAR, (double *)constants, f);
  ReactantProd((double *)c, (double *)c + NVAR, rates);
  for (r = 0; r < NREACT; r++) rates[r] *= constants[r];
}

static void rok_probe_jacobian(const double *c, const double *constants, double *values, double *rates, void *user) {
  (void)rates, (void)user;
  Jac_SP((double *)c, (double *)c + NVAR, (double *)constants, values);
}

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
  int icntrl[20], istatus[20] = {0}, ierr = 1;
  double rcntrl[20], rstatus[20] = {0}, state[NVAR];
  (void)AbsTol_adj, (void)RelTol_adj;

  if (!rok_ensure_solver()) return -9;
  if (!rok_has_functions)
    ierr = rok_kpp_offer_network(rok_thread_solver, NSPEC - NVAR, NREACT, rok_probe, rok_probe_jacobian);
  rok_has_functions = ierr > 0;
  memcpy(icntrl, ICNTRL, sizeof icntrl);
  memcpy(rcntrl, RCNTRL, sizeof rcntrl);
  ROK_HOST_DEFAULTS
  if (ierr > 0) ierr = rok_kpp_configure(rok_thread_solver, icntrl, rcntrl, AbsTol, RelTol, 0, NULL);
  if (ierr < 0) return rok_print_error(ierr, 0);

  /* Y may be the global VAR, which is overwritten for the rate code at each evaluation. So integrate a copy. */
  memcpy(state, Y, sizeof state);
  rok_thread_fun = FunTemplate;
  ierr = rok_kpp_integrate_adjoint(rok_thread_solver, Tstart, Tend, state, FIX, RCONST, rok_rates, (size_t)NADJ, Lambda[0],
                                   icntrl[6], istatus, rstatus);
  memcpy(Y, state, sizeof state);
  memcpy(ISTATUS + 1, istatus, 8 * sizeof(int));
  memcpy(RSTATUS + 1, rstatus, 3 * sizeof(double));
  return ierr < 0 ? rok_print_error(ierr, istatus[13]) : ierr;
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
