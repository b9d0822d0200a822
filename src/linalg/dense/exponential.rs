//! `φ₁(Z) = (eᶻ − I)/Z` of a small matrix, by scaling, a Taylor series and doubling.
//!
//! Nothing divides by `Z`, so it may be singular. The doubling carries `eᶻ − I` and not `eᶻ`,
//! whose slow modes would round to 1 when a fast mode sets the scale.

use super::axpy::axpy;
use crate::base::Result;
use crate::base::memory::{grow, grow_matrix, row, row_mut};
use ndarray::Array2;

/// The series is summed for a norm up to this, where `DEGREE` terms reach rounding level.
const SCALED_NORM: f64 = 0.125;
const DEGREE: u32 = 10;
/// The same pair for the series that is applied to a vector.
const SUBSTEP_NORM: f64 = 3.0;
const SUBSTEP_DEGREE: u32 = 30;

#[derive(Debug, Default)]
pub struct Exponential {
    /// `eᶻ − I` at the current scale.
    increment: Array2<f64>,
    next: Array2<f64>,
    product: Vec<f64>,
}

/// `out = factor·M·x` for the leading block of `M`.
#[inline(always)]
fn multiply(matrix: &Array2<f64>, factor: f64, x: &[f64], out: &mut [f64]) {
    out.fill(0.0);
    for (j, &x) in x.iter().enumerate().filter(|(_, x)| **x != 0.0) {
        axpy(out, factor * x, row(matrix, j));
    }
}

/// The 1-norm of `shift` times the leading block.
#[inline(always)]
fn norm(shift: f64, matrix: &Array2<f64>, m: usize) -> f64 {
    let column_sums = (0..m).map(|j| row(matrix, j)[..m].iter().map(|entry| entry.abs()).sum::<f64>());
    shift.abs() * column_sums.fold(0.0, f64::max)
}

impl Exponential {
    pub fn reserve(&mut self, dim: usize) -> Result<()> {
        grow_matrix(&mut self.increment, dim, dim)?;
        grow_matrix(&mut self.next, dim, dim)?;
        grow(&mut self.product, dim)
    }

    /// `x ← φ₁(Z)·x + eᶻ·carried`, where `Z` is `shift` times the leading block of `matrix`.
    #[inline(always)]
    pub fn apply(&mut self, shift: f64, matrix: &Array2<f64>, x: &mut [f64], carried: &[f64]) {
        let m = x.len();
        if m == 0 {
            return;
        }
        let norm = norm(shift, matrix, m);
        if norm < 2.0 * m as f64 {
            return self.apply_by_substeps(shift, norm, matrix, x, carried);
        }
        self.apply_phi(shift, matrix, m, x);
        let product = &mut self.product[..m];
        multiply(&self.increment, 1.0, carried, product);
        axpy(product, 1.0, carried);
        axpy(x, 1.0, product);
    }

    /// `x ← φ₁(Z)·x` for each vector of length `m` in `vectors`.
    #[inline(always)]
    pub fn apply_phi(&mut self, shift: f64, matrix: &Array2<f64>, m: usize, vectors: &mut [f64]) {
        let norm = norm(shift, matrix, m);
        let product = &mut self.product[..m];
        let doublings = (norm / SCALED_NORM).log2().ceil().clamp(0.0, 1000.0) as i32;
        let scale = shift * 0.5f64.powi(doublings);

        // Horner's rule for φ₁, one column at a time; then eᶻ − I = Z·φ₁(Z).
        for j in 0..m {
            let column = &mut row_mut(&mut self.next, j)[..m];
            column.fill(0.0);
            column[j] = 1.0;
            for k in (2..=DEGREE).rev() {
                multiply(matrix, scale / f64::from(k), column, product);
                column.copy_from_slice(product);
                column[j] += 1.0;
            }
            multiply(matrix, scale, column, &mut row_mut(&mut self.increment, j)[..m]);
        }
        for x in vectors.chunks_mut(m) {
            multiply(&self.next, 1.0, x, product);
            x.copy_from_slice(product);
        }

        // With D = eᶻ − I: φ₁(2Z) = φ₁(Z) + D·φ₁(Z)/2, and e²ᶻ − I = 2D + D².
        for _ in 0..doublings {
            for x in vectors.chunks_mut(m) {
                multiply(&self.increment, 0.5, x, product);
                axpy(x, 1.0, product);
            }
            for j in 0..m {
                let column = &row(&self.increment, j)[..m];
                let doubled = &mut row_mut(&mut self.next, j)[..m];
                multiply(&self.increment, 1.0, column, doubled);
                axpy(doubled, 2.0, column);
            }
            std::mem::swap(&mut self.increment, &mut self.next);
        }
    }

