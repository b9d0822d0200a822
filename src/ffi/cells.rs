//! Many cells of a network.

use super::constants;
use super::constants::{ROK_OK, code_of};
use super::guard::array_mut;
use super::handle::{Handle, rok_solver, with_handle};
use super::refusal::{Answer, NO_NETWORK, Refusal};
use crate::base::memory::MAX_UNKNOWNS;
use crate::base::{Error, check_size};
use crate::chemistry::cells::{Cells, Extras};
use crate::chemistry::lanes::{CellReport, Slot};
use libc::{c_int, size_t};
use ndarray::{ArrayView2, ArrayViewMut2, Ix2, ShapeBuilder, StrideShape};

/// What became of one cell.
#[repr(C)]
pub struct rok_cell_report {
    /// On entry, the cell's first step, or 0 to have it chosen. On return, the hint for the next call.
    pub next_step: f64,
    /// The time that the cell reached: the end of the interval, unless it failed.
    pub time: f64,
    /// ROK_OK, or why the cell failed. Its concentrations are then those at `time`.
    pub status: c_int,
    /// The species, from 0, that a failure blames, or -1. With ROK_ERR_RATE it is the reaction.
    pub species: c_int,
    /// Accepted steps.
    pub steps: c_int,
    /// Rejected steps.
    pub rejected_steps: c_int,
}

impl Slot for rok_cell_report {
    fn first_step(&self) -> f64 {
        self.next_step
    }

    fn finish(&mut self, report: CellReport) {
        let count = |count: u64| c_int::try_from(count).unwrap_or(c_int::MAX);
        let blamed = match report.error {
            Some(Error::Rate { reaction, .. }) => Some(reaction),
            error => error.and_then(|error| error.component()),
        };
        *self = Self {
            next_step: report.next_step,
            time: report.time,
            status: report.error.as_ref().map_or(ROK_OK, code_of),
            species: blamed.map_or(-1, |species| species as c_int),
            steps: count(report.steps),
            rejected_steps: count(report.rejected_steps),
        };
    }
}

/// The arrays of a batch, all in one order.
#[derive(Clone, Copy)]
pub(super) struct Table {
    pub cells: usize,
    pub cells_fastest: bool,
}

impl Table {
    /// The shape of an array with `values` for each cell, and the memory that it spans.
    fn shape(self, values: usize, stride: usize) -> Answer<(StrideShape<Ix2>, usize)> {
        let (inner, outer) = if self.cells_fastest { (self.cells, values) } else { (values, self.cells) };
        if inner == 0 || outer == 0 {
            return Ok(((self.cells, values).into(), 0));
        }
        let stride = if stride == 0 { inner } else { stride };
        check_size("a stride", stride, inner, isize::MAX as usize / size_of::<f64>() / outer)?;
        let strides = if self.cells_fastest { (1, stride) } else { (stride, 1) };
        Ok(((self.cells, values).strides(strides), (outer - 1) * stride + inner))
    }

    /// The gaps between the lines may belong to another array or thread, so no slice covers them.
    pub unsafe fn view<'a>(
        self,
        name: &'static str,
        data: *const f64,
        values: usize,
        stride: usize,
    ) -> Answer<ArrayView2<'a, f64>> {
        let (shape, span) = self.shape(values, stride)?;
        Ok(ArrayView2::from_shape_ptr(shape, start(name, data.cast_mut(), span)?))
    }

    unsafe fn view_mut<'a>(
        self,
        name: &'static str,
        data: *mut f64,
        values: usize,
        stride: usize,
    ) -> Answer<ArrayViewMut2<'a, f64>> {
        let (shape, span) = self.shape(values, stride)?;
        Ok(ArrayViewMut2::from_shape_ptr(shape, start(name, data, span)?))
    }
}

