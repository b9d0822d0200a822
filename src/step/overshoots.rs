//! Corrects the species that a step has taken below zero, without changing any conserved sum.
//!
//! A step that is long beside a species' lifetime turns its decay into a small negative value, and its products then
//! have too much. With `P = (I − hγJ)⁻¹`, any `(P − I)c = hγJPc` lies in the range of `J`: it moves mass along the
//! reactions. A species on its own has `P = 1/(1 + hγL)`, with `L = −Jᵢᵢ`, so `cᵢ = yᵢ(1 + 1/(hγL))` takes it to zero.

use super::stages::{Correction, StageSystem, Stages};
use crate::base::packed::{any_below, combine, packs, packs_mut};
use crate::base::{Base, Result};
use crate::control::lowest_allowed;
use crate::method::Tableau;
use crate::problem::{Tolerances, Trial};
use pulp::Simd;

/// A step overshoots zero by the species' own decay only if `hγL` is above about 1.
const LEAST_DECAY: f64 = 0.5;
/// Taking mass back from a product can turn that negative in its turn.
const CORRECTION_PASSES: u64 = 2;
/// A species with this many tolerances of error fails the step anyway, so a correction would be wasted.
const HOPELESS_ERROR: f64 = 16.0;

impl Stages {
    /// Adds `(P − I)c` to the new state, and raises the error estimate to at least that. Returns the number of solves.
    #[inline(always)]
    pub fn correct_overshoots<S: Simd, M: StageSystem>(
        &mut self,
        simd: S,
        tolerances: &Tolerances,
        tableau: &Tableau,
        h: S::f64s,
        system: &mut M,
        trial: &mut Trial,
    ) -> Result<u64, M::Interruption> {
        let correction = &mut self.correction;
        for pass in 0..CORRECTION_PASSES {
            if !find_excess(simd, tolerances, tableau, h, system, trial, correction) {
                return Ok(pass);
            }
            system.solve(&mut correction.solution)?;

            let new = packs_mut::<S>(&mut trial.y);
            let error = packs_mut::<S>(&mut trial.error);
            for i in 0..system.registers::<S>() {
                let change = simd.sub_f64s(packs::<S>(&correction.solution)[i], packs::<S>(&correction.excess)[i]);
                new[i] = simd.add_f64s(new[i], change);
                let is_larger = simd.greater_than_f64s(simd.abs_f64s(change), simd.abs_f64s(error[i]));
                error[i] = simd.select_f64s(is_larger, change, error[i]);
            }

            if correction.is_applied {
                combine(simd, &mut correction.total, Base::own(1.0), 1, |_| {
                    (simd.splat_f64s(1.0), &correction.solution)
                });
            } else {
                std::mem::swap(&mut correction.total, &mut correction.solution);
                correction.is_applied = true;
            }
        }
        Ok(CORRECTION_PASSES)
    }
}

/// Writes `c`, and the right-hand side `c/(hγ)` that the stage matrix turns into `Pc`. Returns whether `c` is not zero.
#[inline(always)]
fn find_excess<S: Simd, M: StageSystem>(
    simd: S,
    tolerances: &Tolerances,
    tableau: &Tableau,
    h: S::f64s,
    system: &M,
    trial: &Trial,
    correction: &mut Correction,
) -> bool {
    let zero = simd.splat_f64s(0.0);
    let h_gamma = simd.mul_f64s(h, simd.splat_f64s(tableau.gamma));
    let per_h_gamma = simd.div_f64s(simd.splat_f64s(1.0), h_gamma);
    let hopeless = simd.splat_f64s(HOPELESS_ERROR);
    let packing = system.packing();
    let count = system.registers::<S>();
    let y = &packs::<S>(&system.point().y)[..count];
    let f = &packs::<S>(&system.point().f)[..count];
    let loss = &packs::<S>(&system.point().loss)[..count];

    let mut is_found = false;
    for (i, &new) in packs::<S>(&trial.y)[..count].iter().enumerate() {
        let (_, atol) = tolerances.at(simd, packing, i);
        if !any_below(simd, simd.add_f64s(new, atol), zero) {
            continue;
        }
        let decay = simd.mul_f64s(h_gamma, loss[i]);
        let is_too_low = simd.less_than_f64s(new, lowest_allowed(simd, atol, y[i], f[i], loss[i], h));
        let has_overshot = simd.and_m64s(is_too_low, simd.greater_than_f64s(decay, simd.splat_f64s(LEAST_DECAY)));
        let magnitude = simd.max_f64s(simd.abs_f64s(y[i]), simd.abs_f64s(new));
        let failing_error = simd.mul_f64s(hopeless, tolerances.allowances(simd, packing, i, magnitude));
        let may_pass = simd.less_than_f64s(simd.abs_f64s(packs::<S>(&trial.error)[i]), failing_error);

        let c = simd.select_f64s(has_overshot, simd.add_f64s(new, simd.div_f64s(new, decay)), zero);
        let c = simd.select_f64s(may_pass, c, zero);
        if !any_below(simd, c, zero) {
            continue;
        }
        if !is_found {
            correction.excess.fill(0.0);
            correction.solution.fill(0.0);
            is_found = true;
        }
        packs_mut::<S>(&mut correction.excess)[i] = c;
        packs_mut::<S>(&mut correction.solution)[i] = simd.mul_f64s(c, per_h_gamma);
    }
    is_found
}
