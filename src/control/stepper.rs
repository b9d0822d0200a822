//! The step-size controller, and the time that one state has reached in one interval.

use crate::base::{Error, Result};
use crate::problem::{OpenInterval, Options, StopTimes};

/// The factor on a step that could not be completed.
const BREAKDOWN_FACTOR: f64 = 0.25;
/// This many breakdowns in a row end a run. They shrink the step by 1e-24.
const MAX_BREAKDOWNS: u32 = 40;
/// A step may be stretched by this factor to reach the end.
const STRETCH: f64 = 1.1;
/// The origin moves only once `elapsed > ORIGIN_MOVE·ε·|origin|`.
const ORIGIN_MOVE: f64 = 1e5;
/// A further factor on a rejected first step. It meets the transients of the initial state, whose error shrinks more
/// slowly than the order says.
const FIRST_STEP_CAUTION: f64 = 0.6;
/// The predictive controller takes `err^(1/p)` of the last step as at least this, since an error may be small by
/// chance.
const SMALLEST_TREND_ROOT: f64 = 0.25;
const LARGEST_TREND: f64 = 2.0;
/// A jump within this many units of rounding of the present time, or of the end, gets no interval of its own.
const NEAR_AN_END: f64 = 32.0;
/// After two jumps, a third is looked for within this many times their distance, since a table has many.
const TO_NEXT_JUMP: f64 = 1.4;

/// A step leaves up to an eighth of a mode that truly dies within it. For sensitivities, a call has at least this many.
const STEPS_FOR_SENSITIVITIES: f64 = 5.5;

/// Times are distances from `origin`, so that a tiny step at a large `t` loses no digits.
#[derive(Clone, Copy, Debug, Default)]
pub struct Stepper {
    origin: f64,
    /// The ends of the present interval, which are those of the call, stop times or jumps of the forcing.
    start: f64,
    end: f64,
    starts_at_jump: bool,
    ends_at_jump: bool,
    end_of_call: f64,
    /// That of the whole call.
    length: f64,
    direction: f64,
    /// `|end − origin|`, and how much of that has been covered.
    span: f64,
    elapsed: f64,
    /// The step size that the controller wants, or 0 before the first is chosen.
    proposal: f64,
    /// Whether the first step has been estimated from the state.
    estimated: bool,
    last_step: f64,
    /// `err^(1/p)` of that step, or 0.
    last_error_root: f64,
    /// Whether a step has been rejected after one was accepted.
    has_rejected_a_step: bool,
    /// Those since the last accepted step.
    rejections: u32,
    breakdowns: u32,
    /// The size of an attempt that was rejected for its error, or of one that follows two jumps.
    span_to_search: Option<f64>,
    /// What the last attempt failed on, unless it was its accuracy.
    cause: Option<Error>,
    pub accepted: u64,
    pub rejected: u64,
    /// Rejections before the first accepted step.
    pub rejected_at_start: u64,
    /// Attempts that the limit on steps does not count.
    uncounted: u64,
}

impl Stepper {
    /// `first_step` is a size, or 0 if it is still to be chosen.
    pub fn new(t: f64, end: f64, first_step: f64) -> Self {
        let direction = if end < t { -1.0 } else { 1.0 };
        let span = (end - t).abs();
        Self {
            origin: t,
            start: t,
            end,
            end_of_call: end,
            length: span,
            direction,
            span,
            proposal: first_step,
            ..Self::default()
        }
    }

    /// Begins the interval from the present time to the next stop time.
    #[inline]
    pub fn begin_interval(&mut self, stop_times: &StopTimes) {
        if self.ends_at_jump && self.starts_at_jump {
            self.proposal = self.proposal.min(TO_NEXT_JUMP * (self.end - self.start).abs());
            self.span_to_search = Some(self.proposal);
        }
        self.starts_at_jump = std::mem::take(&mut self.ends_at_jump);
        self.start = self.time();
        self.origin = self.start;
        self.end = stop_times.next(self.start, self.end_of_call);
        self.span = (self.end - self.start).abs();
        self.elapsed = 0.0;
        self.span_to_search = self.span_to_search.map(|span| span.min(self.span));
        if !self.starts_at_jump {
            self.renew_step_limit();
        }
    }

    /// The time ahead in which to look for a jump of the forcing, if there is a reason to. It is given once.
    #[inline]
    pub fn take_span_to_search(&mut self) -> Option<f64> {
        self.span_to_search.take()
    }

    /// Ends the interval at a jump within that span `h`. The next attempt goes up to there.
    pub fn stop_at_jump(&mut self, jump: f64, h: f64) {
        let distance = (jump - self.time()).abs().min((self.end - jump).abs());
        if distance > NEAR_AN_END * f64::EPSILON * jump.abs() {
            self.end = jump;
            self.ends_at_jump = true;
            self.span = (jump - self.origin).abs();
            self.proposal = h;
            self.rejections = 0;
        }
    }

