//! Budgets for a model that evaluates its own functions.

use super::generated_code::GeneratedCode;
use crate::chemistry::cells::Cell;
use crate::problem::{Chemistry, Outcome, System};

/// The model as a system. Its derived network copies the constants after each evaluation, and keeps the budgets.
pub struct WithBudgets<'a, M, C> {
    pub model: &'a mut M,
    pub code: &'a C,
    pub cell: &'a mut Cell,
}

impl<M, C: GeneratedCode> WithBudgets<'_, M, C> {
    fn copy_constants(&mut self) {
        self.cell.copy_constants(self.code.constants().expect("the call has checked that they are known"));
    }
}

impl<M: System, C: GeneratedCode> System for WithBudgets<'_, M, C> {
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
