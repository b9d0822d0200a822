//! Budgets for a model that evaluates its own functions.

use super::generated_code::GeneratedCode;
use crate::chemistry::cells::Cell;
use crate::problem::{Chemistry, Outcome, System};

/// Gives the state with which a model has last evaluated its functions, if its rate code can change that.
pub type UsedState<M> = fn(&M) -> Option<&[f64]>;

/// The model as a system. Its derived network copies the constants after each evaluation, and keeps the budgets.
pub struct WithBudgets<'a, M, C> {
    pub model: &'a mut M,
    pub code: &'a C,
    pub cell: &'a mut Cell,
    pub used_state: UsedState<M>,
}

impl<M, C: GeneratedCode> WithBudgets<'_, M, C> {
    fn copy_constants(&mut self) {
        self.cell.copy_constants(
            self.code.constants().expect("the call has checked that they are known"),
            (self.used_state)(self.model),
        );
    }
}

impl<M: System, C: GeneratedCode> System for WithBudgets<'_, M, C> {
    fn rok_after_step(&mut self, t: f64, y: &mut [f64]) -> Outcome {
        self.model.rok_after_step(t, y)
    }

    fn chemistry(&mut self) -> Option<Chemistry<'_>> {
        self.cell.chemistry()
    }

    fn rhs(&mut self, t: f64, y: &[f64], dydt: &mut [f64]) -> Outcome {
        let outcome = self.model.rhs(t, y, dydt);
        self.copy_constants();
        outcome
    }

    fn jacobian(&mut self, t: f64, y: &[f64], values: &mut [f64]) -> Option<Outcome> {
        let outcome = self.model.jacobian(t, y, values);
        self.copy_constants();
        self.cell.linearise(t, y);
        outcome
    }
}
