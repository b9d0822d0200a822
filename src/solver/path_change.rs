//! Changes from one way of taking steps to another: explicit, on a basis, or by an LU.

use super::formed::{Knowledge, cost_beside_lu};
use super::ledger::Way;
use super::method_choice::{SystemKind, exact_tableau, krylov_tableau};
use super::run::Run;
use crate::base::{Error, Interruption, Method, Result, check_size, cost};
use crate::linalg::sparse::{Colouring, Jacobian, Rows};
use crate::method::{EXPLICIT, Tableau, keeps_order_on_a_basis};
use crate::problem::{Options, Path};
use crate::step::ExactPath;
use crate::step::explicit::ExplicitPath;

/// Probing for a structure must be able to repay itself within this many steps with a dense Jacobian.
const STEPS_TO_REPAY_PROBING: f64 = 20.0;
/// After an analysis has been given up, the next waits until an exact step is worth this many times as much.
const RETRY_FACTOR: f64 = 2.0;

impl Run<'_> {
    /// Goes on in the way in which the last call ended.
    pub fn resume_way(&mut self) -> Result<(), Interruption> {
        match self.choice.way {
            way if way == self.way() => Ok(()),
            Way::Explicit if self.freedom.may_be_explicit => {
                self.leave_for(&EXPLICIT);
                Ok(())
            }
            Way::Recycling if self.freedom.may_recycle => self.take_recycling(true),
            Way::Exact if self.exact.is_some() && self.formed.knowledge != Knowledge::Refuted => {
                Ok(self.enter_exact()?)
            }
            _ => self.take_krylov(),
        }
    }

    pub fn take_explicit(&mut self, fastest_rate: f64) {
        self.choice.explicit = ExplicitPath::new(fastest_rate);
        self.leave_for(&EXPLICIT);
    }

    pub fn take_krylov(&mut self) -> Result<(), Interruption> {
        let options = self.cx.options;
        if options.preconditioned {
            self.leave_for(krylov_tableau(options)?);
            return self.preconditioned.begin(&mut self.cx, true);
        }
        let method = if keeps_order_on_a_basis(options.method) { options.method } else { Method::Auto };
        self.leave_for(krylov_tableau(&Options { method, ..*options })?);
        self.krylov.begin(&mut self.cx, true)
    }

    /// Only a call that resumes has stages to start with.
    pub fn take_recycling(&mut self, is_resumed: bool) -> Result<(), Interruption> {
        self.leave_for(krylov_tableau(self.cx.options)?);
        self.choice.recycles = true;
        self.preconditioned.begin(&mut self.cx, is_resumed)
    }

    /// Leaves the present way for one that needs no LU.
    fn leave_for(&mut self, tableau: &'static Tableau) {
        if self.freedom.forms_matrix && self.cx.jacobian.is_some() {
            self.formed.parked = self.cx.jacobian.take();
        }
        if self.path == Path::Exact || self.cx.tableau.is_explicit() || tableau.is_explicit() {
            self.cx.carry.forget();
        }
        self.choice.recycles = false;
        self.cx.tableau = tableau;
        self.path = Path::Krylov;
    }

    /// Takes the exact path if a step on it costs no more than `worth`, and there is memory for it. Returns whether it did.
    pub fn try_exact(&mut self, worth: f64) -> Result<bool, Interruption> {
        if worth < self.choice.least_cost {
            return Ok(false);
        }
        self.choice.has_looked = true;
        if worth > self.formed.given_up_at {
            match self.take_exact(worth) {
                Err(Interruption::Fatal(Error::Size { .. })) => {}
                outcome => return outcome.map(|()| true),
            }
        }
        if self.exact.is_none() || worth <= self.formed.given_up_at {
            self.formed.given_up_at = self.formed.given_up_at.max(worth);
            self.choice.least_cost = RETRY_FACTOR * worth;
        }
        Ok(false)
    }

    /// Fails with [`Error::Size`] if a step would cost more than `worth`. The run is then still on its old way.
    pub fn take_exact(&mut self, worth: f64) -> Result<(), Interruption> {
        if self.freedom.forms_matrix {
            self.prepare_formed(worth)?;
        } else if let (None, Some(jacobian)) = (&*self.exact, &*self.cx.jacobian) {
            *self.exact = Some(ExactPath::new(&jacobian.pattern, self.cx.options, worth)?);
        }
        admit(self.exact_step_cost(), worth)?;
        Ok(self.enter_exact()?)
    }

    /// The same as `try_exact`, unless the structure is too wide for a cheap band LU. So no mesh is ordered for it.
    pub fn try_band(&mut self, worth: f64) -> Result<bool, Interruption> {
        if self.freedom.forms_matrix && worth >= self.choice.least_cost {
            self.choice.has_looked = true;
            match self.find_structure(worth) {
                Err(Interruption::Fatal(Error::Size { .. })) => return Ok(false),
                outcome => outcome?,
            }
            let n = self.cx.system.n;
            let widths = self.formed.structure().map(Rows::bandwidths);
            if widths.is_some_and(|(lower, upper)| cost::band_lu(n, lower, upper) > worth) {
                return Ok(false);
            }
        }
        self.try_exact(worth)
    }

    /// Probes for a structure, if there is none and an exact step that costs `worth` could repay that.
    fn find_structure(&mut self, worth: f64) -> Result<(), Interruption> {
        let n = self.cx.system.n;
        if matches!(self.formed.knowledge, Knowledge::Unprobed | Knowledge::Refuted) {
            *self.exact = None;
            self.formed.parked = None;
            self.formed.knowledge = Knowledge::Dense;
            let dense_step = cost::dense_lu(n) + cost::exact_step(n, n * n, 2 * n);
            if cost::probing(n as f64) < STEPS_TO_REPAY_PROBING * (dense_step - cost::exact_step(n, n, 6)) {
                self.evaluate_jacobian()?;
                let affordable = (worth / cost::work(n as f64, 0.0, 1.0)) as usize;
                self.guess_structure(affordable.min(n / 2))?;
                if self.formed.knowledge == Knowledge::Dense && affordable < n / 2 {
                    // A later step may be worth more colours.
                    self.formed.knowledge = Knowledge::Unprobed;
                }
            }
        }
        Ok(())
    }

    /// Finds a structure if there is none, and analyses it. The costly parts come last, each only if it may still pay.
    fn prepare_formed(&mut self, worth: f64) -> Result<(), Interruption> {
        let n = self.cx.system.n;
        let has_products = self.choice.has_products;
        self.find_structure(worth)?;
        if self.exact.is_some() {
            return Ok(());
        }

        let pattern = self.formed.pattern(n)?;
        let least_groups = pattern.rows().map_or(n, |rows| rows.longest());
        let beside_lu = cost_beside_lu(&pattern, least_groups, has_products);
        admit(beside_lu, worth)?;
        let exact = ExactPath::new(&pattern, self.cx.options, worth - beside_lu)?;
        self.formed.colouring = pattern.rows().map(Colouring::new).transpose()?;
        self.formed.allocate_probes(n)?;
        self.formed.parked = Some(Jacobian::new(pattern)?);
        *self.exact = Some(exact);
        Ok(())
    }

    /// The cost of a step with the matrix that has been analysed.
    pub fn exact_step_cost(&self) -> f64 {
        let (Some(exact), Some(jacobian)) =
            (self.exact.as_ref(), self.cx.jacobian.as_ref().or(self.formed.parked.as_ref()))
        else {
            return f64::INFINITY;
        };
        let groups = if self.freedom.forms_matrix { self.formed.columns().groups(self.cx.system.n) } else { 1 };
        exact.cost() + cost_beside_lu(&jacobian.pattern, groups, self.choice.has_products)
    }

    fn enter_exact(&mut self) -> Result<()> {
        let cx = &mut self.cx;
        let method = if cx.options.method == Method::Exp4k { Method::Auto } else { cx.options.method };
        let tableau = exact_tableau(method, cx.tolerances.rtol(), SystemKind::of(cx.options))?;
        let (Some(exact), Some(jacobian)) = (self.exact.as_mut(), cx.jacobian.as_ref().or(self.formed.parked.as_ref()))
        else {
            unreachable!("a matrix has been analysed")
        };
        cx.point.loss.ensure(cx.system.n)?;
        self.trial.loss.ensure(cx.system.n)?;
        self.for_audits.iter_mut().try_for_each(|vector| vector.ensure(cx.system.n))?;
        exact.prepare(&jacobian.pattern, tableau, cx.options)?;
        exact.invalidate();
        if cx.jacobian.is_none() {
            *cx.jacobian = self.formed.parked.take();
            self.known = self.known.without_jacobian();
        }
        cx.tableau = tableau;
        self.path = Path::Exact;
        Ok(())
    }
}

fn admit(cost: f64, worth: f64) -> Result<()> {
    check_size("the work of an exact step", cost as usize, 0, worth as usize)
}
