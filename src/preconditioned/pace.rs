//! When a longer step costs more in directions than it gains in time, as it does where advection dominates.

/// In passes over a vector: what an attempt costs whatever its basis, and what a direction costs
/// besides its orthogonalisation, which streams each earlier one from beyond the cache.
const PASSES_PER_ATTEMPT: usize = 150;
const PASSES_PER_DIRECTION: usize = 20;
const PASSES_PER_EARLIER_DIRECTION: usize = 5;
/// An attempt with fewer directions is always cheap.
const FEW_DIRECTIONS: usize = 12;
/// Otherwise steps grow by this much at most. A bound that has been found relaxes by the second factor in each step.
const GROWTH: f64 = 2.0;
const RELAXATION: f64 = 1.05;
/// Steps that differ by less than this ratio are too alike to compare.
const DISTINCT: f64 = 1.2;

#[derive(Clone, Copy, Default)]
pub struct Pace {
    /// The passes and the directions of the attempt in progress.
    passes: usize,
    directions: usize,
    /// An earlier step, and the time that it covered for each pass.
    earlier: Option<(f64, f64)>,
    bound: Option<f64>,
    longest: Option<f64>,
}

impl Pace {
    pub fn longest_step(&self) -> f64 {
        self.longest.unwrap_or(f64::INFINITY)
    }

    pub fn begin(&mut self) {
        (self.passes, self.directions) = (PASSES_PER_ATTEMPT, 0);
    }

    pub fn count_direction(&mut self, earlier_directions: usize) {
        self.passes += PASSES_PER_DIRECTION + PASSES_PER_EARLIER_DIRECTION * earlier_directions;
        self.directions += 1;
    }

    /// Takes in an attempt of size `h`. The bound never falls below a step that was seen to do better,
    /// so a preconditioner that is poor at any step size does not shorten them.
    pub fn finish(&mut self, h: f64) {
        let speed = h / self.passes as f64;
        if self.directions < FEW_DIRECTIONS {
            *self = Self { earlier: Some((h, speed)), ..Self::default() };
            return;
        }
        self.bound = self.bound.map(|bound| RELAXATION * bound);
        match self.earlier {
            Some((shorter, faster)) if h > DISTINCT * shorter && speed < faster => {
                (self.bound, self.earlier) = (Some(shorter), None)
            }
            Some((other, _)) if h > other && h <= DISTINCT * other => {}
            _ => self.earlier = Some((h, speed)),
        }
        self.longest = Some(self.bound.unwrap_or(f64::INFINITY).min(GROWTH * h));
    }
}
