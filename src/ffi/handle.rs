//! What a `rok_solver` holds.

use super::callbacks::{Callbacks, rok_setup_fn};
use super::guard::{Explain, Guarded};
use super::kpp_model::ModelFunctions;
use super::refusal::Answer;
use crate::base::Error;
use crate::chemistry::cells::Engine;
use crate::chemistry::grid::Grid;
use crate::chemistry::kpp::{HeldSpecies, KppIntegrator};
use crate::solver::Solver;
use libc::c_int;
use std::io::Write;

/// A solver for one system. One thread may use it at a time.
pub struct rok_solver {
    _opaque: (),
}

pub(super) struct Handle {
    pub solver: Solver,
    pub callbacks: Callbacks,
    /// For many cells, if the handle has a network.
    pub engine: Option<Engine>,
    /// Chemistry that is added to the callbacks.
    pub grid: Option<Grid>,
    pub kpp: KppIntegrator,
    /// The functions from which a KPP model's network can be derived.
    pub model_functions: Option<ModelFunctions>,
    pub rate_update: rok_setup_fn,
    /// For a KPP model that updates its rates, once it has run.
    pub held_species: Option<HeldSpecies>,
}

impl Handle {
    pub fn new(solver: Solver, callbacks: Callbacks) -> Self {
        Self {
            solver,
            callbacks,
            engine: None,
            grid: None,
            kpp: KppIntegrator::default(),
            model_functions: None,
            rate_update: None,
            held_species: None,
        }
    }
}

impl Explain for Handle {
    fn explain(&self, error: &Error, out: &mut dyn Write) -> std::io::Result<()> {
        let engine = self.engine.as_ref().or(self.kpp.batch.engine.as_ref());
        let of_cells = engine.map(Engine::network).or(self.grid.as_ref().map(Grid::network));
        let Some(network) = of_cells else { return write!(out, "{error}") };
        if let (Error::Cells { .. }, Some(Engine { first_cause: Some(cause), .. })) = (error, engine) {
            return write!(out, "{error}: {}", network.explain(cause));
        }
        match self.grid.as_ref().and_then(|grid| grid.name_of_unknown(error.component()?)) {
            Some(name) => write!(out, "species {name}: {error}"),
            None if self.grid.is_some() && error.component().is_some() => write!(out, "{error}"),
            None => write!(out, "{}", network.explain(error)),
        }
    }
}

/// Evaluates a run of `$solver` on the handle's `$system`: its callbacks, with the chemistry if it has any.
macro_rules! run {
    ($handle:expr, |$solver:ident, $system:ident| $run:expr) => {{
        let $crate::ffi::handle::Handle { solver: $solver, callbacks, grid, .. } = $handle;
        let result = match grid {
            Some(grid) => {
                let $system = &mut grid.coupled(callbacks);
                $run
            }
            None => {
                let $system = &mut *callbacks;
                $run
            }
        };
        callbacks.conclude(result)
    }};
}
pub(super) use run;

pub(super) unsafe fn with_handle(s: *const rok_solver, body: impl FnOnce(&mut Handle) -> Answer) -> c_int {
    Guarded::enter(s.cast(), |handle, _| body(handle))
}

/// The same for a run, whose callbacks may ask for the error weights.
pub(super) unsafe fn with_running_handle(s: *const rok_solver, body: impl FnOnce(&mut Handle) -> Answer) -> c_int {
    with_handle(s, |handle| {
        Guarded::<Handle>::share_tolerances(s.cast(), handle.solver.settings.tolerances.in_use());
        body(handle)
    })
}
