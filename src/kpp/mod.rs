//! What KPP's integrator interface means in terms of a solver. The Fortran and C templates share it.

mod controls;
mod derive;
mod holds;

pub use controls::{BadControl, Controls, Slots, write_status};
pub use derive::{Model, derive_network};
pub use holds::{Held, Holds, UpdatingModel};
