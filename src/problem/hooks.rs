//! The points of a step at which a system may take part in it. Only a cell of a network does, for its pools, its
//! varying rate constants, its budgets and its sensitivities. The solver knows nothing else of it.

use super::open_interval::OpenInterval;
use super::options::Options;
use super::tolerances::Tolerances;
use crate::base::memory::MAX_LANES;
use crate::base::{Error, Interruption, Result, Vector};
use crate::method::Tableau;

/// A [`Cell`](crate::Cell)'s part in the steps: see [`System::chemistry`](crate::System::chemistry).
pub struct Chemistry<'a>(pub(crate) &'a mut dyn StepHooks);

/// What the last evaluation of `f` was for.
#[derive(Clone, Copy)]
pub(crate) enum Evaluation {
    Stage(usize),
    /// The start of a quotient in time, if that is not the start of the step.
    Earlier,
}

/// The times of a difference quotient.
#[derive(Clone, Copy, Default)]
pub(crate) struct Quotient {
    pub earlier: f64,
    pub later: f64,
    /// Whether the earlier one is not that of the point.
    pub skips_point: bool,
}

impl Quotient {
    /// `1/(later − earlier)`, or 0 for a step that is too short to have a quotient.
    pub fn per_time(&self) -> f64 {
        if self.later == self.earlier { 0.0 } else { 1.0 / (self.later - self.earlier) }
    }
}

/// An attempt on the exact path, for one cell or for lanes.
pub(crate) struct TakenStep<'a> {
    pub h: [f64; MAX_LANES],
    /// The time from its end to that of the interval.
    pub remaining: [f64; MAX_LANES],
    /// The state at its start.
    pub y: &'a [f64],
    pub stages: &'a [Vector],
    /// If overshoots were corrected, the sum of the solutions `(I − hγJ)⁻¹c` that did so.
    pub correction: Option<&'a [f64]>,
    pub is_time_dependent: bool,
}

/// The settings under which a stage is solved.
pub(crate) struct StageSettings<'a> {
    pub options: &'a Options,
    pub tolerances: &'a Tolerances,
    pub tableau: &'a Tableau,
}

pub(crate) trait StepHooks {
    /// Whether `f` depends on the time.
    fn depends_on_time(&self) -> bool;

    /// For each species, whether it is held. It may be empty if none is.
    fn is_held(&self) -> &[bool];

    /// Whether a callback may set the held species. The solver's state then keeps the values that they had at the start.
    fn moves_held(&self) -> bool;

    /// Gives them their values at `t`, in a state that is for the caller.
    fn write_held(&mut self, t: f64, y: &mut [f64]) -> Result<(), Interruption>;

    /// If a callback gives the rate constants, the length of what `copy_rates` writes.
    fn rates_len(&self) -> Option<usize>;

    /// Finds the rate constants at `(t, y)`, as an evaluation of `f` does.
    fn update_rates(&mut self, t: f64, y: &[f64]) -> Result<(), Interruption>;

    /// Writes those constants, and the fixed and held species.
    fn copy_rates(&self, out: &mut [f64]);

    /// Begins a run, and returns whether it must call the other hooks. A run that only interpolates `resumes` the last
    /// one.
    fn begin(&mut self, options: &Options, tableau: &'static Tableau, resumes: bool) -> Result<bool>;

    /// Why `f` or the Jacobian has just failed.
    fn take_fault(&mut self) -> Option<Error>;

    fn evaluated(&mut self, evaluation: Evaluation);

    /// The solver has formed `dfdt` by this quotient, and last evaluated `f` at its later time. The hook may replace
    /// `dfdt`.
    fn differentiated(&mut self, quotient: Quotient, dfdt: &mut [f64]);

    /// Adds what the sparse Jacobian leaves out of `J·v`.
    fn complete_product(&mut self, tolerances: &Tolerances, v: &[f64], out: &mut [f64]) -> Result<(), Interruption>;

    /// The sparse Jacobian has been factored for an attempt.
    fn factored(&mut self);

    /// Turns a solution with the sparse Jacobian into that with the whole one. `solve` solves with the sparse one.
    fn complete_solve(
        &mut self,
        settings: &StageSettings,
        x: &mut [f64],
        solve: &mut dyn FnMut(&mut [f64]),
    ) -> Result<(), Interruption>;

    /// The error that a jump or a bend of the rates within an attempt may have caused, where 1 is the most that passes.
    fn error_of_roughness(&mut self, settings: &StageSettings, step: &TakenStep, solve: &dyn Fn(&mut [f64])) -> f64;

    /// That attempt, from the time `t`, is to advance the run. It has passed the checks that need nothing from its end.
    /// Returns the error of the budgets and the sensitivities in the same unit, or 0.
    fn passed(
        &mut self,
        t: f64,
        interval: OpenInterval,
        settings: &StageSettings,
        step: &TakenStep,
        solve: &dyn Fn(&mut [f64]),
    ) -> Result<f64, Interruption>;

    /// That attempt has been accepted.
    fn accepted(&mut self);
}
