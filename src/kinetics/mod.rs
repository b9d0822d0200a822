//! Mass-action kinetics: networks, one cell as a [`System`](crate::System), and many cells in SIMD lanes.

mod batch;
mod cell;
mod lanes;

mod network;
mod rates;

pub use batch::{Batch, CellReport, Cells};
pub(crate) use batch::{Engine, Slot};
pub use cell::Cell;
pub use network::Network;
