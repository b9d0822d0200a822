//! A generated model's own functions, offered so that a network can be derived from them.

use super::escape::through_gate;
use crate::kpp::{Model, StandIn};
use crate::{Solver, System};
use libc::c_void;

pub(super) type ModelFunction = unsafe extern "C-unwind" fn(*const f64, *const f64, *mut f64, *mut f64, *mut c_void);

/// A function of the model, and the user's pointer.
pub(super) struct Generated(pub ModelFunction, pub *mut c_void);

impl Model for Generated {
    fn evaluate(&mut self, concentrations: &[f64], constants: &[f64], f: &mut [f64], rates: &mut [f64]) {
        let (y, k) = (concentrations.as_ptr(), constants.as_ptr());
        if through_gate(|| unsafe { self.0(y, k, f.as_mut_ptr(), rates.as_mut_ptr(), self.1) }).is_none() {
            // After an exception, no network passes the verification.
            f.fill(f64::NAN);
        }
    }
}

#[allow(clippy::large_enum_variant)] // each handle has one
pub(super) enum Offer {
    None,
    /// Not yet looked at: only a call with frozen rates has a use for it.
    Made {
        fixed: usize,
        reactions: usize,
        fun: ModelFunction,
        jacobian: ModelFunction,
    },
    Taken(StandIn),
}

impl Offer {
    /// The network, if the model has one and it is compiled. Interpreted, it would be slower than the model.
    pub fn stand_in(&mut self, solver: &Solver, user: *mut c_void) -> Option<&mut StandIn> {
        let options = solver.settings.options();
        crate::compiler::Target::for_one_cell(options)?;
        if let Self::Made { fixed, reactions, fun, jacobian } = *self {
            let derived = StandIn::new(
                solver.pattern()?,
                &mut Generated(fun, user),
                &mut Generated(jacobian, user),
                fixed,
                reactions,
            );
            *self = derived.map_or(Self::None, Self::Taken);
        }
        let Self::Taken(stand_in) = self else { return None };
        stand_in.cell.rok_prepare(options).ok()?;
        (stand_in.cell.is_compiled() && stand_in.is_trusted()).then_some(stand_in)
    }
}
