//! The phase of an attempt that computes the new state, in whichever way the run takes its steps.

use super::attempt::{Attempt, End};
use super::ledger::Way;
use super::run::Run;
use crate::base::{Interruption, Result, Stat};
use crate::step::BasisOutcome;

impl Run<'_> {
    /// Puts the new state and its error estimate in the trial. The Krylov path may shorten the attempt.
    pub fn stages(&mut self, attempt: &mut Attempt) -> Result<BasisOutcome, Interruption> {
        match self.way() {
            Way::Explicit => self.explicit_stages(attempt)?,
            Way::Exact => self.stages_by_lu(attempt)?,
            Way::Krylov | Way::Recycling => return self.stages_on_a_basis(attempt),
        }
        Ok(BasisOutcome::Taken(attempt.h))
    }

    fn explicit_stages(&mut self, attempt: &mut Attempt) -> Result<(), Interruption> {
        let h = self.stepper.direction() * attempt.h;
        let t_end = self.stepper.time_after(attempt.h);
        let longest = self.choice.explicit.longest_step;
        self.choice.explicit.attempt(&mut self.cx, h, t_end, self.trial, [self.scratch, self.product])?;
        attempt.end = End::Rhs;
        self.record_attempt(attempt.wanted, attempt.wanted.min(longest), 0, 0);
        Ok(())
    }

    fn stages_by_lu(&mut self, attempt: &Attempt) -> Result<(), Interruption> {
        self.evaluate_time_derivative(attempt.h)?;
        let exact = self.exact.as_mut().expect("the exact path has been prepared");
        exact.attempt(&mut self.cx, self.stepper.direction() * attempt.h, self.trial)?;
        self.record_attempt(attempt.h, attempt.h, 0, 0);
        Ok(())
    }

    fn stages_on_a_basis(&mut self, attempt: &mut Attempt) -> Result<BasisOutcome, Interruption> {
        self.evaluate_time_derivative(attempt.h)?;
        let before = *self.cx.system.stats;
        let outcome;
        if self.minimises_residuals() {
            outcome = self.preconditioned.attempt(
                &mut self.cx,
                self.stepper,
                &mut self.krylov.limits,
                attempt.h,
                self.trial,
            )?;
            attempt.basis = self.preconditioned.basis_size();
        } else {
            self.follow_method_by_cost()?;
            self.krylov.budget = self.krylov_budget();
            outcome = self.krylov.attempt(&mut self.cx, self.stepper, attempt.h, self.trial)?;
            attempt.basis = self.krylov.basis_size();
        }
        let products = self.cx.system.stats[Stat::JvpEvals] - before[Stat::JvpEvals];
        let mut evaluations = self.cx.system.stats[Stat::RhsEvals] - before[Stat::RhsEvals];
        if !self.cx.differences.are_in_use {
            evaluations += products;
        }

        // Recycling limits a step before the attempt, and Arnoldi's process within it.
        let is_limited = self.way() == Way::Recycling && attempt.wanted > self.preconditioned.longest_step();
        let wanted = if is_limited { attempt.wanted.min(self.stepper.remaining()) } else { attempt.h };
        match outcome {
            BasisOutcome::Taken(h) => {
                self.stall.record(wanted, h, products);
                self.record_attempt(wanted, h, attempt.basis.total, evaluations);
                attempt.h = h;
            }
            BasisOutcome::BasisTooSmall(_) => {
                self.stall.record(attempt.h, 0.0, products);
                self.record_attempt(attempt.h, 0.0, attempt.basis.total, evaluations);
                self.cx.system.stats[Stat::BasisLimitedSteps] += 1;
            }
        }
        Ok(outcome)
    }
}
