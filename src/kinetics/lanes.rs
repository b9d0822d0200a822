//! One thread's SIMD lanes. Every lane attempts a step at the same time, each on its own cell with
//! its own step size, and a lane that finishes takes the next cell.
//!
//! No operation mixes lanes, so a cell's result cannot depend on its neighbours.

use super::job::{CellReport, Job, Slot};
use super::mechanism::Mechanism;
use crate::control::{Evidence, Packing, Step, Stepper, TransientModel, first_non_finite_culprit, limiting_component};
use crate::error::{check_option, check_state};
use crate::exact::{StageSystem, Stages, bad_pivot, pivots_are_ordinary};
use crate::kernels::memory::MAX_LANES;
use crate::kernels::packed::{lanes, lanes_of, packs, packs_mut, put_in_lane};
use crate::kernels::{Vector, dispatch};
use crate::method::Tableau;
use crate::state::{Point, Trial, vectors};
use crate::{Error, Result, Settings, Stat, Stats};
use pulp::{Arch, Simd};

/// The outcome of one thread's share of a call.
#[derive(Default)]
pub struct Tally {
    pub stats: Stats,
    pub failed: usize,
    pub first_failed: Option<usize>,
}

/// In each vector, value `i·lanes + lane` belongs to component `i` of the cell in `lane`.
#[derive(Default)]
pub struct Lanes {
    point: Point,
    trial: Trial,
    stages: Stages,
    /// The rate constants and the monomials.
    work: Vector,
    factors: Vector,
    /// `y`, `f` and the loss rates of one cell.
    gathered: [Vector; 3],
    width: usize,
    pub tally: Tally,
}

/// The constants of one call.
struct Call<'a> {
    mechanism: &'a Mechanism,
    settings: &'a Settings,
    tableau: &'a Tableau,
    transients: TransientModel,
    duration: f64,
}

struct Running<'a, R> {
    job: Job<'a, R>,
    stepper: Stepper,
}

fn lane_of(values: &[f64], lane: usize, width: usize) -> impl Iterator<Item = &f64> + Clone {
    values[lane..].iter().step_by(width)
}

impl Lanes {
    pub fn prepare(&mut self, mechanism: &Mechanism, tableau: &Tableau, arch: Arch) -> Result<()> {
        let width = dispatch!(arch, |simd| lanes_of(simd));
        if width != self.width {
            *self = Self { width, ..Self::default() };
        }
        self.tally = Tally::default();
        let len = mechanism.species * width;
        vectors(&mut self.point, &mut self.trial).into_iter().try_for_each(|vector| vector.ensure(len))?;
        self.point.loss.ensure(len)?;
        self.trial.loss.ensure(len)?;
        self.stages.allocate(tableau, len)?;
        self.work.ensure(mechanism.work_len() * width)?;
        self.factors.ensure(mechanism.lu.room() * width)?;
        self.gathered.iter_mut().try_for_each(|vector| vector.ensure(mechanism.species))
    }

    pub(super) fn integrate<'a, R: Slot + 'a>(
        &mut self,
        mechanism: &Mechanism,
        settings: &Settings,
        tableau: &Tableau,
        arch: Arch,
        duration: f64,
        jobs: impl Iterator<Item = Job<'a, R>>,
    ) {
        let call = Call { mechanism, settings, tableau, transients: TransientModel::new(tableau), duration };
        let mut jobs = jobs.fuse();
        let mut running: [Option<Running<R>>; MAX_LANES] = Default::default();
        let running = &mut running[..self.width];
        loop {
            for (lane, cell) in running.iter_mut().enumerate().filter(|(_, cell)| cell.is_none()) {
                *cell = jobs.find_map(|job| self.load(&call, lane, job));
            }
            if running.iter().all(Option::is_none) {
                return;
            }
            let mut steppers: [Option<&mut Stepper>; MAX_LANES] = Default::default();
            steppers
                .iter_mut()
                .zip(&mut *running)
                .for_each(|(slot, cell)| *slot = cell.as_mut().map(|cell| &mut cell.stepper));
            let outcomes = dispatch!(arch, |simd| self.attempt(simd, &call, steppers));
            for (lane, (cell, outcome)) in running.iter_mut().zip(outcomes).enumerate() {
                if let Some(cell) = cell.take_if(|cell| cell.stepper.done() || outcome.is_some()) {
                    self.store(lane, cell, outcome);
                }
            }
        }
    }

