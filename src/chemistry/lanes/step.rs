//! The stages of one step, for the cells in the lanes.

use crate::base::memory::MAX_LANES;
use crate::base::packed::packs;
use crate::base::{Result, Vector, dispatch};
use crate::chemistry::mechanism::{Mechanism, PerLane, Shape};
use crate::chemistry::rates::{Evaluator, RateLaws, RateModel};
use crate::control::StepVectors;
use crate::method::Tableau;
use crate::problem::{
    Clipping, OpenInterval, Packing, Point, Quotient, Settings, StageSettings, Trial, essential_vectors,
};
use crate::step::{StageSystem, Stages};
use pulp::Simd;

/// What stays the same throughout one call.
#[derive(Clone, Copy)]
pub struct Call<'a> {
    pub mechanism: &'a Mechanism,
    pub laws: Option<&'a dyn RateLaws>,
    pub settings: &'a Settings,
    pub tableau: &'static Tableau,
}

impl Call<'_> {
    pub fn model(&self) -> RateModel<'_> {
        RateModel { reactions: &self.mechanism.reactions, laws: self.laws }
    }

    pub fn stage_settings(&self) -> StageSettings<'_> {
        StageSettings { options: &self.settings.options, tolerances: &self.settings.tolerances, tableau: self.tableau }
    }

    /// How states of this shape are clipped, if they are.
    pub fn clipping(&self, shape: Shape) -> Option<Clipping<'_>> {
        let is_held = self.mechanism.reactions.network.is_held();
        self.settings.options.clip_negative.then_some(Clipping { is_held, width: shape.width })
    }
}

/// The start and the size of each lane's step, the interval that it lies in, and the times of its quotient for `∂f/∂t`.
#[derive(Clone, Copy)]
pub struct StepTimes {
    pub t: PerLane,
    pub h: PerLane,
    pub intervals: [OpenInterval; MAX_LANES],
    pub quotients: [Quotient; MAX_LANES],
}

impl Default for StepTimes {
    fn default() -> Self {
        Self { t: [0.0; MAX_LANES], h: [1.0; MAX_LANES], intervals: Default::default(), quotients: Default::default() }
    }
}

impl StepTimes {
    /// The times at the fraction `node` of the steps.
    pub fn at(&self, node: f64) -> PerLane {
        self.inside(|lane| self.t[lane] + node * self.h[lane])
    }

    /// A time for each lane, as a callback gets it.
    pub fn inside(&self, time: impl Fn(usize) -> f64) -> PerLane {
        std::array::from_fn(|lane| self.intervals[lane].inside(time(lane)))
    }
}

#[derive(Default)]
pub struct LaneStep {
    pub point: Point,
    pub trial: Trial,
    pub stages: Stages,
    pub evaluator: Evaluator,
    pub factors: Vector,
}

impl LaneStep {
    pub fn shape(&self) -> Shape {
        self.evaluator.rates.shape
    }

    /// The evaluator must have begun its call.
    pub fn allocate(&mut self, mechanism: &Mechanism, tableau: &Tableau, work_len: usize) -> Result<()> {
        let len = self.shape().len(mechanism.species);
        essential_vectors(&mut self.point, &mut self.trial).into_iter().try_for_each(|vector| vector.ensure(len))?;
        self.point.loss.ensure(len)?;
        self.trial.loss.ensure(len)?;
        self.point.time_dependent = self.evaluator.varies;
        if self.evaluator.varies {
            self.point.dfdt.ensure(len)?;
        }
        self.stages.allocate(tableau, len)?;
        self.evaluator.allocate(&mechanism.reactions, mechanism.work_len().max(work_len))?;
        self.factors.ensure(self.shape().len(mechanism.lu.room()))
    }

    /// Evaluates `f`, the Jacobian and the loss rates at the start.
    pub fn linearise(&mut self, call: &Call, step_times: &StepTimes) {
        let Self { point, evaluator, factors, .. } = self;
        let mechanism = call.mechanism;
        let times = step_times.at(0.0);
        let width = evaluator.rates.shape.width;
        evaluator.update(call.model(), &times, &point.y);
        evaluator.evaluate(&mechanism.reactions, &mechanism.reactions.rhs, &point.y, &mut point.f);
        evaluator.evaluate(&mechanism.reactions, &mechanism.matrix, &point.y, factors);
        evaluator.linearise(&mechanism.reactions, &times, &point.y);
        mechanism.lu.copy_diagonal(width, factors, &mut point.loss);
    }

    fn differentiate_in_time(&mut self, call: &Call, step_times: &StepTimes) {
        let Self { point, evaluator, .. } = self;
        let reactions = &call.mechanism.reactions;
        if call.laws.is_none() {
            evaluator.rates.differentiate_line(&reactions.constants, &step_times.at(0.0));
        } else {
            let has_earlier = step_times.quotients.iter().any(|quotient| quotient.skips_point);
            if has_earlier {
                evaluator.update(call.model(), &step_times.inside(|lane| step_times.quotients[lane].earlier), &point.y);
                evaluator.rates.keep_earlier();
            }
            evaluator.update(call.model(), &step_times.inside(|lane| step_times.quotients[lane].later), &point.y);
            evaluator.rates.differentiate(
                &reactions.constants,
                has_earlier,
                &step_times.quotients.map(|times| times.per_time()),
            );
        }
        evaluator.write_dfdt(reactions, &mut point.dfdt);
    }

