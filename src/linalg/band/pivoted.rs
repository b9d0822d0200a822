//! The LU of a banded `shift·I − J` with partial pivoting, stored by columns.

use crate::base::Result;
use crate::base::memory::zeroed;
use crate::linalg::dense::axpy;
use crate::linalg::exchanges::Exchanges;
use crate::linalg::sparse::Rows;

/// The diagonal entry stays the pivot unless it is below this part of the largest in its column. That keeps `U` narrow.
const LEAST_PIVOT: f64 = 0.1;

pub struct PivotedLu {
    lower: usize,
    upper: usize,
    /// Entry `(i, j)` is at `lower + upper + i − j` in column `j`. Exchanges widen `U` by up to `lower` diagonals.
    /// The diagonal holds the reciprocal pivots.
    factors: Vec<f64>,
    /// For each column, the distance of its pivot below the diagonal.
    exchanges: Vec<u32>,
    /// The diagonals that `U` has above its main one.
    reach: usize,
}

impl PivotedLu {
    pub fn new(n: usize, lower: usize, upper: usize) -> Result<Self> {
        Ok(Self {
            lower,
            upper,
            factors: zeroed(n.saturating_mul(2 * lower + upper + 1))?,
            exchanges: zeroed(n)?,
            reach: 0,
        })
    }

    fn diagonal(&self) -> usize {
        self.lower + self.upper
    }

    fn height(&self) -> usize {
        self.diagonal() + self.lower + 1
    }

    /// Entry `k` of `rows` is `values[sources[k]]`. A zero pivot gives non-finite solutions.
    #[inline(always)]
    pub fn factor(&mut self, exchanges: Exchanges, shift: f64, rows: &Rows, sources: &[u32], values: &[f64]) {
        let n = self.exchanges.len();
        let (diagonal, height) = (self.diagonal(), self.height());
        self.factors.fill(0.0);
        for i in 0..n {
            self.factors[i * height + diagonal] = shift;
            for (&j, &source) in rows.row(i).iter().zip(&sources[rows.range(i)]) {
                self.factors[j as usize * (height - 1) + diagonal + i] -= values[source as usize];
            }
        }

        self.reach = 0;
        let mut last_column = 0;
        for k in 0..n {
            let below = self.lower.min(n - 1 - k);
            let (column, later) = self.factors[k * height..].split_at_mut(height);
            let column = &mut column[diagonal..=diagonal + below];
            let candidates = if exchanges == Exchanges::Never { 0 } else { below };
            let largest =
                (1..=candidates).fold(0, |best, i| if column[i].abs() > column[best].abs() { i } else { best });
            let pivot = if column[0].abs() < LEAST_PIVOT * column[largest].abs() { largest } else { 0 };
            self.exchanges[k] = pivot as u32;
            column.swap(0, pivot);
            let reciprocal = 1.0 / column[0];
            column.iter_mut().for_each(|entry| *entry *= reciprocal);
            column[0] = reciprocal;

            last_column = last_column.max((k + pivot + self.upper).min(n - 1));
            self.reach = self.reach.max(last_column - k);
            for (distance, other) in (1..=last_column - k).zip(later.chunks_exact_mut(height)) {
                let other = &mut other[diagonal - distance..];
                other.swap(0, pivot);
                let factor = -other[0];
                axpy(&mut other[1..], factor, &column[1..]);
            }
        }
    }

    #[inline(always)]
    pub fn solve(&self, x: &mut [f64]) {
        let x = &mut x[..self.exchanges.len()];
        let diagonal = self.diagonal();
        let columns = self.factors.chunks_exact(self.height()).enumerate();
        for (k, column) in columns.clone() {
            x.swap(k, k + self.exchanges[k] as usize);
            let factor = -x[k];
            axpy(&mut x[k + 1..], factor, &column[diagonal + 1..]);
        }
        for (k, column) in columns.rev() {
            x[k] *= column[diagonal];
            let factor = -x[k];
            let above = self.reach.min(k);
            axpy(&mut x[k - above..k], factor, &column[diagonal - above..]);
        }
    }

    pub fn reciprocal_pivot(&self, k: usize) -> f64 {
        self.factors[k * self.height() + self.diagonal()]
    }

    pub fn has_exchanged(&self, k: usize) -> bool {
        self.exchanges[k] != 0
    }
}
