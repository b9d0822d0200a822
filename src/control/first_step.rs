//! The size of the first step.

use super::stepper::Stepper;
use crate::base::packed::{packs, packs_mut};
use crate::linalg::dense::axpy;
use crate::method::{MAX_STAGES, Tableau};
use crate::problem::{Options, Packing, Tolerances};
use pulp::Simd;

/// The fraction of the interval that a first step may take when `f` could change unseen within it.
pub const CAUTIOUS_FRACTION: f64 = 0.02;
/// The most candidates for a first step in chemistry. Each is a quarter of the one before.
const CANDIDATES: usize = 40;
/// The squared error norm that a candidate may predict.
const PREDICTION_MARGIN: f64 = 0.5;
/// The same for a first step that is given. That is usually carried over from the last call, with the state near
/// balance. The true errors then arise through other species, and are about three times the prediction.
const GIVEN_MARGIN: f64 = 0.11;

/// `max(0.01‖y‖, 1)/‖f‖`: the step in which the state changes by a hundredth, or by one tolerance if that is more. The
/// arguments are the two error norms.
pub fn cautious_first_step(y: f64, f: f64, longest: f64) -> f64 {
    ((0.01 * y).max(1.0) / f).min(longest)
}

/// The state at the start of a call, with its `f` and its loss rates `−Jᵢᵢ`. The estimate overwrites `f`.
pub struct InitialState<'a> {
    pub y: &'a [f64],
    pub f: &'a mut [f64],
    pub loss: &'a [f64],
}

/// Predicts the error estimate of a step in chemistry, where each species relaxes at its own loss rate.
///
/// An L-stable method can pass over a transient far shorter than its step, so the longest good
/// first step is often many decades longer than the fastest lifetime. For other systems this is
/// unsafe: a fast oscillation would be damped unnoticed.
#[derive(Clone, Copy)]
pub struct TransientModel {
    gamma: f64,
    order: u32,
    /// For `y' = −dy` and `w = 1/(1 + hγd)`, the estimate is close to `y·(1 − w)^order·(slope·w + floor)`.
    slope: f64,
    floor: f64,
}

impl TransientModel {
    pub fn new(tableau: &Tableau) -> Self {
        let form = &tableau.plain;
        let estimate = |w: f64| {
            let mut k = [0.0; MAX_STAGES];
            let mut error = 0.0;
            for i in 0..tableau.stages {
                let mut weights = form.argument[i];
                axpy(&mut weights, 1.0, &form.coupling[i]);
                k[i] = (w - 1.0) / tableau.gamma * (1.0 + (0..i).map(|j| weights[j] * k[j]).sum::<f64>());
                error += form.error[i] * k[i];
            }
            error.abs() / (1.0 - w).powi(tableau.order as i32)
        };
        let floor = estimate(0.0);
        Self { gamma: tableau.gamma, order: tableau.order, slope: (estimate(0.25) - floor) / 0.25, floor }
    }

    /// The longest candidate whose predicted error passes, up to the stepper's bound for this `fraction`.
    #[inline(always)]
    pub fn first_step<S: Simd>(
        &self,
        simd: S,
        tolerances: &Tolerances,
        start: InitialState,
        stepper: &Stepper,
        fraction: f64,
    ) -> f64 {
        let InitialState { y, f, loss } = start;
        let zero = simd.splat_f64s(0.0);
        let mut moving = zero;
        for (i, (f, &y)) in packs_mut::<S>(f).iter_mut().zip(packs::<S>(y)).enumerate() {
            *f = simd.div_f64s(*f, tolerances.allowances(simd, Packing::Components, i, simd.abs_f64s(y)));
            let moves = simd.greater_than_f64s(simd.mul_f64s(*f, *f), zero);
            moving = simd.add_f64s(moving, simd.select_f64s(moves, simd.splat_f64s(1.0), zero));
        }
        let margin = if stepper.proposal() > 0.0 { GIVEN_MARGIN } else { PREDICTION_MARGIN };
        let limit = margin * simd.reduce_sum_f64s(moving);
        let mut h = stepper.longest_first_step(fraction);
        if self.squared_error(simd, f, loss, h) <= limit {
            return h;
        }
        for _ in 0..CANDIDATES {
            h /= 4.0;
            if self.squared_error(simd, f, loss, h) <= limit {
                return if self.squared_error(simd, f, loss, 2.0 * h) <= limit { 2.0 * h } else { h };
            }
        }
        h
    }

    /// `Σ (hγ·fᵢ·wᵢ·(1 − wᵢ)^(order − 1)·(slope·wᵢ + floor))²`, with `wᵢ = 1/(1 + hγLᵢ)` and `f` in tolerances.
    #[inline(always)]
    fn squared_error<S: Simd>(&self, simd: S, f: &[f64], loss: &[f64], h: f64) -> f64 {
        let zero = simd.splat_f64s(0.0);
        let one = simd.splat_f64s(1.0);
        let slope = simd.splat_f64s(self.slope);
        let floor = simd.splat_f64s(self.floor);
        let h_gamma = simd.splat_f64s(h * self.gamma);
        let mut squares = zero;
        for (&f, &loss) in packs::<S>(f).iter().zip(packs::<S>(loss)) {
            let w = simd.div_f64s(one, simd.mul_add_e_f64s(h_gamma, simd.max_f64s(loss, zero), one));
            let mut error =
                simd.mul_f64s(simd.mul_f64s(f, h_gamma), simd.mul_f64s(w, simd.mul_add_e_f64s(slope, w, floor)));
            for _ in 1..self.order {
                error = simd.mul_f64s(error, simd.sub_f64s(one, w));
            }
            squares = simd.mul_add_e_f64s(error, error, squares);
        }
        simd.reduce_sum_f64s(squares)
    }
}

/// The factor on the first step. A run for sensitivities passes over the modes that die within that step. What it leaves
/// of them decays a little later, under another Jacobian, which errs in proportion to the step.
pub fn part_of_first_step(options: &Options, tolerances: &Tolerances) -> f64 {
    const PART_PER_RTOL: f64 = 30.0;
    if options.probes_sensitivities() { (PART_PER_RTOL * tolerances.level()).min(1.0) } else { 1.0 }
}
