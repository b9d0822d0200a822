//! `f`, its Jacobian and `∂f/∂t` at the point. Each is evaluated only if it is not yet known.

use super::run::{JacobianSource, Known, Purpose, Run, TimeDerivative};
use crate::base::memory::unpadded;
use crate::base::{Interruption, Result, Stat};
use crate::problem::{CheckedSystem, Point, time_quotient};

/// `∂f/∂t` is evaluated again once its quotient is wider than this part of the step, since it may span a jump.
const WIDEST_TIME_QUOTIENT: f64 = 1.0 / 16.0;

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
        self.test_for_products()?;

        let cx = &mut self.cx;
        if let Some(jacobian) = &mut cx.jacobian {
            cx.system.stats[Stat::JacobianEvals] += 1;
            let values = jacobian.values_mut();
            match self.jacobian_source {
                JacobianSource::Differences => {
                    cx.differences.jacobian(&mut cx.system, cx.point, self.scratch, values)?
                }
                JacobianSource::Products => {
                    columns_by_products(&mut cx.system, cx.point, self.scratch, self.product, values)?
                }
                _ => cx.system.jacobian(cx.point.t, &cx.point.y, values)?,
            }
            jacobian.loss_rates(unpadded(&mut cx.point.loss, cx.system.n));
        } else if cx.has_loss_rates() {
            cx.system.loss_rates(&mut cx.point.loss);
        }
        cx.system.agree(Ok(()))?;

        self.test_for_symmetry()?;
        self.known = self.known.with_jacobian();
        Ok(())
    }

    /// Makes sure that the point has `∂f/∂t`, fit for a step of size `h`.
    pub fn evaluate_time_derivative(&mut self, h: f64) -> Result<(), Interruption> {
        let cx = &mut self.cx;
        cx.point.time_dependent = !cx.options.autonomous;
        let is_known =
            matches!(self.time_derivative, TimeDerivative::Found { width } if width <= WIDEST_TIME_QUOTIENT * h);
        if cx.options.autonomous || is_known {
            return Ok(());
        }
        cx.system.stats[Stat::DfdtEvals] += 1;
        let dfdt = &mut *self.scratch;
        let mut width = 0.0;
        let is_given = cx.system.dfdt(cx.point.t, &cx.point.y, dfdt)?;
        if !is_given {
            let is_start_of_call = self.stepper.is_at_start() && self.purpose == Purpose::Advance;
            let quotient = time_quotient(cx.point.t, self.stepper.direction() * h, is_start_of_call);
            cx.differences.in_time(&mut cx.system, cx.kernels, cx.point, quotient, dfdt)?;
            width = (quotient.later - quotient.earlier).abs();
        }
        cx.check_finite("the time derivative", dfdt)?;
        std::mem::swap(&mut cx.point.dfdt, dfdt);
        self.time_derivative = TimeDerivative::Found { width };
        self.krylov.invalidate();
        Ok(())
    }
}

/// Writes the Jacobian by columns, each of which is the product with a unit vector. `unit` and `product` are workspace.
fn columns_by_products(
    system: &mut CheckedSystem,
    point: &Point,
    unit: &mut [f64],
    product: &mut [f64],
    values: &mut [f64],
) -> Result<(), Interruption> {
    let n = system.n;
    unit.fill(0.0);
    for (j, column) in values.chunks_mut(n).enumerate() {
        unit[j] = 1.0;
        system.stats[Stat::JvpEvals] += 1;
        system.jvp(point.t, &point.y, unit, product)?;
        column.copy_from_slice(&product[..n]);
        unit[j] = 0.0;
    }
    Ok(())
}
