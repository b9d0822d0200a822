//! The setters of callbacks, tolerances and options. A refused value changes nothing.

use super::callbacks::{Callbacks, rok_jvp_fn, rok_monitor_fn, rok_rhs_fn, rok_setup_fn};
use super::constants;
use super::guard::array;
use super::handle::{rok_solver, with_handle};
use super::laws::Laws;
use super::refusal::{Answer, Refusal};
use crate::base::memory::MAX_UNKNOWNS;
use crate::base::{Result, check_option, check_size};
use crate::problem::{Basis, Options};
use libc::{c_int, c_void, size_t};

unsafe fn set(s: *mut rok_solver, change: impl FnOnce(&mut Options)) -> c_int {
    set_checked(s, Answer::Ok(()), |options, ()| change(options))
}

/// Sets an option from a `value` whose translation may have failed.
unsafe fn set_checked<T>(
    s: *mut rok_solver,
    value: Result<T, impl Into<Refusal>>,
    change: impl FnOnce(&mut Options, T),
) -> c_int {
    with_handle(s, |handle| {
        let value = value.map_err(Into::into)?;
        Ok(handle.solver.settings().update(|options| change(options, value))?)
    })
}

unsafe fn set_callback(s: *mut rok_solver, change: impl FnOnce(&mut Callbacks)) -> c_int {
    with_handle(s, |handle| {
        change(&mut handle.callbacks);
        Ok(())
    })
}

/// Changes the pointer that the callbacks get.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_set_user_data(s: *mut rok_solver, user: *mut c_void) -> c_int {
    with_handle(s, |handle| handle.callbacks.set_laws(Laws { user, ..handle.callbacks.laws() }))
}

/// Null, the default, takes products from the Jacobian if there is one, and else from difference quotients.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_set_jvp(s: *mut rok_solver, jvp: rok_jvp_fn) -> c_int {
    set_callback(s, |callbacks| callbacks.jvp = jvp)
}

/// Null, the default, means none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_set_setup(s: *mut rok_solver, setup: rok_setup_fn) -> c_int {
    set_callback(s, |callbacks| callbacks.setup = setup)
}

/// Null, the default, means a difference quotient.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_set_dfdt(s: *mut rok_solver, dfdt: rok_rhs_fn) -> c_int {
    set_callback(s, |callbacks| callbacks.dfdt = dfdt)
}

/// Null, the default, means none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_set_monitor(s: *mut rok_solver, monitor: rok_monitor_fn) -> c_int {
    set_callback(s, |callbacks| callbacks.monitor = monitor)
}

/// The same tolerances for every component. The defaults are 1e-6 and 1e-9.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_set_tolerances(s: *mut rok_solver, rtol: f64, atol: f64) -> c_int {
    with_handle(s, |handle| {
        handle.kpp.controls.forget();
        Ok(handle.solver.settings().set_tolerances(rtol, atol)?)
    })
}

/// Copies rtol[n] and atol[n].
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_set_tolerance_vectors(s: *mut rok_solver, rtol: *const f64, atol: *const f64) -> c_int {
    with_handle(s, |handle| {
        let n = handle.solver.unknowns();
        handle.kpp.controls.forget();
        Ok(handle.solver.settings().set_tolerance_vectors(array("rtol", rtol, n)?, array("atol", atol, n)?)?)
    })
}

/// A ROK_METHOD_* constant.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_set_method(s: *mut rok_solver, method: c_int) -> c_int {
    set_checked(s, constants::method(method).ok_or(Refusal::UnknownMethod(method)), |options, method| {
        options.method = method
    })
}

/// A ROK_PATH_* constant.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_set_path(s: *mut rok_solver, path: c_int) -> c_int {
    set_checked(s, constants::path(path), |options, path| options.path = path)
}

/// A ROK_NORM_* constant. Default: ROK_NORM_RMS.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_set_norm(s: *mut rok_solver, norm: c_int) -> c_int {
    set_checked(s, constants::norm(norm), |options, norm| options.norm = norm)
}

/// A basis of `dim` vectors, unless the space is invariant sooner. Order 4 needs at least 4.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_set_basis_fixed(s: *mut rok_solver, dim: size_t) -> c_int {
    set(s, |options| options.basis = Basis::Fixed(dim))
}

/// As many vectors as the residual needs, up to max_dim; extension adds one for each later stage.
/// residual_tol bounds the first stage's residual, in units of the error tolerance (with scaling
/// off, as a 2-norm); 0 follows the tolerances. The default is 0, with a max_dim of 512 for at
/// most 4096 unknowns and 128 for more.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_set_basis_adaptive(s: *mut rok_solver, max_dim: size_t, residual_tol: f64) -> c_int {
    set(s, |options| (options.basis, options.basis_given) = (Basis::Adaptive { max_dim, residual_tol }, true))
}

