//! The network that has been derived from a model's `Fun`. Compiled, it replaces `Fun` and `Jac_SP`. After each call it is
//! compared with `Fun`, which may have been given a term that reads a global variable.

use super::comparison::Comparison;
use super::derive::{Derived, derive_network, scattered};
use super::generated_code::{GeneratedCode, ModelFunction};
use super::held_species::HeldSpecies;
use super::rate_fit::RateFit;
use crate::base::memory::zeroed;
use crate::base::{Error, Result, Stat};
use crate::chemistry::cells::Cell;
use crate::linalg::sparse::{Pattern, Structure};
use crate::problem::{Outcome, Settings, System, Tolerances};
use crate::solver::Solver;

/// `Jac_SP` may differ from the network's Jacobian by this much, where its terms are near 1.
const JACOBIAN_ROUNDING: f64 = 1e-12;

pub struct DerivedNetwork {
    pub cell: Cell,
    /// A solver of its own, because the model's pattern also has the zeros that KPP stores for the fill.
    pub solver: Solver,
    pub has_budgets: bool,
    /// The state at the start of the call, from which the model's own functions may have to repeat it.
    pub(super) start: Vec<f64>,
    pub comparison: Comparison,
    /// For calls that update their rates: the workspace of the held species, and the state of the last update.
    pub(super) holds: HeldSpecies,
    pub(super) last_state: Vec<f64>,
    pub(super) fit: RateFit,
    /// It evaluates `f` in such a call while `cell` keeps the budgets.
    pub(super) beside_budgets: Option<Cell>,
}

/// Lends the settings to the network's solver, for one run.
pub(super) fn run(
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

    pub fn remember(&mut self, y: &[f64]) {
        self.start.copy_from_slice(y);
    }

    pub fn restore(&self, y: &mut [f64]) {
        y.copy_from_slice(&self.start);
    }

    /// Whether the model's `fun` still equals the network's `f`, at the end of a run. If not, `y` is restored. This call of
    /// `Fun` also leaves the rates of the reactions in KPP's array `A`.
    pub(super) fn confirm(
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
