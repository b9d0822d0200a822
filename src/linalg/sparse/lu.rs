//! A sparse LU without row exchanges, analysed once into programs that run on one cell or on SIMD lanes.

use super::compiled::{CompiledLu, Source};
use super::rows::Rows;
use super::symbolic::SymbolicLu;
use crate::base::packed::packs;
use crate::base::{Number, Result, numbers_mut};
use crate::linalg::compiler::Target;
use pulp::{Scalar, Simd};

/// The values live with the caller, one register for each slot.
#[derive(Debug)]
pub struct SparseLu {
    pub symbolic: SymbolicLu,
    compiled: Option<CompiledLu>,
    /// What the last call of `compile` asked for, whether or not it could be had.
    target: Option<Target>,
}

impl SparseLu {
    pub fn analyse(pattern: &Rows, max_operations: usize) -> Result<Self> {
        Ok(Self { symbolic: SymbolicLu::analyse(pattern, max_operations)?, compiled: None, target: None })
    }

    /// Goes over to machine code, or with no target to the interpreter. That moves the slots to other places.
    pub fn compile(&mut self, target: Option<Target>, source: Source) -> Result<()> {
        if target != self.target {
            self.compiled = match target {
                Some(target) => CompiledLu::new(&self.symbolic, target, source)?,
                None => None,
            };
            self.target = target;
        }
        Ok(())
    }

    pub fn size(&self) -> usize {
        self.symbolic.diagonal.len()
    }

    pub fn multiplications(&self) -> usize {
        self.symbolic.factor.terms()
    }

    pub fn is_compiled(&self) -> bool {
        self.compiled.is_some()
    }

    /// The numbers that the factors need room for.
    pub fn room(&self) -> usize {
        self.symbolic.len + 1
    }

    /// Where a slot is among them.
    pub fn place(&self, slot: u32) -> u32 {
        self.compiled.as_ref().map_or(slot, |compiled| compiled.places[slot as usize])
    }

    /// Where an unknown's diagonal entry is. After factoring, it holds the reciprocal pivot.
    #[inline(always)]
    pub fn diagonal(&self, i: usize) -> usize {
        if self.is_compiled() { i } else { self.symbolic.diagonal[i] as usize }
    }

    /// Copies the diagonal of a matrix whose entries have `width` lanes.
    pub fn copy_diagonal(&self, width: usize, values: &[f64], out: &mut [f64]) {
        if self.is_compiled() {
            return out[..self.size() * width].copy_from_slice(&values[..self.size() * width]);
        }
        for (out, &slot) in out.chunks_exact_mut(width).zip(&self.symbolic.diagonal) {
            out.copy_from_slice(&values[slot as usize * width..][..width]);
        }
    }

    /// Factors `shift·I + M`. The interpreter needs `M` in `values`, with zeros for the fill. Machine code finds it
    /// where `compile` was told, which may be `source`.
    #[inline(always)]
    pub fn factor<N: Number>(&self, number: N, shift: N::Value, source: &[f64], values: &mut [f64]) {
        let entries = numbers_mut::<N>(values);
        if let Some(compiled) = &self.compiled {
            entries[self.symbolic.len] = shift;
            return compiled.factor.run(source, values, &mut []);
        }
        for &slot in &self.symbolic.diagonal {
            entries[slot as usize] = number.add(entries[slot as usize], shift);
        }
        self.symbolic.factor.run_in_place(number, values);
    }

    /// Factors a matrix that is in `values`, and solves once.
    #[inline(always)]
    pub fn factor_and_solve<N: Number>(&self, number: N, shift: N::Value, values: &mut [f64], x: &mut [f64]) {
        if let Some(CompiledLu { factor, back: Some(back), .. }) = &self.compiled {
            numbers_mut::<N>(values)[self.symbolic.len] = shift;
            factor.run(&[], values, x);
            return back.run(values, x, &mut []);
        }
        self.factor(number, shift, &[], values);
        self.solve(number, values, x);
    }

    /// The smallest and the largest reciprocal pivot in each lane.
    #[inline(always)]
    pub fn pivot_range<S: Simd>(&self, simd: S, factors: &[f64]) -> (S::f64s, S::f64s) {
        let factors = packs::<S>(factors);
        let mut low = simd.splat_f64s(f64::INFINITY);
        let mut high = simd.splat_f64s(f64::NEG_INFINITY);
        for i in 0..self.symbolic.diagonal.len() {
            low = simd.min_f64s(low, factors[self.diagonal(i)]);
            high = simd.max_f64s(high, factors[self.diagonal(i)]);
        }
        (low, high)
    }

    /// The same for one cell.
    #[inline(always)]
    pub fn pivot_range_of_one<S: Simd>(&self, simd: S, factors: &[f64]) -> (f64, f64) {
        let n = self.symbolic.diagonal.len();
        if !self.is_compiled() || n < S::F64_LANES {
            return self.pivot_range(Scalar::new(), factors);
        }
        // The last register overlaps the one before it.
        let last = packs::<S>(&factors[n - S::F64_LANES..n])[0];
        let mut low = last;
        let mut high = last;
        for &pivots in packs::<S>(&factors[..n]) {
            low = simd.min_f64s(low, pivots);
            high = simd.max_f64s(high, pivots);
        }
        (simd.reduce_min_f64s(low), simd.reduce_max_f64s(high))
    }

    /// Solves in place. `x` is in the user's order: the permutation is part of the program.
    #[inline(always)]
    pub fn solve<N: Number>(&self, number: N, factors: &[f64], x: &mut [f64]) {
        match &self.compiled {
            Some(compiled) => compiled.solve.run(factors, x, &mut []),
            None => self.symbolic.solve.run_on(number, factors, x),
        }
    }
}