    /// Puts a cell in a lane, unless its input is bad or it has nothing to do.
    fn load<'a, R: Slot>(&mut self, call: &Call, lane: usize, job: Job<'a, R>) -> Option<Running<'a, R>> {
        let (constants, hint) = (&call.mechanism.constants, job.slot.first_step());
        let first_step = if hint == 0.0 { call.settings.options.initial_step } else { hint };
        let cell = Running { stepper: Stepper::new(0.0, call.duration, first_step), job };
        let Job { concentrations, rate_constants, fixed, .. } = &cell.job;
        let has_finite_state = put_in_lane(concentrations.view(), &mut self.point.y, lane, self.width);
        let has_finite_rates = constants.load(*rate_constants, *fixed, &mut self.work, lane, self.width);
        let mut checked = check_option("the first step", hint, hint >= 0.0, "0 or positive");
        if !(has_finite_state && has_finite_rates) {
            checked = check_state(concentrations.view()).and(constants.check(*rate_constants, *fixed));
        }
        if checked.is_err() || cell.stepper.done() {
            self.report(cell, checked.err());
            return None;
        }
        Some(cell)
    }

    fn store<R: Slot>(&mut self, lane: usize, mut cell: Running<R>, error: Option<Error>) {
        let concentrations = &mut cell.job.concentrations;
        for (i, register) in self.point.y.chunks_exact(self.width).take(concentrations.len()).enumerate() {
            concentrations[i] = register[lane];
        }
        self.report(cell, error);
    }

    fn report<R: Slot>(&mut self, Running { job, stepper }: Running<R>, error: Option<Error>) {
        let tally = &mut self.tally;
        tally.stats[Stat::Steps] += stepper.accepted;
        tally.stats[Stat::RejectedSteps] += stepper.rejected;
        if error.is_some() {
            tally.failed += 1;
            tally.first_failed = Some(tally.first_failed.map_or(job.index, |first| first.min(job.index)));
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
        mut steppers: [Option<&mut Stepper>; MAX_LANES],
    ) -> [Option<Error>; MAX_LANES] {
        let (Call { mechanism, tableau, .. }, Settings { options, tolerances, .. }) = (call, call.settings);
        mechanism.rhs.evaluate(simd, &self.point.y, &mut self.work, &mut self.point.f);
        mechanism.matrix.evaluate(simd, &self.point.y, &mut self.work, &mut self.factors);
        for (i, loss) in packs_mut::<S>(&mut self.point.loss)[..mechanism.species].iter_mut().enumerate() {
            *loss = packs::<S>(&self.factors)[mechanism.lu.diagonal(i)];
        }

        let (mut sizes, mut remaining, mut failures) = ([1.0; MAX_LANES], [1.0; MAX_LANES], [None; MAX_LANES]);
        for (lane, slot) in steppers.iter_mut().enumerate() {
            let Some(stepper) = slot else { continue };
            if stepper.wants_estimate(true) {
                stepper.estimate(self.first_step(simd, call, lane, stepper));
            }
            let is_new = stepper.accepted + stepper.rejected == 0;
            match stepper.next_step(options, || self.worst_component(call, lane, is_new)) {
                Ok(h) => (sizes[lane], remaining[lane]) = (h, stepper.remaining_after(h)),
                Err(error) => (failures[lane], *slot) = (Some(error), None),
            }
        }

        let h = packs::<S>(&sizes)[0];
        let shift = simd.div_f64s(simd.splat_f64s(1.0 / tableau.gamma), h);
        let mut system = Factored {
            simd,
            mechanism,
            work: &mut self.work,
            factors: &mut self.factors,
            shift: Some(shift),
            point: &self.point,
        };
        let Ok(()) = self.stages.step(simd, tableau, h, &mut system, &mut self.trial);
        if options.controls_error() {
            let scales = (tolerances, Packing::Cells);
            let Ok(solves) =
                self.stages.return_overshoots(simd, scales, (h, tableau.gamma), &mut system, &mut self.trial);
            self.tally.stats[Stat::CheckSolves] += solves;
        }
        mechanism.loss.evaluate(simd, &self.trial.y, &mut self.work, &mut self.trial.loss);
        let step = self.step(mechanism.species);
        let measures = step.measure::<S, true>(simd, tolerances, tableau, h, packs::<S>(&remaining)[0]);
        let (low, high) = mechanism.lu.pivot_range(simd, &self.factors);

        let mut accepted = [0.0; MAX_LANES];
        for (lane, stepper) in steppers.into_iter().enumerate() {
            let Some(stepper) = stepper else { continue };
            let [h, shift, low, high] = [&h, &shift, &low, &high].map(|pack| lanes::<S>(pack)[lane]);
            self.count_attempt(call);
            let measures = measures.of_lane::<S>(lane);
            let mut evidence = Evidence {
                measures,
                counted: tolerances.counted() as f64,
                fraction: h / stepper.length(),
                ..Evidence::default()
            };
            if measures.squares.is_nan() || !pivots_are_ordinary(low * shift, high * shift) {
                evidence.breakdown = self.diagnose(call, lane, shift, measures.squares.is_nan(), stepper.time());
            }
            let verdict = evidence.verdict(options, h);
            accepted[lane] = f64::from(verdict.is_accepted());
            failures[lane] = verdict.apply(stepper, options, tableau.order, h).err();
        }

        let accepted = simd.greater_than_f64s(packs::<S>(&accepted)[0], simd.splat_f64s(0.0));
        let floor = simd.splat_f64s(if options.clip_negative { 0.0 } else { f64::NEG_INFINITY });
        for (y, &new) in packs_mut::<S>(&mut self.point.y).iter_mut().zip(packs::<S>(&self.trial.y)) {
            *y = simd.select_f64s(accepted, simd.max_f64s(new, floor), *y);
        }
        failures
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
    fn first_step<S: Simd>(&mut self, simd: S, call: &Call, lane: usize, stepper: &Stepper) -> f64 {
        let [y, f, loss] = self.gathered.each_mut().map(|vector| &mut **vector);
        let (all_y, all_f, all_loss) = (&*self.point.y, &*self.point.f, &*self.point.loss);
        for i in 0..call.mechanism.species {
            let at = i * S::F64_LANES + lane;
            (y[i], f[i], loss[i]) = (all_y[at], all_f[at], all_loss[at]);
        }
        call.transients.first_step(simd, &call.settings.tolerances, (y, f, loss), stepper, 1.0)
    }

    #[cold]
    fn worst_component(&self, call: &Call, lane: usize, is_new: bool) -> usize {
        if is_new {
            // The lane still holds the errors of another cell.
            return call.mechanism.counters.iter().position(|is_counter| !is_counter).unwrap_or(0);
        }
        let (Mechanism { species, counters, .. }, at) = (call.mechanism, |i| i * self.width + lane);
        limiting_component(&self.step(*species), *species, at, &call.settings.tolerances, counters)
    }

    #[inline(always)]
    fn step(&self, species: usize) -> Step<'_> {
        let (point, trial) = (&self.point, &self.trial);
        Step {
            packing: Packing::Cells,
            y: &point.y[..species * self.width],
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
        let at = |values: &[f64], i: usize| values[i * self.width + lane];
        let non_finite = |source_name, values: &[f64]| {
            let component = first_non_finite_culprit(
                lane_of(values, lane, self.width).copied().take(call.mechanism.species),
                &call.mechanism.counters,
            )?;
            Some(Error::NonFinite { source_name, component, t })
        };
        let (y, new) = (&self.point.y, &self.trial.y);
        let reciprocals = (0..call.mechanism.species).map(|i| at(&self.factors, call.mechanism.lu.diagonal(i)) * shift);
        let moved = |i| (at(new, i) - at(y, i)).abs() > call.settings.tolerances.allowance(i, at(y, i));
        let pivot = bad_pivot(reciprocals, true, moved).map(|component| Error::Singular { t, component });
        self.tally.stats[Stat::BadPivots] += u64::from(pivot.is_some());
        let overflow =
            || non_finite("the step", new).unwrap_or(Error::NonFinite { source_name: "the step", component: 0, t });
        non_finite("the right-hand side", &self.point.f).or(pivot).or_else(|| overflowed.then(overflow))
    }
}

struct Factored<'a, S: Simd> {
    simd: S,
    mechanism: &'a Mechanism,
    work: &'a mut [f64],
    factors: &'a mut [f64],
    /// Until the first solve has factored the matrix, the shift of its diagonal.
    shift: Option<S::f64s>,
    point: &'a Point,
}

impl<S: Simd> StageSystem for Factored<'_, S> {
    type Interruption = std::convert::Infallible;

    #[inline(always)]
    fn point(&self) -> &Point {
        self.point
    }

    #[inline(always)]
    fn rhs(&mut self, _: f64, y: &[f64], f: &mut [f64]) -> Result<(), Self::Interruption> {
        self.mechanism.rhs.evaluate(self.simd, y, self.work, f);
        Ok(())
    }

    #[inline(always)]
    fn registers<T: Simd>(&self) -> usize {
        self.mechanism.species
    }

    #[inline(always)]
    fn solve(&mut self, x: &mut [f64]) -> Result<(), Self::Interruption> {
        match self.shift.take() {
            Some(shift) => self.mechanism.lu.factor_and_solve(self.simd, shift, self.factors, x),
            None => self.mechanism.lu.solve(self.simd, self.factors, x),
        }
        Ok(())
    }
}
