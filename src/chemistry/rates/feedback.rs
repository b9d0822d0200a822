//! The part `E` of the Jacobian that comes from a rate callback which reads the concentrations.
//!
//! A Rosenbrock method without it has order 1, and its error estimate need not show that. No matrix holds `E`, but
//! `E·v` is `f` with the constants replaced by their difference quotient along `v`. With `S` the solve that lacks `E`, each
//! stage solves `(I − S·E)x = S·r` by least residuals. That takes one iteration if the callback reads one sum of species.

use super::evaluator::Evaluator;
use super::laws::RateModel;
use crate::base::memory::MAX_LANES;
use crate::base::{Base, Error, Interruption, Result, Vector};
use crate::chemistry::mechanism::{Mask, ONES, PerLane, Shape};
use crate::problem::{Options, Tolerances};

/// The relative size of a perturbation.
const PERTURBATION: f64 = 1e-7;
/// The bound on what is left to correct: in tolerances, as a part of the solution, and that part with fixed steps.
const LIMIT: f64 = 0.01;
const RELATIVE_LIMIT: f64 = 1e-3;
const FIXED_STEP_LIMIT: f64 = 1e-10;
/// A step that needs more iterations is better shortened.
const MOST_ITERATIONS: usize = 30;

#[derive(Default)]
pub struct Feedback {
    /// The lanes whose constants move with their state, once the first solve of an attempt has shown that.
    pub lanes: Option<Mask>,
    /// The last difference quotient of the constants, with room for monomials.
    pub change: Vector,
    shifted: Vector,
    /// The residual, its image and the squared reciprocal tolerances.
    iteration: [Vector; 3],
}

impl Feedback {
    pub fn allocate(&mut self, shape: Shape, species: usize, work_len: usize) -> Result<()> {
        self.change.ensure(shape.len(work_len))?;
        self.iteration.iter_mut().chain([&mut self.shifted]).try_for_each(|vector| vector.ensure(shape.len(species)))
    }
}

fn dot(shape: Shape, count: usize, a: &[f64], b: &[f64], weights: &[f64]) -> PerLane {
    let mut sums = [0.0; MAX_LANES];
    for at in 0..count * shape.width {
        sums[at & (shape.width - 1)] += a[at] * weights[at] * b[at];
    }
    shape.spread(|lane| sums[lane])
}

impl Evaluator {
    /// Puts the derivative of the constants along `v` in `feedback.change`. Returns the lanes in which it is not zero.
    pub(crate) fn differentiate_along(
        &mut self,
        model: RateModel,
        tolerances: &Tolerances,
        v: &[f64],
        wanted: Mask,
    ) -> Mask {
        let shape = self.rates.shape;
        let network = &model.reactions.network;
        let species = network.species();
        let reactions = network.reactions();
        let mut largest = [0f64; MAX_LANES];
        for (at, change) in v[..species * shape.width].iter().enumerate() {
            let size = change.abs();
            let lane = at % shape.width;
            largest[lane] = largest[lane].max(size / (size + self.point[at].abs() + tolerances.atol(at / shape.width)));
        }
        let wanted = std::array::from_fn(|lane| wanted[lane] && largest[lane] > f64::MIN_POSITIVE);
        let reach = shape.spread(|lane| if wanted[lane] { PERTURBATION / largest[lane] } else { 0.0 });
        shape.add(species, &mut self.feedback.shifted, Base::other(&self.point), &[(reach, v)]);
        self.rates.update(model, &self.times, &self.feedback.shifted, wanted);

        let per_reach = shape.spread(|lane| if wanted[lane] { 1.0 / reach[lane] } else { 0.0 });
        let shifted = &mut self.rates.work;
        let at_point = &self.rates.of_stage[0];
        shape.add(reactions, shifted, Base::own(1.0), &[([-1.0; MAX_LANES], at_point)]);
        shape.add(reactions, &mut self.feedback.change, Base::ZERO, &[(per_reach, shifted)]);
        // Most callbacks read only the time, which one fast pass shows for all lanes.
        let change = &self.feedback.change[..reactions * shape.width];
        let has_changed = change.iter().fold(false, |any, &change| any | (change != 0.0));
        let in_lane = |lane| shape.of_lane(change, lane, reactions).any(|change| change != 0.0);
        std::array::from_fn(|lane| has_changed && lane < shape.width && self.rates.is_active[lane] && in_lane(lane))
    }

