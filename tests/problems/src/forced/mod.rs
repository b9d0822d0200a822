//! Seeded networks under the sun, pulses and tables, for the soak test. One number gives the network and how it is run.

mod case;
mod model;
mod run;
mod signal;

pub use case::{Case, Request, Solver};
pub use model::{Equations, Model, Reaction};
pub use run::Outcome;
pub use signal::{DAY, HOUR, Signal};
