//! SIMD vector operations, chosen at run time, blocked for the cache and optionally threaded.

use super::error::Result;
use super::huge_pages::HugePages;
use super::isa::{InstructionSet, dispatch};
use super::packed::Base;
use super::threads::Threads;
use super::{memory, packed};
use pulp::{Arch, Simd};
use rayon::prelude::*;
use std::ops::Range;

/// Components per block. A block of the output stays in L2 while the basis streams past it once;
/// blocks small enough for L1 make streams too short for the prefetcher.
const BLOCK: usize = 8192;
/// With this few vectors the prefetcher follows them all from one block to the next, so blocks can be small enough for
/// L1.
const FEW_VECTORS: usize = 16;
const SMALL_BLOCK: usize = 1024;
/// With several outputs, each takes this many vectors in turn, while those are in the cache.
const SHARED_VECTORS: usize = 4;
/// Values that a kernel must read before waking the threads pays.
const THREADED_WORK: usize = 1 << 19;

/// The instruction set and the threads that run the vector operations.
pub struct Kernels {
    pub arch: Arch,
    pub storage: HugePages,
    threads: Option<Threads>,
    /// A row of sums for each thread. They are added in a fixed order, so that a run repeats exactly.
    partial_sums: Vec<f64>,
}

impl Default for Kernels {
    fn default() -> Self {
        Self { arch: Arch::Scalar, storage: HugePages::default(), threads: None, partial_sums: Vec::new() }
    }
}

impl Kernels {
    pub fn configure(&mut self, instructions: InstructionSet, threads: usize) -> Result<()> {
        self.arch = instructions.arch().unwrap_or(Arch::Scalar);
        if threads != self.threads() || self.threads.as_ref().is_some_and(|threads| !threads.are_running()) {
            self.threads = if threads > 1 { Some(Threads::start(threads)?) } else { None };
        }
        Ok(())
    }

    pub fn pool(&self) -> Option<&rayon::ThreadPool> {
        self.threads.as_ref().map(Threads::pool)
    }

    fn threads(&self) -> usize {
        self.pool().map_or(1, rayon::ThreadPool::current_num_threads)
    }

    /// Makes room for `count` inner products at once.
    pub fn reserve(&mut self, count: usize) -> Result<()> {
        let len = self.threads() * count;
        memory::grow(&mut self.partial_sums, len)
    }

    /// `sums[j] = ⟨x, vector(j)⟩`, reading each vector once. No weights means weights of 1.
    pub fn dots<'a>(
        &mut self,
        x: &[f64],
        weights: &[f64],
        vector: impl Fn(usize) -> &'a [f64] + Sync,
        sums: &mut [f64],
    ) {
        let arch = self.arch;
        let count = sums.len();
        let threads = self.threads();
        let run = |part: Range<usize>, sums: &mut [f64]| {
            dispatch!(arch, |simd| dots_of_part(simd, x, weights, &vector, part, sums))
        };
        let Some(pool) = self.threads.as_ref().map(Threads::pool).filter(|_| x.len() * (count + 1) >= THREADED_WORK)
        else {
            return run(0..x.len(), sums);
        };
        let share = x.len().div_ceil(threads).next_multiple_of(memory::MAX_LANES);
        let rows = &mut self.partial_sums[..threads * count];
        pool.install(|| {
            let parts = rows.par_chunks_mut(count).enumerate();
            parts.for_each(|(p, row)| run(p * share..x.len().min((p + 1) * share), row));
        });
        for (j, sum) in sums.iter_mut().enumerate() {
            *sum = rows[j..].iter().step_by(count).sum();
        }
    }

    pub fn squared_norm(&mut self, x: &[f64], weights: &[f64]) -> f64 {
        let mut sum = [0.0];
        self.dots(x, weights, |_| x, &mut sum);
        sum[0]
    }

    /// Forms every target's linear combination of the same `count` vectors, reading each vector once.
    /// Returns the squared norm of the first target if `measure` asks for it.
    pub fn combine<'a, const K: usize>(
        &mut self,
        targets: [Combination<'_>; K],
        vector: impl Fn(usize) -> &'a [f64] + Sync,
        measure: Measure<'_>,
    ) -> f64 {
        let arch = self.arch;
        let len = targets[0].out.len();
        let count = targets[0].coefficients.len();
        let run = |start: usize, targets: [Combination<'_>; K]| {
            dispatch!(arch, |simd| combine_part(simd, start, targets, &vector, measure))
        };
        match self.pool().filter(|_| len * (count + 2) >= THREADED_WORK) {
            Some(pool) => pool.install(|| in_halves(0, targets, pool.current_num_threads(), &run)),
            None => run(0, targets),
        }
    }

    /// `out = base + Σ cⱼ·vⱼ` for a few named vectors.
    pub fn add<const K: usize>(&mut self, out: &mut [f64], base: Base<'_>, terms: [(f64, &[f64]); K]) {
        let coefficients = &terms.map(|term| term.0);
        self.combine([Combination { out, base, coefficients }], |j| terms[j].1, Measure::NO);
    }

    pub fn largest_magnitude(&self, x: &[f64]) -> f64 {
        dispatch!(self.arch, |simd| simd.reduce_max_f64s(packed::largest_magnitudes(simd, x)))
    }

    pub fn all_finite(&self, x: &[f64]) -> bool {
        dispatch!(self.arch, |simd| simd.reduce_sum_f64s(packed::finite_marker(simd, x))) == 0.0
    }
}

