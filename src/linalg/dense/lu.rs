//! LU with partial pivoting of `I − shift·M`, built one column at a time.
//!
//! Appending a column is the paper's LU update (section 4.3). Each column stops at its last
//! non-zero, so a Hessenberg matrix costs `O(m²)`.

use super::axpy::axpy;
use crate::base::Result;
use crate::base::memory::{grow, grow_matrix, row};
use crate::linalg::exchanges::Exchanges;
use ndarray::Array2;

#[derive(Debug, Default)]
pub struct DenseLu {
    /// Column `j` holds `U` above the diagonal, the reciprocal pivot on it and the multipliers below.
    factors: Array2<f64>,
    pivots: Vec<usize>,
    /// One past the last row of each column. It never decreases.
    ends: Vec<usize>,
    len: usize,
}

impl DenseLu {
    pub fn reserve(&mut self, dim: usize) -> Result<()> {
        grow(&mut self.pivots, dim)?;
        grow(&mut self.ends, dim)?;
        grow_matrix(&mut self.factors, dim, dim)
    }

    /// The number of columns factored.
    pub fn columns(&self) -> usize {
        self.len
    }

    /// Forgets the columns from `len` on.
    pub fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
    }

    /// Appends the next column of `M`, given down to its last non-zero. A zero pivot gives non-finite solutions.
    #[inline(always)]
    pub fn push_column(&mut self, shift: f64, values: &[f64]) {
        self.push_column_with(Exchanges::ForLargePivots, shift, values);
    }

    #[inline(always)]
    pub fn push_column_with(&mut self, exchanges: Exchanges, shift: f64, values: &[f64]) {
        let j = self.len;
        let stride = self.factors.ncols();
        let end = values.len().max(if j > 0 { self.ends[j - 1] } else { 0 }).max(j + 1);
        let (earlier, rest) = self.factors.as_slice_mut().expect("standard layout").split_at_mut(j * stride);
        let column = &mut rest[..end];
        column[values.len()..].fill(0.0);
        for (entry, value) in column.iter_mut().zip(values) {
            *entry = -shift * value;
        }
        column[j] += 1.0;
        eliminate(earlier, stride, &self.pivots[..j], &self.ends, column);
        let candidates = if exchanges == Exchanges::Never { 0..0 } else { j + 1..end };
        let pivot = candidates.fold(j, |best, i| if column[i].abs() > column[best].abs() { i } else { best });
        column.swap(j, pivot);
        let reciprocal = 1.0 / column[j];
        column[j] = reciprocal;
        column[j + 1..].iter_mut().for_each(|multiplier| *multiplier *= reciprocal);
        self.pivots[j] = pivot;
        self.ends[j] = end;
        self.len += 1;
    }

    #[inline(always)]
    fn forward(&self, x: &mut [f64]) {
        let factors = self.factors.as_slice().expect("standard layout");
        eliminate(factors, self.factors.ncols(), &self.pivots[..self.len], &self.ends, x);
    }

    #[inline(always)]
    pub fn solve(&self, x: &mut [f64]) {
        self.forward(x);
        for j in (0..self.len).rev() {
            let column = row(&self.factors, j);
            x[j] *= column[j];
            let factor = -x[j];
            axpy(&mut x[..j], factor, column);
        }
    }

    /// The last component of the solution, without the back substitution. `x` is used up.
    pub fn solve_last(&self, x: &mut [f64]) -> f64 {
        self.forward(x);
        x[self.len - 1] * self.reciprocal_pivot(self.len - 1)
    }

    pub fn reciprocal_pivot(&self, j: usize) -> f64 {
        self.factors[[j, j]]
    }

    pub fn determinant_is_negative(&self) -> bool {
        (0..self.len).filter(|&j| (self.reciprocal_pivot(j) < 0.0) != (self.pivots[j] != j)).count() % 2 == 1
    }
}

/// Applies `L⁻¹P`.
#[inline(always)]
fn eliminate(factors: &[f64], stride: usize, pivots: &[usize], ends: &[usize], x: &mut [f64]) {
    for (k, (&pivot, &end)) in pivots.iter().zip(ends).enumerate() {
        x.swap(k, pivot);
        let factor = -x[k];
        if end == k + 2 {
            x[k + 1] += factor * factors[k * stride + k + 1];
        } else {
            axpy(&mut x[k + 1..end], factor, &factors[k * stride + k + 1..]);
        }
    }
}
