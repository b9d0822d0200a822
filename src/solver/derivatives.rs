//! `f`, its Jacobian and `∂f/∂t` at the point. Each is evaluated only if it is not yet known.

use super::run::{Known, Purpose, Run, TimeDerivative};
use crate::base::memory::unpadded;
use crate::base::{Interruption, Result, Stat};
use crate::problem::time_quotient;

/// `∂f/∂t` is evaluated again once its quotient is wider than this part of the step, since it may span a jump.
const WIDEST_TIME_QUOTIENT: f64 = 1.0 / 16.0;
/// `f` may have far more rounding than `ε·|f|`, so that quotient is as wide as the tolerance allows. Over this part of the
/// step, times `√rtol`, its truncation error adds up to less than a tenth of a tolerance.
const PART_PER_ROOT: f64 = 0.03;
const MOST_PART: f64 = 1e-4;

impl Run<'_> {
    pub fn evaluate_rhs(&mut self) -> Result<(), Interruption> {
        if self.known.has_rhs() {
            return Ok(());
        }
        self.cx.system.rhs(self.cx.point.t, &self.cx.point.y, &mut self.trial.f)?;
        self.cx.check_finite("the right-hand side", &self.trial.f)?;
        std::mem::swap(&mut self.cx.point.f, &mut self.trial.f);
        self.known = Known::Rhs;
        Ok(())
    }

    /// Evaluates the Jacobian and the loss rates `−Jᵢᵢ`. Without a matrix, it lets the system set up its products.
    pub fn evaluate_jacobian(&mut self) -> Result<(), Interruption> {
        if self.known.has_jacobian() {
            return Ok(());
        }
        self.krylov.invalidate();
        self.preconditioned.invalidate();
        self.cx.differences.invalidate();
        if let Some(exact) = self.exact {
            exact.invalidate();
        }
        self.cx.system.setup(self.cx.point.t, &self.cx.point.y)?;

        let cx = &mut self.cx;
        if let Some(jacobian) = cx.jacobian {
            cx.system.stats[Stat::JacobianEvals] += 1;
            let values = jacobian.values_mut();
            let columns = self.formed.columns();
            if !self.freedom.forms_matrix {
                cx.system.jacobian(cx.point.t, &cx.point.y, values)?;
            } else if !columns.by_products(&mut cx.system, cx.point, [self.scratch, self.product], values)? {
                cx.differences.jacobian(
                    &mut cx.system,
                    cx.kernels,
                    cx.point,
                    columns,
                    [self.scratch, self.product],
                    values,
                )?;
            }
            jacobian.loss_rates(unpadded(&mut cx.point.loss, cx.system.n));
        } else if cx.has_loss_rates() {
            cx.system.loss_rates(&mut cx.point.loss);
        }
        cx.system.agree(Ok(()))?;

        if self.freedom.forms_matrix && self.cx.jacobian.is_some() && self.formed.colouring.is_some() {
            self.check_structure()?;
        }
        self.known = self.known.with_jacobian();
        Ok(())
    }

    /// Makes sure that the point has `∂f/∂t`, fit for a step of size `h`.
    pub fn evaluate_time_derivative(&mut self, h: f64) -> Result<(), Interruption> {
        let cx = &mut self.cx;
        let is_known =
            matches!(self.time_derivative, TimeDerivative::Found { width } if width <= WIDEST_TIME_QUOTIENT * h);
        cx.point.time_dependent &= !cx.options.autonomous;
        if cx.options.autonomous || is_known {
            return Ok(());
        }
        cx.system.stats[Stat::DfdtEvals] += 1;
        let dfdt = &mut *self.scratch;
        let mut width = 0.0;
        let is_given = cx.system.dfdt(cx.point.t, &cx.point.y, dfdt)?;
        if !is_given {
            let is_start_of_call = self.stepper.is_at_start() && self.purpose == Purpose::Advance;
            let may_widen = cx.options.controls_error() && !cx.options.is_chemistry;
            let least_part = if may_widen { (PART_PER_ROOT * cx.counts.rtol.sqrt()).min(MOST_PART) } else { 0.0 };
            let quotient = time_quotient(cx.point.t, self.stepper.direction() * h, is_start_of_call, least_part);
            cx.differences.in_time(&mut cx.system, cx.kernels, cx.point, quotient, dfdt)?;
            width = (quotient.later - quotient.earlier).abs();
        }
        if !cx.kernels.all_finite(dfdt) {
            cx.system.raise(cx.system.non_finite("the time derivative", dfdt))?;
        }
        // Where it is zero, the step is that of an autonomous system. The hooks of chemistry follow the options.
        let [largest] = cx.system.sum([cx.kernels.largest_magnitude(dfdt)])?;
        cx.point.time_dependent = largest > 0.0 || !cx.may_probe();
        std::mem::swap(&mut cx.point.dfdt, dfdt);
        self.time_derivative = TimeDerivative::Found { width };
        self.krylov.invalidate();
        Ok(())
    }
}
