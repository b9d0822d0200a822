//! A check that `f` lets a component pass through zero.
//!
//! A loss such as `y/(K + y)` is nearly constant until `y` is about `K`, and again beyond its pole at `−K`. A step can go
//! from one side to the other, and no stage sees the bend that should have stopped it. So when components turn
//! negative, `f` is evaluated with them just above zero. With `δ` that change of the state, the nonlinear part
//! `N = f(y₁ + δ) − f(y₁) − J₁δ` shows the bend.

use super::attempt::Attempt;
use super::run::Run;
use crate::base::{Interruption, Result};

/// A system in which more than this share of the components is negative, and more than a few, holds waves or flows.
/// Some component crosses zero in each of its steps, so it is not checked.
const SIGNED_SHARE: f64 = 0.1;
const FEW_NEGATIVE: f64 = 10.0;
/// The probe puts a component at this part of its `atol`.
const JUST_ABOVE_ZERO: f64 = 1e-10;
/// A crossing is false if `hN > BEND·(|y₁ − y₀| + |hJ₁δ|)`.
const BEND: f64 = 0.5;

impl Run<'_> {
    /// Whether the attempt has taken a component below zero that `f` stops there. The point may move to the end.
    pub fn crosses_zero_falsely(&mut self, attempt: &mut Attempt) -> Result<bool, Interruption> {
        let n = self.cx.system.n;
        let h = self.stepper.direction() * attempt.h;
        let time_left = self.stepper.direction() * self.stepper.remaining_after(attempt.h);
        let start = self.vectors(attempt).y;
        let negative = (0..n).filter(|&i| start[i] < -self.cx.tolerances.atol(i)).count();
        if self.cx.system.sum([negative as f64])?[0] > FEW_NEGATIVE.max(SIGNED_SHARE * self.cx.counts.unknowns) {
            return Ok(false);
        }

        self.evaluate_rhs_at_end(attempt)?;
        self.move_to_end(attempt);
        let crossings = (0..n).filter(|&i| self.crosses(i, time_left)).count();
        if self.cx.system.sum([crossings as f64])? == [0.0] {
            return Ok(false);
        }

        self.evaluate_jacobian()?;
        let point = &*self.cx.point;
        for i in 0..n {
            let just_above_zero = JUST_ABOVE_ZERO * self.cx.tolerances.atol(i);
            self.product[i] = if self.crosses(i, time_left) { just_above_zero } else { point.y[i] };
            self.scratch[i] = self.product[i] - point.y[i];
        }
        let probe = self.cx.system.rhs(point.t, self.product, &mut self.trial.defect);
        match probe.and_then(|()| self.cx.system.agree(Ok(()))) {
            Err(Interruption::Retry(_)) => return Ok(false),
            outcome => outcome?,
        }
        self.cx.product_for_check(self.path, self.scratch, self.product)?;

        let point = &*self.cx.point;
        let is_stopped = |i: usize| {
            let linear = h * self.product[i];
            let nonlinear = h * (self.trial.defect[i] - point.f[i]) - linear;
            self.scratch[i] > 0.0 && nonlinear > BEND * (self.trial.y[i] - point.y[i] + linear.abs())
        };
        let stopped = (0..n).filter(|&i| is_stopped(i)).count();
        Ok(self.cx.system.sum([stopped as f64])?[0] > 0.0)
    }

    /// Whether component `i` has turned negative, and is below `−atol` or on its way there. Any other does no harm.
    fn crosses(&self, i: usize, time_left: f64) -> bool {
        let point = &*self.cx.point;
        let lowest = || point.y[i] + (time_left * point.f[i]).min(0.0);
        self.trial.y[i].min(-point.y[i]) > 0.0 && lowest() < -self.cx.tolerances.atol(i)
    }
}
