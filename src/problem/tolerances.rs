//! Tolerances, which make `atolᵢ + rtolᵢ·|yᵢ|` the unit of the error in component `i`.

use crate::base::memory::MAX_LANES;
use crate::base::packed::{packs, packs_mut};
use crate::base::{Error, Result, Vector, check_length};
use pulp::Simd;

/// Smaller absolute tolerances are raised to this, so that their squared reciprocals stay finite.
const MIN_ATOL: f64 = 1e-100;
/// The absolute tolerance of a component that the norm leaves out.
const EXCLUDED: f64 = f64::MAX;

/// What the lanes of a SIMD register hold.
#[derive(Clone, Copy)]
pub enum Packing {
    /// Neighbouring components of one state.
    Components,
    /// One component of several cells.
    Cells,
}

#[derive(Debug)]
pub struct Tolerances {
    rtol: Vector,
    atol: Vector,
    /// Component `i` has the tolerances at `i & index_mask`. With uniform tolerances the mask is 0, and one register
    /// serves all.
    index_mask: usize,
    unknowns: usize,
    counted: usize,
    /// The loosest absolute tolerance among the counted components.
    largest_atol: f64,
    smallest_atol: f64,
    smallest_rtol: f64,
}

/// The tolerances of a run, for its callbacks. They may not use the solver, which is busy.
#[derive(Clone, Copy)]
pub struct TolerancesInUse {
    rtol: *const f64,
    atol: *const f64,
    index_mask: usize,
    pub unknowns: usize,
}

impl TolerancesInUse {
    /// `1/(atolᵢ + rtolᵢ·|y|)`
    ///
    /// # Safety
    /// The tolerances have not been set again or dropped, and `i` is below `unknowns`.
    pub unsafe fn weight(&self, i: usize, y: f64) -> f64 {
        let i = i & self.index_mask;
        // SAFETY: the caller promises that the vectors are still there.
        unsafe { 1.0 / (*self.atol.add(i) + *self.rtol.add(i) * y.abs()) }
    }
}

fn check(index: usize, rtol: f64, atol: f64) -> Result<()> {
    let valid = (0.0..1.0).contains(&rtol) && (0.0..=f64::MAX).contains(&atol) && (rtol > 0.0 || atol > 0.0);
    if valid { Ok(()) } else { Err(Error::Tolerance { index, rtol, atol }) }
}

impl Tolerances {
    pub fn new(unknowns: usize, rtol: f64, atol: f64) -> Result<Self> {
        let mut tolerances = Self {
            rtol: Vector::zeros(MAX_LANES)?,
            atol: Vector::zeros(MAX_LANES)?,
            index_mask: 0,
            unknowns,
            counted: unknowns,
            largest_atol: atol,
            smallest_atol: atol,
            smallest_rtol: rtol,
        };
        tolerances.set_uniform(rtol, atol)?;
        Ok(tolerances)
    }

    pub fn set_uniform(&mut self, rtol: f64, atol: f64) -> Result<()> {
        check(0, rtol, atol)?;
        self.largest_atol = atol.max(MIN_ATOL);
        self.smallest_atol = self.largest_atol;
        self.rtol[..MAX_LANES].fill(rtol);
        self.atol[..MAX_LANES].fill(self.largest_atol);
        self.index_mask = 0;
        self.counted = self.unknowns;
        self.smallest_rtol = rtol;
        Ok(())
    }

    /// `counted` marks the components that enter the norm; `None` means all of them.
    pub fn set_vectors(&mut self, rtol: &[f64], atol: &[f64], counted: Option<&[bool]>) -> Result<()> {
        let n = self.unknowns;
        check_length("the length of rtol", rtol.len(), n)?;
        check_length("the length of atol", atol.len(), n)?;
        (0..n).try_for_each(|i| check(i, rtol[i], atol[i]))?;
        if self.rtol.len() < n {
            // Neither is replaced unless there is memory for both.
            let room_for_rtol = Vector::zeros(n)?;
            self.atol = Vector::zeros(n)?;
            self.rtol = room_for_rtol;
        }
        self.rtol[..n].copy_from_slice(rtol);
        self.atol.fill(EXCLUDED);
        self.index_mask = usize::MAX;
        self.counted = 0;
        self.largest_atol = MIN_ATOL;
        self.smallest_atol = f64::MAX;
        self.smallest_rtol = 1.0;
        for i in (0..n).filter(|&i| counted.is_none_or(|counted| counted[i])) {
            self.atol[i] = atol[i].max(MIN_ATOL);
            self.smallest_atol = self.smallest_atol.min(self.atol[i]);
            self.counted += 1;
            self.largest_atol = self.largest_atol.max(atol[i]);
            self.smallest_rtol = self.smallest_rtol.min(rtol[i]);
        }
        Ok(())
    }

    /// The number of components in the norm.
    pub fn counted(&self) -> usize {
        self.counted
    }

    pub fn smallest_atol(&self) -> f64 {
        self.smallest_atol
    }

    /// The tightest relative tolerance.
    pub fn rtol(&self) -> f64 {
        self.smallest_rtol
    }

    /// One number for the accuracy asked for: the tightest `rtol`, or the loosest `atol` if that is zero.
    pub fn level(&self) -> f64 {
        if self.smallest_rtol > 0.0 { self.smallest_rtol } else { self.largest_atol }
    }

