//! Checks the arrays of a sweep, and shares its cells among threads.

use super::by_rates::ByRates;
use super::partials::Programs;
use super::sweep::{SweepJob, SweepTask, Sweeper};
use crate::base::memory::grow;
use crate::base::{Error, Kernels, MaskedTraps, Result, check_length, first_non_finite};
use crate::chemistry::lanes::{CHUNK, Tally, Trajectory, share};
use crate::chemistry::mechanism::{Mechanism, Shape};
use crate::chemistry::rates::RateLaws;
use crate::linalg::sparse::Source;
use crate::problem::Options;
use ndarray::{ArrayView3, ArrayViewMut3, Axis};

/// The arrays of a sweep, by cell and then by direction.
pub(crate) enum SweepArrays<'a> {
    Tangent(ArrayViewMut3<'a, f64>, ByRates<ArrayView3<'a, f64>>),
    Adjoint(ArrayViewMut3<'a, f64>, ByRates<ArrayViewMut3<'a, f64>>),
}

/// The last trajectory of a cell or a batch, and the workspace for its sweeps.
#[derive(Default)]
pub(crate) struct Sensitivity {
    pub trajectory: Trajectory,
    pub programs: Option<Programs>,
    kernels: Kernels,
    pub(super) workers: Vec<Sweeper>,
    /// Why the first cell that failed in the last sweep did.
    pub first_cause: Option<Error>,
}

impl Sensitivity {
    /// Compiles the programs for a run with these options. `in_lanes` must be the same in each call.
    pub fn compile(&mut self, mechanism: &mut Mechanism, options: &Options, in_lanes: bool) -> Result<&Programs> {
        let target = if in_lanes { options.target_for_lanes() } else { options.target_for_one_cell() };
        mechanism.compile(target, Source::Augmented)?;
        let programs = match self.programs.take() {
            Some(programs) => programs,
            None => Programs::new(&mechanism.reactions.network)?,
        };
        let programs = self.programs.insert(programs);
        programs.compile(mechanism, target)?;
        Ok(programs)
    }

    /// Compiles and allocates for a sweep.
    pub(super) fn prepare(&mut self, mechanism: &mut Mechanism, in_lanes: bool, task: &SweepTask) -> Result<()> {
        let options = self.trajectory.run.as_ref().ok_or(Error::NoTrajectory)?.settings.options;
        self.compile(mechanism, &options, in_lanes)?;
        let run = self.trajectory.run.as_ref().ok_or(Error::NoTrajectory)?;
        let programs = self.programs.as_ref().expect("they have been compiled");

        let threads = if in_lanes { options.threads } else { 1 };
        self.kernels.configure(options.instructions, threads)?;
        let shape = if in_lanes { Shape::lanes(self.kernels.arch) } else { Shape::one_cell(self.kernels.arch) };
        self.workers.truncate(threads);
        grow(&mut self.workers, threads)?;
        let spare_states = self.trajectory.spare_states(mechanism.species) / (threads * shape.width);
        let task = SweepTask { spare_states, ..*task };
        self.workers.iter_mut().try_for_each(|worker| worker.prepare(mechanism, programs, run, shape, &task))
    }

    pub fn sweep(
        &mut self,
        mechanism: &mut Mechanism,
        in_lanes: bool,
        laws: Option<&dyn RateLaws>,
        request: SweepArrays,
    ) -> Result<()> {
        let _traps = MaskedTraps::new();
        let is_adjoint = matches!(request, SweepArrays::Adjoint(..));
        let mut changes = None;
        let mut gradients = None;
        let by_rates;
        let vectors = match request {
            SweepArrays::Tangent(vectors, rates) => {
                by_rates = rates.kind();
                changes = rates.array();
                vectors
            }
            SweepArrays::Adjoint(vectors, rates) => {
                by_rates = rates.kind();
                gradients = rates.array();
                vectors
            }
        };
        let (cells, directions, species) = vectors.dim();
        self.trajectory.check(cells, laws.is_some())?;
        check_length("the number of concentrations in a direction", species, mechanism.species)?;
        if let Some(shape) = changes.as_ref().map(|array| array.dim()).or(gradients.as_ref().map(|array| array.dim())) {
            check_length("the number of cells in an array", shape.0, cells)?;
            check_length("the number of directions in an array", shape.1, directions)?;
            check_length(
                "the number of rate constants in a direction",
                shape.2,
                mechanism.reactions.network.reactions(),
            )?;
        }
        check_directions(vectors.view(), |cell, direction, component| Error::Direction { cell, direction, component })?;
        if let Some(changes) = changes {
            check_directions(changes, |cell, direction, reaction| Error::RateDirection { cell, direction, reaction })?;
        }
        let task = SweepTask { is_adjoint, directions, by_rates, spare_states: 0 };
        self.prepare(mechanism, in_lanes, &task)?;

        let programs = self.programs.as_ref().expect("they have been prepared");
        let call = self.trajectory.run.as_ref().ok_or(Error::NoTrajectory)?.as_call(mechanism, laws);
        let records = &self.trajectory.records;
        let mut gradients = gradients.map(|array| array.into_axis_chunks_iter_mut(Axis(0), CHUNK));
        let chunks = vectors.into_axis_chunks_iter_mut(Axis(0), CHUNK).enumerate().map(|(chunk, vectors)| {
            let mut gradients = gradients.as_mut().and_then(Iterator::next).map(ArrayViewMut3::into_outer_iter_mut);
            vectors.into_outer_iter_mut().zip(chunk * CHUNK..).map(move |(vectors, index)| SweepJob {
                index,
                record: &records[index],
                vectors,
                changes: changes.map(|array| array.index_axis_move(Axis(0), index)),
                gradients: gradients.as_mut().and_then(Iterator::next),
            })
        });
        share(&self.kernels, &mut self.workers, cells, chunks, |worker, jobs| worker.sweep(&call, programs, jobs));

        let total = Tally::of_failures(self.workers.iter().map(|worker| &worker.tally));
        self.first_cause = total.first_failure.map(|(_, cause)| cause);
        match total.first_failure {
            None => Ok(()),
            Some((first, _)) if in_lanes => Err(Error::Cells { failed: total.failed, cells, first }),
            Some((_, cause)) => Err(cause),
        }
    }
}

fn check_directions(array: ArrayView3<f64>, error: impl Fn(usize, usize, usize) -> Error) -> Result<()> {
    let (_, directions, len) = array.dim();
    first_non_finite(array).map_or(Ok(()), |at| Err(error(at / len / directions, at / len % directions, at % len)))
}
