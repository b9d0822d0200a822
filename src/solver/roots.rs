//! Finds the first root of the event functions within a step.

use super::events::Events;
use super::run::Run;
use crate::base::Result;

/// The functions are sampled this many times in a step. Two roots between neighbouring samples are missed.
const SAMPLES: usize = 4;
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
        let mut near = start;
        let first_sample = usize::from(!events.near.contains(&0.0));
        for sample in first_sample..=SAMPLES {
            let part = if sample == 0 { JUST_AFTER } else { sample as f64 / SAMPLES as f64 };
            let far = if sample == SAMPLES { end } else { start + part * (end - start) };
            self.state_at(far, &mut events.state)?;
            self.cx.system.events(far, &events.state, &mut events.far)?;
            if events.any_crossing(&events.far) {
                return self.narrow(events, near, far).map(Some);
            }
            std::mem::swap(&mut events.near, &mut events.far);
            near = far;
        }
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
