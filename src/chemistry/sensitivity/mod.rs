//! The discrete tangent linear and the discrete adjoint of the steps that a call took.
//!
//! The call keeps a `trajectory`. A `sweep` takes its steps again, through the same stage loop and LU, and `partials`
//! then differentiates each stage. `tangent` and `adjoint` apply those derivatives, each the transpose of the other.

mod adjoint;
mod by_rates;
mod checkpoints;
mod driver;
mod partials;
mod simultaneous;
mod sweep;
mod tangent;

pub use by_rates::ByRates;
pub(crate) use driver::{Sensitivity, SweepArrays};
pub use simultaneous::{SimultaneousTangent, TangentTolerances};
