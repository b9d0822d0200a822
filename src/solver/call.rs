//! One call of a solver: the checks of its arguments, its storage, and what it leaves for the caller.

use super::events::Events;
use super::history::MOST_STATES;
use super::path_choice::Route;
use super::run::{Known, Purpose, Run, TimeDerivative, Watched};
use super::stall::Stall;
use super::storage::{Prepared, Solver};
use super::time_loop::{Request, Start};
use crate::base::memory::unpadded;
use crate::base::{Error, Interruption, Result, Stat, check_length, check_option, check_state, incompatible};
use crate::control::{JumpSearch, Stepper};
use crate::problem::{CheckedSystem, Path, System};
use crate::step::{Carry, Context, Counts};

impl Solver {
    /// Runs `call` as for a system that depends on the time, if the system's hooks say that it does.
    pub(super) fn in_time_if_needed(
        &mut self,
        system: &mut dyn System,
        call: impl FnOnce(&mut Self, &mut dyn System) -> Result<()>,
    ) -> Result<()> {
        let declared = self.settings.options.autonomous;
        self.settings.options.autonomous &= !system.chemistry().is_some_and(|hooks| hooks.0.depends_on_time());
        self.settings.options.has_rate_callback = system.chemistry().is_some_and(|hooks| hooks.0.rates_len().is_some());
        let outcome = call(self, system);
        self.settings.options.has_rate_callback = false;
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
        self.in_time_if_needed(system, |solver, system| {
            let route = solver
                .check_arguments(*t, t_end, y)
                .and_then(|()| solver.prepare(request.needs_history(&solver.events)));
            solver.run_call(system, t, t_end, y, request, route)
        })
    }

    /// `reset` and `integrate`, for the many short calls of a host model. The traps must be masked, and only the settings
    /// may have changed since the last such call. While those give the same exact path, nothing is prepared again.
    pub(crate) fn integrate_afresh(
        &mut self,
        system: &mut dyn System,
        t: &mut f64,
        t_end: f64,
        y: &mut [f64],
    ) -> Result<()> {
        self.reset();
        self.in_time_if_needed(system, |solver, system| {
            let route = solver.check_arguments(*t, t_end, y).and_then(|()| solver.prepare_unless_ready());
            solver.run_call(system, t, t_end, y, Request { needs_only_the_end: true, ..Request::default() }, route)
        })
    }

    fn prepare_unless_ready(&mut self) -> Result<Route> {
        let options = &self.settings.options;
        let rtol = self.settings.tolerances.rtol();
        if let Some(prepared) = &mut self.prepared {
            prepared.options.initial_step = options.initial_step;
            if prepared.options == *options && prepared.rtol == rtol && self.exact.is_some() {
                return Ok(Route { path: Path::Exact, tableau: prepared.tableau });
            }
        }
        let route = self.prepare(false)?;
        if route.path == Path::Exact {
            self.prepared = Some(Prepared { options: self.settings.options, rtol, tableau: route.tableau });
        }
        Ok(route)
    }

    fn run_call(
        &mut self,
        system: &mut dyn System,
        t: &mut f64,
        t_end: f64,
        y: &mut [f64],
        request: Request,
        route: Result<Route>,
    ) -> Result<()> {
        let n = y.len();
        let resumed = self.stepper.resumed(*t, t_end, &self.settings.stop_times);
        let (mut run, events) = self.begin(system, *t, route)?;
        if *t == t_end {
            run.cx.system.begin_hooks(run.cx.options, run.cx.tableau, false)?;
            run.cx.system.write_held(*t, y)?;
            request.states.chunks_mut(n.max(1)).for_each(|state| state.copy_from_slice(y));
            return Ok(());
        }

        let start = if resumed.is_some() { Start::Resumed } else { Start::Fresh };
        *run.stepper = resumed.unwrap_or(Stepper::new(*t, t_end, run.cx.options.initial_step));
        run.cx.system.domain.is_guarded &= start == Start::Resumed;
        if start == Start::Fresh {
            run.stepper.begin_interval(run.stop_times);
            run.cx.point.last_step = Default::default();
            run.cx.differences.are_in_use = false;
            run.chatter.forget();
            *run.drift = Default::default();
            *run.unprobed = 0.0;
            *run.curvature = Default::default();
        }
        if start == Start::Fresh || run.cx.point.y[..n] != *y {
            run.cx.carry.forget();
        }
        unpadded(&mut run.cx.point.y, n).copy_from_slice(y);
        run.trial.error.fill(0.0);
        let outcome = run.time_loop(start, events, request);
        y.copy_from_slice(&run.cx.point.y[..n]);
        let outcome = outcome.and(run.cx.system.write_held(run.stepper.time(), y));

        run.choice.way = run.way();
        self.last_path = run.path;
        self.stats[Stat::RejectedSteps] += self.stepper.rejected;
        *t = self.stepper.time();
        outcome
    }

