//! What a user's problem gives the solver.

use super::hooks::Chemistry;
use super::options::Options;
use crate::base::Result;
use std::ops::ControlFlow;

/// Why a callback could not do its work.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failure {
    /// Try again with a smaller step.
    Retry,
    /// End the run.
    Stop,
}

/// The result of a callback.
pub type Outcome = Result<(), Failure>;

/// The point and the step for which a preconditioner approximates `I − hγJ`.
#[derive(Clone, Copy, Debug)]
pub struct Linearisation<'a> {
    /// The time.
    pub t: f64,
    /// The state.
    pub y: &'a [f64],
    /// `f(t, y)`.
    pub f: &'a [f64],
    /// The step times the method's `γ`. CVODE calls it `gamma`.
    pub h_gamma: f64,
}

/// The system `y' = f(t, y)`. Only [`rhs`](System::rhs) is required, and a closure
/// `|t, y, dydt|` is a system. An optional method returns `None` to say that it is absent.
#[allow(unused_variables)]
pub trait System {
    /// Writes `f(t, y)`.
    fn rhs(&mut self, t: f64, y: &[f64], dydt: &mut [f64]) -> Outcome;

    /// Tells the library's own systems the options of a call that is about to start.
    #[doc(hidden)]
    fn rok_prepare(&mut self, options: &Options) -> Result<()> {
        Ok(())
    }

    /// Shows the library's own chemistry the state after each accepted step. It may set species whose `f` is zero.
    #[doc(hidden)]
    fn rok_after_step(&mut self, t: f64, y: &mut [f64]) -> Outcome {
        Ok(())
    }

    /// Lets the library's own chemistry write the negated diagonal of its Jacobian at the linearisation point.
    #[doc(hidden)]
    fn rok_loss_rates(&mut self, loss: &mut [f64]) {
        loss.fill(0.0);
    }

    /// A system that wraps a [`Cell`](crate::Cell) must return the cell's. The solver then knows of its pools and of
    /// rate constants that vary, and can keep budgets.
    fn chemistry(&mut self) -> Option<Chemistry<'_>> {
        None
    }

    /// Runs once at each linearisation point, before any product or Jacobian there.
    fn setup(&mut self, t: f64, y: &[f64]) -> Option<Outcome> {
        None
    }

    /// Writes `J(t, y)·v`. Without it, products come from the Jacobian, or from differences of `f`.
    fn jvp(&mut self, t: f64, y: &[f64], v: &[f64], jv: &mut [f64]) -> Option<Outcome> {
        None
    }

    /// Writes `∂f/∂t`. Without it, a difference quotient is used.
    fn dfdt(&mut self, t: f64, y: &[f64], dfdt: &mut [f64]) -> Option<Outcome> {
        None
    }

    /// Writes every entry of the Jacobian, in the order of the solver's [`Pattern`](crate::Pattern).
    fn jacobian(&mut self, t: f64, y: &[f64], values: &mut [f64]) -> Option<Outcome> {
        None
    }

    /// Prepares [`precondition`](System::precondition). With `may_keep_jacobian`, only `hγ` need be taken in.
    /// Returns whether the Jacobian was evaluated anew.
    fn set_up_preconditioner(&mut self, at: &Linearisation, may_keep_jacobian: bool) -> Option<Result<bool, Failure>> {
        None
    }

    /// Writes `z ≈ (I − hγJ)⁻¹r`, if [`Options::preconditioned`] is on. It need not be the same linear map in each call.
    /// An iterative one may stop once the error norm of its residual is below `tolerance`.
    fn precondition(&mut self, at: &Linearisation, tolerance: f64, r: &[f64], z: &mut [f64]) -> Option<Outcome> {
        None
    }

    /// Sees each accepted step, and may stop the run there. It must not change `f`.
    fn monitor(&mut self, t: f64, y: &[f64]) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }

    /// Writes the event functions that [`Solver::set_events`](crate::Solver::set_events) declared.
    /// Every rank must get the same values.
    fn events(&mut self, t: f64, y: &[f64], values: &mut [f64]) -> Option<Outcome> {
        None
    }

    /// Replaces each value by its sum over all ranks, with the same bits on each.
    /// Required by [`Solver::distributed`](crate::Solver::distributed).
    fn sum_over_ranks(&mut self, values: &mut [f64]) -> Option<Outcome> {
        None
    }
}

impl<F: FnMut(f64, &[f64], &mut [f64])> System for F {
    fn rhs(&mut self, t: f64, y: &[f64], dydt: &mut [f64]) -> Outcome {
        self(t, y, dydt);
        Ok(())
    }
}
