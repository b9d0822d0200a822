//! The residual of every stage (the paper's Theorems 1 and 2), and what to do when one is too large.
//!
//! The embedded estimate uses the same basis as the step, so it cannot see that the basis is too
//! small. The residual can. It costs little, because it is a combination of the remainders.

use super::basis::MOST_REMAINDERS;
use super::outside::{outside_parts, outside_weights};
use super::path::KrylovPath;
use crate::base::{Base, Combination, Interruption, Measure, Result};
use crate::method::{MAX_STAGES, Phi};
use crate::problem::Basis;
use crate::step::context::Context;

/// Once the rounding error is above this many tolerances, the stiffest directions go first in the basis.
const ROUNDING_NOTICED: f64 = 0.1;
/// The part of the rounding error that counts in chemistry, once the stiffest directions come first. The largest
/// weighted products there are those of radicals near zero, whose loss damps their rounding. Real cells are no more
/// accurate with a larger part.
const UNDAMPED_IN_CHEMISTRY: f64 = 1e-4;

/// With fixed steps, a residual `‖rᵢ‖ ≤ FIXED_STEP_RESIDUAL·‖u‖` always passes.
const FIXED_STEP_RESIDUAL: f64 = 1e-3;
/// A large basis converges slowly, so between tests it grows by one vector for each of this many.
const VECTORS_PER_ADDITION: usize = 16;
/// The later stages may take a step to this many times its budget.
const OVERDRAFT: f64 = 2.0;

fn needs_residuals(cx: &Context) -> bool {
    cx.options.residual_guard || cx.options.record_residuals
}

impl KrylovPath {
    /// Theorem 1 needs `J(Fᵢ − Vψᵢ)`: one more product for a stage without extension.
    pub(super) fn multiply_outside(&mut self, cx: &mut Context, part: usize) -> Result<(), Interruption> {
        if !needs_residuals(cx) {
            return Ok(());
        }
        self.basis.space.apply(cx, &self.outside[part], &mut self.outside_products[part])
    }

    /// Solves stage `i` for `u`, adding basis vectors until its residual passes. Returns whether it did.
    pub(super) fn solve_stage(
        &mut self,
        cx: &mut Context,
        h: f64,
        i: usize,
        residual: &mut [f64],
    ) -> Result<bool, Interruption> {
        let phi = cx.tableau.phi;
        while !self.solve_and_check(cx, h, i, phi, residual)? {
            if !self.improve_basis(cx)? {
                return Ok(!cx.options.controls_error());
            }
            // The resolvent is far cheaper than the exponential, and needs about as many vectors.
            while phi == Phi::Exponential
                && !self.solve_and_check(cx, h, i, Phi::Rosenbrock, residual)?
                && self.improve_basis(cx)?
            {}
        }
        if !cx.options.residual_guard {
            return Ok(true);
        }
        let trusted = self.rounding_passes(cx, h) && !(i == 0 && self.turns_against_f(cx, h));
        Ok(trusted || !cx.options.controls_error())
    }

    /// Whether `det(I − hγH) < 0` and `h·⟨k₁, f⟩ < 0`. A mode with `hγλ > 1` has then turned the first stage against
    /// `f`, as it does just before a pole. The error estimate can miss that. The exact path calls it a bad pivot.
    fn turns_against_f(&self, cx: &Context, h: f64) -> bool {
        let along_f: f64 = self.u[..self.basis.len()].iter().zip(&self.psi).map(|(u, psi)| u * psi).sum();
        cx.tableau.phi == Phi::Rosenbrock && h * along_f < 0.0 && self.basis.projection.has_negative_determinant()
    }

    /// Whether `ε·hγ·Σₖ ‖Jvₖ‖·|uₖ|` is within one tolerance. That is the rounding error in `J V = V H + …`, which the
    /// formulas for the residual cannot show. The stiff directions are left out, because their rounding lies along them
    /// and is damped.
    fn rounding_passes(&mut self, cx: &Context, h: f64) -> bool {
        let columns = self.basis.product_norms().iter().zip(&self.u).skip(self.basis.stiff());
        let size: f64 = columns.map(|(norm, u)| norm * u.abs()).sum();
        let undamped = if cx.options.is_chemistry && self.limits.stiff_first { UNDAMPED_IN_CHEMISTRY } else { 1.0 };
        let rounding = undamped * f64::EPSILON * h.abs() * cx.tableau.gamma * size * self.basis.space.unit_error;
        let may_reorder = cx.options.extension
            && !self.basis.space.symmetric
            && matches!(cx.options.basis, Basis::Adaptive { max_dim: 8.., .. });
        if rounding > ROUNDING_NOTICED && !self.limits.stiff_first && may_reorder {
            self.limits.stiff_first = true;
            return false;
        }
        rounding <= 1.0
    }

    fn solve_and_check(
        &mut self,
        cx: &mut Context,
        h: f64,
        i: usize,
        phi: Phi,
        residual: &mut [f64],
    ) -> Result<bool, Interruption> {
        let m = self.basis.len();
        let u = &mut self.u[..m];
        let coupling = &self.coupling[..m];
        let shift = h * cx.tableau.gamma;
        for (u, psi) in u.iter_mut().zip(&self.psi) {
            *u = h * psi;
        }
        match phi {
            Phi::Rosenbrock => {
                self.basis.projection.resolvent(shift, u, coupling);
                for (effective, remainder) in self.effective_u.iter_mut().zip(self.basis.remainders()) {
                    *effective = u[remainder.column];
                }
            }
            Phi::Exponential => {
                self.basis.exponential(cx.kernels.arch, shift, &mut self.u, &self.coupling, &mut self.effective_u);
            }
        }
        if !needs_residuals(cx) {
            return Ok(true);
        }
        if self.is_surely_within_limit(cx, shift) {
            return Ok(true);
        }
        self.residuals[i] = self.residual(cx, h, i, residual)?;
        let mut limit = self.limits.stage;
        if !cx.options.controls_error() {
            // A bound relative to the step does not bind as h → 0, so fixed steps keep their order.
            let size = self.u[..m].iter().map(|u| u * u).sum::<f64>().sqrt() * self.basis.space.unit_error;
            limit = limit.max(FIXED_STEP_RESIDUAL * size);
        }
        Ok(!cx.options.residual_guard || self.residuals[i] <= limit)
    }

