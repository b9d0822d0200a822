//! The sensitivities of one cell's last run.

use super::cell::Cell;
use super::recorder::Recorder;
use crate::base::{Error, Interruption, Method, Result, first_non_finite};
use crate::chemistry::lanes::{NO_FEEDBACK, StepRecord};
use crate::chemistry::mechanism::{Mechanism, Network};
use crate::chemistry::rates::{RateModel, Variation};
use crate::chemistry::sensitivity::{ByRates, SweepArrays, TangentTolerances};
use crate::method::Tableau;
use crate::problem::{OpenInterval, Options, TakenStep, Tolerances};
use ndarray::{ArrayView2, ArrayViewMut2, Axis};

fn analysed<'a>(mechanism: &'a mut Option<Mechanism>, network: &Network) -> Result<&'a mut Mechanism> {
    Ok(match mechanism {
        Some(mechanism) => mechanism,
        None => mechanism.insert(Mechanism::new(network)?),
    })
}

impl Cell {
    /// The tangent linear of the last run, which must have had [`Options::sensitivities`] on. Each row is a direction:
    /// a change of the initial concentrations, and with `by_rates` of the rate constants. The change of the final
    /// concentrations replaces the first.
    pub fn tangent(&mut self, changes: ArrayViewMut2<f64>, by_rates: ByRates<ArrayView2<f64>>) -> Result<()> {
        self.sweep(SweepArrays::Tangent(
            changes.reborrow().insert_axis(Axis(0)),
            by_rates.map(|rates| rates.reborrow().insert_axis(Axis(0))),
        ))
    }

    /// The adjoint of that run. Each row is the gradient of a cost by the final concentrations, and is replaced by the
    /// gradient by the initial ones. `by_rates` gets that by the rate constants.
    pub fn adjoint(&mut self, gradients: ArrayViewMut2<f64>, by_rates: ByRates<ArrayViewMut2<f64>>) -> Result<()> {
        self.sweep(SweepArrays::Adjoint(
            gradients.reborrow().insert_axis(Axis(0)),
            by_rates.map(|rates| rates.reborrow().insert_axis(Axis(0))),
        ))
    }

    pub(crate) fn sweep(&mut self, request: SweepArrays) -> Result<()> {
        let Recorder { sensitivity, mechanism, is_provisional, .. } = &mut self.recorder;
        sensitivity.trajectory.check(1, self.laws.is_some())?;
        if std::mem::take(is_provisional) {
            sensitivity.trajectory.records[0].steps.pop();
        }
        sensitivity.sweep(analysed(mechanism, &self.reactions.network)?, false, self.laws.as_deref(), request)
    }

    /// Makes the next run integrate these directions with the state, in place of recording its steps.
    pub(crate) fn begin_tangent(&mut self, directions: &[f64], tolerances: Option<TangentTolerances>) -> Result<()> {
        let species = self.reactions.network.species();
        if let Some(at) = first_non_finite(directions) {
            return Err(Error::Direction { cell: 0, direction: at / species, component: at % species });
        }
        self.recorder.simultaneous.begin(directions, species, tolerances)
    }

    /// The directions, as far as that run got.
    pub(crate) fn end_tangent(&mut self) -> &[f64] {
        self.recorder.simultaneous.is_on = false;
        self.recorder.forget();
        &self.recorder.simultaneous.directions
    }

    pub(super) fn begin_record(&mut self, options: &Options, tableau: &'static Tableau) -> Result<()> {
        let Recorder { sensitivity, mechanism, given, simultaneous, .. } = &mut self.recorder;
        let network = &self.reactions.network;
        let variation = Variation { line_origin: self.evaluator.rates.line.origin, has_laws: self.laws.is_some() };
        sensitivity.trajectory.begin(options, tableau, variation, 1, network.species())?;
        let mut outcome = sensitivity.trajectory.records[0].keep_constants(given.given());
        if simultaneous.is_on && outcome.is_ok() {
            outcome = analysed(mechanism, network)
                .and_then(|mechanism| sensitivity.begin_simultaneous(mechanism, &mut self.evaluator));
        }
        self.recorder.is_provisional = false;
        self.recorder.has_probe = options.probes_sensitivities();
        if self.recorder.has_probe {
            outcome = outcome.and_then(|()| self.begin_probe(options, tableau));
        }
        outcome.inspect_err(|_| self.recorder.forget())
    }

