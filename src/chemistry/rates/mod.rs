//! The rate constants of running cells, how they vary, and the budgets of the reactions.

mod budgets;
mod evaluator;
mod feedback;
mod given;
mod laws;
mod line;
mod mean_rates;
mod prescribed;
mod roughness;
mod update;
mod varying;

pub use evaluator::Evaluator;
pub use given::{Given, LineEnd};
pub(crate) use laws::boxed_laws;
pub use laws::{RateBlock, RateLaws, RateModel, SpeciesBlock};
pub use varying::Variation;
