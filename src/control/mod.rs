//! Error control, shared by every path: the norm, the first step and the step-size controller.

mod first_step;
mod stepper;
mod tolerances;

pub use first_step::{TransientModel, cautious_first_step};
pub use stepper::Stepper;
pub use tolerances::{Packing, Tolerances};
