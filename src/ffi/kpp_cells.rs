//! The entry points behind INTEGRATE_CELLS.

use super::callbacks::{Callbacks, rok_setup_fn};
use super::cells::{CellArrays, rok_cell_report};
use super::guard::{array, array_mut};
use super::handle::{Handle, rok_solver, with_handle};
use super::kpp::rok_kpp_ierr;
use super::kpp_model::CModel;
use super::refusal::Refusal;
use crate::base::Error;
use crate::base::memory::{collect, extend};
use crate::chemistry::kpp::{RateCode, Slots, uses_concentrations};
use crate::chemistry::lanes::{CellReport, Slot};
use libc::{c_int, size_t};
use std::ptr::null;

const NO_FUNCTIONS: Refusal =
    Refusal::WrongHandle("the solver lacks the model's functions: call rok_kpp_offer_network");

/// rok_advance_cells for a solver that rok_kpp_configure and rok_kpp_offer_network have prepared. If the model's Fun
/// turns out not to be its network, the result is ROK_ERR_NETWORK and y is as it was. istatus_or_null[cells][20] and
/// rstatus_or_null[cells][20] get KPP's results for each cell.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_kpp_advance_cells(
    s: *mut rok_solver,
    cells: size_t,
    t_start: f64,
    t_end: f64,
    order: c_int,
    y: *mut f64,
    y_stride: size_t,
    rate_constants: *const f64,
    ends_or_null: *const f64,
    budgets_or_null: *mut f64,
    rate_stride: size_t,
    fixed: *const f64,
    fixed_stride: size_t,
    reports: *mut rok_cell_report,
    istatus_or_null: *mut c_int,
    rstatus_or_null: *mut f64,
) -> c_int {
    with_handle(s, |Handle { solver, callbacks, kpp, model_functions, .. }| {
        let functions = model_functions.ok_or(NO_FUNCTIONS)?;
        let code = CModel::new(Some(functions), callbacks.user, null(), null()).ok_or(NO_FUNCTIONS)?;
        let given =
            CellArrays { y, y_stride, rate_constants, ends_or_null, budgets_or_null, rate_stride, fixed, fixed_stride };
        let (arrays, extras) = given.views(cells, order, [solver.unknowns(), functions.fixed, functions.reactions])?;
        let reports = array_mut("reports", reports, cells)?;
        kpp.batch.reports.clear();
        let hints = reports.iter().map(|report| CellReport { next_step: report.next_step, ..CellReport::default() });
        extend(&mut kpp.batch.reports, hints)?;

        let outcome = kpp.integrate_cells(solver, &code, t_start..t_end, arrays, extras);
        if !matches!(outcome, Ok(()) | Err(Error::Cells { .. })) {
            return Ok(outcome?);
        }
        reports.iter_mut().zip(&kpp.batch.reports).for_each(|(theirs, &ours)| theirs.finish(ours));
        if !istatus_or_null.is_null() || !rstatus_or_null.is_null() {
            for (cell, (istatus, rstatus)) in kpp.batch.statuses(&solver.settings, t_end - t_start)?.enumerate() {
                write_row(istatus_or_null, cell, istatus);
                write_row(rstatus_or_null, cell, rstatus);
            }
        }
        Ok(outcome?)
    })
}

unsafe fn write_row<T>(table_or_null: *mut T, row: usize, values: Slots<T>) {
    if !table_or_null.is_null() {
        table_or_null.cast::<Slots<T>>().add(row).write(values);
    }
}

/// A model's rate code, with the arrays that it reads and writes. It may do so by other names, so no reference to them is made.
struct CRateCode<'a> {
    callbacks: &'a mut Callbacks,
    update: rok_setup_fn,
    t: f64,
    var: *mut f64,
    fixed: *mut f64,
    rate_constants: *mut f64,
    reactions: usize,
    has_failed: bool,
}

impl RateCode for CRateCode<'_> {
    fn run(&mut self, y: &mut [f64], constants: &mut [f64]) {
        let update = self.update.expect("a null function has been refused");
        unsafe { self.var.copy_from(y.as_ptr(), y.len()) };
        self.has_failed |= self.callbacks.call(|user| unsafe { update(self.t, self.var, user) }).is_err();
        unsafe { self.var.copy_to(y.as_mut_ptr(), y.len()) };
        let (constants, fixed) = constants.split_at_mut(self.reactions);
        unsafe { self.rate_constants.copy_to(constants.as_mut_ptr(), constants.len()) };
        if !fixed.is_empty() {
            unsafe { self.fixed.copy_to(fixed.as_mut_ptr(), fixed.len()) };
        }
    }
}

/// Checks that `update`, which calls Update_RCONST, neither reads nor sets a variable species. It tries that from cell[n + fixed],
/// in the model's arrays var, fixed and rate_constants, which get their values back. Returns IERR, which is -10 if it does.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_kpp_check_rate_code(
    s: *mut rok_solver,
    update: rok_setup_fn,
    t_start: f64,
    cell: *const f64,
    var: *mut f64,
    fixed: *mut f64,
    rate_constants: *mut f64,
) -> c_int {
    rok_kpp_ierr(with_handle(s, |Handle { solver, callbacks, kpp, model_functions, .. }| {
        let functions = model_functions.ok_or(NO_FUNCTIONS)?;
        update.ok_or(Refusal::Null("update"))?;
        let n = solver.unknowns();
        let cell = collect(array("cell", cell, n + functions.fixed)?.iter().copied())?;
        let saved_var = collect(array("var", var, n)?.iter().copied())?;
        let saved_fixed = collect(array("fixed", fixed, functions.fixed)?.iter().copied())?;
        let saved_constants = collect(array("rate_constants", rate_constants, functions.reactions)?.iter().copied())?;

        array_mut("fixed", fixed, functions.fixed)?.copy_from_slice(&cell[n..]);
        let reactions = functions.reactions;
        let mut code =
            CRateCode { callbacks, update, t: t_start, var, fixed, rate_constants, reactions, has_failed: false };
        let uses_them =
            uses_concentrations(&mut code, &cell[..n], reactions + functions.fixed, &mut kpp.batch.switched_off);
        let has_failed = code.has_failed;
        array_mut("var", var, n)?.copy_from_slice(&saved_var);
        array_mut("fixed", fixed, functions.fixed)?.copy_from_slice(&saved_fixed);
        array_mut("rate_constants", rate_constants, functions.reactions)?.copy_from_slice(&saved_constants);
        callbacks.conclude(if has_failed { Err(Error::Callback { callback: "rate", t: t_start }) } else { Ok(()) })?;
        if uses_them? { Err(Refusal::RatesUseSpecies) } else { Ok(()) }
    }))
}
