//! C callbacks as a [`System`].

use super::escape::through_gate;
use super::laws::{Laws, rok_rates_fn, rok_species_fn};
use super::refusal::{Answer, Refusal};
use crate::base::{Error, Result};
use crate::chemistry::cells::Cell;
use crate::problem::{Chemistry, Failure, Linearisation, Options, Outcome, System};
use libc::{c_int, c_void, size_t};
use std::cmp::Ordering;
use std::ops::ControlFlow;

/// Writes f(t, y), or df/dt when given to rok_set_dfdt.
/// A callback returns 0, a positive value (retry with a smaller step) or a negative one (stop).
pub type rok_rhs_fn =
    Option<unsafe extern "C-unwind" fn(t: f64, y: *const f64, dydt: *mut f64, user: *mut c_void) -> c_int>;
/// Writes J(t, y)*v. The vector v has no particular length.
pub type rok_jvp_fn =
    Option<unsafe extern "C-unwind" fn(t: f64, y: *const f64, v: *const f64, jv: *mut f64, user: *mut c_void) -> c_int>;
/// Writes every entry of the Jacobian, in the order of its pattern.
pub type rok_jacobian_fn =
    Option<unsafe extern "C-unwind" fn(t: f64, y: *const f64, values: *mut f64, user: *mut c_void) -> c_int>;
/// Runs once at each linearisation point, before any product or Jacobian there.
pub type rok_setup_fn = Option<unsafe extern "C-unwind" fn(t: f64, y: *const f64, user: *mut c_void) -> c_int>;
/// Sees each accepted step. Any result but 0 ends the run there, with ROK_ERR_STOPPED.
pub type rok_monitor_fn = Option<unsafe extern "C-unwind" fn(t: f64, y: *const f64, user: *mut c_void) -> c_int>;
/// Writes the value of each event function. Any result but 0 ends the run.
pub type rok_event_fn =
    Option<unsafe extern "C-unwind" fn(t: f64, y: *const f64, values: *mut f64, user: *mut c_void) -> c_int>;
/// Prepares a preconditioner for I - gamma*J at (t, y), where f is f(t, y). As in CVODE: the last call of the
/// right-hand side was at that point; if jok is not 0, a saved Jacobian may serve; and *jcur is set to whether one was
/// evaluated anew. A retry comes first with jok = 0.
pub type rok_prepare_fn = Option<
    unsafe extern "C-unwind" fn(
        t: f64,
        y: *const f64,
        f: *const f64,
        jok: c_int,
        jcur: *mut c_int,
        gamma: f64,
        user: *mut c_void,
    ) -> c_int,
>;
/// Writes z, an approximation of (I - gamma*J)^-1 r. An iterative one may stop once the 2-norm of its residual,
/// weighted as in rok_get_error_weights, is below delta. So it may once the error norm is, which is sooner. A retry
/// first sets the preconditioner up again with jok = 0, if its Jacobian is old.
pub type rok_precondition_fn = Option<
    unsafe extern "C-unwind" fn(
        t: f64,
        y: *const f64,
        f: *const f64,
        r: *const f64,
        z: *mut f64,
        gamma: f64,
        delta: f64,
        user: *mut c_void,
    ) -> c_int,
>;
/// Replaces each of `count` values by its sum over all ranks, with the same bits on each.
pub type rok_reduce_fn =
    Option<unsafe extern "C-unwind" fn(values: *mut f64, count: size_t, user: *mut c_void) -> c_int>;

/// A network, where there is one, stands in for the absent `rhs` and `jacobian`.
pub(super) struct Callbacks {
    pub user: *mut c_void,
    pub rhs: rok_rhs_fn,
    pub dfdt: rok_rhs_fn,
    pub jvp: rok_jvp_fn,
    pub jacobian: rok_jacobian_fn,
    pub setup: rok_setup_fn,
    pub monitor: rok_monitor_fn,
    pub events: rok_event_fn,
    pub prepare: rok_prepare_fn,
    pub precondition: rok_precondition_fn,
    pub reduce: rok_reduce_fn,
    pub rates: rok_rates_fn,
    pub species: rok_species_fn,
    pub cell: Option<Cell>,
    /// Whether a callback of the run in progress threw an exception.
    threw: bool,
}

impl Callbacks {
    pub fn new(rhs: rok_rhs_fn, reduce: rok_reduce_fn, user: *mut c_void) -> Self {
        Self {
            user,
            rhs,
            dfdt: None,
            jvp: None,
            jacobian: None,
            setup: None,
            monitor: None,
            events: None,
            prepare: None,
            precondition: None,
            reduce,
            rates: None,
            species: None,
            cell: None,
            threw: false,
        }
    }

    pub fn of_cell(cell: Cell) -> Self {
        Self { cell: Some(cell), ..Self::new(None, None, std::ptr::null_mut()) }
    }

    pub fn laws(&self) -> Laws {
        Laws { rates: self.rates, species: self.species, user: self.user }
    }

    /// Gives the cell, if there is one, a callback or a new pointer for it.
    pub fn set_laws(&mut self, laws: Laws) -> Answer {
        match &mut self.cell {
            Some(cell) if laws.if_any().is_some() => cell.set_rate_laws(laws)?,
            Some(cell) => cell.clear_rate_laws(),
            None => {}
        }
        self.rates = laws.rates;
        self.species = laws.species;
        self.user = laws.user;
        Ok(())
    }

