//! The vectors that a step starts from and those that it produces, on either path.

use crate::Result;
use crate::kernels::Vector;

/// The linearisation point.
#[derive(Default)]
pub struct Point {
    pub t: f64,
    pub y: Vector,
    pub f: Vector,
    /// Valid only if `time_dependent`.
    pub dfdt: Vector,
    pub time_dependent: bool,
}

/// An attempted step.
#[derive(Default)]
pub struct Trial {
    /// Each stage's argument of `f`, and at last the new state.
    pub y: Vector,
    /// `f` at `y`.
    pub f: Vector,
    /// The embedded estimate of the local error.
    pub error: Vector,
}

pub fn allocate(point: &mut Point, trial: &mut Trial, len: usize) -> Result<()> {
    let vectors = [&mut point.y, &mut point.f, &mut trial.y, &mut trial.f, &mut trial.error];
    vectors.into_iter().try_for_each(|vector| vector.ensure(len))
}
