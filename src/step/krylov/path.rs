//! The state of the Krylov path, and its storage.

use super::basis::{KrylovBasis, MOST_REMAINDERS};
use super::limits::Limits;
use super::space::Direction;
use crate::base::memory::{grow, grow_matrix};
use crate::base::{Interruption, Result};
use crate::method::{MAX_STAGES, Weights};
use crate::step::basis_outcome::BasisSize;
use crate::step::context::Context;
use ndarray::Array2;

/// The state of the Krylov path. `step`, `arnoldi`, `residual` and `incomplete` each add the methods for one job.
#[derive(Default)]
pub struct KrylovPath {
    pub(super) basis: KrylovBasis,
    /// Whether the basis belongs to the current linearisation point.
    pub(super) built: bool,
    /// The basis vectors that have storage, and the size of the small arrays.
    pub(super) reserved: usize,
    pub(super) capacity: usize,
    /// `Vᵀ Fᵢ` of the current stage.
    pub(super) psi: Vec<f64>,
    /// Row `i` is `λᵢ`, padded with zeros.
    pub(super) lambda: Array2<f64>,
    /// `Σ γᵢⱼλⱼ/γ` over the earlier stages, and `u`, which is that sum with the current stage.
    pub(super) coupling: Vec<f64>,
    pub(super) u: Vec<f64>,
    /// The `uₖ` with which each remainder enters the step: that of its column, or for EXP4K the mean of that.
    pub(super) effective_u: [f64; MOST_REMAINDERS],
    /// The weights of three linear combinations of the basis and the outside parts.
    pub(super) combinations: [Vec<f64>; 3],
    /// Without extension: `Fᵢ − Vψᵢ` for each stage that evaluates `f`, and the Jacobian times it.
    pub(super) outside: [Direction; MAX_STAGES],
    pub(super) outside_products: [Direction; MAX_STAGES],
    /// The vectors that extension has added in this attempt. They do not count towards the cap.
    pub(super) extensions: usize,
    /// What a test has shown of a Jacobian that was not declared symmetric.
    pub found_symmetric: Option<bool>,
    pub limits: Limits,
    /// Arnoldi's process stops at this cost, and the step is cut to what the basis can then carry.
    pub budget: f64,
    /// The error norm of each stage's residual in the last attempt.
    pub(super) residuals: Weights,
}

impl KrylovPath {
    /// Begins a call, whose options may differ from the last one's.
    pub fn begin(&mut self, cx: &mut Context, resumed: bool) -> Result<(), Interruption> {
        if !resumed {
            self.limits = Limits::default();
        }
        let is_symmetric = cx.options.symmetric || self.found_symmetric == Some(true);
        self.basis.space.symmetric = is_symmetric && (!resumed || self.basis.space.symmetric);
        self.built = false;
        self.reserve_for_method(cx)
    }

    pub fn reserve_for_method(&mut self, cx: &mut Context) -> Result<(), Interruption> {
        self.allocate(cx, self.reserved.max(1))
    }

    /// The linearisation point has changed.
    pub fn invalidate(&mut self) {
        self.built = false;
    }

    /// An estimate of the spectral radius of `J`, from the last basis.
    pub fn fastest_rate(&self) -> f64 {
        self.basis.projection.spectral_bound(self.basis.arnoldi_len())
    }

    pub fn has_recurrence(&self) -> bool {
        self.basis.space.symmetric
    }

    pub fn basis_size(&self) -> BasisSize {
        BasisSize { total: self.basis.len(), from_later_stages: self.basis.len() - self.basis.arnoldi_len() }
    }

    pub fn residuals(&self) -> &Weights {
        &self.residuals
    }

    /// The most vectors beside those that extension adds. An incomplete basis gets two of those in each stage.
    pub(super) fn cap(&self, cx: &Context) -> usize {
        let reserved = if self.basis.space.incomplete { cx.tableau.rhs_evaluations() - 1 } else { 0 };
        cx.options.basis.max_dim().saturating_sub(reserved)
    }

    /// Makes room for one more basis vector.
    pub(super) fn make_room(&mut self, cx: &mut Context) -> Result<(), Interruption> {
        if self.basis.len() < self.reserved { Ok(()) } else { self.allocate(cx, self.basis.len() + 1) }
    }

    pub(super) fn allocate(&mut self, cx: &mut Context, dim: usize) -> Result<(), Interruption> {
        let capacity = if dim + MOST_REMAINDERS > self.capacity {
            (dim + dim / 2 + MOST_REMAINDERS).max(16)
        } else {
            self.capacity
        };
        let local = self.allocate_locally(cx, dim, capacity);
        cx.system.agree(local)?;
        self.reserved = dim;
        self.capacity = capacity;
        Ok(())
    }

    fn allocate_locally(&mut self, cx: &mut Context, dim: usize, capacity: usize) -> Result<()> {
        self.basis.reserve(cx, dim, capacity, self.limits.stiff_first)?;
        grow_matrix(&mut self.lambda, MAX_STAGES, capacity)?;
        [&mut self.psi, &mut self.coupling, &mut self.u].into_iter().try_for_each(|small| grow(small, capacity))?;
        self.combinations.iter_mut().try_for_each(|small| grow(small, capacity + MAX_STAGES))?;
        let parts = if cx.options.extension { 1 } else { cx.tableau.stages };
        let mut directions = self.outside[..parts].iter_mut().chain(&mut self.outside_products[..parts - 1]);
        directions.try_for_each(|direction| direction.vector.ensure(cx.system.n))
    }
}
