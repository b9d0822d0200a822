//! `LDU = shift·I − J` for a band so narrow that a row fits in registers. It exchanges no rows, and says if it should have.

use crate::base::memory::{filled, zeroed};
use crate::base::{Number, Result};
use crate::linalg::exchanges::is_sound;
use crate::linalg::sparse::Rows;

/// The numbers of diagonals on each side for which there is a kernel.
const WIDTHS: [usize; 5] = [1, 2, 3, 5, 8];

pub struct NarrowLu {
    width: usize,
    /// For each of the `2·width + 1` entries of each row, its index among the Jacobian's values.
    sources: Vec<u32>,
    /// The rows of `L` and of `U` without their unit diagonals, and `D⁻¹`.
    lower: Vec<f64>,
    upper: Vec<f64>,
    pub reciprocal_pivots: Vec<f64>,
}

/// Calls the method for the width of the band.
macro_rules! for_width {
    ($lu:ident.$method:ident($($argument:expr),*)) => {
        match $lu.width {
            1 => $lu.$method::<N, 1>($($argument),*),
            2 => $lu.$method::<N, 2>($($argument),*),
            3 => $lu.$method::<N, 3>($($argument),*),
            5 => $lu.$method::<N, 5>($($argument),*),
            _ => $lu.$method::<N, 8>($($argument),*),
        }
    };
}

impl NarrowLu {
    /// The width of the kernel for a band with this many diagonals on each side, if there is one.
    pub fn width_for(diagonals: usize) -> Option<usize> {
        WIDTHS.into_iter().find(|&width| width >= diagonals)
    }

    /// Entry `k` of `rows` has the value with the index `sources[k]`, and any other has that with the index `zero`.
    pub fn new(rows: &Rows, sources: &[u32], zero: u32, width: usize) -> Result<Self> {
        let n = rows.size();
        let mut by_row = filled(n * (2 * width + 1), zero)?;
        for ((i, j), &source) in rows.entries().zip(sources) {
            by_row[i as usize * 2 * width + width + j as usize] = source;
        }
        Ok(Self {
            width,
            sources: by_row,
            lower: zeroed(n * width)?,
            upper: zeroed(n * width)?,
            reciprocal_pivots: zeroed(n)?,
        })
    }

    /// Returns whether the factors are sound without row exchanges.
    pub fn factor<N: Number<Value = f64>>(&mut self, number: N, shift: f64, values: &[f64]) -> bool {
        number.enable(
            #[inline(always)]
            || for_width!(self.factor_rows(number, shift, values)),
        )
    }

    pub fn solve<N: Number<Value = f64>>(&self, number: N, x: &mut [f64]) {
        number.enable(
            #[inline(always)]
            || for_width!(self.substitute(number, x)),
        )
    }

    #[inline(always)]
    fn factor_rows<N: Number<Value = f64>, const K: usize>(&mut self, number: N, shift: f64, values: &[f64]) -> bool {
        // The last K rows of U, and their reciprocal pivots. The oldest comes first.
        let mut above = [[0.0; K]; K];
        let mut reciprocals = [0.0; K];
        let mut are_sound = true;
        let factors =
            self.lower.chunks_exact_mut(K).zip(self.upper.chunks_exact_mut(K)).zip(&mut self.reciprocal_pivots);
        for (sources, ((lower, upper), reciprocal)) in self.sources.chunks_exact(2 * K + 1).zip(factors) {
            let mut row = [0.0; 2 * WIDTHS[WIDTHS.len() - 1] + 1];
            for d in 0..2 * K + 1 {
                row[d] = -values[sources[d] as usize];
            }
            let diagonal = row[K];
            row[K] += shift;
            for d in 0..K {
                lower[d] = row[d] * reciprocals[d];
                for e in 0..K {
                    row[d + 1 + e] = number.subtract_product(row[d + 1 + e], row[d], above[d][e]);
                }
            }
            are_sound &= is_sound(row[K], shift, diagonal);
            *reciprocal = 1.0 / row[K];
            for d in 0..K {
                upper[d] = row[K + 1 + d] * *reciprocal;
            }
            push(&mut above, std::array::from_fn(|d| upper[d]));
            push(&mut reciprocals, *reciprocal);
        }
        are_sound
    }

    #[inline(always)]
    fn substitute<N: Number<Value = f64>, const K: usize>(&self, number: N, x: &mut [f64]) {
        // The last K results. The newest is used last, since each row waits for it.
        let x = &mut x[..self.reciprocal_pivots.len()];
        let mut recent = [0.0; K];
        for (x, lower) in x.iter_mut().zip(self.lower.chunks_exact(K)) {
            let mut value = *x;
            for d in 0..K {
                value = number.subtract_product(value, lower[d], recent[d]);
            }
            *x = value;
            push(&mut recent, value);
        }
        recent = [0.0; K];
        for ((x, upper), reciprocal) in x.iter_mut().zip(self.upper.chunks_exact(K)).zip(&self.reciprocal_pivots).rev()
        {
            let mut value = *x * reciprocal;
            for d in 0..K {
                value = number.subtract_product(value, upper[K - 1 - d], recent[d]);
            }
            *x = value;
            push(&mut recent, value);
        }
    }
}

/// Drops the first item, and appends a new one.
#[inline(always)]
fn push<T: Copy, const K: usize>(items: &mut [T; K], newest: T) {
    for d in 1..K {
        items[d - 1] = items[d];
    }
    items[K - 1] = newest;
}
