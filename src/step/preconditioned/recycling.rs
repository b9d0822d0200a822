//! The stages of the last attempt, with which the next basis starts.
//!
//! They hold the derivatives of the solution, each already smoothed by `(I − hγJ)⁻¹`. So they span most of the new stages,
//! and the directions that follow only have to find what has changed.

use crate::base::{Result, Vector};
use crate::method::MAX_STAGES;

#[derive(Default)]
pub struct Recycled {
    stages: [Vector; MAX_STAGES],
    len: usize,
}

impl Recycled {
    pub fn allocate(&mut self, stages: usize, n: usize) -> Result<()> {
        self.stages[..stages].iter_mut().try_for_each(|stage| stage.ensure(n))
    }

    pub fn forget(&mut self) {
        self.len = 0;
    }

    /// Keeps the solution of a stage, in place of that from the attempt before.
    pub fn keep(&mut self, stage: usize, solution: &[f64]) {
        self.stages[stage].copy_from_slice(solution);
        self.len = self.len.max(stage + 1);
    }

    pub fn stages(&self) -> &[Vector] {
        &self.stages[..self.len]
    }
}
