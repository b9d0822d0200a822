//! The cost of a step on a basis, counted in passes over a vector. It decides when a shorter step is cheaper than a
//! longer basis, and whether a full or an incomplete orthogonalisation is cheaper.

use crate::base::cost::passes_on_a_basis;

/// A shorter basis is always cheap.
pub const LEAST_VECTORS: usize = 11;
/// If the basis carries less than this part of the wanted step, a stiff mode is still missing from it.
const LEAST_FRACTION: f64 = 0.05;
/// The other kind of orthogonalisation is tried after `PASSES_BEFORE_TRY·WAIT_FACTOR^failed_tries` passes. It is kept
/// if it is faster by `LEAST_GAIN`.
const PASSES_BEFORE_TRY: f64 = 3e4;
const WAIT_FACTOR: f64 = 4.0;
const LEAST_GAIN: f64 = 1.2;

/// The time that a step covers per pass, as a fully orthogonalised basis grows. With a three-term recurrence the cost
/// is linear in the size, and more vectors always pay.
#[derive(Default)]
pub struct Speed {
    last: f64,
}

impl Speed {
    /// `m` vectors carry a step of `longest`. Returns whether that covers less time per pass than fewer vectors did.
    pub fn has_peaked(&mut self, m: usize, longest: f64, wanted: f64) -> bool {
        let speed = longest / passes_on_a_basis(m, m, true);
        let slower = speed < self.last;
        self.last = speed;
        slower && longest > LEAST_FRACTION * wanted
    }
}

/// The choice between full and incomplete orthogonalisation. The incomplete one is slow if there are isolated stiff
/// modes, which enter the basis again and again. So a step now and then tries the kind that is not in use, and the one
/// that covers more time per pass is kept.
#[derive(Clone, Copy, Default)]
pub struct OrthogonalityChoice {
    prefers_complete: bool,
    /// The tries in a row in which the other kind was no faster, and the passes since the last.
    failed_tries: i32,
    passes: f64,
    /// The last step that was asked of the kind in use, and the time that it covered per pass.
    wanted: f64,
    speed: f64,
}

impl OrthogonalityChoice {
    fn is_due(&self) -> bool {
        self.passes >= PASSES_BEFORE_TRY * WAIT_FACTOR.powi(self.failed_tries)
    }

    pub fn wants_incomplete(&self) -> bool {
        self.prefers_complete == self.is_due()
    }

    /// Records an attempt at a step of size `wanted`, of which the basis could carry `carried`.
    pub fn record(&mut self, wanted: f64, carried: f64, passes: f64) {
        let speed = carried / passes;
        if !self.is_due() {
            self.passes += if carried > 0.0 { passes } else { passes.max(PASSES_BEFORE_TRY / 2.0) };
            self.wanted = wanted;
            self.speed = speed;
            return;
        }
        // The cost of a step grows about as √h, so the speeds are compared at equal h.
        if speed > LEAST_GAIN * self.speed * (wanted / self.wanted).sqrt() {
            self.prefers_complete = !self.prefers_complete;
            self.failed_tries = 0;
        } else {
            self.failed_tries += 1;
        }
        self.passes = 0.0;
    }
}
