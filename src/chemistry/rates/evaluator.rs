//! Evaluates `f` for the cells in the lanes, and holds what their steps need besides the sparse Jacobian.

use super::budgets::{Budgets, budget_weights};
use super::feedback::{AtPoint, Feedback, StageSolve};
use super::given::Given;
use super::laws::RateModel;
use super::roughness::{ROUGHNESS_LIMIT, Roughness};
use super::varying::{Rates, Variation};
use crate::base::{Result, Vector};
use crate::chemistry::mechanism::{Constants, Mask, Network, ONES, PerLane, Polynomials, PoolMatrix, Reactions, Shape};
use crate::problem::{StageSettings, TakenStep, Tolerances};

#[derive(Default)]
pub struct Evaluator {
    pub rates: Rates,
    /// Whether the constants differ from one evaluation to the next.
    pub varies: bool,
    /// The species and the pools. With held species, there is room for their changes after them, and for `J` times those.
    arguments: Vector,
    drift: Vector,
    /// Where the constants vary: the species, the pools and the times at the start of the step.
    point: Vector,
    times: PerLane,
    pub pools: PoolMatrix,
    feedback: Feedback,
    roughness: Roughness,
    /// Set for recorded steps that are repeated, whose first run has shown that the constants do not depend on the
    /// state.
    pub skips_feedback: bool,
    pub budgets: Budgets,
    /// The solves of this attempt so far.
    solves: usize,
}

/// `y` itself, unless there are held species to set in it, or pools to add to it.
#[inline(always)]
fn arguments<'a>(reactions: &Reactions, rates: &Rates, y: &'a [f64], room: &'a mut [f64]) -> &'a [f64] {
    let network = &reactions.network;
    if network.pools().is_empty() && !rates.prescribed.moves_held(&reactions.constants) {
        return y;
    }
    let len = network.species() * rates.shape.width;
    room[..len].copy_from_slice(&y[..len]);
    rates.complete_state(reactions, &rates.prescribed.now, room);
    room
}

impl Evaluator {
    /// To be called before `allocate`, by those who load their cells into lanes.
    pub fn begin_call(&mut self, shape: Shape, variation: Variation) {
        self.varies = variation.line_origin.is_some() || variation.has_laws;
        self.rates.shape = shape;
        self.rates.line.origin = variation.line_origin;
        self.rates.prescribed.are_in_use = false;
    }

    /// `work_len` is what the caller's own programs need. The constants in `rates.work` may be lost.
    pub fn allocate(&mut self, reactions: &Reactions, work_len: usize) -> Result<()> {
        let shape = self.rates.shape;
        let network = &reactions.network;
        let work_len = work_len.max(reactions.work_len());
        self.rates.work.ensure(shape.len(work_len))?;
        if !network.pools().is_empty() {
            self.arguments.ensure(shape.len(network.argument_count()))?;
            self.pools.allocate(shape, network)?;
        }
        if self.varies && !reactions.constants.held.is_empty() {
            self.arguments.ensure(shape.len(2 * network.argument_count()))?;
            self.drift.ensure(shape.len(network.species()))?;
        }
        if self.varies {
            self.rates.allocate_given(&reactions.constants)?;
            self.rates.allocate_varying(reactions, work_len)?;
            self.point.ensure(shape.len(network.argument_count()))?;
            self.roughness.allocate(shape, &reactions.constants, network.species(), work_len)?;
            self.feedback.allocate(shape, network.species(), work_len)?;
        }
        if self.budgets.are_on { self.budgets.allocate(shape, network) } else { Ok(()) }
    }

    /// Puts the constants of the cell with this number in a lane. Returns whether all are finite.
    #[inline]
    pub fn load(&mut self, constants: &Constants, lane: usize, cell: usize, given: Given) -> bool {
        self.rates.cells[lane] = cell;
        if self.budgets.are_on {
            self.budgets.begin_cell(lane, self.rates.shape.width);
        }
        match self.varies {
            true => self.rates.load(constants, lane, given),
            false => {
                constants.load(given.rate_constants, given.fixed, &mut self.rates.work, lane, self.rates.shape.width)
            }
        }
    }

    /// A run for sensitivities starts in this lane.
    pub fn forget_peaks(&mut self, lane: usize) {
        self.roughness.begin_cell(lane, self.rates.shape.width);
    }

    /// Whether the last attempt showed that a lane's constants move with its state.
    pub fn has_feedback(&self, lane: usize) -> bool {
        self.feedback.lanes.is_some_and(|lanes| lanes[lane])
    }

