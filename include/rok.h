/* rok: adaptive Rosenbrock-Krylov integrators for stiff ODEs. MIT OR Apache-2.0.
 *
 * Each int result is ROK_OK or a negative ROK_ERR_* code, unless its comment says otherwise.
 * A run that has event functions can also give ROK_EVENT.
 * docs/reference.md states the rules of ownership, threads and errors.
 *
 * Written by cbindgen from src/ffi. Run `make interface` after a change there. */

#ifndef ROK_H
#define ROK_H

#include <stddef.h>
#include <stdint.h>

/**
 * Success.
 */
#define ROK_OK 0

/**
 * The run stopped at a root of an event function. This is no failure.
 */
#define ROK_EVENT 1

/**
 * A required pointer is null.
 */
#define ROK_ERR_NULL -1

/**
 * A size is zero, past its limit, or does not match.
 */
#define ROK_ERR_SIZE -2

/**
 * An option, a tolerance or a time is NaN, negative or otherwise out of range.
 */
#define ROK_ERR_OPTION -3

/**
 * The method is unknown.
 */
#define ROK_ERR_METHOD -4

/**
 * The method, the path and the handle do not go together.
 */
#define ROK_ERR_INCOMPATIBLE -5

/**
 * An input array holds NaN or infinity.
 */
#define ROK_ERR_INPUT -6

/**
 * A callback or a step gave NaN or infinity, and smaller steps did not help.
 */
#define ROK_ERR_NON_FINITE -7

/**
 * A callback asked to stop, kept asking to retry, or threw an exception.
 */
#define ROK_ERR_CALLBACK -8

/**
 * The step size became too small: the solution may blow up.
 */
#define ROK_ERR_STEP_TOO_SMALL -9

/**
 * The step limit was reached.
 */
#define ROK_ERR_TOO_MANY_STEPS -10

/**
 * The stage matrix stayed singular.
 */
#define ROK_ERR_SINGULAR -11

/**
 * The monitor stopped the run.
 */
#define ROK_ERR_STOPPED -12

/**
 * A sparsity pattern is malformed.
 */
#define ROK_ERR_PATTERN -13

/**
 * A network is malformed, or a model is not mass-action.
 */
#define ROK_ERR_NETWORK -14

/**
 * Some cells failed. Their reports say why, and the others are finished.
 */
#define ROK_ERR_CELLS -15

/**
 * Memory or threads could not be had.
 */
#define ROK_ERR_MEMORY -16

/**
 * The handle is in use, by its own callback or by another thread.
 */
#define ROK_ERR_BUSY -17

/**
 * Another rank failed. Its own code says why.
 */
#define ROK_ERR_OTHER_RANK -18

/**
 * A fault in the library.
 */
#define ROK_ERR_INTERNAL -19

/**
 * The rate callback gave NaN or infinity, and smaller steps did not help.
 */
#define ROK_ERR_RATE -20

/**
 * ROK4s, but Rodas3 on the exact path if rtol is above 4e-3. A network or a KPP model takes Rodas4
 * there otherwise, and Rodas3 on the Krylov path. A large system without a preconditioner takes EXP4K on the
 * Krylov path where f does not depend on t, or ROK4E if it is symmetric. Where it is not stiff, steps are explicit.
 */
#define ROK_METHOD_AUTO 0

#define ROK_METHOD_ROK4A 1

#define ROK_METHOD_ROK4B 2

#define ROK_METHOD_ROK4E 3

/**
 * Krylov path only.
 */
#define ROK_METHOD_EXP4K 4

#define ROK_METHOD_ROS2 5

#define ROK_METHOD_ROS3 6

/**
 * Exact path only.
 */
#define ROK_METHOD_ROS4 7

#define ROK_METHOD_RODAS3 8

#define ROK_METHOD_RODAS3_1 9

#define ROK_METHOD_RANG3 10

/**
 * Exact path only.
 */
#define ROK_METHOD_RODAS4 11

/**
 * Stiffly accurate, and keeps its order on stiff driven problems.
 */
#define ROK_METHOD_ROK4S 12

/**
 * Whichever costs less, as the run goes on. Without a Jacobian, the exact path takes one that rok forms itself.
 */
#define ROK_PATH_AUTO 0

#define ROK_PATH_KRYLOV 1

#define ROK_PATH_EXACT 2

/**
 * The root mean square of the errors, each in units of its tolerance.
 */
#define ROK_NORM_RMS 0

/**
 * The largest of them.
 */
#define ROK_NORM_MAX 1

/**
 * An event function passes through zero from positive values, as the run goes on.
 */
#define ROK_FALLING -1

#define ROK_EITHER_WAY 0

#define ROK_RISING 1

/**
 * The widest instructions that the processor has.
 */
#define ROK_SIMD_BEST 0

