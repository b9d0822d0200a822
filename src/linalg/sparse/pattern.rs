//! Where the entries of a Jacobian are.

use super::rows::Rows;
use crate::base::memory::{MAX_UNKNOWNS, collect, push};
use crate::base::{Error, Result, check_length, check_option, check_size};

/// The most unknowns of a dense Jacobian: it and its factors take 16 GiB.
const MAX_DENSE: usize = 1 << 15;

/// The order of the entries of a dense matrix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layout {
    /// Entry `(i, j)` is at `i·n + j`, as in C.
    RowMajor,
    /// Entry `(i, j)` is at `i + j·n`, as in Fortran.
    ColumnMajor,
}

#[derive(Debug)]
pub enum Structure {
    Dense(Layout),
    /// `sources[k]` is where the user stores entry `k` of `rows`.
    Sparse {
        rows: Rows,
        sources: Vec<u32>,
        /// The number of values that the user stores. A band has some that belong to no entry.
        values: usize,
    },
}

/// The positions of a Jacobian's entries, in the order in which [`System::jacobian`](crate::System::jacobian)
/// writes their values. Entries may come in any order, and the diagonal need not be among them.
#[derive(Debug)]
pub struct Pattern {
    pub(crate) n: usize,
    pub(crate) structure: Structure,
}

fn check_shape(n: usize, entries: usize, base: i32) -> Result<()> {
    check_size("the number of unknowns", n, 1, MAX_UNKNOWNS)?;
    check_size("the number of entries", entries, 0, MAX_UNKNOWNS.min(n.saturating_mul(n)))?;
    check_option("the index base", f64::from(base), base == 0 || base == 1, "0 or 1")
}

fn zero_based(array: &'static str, index: usize, value: i32, base: i32, n: usize) -> Result<u32> {
    let inside = u32::try_from(i64::from(value) - i64::from(base)).ok().filter(|&i| (i as usize) < n);
    inside.ok_or(Error::Pattern { array, index, value: value.into(), reason: "which is outside the matrix" })
}

impl Pattern {
    /// All `n²` entries.
    pub fn dense(n: usize, layout: Layout) -> Result<Self> {
        check_size("the size of a dense Jacobian", n, 1, MAX_DENSE)?;
        Ok(Self { n, structure: Structure::Dense(layout) })
    }

    /// Entry `k` is at `(rows[k], columns[k])`, counted from `base`, which is 0 or 1.
    pub fn from_coordinates(n: usize, rows: &[i32], columns: &[i32], base: i32) -> Result<Self> {
        check_shape(n, rows.len(), base)?;
        check_length("the length of columns", columns.len(), rows.len())?;
        Self::sparse(n, columns, base, |k| zero_based("rows", k, rows[k], base, n))
    }

    /// Row `i` has the entries from `row_starts[i]` up to `row_starts[i + 1]`, all counted from `base`.
    pub fn from_compressed_rows(n: usize, row_starts: &[i32], columns: &[i32], base: i32) -> Result<Self> {
        check_length("the length of columns", columns.len(), Self::count_entries(n, row_starts, base)?)?;
        let row_of = |k: usize| Ok(row_starts.partition_point(|&start| (start - base) as usize <= k) as u32 - 1);
        Self::sparse(n, columns, base, row_of)
    }

    /// Checks the starts of compressed rows, and returns how many entries they span.
    pub(crate) fn count_entries(n: usize, row_starts: &[i32], base: i32) -> Result<usize> {
        check_shape(n, 0, base)?;
        check_length("the length of row_starts", row_starts.len(), n + 1)?;
        let refuse = |index: usize, reason| {
            Err(Error::Pattern { array: "row_starts", index, value: row_starts[index].into(), reason })
        };
        if row_starts[0] != base {
            return refuse(0, "but the first row must start at the index base");
        }
        let length = |i: usize| i64::from(row_starts[i]) - i64::from(row_starts[i - 1]);
        match (1..=n).find(|&i| !(0..=n as i64).contains(&length(i))) {
            Some(i) => refuse(i, "which gives the row before it a negative length or more than n entries"),
            None => Ok((row_starts[n] - base) as usize),
        }
    }

