//! One cell of a network, as a system for the single-cell solver.

use super::recorder::Recorder;
use crate::base::memory::{MAX_LANES, collect, extend, zeroed};
use crate::base::{InstructionSet, Interruption, MaskedTraps, Result, check_option};
use crate::chemistry::mechanism::{Network, Polynomials, Reactions, Shape, derivatives};
use crate::chemistry::rates::{Evaluator, Given, LineEnd, RateLaws, RateModel, boxed_laws};
use crate::linalg::sparse::{Pattern, Rows, Structure};
use crate::problem::{Chemistry, Failure, Options, Outcome, System};
use crate::solver::Solver;
use pulp::Arch;

/// The most values that a cell collects of the states after its steps.
const MOST_VISITED: usize = 1 << 20;

/// A [`Network`] with one set of rate constants, which are zero until they are set.
pub struct Cell {
    rows: Rows,
    pub(super) reactions: Reactions,
    pub(super) jacobian: Polynomials,
    pub(super) evaluator: Evaluator,
    pub(super) laws: Option<Box<dyn RateLaws>>,
    /// Whether the programs have yet to get the constants that were given.
    pub(super) is_stale: bool,
    /// Whether a KPP model evaluates `f` itself, and this cell only copies its constants to keep the budgets.
    pub(super) only_keeps_budgets: bool,
    pub(super) recorder: Recorder,
    /// If it is there, it collects the state after each step.
    pub(crate) visited: Option<Vec<f64>>,
    /// Whether a solver has said how the programs are to run. If none does, they run as it would by default.
    is_prepared: bool,
    /// The instructions that it has named, and whether they are to be compiled.
    prepared_for: Option<(InstructionSet, bool)>,
}

impl std::fmt::Debug for Cell {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("Cell").field("network", &self.reactions.network).finish_non_exhaustive()
    }
}

// A callback that panics leaves nothing that the next evaluation does not write again.
impl std::panic::UnwindSafe for Cell {}
impl std::panic::RefUnwindSafe for Cell {}

impl Cell {
    /// Derives `f`, the Jacobian and its pattern.
    pub fn new(network: &Network) -> Result<Self> {
        let rows = derivatives::jacobian_rows(network)?;
        let n = network.species() as u32;
        let slot = |i, j| (j < n).then(|| rows.position(i, j) as u32);
        let jacobian = derivatives::jacobian(network, 1.0, rows.columns.len(), slot)?;
        let reactions = Reactions::new(network)?;
        let mut evaluator = Evaluator::default();
        evaluator.rates.allocate_given(&reactions.constants)?;
        evaluator.allocate(&reactions, jacobian.work_len)?;
        let mut recorder = Recorder::default();
        let zeros = zeroed(network.reactions().max(network.fixed_species()))?;
        recorder.keep_constants(Given::frozen(&zeros[..network.reactions()], &zeros[..network.fixed_species()]))?;
        Ok(Self {
            rows,
            reactions,
            jacobian,
            evaluator,
            laws: None,
            is_stale: true,
            only_keeps_budgets: false,
            recorder,
            visited: None,
            is_prepared: false,
            prepared_for: None,
        })
    }

    /// For a few evaluations, which would not repay compiling.
    pub(crate) fn interpreted(self) -> Self {
        Self { is_prepared: true, ..self }
    }

    pub(crate) fn is_compiled(&self) -> bool {
        self.reactions.rhs.is_compiled() && self.jacobian.is_compiled()
    }

    /// Sets the rate constants and the concentrations of the fixed species.
    pub fn set_rates(&mut self, rate_constants: &[f64], fixed: &[f64]) -> Result<()> {
        self.give(0.0, Given::frozen(rate_constants, fixed))
    }

    /// Sets rate constants that move along the straight line through those at two times. Beyond those times, a
    /// constant that would turn negative stops at zero.
    pub fn set_linear_rates(&mut self, start: (f64, &[f64]), end: (f64, &[f64]), fixed: &[f64]) -> Result<()> {
        let _traps = MaskedTraps::new();
        let duration = end.0 - start.0;
        check_option(
            "the time between the two sets of rate constants",
            duration,
            duration.is_normal(),
            "finite and not 0",
        )?;
        self.give(
            start.0,
            Given {
                rate_constants: start.1.into(),
                end: Some(LineEnd { rate_constants: end.1.into(), duration }),
                fixed: fixed.into(),
            },
        )
    }

