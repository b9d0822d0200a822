//! The network that has been derived from a model's `Fun`. Compiled, it replaces `Fun` and `Jac_SP`. After each call it is
//! compared with `Fun`, which may have been given a term that reads a global variable.

use super::call::KppCall;
use super::comparison::Comparison;
use super::compiled_updates::{CompiledUpdates, RateUpdates};
use super::derive::{Derived, derive_network, scattered};
use super::generated_code::{GeneratedCode, ModelFunction};
use super::held_species::{HeldSpecies, WithHeldSpecies};
use super::rate_fit::{FittedRates, RateFit, RateSampler};
use super::with_budgets::WithBudgets;
use crate::base::memory::zeroed;
use crate::base::{Error, Result, Stat};
use crate::chemistry::cells::Cell;
use crate::control::TEN_MINUTES;
use crate::linalg::sparse::{Pattern, Structure};
use crate::problem::{Failure, Outcome, Settings, System, Tolerances};
use crate::solver::Solver;

/// `Jac_SP` may differ from the network's Jacobian by this much, where its terms are near 1.
const JACOBIAN_ROUNDING: f64 = 1e-12;

pub struct DerivedNetwork {
    pub cell: Cell,
    /// A solver of its own, because the model's pattern also has the zeros that KPP stores for the fill.
    pub solver: Solver,
    pub has_budgets: bool,
    /// The state at the start of the call, from which the model's own functions may have to repeat it.
    start: Vec<f64>,
    pub comparison: Comparison,
    /// For calls that update their rates: the workspace of the held species, and the state of the last update.
    holds: HeldSpecies,
    last_state: Vec<f64>,
    fit: RateFit,
    /// It evaluates `f` in such a call while `cell` keeps the budgets.
    beside_budgets: Option<Cell>,
}

/// Lends the settings to the network's solver, for one run.
fn run(
    solver: &mut Solver,
    settings: &mut Box<Settings>,
    system: &mut dyn System,
    t: &mut f64,
    t_end: f64,
    y: &mut [f64],
) -> Result<()> {
    std::mem::swap(settings, &mut solver.settings);
    let outcome = solver.integrate_afresh(system, t, t_end, y);
    std::mem::swap(settings, &mut solver.settings);
    outcome
}

impl DerivedNetwork {
    pub fn new(pattern: &Pattern, code: &impl GeneratedCode) -> Result<Self> {
        let n = pattern.n;
        let rows = match &pattern.structure {
            Structure::Sparse { rows, .. } => Some(rows),
            Structure::Dense(_) => None,
        };
        let Derived { network, has_own_reactions } =
            derive_network(&mut code.fun(), n, code.fixed_species(), code.reactions(), rows)?;
        let mut cell = Cell::new(&network)?.interpreted();
        verify_jacobian(&mut cell, pattern, &mut code.jac_sp())?;
        let solver = cell.solver()?;
        let comparison = Comparison::new(n, code)?;
        let holds = HeldSpecies::new(solver.pattern().expect("a cell's solver has a Jacobian"))?;
        let has_budgets = has_own_reactions;
        Ok(Self {
            cell,
            solver,
            has_budgets,
            start: zeroed(n)?,
            comparison,
            holds,
            last_state: zeroed(n)?,
            beside_budgets: None,
            fit: RateFit::new(n, code.fixed_species())?,
        })
    }

    /// Integrates with these settings, and the constants that the cell has. If `model` turns out to differ from the
    /// network, it returns `None` and restores `y`.
    pub fn integrate(
        &mut self,
        settings: &mut Box<Settings>,
        model: &mut dyn System,
        t: &mut f64,
        t_end: f64,
        y: &mut [f64],
    ) -> Option<Result<()>> {
        self.remember(y);
        let autonomous = std::mem::replace(&mut settings.options.autonomous, true);
        let outcome = run(&mut self.solver, settings, &mut self.cell, t, t_end, y);
        settings.options.autonomous = autonomous;
        let mut fun = |comparison: &mut Comparison, y: &[f64]| model.rhs(*t, y, &mut comparison.theirs);
        if !self.agrees_on_the_way(&settings.tolerances, &mut fun) {
            self.restore(y);
            return None;
        }
        self.confirm(&settings.tolerances, *t, y, fun).then_some(outcome)
    }

