//! The public methods of the solver of one system.

use super::events::{Crossing, Events};
use super::storage::Solver;
use super::time_loop::Request;
use crate::base::{InstructionSet, MaskedTraps, Result, Stats, check_finite, check_length, check_option, incompatible};
use crate::linalg::sparse::{Jacobian, Pattern};
use crate::problem::{Path, Settings, System};

impl Solver {
    /// A solver for `n` unknowns, with defaults that suit any problem.
    pub fn new(n: usize) -> Result<Self> {
        Self::create(n, false)
    }

    /// A solver for this rank's `n` unknowns, which may be none, of a system spread over ranks.
    /// The system must have [`System::sum_over_ranks`], and every rank the same options.
    pub fn distributed(n: usize) -> Result<Self> {
        Self::create(n, true)
    }

    /// The number of unknowns.
    pub fn unknowns(&self) -> usize {
        self.n
    }

    /// The options and the tolerances.
    pub fn settings(&mut self) -> &mut Settings {
        &mut self.settings
    }

    /// Declares that the system has [`System::jacobian`], with this pattern, or with `None` that it has not.
    pub fn set_jacobian(&mut self, pattern: Option<Pattern>) -> Result<()> {
        self.check_pattern(pattern.as_ref())?;
        let passive = pattern.as_ref().map_or(Ok(Vec::new()), Pattern::passive_components)?;
        self.jacobian = pattern.map(Jacobian::new).transpose()?;
        self.passive = passive;
        self.forget_analysis();
        Ok(())
    }

    /// Declares where the Jacobian has its entries, for a system that does not give their values. With `None`, rok looks
    /// for that itself when it is worth it. Each step tests the structure, so a wrong one costs only time.
    pub fn set_structure(&mut self, pattern: Option<Pattern>) -> Result<()> {
        self.check_pattern(pattern.as_ref())?;
        self.formed.given = pattern.map(Pattern::with_diagonal).transpose()?;
        self.forget_analysis();
        Ok(())
    }

    fn check_pattern(&self, pattern: Option<&Pattern>) -> Result<()> {
        let Some(pattern) = pattern else { return Ok(()) };
        check_length("the size of the pattern", pattern.n, self.n)?;
        if self.distributed {
            return Err(incompatible(
                self.settings.options.method,
                "cannot use a Jacobian matrix across ranks: give products",
            ));
        }
        Ok(())
    }

    fn forget_analysis(&mut self) {
        self.exact = None;
        self.exact_is_faster = None;
        self.formed_jacobian = None;
        self.formed.forget();
        self.choice = Default::default();
    }

    /// The negated diagonal of the last Jacobian.
    pub(crate) fn loss_rates(&self) -> &[f64] {
        &self.point.loss
    }

    pub(crate) fn pattern(&self) -> Option<&Pattern> {
        self.jacobian.as_ref().map(|jacobian| &jacobian.pattern)
    }

    /// Advances `y` from `t` to `t_end`, forwards or backwards.
    /// A call that starts where the last one ended keeps its step size.
    pub fn integrate(&mut self, system: &mut impl System, t: &mut f64, t_end: f64, y: &mut [f64]) -> Result<()> {
        let _traps = MaskedTraps::new();
        self.advance(system, t, t_end, y, Request::default())
    }

    /// Takes one accepted step towards `t_end`, and not beyond it.
    pub fn step(&mut self, system: &mut impl System, t: &mut f64, t_end: f64, y: &mut [f64]) -> Result<()> {
        let _traps = MaskedTraps::new();
        self.advance(system, t, t_end, y, Request { single_step: true, ..Request::default() })
    }

    /// Advances through `times`, which must be in order, and stores the state at each in `out`, one
    /// after the other. The run ends on the last time. The others are interpolated, and do not change its steps.
    pub fn integrate_times(
        &mut self,
        system: &mut impl System,
        t: &mut f64,
        times: &[f64],
        y: &mut [f64],
        out: &mut [f64],
    ) -> Result<()> {
        let _traps = MaskedTraps::new();
        check_length("the length of the output", out.len(), times.len().saturating_mul(self.n))?;
        check_finite("output time", times)?;
        let forwards = times.last().is_none_or(|last| last >= t);
        for (&earlier, &time) in std::iter::once(&*t).chain(times).zip(times) {
            let ordered = time == earlier || (time > earlier) == forwards;
            check_option("an output time", time, ordered, "in order, starting from t")?;
        }
        let Some(&t_end) = times.last() else { return Ok(()) };
        self.advance(system, t, t_end, y, Request { times, states: out, ..Request::default() })
    }

    /// Writes the state at any time `t` within the last step, as accurately as the steps themselves.
    /// It may call the system, which must still be the one that took the step.
    pub fn interpolate(&mut self, system: &mut impl System, t: f64, y: &mut [f64]) -> Result<()> {
        let _traps = MaskedTraps::new();
        self.in_time_if_needed(system, |solver, system| solver.state_within_step(system, t, y))
    }

    /// Declares the event functions that [`System::events`] writes, with the way in which each must cross zero.
    /// A run stops at the first such root, with [`Error::Event`](crate::Error::Event). The next call starts afresh
    /// from there, and does not find that root again. No functions means no events.
    pub fn set_events(&mut self, crossings: &[Crossing]) -> Result<()> {
        self.events = Events::new(crossings)?;
        Ok(())
    }

    /// For each event function, how it crossed zero if it stopped the last call.
    pub fn events_found(&self) -> &[Option<Crossing>] {
        &self.events.found
    }

    /// The work done so far.
    pub fn stats(&self) -> &Stats {
        &self.stats
    }

    /// The size of the last accepted step, or 0.
    pub fn last_step(&self) -> f64 {
        self.stepper.last_step()
    }

    /// The step size that the controller would try next, or 0.
    pub fn next_step(&self) -> f64 {
        self.stepper.proposal()
    }

    /// The path on which the last call ended, or [`Path::Auto`] before the first.
    pub fn last_path(&self) -> Path {
        self.last_path
    }

    /// The instructions that the kernels use.
    pub fn instructions(&self) -> InstructionSet {
        self.settings.options.instructions.resolve().unwrap_or(InstructionSet::Portable)
    }

    /// The norm of each stage's residual in the last step, in units of the error tolerance.
    /// It is empty unless [`record_residuals`](crate::Options::record_residuals) was on, on the Krylov path.
    pub fn stage_residuals(&self) -> &[f64] {
        let all = if self.settings.options.preconditioned {
            self.preconditioned.residuals()
        } else {
            self.krylov.residuals()
        };
        &all[..self.last_stages]
    }
}