    /// `origin` is the time at which constants that move along a line have their given values.
    pub(crate) fn give(&mut self, origin: f64, given: Given) -> Result<()> {
        let _traps = MaskedTraps::new();
        given.check(&self.reactions.constants)?;
        self.let_vary(self.laws.is_some() || given.end.is_some())?;
        self.recorder.keep_constants(given)?;
        let rates = &mut self.evaluator.rates;
        rates.load(&self.reactions.constants, 0, given);
        rates.line.origin = given.end.map(|_| origin);
        Ok(())
    }

    /// Passes the rate constants through a callback at each evaluation.
    pub fn set_rate_laws(&mut self, laws: impl RateLaws + 'static) -> Result<()> {
        let laws = boxed_laws(laws)?;
        self.let_vary(true)?;
        self.laws = Some(laws);
        Ok(())
    }

    /// Goes back to the rate constants that were given.
    pub fn clear_rate_laws(&mut self) {
        self.laws = None;
        self.evaluator.rates.prescribed.are_in_use = false;
        self.is_stale = true;
        self.evaluator.varies = self.evaluator.rates.line.origin.is_some();
    }

    fn let_vary(&mut self, varies: bool) -> Result<()> {
        let before = std::mem::replace(&mut self.evaluator.varies, varies);
        self.is_stale = true;
        if varies && !before {
            self.evaluator
                .allocate(&self.reactions, self.jacobian.work_len)
                .inspect_err(|_| self.evaluator.varies = false)?;
        }
        Ok(())
    }

    /// Makes this cell only keep the budgets of a model that evaluates `f` itself. With `false` it is a system again.
    pub(crate) fn keep_only_budgets(&mut self, only_keeps_budgets: bool) -> Result<()> {
        // The model's rate code may set any species, so here all count as held ones that follow the time.
        let held = if only_keeps_budgets { self.reactions.network.species() } else { 0 };
        self.reactions.constants.held.clear();
        extend(&mut self.reactions.constants.held, 0..held)?;
        self.evaluator.rates.prescribed.are_in_use = false;
        self.let_vary(false)?;
        self.let_vary(only_keeps_budgets)?;
        self.only_keeps_budgets = only_keeps_budgets;
        Ok(())
    }

    /// Takes in the constants with which that model has just evaluated `f` or its Jacobian. `used` is the state as its
    /// rate code has left it, if that can change it.
    pub(crate) fn copy_constants(&mut self, given: Given, used: Option<&[f64]>) {
        if let Some(used) = used {
            let prescribed = &mut self.evaluator.rates.prescribed;
            prescribed.now[given.fixed.len()..][..used.len()].copy_from_slice(used);
            prescribed.are_in_use = true;
        }
        self.load_constants(given);
    }

    /// Gives the programs these frozen constants without keeping a copy, so the run can have no sensitivities. Returns whether
    /// all are finite.
    #[inline]
    pub(crate) fn load_constants(&mut self, given: Given) -> bool {
        self.is_stale = false;
        self.reactions.constants.load(given.rate_constants, given.fixed, &mut self.evaluator.rates.work, 0, 1)
    }

    /// The constants that the programs take, which include the fixed species.
    #[inline]
    pub(crate) fn loaded_constants(&mut self) -> &mut [f64] {
        &mut self.evaluator.rates.work[..self.reactions.constants.reactions]
    }

    /// Makes `(t, y)`, with the constants that were copied, the start of the next step.
    pub(crate) fn linearise(&mut self, t: f64, y: &[f64]) {
        self.evaluator.linearise(&self.reactions, &[t; MAX_LANES], y);
    }

    /// The integral of each reaction's rate over the last call, if that had [`Options::budgets`] on.
    pub fn budgets(&self) -> Option<&[f64]> {
        let budgets = &self.evaluator.budgets;
        budgets.are_on.then(|| &budgets.totals[..self.reactions.network.reactions()])
    }

    pub(crate) fn forget_budgets(&mut self) {
        self.evaluator.budgets.are_on = false;
    }

    /// The network, as it was when the cell was made.
    pub fn network(&self) -> &Network {
        &self.reactions.network
    }