#define ROK_SIMD_PORTABLE 1

#define ROK_SIMD_NEON 2

#define ROK_SIMD_AVX2 3

#define ROK_SIMD_AVX512 4

/**
 * Entry (i, j) of a matrix is at i*n + j, as in C.
 */
#define ROK_ROW_MAJOR 0

/**
 * Entry (i, j) of a matrix is at i + j*n, as in Fortran.
 */
#define ROK_COLUMN_MAJOR 1

/**
 * Value i of a cell is at cell*stride + i: `y[cell][i]` in C, `y(i, cell)` in Fortran.
 */
#define ROK_SPECIES_FASTEST 0

/**
 * Value i of a cell is at i*stride + cell: `y[i][cell]` in C, `y(cell, i)` in Fortran.
 */
#define ROK_CELLS_FASTEST 1

/**
 * Accepted steps. Every counter runs from the handle's creation or its last reset.
 */
#define ROK_STAT_STEPS 0

/**
 * Steps that were tried and not accepted, for any reason.
 */
#define ROK_STAT_REJECTED_STEPS 1

/**
 * Evaluations of f, those in difference quotients included.
 */
#define ROK_STAT_RHS_EVALS 2

/**
 * Jacobian-vector products, however they were formed.
 */
#define ROK_STAT_JVP_EVALS 3

#define ROK_STAT_SETUP_CALLS 4

#define ROK_STAT_DFDT_EVALS 5

#define ROK_STAT_JACOBIAN_EVALS 6

#define ROK_STAT_FACTORIZATIONS 7

#define ROK_STAT_SOLVES 8

#define ROK_STAT_BAD_PIVOTS 9

/**
 * Accepted steps on the Krylov path.
 */
#define ROK_STAT_KRYLOV_STEPS 10

/**
 * The basis size of the last such step, extension included.
 */
#define ROK_STAT_BASIS_LAST 11

#define ROK_STAT_BASIS_MAX 12

/**
 * The sum of the basis sizes. Divide by ROK_STAT_KRYLOV_STEPS for the mean.
 */
#define ROK_STAT_BASIS_TOTAL 13

/**
 * Vectors added in later stages.
 */
#define ROK_STAT_EXTENSION_VECTORS 14

/**
 * Steps that were shortened or rejected because the basis was too small for them.
 */
#define ROK_STAT_BASIS_LIMITED_STEPS 15

/**
 * Calls that left a stalled Krylov path and finished on the exact path.
 */
#define ROK_STAT_FALLBACKS 16

/**
 * Calls of the sum-reduction callback.
 */
#define ROK_STAT_REDUCTIONS 17

/**
 * Steps that were taken only to find a state within a step. ROK_STAT_STEPS does not count them.
 */
#define ROK_STAT_OUTPUT_STEPS 18

/**
 * Calls of the event callback.
 */
#define ROK_STAT_EVENT_EVALS 19

/**
 * Solves that checked a step from its end, or corrected species that overshot zero. ROK_STAT_SOLVES does not count
 * them.
 */
#define ROK_STAT_CHECK_SOLVES 20

/**
 * Those of the factorisations that ran as machine code. The interpreter ran the other sparse ones.
 */
#define ROK_STAT_COMPILED_FACTORIZATIONS 21

/**
 * Set-ups of the preconditioner.
 */
#define ROK_STAT_PRECONDITIONER_SETUPS 22

/**
 * Solves with it.
 */
#define ROK_STAT_PRECONDITIONER_SOLVES 23

/**
 * The ROK_PATH_* on which the last call ended.
 */
#define ROK_STAT_PATH 100

/**
 * The ROK_SIMD_* in use.
 */
#define ROK_STAT_SIMD 101

/**
 * The component, from 0, that the last error blames, or -1.
 */
#define ROK_STAT_FAILED_COMPONENT 102

/**
 * Reactions among variable and fixed species.
 */
typedef struct rok_network rok_network;

/**
 * A solver for one system. One thread may use it at a time.
 */
typedef struct rok_solver rok_solver;

/**
 * What became of one cell.
 */
typedef struct {
  /**
   * On entry, the cell's first step, or 0 to have it chosen. On return, the hint for the next call.
   */
  double next_step;
  /**
   * The time that the cell reached: the end of the interval, unless it failed.
   */
  double time;
  /**
   * ROK_OK, or why the cell failed. Its concentrations are then those at `time`.
   */
  int status;
  /**
   * The species, from 0, that a failure blames, or -1. With ROK_ERR_RATE it is the reaction.
   */
  int species;
  /**
   * Accepted steps.
   */
  int steps;
  /**
   * Rejected steps.
   */
  int rejected_steps;
} rok_cell_report;

