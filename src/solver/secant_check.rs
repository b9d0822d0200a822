//! A check that `f` has the stiffness which its Jacobian claims.
//!
//! A Jacobian holds only at its point. Where `f` saturates, or has a kink or a root, it can be far less stiff one
//! tolerance away. The Jacobian then damps both the step and its error estimate, and the component is frozen unnoticed.
//!
//! With `R = h·f(y₁) − (y₁ − y₀)`, backward Euler would end at `y₁ + x`, where `G(x) = x − h·(f(y₁ + x) − f(y₁)) = R`.
//! If the Jacobian says that this root is within a few tolerances, then `G` must pass `R` there. What `G` falls short
//! of `R` counts as an error.
//!
//! If the component was frozen from the start of the step, only a step shorter than the Jacobian's time scale frees it.

use super::attempt::Attempt;
use super::run::Run;
use crate::base::{Interruption, Result};

/// The estimate of a component relies on its stiffness if `|ρᵢ| > DAMPED·|eᵢ|`.
pub const DAMPED: f64 = 4.0;
/// The check is due once the defects that it could explain add up to this many tolerances.
pub const PROBE_AFTER: f64 = 1.0;
/// A root that the Jacobian puts within this many tolerances is looked for.
const NEARBY: f64 = 30.0;
/// The first probe goes this many tolerances from `y₁`, but no more than this part of the way to zero.
const REACH: f64 = 8.0;
const TOWARDS_ZERO: f64 = 0.9;
/// The second probe goes this many times as far as the Jacobian puts the root, and far enough for rounding to leave the move.
const BEYOND_ROOT: f64 = 4.0;
const LEAST_ROUNDINGS: f64 = 8.0;
/// `G` is allowed to be this many times less steep than the Jacobian says.
const SLACK: f64 = 2.0;
/// Two values of `f` are about the same if they differ by less than this part.
const SAME_SLOPE: f64 = 0.1;

#[derive(Clone, Copy, PartialEq)]
enum Probe {
    /// It moves every damped component by the same number of tolerances, which rounding cannot upset.
    First,
    /// It moves only those that fell short, each past its own root. The first may have gone too far or not far enough.
    Second,
}

impl Run<'_> {
    /// The error that false stiffness hides, or 0 if that is too small to matter. The point must be the end of the
    /// attempt, and the defect must hold `ρ`.
    pub fn error_of_false_stiffness(&mut self, attempt: &mut Attempt) -> Result<f64, Interruption> {
        self.cx.system.agree(self.shortfall.ensure(self.cx.system.n))?;
        for i in 0..self.cx.system.n {
            let y = self.cx.point.y[i];
            let residual = self.euler_residual(attempt, i);
            let mut distance = REACH * self.cx.tolerances.of_state(i, y);
            // A guarded f is flat just below zero, so its root lies beyond.
            let is_lifted = self.cx.system.domain.is_guarded && y < 0.0 && y >= -self.cx.tolerances.atol(i);
            if (y < 0.0) != (residual < 0.0) && !is_lifted {
                distance = distance.min(TOWARDS_ZERO * y.abs());
            }
            let is_damped = self.trial.defect[i].abs() > DAMPED * self.trial.error[i].abs();
            self.scratch[i] = if is_damped { distance.copysign(residual) } else { 0.0 };
        }

        let mut error = 0.0;
        for probe in [Probe::First, Probe::Second] {
            error = match self.shortfall(attempt, probe) {
                // A probe outside the domain of f shows nothing.
                Err(Interruption::Retry(_)) => 0.0,
                outcome => outcome? * self.frozen_steps_factor(attempt),
            };
            if error.is_nan() || error <= 1.0 {
                return Ok(0.0);
            }
        }
        let [damping] = self.cx.system.bound_on_largest([self.damping_of_frozen()])?;
        attempt.longest_retry = attempt.h / damping.max(1.0);
        Ok(error)
    }

    /// The largest `1 − hJᵢᵢ` among the components that fell short, and whose `f` was about the same at the start.
    fn damping_of_frozen(&self) -> f64 {
        let is_frozen = |i: usize| {
            let f = self.cx.point.f[i];
            self.shortfall[i] > 0.0 && (self.trial.f[i] - f).abs() < SAME_SLOPE * f.abs()
        };
        (0..self.cx.system.n).filter(|&i| is_frozen(i)).map(|i| self.product[i]).fold(0.0, f64::max)
    }

    /// `√(T/h)`. A frozen component errs in the same direction in every step, so a short step is allowed less.
    fn frozen_steps_factor(&self, attempt: &Attempt) -> f64 {
        (self.stepper.length() / attempt.h).sqrt()
    }

    fn euler_residual(&self, attempt: &Attempt, i: usize) -> f64 {
        let point = &*self.cx.point;
        self.stepper.direction() * attempt.h * point.f[i] - (point.y[i] - self.trial.y[i])
    }

    /// The largest `R − G(x)` in tolerances, over the components in which `G` falls short although the Jacobian says that it does not.
    /// The scratch vector holds `x`, and gets that of the next probe. The product gets the slopes that the Jacobian claims for `G`.
    fn shortfall(&mut self, attempt: &Attempt, probe: Probe) -> Result<f64, Interruption> {
        let n = self.cx.system.n;
        let h = self.stepper.direction() * attempt.h;
        for i in 0..n {
            self.product[i] = self.cx.point.y[i] + self.scratch[i];
        }
        self.cx.system.rhs(self.cx.point.t, self.product, self.shortfall)?;
        for i in 0..n {
            let residual = self.euler_residual(attempt, i);
            let x = self.scratch[i];
            let g = x - h * (self.shortfall[i] - self.cx.point.f[i]);
            let missing = residual.abs() - residual.signum() * g;
            self.shortfall[i] = if x != 0.0 && missing > 0.0 { missing.min(residual.abs()) } else { 0.0 };
        }
        let at_most = self.cx.largest(self.shortfall)?;
        if at_most * self.frozen_steps_factor(attempt) <= 1.0 {
            return Ok(at_most);
        }

        self.cx.product_for_check(self.path, self.scratch, self.product)?;
        for i in 0..n {
            let x = self.scratch[i];
            let slope = 1.0 - h * self.product[i] / x;
            let to_root = self.euler_residual(attempt, i).abs() / slope;
            let claimed_within = match probe {
                Probe::First => NEARBY * self.cx.tolerances.of_state(i, self.cx.point.y[i]),
                Probe::Second => x.abs() / SLACK,
            };
            if self.shortfall[i] > 0.0 && slope > 0.0 && to_root <= claimed_within {
                let least = LEAST_ROUNDINGS * f64::EPSILON * self.cx.point.y[i].abs();
                self.scratch[i] = (BEYOND_ROOT * to_root).max(least).copysign(x);
                self.product[i] = slope;
            } else {
                self.scratch[i] = 0.0;
                self.shortfall[i] = 0.0;
            }
        }
        self.cx.largest(self.shortfall)
    }
}
