//! Guesses the structure of the Jacobian from a few products.
//!
//! Bands, blocks and stencils have their entries in a few diagonals. The product with a unit vector shows the diagonals of
//! one column. If those differ modulo `p`, then `p` products give all entries in them, each from the columns of one residue.
//! A guess may be wrong, so `structure_check.rs` tests it at every step.

use super::formed::Knowledge;
use super::run::Run;
use crate::base::memory::{collect, filled, push};
use crate::base::{Interruption, Result};
use crate::linalg::NarrowLu;
use crate::linalg::sparse::{Rows, sorted_by};
use crate::problem::scattered;

/// The columns that are probed at first, and after each sweep that leaves rows unexplained.
const SAMPLES: usize = 8;
const MOST_SWEEPS: usize = 6;

impl Run<'_> {
    /// Guesses the structure, with at most this many products in a sweep. It keeps all entries of an earlier guess.
    pub fn guess_structure(&mut self, most_colours: usize) -> Result<(), Interruption> {
        let n = self.cx.system.n;
        self.formed.allocate_probes(n)?;
        // The two ends show periodic boundaries, and the others meet each component of a point.
        for k in 0..SAMPLES {
            let spread = (2.0 * scattered(k).abs() - 1.0) * (n - 1) as f64;
            self.probe_column([0, n - 1].get(k).copied().unwrap_or(spread as usize))?;
        }

        self.formed.knowledge = Knowledge::Dense;
        for _ in 0..MOST_SWEEPS {
            let Some(period) = least_period(&self.formed.offsets, most_colours)? else { break };
            let diagonals = self.formed.offsets.len();
            let (entries, unexplained) = self.sweep(period)?;
            for &row in unexplained.iter().step_by(1 + unexplained.len() / SAMPLES) {
                self.probe_column(row)?;
            }
            if self.formed.offsets.len() == diagonals {
                let rows = self.rows_of_guess(entries)?;
                self.formed.rows = Some(self.formed.structure().unwrap_or(&rows).united(&rows)?);
                self.formed.knowledge = Knowledge::Sparse;
                break;
            }
        }
        Ok(())
    }

    /// The value of a probe in column `j`. The probe moves all its columns by about the same number of tolerances.
    pub fn probe_value(&self, j: usize) -> f64 {
        self.cx.tolerances.of_state(j, self.cx.point.y[j]) * self.formed.scatter()[j]
    }

    /// Adds the diagonals in which column `j` has entries. Returns whether any was new.
    pub fn probe_column(&mut self, j: usize) -> Result<bool, Interruption> {
        let diagonals = self.formed.offsets.len();
        self.scratch.fill(0.0);
        self.scratch[j] = self.probe_value(j);
        self.cx.product_of_system(self.scratch, self.product)?;
        let rows = collect((0..self.cx.system.n).filter(|&i| self.product[i] != 0.0))?;
        for &i in rows.iter().chain([&j]) {
            push(&mut self.formed.offsets, i as isize - j as isize)?;
            push(&mut self.formed.offsets, j as isize - i as isize)?;
        }
        self.formed.offsets.sort_unstable();
        self.formed.offsets.dedup();
        Ok(self.formed.offsets.len() > diagonals)
    }

    /// Returns the entries that the products show in the known diagonals, and the rows that have others.
    #[allow(clippy::type_complexity)]
    fn sweep(&mut self, period: usize) -> Result<(Vec<(u32, u32)>, Vec<usize>), Interruption> {
        let n = self.cx.system.n;
        let mut offset_of_residue = filled(period, None)?;
        for &offset in &self.formed.offsets {
            offset_of_residue[offset.rem_euclid(period as isize) as usize] = Some(offset);
        }
        let mut entries = Vec::new();
        let mut unexplained = Vec::new();
        for colour in 0..period {
            self.scratch.fill(0.0);
            for j in (colour..n).step_by(period) {
                self.scratch[j] = self.probe_value(j);
            }
            self.cx.product_of_system(self.scratch, self.product)?;
            let offsets = offset_of_residue.iter().cycle().skip(period - colour);
            for ((i, &value), offset) in self.product[..n].iter().enumerate().zip(offsets) {
                if value != 0.0 {
                    match offset.and_then(|offset| i.checked_add_signed(-offset)).filter(|&j| j < n) {
                        Some(j) => push(&mut entries, (i as u32, j as u32))?,
                        None => push(&mut unexplained, i)?,
                    }
                }
            }
        }
        Ok((entries, unexplained))
    }

    /// An entry may be zero only for the present, so the guess is made symmetric, and a narrow band is filled.
    fn rows_of_guess(&self, entries: Vec<(u32, u32)>) -> Result<Rows> {
        let n = self.cx.system.n;
        let offsets = &self.formed.offsets;
        let reach = offsets.last().map_or(0, |&offset| offset as usize);
        if self.formed.takes_whole_diagonals || NarrowLu::width_for(reach).is_some() {
            let columns_of =
                |i: usize| offsets.iter().filter_map(move |&offset| i.checked_add_signed(offset).filter(|&j| j < n));
            return Rows::from_sorted(n, (0..n).flat_map(|i| columns_of(i).map(move |j| (i as u32, j as u32))));
        }
        let (starts, by_column) = sorted_by(n, entries.iter().copied(), |&(_, j)| j as usize)?;
        Rows { starts, columns: collect(by_column.iter().map(|&(i, _)| i))? }.symmetrised()
    }
}

/// The least number, up to `most`, modulo which all offsets differ.
fn least_period(offsets: &[isize], most: usize) -> Result<Option<usize>> {
    // For each residue, the last period in which an offset had it.
    let mut taken_in = filled(most, 0)?;
    let mut separates = |period: usize| {
        offsets.iter().all(|offset| {
            std::mem::replace(&mut taken_in[offset.rem_euclid(period as isize) as usize], period) != period
        })
    };
    Ok((offsets.len()..=most).find(|&period| separates(period)))
}
