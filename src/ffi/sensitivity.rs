//! The tangent linear and the adjoint of a network's last run.

use super::constants;
use super::guard::{array, array_mut};
use super::handle::{Handle, rok_solver, with_handle};
use super::refusal::{Answer, NO_NETWORK};
use crate::base::check_size;
use crate::base::memory::MAX_UNKNOWNS;
use crate::chemistry::rates::RateLaws;
use crate::chemistry::sensitivity::{ByRates, SweepArrays};
use libc::{c_int, size_t};
use ndarray::{ArrayView3, ArrayViewMut3, Ix3, ShapeBuilder, StrideShape};

/// Makes each run of a network, of one cell or of many, keep its steps for rok_tangent, rok_adjoint and their kin.
/// That takes the exact path. Default: off.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_set_sensitivities(s: *mut rok_solver, on: c_int) -> c_int {
    with_handle(s, |Handle { solver, callbacks, .. }| {
        callbacks.cell.as_ref().ok_or(NO_NETWORK)?;
        Ok(solver.settings().update(|options| options.sensitivities = on != 0)?)
    })
}

/// Holds the error of those sensitivities to the tolerances. Default: on. Off, a run takes fewer steps, and they are
/// only the exact derivatives of those.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_set_sensitivity_control(s: *mut rok_solver, on: c_int) -> c_int {
    with_handle(s, |handle| Ok(handle.solver.settings().update(|options| options.sensitivity_control = on != 0)?))
}

/// The most bytes for the states of those steps. Past it, an adjoint recomputes them from checkpoints. Default: 1 GiB.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_set_trajectory_limit(s: *mut rok_solver, bytes: size_t) -> c_int {
    with_handle(s, |handle| Ok(handle.solver.settings().update(|options| options.trajectory_bytes = bytes)?))
}

/// The extents of the arrays, but for their number of values in a direction.
#[derive(Clone, Copy)]
struct Extents {
    cells: usize,
    directions: usize,
    cells_fastest: bool,
}

impl Extents {
    fn shape(self, values: usize) -> (StrideShape<Ix3>, usize) {
        let Self { cells, directions, .. } = self;
        let dim = (cells, directions, values);
        let len = cells.saturating_mul(directions).saturating_mul(values);
        let is_strided = self.cells_fastest && len > 0;
        (if is_strided { dim.strides((1, cells.saturating_mul(values), cells)) } else { dim.into() }, len)
    }

    fn new(cells: usize, directions: usize, order: c_int) -> Answer<Self> {
        check_size("the number of cells", cells, 0, MAX_UNKNOWNS)?;
        check_size("the number of directions", directions, 0, MAX_UNKNOWNS)?;
        Ok(Self { cells, directions, cells_fastest: constants::cells_fastest(order)? })
    }

    unsafe fn view<'a>(self, name: &'static str, data: *const f64, values: usize) -> Answer<ArrayView3<'a, f64>> {
        let (shape, len) = self.shape(values);
        Ok(ArrayView3::from_shape_ptr(shape, array(name, data, len)?.as_ptr()))
    }

    unsafe fn view_mut<'a>(self, name: &'static str, data: *mut f64, values: usize) -> Answer<ArrayViewMut3<'a, f64>> {
        let (shape, len) = self.shape(values);
        Ok(ArrayViewMut3::from_shape_ptr(shape, array_mut(name, data, len)?.as_mut_ptr()))
    }

    unsafe fn request<'a>(
        self,
        handle: &Handle,
        is_adjoint: bool,
        y: *mut f64,
        rates: *mut f64,
        relative: c_int,
    ) -> Answer<SweepArrays<'a>> {
        let network = handle.callbacks.cell.as_ref().ok_or(NO_NETWORK)?.network();
        let vectors = self.view_mut("the array of directions", y, network.species())?;
        let reactions = network.reactions();
        Ok(match (is_adjoint, rates.is_null()) {
            (false, true) => SweepArrays::Tangent(vectors, ByRates::None),
            (true, true) => SweepArrays::Adjoint(vectors, ByRates::None),
            (false, false) => {
                SweepArrays::Tangent(vectors, by_rates(relative, self.view("the rates' array", rates, reactions)?))
            }
            (true, false) => {
                SweepArrays::Adjoint(vectors, by_rates(relative, self.view_mut("the rates' array", rates, reactions)?))
            }
        })
    }
}

fn by_rates<A>(relative: c_int, array: A) -> ByRates<A> {
    if relative == 0 { ByRates::Absolute(array) } else { ByRates::Relative(array) }
}

unsafe fn sweep_one(
    s: *mut rok_solver,
    is_adjoint: bool,
    directions: usize,
    y: *mut f64,
    rates: *mut f64,
    relative: c_int,
) -> c_int {
    with_handle(s, |handle| {
        let request = Extents::new(1, directions, constants::ROK_SPECIES_FASTEST)?
            .request(handle, is_adjoint, y, rates, relative)?;
        Ok(handle.callbacks.cell.as_mut().ok_or(NO_NETWORK)?.sweep(request)?)
    })
}

unsafe fn sweep_cells(handle: &mut Handle, request: SweepArrays) -> Answer {
    let laws = handle.callbacks.laws().if_any();
    Ok(handle.engine.as_mut().ok_or(NO_NETWORK)?.sweep(laws.as_ref().map(|laws| laws as &dyn RateLaws), request)?)
}

/// The tangent linear of the last run of one cell. dy[directions][species] holds changes of the initial concentrations,
/// and gets those of the final ones. dk_or_null[directions][reactions] holds changes of the rate constants: amounts that
/// are added to them, or if `relative` is not 0, changes of their logarithms.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_tangent(
    s: *mut rok_solver,
    directions: size_t,
    dy: *mut f64,
    dk_or_null: *const f64,
    relative: c_int,
) -> c_int {
    sweep_one(s, false, directions, dy, dk_or_null.cast_mut(), relative)
}

/// The adjoint of that run. by_y[directions][species] holds gradients by the final concentrations, and gets those by the
/// initial ones. by_k_or_null[directions][reactions] gets those by the rate constants, or by their logarithms.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_adjoint(
    s: *mut rok_solver,
    directions: size_t,
    by_y: *mut f64,
    by_k_or_null: *mut f64,
    relative: c_int,
) -> c_int {
    sweep_one(s, true, directions, by_y, by_k_or_null, relative)
}

/// rok_tangent for the last run of many cells. The arrays are [cells][directions][values] in the order
/// ROK_SPECIES_FASTEST, and [directions][values][cells] in ROK_CELLS_FASTEST.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_tangent_cells(
    s: *mut rok_solver,
    cells: size_t,
    directions: size_t,
    order: c_int,
    dy: *mut f64,
    dk_or_null: *const f64,
    relative: c_int,
) -> c_int {
    with_handle(s, |handle| {
        let request =
            Extents::new(cells, directions, order)?.request(handle, false, dy, dk_or_null.cast_mut(), relative)?;
        sweep_cells(handle, request)
    })
}

/// The same for rok_adjoint.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_adjoint_cells(
    s: *mut rok_solver,
    cells: size_t,
    directions: size_t,
    order: c_int,
    by_y: *mut f64,
    by_k_or_null: *mut f64,
    relative: c_int,
) -> c_int {
    with_handle(s, |handle| {
        let request = Extents::new(cells, directions, order)?.request(handle, true, by_y, by_k_or_null, relative)?;
        sweep_cells(handle, request)
    })
}
