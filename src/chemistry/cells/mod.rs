//! The public ways to integrate a network: one `Cell` as a system for the solver, and a `Batch` in lanes.

mod batch;
mod cell;
mod cell_hooks;
mod cell_sensitivity;

pub(crate) use batch::Engine;
pub use batch::{Batch, Cells, Extras};
pub use cell::Cell;
