//! The stage loop for `A = J`, in the variables `uᵢ = Σ γᵢⱼkⱼ` that need no product with `J`:
//!
//! `(I/(hγ) − J) uᵢ = f(t + αᵢh, y + Σ aᵢⱼuⱼ) + Σ (cᵢⱼ/h) uⱼ + γᵢh ∂f/∂t`

use crate::Result;
use crate::kernels::packed::combine;
use crate::kernels::{Base, Vector, vectorize};
use crate::method::{MAX_STAGES, Tableau, Weights};
use crate::state::{Point, Trial};
use pulp::Simd;

/// A system whose stage matrix has been factored.
pub trait StageSystem {
    type Interruption;

    /// `f` at the fraction `node` of the step.
    fn rhs(&mut self, node: f64, y: &[f64], f: &mut [f64]) -> Result<(), Self::Interruption>;

    fn solve(&mut self, x: &mut [f64]);
}

#[derive(Default)]
pub struct Stages([Vector; MAX_STAGES]);

impl Stages {
    pub fn allocate(&mut self, tableau: &Tableau, len: usize) -> Result<()> {
        self.0[..tableau.stages].iter_mut().try_for_each(|stage| stage.ensure(len))
    }

    /// One step. For one cell, every lane of `h` holds the same step; for many, each cell's own.
    #[inline(always)]
    pub fn step<S: Simd, M: StageSystem>(
        &mut self,
        simd: S,
        tableau: &Tableau,
        h: S::f64s,
        system: &mut M,
        point: &Point,
        trial: &mut Trial,
    ) -> Result<(), M::Interruption> {
        let form = &tableau.transformed;
        let one = simd.splat_f64s(1.0);
        let per_h = simd.div_f64s(one, h);
        let mut f_is_new = false;
        for i in 0..tableau.stages {
            let (earlier, rest) = self.0.split_at_mut(i);
            let u = &mut *rest[0];
            if !tableau.reuses_f[i] {
                add_stages(simd, &mut trial.y, Base::other(&point.y), one, &form.argument[i], earlier);
                system.rhs(tableau.nodes[i], &trial.y, &mut trial.f)?;
                f_is_new = true;
            }
            let f = if f_is_new { &trial.f } else { &point.f };
            add_stages(simd, u, Base::other(f), per_h, &form.coupling[i], earlier);
            if point.time_dependent {
                let weight = simd.mul_f64s(h, simd.splat_f64s(tableau.time_weights[i]));
                combine(simd, u, Base::own(1.0), 1, |_| (weight, &point.dfdt));
            }
            system.solve(u);
        }
        let stages = &self.0[..tableau.stages];
        add_stages(simd, &mut trial.y, Base::other(&point.y), one, &form.solution, stages);
        add_stages(simd, &mut trial.error, Base::ZERO, one, &form.error, stages);
        Ok(())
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
