//! The stages of one step: on a Krylov basis as in the paper, with a preconditioner, by an LU, or explicitly.

mod basis_outcome;
mod carry;
mod context;
mod exact;
pub mod explicit;
pub mod krylov;
mod overshoots;
mod pivots;
pub mod preconditioned;
mod refinement;
mod stages;

pub use basis_outcome::{BasisOutcome, BasisSize};
pub use carry::Carry;
pub use context::{Context, Counts};
pub use exact::ExactPath;
pub use pivots::{bad_pivot, component_across_pole, pivots_are_ordinary};
pub use stages::{StageSystem, Stages};
