//! Error control, shared by every path: the norm, the verdict on a step and the step-size controller.

mod chatter;
mod drift;
mod first_step;
mod forcing;
mod forcing_jump;
mod jump;
mod limiting_component;
mod measure;
mod stepper;
mod verdict;

pub use chatter::{CHATTER_NOISE, Chatter, largest_with_rough_errors};
pub use drift::Drift;
pub use first_step::{CAUTIOUS_FRACTION, InitialState, TransientModel, cautious_first_step, part_of_first_step};
pub use forcing::{Forcing, ForcingWatch, Survey, TEN_MINUTES, resolution_of_rates};
pub use jump::JumpSearch;
pub use limiting_component::limiting_component;
pub use measure::{Measures, StepVectors, is_barely_negative, lowest_allowed};
pub use stepper::Stepper;
pub use verdict::{END_MARGIN, Evidence, Verdict};
