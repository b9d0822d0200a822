//! The budgets: the integral of each reaction's rate `w` over a call.
//!
//! They are what the method itself would give for further unknowns `z′ = w`. A step adds
//! `h·(Σ bᵢw(Yᵢ) + ∂w/∂y·Σ bᵢuᵢ + h·Σ bᵢγᵢ·∂w/∂t)`. With `N` the stoichiometry, `N·Δz = Δy` then holds to rounding,
//! however stiff a species is. A quadrature of `w` alone would multiply a radical's error by its loss rate.
//!
//! The same sum with the weights `b − b̂` estimates the error. Whatever comes in pairs here has one for each set of weights.

use super::mean_rates::{Integrand, Means, Orders};
use super::varying::Rates;
use crate::base::memory::MAX_LANES;
use crate::base::packed::{combine, lanes, packs, packs_mut};
use crate::base::{Base, Result, Vector, dispatch};
use crate::chemistry::mechanism::{Mask, Network, PerLane, Reactions, Shape};
use crate::method::{MAX_STAGES, Tableau, Weights};
use crate::problem::{StageSettings, TakenStep, Tolerances};
use pulp::Simd;

/// A step may err by this many tolerances in one budget. They are those of the budget that the call will reach, if the rate
/// stays as it is at the end of the step. Where a callback may end a reaction at any time, they are those of the budget so far.
const ERROR_OF_ONE: f64 = 2.0;

/// The budgets of the cells in the lanes.
#[derive(Default)]
pub struct Budgets {
    pub are_on: bool,
    /// The budgets so far, and as the last attempt would leave them.
    pub totals: Vector,
    pending: Vector,
    /// The error of that attempt in each lane, where 1 is the most that passes.
    errors: PerLane,
    /// The lanes in which a budget has rejected a step. Until one does, the steps are those of a run without budgets.
    limit_steps: Mask,
    /// The mean rates of the attempt. With frozen constants they are those of each distinct product of reactants.
    means: Means,
    /// With their pools: `Σ bᵢuᵢ`, and the argument `Yᵢ` of each evaluation of `f`.
    changes_of_state: [Vector; 2],
    states: [Vector; MAX_STAGES],
    /// Where the constants vary: `δk`, such that `δk·Π(reactants)` is what `∂w/∂t` and the rate callback add to this
    /// attempt.
    changes_of_constants: [Vector; 2],
    /// The reactions, and their distinct products with the place of each reaction's.
    orders: Option<(Orders, Orders)>,
    places: Vec<u32>,
}

/// `b` and `b − b̂`.
pub fn budget_weights(tableau: &Tableau) -> [&Weights; 2] {
    [&tableau.plain.solution, &tableau.plain.error]
}

/// `out = base + Σ weightsⱼ·uⱼ`
#[inline(always)]
fn sum_stages<S: Simd>(simd: S, step: &TakenStep, base: Base, weights: &Weights, out: &mut [f64]) {
    let count = weights.iter().rposition(|&weight| weight != 0.0).map_or(0, |last| last + 1);
    combine(
        simd,
        &mut out[..step.y.len()],
        base,
        count,
        #[inline(always)]
        |j| (simd.splat_f64s(weights[j]), &step.stages[j]),
    );
}

impl Budgets {
    pub fn allocate(&mut self, shape: Shape, network: &Network) -> Result<()> {
        if self.orders.is_none() {
            let (products, places) = Orders::of_products(network)?;
            self.orders = Some((Orders::of_reactions(network)?, products));
            self.places = places;
        }
        let mut of_species = self.states.iter_mut().chain(&mut self.changes_of_state);
        of_species.try_for_each(|vector| vector.ensure(shape.len(network.argument_count())))?;
        let Means { rates, errors, at_end, roughness } = &mut self.means;
        let of_reactions = [&mut self.totals, &mut self.pending, rates, errors, at_end, roughness].into_iter();
        of_reactions
            .chain(&mut self.changes_of_constants)
            .try_for_each(|vector| vector.ensure(shape.len(network.reactions())))
    }

    pub fn begin_cell(&mut self, lane: usize, width: usize) {
        self.totals.iter_mut().skip(lane).step_by(width).for_each(|total| *total = 0.0);
        self.limit_steps[lane] = false;
    }

    pub fn clear_changes(&mut self) {
        if self.are_on {
            self.changes_of_constants.iter_mut().for_each(|change| change.fill(0.0));
        }
    }

    /// Adds `factor·change` to `δk`, with each of the `weights`.
    pub fn add_change(&mut self, shape: Shape, network: &Network, weights: [f64; 2], factor: PerLane, change: &[f64]) {
        if self.are_on {
            for (sum, weight) in self.changes_of_constants.iter_mut().zip(weights) {
                shape.add(network.reactions(), sum, Base::own(1.0), &[(factor.map(|factor| weight * factor), change)]);
            }
        }
    }

    /// Finds the budgets after an attempt. Constants that vary come with their roughness, and its weight in each lane.
    pub fn attempt(
        &mut self,
        reactions: &Reactions,
        rates: &Rates,
        roughness: Option<(PerLane, &[f64])>,
        settings: &StageSettings,
        step: &TakenStep,
    ) {
        let weights = roughness.map_or(PerLane::default(), |roughness| roughness.0);
        self.find_means(reactions, rates, roughness.map(|roughness| roughness.1), settings.tableau, step);
        let frozen = roughness.is_none().then_some(&*rates.work);
        self.errors = dispatch!(rates.shape.across_cells(), |simd| self.add_means(
            simd,
            frozen,
            &weights,
            settings.tolerances,
            step
        ));
    }

