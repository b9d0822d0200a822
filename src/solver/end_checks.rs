//! The checks that look at a step of a single system from its end.
//!
//! The embedded estimate knows `f` only at the stages, and is damped by the Jacobian `J₀` at the start. So it can miss a
//! jump late in the step, stiffness that fades, and the error of a stiff component. All of these show in the defect
//! `ρ = hγ·(f(y₁) − y₁′)`, where `y₁′` is the slope that the stages give at the end. With `J₁` the Jacobian there, which
//! the next step needs anyway, `(I − hγJ₁)⁻¹ρ` must be small.

use super::attempt::{Attempt, End};
use super::run::Run;
use super::secant_check::{DAMPED, PROBE_AFTER};
use crate::base::{Base, Interruption, Result};
use crate::control::{Evidence, Stepper, Verdict};
use crate::method::Tableau;
use crate::problem::Path;
use crate::step::Context;

/// With a preconditioner, the residual of the system with `J₁` is at most this part of what would matter.
const END_RESIDUAL: f64 = 0.2;
/// While no species changes by more than this part of itself, no loss rate of mass action changes by much more.
const SMALL_CHANGE: f64 = 0.1;

impl Run<'_> {
    /// `‖(I − hγJ₁)⁻¹ρ‖`, or 0 if that is surely too small to matter. The point may move to the end.
    pub fn error_from_end(&mut self, attempt: &mut Attempt, evidence: &Evidence) -> Result<f64, Interruption> {
        if !self.cx.checks_defect() {
            return Ok(0.0);
        }
        // ‖ρ‖ is the error without any damping at all.
        let undamped = self.find_defect(attempt)?;
        if self.cx.may_probe() && undamped > DAMPED * evidence.error_norm(self.cx.options.norm) {
            *self.unprobed += undamped;
            if *self.unprobed > PROBE_AFTER {
                self.linearise_at_end(attempt)?;
                let error = self.error_of_false_stiffness(attempt)?;
                if Evidence::could_matter(error) {
                    return Ok(error);
                } else if error == 0.0 {
                    *self.unprobed = 0.0;
                }
            }
        }
        if !Evidence::could_matter(undamped) {
            return Ok(0.0);
        }
        self.damp_defect(attempt, evidence)
    }

    /// `‖(I − hγJ₁)⁻¹ρ‖` for the `ρ` in the trial. The point moves to the end.
    pub fn damp_defect(&mut self, attempt: &mut Attempt, evidence: &Evidence) -> Result<f64, Interruption> {
        self.linearise_at_end(attempt)?;
        match self.path {
            Path::Exact => self.damp_defect_by_lu(attempt.h, evidence),
            _ => self.damp_defect_by_products(attempt.h),
        }
    }

    /// Whether the loss rates at the start of a step of chemistry may stand for those at its end. That saves a Jacobian where no
    /// other step would use it.
    pub fn keeps_loss_rates(&self, attempt: &Attempt) -> bool {
        let is_last = attempt.end != End::Point && self.stepper.finishes(attempt.h);
        let changes = self.cx.point.y.iter().zip(self.trial.y.iter());
        is_last
            && self.cx.options.autonomous
            && changes.fold(true, |are_small, (y, new)| are_small & ((new - y).abs() <= SMALL_CHANGE * y))
    }

    pub fn linearise_at_end(&mut self, attempt: &mut Attempt) -> Result<(), Interruption> {
        self.evaluate_rhs_at_end(attempt)?;
        self.move_to_end(attempt);
        self.evaluate_jacobian()
    }

    /// Turns the slope in the trial into `ρ`, and returns the norm of that.
    fn find_defect(&mut self, attempt: &mut Attempt) -> Result<f64, Interruption> {
        self.evaluate_rhs_at_end(attempt)?;
        let h = self.stepper.direction() * attempt.h;
        let &Tableau { gamma, slope_of_start, .. } = self.cx.tableau;
        let cx = &mut self.cx;
        let terms = [(h * gamma, &*self.trial.f), (-h * gamma * slope_of_start, &*cx.point.f)];
        cx.kernels.add(&mut self.trial.defect, Base::own(-gamma), terms);
        if self.path == Path::Krylov {
            cx.carry.force(cx.kernels, h * gamma * (1.0 - slope_of_start), &mut self.trial.defect);
        }
        cx.norm_of_defect(&self.trial.defect, &self.trial.y)
    }

    /// `min(1, h₁/h)·‖(I − h₁γJ₁)⁻¹ρ‖`. With `h₁` the size of the next step, that step needs no LU of its own.
    fn damp_defect_by_lu(&mut self, h: f64, evidence: &Evidence) -> Result<f64, Interruption> {
        let cx = &mut self.cx;
        let exact = self.exact.as_mut().expect("the exact path has been prepared");
        let next_h = size_of_next_step(*self.stepper, cx, evidence.verdict(cx.options, h), h);
        exact.solve(cx, self.stepper.direction() * next_h, &mut self.trial.defect)?;
        let error = cx.norm_of_defect(&self.trial.defect, &self.trial.y)?;
        if error.is_nan() {
            return Err(cx.system.non_finite("the step", &self.trial.defect));
        }
        Ok(error * (next_h / h).min(1.0))
    }

    /// `‖(I − hγJ₁)⁻¹ρ‖`, to as many digits as the verdict needs.
    fn damp_defect_by_products(&mut self, h: f64) -> Result<f64, Interruption> {
        let minimises_residuals = self.minimises_residuals();
        let cx = &mut self.cx;
        let trial = &mut *self.trial;
        let h_gamma = self.stepper.direction() * h * cx.tableau.gamma;
        if !minimises_residuals {
            return self.krylov.damp_defect(cx, h_gamma, &mut trial.defect, &trial.y);
        }
        // The whole residual could lie in one component.
        let limit = (END_RESIDUAL * cx.bound_on_one() / cx.norm_count().sqrt()).min(1.0);
        self.preconditioned.solve(cx, h_gamma, limit, &mut trial.defect)?;
        cx.norm_of_defect(&trial.defect, &trial.y)
    }
}

/// The size of the step after this one, or of this one if it is the last.
fn size_of_next_step(mut stepper: Stepper, cx: &Context, verdict: Verdict, h: f64) -> f64 {
    if stepper.finishes(h) || verdict.apply(&mut stepper, cx.options, cx.tableau.order, h).is_err() {
        return h;
    }
    stepper.next_step(cx.options, || 0).unwrap_or(h)
}
