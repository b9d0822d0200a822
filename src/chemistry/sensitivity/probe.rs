//! Error control for sensitivities whose directions are not known yet.
//!
//! The run takes one change of the initial state along, which moves every species by about its tolerance `τ`. That excites
//! every mode, also one in which the state itself does nothing. The error of this *probe* limits the steps, so the tangent
//! linear and the adjoint of those steps are accurate for any direction.
//!
//! The probe leaves out the modes that die within the first step, since following them would take many steps. Each step
//! damps those by a factor of about 8 or more, and the controller makes sure that a call has enough steps for that.

use super::by_rates::ByRates;
use super::partials::{Partials, Programs};
use super::tangent::{Tangent, Underlying};
use crate::base::Result;
use crate::chemistry::lanes::{Call, LaneStep, TangentCheck, solve_sparse};
use crate::chemistry::mechanism::{Mask, Network, PerLane, Shape};
use crate::chemistry::rates::Evaluator;
use crate::method::Tableau;
use crate::problem::{TakenStep, Tolerances, scattered};

/// A change `δy` may err by `ERROR_OF_ONE·rtol·(|δy| + LEAST_CHANGE·τ)` in one step.
const ERROR_OF_ONE: f64 = 2.0;
const LEAST_CHANGE: f64 = 0.1;

#[derive(Default)]
pub struct Probe {
    width: usize,
    partials: Partials,
    /// Its point is the probe.
    tangent: Tangent,
    /// The lanes whose cells have yet to make an attempt that their state passes.
    are_new: Mask,
    /// The error of the last attempt, where 1 is the most that passes.
    errors: PerLane,
}

impl Probe {
    pub fn allocate(&mut self, shape: Shape, network: &Network, programs: &Programs, tableau: &Tableau) -> Result<()> {
        if shape.width != self.width {
            *self = Self { width: shape.width, ..Self::default() };
        }
        self.partials.allocate(shape, network, programs)?;
        self.tangent.allocate(shape, network, programs, tableau)
    }

    pub fn begin_cell(&mut self, lane: usize) {
        self.are_new[lane] = true;
    }

    /// Takes the probe through an attempt, whose sparse matrix `solve` solves with.
    pub fn attempt(
        &mut self,
        call: &Call,
        programs: &Programs,
        tolerances: &Tolerances,
        evaluator: &mut Evaluator,
        step: &TakenStep,
        solve: &dyn Fn(&mut [f64]),
    ) {
        let shape = evaluator.rates.shape;
        let network = &call.mechanism.reactions.network;
        let width = shape.width;
        self.partials.find(call, programs, shape, evaluator, step, ByRates::None);
        let solve_with_pools = |x: &mut [f64]| {
            solve(x);
            evaluator.pools.correct(shape, network, x);
        };
        if self.are_new.contains(&true) {
            self.start(shape, network.species(), call.tableau.gamma, tolerances, step, &solve_with_pools);
        }
        let underlying = Underlying { shape, h: step.h, end: &[], solve: &solve_with_pools };
        self.tangent.step(call, programs, &underlying, &mut self.partials, None);

        let Tangent { point, trial, .. } = &self.tangent;
        let mut largest = PerLane::default();
        for i in 0..network.species() {
            for (lane, largest) in largest[..width].iter_mut().enumerate() {
                let at = i * width + lane;
                let size = point.y[at].abs().max(trial.y[at].abs()) + LEAST_CHANGE * tolerances.of_state(i, step.y[at]);
                *largest = largest.max(trial.error[at].abs() / size);
            }
        }
        // Where the constants depend on the state, the sensitivities will be refused.
        let per_allowance = 1.0 / (ERROR_OF_ONE * tolerances.level());
        self.errors =
            std::array::from_fn(|lane| if evaluator.has_feedback(lane) { 0.0 } else { largest[lane] * per_allowance });
    }

    /// Gives the new lanes the probe `(I − hγJ)^−q·(±τ)`, with `qγ ≤ 1`. That damps each mode less than the step truly does.
    fn start(
        &mut self,
        shape: Shape,
        species: usize,
        gamma: f64,
        tolerances: &Tolerances,
        step: &TakenStep,
        solve: &dyn Fn(&mut [f64]),
    ) {
        let Tangent { point, trial, .. } = &mut self.tangent;
        let lane_of = |at: usize| at & (shape.width - 1);
        for at in 0..species * shape.width {
            let i = at / shape.width;
            trial.y[at] = scattered(i) * tolerances.of_state(i, step.y[at]);
        }
        for _ in 0..(1.0 / gamma) as usize {
            solve(&mut trial.y);
            for at in 0..species * shape.width {
                trial.y[at] /= gamma * step.h[lane_of(at)];
            }
        }
        for at in (0..species * shape.width).filter(|&at| self.are_new[lane_of(at)]) {
            point.y[at] = trial.y[at];
        }
    }

    /// The error that counts in the verdict on an attempt, which the lane's state has passed.
    pub fn error(&mut self, lane: usize) -> f64 {
        self.are_new[lane] = false;
        self.errors[lane]
    }

    /// Makes the attempt count, except in the `rejected` lanes.
    pub fn accept(&mut self, rejected: Mask) {
        let Tangent { point, trial, .. } = &mut self.tangent;
        for (at, (change, &new)) in point.y.iter_mut().zip(trial.y.iter()).enumerate() {
            if !rejected[at & (self.width - 1)] {
                *change = new;
            }
        }
    }
}

/// One thread's probe, with the programs that all threads share.
pub struct ProbeOfLanes<'a> {
    pub probe: &'a mut Probe,
    pub programs: &'a Programs,
}

impl TangentCheck for ProbeOfLanes<'_> {
    fn begin_cell(&mut self, lane: usize) {
        self.probe.begin_cell(lane);
    }

    fn attempt(&mut self, call: &Call, step: &mut LaneStep, h: PerLane) {
        let shape = step.shape();
        let taken = step.stages.taken(call.tableau, h, &step.point);
        let solve = |x: &mut [f64]| solve_sparse(shape, call.mechanism, &step.factors, x);
        self.probe.attempt(call, self.programs, &call.settings.tolerances, &mut step.evaluator, &taken, &solve);
    }

    fn error(&mut self, lane: usize) -> f64 {
        self.probe.error(lane)
    }

    fn accept(&mut self, rejected: Mask) {
        self.probe.accept(rejected);
    }
}
