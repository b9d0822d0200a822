//! Creating a solver, running it and reading its results.

use super::callbacks::{Callbacks, rok_reduce_fn, rok_rhs_fn};
use super::constants::*;
use super::guard::{Guarded, LastError, array, array_mut, place};
use super::handle::{Handle, rok_solver, run, with_handle, with_running_handle};
use super::refusal::{Answer, Refusal};
use crate::base::memory::MAX_UNKNOWNS;
use crate::base::{Error, check_size};
use crate::problem::TolerancesInUse;
use crate::solver::Solver;
use libc::{c_char, c_int, c_void, size_t};

/// Creates a solver for n unknowns. Every callback gets `user`. On failure *out is null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_create(n: size_t, rhs: rok_rhs_fn, user: *mut c_void, out: *mut *mut rok_solver) -> c_int {
    Guarded::create(out, || {
        rhs.ok_or(Refusal::Null("rhs"))?;
        Ok(Handle::new(Solver::new(n)?, Callbacks::new(rhs, None, user)))
    })
}

/// Creates a solver for this rank's n unknowns, which may be none, of a system spread over ranks.
/// Every rank must set the same options and make the same calls.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_create_distributed(
    n: size_t,
    rhs: rok_rhs_fn,
    reduce: rok_reduce_fn,
    user: *mut c_void,
    out: *mut *mut rok_solver,
) -> c_int {
    Guarded::create(out, || {
        rhs.and(reduce).ok_or(Refusal::Null("a callback"))?;
        Ok(Handle::new(Solver::distributed(n)?, Callbacks::new(rhs, reduce, user)))
    })
}

/// Frees a solver. A null pointer is ignored, and so is a call from the solver's own callback.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_destroy(s: *mut rok_solver) {
    Guarded::<Handle>::destroy(s.cast());
}

/// Advances y[n] from *t to t_end, forwards or backwards. After a failure, *t and y hold the last
/// accepted state. A call that starts where the last one ended keeps its step size.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_integrate(s: *mut rok_solver, t: *mut f64, t_end: f64, y: *mut f64) -> c_int {
    with_running_handle(s, |handle| {
        run!(handle, |solver, system| solver.integrate(
            system,
            place("t", t)?,
            t_end,
            array_mut("y", y, solver.unknowns())?
        ))
    })
}

/// Takes one accepted step towards t_end, and not beyond it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_step(s: *mut rok_solver, t: *mut f64, t_end: f64, y: *mut f64) -> c_int {
    with_running_handle(s, |handle| {
        run!(handle, |solver, system| solver.step(system, place("t", t)?, t_end, array_mut("y", y, solver.unknowns())?))
    })
}

/// Advances through times[count], which must be in order, and stores the state at times[k] from
/// states[k*n] on. The run ends on the last time. The others are interpolated, and do not change its steps.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_integrate_times(
    s: *mut rok_solver,
    t: *mut f64,
    count: size_t,
    times: *const f64,
    y: *mut f64,
    states: *mut f64,
) -> c_int {
    with_running_handle(s, |handle| {
        let n = handle.solver.unknowns();
        check_size("the number of times", count, 0, MAX_UNKNOWNS)?;
        let times = array("times", times, count)?;
        let states = array_mut("states", states, count.saturating_mul(n))?;
        run!(handle, |solver, system| solver.integrate_times(
            system,
            place("t", t)?,
            times,
            array_mut("y", y, n)?,
            states
        ))
    })
}

/// Forgets the step size and the last error, and zeroes the counters. The settings stay.
/// After a longjmp out of a callback, it does the work of rok_abandon where it can tell that the run was left.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_reset(s: *mut rok_solver) -> c_int {
    Guarded::<Handle>::recover(s.cast());
    Guarded::enter(s.cast(), |handle: &mut Handle, last_error| {
        handle.solver.reset();
        *last_error = LastError::NONE;
        Ok(())
    })
}

/// Gives up a run that a callback has left by longjmp, and then does what rok_reset does. It frees the handle and
/// restores the floating-point traps. Call it on the thread of the run, and never from a callback that will return.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_abandon(s: *mut rok_solver) -> c_int {
    Guarded::<Handle>::abandon(s.cast());
    rok_reset(s)
}

/// Writes weights[i] = 1/(atol[i] + rtol[i]*|y[i]|) for the n unknowns, which are CVODE's error weights.
/// The solver's own callbacks may call it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_get_error_weights(s: *const rok_solver, y: *const f64, weights: *mut f64) -> c_int {
    let write = |tolerances: TolerancesInUse| -> Answer {
        array("y", y, tolerances.unknowns)?;
        array_mut("weights", weights, tolerances.unknowns)?;
        // The two arrays may be the same.
        for i in 0..tolerances.unknowns {
            *weights.add(i) = tolerances.weight(i, *y.add(i));
        }
        Ok(())
    };
    match Guarded::<Handle>::shared_tolerances(s.cast()) {
        Some(tolerances) => write(tolerances).map_or_else(|refusal| refusal.code(), |()| ROK_OK),
        None => with_handle(s, |handle| write(handle.solver.settings.tolerances.in_use())),
    }
}

/// Reads the ROK_STAT_* value `which`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_get_stat(s: *const rok_solver, which: c_int, value: *mut i64) -> c_int {
    Guarded::enter(s.cast(), |Handle { solver, .. }: &mut Handle, last_error| {
        let unknown = Error::Option { name: "the statistic", value: which.into(), expected: "a ROK_STAT_* constant" };
        *place("value", value)? = match which {
            ROK_STAT_PATH => solver.last_path() as i64,
            ROK_STAT_SIMD => solver.instructions() as i64,
            ROK_STAT_FAILED_COMPONENT => last_error.component.map_or(-1, |component| component as i64),
            _ => usize::try_from(which).ok().and_then(|index| solver.stats().get(index)).ok_or(unknown)? as i64,
        };
        Ok(())
    })
}

/// Reads the size of the last accepted step, and of the step that would come next. Each is 0 before the first.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_get_step_sizes(s: *const rok_solver, last: *mut f64, next: *mut f64) -> c_int {
    with_handle(s, |handle| {
        *place("last", last)? = handle.solver.last_step();
        *place("next", next)? = handle.solver.next_step();
        Ok(())
    })
}

/// The message of the last failed call, or "". The solver owns it; the next call may change it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_last_error(s: *const rok_solver) -> *const c_char {
    Guarded::<Handle>::message(s.cast())
}
