//! Passive components: those that no other depends on. An error names one only if it can name nothing else.

pub fn is_passive(passive: &[bool], i: usize) -> bool {
    passive.get(i).copied().unwrap_or(false)
}

/// The first of `values` that is NaN or infinite. A passive component comes after all others.
pub fn first_non_finite_component(values: impl Iterator<Item = f64> + Clone, passive: &[bool]) -> Option<usize> {
    let mut bad = values.enumerate().filter(|(_, value)| !value.is_finite()).map(|(i, _)| i);
    bad.clone().find(|&i| !is_passive(passive, i)).or(bad.next())
}
