//! When the preconditioner is set up again, and whether it may then keep its Jacobian. The limits are CVODE's.

use crate::base::{Interruption, Result};
use crate::step::context::Context;

/// A set-up serves for 20 attempts, unless `hγ` changes by more than 30%. Its Jacobian serves for 51.
const ATTEMPTS_PER_SETUP: u32 = 20;
const ATTEMPTS_PER_JACOBIAN: u32 = 51;
const H_GAMMA_CHANGE: f64 = 0.3;
/// The Jacobian is also renewed once a step takes this many times the directions that it took with a new one.
const SLOWDOWN: f64 = 1.5;

#[derive(Clone, Copy, Default)]
pub struct Reuse {
    /// Whether the last set-up succeeded, and for which `hγ`.
    set_up_for: Option<f64>,
    /// Attempts since then, and since its Jacobian was evaluated.
    setup_age: u32,
    jacobian_age: u32,
    /// Whether that Jacobian belongs to the present point.
    is_current: bool,
    has_degraded: bool,
    directions_when_new: usize,
}

impl Reuse {
    pub fn is_current(&self) -> bool {
        self.is_current
    }

    /// The point has changed.
    pub fn invalidate(&mut self) {
        self.is_current = false;
    }

    /// Sets the preconditioner up if that is due.
    pub fn prepare(&mut self, cx: &mut Context, h_gamma: f64) -> Result<(), Interruption> {
        // A preconditioner that is exact needs one direction a stage, and is kept exact. So are the LUs of chemistry,
        // which cost less than a direction.
        let keeps_exact = self.directions_when_new <= cx.tableau.stages || cx.options.is_chemistry;
        let is_old = self.set_up_for.is_none() || self.has_degraded || self.jacobian_age >= ATTEMPTS_PER_JACOBIAN;
        let change = self.set_up_for.map_or(f64::INFINITY, |old| (h_gamma / old - 1.0).abs());
        if !self.is_current && (keeps_exact || is_old) {
            self.set_up(cx, h_gamma, false)
        } else if change > if keeps_exact { 0.0 } else { H_GAMMA_CHANGE } || self.setup_age >= ATTEMPTS_PER_SETUP {
            self.set_up(cx, h_gamma, true)
        } else {
            Ok(())
        }
    }

    pub fn set_up(&mut self, cx: &mut Context, h_gamma: f64, may_keep_jacobian: bool) -> Result<(), Interruption> {
        let was_current = std::mem::take(&mut self.is_current);
        self.set_up_for = None;
        // The chemistry of a grid brings rok's own preconditioner, which saves nothing in f.
        if !cx.options.is_chemistry {
            cx.system.rhs_before_set_up(cx.point, cx.differences.workspace())?;
        }
        let renewed = cx.system.set_up_preconditioner(cx.point, h_gamma, may_keep_jacobian).and_then(|renewed| {
            let [ranks_that_kept] = cx.system.sum([f64::from(!renewed)])?;
            Ok(ranks_that_kept == 0.0 || !may_keep_jacobian)
        });
        let renewed = match renewed {
            Err(Interruption::Retry(_)) if may_keep_jacobian && !was_current => return self.set_up(cx, h_gamma, false),
            other => other?,
        };
        self.set_up_for = Some(h_gamma);
        self.setup_age = 0;
        self.is_current = renewed || was_current;
        if renewed {
            self.jacobian_age = 0;
            self.has_degraded = false;
        }
        Ok(())
    }

    /// Records how many directions an attempt took.
    pub fn record(&mut self, directions: usize) {
        if self.is_current {
            self.directions_when_new = directions;
        }
        self.has_degraded = directions as f64 > SLOWDOWN * self.directions_when_new as f64;
        self.setup_age += 1;
        self.jacobian_age += 1;
    }
}
