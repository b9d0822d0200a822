//! Error control, shared by every path: the norm, the verdict on a step and the step-size controller.

mod blame;
mod first_step;
mod measure;
mod stepper;
mod tolerances;
mod verdict;
mod window;

pub use blame::{first_non_finite_culprit, limiting_component};
pub use first_step::{CAUTIOUS_FRACTION, TransientModel, cautious_first_step};
pub use measure::{Measures, Step, is_barely_negative, lowest_allowed};
pub use stepper::Stepper;
pub use tolerances::{Packing, Tolerances};
pub use verdict::{Evidence, Verdict};
pub use window::Window;
