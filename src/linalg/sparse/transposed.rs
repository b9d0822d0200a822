//! Solves with the transpose of a factored matrix, as an adjoint needs them.

use super::lu::SparseLu;
use crate::base::memory::{collect, push};
use crate::base::{Number, Result, numbers, numbers_mut};
use crate::linalg::compiler::{Code, Finish, Graph, Place, Target, Term};

/// An entry of `L + U`: its column and its row by step, and its place among the factors.
type Entry = (u32, u32, u32);

/// It belongs to one LU, as that was compiled when this was made.
pub struct TransposedSolve {
    /// In the order of the columns.
    entries: Vec<Entry>,
    order: Vec<u32>,
    code: Option<Code>,
}

impl TransposedSolve {
    /// The factors must have their own sign: they must not come from [`Source::Negated`](super::Source::Negated).
    pub fn new(lu: &SparseLu, target: Option<Target>) -> Result<Self> {
        let mut entries = collect(
            lu.symbolic.factors.entries().zip(&lu.symbolic.slot_of_entry).map(|((i, j), &slot)| (j, i, lu.place(slot))),
        )?;
        entries.sort_unstable();
        let mut solve = Self { entries, order: collect(lu.symbolic.order.iter().copied())?, code: None };
        if let Some(target) = target.filter(|_| lu.is_compiled()) {
            solve.code =
                Code::new(target, ("transposed", &solve.entries, &solve.order), |graph| solve.describe(graph))?;
        }
        Ok(solve)
    }

    /// For each column: its unknown, its part of `U`, the place of its reciprocal pivot, and its part of `L`.
    fn columns(&self) -> impl DoubleEndedIterator<Item = (u32, &[Entry], u32, &[Entry])> {
        self.entries.chunk_by(|a, b| a.0 == b.0).map(|column| {
            let diagonal = column.partition_point(|entry| entry.1 < entry.0);
            (self.order[column[0].0 as usize], &column[..diagonal], column[diagonal].2, &column[diagonal + 1..])
        })
    }

    fn describe(&self, graph: &mut Graph) -> Result<()> {
        let factor = |index| Place { array: 0, index };
        let unknown = |index| Place { array: 1, index };
        let mut terms = Vec::new();
        let mut forward = Vec::new();
        let mut subtract = |graph: &mut Graph, j: u32, entries: &[Entry], finish: Finish| {
            terms.clear();
            push(&mut terms, Term::plain(graph.read(unknown(j))?))?;
            for &(_, i, place) in entries.iter().rev() {
                let known = graph.read(unknown(self.order[i as usize]))?;
                let entry = graph.read(factor(place))?;
                push(&mut terms, Term::product(known, entry).negated_if(true))?;
            }
            graph.sum(unknown(j), &terms, finish, finish == Finish::Keep)
        };
        for (j, upper, pivot, _) in self.columns() {
            let pivot = graph.read(factor(pivot))?;
            push(&mut forward, subtract(graph, j, upper, Finish::Scale(pivot))?)?;
        }
        graph.block(forward)?;
        for (j, _, _, lower) in self.columns().rev() {
            let solution = subtract(graph, j, lower, Finish::Keep)?;
            graph.block([solution])?;
        }
        Ok(())
    }

    /// `x ← (LU)⁻ᵀx`
    #[inline(always)]
    pub fn solve<N: Number>(&self, number: N, factors: &[f64], x: &mut [f64]) {
        if let Some(code) = &self.code {
            return code.run(factors, x, &mut []);
        }
        let factors = numbers::<N>(factors);
        let x = numbers_mut::<N>(x);
        for (j, upper, pivot, _) in self.columns() {
            x[j as usize] = number.mul(self.subtract(number, factors, x, j, upper), factors[pivot as usize]);
        }
        for (j, _, _, lower) in self.columns().rev() {
            x[j as usize] = self.subtract(number, factors, x, j, lower);
        }
    }

    #[inline(always)]
    fn subtract<N: Number>(
        &self,
        number: N,
        factors: &[N::Value],
        x: &[N::Value],
        j: u32,
        entries: &[Entry],
    ) -> N::Value {
        let mut sum = x[j as usize];
        for &(_, i, place) in entries {
            sum = number.subtract_product(sum, factors[place as usize], x[self.order[i as usize] as usize]);
        }
        sum
    }
}
