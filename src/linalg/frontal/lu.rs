//! The numerical part of the multifrontal LU of `shift·I − J`. It exchanges no rows.
//!
//! Gauss-Jordan elimination turns a front `[[A, B], [C, D]]` into `[[A⁻¹, A⁻¹B], [−CA⁻¹, D − CA⁻¹B]]`. A solve then has
//! only products of a matrix and a vector, in which no row waits for another.

use super::fronts::{Front, Fronts};
use crate::base::memory::{reserve, zeroed};
use crate::base::packed::combine;
use crate::base::{Base, Result, Vector};
use pulp::Simd;

/// This many pivots update each other column in one sweep.
const PANEL: usize = 4;

pub struct FrontalLu {
    /// For each front, its first block column and then `A⁻¹B`.
    factors: Vector,
    pub reciprocal_pivots: Vec<f64>,
    /// The front that is being factored.
    matrix: Vector,
    /// The Schur complements that wait for a parent, and the indices of their fronts.
    stack: Vec<f64>,
    waiting: Vec<usize>,
}

impl FrontalLu {
    pub fn new(fronts: &Fronts, n: usize) -> Result<Self> {
        let largest = fronts.list.iter().map(|front| front.heights().0).max().unwrap_or(0);
        let mut this = Self {
            factors: Vector::zeros(fronts.list.iter().map(Front::stored).sum())?,
            reciprocal_pivots: zeroed(n)?,
            matrix: Vector::zeros(largest * largest)?,
            stack: Vec::new(),
            waiting: Vec::new(),
        };
        reserve(&mut this.stack, fronts.stack)?;
        reserve(&mut this.waiting, fronts.list.len())?;
        Ok(this)
    }

    #[inline(always)]
    pub fn factor<S: Simd>(&mut self, simd: S, fronts: &Fronts, shift: f64, values: &[f64]) {
        let mut stored = 0;
        for (index, front) in fronts.list.iter().enumerate() {
            self.assemble(fronts, front, shift, values);
            let (height, pivot_height) = front.heights();
            let matrix = &mut self.matrix[..height * front.size()];
            let unknowns = &fronts.unknowns[front.members.clone()];
            for first in (0..front.pivots).step_by(PANEL) {
                let count = PANEL.min(front.pivots - first);
                for (k, &unknown) in (first..first + count).zip(&unknowns[first..]) {
                    self.reciprocal_pivots[unknown as usize] =
                        sweep_within_panel(simd, matrix, height, first..first + count, k);
                }
                update_other_columns(simd, matrix, height, first, count);
            }

            let (pivot_columns, others) = matrix.split_at(height * front.pivots);
            let (kept_columns, kept_rows) = self.factors[stored..][..front.stored()].split_at_mut(pivot_columns.len());
            kept_columns.copy_from_slice(pivot_columns);
            for (column, kept) in others.chunks_exact(height).zip(kept_rows.chunks_exact_mut(pivot_height)) {
                kept.copy_from_slice(&column[..pivot_height]);
                self.stack.extend_from_slice(&column[front.pivots..front.size()]);
            }
            if !others.is_empty() {
                self.waiting.push(index);
            }
            stored += front.stored();
        }
    }

    /// Adds up the front's own entries and the Schur complements of its children.
    #[inline(always)]
    fn assemble(&mut self, fronts: &Fronts, front: &Front, shift: f64, values: &[f64]) {
        let height = front.heights().0;
        let matrix = &mut self.matrix[..height * front.size()];
        matrix.fill(0.0);
        for &(source, place) in &fronts.entries[front.entries.clone()] {
            matrix[place as usize] = -values[source as usize];
        }
        for k in 0..front.pivots {
            matrix[k * height + k] += shift;
        }
        for child in self.waiting.drain(self.waiting.len() - front.children..).rev() {
            let rows = &fronts.rows_in_parent[fronts.list[child].border()];
            let start = self.stack.len() - rows.len() * rows.len();
            for (&j, complement) in rows.iter().zip(self.stack[start..].chunks_exact(rows.len())) {
                let column = &mut matrix[j as usize * height..][..height];
                for (&i, value) in rows.iter().zip(complement) {
                    column[i as usize] += value;
                }
            }
            self.stack.truncate(start);
        }
    }

