//! A generated model's own functions, offered so that a network can be derived from them.

use super::escape::through_gate;
use crate::chemistry::cells::Cell;
use crate::chemistry::kpp::{DerivedNetwork, ModelFunction};
use crate::problem::{Chemistry, Outcome, System};
use crate::solver::Solver;
use libc::c_void;

pub(super) type CFunction = unsafe extern "C-unwind" fn(*const f64, *const f64, *mut f64, *mut f64, *mut c_void);

/// A function of the model, and the user's pointer.
pub(super) struct Generated(pub CFunction, pub *mut c_void);

impl ModelFunction for Generated {
    fn evaluate(&mut self, concentrations: &[f64], constants: &[f64], f: &mut [f64], rates: &mut [f64]) {
        let y = concentrations.as_ptr();
        let k = constants.as_ptr();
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
        fun: CFunction,
        jacobian: CFunction,
    },
    Taken(DerivedNetwork),
}

impl Offer {
    /// The network, if the model has one.
    pub fn derived(&mut self, solver: &Solver, user: *mut c_void) -> Option<&mut DerivedNetwork> {
        if let Self::Made { fixed, reactions, fun, jacobian } = *self {
            let derived = DerivedNetwork::new(
                solver.pattern()?,
                &mut Generated(fun, user),
                &mut Generated(jacobian, user),
                fixed,
                reactions,
            );
            *self = derived.map_or(Self::None, Self::Taken);
        }
        let Self::Taken(derived) = self else { return None };
        derived.is_trusted().then_some(derived)
    }

    /// The same if it is compiled. Interpreted, it would be slower than the model.
    pub fn compiled(&mut self, solver: &Solver, user: *mut c_void) -> Option<&mut DerivedNetwork> {
        let options = solver.settings.options();
        options.target_for_one_cell()?;
        let derived = self.derived(solver, user)?;
        derived.cell.rok_prepare(options).ok()?;
        derived.cell.is_compiled().then_some(derived)
    }
}

/// Where a model keeps its fixed species and its rate constants. Its callbacks may write there, so a reference to them
/// lasts only until the next callback.
#[derive(Clone, Copy)]
pub(super) struct Globals {
    pub fixed: *const f64,
    pub rate_constants: *const f64,
}

/// A model that evaluates its own functions, while its network follows their constants to keep the budgets.
pub(super) struct Shadowed<'a, M> {
    pub model: &'a mut M,
    pub cell: &'a mut Cell,
    pub globals: Globals,
}

impl<M> Shadowed<'_, M> {
    fn follow(&mut self, point: Option<(f64, &[f64])>) {
        let (reactions, fixed) = self.cell.sizes();
        let constants = unsafe { std::slice::from_raw_parts(self.globals.rate_constants, reactions) };
        self.cell.follow(constants, unsafe { std::slice::from_raw_parts(self.globals.fixed, fixed) }, point);
    }
}

impl<M: System> System for Shadowed<'_, M> {
    fn chemistry(&mut self) -> Option<Chemistry<'_>> {
        self.cell.chemistry()
    }

    fn rhs(&mut self, t: f64, y: &[f64], dydt: &mut [f64]) -> Outcome {
        let outcome = self.model.rhs(t, y, dydt);
        self.follow(None);
        outcome
    }

    fn jacobian(&mut self, t: f64, y: &[f64], values: &mut [f64]) -> Option<Outcome> {
        let outcome = self.model.jacobian(t, y, values);
        self.follow(Some((t, y)));
        outcome
    }
}
