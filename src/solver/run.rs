//! The time loop: linearise, attempt, then accept or reject.

use super::Solver;
use super::route::prepare_exact;
use crate::context::{Context, Counts};
use crate::control::{Stepper, TransientModel, cautious_first_step};
use crate::error::{Interruption, check_length, check_option, check_state};
use crate::exact::ExactPath;
use crate::host::Host;
use crate::kernels::memory::unpadded;
use crate::kernels::{Base, dispatch};
use crate::krylov::{Attempt, KrylovPath};
use crate::method::{Phi, Tableau};
use crate::state::Trial;
use crate::{Error, Method, Path, Result, Stat, System};

/// The fraction of the interval that a first step may take when `f` could change unseen within it.
const CAUTIOUS_FRACTION: f64 = 0.02;
/// The factor on a step that the basis could not carry.
const BASIS_RETRY: f64 = 0.7;
/// The Krylov path has stalled when the basis has held back this many steps of one call.
const STALL: u64 = 30;

impl Solver {
    pub(super) fn advance(
        &mut self,
        system: &mut dyn System,
        t: &mut f64,
        t_end: f64,
        y: &mut [f64],
        single: bool,
    ) -> Result<()> {
        let prepared = self.prepare(*t, t_end, y);
        let resumed = self.stepper.resumed(*t, t_end);
        let mut host = Host::new(system, &mut self.stats, self.n, *t, self.distributed);
        prepared.map(drop).or_else(|error| host.raise(error.into())).map_err(Interruption::error)?;
        let [unknowns, counted] =
            host.sum([self.n as f64, self.settings.tolerances.counted() as f64]).map_err(Interruption::error)?;
        let (path, mut tableau) = prepared?;
        if path == Path::Krylov {
            tableau = crate::choice::krylov_tableau(&self.settings.options, unknowns)?;
        }
        check_option("the number of components in the error norm", counted, counted > 0.0, "positive")?;
        if *t == t_end {
            return Ok(());
        }
        let options = &self.settings.options;
        self.stepper = resumed.unwrap_or(Stepper::new(*t, t_end, options.initial_step));
        unpadded(&mut self.point.y, self.n).copy_from_slice(y);
        self.trial.error.fill(0.0);
        let mut run = Run {
            cx: Context {
                host,
                kernels: &mut self.kernels,
                options,
                tolerances: &self.settings.tolerances,
                tableau,
                point: &mut self.point,
                jacobian: self.jacobian.as_mut(),
                counts: Counts { unknowns, counted },
            },
            stepper: &mut self.stepper,
            trial: &mut self.trial,
            krylov: &mut self.krylov,
            exact: &mut self.exact,
            path,
            single,
            has_f: false,
            linearised: false,
            held_back: 0,
            recorded_stages: &mut self.last_stages,
        };
        let outcome = run.run(resumed.is_some());
        self.last_path = run.path;
        self.stats[Stat::RejectedSteps] += self.stepper.rejected;
        y.copy_from_slice(&self.point.y[..self.n]);
        *t = self.stepper.time();
        outcome
    }

    /// Everything that can fail on one rank alone before the run starts.
    fn prepare(&mut self, t: f64, t_end: f64, y: &[f64]) -> Result<(Path, &'static Tableau)> {
        check_length("the length of y", y.len(), self.n)?;
        check_option("t", t, t.is_finite(), "finite")?;
        check_option("t_end", t_end, (t_end - t).is_finite(), "finite")?;
        check_state(y)?;
        let options = &self.settings.options;
        self.kernels.configure(options.instructions, options.threads)?;
        self.kernels.reserve(1)?;
        if !options.autonomous {
            self.point.dfdt.ensure(self.n)?;
        }
        self.route()
    }
}

struct Run<'a> {
    cx: Context<'a>,
    stepper: &'a mut Stepper,
    trial: &'a mut Trial,
    krylov: &'a mut KrylovPath,
    exact: &'a mut Option<ExactPath>,
    path: Path,
    single: bool,
    /// Whether the point holds `f`, and whether it holds the derivatives of `f` too.
    has_f: bool,
    linearised: bool,
    /// Attempts on the Krylov path that were shortened or lost for want of a better basis.
    held_back: u64,
    recorded_stages: &'a mut usize,
}