    #[inline(always)]
    pub fn solve<S: Simd>(&mut self, simd: S, fronts: &Fronts, x: &mut [f64]) {
        let mut stored = 0;
        for front in &fronts.list {
            let height = front.heights().0;
            let (pivots, border) = fronts.unknowns[front.members.clone()].split_at(front.pivots);
            let product = &mut self.matrix[..height];
            multiply(simd, &self.factors[stored..], pivots, x, product);
            pivots.iter().zip(&*product).for_each(|(&i, value)| x[i as usize] = *value);
            border.iter().zip(&product[front.pivots..]).for_each(|(&i, value)| x[i as usize] += value);
            stored += front.stored();
        }
        for front in fronts.list.iter().rev() {
            stored -= front.stored();
            let (height, pivot_height) = front.heights();
            let (pivots, border) = fronts.unknowns[front.members.clone()].split_at(front.pivots);
            let product = &mut self.matrix[..pivot_height];
            multiply(simd, &self.factors[stored + height * front.pivots..], border, x, product);
            pivots.iter().zip(&*product).for_each(|(&i, value)| x[i as usize] -= value);
        }
    }
}

/// `out = Σ x[unknownsⱼ]·columnⱼ`, with columns as long as `out`.
#[inline(always)]
fn multiply<S: Simd>(simd: S, columns: &[f64], unknowns: &[u32], x: &[f64], out: &mut [f64]) {
    let height = out.len();
    combine(
        simd,
        out,
        Base::ZERO,
        unknowns.len(),
        #[inline(always)]
        |j| (simd.splat_f64s(x[unknowns[j] as usize]), &columns[j * height..]),
    );
}

/// Eliminates pivot `k` from the other columns of its panel, and returns its reciprocal.
#[inline(always)]
fn sweep_within_panel<S: Simd>(
    simd: S,
    matrix: &mut [f64],
    height: usize,
    panel: std::ops::Range<usize>,
    k: usize,
) -> f64 {
    let (before, rest) = matrix[panel.start * height..panel.end * height].split_at_mut((k - panel.start) * height);
    let (pivot_column, after) = rest.split_at_mut(height);
    let reciprocal = 1.0 / pivot_column[k];
    combine(
        simd,
        pivot_column,
        Base::own(-reciprocal),
        0,
        #[inline(always)]
        |_| (simd.splat_f64s(0.0), &[]),
    );
    for column in before.chunks_exact_mut(height).chain(after.chunks_exact_mut(height)) {
        let entry = column[k];
        combine(
            simd,
            column,
            Base::own(1.0),
            1,
            #[inline(always)]
            |_| (simd.splat_f64s(entry), pivot_column),
        );
        column[k] = entry * reciprocal;
    }
    pivot_column[k] = reciprocal;
    reciprocal
}

/// With `c` the entries of a column in the pivot rows, replaces them by zero and adds `panel·c`.
#[inline(always)]
fn update_other_columns<S: Simd>(simd: S, matrix: &mut [f64], height: usize, first: usize, count: usize) {
    let (before, rest) = matrix.split_at_mut(first * height);
    let (panel, after) = rest.split_at_mut(count * height);
    for column in before.chunks_exact_mut(height).chain(after.chunks_exact_mut(height)) {
        let mut entries = [0.0; PANEL];
        for k in 0..count {
            entries[k] = std::mem::take(&mut column[first + k]);
        }
        if entries != [0.0; PANEL] {
            combine(
                simd,
                column,
                Base::own(1.0),
                count,
                #[inline(always)]
                |k| (simd.splat_f64s(entries[k]), &panel[k * height..]),
            );
        }
    }
}
