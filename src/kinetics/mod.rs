//! Mass-action kinetics: networks, one cell as a [`System`](crate::System), and many cells in SIMD lanes.

mod batch;
mod cell;
mod constants;
mod coupled;
mod grid;
mod job;
mod lanes;
mod mechanism;
mod network;
mod rates;

pub(crate) use batch::Engine;
pub use batch::{Batch, Cells};
pub use cell::Cell;
pub use coupled::Coupled;
pub use grid::Grid;
pub use job::CellReport;
pub(crate) use job::Slot;
pub use network::Network;
