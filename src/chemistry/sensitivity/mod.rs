//! The discrete tangent linear and the discrete adjoint of the steps that a call took.
//!
//! The call records its steps. `sweep` takes them again, through the same stage loop and LU, and `partials` then
//! differentiates each stage. `tangent` and `adjoint` apply those derivatives, and each is the transpose of the other.
//! `simultaneous` integrates a tangent linear with the state instead.

mod adjoint;
mod by_rates;
mod checkpoints;
mod driver;
mod partials;
mod probe;
mod simultaneous;
mod sweep;
mod tangent;

pub use by_rates::ByRates;
pub(crate) use driver::{Sensitivity, SweepArrays};
pub use probe::{Probe, ProbeOfLanes};
pub use simultaneous::{SimultaneousTangent, TangentTolerances};
