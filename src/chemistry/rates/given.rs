//! The rate constants of one cell, as the caller gave them.

use crate::base::Result;
use crate::chemistry::mechanism::Constants;
use ndarray::ArrayView1;

/// One cell's share of the caller's arrays.
#[derive(Clone, Copy)]
pub struct Given<'a> {
    pub rate_constants: ArrayView1<'a, f64>,
    /// Those at the end of a straight line, and its length in time.
    pub end: Option<(ArrayView1<'a, f64>, f64)>,
    pub fixed: ArrayView1<'a, f64>,
}

impl Given<'_> {
    pub fn check(&self, constants: &Constants) -> Result<()> {
        constants.check(self.rate_constants, self.fixed)?;
        self.end.map_or(Ok(()), |(end, _)| constants.check(end, self.fixed))
    }
}
