//! The case `A = 0`: an empty basis, for as long as the system is not stiff.

use super::context::Context;
use crate::base::packed::{packs, packs_mut};
use crate::base::{Base, Combination, Interruption, Measure, Result, dispatch};
use crate::problem::Trial;
use pulp::Simd;

/// The step is stable while `h` times the fastest rate of `J` is below this.
pub const STABLE: f64 = 2.6;
/// That product is estimated in every few attempts. Above `EXCITED`, it belongs to a stiff mode that has begun to grow.
const ATTEMPTS_PER_ESTIMATE: u32 = 4;
pub const EXCITED: f64 = 2.0;
/// Stages that are closer than this part of the state differ by rounding, as they do on a straight solution, and show no rate.
const ROUNDING: f64 = 100.0 * f64::EPSILON;
/// One estimate cuts the step to no less than a tenth.
const MOST_STIFFNESS: f64 = 10.0 * STABLE;
/// Below `EXCITED`, the bound on the step is raised, to find out whether it still holds. That goes faster if `J` looks mild.
const SLOW_RELEASE: f64 = 1.02;
const MILD: f64 = 0.5;
const FAST_RELEASE: f64 = 1.3;
/// The weight of the term for a jump in the estimate. With the caution, it is above the error of a state that slides.
const JUMP_WEIGHT: f64 = 1.0 / 12.0;

#[derive(Clone, Copy, Default)]
pub struct ExplicitPath {
    /// The longest step that is thought to be stable.
    pub longest_step: f64,
    attempts: u32,
}

impl ExplicitPath {
    pub fn new(fastest_rate: f64) -> Self {
        Self { longest_step: STABLE / fastest_rate.max(f64::MIN_POSITIVE), attempts: 0 }
    }

    /// Takes one step of signed size `h`, which ends at `t_end`. The trial also gets `f` there, which is the last stage.
    pub fn attempt(
        &mut self,
        cx: &mut Context,
        h: f64,
        t_end: f64,
        trial: &mut Trial,
        workspace: [&mut [f64]; 2],
    ) -> Result<(), Interruption> {
        let tableau = cx.tableau;
        let point = &*cx.point;
        let [second, third] = workspace;
        let values = [second, third, &mut trial.defect, &mut trial.f];

        // Fᵢ = f(t + αᵢh, y + h Σ αᵢⱼFⱼ)
        for i in 1..tableau.stages {
            let coefficients = &tableau.plain.argument[i].map(|weight| h * weight)[..i];
            let argument = Combination { out: &mut trial.y, base: Base::other(&point.y), coefficients };
            cx.kernels.combine([argument], |j| if j == 0 { &point.f } else { &*values[j - 1] }, Measure::NO);
            let t = if tableau.nodes[i] < 1.0 { point.t + tableau.nodes[i] * h } else { t_end };
            cx.system.rhs(t, &trial.y, values[i - 1])?;
        }
        let coefficients = &tableau.plain.error.map(|weight| h * weight)[..tableau.stages];
        let estimate = Combination { out: &mut trial.error, base: Base::ZERO, coefficients };
        cx.kernels.combine([estimate], |j| if j == 0 { &point.f } else { &*values[j - 1] }, Measure::NO);
        dispatch!(cx.kernels.arch, |simd| add_term_for_jump(
            simd,
            h,
            [&point.f, values[0], values[3]],
            &mut trial.error
        ));

        self.attempts = (self.attempts + 1) % ATTEMPTS_PER_ESTIMATE;
        if self.attempts == 0 {
            // The last two stages have the same time, so ‖F₅ − F₄‖/‖Y₅ − Y₄‖ is a rate of J.
            let [second, third, fourth, fifth] = values;
            let weights: [f64; 4] =
                std::array::from_fn(|j| tableau.plain.argument[4][j] - tableau.plain.argument[3][j]);
            let terms = [(weights[0], &*point.f), (weights[2], third), (weights[3], fourth)];
            cx.kernels.add(second, Base::own(weights[1]), terms);
            cx.kernels.add(fourth, Base::own(1.0), [(-1.0, fifth)]);
            let distance = cx.norm(second, None)?;
            let stiffness = cx.norm(fourth, None)? / distance.max(f64::MIN_POSITIVE);
            let is_noise = stiffness > EXCITED && h.abs() * distance <= ROUNDING * cx.norm(&trial.y, None)?;
            self.follow(h.abs(), if is_noise || stiffness.is_nan() { 0.0 } else { stiffness.min(MOST_STIFFNESS) });
        }
        Ok(())
    }

    fn follow(&mut self, h: f64, stiffness: f64) {
        if stiffness > EXCITED {
            // Slower modes dilute the estimate, so it is no reason for a much longer step.
            self.longest_step = (STABLE * h / stiffness).min(SLOW_RELEASE * self.longest_step);
        } else if h * FAST_RELEASE > self.longest_step {
            self.longest_step *= if stiffness < MILD { FAST_RELEASE } else { SLOW_RELEASE };
        }
    }
}

/// `|e| ← |e| + JUMP_WEIGHT·|h|·d²/(|F₁| + |F₅| + |d|)`, with `d = F₂ − (2F₁ + F₅)/3`.
///
/// Where a jump in `f` throws the state back, the stages fall on both sides of it, and can cancel in `e` exactly. This term
/// is then of the size of `h·f`. For a smooth `f` it is of the order of `e`, and far smaller.
#[inline(always)]
fn add_term_for_jump<S: Simd>(simd: S, h: f64, [first, second, last]: [&[f64]; 3], error: &mut [f64]) {
    let third = simd.splat_f64s(1.0 / 3.0);
    let weight = simd.splat_f64s(JUMP_WEIGHT * h.abs());
    let tiny = simd.splat_f64s(f64::MIN_POSITIVE);
    for (i, error) in packs_mut::<S>(error).iter_mut().enumerate() {
        let (f1, f2, f5) = (packs::<S>(first)[i], packs::<S>(second)[i], packs::<S>(last)[i]);
        let on_chord = simd.mul_add_e_f64s(third, simd.sub_f64s(f5, f1), f1);
        let d = simd.abs_f64s(simd.sub_f64s(f2, on_chord));
        let size = simd.add_f64s(simd.add_f64s(simd.abs_f64s(f1), simd.abs_f64s(f5)), simd.add_f64s(d, tiny));
        *error = simd.mul_add_e_f64s(simd.mul_f64s(weight, d), simd.div_f64s(d, size), simd.abs_f64s(*error));
    }
}
