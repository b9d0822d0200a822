//! The callbacks by which the solver gets the rate constants and the held species that vary.

use crate::model::Model;
use crate::rates::Program;
use rok::{Outcome, RateBlock, RateLaws, SpeciesBlock};
use std::cell::RefCell;
use std::sync::Arc;

thread_local! {
    static WORKSPACE: RefCell<Vec<f64>> = const { RefCell::new(Vec::new()) };
}

pub struct Laws {
    constants: Arc<Program>,
    held: Arc<Program>,
    /// The steady values of the two programs, for each cell.
    steady: Vec<[Vec<f64>; 2]>,
    /// A constant below this is passed on as NaN, so that the solver names its reaction.
    lowest: f64,
}

impl Laws {
    /// For cells with these rows of the ensemble. There are none if nothing varies.
    pub fn new(model: &Model, members: &[Vec<f64>]) -> Option<Self> {
        let constants = model.constants.clone();
        let held = model.held_values.clone();
        let steady =
            members.iter().map(|member| [constants.steady_values(member), held.steady_values(member)]).collect();
        // A concentration may dip below zero within its tolerance, and a constant that reads it may follow.
        let lowest =
            if model.scenario.allows_negative_rates || constants.reads_species() { f64::NEG_INFINITY } else { 0.0 };
        (constants.varies() || held.varies()).then_some(Self { constants, held, steady, lowest })
    }
}

impl RateLaws for Laws {
    fn update(&self, mut block: RateBlock<'_>) -> Outcome {
        WORKSPACE.with_borrow_mut(|workspace| {
            for (row, (&cell, &t)) in block.cells.iter().zip(block.times).enumerate() {
                let y = block.concentrations.row(row);
                let mut constants = block.rate_constants.row_mut(row);
                self.constants.update(
                    &self.steady[cell][0],
                    t,
                    |species| y[species],
                    workspace,
                    |k, value| constants[k] = if value < self.lowest { f64::NAN } else { value },
                );
            }
        });
        Ok(())
    }

    fn update_species(&self, mut block: SpeciesBlock<'_>) -> Option<Outcome> {
        if !self.held.varies() {
            return None;
        }
        WORKSPACE.with_borrow_mut(|workspace| {
            for (row, (&cell, &t)) in block.cells.iter().zip(block.times).enumerate() {
                let mut held = block.held.row_mut(row);
                let no_species = |_| unreachable!("a model refuses values that read species");
                self.held.update(&self.steady[cell][1], t, no_species, workspace, |k, value| held[k] = value);
            }
        });
        Some(Ok(()))
    }
}
