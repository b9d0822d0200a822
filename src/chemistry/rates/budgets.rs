//! The budgets: the integral of each reaction's rate `w` over a call.
//!
//! They are what the method itself would give for further unknowns `z′ = w`. A step adds
//! `h·(Σ bᵢw(Yᵢ) + ∂w/∂y·Σ bᵢuᵢ + h·Σ bᵢγᵢ·∂w/∂t)`. With `N` the stoichiometry, `N·Δz = Δy` then holds to rounding,
//! however stiff a species is. A quadrature of `w` alone would multiply a radical's error by its loss rate.

use super::given::Given;
use super::mean_rates::{Integrand, Orders, Sink};
use super::varying::Rates;
use crate::base::memory::MAX_LANES;
use crate::base::packed::{combine, take_from_lane};
use crate::base::{Base, Result, Vector, dispatch};
use crate::chemistry::mechanism::{Constants, Mask, Network, ONES, PerLane, Reactions, Shape};
use crate::method::{MAX_STAGES, Tableau, Weights};
use crate::problem::TakenStep;
use ndarray::ArrayViewMut1;
use pulp::Simd;

/// The budgets of the cells in the lanes.
#[derive(Default)]
pub struct Budgets {
    pub are_on: bool,
    /// The budgets so far. With frozen constants, lanes hold `∫Π(reactants) dt` instead, once for each distinct
    /// product, and the constants are multiplied in at the end.
    pub totals: Vector,
    /// The lanes whose totals are still those of another cell.
    pub are_stale: Mask,
    /// For one cell: the mean rates and the size of an attempt that has yet to be accepted.
    pending: Vector,
    pending_step: f64,
    /// Whether the last attempt had frozen constants.
    is_frozen: bool,
    /// With their pools: `Σ bᵢuᵢ`, and the argument `Yᵢ` of each evaluation of `f`.
    sums: [Vector; MAX_STAGES + 1],
    /// Where the constants vary: `δk`, such that `δk·Π(reactants)` is what `∂w/∂t` and the rate callback add to this
    /// attempt.
    change: Vector,
    /// The reactions, and their distinct products with the place of each reaction's.
    orders: Option<(Orders, Orders)>,
    places: Vec<u32>,
}

/// Values of a block, whose stages stay in the L1 cache while all sums are formed.
const BLOCK: usize = 512;

/// Writes each `base + Σ weightsⱼ·uⱼ`, where the base is `y` or nothing.
#[inline(always)]
fn sum_stages<S: Simd>(simd: S, step: &TakenStep, sums: &mut [(bool, Weights, &mut [f64])]) {
    for start in (0..step.y.len()).step_by(BLOCK) {
        let block = start..step.y.len().min(start + BLOCK);
        for (adds_y, weights, out) in &mut *sums {
            let count = weights.iter().rposition(|&weight| weight != 0.0).map_or(0, |last| last + 1);
            let base = if *adds_y { Base::other(&step.y[start..]) } else { Base::ZERO };
            combine(
                simd,
                &mut out[block.clone()],
                base,
                count,
                #[inline(always)]
                |j| (simd.splat_f64s(weights[j]), &step.stages[j][start..]),
            );
        }
    }
}

impl Budgets {
    pub fn allocate(&mut self, shape: Shape, network: &Network) -> Result<()> {
        if self.orders.is_none() {
            let (products, places) = Orders::of_products(network)?;
            self.orders = Some((Orders::of_reactions(network)?, products));
            self.places = places;
        }
        self.sums.iter_mut().try_for_each(|vector| vector.ensure(shape.len(network.argument_count())))?;
        let mut vectors = [&mut self.totals, &mut self.pending, &mut self.change].into_iter();
        vectors.try_for_each(|vector| vector.ensure(shape.len(network.reactions())))
    }

    pub fn clear_change(&mut self) {
        if self.are_on {
            self.change.fill(0.0);
        }
    }

    pub fn add_change(&mut self, shape: Shape, network: &Network, weight: PerLane, change: &[f64]) {
        if self.are_on {
            shape.add(network.reactions(), &mut self.change, Base::own(1.0), &[(weight, change)]);
        }
    }

