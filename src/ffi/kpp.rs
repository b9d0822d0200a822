//! The entry points behind the KPP templates. They return KPP's IERR: 1 for success.

use super::callbacks::{Callbacks, rok_rhs_fn};
use super::constants::*;
use super::guard::{array, array_mut, place};
use super::handle::{Handle, rok_solver, with_handle};
use super::offer::{Generated, Globals, Offer, Shadowed};
use super::refusal::{Answer, Refusal};
use crate::base::memory::MAX_UNKNOWNS;
use crate::base::{Result, check_size};
use crate::chemistry::cells::{Cell, Engine};
use crate::chemistry::kpp::{
    BadControl, COMPILED_SLOT, Controls, Held, HeldSpecies, Slots, UpdatingModel, derive_network, write_status,
};
use crate::problem::{Failure, Outcome, System};
use crate::solver::Solver;
use libc::{c_int, c_void, size_t};

/// Calls a generated model's Fun: from all concentrations and the rate constants, it writes f and each reaction's rate.
pub type rok_kpp_fun_fn = Option<
    unsafe extern "C-unwind" fn(
        concentrations: *const f64,
        rate_constants: *const f64,
        f: *mut f64,
        rates: *mut f64,
        user: *mut c_void,
    ),
>;

/// Applies KPP's ICNTRL[20], RCNTRL[20] and tolerances to the solver, in place of all its options.
/// active[active_count] lists, from 1, the species in the error norm; none means all. Returns IERR.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_kpp_configure(
    s: *mut rok_solver,
    icntrl: *const c_int,
    rcntrl: *const f64,
    atol: *const f64,
    rtol: *const f64,
    active_count: size_t,
    active: *const c_int,
) -> c_int {
    let mut ierr = None;
    let status = with_handle(s, |Handle { solver, kpp, .. }| {
        let icntrl = icntrl.cast::<Slots<c_int>>().as_ref().ok_or(Refusal::Null("icntrl"))?;
        let rcntrl = rcntrl.cast::<Slots<f64>>().as_ref().ok_or(Refusal::Null("rcntrl"))?;
        let n = solver.unknowns();
        check_size("the number of active species", active_count, 0, n)?;
        let count = if icntrl[1] == 0 { n } else { 1 };
        let rtol = array("rtol", rtol, count)?;
        let atol = array("atol", atol, count)?;
        let active = array("active", active, active_count)?;
        let configured = Controls::set_options(solver.settings(), n, icntrl, rcntrl)
            .and_then(|()| kpp.set_tolerances(solver.settings(), n, rtol, atol, active));
        configured.map_err(|(code, error): BadControl| {
            ierr = Some(code);
            error.into()
        })
    });
    ierr.unwrap_or(rok_kpp_ierr(status))
}

/// Integrates y[n] as KPP's Rosenbrock does, and fills its ISTATUS[20] and RSTATUS[20]. Returns IERR.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_kpp_integrate(
    s: *mut rok_solver,
    t_start: f64,
    t_end: f64,
    y: *mut f64,
    istatus: *mut c_int,
    rstatus: *mut f64,
) -> c_int {
    integrate_frozen_model(s, (t_start, t_end), y, None, (istatus, rstatus))
}

/// ISTATUS and RSTATUS.
type Status = (*mut c_int, *mut f64);

unsafe fn integrate_frozen_model(
    s: *mut rok_solver,
    interval: (f64, f64),
    y: *mut f64,
    globals: Option<Globals>,
    status: Status,
) -> c_int {
    rok_kpp_ierr(with_handle(s, |Handle { solver, callbacks, offer, .. }| {
        let istatus = place("istatus", status.0.cast())?;
        let rstatus = place("rstatus", status.1.cast())?;
        let mut t = interval.0;
        let y = array_mut("y", y, solver.unknowns())?;
        let shadow = shadow(solver, offer, callbacks.user, globals)?;
        let outcome = integrate(solver, callbacks, shadow, (&mut t, interval.1), y);
        write_status(solver, t, outcome.err(), istatus, rstatus);
        callbacks.conclude(outcome)
    }))
}

/// The network that is to keep the budgets of a model, if the controls ask for them.
fn shadow<'a>(
    solver: &mut Solver,
    offer: &'a mut Offer,
    user: *mut c_void,
    globals: Option<Globals>,
) -> Answer<Option<(&'a mut Cell, Globals)>> {
    if let Offer::Taken(derived) = offer {
        derived.cell.forget_budgets();
    }
    if !solver.settings.options().budgets {
        return Ok(None);
    }
    let globals = globals.filter(|globals| !globals.fixed.is_null() && !globals.rate_constants.is_null());
    let Some((derived, globals)) = offer.derived(solver, user).zip(globals) else {
        // KPP ignores this control, so the call goes on. Asking for the budgets then fails.
        solver.settings.options.budgets = false;
        return Ok(None);
    };
    derived.cell.keep_only_budgets(true)?;
    Ok(Some((&mut derived.cell, globals)))
}