    /// Whether `hγ·Σₖ |uₖ|·‖wₖ‖` is within the limit. Where the inner product is that of the error norm, this bounds
    /// the residual without a pass over any vector.
    fn is_surely_within_limit(&self, cx: &Context, h_gamma: f64) -> bool {
        if !cx.options.extension || cx.options.record_residuals || !self.basis.space.weighted {
            return false;
        }
        let mut bound = 0.0;
        for remainder in self.basis.remainders() {
            bound += (h_gamma * self.u[remainder.column] * remainder.direction.norm).abs();
        }
        bound <= self.limits.stage && !cx.point.time_dependent
    }

    /// Writes `rᵢ = −hγ Σₖ uₖwₖ − h² Σⱼ γᵢⱼ J(Fⱼ − Vψⱼ)` and returns its error norm.
    fn residual(&mut self, cx: &mut Context, h: f64, i: usize, out: &mut [f64]) -> Result<f64, Interruption> {
        let gamma = cx.tableau.gamma;
        let space = &self.basis.space;
        let mut coupling = cx.tableau.plain.coupling[i];
        coupling[i] = gamma;
        let weights = outside_weights(cx.tableau, &coupling[..=i]);
        let parts = outside_parts(cx.tableau, i + 1);
        let outside = self.outside_products.iter().zip(weights).take(if cx.options.extension { 0 } else { parts });
        let remainders = self.basis.remainders().iter().filter(|remainder| remainder.direction.norm > 0.0);
        let terms = remainders
            .map(|remainder| (&remainder.direction, -h * gamma * self.u[remainder.column]))
            .chain(outside.map(|(product, weight)| (product, -h * h * weight)));

        let mut vectors: [&[f64]; 2 * MAX_STAGES] = Default::default();
        let mut coefficients = [0.0; 2 * MAX_STAGES];
        let mut count = 0;
        let mut time = 0.0;
        for (direction, weight) in terms {
            vectors[count] = &direction.vector;
            coefficients[count] = weight * direction.factor;
            time += weight * direction.time;
            count += 1;
        }
        let target = Combination { out, base: Base::ZERO, coefficients: &coefficients[..count] };
        let squares = cx.kernels.combine([target], |k| vectors[k], Measure::squares(space.error_weights()));
        let [squares] = cx.system.sum([squares])?;
        Ok((squares + (h * gamma * time * space.dfdt_error).powi(2)).sqrt())
    }

    /// Adds `bᵢrᵢ` to the excess of the step. The time's part of `rᵢ` acts through `∂f/∂t`, in this stage and later ones.
    pub(super) fn carry_residual(&self, cx: &mut Context, h: f64, i: usize) {
        let tableau = cx.tableau;
        let b = &tableau.plain.solution;
        let mut vectors: [&[f64]; MOST_REMAINDERS + 1] = Default::default();
        let mut coefficients = [0.0; MOST_REMAINDERS + 1];
        let mut count = 0;
        let mut time = 0.0;
        for (remainder, u) in self.basis.remainders().iter().zip(self.effective_u) {
            if remainder.direction.norm > 0.0 {
                let weight = -h * tableau.gamma * u;
                vectors[count] = &remainder.direction.vector;
                coefficients[count] = b[i] * weight * remainder.direction.factor;
                time += weight * remainder.direction.time;
                count += 1;
            }
        }
        if time != 0.0 {
            let later: f64 = (i + 1..tableau.stages).map(|j| b[j] * tableau.plain.coupling[j][i]).sum();
            vectors[count] = &cx.point.dfdt;
            coefficients[count] = h * (b[i] * tableau.gamma + later) * time;
            count += 1;
        }
        cx.carry.add(cx.kernels, &coefficients[..count], &vectors[..count]);
    }

    /// Continues Arnoldi's process from the remainder with the largest `|uₖ|·‖wₖ‖`. Returns false if the options or the
    /// size of the space leave nothing to try.
    fn improve_basis(&mut self, cx: &mut Context) -> Result<bool, Interruption> {
        if self.cost(cx) > OVERDRAFT * self.budget {
            return Ok(false);
        }
        if !matches!(cx.options.basis, Basis::Adaptive { .. }) || !cx.options.extension {
            return Ok(false);
        }
        if self.basis.absorb_remainders(cx)? {
            return Ok(true);
        }
        let shares =
            self.basis.remainders().iter().map(|remainder| remainder.direction.norm * self.u[remainder.column].abs());
        let Some((largest, _)) = shares.enumerate().max_by(|a, b| a.1.total_cmp(&b.1)) else { return Ok(false) };
        let before = self.basis.len();
        let most = (self.cap(cx) + self.extensions).min(self.basis.full_size(cx));
        let wanted = most.min(before + 1 + before / VECTORS_PER_ADDITION);
        while self.basis.len() < wanted && self.basis.remainders()[largest].direction.norm > 0.0 {
            self.make_room(cx)?;
            self.basis.refine(cx, largest)?;
        }
        self.basis.absorb_remainders(cx)?;
        Ok(self.basis.len() > before)
    }
}
