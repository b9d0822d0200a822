//! Steps that are taken beside a run, and leave it as it was.

use super::run::{Purpose, Run};
use crate::base::Result;
use crate::control::Stepper;

impl Run<'_> {
    /// Calls `body`, which may move the point and take steps, and then puts the run back.
    pub fn aside(
        &mut self,
        purpose: Purpose,
        saved_state: &mut [f64],
        body: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let stepper = *self.stepper;
        let limits = self.krylov.limits;
        let stall = self.stall;
        let carries = std::mem::take(&mut self.cx.carry.is_on);
        let explicit = self.choice.explicit;
        let unprobed = *self.unprobed;
        let last_step = self.cx.point.last_step;
        saved_state.copy_from_slice(&self.cx.point.y);

        self.purpose = purpose;
        let outcome = body(self);

        self.purpose = Purpose::Advance;
        self.forget_derivatives();
        self.cx.point.y.copy_from_slice(saved_state);
        *self.stepper = stepper;
        self.krylov.limits = limits;
        self.stall = stall;
        *self.unprobed = unprobed;
        self.choice.explicit = explicit;
        self.cx.carry.is_on = carries;
        self.cx.point.last_step = last_step;
        outcome
    }

    /// Takes the state of the point from `start` to `end`, in one step if that passes.
    pub fn integrate_aside(&mut self, start: f64, end: f64) -> Result<()> {
        *self.stepper = Stepper::new(start, end, (end - start).abs());
        self.forget_derivatives();
        while !self.stepper.done() {
            self.step(&[])?;
        }
        Ok(())
    }
}
