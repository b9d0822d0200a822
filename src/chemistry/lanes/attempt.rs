//! One attempt in every lane, in six phases: linearise, choose_step, stages, measure, judge and commit.
//! The solver of a single system has the same six. docs/method.md gives the formulas.
//!
//! No operation mixes lanes, so a cell's result cannot depend on its neighbours.

use super::diagnosis::{cause_of_breakdown, limiting_species, species_of_bad_pivot};
use super::forcing::{find_jumps, resolve_forcing};
use super::sharing::Tally;
use super::step::{Call, LaneStep, StepTimes, solve_sparse};
use super::tangent_check::TangentCheck;
use super::trajectory::{Record, StepRecord};
use crate::base::memory::{MAX_LANES, PerLane};
use crate::base::packed::{lanes, packs, packs_mut};
use crate::base::{Error, Interruption, Result, Stat, Vector};
use crate::chemistry::rates::{Evaluator, Variation};
use crate::control::{
    CAUTIOUS_FRACTION, Evidence, ForcingWatch, InitialState, Measures, Stepper, TransientModel, Verdict,
    part_of_first_step,
};
use crate::problem::{TakenStep, time_quotient};
use crate::step::pivots_are_ordinary;
use pulp::Simd;

/// What a call asks of every cell.
#[derive(Clone, Copy)]
pub struct Task {
    pub start: f64,
    pub end: f64,
    pub variation: Variation,
    pub keeps_budgets: bool,
    pub transients: TransientModel,
}

/// How far the cell in a lane has got.
pub struct Progress<'a> {
    pub stepper: Stepper,
    /// Its steps, if they are kept for sensitivities.
    pub record: Option<&'a mut Record>,
    /// What has ended its run early.
    pub failure: Option<Error>,
}

/// One thread's lanes.
#[derive(Default)]
pub struct Lanes {
    pub(super) step: LaneStep,
    /// `y`, `f` and the loss rates of one cell, for the estimate of its first step.
    pub(super) one_cell: [Vector; 3],
    pub(super) forcing: ForcingWatch,
    pub tally: Tally,
}

/// The lanes that have a cell which has not failed, each with its number.
#[inline(always)]
fn running<'a, 'r>(cells: &'a mut [Option<Progress<'r>>]) -> impl Iterator<Item = (usize, &'a mut Progress<'r>)> {
    let numbered = cells.iter_mut().enumerate();
    numbered.filter_map(|(lane, cell)| Some((lane, cell.as_mut().filter(|cell| cell.failure.is_none())?)))
}

/// The time from the end of each lane's attempt to that of its interval.
#[inline(always)]
fn remaining_after(cells: &mut [Option<Progress>], times: &StepTimes) -> PerLane {
    let mut remaining = [1.0; MAX_LANES];
    for (lane, cell) in running(cells) {
        remaining[lane] = cell.stepper.remaining_after(times.h[lane]);
    }
    remaining
}

impl Lanes {
    #[inline(always)]
    pub(super) fn attempt<S: Simd>(
        &mut self,
        simd: S,
        call: &Call,
        task: &Task,
        cells: &mut [Option<Progress>],
        tangent: &mut Option<&mut dyn TangentCheck>,
    ) {
        let mut times = StepTimes::default();
        self.linearise(call, task, cells, &mut times);
        self.choose_step(simd, call, task, cells, &mut times);
        self.stages(simd, call, cells, &times);
        let measures = self.measure(simd, call, cells, &times);
        let verdicts = self.judge(simd, call, cells, &times, &measures, tangent);
        self.commit(simd, call, cells, &times, &verdicts, tangent);
    }