    /// Takes the step into `trial`. Returns the number of solves that corrected overshoots.
    #[inline(always)]
    pub fn stages<S: Simd>(&mut self, simd: S, call: &Call, step_times: &StepTimes) -> u64 {
        if self.evaluator.varies {
            self.differentiate_in_time(call, step_times);
        }
        let Call { tableau, settings, .. } = call;
        let h = packs::<S>(&step_times.h)[0];

        let Self { point, trial, stages, evaluator, factors } = self;
        evaluator.begin_attempt();
        let mut system = Factored { call, step_times, evaluator, factors, point, is_factored: false };
        let Ok(()) = stages.step(simd, tableau, h, &mut system, trial);
        if !settings.options.corrects_overshoots() {
            return 0;
        }
        let Ok(solves) = stages.correct_overshoots(simd, &settings.tolerances, tableau, h, &mut system, trial);
        solves
    }

    /// The vectors of the last attempt, for a mechanism with this many species.
    #[inline(always)]
    pub fn vectors(&self, species: usize) -> StepVectors<'_> {
        StepVectors {
            packing: Packing::Cells,
            y: &self.point.y[..species * self.shape().width],
            f: &self.point.f,
            loss: &self.point.loss,
            y_new: &self.trial.y,
            loss_new: &self.trial.loss,
            error: &self.trial.error,
        }
    }

    /// Evaluates the loss rates at the end of the step.
    pub fn evaluate_end(&mut self, call: &Call, step_times: &StepTimes) {
        let Self { trial, evaluator, .. } = self;
        let mechanism = call.mechanism;
        evaluator.update(call.model(), &step_times.at(1.0), &trial.y);
        evaluator.evaluate(&mechanism.reactions, &mechanism.loss, &trial.y, &mut trial.loss);
    }
}

/// Solves with the factors of the sparse Jacobian.
pub fn solve_sparse(shape: Shape, mechanism: &Mechanism, factors: &[f64], x: &mut [f64]) {
    dispatch!(shape.across_cells(), |simd| mechanism.lu.solve(simd, factors, x));
}

struct Factored<'a> {
    call: &'a Call<'a>,
    step_times: &'a StepTimes,
    evaluator: &'a mut Evaluator,
    factors: &'a mut [f64],
    point: &'a Point,
    /// The first solve factors the matrix.
    is_factored: bool,
}

#[inline(always)]
fn factor_and_solve<S: Simd>(simd: S, mechanism: &Mechanism, shift: &PerLane, factors: &mut [f64], x: &mut [f64]) {
    mechanism.lu.factor_and_solve(simd, packs::<S>(shift)[0], factors, x);
}

impl StageSystem for Factored<'_> {
    type Interruption = std::convert::Infallible;

    #[inline(always)]
    fn point(&self) -> &Point {
        self.point
    }

    fn rhs(&mut self, stage: usize, y: &[f64], f: &mut [f64]) -> Result<(), Self::Interruption> {
        let call = self.call;
        let reactions = &self.call.mechanism.reactions;
        if self.evaluator.varies {
            self.evaluator.update(call.model(), &self.step_times.at(call.tableau.nodes[stage]), y);
        }
        self.evaluator.evaluate(reactions, &reactions.rhs, y, f);
        if self.evaluator.varies {
            self.evaluator.rates.keep_stage(stage);
        }
        Ok(())
    }

    #[inline(always)]
    fn registers<S: Simd>(&self) -> usize {
        (self.call.mechanism.species * self.evaluator.rates.shape.width).div_ceil(S::F64_LANES)
    }

    #[inline(always)]
    fn packing(&self) -> Packing {
        if self.evaluator.rates.shape.width == 1 { Packing::Components } else { Packing::Cells }
    }

    fn solve(&mut self, x: &mut [f64]) -> Result<(), Self::Interruption> {
        let Call { mechanism, tableau, .. } = self.call;
        let shape = self.evaluator.rates.shape;
        if std::mem::replace(&mut self.is_factored, true) {
            solve_sparse(shape, mechanism, self.factors, x);
        } else {
            let shift = self.step_times.h.map(|h| 1.0 / tableau.gamma / h);
            dispatch!(shape.across_cells(), |simd| factor_and_solve(simd, mechanism, &shift, self.factors, x));
        }
        let settings = self.call.stage_settings();
        self.evaluator
            .complete_solve(self.call.model(), &settings, x, &mut |x| solve_sparse(shape, mechanism, self.factors, x));
        Ok(())
    }
}
