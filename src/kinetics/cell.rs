//! One cell of a network, as a system for the single-cell solver.

use super::Network;
use super::constants::Constants;
use super::rates::{Polynomials, jacobian_rows};
use crate::compiler::Target;
use crate::kernels::memory::{collect, zeroed};
use crate::sparse::{Rows, Structure};
use crate::{Options, Outcome, Pattern, Result, Solver, System};
use pulp::Scalar;

/// A [`Network`] with one set of rate constants, which are zero until they are set.
#[derive(Debug)]
pub struct Cell {
    rows: Rows,
    constants: Constants,
    rhs: Polynomials,
    jacobian: Polynomials,
    work: Vec<f64>,
    /// Whether a solver has said how the programs are to run. If none does, they run as it would by default.
    is_prepared: bool,
}

impl Cell {
    /// Derives `f`, the Jacobian and its pattern.
    pub fn new(network: &Network) -> Result<Self> {
        let rows = jacobian_rows(network)?;
        let jacobian =
            Polynomials::jacobian(network, 1.0, rows.columns.len(), |i, j| Some(rows.position(i, j) as u32))?;
        let rhs = Polynomials::rhs(network)?;
        let work = zeroed(rhs.work_len.max(jacobian.work_len))?;
        Ok(Self { rows, constants: Constants::new(network)?, rhs, jacobian, work, is_prepared: false })
    }

    /// For a few evaluations, which would not repay compiling.
    pub(crate) fn interpreted(self) -> Self {
        Self { is_prepared: true, ..self }
    }

    pub(crate) fn is_compiled(&self) -> bool {
        self.rhs.is_compiled() && self.jacobian.is_compiled()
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
    fn rok_prepare(&mut self, options: &Options) -> Result<()> {
        self.is_prepared = true;
        self.rhs.compile(Target::for_one_cell(options), None)?;
        self.jacobian.compile(Target::for_one_cell(options), None)
    }

    fn rhs(&mut self, _: f64, y: &[f64], dydt: &mut [f64]) -> Outcome {
        if !self.is_prepared {
            // Without memory for the code, the interpreter serves.
            self.rok_prepare(&Options::for_size(y.len())).ok();
        }
        self.rhs.evaluate(Scalar::new(), y, &mut self.work, dydt);
        Ok(())
    }

    fn jacobian(&mut self, _: f64, y: &[f64], values: &mut [f64]) -> Option<Outcome> {
        self.jacobian.evaluate(Scalar::new(), y, &mut self.work, values);
        Some(Ok(()))
    }
}
