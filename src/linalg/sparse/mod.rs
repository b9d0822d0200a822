//! The user's Jacobian: its pattern, its products, and an LU that is analysed once and then replayed.

mod colouring;
mod compiled;
mod jacobian;
mod lu;
mod ordering;
mod pattern;
mod program;
mod rows;
mod symbolic;
mod transposed;

pub use colouring::Colouring;
pub use compiled::Source;
pub use jacobian::Jacobian;
pub use lu::SparseLu;
pub use pattern::{Layout, Pattern, Structure};
pub use program::{Operation, Program, ProgramBuilder};
pub use rows::{Rows, sorted_by};
pub use transposed::TransposedSolve;
