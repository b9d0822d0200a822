//! When a longer basis costs more than a shorter step, and an orthogonal one more than an incomplete one.

/// In passes over a vector: what a step costs whatever its basis, and what each vector adds besides its
/// orthogonalisation, which is its product and its part in the sums of the stages.
const PASSES_PER_STEP: usize = 100;
const PASSES_PER_VECTOR: usize = 25;
/// Of those, what projecting the stages takes.
const PASSES_TO_PROJECT: usize = 8;
/// In a smaller system the fixed costs of a step dominate.
pub const LEAST_UNKNOWNS: f64 = 1000.0;
/// A shorter basis is always cheap.
pub const LEAST_VECTORS: usize = 11;
/// A step that is a smaller part than this of the wanted one shows that a stiff mode is still missing.
const LEAST_FRACTION: f64 = 0.05;
/// The work before the other way of orthogonalising is tried, its growth with each try that loses, and what wins.
const PASSES_BEFORE_TRY: f64 = 3e4;
const WAIT_FACTOR: f64 = 4.0;
const LEAST_GAIN: f64 = 1.2;

/// Follows the time that a step covers for its work, as a fully orthogonalised basis grows.
/// With a three-term recurrence the work is linear in the size, and more vectors always pay.
#[derive(Default)]
pub struct Speed {
    last: f64,
}

impl Speed {
    /// Takes in that `m` vectors carry a step of `longest`. Returns whether that is worse than with fewer.
    pub fn has_peaked(&mut self, m: usize, longest: f64, wanted: f64) -> bool {
        let speed = longest / passes(m, m, true);
        let slower = speed < self.last;
        self.last = speed;
        slower && longest > LEAST_FRACTION * wanted
    }
}

/// The passes that an attempt with `m` vectors takes, if `orthogonal` of them were made orthogonal to each other.
pub fn passes(m: usize, orthogonal: usize, is_projected: bool) -> f64 {
    let per_vector = if is_projected { PASSES_PER_VECTOR } else { PASSES_PER_VECTOR - PASSES_TO_PROJECT };
    (PASSES_PER_STEP + per_vector * m + orthogonal * orthogonal) as f64
}

/// Whether to keep the basis incomplete. That fails on isolated stiff modes, which come back into it again and again.
/// So a step now and then tries the other way, and the one that covers more time for its work stays.
#[derive(Clone, Copy, Default)]
pub struct OrthogonalityChoice {
    prefers_complete: bool,
    /// The tries that the other way has lost in a row, and the passes since the last.
    failed_tries: i32,
    passes: f64,
    /// The step that the preferred way was last asked for, and the time that it covers for a pass.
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

    /// Takes in an attempt at a step of size `wanted`, of which the basis could carry `carried`.
    pub fn record(&mut self, wanted: f64, carried: f64, passes: f64) {
        let speed = carried / passes;
        if !self.is_due() {
            self.passes += if carried > 0.0 { passes } else { passes.max(PASSES_BEFORE_TRY / 2.0) };
            self.wanted = wanted;
            self.speed = speed;
            return;
        }
        // The work of a step grows about as the root of its size, so a longer one is faster either way.
        if speed > LEAST_GAIN * self.speed * (wanted / self.wanted).sqrt() {
            self.prefers_complete = !self.prefers_complete;
            self.failed_tries = 0;
        } else {
            self.failed_tries += 1;
        }
        self.passes = 0.0;
    }
}
