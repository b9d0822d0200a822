//! Compiles rate expressions once: names are looked up, constant parts are folded, and equal parts are shared.

mod compiler;
mod graph;
mod program;
mod series;

pub use compiler::{Compiler, Names};
pub use graph::Id;
pub use program::Program;
pub use series::{Interpolation, Series};