/**
 * Prepares a preconditioner for I - gamma*J at (t, y), where f is f(t, y). As in CVODE: the last call of the
 * right-hand side was at that point; if jok is not 0, a saved Jacobian may serve; and *jcur is set to whether one was
 * evaluated anew. A retry comes first with jok = 0.
 */
typedef int (*rok_prepare_fn)(double t, const double *y, const double *f, int jok, int *jcur, double gamma, void *user);

/**
 * Writes z, an approximation of (I - gamma*J)^-1 r. An iterative one may stop once the 2-norm of its residual,
 * weighted as in rok_get_error_weights, is below delta. So it may once the error norm is, which is sooner. A retry
 * first sets the preconditioner up again with jok = 0, if its Jacobian is old.
 */
typedef int (*rok_precondition_fn)(double t, const double *y, const double *f, const double *r, double *z, double gamma, double delta, void *user);

/**
 * Writes the value of each event function. Any result but 0 ends the run.
 */
typedef int (*rok_event_fn)(double t, const double *y, double *values, void *user);

/**
 * Writes every entry of the Jacobian, in the order of its pattern.
 */
typedef int (*rok_jacobian_fn)(double t, const double *y, double *values, void *user);

/**
 * Calls a generated model's Fun: from all concentrations and the rate constants, it writes f and each reaction's rate.
 */
typedef void (*rok_kpp_fun_fn)(const double *concentrations, const double *rate_constants, double *f, double *rates, void *user);

/**
 * Runs once at each linearisation point, before any product or Jacobian there.
 */
typedef int (*rok_setup_fn)(double t, const double *y, void *user);

/**
 * A generated model's Fun or Jac_SP. From the variable species, the fixed ones and the rate constants, it writes f or
 * the values of the Jacobian.
 */
typedef void (*rok_kpp_model_fn)(double *var, double *fixed, double *rate_constants, double *out);

/**
 * Writes the rate constants of `count` cells: those numbered cells[c], from 0, each at its own time times[c].
 * Species i of cell c is y[i*count + c], and its constant r is rate_constants[r*count + c]. They arrive as they
 * were given: overwrite those that vary. For rok_integrate, count is 1.
 */
typedef int (*rok_rates_fn)(size_t count, const size_t *cells, const double *times, const double *y, double *rate_constants, void *user);

/**
 * Writes fixed and held species as functions of the time, for cells as in rok_rates_fn. Fixed species i of cell c is
 * fixed[i*count + c]. `held` has the held species in the same way, in the order of their numbers. Set those that vary.
 */
typedef int (*rok_species_fn)(size_t count, const size_t *cells, const double *times, double *fixed, double *held, void *user);

/**
 * Writes J(t, y)*v. The vector v has no particular length.
 */
typedef int (*rok_jvp_fn)(double t, const double *y, const double *v, double *jv, void *user);

/**
 * Writes f(t, y), or df/dt when given to rok_set_dfdt.
 * A callback returns 0, a positive value (retry with a smaller step) or a negative one (stop).
 */
typedef int (*rok_rhs_fn)(double t, const double *y, double *dydt, void *user);

/**
 * Sees each accepted step. Any result but 0 ends the run there, with ROK_ERR_STOPPED.
 */
typedef int (*rok_monitor_fn)(double t, const double *y, void *user);

/**
 * Replaces each of `count` values by its sum over all ranks, with the same bits on each.
 */
typedef int (*rok_reduce_fn)(double *values, size_t count, void *user);

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

/**
 * Analyses one step of size h on y' = Jy from y[n], with the solver's method and extension setting,
 * and `dim` Arnoldi vectors without scaling. n is at most 512. matrices[3*n*n] gets the transfer
 * matrix R + S, then R, then S, in the Jacobian's layout; radii[3] gets their spectral radii.
 */
int rok_stability_krylov(const rok_solver *s, int layout, const double *jacobian, double h, size_t dim, const double *y, double *matrices, double *radii);

/**
 * The same for the span of `dim` given vectors, stored one after the other in vectors[dim*n].
 */
int rok_stability_given(const rok_solver *s, int layout, const double *jacobian, double h, size_t dim, const double *vectors, double *matrices, double *radii);

/**
 * Writes the norm of each stage's residual in the last step, in units of the error tolerance, to
 * norms[capacity], and their number to *stages. It is 0 unless rok_set_record_residuals was on, on the Krylov path.
 */
int rok_get_stage_residuals(const rok_solver *s, size_t capacity, double *norms, size_t *stages);

/**
 * Advances `cells` cells by `duration` in SIMD lanes, on the exact path, from the time 0.
 * y holds the variable species, and all three arrays are in `order`: ROK_SPECIES_FASTEST or
 * ROK_CELLS_FASTEST. A stride is an array's leading dimension, or 0 if it has no gaps.
 * Set next_step in each of reports[cells] before the first call. If some cells fail, the
 * others still finish, and the result is ROK_ERR_CELLS.
 */
