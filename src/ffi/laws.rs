//! The C rate callback as [`RateLaws`].

use super::escape::through_gate;
use crate::chemistry::rates::{RateBlock, RateLaws};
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

/// That callback, and the user's pointer.
#[derive(Clone, Copy)]
pub(super) struct Laws(pub rok_rates_fn, pub *mut c_void);

// SAFETY: the header tells whoever asks for threads that they call the callback at once.
unsafe impl Send for Laws {}
unsafe impl Sync for Laws {}

impl RateLaws for Laws {
    fn update(&self, mut block: RateBlock<'_>) -> Outcome {
        let function = self.0.ok_or(Failure::Stop)?;
        let constants = block.rate_constants.as_mut_ptr();
        let cells = block.cells;
        let times = block.times.as_ptr();
        let y = block.concentrations.as_ptr();
        match through_gate(|| unsafe { function(cells.len(), cells.as_ptr(), times, y, constants, self.1) }) {
            Some(0) => Ok(()),
            Some(1..) => Err(Failure::Retry),
            _ => Err(Failure::Stop),
        }
    }
}
