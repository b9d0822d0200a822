//! The part `E = ∂f/∂k·∂k/∂y` of the Jacobian, where a rate callback makes the constants `k` depend on the state.
//!
//! A Rosenbrock method without it has order 1, and its error estimate need not show that. No matrix holds `E`. But `f`
//! is linear in `k`, so `E·v` is `f` with `k` replaced by `(k(y + δv) − k(y))/δ`. With `S` the solve that lacks `E`,
//! each stage solves `(I − S·E)x = S·r` by the minimal residual iteration. That takes one iteration if the callback
//! reads one sum of species.

use super::budgets::Budgets;
use super::laws::RateModel;
use super::varying::Rates;
use crate::base::memory::MAX_LANES;
use crate::base::{Base, Error, Interruption, Result, Vector};
use crate::chemistry::mechanism::{Mask, ONES, PerLane, Shape};
use crate::problem::{Tolerances, scattered};

/// The relative size of a perturbation.
const PERTURBATION: f64 = 1e-7;
const WIDE_PERTURBATION: f64 = 1e-4;
/// The iteration ends once `‖residual‖ ≤ min(LIMIT, RELATIVE_LIMIT·‖x‖)`, in the 2-norm of tolerances. With fixed steps it needs
/// `‖residual‖ ≤ FIXED_STEP_LIMIT·‖x‖`.
const LIMIT: f64 = 0.01;
const RELATIVE_LIMIT: f64 = 1e-3;
const FIXED_STEP_LIMIT: f64 = 1e-10;
/// A step that needs more iterations is better shortened.
const MOST_ITERATIONS: usize = 30;

#[derive(Default)]
pub struct Feedback {
    /// The lanes whose constants depend on their state, once the first solve of an attempt has shown that.
    pub lanes: Option<Mask>,
    /// The last difference quotient of the constants, with room for monomials.
    change: Vector,
    shifted: Vector,
    /// The residual, its image and the squared reciprocal tolerances.
    iteration: [Vector; 3],
}

fn dot(shape: Shape, count: usize, a: &[f64], b: &[f64], weights: &[f64]) -> PerLane {
    let mut sums = [0.0; MAX_LANES];
    for at in 0..count * shape.width {
        sums[at & (shape.width - 1)] += a[at] * weights[at] * b[at];
    }
    shape.spread(|lane| sums[lane])
}

/// The cells in the lanes at the start of a step, where `E` is taken.
pub struct AtPoint<'a> {
    pub model: RateModel<'a>,
    pub tolerances: &'a Tolerances,
    pub rates: &'a mut Rates,
    /// The species and the pools.
    pub y: &'a [f64],
    pub times: &'a PerLane,
}

/// One solve of an attempt, which lacks `E` so far.
pub struct StageSolve<'a> {
    /// `x ← S·x`
    pub solve: &'a mut dyn FnMut(&mut [f64]),
    pub controls_error: bool,
    pub budgets: &'a mut Budgets,
    /// The weights of the solution in the budgets and in their error.
    pub weights: [f64; 2],
}

impl Feedback {
    pub fn allocate(&mut self, shape: Shape, species: usize, work_len: usize) -> Result<()> {
        self.change.ensure(shape.len(work_len))?;
        self.iteration.iter_mut().chain([&mut self.shifted]).try_for_each(|vector| vector.ensure(shape.len(species)))
    }

    /// Puts `(k(y + δv) − k(y))/δ` in `change`. Returns the lanes in which that is not zero.
    fn differentiate_along(&mut self, at: &mut AtPoint, v: &[f64], wanted: Mask) -> Mask {
        let shape = at.rates.shape;
        let species = at.model.reactions.network.species();
        let reactions = at.model.reactions.network.reactions();

        // δ = PERTURBATION / max(|vᵢ| / (|vᵢ| + |yᵢ| + atolᵢ))
        let mut largest = [0f64; MAX_LANES];
        for i in 0..species {
            let atol = at.tolerances.atol(i);
            for (k, largest) in (i * shape.width..).zip(&mut largest[..shape.width]) {
                let size = v[k].abs();
                if size > *largest * (size + at.y[k].abs() + atol) {
                    *largest = size / (size + at.y[k].abs() + atol);
                }
            }
        }
        let wanted = std::array::from_fn(|lane| wanted[lane] && largest[lane] > f64::MIN_POSITIVE);
        let delta = shape.spread(|lane| if wanted[lane] { PERTURBATION / largest[lane] } else { 0.0 });
        let per_delta = shape.spread(|lane| if wanted[lane] { 1.0 / delta[lane] } else { 0.0 });

        shape.add(species, &mut self.shifted, Base::other(at.y), &[(delta, v)]);
        at.rates.update_at_start(at.model, at.times, &self.shifted, wanted);

        // Most callbacks read only the time, which one fast pass shows for all lanes.
        let len = reactions * shape.width;
        if bytemuck::cast_slice::<_, u64>(&at.rates.work[..len])
            == bytemuck::cast_slice::<_, u64>(&at.rates.of_stage[0][..len])
        {
            self.change[..len].fill(0.0);
            return Mask::default();
        }
        let difference = &mut at.rates.work;
        shape.add(reactions, difference, Base::own(1.0), &[([-1.0; MAX_LANES], &at.rates.of_stage[0])]);
        shape.add(reactions, &mut self.change, Base::ZERO, &[(per_delta, difference)]);
        let change = &self.change[..len];
        let in_lane = |lane| shape.of_lane(change, lane, reactions).any(|change| change != 0.0);
        std::array::from_fn(|lane| lane < shape.width && at.rates.is_active[lane] && in_lane(lane))
    }