int rok_integrate_cells(rok_solver *s, size_t cells, double duration, int order, double *y, size_t y_stride, const double *rate_constants, size_t rate_stride, const double *fixed, size_t fixed_stride, rok_cell_report *reports);

/**
 * The same from t_start to t_end. The constants move along a straight line to those in ends_or_null,
 * and budgets_or_null gets the integral of each reaction's rate. Both are laid out as rate_constants is.
 */
int rok_advance_cells(rok_solver *s, size_t cells, double t_start, double t_end, int order, double *y, size_t y_stride, const double *rate_constants, const double *ends_or_null, double *budgets_or_null, size_t rate_stride, const double *fixed, size_t fixed_stride, rok_cell_report *reports);

/**
 * A fixed description of a result code, for when there is no handle to ask.
 */
const char *rok_error_string(int code);

/**
 * The library's version, as "major.minor.patch".
 */
const char *rok_version(void);

/**
 * Gives the Krylov path an approximate inverse of I - gamma*J. The true residuals are checked, so it may be poor.
 * `setup` may be null. A null `solve`, the default, means none.
 */
int rok_set_preconditioner(rok_solver *s, rok_prepare_fn setup, rok_precondition_fn solve);

/**
 * Adds the chemistry of a network in each of `cells` cells to the solver's own f, which then holds only the transport,
 * and so do its products. The state is in `order`: ROK_SPECIES_FASTEST or ROK_CELLS_FASTEST. The LU of every cell is
 * the preconditioner, after the solver's own if it has one. The solver does not need the network afterwards.
 */
int rok_add_chemistry(rok_solver *s, const rok_network *network, size_t cells, int order);

/**
 * Copies the rate constants and the fixed species of every cell, in the order of the state, for rok_add_chemistry.
 * They start as zeros, and hold until they are set again.
 */
int rok_set_cell_rates(rok_solver *s, const double *rate_constants, const double *fixed);

/**
 * Writes to y[n] the state at any `time` within the last step, as accurately as the steps themselves.
 * It may run the callbacks, which must still describe the system that took the step.
 */
int rok_interpolate(rok_solver *s, double time, double *y);

/**
 * Declares `count` event functions, or none. directions[count] holds ROK_FALLING, ROK_EITHER_WAY or
 * ROK_RISING; null means either way for all. A run stops at the first root, with ROK_EVENT. The next
 * call starts afresh from there, and does not find that root again.
 */
int rok_set_events(rok_solver *s, size_t count, const int *directions, rok_event_fn events);

/**
 * Writes to found[count] ROK_FALLING or ROK_RISING for each event function that stopped the last
 * call, and 0 for the others.
 */
int rok_get_events(const rok_solver *s, size_t count, int *found);

/**
 * A dense Jacobian of at most 32768 rows, in ROK_ROW_MAJOR or ROK_COLUMN_MAJOR layout.
 */
int rok_set_jacobian_dense(rok_solver *s, int layout, rok_jacobian_fn jacobian);

/**
 * A sparse Jacobian whose value k is at (rows[k], columns[k]), counted from `base`, which is 0 or 1.
 * The entries may come in any order, but only once, and the diagonal need not be among them. The pattern is copied.
 */
int rok_set_jacobian_coo(rok_solver *s, size_t entries, const int *rows, const int *columns, int base, rok_jacobian_fn jacobian);

/**
 * A sparse Jacobian in compressed rows: row_starts[n + 1] and the columns, all counted from `base`.
 */
int rok_set_jacobian_csr(rok_solver *s, const int *row_starts, const int *columns, int base, rok_jacobian_fn jacobian);

/**
 * A Jacobian with `lower` diagonals below the main one and `upper` above it, in LAPACK's layout for a band: entry
 * (i, j) is values[(upper + i - j) + j*(lower + upper + 1)]. The corners that belong to no entry are not read.
 */
int rok_set_jacobian_banded(rok_solver *s, size_t lower, size_t upper, rok_jacobian_fn jacobian);

/**
 * Says that the Jacobian has no entries beyond `lower` diagonals below the main one and `upper` above it. rok finds
 * the values from f or from products. Each step tests the structure, so a wrong one costs only time.
 */
int rok_set_bandwidth(rok_solver *s, size_t lower, size_t upper);

/**
 * The same for any pattern, given as for rok_set_jacobian_coo.
 */
int rok_set_pattern_coo(rok_solver *s, size_t entries, const int *rows, const int *columns, int base);

/**
 * The same for any pattern, given as for rok_set_jacobian_csr.
 */
int rok_set_pattern_csr(rok_solver *s, const int *row_starts, const int *columns, int base);

