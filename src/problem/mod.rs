//! The problem as the user states it: the system, the options, the tolerances and the state. Also the difference
//! quotients for the derivatives that the user does not give.

mod checked_system;
mod clipping;
mod columns;
mod differences;
mod domain;
mod hooks;
mod open_interval;
mod options;
mod passive;
mod settings;
mod state;
mod stop_times;
mod system;
mod test_line;
mod tolerances;
mod widths;

pub use checked_system::{CheckedSystem, FLAGS};
pub use clipping::Clipping;
pub use columns::Columns;
pub use differences::{Differences, time_quotient};
pub use domain::Domain;
pub use hooks::Chemistry;
pub(crate) use hooks::{Evaluation, Quotient, StageSettings, StepHooks, TakenStep};
pub use open_interval::OpenInterval;
pub use options::{Basis, Norm, Options, Path};
pub(crate) use options::{DEFAULT_MAX_STEPS, MAX_THREADS, MIN_BASIS};
pub use passive::{first_non_finite_component, is_passive};
pub use settings::Settings;
pub use state::{LastStep, Point, Trial, essential_vectors};
pub use stop_times::StopTimes;
pub use system::{Failure, Linearisation, Outcome, System};
pub use test_line::scattered;
pub use tolerances::{Packing, Tolerances, TolerancesInUse};
