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

/// A shift of this many tolerances is tried, and is held back if the response to it is the second number times too large.
const REACH: f64 = 8.0;
const HELD_BACK: f64 = 10.0;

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
        let undamped = steps * self.cx.largest(error)?;
        if !Drift::could_matter(undamped) || self.way() != Way::Exact {
            return Ok(undamped);
        }

        self.evaluate_rhs()?;
        self.evaluate_jacobian()?;
        let exact = self.exact.as_mut().expect("the exact path has been prepared");
        let span = steps * (end - start) / self.cx.tableau.gamma;
        exact.solve(&mut self.cx, span, error)?;
        let per_step = self.cx.largest(error)?;
        let drift = undamped.min(steps * per_step);
        if !Drift::could_matter(drift) {
            return Ok(drift);
        }
        self.cx.kernels.add(error, Base::own(REACH / per_step), []);
        Ok(if self.is_held_back(error, span, [at_start, at_end])? { 0.0 } else { drift })
    }

    /// Whether `f` resists the shift `v` far more than its Jacobian says, as it does at a jump or a saturation. Errors there do not add up.
    /// If `f` is linear, `(I − HJ)⁻¹(v − H·(f(y + v) − f(y − v))/2)` is `v`. `span` is `H/γ`.
    fn is_held_back(&mut self, v: &Vector, span: f64, room: [&mut Vector; 2]) -> Result<bool, Interruption> {
        let cx = &mut self.cx;
        let [f, response] = room;
        response.copy_from_slice(v);
        for side in [1.0, -1.0] {
            cx.kernels.add(self.scratch, Base::other(&cx.point.y), [(side, &**v)]);
            cx.system.rhs(cx.point.t, self.scratch, f)?;
            cx.kernels.add(response, Base::own(1.0), [(-side * span * cx.tableau.gamma / 2.0, &**f)]);
        }
        self.exact.as_mut().expect("the exact path has been prepared").solve(cx, span, response)?;
        let shift = |i: usize| v[i].abs() / cx.tolerances.of_state(i, cx.point.y[i]);
        let largest = (0..cx.system.n).max_by(|&i, &j| shift(i).total_cmp(&shift(j)));
        Ok(largest.is_some_and(|i| response[i] / v[i] > HELD_BACK))
    }
}