    /// For a moderate norm, products with vectors are cheaper than with matrices. This integrates
    /// `z' = Zz + x` from `z(0) = carried` to 1, by Taylor series.
    #[inline(always)]
    fn apply_by_substeps(&mut self, shift: f64, norm: f64, matrix: &Array2<f64>, x: &mut [f64], carried: &[f64]) {
        let m = x.len();
        let substeps = (norm / SUBSTEP_NORM).ceil().max(1.0);
        let z = &mut row_mut(&mut self.next, 0)[..m];
        let mut term = &mut row_mut(&mut self.increment, 0)[..m];
        let mut product = &mut self.product[..m];
        z.copy_from_slice(carried);
        for _ in 0..substeps as usize {
            multiply(matrix, shift / substeps, z, term);
            axpy(term, 1.0 / substeps, x);
            for k in 2..=SUBSTEP_DEGREE {
                axpy(z, 1.0, term);
                // One component may be 1e20 times the others, so each is held to its own size.
                if term.iter().zip(z.iter()).all(|(term, z)| term.abs() <= f64::EPSILON * z.abs()) {
                    break;
                }
                multiply(matrix, shift / (substeps * f64::from(k)), term, product);
                std::mem::swap(&mut term, &mut product);
            }
        }
        x.copy_from_slice(z);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use ndarray::array;

    fn phi_times(columns: Array2<f64>, mut x: Vec<f64>) -> Vec<f64> {
        let mut exponential = Exponential::default();
        let zero = vec![0.0; x.len()];
        exponential.reserve(x.len()).unwrap();
        exponential.apply(1.0, &columns, &mut x, &zero);
        x
    }

    #[test]
    fn a_singular_matrix_needs_no_inverse() {
        assert_eq!(phi_times(array![[0.0]], vec![3.0]), [3.0]);
        // Nilpotent: φ₁(Z) = I + Z/2.
        assert_eq!(phi_times(array![[0.0, 8.0], [0.0, 0.0]], vec![1.0, 1.0]), [1.0, 5.0]);
    }

    #[test]
    fn a_slow_mode_survives_beside_a_very_stiff_one() {
        let phi = |z: f64| z.exp_m1() / z;
        let fast = -1e15;
        let slow = -0.3;
        let coupling = 1e15;
        let result = phi_times(array![[fast, coupling], [0.0, slow]], vec![1.0, 1.0]);
        let expected = [phi(fast), coupling * (phi(fast) - phi(slow)) / (fast - slow) + phi(slow)];
        for (result, expected) in result.iter().zip(expected) {
            assert!((result / expected - 1.0).abs() < 1e-13, "{result} {expected}");
        }
    }

    #[test]
    fn a_small_component_keeps_its_digits_beside_a_huge_one() {
        // The second component is φ₂(−1) = 1/e.
        let result = phi_times(array![[0.0, 1e-20], [0.0, -1.0]], vec![1e20, 0.0]);
        assert!((result[1] - (-1f64).exp()).abs() < 1e-15, "{}", result[1]);
    }

    #[test]
    fn a_fast_rotation_keeps_its_phase() {
        let w = 100.0f64;
        let result = phi_times(array![[0.0, w], [-w, 0.0]], vec![1.0, 0.0]);
        assert!((result[0] - w.sin() / w).abs() < 1e-14 && (result[1] - (1.0 - w.cos()) / w).abs() < 1e-14);
    }
}
