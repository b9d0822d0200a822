//! The vectors that a step starts from and those that it produces, on either path.

use crate::base::Vector;
use crate::method::Tableau;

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
    /// The last argument of `f` among the stages, if the method's stages stop short of the end of the step.
    pub last_argument: Vector,
}

/// The vectors that every step needs.
pub fn essential_vectors<'a>(point: &'a mut Point, trial: &'a mut Trial) -> [&'a mut Vector; 5] {
    [&mut point.y, &mut point.f, &mut trial.y, &mut trial.f, &mut trial.error]
}

impl Trial {
    /// Moves `y` to `last_argument` after the last stage, if the checks will need it. Returns whether it did.
    #[inline(always)]
    pub fn keep_last_argument(&mut self, tableau: &Tableau) -> bool {
        let keeps = !self.last_argument.is_empty() && tableau.unsampled_part() > 0.0;
        if keeps {
            std::mem::swap(&mut self.y, &mut self.last_argument);
        }
        keeps
    }
}