    /// The error that counts in the verdict on an attempt, which the lane's state has passed.
    pub fn error(&mut self, lane: usize) -> f64 {
        self.limit_steps[lane] |= self.are_on && self.errors[lane] > 1.0;
        if self.are_on && self.limit_steps[lane] { self.errors[lane] } else { 0.0 }
    }

    /// Makes the attempt count, except in the `rejected` lanes.
    pub fn accept(&mut self, width: usize, rejected: Mask) {
        std::mem::swap(&mut self.totals, &mut self.pending);
        for lane in (0..width).filter(|&lane| rejected[lane]) {
            for at in (lane..self.places.len() * width).step_by(width) {
                self.totals[at] = self.pending[at];
            }
        }
    }

    fn find_means(
        &mut self,
        reactions: &Reactions,
        rates: &Rates,
        roughness: Option<&[f64]>,
        tableau: &Tableau,
        step: &TakenStep,
    ) {
        let shape = rates.shape;
        let network = &reactions.network;
        let varies = roughness.is_some();
        let b = budget_weights(tableau);
        let time_weights = b.map(|b| (0..tableau.stages).map(|i| b[i] * tableau.time_weights[i]).sum::<f64>());
        let h = if varies && step.is_time_dependent { step.h } else { [0.0; MAX_LANES] };
        if varies && step.is_time_dependent {
            self.add_change(shape, network, time_weights, h, &rates.time_slopes);
        }

        for (k, change) in self.changes_of_state.iter_mut().enumerate() {
            dispatch!(shape.arch, |simd| sum_stages(simd, step, Base::ZERO, b[k], change));
            if let Some(correction) = step.correction.filter(|_| k == 0) {
                // The correction of an overshoot adds hγ·J times its solution to the state.
                shape.add(network.species(), change, Base::own(1.0), &[([tableau.gamma; MAX_LANES], correction)]);
            }
            rates.complete_change(reactions, &rates.prescribed.slopes, &h.map(|h| time_weights[k] * h), change);
        }

        // Stages that share their f share one term.
        let mut weights = [[0.0; MAX_STAGES]; 2];
        let mut constants = [&*rates.work; MAX_STAGES];
        let mut count = 0;
        for (i, (weight, error_weight)) in b[0].iter().zip(b[1]).enumerate().take(tableau.stages) {
            if i == 0 || !tableau.reuses_f[i] {
                let state = &mut self.states[count];
                dispatch!(shape.arch, |simd| sum_stages(
                    simd,
                    step,
                    Base::other(step.y),
                    &tableau.transformed.argument[i],
                    state
                ));
                rates.complete_state(reactions, &rates.prescribed.of_stage[i], state);
                constants[count] = if varies { &rates.of_stage[i] } else { &rates.work };
                count += 1;
            }
            weights[0][count - 1] += weight;
            weights[1][count - 1] += error_weight;
        }

        let integrand = Integrand {
            count,
            weights,
            states: self.states.each_ref().map(|state| &**state),
            constants,
            changes_of_state: self.changes_of_state.each_ref().map(|change| &**change),
            changes_of_constants: varies.then(|| self.changes_of_constants.each_ref().map(|change| &**change)),
            roughness,
        };
        let (of_reactions, of_products) = self.orders.as_ref().expect("the call has allocated them");
        let orders = if varies { of_reactions } else { of_products };
        orders.write_means(shape, network, &integrand, &mut self.means);
    }

    /// `pending = totals + h·mean`, with the `frozen` constants multiplied in. Returns the largest error in each lane.
    #[inline(always)]
    fn add_means<S: Simd>(
        &mut self,
        simd: S,
        frozen: Option<&[f64]>,
        weights_of_roughness: &PerLane,
        tolerances: &Tolerances,
        step: &TakenStep,
    ) -> PerLane {
        let count = self.places.len();
        let totals = &packs::<S>(&self.totals)[..count];
        let pending = &mut packs_mut::<S>(&mut self.pending)[..count];
        let means = &packs::<S>(&self.means.rates)[..count];
        let errors = &packs::<S>(&self.means.errors)[..count];
        let at_end = &packs::<S>(&self.means.at_end)[..count];
        let roughness = &packs::<S>(&self.means.roughness)[..count];
        let frozen = frozen.map(|constants| &packs::<S>(constants)[..count]);
        let h = packs::<S>(&step.h)[0];
        let h_of_roughness = simd.mul_f64s(h, packs::<S>(weights_of_roughness)[0]);
        let remaining = packs::<S>(&step.remaining)[0];
        let rtol = simd.splat_f64s(ERROR_OF_ONE * tolerances.rtol());
        let atol = simd.splat_f64s(ERROR_OF_ONE * tolerances.smallest_atol());
        let mut largest = simd.splat_f64s(0.0);
        for r in 0..count {
            let (place, k) = match frozen {
                Some(constants) => (self.places[r] as usize, constants[r]),
                None => (r, simd.splat_f64s(1.0)),
            };
            let factor = simd.mul_f64s(h, k);
            pending[r] = simd.mul_add_e_f64s(factor, means[place], totals[r]);
            let allowance = simd.mul_add_e_f64s(rtol, simd.abs_f64s(pending[r]), atol);
            if frozen.is_none() {
                let rough = simd.abs_f64s(simd.mul_f64s(h_of_roughness, roughness[r]));
                largest = simd.max_f64s(largest, simd.div_f64s(rough, allowance));
            }
            let to_come = simd.abs_f64s(simd.mul_f64s(simd.mul_f64s(remaining, k), at_end[place]));
            let error = simd.abs_f64s(simd.mul_f64s(factor, errors[place]));
            largest = simd.max_f64s(largest, simd.div_f64s(error, simd.mul_add_e_f64s(rtol, to_come, allowance)));
        }
        std::array::from_fn(|k| lanes::<S>(&largest).get(k).copied().unwrap_or(0.0))
    }
}
