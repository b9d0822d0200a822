//! The callbacks for rate constants, and for fixed and held species, that vary within a call.

use crate::base::Result;
use crate::base::memory::into_raw;
use crate::chemistry::mechanism::Reactions;
use crate::problem::Outcome;
use ndarray::{ArrayView2, ArrayViewMut2};

/// Some cells whose rate constants are wanted. Each array has a row for each of them, and its cells are fastest.
#[derive(Debug)]
#[non_exhaustive]
pub struct RateBlock<'a> {
    /// Their numbers in the call. A single [`Cell`](crate::Cell) is number 0.
    pub cells: &'a [usize],
    /// Each cell is at a time of its own.
    pub times: &'a [f64],
    /// The variable species.
    pub concentrations: ArrayView2<'a, f64>,
    /// On entry, the constants that were given. Overwrite those that vary.
    pub rate_constants: ArrayViewMut2<'a, f64>,
}

/// Some cells whose fixed and held species are wanted, laid out as in a [`RateBlock`].
#[derive(Debug)]
#[non_exhaustive]
pub struct SpeciesBlock<'a> {
    /// Their numbers in the call.
    pub cells: &'a [usize],
    /// Each cell is at a time of its own.
    pub times: &'a [f64],
    /// On entry, the fixed species that were given. Set those that vary.
    pub fixed: ArrayViewMut2<'a, f64>,
    /// The same for the held species, in the order of their numbers.
    pub held: ArrayViewMut2<'a, f64>,
}

/// Rate constants as functions of the time and the state. A closure `|block: RateBlock| { …; Ok(()) }` is one.
///
/// The threads of a batch call it at once. After a failure it is called again for each cell of the block alone.
pub trait RateLaws: Send + Sync {
    /// Writes the rate constants of a block.
    fn update(&self, block: RateBlock<'_>) -> Outcome;

    /// Sets fixed and held species as functions of the time alone. It comes before `update`, which sees the new values of
    /// the held ones. The default, `None`, means that they stand still.
    fn update_species(&self, _block: SpeciesBlock<'_>) -> Option<Outcome> {
        None
    }

    /// A KPP model's rate code may have set its fixed species. After each `update` of its one cell, this copies them out.
    #[doc(hidden)]
    fn rok_read_fixed(&self, _fixed: &mut [f64]) {}
}

impl<F: Fn(RateBlock<'_>) -> Outcome + Send + Sync> RateLaws for F {
    fn update(&self, block: RateBlock<'_>) -> Outcome {
        self(block)
    }
}

/// `Box::new` would end the program if memory ran out.
pub(crate) fn boxed_laws(laws: impl RateLaws + 'static) -> Result<Box<dyn RateLaws>> {
    // SAFETY: `into_raw` allocates as a box does.
    Ok(unsafe { Box::from_raw(into_raw(laws)?) })
}

/// The reactions of a call, and its rate callback.
#[derive(Clone, Copy)]
pub struct RateModel<'a> {
    pub reactions: &'a Reactions,
    pub laws: Option<&'a dyn RateLaws>,
}
