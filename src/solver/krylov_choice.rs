//! What the Krylov path finds out as it goes: whether the Jacobian is symmetric, and which method costs least.

use super::ledger::Way;
use super::method_choice::{Traits, default_on_a_basis};
use super::run::Run;
use crate::base::{Interruption, Method, Result, cost};
use crate::step::krylov::{is_symmetric, may_test_symmetry};

impl Run<'_> {
    /// Once in a run, when it would pay, finds out whether a three-term recurrence can build the basis.
    pub fn test_for_symmetry(&mut self) -> Result<(), Interruption> {
        let is_due = self.way() == Way::Krylov && self.krylov.found_symmetric.is_none();
        let would_pay = cost::recurrence_pays(self.cx.counts.unknowns, self.expected_vectors());
        if is_due && would_pay && may_test_symmetry(self.cx.options) {
            let found = is_symmetric(&mut self.cx, self.scratch, &mut self.trial.defect, self.product)?;
            self.krylov.found_symmetric = Some(found);
            self.krylov.begin(&mut self.cx, false)?;
        }
        Ok(())
    }

    /// Gives the next attempt the default method for what is known at its point.
    pub fn follow_method_by_cost(&mut self) -> Result<(), Interruption> {
        let options = self.cx.options;
        if options.method != Method::Auto {
            return Ok(());
        }
        let is_symmetric = options.symmetric || self.krylov.found_symmetric == Some(true);
        // ROK4E has no exponential, so a growing basis is no reason to leave it.
        let vectors = if is_symmetric { cost::USUAL_VECTORS } else { self.expected_vectors() };
        let has_isolated_stiffness =
            self.krylov.limits.last_vectors.is_some_and(|m| {
                cost::has_isolated_stiffness(m, self.stepper.last_step() * self.krylov.fastest_rate())
            });
        let traits = Traits {
            has_isolated_stiffness,
            is_autonomous: !self.cx.point.time_dependent,
            is_symmetric,
            is_large: cost::small_problem_is_cheap(self.cx.counts.unknowns, vectors),
        };
        let tableau = default_on_a_basis(options, traits);
        if !std::ptr::eq(tableau, self.cx.tableau) {
            self.cx.tableau = tableau;
            self.krylov.invalidate();
            self.krylov.reserve_for_method(&mut self.cx)?;
        }
        Ok(())
    }

    fn expected_vectors(&self) -> usize {
        self.krylov.limits.last_vectors.unwrap_or(cost::USUAL_VECTORS)
    }
}