    /// The lanes whose constants depend on any species at the start of the step, also on one that stands still.
    pub fn reads_any_species(&mut self, model: RateModel, tolerances: &Tolerances) -> Mask {
        if model.laws.is_none() {
            return Mask::default();
        }
        let mut at = AtPoint { model, tolerances, rates: &mut self.rates, y: &self.point, times: &self.times };
        self.feedback.reads_any_species(&mut at)
    }

    /// Whether a step needs more than `f` and the sparse Jacobian.
    pub fn needs_hooks(&self, network: &Network) -> bool {
        self.varies || self.budgets.are_on || !network.pools().is_empty()
    }

    #[inline]
    pub fn update(&mut self, model: RateModel, times: &PerLane, y: &[f64]) {
        if self.varies {
            self.rates.update(model, times, y, self.rates.is_active);
        }
    }

    /// With the constants of the last update.
    #[inline(always)]
    pub fn evaluate(&mut self, reactions: &Reactions, polynomials: &Polynomials, y: &[f64], out: &mut [f64]) {
        let arguments = arguments(reactions, &self.rates, y, &mut self.arguments);
        self.rates.shape.evaluate(polynomials, arguments, &mut self.rates.work, out);
    }

    /// Makes `y`, with the constants of the last update, the start of the steps to come.
    pub fn linearise(&mut self, reactions: &Reactions, times: &PerLane, y: &[f64]) {
        let shape = self.rates.shape;
        let network = &reactions.network;
        let arguments = arguments(reactions, &self.rates, y, &mut self.arguments);
        if !network.pools().is_empty() {
            shape.evaluate(&reactions.pool_columns, arguments, &mut self.rates.work, &mut self.pools.columns);
        }
        if self.varies {
            let len = network.argument_count() * shape.width;
            self.point[..len].copy_from_slice(&arguments[..len]);
            self.times = *times;
            self.rates.keep_stage(0);
        }
    }

    /// `f` is linear in the constants `k`, so `∂f/∂t` is `f` with `dk/dt` in their place. Held species `c` add `J·c′`.
    pub fn write_dfdt(&mut self, reactions: &Reactions, dfdt: &mut [f64]) {
        self.rates.shape.evaluate(&reactions.rhs, &self.point, &mut self.rates.time_slopes, dfdt);
        let slopes = std::mem::take(&mut self.rates.prescribed.slopes);
        self.add_effect_of_held(reactions, &slopes, dfdt);
        self.rates.prescribed.slopes = slopes;
    }

    /// `out += J·δc`, if the held species follow the time. `prescribed` has their changes `δc`.
    fn add_effect_of_held(&mut self, reactions: &Reactions, prescribed: &[f64], out: &mut [f64]) {
        let shape = self.rates.shape;
        let Some(by_held) = reactions.by_held.as_ref().filter(|_| self.rates.prescribed.are_in_use) else { return };
        let len = reactions.network.argument_count() * shape.width;
        let (point, changes) = self.arguments.split_at_mut(len);
        point.copy_from_slice(&self.point[..len]);
        changes.fill(0.0);
        self.rates.complete_change(reactions, prescribed, &ONES, changes);
        shape.evaluate(by_held, &self.arguments, &mut self.rates.of_stage[0], &mut self.drift);
        for (out, drift) in out.iter_mut().zip(self.drift.iter()) {
            *out += drift;
        }
    }

    /// The stage matrix has changed.
    pub fn begin_attempt(&mut self) {
        self.pools.is_factored = false;
        self.feedback.lanes = None;
        self.solves = 0;
        if self.varies {
            self.budgets.clear_changes();
        }
    }

    /// Adds to `J·v` the terms that the sparse Jacobian lacks: those of the pools and of the rate callback.
    pub fn complete_product(&mut self, model: RateModel, tolerances: &Tolerances, v: &[f64], out: &mut [f64]) {
        self.pools.add_product(self.rates.shape, &model.reactions.network, v, out);
        if model.laws.is_some() {
            let mut at = AtPoint { model, tolerances, rates: &mut self.rates, y: &self.point, times: &self.times };
            self.feedback.add_product(&mut at, v, out);
        }
    }

