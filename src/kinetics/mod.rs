//! Mass-action kinetics: networks, one cell as a [`System`](crate::System), and many cells in SIMD lanes.

mod attempt;
mod batch;
mod budgets;
mod cell;
mod cell_hooks;
mod cell_sensitivity;
mod constants;
mod coupled;
mod derivatives;
mod evaluator;
mod feedback;
mod grid;
mod job;
mod lanes;
mod laws;
mod mean_rates;
mod mechanism;
mod names;
mod network;
mod polynomials;
mod pools;
mod rates;
mod reactions;
mod sensitivity;
mod shape;

pub(crate) use batch::Engine;
pub use batch::{Batch, Cells, Extras};
pub use cell::Cell;
pub use coupled::Coupled;
pub use grid::Grid;
pub use job::CellReport;
pub(crate) use job::Slot;
pub use laws::{RateBlock, RateLaws};
pub use network::Network;
pub use sensitivity::ByRates;
pub(crate) use sensitivity::{Request, TangentTolerances};