    /// Calls `callback` with the user's pointer.
    #[inline]
    pub fn call(&mut self, mut callback: impl FnMut(*mut c_void) -> c_int) -> Outcome {
        let user = self.user;
        let code = through_gate(|| callback(user));
        self.threw |= code.is_none();
        match code.unwrap_or(-1).cmp(&0) {
            Ordering::Equal => Ok(()),
            Ordering::Greater => Err(Failure::Retry),
            Ordering::Less => Err(Failure::Stop),
        }
    }

    /// The result of a run, which names an exception if one ended it.
    pub fn conclude(&mut self, result: Result<()>) -> Result<(), Refusal> {
        match (result, std::mem::take(&mut self.threw)) {
            (Err(Error::Callback { callback, t }), true) => Err(Refusal::Threw { callback, t }),
            (Err(Error::Stopped { t }), true) => Err(Refusal::Threw { callback: "monitor", t }),
            _ => Ok(result?),
        }
    }
}

/// Each call is sound because the slices have the lengths that the header promises the callbacks.
impl System for Callbacks {
    fn rok_prepare(&mut self, options: &Options) -> Result<()> {
        self.cell.as_mut().map_or(Ok(()), |cell| cell.rok_prepare(options))
    }

    fn chemistry(&mut self) -> Option<Chemistry<'_>> {
        self.cell.as_mut()?.chemistry()
    }

    fn rhs(&mut self, t: f64, y: &[f64], dydt: &mut [f64]) -> Outcome {
        match self.rhs {
            Some(rhs) => self.call(|user| unsafe { rhs(t, y.as_ptr(), dydt.as_mut_ptr(), user) }),
            None => self.cell.as_mut().ok_or(Failure::Stop)?.rhs(t, y, dydt),
        }
    }

    fn setup(&mut self, t: f64, y: &[f64]) -> Option<Outcome> {
        let setup = self.setup?;
        Some(self.call(|user| unsafe { setup(t, y.as_ptr(), user) }))
    }

    fn jvp(&mut self, t: f64, y: &[f64], v: &[f64], jv: &mut [f64]) -> Option<Outcome> {
        let jvp = self.jvp?;
        Some(self.call(|user| unsafe { jvp(t, y.as_ptr(), v.as_ptr(), jv.as_mut_ptr(), user) }))
    }

    fn dfdt(&mut self, t: f64, y: &[f64], values: &mut [f64]) -> Option<Outcome> {
        let of_cell = self.cell.as_mut().and_then(|cell| cell.dfdt(t, y, values));
        let Some(dfdt) = self.dfdt.filter(|_| of_cell.is_none()) else { return of_cell };
        Some(self.call(|user| unsafe { dfdt(t, y.as_ptr(), values.as_mut_ptr(), user) }))
    }

    fn jacobian(&mut self, t: f64, y: &[f64], values: &mut [f64]) -> Option<Outcome> {
        match self.jacobian {
            Some(jacobian) => Some(self.call(|user| unsafe { jacobian(t, y.as_ptr(), values.as_mut_ptr(), user) })),
            None => self.cell.as_mut()?.jacobian(t, y, values),
        }
    }

    fn set_up_preconditioner(&mut self, at: &Linearisation, may_keep_jacobian: bool) -> Option<Result<bool, Failure>> {
        let prepare = self.prepare?;
        let jok = c_int::from(may_keep_jacobian);
        let mut jcur = 0;
        let outcome =
            self.call(|user| unsafe { prepare(at.t, at.y.as_ptr(), at.f.as_ptr(), jok, &mut jcur, at.h_gamma, user) });
        Some(outcome.map(|()| jcur != 0))
    }

    fn precondition(&mut self, at: &Linearisation, tolerance: f64, r: &[f64], z: &mut [f64]) -> Option<Outcome> {
        let solve = self.precondition?;
        let y = at.y.as_ptr();
        let f = at.f.as_ptr();
        Some(self.call(|user| unsafe { solve(at.t, y, f, r.as_ptr(), z.as_mut_ptr(), at.h_gamma, tolerance, user) }))
    }

    fn monitor(&mut self, t: f64, y: &[f64]) -> ControlFlow<()> {
        let Some(monitor) = self.monitor else { return ControlFlow::Continue(()) };
        match self.call(|user| unsafe { monitor(t, y.as_ptr(), user) }) {
            Ok(()) => ControlFlow::Continue(()),
            Err(_) => ControlFlow::Break(()),
        }
    }

    fn events(&mut self, t: f64, y: &[f64], values: &mut [f64]) -> Option<Outcome> {
        let events = self.events?;
        Some(self.call(|user| unsafe { events(t, y.as_ptr(), values.as_mut_ptr(), user) }))
    }

    fn sum_over_ranks(&mut self, values: &mut [f64]) -> Option<Outcome> {
        let reduce = self.reduce?;
        Some(self.call(|user| unsafe { reduce(values.as_mut_ptr(), values.len(), user) }))
    }
}