    /// The lanes whose constants change if every species does. A stage shows that only for the species that it moves.
    pub fn reads_any_species(&mut self, at: &mut AtPoint) -> Mask {
        let shape = at.rates.shape;
        let constants = &at.model.reactions.constants;
        for k in 0..at.model.reactions.network.species() * shape.width {
            let i = k / shape.width;
            self.shifted[k] =
                at.y[k] + scattered(i).abs() * (WIDE_PERTURBATION * at.y[k].abs() + at.tolerances.atol(i));
        }
        at.rates.update_at_start(at.model, at.times, &self.shifted, at.rates.is_active);
        let rates = &*at.rates;
        std::array::from_fn(|lane| {
            lane < shape.width
                && rates.is_active[lane]
                && shape.of_lane(&rates.work, lane, constants.reactions).ne(shape.of_lane(
                    &rates.of_stage[0],
                    lane,
                    constants.reactions,
                ))
        })
    }

    /// `out = E·v` for the `v` of the last `differentiate_along`.
    fn product(&mut self, at: &AtPoint, out: &mut [f64]) {
        at.rates.shape.evaluate(&at.model.reactions.rhs, at.y, &mut self.change, out);
    }

    /// `out += E·v`
    pub fn add_product(&mut self, at: &mut AtPoint, v: &[f64], out: &mut [f64]) {
        if self.differentiate_along(at, v, at.rates.is_active).contains(&true) {
            let mut product = std::mem::take(&mut self.shifted);
            self.product(at, &mut product);
            at.rates.shape.add(at.model.reactions.network.species(), out, Base::own(1.0), &[(ONES, &product)]);
            self.shifted = product;
        }
    }

    /// Turns `x = S·r` into the solution of `(I − S·E)x = S·r`.
    pub fn correct(&mut self, at: &mut AtPoint, stage: StageSolve, x: &mut [f64]) {
        let wanted = self.lanes.unwrap_or(at.rates.is_active);
        if !wanted.contains(&true) {
            return;
        }
        let mut running = self.differentiate_along(at, x, wanted);
        self.lanes.get_or_insert(running);
        if !running.contains(&true) {
            return;
        }

        let shape = at.rates.shape;
        let network = &at.model.reactions.network;
        let species = network.species();
        let mut iteration = std::mem::take(&mut self.iteration);
        let [residual, image, weights] = &mut iteration;
        for k in 0..species * shape.width {
            weights[k] = at.tolerances.allowance(k / shape.width, at.y[k].abs() + x[k].abs()).powi(-2);
        }
        let squared_limits = dot(shape, species, x, x, weights).map(|square| match stage.controls_error {
            true => (RELATIVE_LIMIT.powi(2) * square).min(LIMIT.powi(2)),
            false => FIXED_STEP_LIMIT.powi(2) * square,
        });

        // Throughout, x + residual = S·(r + E·x), and the budgets have the change of the constants that gives E·x.
        self.product(at, residual);
        (stage.solve)(residual);
        stage.budgets.add_change(shape, network, stage.weights, ONES, &self.change);
        for count in 1.. {
            let squares = dot(shape, species, residual, residual, weights);
            for lane in 0..MAX_LANES {
                running[lane] &= at.rates.is_active[lane] && squares[lane] > squared_limits[lane];
            }
            if !running.contains(&true) {
                break;
            }

            // image = (I − S·E)·residual, and length = ⟨image, residual⟩ / ⟨image, image⟩
            self.differentiate_along(at, residual, running);
            self.product(at, image);
            (stage.solve)(image);
            shape.add(species, image, Base::own(-1.0), &[(ONES, residual)]);
            let along = dot(shape, species, image, residual, weights);
            let square = dot(shape, species, image, image, weights);
            let length = shape.spread(|lane| if running[lane] { along[lane] / square[lane] } else { 0.0 });

            for lane in (0..shape.width).filter(|&lane| running[lane]) {
                // A negative length belongs to a mode that grows faster than the step can follow.
                if length[lane] <= 0.0 || count == MOST_ITERATIONS {
                    let part = |i: usize| residual[i * shape.width + lane].powi(2) * weights[i * shape.width + lane];
                    let component = (0..species).max_by(|&i, &j| part(i).total_cmp(&part(j))).unwrap_or(0);
                    at.rates.fail(lane, Interruption::Retry(Error::Singular { t: at.times[lane], component }));
                }
            }
            shape.add(species, x, Base::own(1.0), &[(length, residual)]);
            shape.add(species, residual, Base::own(1.0), &[(length.map(|length| -length), image)]);
            stage.budgets.add_change(shape, network, stage.weights, length, &self.change);
        }
        shape.add(species, x, Base::own(1.0), &[(ONES, residual)]);
        self.iteration = iteration;
    }
}
