//! Finds out whether a model's rate code reads or sets a variable species. A batch never calls that code, so it would
//! then give another answer than `INTEGRATE`.

use crate::base::Result;
use crate::base::memory::{collect, zeroed};

/// The rounding of rate code that converts the units of `C`, and converts them back.
const ROUNDING: f64 = 1e-12;

pub trait RateCode {
    /// Runs it with these variable species, which it may overwrite, and writes the rate constants.
    fn run(&mut self, y: &mut [f64], constants: &mut [f64]);
}

/// `cell` has the variable species to start from. The code runs there, with every species changed, and with every species NaN.
pub fn uses_concentrations(code: &mut impl RateCode, cell: &[f64], reactions: usize) -> Result<bool> {
    let usual = collect(cell.iter().map(|&value| if value.is_finite() { value } else { 1.0 }))?;
    let mut y = collect(usual.iter().copied())?;
    let mut expected = zeroed(reactions)?;
    let mut constants = zeroed(reactions)?;
    code.run(&mut y, &mut expected);
    let differs =
        |constants: &[f64]| constants.iter().zip(&expected).any(|(a, b)| a != b && !(a.is_nan() && b.is_nan()));

    // The added terms move species that are zero, and change the ratios between species.
    let largest = usual.iter().fold(0.0, |largest: f64, value| largest.max(value.abs()));
    let shifted = |i: usize| 1.5 * usual[i].abs() + largest / usual.len() as f64 + 1.0;
    y.iter_mut().enumerate().for_each(|(i, y)| *y = shifted(i));
    code.run(&mut y, &mut constants);
    let sets_a_species = y.iter().enumerate().any(|(i, y)| (y - shifted(i)).abs() > ROUNDING * shifted(i));
    if sets_a_species || differs(&constants) {
        return Ok(true);
    }

    // A NaN survives a factor that is zero in this cell alone, such as the liquid water of a clear one.
    y.fill(f64::NAN);
    code.run(&mut y, &mut constants);
    let uses_them = differs(&constants);
    // The code may have left NaN in global variables of its own.
    y.copy_from_slice(&usual);
    code.run(&mut y, &mut constants);
    Ok(uses_them)
}
