//! What one cell keeps of its last run for its sensitivities.

use crate::base::Result;
use crate::chemistry::lanes::Record;
use crate::chemistry::mechanism::Mechanism;
use crate::chemistry::rates::Given;
use crate::chemistry::sensitivity::{Probe, Sensitivity, SimultaneousTangent};
use crate::problem::Quotient;

#[derive(Default)]
pub struct Recorder {
    pub sensitivity: Sensitivity,
    /// The cell's own Jacobian has no LU, so this is analysed when it is first needed.
    pub mechanism: Option<Mechanism>,
    /// It holds only the constants, as they were given.
    pub given: Record,
    pub quotient: Quotient,
    /// Whether the last step of the record has yet to be accepted.
    pub is_provisional: bool,
    pub simultaneous: SimultaneousTangent,
    pub probe: Probe,
    pub has_probe: bool,
}

impl Recorder {
    pub fn keep_constants(&mut self, given: Given) -> Result<()> {
        self.given.keep_constants(given)
    }

    pub fn forget(&mut self) {
        self.sensitivity.trajectory.run = None;
    }

    pub fn is_on(&self) -> bool {
        self.sensitivity.trajectory.run.is_some()
    }

    pub fn accept(&mut self, species: usize) {
        self.is_provisional = false;
        if self.simultaneous.is_on {
            self.simultaneous.accept(species);
        }
        if self.has_probe && self.is_on() {
            self.probe.accept(Default::default());
        }
    }
}
