//! KPP's `Rosenbrock`: which code evaluates the model in a call, its own functions or the network derived from them.

use super::batch::KppBatch;
use super::call::KppCall;
use super::compiled_updates::RateUpdates;
use super::controls::Controls;
use super::derived_network::DerivedNetwork;
use super::generated_code::GeneratedCode;
use super::held_species::WithHeldSpecies;
use super::with_budgets::{UsedState, WithBudgets};
use crate::base::{Error, Result, incompatible};
use crate::chemistry::cells::{Cells, Extras};
use crate::linalg::sparse::Pattern;
use crate::problem::System;
use crate::solver::Solver;
use std::ops::Range;

/// The network is derived when a call first has a use for it.
#[derive(Default)]
#[allow(clippy::large_enum_variant)] // each integrator has one
enum Derivation {
    #[default]
    Untried,
    /// With the reason.
    Failed(Error),
    Found(DerivedNetwork),
}

/// What the integrator of one model keeps between calls, besides its solver.
#[derive(Default)]
pub struct KppIntegrator {
    pub controls: Controls,
    derivation: Derivation,
    pub batch: KppBatch,
    /// Whether `Fun` may have been written by hand, and so is compared with its network after every step.
    pub compares_every_step: bool,
}

impl KppIntegrator {
    /// The model has named other functions to derive the network from.
    pub fn forget_network(&mut self) {
        self.derivation = Derivation::Untried;
        self.batch = KppBatch::default();
    }

    /// The model's network, if it has one that still agrees with `Fun`.
    pub(super) fn network(&mut self, solver: &Solver, code: &impl GeneratedCode) -> Option<&mut DerivedNetwork> {
        if matches!(self.derivation, Derivation::Untried) {
            self.derive(solver.pattern()?, code);
        }
        let Derivation::Found(network) = &mut self.derivation else { return None };
        network.comparison.trusts_network().then_some(network)
    }

    /// Kept apart, because its stack frame of over 100 KB would be probed in every call.
    #[cold]
    #[inline(never)]
    fn derive(&mut self, pattern: &Pattern, code: &impl GeneratedCode) {
        self.derivation = DerivedNetwork::new(pattern, code).map_or_else(Derivation::Failed, Derivation::Found);
    }

    /// The model's network with its constants, if it can be compiled. Interpreted, it would be slower than the model.
    fn compiled_network(&mut self, solver: &Solver, code: &impl GeneratedCode) -> Option<&mut DerivedNetwork> {
        let options = solver.settings.options();
        let may_compile = match &self.derivation {
            Derivation::Untried => options.target_for_one_cell().is_some(),
            _ => options.compile,
        };
        if !may_compile {
            return None;
        }
        let network = self.network(solver, code).filter(|network| network.has_budgets || !options.budgets)?;
        network.cell.rok_prepare(options).ok()?;
        // A constant that is not finite is no error, since the model may never read it.
        let is_ready = network.cell.is_compiled() && network.cell.load_constants(code.constants()?);
        is_ready.then_some(network)
    }

    /// For rate constants that hold throughout the call. The compiled network takes the model's place if it can.
    pub fn integrate_frozen(
        &mut self,
        solver: &mut Solver,
        model: &mut impl System,
        code: Option<&impl GeneratedCode>,
        call: &mut KppCall,
    ) -> Result<()> {
        let compares_every_step = self.compares_every_step;
        if let Some(network) = code.and_then(|code| self.compiled_network(solver, code)) {
            if compares_every_step {
                network.cell.visited.get_or_insert_default();
            }
            let start = call.t;
            if let Some(outcome) = network.integrate(&mut solver.settings, model, &mut call.t, call.t_end, call.y) {
                call.write_compiled_status(&network.solver, outcome.err());
                return outcome;
            }
            call.t = start;
        }
        self.integrate_model(solver, model, code, call)
    }

    /// For a model that updates its rates, and whose rate code may overwrite concentrations.
    pub fn integrate_updating(
        &mut self,
        solver: &mut Solver,
        mut model: WithHeldSpecies<impl RateUpdates>,
        code: Option<&impl GeneratedCode>,
        call: &mut KppCall,
    ) -> Result<()> {
        if let Some(code) = code.filter(|_| model.model.has_update()) {
            let start = call.t;
            if let Some(network) = self.compiled_network(solver, code) {
                if let Some(outcome) = network.integrate_updating(&mut solver.settings, &mut model.model, code, call) {
                    call.write_compiled_status(&network.solver, outcome.err());
                    return outcome;
                }
            }
            call.t = start;
        }
        model.begin(call.t, call.y);
        let outcome = self.integrate_using(solver, &mut model, |model| Some(model.used_state()), code, call);
        model.finish(call.t, call.y);
        outcome
    }

    /// With the model's own functions.
    pub fn integrate_model(
        &mut self,
        solver: &mut Solver,
        model: &mut impl System,
        code: Option<&impl GeneratedCode>,
        call: &mut KppCall,
    ) -> Result<()> {
        self.integrate_using(solver, model, |_| None, code, call)
    }

    fn integrate_using<M: System>(
        &mut self,
        solver: &mut Solver,
        model: &mut M,
        used_state: UsedState<M>,
        code: Option<&impl GeneratedCode>,
        call: &mut KppCall,
    ) -> Result<()> {
        if let Derivation::Found(network) = &mut self.derivation {
            network.cell.forget_budgets();
        }
        solver.reset();
        let code = code.filter(|code| solver.settings.options.budgets && code.constants().is_some());
        let outcome = match code
            .and_then(|code| Some((code, self.network(solver, code).filter(|network| network.has_budgets)?)))
        {
            Some((code, DerivedNetwork { cell, .. })) => {
                cell.keep_only_budgets(true)?;
                let outcome = solver.integrate(
                    &mut WithBudgets { model, code, cell, used_state },
                    &mut call.t,
                    call.t_end,
                    call.y,
                );
                cell.keep_only_budgets(false).and(outcome)
            }
            None => {
                // KPP ignores the control for budgets, so the call goes on without them. Asking for them then fails.
                solver.settings.options.budgets = false;
                solver.integrate(model, &mut call.t, call.t_end, call.y)
            }
        };
        call.write_status(solver, outcome.err());
        outcome
    }

    /// Integrates many cells in lanes. It has a report for each in `batch.reports`, which gives its first step.
    pub fn integrate_cells(
        &mut self,
        solver: &Solver,
        code: &impl GeneratedCode,
        interval: Range<f64>,
        cells: Cells,
        extras: Extras,
    ) -> Result<()> {
        self.network(solver, code);
        match &mut self.derivation {
            Derivation::Found(network) => {
                self.batch.integrate(network, &solver.settings, code, interval, cells, extras)
            }
            Derivation::Failed(error) => Err(*error),
            Derivation::Untried => {
                Err(incompatible(solver.settings.options.method, "needs the pattern of the Jacobian"))
            }
        }
    }

    /// The budgets of the last call, if it kept them.
    pub fn budgets(&self, solver: &Solver) -> Option<&[f64]> {
        match &self.derivation {
            Derivation::Found(network) if solver.settings.options.budgets => network.cell.budgets(),
            _ => None,
        }
    }
}
