//! The public ways to integrate a network: one `Cell` as a system for the solver, and a `Batch` in lanes.

mod arrays;
mod batch;
mod cell;
mod cell_hooks;
mod cell_sensitivity;
mod engine;
mod recorder;

pub use arrays::{Cells, Extras};
pub use batch::Batch;
pub use cell::Cell;
pub(crate) use engine::Engine;