    /// Turns a solution with the sparse Jacobian into that with the whole one. `solve` solves with the sparse one.
    pub fn complete_solve(
        &mut self,
        model: RateModel,
        settings: &StageSettings,
        x: &mut [f64],
        solve: &mut dyn FnMut(&mut [f64]),
    ) {
        let shape = self.rates.shape;
        let network = &model.reactions.network;
        if !network.pools().is_empty() {
            if !self.pools.is_factored {
                self.pools.factor(shape, network, solve);
            }
            self.pools.correct(shape, network, x);
        }
        if model.laws.is_some() && !self.skips_feedback {
            let tableau = settings.tableau;
            let tolerances = settings.tolerances;
            let mut at = AtPoint { model, tolerances, rates: &mut self.rates, y: &self.point, times: &self.times };
            let stage = StageSolve {
                solve: &mut |x| {
                    solve(x);
                    self.pools.correct(shape, network, x);
                },
                controls_error: settings.options.controls_error(),
                budgets: &mut self.budgets,
                // The solves after those of the stages correct overshoots.
                weights: match self.solves < tableau.stages {
                    true => budget_weights(tableau).map(|weights| weights[self.solves]),
                    false => [tableau.gamma, 0.0],
                },
            };
            self.feedback.correct(&mut at, stage, x);
        }
        self.solves += 1;
    }

    /// Takes the budgets through an attempt, if they are on. Its roughness must have been found.
    pub fn attempt_budgets(&mut self, model: RateModel, settings: &StageSettings, step: &TakenStep) {
        if self.budgets.are_on {
            let reactions = model.reactions;
            let step = &TakenStep {
                remaining: if model.laws.is_some() { PerLane::default() } else { step.remaining },
                ..*step
            };
            let roughness = (self.roughness.weights, &*self.roughness.of_constants);
            self.budgets.attempt(reactions, &self.rates, self.varies.then_some(roughness), settings, step);
        }
    }

    /// The error that the roughness of a callback's rates shows in each lane of an attempt, where 1 is the most that
    /// passes. `solve` solves with the sparse Jacobian.
    pub fn error_of_roughness(
        &mut self,
        model: RateModel,
        settings: &StageSettings,
        step: &TakenStep,
        solve: &dyn Fn(&mut [f64]),
    ) -> PerLane {
        let constants = &model.reactions.constants;
        let is_known = model.laws.is_some() && self.roughness.find(constants, &self.rates, settings.tableau, &step.h);
        // Constants that move with the state differ between the stages as that does.
        let weights = self.rates.shape.spread(|lane| f64::from(is_known && !self.has_feedback(lane)));
        self.roughness.weights = weights;
        if !is_known {
            return PerLane::default();
        }
        let mut of_integrals = PerLane::default();
        if settings.options.probes_sensitivities() {
            of_integrals = self.roughness.error_of_integrals(constants, &self.rates, settings, step);
        }
        let may_matter = self.roughness.may_matter(constants, &self.rates, settings.tolerances.level());
        let mut effects = PerLane::default();
        if (0..self.rates.shape.width).any(|lane| may_matter[lane] && self.rates.is_active[lane]) {
            let mut roughness = std::mem::take(&mut self.roughness);
            effects = self.effect_of(model.reactions, &mut roughness, settings, step, solve);
            self.roughness = roughness;
        }
        std::array::from_fn(|lane| {
            weights[lane] * of_integrals[lane].max(if may_matter[lane] { effects[lane] } else { 0.0 })
        })
    }

    /// The largest component of `(I − hγJ)⁻¹h·f(y₀; δk)`, with the roughness as `δk`, in units of its limit.
    fn effect_of(
        &mut self,
        reactions: &Reactions,
        roughness: &mut Roughness,
        settings: &StageSettings,
        step: &TakenStep,
        solve: &dyn Fn(&mut [f64]),
    ) -> PerLane {
        let shape = self.rates.shape;
        let Roughness { of_constants, of_prescribed, effect, .. } = roughness;
        shape.evaluate(&reactions.rhs, &self.point, of_constants, effect);
        self.add_effect_of_held(reactions, of_prescribed, effect);
        solve(effect);

        let mut largest = PerLane::default();
        for i in 0..reactions.network.species() {
            for (lane, largest) in largest[..shape.width].iter_mut().enumerate() {
                let at = i * shape.width + lane;
                let size = step.y[at].abs().max(step.stages[0][at].abs());
                *largest = largest.max(effect[at].abs() / settings.tolerances.allowance(i, size));
            }
        }
        largest.map(|largest| largest / (settings.tableau.gamma * ROUGHNESS_LIMIT))
    }
}
