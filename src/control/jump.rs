//! Closes in on a jump in `f` by bisection.
//!
//! If a step is rejected and a shorter one has almost no error, something lies between their ends. The controller would
//! lengthen the step at once, and be rejected again.

use super::verdict::Verdict;

/// An error below this is almost none.
const SMOOTH: f64 = 1e-3;
/// After this many such steps in a row, the next goes on to the end of the rejected one.
const MOST_HALVINGS: u32 = 4;
/// A rejected step that was less than this many times as long says nothing of a jump.
const LEAST_DISTANCE: f64 = 1.5;

#[derive(Clone, Copy, Default)]
pub struct JumpSearch {
    /// The distance to the end of the last rejected step, or 0.
    distance: f64,
    halvings: u32,
}

impl JumpSearch {
    /// Takes in the verdict on a step of size `h`, and returns the longest step to try next.
    pub fn longest_after(&mut self, verdict: Verdict, h: f64) -> f64 {
        match verdict {
            Verdict::Reject { .. } => *self = Self { distance: h, halvings: 0 },
            Verdict::Accept { error }
                if error < SMOOTH && self.distance > LEAST_DISTANCE * h && self.halvings < MOST_HALVINGS =>
            {
                self.distance -= h;
                self.halvings += 1;
                return if self.halvings < MOST_HALVINGS { self.distance / 2.0 } else { self.distance };
            }
            _ => *self = Self::default(),
        }
        f64::INFINITY
    }
}
