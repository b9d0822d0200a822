//! Mass-action networks, for one cell and for many.

use super::callbacks::Callbacks;
use super::constants::{self, ROK_OK, code_of};
use super::guard::{Guarded, array, array_mut};
use super::refusal::{Answer, Refusal};
use super::solver::{Handle, rok_solver, with_handle};
use crate::error::{check_option, check_size};
use crate::kinetics::{Engine, Slot};
use crate::{Cell, CellReport, Cells, MAX_UNKNOWNS, Network};
use libc::{c_char, c_int, size_t};
use ndarray::{ArrayView2, ArrayViewMut2, Ix2, ShapeBuilder, StrideShape};

const NO_NETWORK: Refusal = Refusal::WrongHandle("the solver has no network: create it with rok_create_from_network");

/// Reactions among variable and fixed species.
pub struct rok_network {
    _opaque: (),
}

/// What became of one cell.
#[repr(C)]
pub struct rok_cell_report {
    /// On entry, the cell's first step, or 0 to have it chosen. On return, the hint for the next call.
    pub next_step: f64,
    /// How far the cell got: the whole duration, unless it failed.
    pub time: f64,
    /// ROK_OK, or why the cell failed. Its concentrations are then those at `time`.
    pub status: c_int,
    /// The species, from 0, that a failure blames, or -1.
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
        *self = Self {
            next_step: report.next_step,
            time: report.time,
            status: report.error.as_ref().map_or(ROK_OK, code_of),
            species: report.error.and_then(|error| error.component()).map_or(-1, |species| species as c_int),
            steps: count(report.steps),
            rejected_steps: count(report.rejected_steps),
        };
    }
}

/// Creates a network with no reactions. The fixed species are numbered after the variable ones.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_network_create(species: size_t, fixed: size_t, out: *mut *mut rok_network) -> c_int {
    Guarded::create(out, || Ok(Network::new(species, fixed)?))
}

/// Frees a network. Solvers made from it do not need it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_network_destroy(network: *mut rok_network) {
    Guarded::<Network>::destroy(network.cast());
}

/// Adds a reaction whose rate is its constant times reactants[reactant_count], in which a species is
/// repeated for second order. One unit of that rate adds amounts[k] to the variable species
/// changed[k], losses included. Species count from `base`, which is 0 or 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_network_add_reaction(
    network: *mut rok_network,
    reactant_count: size_t,
    reactants: *const c_int,
    change_count: size_t,
    changed: *const c_int,
    amounts: *const f64,
    base: c_int,
) -> c_int {
    Guarded::enter(network.cast(), |network: &mut Network, _| {
        check_option("the index base", base.into(), base == 0 || base == 1, "0 or 1")?;
        check_size("the number of changes", change_count, 0, MAX_UNKNOWNS)?;
        let reactants = array("reactants", reactants, reactant_count)?.iter().map(|&species| species.into());
        let net = array("changed", changed, change_count)?.iter().zip(array("amounts", amounts, change_count)?);
        Ok(network.add_counted_from(base.into(), reactants, net.map(|(&species, &amount)| (species.into(), amount)))?)
    })
}

/// The message of the network's last failed call, or "".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_network_last_error(network: *const rok_network) -> *const c_char {
    Guarded::<Network>::message(network.cast())
}

/// Creates a solver that derives f, the Jacobian and its products from a network. It serves
/// rok_integrate, on either path, and rok_integrate_cells. Several threads may read one network at once.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_create_from_network(network: *const rok_network, out: *mut *mut rok_solver) -> c_int {
    Guarded::create(out, || {
        let network: &Network = Guarded::share(network.cast(), "the network")?;
        let cell = Cell::new(network)?;
        let handle = Handle::new(cell.solver()?, Callbacks::of_cell(cell));
        Ok(Handle { engine: Some(Engine::new(network)?), ..handle })
    })
}

/// Copies the rate constants and the fixed species that rok_integrate uses. They start as zeros.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_set_rates(s: *mut rok_solver, rate_constants: *const f64, fixed: *const f64) -> c_int {
    with_handle(s, |handle| {
        let cell = handle.callbacks.cell.as_mut().ok_or(NO_NETWORK)?;
        let (reactions, fixed_species) = cell.sizes();
        Ok(cell.set_rates(array("rate_constants", rate_constants, reactions)?, array("fixed", fixed, fixed_species)?)?)
    })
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

fn start(name: &'static str, data: *mut f64, span: usize) -> Answer<*mut f64> {
    match (span, data.is_null()) {
        (0, _) => Ok(std::ptr::dangling_mut()),
        (_, true) => Err(Refusal::Null(name)),
        (_, false) => Ok(data),
    }
}

/// Advances `cells` cells by `duration` in SIMD lanes, on the exact path, with frozen rates.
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
    with_handle(s, |Handle { solver, engine, .. }| {
        let engine = engine.as_mut().ok_or(NO_NETWORK)?;
        check_size("the number of cells", cells, 0, MAX_UNKNOWNS)?;
        let (table, (reactions, fixed_species)) =
            (Table { cells, cells_fastest: constants::cells_fastest(order)? }, engine.sizes());
        let arrays = Cells {
            concentrations: table.view_mut("y", y, solver.unknowns(), y_stride)?,
            rate_constants: table.view("rate_constants", rate_constants, reactions, rate_stride)?,
            fixed: table.view("fixed", fixed, fixed_species, fixed_stride)?,
        };
        Ok(engine.integrate(
            &solver.settings,
            &mut solver.stats,
            duration,
            arrays,
            array_mut("reports", reports, cells)?,
        )?)
    })
}