    /// Evaluates `f` and the Jacobian at each cell's state. The LU overwrites the Jacobian, so every attempt does so.
    #[inline(always)]
    fn linearise(&mut self, call: &Call, task: &Task, cells: &mut [Option<Progress>], times: &mut StepTimes) {
        let Evaluator { rates, varies, .. } = &mut self.step.evaluator;
        times.t = [task.start; MAX_LANES];
        rates.is_active = [false; MAX_LANES];
        rates.faults = [None; MAX_LANES];
        for (lane, cell) in running(cells) {
            if cell.stepper.is_at_stop_time() {
                cell.stepper.begin_interval(&call.settings.stop_times);
            }
            times.t[lane] = cell.stepper.time();
            if *varies {
                times.intervals[lane] = cell.stepper.interval();
            }
            rates.is_active[lane] = true;
        }
        self.step.linearise(call, times);
        if call.settings.options.sensitivities {
            let reads_species = self.step.evaluator.reads_any_species(call.model(), &call.settings.tolerances);
            for (lane, cell) in running(cells) {
                cell.record.iter_mut().for_each(|record| record.has_feedback |= reads_species[lane]);
            }
        }
    }

    /// Takes the size of each cell's attempt from its controller, and shortens it until it resolves the forcing.
    #[inline(always)]
    fn choose_step<S: Simd>(
        &mut self,
        simd: S,
        call: &Call,
        task: &Task,
        cells: &mut [Option<Progress>],
        times: &mut StepTimes,
    ) {
        if call.laws.is_some() {
            self.stop_at_jumps(call, cells, times);
        }
        for (lane, cell) in running(cells) {
            let stepper = &mut cell.stepper;
            let may_shorten_given_step = true;
            if stepper.wants_estimate(may_shorten_given_step) {
                let part = part_of_first_step(&call.settings.options, &call.settings.tolerances);
                stepper.estimate(part * self.first_step(simd, call, task, lane, stepper));
            }
            let has_made_an_attempt = stepper.accepted + stepper.rejected > 0;
            let limiting = || limiting_species(&self.step, call, lane, has_made_an_attempt);
            let size = match self.step.evaluator.rates.faults[lane] {
                // No step is short enough to mend the rate constants at its start.
                Some(fault) => Err(fault.error()),
                None => stepper.next_step(&call.settings.options, limiting),
            };
            match size {
                Ok(h) => times.h[lane] = h,
                Err(error) => {
                    cell.failure = Some(error);
                    self.step.evaluator.rates.is_active[lane] = false;
                }
            }
        }
        if call.laws.is_none() {
            return;
        }
        if call.settings.options.controls_error() {
            resolve_forcing(&mut self.forcing, call, &mut self.step, task.end - task.start, times);
        }
        // With a rate callback, ∂f/∂t is a difference quotient. These are its times.
        for (lane, cell) in running(cells) {
            times.quotients[lane] = time_quotient(times.t[lane], times.h[lane], cell.stepper.is_at_start(), 0.0);
        }
    }

    /// Where the forcing jumps within the span that a controller suspects, the interval ends as at a stop time.
    fn stop_at_jumps(&mut self, call: &Call, cells: &mut [Option<Progress>], times: &mut StepTimes) {
        let mut spans = PerLane::default();
        for (lane, cell) in running(cells) {
            spans[lane] = cell.stepper.take_span_to_search().unwrap_or(0.0);
        }
        if spans == PerLane::default() {
            return;
        }
        let jumps = find_jumps(&mut self.forcing, call, &mut self.step, times, &spans);
        for (lane, cell) in running(cells) {
            if let Some(jump) = jumps[lane] {
                cell.stepper.stop_at_jump(jump, spans[lane]);
                times.intervals[lane] = cell.stepper.interval();
            }
        }
    }

    /// Puts the new states and their error estimates in the trial.
    #[inline(always)]
    fn stages<S: Simd>(&mut self, simd: S, call: &Call, cells: &mut [Option<Progress>], times: &StepTimes) {
        let corrections = self.step.stages(simd, call, times);

        let attempts = running(cells).count() as u64;
        let stats = &mut self.tally.stats;
        stats[Stat::RhsEvals] += attempts * call.tableau.rhs_evaluations() as u64;
        stats[Stat::JacobianEvals] += attempts;
        stats[Stat::Factorizations] += attempts;
        stats[Stat::CompiledFactorizations] += attempts * u64::from(call.mechanism.lu.is_compiled());
        stats[Stat::Solves] += attempts * call.tableau.stages as u64;
        stats[Stat::CheckSolves] += corrections;
    }

