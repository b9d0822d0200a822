//! Which pivots make a step untrustworthy. Each is given as its reciprocal in `I − hγJ`, which is 1 for a small step.

/// A pivot this much smaller than 1 has lost half of its digits to cancellation.
const LARGEST_RECIPROCAL: f64 = 1e8;

/// Whether the range of the reciprocals shows at once that no pivot is bad.
#[inline]
pub fn pivots_are_ordinary(one_end: f64, other_end: f64) -> bool {
    [one_end, other_end].iter().all(|&end| end > 0.0 && end <= LARGEST_RECIPROCAL)
}

/// The component of a bad pivot, if there is one.
///
/// A negative determinant means that a mode grows faster than `1/(hγ)`. The step would damp or
/// flip that mode, even across a pole, and the error estimate can miss it. That is harmless only
/// if the mode is absent, so `moved` says whether a component changed by more than its tolerance.
pub fn bad_pivot(reciprocals: impl Iterator<Item = f64> + Clone, moved: impl Fn(usize) -> bool) -> Option<usize> {
    let negative_determinant = reciprocals.clone().filter(|&reciprocal| reciprocal < 0.0).count() % 2 == 1;
    let tiny = reciprocals.clone().position(|reciprocal| reciprocal.abs() > LARGEST_RECIPROCAL);
    let growing = |(i, reciprocal): (usize, f64)| (negative_determinant && reciprocal < 0.0 && moved(i)).then_some(i);
    tiny.or_else(|| reciprocals.enumerate().find_map(growing))
}
