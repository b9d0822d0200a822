//! The basis `V` and the relation `J V = V H + Σₖ wₖ eₖᵀ` (the paper's Lemma 1).
//!
//! Each `wₖ` is a remainder: the part of `J vₖ` that column `k` of `H` does not hold. Arnoldi's process has one,
//! `wₘ = hₘ₊₁,ₘ·vₘ₊₁`, and makes it the next basis vector. Each extension adds another.

use super::orthogonalise::{GramSchmidt, ROUNDING};
use super::projection::Projection;
use super::space::{Direction, Space};
use crate::base::memory::grow;
use crate::base::{Base, Interruption, Result};
use crate::method::{MAX_STAGES, Phi};
use crate::step::context::Context;
use pulp::Arch;

pub const MOST_REMAINDERS: usize = MAX_STAGES + 1;
const PRODUCT: &str = "the Jacobian-vector product";
const RHS: &str = "the right-hand side";
const POWER_ITERATIONS: usize = 3;
/// The relative error in the length of a projected vector at which a basis is no longer orthonormal.
const SKEWED: f64 = 1e-3;

#[derive(Default)]
pub struct Remainder {
    pub direction: Direction,
    pub column: usize,
    /// It is orthogonal to this many of the first basis vectors.
    orthogonal_to: usize,
}

#[derive(Default)]
pub struct KrylovBasis {
    pub space: Space,
    pub projection: Projection,
    /// `Vᵀf`. It is `βe₁` unless stiff directions come first.
    f_coordinates: Vec<f64>,
    /// The number of stiff directions that come before the vector made from `f`.
    stiff: usize,
    /// The norm of `J vₖ` for each column.
    product_norms: Vec<f64>,
    /// Whether each vector stems from a stage's `f`, and not from Arnoldi's process on the first.
    is_from_stage: Vec<bool>,
    /// Those from `len` on are spare storage.
    vectors: Vec<Direction>,
    len: usize,
    remainders: [Remainder; MOST_REMAINDERS],
    /// The number of remainders in use.
    open: usize,
    /// The size of the Arnoldi basis, to which a rejected step returns.
    arnoldi_len: usize,
    /// The remainder of that basis, kept here once a later stage has changed the original.
    backup: Remainder,
    backed_up: bool,
    gram_schmidt: GramSchmidt,
    /// Whether the last split showed that the basis has lost its orthogonality.
    pub skewed: bool,
}

