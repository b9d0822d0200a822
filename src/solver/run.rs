//! One step of a single system: linearise, attempt, judge, and again until a step is accepted.

use super::history::History;
use super::method_choice::exact_tableau;
use super::route::prepare_exact;
use super::stall::Stall;
use crate::base::{Error, Interruption, Method, Result, Stat, Vector};
use crate::control::{Evidence, Stepper, Verdict, limiting_component};
use crate::linalg::sparse::{Jacobian, Layout, Pattern};
use crate::problem::{DEFAULT_MAX_STEPS, Path, Trial};
use crate::step::krylov::{BasisOutcome, KrylovPath};
use crate::step::preconditioned::PreconditionedPath;
use crate::step::{Context, ExactPath};

/// The factor on a step that the basis could not carry.
const BASIS_RETRY: f64 = 0.7;
/// A run that has no better path is stopped only once its pace has been steady for this many reviews.
const STEADY_REVIEWS_TO_STOP: u32 = 20;

/// A call in progress. Its methods are spread by job over this folder.
pub struct Run<'a> {
    pub cx: Context<'a>,
    pub stepper: &'a mut Stepper,
    pub trial: &'a mut Trial,
    pub krylov: &'a mut KrylovPath,
    pub preconditioned: &'a mut PreconditionedPath,
    pub exact: &'a mut Option<ExactPath>,
    pub history: &'a mut History,
    /// Workspace.
    pub scratch: &'a mut Vector,
    pub defect: &'a mut Vector,
    pub product: &'a mut Vector,
    pub path: Path,
    /// Storage for a Jacobian by differences, while the call may still take one.
    pub difference_jacobian: Option<&'a mut Option<Jacobian>>,
    /// Whether the system is known to have no products, and whether the Jacobian comes from differences.
    pub has_only_f: bool,
    pub by_differences: bool,
    /// Whether the point holds `f`, and the Jacobian too.
    pub has_f: bool,
    pub linearised: bool,
    /// How far the quotient for the point's `∂f/∂t` reached, if it has one.
    pub dfdt_reach: Option<f64>,
    /// Whether `f` is known at the end of the attempt, and whether the point has moved there.
    pub has_f_at_end: bool,
    pub is_at_end: bool,
    /// Whether the steps only serve to find a state within a step of the run.
    pub is_aside: bool,
    pub stall: Stall,
    /// The size of the last attempt's basis, and how much of it the stages added.
    pub last_basis: (usize, usize),
    pub recorded_stages: &'a mut usize,
}

