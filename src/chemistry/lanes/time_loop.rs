//! The time loop of one thread's SIMD lanes. All lanes make an attempt at once, each on its own cell and with its own
//! step size. A lane whose cell has finished takes the next one, so a stiff cell does not hold up the others.

use super::attempt::{Lanes, Progress, Task};
use super::job::{CellReport, Job, Slot};
use super::sharing::Tally;
use super::step::Call;
use super::tangent_check::TangentCheck;
use crate::base::memory::MAX_LANES;
use crate::base::packed::{put_in_lane, take_from_lane};
use crate::base::{Interruption, Result, Stat, check_option, check_state, dispatch};
use crate::chemistry::mechanism::Shape;
use crate::control::Stepper;

impl Lanes {
    /// `work_len` is what the programs of a tangent linear need.
    pub fn prepare(&mut self, call: &Call, task: &Task, shape: Shape, work_len: usize) -> Result<()> {
        if shape.width != self.step.shape().width {
            *self = Self::default();
        }
        self.tally = Tally::default();
        self.step.evaluator.begin_call(shape, task.variation);
        self.step.evaluator.budgets.are_on = task.keeps_budgets;
        self.step.allocate(call.mechanism, call.tableau, work_len)?;
        if call.laws.is_some() {
            self.forcing.allocate(self.step.evaluator.rates.sample_len(&call.mechanism.reactions.constants))?;
        }
        self.one_cell.iter_mut().try_for_each(|vector| vector.ensure(call.mechanism.species))
    }

    pub(crate) fn time_loop<'a, R: Slot + 'a>(
        &mut self,
        call: &Call,
        task: &Task,
        mut tangent: Option<&mut dyn TangentCheck>,
        waiting: impl Iterator<Item = Job<'a, R>>,
    ) {
        let mut waiting = waiting.fuse();
        let shape = self.step.shape();
        let mut jobs: [Option<Job<R>>; MAX_LANES] = Default::default();
        let mut cells: [Option<Progress>; MAX_LANES] = Default::default();
        let cells = &mut cells[..shape.width];
        loop {
            for lane in 0..shape.width {
                while cells[lane].is_none() {
                    let Some(mut job) = waiting.next() else { break };
                    cells[lane] = self.load(call, task, lane, &mut job);
                    jobs[lane] = Some(job);
                    if let Some(tangent) = &mut tangent {
                        tangent.begin_cell(lane);
                        self.step.evaluator.forget_peaks(lane);
                    }
                }
            }
            if cells.iter().all(Option::is_none) {
                return;
            }

            dispatch!(shape.arch, |simd| self.attempt(simd, call, task, cells, &mut tangent));

            for lane in 0..shape.width {
                if let Some(cell) = cells[lane].take_if(|cell| cell.stepper.done() || cell.failure.is_some()) {
                    self.store(call, lane, jobs[lane].as_mut().expect("it was loaded with the cell"), &cell);
                }
            }
        }
    }

    /// Puts a cell in a lane. One whose input is bad, or that has nothing to do, gets its report at once instead.
    fn load<'a, R: Slot>(
        &mut self,
        call: &Call,
        task: &Task,
        lane: usize,
        job: &mut Job<'a, R>,
    ) -> Option<Progress<'a>> {
        let constants = &call.mechanism.reactions.constants;
        let width = self.step.shape().width;
        let has_finite_state = put_in_lane(job.concentrations.view(), &mut self.step.point.y, lane, width);
        let has_finite_rates = self.step.evaluator.load(constants, lane, job.index, job.given);

        let hint = job.slot.first_step();
        let mut checked = check_option("the first step", hint, hint >= 0.0, "0 or positive");
        if !(has_finite_state && has_finite_rates) {
            checked = check_state(job.concentrations.view()).and(job.given.check(constants));
        }
        if let Some(record) = job.record.as_mut().filter(|_| checked.is_ok()) {
            checked = record.keep_constants(job.given);
        }

        let first_step = if hint == 0.0 { call.settings.options.initial_step } else { hint };
        let mut stepper = Stepper::new(task.start, task.end, first_step);
        stepper.begin_interval(&call.settings.stop_times);
        let mut cell = Progress { stepper, record: job.record.take(), failure: checked.err() };
        if cell.failure.is_none() && !stepper.done() {
            return Some(cell);
        }
        if cell.failure.is_none() && call.laws.is_some() {
            // A call of length zero still gives the held species their values.
            let rates = &mut self.step.evaluator.rates;
            rates.is_active = std::array::from_fn(|other| other == lane);
            rates.faults[lane] = None;
            rates.update_species(call.model(), &[task.start; MAX_LANES], &self.step.point.y, rates.is_active);
            cell.failure = rates.faults[lane].map(Interruption::error);
            if cell.failure.is_none() {
                self.store(call, lane, job, &cell);
                return None;
            }
        }
        if let Some(budgets) = &mut job.budgets {
            budgets.fill(0.0);
        }
        self.report(job, &cell);
        None
    }

    fn store<R: Slot>(&mut self, call: &Call, lane: usize, job: &mut Job<R>, cell: &Progress) {
        let width = self.step.shape().width;
        take_from_lane(&self.step.point.y, &mut job.concentrations, lane, width);
        let constants = &call.mechanism.reactions.constants;
        let prescribed = &self.step.evaluator.rates.prescribed;
        if prescribed.are_in_use {
            // The last update was at the end of the last attempt. A cell that has failed is still at its start.
            let values = if cell.failure.is_none() { &prescribed.now } else { &prescribed.of_stage[0] };
            for (k, &species) in constants.held.iter().enumerate() {
                job.concentrations[species] = values[(constants.fixed + k) * width + lane];
            }
        }
        if let Some(budgets) = &mut job.budgets {
            take_from_lane(&self.step.evaluator.budgets.totals, budgets, lane, width);
        }
        self.report(job, cell);
    }

    fn report<R: Slot>(&mut self, job: &mut Job<R>, cell: &Progress) {
        let stepper = &cell.stepper;
        self.tally.stats[Stat::Steps] += stepper.accepted;
        self.tally.stats[Stat::RejectedSteps] += stepper.rejected;
        if let Some(error) = cell.failure {
            self.tally.count_failure(job.index, error);
        }
        job.slot.finish(CellReport {
            next_step: if cell.failure.is_some() { 0.0 } else { stepper.proposal() },
            time: stepper.time(),
            error: cell.failure,
            steps: stepper.accepted,
            rejected_steps: stepper.rejected,
            rejected_at_start: stepper.rejected_at_start,
            last_step: stepper.last_step(),
        });
    }
}
