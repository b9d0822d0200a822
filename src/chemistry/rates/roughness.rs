//! A second estimate of the error that a jump or a bend of the rate constants causes within a step.
//!
//! The embedded estimate is one linear combination of the constants at the stages, so at some places of a bend it is zero.
//! Their highest divided difference, the *roughness*, is another, and is zero at other places. It costs no call of the callback.

use super::varying::Rates;
use crate::base::memory::MAX_LANES;
use crate::base::{Base, Result, Vector, dispatch};
use crate::chemistry::mechanism::{Constants, Mask, PerLane, Shape};
use crate::control::{TEN_MINUTES, resolution_of_rates};
use crate::method::{MAX_STAGES, Tableau, Weights};
use crate::problem::{StageSettings, TakenStep};

/// Its effect on a species may be this many tolerances. A table has hundreds of bends, whose errors add up.
pub const ROUGHNESS_LIMIT: f64 = 0.05;
/// A roughness below this part of `rtol` times each constant is not worth finding its effect.
const NEGLIGIBLE: f64 = 0.01;
/// For sensitivities, a step may err by this part of `rtol` in the area of the shortest pulse. Less roughness than `NOISE` times
/// the peak may come from rounding.
const PART_OF_PULSE: f64 = 0.1;
const NOISE: f64 = 1e-8;
/// With fewer times than this after the start, the divided difference says no more than the embedded estimate.
const LEAST_NODES: usize = 3;
/// Two stages whose nodes are this close share a time.
const SAME_NODE: f64 = 1e-9;

#[derive(Default)]
pub struct Roughness {
    /// That of the constants, with room for monomials, and that of the fixed and held species.
    pub of_constants: Vector,
    pub of_prescribed: Vector,
    /// 1 in the lanes in which it counts, and else 0.
    pub weights: PerLane,
    /// For sensitivities: the largest magnitude so far of each constant, and then of each fixed and held species.
    peaks: Vector,
    /// What it does to the state.
    pub effect: Vector,
}

/// The weight `1/(cᵢ²·Π(cᵢ − cⱼ))` of each `k(cᵢh) − k(0) − cᵢh·k′(0)`, scaled so that the magnitudes add up to 1.
fn weights_of(tableau: &Tableau) -> Option<Weights> {
    let c = &tableau.nodes;
    let is_new = |&i: &usize| (0..i).all(|j| (c[i] - c[j]).abs() > SAME_NODE);
    let stages = (1..tableau.stages).filter(is_new);
    let mut weights = [0.0; MAX_STAGES];
    for i in stages.clone() {
        weights[i] = 1.0 / (c[i] * c[i] * stages.clone().filter(|&j| j != i).map(|j| c[i] - c[j]).product::<f64>());
    }
    let total: f64 = weights.iter().map(|weight| weight.abs()).sum();
    (stages.count() >= LEAST_NODES).then(|| weights.map(|weight| weight / total))
}

/// Adds `max(0, |roughness| − part·|value|)` to the sum for its place in the widest register.
#[inline(always)]
fn add_excess(roughness: &[f64], part: f64, values: &[f64], sums: &mut PerLane) {
    let excess = |roughness: f64, value: f64| (roughness.abs() - part * value.abs()).max(0.0);
    let whole = roughness.len() - roughness.len() % MAX_LANES;
    for (roughness, values) in roughness.chunks_exact(MAX_LANES).zip(values.chunks_exact(MAX_LANES)) {
        for k in 0..MAX_LANES {
            sums[k] += excess(roughness[k], values[k]);
        }
    }
    for at in whole..roughness.len() {
        sums[at - whole] += excess(roughness[at], values[at]);
    }
}

impl Roughness {
    pub fn allocate(&mut self, shape: Shape, constants: &Constants, species: usize, work_len: usize) -> Result<()> {
        self.of_constants.ensure(shape.len(work_len))?;
        self.of_prescribed.ensure(shape.len(constants.prescribed()))?;
        self.peaks.ensure(shape.len(constants.reactions + constants.prescribed()))?;
        self.effect.ensure(shape.len(species))
    }