/**
 * Applies KPP's ICNTRL[20], RCNTRL[20] and tolerances to the solver, in place of all its options.
 * active[active_count] lists, from 1, the species in the error norm; none means all. Returns IERR.
 */
int rok_kpp_configure(rok_solver *s, const int *icntrl, const double *rcntrl, const double *atol, const double *rtol, size_t active_count, const int *active);

/**
 * Integrates y[n] as KPP's Rosenbrock does, and fills its ISTATUS[20] and RSTATUS[20]. Returns IERR.
 */
int rok_kpp_integrate(rok_solver *s, double t_start, double t_end, double *y, int *istatus, double *rstatus);

/**
 * rok_kpp_integrate for callbacks that update the rates. They get each state in var[n], the model's own
 * array, where its rate code reads it. A species that this code overwrites is held at that value.
 * y must be another array, and var gets its values back. Returns IERR.
 */
int rok_kpp_integrate_updating(rok_solver *s, double t_start, double t_end, double *y, double *var, int *istatus, double *rstatus);

/**
 * The same for a model that has offered its network, and keeps its fixed species and its rate constants
 * in these arrays. That allows budgets. Returns IERR.
 */
int rok_kpp_integrate_varying(rok_solver *s, double t_start, double t_end, double *y, double *var, double *fixed, double *rate_constants, int *istatus, double *rstatus);

/**
 * Offers a generated model's functions to rok_kpp_integrate_frozen. `jacobian` calls Jac_SP: it writes the
 * values of the solver's pattern in place of f, and no rates. `fun` may leave the rates alone too. Returns IERR.
 */
int rok_kpp_offer_network(rok_solver *s, size_t fixed, size_t reactions, rok_kpp_fun_fn fun, rok_kpp_fun_fn jacobian);

/**
 * Offers rok_kpp_integrate_varying a callback that only updates the rates, as those of f and the Jacobian do before they
 * call the offered functions. Compiled code can then take the place of those two. Null takes the offer back. Returns IERR.
 */
int rok_kpp_offer_update(rok_solver *s, rok_setup_fn update);

/**
 * rok_kpp_integrate for callbacks that use these fixed species and rate constants throughout. If the offered
 * functions are mass action, compiled code takes their place, and f is called only at the final state. Returns IERR.
 */
int rok_kpp_integrate_frozen(rok_solver *s, double t_start, double t_end, double *y, const double *fixed, const double *rate_constants, int *istatus, double *rstatus);

/**
 * Writes budgets[reactions] of the last call, which must have had 4 in ICNTRL(20). Returns IERR.
 */
int rok_kpp_get_budgets(const rok_solver *s, double *budgets);

/**
 * Derives the mass-action network of a generated model and verifies it against `fun`, so that
 * the solver serves rok_integrate_cells. Returns IERR.
 */
int rok_kpp_derive_network(rok_solver *s, size_t fixed, size_t reactions, rok_kpp_fun_fn fun);

/**
 * The IERR that stands for a ROK_* result.
 */
int rok_kpp_ierr(int status);

/**
 * rok_advance_cells for a solver that rok_kpp_configure and rok_kpp_offer_network have prepared. If the model's Fun
 * turns out not to be its network, the result is ROK_ERR_NETWORK and y is as it was. istatus_or_null[cells][20] and
 * rstatus_or_null[cells][20] get KPP's results for each cell.
 */
int rok_kpp_advance_cells(rok_solver *s, size_t cells, double t_start, double t_end, int order, double *y, size_t y_stride, const double *rate_constants, const double *ends_or_null, double *budgets_or_null, size_t rate_stride, const double *fixed, size_t fixed_stride, rok_cell_report *reports, int *istatus_or_null, double *rstatus_or_null);

/**
 * Checks that `update`, which calls Update_RCONST, neither reads nor sets a variable species. It tries that from cell[n + fixed],
 * in the model's arrays var, fixed and rate_constants, which get their values back. Returns IERR, which is -10 if it does.
 */
int rok_kpp_check_rate_code(rok_solver *s, rok_setup_fn update, double t_start, const double *cell, double *var, double *fixed, double *rate_constants);

/**
 * Advances var[species] from t_start to t_end with frozen rate constants, as KPP's Rosenbrock does. row_starts and columns are
 * LU_CROW and LU_ICOL, and the last four arrays are KPP's, with 20 values each. Each thread keeps a solver for each mechanism
 * until it ends. Returns IERR. After a failure, message_or_null[256] gets the cause.
 */
int rok_kpp_rosenbrock(size_t species, size_t fixed_species, size_t reactions, const int *row_starts, const int *columns, rok_kpp_model_fn fun, rok_kpp_model_fn jac_sp, double *var, const double *fixed, const double *rate_constants, double t_start, double t_end, const double *atol, const double *rtol, const double *rcntrl, const int *icntrl, double *rstatus, int *istatus, char *message_or_null);

