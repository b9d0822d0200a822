//! The longest step that is worth its directions. Where advection dominates, their cost grows faster than the step.
//!
//! After a step with many directions, the next is shorter or longer by a fixed ratio, whichever way has just covered
//! more time per pass. So a preconditioner that is poor at every step size does not shorten the steps.

/// An attempt costs `PASSES_PER_ATTEMPT` passes over a vector. Each direction adds `PASSES_PER_DIRECTION`, and
/// `PASSES_PER_EARLIER_DIRECTION` for each one that it is made orthogonal to.
const PASSES_PER_ATTEMPT: usize = 150;
const PASSES_PER_DIRECTION: usize = 20;
const PASSES_PER_EARLIER_DIRECTION: usize = 5;
/// An attempt with fewer directions is always cheap. Recycling serves diffusion, where long steps pay for longer.
const FEW_DIRECTIONS: usize = 18;
const FEW_WITH_RECYCLING: usize = 150;
/// The ratio between a step and the next. With more than 1.3, each step would need a new set-up of the preconditioner.
const PROBE: f64 = 1.28;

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

    /// Records an attempt of size `h`.
    pub fn finish(&mut self, h: f64, is_preconditioned: bool) {
        let speed = h / self.passes as f64;
        let shorter_was_faster =
            self.last.is_some_and(|(other, other_speed)| other != h && (other < h) == (other_speed > speed));
        self.last = Some((h, speed));
        let few = if is_preconditioned { FEW_DIRECTIONS } else { FEW_WITH_RECYCLING };
        self.longest = if self.directions < few {
            None
        } else if shorter_was_faster {
            Some(h / PROBE)
        } else {
            Some(h * PROBE)
        };
    }
}