    /// The row and the column of each value that [`System::jacobian`] writes. That matrix leaves out how the pools, and
    /// the constants of a callback, depend on the state. [`System::chemistry`] gives a solver the rest.
    pub fn jacobian_entries(&self) -> impl Iterator<Item = (usize, usize)> {
        self.rows.entries().map(|(i, j)| (i as usize, j as usize))
    }

    pub(crate) fn jacobian_len(&self) -> usize {
        self.rows.columns.len()
    }

    /// A solver for this cell that knows its Jacobian, and that it is chemistry.
    pub fn solver(&self) -> Result<Solver> {
        let n = self.rows.size();
        let rows = Rows::from_sorted(n, self.rows.entries())?;
        let sources = collect(0..self.rows.columns.len() as u32)?;
        let mut solver = Solver::new(n)?;
        solver
            .set_jacobian(Some(Pattern { n, structure: Structure::Sparse { values: sources.len(), rows, sources } }))?;
        solver.settings().update(|options| {
            options.autonomous = true;
            options.is_chemistry = true;
            options.has_partial_jacobian = self.evaluator.varies || !self.network().pools().is_empty();
        })?;
        Ok(solver)
    }

    /// Gives the programs the constants for `(t, y)`.
    #[inline(always)]
    fn update(&mut self, t: f64, y: &[f64]) -> Outcome {
        if self.is_prepared && !self.evaluator.varies && !self.is_stale { Ok(()) } else { self.renew_constants(t, y) }
    }

    #[inline(never)]
    fn renew_constants(&mut self, t: f64, y: &[f64]) -> Outcome {
        if !self.is_prepared {
            // Without memory for the code, the interpreter serves.
            self.rok_prepare(&Options::for_size(y.len())).ok();
        }
        if !self.evaluator.varies && !self.is_stale {
            return Ok(());
        }
        let rates = &mut self.evaluator.rates;
        let model = RateModel { reactions: &self.reactions, laws: self.laws.as_deref() };
        rates.is_active[0] = true;
        rates.faults[0] = None;
        self.is_stale = false;
        rates.update(model, &[t; MAX_LANES], y, rates.is_active);
        match rates.faults[0] {
            None => Ok(()),
            Some(Interruption::Retry(_)) => Err(Failure::Retry),
            Some(Interruption::Fatal(_)) => Err(Failure::Stop),
        }
    }
}

impl System for Cell {
    fn rok_prepare(&mut self, options: &Options) -> Result<()> {
        let wanted = Some((options.instructions, options.compile));
        if self.prepared_for == wanted {
            return Ok(());
        }
        self.prepared_for = None;
        self.is_prepared = true;
        self.evaluator.rates.shape = Shape::one_cell(options.instructions.arch().unwrap_or(Arch::Scalar));
        self.reactions.compile(options.target_for_one_cell())?;
        self.jacobian.compile(options.target_for_one_cell(), None)?;
        self.prepared_for = wanted;
        Ok(())
    }

    fn rok_after_step(&mut self, _: f64, y: &mut [f64]) -> Outcome {
        match &mut self.visited {
            Some(visited) if visited.len() < MOST_VISITED => extend(visited, y.iter().copied()).or(Err(Failure::Stop)),
            _ => Ok(()),
        }
    }

    fn chemistry(&mut self) -> Option<Chemistry<'_>> {
        Some(Chemistry(self))
    }

    fn rhs(&mut self, t: f64, y: &[f64], dydt: &mut [f64]) -> Outcome {
        self.update(t, y)?;
        self.evaluator.evaluate(&self.reactions, &self.reactions.rhs, y, dydt);
        Ok(())
    }

    fn jacobian(&mut self, t: f64, y: &[f64], values: &mut [f64]) -> Option<Outcome> {
        Some(self.update(t, y).map(|()| {
            self.evaluator.evaluate(&self.reactions, &self.jacobian, y, values);
            self.evaluator.linearise(&self.reactions, &[t; MAX_LANES], y);
        }))
    }

    fn dfdt(&mut self, t: f64, y: &[f64], dfdt: &mut [f64]) -> Option<Outcome> {
        if self.laws.is_some() || !self.evaluator.varies {
            return None;
        }
        Some(self.update(t, y).map(|()| {
            self.evaluator.linearise(&self.reactions, &[t; MAX_LANES], y);
            self.evaluator.rates.differentiate_line(&self.reactions.constants, &[t; MAX_LANES]);
            self.evaluator.write_dfdt(&self.reactions, dfdt);
        }))
    }
}
