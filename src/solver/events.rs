//! The event functions of a solver: their wanted directions, and their values across a bracket.

use crate::base::memory::{collect, filled, zeroed};
use crate::base::{Result, Vector};

/// An event function may bend this many times as much as three samples show.
const BEND_MARGIN: f64 = 4.0;

/// The way in which an event function passes through zero, as the run goes on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Crossing {
    /// From positive values.
    Falling = -1,
    /// Either way.
    Either = 0,
    /// From negative values.
    Rising = 1,
}

#[derive(Default)]
pub struct Events {
    wanted: Vec<Crossing>,
    /// How each function crossed zero at the root where the last call stopped.
    pub found: Vec<Option<Crossing>>,
    pub found_at: f64,
    /// The values at the two ends of a bracket, and between them. 0 at the near end means that the sign is unknown.
    pub near: Vec<f64>,
    pub far: Vec<f64>,
    pub between: Vec<f64>,
    /// The values as far again beyond the far end.
    pub ahead: Vec<f64>,
    /// The state at the last time that was tried.
    pub state: Vector,
}

impl Events {
    pub fn new(wanted: &[Crossing]) -> Result<Self> {
        let count = wanted.len();
        Ok(Self {
            wanted: collect(wanted.iter().copied())?,
            found: filled(count, None)?,
            near: zeroed(count)?,
            far: zeroed(count)?,
            between: zeroed(count)?,
            ahead: zeroed(count)?,
            ..Self::default()
        })
    }

    pub fn are_set(&self) -> bool {
        !self.wanted.is_empty()
    }

    /// How function `k` crosses from the near end to `values`, if it does so in the way that is wanted.
    pub fn crossing(&self, k: usize, values: &[f64]) -> Option<Crossing> {
        let way = if self.near[k] < 0.0 { Crossing::Rising } else { Crossing::Falling };
        let crosses = self.near[k] != 0.0 && self.near[k].signum() * values[k] <= 0.0;
        (crosses && (self.wanted[k] == way || self.wanted[k] == Crossing::Either)).then_some(way)
    }

    pub fn any_crossing(&self, values: &[f64]) -> bool {
        (0..values.len()).any(|k| self.crossing(k, values).is_some())
    }

    /// Whether a function that has one sign near, far and ahead bends so much that it may reach zero between them. The
    /// parabola through the values `a`, `m` and `b` does so if `2(a − 2m + b) > (√a + √b)²`.
    pub fn may_hide_roots(&self) -> bool {
        (0..self.near.len()).any(|k| {
            let [a, m, b] = [self.near[k], self.far[k], self.ahead[k]].map(|value| value * self.near[k].signum());
            a > 0.0 && m > 0.0 && b > 0.0 && BEND_MARGIN * 2.0 * (a - 2.0 * m + b).abs() > (a.sqrt() + b.sqrt()).powi(2)
        })
    }

    /// The part of the bracket at which a straight line puts the first root.
    pub fn first_secant_root(&self) -> f64 {
        let crossing = (0..self.far.len()).filter(|&k| self.crossing(k, &self.far).is_some());
        crossing.map(|k| self.near[k] / (self.near[k] - self.far[k])).fold(1.0, f64::min)
    }
}
