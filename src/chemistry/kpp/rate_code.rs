//! Finds out whether a model's rate code reads or sets a variable species. A batch never calls that code, so it would
//! then give another answer than `INTEGRATE`.

use crate::base::Result;
use crate::base::memory::{collect, extend, zeroed};

/// The rounding of rate code that converts the units of `C`, and converts them back.
const ROUNDING: f64 = 1e-12;
/// More than any concentration.
const HUGE: f64 = 1e30;

pub trait RateCode {
    /// Runs it with these variable species, which it may overwrite, and writes the rate constants and then the fixed species.
    fn run(&mut self, y: &mut [f64], constants: &mut [f64]);
}

/// `cell` has the variable species to start from. The code runs there, with every species changed, zero, huge, and NaN.
/// A constant that stays zero until the species are NaN belongs to a reaction that is switched off. It goes into `switched_off`.
pub fn uses_concentrations(
    code: &mut impl RateCode,
    cell: &[f64],
    outputs: usize,
    switched_off: &mut Vec<usize>,
) -> Result<bool> {
    let usual = collect(cell.iter().map(|&value| if value.is_finite() { value } else { 1.0 }))?;
    let mut y = collect(usual.iter().copied())?;
    let mut expected = zeroed(outputs)?;
    let mut constants = zeroed(outputs)?;
    code.run(&mut y, &mut expected);
    let differs =
        |constants: &[f64], j: usize| constants[j] != expected[j] && !(constants[j].is_nan() && expected[j].is_nan());

    // The added terms move species that are zero, and change the ratios between species.
    let largest = usual.iter().fold(0.0, |largest: f64, value| largest.max(value.abs()));
    let shifted = |i: usize| 1.5 * usual[i].abs() + largest / usual.len() as f64 + 1.0;
    // The two extremes show floors, ceilings and thresholds.
    let trials: [&dyn Fn(usize) -> f64; 3] = [&shifted, &|_| 0.0, &|_| HUGE];
    let mut uses_them = trials.iter().any(|trial| {
        y.iter_mut().enumerate().for_each(|(i, y)| *y = trial(i));
        code.run(&mut y, &mut constants);
        let sets_a_species = y.iter().enumerate().any(|(i, y)| (y - trial(i)).abs() > ROUNDING * trial(i));
        sets_a_species || (0..outputs).any(|j| differs(&constants, j))
    });

    // A NaN survives a factor that is zero in this cell alone, such as the liquid water of a clear one.
    y.fill(f64::NAN);
    code.run(&mut y, &mut constants);
    uses_them |= (0..outputs).any(|j| differs(&constants, j) && expected[j] != 0.0);
    extend(switched_off, (0..outputs).filter(|&j| differs(&constants, j)))?;
    // The code may have left NaN in global variables of its own.
    y.copy_from_slice(&usual);
    code.run(&mut y, &mut constants);
    Ok(uses_them)
}
