//! One thread's SIMD lanes. Every lane attempts a step at the same time, each on its own cell with
//! its own step size, and a lane that finishes takes the next cell.
//!
//! No operation mixes lanes, so a cell's result cannot depend on its neighbours.

use super::job::{CellReport, Job, Slot};
use super::sharing::Tally;
use super::step::{Call, LaneStep, Span};
use super::trajectory::{Record, StepRecord};
use crate::base::memory::MAX_LANES;
use crate::base::packed::{lanes, packs, packs_mut, put_in_lane, take_from_lane};
use crate::base::{Error, Interruption, Result, Stat, Vector, check_option, check_state, dispatch};
use crate::chemistry::mechanism::{Mechanism, Shape};
use crate::control::{CAUTIOUS_FRACTION, Evidence, StepVectors, Stepper, TransientModel, limiting_component};
use crate::problem::{Packing, Settings, first_non_finite_component, time_quotient};
use crate::step::{bad_pivot, pivots_are_ordinary};
use pulp::Simd;

/// What a call asks for, besides the steps.
#[derive(Clone, Copy)]
pub struct Task {
    pub start: f64,
    pub end: f64,
    pub is_linear: bool,
    pub keeps_budgets: bool,
    pub transients: TransientModel,
}

#[derive(Default)]
pub struct Lanes {
    attempt: LaneStep,
    /// `y`, `f` and the loss rates of one cell.
    gathered: [Vector; 3],
    pub tally: Tally,
}

struct Running<'a, R> {
    job: Job<'a, R>,
    stepper: Stepper,
}

impl Lanes {
    pub fn prepare(&mut self, call: &Call, task: &Task, shape: Shape) -> Result<()> {
        if shape.width != self.attempt.shape().width {
            *self = Self::default();
        }
        self.tally = Tally::default();
        let evaluator = &mut self.attempt.evaluator;
        evaluator.varies = task.is_linear || call.laws.is_some();
        evaluator.budgets.are_on = task.keeps_budgets;
        evaluator.rates.shape = shape;
        evaluator.rates.origin = task.start;
        evaluator.rates.is_linear = task.is_linear;
        self.attempt.allocate(call.mechanism, call.tableau, 0)?;
        self.gathered.iter_mut().try_for_each(|vector| vector.ensure(call.mechanism.species))
    }

    pub(crate) fn integrate<'a, R: Slot + 'a>(
        &mut self,
        call: &Call,
        task: &Task,
        jobs: impl Iterator<Item = Job<'a, R>>,
    ) {
        let mut jobs = jobs.fuse();
        let shape = self.attempt.shape();
        let mut running: [Option<Running<R>>; MAX_LANES] = Default::default();
        let running = &mut running[..shape.width];
        loop {
            for (lane, cell) in running.iter_mut().enumerate().filter(|(_, cell)| cell.is_none()) {
                *cell = jobs.find_map(|job| self.load(call, task, lane, job));
            }
            if running.iter().all(Option::is_none) {
                return;
            }
            let mut steppers: [Option<&mut Stepper>; MAX_LANES] = Default::default();
            let mut records: [Option<&mut Record>; MAX_LANES] = Default::default();
            for (lane, cell) in running.iter_mut().enumerate() {
                let Some(Running { job, stepper }) = cell else { continue };
                steppers[lane] = Some(stepper);
                records[lane] = job.record.as_deref_mut();
            }
            let outcomes = dispatch!(shape.arch, |simd| self.attempt(simd, call, task, steppers, records));
            for (lane, (cell, outcome)) in running.iter_mut().zip(outcomes).enumerate() {
                if let Some(cell) = cell.take_if(|cell| cell.stepper.done() || outcome.is_some()) {
                    self.store(call, lane, cell, outcome);
                }
            }
        }
    }

