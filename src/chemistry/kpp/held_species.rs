//! Rate code that writes to `C`, to hold a species at a value or to keep it within a bound.
//!
//! In KPP the integrator's state is `C` itself, so such a species is put back at every step. rok has a state of its
//! own. It compares `C` before and after the rate code has run, and sets `fᵢ = 0` for the species that were
//! overwritten.

use crate::base::Result;
use crate::base::memory::{filled, zeroed};
use crate::linalg::sparse::Pattern;
use crate::problem::{Outcome, System};

/// A relative change that is more than the rounding of a conversion of units, there and back.
const ROUNDING: f64 = 1e-12;
/// The relative and the absolute size of the shift that shows whether a concentration gets overwritten.
const PERTURBATION: f64 = 1e-9;
const PERTURBATION_OF_ZERO: f64 = 1e-100;

/// A model whose functions first update the rates. They replace `y` by what that leaves in `C`.
pub trait UpdatingModel {
    fn rhs(&mut self, t: f64, y: &mut [f64], f: &mut [f64]) -> Outcome;
    fn jacobian(&mut self, t: f64, y: &mut [f64], values: &mut [f64]) -> Outcome;

    /// Copy the variable species out of `C`, and into it.
    fn read_state(&self, y: &mut [f64]);
    fn write_state(&mut self, y: &[f64]);
}

#[derive(Clone, Copy, PartialEq)]
enum Status {
    Free,
    /// At a bound, and driven against it.
    Blocked,
    /// Overwritten whatever its value.
    Held,
}

/// The workspace of [`WithHeldSpecies`].
pub struct HeldSpecies {
    /// What `C` held before the call.
    saved: Vec<f64>,
    status: Vec<Status>,
    given: Vec<f64>,
    used: Vec<f64>,
    probed: Vec<f64>,
    unused_f: Vec<f64>,
    /// The row of each value of the Jacobian.
    rows: Vec<usize>,
    /// Whether the rate code has overwritten anything in this call.
    seen: bool,
}

impl HeldSpecies {
    pub fn new(pattern: &Pattern) -> Result<Self> {
        let n = pattern.n;
        let mut rows = zeroed(pattern.entries())?;
        pattern.write_rows(&mut rows);
        Ok(Self {
            saved: zeroed(n)?,
            status: filled(n, Status::Free)?,
            given: zeroed(n)?,
            used: zeroed(n)?,
            probed: zeroed(n)?,
            unused_f: zeroed(n)?,
            rows,
            seen: false,
        })
    }
}

/// The model as a system in which the overwritten species stand still.
pub struct WithHeldSpecies<'a, M> {
    pub model: M,
    pub holds: &'a mut HeldSpecies,
}

fn perturbation(value: f64) -> f64 {
    PERTURBATION * value.abs() + PERTURBATION_OF_ZERO
}

fn differ(a: f64, b: f64) -> bool {
    (a - b).abs() > ROUNDING * a.abs()
}

impl<M: UpdatingModel> WithHeldSpecies<'_, M> {
    /// Finds the species that are held at the start of a call, and gives them their values.
    pub fn begin(&mut self, t: f64, y: &mut [f64]) {
        self.model.read_state(&mut self.holds.saved);
        self.holds.status.fill(Status::Held);
        self.holds.seen = false;
        self.take_overwritten(t, y);
    }

    /// Gives the held species their values at the end of a call, and puts bounded ones back on their bounds.
    /// `C` gets back what it held before the call.
    pub fn finish(&mut self, t: f64, y: &mut [f64]) {
        if self.holds.seen {
            self.take_overwritten(t, y);
        }
        self.model.write_state(&self.holds.saved);
    }

    /// The state of the last evaluation, as the rate code left it.
    pub fn used_state(&self) -> &[f64] {
        &self.holds.used
    }

    /// A callback that fails here does so again in the run, which reports it.
    fn take_overwritten(&mut self, t: f64, y: &mut [f64]) {
        if self.evaluate(t, y, None).is_err() {
            return;
        }
        let HeldSpecies { given, used, .. } = &*self.holds;
        for i in 0..y.len() {
            if differ(given[i], used[i]) {
                y[i] = used[i];
            }
        }
    }

    fn evaluate(&mut self, t: f64, y: &[f64], mut f: Option<&mut [f64]>) -> Outcome {
        let HeldSpecies { status, given, used, probed, unused_f, seen, .. } = &mut *self.holds;
        let n = y.len();
        // A held species already has its value, so only a shifted one shows whether it is still held.
        for i in 0..n {
            given[i] = if status[i] == Status::Held { y[i] + perturbation(y[i]) } else { y[i] };
        }
        used.copy_from_slice(given);
        self.model.rhs(t, used, f.as_deref_mut().unwrap_or(unused_f))?;
        status.fill(Status::Free);
        if !(0..n).any(|i| differ(given[i], used[i])) {
            return Ok(());
        }
        *seen = true;

        // A second call, from just past the new value, tells the two apart: a bound leaves that alone, and a hold does
        // not.
        for i in 0..n {
            let beyond = used[i] + perturbation(used[i]).copysign(used[i] - given[i]);
            probed[i] = if differ(given[i], used[i]) { beyond } else { given[i] };
        }
        self.model.rhs(t, probed, unused_f)?;
        for i in 0..n {
            if !differ(given[i], used[i]) {
                continue;
            }
            if !differ(used[i], probed[i]) {
                status[i] = Status::Held;
            } else if f.as_ref().is_some_and(|f| f[i] * (used[i] - given[i]) < 0.0) {
                status[i] = Status::Blocked;
            }
        }
        for (i, f) in f.unwrap_or_default().iter_mut().enumerate() {
            if status[i] != Status::Free {
                *f = 0.0;
            }
        }
        Ok(())
    }
}

impl<M: UpdatingModel> System for WithHeldSpecies<'_, M> {
    fn rhs(&mut self, t: f64, y: &[f64], dydt: &mut [f64]) -> Outcome {
        self.evaluate(t, y, Some(dydt))
    }

    /// A species that is let go later must start from the value at which it was held.
    fn rok_after_step(&mut self, t: f64, y: &mut [f64]) -> Outcome {
        if self.holds.status.contains(&Status::Held) {
            self.take_overwritten(t, y);
        }
        Ok(())
    }

    fn jacobian(&mut self, t: f64, y: &[f64], values: &mut [f64]) -> Option<Outcome> {
        let HeldSpecies { status, used, rows, seen, .. } = &mut *self.holds;
        used.copy_from_slice(y);
        let outcome = self.model.jacobian(t, used, values);
        if *seen {
            for (value, &row) in values.iter_mut().zip(rows.iter()) {
                if status[row] != Status::Free {
                    *value = 0.0;
                }
            }
        }
        Some(outcome)
    }
}
