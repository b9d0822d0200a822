//! Error control for sensitivities whose directions are not known yet.
//!
//! The run takes one change of the initial state along, which moves every species by about its tolerance `τ`. That excites
//! every mode, also one in which the state itself does nothing. The error of this *probe* limits the steps, so the tangent
//! linear and the adjoint of those steps are accurate for any direction.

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
    /// The lanes whose cells have yet to make an attempt.
    are_new: Mask,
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

    /// Takes the probe through an attempt, whose sparse matrix `solve` solves with. Returns its error in each lane.
    pub fn attempt(
        &mut self,
        call: &Call,
        programs: &Programs,
        tolerances: &Tolerances,
        evaluator: &mut Evaluator,
        step: &TakenStep,
        solve: &dyn Fn(&mut [f64]),
    ) -> PerLane {
        let shape = evaluator.rates.shape;
        let network = &call.mechanism.reactions.network;
        let width = shape.width;
        for lane in (0..width).filter(|&lane| self.are_new[lane]) {
            for i in 0..network.species() {
                let at = i * width + lane;
                self.tangent.point.y[at] = scattered(i) * tolerances.of_state(i, step.y[at]);
            }
        }
        self.are_new = Mask::default();

        self.partials.find(call, programs, shape, evaluator, step, ByRates::None);
        let solve_with_pools = |x: &mut [f64]| {
            solve(x);
            evaluator.pools.correct(shape, network, x);
        };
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
        std::array::from_fn(|lane| if evaluator.has_feedback(lane) { 0.0 } else { largest[lane] * per_allowance })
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

    fn attempt(&mut self, call: &Call, step: &mut LaneStep, h: PerLane) -> PerLane {
        let shape = step.shape();
        let taken = step.stages.taken(call.tableau, h, &step.point);
        let solve = |x: &mut [f64]| solve_sparse(shape, call.mechanism, &step.factors, x);
        self.probe.attempt(call, self.programs, &call.settings.tolerances, &mut step.evaluator, &taken, &solve)
    }

    fn accept(&mut self, rejected: Mask) {
        self.probe.accept(rejected);
    }
}
