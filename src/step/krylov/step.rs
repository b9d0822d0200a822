//! One step: the paper's Algorithm 1. docs/method.md has a table of the symbols.

use super::outside::{outside_parts, outside_weights};
use super::path::KrylovPath;
use crate::base::memory::{row, row_mut};
use crate::base::{Base, Combination, Interruption, Measure, Result};
use crate::control::Stepper;
use crate::linalg::dense::axpy;
use crate::method::Weights;
use crate::problem::Trial;
use crate::step::basis_outcome::BasisOutcome;
use crate::step::context::Context;

/// `out = Σ weightsⱼ·kⱼ`, to which the state at the start of the step may be added.
struct SumOfK<'a> {
    out: &'a mut [f64],
    weights: &'a Weights,
    add_y: bool,
}

impl KrylovPath {
    /// Tries a step of size `h`, or shorter.
    pub fn attempt(
        &mut self,
        cx: &mut Context,
        stepper: &Stepper,
        h: f64,
        trial: &mut Trial,
    ) -> Result<BasisOutcome, Interruption> {
        self.choose_orthogonality(cx);
        let attempt = self.algorithm_1(cx, stepper, h, trial);
        // An interruption can leave a column half written.
        self.built = attempt.is_ok() && !self.limits.stiff_first && !self.basis.skewed;
        self.basis.skewed = false;
        self.limits.last_vectors = Some(self.basis.len());
        match attempt {
            Ok(BasisOutcome::Taken(carried)) => {
                self.limits.relax();
                self.record_work(h, carried);
            }
            Ok(BasisOutcome::BasisTooSmall(_)) => {
                self.limits.tighten();
                self.record_work(h, 0.0);
            }
            Err(_) => {}
        }
        attempt
    }

    fn algorithm_1(
        &mut self,
        cx: &mut Context,
        stepper: &Stepper,
        wanted: f64,
        trial: &mut Trial,
    ) -> Result<BasisOutcome, Interruption> {
        let tableau = cx.tableau;

        // Compute H and V by Arnoldi's process.
        let size = self.build_basis(cx, stepper, wanted)?;
        let h = stepper.direction() * size;

        // F₁ is f at the start, and the basis began with it.
        self.basis.coordinates_of_f(&mut self.psi);
        self.extensions = 0;
        cx.carry.begin_attempt(cx.kernels, h);

        for i in 0..tableau.stages {
            if !tableau.reuses_f[i] {
                // Fᵢ = f(y + Σ αᵢⱼkⱼ)
                if self.basis.space.incomplete {
                    self.predict_stage(cx, i, &mut trial.y)?;
                } else {
                    let argument = SumOfK { out: &mut trial.y, weights: &tableau.plain.argument[i], add_y: true };
                    self.sum_k(cx, h, i, [argument]);
                }
                cx.system.rhs(cx.point.t + tableau.nodes[i] * h, &trial.y, &mut trial.f)?;

                // ψᵢ = VᵀFᵢ
                self.find_psi(cx, i, &trial.f)?;
                if self.abandon_skewed_basis(cx) {
                    return Ok(BasisOutcome::BasisTooSmall(size));
                }
            }

            // λᵢ = φ(hγH)(hψᵢ + hH Σ γᵢⱼλⱼ)
            let residual_passes = self.find_lambda(cx, h, i, &mut trial.error)?;
            if !residual_passes {
                return Ok(BasisOutcome::BasisTooSmall(size));
            }
            if cx.carry.is_on {
                self.carry_residual(cx, h, i);
            }

            // kᵢ = Vλᵢ + h(Fᵢ − Vψᵢ) stays in these parts, which sum_k puts together.
        }

        // yₙ₊₁ = yₙ + Σ bᵢkᵢ, its error estimate Σ (bᵢ − b̂ᵢ)kᵢ, and its slope
        let solution = SumOfK { out: &mut trial.y, weights: &tableau.plain.solution, add_y: true };
        let estimate = SumOfK { out: &mut trial.error, weights: &tableau.plain.error, add_y: false };
        let slope = SumOfK { out: &mut trial.defect, weights: &tableau.plain.slope, add_y: false };
        self.sum_k(cx, h, tableau.stages, [solution, estimate, slope]);
        Ok(BasisOutcome::Taken(size))
    }

