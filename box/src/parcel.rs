//! One parcel of air: its cell, its solver and its concentrations.

use crate::laws::Laws;
use crate::model::Model;
use crate::problem::Result;
use rok::{Cell, Solver};

pub struct Parcel {
    pub cell: Cell,
    pub solver: Solver,
    pub y: Vec<f64>,
}

impl Parcel {
    /// At the start of the scenario.
    pub fn new(model: &Model) -> Result<Self> {
        let (y, constants) = model.start(&[])?;
        let mut cell = Cell::new(&model.network)?;
        cell.set_rates(&constants, &[])?;
        if let Some(laws) = Laws::new(model, &[Vec::new()]) {
            cell.set_rate_laws(laws)?;
        }
        let mut solver = cell.solver()?;
        model.configure(solver.settings())?;
        Ok(Self { cell, solver, y })
    }

    pub fn advance(&mut self, model: &Model, mut t: f64, end: f64) -> Result<()> {
        self.solver.integrate(&mut self.cell, &mut t, end, &mut self.y).map_err(|error| model.explain(&error))?;
        model.set_held(&[], end, &mut self.y);
        Ok(())
    }
}
