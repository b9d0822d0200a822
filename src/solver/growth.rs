//! The check that a step has not made a component grow by itself.

use super::attempt::Attempt;
use super::ledger::Way;
use super::run::Run;
use crate::base::{Interruption, Result};
use crate::control::{Evidence, is_barely_negative};

/// A step may raise a rate of growth by this much, over `h`. With 1, a few steps in a row can turn a radical negative.
pub const MOST_NEW_GROWTH: f64 = 0.4;

impl Run<'_> {
    /// The largest growth rate `∂fᵢ/∂yᵢ` that the step has brought about. The point may move to the end.
    ///
    /// An error within the tolerance is not harmless if it grows. A radical below its `atol` that turns negative
    /// makes its own quadratic loss a source of growth, or that of its partner in a reaction. In a state with an offset
    /// no sign shows that, but the diagonal of a Jacobian matrix does.
    pub fn new_growth(&mut self, attempt: &mut Attempt, evidence: &Evidence) -> Result<f64, Interruption> {
        let has_matrix = self.cx.jacobian.is_some() && self.way() != Way::Explicit;
        // No step will use the matrix at the end of a call, so a diagonal that has stayed the same so far is trusted.
        let may_change = !self.stepper.finishes(attempt.h) || *self.cx.point.loss != *self.trial.loss;
        let is_negative = evidence.measures.unsure_sign > 0.0 || (has_matrix && evidence.measures.crossing > 0.0);
        let is_due = is_negative || (has_matrix && may_change);
        if !is_due {
            return Ok(0.0);
        }
        self.linearise_at_end(attempt)?;
        let cx = &mut self.cx;
        let direction = self.stepper.direction();
        let tolerances = cx.tolerances;
        if cx.jacobian.is_some() {
            let mut fastest = 0f64;
            for (loss_at_start, loss_at_end) in self.trial.loss.iter().zip(cx.point.loss.iter()) {
                let growth_at_start = (-direction * loss_at_start).max(0.0);
                let gained = -direction * loss_at_end - growth_at_start;
                // A stable system can have a large positive diagonal, whose slow change says nothing.
                fastest = fastest.max(if attempt.h * growth_at_start <= 1.0 { gained } else { 0.0 });
            }
            return Ok(fastest);
        }

        // A product gives one entry of the diagonal, so each rank takes its lowest component.
        let depth = |i: usize| -cx.point.y[i] / tolerances.atol(i);
        let candidates = (0..cx.system.n).filter(|&i| is_barely_negative(cx.point.y[i], tolerances.atol(i)));
        let lowest = candidates.max_by(|&i, &j| depth(i).total_cmp(&depth(j)));
        self.scratch.fill(0.0);
        if let Some(i) = lowest {
            self.scratch[i] = 1.0;
        }
        cx.product(self.scratch, self.product)?;
        let growth = lowest.map_or(0.0, |i| (direction * self.product[i]).max(0.0));
        Ok(cx.system.sum([growth])?[0])
    }
}
