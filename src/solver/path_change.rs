//! Changes of the path or the method during a call: what tests of the system show, and the way out of a stall.

use super::method_choice::{exact_tableau, krylov_tableau};
use super::path_choice::{DIFFERENCES_AT_ONCE, prepare_exact};
use super::run::{JacobianSource, Purpose, Run};
use crate::base::{Error, Interruption, Method, Result, Stat};
use crate::linalg::sparse::{Jacobian, Layout, Pattern};
use crate::problem::{DEFAULT_MAX_STEPS, Options, Path};
use crate::step::krylov::{is_symmetric, is_worth_testing};

/// A run that has no better path is stopped only once its pace has been steady for this many reviews.
const STEADY_REVIEWS_TO_STOP: u32 = 20;

impl Run<'_> {
    /// Only asking for a product shows whether a system has them. A small one without them takes the exact path.
    pub fn test_for_products(&mut self) -> Result<(), Interruption> {
        if !matches!(self.jacobian_source, JacobianSource::Untested(_)) {
            return Ok(());
        }
        let system = &mut self.cx.system;
        let point = &*self.cx.point;
        let is_given = system.jvp(point.t, &point.y, &point.f, self.scratch);
        let untested = std::mem::replace(&mut self.jacobian_source, JacobianSource::Settled);
        let JacobianSource::Untested(storage) = untested else { unreachable!("it was matched above") };
        if !matches!(is_given, Ok(false)) {
            system.stats[Stat::JvpEvals] += 1;
            self.jacobian_source = JacobianSource::HasProducts(storage);
            return is_given.map(drop);
        }
        self.jacobian_source = JacobianSource::OnlyRhs(storage);
        if system.n <= DIFFERENCES_AT_ONCE && !self.cx.options.preconditioned {
            self.take_exact_path(self.cx.options.method)?;
        }
        Ok(())
    }

    /// Once in a run, finds out whether a three-term recurrence can build the basis.
    pub fn test_for_symmetry(&mut self) -> Result<(), Interruption> {
        let is_due = self.path == Path::Krylov && self.krylov.found_symmetric.is_none();
        if !is_due || !is_worth_testing(self.cx.options, self.cx.counts.unknowns) {
            return Ok(());
        }
        let found = is_symmetric(&mut self.cx, self.scratch, &mut self.trial.defect, self.product)?;
        self.krylov.found_symmetric = Some(found);
        self.follow_symmetry()?;
        self.krylov.begin(&mut self.cx, false)
    }

    /// A system that was found symmetric takes the method that it would take if it had been declared so.
    pub fn follow_symmetry(&mut self) -> Result<(), Interruption> {
        if self.krylov.found_symmetric != Some(true) {
            return Ok(());
        }
        let cx = &mut self.cx;
        cx.tableau = krylov_tableau(&Options { symmetric: true, ..*cx.options }, cx.counts.unknowns)?;
        Ok(())
    }

    /// Leaves a stalled Krylov path for the exact one. Where that is not allowed, the run is stopped in two cases:
    /// it would reach the limit on steps anyway, or its user has a matrix and has not raised that limit.
    pub fn watch_for_stall(&mut self) -> Result<()> {
        if self.stall.has_many_short_steps() && self.fall_back() {
            return Ok(());
        }
        let Some(forecast) = self.stall.review(self.stepper) else { return Ok(()) };
        if self.purpose == Purpose::Output || !forecast.is_too_costly || self.fall_back() {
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

    /// Goes over from the Krylov path to the exact one, if there is one and the options allow it. Returns whether it did.
    pub fn fall_back(&mut self) -> bool {
        let options = self.cx.options;
        let is_allowed = self.path == Path::Krylov && (options.path == Path::Auto || options.always_fall_back);
        let forms_matrix = matches!(self.jacobian_source, JacobianSource::OnlyRhs(_) | JacobianSource::HasProducts(_));
        let can_have_matrix = self.cx.jacobian.is_some() || forms_matrix;
        if !is_allowed || !can_have_matrix || self.take_exact_path(Method::Auto).is_err() {
            return false;
        }
        if forms_matrix {
            self.known = self.known.without_jacobian();
        }
        self.cx.system.stats[Stat::Fallbacks] += 1;
        self.stepper.propose(self.stepper.proposal().max(self.stepper.last_step()));
        true
    }

    /// With the user's Jacobian, or else with one that rok forms. After a failure the run is still on its old path.
    fn take_exact_path(&mut self, method: Method) -> Result<()> {
        let cx = &mut self.cx;
        let tableau = exact_tableau(method, cx.tolerances.rtol(), cx.options.is_chemistry)?;
        let jacobian = match &mut self.jacobian_source {
            JacobianSource::OnlyRhs(storage) | JacobianSource::HasProducts(storage) => {
                let n = cx.system.n;
                if storage.is_none() {
                    **storage = Some(Jacobian::new(Pattern::dense(n, Layout::ColumnMajor)?)?);
                }
                cx.point.loss.ensure(n)?;
                self.trial.loss.ensure(n)?;
                storage.as_ref()
            }
            _ => cx.jacobian.as_deref(),
        };
        prepare_exact(self.exact, &jacobian.expect("the caller has checked").pattern, tableau, cx.options)?;

        match std::mem::replace(&mut self.jacobian_source, JacobianSource::Settled) {
            JacobianSource::OnlyRhs(storage) => {
                cx.jacobian = storage.as_mut();
                self.jacobian_source = JacobianSource::Differences;
            }
            JacobianSource::HasProducts(storage) => {
                cx.jacobian = storage.as_mut();
                self.jacobian_source = JacobianSource::Products;
            }
            _ => {}
        }
        cx.tableau = tableau;
        self.path = Path::Exact;
        Ok(())
    }
}
