//! The user's Jacobian: its pattern, its products, and an LU that is analysed once and then replayed.

mod compiled;
mod jacobian;
mod lu;
mod ordering;
mod pattern;
mod program;
mod symbolic;
mod transposed;

pub use compiled::Source;
pub use jacobian::Jacobian;
pub use lu::SparseLu;
pub use pattern::{Layout, Pattern, Rows, Structure};
pub use program::{Operation, Program, ProgramBuilder};
pub use transposed::TransposedSolve;
