//! Asks before each attempt whether another way to take steps would be cheaper, or is needed.

use super::formed::Knowledge;
use super::ledger::{MOST_EXPLICIT_STEPS, Outlook, Record, Way};
use super::run::{Purpose, Run};
use crate::base::{Error, Interruption, Result, Stat, cost};
use crate::control::Verdict;
use crate::problem::{DEFAULT_MAX_STEPS, scattered};
use crate::step::explicit::STABLE;

/// A run that has no better path is stopped only once its pace has been steady for this many reviews.
const STEADY_REVIEWS_TO_STOP: u32 = 20;
/// A run starts with explicit steps if it would then cost less than this many implicit ones, which few runs undercut.
const FEW_STEPS: f64 = 20.0;
/// Before the Krylov path has been tried, an exact step may cost this many of its usual steps.
const KRYLOV_STEPS_PER_EXACT: f64 = 2.0;
/// After a stall, an exact step may cost as much as this many of them.
const KRYLOV_STEPS_AFTER_STALL: f64 = 300.0;
/// However little time is left, the exact path is expected to take this many attempts for it.
const STEPS_TO_FINISH: f64 = 5.0;
/// From one step to the next of the same size, the error of a smooth `f` seldom jumps to this.
const ROUGH_ERROR: f64 = 10.0;
/// Stages that err by this much have met stiffness which the start did not show. Shorter ones could hide it in a
/// component that is below its tolerance.
const EXPLOSION: f64 = 1e10;

