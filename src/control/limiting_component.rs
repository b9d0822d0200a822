//! Which component an error names when the steps have become too small or too many.

use super::measure::StepVectors;
use crate::problem::{Tolerances, is_passive};

/// A component whose error is at least this part of the worst is involved in the failure.
const INVOLVED: f64 = 1e-4;

/// The component with the largest error, passive ones apart. Component `i` of `n` is at `at(i)` in the vectors.
///
/// A blow-up gives other components as large an error as its cause has. So among those with a large error, the one with
/// the largest positive `Jᵢᵢ` comes first.
#[cold]
pub fn limiting_component(
    step: &StepVectors,
    n: usize,
    at: impl Fn(usize) -> usize,
    tolerances: &Tolerances,
    passive: &[bool],
) -> usize {
    let all_are_passive = (0..n).all(|i| is_passive(passive, i));
    let candidates = || (0..n).filter(|&i| all_are_passive || !is_passive(passive, i));
    // NaN counts as largest.
    let error = |i: usize| (step.error[at(i)] / tolerances.allowance(i, step.y[at(i)])).abs();
    let growth = |i: usize| step.loss.get(at(i)).map_or(0.0, |loss| -loss);

    let worst = candidates().max_by(|&i, &j| error(i).total_cmp(&error(j))).unwrap_or(0);
    let growing = candidates().filter(|&i| growth(i) > 0.0 && error(i) >= INVOLVED * error(worst));
    growing.max_by(|&i, &j| growth(i).total_cmp(&growth(j))).unwrap_or(worst)
}
