//! Incomplete orthogonalisation, for large systems, whose time goes into passes over the basis.
//!
//! The stages and their residuals need only `J V = V H + Σ wₖeₖᵀ` and `Fᵢ = Vψᵢ`, which any basis can give. So
//! Arnoldi's process makes each product orthogonal to the last two vectors only, and `Fᵢ` is not projected. For the
//! argument `y + Vc`, its linear part is `f + V·Hc`. Its nonlinear part goes into a few further vectors, which are
//! orthonormal among themselves.

use super::path::KrylovPath;
use crate::base::memory::row;
use crate::base::{Base, Combination, Interruption, Measure, Result, cost};
use crate::linalg::dense::axpy;
use crate::problem::Basis;
use crate::step::context::Context;

impl KrylovPath {
    /// Only the residual guard shows what such a basis can carry. Chemistry is left out, since it has many isolated
    /// stiff modes.
    fn may_be_incomplete(&self, cx: &Context) -> bool {
        let options = cx.options;
        let is_guarded = options.residual_guard && options.controls_error() && options.extension && options.scaling;
        let is_free =
            matches!(options.basis, Basis::Adaptive { .. }) && !options.is_chemistry && !self.limits.stiff_first;
        is_guarded
            && is_free
            && cost::incomplete_may_pay(cx.counts.unknowns, self.limits.last_vectors.unwrap_or(cost::USUAL_VECTORS))
    }

    /// Settles the kind of basis for the next attempt.
    pub(super) fn choose_orthogonality(&mut self, cx: &Context) {
        let incomplete = self.may_be_incomplete(cx) && self.limits.orthogonality.wants_incomplete();
        self.built &= incomplete == self.basis.space.incomplete;
        self.basis.space.incomplete = incomplete;
    }

    /// Records an attempt at a step of size `wanted`, of which the basis could carry `carried`.
    pub(super) fn record_work(&mut self, wanted: f64, carried: f64) {
        self.limits.orthogonality.record(wanted, carried, self.passes());
    }

    /// The passes over vectors that the last attempt took.
    pub fn passes(&self) -> f64 {
        let space = &self.basis.space;
        let m = self.basis.len();
        let orthogonal = if space.is_full() { m } else { self.basis.stage_vectors() };
        cost::passes_on_a_basis(m, orthogonal, !space.incomplete)
    }

    /// Forms the argument `y + Vc` of stage `i`, with `c = Σ αᵢⱼλⱼ`. In the same pass it puts `f + V·Hc` in
    /// `outside[0]`, and the coordinates of that in `psi`.
    pub(super) fn predict_stage(
        &mut self,
        cx: &mut Context,
        i: usize,
        argument: &mut [f64],
    ) -> Result<(), Interruption> {
        // Arnoldi's remainder joins the basis first. It is stiff, so in one vector with the nonlinear part it would
        // have that part damped as well.
        if self.basis.remainders().first().is_some_and(|remainder| remainder.direction.norm > 0.0) {
            self.make_room(cx)?;
            self.basis.refine(cx, 0)?;
            self.extensions += 1;
        }
        let basis = self.basis.vectors();
        let [state, change, _] = self.combinations.each_mut().map(|coefficients| &mut coefficients[..basis.len()]);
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