    /// Puts a cell in a lane, unless its input is bad or it has nothing to do.
    fn load<'a, R: Slot>(&mut self, call: &Call, task: &Task, lane: usize, job: Job<'a, R>) -> Option<Running<'a, R>> {
        let constants = &call.mechanism.reactions.constants;
        let hint = job.slot.first_step();
        let width = self.attempt.shape().width;
        let first_step = if hint == 0.0 { call.settings.options.initial_step } else { hint };
        let mut cell = Running { stepper: Stepper::new(task.start, task.end, first_step), job };
        let Job { concentrations, given, .. } = &cell.job;
        let LaneStep { point, evaluator, .. } = &mut self.attempt;
        let has_finite_state = put_in_lane(concentrations.view(), &mut point.y, lane, width);
        let has_finite_rates = evaluator.load(constants, lane, cell.job.index, *given);
        let mut checked = check_option("the first step", hint, hint >= 0.0, "0 or positive");
        if !(has_finite_state && has_finite_rates) {
            checked = check_state(concentrations.view()).and(given.check(constants));
        }
        if let Some(record) = cell.job.record.as_mut().filter(|_| checked.is_ok()) {
            checked = record.keep_constants(cell.job.given);
        }
        if checked.is_ok() && !cell.stepper.done() {
            return Some(cell);
        }
        if let Some(budgets) = &mut cell.job.budgets {
            budgets.fill(0.0);
        }
        self.report(cell, checked.err());
        None
    }

    fn store<R: Slot>(&mut self, call: &Call, lane: usize, mut cell: Running<R>, error: Option<Error>) {
        let Job { concentrations, budgets, given, .. } = &mut cell.job;
        let shape = self.attempt.shape();
        take_from_lane(&self.attempt.point.y, concentrations, lane, shape.width);
        if let Some(budgets) = budgets {
            let constants = &call.mechanism.reactions.constants;
            self.attempt.evaluator.budgets.take((lane, shape.width), constants, *given, budgets);
        }
        self.report(cell, error);
    }

    fn report<R: Slot>(&mut self, Running { job, stepper }: Running<R>, error: Option<Error>) {
        let tally = &mut self.tally;
        tally.stats[Stat::Steps] += stepper.accepted;
        tally.stats[Stat::RejectedSteps] += stepper.rejected;
        if let Some(error) = error {
            tally.count_failure(job.index, error);
        }
        let next_step = if error.is_some() { 0.0 } else { stepper.proposal() };
        job.slot.finish(CellReport {
            next_step,
            time: stepper.time(),
            error,
            steps: stepper.accepted,
            rejected_steps: stepper.rejected,
        });
    }

    /// One attempt in every lane that has a stepper. Returns the error that ends each lane's cell, if any.
    #[inline(always)]
    fn attempt<S: Simd>(
        &mut self,
        simd: S,
        call: &Call,
        task: &Task,
        mut steppers: [Option<&mut Stepper>; MAX_LANES],
        mut records: [Option<&mut Record>; MAX_LANES],
    ) -> [Option<Error>; MAX_LANES] {
        let Call { mechanism, tableau, .. } = call;
        let Settings { options, tolerances, .. } = call.settings;
        let mut span = Span::default();
        let rates = &mut self.attempt.evaluator.rates;
        for (lane, stepper) in steppers.iter().enumerate() {
            span.t[lane] = stepper.as_ref().map_or(task.start, |stepper| stepper.time());
            rates.is_active[lane] = stepper.is_some();
            rates.faults[lane] = None;
        }
        self.attempt.linearise(call, &span);

        let mut remaining = [1.0; MAX_LANES];
        let mut failures = [None; MAX_LANES];
        for (lane, slot) in steppers.iter_mut().enumerate() {
            let Some(stepper) = slot else { continue };
            if stepper.wants_estimate(true) {
                stepper.estimate(self.first_step(simd, call, task, lane, stepper));
            }
            let is_new = stepper.accepted + stepper.rejected == 0;
            let size = match self.attempt.evaluator.rates.faults[lane] {
                // No step is short enough to mend the constants at its start.
                Some(fault) => Err(fault.error()),
                None => stepper.next_step(options, || self.worst_component(call, lane, is_new)),
            };
            match size {
                Ok(h) => {
                    span.h[lane] = h;
                    remaining[lane] = stepper.remaining_after(h);
                    if call.laws.is_some() {
                        span.quotients[lane] = time_quotient(span.t[lane], h, stepper.is_at_start());
                    }
                }
                Err(error) => {
                    failures[lane] = Some(error);
                    *slot = None;
                    self.attempt.evaluator.rates.is_active[lane] = false;
                }
            }
        }

        self.tally.stats[Stat::CheckSolves] += self.attempt.step(simd, call, &span);
        self.attempt.evaluate_end(call, &span);
        let h = packs::<S>(&span.h)[0];
        let step = self.step(mechanism.species);
        let measures = step.measure::<S, true>(simd, tolerances, tableau, h, packs::<S>(&remaining)[0]);
        let (low, high) = mechanism.lu.pivot_range(simd, &self.attempt.factors);

        let mut accepted = [false; MAX_LANES];
        for (lane, stepper) in steppers.into_iter().enumerate() {
            let Some(stepper) = stepper else { continue };
            let [h, low, high] = [&h, &low, &high].map(|pack| lanes::<S>(pack)[lane]);
            let shift = 1.0 / tableau.gamma / h;
            self.count_attempt(call);
            let measures = measures.of_lane::<S>(lane);
            let mut evidence = Evidence {
                measures,
                counted: tolerances.counted() as f64,
                fraction: h / stepper.length(),
                ..Evidence::default()
            };
            match self.attempt.evaluator.rates.faults[lane] {
                Some(Interruption::Fatal(error)) => {
                    failures[lane] = Some(error);
                    continue;
                }
                Some(Interruption::Retry(error)) => evidence.breakdown = Some(error),
                None if measures.squares.is_nan() || !pivots_are_ordinary(low * shift, high * shift) => {
                    evidence.breakdown = self.diagnose(call, lane, shift, measures.squares.is_nan(), stepper.time());
                }
                None => {}
            }
            let verdict = evidence.verdict(options, h);
            if let Some(record) = records[lane].as_mut().filter(|_| verdict.is_accepted()) {
                failures[lane] = self.record(call, &span, lane, record).err();
                if failures[lane].is_some() {
                    continue;
                }
            }
            accepted[lane] = verdict.is_accepted();
            failures[lane] = verdict.apply(stepper, options, tableau.order, h).err();
        }

        let LaneStep { point, trial, stages, evaluator, .. } = &mut self.attempt;
        if task.keeps_budgets {
            let rates = (&evaluator.rates, evaluator.varies);
            let step = stages.taken(tableau, span.h, point);
            evaluator.budgets.add(&mechanism.reactions.network, rates, tableau, &step, Some(accepted));
        }
        let accepted = simd.greater_than_f64s(packs::<S>(&accepted.map(f64::from))[0], simd.splat_f64s(0.0));
        let floor = simd.splat_f64s(if options.clip_negative { 0.0 } else { f64::NEG_INFINITY });
        for (y, &new) in packs_mut::<S>(&mut point.y).iter_mut().zip(packs::<S>(&trial.y)) {
            *y = simd.select_f64s(accepted, simd.max_f64s(new, floor), *y);
        }
        failures
    }

    fn record(&self, call: &Call, span: &Span, lane: usize, record: &mut Record) -> Result<()> {
        let LaneStep { point, evaluator, .. } = &self.attempt;
        let species = call.mechanism.species;
        record.has_feedback |= evaluator.has_feedback(lane);
        let step = StepRecord { t: span.t[lane], h: span.h[lane], quotient: span.quotients[lane] };
        record.push(step, evaluator.rates.shape.of_lane(&point.y, lane, species), species)
    }

    fn count_attempt(&mut self, Call { tableau, mechanism, .. }: &Call) {
        let stats = &mut self.tally.stats;
        stats[Stat::CompiledFactorizations] += u64::from(mechanism.lu.is_compiled());
        stats[Stat::RhsEvals] +=
            1 + tableau.reuses_f[..tableau.stages].iter().filter(|reuses| !**reuses).count() as u64;
        stats[Stat::JacobianEvals] += 1;
        stats[Stat::Factorizations] += 1;
        stats[Stat::Solves] += tableau.stages as u64;
    }

    #[inline(always)]
    fn first_step<S: Simd>(&mut self, simd: S, call: &Call, task: &Task, lane: usize, stepper: &Stepper) -> f64 {
        let [y, f, loss] = self.gathered.each_mut().map(|vector| &mut **vector);
        let point = &self.attempt.point;
        let all_y = &*point.y;
        let all_f = &*point.f;
        let all_loss = &*point.loss;
        for i in 0..call.mechanism.species {
            let at = i * S::F64_LANES + lane;
            y[i] = all_y[at];
            f[i] = all_f[at];
            loss[i] = all_loss[at];
        }
        let fraction = if call.laws.is_some() { CAUTIOUS_FRACTION } else { 1.0 };
        task.transients.first_step(simd, &call.settings.tolerances, (y, f, loss), stepper, fraction)
    }

    #[cold]
    fn worst_component(&self, call: &Call, lane: usize, is_new: bool) -> usize {
        if is_new {
            // The lane still holds the errors of another cell.
            return call.mechanism.passive.iter().position(|is_passive| !is_passive).unwrap_or(0);
        }
        let Mechanism { species, passive, .. } = call.mechanism;
        let at = |i| i * self.attempt.shape().width + lane;
        limiting_component(&self.step(*species), *species, at, &call.settings.tolerances, passive)
    }

    #[inline(always)]
    fn step(&self, species: usize) -> StepVectors<'_> {
        let point = &self.attempt.point;
        let trial = &self.attempt.trial;
        StepVectors {
            packing: Packing::Cells,
            y: &point.y[..species * self.attempt.shape().width],
            f: &point.f,
            y_new: &trial.y,
            error: &trial.error,
            loss: &point.loss,
            loss_new: &trial.loss,
        }
    }

    /// Why a lane's step must not be used, if it must not.
    #[cold]
    fn diagnose(&mut self, call: &Call, lane: usize, shift: f64, overflowed: bool, t: f64) -> Option<Error> {
        let LaneStep { point, trial, factors, .. } = &self.attempt;
        let shape = self.attempt.shape();
        let at = |values: &[f64], i: usize| values[i * shape.width + lane];
        let non_finite = |source_name, values: &[f64]| {
            let component = first_non_finite_component(
                shape.of_lane(values, lane, call.mechanism.species),
                &call.mechanism.passive,
            )?;
            Some(Error::NonFinite { source_name, component, t })
        };
        let y = &point.y;
        let new = &trial.y;
        let reciprocals = (0..call.mechanism.species).map(|i| at(factors, call.mechanism.lu.diagonal(i)) * shift);
        let moved = |i| (at(new, i) - at(y, i)).abs() > call.settings.tolerances.allowance(i, at(y, i));
        let pivot = bad_pivot(reciprocals, true, moved).map(|component| Error::Singular { t, component });
        self.tally.stats[Stat::BadPivots] += u64::from(pivot.is_some());
        let overflow =
            || non_finite("the step", new).unwrap_or(Error::NonFinite { source_name: "the step", component: 0, t });
        non_finite("the right-hand side", &point.f).or(pivot).or_else(|| overflowed.then(overflow))
    }
}
