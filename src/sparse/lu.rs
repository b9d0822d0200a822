//! A sparse LU without row exchanges, analysed once into programs that run on one cell or on SIMD lanes.

use super::compiled::{CompiledLu, Source};
use super::ordering::{Elimination, eliminate};
use super::{Operation, Program, ProgramBuilder, Rows};
use crate::Result;
use crate::compiler::Target;
use crate::kernels::memory::{collect, filled, push};
use crate::kernels::packed::packs;
use crate::kernels::{Number, numbers_mut};
use pulp::{Scalar, Simd};

/// The analysis of a pattern. The values live with the caller, one register for each slot.
#[derive(Debug)]
pub struct SparseLu {
    /// The slot of each entry of the pattern.
    pub slots: Vec<u32>,
    /// The slot of each unknown's diagonal entry.
    diagonal: Vec<u32>,
    /// The number of slots, fill included.
    pub len: usize,
    pub(super) factor: Program<false>,
    pub(super) solve: Program<true>,
    /// The unknown that each step eliminates, the entries of `L + U` by step, and the slot of each.
    pub(super) order: Vec<u32>,
    pub(super) factors: Rows,
    pub(super) slot_of_entry: Vec<u32>,
    compiled: Option<CompiledLu>,
    /// What the last call of `compile` asked for, whether or not it could be had.
    target: Option<Target>,
}

impl SparseLu {
    /// The most multiplications that a factorisation may take: its program then holds 1 GiB.
    pub const MAX_OPERATIONS: usize = 1 << 27;

    pub fn analyse(pattern: &Rows, max_operations: usize) -> Result<Self> {
        let elimination = eliminate(pattern, max_operations.min(Self::MAX_OPERATIONS))?;
        let Elimination { rank, factors, .. } = &elimination;
        // A solve reads each entry once, and runs several times for each factorisation, so it sets the layout.
        let (solve, stream) = compile_solve(&elimination)?.finish_streamed()?;
        let mut slot_of_entry = filled(stream.len(), 0)?;
        (0..).zip(stream).for_each(|(slot, entry)| slot_of_entry[entry as usize] = slot);
        let slot = |(i, j): (u32, u32)| slot_of_entry[factors.position(rank[i as usize], rank[j as usize])];
        Ok(Self {
            slots: collect(pattern.entries().map(slot))?,
            diagonal: collect((0..rank.len() as u32).map(|i| slot((i, i))))?,
            len: factors.columns.len(),
            factor: compile_factor(factors, &slot_of_entry)?,
            solve,
            order: elimination.order,
            factors: elimination.factors,
            slot_of_entry,
            compiled: None,
            target: None,
        })
    }

    /// Goes over to machine code, or with no target to the interpreter. That moves the slots to other places.
    pub fn compile(&mut self, target: Option<Target>, source: Source) -> Result<()> {
        if target != self.target {
            self.compiled = match target {
                Some(target) => CompiledLu::new(self, target, source)?,
                None => None,
            };
            self.target = target;
        }
        Ok(())
    }

    pub fn size(&self) -> usize {
        self.diagonal.len()
    }

    pub fn is_compiled(&self) -> bool {
        self.compiled.is_some()
    }

    /// The numbers that the factors need room for.
    pub fn room(&self) -> usize {
        self.len + 1
    }

    /// Where a slot is among them.
    pub fn place(&self, slot: u32) -> u32 {
        self.compiled.as_ref().map_or(slot, |compiled| compiled.places[slot as usize])
    }

    /// Where an unknown's diagonal entry is. After factoring, it holds the reciprocal pivot.
    #[inline(always)]
    pub fn diagonal(&self, i: usize) -> usize {
        if self.is_compiled() { i } else { self.diagonal[i] as usize }
    }

    /// Copies the diagonal of a matrix whose entries have `width` lanes.
    pub fn copy_diagonal(&self, width: usize, values: &[f64], out: &mut [f64]) {
        if self.is_compiled() {
            return out[..self.size() * width].copy_from_slice(&values[..self.size() * width]);
        }
        for (out, &slot) in out.chunks_exact_mut(width).zip(&self.diagonal) {
            out.copy_from_slice(&values[slot as usize * width..][..width]);
        }
    }

    /// Factors `shift·I + M`. The interpreter needs `M` in `values`, with zeros for the fill. Machine code finds it
    /// where `compile` was told, which may be `source`.
    #[inline(always)]
    pub fn factor<N: Number>(&self, number: N, shift: N::Value, source: &[f64], values: &mut [f64]) {
        let entries = numbers_mut::<N>(values);
        if let Some(compiled) = &self.compiled {
            entries[self.len] = shift;
            return compiled.factor.run(source, values, &mut []);
        }
        for &slot in &self.diagonal {
            entries[slot as usize] = number.add(entries[slot as usize], shift);
        }
        self.factor.run_in_place(number, values);
    }

