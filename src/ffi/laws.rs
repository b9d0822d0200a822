//! The C callbacks for rate constants and for species as [`RateLaws`].

use super::escape::through_gate;
use crate::chemistry::rates::{RateBlock, RateLaws, SpeciesBlock};
use crate::problem::{Failure, Outcome};
use libc::{c_int, c_void, size_t};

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

/// Writes fixed and held species as functions of the time, for cells as in rok_rates_fn. Fixed species i of cell c is
/// fixed[i*count + c]. `held` has the held species in the same way, in the order of their numbers. Set those that vary.
pub type rok_species_fn = Option<
    unsafe extern "C-unwind" fn(
        count: size_t,
        cells: *const size_t,
        times: *const f64,
        fixed: *mut f64,
        held: *mut f64,
        user: *mut c_void,
    ) -> c_int,
>;

#[derive(Clone, Copy)]
pub(super) struct Laws {
    pub rates: rok_rates_fn,
    pub species: rok_species_fn,
    pub user: *mut c_void,
}

impl Laws {
    /// None if there is no callback.
    pub fn if_any(self) -> Option<Self> {
        (self.rates.is_some() || self.species.is_some()).then_some(self)
    }
}

fn outcome_of(callback: impl FnMut() -> c_int) -> Outcome {
    match through_gate(callback) {
        Some(0) => Ok(()),
        Some(1..) => Err(Failure::Retry),
        _ => Err(Failure::Stop),
    }
}

// SAFETY: the header tells whoever asks for threads that they call the callback at once.
unsafe impl Send for Laws {}
unsafe impl Sync for Laws {}

impl RateLaws for Laws {
    fn update(&self, mut block: RateBlock<'_>) -> Outcome {
        let Some(function) = self.rates else { return Ok(()) };
        let constants = block.rate_constants.as_mut_ptr();
        let cells = block.cells;
        let times = block.times.as_ptr();
        let y = block.concentrations.as_ptr();
        outcome_of(|| unsafe { function(cells.len(), cells.as_ptr(), times, y, constants, self.user) })
    }

    fn update_species(&self, mut block: SpeciesBlock<'_>) -> Option<Outcome> {
        let function = self.species?;
        let cells = block.cells;
        let times = block.times.as_ptr();
        let fixed = block.fixed.as_mut_ptr();
        let held = block.held.as_mut_ptr();
        Some(outcome_of(|| unsafe { function(cells.len(), cells.as_ptr(), times, fixed, held, self.user) }))
    }
}
