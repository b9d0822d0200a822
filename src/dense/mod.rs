//! Small dense matrices. Each is stored transposed, so that a column is a contiguous row of the array.

mod eigenvalues;
mod exponential;
mod lu;

pub use eigenvalues::spectral_radius;
pub use exponential::Exponential;
pub use lu::DenseLu;

/// `y += factor·x`
#[inline(always)]
pub fn axpy(y: &mut [f64], factor: f64, x: &[f64]) {
    for (y, x) in y.iter_mut().zip(x) {
        *y += factor * x;
    }
}
