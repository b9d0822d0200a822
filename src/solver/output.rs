//! The state at any time within the last step.
//!
//! A polynomial goes through the ends of this step and of those before it. It is the same for every method, and uses no
//! derivatives, which in a stiff component are mostly noise. With `pₖ` the polynomial through the `k` nearest states,
//! `‖pₖ − pₖ₋₁‖` estimates its error. That is taken midway between the two nearest states, since close to one of them it would
//! hide a fast transient. Where that is above the tolerance, output steps add a state within the step. They
//! do not change the steps of the run.

use super::history::MOST_NODES;
use super::run::{Purpose, Run};
use crate::base::{Base, Combination, Interruption, Measure, Result};

/// The bounds on `‖pₖ − pₖ₋₁‖` and on `‖pₖ₋₁ − pₖ₋₂‖`, in tolerances. One of them alone can be small by chance.
const LAST_TERM: f64 = 0.5;
const TERM_BEFORE: f64 = 4.0;
/// After much shorter steps, a polynomial magnifies the errors of its nodes. The magnitudes of its weights may add up to this.
const MOST_MAGNIFICATION: f64 = 4.0;
/// A new node goes at the wanted time if that lies in this part of the gap between two nodes, and else in the middle.
const CENTRAL: std::ops::RangeInclusive<f64> = 0.25..=0.75;
/// After this many nodes in the middle of a gap, the wanted time gets one wherever it is.
const MOST_BISECTIONS: usize = 2;

impl Run<'_> {
    /// Writes the state at `t`, which is within the last step, to a vector with padding.
    pub fn state_at(&mut self, t: f64, out: &mut [f64]) -> Result<()> {
        self.find_state(t, out)?;
        self.cx.system.write_held(t, out)
    }

    fn find_state(&mut self, t: f64, out: &mut [f64]) -> Result<()> {
        let mut bisections = if self.cx.options.controls_error() { 0 } else { MOST_BISECTIONS };
        loop {
            if let Some(node) = self.history.node_at(t) {
                out.copy_from_slice(self.history.state(node));
                return Ok(());
            }
            let (nodes, count) = self.history.nodes_around(t, self.stepper.direction());
            if self.cx.options.controls_error()
                && self.interpolate(&nodes[..count], t, out).map_err(Interruption::error)?
            {
                return Ok(());
            }
            let before = self.history.time(nodes[0]);
            let after = self.history.time(nodes[1]);
            let is_central = CENTRAL.contains(&((t - before) / (after - before)));
            let target = if is_central || bisections >= MOST_BISECTIONS { t } else { before + (after - before) / 2.0 };
            self.add_node(nodes[0], target, out)?;
            bisections += 1;
        }
    }

    /// Raises the degree until the polynomial is accurate. Returns whether it became so.
    fn interpolate(&mut self, nodes: &[usize], t: f64, out: &mut [f64]) -> Result<bool, Interruption> {
        let cx = &mut self.cx;
        let history = &*self.history;
        let middle = (history.time(nodes[0]) + history.time(nodes[1])) / 2.0;
        let mut lower = history.lagrange_weights(&nodes[..2], middle);
        let mut term_before = f64::INFINITY;
        for count in 3..=nodes.len() {
            let weights = history.lagrange_weights(&nodes[..count], t);
            let higher = history.lagrange_weights(&nodes[..count], middle);
            if higher.iter().map(|weight| weight.abs()).sum::<f64>() > MOST_MAGNIFICATION {
                break;
            }
            let differences: [f64; MOST_NODES] = std::array::from_fn(|k| higher[k] - lower[k]);
            let value = Combination { out, base: Base::ZERO, coefficients: &weights[..count] };
            let term =
                Combination { out: &mut self.trial.error, base: Base::ZERO, coefficients: &differences[..count] };
            cx.kernels.combine([value, term], |k| history.state(nodes[k]), Measure::NO);
            let term = cx.norm_at(&self.trial.error, out)?;
            if term <= LAST_TERM && term_before <= TERM_BEFORE {
                return Ok(self.keeps_signs(nodes, out));
            }
            lower = higher;
            term_before = term;
        }
        Ok(false)
    }

    /// In chemistry, a species must not dip below zero between two nodes at which it is not.
    fn keeps_signs(&mut self, nodes: &[usize], out: &mut [f64]) -> bool {
        let options = self.cx.options;
        let tolerances = self.cx.tolerances;
        if options.clip_negative {
            self.cx.system.clip(out);
        }
        let before = self.history.state(nodes[0]);
        let after = self.history.state(nodes[1]);
        let dips = |i: usize| out[i] < -tolerances.atol(i) && before[i].min(after[i]) >= -tolerances.atol(i);
        !(options.is_chemistry && (0..self.cx.system.n).any(dips))
    }

    /// Integrates from a node to `t`, and adds the result to the history.
    fn add_node(&mut self, from: usize, t: f64, saved_state: &mut [f64]) -> Result<()> {
        self.aside(Purpose::Output, saved_state, |run| {
            run.cx.point.y.copy_from_slice(run.history.state(from));
            run.integrate_aside(run.history.time(from), t)?;
            run.history.add(t, &run.cx.point.y);
            Ok(())
        })
    }
}
