//! Tests a Jacobian that rok has formed on a sparse structure, so that a wrong structure costs only time.
//!
//! An entry outside the structure makes `Jv` differ from the system's own product, for a `v` without any pattern. So do
//! rounding and the bends of `f`. To tell them apart, a second product leaves out all columns that the suspect rows are
//! thought to have. Those rows must then be exactly zero.

use super::formed::Knowledge;
use super::run::Run;
use crate::base::{Interruption, Result, dispatch};

/// An entry is negligible if `h·|Jᵢⱼ|·τⱼ/τᵢ` is below `NEGLIGIBLE`, and below this part of `rtol`, since a run changes a
/// component by about `1/rtol` tolerances.
const NEGLIGIBLE: f64 = 1e-8;
const PART_OF_RTOL: f64 = 1e-3;
/// A row is suspect if its misfit is also above this part of its own size, which rounding explains.
const ROUNDING: f64 = 1e-9;
/// The second product leaves out no more than about this share of the columns.
const LEFT_OUT: f64 = 0.25;
/// The missing diagonals are looked for in this many rows.
const ROWS_TO_LEARN_FROM: usize = 8;

impl Run<'_> {
    /// Marks the structure as refuted if the system has an entry outside it, and notes the diagonal of that entry.
    pub fn check_structure(&mut self) -> Result<(), Interruption> {
        let n = self.cx.system.n;
        let per_step = NEGLIGIBLE.min(PART_OF_RTOL * self.cx.tolerances.level())
            / self.stepper.proposal().max(self.stepper.last_step()).min(self.stepper.length()).max(f64::MIN_POSITIVE);
        self.formed.checks += 1;
        self.write_probe();
        self.cx.product_of_system(self.scratch, self.product)?;

        // The product becomes each row's misfit, over what is allowed.
        let Some(jacobian) = self.cx.jacobian.as_ref() else { return Ok(()) };
        let Some(rows) = jacobian.pattern.rows() else { return Ok(()) };
        let (probe, misfits) = (&self.scratch[..n], &mut self.product[..n]);
        let mut suspects = 0;
        let mut worst = (0, 1.0);
        let values = &*jacobian.values;
        for (i, (misfit, ends)) in misfits.iter_mut().zip(rows.starts.windows(2)).enumerate() {
            let mut size = 0.0;
            for (value, &j) in values[ends[0]..ends[1]].iter().zip(&rows.columns[ends[0]..ends[1]]) {
                let term = value * probe[j as usize];
                *misfit -= term;
                size += term.abs();
            }
            let allowed = ROUNDING * size + per_step * probe[i].abs();
            *misfit = if misfit.abs() > allowed { misfit.abs() / allowed } else { 0.0 };
            suspects += usize::from(*misfit > 1.0);
            if *misfit > worst.1 {
                worst = (i, *misfit);
            }
        }
        if suspects == 0 {
            return Ok(());
        }

        // Of the other suspects, each check takes a different few.
        let stride = 2 + (suspects as f64 * rows.columns.len() as f64 / (LEFT_OUT * (n * n) as f64)) as usize;
        let others = (0..n).filter(|&i| misfits[i] > 1.0).skip(self.formed.checks % stride).step_by(stride);
        let mut tested = std::mem::take(&mut self.formed.tested);
        tested.clear();
        tested.extend(others.filter(|&i| i != worst.0));

        // The worst is tested alone. A link between two rows makes both suspect, and each would hide the other's column.
        let outcome = self.test_rows(&[worst.0], per_step).and_then(|()| self.test_rows(&tested, per_step));
        self.formed.tested = tested;
        outcome
    }

    /// Takes a product without the columns that these rows are thought to have, and learns from those that are not zero.
    fn test_rows(&mut self, rows: &[usize], per_step: f64) -> Result<(), Interruption> {
        if rows.is_empty() {
            return Ok(());
        }
        self.write_probe();
        self.leave_out_columns_of(rows);
        self.cx.product_of_system(self.scratch, self.product)?;
        let has_more = |&i: &usize| self.product[i].abs() > per_step * self.probe_value(i).abs();
        let mut found = rows.iter().copied().filter(has_more);
        let found: [Option<usize>; ROWS_TO_LEARN_FROM] = std::array::from_fn(|_| found.next());
        found.into_iter().flatten().try_for_each(|row| self.learn_from(row))
    }

    fn leave_out_columns_of(&mut self, rows: &[usize]) {
        let Some(structure) = self.formed.structure() else { return };
        for &j in rows.iter().flat_map(|&i| structure.row(i)) {
            self.scratch[j as usize] = 0.0;
        }
    }

    fn write_probe(&mut self) {
        let n = self.cx.system.n;
        let (tolerances, y) = (self.cx.tolerances, &self.cx.point.y);
        dispatch!(self.cx.kernels.arch, |simd| tolerances.write(simd, y, self.scratch));
        self.scratch[n..].fill(0.0);
        for (value, scatter) in self.scratch[..n].iter_mut().zip(self.formed.scatter()) {
            *value *= scatter;
        }
    }

    /// Finds by bisection a column that a row has outside the structure, and adds the diagonals of that column.
    fn learn_from(&mut self, row: usize) -> Result<(), Interruption> {
        let was_refuted = std::mem::replace(&mut self.formed.knowledge, Knowledge::Refuted) == Knowledge::Refuted;
        let mut columns = 0..self.cx.system.n;
        while columns.len() > 1 {
            let middle = columns.start + columns.len() / 2;
            self.write_probe();
            self.scratch[..columns.start].fill(0.0);
            self.scratch[middle..].fill(0.0);
            self.leave_out_columns_of(&[row]);
            self.cx.product_of_system(self.scratch, self.product)?;
            columns = if self.product[row] != 0.0 { columns.start..middle } else { middle..columns.end };
        }
        let has_new_diagonal = self.probe_column(columns.start)?;
        self.formed.takes_whole_diagonals |= !has_new_diagonal && !was_refuted;
        Ok(())
    }
}