    /// Whether `fun` equals the network's `f` at the start and at the states that the cell has kept, if it keeps any.
    fn agrees_on_the_way(
        &mut self,
        tolerances: &Tolerances,
        mut fun: impl FnMut(&mut Comparison, &[f64]) -> Outcome,
    ) -> bool {
        let Some(mut visited) = self.cell.visited.take() else { return true };
        // The last is the final state, which `confirm` takes. The first state gets its place.
        let n = self.start.len();
        if let Some(last) = visited.rchunks_mut(n).next() {
            last.copy_from_slice(&self.start);
        }
        let agrees = visited.chunks(n).all(|y| self.agrees(tolerances, 0.0, y, &mut fun));
        visited.clear();
        self.cell.visited = Some(visited);
        agrees
    }

    fn agrees(
        &mut self,
        tolerances: &Tolerances,
        t: f64,
        y: &[f64],
        fun: impl FnOnce(&mut Comparison, &[f64]) -> Outcome,
    ) -> bool {
        let comparison = &mut self.comparison;
        if fun(comparison, y).and(self.cell.rhs(t, y, &mut comparison.ours)).is_err() {
            comparison.theirs.fill(f64::NAN);
        }
        comparison.disagreement(y, self.solver.loss_rates(), tolerances, self.solver.stepper.length()).is_none()
    }

    /// The same for a model that updates its rates.
    pub fn integrate_updating(
        &mut self,
        settings: &mut Box<Settings>,
        model: &mut impl RateUpdates,
        code: &impl GeneratedCode,
        call: &mut KppCall,
    ) -> Option<Result<()>> {
        self.remember(call.y);
        let is_done = !settings.options.budgets && self.integrate_with_fit(settings, model, code, call);
        let outcome = if is_done { Ok(()) } else { self.integrate_with_updates(settings, model, code, call) };

        // The model still has the constants of the last update, as the cell does.
        let fun = |comparison: &mut Comparison, y: &[f64]| {
            comparison.evaluate_fun(code, y.into(), code.constants().ok_or(Failure::Stop)?);
            Ok(())
        };
        self.confirm(&settings.tolerances, call.t, call.y, fun).then_some(outcome)
    }

    /// Calls the rate code at every stage.
    fn integrate_with_updates(
        &mut self,
        settings: &mut Box<Settings>,
        model: &mut impl RateUpdates,
        code: &impl GeneratedCode,
        call: &mut KppCall,
    ) -> Result<()> {
        let last_state = &mut self.last_state;
        if !settings.options.budgets {
            let updates = CompiledUpdates { model, code, cell: &mut self.cell, last_time: None, last_state };
            let mut system = WithHeldSpecies { model: updates, holds: &mut self.holds };
            system.begin(call.t, call.y);
            let outcome = run(&mut self.solver, settings, &mut system, &mut call.t, call.t_end, call.y);
            system.finish(call.t, call.y);
            return outcome;
        }

        let cell = match &mut self.beside_budgets {
            Some(cell) => cell,
            none => none.insert(Cell::new(self.cell.network())?),
        };
        cell.rok_prepare(&settings.options)?;
        self.cell.keep_only_budgets(true)?;
        let updates = CompiledUpdates { model, code, cell, last_time: None, last_state };
        let mut held = WithHeldSpecies { model: updates, holds: &mut self.holds };
        held.begin(call.t, call.y);
        let mut system =
            WithBudgets { model: &mut held, code, cell: &mut self.cell, used_state: |held| Some(held.used_state()) };
        let outcome = run(&mut self.solver, settings, &mut system, &mut call.t, call.t_end, call.y);
        held.finish(call.t, call.y);
        self.cell.keep_only_budgets(false)?;
        code.constants().map(|given| self.cell.load_constants(given));
        outcome
    }

