//! Creating a solver, running it and reading its results.

use super::callbacks::{Callbacks, rok_reduce_fn, rok_rhs_fn};
use super::constants::*;
use super::guard::{Explain, Guarded, LastError, array, array_mut, place};
use super::offer::Offer;
use super::refusal::{Answer, Refusal};
use crate::kinetics::Engine;
use crate::kpp::{Controls, Holds};
use crate::{Error, Grid, Solver};
use libc::{c_char, c_int, c_void, size_t};
use std::io::Write;

/// A solver for one system. One thread may use it at a time.
pub struct rok_solver {
    _opaque: (),
}

pub(super) struct Handle {
    pub solver: Solver,
    pub callbacks: Callbacks,
    /// For many cells, if the handle has a network.
    pub engine: Option<Engine>,
    /// Chemistry that is added to the callbacks.
    pub grid: Option<Grid>,
    pub kpp: Controls,
    /// For a KPP model that updates its rates, once it has run.
    pub holds: Option<Holds>,
    /// For a KPP model with frozen rates.
    pub offer: Offer,
}

impl Handle {
    pub fn new(solver: Solver, callbacks: Callbacks) -> Self {
        Self { solver, callbacks, engine: None, grid: None, kpp: Controls::default(), holds: None, offer: Offer::None }
    }
}

impl Explain for Handle {
    fn explain(&self, error: &Error, out: &mut dyn Write) -> std::io::Result<()> {
        let of_cells = self.engine.as_ref().map(Engine::network).or(self.grid.as_ref().map(Grid::network));
        let Some(network) = of_cells else { return write!(out, "{error}") };
        if let (Error::Cells { .. }, Some(Engine { first_cause: Some(cause), .. })) = (error, &self.engine) {
            return write!(out, "{error}: {}", network.explain(cause));
        }
        match self.grid.as_ref().and_then(|grid| grid.name_of_unknown(error.component()?)) {
            Some(name) => write!(out, "species {name}: {error}"),
            None if self.grid.is_some() && error.component().is_some() => write!(out, "{error}"),
            None => write!(out, "{}", network.explain(error)),
        }
    }
}

/// Evaluates a run of `$solver` on the handle's `$system`: its callbacks, with the chemistry if it has any.
macro_rules! run {
    ($handle:expr, |$solver:ident, $system:ident| $run:expr) => {{
        let $crate::ffi::solver::Handle { solver: $solver, callbacks, grid, .. } = $handle;
        let result = match grid {
            Some(grid) => {
                let $system = &mut grid.coupled(callbacks);
                $run
            }
            None => {
                let $system = &mut *callbacks;
                $run
            }
        };
        callbacks.conclude(result)
    }};
}
pub(super) use run;

pub(super) unsafe fn with_handle(s: *const rok_solver, body: impl FnOnce(&mut Handle) -> Answer) -> c_int {
    Guarded::enter(s.cast(), |handle, _| body(handle))
}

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
    with_handle(s, |handle| {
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
    with_handle(s, |handle| {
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
    with_handle(s, |handle| {
        let n = handle.solver.unknowns();
        crate::error::check_size("the number of times", count, 0, crate::MAX_UNKNOWNS)?;
        let (times, states) = (array("times", times, count)?, array_mut("states", states, count.saturating_mul(n))?);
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
/// After a longjmp out of a callback, it also frees the handle and restores the thread's floating-point traps.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_reset(s: *mut rok_solver) -> c_int {
    Guarded::<Handle>::recover(s.cast());
    Guarded::enter(s.cast(), |handle: &mut Handle, last_error| {
        handle.solver.reset();
        *last_error = LastError::NONE;
        Ok(())
    })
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
