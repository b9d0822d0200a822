//! The network that has been derived from a model's `Fun`. Compiled, it replaces `Fun` and `Jac_SP` while the rates are
//! frozen.

use super::derive::{derive_network, scattered};
use super::generated_code::{GeneratedCode, ModelFunction};
use crate::base::memory::zeroed;
use crate::base::{Error, Result, Stat};
use crate::chemistry::cells::Cell;
use crate::linalg::sparse::{Pattern, Structure};
use crate::problem::{Settings, System, Tolerances};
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
    /// The state at the start of the call, from which the model's own functions may have to repeat it.
    start: Vec<f64>,
    ours: Vec<f64>,
    theirs: Vec<f64>,
    disagreements: u32,
}

impl DerivedNetwork {
    pub fn new(pattern: &Pattern, code: &impl GeneratedCode) -> Result<Self> {
        let n = pattern.n;
        let network = derive_network(&mut code.fun(), n, code.fixed_species(), code.reactions())?;
        let mut cell = Cell::new(&network)?.interpreted();
        verify_jacobian(&mut cell, pattern, &mut code.jac_sp())?;
        let solver = cell.solver()?;
        Ok(Self { cell, solver, start: zeroed(n)?, ours: zeroed(n)?, theirs: zeroed(n)?, disagreements: 0 })
    }

    pub fn is_trusted(&self) -> bool {
        self.disagreements < MOST_DISAGREEMENTS
    }

    /// Integrates with these settings. If `model` turns out to differ from the network, it returns `None` and restores
    /// `y`.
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
        std::mem::swap(settings, &mut self.solver.settings);
        self.solver.reset();
        let outcome = self.solver.integrate(&mut self.cell, t, t_end, y);
        std::mem::swap(settings, &mut self.solver.settings);
        settings.options.autonomous = autonomous;

        if self.solver.stats()[Stat::JacobianEvals] == 0 || self.agrees(&settings.tolerances, model, *t, y) {
            self.disagreements = 0;
            return Some(outcome);
        }
        self.disagreements += 1;
        self.restore(y);
        None
    }

    pub fn remember(&mut self, y: &[f64]) {
        self.start.copy_from_slice(y);
    }

    pub fn restore(&self, y: &mut [f64]) {
        y.copy_from_slice(&self.start);
    }

    /// Whether the model's `f` still equals the network's, at the end of a call. They can differ if `Fun` has been
    /// given a term that reads a global variable. This call of `Fun` also leaves the rates of the reactions in KPP's
    /// array `A`.
    fn agrees(&mut self, tolerances: &Tolerances, model: &mut dyn System, t: f64, y: &[f64]) -> bool {
        let mut agrees = model.rhs(t, y, &mut self.theirs).is_ok() && self.cell.rhs(t, y, &mut self.ours).is_ok();
        let ours = &self.ours[..y.len()];
        let theirs = &self.theirs[..y.len()];
        let loss = &self.solver.loss_rates()[..y.len()];
        for i in 0..y.len() {
            let difference = (ours[i] - theirs[i]).abs();
            if difference <= ROUNDING * (ours[i].abs() + (loss[i] * y[i]).abs()) {
                continue;
            }
            let allowance = tolerances.atol(i) + tolerances.rtol() * y[i].abs();
            agrees &= difference * self.solver.stepper.length() <= NEGLIGIBLE * allowance;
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
