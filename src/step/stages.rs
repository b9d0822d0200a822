//! The stage loop for `A = J`, in the variables `uᵢ = Σ γᵢⱼkⱼ` that need no product with `J`:
//!
//! `(I/(hγ) − J) uᵢ = f(t + αᵢh, y + Σ aᵢⱼuⱼ) + Σ (cᵢⱼ/h) uⱼ + γᵢh ∂f/∂t`

use crate::base::memory::MAX_LANES;
use crate::base::packed::{any_below, combine, packs, packs_mut};
use crate::base::{Base, Result, Vector, vectorize};
use crate::control::lowest_allowed;
use crate::method::{MAX_STAGES, Tableau, Weights};
use crate::problem::{Packing, Point, TakenStep, Tolerances, Trial};
use pulp::Simd;

/// A step overshoots zero by its own decay only if `hγ·loss` is above about 1.
const LEAST_DECAY: f64 = 0.5;
/// Taking mass back from a product can turn that negative in its turn.
const CORRECTION_PASSES: u64 = 2;

/// A system whose stage matrix has been factored.
pub trait StageSystem {
    type Interruption;

    /// The start of the step.
    fn point(&self) -> &Point;

    /// `f` at the time of a stage.
    fn rhs(&mut self, stage: usize, y: &[f64], f: &mut [f64]) -> Result<(), Self::Interruption>;

    /// `x ← (I/(hγ) − J)⁻¹x`
    fn solve(&mut self, x: &mut [f64]) -> Result<(), Self::Interruption>;

    /// The registers that a vector fills.
    fn registers<S: Simd>(&self) -> usize;
}

#[derive(Default)]
pub struct Stages {
    stages: [Vector; MAX_STAGES],
    /// For taking back overshoots: what is too much, a solution, and the sum of those if there were any.
    excess: Vector,
    moved: Vector,
    correction: Vector,
    is_corrected: bool,
}

impl Stages {
    pub fn allocate(&mut self, tableau: &Tableau, len: usize) -> Result<()> {
        let others = [&mut self.excess, &mut self.moved, &mut self.correction];
        self.stages[..tableau.stages].iter_mut().chain(others).try_for_each(|vector| vector.ensure(len))
    }

    /// The last step, which had the size `h` and started from `point`.
    pub fn taken<'a>(&'a self, tableau: &Tableau, h: [f64; MAX_LANES], point: &'a Point) -> TakenStep<'a> {
        let stages = &self.stages[..tableau.stages];
        let correction = self.is_corrected.then_some(&*self.correction);
        TakenStep { h, y: &point.y, stages, correction, is_time_dependent: point.time_dependent }
    }

    /// Takes back what species overshot zero by, in a step of size `h`, without changing any conserved sum.
    ///
    /// A step that is long beside a species' lifetime turns its decay into a small negative value, whose
    /// products then have too much. With `P = (I − hγJ)⁻¹`, any `(P − I)c` lies in the range of `J`: it moves
    /// mass along the reactions. The estimate of the error is raised to at least that change.
    /// Returns the number of solves.
    #[inline(always)]
    pub fn correct_overshoots<S: Simd, M: StageSystem>(
        &mut self,
        simd: S,
        (tolerances, packing): (&Tolerances, Packing),
        (h, gamma): (S::f64s, f64),
        system: &mut M,
        trial: &mut Trial,
    ) -> Result<u64, M::Interruption> {
        let zero = simd.splat_f64s(0.0);
        let one = simd.splat_f64s(1.0);
        let h_gamma = simd.mul_f64s(h, simd.splat_f64s(gamma));
        let per_h_gamma = simd.div_f64s(one, h_gamma);
        let count = system.registers::<S>();
        // A species with this many tolerances of error fails the step in any norm.
        let failing = simd.splat_f64s((tolerances.counted() as f64).sqrt());
        let Self { excess, moved, correction, is_corrected, .. } = self;
        for pass in 0..CORRECTION_PASSES {
            let point = system.point();
            let [y, f, loss] = [&point.y, &point.f, &point.loss].map(|vector| &packs::<S>(vector)[..count]);
            let news = &packs::<S>(&trial.y)[..count];
            let mut found = false;
            for (i, &new) in news.iter().enumerate() {
                let atol = tolerances.at(simd, packing, i).1;
                if !any_below(simd, simd.add_f64s(new, atol), zero) {
                    continue;
                }
                let lowest = lowest_allowed(simd, atol, [y[i], f[i], loss[i]], h);
                let decays = simd.mul_f64s(h_gamma, loss[i]);
                let overshot = simd.and_m64s(
                    simd.less_than_f64s(new, lowest),
                    simd.greater_than_f64s(decays, simd.splat_f64s(LEAST_DECAY)),
                );
                let hopeless = simd.mul_f64s(
                    failing,
                    tolerances.allowances(simd, packing, i, simd.max_f64s(simd.abs_f64s(y[i]), simd.abs_f64s(new))),
                );
                // On its own, a species keeps 1/(1 + hγ·loss) of c.
                let c = simd.select_f64s(overshot, simd.add_f64s(new, simd.div_f64s(new, decays)), zero);
                let c = simd.select_f64s(
                    simd.less_than_f64s(simd.abs_f64s(packs::<S>(&trial.error)[i]), hopeless),
                    c,
                    zero,
                );
                if !any_below(simd, c, zero) {
                    continue;
                }
                if !found {
                    excess.fill(0.0);
                    moved.fill(0.0);
                    found = true;
                }
                packs_mut::<S>(excess)[i] = c;
                packs_mut::<S>(moved)[i] = simd.mul_f64s(c, per_h_gamma);
            }
            if !found {
                return Ok(pass);
            }
            system.solve(moved)?;
            let new = packs_mut::<S>(&mut trial.y);
            let error = packs_mut::<S>(&mut trial.error);
            for i in 0..count {
                let change = simd.sub_f64s(packs::<S>(moved)[i], packs::<S>(excess)[i]);
                new[i] = simd.add_f64s(new[i], change);
                let larger = simd.greater_than_f64s(simd.abs_f64s(change), simd.abs_f64s(error[i]));
                error[i] = simd.select_f64s(larger, change, error[i]);
            }
            if *is_corrected {
                combine(simd, correction, Base::own(1.0), 1, |_| (one, moved));
            } else {
                std::mem::swap(correction, moved);
                *is_corrected = true;
            }
        }
        Ok(CORRECTION_PASSES)
    }