impl KrylovBasis {
    /// Makes room for `dim` vectors, and for small matrices of size `capacity`.
    pub fn reserve(&mut self, cx: &mut Context, dim: usize, capacity: usize, stiff_first: bool) -> Result<()> {
        let n = cx.system.n;
        self.space.allocate(cx)?;
        self.projection.reserve(capacity, cx.tableau.phi == Phi::Exponential)?;
        self.gram_schmidt.reserve(capacity)?;
        cx.kernels.reserve(capacity + 1)?;
        grow(&mut self.vectors, capacity)?;
        grow(&mut self.f_coordinates, capacity)?;
        grow(&mut self.is_from_stage, capacity)?;
        grow(&mut self.product_norms, capacity)?;
        // Each value of f opens a remainder, and so do the stiff directions.
        let open = cx.tableau.rhs_evaluations() + usize::from(stiff_first);
        let remainders = self.remainders[..open].iter_mut().chain([&mut self.backup]);
        let directions = self.vectors[..dim].iter_mut().chain(remainders.map(|remainder| &mut remainder.direction));
        // SAFETY: the solver owns the basis and the pool.
        directions.into_iter().try_for_each(|direction| unsafe { cx.kernels.storage.ensure(&mut direction.vector, n) })
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn arnoldi_len(&self) -> usize {
        self.arnoldi_len
    }

    pub fn vectors(&self) -> &[Direction] {
        &self.vectors[..self.len]
    }

    pub fn remainders(&self) -> &[Remainder] {
        &self.remainders[..self.open]
    }

    /// The size of a basis of the whole space.
    pub fn full_size(&self, cx: &Context) -> usize {
        cx.counts.unknowns as usize + usize::from(self.space.time_scale > 0.0)
    }

    pub fn coordinates_of_f(&self, psi: &mut [f64]) {
        psi.fill(0.0);
        psi[..=self.stiff].copy_from_slice(&self.f_coordinates[..=self.stiff]);
    }

    /// The number of stiff directions that come first.
    pub fn stiff(&self) -> usize {
        self.stiff
    }

    pub fn product_norms(&self) -> &[f64] {
        &self.product_norms[..self.len]
    }

    /// `u ← φ₁(Z)·u + exp(Z)·coupling`, with `Z = shift·H`. That is the end of the solution of `x′ = Zx + u` from
    /// `x(0) = coupling`. `means` gets the mean of `x` along the way, in the column of each remainder.
    pub fn exponential(&mut self, arch: Arch, shift: f64, u: &mut [f64], coupling: &[f64], means: &mut [f64]) {
        // Each mean is one more unknown, whose row of H has a single entry.
        let m = self.len;
        let size = m + self.open;
        let remainders = &self.remainders[..self.open];
        let mut ends = [0; MOST_REMAINDERS];
        for (k, remainder) in remainders.iter().enumerate() {
            ends[k] = self.projection.end(remainder.column);
            self.projection.truncate_column(m + k, 0);
            self.projection.column_mut(remainder.column, size)[m + k] = 1.0 / shift;
        }
        u[m..size].fill(0.0);
        self.projection.exponential(arch, shift, &mut u[..size], &coupling[..size]);
        means[..self.open].copy_from_slice(&u[m..size]);
        for (remainder, end) in remainders.iter().zip(ends) {
            self.projection.truncate_column(remainder.column, end);
        }
    }

    pub fn clear(&mut self) {
        self.len = 0;
        self.open = 0;
        self.stiff = 0;
        self.arnoldi_len = 0;
        self.backed_up = false;
        self.f_coordinates.fill(0.0);
    }

    /// Makes `f − VVᵀf` the next remainder. Returns whether it is not zero.
    fn load_f(&mut self, cx: &mut Context) -> Result<bool, Interruption> {
        let f = &mut self.remainders[self.open].direction;
        f.vector.copy_from_slice(&cx.point.f);
        cx.carry.force(cx.kernels, 1.0, &mut f.vector);
        f.factor = 1.0;
        f.time = if self.space.time_scale > 0.0 { 1.0 } else { 0.0 };
        self.gram_schmidt.run(
            cx,
            &self.space,
            &self.vectors[..self.len],
            0..self.len,
            f,
            &mut self.f_coordinates,
            RHS,
        )?;
        Ok(f.norm > 0.0)
    }

    /// Makes the stiffest direction, found by power iteration from `f`, the first vector of an empty basis.
    pub fn start_from_stiffest(&mut self, cx: &mut Context) -> Result<(), Interruption> {
        let mut found = self.load_f(cx)?;
        for _ in 0..POWER_ITERATIONS {
            let [v, product, ..] = self.remainders.each_mut().map(|remainder| &mut remainder.direction);
            if found {
                v.normalise();
                self.space.apply(cx, v, product)?;
                self.gram_schmidt.run(cx, &self.space, &[], 0..0, product, &mut [], PRODUCT)?;
                std::mem::swap(v, product);
                found = v.norm > 0.0;
            }
        }
        self.open = usize::from(found);
        if found { self.append(cx, 0, None) } else { Ok(()) }
    }

    /// Starts Arnoldi's process on an empty basis from any vector, which then plays the part of `f`.
    pub fn start_from(&mut self, cx: &mut Context, vector: &[f64]) -> Result<(), Interruption> {
        let x = &mut self.remainders[0].direction;
        x.vector.copy_from_slice(vector);
        x.factor = 1.0;
        x.time = 0.0;
        self.f_coordinates[0] = self.gram_schmidt.run(cx, &self.space, &[], 0..0, x, &mut [], PRODUCT)?;
        if x.norm > 0.0 {
            self.open = 1;
            self.append(cx, 0, None)?;
        }
        Ok(())
    }

    /// Starts Arnoldi's process from `f`. The basis stays empty if `f` and `∂f/∂t` are zero.
    pub fn start(&mut self, cx: &mut Context) -> Result<(), Interruption> {
        self.stiff = self.len;
        if self.load_f(cx)? && !self.is_complete(cx) {
            self.f_coordinates[self.len] = self.remainders[self.open].direction.norm;
            self.remainders.swap(0, self.open);
            self.open += 1;
            self.append(cx, 0, None)?;
        }
        self.arnoldi_len = self.len;
        Ok(())
    }

    /// One step of Arnoldi's process (the loop of Algorithm 2).
    pub fn grow(&mut self, cx: &mut Context) -> Result<(), Interruption> {
        self.promote(cx, 0)?;
        self.arnoldi_len = self.len;
        Ok(())
    }

    /// Drops what the stages of a rejected step added. The Arnoldi basis does not depend on `h`, so it serves again.
    /// The basis must have no stiff directions.
    pub fn rewind(&mut self) {
        self.len = self.arnoldi_len;
        self.open = self.arnoldi_len.min(1);
        if std::mem::take(&mut self.backed_up) {
            std::mem::swap(&mut self.remainders[0], &mut self.backup);
            self.projection.truncate_column(self.len - 1, self.len);
        }
    }

    /// Splits `stage_f` into `Vψ` and the part `outside` of the basis.
    pub fn split(
        &mut self,
        cx: &mut Context,
        stage_f: &[f64],
        psi: &mut [f64],
        outside: &mut Direction,
    ) -> Result<(), Interruption> {
        // The coordinates of f are known exactly, so only the change from it is projected.
        self.coordinates_of_f(psi);
        cx.kernels.add(&mut outside.vector, Base::other(stage_f), [(-1.0, &cx.point.f)]);
        outside.factor = 1.0;
        outside.time = 0.0;
        let before =
            self.gram_schmidt.run(cx, &self.space, &self.vectors[..self.len], 0..self.len, outside, psi, RHS)?;
        // In an orthonormal basis, the squares of the parts add up to that of the whole.
        let f = self.f_coordinates[..self.len].iter();
        let parts = psi.iter().zip(f).map(|(psi, f)| (psi - f).powi(2)).sum::<f64>() + outside.norm.powi(2);
        let rounding = f64::EPSILON * self.f_coordinates[0].abs();
        self.skewed = self.space.symmetric && (parts.sqrt() - before).abs() > SKEWED * before + 16.0 * rounding;
        if outside.norm <= ROUNDING * before {
            outside.norm = 0.0;
        } else if self.is_complete(cx) {
            // A basis of the whole space that leaves something out is not orthonormal, and has no room for more.
            self.skewed = true;
            outside.norm = 0.0;
        }
        Ok(())
    }

    /// The same in an incomplete basis. On entry `outside` holds the linear part of `stage_f`, and `psi` its
    /// coordinates.
    pub fn split_nonlinear_part(
        &mut self,
        cx: &mut Context,
        stage_f: &[f64],
        psi: &mut [f64],
        outside: &mut Direction,
    ) -> Result<(), Interruption> {
        cx.kernels.add(&mut outside.vector, Base::own(-1.0), [(1.0, stage_f)]);
        let from_stages = (0..self.len).filter(|&j| self.is_from_stage[j]);
        self.gram_schmidt.run(cx, &self.space, &self.vectors[..self.len], from_stages, outside, psi, RHS).map(drop)
    }

    pub fn stage_vectors(&self) -> usize {
        self.is_from_stage[..self.len].iter().filter(|is_from_stage| **is_from_stage).count()
    }

    /// Adds `outside` to the basis (section 4.3), and takes its storage in exchange for spare storage.
    /// Its row of `H` is zero left of the diagonal: the full projection would lose an order.
    pub fn extend(&mut self, cx: &mut Context, outside: &mut Direction) -> Result<(), Interruption> {
        std::mem::swap(&mut self.remainders[self.open].direction, outside);
        self.open += 1;
        self.append(cx, self.open - 1, None)
    }

    /// Continues Arnoldi's process from the remainder `which`, for a stage whose residual is too large.
    pub fn refine(&mut self, cx: &mut Context, which: usize) -> Result<(), Interruption> {
        self.back_up();
        self.promote(cx, which)
    }

    /// Sets `wₖ ← wₖ − VVᵀwₖ` and adds `Vᵀwₖ` to column `k` of `H`, for the vectors that came after `wₖ`. Returns
    /// whether there were any.
    pub fn absorb_remainders(&mut self, cx: &mut Context) -> Result<bool, Interruption> {
        self.back_up();
        let len = self.len;
        let mut changed = false;
        for (slot, remainder) in self.remainders[..self.open].iter_mut().enumerate() {
            let counts = |j: &usize| !self.space.incomplete || (slot > 0 && self.is_from_stage[*j]);
            let against = (remainder.orthogonal_to..len).filter(counts);
            if against.clone().next().is_some() && remainder.direction.norm > 0.0 {
                let x = &mut remainder.direction;
                let column = self.projection.column_mut(remainder.column, len);
                self.gram_schmidt.run(cx, &self.space, &self.vectors[..len], against, x, column, PRODUCT)?;
                remainder.orthogonal_to = len;
                changed = true;
            }
        }
        Ok(changed)
    }

    fn is_complete(&self, cx: &Context) -> bool {
        self.len >= self.full_size(cx) && self.space.is_full()
    }

    fn back_up(&mut self) {
        if !self.backed_up && self.arnoldi_len > 0 {
            let original = &self.remainders[0];
            let copy = &mut self.backup;
            let mut vector = std::mem::take(&mut copy.direction.vector);
            vector.copy_from_slice(&original.direction.vector);
            *copy = Remainder { direction: Direction { vector, ..original.direction }, ..*original };
            self.backed_up = true;
        }
    }

    /// Makes a remainder the next basis vector. Its norm becomes the entry of `H` below its column.
    fn promote(&mut self, cx: &mut Context, which: usize) -> Result<(), Interruption> {
        let Remainder { column, direction: Direction { norm, .. }, .. } = self.remainders[which];
        self.projection.column_mut(column, self.len + 1)[self.len] = norm;
        self.append(cx, which, Some(column))
    }

    /// Makes the direction in `slot` the next basis vector, and puts the remainder of its product there.
    fn append(&mut self, cx: &mut Context, slot: usize, parent: Option<usize>) -> Result<(), Interruption> {
        let new = self.len;
        self.remainders[slot].column = new;
        // For a symmetric J, vⱼᵀJv = wⱼᵀv: it is zero unless column j has, or just had, a remainder.
        let open_columns = self.remainders.each_ref().map(|remainder| remainder.column);
        let neighbours = open_columns.into_iter().take(self.open).chain(parent);

        self.is_from_stage[new] = slot > 0;
        self.len += 1;
        let v = &mut self.vectors[new];
        let remainder = &mut self.remainders[slot];
        std::mem::swap(v, &mut remainder.direction);
        v.normalise();
        self.space.apply(cx, v, &mut remainder.direction)?;

        self.projection.truncate_column(new, 0);
        let column = self.projection.column_mut(new, self.len);
        let vectors = &self.vectors[..self.len];
        let x = &mut remainder.direction;
        self.product_norms[new] = if self.space.incomplete && slot == 0 {
            self.gram_schmidt.run(cx, &self.space, vectors, parent.into_iter().chain([new]), x, column, PRODUCT)?
        } else if self.space.incomplete {
            let from_stages = (0..self.len).filter(|&j| self.is_from_stage[j]);
            self.gram_schmidt.run(cx, &self.space, vectors, from_stages, x, column, PRODUCT)?
        } else if self.space.symmetric {
            self.gram_schmidt.run(cx, &self.space, vectors, neighbours, x, column, PRODUCT)?
        } else {
            self.gram_schmidt.run(cx, &self.space, vectors, 0..self.len, x, column, PRODUCT)?
        };
        remainder.orthogonal_to = self.len;
        Ok(())
    }
}
