//! The part that sensitivities take in the attempts of the lanes.

use super::step::{Call, LaneStep};
use crate::chemistry::mechanism::{Mask, PerLane};

/// A tangent linear that goes along with the state, so that its error can limit the steps.
pub trait TangentCheck {
    /// A new cell has been put in the lane.
    fn begin_cell(&mut self, lane: usize);

    /// Takes it through an attempt of size `h`.
    fn attempt(&mut self, call: &Call, step: &mut LaneStep, h: PerLane);

    /// Its error in a lane whose state has passed the attempt. 1 is the most that passes.
    fn error(&mut self, lane: usize) -> f64;

    /// Makes the attempt count, except in the `rejected` lanes.
    fn accept(&mut self, rejected: Mask);
}