impl Run<'_> {
    fn run(&mut self, resumed: bool) -> Result<()> {
        if self.path == Path::Krylov {
            self.krylov.begin(&mut self.cx, resumed).map_err(Interruption::error)?;
        }
        while !self.finished() {
            let mut h = self.stepper.proposal();
            let outcome = match self.try_step(&mut h) {
                Ok(()) => Ok(()),
                Err(Interruption::Retry(cause)) => {
                    let jacobian = self.cx.jacobian.as_ref().filter(|_| self.linearised);
                    let bad_jacobian = jacobian.and_then(|jacobian| jacobian.non_finite(self.cx.point.t));
                    self.linearised &= bad_jacobian.is_none();
                    self.stepper.set_back(self.cx.options, h, bad_jacobian.unwrap_or(cause))
                }
                Err(Interruption::Fatal(error)) => Err(error),
            };
            let stalled = match outcome {
                Ok(()) => self.held_back >= STALL && !self.finished(),
                Err(error) => matches!(error, Error::StepTooSmall { .. }),
            };
            if !(stalled && self.fall_back()) {
                outcome?;
            }
        }
        Ok(())
    }

    fn finished(&self) -> bool {
        self.stepper.done() || (self.single && self.stepper.accepted > 0)
    }

    /// One attempt, whose size it leaves in `h`.
    fn try_step(&mut self, h: &mut f64) -> Result<(), Interruption> {
        let options = self.cx.options;
        if !self.linearised {
            self.linearise()?;
        }
        self.estimate_first_step()?;
        *h = self.stepper.next_step(options, || {
            let pairs = self.cx.point.y.iter().copied().zip(self.trial.error.iter().copied());
            self.cx.tolerances.worst_component(pairs)
        })?;
        match self.exact.as_mut().filter(|_| self.path == Path::Exact) {
            Some(exact) => exact.attempt(&mut self.cx, self.stepper.direction() * *h, self.trial)?,
            None => match self.krylov.attempt(&mut self.cx, self.stepper, *h, self.trial)? {
                Attempt::Taken(taken) => {
                    self.held_back += u64::from(taken < 0.1 * *h);
                    *h = taken;
                }
                Attempt::BasisTooSmall(tried) => {
                    self.held_back += 1;
                    self.cx.host.stats[Stat::BasisLimitedSteps] += 1;
                    self.stepper.retry(BASIS_RETRY * tried);
                    return Ok(());
                }
            },
        }
        let error = self.error_norm(*h)?;
        if self.stepper.passes(options, *h, error) {
            self.accept(*h, error)
        } else {
            self.stepper.reject(options, self.cx.tableau.order, *h, error);
            Ok(())
        }
    }

    fn error_norm(&mut self, h: f64) -> Result<f64, Interruption> {
        let (cx, trial) = (&mut self.cx, &*self.trial);
        let [squares] = cx.host.sum([cx.error_squares(self.stepper.old_state_weight(h), &trial.y, &trial.error)])?;
        if squares.is_nan() {
            return Err(cx.host.non_finite("the step", &trial.y));
        }
        Ok((squares / cx.counts.counted).sqrt())
    }

    fn accept(&mut self, h: f64, error: f64) -> Result<(), Interruption> {
        let (cx, trial) = (&mut self.cx, &mut *self.trial);
        if cx.options.clip_negative {
            trial.y.iter_mut().for_each(|y| *y = y.max(0.0));
        }
        // The next step needs f here. If f refuses the new state, it is this step that must shrink.
        self.has_f = !self.stepper.finishes(h);
        if self.has_f {
            let evaluated = cx.host.rhs(self.stepper.time_after(h), &trial.y, &mut trial.f);
            if let Err(interruption) = evaluated.and_then(|()| cx.check_finite("the right-hand side", &trial.f)) {
                // The host's last evaluation is no longer at the linearisation point.
                (self.has_f, self.linearised) = (false, false);
                return Err(interruption);
            }
        }
        std::mem::swap(&mut cx.point.y, &mut trial.y);
        std::mem::swap(&mut cx.point.f, &mut trial.f);
        self.linearised = false;
        self.stepper.accept(cx.options, cx.tableau.order, h, error);
        self.count_step();
        self.cx.host.monitor(self.stepper.time(), &self.cx.point.y)
    }

    fn count_step(&mut self) {
        let stats = &mut *self.cx.host.stats;
        stats[Stat::Steps] += 1;
        *self.recorded_stages = 0;
        if self.path == Path::Krylov {
            let size = self.krylov.basis_size() as u64;
            stats[Stat::KrylovSteps] += 1;
            stats[Stat::BasisLast] = size;
            stats[Stat::BasisMax] = stats[Stat::BasisMax].max(size);
            stats[Stat::BasisTotal] += size;
            stats[Stat::ExtensionVectors] += self.krylov.added_vectors() as u64;
            if self.cx.options.record_residuals {
                *self.recorded_stages = self.cx.tableau.stages;
            }
        }
    }

    fn linearise(&mut self) -> Result<(), Interruption> {
        let t = self.stepper.time();
        (self.cx.point.t, self.cx.host.t) = (t, t);
        if !self.has_f {
            self.cx.host.rhs(t, &self.cx.point.y, &mut self.trial.f)?;
            self.cx.check_finite("the right-hand side", &self.trial.f)?;
            std::mem::swap(&mut self.cx.point.f, &mut self.trial.f);
            self.has_f = true;
        }
        let cx = &mut self.cx;
        cx.host.setup(t, &cx.point.y)?;
        if let Some(jacobian) = &mut cx.jacobian {
            cx.host.jacobian(t, &cx.point.y, jacobian.values_mut())?;
        }
        self.estimate_first_step()?;
        self.cx.point.time_dependent = !self.cx.options.autonomous;
        if self.cx.point.time_dependent {
            self.differentiate_in_time()?;
        }
        self.cx.host.agree(Ok(()))?;
        self.krylov.invalidate();
        self.linearised = true;
        Ok(())
    }

    fn estimate_first_step(&mut self) -> Result<(), Interruption> {
        let (cx, stepper) = (&mut self.cx, &mut *self.stepper);
        let chemistry = cx.jacobian.as_ref().filter(|_| cx.options.kinetic && cx.tableau.phi == Phi::Rosenbrock);
        if !stepper.wants_estimate(chemistry.is_some()) {
            return Ok(());
        }
        let (y, arch) = (&cx.point.y, cx.kernels.arch);
        let h = if !cx.options.controls_error() {
            cx.options.fixed_step
        } else if let Some(jacobian) = chemistry {
            let (f, loss) = (&mut self.trial.f, &mut self.trial.y);
            f.copy_from_slice(&cx.point.f);
            jacobian.loss_rates(unpadded(loss, cx.host.n));
            let longest = stepper.longest_first_step(if cx.options.autonomous { 1.0 } else { CAUTIOUS_FRACTION });
            let transients = TransientModel::new(cx.tableau);
            dispatch!(arch, |simd| transients.first_step(simd, cx.tolerances, y, f, loss, longest))
        } else {
            let squares = [y, &cx.point.f].map(|x| cx.error_squares(1.0, y, x));
            let [y, f] = cx.host.sum(squares)?.map(|squares| (squares / cx.counts.counted).sqrt());
            cautious_first_step(y, f, stepper.longest_first_step(CAUTIOUS_FRACTION))
        };
        stepper.estimate(h);
        Ok(())
    }

    fn differentiate_in_time(&mut self) -> Result<(), Interruption> {
        let (cx, dfdt) = (&mut self.cx, &mut self.trial.f);
        let point = &mut *cx.point;
        cx.host.stats[Stat::DfdtEvals] += 1;
        if !cx.host.dfdt(point.t, &point.y, dfdt)? {
            // Balances the rounding of t inside f against a change of f on the scale of the step.
            let (t, h) = (point.t.abs(), self.stepper.proposal().min(self.stepper.remaining()));
            let size = ((f64::EPSILON * t.max(h)).sqrt() * h.sqrt()).max(64.0 * f64::EPSILON * t);
            let later = point.t + self.stepper.direction() * size;
            cx.host.rhs(later, &point.y, dfdt)?;
            // Subtracting before scaling gives exact zeros for an f that ignores t.
            cx.kernels.add(dfdt, Base::own(1.0), [(-1.0, &point.f)]);
            cx.kernels.add(dfdt, Base::own(1.0 / (later - point.t)), []);
        }
        cx.check_finite("the time derivative", dfdt)?;
        std::mem::swap(&mut cx.point.dfdt, dfdt);
        Ok(())
    }

    /// Leaves a stalled Krylov path for the exact one, if there is one and the options allow it.
    fn fall_back(&mut self) -> bool {
        let (options, cx) = (self.cx.options, &mut self.cx);
        self.held_back = 0;
        let allowed = self.path == Path::Krylov && (options.path == Path::Auto || options.always_fall_back);
        let Some(jacobian) = cx.jacobian.as_ref().filter(|_| allowed) else { return false };
        let Ok(tableau) = crate::choice::exact_tableau(Method::Auto, cx.tolerances.rtol()) else { return false };
        if prepare_exact(self.exact, &jacobian.pattern, tableau).is_err() {
            return false;
        }
        (self.path, cx.tableau) = (Path::Exact, tableau);
        cx.host.stats[Stat::Fallbacks] += 1;
        self.stepper.propose(self.stepper.proposal().max(self.stepper.last_step()));
        true
    }
}
