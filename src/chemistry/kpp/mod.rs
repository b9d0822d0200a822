//! What KPP's integrator interface means in terms of a solver. The Fortran and C templates share it.

mod batch;
mod call;
mod comparison;
mod compiled_updates;
mod controls;
mod derive;
#[cfg(test)]
mod derive_tests;
mod derived_network;
mod generated_code;
mod held_species;
mod hidden_rates;
mod integrator;
mod probe;
mod rate_code;
mod rate_fit;
mod sensitivities;
mod updating_call;
mod with_budgets;

pub use call::KppCall;
pub use compiled_updates::RateUpdates;
pub use controls::{BadControl, Slots};
pub use derive::derive_network;
pub use generated_code::{GeneratedCode, ModelFunction};
pub use held_species::{HeldSpecies, UpdatingModel, WithHeldSpecies};
pub use integrator::KppIntegrator;
pub use rate_code::{RateCode, uses_concentrations};
pub use sensitivities::{AdjointKind, DifferentiatedModel, SensitivityError};
