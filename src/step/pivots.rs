//! Which pivots make a step untrustworthy. Each is given as its reciprocal in `I − hγJ`, which is 1 for a small step.

use crate::control::StepVectors;
use crate::problem::Tolerances;

/// Across a pole, `f/J` is within this factor of the change of a component, unless the step ends very near the pole.
const OWN_GROWTH_MARGIN: f64 = 16.0;
/// A pivot this much smaller than 1 has lost half of its digits to cancellation.
const LARGEST_RECIPROCAL: f64 = 1e8;

/// Whether the range of the reciprocals shows at once that no pivot is bad.
#[inline]
pub fn pivots_are_ordinary(one_end: f64, other_end: f64) -> bool {
    [one_end, other_end].iter().all(|&end| end > 0.0 && end <= LARGEST_RECIPROCAL)
}

/// The component of a bad pivot, if there is one.
///
/// A negative determinant means that a mode has `hγλ > 1`. The step would damp or flip that mode, even across a pole,
/// and the error estimate can miss it. That is harmless only if the mode is absent, so `moved` says whether a component
/// changed by more than its tolerance. Two such modes cancel in the determinant. In chemistry nothing else makes a
/// pivot negative, so each negative one counts. An infinite pivot is bad too, since it would freeze its component.
pub fn bad_pivot(
    reciprocals: impl Iterator<Item = f64> + Clone,
    chemistry: bool,
    moved: impl Fn(usize) -> bool,
) -> Option<usize> {
    let negative_determinant = reciprocals.clone().filter(|&reciprocal| reciprocal < 0.0).count() % 2 == 1;
    let mut growing = None;
    for (i, reciprocal) in reciprocals.enumerate() {
        if reciprocal.abs() > LARGEST_RECIPROCAL || reciprocal == 0.0 {
            return Some(i);
        }
        // The reciprocal nearest to zero is that of the fastest mode.
        let is_fastest = growing.is_none_or(|(_, other)| reciprocal > other);
        if reciprocal < 0.0 && (negative_determinant || chemistry) && is_fastest && moved(i) {
            growing = Some((i, reciprocal));
        }
    }
    growing.map(|(i, _)| i)
}

/// A component with `hγJᵢᵢ > 1` that has changed by about `−fᵢ/Jᵢᵢ`, against its `f`, as it does across a pole. This
/// needs no factors, so it serves every path, and sees any number of such modes.
pub fn component_across_pole(step: &StepVectors, tolerances: &Tolerances, n: usize, h_gamma: f64) -> Option<usize> {
    // Counting has no branches, and nearly always finds nothing.
    if step.loss.iter().filter(|&&loss| -h_gamma * loss > 1.0).count() == 0 {
        return None;
    }
    (0..n.min(step.loss.len())).find(|&i| {
        let growth = -h_gamma * step.loss[i];
        let change = step.y_new[i] - step.y[i];
        let drift = h_gamma * step.f[i];
        // In a stiff system f is often noise of either sign, so the size must fit too.
        let explained = (1.0 / OWN_GROWTH_MARGIN..OWN_GROWTH_MARGIN).contains(&(-drift / (growth * change)));
        growth > 1.0 && explained && change.abs() > tolerances.allowance(i, step.y[i])
    })
}
