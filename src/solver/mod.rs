//! The solver of one system: its time loop, output, events and the choice of path. Also the stability analysis.

mod api;
mod aside;
mod attempt;
mod audit;
mod call;
mod checkpoints;
mod choice;
mod curvature;
mod derivatives;
mod end_checks;
mod events;
mod first_step;
mod forcing;
mod formed;
mod growth;
mod hidden_growth;
mod history;
mod krylov_choice;
mod late_bend;
mod ledger;
mod method_choice;
mod output;
mod path_change;
mod path_choice;
mod path_review;
mod probing;
#[cfg(test)]
mod residual_theorems;
mod roots;
mod run;
mod secant_check;
pub mod stability;
mod stages;
mod stall;
mod step;
mod storage;
mod structure_check;
mod time_loop;
mod traces;
mod zero_crossing;

pub use events::Crossing;
pub use method_choice::{SystemKind, exact_tableau};
pub use storage::Solver;
