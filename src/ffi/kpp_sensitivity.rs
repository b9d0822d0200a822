//! The entry points behind KPP's tangent linear and adjoint integrators. They return IERR.

use super::guard::{array, array_mut, place};
use super::handle::{Handle, rok_solver, with_handle};
use super::kpp::rok_kpp_ierr;
use super::laws::{Laws, rok_rates_fn};
use super::refusal::{Answer, Refusal};
use crate::base::memory::MAX_UNKNOWNS;
use crate::base::{Result, check_option, check_size};
use crate::chemistry::kpp::{DerivedNetwork, Slots, write_status};
use crate::chemistry::sensitivity::{ByRates, TangentTolerances};
use libc::{c_int, size_t};
use ndarray::ArrayViewMut2;

/// ISTATUS(9) counts the evaluations of second derivatives.
const HESSIAN_SLOT: usize = 8;
const NO_ADJOINT: c_int = 1;
const DISCRETE_ADJOINT: c_int = 2;

/// The arguments that both integrators have.
struct Forward {
    interval: (f64, f64),
    y: *mut f64,
    fixed: *const f64,
    rate_constants: *const f64,
    rates: rok_rates_fn,
    istatus: *mut c_int,
    rstatus: *mut f64,
}

impl Forward {
    /// Runs the model's network. `after` gets the outcome, and always runs if `before` has succeeded.
    unsafe fn run(
        self,
        handle: &mut Handle,
        keeps_steps: bool,
        before: impl FnOnce(&mut DerivedNetwork) -> Answer,
        after: impl FnOnce(&mut DerivedNetwork, Answer) -> Answer,
    ) -> Answer {
        let Handle { solver, callbacks, offer, .. } = handle;
        let (istatus, rstatus): (&mut Slots<c_int>, _) =
            (place("istatus", self.istatus.cast())?, place("rstatus", self.rstatus.cast())?);
        let mut t = self.interval.0;
        let y = array_mut("y", self.y, solver.unknowns())?;
        let derived = offer.derived(solver, callbacks.user).ok_or(Refusal::NoNetwork)?;
        let (reactions, fixed) = derived.cell.sizes();
        derived
            .cell
            .set_rates(array("rate_constants", self.rate_constants, reactions)?, array("fixed", self.fixed, fixed)?)?;
        before(derived)?;
        derived.remember(y);
        let mut outcome = Ok(());
        if self.rates.is_some() {
            outcome = derived.cell.set_rate_laws(Laws(self.rates, callbacks.user)).map_err(Refusal::from);
        }
        if outcome.is_ok() {
            solver.settings.options.sensitivities = keeps_steps;
            let result = derived.integrate(&mut solver.settings, callbacks, &mut t, self.interval.1, y);
            write_status(&derived.solver, t, result.and_then(Result::err), istatus, rstatus);
            outcome = result.map_or(Err(Refusal::NoNetwork), |result| Ok(result?));
            istatus[HESSIAN_SLOT] = if keeps_steps { istatus[2] } else { 0 };
        }
        let outcome = after(derived, outcome);
        derived.cell.clear_rate_laws();
        outcome
    }
}

/// RosenbrockTLM, for a solver that rok_kpp_configure and rok_kpp_offer_network have prepared. `rates` updates the rate
/// constants, or is null. atol_or_null and rtol_or_null, shaped as y_tlm[count][n] is, make its error limit the steps too.
/// With `scalar`, only the first of each direction counts.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_kpp_integrate_tangent(
    s: *mut rok_solver,
    t_start: f64,
    t_end: f64,
    y: *mut f64,
    fixed: *const f64,
    rate_constants: *const f64,
    rates: rok_rates_fn,
    count: size_t,
    y_tlm: *mut f64,
    atol_or_null: *const f64,
    rtol_or_null: *const f64,
    scalar: c_int,
    istatus: *mut c_int,
    rstatus: *mut f64,
) -> c_int {
    rok_kpp_ierr(with_handle(s, |handle| {
        check_size("the number of directions", count, 0, MAX_UNKNOWNS)?;
        let len = count * handle.solver.unknowns();
        let directions = array("y_tlm", y_tlm, len)?;
        let mut tolerances = None;
        if !atol_or_null.is_null() {
            let rtol = array("rtol_or_null", rtol_or_null, len)?;
            let atol = array("atol_or_null", atol_or_null, len)?;
            tolerances = Some(TangentTolerances { rtol, atol, are_scalar: scalar != 0 });
        }
        let forward = Forward { interval: (t_start, t_end), y, fixed, rate_constants, rates, istatus, rstatus };
        let before = |derived: &mut DerivedNetwork| Ok(derived.cell.begin_tangent(directions, tolerances)?);
        forward.run(handle, true, before, |derived, outcome| {
            let reached = derived.cell.end_tangent();
            // A model that is no network gets its state back too.
            if !matches!(outcome, Err(Refusal::NoNetwork)) {
                array_mut("y_tlm", y_tlm, len)?.copy_from_slice(reached);
            }
            outcome
        })
    }))
}

/// RosenbrockADJ in the same way, for lambda[count][n]. `kind` is ICNTRL(7). After a failure, y and lambda are as they were.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_kpp_integrate_adjoint(
    s: *mut rok_solver,
    t_start: f64,
    t_end: f64,
    y: *mut f64,
    fixed: *const f64,
    rate_constants: *const f64,
    rates: rok_rates_fn,
    count: size_t,
    lambda: *mut f64,
    kind: c_int,
    istatus: *mut c_int,
    rstatus: *mut f64,
) -> c_int {
    rok_kpp_ierr(with_handle(s, |handle| {
        let served = "0 or 2 for the discrete adjoint, or 1 for none: rok has no continuous adjoint";
        check_option("ICNTRL(7)", kind.into(), (0..=DISCRETE_ADJOINT).contains(&kind), served)?;
        check_size("the number of cost functions", count, 0, MAX_UNKNOWNS)?;
        let n = handle.solver.unknowns();
        let gradients =
            ArrayViewMut2::from_shape((count, n), array_mut("lambda", lambda, count * n)?).expect("the length fits");
        let forward = Forward { interval: (t_start, t_end), y, fixed, rate_constants, rates, istatus, rstatus };
        forward.run(
            handle,
            kind != NO_ADJOINT,
            |_| Ok(()),
            |derived, outcome| {
                let outcome = outcome.and_then(|()| {
                    if kind == NO_ADJOINT { Ok(()) } else { Ok(derived.cell.adjoint(gradients, ByRates::None)?) }
                });
                if outcome.is_err() {
                    derived.restore(array_mut("y", y, n)?);
                }
                outcome
            },
        )
    }))
}
