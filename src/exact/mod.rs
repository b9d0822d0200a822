//! The case `A = J`: stages through an LU of the exact Jacobian, for one cell or for SIMD lanes of cells.

mod pivots;
mod single;
mod stages;

pub use pivots::{bad_pivot, pivots_are_ordinary, turned_component};
pub use single::ExactPath;
pub use stages::{StageSystem, Stages};