impl Run<'_> {
    pub fn is_preconditioned(&self) -> bool {
        self.path == Path::Krylov && self.cx.options.preconditioned
    }

    /// Takes one accepted step. The trial then holds the state that it started from.
    pub fn step(&mut self) -> Result<()> {
        loop {
            self.watch_for_stall()?;
            match self.attempt_and_judge() {
                Ok(true) => return Ok(()),
                Ok(false) => {}
                Err(Error::StepTooSmall { .. }) if self.fall_back() => {}
                Err(error) => return Err(error),
            }
        }
    }

    /// Returns whether the attempt was accepted.
    fn attempt_and_judge(&mut self) -> Result<bool> {
        let mut h = self.stepper.proposal();
        self.has_f_at_end = false;
        self.is_at_end = false;
        let evidence = match self.gather_evidence(&mut h) {
            Ok(Some(evidence)) => evidence,
            Ok(None) => return Ok(false),
            Err(Interruption::Retry(cause)) => self.evidence_of_breakdown(cause),
            Err(Interruption::Fatal(error)) => {
                self.return_to_start();
                return Err(error);
            }
        };
        let verdict = evidence.verdict(self.cx.options, h);
        if !verdict.is_accepted() {
            self.return_to_start();
        }
        self.is_at_end = false;
        if let Verdict::Breakdown { cause } = verdict {
            self.guard_domain(cause)?;
        }
        verdict.apply(self.stepper, self.cx.options, self.cx.tableau.order, h)?;
        if verdict.is_accepted() {
            self.count_step();
        }
        Ok(verdict.is_accepted())
    }

    /// One attempt, whose size it leaves in `h`. There is no evidence if the basis could not carry it.
    fn gather_evidence(&mut self, h: &mut f64) -> Result<Option<Evidence>, Interruption> {
        self.linearise_at_start()?;
        self.estimate_first_step()?;
        if self.is_preconditioned() && self.cx.options.controls_error() {
            self.stepper
                .propose(self.stepper.proposal().min(self.preconditioned.longest_step().max(self.cx.options.min_step)));
        }
        *h = self.next_size()?;
        self.differentiate_in_time(*h)?;
        if !self.attempt(h)? {
            return Ok(None);
        }
        let options = self.cx.options;
        let mut evidence = self.inspect(*h)?;
        if options.needs_stages() && !self.is_aside && evidence.verdict(options, *h).is_accepted() {
            let exact = self.exact.as_ref().expect("only the exact path has stages to show");
            evidence.of_tangent = exact.report_to_hooks(&mut self.cx, self.stepper.direction() * *h)?;
        }
        if evidence.verdict(options, *h).is_accepted() {
            if options.clip_negative {
                for y in self.trial.y.iter_mut() {
                    *y = y.max(0.0);
                }
            }
            self.last_basis = match self.is_preconditioned() {
                true => self.preconditioned.basis_sizes(),
                false => (self.krylov.basis_size(), self.krylov.added_vectors()),
            };
            self.look_back(*h, &mut evidence)?;
        }
        if evidence.verdict(options, *h).is_accepted() {
            self.move_to_end(*h, !self.stepper.finishes(*h))?;
        }
        Ok(Some(evidence))
    }

    fn next_size(&mut self) -> Result<f64> {
        let mut stepper = *self.stepper;
        let system = &self.cx.system;
        let limiting_component =
            || limiting_component(&self.vectors(), system.n, |i| i, self.cx.tolerances, system.passive);
        let h = stepper.next_step(self.cx.options, limiting_component);
        *self.stepper = stepper;
        h
    }

    /// Returns whether the trial holds a step. The Krylov path may shorten `h`.
    fn attempt(&mut self, h: &mut f64) -> Result<bool, Interruption> {
        if let Some(exact) = self.exact.as_mut().filter(|_| self.path == Path::Exact) {
            exact.attempt(&mut self.cx, self.stepper.direction() * *h, self.trial)?;
            return Ok(true);
        }
        let products = self.cx.system.stats[Stat::JvpEvals];
        let attempt = match self.is_preconditioned() {
            true => self.attempt_preconditioned(*h)?,
            false => self.krylov.attempt(&mut self.cx, self.stepper, *h, self.trial)?,
        };
        let products = self.cx.system.stats[Stat::JvpEvals] - products;
        match attempt {
            BasisOutcome::Taken(taken) => {
                self.stall.record(*h, taken, products);
                *h = taken;
                Ok(true)
            }
            BasisOutcome::BasisTooSmall(tried) => {
                self.stall.record(*h, 0.0, products);
                self.cx.system.stats[Stat::BasisLimitedSteps] += 1;
                self.stepper.retry(BASIS_RETRY * tried);
                Ok(false)
            }
        }
    }

    fn attempt_preconditioned(&mut self, h: f64) -> Result<BasisOutcome, Interruption> {
        let limits = &mut self.krylov.limits;
        limits.set(self.cx.tableau, false, h / self.stepper.length());
        if !self.preconditioned.attempt(&mut self.cx, self.stepper.direction() * h, limits.stage, self.trial)? {
            return Ok(BasisOutcome::BasisTooSmall(h));
        }
        limits.relax();
        Ok(BasisOutcome::Taken(h))
    }

    /// A Jacobian that is not finite is only looked for once a step has failed, and is then the cause.
    fn evidence_of_breakdown(&mut self, cause: Error) -> Evidence {
        let jacobian = self.cx.jacobian.as_ref().filter(|_| self.linearised);
        let bad_jacobian = jacobian.and_then(|jacobian| jacobian.non_finite(self.cx.point.t));
        self.linearised &= bad_jacobian.is_none();
        Evidence { breakdown: Some(bad_jacobian.unwrap_or(cause)), ..Evidence::default() }
    }

    /// After a callback's first failure, keeps them all from values that are negative only by their error.
    fn guard_domain(&mut self, cause: Error) -> Result<()> {
        if matches!(cause, Error::Singular { .. }) || self.cx.system.domain.is_guarded {
            return Ok(());
        }
        let guarded = self.cx.system.domain.guard(self.cx.system.n);
        self.forget_derivatives();
        self.cx.system.agree(guarded).map_err(Interruption::error)
    }

    fn count_step(&mut self) {
        if let Some(hooks) = self.cx.system.hooks().filter(|_| !self.is_aside) {
            hooks.accepted();
        }
        let stats = &mut *self.cx.system.stats;
        if self.is_aside {
            stats[Stat::OutputSteps] += 1;
            return;
        }
        stats[Stat::Steps] += 1;
        *self.recorded_stages = 0;
        if self.path == Path::Krylov {
            let size = self.last_basis.0 as u64;
            let added = self.last_basis.1 as u64;
            stats[Stat::KrylovSteps] += 1;
            stats[Stat::BasisLast] = size;
            stats[Stat::BasisMax] = stats[Stat::BasisMax].max(size);
            stats[Stat::BasisTotal] += size;
            stats[Stat::ExtensionVectors] += added;
            if self.cx.options.record_residuals {
                *self.recorded_stages = self.cx.tableau.stages;
            }
        }
    }

    /// Where there is no falling back, a run goes on unless it would fail anyway, or its user has a matrix and has
    /// not raised the limit on steps.
    fn watch_for_stall(&mut self) -> Result<()> {
        if self.stall.has_many_short_steps() && self.fall_back() {
            return Ok(());
        }
        let Some(forecast) = self.stall.review(self.stepper).filter(|_| !self.is_aside) else {
            return Ok(());
        };
        if !forecast.is_too_costly || self.fall_back() {
            return Ok(());
        }
        let max_steps = self.cx.options.max_steps;
        let could_be_exact = self.cx.jacobian.is_some() && max_steps <= DEFAULT_MAX_STEPS;
        let would_fail = forecast.attempts > max_steps as f64 && forecast.steady_reviews >= STEADY_REVIEWS_TO_STOP;
        if would_fail || (could_be_exact && forecast.steady_reviews > 0) {
            return Err(Error::Stalled { t: self.stepper.time() });
        }
        Ok(())
    }

    /// Leaves a stalled Krylov path for the exact one, if there is one and the options allow it.
    fn fall_back(&mut self) -> bool {
        let options = self.cx.options;
        let allowed = self.path == Path::Krylov && (options.path == Path::Auto || options.always_fall_back);
        let has_matrix = self.cx.jacobian.is_some() || self.has_only_f;
        if !(allowed && has_matrix) || self.take_exact_path(Method::Auto).is_err() {
            return false;
        }
        self.linearised &= !self.by_differences;
        self.cx.system.stats[Stat::Fallbacks] += 1;
        self.stepper.propose(self.stepper.proposal().max(self.stepper.last_step()));
        true
    }

    /// With the user's Jacobian, or else with one by differences.
    pub fn take_exact_path(&mut self, method: Method) -> Result<()> {
        let n = self.cx.system.n;
        let tableau = exact_tableau(method, self.cx.tolerances.rtol(), self.cx.options.is_chemistry)?;
        if let Some(storage) = &mut self.difference_jacobian {
            if storage.is_none() {
                **storage = Some(Jacobian::new(Pattern::dense(n, Layout::ColumnMajor)?)?);
            }
            self.cx.point.loss.ensure(n)?;
            self.trial.loss.ensure(n)?;
        }
        let by_differences = self.difference_jacobian.as_ref().and_then(|storage| storage.as_ref());
        let jacobian = self.cx.jacobian.as_deref().or(by_differences).expect("the caller has checked");
        prepare_exact(self.exact, &jacobian.pattern, tableau, self.cx.options)?;
        if let Some(storage) = self.difference_jacobian.take() {
            self.cx.jacobian = storage.as_mut();
            self.by_differences = true;
        }
        self.path = Path::Exact;
        self.cx.tableau = tableau;
        Ok(())
    }
}
