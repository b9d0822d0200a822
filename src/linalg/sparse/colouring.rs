//! Groups of columns that share no row, so that one evaluation of `f` gives all columns of a group.

use super::rows::{Rows, sorted_by};
use crate::base::Result;
use crate::base::memory::{filled, push};

pub struct Colouring {
    /// The columns of each colour.
    pub groups: Rows,
    /// Where the entries of each colour start.
    starts: Vec<usize>,
    /// A row, a column, and the index of their value.
    entries: Vec<[u32; 3]>,
}

impl Colouring {
    /// Gives each column in turn the first colour that none of its rows has yet (Curtis, Powell and Reid).
    /// The values are in the order of `rows`.
    pub fn new(rows: &Rows) -> Result<Self> {
        let n = rows.size();
        let columns = rows.transposed()?;
        let mut colours = filled(n, 0u32)?;
        // For each colour, the last column that could not take it.
        let mut barred_for = Vec::new();
        for j in 0..n {
            for &i in columns.row(j) {
                for &earlier in rows.row(i as usize).iter().take_while(|&&other| (other as usize) < j) {
                    barred_for[colours[earlier as usize] as usize] = j;
                }
            }
            let colour = barred_for.iter().position(|&column| column != j).unwrap_or(barred_for.len());
            if colour == barred_for.len() {
                push(&mut barred_for, j)?;
            }
            colours[j] = colour as u32;
        }

        let colour_of = |j: u32| colours[j as usize] as usize;
        let (starts, columns) = sorted_by(barred_for.len(), 0..n as u32, |&j| colour_of(j))?;
        let groups = Rows { starts, columns };
        let entries = (0..n).flat_map(|i| rows.range(i).map(move |k| [i as u32, rows.columns[k], k as u32]));
        let (starts, entries) = sorted_by(barred_for.len(), entries, |entry| colour_of(entry[1]))?;
        Ok(Self { groups, starts, entries })
    }

    pub fn colours(&self) -> usize {
        self.groups.size()
    }

    pub fn entries(&self, colour: usize) -> &[[u32; 3]] {
        &self.entries[self.starts[colour]..self.starts[colour + 1]]
    }
}