fn integrate(
    solver: &mut Solver,
    model: &mut impl System,
    shadow: Option<(&mut Cell, Globals)>,
    (t, t_end): (&mut f64, f64),
    y: &mut [f64],
) -> Result<()> {
    solver.reset();
    let Some((cell, globals)) = shadow else { return solver.integrate(model, t, t_end, y) };
    let outcome = solver.integrate(&mut Shadowed { model, cell, globals }, t, t_end, y);
    cell.keep_only_budgets(false).and(outcome)
}

/// A model's callbacks, which get the state in the model's own array.
struct InPlace<'a> {
    callbacks: &'a mut Callbacks,
    /// The callbacks may write to it by another name, so no reference to it is ever made.
    var: *mut f64,
}

impl InPlace<'_> {
    fn call(&mut self, function: rok_rhs_fn, t: f64, y: &mut [f64], out: &mut [f64]) -> Outcome {
        let function = function.ok_or(Failure::Stop)?;
        let var = self.var;
        unsafe { var.copy_from(y.as_ptr(), y.len()) };
        let outcome = self.callbacks.call(|user| unsafe { function(t, var, out.as_mut_ptr(), user) });
        unsafe { var.copy_to(y.as_mut_ptr(), y.len()) };
        outcome
    }
}

impl UpdatingModel for InPlace<'_> {
    fn rhs(&mut self, t: f64, y: &mut [f64], f: &mut [f64]) -> Outcome {
        self.call(self.callbacks.rhs, t, y, f)
    }

    fn jacobian(&mut self, t: f64, y: &mut [f64], values: &mut [f64]) -> Outcome {
        self.call(self.callbacks.jacobian, t, y, values)
    }
}

/// rok_kpp_integrate for callbacks that update the rates. They get each state in var[n], the model's own
/// array, where its rate code reads it. A species that this code overwrites is held at that value.
/// y must be another array, and var gets its values back. Returns IERR.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_kpp_integrate_updating(
    s: *mut rok_solver,
    t_start: f64,
    t_end: f64,
    y: *mut f64,
    var: *mut f64,
    istatus: *mut c_int,
    rstatus: *mut f64,
) -> c_int {
    rok_kpp_integrate_varying(s, t_start, t_end, y, var, std::ptr::null_mut(), std::ptr::null_mut(), istatus, rstatus)
}

/// The same for a model that has offered its network, and keeps its fixed species and its rate constants
/// in these arrays. That allows budgets. Returns IERR.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_kpp_integrate_varying(
    s: *mut rok_solver,
    t_start: f64,
    t_end: f64,
    y: *mut f64,
    var: *mut f64,
    fixed: *mut f64,
    rate_constants: *mut f64,
    istatus: *mut c_int,
    rstatus: *mut f64,
) -> c_int {
    rok_kpp_ierr(with_handle(s, |Handle { solver, callbacks, holds, offer, .. }| {
        let shadow = shadow(solver, offer, callbacks.user, Some(Globals { fixed, rate_constants }))?;
        let istatus = place("istatus", istatus.cast())?;
        let rstatus = place("rstatus", rstatus.cast())?;
        let mut t = t_start;
        let y = array_mut("y", y, solver.unknowns())?;
        place("var", var)?;
        let pattern = solver.pattern().ok_or(Refusal::WrongHandle("the solver has no Jacobian"))?;
        let holds = match holds {
            Some(holds) => holds,
            None => holds.insert(HeldSpecies::new(pattern)?),
        };
        unsafe { var.copy_to(holds.saved.as_mut_ptr(), y.len()) };
        let mut system = Held { model: InPlace { callbacks, var }, holds };
        system.begin(t, y);
        let outcome = integrate(solver, &mut system, shadow, (&mut t, t_end), y);
        system.finish(t, y);
        unsafe { var.copy_from(system.holds.saved.as_ptr(), y.len()) };
        write_status(solver, t, outcome.err(), istatus, rstatus);
        callbacks.conclude(outcome)
    }))
}

