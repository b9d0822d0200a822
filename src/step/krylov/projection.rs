//! The small problem: the matrix `H`, and `φ(hγH)` applied to a vector.

use crate::base::memory::{grow, grow_matrix, row, row_mut};
use crate::base::{Result, dispatch};
use crate::linalg::dense::{DenseLu, Exponential, axpy};
use ndarray::Array2;
use pulp::Arch;

#[derive(Default)]
pub struct Projection {
    /// Row `j` of the array is column `j` of `H`.
    columns: Array2<f64>,
    /// One past the last non-zero of each column.
    ends: Vec<usize>,
    /// The factors of `I − shift·H`, as far as they are still valid.
    lu: DenseLu,
    shift: f64,
    exponential: Exponential,
    takes_exponentials: bool,
}

impl Projection {
    pub fn reserve(&mut self, dim: usize, exponential: bool) -> Result<()> {
        grow_matrix(&mut self.columns, dim, dim)?;
        grow(&mut self.ends, dim)?;
        self.lu.reserve(dim)?;
        // A run may change its method, and must then find room for the exponential at the present size.
        self.takes_exponentials |= exponential;
        if self.takes_exponentials { self.exponential.reserve(dim) } else { Ok(()) }
    }

    /// The first `len` rows of column `j`, for changing.
    pub fn column_mut(&mut self, j: usize, len: usize) -> &mut [f64] {
        self.lu.truncate(j);
        self.ends[j] = self.ends[j].max(len);
        &mut row_mut(&mut self.columns, j)[..len]
    }

    /// One past the last row of column `j` that may not be zero.
    pub fn end(&self, j: usize) -> usize {
        self.ends[j]
    }

    /// Zeroes column `j` from row `len` down.
    pub fn truncate_column(&mut self, j: usize, len: usize) {
        if self.ends[j] > len {
            self.lu.truncate(j);
            row_mut(&mut self.columns, j)[len..self.ends[j]].fill(0.0);
            self.ends[j] = len;
        }
    }

    /// Gershgorin's bound for the tridiagonal part of the first `len` columns, scaled to be as symmetric as it can be.
    pub fn spectral_bound(&self, len: usize) -> f64 {
        let h = &self.columns;
        let coupling = |k: usize| if k > 0 && k < len { (h[[k - 1, k]] * h[[k, k - 1]]).abs().sqrt() } else { 0.0 };
        (0..len).map(|k| h[[k, k]].abs() + coupling(k) + coupling(k + 1)).fold(0.0, f64::max)
    }

    /// `out += H·x`
    pub fn add_product(&self, x: &[f64], out: &mut [f64]) {
        for (j, &x) in x.iter().enumerate() {
            let end = self.ends[j].min(out.len());
            axpy(&mut out[..end], x, &row(&self.columns, j)[..end]);
        }
    }

    /// Factors only the columns that are new or changed.
    fn factor(&mut self, shift: f64, dim: usize) {
        self.lu.truncate(if shift == self.shift { dim } else { 0 });
        self.shift = shift;
        for j in self.lu.columns()..dim {
            self.lu.push_column(shift, &row(&self.columns, j)[..self.ends[j]]);
        }
    }

    /// `x ← (I − shift·H)⁻¹(x + coupling)`
    pub fn resolvent(&mut self, shift: f64, x: &mut [f64], coupling: &[f64]) {
        self.factor(shift, x.len());
        axpy(x, 1.0, coupling);
        self.lu.solve(x);
    }

    /// Whether the matrix of the last resolvent has a negative determinant.
    pub fn has_negative_determinant(&self) -> bool {
        self.lu.determinant_is_negative()
    }

    /// `x ← φ₁(shift·H)·x + exp(shift·H)·coupling`
    pub fn exponential(&mut self, arch: Arch, shift: f64, x: &mut [f64], coupling: &[f64]) {
        dispatch!(arch, |simd| self.exponential.apply(shift, &self.columns, x, coupling));
    }

    /// The last component of `(I − shift·H)⁻¹x`, which takes `O(m)` work. `x` is used up.
    pub fn last_of_resolvent(&mut self, shift: f64, x: &mut [f64]) -> f64 {
        self.factor(shift, x.len());
        self.lu.solve_last(x)
    }
}
