//! What a call in progress works with, and what it knows so far.

use super::choice::{Choice, Freedom};
use super::curvature::Curvature;
use super::formed::Formed;
use super::history::History;
use super::ledger::{Record, Way};
use super::stall::Stall;
use crate::base::{Interruption, Result, Vector};
use crate::control::{Chatter, Drift, ForcingWatch, JumpSearch, Stepper, TransientModel};
use crate::method::Tableau;
use crate::problem::{Path, StopTimes, Trial};
use crate::step::krylov::KrylovPath;
use crate::step::preconditioned::PreconditionedPath;
use crate::step::{Context, ExactPath};

/// What has been evaluated at the point `(t, y)`.
#[derive(Clone, Copy, PartialEq)]
pub enum Known {
    State,
    Rhs,
    /// Chemistry at the end of a call: a check needs the Jacobian there, but no step will need `f`.
    Jacobian,
    RhsAndJacobian,
}

impl Known {
    pub fn has_rhs(self) -> bool {
        matches!(self, Self::Rhs | Self::RhsAndJacobian)
    }

    /// On the Krylov path, that means that products with it are set up.
    pub fn has_jacobian(self) -> bool {
        matches!(self, Self::Jacobian | Self::RhsAndJacobian)
    }

    pub fn with_jacobian(self) -> Self {
        if self.has_rhs() { Self::RhsAndJacobian } else { Self::Jacobian }
    }

    pub fn without_jacobian(self) -> Self {
        if self.has_rhs() { Self::Rhs } else { Self::State }
    }
}

/// Whether `∂f/∂t` has been evaluated at the point.
#[derive(Clone, Copy)]
pub enum TimeDerivative {
    Missing,
    /// By a difference quotient over this much time. The width is 0 for the user's own derivative.
    Found {
        width: f64,
    },
}

/// What the steps are taken for.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    /// They advance the solution.
    Advance,
    /// They only find a state within a step that has been accepted.
    Output,
    /// They repeat such a step in halves, to find its true error.
    Audit,
}

/// What a call samples to find its forcing.
#[derive(Clone, Copy, PartialEq)]
pub enum Watched {
    Nothing,
    Rates,
    Rhs,
}

/// A call in progress. The other files of this folder each add the methods for one job.
pub struct Run<'a> {
    pub cx: Context<'a>,
    pub stepper: &'a mut Stepper,
    pub stop_times: &'a StopTimes,
    pub trial: &'a mut Trial,
    pub history: &'a mut History,
    pub chatter: &'a mut Chatter,
    pub transients: &'a mut Option<(&'static Tableau, TransientModel)>,
    pub drift: &'a mut Drift,
    pub forcing: &'a mut ForcingWatch,
    pub watched: Watched,
    /// Whether `f` has been seen to depend on the time in this call.
    pub is_forced: bool,

    pub path: Path,
    pub krylov: &'a mut KrylovPath,
    pub preconditioned: &'a mut PreconditionedPath,
    pub exact: &'a mut Option<ExactPath>,
    pub formed: &'a mut Formed,
    pub freedom: Freedom,
    pub choice: &'a mut Choice,
    /// The last attempt, until it has been reviewed.
    pub record: Option<Record>,
    pub stall: Stall,
    pub jump_search: JumpSearch,
    /// The sum of the defects since `secant_check.rs` last found nothing.
    pub unprobed: &'a mut f64,
    pub curvature: &'a mut Curvature,

    pub known: Known,
    pub time_derivative: TimeDerivative,
    pub purpose: Purpose,
    /// The number of stages whose residuals the last accepted step has recorded.
    pub recorded_stages: &'a mut usize,

    // Workspace.
    pub scratch: &'a mut Vector,
    pub product: &'a mut Vector,
    pub shortfall: &'a mut Vector,
    pub for_audits: &'a mut [Vector; 3],
}

impl Run<'_> {
    pub fn way(&self) -> Way {
        match self.path {
            Path::Exact => Way::Exact,
            _ if self.cx.tableau.is_explicit() => Way::Explicit,
            _ if self.choice.recycles => Way::Recycling,
            _ => Way::Krylov,
        }
    }

    pub fn is_preconditioned(&self) -> bool {
        self.path == Path::Krylov && self.cx.options.preconditioned
    }

    /// Whether each stage minimises its residual over the basis. Otherwise the Krylov path projects, as in the paper.
    pub fn minimises_residuals(&self) -> bool {
        self.is_preconditioned() || self.way() == Way::Recycling
    }

    /// Whether the steps are those of the paper, without the residual guard and the checks that go with it.
    pub fn follows_paper(&self) -> bool {
        self.path == Path::Krylov && !self.cx.options.residual_guard && !self.cx.options.preconditioned
    }

    /// Whether the controller watches for jumps in `f`, and for components that chatter. Mass action has neither.
    pub fn watches_jumps(&self) -> bool {
        !self.cx.options.is_chemistry && self.purpose == Purpose::Advance && !self.follows_paper()
    }

    /// Whether the checks for chemistry apply. They need the loss rates, and time must run forwards.
    pub fn checks_chemistry(&self) -> bool {
        self.cx.options.is_chemistry && self.cx.has_loss_rates() && self.stepper.direction() > 0.0
    }

    /// To be called when the point has changed.
    pub fn forget_derivatives(&mut self) {
        self.known = Known::State;
        self.time_derivative = TimeDerivative::Missing;
    }

    /// Evaluates `f` at the trial's state and the time `t`.
    pub fn evaluate_trial(&mut self, t: f64) -> Result<(), Interruption> {
        self.cx.system.rhs(t, &self.trial.y, &mut self.trial.f)?;
        self.cx.check_finite("the right-hand side", &self.trial.f)
    }
}
