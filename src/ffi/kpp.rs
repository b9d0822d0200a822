//! The entry points behind the KPP templates. They return KPP's IERR: 1 for success.

use super::callbacks::rok_setup_fn;
use super::constants::*;
use super::guard::{array, array_mut, place};
use super::handle::{Handle, rok_solver, with_handle};
use super::kpp_model::{CModel, CModelFunction, InPlace, ModelFunctions, kpp_call, rok_kpp_fun_fn};
use super::refusal::Refusal;
use crate::base::check_size;
use crate::base::memory::MAX_UNKNOWNS;
use crate::chemistry::cells::Engine;
use crate::chemistry::kpp::{BadControl, HeldSpecies, Slots, WithHeldSpecies, derive_network};
use libc::{c_int, size_t};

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
        kpp.batch.switched_off.clear();
        let configured = kpp
            .controls
            .set_options(solver.settings(), n, icntrl, rcntrl)
            .and_then(|()| kpp.controls.set_tolerances(solver.settings(), n, rtol, atol, active));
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
    rok_kpp_ierr(with_handle(s, |Handle { solver, callbacks, kpp, .. }| {
        let mut call = kpp_call(solver.unknowns(), t_start, t_end, y, istatus, rstatus)?;
        let outcome = kpp.integrate_model(solver, callbacks, None::<&CModel>, &mut call);
        callbacks.conclude(outcome)
    }))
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
    rok_kpp_ierr(with_handle(
        s,
        |Handle { solver, callbacks, kpp, model_functions, held_species, rate_update, .. }| {
            let mut call = kpp_call(solver.unknowns(), t_start, t_end, y, istatus, rstatus)?;
            place("var", var)?;
            let code = CModel::new(*model_functions, callbacks.user, fixed, rate_constants);
            let pattern = solver.pattern().ok_or(Refusal::WrongHandle("the solver has no Jacobian"))?;
            let holds = match held_species {
                Some(holds) => holds,
                None => held_species.insert(HeldSpecies::new(pattern)?),
            };
            let model = WithHeldSpecies { model: InPlace { callbacks, var, fixed, update: *rate_update }, holds };
            let outcome = kpp.integrate_updating(solver, model, code.as_ref(), &mut call);
            callbacks.conclude(outcome)
        },
    ))
}

/// Offers a generated model's functions to rok_kpp_integrate_frozen. `jacobian` calls Jac_SP: it writes the
/// values of the solver's pattern in place of f, and no rates. `fun` may leave the rates alone too. Returns IERR.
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
        fun.and(jacobian).ok_or(Refusal::Null("a function of the model"))?;
        handle.model_functions = Some(ModelFunctions { fixed, reactions, fun, jac_sp: jacobian });
        handle.kpp.forget_network();
        Ok(())
    }))
}

/// Offers rok_kpp_integrate_varying a callback that only updates the rates, as those of f and the Jacobian do before they
/// call the offered functions. Compiled code can then take the place of those two. Null takes the offer back. Returns IERR.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_kpp_offer_update(s: *mut rok_solver, update: rok_setup_fn) -> c_int {
    rok_kpp_ierr(with_handle(s, |handle| {
        handle.rate_update = update;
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
    rok_kpp_ierr(with_handle(s, |Handle { solver, callbacks, kpp, model_functions, .. }| {
        let mut call = kpp_call(solver.unknowns(), t_start, t_end, y, istatus, rstatus)?;
        let code = CModel::new(*model_functions, callbacks.user, fixed, rate_constants);
        let outcome = kpp.integrate_frozen(solver, callbacks, code.as_ref(), &mut call);
        callbacks.conclude(outcome)
    }))
}

/// Writes budgets[reactions] of the last call, which must have had 4 in ICNTRL(20). Returns IERR.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_kpp_get_budgets(s: *const rok_solver, budgets: *mut f64) -> c_int {
    rok_kpp_ierr(with_handle(s, |Handle { solver, kpp, .. }| {
        let refusal = Refusal::WrongHandle(
            "the last call kept no budgets: they need 4 in ICNTRL(20), the exact path, and a Fun that is mass action",
        );
        let kept = kpp.budgets(solver).ok_or(refusal)?;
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
        fun.ok_or(Refusal::Null("fun"))?;
        let mut model = CModelFunction(fun, handle.callbacks.user);
        let derived = derive_network(&mut model, handle.solver.unknowns(), fixed, reactions, None)?;
        handle.engine = Some(Engine::new(&derived.network)?);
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
