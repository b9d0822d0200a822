//! The operator and the inner product on which Arnoldi's process runs.
//!
//! A time-dependent system gets `t` as one more component, with the Jacobian `[[J, ∂f/∂t], [0, 0]]`.
//! Weighting the inner product by the tolerances is the same as running on `S⁻¹JS`.

use crate::base::{Base, Interruption, Result, Vector, dispatch};
use crate::step::context::Context;

/// For a symmetric `J`, the time gets so large a weight that only the first basis vector has a time component. The
/// others then see a symmetric matrix.
const DOMINANT_TIME: f64 = 1e20;

/// The vector `(factor·vector, time)`. Keeping the factor apart saves the pass that would normalise it.
#[derive(Default)]
pub struct Direction {
    pub vector: Vector,
    pub factor: f64,
    pub time: f64,
    pub norm: f64,
}

impl Direction {
    pub fn normalise(&mut self) {
        self.factor /= self.norm;
        self.time /= self.norm;
        self.norm = 1.0;
    }
}

#[derive(Default)]
pub struct Space {
    /// `Σ weightsᵢ·xᵢ²` is the squared error norm of `x`.
    weights: Vector,
    /// Whether the inner product has those weights.
    pub weighted: bool,
    /// Whether a three-term recurrence is in use. It is given up if the basis loses its orthogonality.
    pub symmetric: bool,
    /// Whether the basis is orthogonalised only in part: see `incomplete.rs`.
    pub incomplete: bool,
    /// The norm of a unit of time.
    pub time_scale: f64,
    /// The error norm of a typical vector whose norm in this space is 1.
    pub unit_error: f64,
    /// The error norm of `∂f/∂t`.
    pub dfdt_error: f64,
}

impl Space {
    pub fn allocate(&mut self, cx: &mut Context) -> Result<()> {
        // SAFETY: the solver owns the space and the pool.
        unsafe { cx.kernels.storage.ensure(&mut self.weights, cx.system.n) }
    }

    /// Whether each vector is made orthogonal to all earlier ones.
    pub fn is_full(&self) -> bool {
        !self.symmetric && !self.incomplete
    }

    /// The weights of the inner product, or none for the plain one.
    pub fn metric(&self) -> &[f64] {
        if self.weighted { &self.weights } else { &[] }
    }

    pub fn error_weights(&self) -> &[f64] {
        &self.weights
    }

    /// Sets the weights for a new point, and for steps with about this `hγ`.
    pub fn prepare(&mut self, cx: &mut Context, h_gamma: f64) -> Result<(), Interruption> {
        let count = cx.norm_count();
        let point = &*cx.point;
        let kernels = &mut *cx.kernels;
        dispatch!(kernels.arch, |simd| cx.tolerances.weights(simd, &point.y, count, &mut self.weights));
        // Weights that differ would destroy symmetry.
        self.weighted = cx.options.scaling && !self.symmetric;
        let mut sums = [0.0; 4];
        if !self.weighted {
            sums[0] = self.weights.iter().sum();
        }
        if point.time_dependent {
            sums[1] = kernels.squared_norm(&point.dfdt, &self.weights);
            sums[2] = kernels.squared_norm(&point.dfdt, self.metric());
            sums[3] = kernels.squared_norm(&point.f, self.metric());
        }
        let [weight, dfdt_error, dfdt, f] = cx.system.sum(sums)?.map(f64::sqrt);
        self.unit_error = if self.weighted { 1.0 } else { weight / cx.counts.unknowns.sqrt() };
        self.dfdt_error = dfdt_error;
        // An error δ in the time of a stage changes its right-hand side by hγ·δ·∂f/∂t.
        self.time_scale = h_gamma.abs() * dfdt;
        if self.symmetric && dfdt > 0.0 {
            self.time_scale = DOMINANT_TIME * (self.time_scale + f);
        }
        Ok(())
    }

    /// Sets `out` to the Jacobian times `v`, leaving its norm to be found.
    pub fn apply(&mut self, cx: &mut Context, v: &Direction, out: &mut Direction) -> Result<(), Interruption> {
        cx.product(&v.vector, &mut out.vector)?;
        out.factor = v.factor;
        out.time = 0.0;
        if v.time != 0.0 {
            cx.kernels.add(&mut out.vector, Base::own(v.factor), [(v.time, &cx.point.dfdt)]);
            out.factor = 1.0;
        }
        Ok(())
    }
}
