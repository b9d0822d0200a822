//! One call of a solver: its checks, the time loop, and what it leaves for the caller.

use super::api::Solver;
use super::events::Events;
use super::history::MOST_STATES;
use super::method_choice::krylov_tableau;
use super::run::Run;
use super::stall::Stall;
use crate::base::memory::unpadded;
use crate::base::{Error, Interruption, Result, Stat, check_length, check_option, check_state, incompatible};
use crate::control::Stepper;
use crate::method::Tableau;
use crate::problem::{CheckedSystem, OpenInterval, Path, System};
use crate::step::krylov::is_worth_testing;
use crate::step::{Context, Counts};

/// What a call is to do, besides advancing the state.
#[derive(Default)]
pub struct Request<'a> {
    pub single_step: bool,
    /// Times in order, and room for the state at each.
    pub times: &'a [f64],
    pub states: &'a mut [f64],
}

impl Solver {
    /// Runs `call` as for a system that depends on the time, if its chemistry says that it does.
    pub(super) fn in_time_if_needed(
        &mut self,
        system: &mut dyn System,
        call: impl FnOnce(&mut Self, &mut dyn System) -> Result<()>,
    ) -> Result<()> {
        let declared = self.settings.options.autonomous;
        self.settings.options.autonomous &= !system.chemistry().is_some_and(|chemistry| chemistry.0.varies());
        let outcome = call(self, system);
        self.settings.options.autonomous = declared;
        outcome
    }

    pub(super) fn advance(
        &mut self,
        system: &mut dyn System,
        t: &mut f64,
        t_end: f64,
        y: &mut [f64],
        request: Request,
    ) -> Result<()> {
        self.in_time_if_needed(system, |solver, system| solver.run_call(system, t, t_end, y, request))
    }

    fn run_call(
        &mut self,
        system: &mut dyn System,
        t: &mut f64,
        t_end: f64,
        y: &mut [f64],
        request: Request,
    ) -> Result<()> {
        let keeps_history = request.single_step || !request.times.is_empty() || self.events.are_set();
        let prepared = self.check_arguments(*t, t_end, y).and_then(|()| self.prepare(keeps_history));
        let resumed = self.stepper.resumed(*t, t_end);
        let (mut run, events) = self.begin(system, *t, prepared)?;
        let n = y.len();
        if *t == t_end {
            run.cx.system.begin_chemistry(run.cx.options, run.cx.tableau, false)?;
            request.states.chunks_mut(n.max(1)).for_each(|state| state.copy_from_slice(y));
            return Ok(());
        }

        *run.stepper = resumed.unwrap_or(Stepper::new(*t, t_end, run.cx.options.initial_step));
        run.cx.system.domain.is_guarded &= resumed.is_some();
        unpadded(&mut run.cx.point.y, n).copy_from_slice(y);
        run.trial.error.fill(0.0);
        let outcome = run.time_loop(events, resumed.is_some(), keeps_history, request);

        self.last_path = run.path;
        self.stats[Stat::RejectedSteps] += self.stepper.rejected;
        y.copy_from_slice(&self.point.y[..n]);
        *t = self.stepper.time();
        outcome
    }

    /// The state at a time within the last step.
    pub(super) fn state_within_step(&mut self, system: &mut dyn System, t: f64, y: &mut [f64]) -> Result<()> {
        let prepared = check_length("the length of y", y.len(), self.n).and_then(|()| self.prepare(true));
        let (mut run, events) = self.begin(system, t, prepared)?;
        let (start, end) = run.history.step.ok_or(Error::NoStep)?;
        if !(start.min(end)..=start.max(end)).contains(&t) {
            return Err(Error::OutsideStep { t, start, end });
        }
        run.enter(true, true)?;
        run.state_at(t, &mut events.state)?;
        y.copy_from_slice(&events.state[..y.len()]);
        Ok(())
    }

