//! KPP's Rosenbrock as one call, for a host that no template and no swap fits. It is made of the other entry points.

use super::constants::{ROK_ERR_MEMORY, ROK_ERR_NULL, ROK_OK};
use super::handle::{rok_solver, with_handle};
use super::jacobian::rok_set_jacobian_csr;
use super::kpp::{rok_kpp_configure, rok_kpp_ierr, rok_kpp_integrate_frozen, rok_kpp_offer_network};
use super::settings::rok_set_user_data;
use super::solver::{rok_create, rok_destroy, rok_last_error};
use crate::base::memory::push;
use libc::{c_char, c_int, c_void, size_t};
use std::cell::RefCell;
use std::ffi::CStr;
use std::ptr::{null, null_mut};

/// A generated model's Fun or Jac_SP. From the variable species, the fixed ones and the rate constants, it writes f or
/// the values of the Jacobian.
pub type rok_kpp_model_fn =
    Option<unsafe extern "C-unwind" fn(var: *mut f64, fixed: *mut f64, rate_constants: *mut f64, out: *mut f64)>;

/// The longest message, with its closing zero.
pub(super) const MESSAGE_SIZE: usize = 256;
const SUCCESS: c_int = 1;

/// What the callbacks of one call need.
struct Model {
    species: usize,
    fun: rok_kpp_model_fn,
    jac_sp: rok_kpp_model_fn,
    fixed: *const f64,
    rate_constants: *const f64,
}

unsafe fn evaluate(
    function: rok_kpp_model_fn,
    var: *const f64,
    fixed: *const f64,
    constants: *const f64,
    out: *mut f64,
) {
    function.expect("a null function has been refused")(var.cast_mut(), fixed.cast_mut(), constants.cast_mut(), out);
}

unsafe extern "C-unwind" fn rhs(_: f64, y: *const f64, f: *mut f64, user: *mut c_void) -> c_int {
    let model = &*user.cast::<Model>();
    evaluate(model.fun, y, model.fixed, model.rate_constants, f);
    0
}

unsafe extern "C-unwind" fn jacobian(_: f64, y: *const f64, values: *mut f64, user: *mut c_void) -> c_int {
    let model = &*user.cast::<Model>();
    evaluate(model.jac_sp, y, model.fixed, model.rate_constants, values);
    0
}

unsafe extern "C-unwind" fn probe(c: *const f64, constants: *const f64, f: *mut f64, _: *mut f64, user: *mut c_void) {
    let model = &*user.cast::<Model>();
    evaluate(model.fun, c, c.add(model.species), constants, f);
}

unsafe extern "C-unwind" fn probe_jacobian(
    c: *const f64,
    constants: *const f64,
    values: *mut f64,
    _: *mut f64,
    user: *mut c_void,
) {
    let model = &*user.cast::<Model>();
    evaluate(model.jac_sp, c, c.add(model.species), constants, values);
}

/// A mechanism is known by the addresses of its two functions, and by its three sizes.
type Key = [usize; 5];

struct Solvers(Vec<(Key, *mut rok_solver)>);

impl Drop for Solvers {
    fn drop(&mut self) {
        self.0.iter().for_each(|&(_, solver)| unsafe { rok_destroy(solver) });
    }
}

thread_local! {
    static SOLVERS: RefCell<Solvers> = const { RefCell::new(Solvers(Vec::new())) };
}

/// Makes the calling thread's solver for a mechanism, if it has none. After a failure, `solver` is for the caller to destroy.
unsafe fn find_solver(
    key: Key,
    row_starts: *const c_int,
    columns: *const c_int,
    solver: &mut *mut rok_solver,
) -> c_int {
    let known = SOLVERS.try_with(|solvers| solvers.borrow().0.iter().find(|(other, _)| *other == key).copied());
    if let Ok(Some((_, known))) = known {
        *solver = known;
        return SUCCESS;
    }
    let [_, _, species, fixed, reactions] = key;
    let mut status = rok_create(species, Some(rhs), null_mut(), solver);
    if status == ROK_OK {
        // The first row starts at 0 in C, and at 1 in Fortran.
        let base = row_starts.as_ref().copied().unwrap_or(0);
        status = rok_set_jacobian_csr(*solver, row_starts, columns, base, Some(jacobian));
    }
    if status != ROK_OK {
        return rok_kpp_ierr(status);
    }
    with_handle(*solver, |handle| {
        handle.kpp.compares_every_step = true;
        Ok(())
    });
    let ierr = rok_kpp_offer_network(*solver, fixed, reactions, Some(probe), Some(probe_jacobian));
    let keep = |solvers: &RefCell<Solvers>| push(&mut solvers.borrow_mut().0, (key, *solver)).is_ok();
    if ierr == SUCCESS && SOLVERS.try_with(keep) != Ok(true) { rok_kpp_ierr(ROK_ERR_MEMORY) } else { ierr }
}

unsafe fn write_message(out_or_null: *mut c_char, text: &CStr) {
    if !out_or_null.is_null() {
        let len = text.count_bytes().min(MESSAGE_SIZE - 1);
        out_or_null.copy_from(text.as_ptr(), len);
        out_or_null.add(len).write(0);
    }
}

/// Advances var[species] from t_start to t_end with frozen rate constants, as KPP's Rosenbrock does. row_starts and columns are
/// LU_CROW and LU_ICOL, and the last four arrays are KPP's, with 20 values each. Each thread keeps a solver for each mechanism
/// until it ends. Returns IERR. After a failure, message_or_null[256] gets the cause.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_kpp_rosenbrock(
    species: size_t,
    fixed_species: size_t,
    reactions: size_t,
    row_starts: *const c_int,
    columns: *const c_int,
    fun: rok_kpp_model_fn,
    jac_sp: rok_kpp_model_fn,
    var: *mut f64,
    fixed: *const f64,
    rate_constants: *const f64,
    t_start: f64,
    t_end: f64,
    atol: *const f64,
    rtol: *const f64,
    rcntrl: *const f64,
    icntrl: *const c_int,
    rstatus: *mut f64,
    istatus: *mut c_int,
    message_or_null: *mut c_char,
) -> c_int {
    let has_arrays = (!fixed.is_null() || fixed_species == 0) && !rate_constants.is_null();
    let Some((fun_at, jac_sp_at)) = fun.zip(jac_sp).filter(|_| has_arrays) else {
        write_message(message_or_null, c"a function of the model, its fixed species or its rate constants are null");
        return rok_kpp_ierr(ROK_ERR_NULL);
    };
    let key = [fun_at as usize, jac_sp_at as usize, species, fixed_species, reactions];
    let mut solver = null_mut();
    let mut ierr = find_solver(key, row_starts, columns, &mut solver);
    if ierr != SUCCESS {
        let cause = if solver.is_null() {
            c"no solver could be made for that number of species"
        } else {
            CStr::from_ptr(rok_last_error(solver))
        };
        write_message(message_or_null, cause);
        rok_destroy(solver);
        return ierr;
    }

    let mut model = Model { species, fun, jac_sp, fixed, rate_constants };
    ierr = rok_kpp_ierr(rok_set_user_data(solver, (&raw mut model).cast()));
    if ierr == SUCCESS {
        ierr = rok_kpp_configure(solver, icntrl, rcntrl, atol, rtol, 0, null());
    }
    if ierr == SUCCESS {
        ierr = rok_kpp_integrate_frozen(solver, t_start, t_end, var, fixed, rate_constants, istatus, rstatus);
    }
    if ierr != SUCCESS {
        write_message(message_or_null, CStr::from_ptr(rok_last_error(solver)));
    }
    ierr
}
