//! Growth that no sign shows, in a run without a Jacobian matrix.
//!
//! An offset can make the tolerance `τᵢ` of a radical larger than the radical. An error well within the tolerance then turns it
//! negative, where it runs away. That needs an `f` whose slope changes by about `1/h` within one tolerance, which is rare. So the
//! *curvature* is measured now and then, and only a run that has enough of it looks for growth after each step.
//!
//! Both come from `f(y ± v)`, with `vᵢ = τᵢ` on a set of components. The set starts with all that are far from zero, and then keeps
//! those with `(Jv)ᵢ > λvᵢ`. A set that keeps all of its members grows by itself, at a rate above `λ`.

use super::attempt::{Attempt, End};
use super::growth::MOST_NEW_GROWTH;
use super::run::{Purpose, Run};
use crate::base::{Interruption, Result};

/// A component within this many tolerances of zero is not moved. Its sign shows an overshoot.
const FAR_FROM_ZERO: f64 = 10.0;
/// Growth is looked for if `h` times the curvature is above this.
const CURVED: f64 = 0.25;
/// A component grew at the start if its rate there was above this, over `h`.
const GREW: f64 = MOST_NEW_GROWTH / 2.0;
/// A set that still shrinks after this many rounds is taken not to grow.
const MOST_ROUNDS: usize = 5;

#[derive(Clone, Copy, PartialEq)]
enum Side {
    Start,
    End,
}

/// What the two evaluations have shown of a set.
#[derive(Default)]
struct Round {
    curvature: f64,
    kept: f64,
    dropped: f64,
}

impl Run<'_> {
    /// Whether some components grow by themselves at the end of the attempt, and did not at its start. The point may move to the end.
    pub fn hides_new_growth(&mut self, attempt: &mut Attempt) -> Result<bool, Interruption> {
        if self.purpose == Purpose::Advance {
            self.update_curvature(attempt)?;
        }
        if attempt.h * self.curvature.rate <= CURVED {
            return Ok(false);
        }
        self.evaluate_rhs_at_end(attempt)?;
        self.move_to_end(attempt);
        // A stable system can have a part that grows by itself all the time, but that grew at the start too.
        Ok(self.grows_at_end(attempt)? && self.keep_growing(attempt, Side::Start, GREW)?.dropped > 0.0)
    }

    fn update_curvature(&mut self, attempt: &Attempt) -> Result<(), Interruption> {
        if self.curvature.checkpoints.count_attempt() {
            self.select_far_from_zero(attempt, Side::Start);
            self.curvature.rate = self.keep_growing(attempt, Side::Start, GREW)?.curvature;
            self.curvature.checkpoints.note_measurement();
        }
        Ok(())
    }

    fn grows_at_end(&mut self, attempt: &Attempt) -> Result<bool, Interruption> {
        self.select_far_from_zero(attempt, Side::End);
        for _ in 0..MOST_ROUNDS {
            let round = self.keep_growing(attempt, Side::End, MOST_NEW_GROWTH)?;
            if round.kept == 0.0 || round.dropped == 0.0 {
                return Ok(round.kept > 0.0);
            }
        }
        Ok(false)
    }

    /// Writes the first `v` to the scratch vector.
    fn select_far_from_zero(&mut self, attempt: &Attempt, side: Side) {
        let y = if side.is_point(attempt) { &self.cx.point.y } else { &self.trial.y };
        for i in 0..self.cx.system.n {
            let tolerance = self.cx.tolerances.of_state(i, y[i]);
            self.scratch[i] = if y[i].abs() > FAR_FROM_ZERO * tolerance { tolerance } else { 0.0 };
        }
    }

    /// Sets `vᵢ = 0` in the scratch vector, unless `h·(Jv)ᵢ > least·vᵢ`.
    fn keep_growing(&mut self, attempt: &Attempt, side: Side, least: f64) -> Result<Round, Interruption> {
        match self.probe_both_ways(attempt, side, least) {
            // A probe outside the domain of f shows nothing.
            Err(Interruption::Retry(_)) => Ok(Round::default()),
            outcome => outcome,
        }
    }

    fn probe_both_ways(&mut self, attempt: &Attempt, side: Side, least: f64) -> Result<Round, Interruption> {
        let cx = &mut self.cx;
        let n = cx.system.n;
        let t = if side == Side::Start { self.stepper.time() } else { self.stepper.time_after(attempt.h) };
        let y = if side.is_point(attempt) { &cx.point.y } else { &self.trial.y };
        let f = if side.is_point(attempt) { &cx.point.f } else { &self.trial.f };
        let v = &mut self.scratch[..n];
        let above = &mut *self.trial.defect;
        let below = cx.differences.workspace();
        for (sign, out) in [(1.0, &mut *above), (-1.0, &mut *below)] {
            for i in 0..n {
                self.product[i] = y[i] + sign * v[i];
            }
            cx.system.rhs(t, self.product, out)?;
        }

        let h = self.stepper.direction() * attempt.h;
        let mut round = Round::default();
        for i in 0..n {
            if v[i] == 0.0 || !above[i].is_finite() || !below[i].is_finite() {
                continue;
            }
            round.curvature = round.curvature.max((above[i] - 2.0 * f[i] + below[i]).abs() / v[i]);
            if h * (above[i] - below[i]) / 2.0 > least * v[i] {
                round.kept += 1.0;
            } else {
                round.dropped += 1.0;
                v[i] = 0.0;
            }
        }
        let [curvature, kept, dropped] = cx.system.sum([round.curvature, round.kept, round.dropped])?;
        Ok(Round { curvature, kept, dropped })
    }
}

impl Side {
    /// Whether this end of the attempt is in the point. Otherwise it is in the trial.
    fn is_point(self, attempt: &Attempt) -> bool {
        (self == Side::End) == (attempt.end == End::Point)
    }
}
