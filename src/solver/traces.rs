//! Traces that multiply, as the population does ahead of an invading front.
//!
//! A *trace* is a component far below its `atol`. The residual of a basis may be as large as a part of that `atol`, and of either
//! sign. Where traces multiply, it grows into a false colony, or a blow-up. An LU errs by a part of each trace itself, so such a run
//! takes the exact path.
//!
//! With `vᵢ = atolᵢ` on a set of traces, each round keeps those with `(Jv)ᵢ > vᵢ/T`, where `T` is the length of the run. Diffusion
//! takes one layer off the set in each round, so a set that outlasts a few rounds counts as growing.

use super::ledger::Way;
use super::run::{Purpose, Run};
use crate::base::{Interruption, Result};

/// A trace is below this part of its `atol`.
const TRACE: f64 = 0.1;
const ROUNDS: usize = 4;

impl Run<'_> {
    /// Looks at the traces now and then, and leaves a basis for the exact path if they multiply. The point must have its Jacobian.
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
        let n = self.cx.system.n;
        let length = self.stepper.direction() * self.choice.length_of_calls;
        self.scratch.fill(0.0);
        for i in 0..n {
            let atol = self.cx.tolerances.atol(i);
            self.scratch[i] = if self.cx.point.y[i].abs() < TRACE * atol { atol } else { 0.0 };
        }
        for _ in 0..ROUNDS {
            if self.cx.kernels.largest_magnitude(self.scratch) == 0.0 {
                return Ok(false);
            }
            self.cx.product_for_check(self.path, self.scratch, self.product)?;
            for i in 0..n {
                let grows = length * self.product[i] > self.scratch[i];
                self.scratch[i] = if grows { self.scratch[i] } else { 0.0 };
            }
        }
        Ok(self.cx.kernels.largest_magnitude(self.scratch) > 0.0)
    }
}