/**
 * RosenbrockTLM, for a solver that rok_kpp_configure and rok_kpp_offer_network have prepared. `rates` updates the rate
 * constants, or is null. atol_or_null and rtol_or_null, shaped as y_tlm[count][n] is, make its error limit the steps too.
 * With `scalar`, only the first of each direction counts.
 */
int rok_kpp_integrate_tangent(rok_solver *s, double t_start, double t_end, double *y, const double *fixed, const double *rate_constants, rok_rates_fn rates, size_t count, double *y_tlm, const double *atol_or_null, const double *rtol_or_null, int scalar, int *istatus, double *rstatus);

/**
 * RosenbrockADJ in the same way, for lambda[count][n]. `kind` is ICNTRL(7). After a failure, y and lambda are as they were.
 */
int rok_kpp_integrate_adjoint(rok_solver *s, double t_start, double t_end, double *y, const double *fixed, const double *rate_constants, rok_rates_fn rates, size_t count, double *lambda, int kind, int *istatus, double *rstatus);

/**
 * Creates a network with no reactions. The fixed species are numbered after the variable ones.
 */
int rok_network_create(size_t species, size_t fixed, rok_network **out);

/**
 * Frees a network. Solvers made from it do not need it.
 */
void rok_network_destroy(rok_network *network);

/**
 * Adds a reaction whose rate is its constant times reactants[reactant_count], in which a species is
 * repeated for second order. One unit of that rate adds amounts[k] to the variable species
 * changed[k], losses included. Species count from `base`, which is 0 or 1.
 */
int rok_network_add_reaction(rok_network *network, size_t reactant_count, const int *reactants, size_t change_count, const int *changed, const double *amounts, int base);

/**
 * Adds a reaction that makes a species at the rate of its constant, as emission does.
 */
int rok_network_add_source(rok_network *network, int species, int base);

/**
 * Adds a reaction that removes a species at its constant times its concentration, as deposition and dilution do.
 */
int rok_network_add_loss(rok_network *network, int species, int base);

/**
 * Adds the sum of the variable species members[count]. *pool gets the number under which it can be a reactant:
 * the pools follow the fixed species.
 */
int rok_network_add_pool(rok_network *network, size_t count, const int *members, int base, int *pool);

/**
 * Holds a variable species at the value that it has at the start of each call.
 */
int rok_network_hold(rok_network *network, int species, int base);

/**
 * Names a variable species, a fixed one or a pool, in up to 80 bytes. Messages then use the name.
 */
int rok_network_name_species(rok_network *network, int species, const char *name, int base);

/**
 * The same for a reaction that has been added.
 */
int rok_network_name_reaction(rok_network *network, int reaction, const char *name, int base);

/**
 * The message of the network's last failed call, or "".
 */
const char *rok_network_last_error(const rok_network *network);

/**
 * Creates a solver that derives f, the Jacobian and its products from a network. It serves
 * rok_integrate, on either path, and rok_integrate_cells. Several threads may read one network at once.
 */
int rok_create_from_network(const rok_network *network, rok_solver **out);

/**
 * Copies the rate constants and the fixed species that rok_integrate uses. They start as zeros.
 */
int rok_set_rates(rok_solver *s, const double *rate_constants, const double *fixed);

/**
 * The same for rate constants that move along the straight line through those at two times. Beyond those times, a
 * constant that would turn negative stops at zero.
 */
int rok_set_linear_rates(rok_solver *s, double t_start, const double *rate_constants, double t_end, const double *end_rate_constants, const double *fixed);

/**
 * Passes the rate constants through a callback at each evaluation, for one cell and for many. It gets the pointer
 * of rok_set_user_data. After rok_set_threads, the threads of a batch call it at once. Null, the default, means none.
 */
int rok_set_rate_callback(rok_solver *s, rok_rates_fn rates);

/**
 * Lets fixed and held species follow the time. The rules are those of the rate callback, which is called after this
 * one. The states that a run returns have the held species' values at their times. Null, the default, means none.
 */
int rok_set_species_callback(rok_solver *s, rok_species_fn species);

/**
 * The number of held species in the solver's network.
 */
int rok_get_held_count(const rok_solver *s, size_t *value);

/**
 * Makes each run of one cell keep the integral of every reaction's rate, on the exact path. Default: off.
 */
int rok_set_budgets(rok_solver *s, int on);

/**
 * Writes budgets[reactions]: those integrals over the last run, as far as it got.
 */
int rok_get_budgets(const rok_solver *s, double *budgets);

/**
 * Makes each run of a network, of one cell or of many, keep its steps for rok_tangent, rok_adjoint and their kin.
 * That takes the exact path. Default: off.
 */
int rok_set_sensitivities(rok_solver *s, int on);