    fn check_arguments(&self, t: f64, t_end: f64, y: &[f64]) -> Result<()> {
        check_length("the length of y", y.len(), self.n)?;
        check_option("t", t, t.is_finite(), "finite")?;
        check_option("t_end", t_end, (t_end - t).is_finite(), "finite")?;
        check_state(y)
    }

    /// Everything else that can fail on one rank alone before the run starts.
    fn prepare(&mut self, keeps_history: bool) -> Result<(Path, &'static Tableau)> {
        let options = &self.settings.options;
        let n = self.n;
        if options.needs_stages() && self.events.are_set() {
            return Err(incompatible(
                options.method,
                "has no budgets or sensitivities in a run that an event may stop within a step",
            ));
        }
        self.kernels.configure(options.instructions, options.threads)?;
        self.kernels.reserve(1)?;
        self.differences.allocate(n)?;
        self.workspace.iter_mut().try_for_each(|vector| vector.ensure(n))?;
        self.history.allocate(if keeps_history { MOST_STATES } else { 2 }, n)?;
        if keeps_history {
            self.events.state.ensure(n)?;
        }
        if !options.autonomous {
            self.point.dfdt.ensure(n)?;
        }
        if self.jacobian.is_some() || options.is_chemistry {
            self.point.loss.ensure(n)?;
            self.trial.loss.ensure(n)?;
        }
        self.route()
    }

    /// Makes all ranks agree on the preparation, and sets up a run.
    fn begin<'a>(
        &'a mut self,
        system: &'a mut dyn System,
        t: f64,
        prepared: Result<(Path, &'static Tableau)>,
    ) -> Result<(Run<'a>, &'a mut Events)> {
        let prepared = prepared.and_then(|route| system.rok_prepare(&self.settings.options).map(|()| route));
        let may_take_differences = self.may_take_differences();
        let options = &self.settings.options;
        let tolerances = &self.settings.tolerances;
        let mut system =
            CheckedSystem::new(system, &mut self.stats, &mut self.domain, tolerances, self.n, self.distributed);
        system.t = t;
        system.passive = &self.passive;
        if let Err(error) = prepared {
            system.raise(error.into()).map_err(Interruption::error)?;
        }
        let [unknowns, counted] =
            system.sum([self.n as f64, tolerances.counted() as f64]).map_err(Interruption::error)?;
        let (path, mut tableau) = prepared?;
        if path == Path::Krylov {
            tableau = krylov_tableau(options, unknowns)?;
        }
        check_option("the number of components in the error norm", counted, counted > 0.0, "positive")?;
        if tableau.unsampled_part() > 0.0 {
            system.agree(self.trial.last_argument.ensure(self.n)).map_err(Interruption::error)?;
        }
        let [scratch, defect, product] = &mut self.workspace;
        let run = Run {
            cx: Context {
                system,
                kernels: &mut self.kernels,
                options,
                tolerances,
                tableau,
                point: &mut self.point,
                jacobian: self.jacobian.as_mut(),
                differences: &mut self.differences,
                counts: Counts { unknowns, counted },
            },
            stepper: &mut self.stepper,
            trial: &mut self.trial,
            krylov: &mut self.krylov,
            preconditioned: &mut self.preconditioned,
            exact: &mut self.exact,
            history: &mut self.history,
            scratch,
            defect,
            product,
            path,
            difference_jacobian: may_take_differences.then_some(&mut self.difference_jacobian),
            has_only_f: false,
            by_differences: false,
            has_f: false,
            linearised: false,
            dfdt_reach: None,
            has_f_at_end: false,
            is_at_end: false,
            is_aside: false,
            stall: Default::default(),
            last_basis: (0, 0),
            recorded_stages: &mut self.last_stages,
        };
        Ok((run, &mut self.events))
    }
}

