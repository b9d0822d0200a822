//! A tangent linear that is integrated together with the state of one cell, so that its error can limit the steps, as
//! in KPP.

use super::by_rates::ByRates;
use super::driver::Sensitivity;
use super::sweep::{SweepTask, Sweeper};
use super::tangent::Underlying;
use crate::base::memory::{extend, grow};
use crate::base::{Error, Result, Vector, first_non_finite};
use crate::chemistry::mechanism::Mechanism;
use crate::chemistry::rates::Evaluator;
use crate::problem::TakenStep;

/// An `atol` of zero counts as this part of the direction's largest component. One that rises from zero has no relative accuracy.
const FOR_NO_ATOL: f64 = 1e-12;

/// `rtol` and `atol` are laid out as the directions are. With `are_scalar`, only the first value of each direction
/// counts.
#[derive(Clone, Copy)]
pub struct TangentTolerances<'a> {
    pub rtol: &'a [f64],
    pub atol: &'a [f64],
    pub are_scalar: bool,
}

#[derive(Default)]
pub struct SimultaneousTangent {
    pub is_on: bool,
    /// The directions one after the other, as the last accepted step left them.
    pub directions: Vec<f64>,
    pending: Vec<Vector>,
    /// Laid out as the directions are, or empty.
    rtol: Vec<f64>,
    atol: Vec<f64>,
}

impl SimultaneousTangent {
    /// Only for KPP's networks, which have no pools.
    pub fn begin(&mut self, directions: &[f64], species: usize, tolerances: Option<TangentTolerances>) -> Result<()> {
        [&mut self.directions, &mut self.rtol, &mut self.atol].into_iter().for_each(Vec::clear);
        extend(&mut self.directions, directions.iter().copied())?;
        if let Some(TangentTolerances { rtol, atol, are_scalar }) = tolerances {
            let places = (0..directions.len()).map(|at| if are_scalar { at - at % species } else { at });
            extend(&mut self.rtol, places.clone().map(|at| rtol[at]))?;
            extend(&mut self.atol, places.map(|at| atol[at]))?;
            for (index, (&rtol, &atol)) in self.rtol.iter().zip(&self.atol).enumerate() {
                if !(rtol >= 0.0 && atol >= 0.0 && rtol + atol > 0.0) {
                    return Err(Error::Tolerance { index, rtol, atol });
                }
            }
        }
        self.pending.truncate(directions.len() / species);
        grow(&mut self.pending, directions.len() / species)?;
        self.pending.iter_mut().try_for_each(|vector| vector.ensure(species))?;
        self.is_on = true;
        Ok(())
    }

    pub fn accept(&mut self, species: usize) {
        for (direction, pending) in self.directions.chunks_mut(species).zip(&self.pending) {
            direction.copy_from_slice(&pending[..species]);
        }
    }
}

impl Sensitivity {
    /// The trajectory must have begun. `evaluator` is the run's own, which gets room for the partial derivatives.
    pub fn begin_simultaneous(&mut self, mechanism: &mut Mechanism, evaluator: &mut Evaluator) -> Result<()> {
        self.prepare(mechanism, false, &SweepTask::default())?;
        let programs = self.programs.as_ref().expect("they have been prepared");
        evaluator.allocate(&mechanism.reactions, programs.work_len())?;
        evaluator.load(&mechanism.reactions.constants, 0, 0, self.trajectory.records[0].given());
        Ok(())
    }

    /// Takes the directions through the run's attempt at `t`, with its stages and its factors.
    /// Returns the largest norm of their errors.
    pub fn step_simultaneous(
        &mut self,
        mechanism: &Mechanism,
        simultaneous: &mut SimultaneousTangent,
        evaluator: &mut Evaluator,
        t: f64,
        step: &TakenStep,
        solve: &dyn Fn(&mut [f64]),
    ) -> Result<f64> {
        let programs = self.programs.as_ref().expect("the call has prepared them");
        let run = self.trajectory.run.as_ref().ok_or(Error::NoTrajectory)?;
        let call = run.as_call(mechanism, None);
        let Sweeper { partials, tangent, attempt, .. } = &mut self.workers[0];
        let n = mechanism.species;
        let shape = attempt.shape();
        partials.find(&call, programs, shape, evaluator, step, ByRates::None);
        let end = &mut attempt.trial.y;
        if run.settings.options.clip_negative {
            let weights = run.tableau.transformed.solution;
            for i in 0..n {
                end[i] = step.y[i] + (0..run.tableau.stages).map(|j| weights[j] * step.stages[j][i]).sum::<f64>();
            }
        }

        let mut largest = 0f64;
        for (k, (old, pending)) in simultaneous.directions.chunks(n).zip(&mut simultaneous.pending).enumerate() {
            tangent.point.y[..n].copy_from_slice(old);
            tangent.step(&call, programs, &Underlying { shape, h: step.h, end, solve }, partials, None);
            std::mem::swap(pending, &mut tangent.trial.y);
            if let Some(component) = first_non_finite(&pending[..n]) {
                return Err(Error::NonFinite { source_name: "a sensitivity", component, t });
            }
            let Some((rtol, atol)) =
                simultaneous.rtol.get(k * n..(k + 1) * n).zip(simultaneous.atol.get(k * n..(k + 1) * n))
            else {
                continue;
            };
            let new = &pending[..n];
            let errors = &tangent.trial.error[..n];
            let size = old.iter().chain(new).fold(0.0, |size: f64, value| size.max(value.abs()));
            let mut squares = 0.0;
            for i in 0..n {
                let atol = if atol[i] > 0.0 { atol[i] } else { (FOR_NO_ATOL * size).max(f64::MIN_POSITIVE) };
                squares += (errors[i] / (atol + rtol[i] * old[i].abs().max(new[i].abs()))).powi(2);
            }
            largest = largest.max((squares / n as f64).sqrt());
        }
        Ok(largest)
    }
}
