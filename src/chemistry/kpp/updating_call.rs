//! A call that updates its rates, on the derived network: with polynomials for the rates if they serve, and else with the rate code.

use super::call::KppCall;
use super::comparison::Comparison;
use super::compiled_updates::{CompiledUpdates, RateUpdates};
use super::derived_network::{DerivedNetwork, run};
use super::generated_code::GeneratedCode;
use super::held_species::WithHeldSpecies;
use super::rate_fit::{FittedRates, RateSampler};
use super::with_budgets::WithBudgets;
use crate::base::{Error, Result};
use crate::chemistry::cells::Cell;
use crate::control::TEN_MINUTES;
use crate::problem::{Failure, Settings, System};

impl DerivedNetwork {
    /// As `integrate`, for a model that updates its rates.
    pub fn integrate_updating(
        &mut self,
        settings: &mut Box<Settings>,
        model: &mut impl RateUpdates,
        code: &impl GeneratedCode,
        call: &mut KppCall,
    ) -> Option<Result<()>> {
        self.remember(call.y);
        let is_done = !settings.options.budgets && self.integrate_with_fit(settings, model, code, call);
        let outcome = if is_done { Ok(()) } else { self.integrate_with_updates(settings, model, code, call) };

        // The model still has the constants of the last update, as the cell does.
        let fun = |comparison: &mut Comparison, y: &[f64]| {
            comparison.evaluate_fun(code, y.into(), code.constants().ok_or(Failure::Stop)?);
            Ok(())
        };
        self.confirm(&settings.tolerances, call.t, call.y, fun).then_some(outcome)
    }

    /// Calls the rate code at every stage.
    fn integrate_with_updates(
        &mut self,
        settings: &mut Box<Settings>,
        model: &mut impl RateUpdates,
        code: &impl GeneratedCode,
        call: &mut KppCall,
    ) -> Result<()> {
        let last_state = &mut self.last_state;
        if !settings.options.budgets {
            let updates = CompiledUpdates { model, code, cell: &mut self.cell, last_time: None, last_state };
            let mut system = WithHeldSpecies { model: updates, holds: &mut self.holds };
            system.begin(call.t, call.y);
            let outcome = run(&mut self.solver, settings, &mut system, &mut call.t, call.t_end, call.y);
            system.finish(call.t, call.y);
            return outcome;
        }

        let cell = match &mut self.beside_budgets {
            Some(cell) => cell,
            none => none.insert(Cell::new(self.cell.network())?),
        };
        cell.rok_prepare(&settings.options)?;
        self.cell.keep_only_budgets(true)?;
        let updates = CompiledUpdates { model, code, cell, last_time: None, last_state };
        let mut held = WithHeldSpecies { model: updates, holds: &mut self.holds };
        held.begin(call.t, call.y);
        let mut system =
            WithBudgets { model: &mut held, code, cell: &mut self.cell, used_state: |held| Some(held.used_state()) };
        let outcome = run(&mut self.solver, settings, &mut system, &mut call.t, call.t_end, call.y);
        held.finish(call.t, call.y);
        self.cell.keep_only_budgets(false)?;
        code.constants().map(|given| self.cell.load_constants(given));
        outcome
    }

    /// Integrates with polynomials in the place of the rate code, as far as they serve. Returns whether that is to the end.
    fn integrate_with_fit(
        &mut self,
        settings: &mut Box<Settings>,
        model: &mut impl RateUpdates,
        code: &impl GeneratedCode,
        call: &mut KppCall,
    ) -> bool {
        let Some(given) = code.constants() else { return false };
        self.fit.outer_fixed.iter_mut().zip(given.fixed).for_each(|(kept, fixed)| *kept = *fixed);
        let mut rates = RateSampler { model, code, cell: &mut self.cell, state: &mut self.last_state };
        rates.model.read_state(&mut self.fit.outer_state);
        let options = settings.options;
        let longest_gap = if options.max_step > 0.0 { options.max_step.min(TEN_MINUTES) } else { TEN_MINUTES };
        let is_found = self.fit.find(&mut rates, call.t..call.t_end, call.y, settings.tolerances.level(), longest_gap);
        // The samples have run ahead in time.
        rates.model.write_fixed(&self.fit.outer_fixed);

        let mut is_done = false;
        if is_found {
            settings.options.autonomous |= self.fit.is_constant();
            // One polynomial has no feature that a step could pass over.
            if self.fit.is_one_piece() {
                settings.options.forcing_resolution = 0.0;
            }
            let mut system = FittedRates { fit: &mut self.fit, rates: &mut rates, time: None };
            let mut t = call.t;
            let outcome = run(&mut self.solver, settings, &mut system, &mut t, call.t_end, call.y);
            settings.options = options;
            is_done = outcome.is_ok();
            match outcome {
                Ok(()) => call.t = t,
                Err(Error::Callback { .. }) => {
                    call.t = self.fit.verified_time;
                    call.y.copy_from_slice(&self.fit.verified_state);
                }
                // The rate code itself decides whether the call fails.
                Err(_) => call.y.copy_from_slice(&self.start),
            }
            if !is_done {
                rates.model.write_fixed(&self.fit.outer_fixed);
            }
        }
        rates.model.write_state(&self.fit.outer_state);
        is_done
    }
}
