//! The programs of a sparse LU as machine code, with the factors in the order in which that code reads them.

use super::program::Operation;
use super::symbolic::SymbolicLu;
use crate::base::Result;
use crate::base::memory::{collect, filled, push};
use crate::linalg::compiler::{Code, Finish, Graph, MOST_OPERATIONS, Place, Target, Term, Value};

/// Where the factorisation finds the matrix `M`.
#[derive(Clone, Copy, Hash)]
pub enum Source<'a> {
    /// In the places of its factors. The fill need not be set.
    InPlace,
    /// The same, with a right-hand side as one more column. Its forward substitution then finds `L` in registers.
    Augmented,
    /// As `−M` in another array, with entry `k` of the pattern at this index. `L` and `U` then keep that
    /// sign, which saves a negation for each entry that the elimination leaves alone.
    Negated(&'a [u32]),
}

#[derive(Debug)]
pub struct CompiledLu {
    /// Takes the other array, the factors, which the shift follows, and the right-hand side if there is one.
    pub factor: Code,
    /// Takes the factors and the right-hand side.
    pub solve: Code,
    /// The same, for the back substitution that an augmented factorisation leaves to do.
    pub back: Option<Code>,
    /// The place of each slot. The pivots come first, in the order of the unknowns.
    pub places: Vec<u32>,
}

impl CompiledLu {
    pub fn new(lu: &SymbolicLu, target: Target, source: Source) -> Result<Option<Self>> {
        if lu.factor.terms() + lu.len > MOST_OPERATIONS {
            return Ok(None);
        }
        let places = lay_out(lu)?;
        let negated = matches!(source, Source::Negated(_));
        let identity = (&lu.factors, &lu.order, &lu.slots);
        let factor =
            Code::new(target, ("factor", identity, source), |graph| describe_factor(graph, lu, &places, source))?;
        let Some(factor) = factor else { return Ok(None) };
        let compile_solve = |forward: bool| {
            let describe = |graph: &mut Graph| describe_solve(graph, lu, &places, negated, forward);
            Code::new(target, ("solve", identity, negated, forward), describe)
        };
        let Some(solve) = compile_solve(true)? else { return Ok(None) };
        let mut back = None;
        if matches!(source, Source::Augmented) {
            let Some(code) = compile_solve(false)? else { return Ok(None) };
            back = Some(code);
        }
        Ok(Some(Self { factor, solve, back, places }))
    }
}

/// The pivots, `L` by columns, and `U` by rows in the order of the back substitution.
fn lay_out(lu: &SymbolicLu) -> Result<Vec<u32>> {
    let mut keys = collect(lu.factors.entries().zip(&lu.slot_of_entry).map(|((i, j), &slot)| match j.cmp(&i) {
        std::cmp::Ordering::Equal => (0, lu.order[i as usize], 0, slot),
        std::cmp::Ordering::Less => (1, j, i, slot),
        std::cmp::Ordering::Greater => (2, 0, 0, slot),
    }))?;
    keys.sort_unstable();
    let mut places = filled(lu.len, 0)?;
    for (place, key) in keys.iter().enumerate() {
        places[key.3 as usize] = place as u32;
    }
    Ok(places)
}

/// Each row is a block, so that its entries stay in registers while the earlier rows are taken from it.
fn describe_factor(graph: &mut Graph, lu: &SymbolicLu, places: &[u32], source: Source) -> Result<()> {
    let home = |slot: u32| Place { array: 1, index: places[slot as usize] };
    let shift = graph.read(Place { array: 1, index: lu.len as u32 })?;
    let negated = matches!(source, Source::Negated(_));
    let mut given = filled(lu.len, None)?;
    for (k, &slot) in lu.slots.iter().enumerate() {
        given[slot as usize] = Some(match source {
            Source::InPlace | Source::Augmented => Term::plain(graph.read(home(slot))?),
            Source::Negated(indices) => Term::plain(graph.read(Place { array: 0, index: indices[k] })?),
        });
    }

    // An entry that no statement changes is just copied.
    let mut values: Vec<Option<Value>> = filled(lu.len, None)?;
    let mut value = |graph: &mut Graph, slot: u32, new: Option<Value>| -> Result<Value> {
        let value = match new.or(values[slot as usize]) {
            Some(value) => value,
            None => graph.sum(home(slot), given[slot as usize].as_slice(), Finish::Keep, true)?,
        };
        values[slot as usize] = Some(value);
        Ok(value)
    };
    let mut terms = Vec::new();
    lu.factor.for_each_statement(|statement| {
        terms.clear();
        let is_pivot = statement.operation == Operation::Invert;
        if let Some(term) = given[statement.target as usize] {
            push(&mut terms, term.negated_if(negated && is_pivot))?;
        }
        let finish = match statement.operation {
            Operation::Invert => {
                push(&mut terms, Term::plain(shift))?;
                Finish::Invert
            }
            Operation::Scale => Finish::Scale(value(graph, statement.scale, None)?),
            _ => Finish::Keep,
        };
        for &(lower, upper) in statement.terms {
            push(
                &mut terms,
                Term::product(value(graph, lower, None)?, value(graph, upper, None)?).negated_if(is_pivot || !negated),
            )?;
        }
        let sum = graph.sum(home(statement.target), &terms, finish, true)?;
        value(graph, statement.target, Some(sum)).map(drop)
    })?;

    let mut row = Vec::new();
    for i in 0..lu.factors.size() {
        row.clear();
        for entry in lu.factors.range(i) {
            push(&mut row, value(graph, lu.slot_of_entry[entry], None)?)?;
        }
        if matches!(source, Source::Augmented) {
            let unknown = |step: usize| Place { array: 2, index: lu.order[step] };
            terms.clear();
            push(&mut terms, Term::plain(graph.read(unknown(i))?))?;
            for (&lower, &j) in row.iter().zip(&lu.factors.columns[lu.factors.range(i)]) {
                if (j as usize) < i {
                    push(&mut terms, Term::product(lower, graph.read(unknown(j as usize))?).negated_if(true))?;
                }
            }
            push(&mut row, graph.sum(unknown(i), &terms, Finish::Keep, true)?)?;
        }
        graph.block(row.iter().copied())?;
    }
    Ok(())
}

/// Forwards by columns and backwards by rows. Either way, the few unknowns that meet most others stay in registers.
fn describe_solve(graph: &mut Graph, lu: &SymbolicLu, places: &[u32], negated: bool, forward: bool) -> Result<()> {
    let factor = |slot: u32| Place { array: 0, index: places[slot as usize] };
    let unknown = |index: u32| Place { array: 1, index };
    let mut terms = Vec::new();
    let mut is_backward = !forward;
    lu.solve.for_each_statement(|statement| {
        if statement.operation != Operation::Scale && !forward {
            return Ok(());
        }
        if statement.operation == Operation::Scale && !is_backward {
            is_backward = true;
            let mut forward = Vec::new();
            for &i in &lu.order {
                push(&mut forward, graph.read(unknown(i))?)?;
            }
            graph.block(forward)?;
        }
        terms.clear();
        push(&mut terms, Term::plain(graph.read(unknown(statement.target))?))?;
        for &(slot, j) in statement.terms {
            push(&mut terms, Term::product(graph.read(unknown(j))?, graph.read(factor(slot))?).negated_if(!negated))?;
        }
        if !is_backward {
            return graph.sum(unknown(statement.target), &terms, Finish::Keep, false).map(drop);
        }
        let pivot = graph.read(factor(statement.scale))?;
        let solution = graph.sum(unknown(statement.target), &terms, Finish::Scale(pivot), true)?;
        graph.block([solution])
    })
}
