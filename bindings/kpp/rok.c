/* rok in place of KPP's Rosenbrock integrator. Link with -lrok. MIT OR Apache-2.0.
 * rok's docs/kpp.md has the table of controls. KPP puts the model's headers above this text. */

typedef void (*rok_model_fn)(double t, double y[], double out[]);

/* The functions of rok.h that this file uses, so that it needs no include path. */
typedef struct rok_solver rok_solver;
typedef int (*rok_callback)(double t, const double *y, double *out, void *user);
int rok_create(size_t n, rok_callback rhs, void *user, rok_solver **out);
void rok_destroy(rok_solver *s);
int rok_set_jacobian_csr(rok_solver *s, const int *row_starts, const int *columns, int base, rok_callback jacobian);
int rok_kpp_configure(rok_solver *s, const int *icntrl, const double *rcntrl, const double *atol, const double *rtol,
                      size_t active_count, const int *active);
int rok_kpp_integrate(rok_solver *s, double t_start, double t_end, double *y, int *istatus, double *rstatus);
const char *rok_last_error(const rok_solver *s);

void Fun(KPP_REAL V[], KPP_REAL F[], KPP_REAL RCT[], KPP_REAL Vdot[]);
void Jac_SP(KPP_REAL V[], KPP_REAL F[], KPP_REAL RCT[], KPP_REAL JVS[]);
void Update_SUN(void);
void Update_RCONST(void);

typedef char rok_needs_DOUBLE_ON[sizeof(KPP_REAL) == sizeof(double) ? 1 : -1];

#ifdef ROK_KRYLOV
#define ROK_DEFAULT_METHOD 20
#else
#define ROK_DEFAULT_METHOD 0
#endif

/* Each thread keeps one solver, and the functions of its call in progress. */
static __thread rok_solver *rok_thread_solver;
static __thread rok_model_fn rok_thread_fun, rok_thread_jac;

/* Rates that depend on concentrations read them from C. */
static void rok_update(double t, const double y[]) {
  double outer_time = TIME;
  TIME = t;
  memmove(VAR, y, NVAR * sizeof(double));
  Update_SUN();
  Update_RCONST();
  TIME = outer_time;
}

void FunTemplate(double T, double Y[], double Ydot[]) {
  rok_update(T, Y);
  Fun(Y, FIX, RCONST, Ydot);
}

void JacTemplate(double T, double Y[], double Jcb[]) {
  rok_update(T, Y);
  Jac_SP(Y, FIX, RCONST, Jcb);
}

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
}

/* Prints, as KPP's own integrator does. A species of 0 means none. */
static int rok_complain(int ierr, int species) {
  printf("\n rok: %s%s%s (IERR = %d)\n", rok_last_error(rok_thread_solver), species > 0 ? ": species " : "",
         species > 0 ? SPC_NAMES[species - 1] : "", ierr);
  return ierr;
}

/* IPAR[0..9] and RPAR[0..9] are controls, and the rest results, as in KPP's C integrator. */
int Rosenbrock(double Y[], double Tstart, double Tend, double AbsTol[], double RelTol[], rok_model_fn ode_Fun,
               rok_model_fn ode_Jac, double RPAR[], int IPAR[]) {
  int icntrl[20] = {0}, istatus[20] = {0}, ierr, slot;
  double rcntrl[20] = {0}, rstatus[20] = {0}, state[NVAR], saved[NVAR];

  if (!rok_thread_solver && (rok_create(NVAR, rok_rhs, NULL, &rok_thread_solver) ||
                             rok_set_jacobian_csr(rok_thread_solver, LU_CROW, LU_ICOL, 0, rok_jacobian))) {
    ierr = rok_complain(-9, 0);
    Rok_Release();
    return ierr;
  }
  icntrl[0] = IPAR[0];
  icntrl[1] = IPAR[1];
  icntrl[2] = IPAR[3] ? IPAR[3] : ROK_DEFAULT_METHOD;
  icntrl[3] = IPAR[2] ? IPAR[2] : 100000;
  memcpy(icntrl + 8, IPAR + 4, 3 * sizeof(int));
  memcpy(rcntrl, RPAR, 7 * sizeof(double));
  rcntrl[18] = RPAR[7];
  RPAR[10] = Tstart;
  ierr = rok_kpp_configure(rok_thread_solver, icntrl, rcntrl, AbsTol, RelTol, 0, NULL);
  if (ierr < 0) return rok_complain(ierr, 0);

  /* Y may be VAR itself, which is restored before Y is written. */
  memcpy(state, Y, sizeof state);
  memcpy(saved, VAR, sizeof saved);
  rok_thread_fun = ode_Fun;
  rok_thread_jac = ode_Jac;
  ierr = rok_kpp_integrate(rok_thread_solver, Tstart, Tend, state, istatus, rstatus);
  memcpy(VAR, saved, sizeof saved);
  memcpy(Y, state, sizeof state);

  for (slot = 0; slot < 8; slot++) IPAR[10 + slot] += istatus[slot];
  IPAR[18] = istatus[9];
  IPAR[19] += istatus[10];
  memcpy(RPAR + 10, rstatus, 3 * sizeof(double));
  return ierr < 0 ? rok_complain(ierr, istatus[13]) : ierr;
}

void INTEGRATE(double TIN, double TOUT) {
  double RPAR[20] = {0};
  int IPAR[20] = {0};
  IPAR[1] = 1; /* KPP's C integrator applies ATOL[0] and RTOL[0] to every species. */
  RPAR[2] = STEPMIN;
  Rosenbrock(VAR, TIN, TOUT, ATOL, RTOL, FunTemplate, JacTemplate, RPAR, IPAR);
  STEPMIN = RPAR[11];
}