/// Extends the basis by each stage's right-hand side. Default: on.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_set_basis_extension(s: *mut rok_solver, on: c_int) -> c_int {
    set(s, |options| options.extension = on != 0)
}

/// Weights the inner product by the tolerances. Default: on. Off is the paper's form.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_set_basis_scaling(s: *mut rok_solver, on: c_int) -> c_int {
    set(s, |options| options.scaling = on != 0)
}

/// Holds the residual of every stage to the tolerances. Default: on. Off is the paper's algorithm,
/// which can report a wrong answer as a success when the basis is too small.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_set_residual_guard(s: *mut rok_solver, on: c_int) -> c_int {
    set(s, |options| options.residual_guard = on != 0)
}

/// Records the norms for rok_get_stage_residuals. Default: off.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_set_record_residuals(s: *mut rok_solver, on: c_int) -> c_int {
    set(s, |options| options.record_residuals = on != 0)
}

/// Declares the Jacobian symmetric, so that a three-term recurrence builds the basis. Default: off.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_set_symmetric(s: *mut rok_solver, on: c_int) -> c_int {
    set(s, |options| options.symmetric = on != 0)
}

/// Declares that f does not depend on t. Default: off.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_set_autonomous(s: *mut rok_solver, on: c_int) -> c_int {
    set(s, |options| options.autonomous = on != 0)
}

/// Sets negative components to zero after each step. Default: off.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_set_clipping(s: *mut rok_solver, on: c_int) -> c_int {
    set(s, |options| options.clip_negative = on != 0)
}

/// Compiles sparse LUs and networks to machine code, where that is possible. Default: on. Off, they are interpreted.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_set_compilation(s: *mut rok_solver, on: c_int) -> c_int {
    set(s, |options| options.compile = on != 0)
}

/// Takes steps of size h, without error control. 0, the default, means error control.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_set_fixed_step(s: *mut rok_solver, h: f64) -> c_int {
    set(s, |options| options.fixed_step = h)
}

/// The size of the first step. 0, the default, chooses it automatically.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_set_initial_step(s: *mut rok_solver, h: f64) -> c_int {
    set(s, |options| options.initial_step = h)
}

/// A run fails if it needs a step below h_min. 0, the default, means no bound.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_set_step_bounds(s: *mut rok_solver, h_min: f64, h_max: f64) -> c_int {
    set(s, |options| (options.min_step, options.max_step) = (h_min, h_max))
}

/// The shortest pulse in f or in the rates that is sure to be seen, or infinity to look only at the output times. The
/// default, 0, means that for a general f. For a rate callback it means 600, or 1/32 of the call if that is less.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_set_forcing_resolution(s: *mut rok_solver, duration: f64) -> c_int {
    set(s, |options| options.forcing_resolution = duration)
}

/// Copies times[count], in any order, at which a step must end because f or the rates jump or bend there. They hold for
/// all later calls, for one cell and for many. A call does not return at them. Default: none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_set_stop_times(s: *mut rok_solver, count: size_t, times: *const f64) -> c_int {
    with_handle(s, |handle| {
        check_size("the number of stop times", count, 0, MAX_UNKNOWNS)?;
        Ok(handle.solver.settings().set_stop_times(array("times", times, count)?)?)
    })
}

/// The most steps, rejected ones included, in one call or between two output or stop times. Default: 500000.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_set_max_steps(s: *mut rok_solver, steps: i64) -> c_int {
    let checked = check_option("the step limit", steps as f64, steps > 0, "positive");
    set_checked(s, checked, |options, ()| options.max_steps = steps as u64)
}

/// The least and the greatest ratio of one step to the last, the ratio after repeated rejections,
/// and the fraction of the predicted step that is taken. The defaults are 0.2, 6, 0.1 and 0.9.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_set_step_factors(
    s: *mut rok_solver,
    least: f64,
    greatest: f64,
    rejected: f64,
    safety: f64,
) -> c_int {
    set(s, |options| {
        options.min_factor = least;
        options.max_factor = greatest;
        options.reject_factor = rejected;
        options.safety = safety;
    })
}

/// Threads for the vector kernels and for cells, at most 1024. The default, 1, starts none.
/// Callbacks run on the calling thread, except for the rate callback of a batch.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_set_threads(s: *mut rok_solver, threads: size_t) -> c_int {
    set(s, |options| options.threads = threads)
}

/// A ROK_SIMD_* constant that the processor has.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_set_simd(s: *mut rok_solver, simd: c_int) -> c_int {
    set_checked(s, constants::instructions(simd), |options, instructions| options.instructions = instructions)
}