/**
 * Holds the error of those sensitivities to the tolerances. Default: on. Off, a run takes fewer steps, and they are
 * only the exact derivatives of those.
 */
int rok_set_sensitivity_control(rok_solver *s, int on);

/**
 * The most bytes for the states of those steps. Past it, an adjoint recomputes them from checkpoints. Default: 1 GiB.
 */
int rok_set_trajectory_limit(rok_solver *s, size_t bytes);

/**
 * The tangent linear of the last run of one cell. dy[directions][species] holds changes of the initial concentrations,
 * and gets those of the final ones. dk_or_null[directions][reactions] holds changes of the rate constants: amounts that
 * are added to them, or if `relative` is not 0, changes of their logarithms.
 */
int rok_tangent(rok_solver *s, size_t directions, double *dy, const double *dk_or_null, int relative);

/**
 * The adjoint of that run. by_y[directions][species] holds gradients by the final concentrations, and gets those by the
 * initial ones. by_k_or_null[directions][reactions] gets those by the rate constants, or by their logarithms.
 */
int rok_adjoint(rok_solver *s, size_t directions, double *by_y, double *by_k_or_null, int relative);

/**
 * rok_tangent for the last run of many cells. The arrays are [cells][directions][values] in the order
 * ROK_SPECIES_FASTEST, and [directions][values][cells] in ROK_CELLS_FASTEST.
 */
int rok_tangent_cells(rok_solver *s, size_t cells, size_t directions, int order, double *dy, const double *dk_or_null, int relative);

/**
 * The same for rok_adjoint.
 */
int rok_adjoint_cells(rok_solver *s, size_t cells, size_t directions, int order, double *by_y, double *by_k_or_null, int relative);

/**
 * Changes the pointer that the callbacks get.
 */
int rok_set_user_data(rok_solver *s, void *user);

/**
 * Null, the default, takes products from the Jacobian if there is one, and else from difference quotients.
 */
int rok_set_jvp(rok_solver *s, rok_jvp_fn jvp);

/**
 * Null, the default, means none.
 */
int rok_set_setup(rok_solver *s, rok_setup_fn setup);

/**
 * Null, the default, means a difference quotient.
 */
int rok_set_dfdt(rok_solver *s, rok_rhs_fn dfdt);

/**
 * Null, the default, means none.
 */
int rok_set_monitor(rok_solver *s, rok_monitor_fn monitor);

/**
 * The same tolerances for every component. The defaults are 1e-6 and 1e-9.
 */
int rok_set_tolerances(rok_solver *s, double rtol, double atol);

/**
 * Copies rtol[n] and atol[n].
 */
int rok_set_tolerance_vectors(rok_solver *s, const double *rtol, const double *atol);

/**
 * A ROK_METHOD_* constant.
 */
int rok_set_method(rok_solver *s, int method);

/**
 * A ROK_PATH_* constant.
 */
int rok_set_path(rok_solver *s, int path);

/**
 * A ROK_NORM_* constant. Default: ROK_NORM_RMS.
 */
int rok_set_norm(rok_solver *s, int norm);

/**
 * A basis of `dim` vectors, unless the space is invariant sooner. Order 4 needs at least 4.
 */
int rok_set_basis_fixed(rok_solver *s, size_t dim);

/**
 * As many vectors as the residual needs, up to max_dim; extension adds one for each later stage.
 * residual_tol bounds the first stage's residual, in units of the error tolerance (with scaling
 * off, as a 2-norm); 0 follows the tolerances. The default is 0, with a max_dim of 512 for at
 * most 4096 unknowns and 128 for more.
 */
int rok_set_basis_adaptive(rok_solver *s, size_t max_dim, double residual_tol);

/**
 * Extends the basis by each stage's right-hand side. Default: on.
 */
int rok_set_basis_extension(rok_solver *s, int on);

/**
 * Weights the inner product by the tolerances. Default: on. Off is the paper's form.
 */
int rok_set_basis_scaling(rok_solver *s, int on);

/**
 * Holds the residual of every stage to the tolerances. Default: on. Off is the paper's algorithm,
 * which can report a wrong answer as a success when the basis is too small.
 */
int rok_set_residual_guard(rok_solver *s, int on);

/**
 * Records the norms for rok_get_stage_residuals. Default: off.
 */
int rok_set_record_residuals(rok_solver *s, int on);

/**
 * Declares the Jacobian symmetric, so that a three-term recurrence builds the basis. Default: off.
 */
int rok_set_symmetric(rok_solver *s, int on);

/**
 * Declares that f does not depend on t. Default: off.
 */
int rok_set_autonomous(rok_solver *s, int on);

/**
 * Sets negative components to zero after each step. Default: off.
 */
int rok_set_clipping(rok_solver *s, int on);