    /// Continues from `t` with the step size of the last call, if `t` is where that stopped and it was not stuck.
    pub fn resumed(&self, t: f64, end: f64, stop_times: &StopTimes) -> Option<Self> {
        let mut next = Self::new(t, end, self.proposal);
        next.begin_interval(stop_times);
        if t != self.time()
            || next.direction != self.direction
            || self.last_step == 0.0
            || self.rejections > 0
            || self.proposal < 16.0 * self.smallest_step()
        {
            return None;
        }
        if end == self.end_of_call {
            next.length = self.length;
        }
        if next.end == self.end {
            next.origin = self.origin;
            next.span = self.span;
            next.elapsed = self.elapsed;
            next.start = self.start;
        }
        next.last_step = self.last_step;
        next.last_error_root = self.last_error_root;
        next.has_rejected_a_step = self.has_rejected_a_step;
        Some(next)
    }

    pub fn time(&self) -> f64 {
        self.time_after(0.0)
    }

    pub fn time_after(&self, h: f64) -> f64 {
        if self.finishes(h) { self.end } else { self.origin + self.direction * (self.elapsed + h) }
    }

    pub fn direction(&self) -> f64 {
        self.direction
    }

    pub fn length(&self) -> f64 {
        self.length
    }

    pub fn remaining(&self) -> f64 {
        self.span - self.elapsed
    }

    pub fn finishes(&self, h: f64) -> bool {
        h >= self.remaining()
    }

    /// The time from the end of a step of size `h` to that of the interval.
    pub fn remaining_after(&self, h: f64) -> f64 {
        (self.remaining() - h).max(0.0)
    }

    /// Whether the time is still that of the start, to rounding.
    pub fn is_at_start(&self) -> bool {
        self.time() == self.start
    }

    pub fn interval(&self) -> OpenInterval {
        OpenInterval::new(self.start, self.end)
    }

    /// Ends the call at `t`, within the last step. The step size is forgotten, since `f` may change there.
    pub fn cut_short(&mut self, t: f64) {
        self.end = t;
        self.end_of_call = t;
        self.elapsed = self.span;
        self.proposal = 0.0;
    }

    /// Starts the count for the limit on steps again.
    pub fn renew_step_limit(&mut self) {
        self.uncounted = self.accepted + self.rejected;
    }

    pub fn done(&self) -> bool {
        self.finishes(0.0) && self.end == self.end_of_call
    }

    pub fn is_at_stop_time(&self) -> bool {
        self.finishes(0.0) && self.end != self.end_of_call
    }

    pub fn last_step(&self) -> f64 {
        self.last_step
    }

    pub fn proposal(&self) -> f64 {
        self.proposal
    }

    pub fn propose(&mut self, h: f64) {
        self.proposal = h;
    }

    /// Whether a first step is to be estimated: if none was given, or if the estimate is `trusted` to shorten a given
    /// one.
    pub fn wants_estimate(&self, trusted: bool) -> bool {
        self.accepted == 0 && !self.estimated && (self.proposal == 0.0 || trusted)
    }

    /// The longest first step that an estimate may give: the given one, or else this fraction of the interval.
    pub fn longest_first_step(&self, fraction: f64) -> f64 {
        if self.proposal > 0.0 { self.proposal.min(self.remaining()) } else { fraction * self.remaining() }
    }

    pub fn estimate(&mut self, h: f64) {
        // A given step that reaches beyond the interval stays, as the hint for the next call.
        if self.proposal == 0.0 || !self.finishes(h) {
            self.proposal = h;
        }
        self.estimated = true;
    }

    fn smallest_step(&self) -> f64 {
        (4.0 * f64::EPSILON * self.elapsed).max(1e-200)
    }

    /// Moves the origin to the present time, so that steps can be shorter than the rounding of `t`. A fast response to
    /// a jump in `f` needs that. At a pole the time hardly advances between such moves, and they cease.
    fn move_origin(&mut self) {
        if self.cause.is_none() && self.elapsed > ORIGIN_MOVE * f64::EPSILON * self.origin.abs() && !self.finishes(0.0)
        {
            self.origin = self.time();
            self.span = self.remaining();
            self.elapsed = 0.0;
        }
    }

