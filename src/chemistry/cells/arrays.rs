//! The arrays that the caller of a batch passes.

use crate::chemistry::rates::RateLaws;
use ndarray::{ArrayView2, ArrayViewMut2};

/// The arrays of a batch, each with one row for each cell. They may have any order and any strides.
#[derive(Debug)]
pub struct Cells<'a> {
    /// The variable species: initial values, replaced by the results.
    pub concentrations: ArrayViewMut2<'a, f64>,
    /// The rate constants. They hold for the whole interval, unless [`Extras`] make them vary.
    pub rate_constants: ArrayView2<'a, f64>,
    /// The fixed species.
    pub fixed: ArrayView2<'a, f64>,
}

impl<'a> Cells<'a> {
    /// Array views do not shorten their lifetimes by themselves.
    pub(super) fn reborrow<'b>(self) -> Cells<'b>
    where
        'a: 'b,
    {
        let Self { concentrations, rate_constants, fixed } = self;
        Cells {
            concentrations: concentrations.reborrow(),
            rate_constants: rate_constants.reborrow(),
            fixed: fixed.reborrow(),
        }
    }
}

/// What [`Batch::advance`] can do besides. Start from the default, and set what you need.
#[derive(Default)]
#[non_exhaustive]
pub struct Extras<'a> {
    /// The rate constants at the end of the interval. They move there along a straight line.
    pub end_rate_constants: Option<ArrayView2<'a, f64>>,
    /// A callback that the rate constants pass through at each evaluation.
    pub rate_laws: Option<&'a dyn RateLaws>,
    /// Gets the integral of each reaction's rate, up to the time that each cell reached.
    pub budgets: Option<ArrayViewMut2<'a, f64>>,
}
