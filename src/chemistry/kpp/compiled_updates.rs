//! A model whose own code only updates the rates, while its derived network evaluates `f` and the Jacobian.

use super::generated_code::GeneratedCode;
use super::held_species::UpdatingModel;
use crate::chemistry::cells::Cell;
use crate::problem::{Failure, Outcome, System};

/// A model with a routine that updates its rates and does nothing else. It too replaces `y` by what it leaves in `C`.
pub trait RateUpdates: UpdatingModel {
    fn has_update(&self) -> bool;
    fn update(&mut self, t: f64, y: &mut [f64]) -> Outcome;
    /// Puts these fixed species in `C`. The call must have said where they are.
    fn write_fixed(&mut self, fixed: &[f64]);
}

pub struct CompiledUpdates<'a, M, C> {
    pub model: &'a mut M,
    pub code: &'a C,
    pub cell: &'a mut Cell,
    /// The time of the last update, and the state as that has left it.
    pub last_time: Option<f64>,
    pub last_state: &'a mut [f64],
}

impl<M: RateUpdates, C: GeneratedCode> CompiledUpdates<'_, M, C> {
    /// Gives the cell the constants for `(t, y)`. A Jacobian follows an `f` at the same point, so it needs no update.
    fn update_cell(&mut self, t: f64, y: &mut [f64]) -> Outcome {
        if self.last_time == Some(t) && self.last_state == y {
            return Ok(());
        }
        self.last_time = None;
        self.model.update(t, y)?;
        self.cell.load_constants(self.code.constants().ok_or(Failure::Stop)?);
        self.last_time = Some(t);
        self.last_state.copy_from_slice(y);
        Ok(())
    }
}

impl<M: RateUpdates, C: GeneratedCode> UpdatingModel for CompiledUpdates<'_, M, C> {
    fn rhs(&mut self, t: f64, y: &mut [f64], f: &mut [f64]) -> Outcome {
        self.update_cell(t, y)?;
        self.cell.rhs(t, y, f)
    }

    fn jacobian(&mut self, t: f64, y: &mut [f64], values: &mut [f64]) -> Outcome {
        self.update_cell(t, y)?;
        self.cell.jacobian(t, y, values).unwrap_or(Err(Failure::Stop))
    }

    fn read_state(&self, y: &mut [f64]) {
        self.model.read_state(y);
    }

    fn write_state(&mut self, y: &[f64]) {
        self.model.write_state(y);
    }
}
