//! A solver for a network: its rate constants, their callback, and its budgets.

use super::callbacks::Callbacks;
use super::guard::{Guarded, array, array_mut};
use super::handle::{Handle, rok_solver, with_handle};
use super::laws::{Laws, rok_rates_fn, rok_species_fn};
use super::network::rok_network;
use super::refusal::{NO_NETWORK, Refusal};
use crate::chemistry::cells::{Cell, Engine};
use crate::chemistry::mechanism::Network;
use libc::{c_int, size_t};

/// Creates a solver that derives f, the Jacobian and its products from a network. It serves
/// rok_integrate, on either path, and rok_integrate_cells. Several threads may read one network at once.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_create_from_network(network: *const rok_network, out: *mut *mut rok_solver) -> c_int {
    Guarded::create(out, || {
        let network: &Network = Guarded::share(network.cast(), "the network")?;
        let cell = Cell::new(network)?;
        let handle = Handle::new(cell.solver()?, Callbacks::of_cell(cell));
        Ok(Handle { engine: Some(Engine::new(network)?), ..handle })
    })
}

/// Copies the rate constants and the fixed species that rok_integrate uses. They start as zeros.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_set_rates(s: *mut rok_solver, rate_constants: *const f64, fixed: *const f64) -> c_int {
    with_handle(s, |handle| {
        let cell = handle.callbacks.cell.as_mut().ok_or(NO_NETWORK)?;
        let reactions = cell.network().reactions();
        let fixed_species = cell.network().fixed_species();
        Ok(cell.set_rates(array("rate_constants", rate_constants, reactions)?, array("fixed", fixed, fixed_species)?)?)
    })
}

/// The same for rate constants that move along the straight line through those at two times. Beyond those times, a
/// constant that would turn negative stops at zero.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_set_linear_rates(
    s: *mut rok_solver,
    t_start: f64,
    rate_constants: *const f64,
    t_end: f64,
    end_rate_constants: *const f64,
    fixed: *const f64,
) -> c_int {
    with_handle(s, |handle| {
        let cell = handle.callbacks.cell.as_mut().ok_or(NO_NETWORK)?;
        let reactions = cell.network().reactions();
        let fixed_species = cell.network().fixed_species();
        let start = (t_start, array("rate_constants", rate_constants, reactions)?);
        let end = (t_end, array("end_rate_constants", end_rate_constants, reactions)?);
        Ok(cell.set_linear_rates(start, end, array("fixed", fixed, fixed_species)?)?)
    })
}

/// Passes the rate constants through a callback at each evaluation, for one cell and for many. It gets the pointer
/// of rok_set_user_data. After rok_set_threads, the threads of a batch call it at once. Null, the default, means none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_set_rate_callback(s: *mut rok_solver, rates: rok_rates_fn) -> c_int {
    with_handle(s, |Handle { callbacks, .. }| {
        callbacks.cell.as_ref().ok_or(NO_NETWORK)?;
        callbacks.set_laws(Laws { rates, ..callbacks.laws() })
    })
}

/// Lets fixed and held species follow the time. The rules are those of the rate callback, which is called after this
/// one. The states that a run returns have the held species' values at their times. Null, the default, means none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_set_species_callback(s: *mut rok_solver, species: rok_species_fn) -> c_int {
    with_handle(s, |Handle { callbacks, .. }| {
        callbacks.cell.as_ref().ok_or(NO_NETWORK)?;
        callbacks.set_laws(Laws { species, ..callbacks.laws() })
    })
}

/// The number of held species in the solver's network.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_get_held_count(s: *const rok_solver, value: *mut size_t) -> c_int {
    with_handle(s, |handle| {
        let network = handle.callbacks.cell.as_ref().ok_or(NO_NETWORK)?.network();
        array_mut("value", value, 1)?[0] = network.is_held().iter().filter(|&&is_held| is_held).count();
        Ok(())
    })
}

/// Makes each run of one cell keep the integral of every reaction's rate, on the exact path. Default: off.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_set_budgets(s: *mut rok_solver, on: c_int) -> c_int {
    with_handle(s, |Handle { solver, callbacks, .. }| {
        callbacks.cell.as_ref().ok_or(NO_NETWORK)?;
        Ok(solver.settings().update(|options| options.budgets = on != 0)?)
    })
}

/// Writes budgets[reactions]: those integrals over the last run, as far as it got.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_get_budgets(s: *const rok_solver, budgets: *mut f64) -> c_int {
    with_handle(s, |handle| {
        let kept = handle.callbacks.cell.as_ref().ok_or(NO_NETWORK)?.budgets();
        let kept = kept.ok_or(Refusal::WrongHandle("the last run kept no budgets: call rok_set_budgets before it"))?;
        array_mut("budgets", budgets, kept.len())?.copy_from_slice(kept);
        Ok(())
    })
}
