//! One pass over an attempted step, which measures everything that the verdict needs.

use crate::base::packed::{any_below, lanes, packs};
use crate::method::Tableau;
use crate::problem::{Packing, Tolerances};
use pulp::Simd;

/// A negative production may grow by this factor within a step.
const DESCENT_MARGIN: f64 = 4.0;
/// `exp(x)` is taken as `(1 + x/2ᵏ)^(2ᵏ)`. That is smaller, which makes the check stricter.
const SQUARINGS: i32 = 6;
/// Within this many `atol` of zero, the error may have decided the sign of a component.
const UNSURE_SIGN: f64 = 10.0;
/// At the end of a call, a value within this many `atol` of zero is not worth a Jacobian that no step will use.
const ROUNDED_ZERO: f64 = 1e-8;

/// A species with less error than this many tolerances adds next to nothing to the norm.
const SIGNIFICANT: f64 = 1e-3;
/// The norm counts at most this many species for each that has more, or `ALWAYS_COUNTED` if that is larger.
const COUNTED_PER_SIGNIFICANT: f64 = 8.0;
const ALWAYS_COUNTED: f64 = 64.0;

/// The vectors of a step, for one state or for SIMD lanes of cells.
#[derive(Clone, Copy)]
pub struct StepVectors<'a> {
    pub packing: Packing,
    /// The state and `f` at the start.
    pub y: &'a [f64],
    pub f: &'a [f64],
    pub y_new: &'a [f64],
    pub error: &'a [f64],
    /// The loss rates `L₀ = −Jᵢᵢ` at the start, or nothing.
    pub loss: &'a [f64],
    /// `L₁`, the same at the end, for chemistry. Until that is known, it is `L₀` again.
    pub loss_new: &'a [f64],
}

/// The errors are in tolerances.
#[derive(Clone, Copy, Debug, Default)]
pub struct Measures<V> {
    /// The sum of the squared errors. It is NaN if the new state is not finite.
    pub squares: V,
    pub largest: V,
    /// Chemistry: the number of species that have any error, and of those whose error is significant.
    pub erring: V,
    pub significant: V,
    /// Chemistry: the largest error of one species as it will be at the end of the call, if that is above 1.
    /// Other systems: the largest weighted error of a component that chatters.
    pub persistent: V,
    /// Positive if a component has fallen further below zero than the true solution can, or to where it grows by
    /// itself.
    pub undershoot: V,
    /// Other systems: positive if a component ends negative by so little that its sign is not sure.
    pub unsure_sign: V,
    /// Other systems: positive if a component has gone from above zero to below it.
    pub crossing: V,
}

impl Measures<f64> {
    /// The `n` in the root mean square of chemistry. Idle species would loosen the tolerance of the others.
    pub fn active_species(&self) -> f64 {
        self.erring.min(ALWAYS_COUNTED.max(COUNTED_PER_SIGNIFICANT * self.significant)).max(1.0)
    }
}

/// Whether a value is negative by no more than its error may be.
#[inline(always)]
pub fn is_barely_negative(value: f64, atol: f64) -> bool {
    value < 0.0 && value > -UNSURE_SIGN * atol
}

/// The value below which a species has overshot zero in a step of size `h`: `4h·min(P, 0)/(1 + hL) − atol`.
///
/// With `y′ = P − Ly`, only a negative production `P` takes a species below zero. One that was already below `−atol`
/// has no bound.
#[inline(always)]
pub fn lowest_allowed<S: Simd>(simd: S, atol: S::f64s, y: S::f64s, f: S::f64s, loss: S::f64s, h: S::f64s) -> S::f64s {
    let zero = simd.splat_f64s(0.0);
    let production = simd.mul_add_e_f64s(loss, simd.max_f64s(y, zero), f);
    let descent = simd.mul_f64s(simd.mul_f64s(h, simd.splat_f64s(DESCENT_MARGIN)), simd.min_f64s(production, zero));
    // A fast loss keeps a species near P/L, however long the step.
    let damping = simd.mul_add_e_f64s(h, simd.max_f64s(loss, zero), simd.splat_f64s(1.0));
    let lowest = simd.sub_f64s(simd.div_f64s(descent, damping), atol);
    let was_negative = simd.less_than_f64s(simd.add_f64s(y, atol), zero);
    simd.select_f64s(was_negative, simd.splat_f64s(f64::NEG_INFINITY), lowest)
}

