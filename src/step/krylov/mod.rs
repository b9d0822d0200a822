//! The case `A = V H Vᵀ`: the paper's Algorithm 1, on a basis that its Algorithm 2 sizes and its residuals check.

mod arnoldi;
mod basis;
mod cost;
mod incomplete;
mod limits;
mod orthogonalise;
mod outside;
mod path;
mod projection;
mod residual;
mod space;
mod step;
mod symmetry;

pub use limits::Limits;
pub use path::KrylovPath;
pub use symmetry::{is_symmetric, may_test_symmetry};
