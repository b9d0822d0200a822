//! The spectral radius of a small matrix, by shifted QR on its Hessenberg form.

use crate::base::memory::{collect, filled};
use crate::base::{Error, Result};
use ndarray::{Array2, ArrayView2};
use num_complex::Complex64;

const MAX_SWEEPS_PER_EIGENVALUE: usize = 300;

/// A unitary rotation of two neighbouring rows or columns.
#[derive(Clone, Copy, Default)]
struct Rotation(Complex64, Complex64);

impl Rotation {
    /// The rotation that takes `(a, b)` to `(r, 0)`.
    fn annihilating(a: Complex64, b: Complex64) -> Self {
        let r = a.norm().hypot(b.norm());
        if r == 0.0 { Self(Complex64::ONE, Complex64::ZERO) } else { Self(a / r, b / r) }
    }

    fn rotate_rows(self, a: &mut Array2<Complex64>, i: usize, len: usize) {
        for j in 0..len {
            let x = a[[i, j]];
            let y = a[[i + 1, j]];
            a[[i, j]] = self.0.conj() * x + self.1.conj() * y;
            a[[i + 1, j]] = self.0 * y - self.1 * x;
        }
    }

    fn rotate_columns(self, a: &mut Array2<Complex64>, j: usize, len: usize) {
        for i in 0..len {
            let x = a[[i, j]];
            let y = a[[i, j + 1]];
            a[[i, j]] = x * self.0 + y * self.1;
            a[[i, j + 1]] = y * self.0.conj() - x * self.1.conj();
        }
    }
}

pub fn spectral_radius(matrix: ArrayView2<f64>) -> Result<f64> {
    let n = matrix.nrows();
    let scale = matrix.fold(f64::MIN_POSITIVE, |largest, entry| largest.max(entry.abs()));
    let entries = collect(matrix.iter().map(|entry| Complex64::from(entry / scale)))?;
    let mut a = Array2::from_shape_vec((n, n), entries).expect("the matrix is square");
    for j in 0..n {
        for i in (j + 1..n - 1).rev() {
            let rotation = Rotation::annihilating(a[[i, j]], a[[i + 1, j]]);
            rotation.rotate_rows(&mut a, i, n);
            rotation.rotate_columns(&mut a, i, n);
        }
    }
    let mut rotations = filled(n, Rotation::default())?;
    let mut radius = 0.0f64;
    for last in (0..n).rev() {
        let mut sweeps = 0;
        while last > 0 && a[[last, last - 1]].norm() > 4.0 * f64::EPSILON {
            sweeps += 1;
            if sweeps > MAX_SWEEPS_PER_EIGENVALUE {
                return Err(Error::NoConvergence);
            }
            // An occasional odd shift breaks the cycles of a symmetric spectrum.
            let nudge = if sweeps % 10 == 0 { a[[last, last - 1]] * Complex64::new(0.7, 0.4) } else { Complex64::ZERO };
            let shift = wilkinson_shift(&a, last) + nudge;
            qr_sweep(&mut a, shift, &mut rotations[..last]);
        }
        radius = radius.max(a[[last, last]].norm());
    }
    Ok(scale * radius)
}

/// The eigenvalue of the trailing 2 × 2 block that is nearer its last entry.
fn wilkinson_shift(a: &Array2<Complex64>, last: usize) -> Complex64 {
    let half_gap = (a[[last - 1, last - 1]] - a[[last, last]]) / 2.0;
    let root = (half_gap * half_gap + a[[last, last - 1]] * a[[last - 1, last]]).sqrt();
    let plus = half_gap + root;
    let minus = half_gap - root;
    a[[last, last]] + if plus.norm() < minus.norm() { plus } else { minus }
}

fn qr_sweep(a: &mut Array2<Complex64>, shift: Complex64, rotations: &mut [Rotation]) {
    let len = rotations.len() + 1;
    (0..len).for_each(|i| a[[i, i]] -= shift);
    for (i, rotation) in rotations.iter_mut().enumerate() {
        *rotation = Rotation::annihilating(a[[i, i]], a[[i + 1, i]]);
        rotation.rotate_rows(a, i, len);
    }
    for (j, rotation) in rotations.iter().enumerate() {
        rotation.rotate_columns(a, j, len);
    }
    (0..len).for_each(|i| a[[i, i]] += shift);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn known_spectra() {
        let n = 12;
        let cycle = Array2::from_shape_fn((n, n), |(i, j)| if (i + 1) % n == j { 3.0 } else { 0.0 });
        assert!((spectral_radius(cycle.view()).unwrap() - 3.0).abs() < 1e-12);
        // Toeplitz with 1 on the diagonal, 2 above and −1 below: 1 ± 2i√2·cos(kπ/(n + 1)).
        let band = |(i, j): (usize, usize)| [-1.0, 1.0, 2.0].get((j + 1).wrapping_sub(i)).copied().unwrap_or(0.0);
        let expected = (8f64.sqrt() * (std::f64::consts::PI / 13.0).cos()).hypot(1.0);
        assert!((spectral_radius(Array2::from_shape_fn((n, n), band).view()).unwrap() - expected).abs() < 1e-12);
        assert_eq!(spectral_radius(Array2::zeros((3, 3)).view()), Ok(0.0));
    }
}
