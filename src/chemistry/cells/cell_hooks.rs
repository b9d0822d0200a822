//! A cell's part in the steps of the single-cell solver.

use super::cell::Cell;
use crate::base::memory::MAX_LANES;
use crate::base::{Error, Interruption, Result};
use crate::chemistry::mechanism::Mask;
use crate::chemistry::rates::{Evaluator, RateModel};
use crate::method::Tableau;
use crate::problem::{Evaluation, OpenInterval, Options, Quotient, StageSettings, StepHooks, TakenStep, Tolerances};

impl Cell {
    /// Runs something that may call the rate callback.
    fn with_model(&mut self, body: impl FnOnce(&mut Evaluator, RateModel)) -> Result<(), Interruption> {
        self.evaluator.rates.is_active[0] = true;
        self.evaluator.rates.faults[0] = None;
        body(&mut self.evaluator, RateModel { reactions: &self.reactions, laws: self.laws.as_deref() });
        self.evaluator.rates.faults[0].take().map_or(Ok(()), Err)
    }
}

impl StepHooks for Cell {
    fn depends_on_time(&self) -> bool {
        self.evaluator.varies && !self.only_keeps_budgets
    }

    fn is_held(&self) -> &[bool] {
        self.reactions.network.is_held()
    }

    fn moves_held(&self) -> bool {
        self.laws.is_some() && !self.reactions.constants.held.is_empty()
    }

    fn write_held(&mut self, t: f64, y: &mut [f64]) -> Result<(), Interruption> {
        self.with_model(|evaluator, model| {
            let rates = &mut evaluator.rates;
            rates.update_species(model, &[t; MAX_LANES], y, rates.is_active);
            model.reactions.constants.write_held(&rates.prescribed.now, y, 1);
        })
    }

    fn rates_len(&self) -> Option<usize> {
        self.laws.as_ref().map(|_| self.evaluator.rates.sample_len(&self.reactions.constants))
    }

    fn update_rates(&mut self, t: f64, y: &[f64]) -> Result<(), Interruption> {
        self.with_model(|evaluator, model| evaluator.update(model, &[t; MAX_LANES], y))
    }

    fn copy_rates(&self, out: &mut [f64]) {
        self.evaluator.rates.write_sample(&self.reactions.constants, out);
    }

    fn begin(&mut self, options: &Options, tableau: &'static Tableau, resumes: bool) -> Result<bool> {
        if !resumes {
            self.forget_budgets();
            match options.sensitivities {
                true => self.begin_record(options, tableau)?,
                false => self.recorder.forget(),
            }
        }
        if options.budgets && !resumes {
            self.evaluator.budgets.allocate(self.evaluator.rates.shape, &self.reactions.network)?;
            self.evaluator.budgets.are_on = true;
            self.evaluator.budgets.begin_cell(0, 1);
        }
        Ok(self.evaluator.needs_hooks(&self.reactions.network) || self.recorder.is_on())
    }

    fn take_fault(&mut self) -> Option<Error> {
        self.evaluator.rates.faults[0].take().map(Interruption::error)
    }

    fn evaluated(&mut self, evaluation: Evaluation) {
        match evaluation {
            Evaluation::Stage(stage) if self.evaluator.varies => self.evaluator.rates.keep_stage(stage),
            Evaluation::Earlier if self.evaluator.varies => self.evaluator.rates.keep_earlier(),
            _ => {}
        }
    }

    fn differentiated(&mut self, quotient: Quotient, dfdt: &mut [f64]) {
        self.recorder.quotient = quotient;
        if !self.evaluator.varies {
            return;
        }
        let rates = &mut self.evaluator.rates;
        let per_time = quotient.per_time();
        if per_time == 0.0 {
            rates.prescribed.slopes.fill(0.0);
            return rates.time_slopes.fill(0.0);
        }
        rates.differentiate(&self.reactions.constants, quotient.skips_point, &[per_time; MAX_LANES]);
        // The rounding in a quotient of f would keep the budgets from closing.
        if !self.only_keeps_budgets {
            self.evaluator.write_dfdt(&self.reactions, dfdt);
        }
    }

    fn complete_product(&mut self, tolerances: &Tolerances, v: &[f64], out: &mut [f64]) -> Result<(), Interruption> {
        self.with_model(|evaluator, model| evaluator.complete_product(model, tolerances, v, out))
    }

    fn factored(&mut self) {
        self.evaluator.begin_attempt();
    }

    fn complete_solve(
        &mut self,
        settings: &StageSettings,
        x: &mut [f64],
        solve: &mut dyn FnMut(&mut [f64]),
    ) -> Result<(), Interruption> {
        self.with_model(|evaluator, model| evaluator.complete_solve(model, settings, x, solve))
    }

    fn error_of_roughness(&mut self, settings: &StageSettings, step: &TakenStep, solve: &dyn Fn(&mut [f64])) -> f64 {
        let model = RateModel { reactions: &self.reactions, laws: self.laws.as_deref() };
        self.evaluator.error_of_roughness(model, settings, step, solve)[0]
    }

    fn passed(
        &mut self,
        t: f64,
        interval: OpenInterval,
        settings: &StageSettings,
        step: &TakenStep,
        solve: &dyn Fn(&mut [f64]),
    ) -> Result<f64, Interruption> {
        let model = RateModel { reactions: &self.reactions, laws: self.laws.as_deref() };
        self.evaluator.attempt_budgets(model, settings, step);
        let of_tangent = if self.recorder.is_on() {
            self.differentiate(t, interval, settings.tolerances, step, solve)?
        } else {
            0.0
        };
        Ok(self.evaluator.budgets.error(0).max(of_tangent))
    }

    fn accepted(&mut self) {
        self.recorder.accept(self.reactions.network.species());
        if self.evaluator.budgets.are_on {
            self.evaluator.budgets.accept(1, Mask::default());
        }
    }
}