/// Offers a generated model's functions to rok_kpp_integrate_frozen. `jacobian` calls Jac_SP: it writes the
/// values of the solver's pattern in place of f, and no rates. Returns IERR.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_kpp_offer_network(
    s: *mut rok_solver,
    fixed: size_t,
    reactions: size_t,
    fun: rok_kpp_fun_fn,
    jacobian: rok_kpp_fun_fn,
) -> c_int {
    rok_kpp_ierr(with_handle(s, |handle| {
        check_size("the number of fixed species", fixed, 0, MAX_UNKNOWNS)?;
        check_size("the number of reactions", reactions, 0, MAX_UNKNOWNS)?;
        let (fun, jacobian) = fun.zip(jacobian).ok_or(Refusal::Null("a function of the model"))?;
        handle.offer = Offer::Made { fixed, reactions, fun, jacobian };
        Ok(())
    }))
}

/// rok_kpp_integrate for callbacks that use these fixed species and rate constants throughout. If the offered
/// functions are mass action, compiled code takes their place, and f is called only at the final state. Returns IERR.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_kpp_integrate_frozen(
    s: *mut rok_solver,
    t_start: f64,
    t_end: f64,
    y: *mut f64,
    fixed: *const f64,
    rate_constants: *const f64,
    istatus: *mut c_int,
    rstatus: *mut f64,
) -> c_int {
    let mut is_done = false;
    let status = with_handle(s, |Handle { solver, callbacks, offer, .. }| {
        let istatus = place("istatus", istatus.cast())?;
        let rstatus = place("rstatus", rstatus.cast())?;
        let mut t = t_start;
        let y = array_mut("y", y, solver.unknowns())?;
        let Some(derived) = offer.compiled(solver, callbacks.user) else { return Ok(()) };
        let (reactions, fixed_species) = derived.cell.sizes();
        let constants = array("rate_constants", rate_constants, reactions)?;
        let fixed = array("fixed", fixed, fixed_species)?;
        // The model may never read a value that is not finite.
        if derived.cell.set_rates(constants, fixed).is_err() {
            return Ok(());
        }
        let Some(outcome) = derived.integrate(&mut solver.settings, callbacks, &mut t, t_end, y) else {
            return Ok(());
        };
        is_done = true;
        write_status(&derived.solver, t, outcome.err(), istatus, rstatus);
        istatus[COMPILED_SLOT] = 2;
        Ok(outcome?)
    });
    if is_done || status != ROK_OK {
        rok_kpp_ierr(status)
    } else {
        integrate_frozen_model(s, (t_start, t_end), y, Some(Globals { fixed, rate_constants }), (istatus, rstatus))
    }
}

/// Writes budgets[reactions] of the last call, which must have had 4 in ICNTRL(20). Returns IERR.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_kpp_get_budgets(s: *const rok_solver, budgets: *mut f64) -> c_int {
    rok_kpp_ierr(with_handle(s, |Handle { solver, offer, .. }| {
        let kept = if let Offer::Taken(derived) = offer { derived.cell.budgets() } else { None };
        let refusal = Refusal::WrongHandle(
            "the last call kept no budgets: they need 4 in ICNTRL(20), the exact path, and a Fun that is mass action",
        );
        let kept = kept.filter(|_| solver.settings.options().budgets).ok_or(refusal)?;
        array_mut("budgets", budgets, kept.len())?.copy_from_slice(kept);
        Ok(())
    }))
}

/// Derives the mass-action network of a generated model and verifies it against `fun`, so that
/// the solver serves rok_integrate_cells. Returns IERR.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_kpp_derive_network(
    s: *mut rok_solver,
    fixed: size_t,
    reactions: size_t,
    fun: rok_kpp_fun_fn,
) -> c_int {
    rok_kpp_ierr(with_handle(s, |handle| {
        check_size("the number of reactions", reactions, 0, MAX_UNKNOWNS)?;
        let mut model = Generated(fun.ok_or(Refusal::Null("fun"))?, handle.callbacks.user);
        let network = derive_network(&mut model, handle.solver.unknowns(), fixed, reactions)?;
        handle.engine = Some(Engine::new(&network)?);
        Ok(())
    }))
}

/// The IERR that stands for a ROK_* result.
#[unsafe(no_mangle)]
pub extern "C" fn rok_kpp_ierr(status: c_int) -> c_int {
    match status {
        ROK_OK => 1,
        ROK_ERR_INCOMPATIBLE => -2,
        ROK_ERR_TOO_MANY_STEPS => -6,
        // A NaN ends KPP's own integrator this way too.
        ROK_ERR_STEP_TOO_SMALL | ROK_ERR_NON_FINITE | ROK_ERR_RATE | ROK_ERR_INPUT => -7,
        ROK_ERR_SINGULAR => -8,
        ROK_ERR_NETWORK => -10,
        _ => -9,
    }
}