    /// The state at a time within the last step.
    pub(super) fn state_within_step(&mut self, system: &mut dyn System, t: f64, y: &mut [f64]) -> Result<()> {
        let route = check_length("the length of y", y.len(), self.n).and_then(|()| self.prepare(true));
        let (mut run, events) = self.begin(system, t, route)?;
        let (start, end) = run.history.step.ok_or(Error::NoStep)?;
        if !(start.min(end)..=start.max(end)).contains(&t) {
            return Err(Error::OutsideStep { t, start, end });
        }
        run.begin_path(Start::Interpolation)?;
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

    /// Allocates, and chooses the path. This may fail on one rank alone, so it must not communicate.
    fn prepare(&mut self, keeps_history: bool) -> Result<Route> {
        self.prepared = None;
        let options = &self.settings.options;
        let n = self.n;
        if options.needs_stages() && self.events.are_set() {
            let reason = "has no budgets or sensitivities in a run that an event may stop within a step";
            return Err(incompatible(options.method, reason));
        }
        self.kernels.configure(options.instructions, options.threads)?;
        self.kernels.reserve(1)?;
        self.differences.allocate(n)?;
        self.carry.is_on = Carry::suits(options);
        if self.carry.is_on {
            self.carry.allocate(n)?;
        }
        self.workspace.iter_mut().try_for_each(|vector| vector.ensure(n))?;
        self.trial.defect.ensure(n)?;
        if !options.is_chemistry {
            self.chatter.allocate(n)?;
        }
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
        if self.jacobian.is_some() && !options.is_chemistry {
            self.for_audits.iter_mut().try_for_each(|vector| vector.ensure(n))?;
        }
        self.choose_route()
    }

    /// Sets up a run, unless the preparation that gave `route` has failed on any rank.
    fn begin<'a>(
        &'a mut self,
        system: &'a mut dyn System,
        t: f64,
        route: Result<Route>,
    ) -> Result<(Run<'a>, &'a mut Events)> {
        let route = route.and_then(|route| system.rok_prepare(&self.settings.options).map(|()| route));
        let freedom = self.freedom();
        if let Some(jacobian) = self.formed_jacobian.take() {
            self.formed.parked = Some(jacobian);
        }
        let options = &self.settings.options;
        let tolerances = &self.settings.tolerances;
        let mut system =
            CheckedSystem::new(system, &mut self.stats, &mut self.domain, tolerances, self.n, self.distributed);
        system.t = t;
        system.passive = &self.passive;
        if let Err(error) = route {
            system.raise(error.into()).map_err(Interruption::error)?;
        }
        let own = [self.n as f64, tolerances.counted() as f64, self.n as f64 * tolerances.rtol()];
        let [unknowns, counted, rtols] = system.sum(own).map_err(Interruption::error)?;

        let Route { path, tableau } = route?;
        check_option("the number of components in the error norm", counted, counted > 0.0, "positive")?;

        let [scratch, product] = &mut self.workspace;
        let run = Run {
            cx: Context {
                system,
                kernels: &mut self.kernels,
                options,
                tolerances,
                tableau,
                point: &mut self.point,
                jacobian: if self.jacobian.is_some() { &mut self.jacobian } else { &mut self.formed_jacobian },
                differences: &mut self.differences,
                carry: &mut self.carry,
                counts: Counts { unknowns, counted, rtol: rtols / unknowns },
            },
            stepper: &mut self.stepper,
            stop_times: &self.settings.stop_times,
            trial: &mut self.trial,
            history: &mut self.history,
            path,
            krylov: &mut self.krylov,
            preconditioned: &mut self.preconditioned,
            exact: &mut self.exact,
            stall: Stall::default(),
            jump_search: JumpSearch::default(),
            known: Known::State,
            time_derivative: TimeDerivative::Missing,
            formed: &mut self.formed,
            freedom,
            choice: &mut self.choice,
            record: None,
            purpose: Purpose::Advance,
            recorded_stages: &mut self.last_stages,
            unprobed: &mut self.unprobed,
            curvature: &mut self.curvature,
            chatter: &mut self.chatter,
            transients: &mut self.transients,
            drift: &mut self.drift,
            for_audits: &mut self.for_audits,
            forcing: &mut self.forcing,
            watched: Watched::Nothing,
            is_forced: false,
            scratch,
            product,
            shortfall: &mut self.shortfall,
        };
        Ok((run, &mut self.events))
    }
}
