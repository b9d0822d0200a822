//! Finds the first root of the event functions within a step.

use super::events::Events;
use super::run::Run;
use crate::base::Result;

/// The functions are sampled at the middle and the end of parts of the step. The parts are at most this wide.
const WIDEST_PART: f64 = 0.5;
/// A part in which a function may have two roots is halved. A step has at most this many halvings.
const MOST_HALVINGS: u32 = 60;
/// A function that starts on its root takes its sign from this far into the step.
const JUST_AFTER: f64 = 1e-6;
/// A root is bracketed to this many units of rounding.
const ROOT_TICKS: f64 = 4.0;
/// Every so many guesses is the middle of the bracket, which bounds their number.
const BISECT_EVERY: usize = 3;

impl Run<'_> {
    /// Takes the signs at the start of a call. A function that has just stopped the run is on its root.
    pub fn begin_events(&mut self, events: &mut Events) -> Result<()> {
        let t = self.stepper.time();
        self.state_at(t, &mut events.state)?;
        self.cx.system.events(t, &events.state, &mut events.near)?;
        for (value, found) in events.near.iter_mut().zip(&mut events.found) {
            if found.take().is_some() && t == events.found_at {
                *value = 0.0;
            }
        }
        Ok(())
    }

    /// The time of the first root in the last step, if there is one. The events then hold the state there.
    pub fn find_root(&mut self, events: &mut Events, start: f64, end: f64) -> Result<Option<f64>> {
        let time_at = |part: f64| if part >= 1.0 { end } else { start + part * (end - start) };
        let mut near = start;
        if events.near.contains(&0.0) {
            near = time_at(JUST_AFTER);
            self.evaluate_far(events, near)?;
            if let Some(root) = self.pass(events, start, near)? {
                return Ok(Some(root));
            }
        }

        let mut done = 0.0;
        let mut width = WIDEST_PART;
        let mut halvings = 0;
        while done < 1.0 {
            let middle = time_at(done + width / 2.0);
            let far = time_at(done + width);
            self.evaluate_far(events, far)?;
            std::mem::swap(&mut events.far, &mut events.ahead);
            self.evaluate_far(events, middle)?;
            if events.may_hide_roots() && halvings < MOST_HALVINGS && width > 4.0 * JUST_AFTER {
                width /= 2.0;
                halvings += 1;
                continue;
            }
            if let Some(root) = self.pass(events, near, middle)? {
                return Ok(Some(root));
            }
            std::mem::swap(&mut events.far, &mut events.ahead);
            if let Some(root) = self.pass(events, middle, far)? {
                return Ok(Some(root));
            }
            near = far;
            done += width;
            width = (2.0 * width).min(WIDEST_PART).min(1.0 - done);
        }
        Ok(None)
    }

    fn evaluate_far(&mut self, events: &mut Events, t: f64) -> Result<()> {
        self.state_at(t, &mut events.state)?;
        self.cx.system.events(t, &events.state, &mut events.far)
    }

    /// Finds the root between two samples, if they show one. Otherwise the far one becomes the near one.
    fn pass(&mut self, events: &mut Events, near: f64, far: f64) -> Result<Option<f64>> {
        if events.any_crossing(&events.far) {
            return self.narrow(events, near, far).map(Some);
        }
        std::mem::swap(&mut events.near, &mut events.far);
        Ok(None)
    }

    /// Shrinks a bracket, and returns its far end: there the function has already reached zero.
    fn narrow(&mut self, events: &mut Events, mut near: f64, mut far: f64) -> Result<f64> {
        let resolution = ROOT_TICKS * f64::EPSILON * near.abs().max(far.abs());
        let mut guesses = 0;
        while (far - near).abs() > resolution.max(f64::MIN_POSITIVE) {
            guesses += 1;
            // A guess stays clear of both ends, so that one next to the root closes the bracket.
            let edge = (0.5 * resolution / (far - near).abs()).min(0.5);
            let part =
                if guesses % BISECT_EVERY == 0 { 0.5 } else { events.first_secant_root().clamp(edge, 1.0 - edge) };
            let t = near + part * (far - near);
            self.state_at(t, &mut events.state)?;
            self.cx.system.events(t, &events.state, &mut events.between)?;
            if events.any_crossing(&events.between) {
                std::mem::swap(&mut events.far, &mut events.between);
                far = t;
            } else {
                std::mem::swap(&mut events.near, &mut events.between);
                near = t;
            }
        }
        for k in 0..events.found.len() {
            events.found[k] = events.crossing(k, &events.far);
        }
        events.found_at = far;
        self.state_at(far, &mut events.state)?;
        Ok(far)
    }
}
