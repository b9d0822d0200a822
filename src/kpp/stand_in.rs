//! A compiled network that stands in for a model's `Fun` and `Jac_SP` while its rates are frozen.

use super::derive::{Model, derive_network, scattered};
use crate::kernels::memory::zeroed;
use crate::{Cell, Error, Result, Solver, System};

/// The part of the largest term of a sum that rounding explains.
const ROUNDING: f64 = 1e-12;
/// The part of a tolerance that a difference in `f` may amount to over a whole call.
const NEGLIGIBLE: f64 = 1e-3;
/// After this many calls in a row at which `Fun` was another function, the network is given up.
const MOST_DISAGREEMENTS: u32 = 3;

pub struct StandIn {
    pub cell: Cell,
    /// The state at the start of the call, from which the model's own functions may have to repeat it.
    pub start: Vec<f64>,
    ours: Vec<f64>,
    theirs: Vec<f64>,
    disagreements: u32,
}

impl StandIn {
    /// `jacobian` writes the values of the solver's pattern in place of `f`.
    pub fn new(
        solver: &Solver,
        fun: &mut dyn Model,
        jacobian: &mut dyn Model,
        fixed: usize,
        reactions: usize,
    ) -> Result<Self> {
        let n = solver.unknowns();
        let pattern =
            solver.pattern().ok_or(Error::NotMassAction { reason: "it has no Jacobian for species", index: 0 })?;
        let mut cell = Cell::on_pattern(&derive_network(fun, n, fixed, reactions)?, pattern)?;

        let (mut concentrations, mut constants, mut rates) =
            (zeroed(n + fixed)?, zeroed(reactions)?, zeroed(reactions)?);
        let (mut ours, mut theirs, mut numbers) = (zeroed(pattern.entries())?, zeroed(pattern.entries())?, scattered());
        concentrations.fill_with(&mut numbers);
        constants.fill_with(&mut numbers);
        jacobian.evaluate(&concentrations, &constants, &mut theirs, &mut rates);
        cell.set_rates(&constants, &concentrations[n..])?;
        cell.jacobian(0.0, &concentrations[..n], &mut ours);
        // All terms are near 1, or have a literal constant.
        let differs =
            |k: &usize| !(0.0..=ROUNDING * theirs[*k].abs().max(1.0)).contains(&(ours[*k] - theirs[*k]).abs());
        if let Some(entry) = (0..ours.len()).find(differs) {
            let reason = "Jac_SP disagrees with the derived network for species";
            return Err(Error::NotMassAction { reason, index: pattern.row_of(entry) });
        }
        Ok(Self { cell, start: zeroed(n)?, ours: zeroed(n)?, theirs: zeroed(n)?, disagreements: 0 })
    }

    pub fn is_trusted(&self) -> bool {
        self.disagreements < MOST_DISAGREEMENTS
    }

    /// Whether the model's `f` is still the network's, at the end of a call. `Fun` may have been given a term that
    /// reads a global variable. This evaluation also leaves the rates of the reactions where the host looks for them.
    pub fn agrees(&mut self, solver: &Solver, model: &mut dyn System, t: f64, y: &[f64]) -> bool {
        let mut agrees = model.rhs(t, y, &mut self.theirs).is_ok() && self.cell.rhs(t, y, &mut self.ours).is_ok();
        let (duration, loss, tolerances) = (solver.stepper.length(), solver.loss_rates(), &solver.settings.tolerances);
        for i in 0..y.len() {
            let difference = (self.ours[i] - self.theirs[i]).abs();
            let rounding = ROUNDING * (self.ours[i].abs() + (loss[i] * y[i]).abs());
            agrees &= difference <= rounding
                || difference * duration <= NEGLIGIBLE * (tolerances.atol(i) + tolerances.rtol() * y[i].abs());
        }
        self.disagreements = if agrees { 0 } else { self.disagreements + 1 };
        agrees
    }
}
