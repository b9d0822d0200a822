//! Dense and sparse linear algebra, and the generator of machine code for sparse programs.

mod band;
pub mod compiler;
pub mod dense;
mod exchanges;
mod factors;
#[cfg(test)]
mod factors_tests;
mod frontal;
pub mod sparse;

pub use band::NarrowLu;
pub use factors::{Factors, Pivots, Purpose};
