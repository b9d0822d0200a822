//! The audit of `control/drift.rs`, on the exact path.
//!
//! The step is taken again in two halves, and the difference `ε` is its true error. With `H = N·h`, the errors of `N` such
//! steps add up to about `N·(I − HJ)⁻¹ε`, because a mode that decays within `H` keeps only its last ones.

use super::ledger::Way;
use super::run::{Purpose, Run};
use crate::base::{Base, Error, Interruption, Result, Vector};
use crate::control::Drift;
use crate::linalg::sparse::Jacobian;

/// The halves must be as long as the step was, so that must be this many times the rounding of the time.
const TIMES_ROUNDING: f64 = 1e9;

impl Run<'_> {
    /// To be called after each accepted step, which began at the time `start`.
    pub fn audit_if_due(&mut self, start: f64) -> Result<()> {
        if !self.watches_jumps() || !self.cx.options.controls_error() || !self.cx.may_probe() {
            return Ok(());
        }
        let h = self.stepper.last_step();
        let fingerprint = || self.cx.jacobian.as_ref().map_or(0.0, Jacobian::fingerprint);
        let Some(steps) = self.drift.count_step(h, self.stepper.length(), fingerprint) else { return Ok(()) };
        let mut drift = 0.0;
        if self.way() == Way::Exact && h > TIMES_ROUNDING * f64::EPSILON * start.abs() {
            let mut vectors = std::mem::take(self.for_audits);
            let outcome = self.drift_of_last_step(start, steps, &mut vectors);
            *self.for_audits = vectors;
            match outcome {
                Ok(found) => drift = found,
                Err(Interruption::Fatal(error @ Error::Callback { .. })) => return Err(error),
                // The step has passed its own checks, so an audit that cannot be made ends no run.
                Err(_) => {}
            }
        }
        self.drift.adjust(drift, steps * h, self.cx.tolerances.level());
        Ok(())
    }

    fn drift_of_last_step(&mut self, start: f64, steps: f64, vectors: &mut [Vector; 3]) -> Result<f64, Interruption> {
        let [at_start, at_end, error] = vectors;
        let end = self.stepper.time();
        let middle = start + (end - start) / 2.0;
        // Output steps overwrite the trial, but a run that may take them keeps a history.
        let node = self.history.step.and_then(|_| self.history.node_at(start));
        at_start.copy_from_slice(node.map_or(&self.trial.y, |node| self.history.state(node)));
        let outcome = self.aside(Purpose::Audit, at_end, |run| {
            run.cx.point.y.copy_from_slice(at_start);
            run.integrate_aside(start, middle)?;
            run.integrate_aside(middle, end)?;
            error.copy_from_slice(&run.cx.point.y);
            Ok(())
        });
        self.trial.y.copy_from_slice(at_start);
        outcome?;
        self.cx.kernels.add(error, Base::own(1.0), [(-1.0, &**at_end)]);
        self.chatter.clear_chattering(error);
        let undamped = steps * self.cx.largest(error)?;
        if !Drift::could_matter(undamped) || self.way() != Way::Exact {
            return Ok(undamped);
        }

        self.evaluate_rhs()?;
        self.evaluate_jacobian()?;
        let exact = self.exact.as_mut().expect("the exact path has been prepared");
        let span = steps * (end - start) / self.cx.tableau.gamma;
        exact.solve(&mut self.cx, span, error)?;
        Ok(undamped.min(steps * self.cx.largest(error)?))
    }
}
