//! Keeps the errors of a component that chatters from adding up.
//!
//! `f` may be stiff only within a band that is narrower than a tolerance, as it is in a controller with a high gain and
//! limits. The stages of a step then land on both sides of the band. The step errs by no more than `h·f`, so it passes,
//! and so do thousands like it. Its mark is an estimate about as large as the change. Each such step raises the weight
//! of that component's next one, until a step is short enough to end within the band.

use super::measure::StepVectors;
use crate::base::packed::{packs, packs_mut};
use crate::base::{Result, Vector};
use crate::problem::{Packing, Tolerances};
use pulp::Simd;

/// A step is rough in a component if `|y₁ − y₀| < ROUGH·|e|`.
const ROUGH: f64 = 5.0;
/// A step across a kink is rough too. It has no order, and errs by about this many times its estimate.
const ERROR_PER_ESTIMATE: f64 = 2.0;
/// The residuals of implicit stages can make an error of this many tolerances look like chatter.
pub const CHATTER_NOISE: f64 = 0.2;
/// Every step multiplies a weight by this. A rough step with the error `x` also multiplies it by `1 + min(x − noise, 1)`.
const FADING: f64 = 0.95;
/// From this weight on, it shortens the steps, and `x` is the weighted error.
const ACTIVE_WEIGHT: f64 = 8.0;
/// Beyond this weight, `f` is taken to have a true jump, at which the component is right to stay. It then gets weight 0.
const WEIGHT_AT_A_JUMP: f64 = 1e7;

#[derive(Default)]
pub struct Chatter {
    weights: Vector,
    largest_weight: f64,
}

/// The error of register `i` in tolerances, or 0 where the step is not rough.
#[inline(always)]
fn rough_error<S: Simd>(simd: S, step: &StepVectors, tolerances: &Tolerances, i: usize) -> S::f64s {
    let new = packs::<S>(step.y_new)[i];
    let error = simd.abs_f64s(packs::<S>(step.error)[i]);
    let change = simd.abs_f64s(simd.sub_f64s(new, packs::<S>(step.y)[i]));
    let is_rough = simd.less_than_f64s(change, simd.mul_f64s(simd.splat_f64s(ROUGH), error));
    let tolerance = tolerances.allowances(simd, Packing::Components, i, simd.abs_f64s(new));
    simd.div_f64s(simd.select_f64s(is_rough, error, simd.splat_f64s(0.0)), tolerance)
}

/// The largest error of one component, where that of a rough one counts `ERROR_PER_ESTIMATE` times. `largest` is the same without that.
/// It is not looked for if it cannot reach `least`.
#[inline(always)]
pub fn largest_with_rough_errors<S: Simd>(
    simd: S,
    step: &StepVectors,
    tolerances: &Tolerances,
    largest: f64,
    least: f64,
) -> f64 {
    if largest <= CHATTER_NOISE || ERROR_PER_ESTIMATE * largest <= least {
        return largest;
    }
    let mut rough = simd.splat_f64s(0.0);
    for i in 0..packs::<S>(step.y).len() {
        rough = simd.max_f64s(rough, rough_error(simd, step, tolerances, i));
    }
    largest.max(ERROR_PER_ESTIMATE * simd.reduce_max_f64s(rough))
}

impl Chatter {
    pub fn allocate(&mut self, n: usize) -> Result<()> {
        self.weights.ensure(n)
    }

    pub fn forget(&mut self) {
        self.weights.fill(1.0);
        self.largest_weight = 1.0;
    }

    /// Whether any component has chattered enough to shorten the steps.
    pub fn is_active(&self) -> bool {
        self.largest_weight > ACTIVE_WEIGHT
    }

    /// The largest weighted error of a component in which the step is rough.
    #[inline(always)]
    pub fn measure<S: Simd>(&self, simd: S, step: &StepVectors, tolerances: &Tolerances) -> S::f64s {
        let mut largest = simd.splat_f64s(0.0);
        if self.is_active() {
            for (i, &weight) in packs::<S>(&self.weights).iter().enumerate() {
                largest = simd.max_f64s(largest, simd.mul_f64s(weight, rough_error(simd, step, tolerances, i)));
            }
        }
        largest
    }

    /// Updates the weights for a step that has been accepted. Errors below `noise` tolerances raise none.
    #[inline(always)]
    pub fn accept<S: Simd>(&mut self, simd: S, step: &StepVectors, tolerances: &Tolerances, noise: f64) {
        let zero = simd.splat_f64s(0.0);
        let one = simd.splat_f64s(1.0);
        let mut largest = zero;
        for (i, weight) in packs_mut::<S>(&mut self.weights).iter_mut().enumerate() {
            let is_active = simd.greater_than_f64s(*weight, simd.splat_f64s(ACTIVE_WEIGHT));
            let error =
                simd.mul_f64s(simd.select_f64s(is_active, *weight, one), rough_error(simd, step, tolerances, i));
            let error = simd.max_f64s(simd.sub_f64s(error, simd.splat_f64s(noise)), zero);
            let factor = simd.mul_f64s(simd.splat_f64s(FADING), simd.add_f64s(one, simd.min_f64s(error, one)));
            // The least weight is 1, but a weight of 0 stays.
            let next = simd.max_f64s(simd.mul_f64s(*weight, factor), simd.min_f64s(*weight, one));
            *weight = simd.select_f64s(simd.less_than_f64s(next, simd.splat_f64s(WEIGHT_AT_A_JUMP)), next, zero);
            largest = simd.max_f64s(largest, *weight);
        }
        self.largest_weight = simd.reduce_max_f64s(largest);
    }
}
