//! One cell of a network, as a system for the single-cell solver.

use super::Network;
use super::rates::{Constants, Polynomials, jacobian_rows};
use crate::kernels::memory::{collect, zeroed};
use crate::sparse::{Rows, Structure};
use crate::{Outcome, Pattern, Result, Solver, System};
use pulp::Scalar;

/// A [`Network`] with one set of rate constants, which are zero until they are set.
#[derive(Debug)]
pub struct Cell {
    rows: Rows,
    constants: Constants,
    rhs: Polynomials,
    jacobian: Polynomials,
    work: Vec<f64>,
}

impl Cell {
    /// Derives `f`, the Jacobian and its pattern.
    pub fn new(network: &Network) -> Result<Self> {
        let rows = jacobian_rows(network)?;
        let rhs = Polynomials::rhs(network)?;
        let jacobian =
            Polynomials::jacobian(network, 1.0, rows.columns.len(), |i, j| Some(rows.position(i, j) as u32))?;
        let work = zeroed(rhs.work_len.max(jacobian.work_len))?;
        Ok(Self { rows, constants: Constants::new(network)?, rhs, jacobian, work })
    }

    /// Sets the rate constants and the concentrations of the fixed species.
    pub fn set_rates(&mut self, rate_constants: &[f64], fixed: &[f64]) -> Result<()> {
        let _traps = crate::kernels::MaskedTraps::new();
        self.constants.check(rate_constants.into(), fixed.into())?;
        self.constants.load(rate_constants.into(), fixed.into(), &mut self.work, 0, 1);
        Ok(())
    }

    pub(crate) fn sizes(&self) -> (usize, usize) {
        (self.constants.reactions, self.constants.fixed)
    }

    /// The row and the column of each value that [`System::jacobian`] writes.
    pub fn jacobian_entries(&self) -> impl Iterator<Item = (usize, usize)> {
        self.rows.entries().map(|(i, j)| (i as usize, j as usize))
    }

    /// A solver for this cell that knows its Jacobian, and that its rates are frozen.
    pub fn solver(&self) -> Result<Solver> {
        let n = self.rows.size();
        let (rows, sources) = (Rows::from_sorted(n, self.rows.entries())?, collect(0..self.rows.columns.len() as u32)?);
        let mut solver = Solver::new(n)?;
        solver.set_jacobian(Some(Pattern { n, structure: Structure::Sparse { rows, sources } }))?;
        solver.settings().update(|options| (options.autonomous, options.kinetic) = (true, true))?;
        Ok(solver)
    }
}

impl System for Cell {
    fn rhs(&mut self, _: f64, y: &[f64], dydt: &mut [f64]) -> Outcome {
        self.rhs.evaluate(Scalar::new(), y, &mut self.work, dydt);
        Ok(())
    }

    fn jacobian(&mut self, _: f64, y: &[f64], values: &mut [f64]) -> Option<Outcome> {
        self.jacobian.evaluate(Scalar::new(), y, &mut self.work, values);
        Some(Ok(()))
    }
}
