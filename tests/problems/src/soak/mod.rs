//! Seeded stiff systems for the soak test. One number gives the system, its units, its tolerances and how it is solved.

mod case;
mod families;
mod model;
mod scaled;

pub use case::{Case, Given, Outcome};
pub use families::{limited_controllers, robertson_reactors};
pub use model::{Clock, Law, Model, Shape};
pub use scaled::Scaled;
