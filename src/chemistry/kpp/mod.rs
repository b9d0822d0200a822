//! What KPP's integrator interface means in terms of a solver. The Fortran and C templates share it.

mod controls;
mod derive;
mod holds;
mod stand_in;

pub use controls::{BadControl, COMPILED_SLOT, Controls, Slots, write_status};
pub use derive::{ModelFunction, derive_network};
pub use holds::{Held, Holds, UpdatingModel};
pub use stand_in::StandIn;
