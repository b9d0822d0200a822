//! The rate constants as they were given: frozen, or on the line `k(t) = given + slopes·(t − origin)`.
//!
//! The line goes on past its two ends. There, a constant that is negative at neither end stops at zero.

use super::given::{Given, LineEnd};
use crate::base::{Base, Result, Vector};
use crate::chemistry::mechanism::{Constants, PerLane, Shape};

/// A line that ends at zero may miss it by this part of its start.
const ROUNDING: f64 = 4.0 * f64::EPSILON;

#[derive(Default)]
pub struct Line {
    /// None for frozen constants.
    pub origin: Option<f64>,
    duration: f64,
    given: Vector,
    slopes: Vector,
}

impl Line {
    /// The constants stay if they had room before.
    pub fn allocate(&mut self, shape: Shape, reactions: usize) -> Result<()> {
        self.given.ensure(shape.len(reactions))?;
        self.slopes.ensure(shape.len(reactions))
    }

    /// Takes in a cell's constants. Returns whether all are finite.
    pub fn load(&mut self, shape: Shape, constants: &Constants, lane: usize, given: Given) -> bool {
        let width = shape.width;
        let mut are_finite = constants.load_unfolded(given.rate_constants, &mut self.given, lane, width);
        if let Some(LineEnd { rate_constants: end, duration }) = given.end {
            are_finite &= constants.load_unfolded(end, &mut self.slopes, lane, width);
            self.duration = duration;
            let per_time = if duration == 0.0 { 0.0 } else { 1.0 / duration };
            for at in (lane..constants.reactions * width).step_by(width) {
                self.slopes[at] = (self.slopes[at] - self.given[at]) * per_time;
            }
        }
        are_finite
    }

    pub fn write_constants(&self, shape: Shape, reactions: usize, times: &PerLane, out: &mut [f64]) {
        let Some(origin) = self.origin else { return shape.add(reactions, out, Base::other(&self.given), &[]) };
        shape.add(reactions, out, Base::other(&self.given), &[(times.map(|t| t - origin), &self.slopes)]);
        self.zero_where_stopped(shape, reactions, times, out);
    }

    pub fn write_slopes(&self, shape: Shape, reactions: usize, times: &PerLane, out: &mut [f64]) {
        shape.add(reactions, out, Base::other(&self.slopes), &[]);
        self.zero_where_stopped(shape, reactions, times, out);
    }

    fn zero_where_stopped(&self, shape: Shape, reactions: usize, times: &PerLane, out: &mut [f64]) {
        let Some(origin) = self.origin else { return };
        for (lane, t) in times[..shape.width].iter().enumerate() {
            let since = t - origin;
            if (self.duration.min(0.0)..=self.duration.max(0.0)).contains(&since) {
                continue;
            }
            for at in (lane..reactions * shape.width).step_by(shape.width) {
                let start = self.given[at];
                let end = start + self.slopes[at] * self.duration;
                if start >= 0.0 && end >= -ROUNDING * start && start + self.slopes[at] * since <= ROUNDING * start {
                    out[at] = 0.0;
                }
            }
        }
    }
}
