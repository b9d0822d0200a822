//! Traces that multiply, as the population does ahead of an invading front.
//!
//! A *trace* is a component far below its `atol`. The residual of a basis may be as large as a part of that `atol`, and of either
//! sign. Where traces multiply, it grows into a false colony, or a blow-up. An LU errs by a part of each trace itself, so such a run
//! takes the exact path.
//!
//! With `vᵢ = atolᵢ` on a set of traces, each round keeps those with `(Jv)ᵢ > vᵢ/T`, where `T` is the length of the run. Diffusion
//! takes one layer off the set in each round, so a set that outlasts a few rounds counts as growing.
//! A cycle may grow through a short-lived member, as an epidemic does through its latent cases. So a second try first lowers such members
//! to their balance.

use super::ledger::Way;
use super::run::{Purpose, Run};
use crate::base::{Interruption, Result};

/// A trace is below this part of its `atol`.
const TRACE: f64 = 0.1;
const ROUNDS: usize = 4;
/// How often the short-lived traces are balanced, and the part of their balance that they get.
const BALANCES: usize = 2;
const BELOW_BALANCE: f64 = 0.9;

impl Run<'_> {
    /// Looks at the traces now and then, and leaves a basis for the exact path if they multiply. The point must have its Jacobian.
    #[inline]
    pub fn watch_traces(&mut self) -> Result<(), Interruption> {
        let is_watched = self.freedom.may_be_exact && self.cx.may_probe() && self.cx.options.controls_error();
        let could_change = self.way() != Way::Exact || self.choice.has_growing_traces;
        if !is_watched || !could_change || self.purpose != Purpose::Advance {
            return Ok(());
        }
        if self.choice.trace_checkpoints.count_attempt() {
            self.choice.has_growing_traces = self.traces_multiply()?;
            self.choice.trace_checkpoints.note_measurement();
        }
        if self.choice.has_growing_traces && self.way() != Way::Exact && !self.choice.has_no_way_out {
            self.insist_on_exact()?;
            self.evaluate_jacobian()?;
        }
        Ok(())
    }

    fn traces_multiply(&mut self) -> Result<bool, Interruption> {
        for balances in [0, BALANCES] {
            self.select_traces();
            for _ in 0..balances {
                self.balance_the_others()?;
            }
            let mut rounds = 0;
            while rounds < ROUNDS && self.keep_growing_traces()? {
                rounds += 1;
            }
            if rounds == 0 || rounds == ROUNDS {
                return Ok(rounds == ROUNDS);
            }
        }
        Ok(false)
    }

    /// Writes the first `v` to the scratch vector.
    fn select_traces(&mut self) {
        self.scratch.fill(0.0);
        for i in 0..self.cx.system.n {
            let atol = self.cx.tolerances.atol(i);
            self.scratch[i] = if self.cx.point.y[i].abs() < TRACE * atol { atol } else { 0.0 };
        }
    }

    /// Sets `vᵢ = 0` where it does not grow, and leaves the old `Jv` in the product. Returns whether any are left.
    fn keep_growing_traces(&mut self) -> Result<bool, Interruption> {
        if self.cx.kernels.largest_magnitude(self.scratch) == 0.0 {
            return Ok(false);
        }
        let length = self.stepper.direction() * self.choice.length_of_calls;
        self.cx.product_for_check(self.path, self.scratch, self.product)?;
        for i in 0..self.cx.system.n {
            let grows = length * self.product[i] > self.scratch[i];
            self.scratch[i] = if grows { self.scratch[i] } else { 0.0 };
        }
        Ok(self.cx.kernels.largest_magnitude(self.scratch) > 0.0)
    }

    /// Lowers each `vᵢ` that does not grow to a little below its balance with what the growing ones supply.
    fn balance_the_others(&mut self) -> Result<(), Interruption> {
        self.trial.defect.copy_from_slice(self.scratch);
        if !self.keep_growing_traces()? {
            return Ok(());
        }
        self.cx.product_for_check(self.path, self.scratch, &mut self.trial.y)?;
        let direction = self.stepper.direction();
        for i in 0..self.cx.system.n {
            let supply = direction * self.trial.y[i];
            let loss = supply - direction * self.product[i];
            if self.scratch[i] == 0.0 && supply > 0.0 && loss > 0.0 {
                self.scratch[i] = self.trial.defect[i] * (BELOW_BALANCE * supply / loss).min(1.0);
            }
        }
        Ok(())
    }
}
