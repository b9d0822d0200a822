//! The symbolic LU of a sparse pattern: the slot of each entry, and the programs that factor and solve.

use super::ordering::{Elimination, eliminate};
use super::program::{Operation, Program, ProgramBuilder};
use super::rows::Rows;
use crate::base::Result;
use crate::base::memory::{collect, filled, push};

/// A slot is the index of an entry of `L + U` among the values that the programs work on.
#[derive(Debug)]
pub struct SymbolicLu {
    /// The slot of each entry of the pattern.
    pub slots: Vec<u32>,
    /// The slot of each unknown's diagonal entry.
    pub(super) diagonal: Vec<u32>,
    /// The number of slots, fill included.
    pub len: usize,
    pub(super) factor: Program<false>,
    pub(super) solve: Program<true>,
    /// The unknown that each step eliminates, the entries of `L + U` by step, and the slot of each.
    pub(super) order: Vec<u32>,
    pub(super) factors: Rows,
    pub(super) slot_of_entry: Vec<u32>,
}

impl SymbolicLu {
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
        })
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
            let slot = slots[entry];
            let pivot = slots[diagonal[j]];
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
    let mut levels = filled(n, 0u32)?;
    let mut terms = Vec::new();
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