    /// The size of the next attempt. If there can be none, `limiting_component` finds the component that the error
    /// names.
    #[inline]
    pub fn next_step(&mut self, options: &Options, limiting_component: impl FnOnce() -> usize) -> Result<f64> {
        if self.proposal < self.smallest_step() && options.controls_error() {
            self.move_origin();
        }
        let remaining = self.remaining();
        if self.accepted + self.rejected - self.uncounted >= options.max_steps {
            return Err(Error::TooManySteps {
                limit: options.max_steps,
                t: self.time(),
                component: limiting_component(),
            });
        }
        if !options.controls_error() {
            // Rounding in the sum of the steps must not leave a sliver.
            let h = options.fixed_step;
            return Ok(if remaining <= h * (1.0 + 1e-6) { remaining } else { h });
        }
        let mut largest = if options.max_step > 0.0 { options.max_step } else { f64::INFINITY };
        if options.probes_sensitivities() {
            largest = largest.min(self.length / STEPS_FOR_SENSITIVITIES);
        }
        let h = self.proposal.min(largest).max(options.min_step);
        let stuck = self.rejections > 0 && self.proposal < options.min_step && !options.accept_min_step;
        if stuck || h < self.smallest_step().min(remaining) {
            let too_small = |component| Error::StepTooSmall { t: self.time(), h: self.proposal, component };
            return Err(match self.cause {
                None => too_small(limiting_component()),
                // A pivot that is bad for ever smaller steps belongs to a mode that blows up.
                Some(Error::Singular { component, .. }) => too_small(component),
                Some(cause) => cause,
            });
        }
        let stretch = if self.rejections == 0 { STRETCH } else { 1.0 };
        Ok(if remaining <= (stretch * h).min(largest) {
            remaining
        } else if remaining < 2.0 * h && remaining >= 2.0 * options.min_step {
            // Two equal steps cost the same as a long and a short one, and err less.
            remaining / 2.0
        } else {
            h
        })
    }

    /// Advances by `h`, and proposes `h·safety/err^(1/p)` for the next step, where `p` is the order.
    #[inline]
    pub fn accept(&mut self, options: &Options, order: u32, h: f64, error: f64) {
        let error_root = root(error.max(1e-10), order);
        let mut factor = options.safety / error_root;
        if self.last_error_root > 0.0 && !self.finishes(h) {
            // Gustafsson's controller: multiply by (h/hₙ₋₁)·(errₙ₋₁/err)^(1/p), since an error constant that has grown
            // will go on growing. A factor above 1 is trusted only in the first transients, until a step is rejected.
            let trend = h / self.last_step * self.last_error_root / error_root;
            factor *= trend.min(if self.has_rejected_a_step { 1.0 } else { LARGEST_TREND });
        }
        self.last_error_root = error_root.max(SMALLEST_TREND_ROOT);
        let largest = if self.rejections > 0 { 1.0 } else { options.max_factor };
        let mut proposal = h * factor.clamp(options.min_factor, largest);
        if self.finishes(h) {
            // A step cut short by the end of the interval is no reason to start the next one small.
            proposal = proposal.max(self.proposal.min(h * factor));
            self.elapsed = self.span;
        } else {
            self.elapsed += h;
        }
        self.proposal = if options.max_step > 0.0 { proposal.min(options.max_step) } else { proposal };
        self.last_step = h;
        self.rejections = 0;
        self.breakdowns = 0;
        self.cause = None;
        self.accepted += 1;
    }

    #[inline]
    pub fn reject(&mut self, options: &Options, order: u32, h: f64, error: f64) {
        let factor = match self.rejections {
            0 | 1 if self.last_step == 0.0 => {
                (FIRST_STEP_CAUTION * options.safety / root(error, order)).max(options.min_factor)
            }
            0 | 1 => (options.safety / root(error, order)).max(options.min_factor),
            _ => options.reject_factor,
        };
        self.retry(h * factor.min(0.9));
        self.span_to_search = Some(h);
    }

    /// Rejects a step that could not be completed. Returns `cause` if a smaller one will not help.
    pub fn break_down(&mut self, options: &Options, h: f64, cause: Error) -> Result<()> {
        self.retry(h * BREAKDOWN_FACTOR);
        self.breakdowns += 1;
        self.cause = Some(cause);
        if self.breakdowns < MAX_BREAKDOWNS && options.controls_error() { Ok(()) } else { Err(cause) }
    }

    /// Rejects a step and tries one of size `h`.
    pub fn retry(&mut self, h: f64) {
        self.proposal = h;
        self.cause = None;
        self.has_rejected_a_step |= self.last_step > 0.0;
        self.rejections += 1;
        self.rejected += 1;
        self.rejected_at_start += u64::from(self.accepted == 0);
    }
}

#[inline]
fn root(x: f64, order: u32) -> f64 {
    match order {
        2 => x.sqrt(),
        3 => x.cbrt(),
        _ => x.sqrt().sqrt(),
    }
}
