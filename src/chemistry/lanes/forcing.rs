//! The forcing of the cells in the lanes, for `control/forcing.rs`: the rate constants that a callback gives.

use super::step::{Call, LaneStep, StepTimes};
use crate::base::memory::MAX_LANES;
use crate::base::{Interruption, Result};
use crate::chemistry::mechanism::{Mask, PerLane};
use crate::control::{Forcing, ForcingWatch, Survey, resolution_of_rates};

const UNINTERRUPTED: &str = "the samples of lanes are never interrupted";

struct RatesInTime<'a> {
    call: &'a Call<'a>,
    step: &'a mut LaneStep,
    step_times: StepTimes,
}

impl Forcing for RatesInTime<'_> {
    /// A callback that fails leaves a fault in its lane, which the verdict then finds.
    fn sample(&mut self, times: &PerLane, wanted: Mask, out: &mut [f64]) -> Result<(), Interruption> {
        let LaneStep { evaluator, point, .. } = self.step;
        evaluator.rates.update(self.call.model(), &self.step_times.inside(|lane| times[lane]), &point.y, wanted);
        evaluator.rates.write_sample(&self.call.mechanism.reactions.constants, out);
        Ok(())
    }
}

/// Shortens the steps of the active lanes until they resolve the forcing. `length` is that of the call.
pub fn resolve_forcing(watch: &mut ForcingWatch, call: &Call, step: &mut LaneStep, length: f64, times: &mut StepTimes) {
    let survey = survey(call, step, length, times);
    let mut forcing = RatesInTime { call, step, step_times: *times };
    watch.shorten(&mut forcing, &survey, &mut times.h).expect(UNINTERRUPTED);
}

/// The time of a jump of the forcing within the span of each lane, unless that span is 0.
pub fn find_jumps(
    watch: &mut ForcingWatch,
    call: &Call,
    step: &mut LaneStep,
    times: &StepTimes,
    spans: &PerLane,
) -> [Option<f64>; MAX_LANES] {
    let survey = Survey { wanted: spans.map(|h| h > 0.0), ..survey(call, step, f64::INFINITY, times) };
    let mut forcing = RatesInTime { call, step, step_times: *times };
    watch.find_jumps(&mut forcing, &survey, spans).expect(UNINTERRUPTED)
}

fn survey(call: &Call, step: &LaneStep, length: f64, times: &StepTimes) -> Survey<'static> {
    let options = &call.settings.options;
    Survey {
        width: step.shape().width,
        wanted: step.evaluator.rates.is_active,
        t: times.t,
        direction: 1.0,
        resolution: resolution_of_rates(options, length),
        min_step: options.min_step,
        outputs: &[],
        degree: call.tableau.order as usize - 1,
        rtol: call.settings.tolerances.level(),
    }
}
