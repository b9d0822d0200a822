//! One step: the paper's Algorithm 1.

use super::KrylovPath;
use crate::context::Context;
use crate::control::Stepper;
use crate::dense::axpy;
use crate::error::Fault;
use crate::kernels::memory::{row, row_mut};
use crate::kernels::{Base, Measure, Target};
use crate::method::{MAX_STAGES, Tableau, Weights};
use crate::state::Trial;

/// How an attempt ended.
pub enum Attempt {
    /// The trial holds a step of this size, which is shorter than asked if the basis could not carry more.
    Taken(f64),
    /// A stage's residual stayed too large at this step size. The trial's error holds that residual.
    BasisTooSmall(f64),
}

/// Sums per-stage weights into weights of the outside parts, of which stages that share `f` share one.
/// The first stage has none, because `f` is in the basis.
pub fn outside_weights(tableau: &Tableau, stage_weights: &[f64]) -> (Weights, usize) {
    let (mut weights, mut count) = ([0.0; MAX_STAGES], 0);
    for (weight, reuses_f) in stage_weights.iter().zip(tableau.reuses_f) {
        count += usize::from(!reuses_f);
        if count > 0 {
            weights[count - 1] += weight;
        }
    }
    (weights, count)
}

impl KrylovPath {
    /// Tries a step of size `h`, or shorter.
    pub fn attempt(
        &mut self,
        cx: &mut Context,
        stepper: &Stepper,
        h: f64,
        trial: &mut Trial,
    ) -> Result<Attempt, Fault> {
        let outcome = self.size_basis(cx, stepper, h).and_then(|h| {
            let passed = self.stages(cx, stepper.direction() * h, trial)?;
            self.limits.learn(passed);
            Ok(if passed { Attempt::Taken(h) } else { Attempt::BasisTooSmall(h) })
        });
        // A fault can leave a column half written.
        self.built = outcome.is_ok() && !self.limits.stiff_first && !std::mem::take(&mut self.basis.skewed);
        outcome
    }

    /// Returns whether every stage passed the guard.
    fn stages(&mut self, cx: &mut Context, h: f64, trial: &mut Trial) -> Result<bool, Fault> {
        let (tableau, form) = (cx.tableau, &cx.tableau.plain);
        self.extensions = 0;
        self.basis.coordinates_of_f(&mut self.psi);
        for i in 0..tableau.stages {
            if !tableau.reuses_f[i] {
                // Fᵢ = f(y + Σ αᵢⱼkⱼ) and ψᵢ = VᵀFᵢ
                self.combine_stages(cx, h, i, [(&mut trial.y, true, &form.argument[i])]);
                cx.host.rhs(cx.point.t + tableau.nodes[i] * h, &trial.y, &mut trial.f)?;
                self.project(cx, i, &trial.f)?;
                // Isolated eigenvalues, or a false claim of symmetry, need full orthogonalisation.
                if self.basis.skewed && cx.options.residual_guard && cx.options.controls_error() {
                    self.basis.space.symmetric = false;
                    return Ok(false);
                }
            }
            // λᵢ = φ(hγH)(hψᵢ + hH Σ γᵢⱼλⱼ), through u = λᵢ + Σ γᵢⱼλⱼ/γ, which needs no product with H
            self.carried.fill(0.0);
            for j in 0..i {
                axpy(&mut self.carried, form.coupling[i][j] / tableau.gamma, row(&self.lambda, j));
            }
            if !self.solve_stage(cx, h, i, &mut trial.error)? {
                return Ok(false);
            }
            let lambda = row_mut(&mut self.lambda, i);
            lambda.fill(0.0);
            (0..self.basis.len()).for_each(|k| lambda[k] = self.u[k] - self.carried[k]);
        }
        // y + Σ bᵢkᵢ, and its error estimate
        let sums = [(&mut *trial.y, true, &form.solution), (&mut *trial.error, false, &form.error)];
        self.combine_stages(cx, h, tableau.stages, sums);
        Ok(true)
    }

    /// Finds `ψ` for stage `i`. What lies outside the basis extends it, or is kept to be treated explicitly.
    fn project(&mut self, cx: &mut Context, i: usize, stage_f: &[f64]) -> Result<(), Fault> {
        let part = if cx.options.extension { 0 } else { outside_weights(cx.tableau, &[0.0; MAX_STAGES][..i]).1 };
        self.basis.split(cx, stage_f, &mut self.psi, &mut self.outside[part])?;
        let norm = self.outside[part].norm;
        if !cx.options.extension {
            self.multiply_outside(cx, part)
        } else if norm > 0.0 {
            self.make_room(cx)?;
            self.psi[self.basis.len()] = norm;
            self.extensions += 1;
            self.basis.extend(cx, &mut self.outside[part])
        } else {
            Ok(())
        }
    }

    /// Forms `Σ weightⱼ·kⱼ` over the first `stages` stages, with `kⱼ = Vλⱼ + h(Fⱼ − Vψⱼ)`, in one pass
    /// over the basis. Each sum is `(output, whether to add y, weights)`.
    fn combine_stages<const K: usize>(
        &mut self,
        cx: &mut Context,
        h: f64,
        stages: usize,
        sums: [(&mut [f64], bool, &Weights); K],
    ) {
        let (basis, outside) = (self.basis.vectors(), &self.outside);
        let mut buffers = self.combinations.iter_mut();
        let targets = sums.map(|(out, add_y, weights)| {
            let (outside_weights, parts) = outside_weights(cx.tableau, &weights[..stages]);
            let parts = if cx.options.extension { 0 } else { parts };
            let coefficients = &mut buffers.next().expect("at most two sums")[..basis.len() + parts];
            let (inside, beyond) = coefficients.split_at_mut(basis.len());
            inside.fill(0.0);
            (0..stages).for_each(|j| axpy(inside, weights[j], row(&self.lambda, j)));
            inside.iter_mut().zip(basis).for_each(|(coefficient, v)| *coefficient *= v.factor);
            (0..parts).for_each(|p| beyond[p] = h * outside_weights[p] * outside[p].factor);
            Target { out, base: if add_y { Base::other(&cx.point.y) } else { Base::ZERO }, coefficients }
        });
        cx.kernels.combine(targets, |k| &basis.get(k).unwrap_or_else(|| &outside[k - basis.len()]).vector, Measure::NO);
    }
}
