//! The vectors that a step starts from and those that it produces, on either path.

use crate::base::Vector;

/// The linearisation point.
#[derive(Default)]
pub struct Point {
    pub t: f64,
    pub y: Vector,
    pub f: Vector,
    /// Valid only if `time_dependent`.
    pub dfdt: Vector,
    pub time_dependent: bool,
    /// The negated diagonal of the Jacobian, where there is one: in chemistry, the loss rate of each species.
    pub loss: Vector,
    pub last_step: LastStep,
}

/// The step that led to a point, or zeros at a fresh start. Difference quotients follow it.
#[derive(Clone, Copy, Default)]
pub struct LastStep {
    pub size: f64,
    /// The largest change of a component on this rank, in tolerances.
    pub change: f64,
    /// Whether the steps on this rank have shown that `f` bends within that change.
    pub chatters: bool,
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
    /// The loss rates at the new state, once they are needed.
    pub loss: Vector,
    /// `Σ slopeⱼ·kⱼ` if the step is to be checked from its end. That check makes it the defect.
    pub defect: Vector,
}

/// The vectors that every step needs.
pub fn essential_vectors<'a>(point: &'a mut Point, trial: &'a mut Trial) -> [&'a mut Vector; 5] {
    [&mut point.y, &mut point.f, &mut trial.y, &mut trial.f, &mut trial.error]
}
