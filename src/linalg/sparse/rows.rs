//! A sparsity pattern as compressed rows.

use crate::base::Result;
use crate::base::memory::{collect, extend, filled, push};

/// Compressed rows, each sorted by column.
#[derive(Clone, Debug, Hash)]
pub struct Rows {
    pub starts: Vec<usize>,
    pub columns: Vec<u32>,
}

impl Rows {
    /// Compresses `(row, column)` entries that are sorted.
    pub fn from_sorted(n: usize, entries: impl Iterator<Item = (u32, u32)>) -> Result<Self> {
        let mut rows = Self { starts: filled(n + 1, 0)?, columns: Vec::new() };
        for (row, column) in entries {
            rows.starts[row as usize + 1] += 1;
            push(&mut rows.columns, column)?;
        }
        (0..n).for_each(|i| rows.starts[i + 1] += rows.starts[i]);
        Ok(rows)
    }

    /// A clone that reports a lack of memory.
    pub fn copied(&self) -> Result<Self> {
        Ok(Self { starts: collect(self.starts.iter().copied())?, columns: collect(self.columns.iter().copied())? })
    }

    pub fn size(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn range(&self, row: usize) -> std::ops::Range<usize> {
        self.starts[row]..self.starts[row + 1]
    }

    pub fn row(&self, row: usize) -> &[u32] {
        &self.columns[self.range(row)]
    }

    /// The index of an entry that is known to be there.
    pub fn position(&self, row: u32, column: u32) -> usize {
        self.starts[row as usize] + self.row(row as usize).partition_point(|&other| other < column)
    }

    pub fn contains(&self, row: u32, column: u32) -> bool {
        self.row(row as usize).binary_search(&column).is_ok()
    }

    /// The most entries in a row.
    pub fn longest(&self) -> usize {
        (0..self.size()).map(|i| self.range(i).len()).max().unwrap_or(0)
    }

    /// The numbers of diagonals below the main one and above it that hold all entries.
    pub fn bandwidths(&self) -> (usize, usize) {
        let below = |i: usize| self.row(i).first().map_or(0, |&j| i.saturating_sub(j as usize));
        let above = |i: usize| self.row(i).last().map_or(0, |&j| (j as usize).saturating_sub(i));
        ((0..self.size()).map(below).max().unwrap_or(0), (0..self.size()).map(above).max().unwrap_or(0))
    }

    /// The columns as rows.
    pub fn transposed(&self) -> Result<Self> {
        let (starts, entries) = sorted_by(self.size(), self.entries(), |&(_, j)| j as usize)?;
        Ok(Self { starts, columns: collect(entries.into_iter().map(|(i, _)| i))? })
    }

    /// The entries that are in this pattern or in the other.
    pub fn united(&self, other: &Self) -> Result<Self> {
        let mut union = Self { starts: filled(self.starts.len(), 0)?, columns: Vec::new() };
        for i in 0..self.size() {
            extend(&mut union.columns, self.row(i).iter().copied())?;
            if self.row(i) != other.row(i) {
                extend(&mut union.columns, other.row(i).iter().copied().filter(|&j| !self.contains(i as u32, j)))?;
                union.columns[union.starts[i]..].sort_unstable();
            }
            union.starts[i + 1] = union.columns.len();
        }
        Ok(union)
    }

    pub fn symmetrised(&self) -> Result<Self> {
        self.united(&self.transposed()?)
    }

    /// For each component, whether it is passive: it depends on others, and no other depends on it.
    pub fn passive_components(&self) -> Result<Vec<bool>> {
        let mut lone = collect((0..self.size()).map(|i| self.row(i).iter().any(|&j| j as usize != i)))?;
        for (i, j) in self.entries() {
            lone[j as usize] &= i == j;
        }
        Ok(lone)
    }

    pub fn entries(&self) -> impl Iterator<Item = (u32, u32)> + Clone {
        (0..self.size()).flat_map(|i| self.row(i).iter().map(move |&j| (i as u32, j)))
    }
}

/// Sorts items by a key below `keys`, and keeps the order of those that share one. Also returns where each key starts.
pub fn sorted_by<T: Copy + Default>(
    keys: usize,
    items: impl Iterator<Item = T> + Clone,
    key: impl Fn(&T) -> usize,
) -> Result<(Vec<usize>, Vec<T>)> {
    let mut starts = filled(keys + 2, 0)?;
    items.clone().for_each(|item| starts[key(&item) + 2] += 1);
    (0..keys).for_each(|k| starts[k + 2] += starts[k + 1]);
    let mut sorted = filled(starts[keys + 1], T::default())?;
    items.for_each(|item| {
        let next = &mut starts[key(&item) + 1];
        sorted[*next] = item;
        *next += 1;
    });
    starts.pop();
    Ok((starts, sorted))
}
