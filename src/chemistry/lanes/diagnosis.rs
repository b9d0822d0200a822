//! Finds the cause when the cell in a lane breaks down or gets stuck. None of this runs in an ordinary step.

use super::step::{Call, LaneStep};
use crate::base::Error;
use crate::control::limiting_component;
use crate::problem::first_non_finite_component;
use crate::step::bad_pivot;

/// The species that keeps a lane's steps small.
#[cold]
pub fn limiting_species(step: &LaneStep, call: &Call, lane: usize, has_made_an_attempt: bool) -> usize {
    let mechanism = call.mechanism;
    if !has_made_an_attempt {
        // The lane still holds the errors of another cell.
        return mechanism.passive.iter().position(|&passive| !passive).unwrap_or(0);
    }
    let vectors = step.vectors(mechanism.species);
    let place = |i| i * step.shape().width + lane;
    limiting_component(&vectors, mechanism.species, place, &call.settings.tolerances, &mechanism.passive)
}

/// The species of a bad pivot in a lane's LU of `shift·I − J`, if there is one.
#[cold]
pub fn species_of_bad_pivot(step: &LaneStep, call: &Call, lane: usize, shift: f64) -> Option<usize> {
    let in_lane = |values: &[f64], i: usize| values[i * step.shape().width + lane];
    let reciprocals =
        (0..call.mechanism.species).map(|i| in_lane(&step.factors, call.mechanism.lu.diagonal(i)) * shift);
    let has_moved = |i| {
        let y = in_lane(&step.point.y, i);
        (in_lane(&step.trial.y, i) - y).abs() > call.settings.tolerances.allowance(i, y)
    };
    bad_pivot(reciprocals, true, has_moved)
}

/// Why a lane's step from the time `t` must not be used, if it must not. The earliest cause is the one named.
#[cold]
pub fn cause_of_breakdown(
    step: &LaneStep,
    call: &Call,
    lane: usize,
    t: f64,
    pivot: Option<usize>,
    has_overflowed: bool,
) -> Option<Error> {
    let first_non_finite = |values: &[f64]| {
        let values = step.shape().of_lane(values, lane, call.mechanism.species);
        first_non_finite_component(values, &call.mechanism.passive)
    };
    if let Some(component) = first_non_finite(&step.point.f) {
        Some(Error::NonFinite { source_name: "the right-hand side", component, t })
    } else if let Some(component) = pivot {
        Some(Error::Singular { t, component })
    } else if has_overflowed {
        Some(Error::NonFinite { source_name: "the step", component: first_non_finite(&step.trial.y).unwrap_or(0), t })
    } else {
        None
    }
}
