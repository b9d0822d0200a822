//! Small dense matrices. Each is stored transposed, so that a column is a contiguous row of the array.

mod axpy;
mod eigenvalues;
mod exponential;
mod lu;

pub use axpy::axpy;
pub use eigenvalues::spectral_radius;
pub use exponential::Exponential;
pub use lu::DenseLu;