/// The arrays of rok_advance_cells.
pub(super) struct CellArrays {
    pub y: *mut f64,
    pub y_stride: usize,
    pub rate_constants: *const f64,
    pub ends_or_null: *const f64,
    pub budgets_or_null: *mut f64,
    pub rate_stride: usize,
    pub fixed: *const f64,
    pub fixed_stride: usize,
}

impl CellArrays {
    /// `sizes` has the numbers of variable species, of fixed ones and of reactions.
    pub unsafe fn views<'a>(self, cells: usize, order: c_int, sizes: [usize; 3]) -> Answer<(Cells<'a>, Extras<'a>)> {
        let [species, fixed_species, reactions] = sizes;
        check_size("the number of cells", cells, 0, MAX_UNKNOWNS)?;
        let table = Table { cells, cells_fastest: constants::cells_fastest(order)? };
        let arrays = Cells {
            concentrations: table.view_mut("y", self.y, species, self.y_stride)?,
            rate_constants: table.view("rate_constants", self.rate_constants, reactions, self.rate_stride)?,
            fixed: table.view("fixed", self.fixed, fixed_species, self.fixed_stride)?,
        };
        let mut extras = Extras::default();
        if !self.ends_or_null.is_null() {
            extras.end_rate_constants =
                Some(table.view("ends_or_null", self.ends_or_null, reactions, self.rate_stride)?);
        }
        if !self.budgets_or_null.is_null() {
            extras.budgets =
                Some(table.view_mut("budgets_or_null", self.budgets_or_null, reactions, self.rate_stride)?);
        }
        Ok((arrays, extras))
    }
}

fn start(name: &'static str, data: *mut f64, span: usize) -> Answer<*mut f64> {
    match (span, data.is_null()) {
        (0, _) => Ok(std::ptr::dangling_mut()),
        (_, true) => Err(Refusal::Null(name)),
        (_, false) => Ok(data),
    }
}

/// Advances `cells` cells by `duration` in SIMD lanes, on the exact path, from the time 0.
/// y holds the variable species, and all three arrays are in `order`: ROK_SPECIES_FASTEST or
/// ROK_CELLS_FASTEST. A stride is an array's leading dimension, or 0 if it has no gaps.
/// Set next_step in each of reports[cells] before the first call. If some cells fail, the
/// others still finish, and the result is ROK_ERR_CELLS.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_integrate_cells(
    s: *mut rok_solver,
    cells: size_t,
    duration: f64,
    order: c_int,
    y: *mut f64,
    y_stride: size_t,
    rate_constants: *const f64,
    rate_stride: size_t,
    fixed: *const f64,
    fixed_stride: size_t,
    reports: *mut rok_cell_report,
) -> c_int {
    let no_ends = std::ptr::null();
    let no_budgets = std::ptr::null_mut();
    rok_advance_cells(
        s,
        cells,
        0.0,
        duration,
        order,
        y,
        y_stride,
        rate_constants,
        no_ends,
        no_budgets,
        rate_stride,
        fixed,
        fixed_stride,
        reports,
    )
}

/// The same from t_start to t_end. The constants move along a straight line to those in ends_or_null,
/// and budgets_or_null gets the integral of each reaction's rate. Both are laid out as rate_constants is.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_advance_cells(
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
) -> c_int {
    with_handle(s, |Handle { solver, engine, callbacks, .. }| {
        let engine = engine.as_mut().ok_or(NO_NETWORK)?;
        let given =
            CellArrays { y, y_stride, rate_constants, ends_or_null, budgets_or_null, rate_stride, fixed, fixed_stride };
        let network = engine.network();
        let (arrays, mut extras) =
            given.views(cells, order, [solver.unknowns(), network.fixed_species(), network.reactions()])?;
        let laws = callbacks.laws().if_any();
        if let Some(laws) = &laws {
            extras.rate_laws = Some(laws);
        }
        let reports = array_mut("reports", reports, cells)?;
        Ok(engine.integrate(&solver.settings, &mut solver.stats, t_start..t_end, arrays, extras, reports)?)
    })
}