    fn sparse(n: usize, columns: &[i32], base: i32, row_of: impl Fn(usize) -> Result<u32>) -> Result<Self> {
        let mut entries = Vec::new();
        for (k, &column) in columns.iter().enumerate() {
            push(&mut entries, ((row_of(k)?, zero_based("columns", k, column, base, n)?), k as u32))?;
        }
        entries.sort_unstable();
        if let Some(pair) = entries.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            let index = pair[1].1 as usize;
            let reason = "which repeats an earlier entry of its row";
            return Err(Error::Pattern { array: "columns", index, value: columns[index].into(), reason });
        }
        let rows = Rows::from_sorted(n, entries.iter().map(|entry| entry.0))?;
        let sources = collect(entries.iter().map(|entry| entry.1))?;
        Ok(Self { n, structure: Structure::Sparse { rows, sources, values: entries.len() } })
    }

    /// A band with `lower` diagonals below the main one and `upper` above it, in LAPACK's layout: entry `(i, j)` is at
    /// `(upper + i − j) + j·(lower + upper + 1)`. The places in the corners that belong to no entry are not read.
    pub fn banded(n: usize, lower: usize, upper: usize) -> Result<Self> {
        check_shape(n, 0, 0)?;
        check_size("the number of diagonals below the main one", lower, 0, n - 1)?;
        check_size("the number of diagonals above the main one", upper, 0, n - 1)?;
        let height = lower + upper + 1;
        let values = n.saturating_mul(height);
        check_size("the number of values in the band", values, 0, MAX_UNKNOWNS)?;
        let entries = (0..n).flat_map(|i| (i.saturating_sub(lower)..n.min(i + upper + 1)).map(move |j| (i, j)));
        let rows = Rows::from_sorted(n, entries.clone().map(|(i, j)| (i as u32, j as u32)))?;
        let sources = collect(entries.map(|(i, j)| (upper + i + j * (height - 1)) as u32))?;
        Ok(Self { n, structure: Structure::Sparse { rows, sources, values } })
    }

    /// These entries, with their values in the same order.
    pub(crate) fn of_rows(rows: Rows) -> Result<Self> {
        let values = rows.columns.len();
        check_shape(rows.size(), values, 0)?;
        Ok(Self { n: rows.size(), structure: Structure::Sparse { rows, sources: collect(0..values as u32)?, values } })
    }

    /// The same entries and the whole diagonal, for a matrix whose values rok finds itself.
    pub(crate) fn with_diagonal(self) -> Result<Self> {
        let lacks_diagonal = |rows: &&Rows| (0..self.n as u32).any(|i| !rows.contains(i, i));
        let Some(rows) = self.rows().filter(lacks_diagonal) else { return Ok(self) };
        let mut entries = collect(rows.entries().chain((0..self.n as u32).map(|i| (i, i))))?;
        entries.sort_unstable();
        entries.dedup();
        Self::of_rows(Rows::from_sorted(self.n, entries.into_iter())?)
    }

    /// The entries, unless the pattern is dense.
    pub(crate) fn rows(&self) -> Option<&Rows> {
        match &self.structure {
            Structure::Dense(_) => None,
            Structure::Sparse { rows, .. } => Some(rows),
        }
    }

    /// The number of values that the Jacobian callback writes.
    pub fn entries(&self) -> usize {
        match &self.structure {
            Structure::Dense(_) => self.n * self.n,
            Structure::Sparse { values, .. } => *values,
        }
    }

    /// For each component, whether no other depends on it. A dense pattern cannot tell, and gives nothing.
    pub(crate) fn passive_components(&self) -> Result<Vec<bool>> {
        match &self.structure {
            Structure::Dense(_) => Ok(Vec::new()),
            Structure::Sparse { rows, .. } => rows.passive_components(),
        }
    }

    /// Writes the row of each of the user's values.
    pub(crate) fn write_rows(&self, out: &mut [usize]) {
        match &self.structure {
            Structure::Dense(_) => (0..out.len()).for_each(|index| out[index] = self.row_of(index)),
            Structure::Sparse { rows, sources, .. } => {
                for ((row, _), &index) in rows.entries().zip(sources) {
                    out[index as usize] = row as usize;
                }
            }
        }
    }

    /// The row of the user's value `index`.
    pub(crate) fn row_of(&self, index: usize) -> usize {
        match &self.structure {
            Structure::Dense(Layout::RowMajor) => index / self.n,
            Structure::Dense(Layout::ColumnMajor) => index % self.n,
            Structure::Sparse { rows, sources, .. } => {
                (0..self.n).find(|&i| sources[rows.range(i)].contains(&(index as u32))).unwrap_or(0)
            }
        }
    }
}
