//! KPP's `RosenbrockTLM` and `RosenbrockADJ`. Both run on the derived network, which gives the second derivatives.

use super::call::{HESSIAN_SLOT, KppCall};
use super::derived_network::DerivedNetwork;
use super::generated_code::GeneratedCode;
use super::integrator::KppIntegrator;
use crate::base::{Error, Result, check_option};
use crate::chemistry::rates::RateLaws;
use crate::chemistry::sensitivity::{ByRates, TangentTolerances};
use crate::problem::System;
use crate::solver::Solver;
use ndarray::ArrayViewMut2;

pub enum SensitivityError {
    NotMassAction,
    Other(Error),
}

impl From<Error> for SensitivityError {
    fn from(error: Error) -> Self {
        Self::Other(error)
    }
}

/// The model as these integrators see it.
pub struct DifferentiatedModel<'a, C, L> {
    /// Its own `f`, with which the network is compared at the end of the call.
    pub system: &'a mut dyn System,
    pub code: Option<&'a C>,
    /// Its update of the rate constants, unless they are frozen.
    pub laws: Option<L>,
}

/// What ICNTRL(7) asks for.
#[derive(Clone, Copy, PartialEq)]
pub enum AdjointKind {
    /// The discrete adjoint, within the tolerances.
    Controlled,
    None,
    /// As in KPP, the discrete adjoint of the steps that the state needs.
    Discrete,
}

impl AdjointKind {
    pub fn new(choice: i32) -> Result<Self> {
        let served = "0 or 2 for the discrete adjoint, or 1 for none: rok has no continuous adjoint";
        check_option("ICNTRL(7)", choice.into(), (0..=2).contains(&choice), served)?;
        Ok([Self::Controlled, Self::None, Self::Discrete][choice as usize])
    }
}

impl KppIntegrator {
    /// Takes the `directions`, one after the other, along with the state. With `tolerances`, their own error limits the
    /// steps. Without, ICNTRL(12) says whether the probe does.
    pub fn integrate_tangent(
        &mut self,
        solver: &mut Solver,
        model: DifferentiatedModel<impl GeneratedCode, impl RateLaws + 'static>,
        call: &mut KppCall,
        directions: &mut [f64],
        tolerances: Option<TangentTolerances>,
    ) -> Result<(), SensitivityError> {
        let network = self.network_with_constants(solver, model.code)?;
        solver.settings.options.sensitivity_control &= tolerances.is_none();
        network.cell.begin_tangent(directions, tolerances)?;
        let outcome = run_forward(network, solver, model, call, true);
        let reached = network.cell.end_tangent();
        // A model that has ceased to be its network gets its directions back, as it does its state.
        if !matches!(outcome, Err(SensitivityError::NotMassAction)) {
            directions.copy_from_slice(reached);
        }
        network.cell.clear_rate_laws();
        outcome
    }

    /// Runs forwards, and then takes the `gradients` back to the start. After a failure the state is as it was.
    pub fn integrate_adjoint(
        &mut self,
        solver: &mut Solver,
        model: DifferentiatedModel<impl GeneratedCode, impl RateLaws + 'static>,
        call: &mut KppCall,
        kind: AdjointKind,
        gradients: ArrayViewMut2<f64>,
    ) -> Result<(), SensitivityError> {
        let gradients = (kind != AdjointKind::None).then_some(gradients);
        solver.settings.options.sensitivity_control = kind == AdjointKind::Controlled;
        let network = self.network_with_constants(solver, model.code)?;
        let mut outcome = run_forward(network, solver, model, call, gradients.is_some());
        if let Some(gradients) = gradients.filter(|_| outcome.is_ok()) {
            outcome = network.cell.adjoint(gradients, ByRates::None).map_err(SensitivityError::from);
        }
        if outcome.is_err() {
            network.restore(call.y);
        }
        network.cell.clear_rate_laws();
        outcome
    }

    fn network_with_constants(
        &mut self,
        solver: &Solver,
        code: Option<&impl GeneratedCode>,
    ) -> Result<&mut DerivedNetwork, SensitivityError> {
        let code = code.ok_or(SensitivityError::NotMassAction)?;
        let network = self.network(solver, code).ok_or(SensitivityError::NotMassAction)?;
        network.cell.give(0.0, code.constants().ok_or(SensitivityError::NotMassAction)?)?;
        Ok(network)
    }
}

fn run_forward(
    network: &mut DerivedNetwork,
    solver: &mut Solver,
    model: DifferentiatedModel<impl GeneratedCode, impl RateLaws + 'static>,
    call: &mut KppCall,
    is_differentiated: bool,
) -> Result<(), SensitivityError> {
    network.remember(call.y);
    if let Some(laws) = model.laws {
        network.cell.set_rate_laws(laws)?;
    }
    solver.settings.options.sensitivities = is_differentiated;
    let outcome = network.integrate(&mut solver.settings, model.system, &mut call.t, call.t_end, call.y);
    call.write_status(&network.solver, outcome.and_then(Result::err));
    // One Hessian for each attempt, which ISTATUS(3) counts.
    call.istatus[HESSIAN_SLOT] = if is_differentiated { call.istatus[2] } else { 0 };
    Ok(outcome.ok_or(SensitivityError::NotMassAction)??)
}
