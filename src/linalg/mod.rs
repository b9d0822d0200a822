//! Dense and sparse linear algebra, and the generator of machine code for sparse programs.

pub mod compiler;
pub mod dense;
pub mod sparse;
