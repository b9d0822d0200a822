//! The rate constants of one cell, as the caller gave them.

use crate::base::Result;
use crate::chemistry::mechanism::Constants;
use ndarray::ArrayView1;

/// One cell's share of the caller's arrays.
#[derive(Clone, Copy)]
pub struct Given<'a> {
    pub rate_constants: ArrayView1<'a, f64>,
    pub end: Option<LineEnd<'a>>,
    pub fixed: ArrayView1<'a, f64>,
}

/// The end of a straight line along which the rate constants move.
#[derive(Clone, Copy)]
pub struct LineEnd<'a> {
    pub rate_constants: ArrayView1<'a, f64>,
    /// The time from the start of the line.
    pub duration: f64,
}

impl<'a> Given<'a> {
    pub fn frozen(rate_constants: &'a [f64], fixed: &'a [f64]) -> Self {
        Self { rate_constants: rate_constants.into(), end: None, fixed: fixed.into() }
    }

    pub fn check(&self, constants: &Constants) -> Result<()> {
        constants.check(self.rate_constants, self.fixed)?;
        self.end.map_or(Ok(()), |end| constants.check(end.rate_constants, self.fixed))
    }
}
