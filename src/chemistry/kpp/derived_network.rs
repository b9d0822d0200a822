//! The network that has been derived from a model's `Fun`. Compiled, it replaces `Fun` and `Jac_SP`. After each call it is
//! compared with `Fun`, which may have been given a term that reads a global variable.

use super::derive::{Derived, derive_network, scattered};
use super::generated_code::{GeneratedCode, ModelFunction};
use crate::base::memory::zeroed;
use crate::base::{Error, Result, Stat};
use crate::chemistry::cells::Cell;
use crate::linalg::sparse::{Pattern, Structure};
use crate::problem::{Outcome, Settings, System, Tolerances};
use crate::solver::Solver;

/// Rounding explains a difference in `fᵢ` of up to `ROUNDING·(|fᵢ| + |Lᵢyᵢ|)`.
const ROUNDING: f64 = 1e-12;
/// A larger difference is harmless if, times the length of the call, it is below this many tolerances.
const NEGLIGIBLE: f64 = 1e-3;
/// After this many calls in a row at which `Fun` was another function, the network is given up.
const MOST_DISAGREEMENTS: u32 = 3;

pub struct DerivedNetwork {
    pub cell: Cell,
    /// A solver of its own, because the model's pattern also has the zeros that KPP stores for the fill.
    pub solver: Solver,
    pub has_budgets: bool,
    /// The state at the start of the call, from which the model's own functions may have to repeat it.
    start: Vec<f64>,
    pub comparison: Comparison,
}

/// The network's `f` and the model's, at the same state.
pub struct Comparison {
    pub ours: Vec<f64>,
    pub theirs: Vec<f64>,
    /// The calls in a row at which they have differed.
    disagreements: u32,
}

impl Comparison {
    /// The first species in which they differ by enough to matter over this `length` of time. `loss` has the loss rates.
    pub fn disagreement(&mut self, y: &[f64], loss: &[f64], tolerances: &Tolerances, length: f64) -> Option<usize> {
        let ours = &self.ours[..y.len()];
        let theirs = &self.theirs[..y.len()];
        let loss = &loss[..y.len()];
        let agrees = |i: usize| {
            let difference = (ours[i] - theirs[i]).abs();
            difference <= ROUNDING * (ours[i].abs() + (loss[i] * y[i]).abs())
                || difference * length <= NEGLIGIBLE * (tolerances.atol(i) + tolerances.rtol() * y[i].abs())
        };
        let species = (0..y.len()).find(|&i| !agrees(i));
        self.disagreements = if species.is_some() { self.disagreements + 1 } else { 0 };
        species
    }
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
        let comparison = Comparison { ours: zeroed(n)?, theirs: zeroed(n)?, disagreements: 0 };
        Ok(Self { cell, solver, has_budgets: has_own_reactions, start: zeroed(n)?, comparison })
    }

    pub fn is_trusted(&self) -> bool {
        self.comparison.disagreements < MOST_DISAGREEMENTS
    }

    /// Integrates with these settings, and the constants that the cell has. If `model` turns out to differ from the
    /// network, it returns `None` and restores `y`.
    pub fn integrate(
        &mut self,
        settings: &mut Settings,
        model: &mut dyn System,
        t: &mut f64,
        t_end: f64,
        y: &mut [f64],
    ) -> Option<Result<()>> {
        self.remember(y);
        let autonomous = std::mem::replace(&mut settings.options.autonomous, true);
        let outcome = self.with_settings(settings, |solver, cell| solver.integrate(cell, t, t_end, y));
        settings.options.autonomous = autonomous;
        self.confirm(&settings.tolerances, *t, y, |y, f| model.rhs(*t, y, f)).then_some(outcome)
    }

    /// Lends the settings to the network's solver, for one run from a fresh start.
    pub fn with_settings<T>(&mut self, settings: &mut Settings, run: impl FnOnce(&mut Solver, &mut Cell) -> T) -> T {
        std::mem::swap(settings, &mut self.solver.settings);
        self.solver.reset();
        let outcome = run(&mut self.solver, &mut self.cell);
        std::mem::swap(settings, &mut self.solver.settings);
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
    pub fn confirm(
        &mut self,
        tolerances: &Tolerances,
        t: f64,
        y: &mut [f64],
        fun: impl FnOnce(&[f64], &mut [f64]) -> Outcome,
    ) -> bool {
        if self.solver.stats()[Stat::JacobianEvals] == 0 {
            return true;
        }
        let comparison = &mut self.comparison;
        if fun(y, &mut comparison.theirs).and(self.cell.rhs(t, y, &mut comparison.ours)).is_err() {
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

    let mut ours = zeroed(cell.jacobian_entries().count())?;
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
    match differences.iter().position(|difference| !(0.0..=ROUNDING).contains(&difference.abs())) {
        Some(entry) => Err(disagreement(pattern.row_of(entry))),
        None => Ok(()),
    }
}
