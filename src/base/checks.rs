//! Checks of input, each of which gives the error that names the cause.

use super::error::{Error, Result};
use super::method_name::Method;
use ndarray::{AsArray, Dimension};

pub(crate) fn check_size(what: &'static str, value: usize, min: usize, max: usize) -> Result<()> {
    if (min..=max).contains(&value) { Ok(()) } else { Err(Error::Size { what, value, min, max }) }
}

pub(crate) fn check_length(what: &'static str, value: usize, expected: usize) -> Result<()> {
    check_size(what, value, expected, expected)
}

pub(crate) fn check_option(name: &'static str, value: f64, valid: bool, expected: &'static str) -> Result<()> {
    if valid { Ok(()) } else { Err(Error::Option { name, value, expected }) }
}

/// `0·x` is 0 for a finite `x`, and else NaN. Summing that is faster than a branch on each value.
fn all_finite(values: &[f64]) -> bool {
    const CHAINS: usize = 16;
    let mut markers = [0.0; CHAINS];
    let chunks = values.chunks_exact(CHAINS);
    let rest = chunks.remainder();
    for chunk in chunks {
        for k in 0..CHAINS {
            markers[k] += 0.0 * chunk[k];
        }
    }
    markers.iter().chain(rest).all(|value| value.is_finite())
}

pub(crate) fn first_non_finite<'a, D: Dimension>(values: impl AsArray<'a, f64, D>) -> Option<usize> {
    let values = values.into();
    if values.as_slice().is_some_and(all_finite) { None } else { values.iter().position(|value| !value.is_finite()) }
}

pub(crate) fn check_finite<'a, D: Dimension>(what: &'static str, values: impl AsArray<'a, f64, D>) -> Result<()> {
    first_non_finite(values).map_or(Ok(()), |index| Err(Error::Input { what, index }))
}

pub(crate) fn check_state<'a, D: Dimension>(values: impl AsArray<'a, f64, D>) -> Result<()> {
    first_non_finite(values).map_or(Ok(()), |component| Err(Error::State { component }))
}

pub(crate) fn incompatible(method: Method, reason: &'static str) -> Error {
    Error::Incompatible { method, reason }
}