    /// Finds it for an attempt of size `h`. Returns false if the method has too few stages for that.
    pub fn find(&mut self, constants: &Constants, rates: &Rates, tableau: &Tableau, h: &PerLane) -> bool {
        let Some(mut weights) = weights_of(tableau) else { return false };
        let of_slope: f64 = -weights.iter().zip(tableau.nodes).map(|(weight, node)| weight * node).sum::<f64>();
        weights[0] = -weights.iter().sum::<f64>();
        let combine = |count, of_stage: &[Vector], slopes: &[f64], out: &mut [f64]| {
            let mut terms = [(h.map(|h| of_slope * h), slopes); MAX_STAGES + 1];
            let mut used = 1;
            for i in (0..tableau.stages).filter(|&i| weights[i] != 0.0) {
                terms[used] = ([weights[i]; MAX_LANES], &of_stage[i]);
                used += 1;
            }
            rates.shape.add(count, out, Base::ZERO, &terms[..used]);
        };
        combine(constants.reactions, &rates.of_stage, &rates.time_slopes, &mut self.of_constants);
        let prescribed = &rates.prescribed;
        if prescribed.are_in_use {
            combine(constants.prescribed(), &prescribed.of_stage, &prescribed.slopes, &mut self.of_prescribed);
        }
        true
    }

    pub fn begin_cell(&mut self, lane: usize, width: usize) {
        self.peaks.iter_mut().skip(lane).step_by(width).for_each(|peak| *peak = 0.0);
    }

    /// The derivative by a constant needs its integral, and those of its reactants, even if its reaction is too weak to
    /// move the state. Returns the largest `h·|δk|/(PART_OF_PULSE·rtol·resolution·peak)` in each lane.
    pub fn error_of_integrals(
        &mut self,
        constants: &Constants,
        rates: &Rates,
        settings: &StageSettings,
        step: &TakenStep,
    ) -> PerLane {
        let width = rates.shape.width;
        let last = (0..settings.tableau.stages).rfind(|&i| i == 0 || !settings.tableau.reuses_f[i]).unwrap_or(0);
        let (of_constants, of_species) = self.peaks.split_at_mut(constants.reactions * width);
        let mut largest = PerLane::default();
        let mut compare = |peaks: &mut [f64], roughness: &[f64], of_stage: &[Vector]| {
            for (at, peak) in peaks.iter_mut().enumerate() {
                *peak = peak.max(of_stage[0][at].abs()).max(of_stage[last][at].abs());
                let largest = &mut largest[at & (width - 1)];
                if roughness[at].abs() > *largest * *peak {
                    *largest = roughness[at].abs() / peak.max(roughness[at].abs());
                }
            }
        };
        compare(of_constants, &self.of_constants, &rates.of_stage);
        if rates.prescribed.are_in_use {
            compare(&mut of_species[..constants.prescribed() * width], &self.of_prescribed, &rates.prescribed.of_stage);
        }
        std::array::from_fn(|lane| {
            let h = step.h[lane].abs();
            let resolution = resolution_of_rates(settings.options, h + step.remaining[lane]).min(TEN_MINUTES);
            largest[lane] / (PART_OF_PULSE * settings.tolerances.level() * resolution / h + NOISE)
        })
    }

    /// The lanes in which it may have an effect.
    pub fn may_matter(&self, constants: &Constants, rates: &Rates, rtol: f64) -> Mask {
        let shape = rates.shape;
        let mut excess = PerLane::default();
        let mut compare = |count: usize, roughness: &[f64], values: &[f64]| {
            let len = count * shape.width;
            dispatch!(shape.arch, |_simd| add_excess(
                &roughness[..len],
                NEGLIGIBLE * rtol,
                &values[..len],
                &mut excess
            ));
        };
        compare(constants.reactions, &self.of_constants, &rates.of_stage[0]);
        if rates.prescribed.moves_held(constants) {
            compare(constants.prescribed(), &self.of_prescribed, &rates.prescribed.of_stage[0]);
        }
        std::array::from_fn(|lane| (lane..MAX_LANES).step_by(shape.width).any(|k| excess[k] > 0.0))
    }
}
