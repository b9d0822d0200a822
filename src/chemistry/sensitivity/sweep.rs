//! One thread's lanes, which take recorded steps again. Nothing is judged or chosen here.

use super::adjoint::{Adjoint, RepeatedStep};
use super::by_rates::ByRates;
use super::checkpoints::Checkpoints;
use super::partials::{Partials, Programs};
use super::tangent::{Tangent, Underlying};
use crate::base::memory::{MAX_LANES, filled, grow};
use crate::base::packed::{put_in_lane, take_from_lane};
use crate::base::{Error, Result, Vector, dispatch};
use crate::chemistry::lanes::{Call, LaneStep, Record, RecordedCall, StepRecord, StepTimes, Tally, solve_sparse};
use crate::chemistry::mechanism::{Mask, Mechanism, Shape};
use crate::chemistry::rates::Given;
use ndarray::{ArrayView2, ArrayViewMut2};

#[derive(Clone, Copy, Default)]
pub struct SweepTask {
    pub is_adjoint: bool,
    pub directions: usize,
    pub by_rates: ByRates<()>,
    /// The states that each lane may keep while it recomputes.
    pub spare_states: usize,
}

/// One cell's share of the caller's arrays, with a row for each direction.
pub struct SweepJob<'a> {
    pub index: usize,
    pub record: &'a Record,
    pub vectors: ArrayViewMut2<'a, f64>,
    pub changes: Option<ArrayView2<'a, f64>>,
    pub gradients: Option<ArrayViewMut2<'a, f64>>,
}

struct Running<'a> {
    job: SweepJob<'a>,
    /// `at` is the step whose start is in the lane, `target` the next step to differentiate, and `to_keep` the next
    /// whose start becomes a checkpoint.
    at: usize,
    target: usize,
    to_keep: usize,
}

#[derive(Default)]
pub struct Sweeper {
    task: SweepTask,
    pub attempt: LaneStep,
    pub partials: Partials,
    pub tangent: Tangent,
    adjoint: Adjoint,
    /// For each direction: the concentrations' part, and the rate constants'.
    vectors: Vec<Vector>,
    of_rates: Vec<Vector>,
    checkpoints: [Checkpoints; MAX_LANES],
    ones: Vec<f64>,
    pub tally: Tally,
}

fn allocate_vectors(vectors: &mut Vec<Vector>, count: usize, len: usize) -> Result<()> {
    vectors.truncate(count);
    grow(vectors, count)?;
    vectors.iter_mut().try_for_each(|vector| vector.ensure(len))
}

impl Sweeper {
    pub fn prepare(
        &mut self,
        mechanism: &Mechanism,
        programs: &Programs,
        run: &RecordedCall,
        shape: Shape,
        task: &SweepTask,
    ) -> Result<()> {
        if shape.width != self.attempt.shape().width {
            *self = Self::default();
        }
        self.task = *task;
        self.tally = Tally::default();
        let evaluator = &mut self.attempt.evaluator;
        let network = &mechanism.reactions.network;
        evaluator.begin_call(shape, run.variation);
        evaluator.skips_feedback = true;
        self.attempt.allocate(mechanism, run.tableau, programs.work_len())?;
        self.partials.allocate(shape, network, programs)?;
        if task.is_adjoint {
            self.adjoint.allocate(shape, network, programs)?;
        } else {
            self.tangent.allocate(shape, network, programs, run.tableau)?;
        }
        let with_rates = if matches!(task.by_rates, ByRates::None) { 0 } else { task.directions };
        allocate_vectors(&mut self.vectors, task.directions, shape.len(network.species()))?;
        allocate_vectors(&mut self.of_rates, with_rates, shape.len(network.reactions()))?;
        if self.ones.len() != network.reactions() {
            self.ones = filled(network.reactions(), 1.0)?;
        }
        for checkpoints in &mut self.checkpoints {
            *checkpoints = Checkpoints::default();
            checkpoints.room = task.spare_states;
        }
        Ok(())
    }

