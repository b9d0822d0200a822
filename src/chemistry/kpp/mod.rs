//! What KPP's integrator interface means in terms of a solver. The Fortran and C templates share it.

mod controls;
mod derive;
mod derived_network;
mod holds;

pub use controls::{BadControl, COMPILED_SLOT, Controls, Slots, write_status};
pub use derive::{ModelFunction, derive_network};
pub use derived_network::DerivedNetwork;
pub use holds::{Held, HeldSpecies, UpdatingModel};
