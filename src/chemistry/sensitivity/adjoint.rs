//! The adjoint of one step: the transpose of its tangent linear, from the last stage to the first.

use super::partials::{Partials, Programs};
use crate::base::memory::MAX_LANES;
use crate::base::{Base, Result, Vector, dispatch};
use crate::chemistry::lanes::{Call, LaneStep, StepTimes};
use crate::chemistry::mechanism::{Mask, Network, ONES, Shape, pools};
use crate::method::MAX_STAGES;

/// A recorded step that the lanes have taken again.
pub struct RepeatedStep<'a> {
    pub attempt: &'a LaneStep,
    pub step_times: &'a StepTimes,
    /// The lanes in which it is to be differentiated. The others took it only to recompute a state.
    pub due: Mask,
}

/// Each vector is the derivative of the cost by something.
#[derive(Default)]
pub struct Adjoint {
    /// By the new state.
    seed: Vector,
    /// By each stage's right-hand side.
    sides: [Vector; MAX_STAGES],
    /// By each stage's argument, and after it by `y` through that stage's `Q`.
    arguments: [Vector; MAX_STAGES],
    rates: Vector,
}

impl Adjoint {
    pub fn allocate(&mut self, shape: Shape, network: &Network, programs: &Programs) -> Result<()> {
        let species = network.species();
        self.sides.iter_mut().chain([&mut self.seed]).try_for_each(|vector| vector.ensure(shape.len(species)))?;
        self.arguments.iter_mut().try_for_each(|vector| vector.ensure(shape.len(2 * programs.argument_stride)))?;
        self.rates.ensure(shape.len(network.reactions()))
    }

    /// Takes `lambda` back through a step, and adds to the `gradient` by the rate constants. Lanes that are not due
    /// stay as they are.
    pub fn step(
        &mut self,
        call: &Call,
        programs: &Programs,
        repeated: &RepeatedStep,
        partials: &mut Partials,
        lambda: &mut [f64],
        mut gradient: Option<&mut [f64]>,
    ) {
        let &RepeatedStep { attempt, step_times, due } = repeated;
        let shape = attempt.shape();
        let network = &call.mechanism.reactions.network;
        let form = &call.tableau.transformed;
        let n = network.species();
        let stages = call.tableau.stages;
        let second_half = shape.len(programs.argument_stride);
        let (_, transposed) = programs.transposed.as_ref().expect("the programs have been compiled");
        if let Some(clipping) = call.clipping(shape) {
            for at in
                (0..n * shape.width).filter(|&at| due[at % shape.width] && clipping.changes(at, attempt.trial.y[at]))
            {
                lambda[at] = 0.0;
            }
        }
        shape.add(n, &mut self.seed, Base::ZERO, &[(shape.spread(|lane| f64::from(due[lane])), lambda)]);

        let per_h = step_times.h.map(|h| 1.0 / h);
        for i in (0..stages).rev() {
            let (earlier, later) = self.sides.split_at_mut(i + 1);
            let mut terms = [([form.solution[i]; MAX_LANES], &*self.seed); 2 * MAX_STAGES];
            let mut used = 1;
            for j in i + 1..stages {
                terms[used] = ([form.argument[j][i]; MAX_LANES], &self.arguments[j]);
                used += usize::from(form.argument[j][i] != 0.0);
                terms[used] = (per_h.map(|per_h| form.coupling[j][i] * per_h), &later[j - i - 1]);
                used += 1;
            }
            let side = &mut earlier[i];
            shape.add(n, side, Base::ZERO, &terms[..used]);
            if !network.pools().is_empty() {
                attempt.evaluator.pools.correct_transposed(shape, network, side);
            }
            dispatch!(shape.across_cells(), |simd| transposed.solve(simd, &attempt.factors, side));

            shape.evaluate(&programs.collect, &[], side, &mut self.rates);
            shape.evaluate(&programs.scatter, &self.rates, &mut partials.by_state[i], &mut self.arguments[i]);
            let (by_argument, by_point) = self.arguments[i].split_at_mut(second_half);
            pools::distribute(shape, network, by_argument);
            pools::distribute(shape, network, by_point);
            shape.add(n, lambda, Base::own(1.0), &[(ONES, by_argument), (ONES, by_point)]);
            if let Some(gradient) = &mut gradient {
                shape.add_products(network.reactions(), gradient, &partials.by_constants[i], &self.rates);
            }
        }
    }
}
