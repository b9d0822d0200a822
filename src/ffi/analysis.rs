//! The stability analysis and the stage residuals.

use super::constants;
use super::guard::{array, array_mut, place};
use super::handle::{rok_solver, with_handle};
use super::refusal::Answer;
use crate::base::check_size;
use crate::linalg::sparse::Layout;
use crate::solver::Solver;
use crate::solver::stability::{MAX_SIZE, Stability, StabilityBasis};
use libc::{c_int, size_t};
use ndarray::{ArrayView2, ArrayViewMut2, ShapeBuilder};

unsafe fn analyse<'a>(
    solver: &Solver,
    layout: c_int,
    jacobian: *const f64,
    h: f64,
    basis: impl FnOnce(usize) -> Answer<StabilityBasis<'a>>,
    matrices: *mut f64,
    radii: *mut f64,
) -> Answer {
    let n = solver.unknowns();
    check_size("the size of the Jacobian", n, 1, MAX_SIZE)?;
    let shape = (n, n).set_f(constants::layout(layout)? == Layout::ColumnMajor);
    let jacobian = ArrayView2::from_shape(shape, array("jacobian", jacobian, n * n)?).expect("n × n values");
    let matrices = array_mut("matrices", matrices, 3 * n * n)?;
    let radii = array_mut("radii", radii, 3)?;
    let result = Stability::new(solver.settings.options.method, jacobian, h, basis(n)?)?;
    for (out, matrix) in matrices.chunks_mut(n * n).zip([&result.transfer, &result.classical, &result.stage]) {
        ArrayViewMut2::from_shape(shape, out).expect("n × n values").assign(matrix);
    }
    radii.copy_from_slice(&[result.transfer_radius, result.classical_radius, result.stage_radius]);
    Ok(())
}

/// Analyses one step of size h on y' = Jy from y[n], with the solver's method and extension setting,
/// and `dim` Arnoldi vectors without scaling. n is at most 512. matrices[3*n*n] gets the transfer
/// matrix R + S, then R, then S, in the Jacobian's layout; radii[3] gets their spectral radii.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_stability_krylov(
    s: *const rok_solver,
    layout: c_int,
    jacobian: *const f64,
    h: f64,
    dim: size_t,
    y: *const f64,
    matrices: *mut f64,
    radii: *mut f64,
) -> c_int {
    with_handle(s, |handle| {
        let extension = handle.solver.settings.options.extension;
        let basis = |n| Ok(StabilityBasis::Krylov { state: array("y", y, n)?.into(), dim, extension });
        analyse(&handle.solver, layout, jacobian, h, basis, matrices, radii)
    })
}

/// The same for the span of `dim` given vectors, stored one after the other in vectors[dim*n].
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_stability_given(
    s: *const rok_solver,
    layout: c_int,
    jacobian: *const f64,
    h: f64,
    dim: size_t,
    vectors: *const f64,
    matrices: *mut f64,
    radii: *mut f64,
) -> c_int {
    with_handle(s, |handle| {
        let basis = |n| {
            check_size("the basis size", dim, 0, n)?;
            let columns = ArrayView2::from_shape((n, dim).f(), array("vectors", vectors, n * dim)?);
            Ok(StabilityBasis::Given(columns.expect("n × dim values")))
        };
        analyse(&handle.solver, layout, jacobian, h, basis, matrices, radii)
    })
}

/// Writes the norm of each stage's residual in the last step, in units of the error tolerance, to
/// norms[capacity], and their number to *stages. It is 0 unless rok_set_record_residuals was on, on the Krylov path.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_get_stage_residuals(
    s: *const rok_solver,
    capacity: size_t,
    norms: *mut f64,
    stages: *mut size_t,
) -> c_int {
    with_handle(s, |handle| {
        let residuals = handle.solver.stage_residuals();
        *place("stages", stages)? = residuals.len();
        check_size("the capacity", capacity, residuals.len(), usize::MAX)?;
        array_mut("norms", norms, residuals.len())?.copy_from_slice(residuals);
        Ok(())
    })
}
