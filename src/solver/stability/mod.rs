//! The paper's linear stability analysis (section 3), for a small dense Jacobian.
//!
//! This is written with whole matrices and shares no step code with the solver, so each checks the other.

mod matrices;
mod subspace;
mod transfer;

pub(crate) use transfer::MAX_SIZE;
pub use transfer::{Stability, StabilityBasis};
