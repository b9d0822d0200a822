//! The check for a bend of `f` in time, within the last step of a call, or any step of one that samples its forcing.
//!
//! After a bend, a stiff component lags behind its new balance. The stages give it the lag of before the bend, with a slope
//! to match, so neither the estimate nor the defect shows that. A later step would damp the error, but the last of a call has none,
//! and an output does not wait for one.

use super::attempt::Attempt;
use super::ledger::Way;
use super::run::{Run, Watched};
use crate::base::{Base, Interruption, Result};
use crate::control::Evidence;

/// Parts of the step, and the weights of `f` there. That of its end is 1.
const FOURTH_DIFFERENCE: [(f64, f64); 4] = [(0.0, 1.0), (0.25, -4.0), (0.5, 6.0), (0.75, -4.0)];
/// An explicit step sees a bend by itself, unless it is longer than this part of the longest stable one.
const EXPLICIT_SEES: f64 = 0.25;
/// It stands for `γ` in such a step.
const EXPLICIT_WEIGHT: f64 = 0.25;

impl Run<'_> {
    /// `‖(I − hγJ₁)⁻¹hγ·Δ⁴f‖`, where `Δ⁴f` is the fourth difference of `f(t, y₁)` over the step. The point may move to the end.
    pub fn error_of_late_bend(&mut self, attempt: &mut Attempt, evidence: &Evidence) -> Result<f64, Interruption> {
        let is_explicit = self.way() == Way::Explicit;
        let is_seen = is_explicit && attempt.h < EXPLICIT_SEES * self.choice.explicit.longest_step;
        let may_stay = self.stepper.finishes(attempt.h) || self.watched == Watched::Rhs;
        if !may_stay || self.cx.options.autonomous || !self.cx.may_probe() || is_seen {
            return Ok(0.0);
        }
        self.evaluate_rhs_at_end(attempt)?;
        self.move_to_end(attempt);

        // An f that is the same at both ends is taken to stand still, unless the samples have shown a pulse between them.
        let may_stand_still = !(self.watched == Watched::Rhs && self.forcing.has_seen_change);
        let cx = &mut self.cx;
        let h = self.stepper.direction() * attempt.h;
        let h_gamma = h * if is_explicit { EXPLICIT_WEIGHT } else { cx.tableau.gamma };
        self.trial.defect.fill(0.0);
        for (node, weight) in FOURTH_DIFFERENCE {
            cx.system.rhs(self.stepper.time() + node * h, &cx.point.y, self.scratch)?;
            cx.kernels.add(self.scratch, Base::own(1.0), [(-1.0, &*cx.point.f)]);
            cx.check_finite("the right-hand side", self.scratch)?;
            if node == 0.0 && may_stand_still && cx.system.sum([cx.kernels.largest_magnitude(self.scratch)])? == [0.0] {
                return Ok(0.0);
            }
            cx.kernels.add(&mut self.trial.defect, Base::own(1.0), [(h_gamma * weight, &**self.scratch)]);
        }
        let undamped = cx.norm_of_defect(&self.trial.defect, &self.trial.y)?;
        if !Evidence::could_matter(undamped) {
            return Ok(0.0);
        }
        if is_explicit { Ok(undamped) } else { self.damp_defect(attempt, evidence) }
    }
}