    /// One step. For one cell, every lane of `h` holds the same step; for many, each cell's own.
    #[inline(always)]
    pub fn step<S: Simd, M: StageSystem>(
        &mut self,
        simd: S,
        tableau: &Tableau,
        h: S::f64s,
        system: &mut M,
        trial: &mut Trial,
    ) -> Result<(), M::Interruption> {
        let form = &tableau.transformed;
        let one = simd.splat_f64s(1.0);
        let per_h = simd.div_f64s(one, h);
        let mut f_is_new = false;
        self.is_corrected = false;
        for i in 0..tableau.stages {
            let (earlier, rest) = self.stages.split_at_mut(i);
            let u = &mut *rest[0];
            if !tableau.reuses_f[i] {
                move_state(simd, &mut trial.y, &system.point().y, &form.argument[i - 1], &form.argument[i], earlier);
                system.rhs(i, &trial.y, &mut trial.f)?;
                f_is_new = true;
            }
            let point = system.point();
            let f = if f_is_new { &trial.f } else { &point.f };
            add_stages(simd, u, Base::other(f), per_h, &form.coupling[i], earlier);
            if point.time_dependent {
                let weight = simd.mul_f64s(h, simd.splat_f64s(tableau.time_weights[i]));
                combine(simd, u, Base::own(1.0), 1, |_| (weight, &point.dfdt));
            }
            system.solve(u)?;
        }
        let last = tableau.stages - 1;
        let stages = &self.stages[..tableau.stages];
        let held = if trial.keep_last_argument(tableau) { &[0.0; MAX_STAGES] } else { &form.argument[last] };
        move_state(simd, &mut trial.y, &system.point().y, held, &form.solution, stages);
        add_stages(simd, &mut trial.error, Base::ZERO, one, &form.error, stages);
        Ok(())
    }
}

/// `out = y + Σ wanted[j]·stages[j]`. It holds that sum with the weights `held`, unless they are all zero.
/// In a stiffly accurate method the last sums differ by one stage, which saves reading the others.
#[inline(always)]
fn move_state<S: Simd>(simd: S, out: &mut [f64], y: &[f64], held: &Weights, wanted: &Weights, stages: &[Vector]) {
    let newest = stages.len() - 1;
    let one = simd.splat_f64s(1.0);
    if held[0] != 0.0 && held[..newest] == wanted[..newest] {
        combine(simd, out, Base::own(1.0), 1, |_| (simd.splat_f64s(wanted[newest]), &stages[newest]));
    } else {
        add_stages(simd, out, Base::other(y), one, wanted, stages);
    }
}

/// `out = base + scale·Σ weights[j]·stages[j]`, skipping the weights that are zero.
#[inline(never)]
fn add_stages<S: Simd>(simd: S, out: &mut [f64], base: Base<'_>, scale: S::f64s, weights: &Weights, stages: &[Vector]) {
    let mut terms: [(f64, &[f64]); MAX_STAGES] = Default::default();
    let mut count = 0;
    for (&weight, stage) in weights.iter().zip(stages).filter(|(weight, _)| **weight != 0.0) {
        terms[count] = (weight, stage);
        count += 1;
    }
    vectorize(
        simd,
        #[inline(always)]
        || {
            combine(
                simd,
                out,
                base,
                count,
                #[inline(always)]
                |j| (simd.mul_f64s(scale, simd.splat_f64s(terms[j].0)), terms[j].1),
            )
        },
    );
}