    pub fn in_use(&self) -> TolerancesInUse {
        TolerancesInUse {
            rtol: self.rtol.as_ptr(),
            atol: self.atol.as_ptr(),
            index_mask: self.index_mask,
            unknowns: self.unknowns,
        }
    }

    /// `atolᵢ + rtolᵢ·|magnitude|`
    pub fn allowance(&self, i: usize, magnitude: f64) -> f64 {
        self.atol[i & self.index_mask] + self.rtol[i & self.index_mask] * magnitude.abs()
    }

    /// The tolerances `(rtol, atol)` of register `i`.
    #[inline(always)]
    pub fn at<S: Simd>(&self, simd: S, packing: Packing, i: usize) -> (S::f64s, S::f64s) {
        let i = i & self.index_mask;
        match packing {
            Packing::Components => (packs::<S>(&self.rtol)[i], packs::<S>(&self.atol)[i]),
            Packing::Cells => (simd.splat_f64s(self.rtol[i]), simd.splat_f64s(self.atol[i])),
        }
    }

    /// `atol + rtol·magnitude` for register `i`.
    #[inline(always)]
    pub fn allowances<S: Simd>(&self, simd: S, packing: Packing, i: usize, magnitude: S::f64s) -> S::f64s {
        let (rtol, atol) = self.at(simd, packing, i);
        simd.mul_add_e_f64s(rtol, magnitude, atol)
    }

    /// `wᵢ = 1/(count·(atolᵢ + rtolᵢ|yᵢ|)²)`, so that `Σ wᵢxᵢ²` is the squared error norm of `x` at `y`. A component
    /// that the norm leaves out gets a real weight too, or a Krylov basis would not resolve it.
    #[inline(always)]
    pub fn weights<S: Simd>(&self, simd: S, y: &[f64], count: f64, weights: &mut [f64]) {
        let share = simd.splat_f64s(1.0 / count);
        let largest_atol = simd.splat_f64s(self.largest_atol);
        for (i, (weight, &y)) in packs_mut::<S>(weights).iter_mut().zip(packs::<S>(y)).enumerate() {
            let (rtol, atol) = self.at(simd, Packing::Components, i);
            let allowance = simd.mul_add_e_f64s(rtol, simd.abs_f64s(y), simd.min_f64s(atol, largest_atol));
            *weight = simd.div_f64s(share, simd.mul_f64s(allowance, allowance));
        }
        weights[self.unknowns..].fill(0.0);
    }

    /// The tolerance of component `i` at the value `y`, also if the norm leaves that component out.
    #[inline]
    pub fn of_state(&self, i: usize, y: f64) -> f64 {
        self.atol(i) + self.rtol[i & self.index_mask] * y.abs()
    }

    /// The same for register `i`, whose values have these sizes.
    #[inline(always)]
    pub fn of_states<S: Simd>(&self, simd: S, i: usize, sizes: S::f64s) -> S::f64s {
        simd.mul_add_e_f64s(self.at(simd, Packing::Components, i).0, sizes, self.atols(simd, i))
    }

    /// Writes the tolerances of the state `y`.
    #[inline(always)]
    pub fn write<S: Simd>(&self, simd: S, y: &[f64], out: &mut [f64]) {
        for (i, (out, &y)) in packs_mut::<S>(out).iter_mut().zip(packs::<S>(y)).enumerate() {
            *out = self.of_states(simd, i, simd.abs_f64s(y));
        }
    }

    /// The largest component of each vector, in the tolerances of the state `y`.
    #[inline(always)]
    pub fn largest_of<S: Simd, const K: usize>(&self, simd: S, y: &[f64], vectors: [&[f64]; K]) -> [f64; K] {
        let mut largest = [simd.splat_f64s(0.0); K];
        for (i, &y) in packs::<S>(y).iter().enumerate() {
            let per_tolerance = simd.div_f64s(simd.splat_f64s(1.0), self.of_states(simd, i, simd.abs_f64s(y)));
            for k in 0..K {
                largest[k] =
                    simd.max_f64s(largest[k], simd.mul_f64s(simd.abs_f64s(packs::<S>(vectors[k])[i]), per_tolerance));
            }
        }
        let mut result = [0.0; K];
        for k in 0..K {
            result[k] = simd.reduce_max_f64s(largest[k]);
        }
        result
    }

    /// The largest change from one state to another, in the tolerances of the larger value.
    #[inline(always)]
    pub fn largest_change<S: Simd>(&self, simd: S, from: &[f64], to: &[f64]) -> f64 {
        let mut largest = simd.splat_f64s(0.0);
        for (i, (&from, &to)) in packs::<S>(from).iter().zip(packs::<S>(to)).enumerate() {
            let tolerance = self.of_states(simd, i, simd.max_f64s(simd.abs_f64s(from), simd.abs_f64s(to)));
            largest = simd.max_f64s(largest, simd.div_f64s(simd.abs_f64s(simd.sub_f64s(to, from)), tolerance));
        }
        simd.reduce_max_f64s(largest)
    }

    /// The absolute tolerance of component `i`. One that the norm leaves out gets the largest of the others.
    pub fn atol(&self, i: usize) -> f64 {
        self.atol[i & self.index_mask].min(self.largest_atol)
    }

    /// The same for register `i` of one state.
    #[inline(always)]
    pub fn atols<S: Simd>(&self, simd: S, i: usize) -> S::f64s {
        simd.min_f64s(self.at(simd, Packing::Components, i).1, simd.splat_f64s(self.largest_atol))
    }
}