    /// Adds an attempt to the totals of the lanes that have `accepted` it. With `None`, that waits for `accept`.
    pub fn add(
        &mut self,
        reactions: &Reactions,
        rates: &Rates,
        varies: bool,
        tableau: &Tableau,
        step: &TakenStep,
        accepted: Option<Mask>,
    ) {
        let shape = rates.shape;
        let b = &tableau.plain.solution;
        let network = &reactions.network;
        let weight: f64 = (0..tableau.stages).map(|i| b[i] * tableau.time_weights[i]).sum();
        let time_weight = step.h.map(|h| if step.is_time_dependent { weight * h } else { 0.0 });
        if varies && step.is_time_dependent {
            self.add_change(shape, network, time_weight, &rates.time_slopes);
        }
        let completes_start = !network.pools().is_empty() || rates.prescribed.moves_held(&reactions.constants);
        let mut prescribed = [&*rates.prescribed.slopes; MAX_STAGES + 1];
        let [change, states @ ..] = &mut self.sums;
        let mut sums: [(bool, Weights, &mut [f64]); MAX_STAGES + 1] = Default::default();
        sums[0] = (false, *b, &mut **change);
        let mut weights = [0.0; MAX_STAGES];
        let mut constants = [&*rates.work; MAX_STAGES];
        let mut count = 0;
        let mut used = 1;
        let mut states = states.iter_mut();
        for (i, &weight) in b[..tableau.stages].iter().enumerate() {
            if i == 0 || !tableau.reuses_f[i] {
                if let Some(state) = states.next().filter(|_| i > 0 || completes_start) {
                    prescribed[used] = &rates.prescribed.of_stage[i];
                    sums[used] = (true, tableau.transformed.argument[i], state);
                    used += 1;
                }
                constants[count] = if varies { &rates.of_stage[i] } else { &rates.work };
                count += 1;
            }
            weights[count - 1] += weight;
        }
        dispatch!(shape.arch, |simd| sum_stages(simd, step, &mut sums[..used]));
        for (k, (.., sum)) in sums[..used].iter_mut().enumerate() {
            if let Some(correction) = step.correction.filter(|_| k == 0) {
                // The correction of an overshoot adds hγ·J times its solution to the state.
                shape.add(network.species(), sum, Base::own(1.0), &[([tableau.gamma; MAX_LANES], correction)]);
            }
            rates.complete(reactions, prescribed[k], if k == 0 { &time_weight } else { &ONES }, sum);
        }

        let [change_of_state, mut states @ ..] = self.sums.each_ref().map(|sum| &**sum);
        if !completes_start {
            states[0] = step.y;
        }
        let change_of_constants = varies.then_some(&*self.change);
        let integrand = Integrand { count, weights, states, constants, change_of_state, change_of_constants };
        let h = shape.spread(|lane| if accepted.is_none_or(|accepted| accepted[lane]) { step.h[lane] } else { 0.0 });
        let keeps = shape.spread(|lane| f64::from(!self.are_stale[lane]));
        let sink = Sink { totals: if shape.width == 1 { &mut self.pending } else { &mut self.totals }, keeps, h };
        let (of_reactions, products) = self.orders.as_ref().expect("the call has allocated them");
        (if varies { of_reactions } else { products }).add_rates(shape, network, &integrand, sink);
        self.pending_step = h[0];
        self.is_frozen = !varies;
        if shape.width == 1 && accepted.is_some() {
            self.accept(rates);
        }
        self.are_stale = Mask::default();
    }

    /// Adds the pending attempt of one cell.
    pub fn accept(&mut self, rates: &Rates) {
        let h = self.pending_step;
        let totals = &mut self.totals[..self.places.len()];
        if self.are_stale[0] {
            totals.fill(0.0);
        }
        if h != 0.0 && self.is_frozen {
            let means = &*self.pending;
            for ((total, &k), &place) in totals.iter_mut().zip(rates.work.iter()).zip(&self.places) {
                *total += h * k * means[place as usize];
            }
        } else if h != 0.0 {
            rates.shape.add(totals.len(), &mut self.totals, Base::own(1.0), &[([h; MAX_LANES], &self.pending)]);
        }
    }

    /// Copies out the budgets of the cell in a lane, whose constants were `given`.
    pub fn take(&self, lane: usize, width: usize, constants: &Constants, given: Given, out: &mut ArrayViewMut1<f64>) {
        if width == 1 || !self.is_frozen {
            return take_from_lane(&self.totals, out, lane, width);
        }
        // The caller's row is nearer in the cache than the constants in the lane.
        let places = &self.places[..];
        let totals = &self.totals[lane..];
        constants.multiply(
            given.rate_constants,
            given.fixed,
            |reaction| totals[places[reaction] as usize * width],
            out,
        );
    }
}
