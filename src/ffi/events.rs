//! States within a step, and the roots of event functions.

use super::callbacks::rok_event_fn;
use super::constants;
use super::guard::{array, array_mut};
use super::handle::{rok_solver, run, with_handle, with_running_handle};
use super::refusal::Refusal;
use crate::base::memory::{MAX_UNKNOWNS, push};
use crate::base::{check_length, check_size};
use libc::{c_int, size_t};

/// Writes to y[n] the state at any `time` within the last step, as accurately as the steps themselves.
/// It may run the callbacks, which must still describe the system that took the step.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_interpolate(s: *mut rok_solver, time: f64, y: *mut f64) -> c_int {
    with_running_handle(s, |handle| {
        run!(handle, |solver, system| solver.interpolate(system, time, array_mut("y", y, solver.unknowns())?))
    })
}

/// Declares `count` event functions, or none. directions[count] holds ROK_FALLING, ROK_EITHER_WAY or
/// ROK_RISING; null means either way for all. A run stops at the first root, with ROK_EVENT. The next
/// call starts afresh from there, and does not find that root again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_set_events(
    s: *mut rok_solver,
    count: size_t,
    directions: *const c_int,
    events: rok_event_fn,
) -> c_int {
    with_handle(s, |handle| {
        check_size("the number of event functions", count, 0, MAX_UNKNOWNS)?;
        if count > 0 && events.is_none() {
            return Err(Refusal::Null("the event callback"));
        }
        let directions = array("directions", directions, if directions.is_null() { 0 } else { count })?;
        let mut crossings = Vec::new();
        for k in 0..count {
            push(
                &mut crossings,
                constants::crossing(directions.get(k).copied().unwrap_or(constants::ROK_EITHER_WAY))?,
            )?;
        }
        handle.solver.set_events(&crossings)?;
        handle.callbacks.events = events;
        Ok(())
    })
}

/// Writes to found[count] ROK_FALLING or ROK_RISING for each event function that stopped the last
/// call, and 0 for the others.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_get_events(s: *const rok_solver, count: size_t, found: *mut c_int) -> c_int {
    with_handle(s, |handle| {
        let crossings = handle.solver.events_found();
        check_length("the number of event functions", count, crossings.len())?;
        for (found, crossing) in array_mut("found", found, count)?.iter_mut().zip(crossings) {
            *found = crossing.map_or(0, |way| way as c_int);
        }
        Ok(())
    })
}
