//! One cell's share of a batch: its input, and the report on it.

use super::trajectory::Record;
use crate::base::Error;
use crate::chemistry::rates::Given;
use ndarray::ArrayViewMut1;

/// What became of one cell.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct CellReport {
    /// On entry, the cell's first step, or 0 to have it chosen. On return, the hint for the next call.
    pub next_step: f64,
    /// The time that the cell reached: the end of the interval, unless it failed.
    pub time: f64,
    /// Why it failed. Its concentrations are then those at `time`.
    pub error: Option<Error>,
    /// Accepted steps.
    pub steps: u64,
    /// Rejected steps.
    pub rejected_steps: u64,
    /// Those of them before the first accepted step, and the size of the last accepted one.
    pub(crate) rejected_at_start: u64,
    pub(crate) last_step: f64,
}

/// A report in the form of Rust or of C. It gives a cell its first step, and takes its outcome.
pub(crate) trait Slot: Send {
    fn first_step(&self) -> f64;
    fn finish(&mut self, report: CellReport);
}

impl Slot for CellReport {
    fn first_step(&self) -> f64 {
        self.next_step
    }

    fn finish(&mut self, report: CellReport) {
        *self = report;
    }
}

/// One cell's share of the caller's arrays.
pub(crate) struct Job<'a, R> {
    pub index: usize,
    pub concentrations: ArrayViewMut1<'a, f64>,
    pub given: Given<'a>,
    pub budgets: Option<ArrayViewMut1<'a, f64>>,
    pub record: Option<&'a mut Record>,
    pub slot: &'a mut R,
}