impl Run<'_> {
    /// Changes the way if that is due. The point must have `f`.
    pub fn review_way(&mut self) -> Result<(), Interruption> {
        if self.freedom.must_form && self.way() != Way::Exact {
            return self.take_exact(f64::INFINITY);
        }
        if std::mem::take(&mut self.choice.is_stalled) {
            return self.leave_stall();
        }
        if self.freedom.chooses && !self.choice.has_started {
            return self.choose_first_way();
        }
        let Some(record) = self.record.take().filter(|_| self.purpose == Purpose::Advance) else { return Ok(()) };
        let outlook = self.outlook();
        let way = self.way();
        if let Some(h) = self.choice.ledger.unstable_step(&record) {
            // What looked like chatter was a stiff mode, which a short basis may not show again.
            self.chatter.forget();
            self.choice.unstable_rate = STABLE / h;
        }
        let mut next = self.choice.ledger.enter(way, &record, &outlook);
        if way == Way::Explicit && !outlook.may_be_explicit {
            next = Some(Way::Krylov);
        }
        match next {
            Some(Way::Explicit) => {
                let unstable_rate = std::mem::take(&mut self.choice.unstable_rate);
                self.take_explicit(record.fastest_rate.max(unstable_rate));
            }
            Some(Way::Exact) => {
                let worth = record.worth_of_exact_step(&outlook);
                let most = self.most_for_mesh_step(&record, &outlook);
                if most > cost::least_mesh_step(outlook.unknowns) {
                    self.try_exact(worth.min(most))?;
                } else {
                    self.try_band(worth.min(cost::usual_krylov_step(outlook.unknowns)))?;
                }
            }
            Some(Way::Krylov) if way == Way::Explicit => self.take_implicit(false)?,
            Some(Way::Krylov) => self.take_krylov()?,
            Some(Way::Recycling) => self.take_recycling(false)?,
            None => {}
        }
        Ok(())
    }

    /// The most that an exact step may cost, if the work that is still expected is to repay an ordering too.
    fn most_for_mesh_step(&self, record: &Record, outlook: &Outlook) -> f64 {
        // Who declares symmetry has chosen the recurrence. Short of a stall, only a cheap LU replaces it.
        if self.cx.options.symmetric {
            return 0.0;
        }
        if outlook.analysis == 0.0 || record.carried == 0.0 {
            return f64::INFINITY;
        }
        let expected_work = record.cost * outlook.time_ahead / record.carried;
        (expected_work - cost::ordering(outlook.unknowns)) / STEPS_TO_FINISH
    }

    /// One product shows how stiff the system is at its start, and whether it has products of its own.
    fn choose_first_way(&mut self) -> Result<(), Interruption> {
        if self.freedom.forms_matrix || self.freedom.may_be_explicit {
            let setups = self.cx.system.stats[Stat::SetupCalls];
            self.evaluate_jacobian()?;
            // A set-up is promised for every step, and explicit steps would have no use for it.
            let [setups] = self.cx.system.sum([(self.cx.system.stats[Stat::SetupCalls] - setups) as f64])?;
            self.choice.has_setup = setups > 0.0;
            self.scratch.fill(0.0);
            for j in 0..self.cx.system.n {
                self.scratch[j] = self.cx.tolerances.of_state(j, self.cx.point.y[j]) * scattered(j);
            }
            let products = self.cx.system.stats[Stat::JvpEvals];
            self.cx.product_of_system(self.scratch, self.product)?;
            self.choice.has_products = self.cx.system.stats[Stat::JvpEvals] > products;
            let fastest_rate = self.cx.largest(self.product)?;
            let steps = self.stepper.remaining() * fastest_rate / STABLE;
            let n = self.cx.counts.unknowns;
            let implicit_step = cost::usual_krylov_step(n)
                .min(self.outlook().exact_step.map_or(f64::INFINITY, |step| step + cost::probing(n) / FEW_STEPS));
            if self.outlook().may_be_explicit
                && steps < MOST_EXPLICIT_STEPS.min(FEW_STEPS * implicit_step / cost::explicit_step(n))
            {
                self.take_explicit(fastest_rate);
            } else {
                let stiffness = self.stepper.remaining() * fastest_rate / FEW_STEPS;
                self.take_implicit(cost::vectors_for(stiffness) > cost::USUAL_VECTORS)?;
            }
        }
        self.choice.has_started = true;
        Ok(())
    }

    /// The exact path if it is cheap, and else the Krylov path, whose cost will then show. A system that is stiff enough
    /// for a long basis is probed for a narrow band at once.
    fn take_implicit(&mut self, is_very_stiff: bool) -> Result<(), Interruption> {
        let n = self.cx.system.n;
        let worth = KRYLOV_STEPS_PER_EXACT * cost::usual_krylov_step(n as f64);
        let is_small = !self.choice.has_products && cost::dense_lu(n) + cost::exact_step(n, n * n, 2 * n) < worth;
        self.take_krylov()?;
        if !self.freedom.forms_matrix {
            return Ok(());
        }
        if is_small || self.formed.given.is_some() {
            self.try_exact(worth)?;
        } else if self.choice.has_looked || (is_very_stiff && self.freedom.adapts) {
            self.try_exact(cost::krylov_step(n as f64, cost::FEW_VECTORS))?;
        }
        Ok(())
    }

    fn outlook(&self) -> Outlook {
        let n = self.cx.system.n;
        let unknowns = self.cx.counts.unknowns;
        // A fresh start chooses as the first did. It only saves the work of an analysis that it comes to need.
        let has_looked = self.choice.has_looked || !self.freedom.forms_matrix;
        let is_analysed = self.exact.is_some() && has_looked && self.formed.knowledge != Knowledge::Refuted;
        let tridiagonal = cost::exact_step(n, 3 * n, 6) + cost::narrow_lu(n, 1);
        let exact_step = if is_analysed { self.exact_step_cost() } else { tridiagonal.max(self.choice.least_cost) };
        let attempts = self.stepper.accepted + self.stepper.rejected;
        Outlook {
            unknowns,
            remaining: self.stepper.remaining(),
            time_ahead: self.stepper.remaining() + (self.choice.length_of_calls - self.stepper.length()),
            proposal: self.stepper.proposal(),
            may_be_explicit: self.freedom.may_be_explicit
                && !self.choice.has_setup
                && attempts < self.cx.options.max_steps / 2,
            may_take_krylov: !self.freedom.must_form && !self.choice.has_growing_traces,
            // A three-term recurrence is cheaper still, unless `f` alone gives a poor start because it follows the time.
            may_recycle: self.freedom.may_recycle
                && self.way() == Way::Krylov
                && (self.cx.point.time_dependent || !self.krylov.has_recurrence()),
            is_symmetric: self.krylov.has_recurrence(),
            exact_step: self.freedom.may_be_exact.then_some(exact_step),
            analysis: if is_analysed { 0.0 } else { cost::probing(unknowns) + cost::analysis(self.choice.least_cost) },
        }
    }

    /// What a Krylov step may cost before it is cut short, because the exact path is then worth a look.
    pub fn krylov_budget(&self) -> f64 {
        if !self.freedom.adapts || !self.freedom.may_be_exact || self.purpose != Purpose::Advance {
            return f64::INFINITY;
        }
        self.choice.ledger.budget_for_basis(&self.outlook())
    }

    /// Notes an attempt for the next review. On a basis it took this many vectors, and evaluations of `f` and of products.
    pub fn record_attempt(&mut self, wanted: f64, carried: f64, vectors: usize, evaluations: u64) {
        if !self.freedom.adapts || self.purpose != Purpose::Advance {
            return;
        }
        let n = self.cx.counts.unknowns;
        let (cost, fastest_rate) = match self.way() {
            Way::Explicit => (cost::explicit_step(n), STABLE / self.choice.explicit.longest_step),
            Way::Krylov => (cost::work(n, self.krylov.passes(), evaluations as f64), self.krylov.fastest_rate()),
            Way::Recycling => {
                (cost::recycling_step(n, vectors as f64, evaluations as f64), self.preconditioned.fastest_rate())
            }
            // That is Gershgorin's bound for diffusion.
            Way::Exact => (self.exact_step_cost(), 2.0 * self.cx.kernels.largest_magnitude(&self.cx.point.loss)),
        };
        self.record = Some(Record { cost, vectors, wanted, carried, fastest_rate });
    }

    /// Leaves a stalled Krylov path for the exact one. Where that is not allowed, the run is stopped in two cases:
    /// it would reach the limit on steps anyway, or its user has a matrix and has not raised that limit.
    pub fn watch_for_stall(&mut self) -> Result<()> {
        if self.stall.has_many_short_steps() && self.fall_back() {
            return Ok(());
        }
        let Some(forecast) = self.stall.review(self.stepper) else { return Ok(()) };
        if self.purpose != Purpose::Advance || !forecast.is_too_costly || self.fall_back() {
            return Ok(());
        }
        let max_steps = self.cx.options.max_steps;
        let would_fail = forecast.attempts > max_steps as f64 && forecast.steady_reviews >= STEADY_REVIEWS_TO_STOP;
        let could_be_exact = self.cx.jacobian.is_some() && max_steps <= DEFAULT_MAX_STEPS;
        if would_fail || (could_be_exact && forecast.steady_reviews > 0) {
            return Err(Error::Stalled { t: self.stepper.time() });
        }
        Ok(())
    }

    /// Whether an explicit attempt of size `h` has met a kink or a jump. The checks for those need the implicit stages.
    pub fn is_too_rough_for_explicit(&self, verdict: Verdict, h: f64) -> bool {
        match verdict {
            Verdict::Reject { error } => {
                // A first step has nothing to compare with, and its growth is infinite.
                let growth = (h / self.stepper.last_step()).max(1.0).powi(4);
                error > (ROUGH_ERROR * growth).min(EXPLOSION)
            }
            Verdict::Breakdown { .. } => true,
            // At the limit of stability, the stiff modes look like chatter.
            _ => self.chatter.is_active() && 2.0 * h < self.choice.explicit.longest_step,
        }
    }

    /// Asks for a way that copes with more stiffness, from the next attempt on. Returns whether there may be one.
    pub fn fall_back(&mut self) -> bool {
        // If the last request is still open, no attempt has got as far as a review.
        if self.choice.is_stalled {
            return false;
        }
        self.choice.is_stalled = match self.way() {
            Way::Explicit => true,
            Way::Recycling => true,
            Way::Krylov => self.freedom.may_be_exact && !self.choice.has_no_way_out,
            Way::Exact => false,
        };
        self.choice.is_stalled
    }

    fn leave_stall(&mut self) -> Result<(), Interruption> {
        if self.way() == Way::Explicit {
            self.choice.ledger.note_failed_explicit(self.stepper.last_step());
            self.record = None;
            return self.take_implicit(false);
        }
        if self.way() == Way::Recycling {
            self.choice.ledger.distrust_recycling();
            self.record = None;
            return self.take_krylov();
        }
        self.insist_on_exact()
    }

    /// Takes the exact path at almost any cost, or notes that there is none.
    pub fn insist_on_exact(&mut self) -> Result<(), Interruption> {
        let worth = KRYLOV_STEPS_AFTER_STALL * cost::usual_krylov_step(self.cx.system.n as f64);
        if self.try_exact(if self.freedom.forms_matrix { worth } else { f64::INFINITY })? {
            self.cx.system.stats[Stat::Fallbacks] += 1;
            self.stepper.propose(self.stepper.proposal().max(self.stepper.last_step()));
        } else {
            self.choice.has_no_way_out = true;
        }
        Ok(())
    }
}
