//! The update of one short vector by another.

/// `y += factor·x`
#[inline(always)]
pub fn axpy(y: &mut [f64], factor: f64, x: &[f64]) {
    for (y, x) in y.iter_mut().zip(x) {
        *y += factor * x;
    }
}