    pub fn sweep<'a>(&mut self, call: &Call, programs: &Programs, jobs: impl Iterator<Item = SweepJob<'a>>) {
        let mut jobs = jobs.fuse();
        let width = self.attempt.shape().width;
        let mut running: [Option<Running>; MAX_LANES] = Default::default();
        loop {
            let mut steps = [None; MAX_LANES];
            let mut due = Mask::default();
            for (lane, cell) in running[..width].iter_mut().enumerate() {
                if cell.is_none() {
                    *cell = jobs.find_map(|job| self.load(call, lane, job));
                }
                let Some(cell) = cell else { continue };
                steps[lane] = Some(cell.job.record.steps[cell.at]);
                due[lane] = cell.at == cell.target;
            }
            if steps.iter().all(Option::is_none) {
                return;
            }
            let step_times = self.repeat(call, &steps);
            if due.contains(&true) {
                self.differentiate(call, programs, &step_times, due);
            }
            let LaneStep { point, trial, evaluator, .. } = &mut self.attempt;
            std::mem::swap(&mut point.y, &mut trial.y);
            if let Some(clipping) = call.clipping(evaluator.rates.shape) {
                clipping.apply(&mut point.y);
            }
            for (lane, slot) in running[..width].iter_mut().enumerate() {
                let Some(cell) = slot else { continue };
                let outcome = self.move_on(call, lane, cell);
                if outcome != Ok(false) {
                    self.store(lane, slot.take().expect("it is running").job, outcome.err());
                }
            }
        }
    }

    fn load_constants(&mut self, call: &Call, lane: usize, index: usize, given: Given) {
        let constants = &call.mechanism.reactions.constants;
        let evaluator = &mut self.attempt.evaluator;
        evaluator.load(constants, lane, index, given);
        if matches!(self.task.by_rates, ByRates::Absolute(())) {
            constants.load(
                (&self.ones).into(),
                given.fixed,
                &mut self.partials.units,
                lane,
                evaluator.rates.shape.width,
            );
        }
    }

    /// Puts a cell in a lane, unless it took no step.
    fn load<'a>(&mut self, call: &Call, lane: usize, mut job: SweepJob<'a>) -> Option<Running<'a>> {
        let Some(last) = job.record.steps.len().checked_sub(1) else {
            job.gradients.iter_mut().for_each(|gradients| gradients.fill(0.0));
            return None;
        };
        let width = self.attempt.shape().width;
        let reactions = self.ones.len();
        self.load_constants(call, lane, job.index, job.record.given());
        for (row, vector) in job.vectors.rows().into_iter().zip(&mut self.vectors) {
            put_in_lane(row, vector, lane, width);
        }
        for (direction, vector) in self.of_rates.iter_mut().enumerate() {
            match job.changes {
                Some(changes) => _ = put_in_lane(changes.row(direction), vector, lane, width),
                None => (0..reactions).for_each(|r| vector[r * width + lane] = 0.0),
            }
        }
        self.checkpoints[lane].clear();
        let mut cell = Running { job, at: 0, target: if self.task.is_adjoint { last } else { 0 }, to_keep: 0 };
        self.restart(call, lane, &mut cell);
        Some(cell)
    }

    /// Puts the last known state before a cell's target in its lane.
    fn restart(&mut self, call: &Call, lane: usize, cell: &mut Running) {
        let width = self.attempt.shape().width;
        let checkpoints = &mut self.checkpoints[lane];
        let (step, y) = checkpoints.latest(cell.job.record, cell.target, call.mechanism.species);
        put_in_lane(y.into(), &mut self.attempt.point.y, lane, width);
        cell.at = step;
        cell.to_keep = checkpoints.next_to_keep(step, cell.target);
    }

    /// Takes each lane's step, from the state that is in it.
    fn repeat(&mut self, call: &Call, steps: &[Option<StepRecord>; MAX_LANES]) -> StepTimes {
        let shape = self.attempt.shape();
        let mut step_times = StepTimes::default();
        let rates = &mut self.attempt.evaluator.rates;
        for k in 0..MAX_LANES {
            let step = steps[k % shape.width];
            rates.is_active[k] = steps[k].is_some();
            rates.faults[k] = None;
            if let Some(StepRecord { t, h, interval, quotient }) = step {
                step_times.t[k] = t;
                step_times.h[k] = h;
                step_times.intervals[k] = interval;
                step_times.quotients[k] = quotient;
            }
        }
        self.attempt.linearise(call, &step_times);
        dispatch!(shape.arch, |simd| self.attempt.stages(simd, call, &step_times));
        step_times
    }

    fn differentiate(&mut self, call: &Call, programs: &Programs, step_times: &StepTimes, due: Mask) {
        let Self { attempt, partials, tangent, adjoint, task, .. } = self;
        let shape = attempt.shape();
        let network = &call.mechanism.reactions.network;
        let taken = attempt.stages.taken(call.tableau, step_times.h, &attempt.point);
        partials.find(call, programs, shape, &mut attempt.evaluator, &taken, task.by_rates);
        let solve_with_pools = |x: &mut [f64]| {
            solve_sparse(shape, call.mechanism, &attempt.factors, x);
            attempt.evaluator.pools.correct(shape, network, x);
        };
        let step = Underlying { shape, h: step_times.h, end: &attempt.trial.y, solve: &solve_with_pools };
        for (direction, vector) in self.vectors.iter_mut().enumerate() {
            let of_rates = self.of_rates.get_mut(direction).map(|vector| &mut **vector);
            if task.is_adjoint {
                adjoint.step(call, programs, &RepeatedStep { attempt, step_times, due }, partials, vector, of_rates);
            } else {
                std::mem::swap(vector, &mut tangent.point.y);
                tangent.step(call, programs, &step, partials, of_rates.as_deref());
                std::mem::swap(vector, &mut tangent.trial.y);
            }
        }
    }

    /// Settles what a cell does after a step. Returns whether it has finished.
    fn move_on(&mut self, call: &Call, lane: usize, cell: &mut Running) -> Result<bool> {
        if let Some(fault) = self.attempt.evaluator.rates.faults[lane] {
            return Err(fault.error());
        }
        let record = cell.job.record;
        let species = call.mechanism.species;
        if cell.at < cell.target {
            cell.at += 1;
            if cell.at == cell.to_keep && cell.at < cell.target {
                let y = self.attempt.shape().of_lane(&self.attempt.point.y, lane, species);
                self.checkpoints[lane].push(cell.at, y, species)?;
                cell.to_keep = self.checkpoints[lane].next_to_keep(cell.at, cell.target);
            }
            return Ok(false);
        }
        let next = if self.task.is_adjoint { cell.target.checked_sub(1) } else { Some(cell.target + 1) };
        let Some(next) = next.filter(|&next| next < record.steps.len()) else { return Ok(true) };
        cell.at = next;
        cell.target = next;
        if self.task.is_adjoint || next % record.stride == 0 {
            self.restart(call, lane, cell);
        }
        Ok(false)
    }

    /// A cell that has failed keeps the vectors that it was given.
    fn store(&mut self, lane: usize, mut job: SweepJob, error: Option<Error>) {
        let shape = self.attempt.shape();
        let species = job.vectors.ncols();
        let t = job.record.steps[0].t;
        let results = self.vectors.iter().map(|vector| (vector, species));
        let overflow =
            results.chain(self.of_rates.iter().map(|vector| (vector, self.ones.len()))).find_map(|(vector, len)| {
                let component = shape.of_lane(vector, lane, len).position(|value| !value.is_finite())?;
                Some(Error::NonFinite { source_name: "a sensitivity", component, t })
            });
        if let Some(error) = error.or(overflow) {
            return self.tally.count_failure(job.index, error);
        }
        for (mut row, vector) in job.vectors.rows_mut().into_iter().zip(&self.vectors) {
            take_from_lane(vector, &mut row, lane, shape.width);
        }
        for (mut row, vector) in job.gradients.iter_mut().flat_map(|gradients| gradients.rows_mut()).zip(&self.of_rates)
        {
            take_from_lane(vector, &mut row, lane, shape.width);
        }
    }
}