    /// `out = E·v` for the `v` of the last `differentiate_along`.
    fn feedback_product(&mut self, model: RateModel, out: &mut [f64]) {
        self.rates.shape.evaluate(&model.reactions.rhs, &self.point, &mut self.feedback.change, out);
    }

    /// `out += E·v`
    pub fn add_feedback(&mut self, model: RateModel, tolerances: &Tolerances, v: &[f64], out: &mut [f64]) {
        if model.laws.is_some() && self.differentiate_along(model, tolerances, v, self.rates.is_active).contains(&true)
        {
            let mut product = std::mem::take(&mut self.feedback.shifted);
            self.feedback_product(model, &mut product);
            self.rates.shape.add(model.reactions.network.species(), out, Base::own(1.0), &[(ONES, &product)]);
            self.feedback.shifted = product;
        }
    }

    /// Turns `x = S·r` into the solution with `E`. `weight` is that of `x` in the budgets, and `solve` that of `J₀`.
    pub(crate) fn take_in_feedback(
        &mut self,
        model: RateModel,
        (options, tolerances): (&Options, &Tolerances),
        weight: f64,
        x: &mut [f64],
        solve: &mut dyn FnMut(&mut [f64]),
    ) {
        let wanted = self.feedback.lanes.unwrap_or(self.rates.is_active);
        if !wanted.contains(&true) {
            return;
        }
        let mut running = self.differentiate_along(model, tolerances, x, wanted);
        self.feedback.lanes.get_or_insert(running);
        if !running.contains(&true) {
            return;
        }
        let shape = self.rates.shape;
        let network = &model.reactions.network;
        let species = network.species();
        let mut iteration = std::mem::take(&mut self.feedback.iteration);
        let [residual, image, weights] = &mut iteration;
        for at in 0..species * shape.width {
            weights[at] = tolerances.allowance(at / shape.width, self.point[at].abs() + x[at].abs()).powi(-2);
        }
        let limits = dot(shape, species, x, x, weights).map(|square| match options.controls_error() {
            true => (RELATIVE_LIMIT.powi(2) * square).min(LIMIT.powi(2) * tolerances.counted() as f64),
            false => FIXED_STEP_LIMIT.powi(2) * square,
        });

        // Throughout, x + residual = S·(r + E·x), and the budgets have the change of the constants that gives that E·x.
        self.feedback_product(model, residual);
        self.solve_with_pools(network, residual, solve);
        self.budgets.add_change(shape, network, [weight; MAX_LANES], &self.feedback.change);
        for count in 1.. {
            let squares = dot(shape, species, residual, residual, weights);
            running =
                std::array::from_fn(|lane| running[lane] && self.rates.is_active[lane] && squares[lane] > limits[lane]);
            if !running.contains(&true) {
                break;
            }
            self.differentiate_along(model, tolerances, residual, running);
            self.feedback_product(model, image);
            self.solve_with_pools(network, image, solve);
            shape.add(species, image, Base::own(-1.0), &[(ONES, residual)]);
            let along = dot(shape, species, image, residual, weights);
            let square = dot(shape, species, image, image, weights);
            let length = shape.spread(|lane| if running[lane] { along[lane] / square[lane] } else { 0.0 });
            for lane in (0..shape.width).filter(|&lane| running[lane]) {
                // A negative length belongs to a mode that grows faster than the step can follow.
                if length[lane] <= 0.0 || count == MOST_ITERATIONS {
                    let share = |i: usize| residual[i * shape.width + lane].powi(2) * weights[i * shape.width + lane];
                    let component = (0..species).max_by(|&i, &j| share(i).total_cmp(&share(j))).unwrap_or(0);
                    self.rates.fail(lane, Interruption::Retry(Error::Singular { t: self.times[lane], component }));
                }
            }
            shape.add(species, x, Base::own(1.0), &[(length, residual)]);
            shape.add(species, residual, Base::own(1.0), &[(length.map(|length| -length), image)]);
            self.budgets.add_change(shape, network, length.map(|length| weight * length), &self.feedback.change);
        }
        shape.add(species, x, Base::own(1.0), &[(ONES, residual)]);
        self.feedback.iteration = iteration;
    }
}
