//! Products of whole matrices, with allocation that can fail.

use crate::base::Result;
use crate::base::memory::matrix;
use ndarray::{Array2, ArrayView2, ArrayViewMut2};

pub fn identity(n: usize) -> Result<Array2<f64>> {
    let mut identity = matrix(n, n)?;
    identity.diag_mut().fill(1.0);
    Ok(identity)
}

/// `out += factor·a·b`. The library's own product would allocate without a way to fail.
pub fn add_product(mut out: ArrayViewMut2<f64>, factor: f64, a: ArrayView2<f64>, b: ArrayView2<f64>) {
    for (mut out, a) in out.outer_iter_mut().zip(a.outer_iter()) {
        a.iter().zip(b.outer_iter()).for_each(|(a, b)| out.scaled_add(factor * a, &b));
    }
}

pub fn product(factor: f64, a: ArrayView2<f64>, b: ArrayView2<f64>) -> Result<Array2<f64>> {
    let mut out = matrix(a.nrows(), b.ncols())?;
    add_product(out.view_mut(), factor, a, b);
    Ok(out)
}

pub fn weighted_sum(mut sum: Array2<f64>, weights: &[f64], terms: &[Array2<f64>]) -> Array2<f64> {
    weights.iter().zip(terms).for_each(|(&weight, term)| sum.scaled_add(weight, term));
    sum
}
