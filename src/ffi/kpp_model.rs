//! The functions and the arrays of a generated model, as the traits of `chemistry::kpp`.

use super::callbacks::{Callbacks, rok_rhs_fn, rok_setup_fn};
use super::escape::through_gate;
use super::guard::{array, array_mut, place};
use super::refusal::Answer;
use crate::chemistry::kpp::{GeneratedCode, KppCall, ModelFunction, RateUpdates, UpdatingModel};
use crate::chemistry::rates::Given;
use crate::problem::{Failure, Outcome};
use libc::{c_int, c_void};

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

/// What rok_kpp_offer_network was given.
#[derive(Clone, Copy)]
pub(super) struct ModelFunctions {
    pub fixed: usize,
    pub reactions: usize,
    pub fun: rok_kpp_fun_fn,
    pub jac_sp: rok_kpp_fun_fn,
}

/// One of those functions, which must not be null, and the user's pointer.
pub(super) struct CModelFunction(pub rok_kpp_fun_fn, pub *mut c_void);

impl ModelFunction for CModelFunction {
    fn evaluate(&mut self, concentrations: &[f64], constants: &[f64], f: &mut [f64], rates: &mut [f64]) {
        let function = self.0.expect("a null function has been refused");
        let call = || unsafe {
            function(concentrations.as_ptr(), constants.as_ptr(), f.as_mut_ptr(), rates.as_mut_ptr(), self.1)
        };
        if through_gate(call).is_none() {
            // After an exception, no network passes the verification.
            f.fill(f64::NAN);
        }
    }
}

/// Those functions, and the model's arrays in one call. An array may be null.
pub(super) struct CModel {
    functions: ModelFunctions,
    user: *mut c_void,
    fixed: *const f64,
    rate_constants: *const f64,
}

impl CModel {
    pub fn new(
        functions: Option<ModelFunctions>,
        user: *mut c_void,
        fixed: *const f64,
        rate_constants: *const f64,
    ) -> Option<Self> {
        Some(Self { functions: functions?, user, fixed, rate_constants })
    }

    pub fn arrays(&self) -> Answer<Given<'_>> {
        let rate_constants = unsafe { array("rate_constants", self.rate_constants, self.functions.reactions) }?;
        let fixed = unsafe { array("fixed", self.fixed, self.functions.fixed) }?;
        Ok(Given::frozen(rate_constants, fixed))
    }
}

impl GeneratedCode for CModel {
    fn fixed_species(&self) -> usize {
        self.functions.fixed
    }

    fn reactions(&self) -> usize {
        self.functions.reactions
    }

    fn fun(&self) -> impl ModelFunction {
        CModelFunction(self.functions.fun, self.user)
    }

    fn jac_sp(&self) -> impl ModelFunction {
        CModelFunction(self.functions.jac_sp, self.user)
    }

    fn constants(&self) -> Option<Given<'_>> {
        self.arrays().ok()
    }
}

/// A model's callbacks, which get the state in the model's own array.
pub(super) struct InPlace<'a> {
    pub callbacks: &'a mut Callbacks,
    /// The callbacks may write to it by another name, so no reference to it is ever made.
    pub var: *mut f64,
    pub fixed: *mut f64,
    pub update: rok_setup_fn,
}

impl InPlace<'_> {
    fn call(&mut self, function: rok_rhs_fn, t: f64, y: &mut [f64], out: &mut [f64]) -> Outcome {
        let function = function.ok_or(Failure::Stop)?;
        let var = self.var;
        self.write_state(y);
        let outcome = self.callbacks.call(|user| unsafe { function(t, var, out.as_mut_ptr(), user) });
        self.read_state(y);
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

    fn read_state(&self, y: &mut [f64]) {
        unsafe { self.var.copy_to(y.as_mut_ptr(), y.len()) };
    }

    fn write_state(&mut self, y: &[f64]) {
        unsafe { self.var.copy_from(y.as_ptr(), y.len()) };
    }
}

impl RateUpdates for InPlace<'_> {
    fn has_update(&self) -> bool {
        self.update.is_some()
    }

    fn write_fixed(&mut self, fixed: &[f64]) {
        if !fixed.is_empty() {
            unsafe { self.fixed.copy_from(fixed.as_ptr(), fixed.len()) };
        }
    }

    fn update(&mut self, t: f64, y: &mut [f64]) -> Outcome {
        let update = self.update.ok_or(Failure::Stop)?;
        let var = self.var;
        self.write_state(y);
        let outcome = self.callbacks.call(|user| unsafe { update(t, var, user) });
        self.read_state(y);
        outcome
    }
}

/// The arguments that every integrator has, for a model with `n` variable species.
pub(super) unsafe fn kpp_call<'a>(
    n: usize,
    t_start: f64,
    t_end: f64,
    y: *mut f64,
    istatus: *mut c_int,
    rstatus: *mut f64,
) -> Answer<KppCall<'a>> {
    let istatus = place("istatus", istatus.cast())?;
    let rstatus = place("rstatus", rstatus.cast())?;
    Ok(KppCall { t: t_start, t_end, y: array_mut("y", y, n)?, istatus, rstatus })
}