impl StepVectors<'_> {
    /// `h` is the size of the step, and `remaining` the time from its end to that of the call.
    ///
    /// The error of a component is `|eᵢ|/(atolᵢ + rtolᵢ·max(|y₀ᵢ|, |y₁ᵢ|))`. In a step that ends the call `|y₁ᵢ|` alone
    /// counts, because that is what the caller gets, however far the component fell on the way.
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
        let ignored_depth = simd.mul_f64s(simd.sub_f64s(one, old_state_weight), simd.splat_f64s(ROUNDED_ZERO));
        let h_gamma = simd.mul_f64s(h, simd.splat_f64s(tableau.gamma));
        // Stages that magnify an error get a smaller atol, to keep a small component where f is near linear.
        let atol_share = simd.splat_f64s(1.0 / tableau.amplification);
        let time_in_parts = simd.mul_f64s(remaining, simd.splat_f64s(-(0.5f64.powi(SQUARINGS))));
        let mut result = Measures {
            squares: zero,
            largest: zero,
            erring: zero,
            significant: zero,
            persistent: one,
            undershoot: zero,
            unsure_sign: zero,
            crossing: zero,
        };
        // The shortcut below keeps this margin. Were rounding to decide it, one cell would depend on its neighbours.
        let below_one = simd.splat_f64s(0.99);
        let count = packs::<S>(self.y).len();
        let ys = &packs::<S>(self.y)[..count];
        let news = &packs::<S>(self.y_new)[..count];
        let errors = &packs::<S>(self.error)[..count];
        let count_of_rates = if CHEMISTRY { count } else { 0 };
        let fs = &packs::<S>(self.f)[..count_of_rates];
        let losses = &packs::<S>(self.loss)[..count_of_rates];
        let new_losses = &packs::<S>(self.loss_new)[..count_of_rates];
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

                // The estimate carries the factor 1/(1 + hγL₀). If L falls during the step, multiply it by (1 +
                // hγL₀)/(1 + hγL₁). The divisor goes into the allowance, which saves a division.
                let damping = simd.mul_add_e_f64s(h_gamma, simd.max_f64s(loss, zero), one);
                let loss_new = simd.max_f64s(new_losses[i], zero);
                let damping_new = simd.mul_add_e_f64s(h_gamma, loss_new, one);
                error = simd.mul_f64s(error, simd.max_f64s(damping, damping_new));
                allowance = simd.mul_f64s(allowance, damping_new);

                // A species that decays at the rate λ = −f/(|y₀| + atol) keeps its relative error. At the end of the
                // call that is |e|/(rtol·|y₁| + atol·exp(λ·remaining)) tolerances. Few species can raise the maximum,
                // so the others skip this.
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

                // Even within atol, a negative value is refused if it makes the species grow: h·(min(L₀, 0) − L₁) > 1.
                let gained = simd.sub_f64s(simd.min_f64s(loss, zero), new_losses[i]);
                let runaway = simd.select_f64s(simd.less_than_f64s(new, zero), simd.mul_f64s(h, gained), zero);
                result.undershoot = simd.max_f64s(result.undershoot, simd.sub_f64s(runaway, one));
            } else {
                let atol = tolerances.atols(simd, i);
                let above_sure = simd.mul_add_e_f64s(atol, simd.splat_f64s(UNSURE_SIGN), new);
                let depth = simd.sub_f64s(zero, simd.mul_add_e_f64s(atol, ignored_depth, new));
                result.unsure_sign = simd.max_f64s(result.unsure_sign, simd.min_f64s(above_sure, depth));
                result.crossing = simd.max_f64s(result.crossing, simd.min_f64s(y, depth));
            }
            let weighted = simd.div_f64s(error, allowance);
            result.squares = simd.mul_add_e_f64s(weighted, weighted, result.squares);
            result.largest = simd.max_f64s(result.largest, weighted);
            if CHEMISTRY {
                // The square is zero for a species that the norm leaves out, too.
                let errs = simd.greater_than_f64s(simd.mul_f64s(weighted, weighted), zero);
                let is_significant = simd.greater_than_f64s(weighted, simd.splat_f64s(SIGNIFICANT));
                result.erring = simd.add_f64s(result.erring, simd.select_f64s(errs, one, zero));
                result.significant = simd.add_f64s(result.significant, simd.select_f64s(is_significant, one, zero));
            }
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
            erring: lanes::<S>(&self.erring)[lane],
            significant: lanes::<S>(&self.significant)[lane],
            persistent: lanes::<S>(&self.persistent)[lane],
            undershoot: lanes::<S>(&self.undershoot)[lane],
            unsure_sign: lanes::<S>(&self.unsure_sign)[lane],
            crossing: lanes::<S>(&self.crossing)[lane],
        }
    }

    /// Those of one state whose components filled the lanes.
    #[inline(always)]
    pub fn of_state<S: Simd<f64s = V>>(self, simd: S) -> Measures<f64> {
        Measures {
            squares: simd.reduce_sum_f64s(self.squares),
            largest: simd.reduce_max_f64s(self.largest),
            erring: simd.reduce_sum_f64s(self.erring),
            significant: simd.reduce_sum_f64s(self.significant),
            persistent: simd.reduce_max_f64s(self.persistent),
            undershoot: simd.reduce_max_f64s(self.undershoot),
            unsure_sign: simd.reduce_max_f64s(self.unsure_sign),
            crossing: simd.reduce_max_f64s(self.crossing),
        }
    }
}