    /// Factors a matrix that is in `values`, and solves once.
    #[inline(always)]
    pub fn factor_and_solve<N: Number>(&self, number: N, shift: N::Value, values: &mut [f64], x: &mut [f64]) {
        if let Some(CompiledLu { factor, back: Some(back), .. }) = &self.compiled {
            numbers_mut::<N>(values)[self.len] = shift;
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
        let (mut low, mut high) = (simd.splat_f64s(f64::INFINITY), simd.splat_f64s(f64::NEG_INFINITY));
        for i in 0..self.diagonal.len() {
            (low, high) =
                (simd.min_f64s(low, factors[self.diagonal(i)]), simd.max_f64s(high, factors[self.diagonal(i)]));
        }
        (low, high)
    }

    /// The same for one cell.
    #[inline(always)]
    pub fn pivot_range_of_one<S: Simd>(&self, simd: S, factors: &[f64]) -> (f64, f64) {
        let n = self.diagonal.len();
        if !self.is_compiled() || n < S::F64_LANES {
            return self.pivot_range(Scalar::new(), factors);
        }
        // The last register overlaps the one before it.
        let last = packs::<S>(&factors[n - S::F64_LANES..n])[0];
        let (mut low, mut high) = (last, last);
        for &pivots in packs::<S>(&factors[..n]) {
            (low, high) = (simd.min_f64s(low, pivots), simd.max_f64s(high, pivots));
        }
        (simd.reduce_min_f64s(low), simd.reduce_max_f64s(high))
    }

    /// Solves in place. `x` is in the host's order: the permutation is part of the program.
    #[inline(always)]
    pub fn solve<N: Number>(&self, number: N, factors: &[f64], x: &mut [f64]) {
        match &self.compiled {
            Some(compiled) => compiled.solve.run(factors, x, &mut []),
            None => self.solve.run_on(number, factors, x),
        }
    }
}

/// Doolittle's method: each entry is `aᵢⱼ − Σ lᵢₖuₖⱼ`, over the pivot `uⱼⱼ` if it belongs to `L`.
fn compile_factor(factors: &Rows, slots: &[u32]) -> Result<Program<false>> {
    let n = factors.size();
    let diagonal = collect((0..n as u32).map(|i| factors.position(i, i)))?;
    let mut program = ProgramBuilder::default();
    let mut levels = filled(factors.columns.len(), 0u32)?;
    let mut terms_of_column = filled(n, Vec::new())?;
    for i in 0..n {
        for lower in factors.starts[i]..diagonal[i] {
            let k = factors.columns[lower] as usize;
            for upper in diagonal[k] + 1..factors.starts[k + 1] {
                push(&mut terms_of_column[factors.columns[upper] as usize], (slots[lower], slots[upper]))?;
            }
        }
        for entry in factors.range(i) {
            let j = factors.columns[entry] as usize;
            let (slot, pivot) = (slots[entry], slots[diagonal[j]]);
            let terms = &mut terms_of_column[j];
            let ready = |&(l, u): &(u32, u32)| levels[l as usize].max(levels[u as usize]);
            terms.sort_unstable_by_key(|term| (ready(term), *term));
            let after_terms = terms.last().map_or(0, |term| ready(term) + 1);
            let (operation, level) = match j.cmp(&i) {
                std::cmp::Ordering::Less => (Operation::Scale, after_terms.max(levels[pivot as usize] + 1)),
                std::cmp::Ordering::Equal => (Operation::Invert, after_terms),
                std::cmp::Ordering::Greater => (Operation::Subtract, after_terms),
            };
            levels[slot as usize] = level;
            program.push(level, operation, slot, pivot, terms)?;
            terms.clear();
        }
    }
    program.finish()
}

/// Forward substitution with `L`, then back substitution with `U`.
fn compile_solve(Elimination { order, factors, .. }: &Elimination) -> Result<ProgramBuilder> {
    let n = factors.size();
    let mut program = ProgramBuilder::default();
    let (mut levels, mut terms) = (filled(n, 0u32)?, Vec::new());
    let mut first_level = 0;
    for operation in [Operation::Subtract, Operation::Scale] {
        let forward = operation == Operation::Subtract;
        for i in (0..n).map(|step| if forward { step } else { n - 1 - step }) {
            let diagonal = factors.position(i as u32, i as u32);
            terms.clear();
            for slot in if forward { factors.starts[i]..diagonal } else { diagonal + 1..factors.starts[i + 1] } {
                push(&mut terms, (slot as u32, order[factors.columns[slot] as usize]))?;
            }
            terms.sort_unstable_by_key(|&(slot, unknown)| (levels[unknown as usize], slot));
            let level = terms.last().map_or(first_level, |&(_, unknown)| levels[unknown as usize] + 1);
            levels[order[i] as usize] = level;
            program.push(level, operation, order[i], diagonal as u32, &terms)?;
        }
        first_level = levels.iter().max().map_or(0, |level| level + 1);
    }
    Ok(program)
}
