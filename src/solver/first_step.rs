//! The size of the first step of a single system. `control/first_step.rs` has the two estimates.

use super::run::Run;
use crate::base::{Interruption, Result, dispatch};
use crate::control::{CAUTIOUS_FRACTION, InitialState, TransientModel, cautious_first_step, part_of_first_step};
use crate::method::Phi;

impl Run<'_> {
    /// Gives the controller a first step, if it needs one. The point must have `f` and its Jacobian.
    pub fn estimate_first_step(&mut self) -> Result<(), Interruption> {
        let cx = &self.cx;
        let is_chemistry = cx.has_loss_rates() && cx.options.is_chemistry && cx.tableau.phi == Phi::Rosenbrock;
        if !self.stepper.wants_estimate(is_chemistry) {
            return Ok(());
        }
        let h = if !cx.options.controls_error() {
            cx.options.fixed_step
        } else if is_chemistry {
            self.first_step_of_chemistry()? * part_of_first_step(self.cx.options, self.cx.tolerances)
        } else {
            self.first_step_from_norms()?
        };
        self.stepper.estimate(h);
        Ok(())
    }

    fn first_step_of_chemistry(&mut self) -> Result<f64, Interruption> {
        let cx = &mut self.cx;
        self.transients.take_if(|(tableau, _)| !std::ptr::eq(*tableau, cx.tableau));
        let (_, transients) = *self.transients.get_or_insert_with(|| (cx.tableau, TransientModel::new(cx.tableau)));
        let fraction = if cx.options.autonomous { 1.0 } else { CAUTIOUS_FRACTION };
        self.scratch.copy_from_slice(&cx.point.f);
        let start = InitialState { y: &cx.point.y, f: self.scratch, loss: &cx.point.loss };
        let h = dispatch!(cx.kernels.arch, |simd| transients.first_step(
            simd,
            cx.tolerances,
            start,
            self.stepper,
            fraction
        ));
        // Ranks can only add. 1/Σ(1/h) is no more than the least of their steps.
        Ok(if cx.system.is_distributed() { 1.0 / cx.system.sum([1.0 / h])?[0] } else { h })
    }

    fn first_step_from_norms(&mut self) -> Result<f64, Interruption> {
        let cx = &mut self.cx;
        self.scratch.copy_from_slice(&cx.point.f);
        self.trial.y.copy_from_slice(&cx.point.y);
        let norm_of_y = cx.norm(&self.trial.y, None)?;
        let norm_of_f = cx.norm(self.scratch, None)?;
        Ok(cautious_first_step(norm_of_y, norm_of_f, self.stepper.longest_first_step(CAUTIOUS_FRACTION)))
    }
}
