//! Giving a solver a Jacobian matrix.

use super::callbacks::rok_jacobian_fn;
use super::constants;
use super::guard::array;
use super::handle::{rok_solver, with_handle};
use super::refusal::{Answer, Refusal};
use crate::base::check_size;
use crate::base::memory::MAX_UNKNOWNS;
use crate::linalg::sparse::Pattern;
use libc::{c_int, size_t};

unsafe fn set_jacobian(
    s: *mut rok_solver,
    jacobian: rok_jacobian_fn,
    pattern: impl FnOnce(usize) -> Answer<Pattern>,
) -> c_int {
    with_handle(s, |handle| {
        jacobian.ok_or(Refusal::Null("the Jacobian callback"))?;
        handle.solver.set_jacobian(Some(pattern(handle.solver.unknowns())?))?;
        handle.callbacks.jacobian = jacobian;
        handle.held_species = None;
        Ok(())
    })
}

/// A dense Jacobian of at most 32768 rows, in ROK_ROW_MAJOR or ROK_COLUMN_MAJOR layout.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_set_jacobian_dense(s: *mut rok_solver, layout: c_int, jacobian: rok_jacobian_fn) -> c_int {
    set_jacobian(s, jacobian, |n| Ok(Pattern::dense(n, constants::layout(layout)?)?))
}

/// A sparse Jacobian whose value k is at (rows[k], columns[k]), counted from `base`, which is 0 or 1.
/// The entries may come in any order, and the diagonal need not be among them. The pattern is copied.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_set_jacobian_coo(
    s: *mut rok_solver,
    entries: size_t,
    rows: *const c_int,
    columns: *const c_int,
    base: c_int,
    jacobian: rok_jacobian_fn,
) -> c_int {
    set_jacobian(s, jacobian, |n| {
        check_size("the number of entries", entries, 0, MAX_UNKNOWNS.min(n.saturating_mul(n)))?;
        Ok(Pattern::from_coordinates(n, array("rows", rows, entries)?, array("columns", columns, entries)?, base)?)
    })
}

/// A sparse Jacobian in compressed rows: row_starts[n + 1] and the columns, all counted from `base`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_set_jacobian_csr(
    s: *mut rok_solver,
    row_starts: *const c_int,
    columns: *const c_int,
    base: c_int,
    jacobian: rok_jacobian_fn,
) -> c_int {
    set_jacobian(s, jacobian, |n| {
        let row_starts = array("row_starts", row_starts, n + 1)?;
        let columns = array("columns", columns, Pattern::count_entries(n, row_starts, base)?)?;
        Ok(Pattern::from_compressed_rows(n, row_starts, columns, base)?)
    })
}
