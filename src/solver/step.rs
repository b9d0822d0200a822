//! One step of a single system, in six phases: linearise, choose_step, stages, measure, judge and commit.
//! The time loop of many cells has the same six. docs/method.md gives the formulas.
//!
//! `cx` holds the system, its options and the current point, and `known` says what has been evaluated at that point.

use super::attempt::{Attempt, End};
use super::formed::Knowledge;
use super::growth::MOST_NEW_GROWTH;
use super::ledger::Way;
use super::run::{Purpose, Run};
use crate::base::{Error, Interruption, Result, Stat, dispatch};
use crate::control::{CHATTER_NOISE, Evidence, Verdict, largest_with_rough_errors, limiting_component};
use crate::problem::Path;
use crate::step::{BasisOutcome, BasisSize, component_across_pole};
use pulp::Simd;

/// The factor on a step whose residuals the basis could not bring within their bounds.
const BASIS_RETRY: f64 = 0.7;
/// An output within this many steps of the start of one depends on its end.
const OUTPUT_REACH: f64 = 1.1;

impl Run<'_> {
    /// Makes attempts until one is accepted. The point is then its end, and the trial holds its start.
    /// `outputs` are the output times that have yet to be reached.
    pub fn step(&mut self, outputs: &[f64]) -> Result<()> {
        loop {
            self.watch_for_stall()?;
            let mut attempt = Attempt::new(self.stepper.proposal());
            let outcome = self.try_step(&mut attempt, outputs);
            match self.commit(attempt, outcome) {
                Ok(Verdict::Accept { .. }) if self.cx.options.is_chemistry => {
                    return self.cx.system.after_step(self.stepper.time(), &mut self.cx.point.y);
                }
                Ok(Verdict::Accept { .. }) => return Ok(()),
                Ok(_) => {}
                Err(Error::StepTooSmall { .. }) if self.fall_back() => {}
                // A preconditioner that gives NaN is its user's to mend.
                Err(Error::NonFinite { .. }) if !self.is_preconditioned() && self.fall_back() => {}
                Err(error) => return Err(error),
            }
        }
    }

    /// The first five phases. A callback may interrupt any of them, and `commit` then deals with that.
    fn try_step(&mut self, attempt: &mut Attempt, outputs: &[f64]) -> Result<Verdict, Interruption> {
        self.linearise()?;
        self.choose_step(attempt, outputs)?;
        if let BasisOutcome::BasisTooSmall(h) = self.stages(attempt)? {
            return Ok(Verdict::Shorten { to: BASIS_RETRY * h });
        }
        let evidence = self.measure(attempt)?;
        self.judge(attempt, evidence)
    }

    /// Evaluates `f` and the Jacobian at the start, unless an earlier attempt has done so. It may change the way.
    fn linearise(&mut self) -> Result<(), Interruption> {
        self.cx.point.t = self.stepper.time();
        self.cx.system.t = self.stepper.time();
        self.stop_at_jump()?;
        self.evaluate_rhs()?;
        self.review_way()?;
        if self.way() == Way::Explicit {
            return Ok(());
        }
        self.evaluate_jacobian()?;
        if self.way() == Way::Exact && self.formed.knowledge == Knowledge::Refuted {
            self.take_krylov()?;
        }
        self.watch_traces()?;
        self.test_for_symmetry()
    }

    /// Takes the size of the attempt from the controller, and shortens it until it resolves the forcing.
    fn choose_step(&mut self, attempt: &mut Attempt, outputs: &[f64]) -> Result<(), Interruption> {
        let options = self.cx.options;
        self.estimate_first_step()?;
        attempt.wanted = self.stepper.proposal();
        if self.minimises_residuals() && options.controls_error() {
            let longest = self.preconditioned.longest_step().max(options.min_step);
            self.stepper.propose(attempt.wanted.min(longest));
        }
        if self.way() == Way::Explicit {
            self.stepper.propose(attempt.wanted.min(self.choice.explicit.longest_step));
        }

        // The controller works on a copy, because `limiting` reads the whole run to name a component in an error.
        let mut stepper = *self.stepper;
        let system = &self.cx.system;
        let limiting =
            || limiting_component(&self.vectors(attempt), system.n, |i| i, self.cx.tolerances, system.passive);
        let size = stepper.next_step(options, limiting);
        *self.stepper = stepper;
        attempt.h = size?;
        let resolving = self.resolve_forcing(attempt.h, outputs)?;
        if resolving < attempt.h {
            attempt.h = resolving;
            attempt.wanted = resolving;
            self.is_forced = true;
        }
        let reach = OUTPUT_REACH * attempt.h;
        attempt.has_output = outputs.len() > 1 && (outputs[0] - self.stepper.time()).abs() <= reach;
        Ok(())
    }

    /// What the attempt shows without any further evaluation.
    fn measure(&mut self, attempt: &Attempt) -> Result<Evidence, Interruption> {
        let cx = &self.cx;
        let step = self.vectors(attempt);
        let is_chemistry = self.checks_chemistry();
        // A component that falls may keep its error, if the caller sees it first or the rates can stop its fall.
        let must_hold = match is_chemistry {
            true => attempt.has_output || cx.options.has_rate_callback,
            false => attempt.has_output && (self.is_forced || cx.point.time_dependent),
        };
        // The estimate of an explicit step has a term of its own for a jump.
        let watches_kinks = self.watches_jumps() && self.way() != Way::Explicit;
        let on_this_rank = dispatch!(cx.kernels.arch, |simd| {
            let h = simd.splat_f64s(attempt.h);
            let remaining = simd.splat_f64s(if must_hold { 0.0 } else { self.stepper.remaining_after(attempt.h) });
            let mut measures = match is_chemistry {
                true => step.measure::<_, true>(simd, cx.tolerances, cx.tableau, h, remaining),
                false => step.measure::<_, false>(simd, cx.tolerances, cx.tableau, h, remaining),
            };
            if self.watches_jumps() {
                measures.persistent = self.chatter.measure(simd, &step, cx.tolerances);
            }
            let mut measures = measures.of_state(simd);
            if watches_kinks {
                let outweighs_rms = cx.bound_on_one() * (measures.squares / cx.counts.counted).sqrt();
                measures.largest =
                    largest_with_rough_errors(simd, &step, cx.tolerances, measures.largest, outweighs_rms);
            }
            measures
        });

        // In chemistry, the pivots of an LU have shown every growing mode already.
        let mut breakdown = None;
        if cx.options.controls_error() && !(is_chemistry && self.path == Path::Exact) {
            let h_gamma = self.stepper.direction() * attempt.h * cx.tableau.gamma;
            let component = component_across_pole(&step, cx.tolerances, cx.system.n, h_gamma);
            breakdown = component.map(|component| Error::Singular { t: self.stepper.time(), component });
        }
        if let Some(cause) = breakdown.filter(|_| self.cx.system.is_distributed()) {
            self.cx.system.raise(Interruption::Retry(cause))?;
        }

        let measures = self.cx.over_all_ranks(on_this_rank)?;
        if measures.squares.is_nan() {
            breakdown = Some(self.cx.system.non_finite("the step", self.vectors(attempt).y_new).error());
        }
        if is_chemistry {
            self.cx.counts.counted = measures.active_species();
        }
        let fraction = attempt.h / self.stepper.length();
        let evidence = Evidence::new(measures, self.cx.counts.counted, fraction);
        let tableau = self.cx.tableau;
        let of_method = tableau.caution_when(self.cx.point.time_dependent);
        let mut caution = if self.cx.options.is_chemistry || self.follows_paper() { 1.0 } else { of_method };
        if watches_kinks {
            let error = caution * evidence.error_norm(self.cx.options.norm);
            caution *= self.jump_search.caution(attempt.h, error, tableau.order);
        }
        caution *= self.drift.strictness;
        let bound_on_one =
            if must_hold && is_chemistry { Evidence::bound_on_one(evidence.counted) } else { self.cx.bound_on_one() };
        Ok(Evidence { breakdown, caution, bound_on_one, ..evidence })
    }

    /// Adds the checks that cost evaluations, each only while the attempt still passes, and gives the verdict.
    fn judge(&mut self, attempt: &mut Attempt, mut evidence: Evidence) -> Result<Verdict, Interruption> {
        let options = self.cx.options;
        let mut verdict = evidence.verdict(options, attempt.h);
        let has_extras = options.needs_stages() || (options.has_rate_callback && self.path == Path::Exact);
        if verdict.is_accepted() && has_extras {
            evidence.of_extras = self.report_stages(attempt)?;
            verdict = evidence.verdict(options, attempt.h);
        }
        if verdict.is_accepted() {
            self.check_from_end(attempt, &mut evidence)?;
            verdict = evidence.verdict(options, attempt.h);
        }
        if verdict.is_accepted() {
            self.check_rhs_at_end(attempt)?;
        }
        Ok(verdict)
    }

    /// Moves the point to the end of an accepted attempt, or else leaves it at the start, and tells the controller.
    fn commit(&mut self, mut attempt: Attempt, outcome: Result<Verdict, Interruption>) -> Result<Verdict> {
        let verdict = match outcome {
            Ok(verdict) => verdict,
            Err(Interruption::Retry(cause)) => Verdict::Breakdown { cause: self.root_cause(cause) },
            Err(Interruption::Fatal(error)) => {
                self.return_to_start(&attempt);
                self.cx.carry.reject();
                return Err(error);
            }
        };
        if verdict.is_accepted() {
            self.move_to_end(&mut attempt);
            self.cx.carry.accept(self.cx.tolerances);
            self.update_chatter(&attempt);
            self.count_step(attempt.basis);
        } else {
            self.return_to_start(&attempt);
            self.cx.carry.reject();
        }
        if let Verdict::Breakdown { cause } = verdict {
            self.guard_domain(cause)?;
        }
        if self.way() == Way::Explicit && self.is_too_rough_for_explicit(verdict, attempt.h) {
            self.fall_back();
        }
        verdict.apply(self.stepper, self.cx.options, self.cx.tableau.order, attempt.h)?;
        if self.watches_jumps() {
            let longest = self.jump_search.longest_after(verdict, attempt.h).max(self.cx.options.min_step);
            self.stepper.propose(self.stepper.proposal().min(longest));
        }
        if !verdict.is_accepted() {
            self.stepper.propose(self.stepper.proposal().min(attempt.longest_retry));
        }
        Ok(verdict)
    }

    /// Gives a network the stages, for its budgets, its sensitivities and the roughness of its rates. Returns their error.
    fn report_stages(&mut self, attempt: &Attempt) -> Result<f64, Interruption> {
        let remaining = (self.purpose == Purpose::Advance).then(|| self.stepper.remaining_after(attempt.h));
        let exact = self.exact.as_mut().expect("budgets and sensitivities take the exact path");
        exact.report_to_hooks(&mut self.cx, self.stepper.direction() * attempt.h, remaining)
    }

    /// The checks of `end_checks.rs`. They see the state as the caller would get it, so it is clipped first.
    fn check_from_end(&mut self, attempt: &mut Attempt, evidence: &mut Evidence) -> Result<(), Interruption> {
        let options = self.cx.options;
        if options.clip_negative {
            self.cx.system.clip(&mut self.trial.y);
            // An explicit step has evaluated f before the clipping.
            attempt.end = End::State;
        }
        if !options.controls_error() || self.follows_paper() {
            return Ok(());
        }

        evidence.error_from_end = self.error_from_end(attempt, evidence)?;
        if !Evidence::could_matter(evidence.error_from_end) {
            evidence.error_from_end = evidence.error_from_end.max(self.error_of_late_bend(attempt, evidence)?);
        }
        if self.checks_chemistry() && self.keeps_loss_rates(attempt) {
            self.trial.loss.copy_from_slice(&self.cx.point.loss);
        } else if self.checks_chemistry() {
            // With the loss rates at the end, the measures of chemistry are complete.
            self.check_rhs_at_end(attempt)?;
            if self.freedom.forms_matrix {
                self.evaluate_rhs_at_end(attempt)?;
            }
            self.move_to_end(attempt);
            self.evaluate_jacobian()?;
            evidence.measures = self.measure(attempt)?.measures;
        } else if options.clip_negative || Evidence::could_matter(evidence.error_from_end) {
            return Ok(());
        } else if evidence.measures.crossing > 0.0 && self.cx.may_probe() && self.crosses_zero_falsely(attempt)? {
            evidence.measures.undershoot = 1.0;
        } else if self.cx.jacobian.is_none() && self.cx.may_probe() && self.hides_new_growth(attempt)? {
            evidence.measures.undershoot = 1.0;
            // Residuals would turn it again in any step, and an LU leaves none.
            if self.purpose == Purpose::Advance {
                self.fall_back();
            }
        } else {
            // A step must not end where it has made a component grow by itself.
            evidence.measures.undershoot = attempt.h * self.new_growth(attempt, evidence)? - MOST_NEW_GROWTH;
        }
        Ok(())
    }

    /// The next step starts with `f` at the new state, so `f` must accept that state.
    fn check_rhs_at_end(&mut self, attempt: &mut Attempt) -> Result<(), Interruption> {
        if self.stepper.finishes(attempt.h) { Ok(()) } else { self.evaluate_rhs_at_end(attempt) }
    }

    /// A Jacobian that is not finite is only looked for once an attempt has broken down, and is then the cause.
    fn root_cause(&mut self, cause: Error) -> Error {
        let jacobian = self.cx.jacobian.as_ref().filter(|_| self.known.has_jacobian());
        let Some(not_finite) = jacobian.and_then(|jacobian| jacobian.non_finite(self.cx.point.t)) else { return cause };
        self.known = self.known.without_jacobian();
        not_finite
    }

    /// After a callback's first failure, no callback gets values that are negative only by their error.
    fn guard_domain(&mut self, cause: Error) -> Result<()> {
        if matches!(cause, Error::Singular { .. }) || self.cx.system.domain.is_guarded {
            return Ok(());
        }
        let guarded = self.cx.system.domain.guard(self.cx.system.n);
        self.forget_derivatives();
        self.cx.system.agree(guarded).map_err(Interruption::error)
    }

    fn update_chatter(&mut self, attempt: &Attempt) {
        if self.watches_jumps() {
            let noise = if self.way() == Way::Explicit { 0.0 } else { CHATTER_NOISE };
            let mut chatter = std::mem::take(self.chatter);
            dispatch!(self.cx.kernels.arch, |simd| chatter.accept(
                simd,
                &self.vectors(attempt),
                self.cx.tolerances,
                noise
            ));
            *self.chatter = chatter;
        }
    }

    fn count_step(&mut self, basis: BasisSize) {
        if self.purpose != Purpose::Advance {
            self.cx.system.stats[Stat::OutputSteps] += u64::from(self.purpose == Purpose::Output);
            return;
        }
        if let Some(hooks) = self.cx.system.hooks() {
            hooks.accepted();
        }
        let stats = &mut *self.cx.system.stats;
        stats[Stat::Steps] += 1;
        *self.recorded_stages = 0;
        if self.path == Path::Krylov {
            stats[Stat::KrylovSteps] += 1;
            stats[Stat::BasisLast] = basis.total as u64;
            stats[Stat::BasisMax] = stats[Stat::BasisMax].max(basis.total as u64);
            stats[Stat::BasisTotal] += basis.total as u64;
            stats[Stat::ExtensionVectors] += basis.from_later_stages as u64;
            if self.cx.options.record_residuals {
                *self.recorded_stages = self.cx.tableau.stages;
            }
        }
    }
}
