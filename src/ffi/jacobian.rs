//! Giving a solver a Jacobian matrix, or only its structure.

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
/// The entries may come in any order, but only once, and the diagonal need not be among them. The pattern is copied.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_set_jacobian_coo(
    s: *mut rok_solver,
    entries: size_t,
    rows: *const c_int,
    columns: *const c_int,
    base: c_int,
    jacobian: rok_jacobian_fn,
) -> c_int {
    set_jacobian(s, jacobian, |n| from_coordinates(n, entries, rows, columns, base))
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
    set_jacobian(s, jacobian, |n| from_compressed_rows(n, row_starts, columns, base))
}

/// A Jacobian with `lower` diagonals below the main one and `upper` above it, in LAPACK's layout for a band: entry
/// (i, j) is values[(upper + i - j) + j*(lower + upper + 1)]. The corners that belong to no entry are not read.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_set_jacobian_banded(
    s: *mut rok_solver,
    lower: size_t,
    upper: size_t,
    jacobian: rok_jacobian_fn,
) -> c_int {
    set_jacobian(s, jacobian, |n| Ok(Pattern::banded(n, lower, upper)?))
}

unsafe fn set_structure(s: *mut rok_solver, pattern: impl FnOnce(usize) -> Answer<Pattern>) -> c_int {
    with_handle(s, |handle| Ok(handle.solver.set_structure(Some(pattern(handle.solver.unknowns())?))?))
}

/// Says that the Jacobian has no entries beyond `lower` diagonals below the main one and `upper` above it. rok finds
/// the values from f or from products. Each step tests the structure, so a wrong one costs only time.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_set_bandwidth(s: *mut rok_solver, lower: size_t, upper: size_t) -> c_int {
    set_structure(s, |n| Ok(Pattern::banded(n, lower, upper)?))
}

/// The same for any pattern, given as for rok_set_jacobian_coo.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_set_pattern_coo(
    s: *mut rok_solver,
    entries: size_t,
    rows: *const c_int,
    columns: *const c_int,
    base: c_int,
) -> c_int {
    set_structure(s, |n| from_coordinates(n, entries, rows, columns, base))
}

/// The same for any pattern, given as for rok_set_jacobian_csr.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_set_pattern_csr(
    s: *mut rok_solver,
    row_starts: *const c_int,
    columns: *const c_int,
    base: c_int,
) -> c_int {
    set_structure(s, |n| from_compressed_rows(n, row_starts, columns, base))
}

unsafe fn from_coordinates(
    n: usize,
    entries: size_t,
    rows: *const c_int,
    columns: *const c_int,
    base: c_int,
) -> Answer<Pattern> {
    check_size("the number of entries", entries, 0, MAX_UNKNOWNS.min(n.saturating_mul(n)))?;
    Ok(Pattern::from_coordinates(n, array("rows", rows, entries)?, array("columns", columns, entries)?, base)?)
}

unsafe fn from_compressed_rows(
    n: usize,
    row_starts: *const c_int,
    columns: *const c_int,
    base: c_int,
) -> Answer<Pattern> {
    let row_starts = array("row_starts", row_starts, n + 1)?;
    let columns = array("columns", columns, Pattern::count_entries(n, row_starts, base)?)?;
    Ok(Pattern::from_compressed_rows(n, row_starts, columns, base)?)
}
