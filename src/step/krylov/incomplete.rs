//! A basis that is not orthogonal, for large systems, whose time goes into passes over it.
//!
//! The stages and their residuals need only `J V = V H + Σ wₖeₖᵀ` and `Fᵢ = Vψᵢ`, which any basis can give. So
//! Arnoldi's process takes only the last two vectors out of each product, and `Fᵢ` is not projected: for the argument
//! `y + Vc` its linear part is `f + V·Hc`. What is left of it goes into a few side vectors, orthonormal among themselves.

use super::cost;
use super::path::KrylovPath;
use crate::base::memory::row;
use crate::base::{Base, Combination, Interruption, Measure, Result};
use crate::linalg::dense::axpy;
use crate::problem::Basis;
use crate::step::context::Context;

/// A basis of fewer unknowns stays in the cache, where the products that orthogonality saves cost more than it does.
const LEAST_UNKNOWNS: f64 = 16384.0;

impl KrylovPath {
    /// Only the residuals show what such a basis can carry. Chemistry is all isolated stiff modes.
    fn may_be_incomplete(&self, cx: &Context) -> bool {
        let options = cx.options;
        let is_guarded = options.residual_guard && options.controls_error() && options.extension && options.scaling;
        let is_free =
            matches!(options.basis, Basis::Adaptive { .. }) && !options.is_chemistry && !self.limits.stiff_first;
        is_guarded && is_free && cx.counts.unknowns >= LEAST_UNKNOWNS
    }

    /// Settles the kind of basis for the next attempt.
    pub(super) fn choose_orthogonality(&mut self, cx: &Context) {
        let incomplete = self.may_be_incomplete(cx) && self.limits.orthogonality.wants_incomplete();
        self.built &= incomplete == self.basis.space.incomplete;
        self.basis.space.incomplete = incomplete;
    }

    /// Takes in an attempt at a step of size `wanted`, of which the basis could carry `carried`.
    pub(super) fn record_work(&mut self, wanted: f64, carried: f64) {
        let space = &self.basis.space;
        let m = self.basis.len();
        let orthogonal = if space.is_full() { m } else { self.basis.stage_vectors() };
        self.limits.orthogonality.record(wanted, carried, cost::passes(m, orthogonal, !space.incomplete));
    }

    /// Forms the argument of stage `i`, and in the same pass the linear part of its `f`, with the coordinates of that.
    pub(super) fn predict_stage(
        &mut self,
        cx: &mut Context,
        i: usize,
        argument: &mut [f64],
    ) -> Result<(), Interruption> {
        // Arnoldi's remainder is stiff. Mixed with what is left of f, it would have that damped as well.
        if self.basis.remainders().first().is_some_and(|remainder| remainder.direction.norm > 0.0) {
            self.make_room(cx)?;
            self.basis.refine(cx, 0)?;
            self.extensions += 1;
        }
        let basis = self.basis.vectors();
        let [state, change] = self.combinations.each_mut().map(|coefficients| &mut coefficients[..basis.len()]);
        state.fill(0.0);
        for j in 0..i {
            axpy(state, cx.tableau.plain.argument[i][j], row(&self.lambda, j));
        }
        change.fill(0.0);
        self.basis.projection.add_product(state, change);
        self.basis.coordinates_of_f(&mut self.psi);

        let predicted = &mut self.outside[0];
        predicted.factor = 1.0;
        predicted.time = 0.0;
        for (k, v) in basis.iter().enumerate() {
            self.psi[k] += change[k];
            predicted.time -= change[k] * v.time;
            state[k] *= v.factor;
            change[k] *= v.factor;
        }
        let targets = [
            Combination { out: argument, base: Base::other(&cx.point.y), coefficients: state },
            Combination { out: &mut predicted.vector, base: Base::other(&cx.point.f), coefficients: change },
        ];
        cx.kernels.combine(targets, |k| &basis[k].vector, Measure::NO);
        Ok(())
    }
}
