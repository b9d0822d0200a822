//! The network that has been derived from a model's `Fun`. Compiled, it replaces `Fun` and `Jac_SP`. After each call it is
//! compared with `Fun`, which may have been given a term that reads a global variable.

use super::call::KppCall;
use super::comparison::Comparison;
use super::compiled_updates::{CompiledUpdates, RateUpdates};
use super::derive::{Derived, derive_network, scattered};
use super::generated_code::{GeneratedCode, ModelFunction};
use super::held_species::{HeldSpecies, WithHeldSpecies};
use super::rate_fit::{FittedRates, RateFit, RateSampler};
use crate::base::memory::zeroed;
use crate::base::{Error, Result, Stat};
use crate::chemistry::cells::Cell;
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
            fit: RateFit::new(n)?,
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
        self.confirm(&settings.tolerances, *t, y, |comparison, y| model.rhs(*t, y, &mut comparison.theirs))
            .then_some(outcome)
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
        let outcome = match self.integrate_with_fit(settings, model, code, call) {
            Some(outcome) => outcome,
            None => {
                let last_state = &mut self.last_state;
                let updates = CompiledUpdates { model, code, cell: &mut self.cell, last_time: None, last_state };
                let mut system = WithHeldSpecies { model: updates, holds: &mut self.holds };
                system.begin(call.t, call.y);
                let outcome = run(&mut self.solver, settings, &mut system, &mut call.t, call.t_end, call.y);
                system.finish(call.t, call.y);
                outcome
            }
        };

        // The model still has the constants of the last update, as the cell does.
        let fun = |comparison: &mut Comparison, y: &[f64]| {
            comparison.evaluate_fun(code, y.into(), code.constants().ok_or(Failure::Stop)?);
            Ok(())
        };
        self.confirm(&settings.tolerances, call.t, call.y, fun).then_some(outcome)
    }

    /// Integrates with polynomials in the place of the rate code. If they cannot serve, it returns `None` and leaves the call as it was.
    fn integrate_with_fit(
        &mut self,
        settings: &mut Box<Settings>,
        model: &mut impl RateUpdates,
        code: &impl GeneratedCode,
        call: &mut KppCall,
    ) -> Option<Result<()>> {
        let mut rates = RateSampler { model, code, cell: &mut self.cell, state: &mut self.last_state };
        rates.model.read_state(&mut self.fit.outer_state);
        let mut outcome = None;
        let mut t = call.t;
        if self.fit.find(&mut rates, call.t..call.t_end, call.y, settings.tolerances.level()) {
            let options = settings.options;
            settings.options.autonomous |= self.fit.is_constant();
            // One polynomial has no feature that a step could pass over.
            if self.fit.is_one_piece() {
                settings.options.forcing_resolution = 0.0;
            }
            let mut system = FittedRates { fit: &self.fit, cell: rates.cell, time: None };
            let result = run(&mut self.solver, settings, &mut system, &mut t, call.t_end, call.y);
            settings.options = options;
            outcome = (result.is_ok() && self.fit.holds_at(&mut rates, call.y)).then_some(result);
        }
        rates.model.write_state(&self.fit.outer_state);
        match outcome {
            Some(_) => call.t = t,
            None => self.restore(call.y),
        }
        outcome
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
        if self.solver.stats()[Stat::JacobianEvals] == 0 {
            return true;
        }
        let comparison = &mut self.comparison;
        if fun(comparison, y).and(self.cell.rhs(t, y, &mut comparison.ours)).is_err() {
            comparison.theirs.fill(f64::NAN);
        }
        let agrees =
            comparison.disagreement(y, self.solver.loss_rates(), tolerances, self.solver.stepper.length()).is_none();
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
