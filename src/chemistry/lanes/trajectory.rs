//! What a call keeps of its steps, so that they can be taken again.

use super::step::Call;
use crate::base::memory::{grow, push};
use crate::base::{Error, Result, check_length, check_size};
use crate::chemistry::mechanism::Mechanism;
use crate::chemistry::rates::{Given, LineEnd, RateLaws, Variation};
use crate::method::Tableau;
use crate::problem::{OpenInterval, Options, Quotient, Settings};
use ndarray::{ArrayView1, ArrayViewMut1};

#[derive(Clone, Copy, Default)]
pub struct StepRecord {
    pub t: f64,
    pub h: f64,
    pub interval: OpenInterval,
    pub quotient: Quotient,
}

/// One cell's steps.
#[derive(Default)]
pub struct Record {
    pub steps: Vec<StepRecord>,
    /// The state at the start of every `stride`-th step. There is room for `capacity` of them.
    states: Vec<f64>,
    pub stride: usize,
    capacity: usize,
    /// The rate constants, those at the end of their line if they have one, and the fixed species.
    constants: [Vec<f64>; 3],
    duration: Option<f64>,
    /// Whether a step has shown that the rate callback reads the concentrations.
    pub has_feedback: bool,
}

impl Record {
    pub fn keep_constants(&mut self, given: Given) -> Result<()> {
        self.duration = given.end.map(|end| end.duration);
        let ends = given.end.map_or(ArrayView1::from(&[]), |end| end.rate_constants);
        for (copy, values) in self.constants.iter_mut().zip([given.rate_constants, ends, given.fixed]) {
            grow(copy, values.len())?;
            ArrayViewMut1::from(&mut copy[..values.len()]).assign(&values);
        }
        Ok(())
    }

    pub fn given(&self) -> Given<'_> {
        let [rate_constants, ends, fixed] = self.constants.each_ref().map(|values| values.as_slice().into());
        Given { rate_constants, end: self.duration.map(|duration| LineEnd { rate_constants: ends, duration }), fixed }
    }

    /// Adds a step that starts from `y`. If the states have no more room, every other one is dropped.
    pub fn push(&mut self, step: StepRecord, y: impl Iterator<Item = f64>, species: usize) -> Result<()> {
        if self.steps.len() % self.stride == 0 && self.states.len() == self.capacity * species {
            let kept = self.capacity.div_ceil(2);
            for k in 1..kept {
                self.states.copy_within(2 * k * species..(2 * k + 1) * species, k * species);
            }
            self.states.truncate(kept * species);
            self.stride *= 2;
        }
        if self.steps.len() % self.stride == 0 {
            let len = self.states.len();
            let room = self.capacity * species;
            if len + species > self.states.capacity() {
                let more = len.max(species).min(room - len);
                self.states
                    .try_reserve_exact(more)
                    .map_err(|_| Error::Memory { bytes: (len + more) * size_of::<f64>() })?;
            }
            self.states.extend(y);
        }
        push(&mut self.steps, step)
    }

    /// The last step up to `step` whose state is kept, and that state.
    pub fn checkpoint(&self, step: usize, species: usize) -> (usize, &[f64]) {
        (step / self.stride * self.stride, &self.states[step / self.stride * species..][..species])
    }
}

/// What the cells of a call have in common.
pub struct RecordedCall {
    pub settings: Settings,
    pub tableau: &'static Tableau,
    pub variation: Variation,
}

impl RecordedCall {
    pub fn as_call<'a>(&'a self, mechanism: &'a Mechanism, laws: Option<&'a dyn RateLaws>) -> Call<'a> {
        Call { mechanism, laws, settings: &self.settings, tableau: self.tableau }
    }
}

#[derive(Default)]
pub struct Trajectory {
    /// None unless the last call has kept its steps.
    pub run: Option<RecordedCall>,
    pub records: Vec<Record>,
}

impl Trajectory {
    /// Makes room for a call. Half of the limit on memory is for the states that it keeps.
    pub fn begin(
        &mut self,
        options: &Options,
        tableau: &'static Tableau,
        variation: Variation,
        cells: usize,
        species: usize,
    ) -> Result<()> {
        let bytes_of_one = cells.saturating_mul(species * size_of::<f64>());
        check_size("the limit on a trajectory's bytes", options.trajectory_bytes, bytes_of_one, usize::MAX)?;
        let mut settings = self.run.take().map_or_else(|| Settings::new(species, true), |run| Ok(run.settings))?;
        settings.options = *options;
        let capacity = (options.trajectory_bytes / 2 / bytes_of_one.max(1)).max(1);
        self.records.truncate(cells);
        grow(&mut self.records, cells)?;
        for record in &mut self.records {
            if record.states.capacity() > capacity * species {
                record.states = Vec::new();
            }
            record.steps.clear();
            record.states.clear();
            record.stride = 1;
            record.capacity = capacity;
            record.has_feedback = false;
        }
        self.run = Some(RecordedCall { settings, tableau, variation });
        Ok(())
    }

    pub fn check(&self, cells: usize, has_laws: bool) -> Result<()> {
        let run = self.run.as_ref().ok_or(Error::NoTrajectory)?;
        check_length("the number of cells in an array", cells, self.records.len())?;
        let refuse = |reason| Err(Error::Incompatible { method: run.settings.options.method, reason });
        if has_laws != run.variation.has_laws {
            return refuse("needs the same rate callback for the sensitivities as for their run");
        }
        if self.records.iter().any(|record| record.has_feedback) { refuse(NO_FEEDBACK) } else { Ok(()) }
    }

    /// The states that the limit on memory leaves for an adjoint to recompute into.
    pub fn spare_states(&self, species: usize) -> usize {
        let limit = self.run.as_ref().map_or(0, |run| run.settings.options.trajectory_bytes);
        let used: usize = self.records.iter().map(|record| record.states.capacity()).sum();
        (limit / size_of::<f64>()).saturating_sub(used) / species
    }
}

pub const NO_FEEDBACK: &str =
    "has no sensitivities where rate constants depend on concentrations: freeze them, or use a pool";
