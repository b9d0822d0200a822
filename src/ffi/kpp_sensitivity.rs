//! The entry points behind KPP's tangent linear and adjoint integrators. They return IERR.

use super::callbacks::Callbacks;
use super::guard::{array, array_mut};
use super::handle::{Handle, rok_solver, with_handle};
use super::kpp::rok_kpp_ierr;
use super::kpp_model::{CModel, kpp_call};
use super::laws::{Laws, rok_rates_fn};
use super::refusal::Answer;
use crate::base::check_size;
use crate::base::memory::MAX_UNKNOWNS;
use crate::chemistry::kpp::{AdjointKind, DifferentiatedModel};
use crate::chemistry::rates::{RateBlock, RateLaws};
use crate::chemistry::sensitivity::TangentTolerances;
use crate::problem::Outcome;
use libc::{c_int, size_t};
use ndarray::ArrayViewMut2;

/// A model's rate callback, and the array in which its rate code may set the fixed species.
struct ModelLaws {
    laws: Laws,
    fixed: *const f64,
}

// SAFETY: only the thread of the call uses it.
unsafe impl Send for ModelLaws {}
unsafe impl Sync for ModelLaws {}

impl RateLaws for ModelLaws {
    fn update(&self, block: RateBlock<'_>) -> Outcome {
        self.laws.update(block)
    }

    fn rok_read_fixed(&self, fixed: &mut [f64]) {
        for (i, value) in fixed.iter_mut().enumerate() {
            // SAFETY: the call has checked the array, which outlives it.
            *value = unsafe { self.fixed.add(i).read() };
        }
    }
}

fn differentiated<'a>(
    callbacks: &'a mut Callbacks,
    code: Option<&'a CModel>,
    rates: rok_rates_fn,
    fixed: *const f64,
) -> Answer<DifferentiatedModel<'a, CModel, ModelLaws>> {
    if let Some(code) = code {
        code.arrays()?;
    }
    let laws = Laws { rates, species: None, user: callbacks.user }.if_any().map(|laws| ModelLaws { laws, fixed });
    Ok(DifferentiatedModel { system: callbacks, code, laws })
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
    rok_kpp_ierr(with_handle(s, |Handle { solver, callbacks, kpp, model_functions, .. }| {
        check_size("the number of directions", count, 0, MAX_UNKNOWNS)?;
        let len = count * solver.unknowns();
        let directions = array_mut("y_tlm", y_tlm, len)?;
        let mut tolerances = None;
        if !atol_or_null.is_null() {
            let rtol = array("rtol_or_null", rtol_or_null, len)?;
            let atol = array("atol_or_null", atol_or_null, len)?;
            tolerances = Some(TangentTolerances { rtol, atol, are_scalar: scalar != 0 });
        }
        let mut call = kpp_call(solver.unknowns(), t_start, t_end, y, istatus, rstatus)?;
        let code = CModel::new(*model_functions, callbacks.user, fixed, rate_constants);
        let model = differentiated(callbacks, code.as_ref(), rates, fixed)?;
        Ok(kpp.integrate_tangent(solver, model, &mut call, directions, tolerances)?)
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
    rok_kpp_ierr(with_handle(s, |Handle { solver, callbacks, kpp, model_functions, .. }| {
        let kind = AdjointKind::new(kind)?;
        check_size("the number of cost functions", count, 0, MAX_UNKNOWNS)?;
        let n = solver.unknowns();
        let gradients = array_mut("lambda", lambda, count * n)?;
        let gradients = ArrayViewMut2::from_shape((count, n), gradients).expect("the length fits");
        let mut call = kpp_call(n, t_start, t_end, y, istatus, rstatus)?;
        let code = CModel::new(*model_functions, callbacks.user, fixed, rate_constants);
        let model = differentiated(callbacks, code.as_ref(), rates, fixed)?;
        Ok(kpp.integrate_adjoint(solver, model, &mut call, kind, gradients)?)
    }))
}
