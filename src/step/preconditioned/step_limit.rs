//! When a longer step costs more in directions than it gains in time, as it does where advection dominates.
//!
//! A step that took many directions is followed by a shorter or a longer one, whichever way has just covered more
//! time for its work. So a preconditioner that is poor at any step size does not shorten them.

/// In passes over a vector: what an attempt costs whatever its basis, and what a direction costs
/// besides its orthogonalisation, which streams each earlier one from beyond the cache.
const PASSES_PER_ATTEMPT: usize = 150;
const PASSES_PER_DIRECTION: usize = 20;
const PASSES_PER_EARLIER_DIRECTION: usize = 5;
/// An attempt with fewer directions is always cheap.
const FEW_DIRECTIONS: usize = 18;
/// The ratio between a step and the next.
const PROBE: f64 = 1.4;

#[derive(Clone, Copy, Default)]
pub struct StepLimit {
    /// The passes and the directions of the attempt in progress.
    passes: usize,
    directions: usize,
    /// The last step, and the time that it covered for each pass.
    last: Option<(f64, f64)>,
    longest: Option<f64>,
}

impl StepLimit {
    pub fn longest_step(&self) -> f64 {
        self.longest.unwrap_or(f64::INFINITY)
    }

    pub fn begin(&mut self) {
        self.passes = PASSES_PER_ATTEMPT;
        self.directions = 0;
    }

    pub fn count_direction(&mut self, earlier_directions: usize) {
        self.passes += PASSES_PER_DIRECTION + PASSES_PER_EARLIER_DIRECTION * earlier_directions;
        self.directions += 1;
    }

    /// Takes in an attempt of size `h`.
    pub fn finish(&mut self, h: f64) {
        let speed = h / self.passes as f64;
        let shorter_was_faster =
            self.last.is_some_and(|(other, other_speed)| other != h && (other < h) == (other_speed > speed));
        self.last = Some((h, speed));
        self.longest = if self.directions < FEW_DIRECTIONS {
            None
        } else if shorter_was_faster {
            Some(h / PROBE)
        } else {
            Some(h * PROBE)
        };
    }
}