    /// Integrates with polynomials in the place of the rate code, as far as they serve. Returns whether that is to the end.
    fn integrate_with_fit(
        &mut self,
        settings: &mut Box<Settings>,
        model: &mut impl RateUpdates,
        code: &impl GeneratedCode,
        call: &mut KppCall,
    ) -> bool {
        let Some(given) = code.constants() else { return false };
        self.fit.outer_fixed.iter_mut().zip(given.fixed).for_each(|(kept, fixed)| *kept = *fixed);
        let mut rates = RateSampler { model, code, cell: &mut self.cell, state: &mut self.last_state };
        rates.model.read_state(&mut self.fit.outer_state);
        let options = settings.options;
        let longest_gap = if options.max_step > 0.0 { options.max_step.min(TEN_MINUTES) } else { TEN_MINUTES };
        let is_found = self.fit.find(&mut rates, call.t..call.t_end, call.y, settings.tolerances.level(), longest_gap);
        // The samples have run ahead in time.
        rates.model.write_fixed(&self.fit.outer_fixed);

        let mut is_done = false;
        if is_found {
            settings.options.autonomous |= self.fit.is_constant();
            // One polynomial has no feature that a step could pass over.
            if self.fit.is_one_piece() {
                settings.options.forcing_resolution = 0.0;
            }
            let mut system = FittedRates { fit: &mut self.fit, rates: &mut rates, time: None };
            let mut t = call.t;
            let outcome = run(&mut self.solver, settings, &mut system, &mut t, call.t_end, call.y);
            settings.options = options;
            is_done = outcome.is_ok();
            match outcome {
                Ok(()) => call.t = t,
                Err(Error::Callback { .. }) => {
                    call.t = self.fit.verified_time;
                    call.y.copy_from_slice(&self.fit.verified_state);
                }
                // The rate code itself decides whether the call fails.
                Err(_) => call.y.copy_from_slice(&self.start),
            }
            if !is_done {
                rates.model.write_fixed(&self.fit.outer_fixed);
            }
        }
        rates.model.write_state(&self.fit.outer_state);
        is_done
    }

    pub fn remember(&mut self, y: &[f64]) {
        self.start.copy_from_slice(y);
    }

    pub fn restore(&self, y: &mut [f64]) {
        y.copy_from_slice(&self.start);
    }

    /// Whether the model's `fun` still equals the network's `f`, at the end of a run. If not, `y` is restored. This call of
    /// `Fun` also leaves the rates of the reactions in KPP's array `A`.
    fn confirm(
        &mut self,
        tolerances: &Tolerances,
        t: f64,
        y: &mut [f64],
        fun: impl FnOnce(&mut Comparison, &[f64]) -> Outcome,
    ) -> bool {
        let agrees = self.solver.stats()[Stat::JacobianEvals] == 0 || self.agrees(tolerances, t, y, fun);
        if !agrees {
            self.restore(y);
        }
        agrees
    }
}

fn verify_jacobian(cell: &mut Cell, pattern: &Pattern, jacobian: &mut dyn ModelFunction) -> Result<()> {
    let disagreement =
        |index| Error::NotMassAction { reason: "Jac_SP disagrees with the derived network for species", index };
    let Structure::Sparse { rows, sources, .. } = &pattern.structure else { return Err(disagreement(0)) };
    let n = pattern.n;
    let reactions = cell.network().reactions();
    let fixed = cell.network().fixed_species();
    let mut concentrations = zeroed(n + fixed)?;
    let mut constants = zeroed(reactions)?;
    let mut numbers = scattered();
    concentrations.fill_with(&mut numbers);
    constants.fill_with(&mut numbers);

    let mut ours = zeroed(cell.jacobian_len())?;
    let mut differences = zeroed(sources.len())?;
    jacobian.evaluate(&concentrations, &constants, &mut differences, &mut zeroed(reactions)?);
    cell.set_rates(&constants, &concentrations[n..])?;
    cell.jacobian(0.0, &concentrations[..n], &mut ours);
    for ((i, j), value) in cell.jacobian_entries().zip(ours) {
        match rows.row(i).binary_search(&(j as u32)) {
            // The terms of an entry are near 1, or have a literal constant.
            Ok(k) => {
                let theirs = &mut differences[sources[rows.starts[i] + k] as usize];
                *theirs = (*theirs - value) / value.abs().max(1.0);
            }
            Err(_) if value == 0.0 => {}
            Err(_) => return Err(disagreement(i)),
        }
    }
    match differences.iter().position(|difference| !(0.0..=JACOBIAN_ROUNDING).contains(&difference.abs())) {
        Some(entry) => Err(disagreement(pattern.row_of(entry))),
        None => Ok(()),
    }
}