    /// Evaluates the loss rates at the new states, and measures the errors of all lanes in one pass.
    #[inline(always)]
    fn measure<S: Simd>(
        &mut self,
        simd: S,
        call: &Call,
        cells: &mut [Option<Progress>],
        times: &StepTimes,
    ) -> Measures<S::f64s> {
        self.step.evaluate_end(call, times);
        // Rates that follow the time can stop the fall of a species, so each step then counts as the last.
        let remaining = if call.laws.is_some() { PerLane::default() } else { remaining_after(cells, times) };
        // One SIMD value holds a number for each lane.
        let h = packs::<S>(&times.h)[0];
        let remaining = packs::<S>(&remaining)[0];
        let vectors = self.step.vectors(call.mechanism.species);
        vectors.measure::<S, true>(simd, &call.settings.tolerances, call.tableau, h, remaining)
    }

    /// Takes the budgets and the tangent linear through the attempt. Returns the error from the roughness of the rates.
    #[inline(always)]
    fn attempt_extras(
        &mut self,
        call: &Call,
        cells: &mut [Option<Progress>],
        times: &StepTimes,
        tangent: &mut Option<&mut dyn TangentCheck>,
    ) -> PerLane {
        let mut of_roughness = PerLane::default();
        let shape = self.step.shape();
        let LaneStep { point, stages, evaluator, factors, .. } = &mut self.step;
        if evaluator.budgets.are_on || call.laws.is_some() {
            let step =
                TakenStep { remaining: remaining_after(cells, times), ..stages.taken(call.tableau, times.h, point) };
            let solve = |x: &mut [f64]| solve_sparse(shape, call.mechanism, factors, x);
            of_roughness = evaluator.error_of_roughness(call.model(), &call.stage_settings(), &step, &solve);
            evaluator.attempt_budgets(call.model(), &call.stage_settings(), &step);
        }
        if let Some(tangent) = tangent {
            tangent.attempt(call, &mut self.step, times.h);
        }
        of_roughness
    }

    /// Checks the pivots, the rate callback, the budgets and the sensitivities, and gives each cell its verdict.
    /// A cell that has failed gets none.
    #[inline(always)]
    fn judge<S: Simd>(
        &mut self,
        simd: S,
        call: &Call,
        cells: &mut [Option<Progress>],
        times: &StepTimes,
        measures: &Measures<S::f64s>,
        tangent: &mut Option<&mut dyn TangentCheck>,
    ) -> [Option<Verdict>; MAX_LANES] {
        let of_roughness = self.attempt_extras(call, cells, times, tangent);
        let (lowest_pivots, highest_pivots) = call.mechanism.lu.pivot_range(simd, &self.step.factors);
        let mut verdicts = [None; MAX_LANES];
        for (lane, cell) in running(cells) {
            let h = times.h[lane];
            // The LU is that of I/(hγ) − J, and stores reciprocal pivots. Scaled so, they are those of I − hγJ.
            let shift = 1.0 / call.tableau.gamma / h;
            let lowest = lanes::<S>(&lowest_pivots)[lane] * shift;
            let highest = lanes::<S>(&highest_pivots)[lane] * shift;
            let measures = measures.of_lane::<S>(lane);
            let mut evidence = Evidence::new(measures, measures.active_species(), h / cell.stepper.length());
            if call.laws.is_some() {
                evidence.bound_on_one = Evidence::bound_on_one(evidence.counted);
                evidence.of_extras = of_roughness[lane];
            }
            let has_overflowed = evidence.measures.squares.is_nan();
            match self.step.evaluator.rates.faults[lane] {
                Some(Interruption::Fatal(error)) => {
                    cell.failure = Some(error);
                    continue;
                }
                Some(Interruption::Retry(error)) => evidence.breakdown = Some(error),
                None if has_overflowed || !pivots_are_ordinary(lowest, highest) => {
                    let pivot = species_of_bad_pivot(&self.step, call, lane, shift);
                    self.tally.stats[Stat::BadPivots] += u64::from(pivot.is_some());
                    evidence.breakdown =
                        cause_of_breakdown(&self.step, call, lane, times.t[lane], pivot, has_overflowed);
                }
                None => {}
            }
            let mut verdict = evidence.verdict(&call.settings.options, h);
            if verdict.is_accepted() && (self.step.evaluator.budgets.are_on || tangent.is_some()) {
                let of_tangent = tangent.as_mut().map_or(0.0, |tangent| tangent.error(lane));
                evidence.of_extras = self.step.evaluator.budgets.error(lane).max(of_tangent).max(of_roughness[lane]);
                verdict = evidence.verdict(&call.settings.options, h);
            }
            verdicts[lane] = Some(verdict);
        }
        verdicts
    }

