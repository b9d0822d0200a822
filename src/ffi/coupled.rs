//! Preconditioners: the user's own, and the chemistry of a grid of cells.

use super::callbacks::{rok_precondition_fn, rok_prepare_fn};
use super::cells::Table;
use super::constants;
use super::guard::Guarded;
use super::handle::{rok_solver, with_handle};
use super::network::rok_network;
use super::refusal::Refusal;
use crate::base::check_length;
use crate::chemistry::grid::Grid;
use crate::chemistry::mechanism::Network;
use crate::linalg::sparse::Layout;
use libc::{c_int, size_t};

/// Gives the Krylov path an approximate inverse of I - gamma*J. The true residuals are checked, so it may be poor.
/// `setup` may be null. A null `solve`, the default, means none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_set_preconditioner(
    s: *mut rok_solver,
    setup: rok_prepare_fn,
    solve: rok_precondition_fn,
) -> c_int {
    with_handle(s, |handle| {
        if setup.is_some() && solve.is_none() {
            return Err(Refusal::Null("the preconditioner's solve"));
        }
        let preconditioned = solve.is_some() || handle.grid.is_some();
        handle.solver.settings().update(|options| options.preconditioned = preconditioned)?;
        handle.callbacks.prepare = setup;
        handle.callbacks.precondition = solve;
        Ok(())
    })
}

/// Adds the chemistry of a network in each of `cells` cells to the solver's own f, which then holds only the transport,
/// and so do its products. The state is in `order`: ROK_SPECIES_FASTEST or ROK_CELLS_FASTEST. The LU of every cell is
/// the preconditioner, after the solver's own if it has one. The solver does not need the network afterwards.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_add_chemistry(
    s: *mut rok_solver,
    network: *const rok_network,
    cells: size_t,
    order: c_int,
) -> c_int {
    with_handle(s, |handle| {
        if handle.callbacks.rhs.is_none() || handle.solver.pattern().is_some() {
            return Err(Refusal::WrongHandle("chemistry can only be added to a solver with f and no Jacobian matrix"));
        }
        let network: &Network = Guarded::share(network.cast(), "the network")?;
        let layout = if constants::cells_fastest(order)? { Layout::ColumnMajor } else { Layout::RowMajor };
        check_length(
            "the number of cells times species",
            cells.saturating_mul(network.species()),
            handle.solver.unknowns(),
        )?;
        let grid = Grid::new(network, cells, layout)?;
        grid.attach(&mut handle.solver)?;
        handle.grid = Some(grid);
        Ok(())
    })
}

/// Copies the rate constants and the fixed species of every cell, in the order of the state, for rok_add_chemistry.
/// They start as zeros, and hold until they are set again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_set_cell_rates(
    s: *mut rok_solver,
    rate_constants: *const f64,
    fixed: *const f64,
) -> c_int {
    with_handle(s, |handle| {
        let grid =
            handle.grid.as_mut().ok_or(Refusal::WrongHandle("the solver has no cells: call rok_add_chemistry"))?;
        let reactions = grid.network().reactions();
        let fixed_species = grid.network().fixed_species();
        let table = Table { cells: grid.cells(), cells_fastest: grid.layout() == Layout::ColumnMajor };
        let rate_constants = table.view("rate_constants", rate_constants, reactions, 0)?;
        Ok(grid.set_rates(rate_constants, table.view("fixed", fixed, fixed_species, 0)?)?)
    })
}
