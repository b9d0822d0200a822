//! Deals with a jump or a kink in `f` that nobody has announced.
//!
//! If a step is rejected and a shorter one has almost no error, something lies between their ends. The controller would
//! lengthen the step at once, and be rejected again, so the steps close in on it by bisection. The step that crosses it
//! has no order, and its estimate can be several times too low.

use super::verdict::Verdict;

/// An error below this is almost none.
const SMOOTH: f64 = 1e-3;
/// After this many such steps in a row, the next goes on to the end of the rejected one.
const MOST_HALVINGS: u32 = 4;
/// A rejected step that was less than this many times as long says nothing of a jump.
const LEAST_DISTANCE: f64 = 1.5;
/// A step has met a kink if its error is this many times what the last one predicts.
const SURPRISE: f64 = 300.0;
/// The factor on the estimate of such a step.
const CAUTION_AT_A_KINK: f64 = 4.0;

#[derive(Clone, Copy, Default)]
pub struct JumpSearch {
    /// The distance to the end of the last rejected step, or 0.
    distance: f64,
    halvings: u32,
    /// The size and the error of the last accepted step.
    last_step: Option<(f64, f64)>,
}

impl JumpSearch {
    /// The factor on the estimate `error` of a step of size `h`, by a method of this order.
    pub fn caution(&self, h: f64, error: f64, order: u32) -> f64 {
        let Some((last_h, last_error)) = self.last_step else { return 1.0 };
        let predicted = last_error * (h / last_h).max(1.0).powi(order as i32);
        if error > (SURPRISE * predicted).max(1.0 / CAUTION_AT_A_KINK) { CAUTION_AT_A_KINK } else { 1.0 }
    }

    /// Takes in the verdict on a step of size `h`, and returns the longest step to try next.
    pub fn longest_after(&mut self, verdict: Verdict, h: f64) -> f64 {
        if let Verdict::Accept { error } = verdict {
            self.last_step = Some((h, error));
            if error < SMOOTH && self.distance > LEAST_DISTANCE * h && self.halvings < MOST_HALVINGS {
                self.distance -= h;
                self.halvings += 1;
                return if self.halvings < MOST_HALVINGS { self.distance / 2.0 } else { self.distance };
            }
        }
        self.distance = if matches!(verdict, Verdict::Reject { .. }) { h } else { 0.0 };
        self.halvings = 0;
        f64::INFINITY
    }
}
