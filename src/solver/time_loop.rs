//! The time loop of a single system: a step, then its events and its outputs, then the monitor.

use super::choice::Choice;
use super::events::Events;
use super::run::Run;
use super::stall::Stall;
use crate::base::{Error, Interruption, Result};
use crate::problem::Path;
use crate::step::krylov::may_test_symmetry;

/// How a call relates to the one before it.
#[derive(Clone, Copy, PartialEq)]
pub enum Start {
    Fresh,
    /// It goes on from where that one ended, with its step size.
    Resumed,
    /// It only asks for a state within the last step of that one.
    Interpolation,
}

/// What a call is to do, besides advancing the state.
#[derive(Default)]
pub struct Request<'a> {
    pub single_step: bool,
    /// Whether no state within the last step will be asked for.
    pub needs_only_the_end: bool,
    /// Output times in order, and room for the state at each.
    pub times: &'a [f64],
    pub states: &'a mut [f64],
}

impl Request<'_> {
    /// Whether states within the steps are needed, for which the ends of earlier steps must be kept.
    pub fn needs_history(&self, events: &Events) -> bool {
        self.single_step || !self.times.is_empty() || events.are_set()
    }
}

impl Run<'_> {
    pub fn time_loop(&mut self, start: Start, events: &mut Events, mut request: Request) -> Result<()> {
        let keeps_history = request.needs_history(events);
        self.history.step = None;
        self.stall = Stall::new(self.stepper);
        self.begin_path(start)?;
        self.begin_watch(request.times.len() > 1)?;
        if keeps_history {
            self.continue_history(start)?;
            self.write_outputs(&mut request, &mut events.state)?;
        }
        if events.are_set() {
            self.begin_events(events)?;
        }

        loop {
            if self.stepper.is_at_stop_time() {
                self.pass_stop_time();
            }
            let step_start = self.stepper.time();
            self.history.step = None;
            self.step(request.times)?;

            if keeps_history {
                self.add_step_to_history(step_start);
                self.stop_at_first_root(step_start, events)?;
                self.write_outputs(&mut request, &mut events.state)?;
            }

            if events.found.iter().all(Option::is_none) {
                self.audit_if_due(step_start)?;
            }

            let t = self.stepper.time();
            let monitored = self.call_monitor(t);
            if monitored.is_ok() && !self.stepper.done() && !request.single_step {
                continue;
            }

            if !keeps_history && !request.needs_only_the_end {
                // The caller may still ask for a state within the last step.
                self.history.clear();
                self.history.add(step_start, &self.trial.y);
                self.add_step_to_history(step_start);
            }
            // An event ends the call early as a failure does, so it is returned in the same way.
            return match events.found.iter().position(Option::is_some) {
                Some(index) => Err(Error::Event { t, index }),
                None => monitored,
            };
        }
    }

    fn call_monitor(&mut self, t: f64) -> Result<()> {
        let mut y = &*self.cx.point.y;
        if self.cx.system.moves_held() {
            self.scratch.copy_from_slice(y);
            self.cx.system.write_held(t, self.scratch)?;
            y = self.scratch;
        }
        self.cx.system.monitor(t, y).map_err(Interruption::error)
    }

    /// Nothing that is known of `f` and of the states before a stop time holds after it.
    fn pass_stop_time(&mut self) {
        self.stepper.begin_interval(self.stop_times);
        self.is_forced = true;
        if !self.cx.options.autonomous {
            self.cx.system.interval = self.stepper.interval();
        }
        self.forget_derivatives();
        self.stall = Stall::new(self.stepper);
        self.jump_search = Default::default();
        self.history.clear();
        self.history.add(self.stepper.time(), &self.cx.point.y);
    }

    /// Gets the system's hooks and the path ready. A fresh start forgets what earlier calls have learnt.
    pub fn begin_path(&mut self, start: Start) -> Result<()> {
        let is_resumed = start != Start::Fresh;
        if !self.cx.options.autonomous {
            self.cx.system.interval = self.stepper.interval();
        }
        self.cx.system.begin_hooks(self.cx.options, self.cx.tableau, start == Start::Interpolation)?;
        if self.is_preconditioned() {
            if !is_resumed {
                self.krylov.limits = Default::default();
            }
            self.preconditioned.begin(&mut self.cx, is_resumed).map_err(Interruption::error)?;
        } else if self.path == Path::Krylov {
            if !is_resumed || !may_test_symmetry(self.cx.options) {
                self.krylov.found_symmetric = None;
            }
            self.krylov.begin(&mut self.cx, is_resumed).map_err(Interruption::error)?;
        }

        self.choice.recycles = false;
        if is_resumed && self.choice.options == Some(*self.cx.options) {
            self.choice.has_no_way_out = false;
            if self.freedom.adapts || (self.freedom.chooses && self.freedom.forms_matrix) {
                self.resume_way().map_err(Interruption::error)?;
            }
        } else {
            *self.choice = Choice { options: Some(*self.cx.options), ..Choice::default() };
        }
        self.choice.length_of_calls += self.stepper.length();
        Ok(())
    }

    /// The states of earlier calls still serve if the caller has left the last one alone. All MPI ranks must agree.
    fn continue_history(&mut self, start: Start) -> Result<()> {
        let t = self.stepper.time();
        let y = &*self.cx.point.y;
        let is_unchanged = start == Start::Resumed
            && !self.stop_times.contains(t)
            && self.history.node_at(t).is_some_and(|node| self.history.state(node) == y);
        let [ranks_with_changes] = self.cx.system.sum([f64::from(!is_unchanged)]).map_err(Interruption::error)?;
        if ranks_with_changes > 0.0 {
            self.history.clear();
            self.history.add(t, y);
        }
        Ok(())
    }

    fn add_step_to_history(&mut self, step_start: f64) {
        self.history.step = Some((step_start, self.stepper.time()));
        self.history.add(self.stepper.time(), &self.cx.point.y);
    }

    /// If an event function has a root in the last step, the step and the call end there.
    fn stop_at_first_root(&mut self, step_start: f64, events: &mut Events) -> Result<()> {
        if !events.are_set() {
            return Ok(());
        }
        if let Some(root) = self.find_root(events, step_start, self.stepper.time())? {
            self.history.add(root, &events.state);
            self.history.step = Some((step_start, root));
            self.cx.point.y.copy_from_slice(&events.state);
            self.stepper.cut_short(root);
        }
        Ok(())
    }

    /// Writes the states at the output times that have been reached, and takes those off the request.
    fn write_outputs(&mut self, request: &mut Request, workspace: &mut [f64]) -> Result<()> {
        let n = self.cx.system.n;
        let direction = self.stepper.direction();
        let reached = self.stepper.time();
        while let Some(&time) = request.times.first().filter(|&&time| direction * (time - reached) <= 0.0) {
            self.state_at(time, workspace)?;
            let (state, later_states) = std::mem::take(&mut request.states).split_at_mut(n);
            state.copy_from_slice(&workspace[..n]);
            request.times = &request.times[1..];
            request.states = later_states;
            self.stepper.renew_step_limit();
        }
        Ok(())
    }
}
