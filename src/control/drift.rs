//! Keeps the errors of many steps from adding up.
//!
//! The true error of a step is normally far below its estimate, which has a lower order. That fails where a stiff direction
//! turns, or where a slow component depends on a fast flux. Thousands of steps then each err by a part of a tolerance, and all
//! in the same way. So a long run now and then has an *audit*, which finds the true error of one step. The *drift* is what that
//! would add up to. While it is too large, the estimates count for more.

/// The drift that is allowed, in tolerances.
const ALLOWED_DRIFT: f64 = 3.0;
/// The first checkpoint comes after this many steps. The gaps between them double, up to the second number.
const FIRST_CHECKPOINT: u64 = 12;
const LONGEST_GAP: u64 = 200;
/// There is no audit at a checkpoint if the steps have grown by this factor since the last, or if fewer than this many
/// are expected.
const GROWING: f64 = 2.0;
const MANY_STEPS: f64 = 150.0;
/// At most this many times the steps so far are expected.
const FORESIGHT: f64 = 16.0;
/// One audit changes the strictness by no more than these factors. Errors come and go, so one small one says little.
const MOST_TIGHTENING: f64 = 30.0;
const MOST_LOOSENING: f64 = 1.15;
/// `rtol` over the strictness stays above this.
const TIGHTEST_RTOL: f64 = 1e-12;
/// Once the strictness is this high, the error per unit of time must have fallen by the second factor. Noise in `f` does not.
const PROOF_DUE: f64 = 100.0;
const PROOF: f64 = 2.0;

#[derive(Clone, Copy)]
pub struct Drift {
    /// The factor on the estimate of each step.
    pub strictness: f64,
    steps: u64,
    checkpoint: u64,
    /// The size of the step at the last checkpoint, and the fingerprint of the Jacobian there.
    earlier_h: f64,
    earlier_jacobian: f64,
    /// A drift that was too large in the step before this one. One step alone may have met a kink.
    suspected: Option<f64>,
    /// The error per unit of time when the strictness left 1.
    first_rate: f64,
}

impl Default for Drift {
    fn default() -> Self {
        Self {
            strictness: 1.0,
            steps: 0,
            checkpoint: FIRST_CHECKPOINT,
            earlier_h: 0.0,
            earlier_jacobian: 0.0,
            suspected: None,
            first_rate: 0.0,
        }
    }
}

impl Drift {
    /// Whether a drift that is at most this large could raise the strictness.
    pub fn could_matter(drift: f64) -> bool {
        drift > ALLOWED_DRIFT
    }

    /// Counts an accepted step of size `h` in a call of this length. If it needs an audit, returns how many such steps to expect.
    /// `fingerprint` gives a number that changes if the Jacobian does. A constant one causes no drift.
    pub fn count_step(&mut self, h: f64, length: f64, fingerprint: impl FnOnce() -> f64) -> Option<f64> {
        self.steps += 1;
        let so_far = self.steps as f64;
        let expected = (length / h).clamp(so_far, FORESIGHT * so_far);
        if self.suspected.is_some() {
            return Some(expected);
        }
        if self.steps < self.checkpoint {
            return None;
        }
        self.checkpoint = self.steps + self.steps.min(LONGEST_GAP);
        let is_growing = h > GROWING * std::mem::replace(&mut self.earlier_h, h);
        let jacobian = fingerprint();
        let has_changed = std::mem::replace(&mut self.earlier_jacobian, jacobian) != jacobian;
        (self.strictness > 1.0 || (has_changed && !is_growing && expected > MANY_STEPS)).then_some(expected)
    }

    /// Takes in the drift that an audit has found over the time `span`.
    pub fn adjust(&mut self, drift: f64, span: f64, rtol: f64) {
        let drift = match self.suspected.take() {
            Some(earlier) => drift.min(earlier),
            None if drift > ALLOWED_DRIFT => return self.suspected = Some(drift),
            None => drift,
        };
        let rate = drift / span;
        if self.strictness == 1.0 {
            self.first_rate = rate;
        }
        let factor = (drift / ALLOWED_DRIFT).clamp(1.0 / MOST_LOOSENING, MOST_TIGHTENING);
        if factor > 1.0 && self.strictness > PROOF_DUE && PROOF * rate > self.first_rate {
            return;
        }
        self.strictness = (self.strictness * factor).min(rtol / TIGHTEST_RTOL).max(1.0);
        if factor == MOST_TIGHTENING {
            self.checkpoint = self.steps + FIRST_CHECKPOINT;
        }
    }
}
