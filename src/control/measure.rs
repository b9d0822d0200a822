//! One pass over an attempted step, which measures everything that the verdict needs.

use crate::base::packed::{any_below, lanes, packs};
use crate::method::Tableau;
use crate::problem::{Packing, Tolerances};
use pulp::Simd;

/// How far the true solution may outrun its first slope on the way down, below zero.
const DESCENT_MARGIN: f64 = 4.0;
/// `exp(x)` is taken as `(1 + x/2ᵏ)` squared `k` times, which errs on the safe side.
const SQUARINGS: i32 = 6;
/// Within this many `atol` of zero, the error may have decided the sign of a component.
const UNSURE_SIGN: f64 = 10.0;

/// The vectors of a step, for one state or for SIMD lanes of cells.
#[derive(Clone, Copy)]
pub struct StepVectors<'a> {
    pub packing: Packing,
    /// The state and `f` at the start.
    pub y: &'a [f64],
    pub f: &'a [f64],
    pub y_new: &'a [f64],
    pub error: &'a [f64],
    /// The negated diagonal of the Jacobian at the start, or nothing.
    pub loss: &'a [f64],
    /// The same at the end, for chemistry. Until that is known, it is `loss` again.
    pub loss_new: &'a [f64],
}

/// The errors are in tolerances.
#[derive(Clone, Copy, Debug, Default)]
pub struct Measures<V> {
    /// The sum of the squared errors. It is NaN if the new state is not finite.
    pub squares: V,
    pub largest: V,
    /// Chemistry: the largest error as it will stand at the end of the call, if that is above 1.
    pub persistent: V,
    /// Positive if a component has fallen further below zero than it truly can, or to where it runs away.
    pub undershoot: V,
    /// Other systems: positive if a component ends negative by so little that its sign is not sure.
    pub unsure_sign: V,
}

/// Whether a value is negative by no more than its error may be.
#[inline(always)]
pub fn is_barely_negative(value: f64, atol: f64) -> bool {
    value < 0.0 && value > -UNSURE_SIGN * atol
}

/// The value below which a species has overshot zero, in a step of size `h`.
///
/// A species with loss in proportion to itself, and production that is not negative, stays above zero.
/// So only negative production takes it lower, or a value that was already below `−atol`.
#[inline(always)]
pub fn lowest_allowed<S: Simd>(simd: S, atol: S::f64s, y: S::f64s, f: S::f64s, loss: S::f64s, h: S::f64s) -> S::f64s {
    let zero = simd.splat_f64s(0.0);
    let production = simd.mul_add_e_f64s(loss, simd.max_f64s(y, zero), f);
    let descent = simd.mul_f64s(simd.mul_f64s(h, simd.splat_f64s(DESCENT_MARGIN)), simd.min_f64s(production, zero));
    // A fast loss keeps a species near production/loss, however long the step.
    let damping = simd.mul_add_e_f64s(h, simd.max_f64s(loss, zero), simd.splat_f64s(1.0));
    let lowest = simd.sub_f64s(simd.div_f64s(descent, damping), atol);
    let was_negative = simd.less_than_f64s(simd.add_f64s(y, atol), zero);
    simd.select_f64s(was_negative, simd.splat_f64s(f64::NEG_INFINITY), lowest)
}

