//! `f` and its derivatives at the start of a step, and the size of the first one.

use super::method_choice::krylov_tableau;
use super::route::DIFFERENCES_AT_ONCE;
use super::run::Run;
use crate::base::memory::unpadded;
use crate::base::{Interruption, Result, Stat, dispatch};
use crate::control::{CAUTIOUS_FRACTION, TransientModel, cautious_first_step};
use crate::method::Phi;
use crate::problem::{Options, Path};
use crate::step::krylov::{is_symmetric, is_worth_testing};

/// `∂f/∂t` is taken again once its quotient spans this part of the step, since it may span a jump.
const STALE_REACH: f64 = 1.0 / 16.0;

impl Run<'_> {
    /// The point has changed.
    pub fn forget_derivatives(&mut self) {
        self.has_f = false;
        self.linearised = false;
        self.dfdt_reach = None;
    }

    /// Evaluates `f` at the trial's state and the time `t`.
    pub fn evaluate_trial(&mut self, t: f64) -> Result<(), Interruption> {
        self.cx.system.rhs(t, &self.trial.y, &mut self.trial.f)?;
        self.cx.check_finite("the right-hand side", &self.trial.f)
    }

    pub fn linearise_at_start(&mut self) -> Result<(), Interruption> {
        let t = self.stepper.time();
        self.cx.point.t = t;
        self.cx.system.t = t;
        if !self.has_f {
            self.cx.system.rhs(t, &self.cx.point.y, &mut self.trial.f)?;
            self.cx.check_finite("the right-hand side", &self.trial.f)?;
            std::mem::swap(&mut self.cx.point.f, &mut self.trial.f);
            self.has_f = true;
        }
        self.linearise()
    }

    /// Prepares the Jacobian, or its products, at the point, unless that has been done.
    pub fn linearise(&mut self) -> Result<(), Interruption> {
        if self.linearised {
            return Ok(());
        }
        self.krylov.invalidate();
        self.preconditioned.invalidate();
        if let Some(exact) = self.exact {
            exact.invalidate();
        }
        self.cx.system.setup(self.cx.point.t, &self.cx.point.y)?;
        self.look_for_products()?;
        let cx = &mut self.cx;
        if let Some(jacobian) = &mut cx.jacobian {
            cx.system.stats[Stat::JacobianEvals] += 1;
            if self.by_differences {
                cx.differences.jacobian(
                    &mut cx.system,
                    cx.tolerances,
                    cx.point,
                    self.scratch,
                    jacobian.values_mut(),
                )?;
            } else {
                cx.system.jacobian(cx.point.t, &cx.point.y, jacobian.values_mut())?;
            }
            jacobian.loss_rates(unpadded(&mut cx.point.loss, cx.system.n));
        } else if cx.has_loss_rates() {
            cx.system.loss_rates(&mut cx.point.loss);
        }
        cx.system.agree(Ok(()))?;
        self.look_for_symmetry()?;
        self.linearised = true;
        Ok(())
    }

    fn look_for_symmetry(&mut self) -> Result<(), Interruption> {
        let is_due = self.path == Path::Krylov && self.krylov.found_symmetric.is_none() && !self.is_at_end;
        if !is_due || !is_worth_testing(self.cx.options, self.cx.counts.unknowns) {
            return Ok(());
        }
        let found = is_symmetric(&mut self.cx, [self.scratch, self.defect, self.product])?;
        self.krylov.found_symmetric = Some(found);
        self.follow_symmetry()?;
        self.krylov.begin(&mut self.cx, false)
    }

    /// A system that was found symmetric takes the method that it would take if it had been declared so.
    pub fn follow_symmetry(&mut self) -> Result<(), Interruption> {
        if self.krylov.found_symmetric != Some(true) {
            return Ok(());
        }
        let cx = &mut self.cx;
        cx.tableau = krylov_tableau(&Options { symmetric: true, ..*cx.options }, cx.counts.unknowns)?;
        if cx.tableau.unsampled_part() > 0.0 {
            cx.system.agree(self.trial.last_argument.ensure(cx.system.n))?;
        }
        Ok(())
    }

    /// Only asking for a product shows whether a system has them. A small one without them takes the exact path.
    fn look_for_products(&mut self) -> Result<(), Interruption> {
        if self.difference_jacobian.is_none() || self.has_only_f {
            return Ok(());
        }
        let system = &mut self.cx.system;
        let point = &*self.cx.point;
        let answer = system.jvp(point.t, &point.y, &point.f, self.scratch);
        if !matches!(answer, Ok(false)) {
            system.stats[Stat::JvpEvals] += 1;
            self.difference_jacobian = None;
            return answer.map(drop);
        }
        self.has_only_f = true;
        if system.n <= DIFFERENCES_AT_ONCE {
            self.take_exact_path(self.cx.options.method)?;
        }
        Ok(())
    }

    /// Makes sure that the point has `∂f/∂t`, fit for a step of size `h`.
    pub fn differentiate_in_time(&mut self, h: f64) -> Result<(), Interruption> {
        let cx = &mut self.cx;
        let dfdt = &mut *self.scratch;
        cx.point.time_dependent = !cx.options.autonomous;
        if cx.options.autonomous || self.dfdt_reach.is_some_and(|reach| reach <= STALE_REACH * h) {
            return Ok(());
        }
        cx.system.stats[Stat::DfdtEvals] += 1;
        let mut reach = 0.0;
        if !cx.system.dfdt(cx.point.t, &cx.point.y, dfdt)? {
            let h = self.stepper.direction() * h;
            let at_start = self.stepper.is_at_start() && !self.is_aside;
            reach = cx.differences.in_time(&mut cx.system, cx.kernels, cx.point, h, at_start, dfdt)?;
        }
        cx.check_finite("the time derivative", dfdt)?;
        std::mem::swap(&mut cx.point.dfdt, dfdt);
        self.dfdt_reach = Some(reach);
        self.krylov.invalidate();
        Ok(())
    }

    pub fn estimate_first_step(&mut self) -> Result<(), Interruption> {
        let cx = &mut self.cx;
        let stepper = &mut *self.stepper;
        let chemistry = cx.has_loss_rates() && cx.options.is_chemistry && cx.tableau.phi == Phi::Rosenbrock;
        if !stepper.wants_estimate(chemistry) {
            return Ok(());
        }
        self.scratch.copy_from_slice(&cx.point.f);
        let h = if !cx.options.controls_error() {
            cx.options.fixed_step
        } else if chemistry {
            let point = &*cx.point;
            let transients = TransientModel::new(cx.tableau);
            let fraction = if cx.options.autonomous { 1.0 } else { CAUTIOUS_FRACTION };
            let h = dispatch!(cx.kernels.arch, |simd| {
                transients.first_step(simd, cx.tolerances, (&point.y, self.scratch, &point.loss), stepper, fraction)
            });
            // Ranks can only add, and this is no more than the least of their steps.
            if cx.system.is_distributed() { 1.0 / cx.system.sum([1.0 / h])?[0] } else { h }
        } else {
            self.trial.y.copy_from_slice(&cx.point.y);
            let y = cx.norm(&self.trial.y, None)?;
            let f = cx.norm(self.scratch, None)?;
            cautious_first_step(y, f, stepper.longest_first_step(CAUTIOUS_FRACTION))
        };
        stepper.estimate(h);
        Ok(())
    }
}
