//! A solver for a network: its rate constants, their callback, and its budgets.

use super::callbacks::Callbacks;
use super::escape::through_gate;
use super::guard::{Guarded, array, array_mut};
use super::network::rok_network;
use super::refusal::{Answer, Refusal};
use super::solver::{Handle, rok_solver, with_handle};
use crate::kinetics::Engine;
use crate::{Cell, Failure, Network, Outcome, RateBlock, RateLaws};
use libc::{c_int, c_void, size_t};

pub(super) const NO_NETWORK: Refusal =
    Refusal::WrongHandle("the solver has no network: create it with rok_create_from_network");

/// Writes the rate constants of `count` cells: those numbered cells[c], from 0, each at its own time times[c].
/// Species i of cell c is y[i*count + c], and its constant r is rate_constants[r*count + c]. They arrive as they
/// were given: overwrite those that vary. For rok_integrate, count is 1.
pub type rok_rates_fn = Option<
    unsafe extern "C-unwind" fn(
        count: size_t,
        cells: *const size_t,
        times: *const f64,
        y: *const f64,
        rate_constants: *mut f64,
        user: *mut c_void,
    ) -> c_int,
>;

/// That callback, and the user's pointer.
#[derive(Clone, Copy)]
pub(super) struct Laws(pub rok_rates_fn, pub *mut c_void);

// SAFETY: the header tells whoever asks for threads that they call the callback at once.
unsafe impl Send for Laws {}
unsafe impl Sync for Laws {}

impl RateLaws for Laws {
    fn update(&self, mut block: RateBlock<'_>) -> Outcome {
        let (function, constants) = (self.0.ok_or(Failure::Stop)?, block.rate_constants.as_mut_ptr());
        let (cells, times, y) = (block.cells, block.times.as_ptr(), block.concentrations.as_ptr());
        match through_gate(|| unsafe { function(cells.len(), cells.as_ptr(), times, y, constants, self.1) }) {
            Some(0) => Ok(()),
            Some(1..) => Err(Failure::Retry),
            _ => Err(Failure::Stop),
        }
    }
}

impl Callbacks {
    /// Gives the cell, if there is one, a callback or a new pointer for it.
    pub fn set_laws(&mut self, laws: Laws) -> Answer {
        match &mut self.cell {
            Some(cell) if laws.0.is_some() => cell.set_rate_laws(laws)?,
            Some(cell) => cell.clear_rate_laws(),
            None => {}
        }
        (self.rates, self.user) = (laws.0, laws.1);
        Ok(())
    }
}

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
        let (reactions, fixed_species) = cell.sizes();
        Ok(cell.set_rates(array("rate_constants", rate_constants, reactions)?, array("fixed", fixed, fixed_species)?)?)
    })
}

/// The same for rate constants that move along the straight line through those at two times.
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
        let (reactions, fixed_species) = cell.sizes();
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
        callbacks.set_laws(Laws(rates, callbacks.user))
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