/**
 * Compiles sparse LUs and networks to machine code, where that is possible. Default: on. Off, they are interpreted.
 */
int rok_set_compilation(rok_solver *s, int on);

/**
 * Takes steps of size h, without error control. 0, the default, means error control.
 */
int rok_set_fixed_step(rok_solver *s, double h);

/**
 * The size of the first step. 0, the default, chooses it automatically.
 */
int rok_set_initial_step(rok_solver *s, double h);

/**
 * A run fails if it needs a step below h_min. 0, the default, means no bound.
 */
int rok_set_step_bounds(rok_solver *s, double h_min, double h_max);

/**
 * The shortest pulse in f or in the rates that is sure to be seen, or infinity to look only at the output times. The
 * default, 0, means that for a general f. For a rate callback it means 600, or 1/32 of the call if that is less.
 */
int rok_set_forcing_resolution(rok_solver *s, double duration);

/**
 * Copies times[count], in any order, at which a step must end because f or the rates jump or bend there. They hold for
 * all later calls, for one cell and for many. A call does not return at them. Default: none.
 */
int rok_set_stop_times(rok_solver *s, size_t count, const double *times);

/**
 * The most steps, rejected ones included, in one call or between two output or stop times. Default: 500000.
 */
int rok_set_max_steps(rok_solver *s, int64_t steps);

/**
 * The least and the greatest ratio of one step to the last, the ratio after repeated rejections,
 * and the fraction of the predicted step that is taken. The defaults are 0.2, 6, 0.1 and 0.9.
 */
int rok_set_step_factors(rok_solver *s, double least, double greatest, double rejected, double safety);

/**
 * Threads for the vector kernels and for cells, at most 1024. The default, 1, starts none.
 * Callbacks run on the calling thread, except for the rate callback of a batch.
 */
int rok_set_threads(rok_solver *s, size_t threads);

/**
 * A ROK_SIMD_* constant that the processor has.
 */
int rok_set_simd(rok_solver *s, int simd);

/**
 * Creates a solver for n unknowns. Every callback gets `user`. On failure *out is null.
 */
int rok_create(size_t n, rok_rhs_fn rhs, void *user, rok_solver **out);

/**
 * Creates a solver for this rank's n unknowns, which may be none, of a system spread over ranks.
 * Every rank must set the same options and make the same calls.
 */
int rok_create_distributed(size_t n, rok_rhs_fn rhs, rok_reduce_fn reduce, void *user, rok_solver **out);

/**
 * Frees a solver. A null pointer is ignored, and so is a call from the solver's own callback.
 */
void rok_destroy(rok_solver *s);

/**
 * Advances y[n] from *t to t_end, forwards or backwards. After a failure, *t and y hold the last
 * accepted state. A call that starts where the last one ended keeps its step size.
 */
int rok_integrate(rok_solver *s, double *t, double t_end, double *y);

/**
 * Takes one accepted step towards t_end, and not beyond it.
 */
int rok_step(rok_solver *s, double *t, double t_end, double *y);

/**
 * Advances through times[count], which must be in order, and stores the state at times[k] from
 * states[k*n] on. The run ends on the last time. The others are interpolated, and do not change its steps.
 */
int rok_integrate_times(rok_solver *s, double *t, size_t count, const double *times, double *y, double *states);

/**
 * Forgets the step size and the last error, and zeroes the counters. The settings stay.
 * After a longjmp out of a callback, it does the work of rok_abandon where it can tell that the run was left.
 */
int rok_reset(rok_solver *s);

/**
 * Gives up a run that a callback has left by longjmp, and then does what rok_reset does. It frees the handle and
 * restores the floating-point traps. Call it on the thread of the run, and never from a callback that will return.
 */
int rok_abandon(rok_solver *s);

/**
 * Writes weights[i] = 1/(atol[i] + rtol[i]*|y[i]|) for the n unknowns, which are CVODE's error weights.
 * The solver's own callbacks may call it.
 */
int rok_get_error_weights(const rok_solver *s, const double *y, double *weights);

/**
 * Reads the ROK_STAT_* value `which`.
 */
int rok_get_stat(const rok_solver *s, int which, int64_t *value);

/**
 * Reads the size of the last accepted step, and of the step that would come next. Each is 0 before the first.
 */
int rok_get_step_sizes(const rok_solver *s, double *last, double *next);

/**
 * The message of the last failed call, or "". The solver owns it; the next call may change it.
 */
const char *rok_last_error(const rok_solver *s);

/**
 * For the Fortran module: an int64_t that keeps its value until rok_ticket_cancel, and can always
 * be read. It is null if there is no memory.
 */
void *rok_ticket_issue(void);

/**
 * For the Fortran module: changes a ticket's value for good. Call it once for each rok_ticket_issue.
 */
void rok_ticket_cancel(void *ticket);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* ROK_H */