    fn begin_probe(&mut self, options: &Options, tableau: &Tableau) -> Result<()> {
        let Recorder { sensitivity, mechanism, probe, .. } = &mut self.recorder;
        let network = &self.reactions.network;
        let programs = sensitivity.compile(analysed(mechanism, network)?, options, false)?;
        probe.allocate(self.evaluator.rates.shape, network, programs, tableau)?;
        probe.begin_cell(0);
        self.evaluator.forget_peaks(0);
        // Making room for the partial derivatives may lose the constants.
        self.is_stale = true;
        self.evaluator.allocate(&self.reactions, programs.work_len())
    }

    /// Takes the probe through an attempt, and returns its error.
    fn error_of_probe(&mut self, tolerances: &Tolerances, step: &TakenStep, solve: &dyn Fn(&mut [f64])) -> f64 {
        const BEGUN: &str = "the run has begun the probe";
        let Recorder { sensitivity, mechanism, probe, .. } = &mut self.recorder;
        let call = sensitivity.trajectory.run.as_ref().expect(BEGUN).as_call(mechanism.as_ref().expect(BEGUN), None);
        probe.attempt(&call, sensitivity.programs.as_ref().expect(BEGUN), tolerances, &mut self.evaluator, step, solve);
        probe.error(0)
    }

    /// Takes the sensitivities' part in an attempt. Returns their error, or 0.
    pub(super) fn differentiate(
        &mut self,
        t: f64,
        interval: OpenInterval,
        tolerances: &Tolerances,
        step: &TakenStep,
        solve: &dyn Fn(&mut [f64]),
    ) -> Result<f64, Interruption> {
        let of_probe = if self.recorder.has_probe { self.error_of_probe(tolerances, step, solve) } else { 0.0 };
        let model = RateModel { reactions: &self.reactions, laws: self.laws.as_deref() };
        let has_feedback = self.evaluator.has_feedback(0) || self.evaluator.reads_any_species(model, tolerances)[0];
        self.evaluator.rates.faults[0].take().map_or(Ok(()), Err)?;
        Ok(self.record(t, interval, has_feedback, step, solve)?.max(of_probe))
    }

    /// Records an attempt, or integrates the directions through it. Returns the error norm of the directions, or 0.
    fn record(
        &mut self,
        t: f64,
        interval: OpenInterval,
        has_feedback: bool,
        step: &TakenStep,
        solve: &dyn Fn(&mut [f64]),
    ) -> Result<f64, Interruption> {
        let Recorder { sensitivity, mechanism, quotient, is_provisional, simultaneous, .. } = &mut self.recorder;
        let kept = StepRecord { t, h: step.h[0], interval, quotient: *quotient };
        let species = self.reactions.network.species();
        if let Some(mechanism) = mechanism.as_ref().filter(|_| simultaneous.is_on) {
            if has_feedback {
                return Err(Error::Incompatible { method: Method::Auto, reason: NO_FEEDBACK }.into());
            }
            return sensitivity
                .step_simultaneous(mechanism, simultaneous, &mut self.evaluator, t, step, solve)
                .map_err(Interruption::Retry);
        }
        let record = &mut sensitivity.trajectory.records[0];
        record.has_feedback |= has_feedback;
        match record.steps.last_mut().filter(|_| *is_provisional) {
            Some(last) => *last = kept,
            None => record.push(kept, step.y[..species].iter().copied(), species)?,
        }
        *is_provisional = true;
        Ok(0.0)
    }
}
