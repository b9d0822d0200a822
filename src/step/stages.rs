//! The stage loop for `A = J`, in the variables `uᵢ = Σ γᵢⱼkⱼ` that need no product with `J`:
//!
//! `(I/(hγ) − J) uᵢ = f(t + αᵢh, y + Σ aᵢⱼuⱼ) + Σ (cᵢⱼ/h) uⱼ + γᵢh ∂f/∂t`

use crate::base::memory::MAX_LANES;
use crate::base::packed::{combine, combine_in_registers};
use crate::base::{Base, Combination, Kernels, Measure, Result, Vector, vectorize};
use crate::method::{MAX_STAGES, Tableau, Weights};
use crate::problem::{Packing, Point, TakenStep, Trial};
use pulp::Simd;

/// In a vector of up to this length, a term costs less than the test of its weight.
const SHORT: usize = 128;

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

    /// What the lanes of those registers hold.
    fn packing(&self) -> Packing {
        Packing::Components
    }
}

#[derive(Default)]
pub struct Stages {
    stages: [Vector; MAX_STAGES],
    pub(super) correction: Correction,
}

/// The workspace of `overshoots.rs`.
#[derive(Default)]
pub struct Correction {
    /// `c`, and `x = (I − hγJ)⁻¹c`.
    pub excess: Vector,
    pub solution: Vector,
    /// The sum of the `x` that have corrected the last step, if `is_applied`.
    pub total: Vector,
    pub is_applied: bool,
}

impl Stages {
    pub fn allocate(&mut self, tableau: &Tableau, len: usize) -> Result<()> {
        for stage in &mut self.stages[..tableau.stages] {
            stage.ensure(len)?;
        }
        self.correction.excess.ensure(len)?;
        self.correction.solution.ensure(len)?;
        self.correction.total.ensure(len)
    }

    /// The last step, which had the size `h` and started from `point`. It counts as the last of its interval.
    pub fn taken<'a>(&'a self, tableau: &Tableau, h: [f64; MAX_LANES], point: &'a Point) -> TakenStep<'a> {
        TakenStep {
            h,
            remaining: [0.0; MAX_LANES],
            y: &point.y,
            stages: &self.stages[..tableau.stages],
            correction: self.correction.is_applied.then_some(&*self.correction.total),
            is_time_dependent: point.time_dependent,
        }
    }

    /// `out = Σ slopeⱼ·uⱼ` for the last step.
    pub fn write_slope(&self, kernels: &mut Kernels, tableau: &Tableau, out: &mut [f64]) {
        let coefficients = &tableau.transformed.slope[..tableau.stages];
        kernels.combine([Combination { out, base: Base::ZERO, coefficients }], |j| &self.stages[j], Measure::NO);
    }

    /// Takes one step into `trial`. For one cell, every lane of `h` holds the same step. For many, each holds that of
    /// its cell.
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
        self.correction.is_applied = false;
        for i in 0..tableau.stages {
            let (earlier, rest) = self.stages.split_at_mut(i);
            let u = &mut *rest[0];
            if !tableau.reuses_f[i] {
                // Fᵢ = f(t + αᵢh, y + Σ aᵢⱼuⱼ)
                move_state(simd, &mut trial.y, &system.point().y, &form.argument[i - 1], &form.argument[i], earlier);
                system.rhs(i, &trial.y, &mut trial.f)?;
                f_is_new = true;
            }

            // uᵢ = (I/(hγ) − J)⁻¹(Fᵢ + Σ (cᵢⱼ/h)uⱼ + γᵢh·∂f/∂t)
            let point = system.point();
            let f = if f_is_new { &trial.f } else { &point.f };
            add_stages(simd, u, Base::other(f), per_h, &form.coupling[i], earlier);
            if point.time_dependent {
                let weight = simd.mul_f64s(h, simd.splat_f64s(tableau.time_weights[i]));
                combine(simd, u, Base::own(1.0), 1, |_| (weight, &point.dfdt));
            }
            system.solve(u)?;
        }

        // yₙ₊₁ = yₙ + Σ mᵢuᵢ, and its error estimate Σ eᵢuᵢ
        let last = tableau.stages - 1;
        let stages = &self.stages[..tableau.stages];
        move_state(simd, &mut trial.y, &system.point().y, &form.argument[last], &form.solution, stages);
        add_stages(simd, &mut trial.error, Base::ZERO, one, &form.error, stages);
        Ok(())
    }
}

/// `out = y + Σ wanted[j]·stages[j]`. On entry `out` is the same sum with the weights `held`, unless those are all
/// zero. In a stiffly accurate method the last two sums differ by one stage, so only that one is read.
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

/// `out = base + scale·Σ weights[j]·stages[j]`
#[inline(always)]
fn add_stages<S: Simd>(simd: S, out: &mut [f64], base: Base<'_>, scale: S::f64s, weights: &Weights, stages: &[Vector]) {
    if out.len() > SHORT {
        return add_long_stages(simd, out, base, scale, weights, stages);
    }
    combine_in_registers(
        simd,
        out,
        base,
        stages.len(),
        #[inline(always)]
        |j| (simd.mul_f64s(scale, simd.splat_f64s(weights[j])), &stages[j]),
    );
}

/// The same without the weights that are zero.
#[inline(never)]
fn add_long_stages<S: Simd>(
    simd: S,
    out: &mut [f64],
    base: Base<'_>,
    scale: S::f64s,
    weights: &Weights,
    stages: &[Vector],
) {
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