    /// Tells each controller its verdict, and moves the cells whose attempts were accepted to their new states.
    #[inline(always)]
    fn commit<S: Simd>(
        &mut self,
        simd: S,
        call: &Call,
        cells: &mut [Option<Progress>],
        times: &StepTimes,
        verdicts: &[Option<Verdict>; MAX_LANES],
        tangent: &mut Option<&mut dyn TangentCheck>,
    ) {
        let options = &call.settings.options;
        let mut accepted = [false; MAX_LANES];
        for (lane, cell) in running(cells) {
            let Some(verdict) = verdicts[lane] else { continue };
            if let Some(record) = cell.record.as_mut().filter(|_| verdict.is_accepted()) {
                cell.failure = self.record(call, times, lane, record).err();
            }
            if cell.failure.is_none() {
                accepted[lane] = verdict.is_accepted();
                cell.failure = verdict.apply(&mut cell.stepper, options, call.tableau.order, times.h[lane]).err();
            }
        }

        let LaneStep { point, trial, evaluator, .. } = &mut self.step;
        let rejected = || std::array::from_fn(|lane| !accepted[lane] && cells.get(lane).is_some_and(Option::is_some));
        if evaluator.budgets.are_on {
            evaluator.budgets.accept(S::F64_LANES, rejected());
        }
        if let Some(tangent) = tangent {
            tangent.accept(rejected());
        }
        let accepted = simd.greater_than_f64s(packs::<S>(&accepted.map(f64::from))[0], simd.splat_f64s(0.0));
        if let Some(clipping) = call.clipping(evaluator.rates.shape) {
            clipping.apply(&mut trial.y);
        }
        for (y, &new) in packs_mut::<S>(&mut point.y).iter_mut().zip(packs::<S>(&trial.y)) {
            *y = simd.select_f64s(accepted, new, *y);
        }
    }

    #[inline(always)]
    fn first_step<S: Simd>(&mut self, simd: S, call: &Call, task: &Task, lane: usize, stepper: &Stepper) -> f64 {
        let [y, f, loss] = self.one_cell.each_mut().map(|vector| &mut **vector);
        let all_y = &*self.step.point.y;
        let all_f = &*self.step.point.f;
        let all_loss = &*self.step.point.loss;
        for i in 0..call.mechanism.species {
            let at = i * S::F64_LANES + lane;
            y[i] = all_y[at];
            f[i] = all_f[at];
            loss[i] = all_loss[at];
        }
        let fraction = if call.laws.is_some() { CAUTIOUS_FRACTION } else { 1.0 };
        task.transients.first_step(simd, &call.settings.tolerances, InitialState { y, f, loss }, stepper, fraction)
    }

    fn record(&self, call: &Call, times: &StepTimes, lane: usize, record: &mut Record) -> Result<()> {
        let species = call.mechanism.species;
        let step = StepRecord {
            t: times.t[lane],
            h: times.h[lane],
            interval: times.intervals[lane],
            quotient: times.quotients[lane],
        };
        record.has_feedback |= self.step.evaluator.has_feedback(lane);
        record.push(step, self.step.shape().of_lane(&self.step.point.y, lane, species), species)
    }
}
