//! Symbolic elimination on the diagonal: the order of the pivots, and the fill that it causes.

use super::rows::Rows;
use crate::base::memory::{collect, extend, filled, push, reserve};
use crate::base::{Error, Result, check_size};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

pub struct Elimination {
    /// The unknown that each step eliminates.
    pub order: Vec<u32>,
    /// The step that eliminates each unknown.
    pub rank: Vec<u32>,
    /// The entries of `L + U`, with rows and columns numbered by step.
    pub factors: Rows,
}

fn charge(operations: &mut usize, more: usize, limit: usize) -> Result<()> {
    *operations += more;
    check_size("the number of operations in the sparse LU", *operations, 0, limit)
}

/// Keeps the user's order if its pattern already holds all its fill, and otherwise finds one.
/// Gives up once the factorisation is known to take more than `limit` multiplications.
pub fn eliminate(pattern: &Rows, limit: usize) -> Result<Elimination> {
    let n = pattern.size();
    let mut entries = collect(pattern.entries().filter(|(i, j)| i != j).chain((0..n as u32).map(|i| (i, i))))?;
    let order =
        if holds_its_fill(pattern, limit)? { collect(0..n as u32)? } else { markowitz(n, &mut entries, limit)? };
    let mut rank = filled(n, 0)?;
    (0..n).for_each(|step| rank[order[step] as usize] = step as u32);
    entries.iter_mut().for_each(|(i, j)| (*i, *j) = (rank[*i as usize], rank[*j as usize]));
    entries.sort_unstable();
    Ok(Elimination { order, rank, factors: Rows::from_sorted(n, entries.into_iter())? })
}

fn holds_its_fill(pattern: &Rows, limit: usize) -> Result<bool> {
    let mut last_row_with = filled(pattern.size(), usize::MAX)?;
    let mut operations = 0;
    for i in 0..pattern.size() {
        last_row_with[i] = i;
        pattern.row(i).iter().for_each(|&j| last_row_with[j as usize] = i);
        for &k in pattern.row(i).iter().take_while(|&&k| (k as usize) < i) {
            let pivot_row = pattern.row(k as usize);
            let upper = &pivot_row[pivot_row.partition_point(|&j| j <= k)..];
            if upper.iter().any(|&j| last_row_with[j as usize] != i) {
                return Ok(false);
            }
            charge(&mut operations, upper.len(), limit)?;
        }
    }
    Ok(true)
}

/// For each unknown that is still to be eliminated, the others in its row, or in its column.
struct Neighbours(Vec<Vec<u32>>);

impl Neighbours {
    fn new(n: usize, pairs: impl Iterator<Item = (u32, u32)>) -> Result<Self> {
        let mut lists = filled(n, Vec::new())?;
        for (owner, other) in pairs.filter(|(i, j)| i != j) {
            push(&mut lists[owner as usize], other)?;
        }
        Ok(Self(lists))
    }

    /// Replaces `pivot` in the list of `owner` by the pivot's own neighbours, and returns those that are new.
    fn absorb(&mut self, owner: u32, pivot: u32, others: &[u32], seen: &mut [bool]) -> Result<&[u32]> {
        let list = &mut self.0[owner as usize];
        list.retain(|&other| other != pivot);
        let known = list.len();
        list.iter().for_each(|&other| seen[other as usize] = true);
        extend(list, others.iter().copied().filter(|&other| other != owner && !seen[other as usize]))?;
        list.iter().for_each(|&other| seen[other as usize] = false);
        Ok(&list[known..])
    }
}

/// At each step takes the pivot that costs the fewest multiplications, and appends the fill to `entries`.
fn markowitz(n: usize, entries: &mut Vec<(u32, u32)>, limit: usize) -> Result<Vec<u32>> {
    let mut rows = Neighbours::new(n, entries.iter().copied())?;
    let mut columns = Neighbours::new(n, entries.iter().map(|&(i, j)| (j, i)))?;
    let cost = |rows: &Neighbours, columns: &Neighbours, i: u32| rows.0[i as usize].len() * columns.0[i as usize].len();
    let mut queue = BinaryHeap::from(collect((0..n as u32).map(|i| Reverse((cost(&rows, &columns, i), i))))?);
    let mut eliminated = filled(n, false)?;
    let mut seen = filled(n, false)?;
    let mut order = Vec::new();
    reserve(&mut order, n)?;
    let mut operations = 0;
    while let Some(Reverse((queued_cost, pivot))) = queue.pop() {
        // The queue keeps outdated costs instead of removing them.
        if eliminated[pivot as usize] || queued_cost != cost(&rows, &columns, pivot) {
            continue;
        }
        charge(&mut operations, queued_cost, limit)?;
        eliminated[pivot as usize] = true;
        order.push(pivot);
        let upper = std::mem::take(&mut rows.0[pivot as usize]);
        let lower = std::mem::take(&mut columns.0[pivot as usize]);
        for &i in &lower {
            extend(entries, rows.absorb(i, pivot, &upper, &mut seen)?.iter().map(|&j| (i, j)))?;
        }
        for &j in &upper {
            columns.absorb(j, pivot, &lower, &mut seen)?;
        }
        let changed = lower.len() + upper.len();
        queue.try_reserve(changed).map_err(|_| Error::Memory { bytes: 16 * (queue.len() + changed) })?;
        queue.extend(lower.iter().chain(&upper).map(|&i| Reverse((cost(&rows, &columns, i), i))));
    }
    Ok(order)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn arrow(n: u32, hub: u32) -> Rows {
        let all = (0..n).flat_map(|i| (0..n).map(move |j| (i, j)));
        Rows::from_sorted(n as usize, all.filter(|&(i, j)| i == j || i == hub || j == hub)).unwrap()
    }

    #[test]
    fn an_order_without_fill_is_kept() {
        assert_eq!(eliminate(&arrow(6, 5), 100).unwrap().order, [0, 1, 2, 3, 4, 5]);
    }

    #[test]
    fn an_arrow_pointing_the_wrong_way_is_reordered_to_have_no_fill() {
        assert_eq!(eliminate(&arrow(50, 0), 100).unwrap().factors.columns.len(), 3 * 50 - 2);
    }

    #[test]
    fn the_limit_on_work_is_an_error() {
        assert!(matches!(eliminate(&arrow(50, 0), 10), Err(Error::Size { .. })));
    }
}