    /// `ψᵢ = VᵀFᵢ`. With extension, `Fᵢ − Vψᵢ` becomes a new basis vector. Without it, it is kept and treated
    /// explicitly.
    fn find_psi(&mut self, cx: &mut Context, i: usize, stage_f: &[f64]) -> Result<(), Interruption> {
        let part = if cx.options.extension { 0 } else { outside_parts(cx.tableau, i) };
        if self.basis.space.incomplete {
            self.basis.split_nonlinear_part(cx, stage_f, &mut self.psi, &mut self.outside[part])?;
        } else {
            self.basis.split(cx, stage_f, &mut self.psi, &mut self.outside[part])?;
        }
        if !cx.options.extension {
            return self.multiply_outside(cx, part);
        }
        let norm = self.outside[part].norm;
        if norm > 0.0 {
            self.make_room(cx)?;
            self.psi[self.basis.len()] = norm;
            self.extensions += 1;
            self.basis.extend(cx, &mut self.outside[part])?;
        }
        Ok(())
    }

    /// Abandons an attempt whose basis has lost orthogonality, and returns whether it did. A three-term recurrence does
    /// so with isolated eigenvalues or a false claim of symmetry, and is then given up.
    fn abandon_skewed_basis(&mut self, cx: &Context) -> bool {
        let abandon = self.basis.skewed && cx.options.residual_guard && cx.options.controls_error();
        if abandon {
            self.basis.space.symmetric = false;
        }
        abandon
    }

    /// Solves for `u = λᵢ + c`, with `c = Σ γᵢⱼλⱼ/γ`. Then `(I − hγH)u = hψᵢ + c`, which needs no product with `H`.
    /// Returns whether the residual passes.
    fn find_lambda(&mut self, cx: &mut Context, h: f64, i: usize, residual: &mut [f64]) -> Result<bool, Interruption> {
        let tableau = cx.tableau;
        self.coupling.fill(0.0);
        for j in 0..i {
            axpy(&mut self.coupling, tableau.plain.coupling[i][j] / tableau.gamma, row(&self.lambda, j));
        }
        let passes = self.solve_stage(cx, h, i, residual)?;
        let lambda = row_mut(&mut self.lambda, i);
        lambda.fill(0.0);
        for (k, lambda) in lambda[..self.basis.len()].iter_mut().enumerate() {
            *lambda = self.u[k] - self.coupling[k];
        }
        Ok(passes)
    }

    /// Forms sums of the first `stages` of the `kⱼ = Vλⱼ + h(Fⱼ − Vψⱼ)`, all in one pass over the basis.
    fn sum_k<const SUMS: usize>(&mut self, cx: &mut Context, h: f64, stages: usize, sums: [SumOfK; SUMS]) {
        let basis = self.basis.vectors();
        let outside = &self.outside;
        // With extension, the basis holds every Fⱼ.
        let parts = if cx.options.extension { 0 } else { outside_parts(cx.tableau, stages) };
        for (sum, coefficients) in sums.iter().zip(&mut self.combinations) {
            let (inside, beyond) = coefficients.split_at_mut(basis.len());
            inside.fill(0.0);
            for j in 0..stages {
                axpy(inside, sum.weights[j], row(&self.lambda, j));
            }
            for (coefficient, v) in inside.iter_mut().zip(basis) {
                *coefficient *= v.factor;
            }
            let weights = outside_weights(cx.tableau, &sum.weights[..stages]);
            for part in 0..parts {
                beyond[part] = h * weights[part] * outside[part].factor;
            }
        }
        let mut combinations = self.combinations.iter();
        let targets = sums.map(|sum| Combination {
            out: sum.out,
            base: if sum.add_y { Base::other(&cx.point.y) } else { Base::ZERO },
            coefficients: &combinations.next().expect("at most three sums")[..basis.len() + parts],
        });
        let vector = |k: usize| if k < basis.len() { &*basis[k].vector } else { &*outside[k - basis.len()].vector };
        cx.kernels.combine(targets, vector, Measure::NO);
    }
}
