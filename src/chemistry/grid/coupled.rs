//! Chemistry and transport as one system.

use super::blocks::Grid;
use crate::base::{Result, check_length};
use crate::problem::{Failure, Linearisation, Options, Outcome, System};
use std::ops::ControlFlow;

/// The sum of a [`Grid`]'s chemistry and a transport operator.
pub struct Coupled<'a, T> {
    grid: &'a mut Grid,
    transport: &'a mut T,
}

impl Grid {
    /// The unsplit system, for a solver that [`Grid::attach`] has told of it. `transport` writes every term but the
    /// chemistry, emission and deposition too. It may have any part of a [`System`] but a Jacobian matrix. If it has a
    /// preconditioner of its own, that is applied before the LUs of the cells.
    pub fn coupled<'a, T: System>(&'a mut self, transport: &'a mut T) -> Coupled<'a, T> {
        Coupled { grid: self, transport }
    }
}

impl<T: System> Coupled<'_, T> {
    /// For a caller that is no solver of this library, or wraps this system in its own.
    fn make_ready(&mut self, y: &[f64]) -> Outcome {
        check_length("the length of y", y.len(), self.grid.unknowns()).map_err(|_| Failure::Stop)?;
        if self.grid.is_prepared() {
            return Ok(());
        }
        self.grid.prepare(&Options::for_size(y.len())).map_err(|_| Failure::Stop)
    }
}

impl<T: System> System for Coupled<'_, T> {
    fn rok_prepare(&mut self, options: &Options) -> Result<()> {
        self.grid.prepare(options)
    }

    fn rok_loss_rates(&mut self, loss: &mut [f64]) {
        self.grid.write_loss_rates(loss);
    }

    fn rhs(&mut self, t: f64, y: &[f64], dydt: &mut [f64]) -> Outcome {
        self.make_ready(y)?;
        self.transport.rhs(t, y, dydt)?;
        self.grid.add_rhs(y, dydt);
        Ok(())
    }

    fn setup(&mut self, t: f64, y: &[f64]) -> Option<Outcome> {
        if let Err(failure) = self.make_ready(y) {
            return Some(Err(failure));
        }
        self.grid.linearise(y);
        self.transport.setup(t, y)
    }

    fn jvp(&mut self, t: f64, y: &[f64], v: &[f64], jv: &mut [f64]) -> Option<Outcome> {
        let outcome = self.transport.jvp(t, y, v, jv)?;
        self.grid.add_product(v, jv);
        Some(outcome)
    }

    fn dfdt(&mut self, t: f64, y: &[f64], dfdt: &mut [f64]) -> Option<Outcome> {
        self.transport.dfdt(t, y, dfdt)
    }

    fn set_up_preconditioner(&mut self, at: &Linearisation, may_keep_jacobian: bool) -> Option<Result<bool, Failure>> {
        self.grid.factor(at.h_gamma);
        self.transport.set_up_preconditioner(at, may_keep_jacobian).or(Some(Ok(true)))
    }

    fn precondition(&mut self, at: &Linearisation, tolerance: f64, r: &[f64], z: &mut [f64]) -> Option<Outcome> {
        // In this order the stiffness of the chemistry does not magnify what the product of the two leaves out.
        let outcome = self.transport.precondition(at, tolerance, r, z);
        if outcome.is_none() {
            z.copy_from_slice(r);
        }
        self.grid.solve(at.h_gamma, z);
        outcome.or(Some(Ok(())))
    }

    fn monitor(&mut self, t: f64, y: &[f64]) -> ControlFlow<()> {
        self.transport.monitor(t, y)
    }

    fn events(&mut self, t: f64, y: &[f64], values: &mut [f64]) -> Option<Outcome> {
        self.transport.events(t, y, values)
    }

    fn sum_over_ranks(&mut self, values: &mut [f64]) -> Option<Outcome> {
        self.transport.sum_over_ranks(values)
    }
}
