//! The solver of one system: its time loop, output, events and the choice of path. Also the stability analysis.

mod api;
mod call;
mod events;
mod evidence;
mod history;
mod linearise;
mod method_choice;
mod output;
#[cfg(test)]
mod residual_theorems;
mod route;
mod run;
pub mod stability;
mod stall;

pub use api::Solver;
pub use events::Crossing;
pub use method_choice::exact_tableau;
