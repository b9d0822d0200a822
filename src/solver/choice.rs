//! What a call may choose about its steps, and what it has chosen.

use super::checkpoints::Checkpoints;
use super::ledger::{Ledger, Way};
use crate::problem::Options;
use crate::step::explicit::ExplicitPath;

/// What the options and the system leave for a call to choose as it goes.
#[derive(Clone, Copy, PartialEq)]
pub struct Freedom {
    /// Whether it chooses its first way, and whether it then follows its costs. Otherwise it changes only after a stall.
    pub chooses: bool,
    pub adapts: bool,
    pub may_be_explicit: bool,
    pub may_recycle: bool,
    pub may_be_exact: bool,
    /// Whether the exact path needs a matrix that rok forms, and whether the options then ask for that path.
    pub forms_matrix: bool,
    pub must_form: bool,
}

/// What the choice has come to. A call that resumes the last one keeps it.
#[derive(Clone, Copy, Default)]
pub struct Choice {
    /// The options for which it was made.
    pub options: Option<Options>,
    pub has_started: bool,
    /// That of this call, and of those that it has resumed.
    pub length_of_calls: f64,
    pub has_products: bool,
    pub has_setup: bool,
    pub way: Way,
    /// Whether the Krylov path starts each basis with the last stages, and minimises the residuals over it.
    pub recycles: bool,
    /// Whether it has asked what an exact step costs. If the analysis was given up, the least that one can cost.
    pub has_looked: bool,
    pub least_cost: f64,
    pub ledger: Ledger,
    pub explicit: ExplicitPath,
    /// The rate of `J` at which the last explicit steps became unstable, or 0.
    pub unstable_rate: f64,
    /// The next attempt is to leave the present way. It may have been found that there is no other.
    pub is_stalled: bool,
    pub has_no_way_out: bool,
    /// What `traces.rs` has last found, and when it looks again.
    pub has_growing_traces: bool,
    pub trace_checkpoints: Checkpoints,
}