impl Run<'_> {
    fn enter(&mut self, resumed: bool, interpolates: bool) -> Result<()> {
        if !self.cx.options.autonomous {
            self.cx.system.interval = OpenInterval::new(self.stepper.interval());
        }
        self.cx.system.begin_chemistry(self.cx.options, self.cx.tableau, interpolates)?;
        if self.is_preconditioned() {
            if !resumed {
                self.krylov.limits = Default::default();
            }
            self.preconditioned.begin(&mut self.cx, resumed).map_err(Interruption::error)?;
        } else if self.path == Path::Krylov {
            if !resumed || !is_worth_testing(self.cx.options, self.cx.counts.unknowns) {
                self.krylov.found_symmetric = None;
            }
            self.follow_symmetry().map_err(Interruption::error)?;
            self.krylov.begin(&mut self.cx, resumed).map_err(Interruption::error)?;
        }
        Ok(())
    }

    fn time_loop(
        &mut self,
        events: &mut Events,
        resumed: bool,
        keeps_history: bool,
        mut request: Request,
    ) -> Result<()> {
        self.history.step = None;
        self.stall = Stall::new(self.stepper);
        self.enter(resumed, false)?;
        if keeps_history {
            self.continue_history(resumed)?;
            self.write_outputs(&mut request, self.stepper.time(), events)?;
        }
        if events.are_set() {
            self.begin_events(events)?;
        }
        loop {
            let start = self.stepper.time();
            self.history.step = None;
            self.step()?;
            let mut end = self.stepper.time();

            let mut root = None;
            if keeps_history {
                self.history.step = Some((start, end));
                self.history.add(end, &self.cx.point.y);
                if events.are_set() {
                    root = self.find_root(events, start, end)?;
                }
                if let Some(t) = root {
                    end = t;
                    self.stop_at(start, t, &events.state);
                }
                self.write_outputs(&mut request, end, events)?;
            }

            let monitored = self.cx.system.monitor(end, &self.cx.point.y).map_err(Interruption::error);
            if monitored.is_ok() && root.is_none() && !self.stepper.done() && !request.single_step {
                continue;
            }
            if !keeps_history {
                self.keep_only_last_step(start, end);
            }
            if let Some(index) = events.found.iter().position(Option::is_some) {
                return Err(Error::Event { t: end, index });
            }
            return monitored;
        }
    }

    /// The states of earlier calls still serve if the caller has left the last one alone, on every rank.
    fn continue_history(&mut self, resumed: bool) -> Result<()> {
        let t = self.stepper.time();
        let y = &self.cx.point.y;
        let unchanged = resumed && self.history.node_at(t).is_some_and(|node| self.history.state(node) == &**y);
        let [changes] = self.cx.system.sum([f64::from(!unchanged)]).map_err(Interruption::error)?;
        if changes > 0.0 {
            self.history.clear();
            self.history.add(t, y);
        }
        Ok(())
    }

    fn keep_only_last_step(&mut self, start: f64, end: f64) {
        self.history.clear();
        self.history.add(start, &self.trial.y);
        self.history.add(end, &self.cx.point.y);
        self.history.step = Some((start, end));
    }

    fn stop_at(&mut self, start: f64, t: f64, state: &[f64]) {
        self.history.add(t, state);
        self.history.step = Some((start, t));
        self.cx.point.y.copy_from_slice(state);
        self.stepper.cut_short(t);
    }

    /// Writes the states at the times that are not beyond `reached`, and takes them off the request.
    fn write_outputs(&mut self, request: &mut Request, reached: f64, events: &mut Events) -> Result<()> {
        let n = self.cx.system.n;
        let direction = self.stepper.direction();
        while let Some(&time) = request.times.first().filter(|&&time| direction * (time - reached) <= 0.0) {
            self.state_at(time, &mut events.state)?;
            let (state, later) = std::mem::take(&mut request.states).split_at_mut(n);
            state.copy_from_slice(&events.state[..n]);
            request.times = &request.times[1..];
            request.states = later;
            self.stepper.renew_step_limit();
        }
        Ok(())
    }
}