impl StepVectors<'_> {
    /// `h` is the size of the step, and `remaining` the time from its end to that of the call.
    ///
    /// A component's magnitude is the larger of its old and its new value, but the new one alone in a
    /// step that ends the call: that is what the caller gets, however far the component fell on the way.
    #[inline(always)]
    pub fn measure<S: Simd, const CHEMISTRY: bool>(
        &self,
        simd: S,
        tolerances: &Tolerances,
        tableau: &Tableau,
        h: S::f64s,
        remaining: S::f64s,
    ) -> Measures<S::f64s> {
        let zero = simd.splat_f64s(0.0);
        let one = simd.splat_f64s(1.0);
        let old_state_weight = simd.select_f64s(simd.greater_than_f64s(remaining, zero), one, zero);
        let h_gamma = simd.mul_f64s(h, simd.splat_f64s(tableau.gamma));
        // Stages that magnify an error must not take a small component out of the range where it is near linear.
        let atol_share = simd.splat_f64s(1.0 / tableau.amplification);
        let time_in_parts = simd.mul_f64s(remaining, simd.splat_f64s(-(0.5f64.powi(SQUARINGS))));
        let mut result =
            Measures { squares: zero, largest: zero, persistent: one, undershoot: zero, unsure_sign: zero };
        // Rounding must not decide whether a species is looked at, or one cell would depend on another.
        let below_one = simd.splat_f64s(0.99);
        let count = packs::<S>(self.y).len();
        let [ys, news, errors] = [self.y, self.y_new, self.error].map(|vector| &packs::<S>(vector)[..count]);
        let [fs, losses, new_losses] =
            [self.f, self.loss, self.loss_new].map(|vector| &packs::<S>(vector)[..if CHEMISTRY { count } else { 0 }]);
        for i in 0..count {
            let (rtol, atol) = tolerances.at(simd, self.packing, i);
            let y = ys[i];
            let new = news[i];
            let mut error = simd.abs_f64s(simd.mul_add_e_f64s(new, zero, errors[i]));
            let magnitude = simd.max_f64s(simd.mul_f64s(old_state_weight, simd.abs_f64s(y)), simd.abs_f64s(new));
            let mut allowance = simd.mul_add_e_f64s(rtol, magnitude, simd.mul_f64s(atol, atol_share));
            if CHEMISTRY {
                let f = fs[i];
                let loss = losses[i];

                // The estimate was damped by the loss at the start. What the end no longer damps is put back.
                let damping = simd.mul_add_e_f64s(h_gamma, simd.max_f64s(loss, zero), one);
                let loss_new = simd.max_f64s(new_losses[i], zero);
                let damping_new = simd.mul_add_e_f64s(h_gamma, loss_new, one);
                error = simd.mul_f64s(error, simd.max_f64s(damping, damping_new));
                allowance = simd.mul_f64s(allowance, damping_new);

                // A species that decays keeps its relative error, which matters unless it ends below atol.
                // Few species can raise the maximum, and the others are spared the divisions.
                let relative = simd.mul_f64s(rtol, simd.abs_f64s(new));
                let least = simd.mul_f64s(simd.add_f64s(relative, atol), damping_new);
                if any_below(simd, simd.mul_f64s(least, simd.mul_f64s(result.persistent, below_one)), error) {
                    let slope = simd.div_f64s(simd.min_f64s(f, zero), simd.add_f64s(simd.abs_f64s(y), atol));
                    let mut fall = simd.mul_add_e_f64s(slope, time_in_parts, one);
                    for _ in 0..SQUARINGS {
                        fall = simd.mul_f64s(fall, fall);
                    }
                    let at_end = simd.mul_f64s(simd.mul_add_e_f64s(atol, fall, relative), damping_new);
                    result.persistent = simd.max_f64s(result.persistent, simd.div_f64s(error, at_end));
                }

                if any_below(simd, simd.add_f64s(new, atol), zero) {
                    let lowest = lowest_allowed(simd, atol, y, f, loss, h);
                    result.undershoot = simd.max_f64s(result.undershoot, simd.sub_f64s(lowest, new));
                }

                // Even within atol, a negative value runs away if it has made the species feed itself.
                let gained = simd.sub_f64s(simd.min_f64s(loss, zero), new_losses[i]);
                let runaway = simd.select_f64s(simd.less_than_f64s(new, zero), simd.mul_f64s(h, gained), zero);
                result.undershoot = simd.max_f64s(result.undershoot, simd.sub_f64s(runaway, one));
            } else {
                let above_sure = simd.mul_add_e_f64s(tolerances.atols(simd, i), simd.splat_f64s(UNSURE_SIGN), new);
                let inside = simd.min_f64s(above_sure, simd.sub_f64s(zero, new));
                result.unsure_sign = simd.max_f64s(result.unsure_sign, inside);
            }
            let weighted = simd.div_f64s(error, allowance);
            result.squares = simd.mul_add_e_f64s(weighted, weighted, result.squares);
            result.largest = simd.max_f64s(result.largest, weighted);
        }
        result.persistent = simd.select_f64s(simd.greater_than_f64s(result.persistent, one), result.persistent, zero);
        result
    }
}

impl<V> Measures<V> {
    /// Those of the cell in one lane.
    #[inline(always)]
    pub fn of_lane<S: Simd<f64s = V>>(&self, lane: usize) -> Measures<f64> {
        Measures {
            squares: lanes::<S>(&self.squares)[lane],
            largest: lanes::<S>(&self.largest)[lane],
            persistent: lanes::<S>(&self.persistent)[lane],
            undershoot: lanes::<S>(&self.undershoot)[lane],
            unsure_sign: lanes::<S>(&self.unsure_sign)[lane],
        }
    }

    /// Those of one state whose components filled the lanes.
    #[inline(always)]
    pub fn of_state<S: Simd<f64s = V>>(self, simd: S) -> Measures<f64> {
        Measures {
            squares: simd.reduce_sum_f64s(self.squares),
            largest: simd.reduce_max_f64s(self.largest),
            persistent: simd.reduce_max_f64s(self.persistent),
            undershoot: simd.reduce_max_f64s(self.undershoot),
            unsure_sign: simd.reduce_max_f64s(self.unsure_sign),
        }
    }
}