/// One output of [`Kernels::combine`]: `out = base + Σ coefficients[j]·vector(j)`.
pub struct Combination<'a> {
    pub out: &'a mut [f64],
    pub base: Base<'a>,
    pub coefficients: &'a [f64],
}

/// Whether to sum the squares of a result while it is in the cache, and with which weights.
#[derive(Clone, Copy)]
pub struct Measure<'a> {
    wanted: bool,
    weights: &'a [f64],
}

impl<'a> Measure<'a> {
    pub const NO: Self = Self { wanted: false, weights: &[] };

    pub fn squares(weights: &'a [f64]) -> Self {
        Self { wanted: true, weights }
    }
}

fn block_len(vectors: usize) -> usize {
    if vectors <= FEW_VECTORS { SMALL_BLOCK } else { BLOCK }
}

fn in_halves<const K: usize>(
    start: usize,
    mut targets: [Combination<'_>; K],
    parts: usize,
    run: &(impl Fn(usize, [Combination<'_>; K]) -> f64 + Sync),
) -> f64 {
    if parts == 1 {
        return run(start, targets);
    }
    let middle = (targets[0].out.len() * (parts / 2) / parts).next_multiple_of(memory::MAX_LANES);
    let upper = targets.each_mut().map(|target| {
        let (lower, out) = std::mem::take(&mut target.out).split_at_mut(middle);
        target.out = lower;
        Combination { out, base: target.base, coefficients: target.coefficients }
    });
    let (low, high) = rayon::join(
        || in_halves(start, targets, parts / 2, run),
        || in_halves(start + middle, upper, parts - parts / 2, run),
    );
    low + high
}

#[inline(always)]
fn dots_of_part<'a, S: Simd>(
    simd: S,
    x: &[f64],
    weights: &[f64],
    vector: &impl Fn(usize) -> &'a [f64],
    part: Range<usize>,
    sums: &mut [f64],
) {
    sums.fill(0.0);
    // Backwards, because what was written last is still in the cache, and the next pass starts at the front.
    let block_len = block_len(sums.len());
    for start in part.clone().step_by(block_len).rev() {
        let x = &x[start..part.end.min(start + block_len)];
        let weights = weights.get(start..).unwrap_or_default();
        for (group, sums) in sums.chunks_mut(4).enumerate() {
            macro_rules! add {
                ($($k:literal)*) => {{
                    let dots = packed::dots(simd, x, weights, [$(&vector(4 * group + $k)[start..]),*]);
                    $(sums[$k] += dots[$k];)*
                }};
            }
            match sums.len() {
                1 => add!(0),
                2 => add!(0 1),
                3 => add!(0 1 2),
                _ => add!(0 1 2 3),
            }
        }
    }
}

#[inline(always)]
fn combine_part<'a, S: Simd, const K: usize>(
    simd: S,
    offset: usize,
    mut targets: [Combination<'_>; K],
    vector: &impl Fn(usize) -> &'a [f64],
    measure: Measure<'_>,
) -> f64 {
    let len = targets[0].out.len();
    let mut squares = 0.0;
    let block_len = block_len(targets[0].coefficients.len());
    for start in (0..len).step_by(block_len) {
        let block = start..len.min(start + block_len);
        let at = offset + start;
        let count = targets[0].coefficients.len();
        let group = if K == 1 || len * count < 16 * BLOCK { count.max(1) } else { SHARED_VECTORS };
        for first in (0..count.max(1)).step_by(group) {
            for Combination { out, base, coefficients } in &mut targets {
                packed::combine(
                    simd,
                    &mut out[block.clone()],
                    if first == 0 { base.from(at) } else { Base::own(1.0) },
                    group.min(count - first),
                    #[inline(always)]
                    |j| (simd.splat_f64s(coefficients[first + j]), &vector(first + j)[at..]),
                );
            }
        }
        if measure.wanted {
            let out = &targets[0].out[block];
            squares += packed::squares(simd, out, measure.weights.get(at..).unwrap_or_default());
        }
    }
    squares
}
