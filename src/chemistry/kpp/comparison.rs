//! The derived network's `f` and the model's, at the same state.

use super::generated_code::{GeneratedCode, ModelFunction};
use crate::base::Result;
use crate::base::memory::zeroed;
use crate::chemistry::rates::Given;
use crate::problem::Tolerances;
use ndarray::{ArrayView1, ArrayViewMut1};

/// Rounding explains a difference in `fᵢ` of up to `ROUNDING·(|fᵢ| + |Lᵢyᵢ|)`.
const ROUNDING: f64 = 1e-12;
/// A larger difference is harmless if, times the length of the call, it is below this many tolerances.
const NEGLIGIBLE: f64 = 1e-3;
/// After this many calls in a row at which `Fun` was another function, the network is given up.
const MOST_DISAGREEMENTS: u32 = 3;

pub struct Comparison {
    pub ours: Vec<f64>,
    pub theirs: Vec<f64>,
    /// The arguments of `Fun`.
    concentrations: Vec<f64>,
    constants: Vec<f64>,
    rates: Vec<f64>,
    disagreements: u32,
}

impl Comparison {
    pub fn new(species: usize, code: &impl GeneratedCode) -> Result<Self> {
        Ok(Self {
            ours: zeroed(species)?,
            theirs: zeroed(species)?,
            concentrations: zeroed(species + code.fixed_species())?,
            constants: zeroed(code.reactions())?,
            rates: zeroed(code.reactions())?,
            disagreements: 0,
        })
    }

    pub fn trusts_network(&self) -> bool {
        self.disagreements < MOST_DISAGREEMENTS
    }

    /// Puts the model's `f` in `theirs`.
    pub fn evaluate_fun(&mut self, code: &impl GeneratedCode, y: ArrayView1<f64>, given: Given) {
        let (variable, fixed) = self.concentrations.split_at_mut(y.len());
        ArrayViewMut1::from(variable).assign(&y);
        ArrayViewMut1::from(fixed).assign(&given.fixed);
        ArrayViewMut1::from(&mut self.constants[..]).assign(&given.rate_constants);
        code.fun().evaluate(&self.concentrations, &self.constants, &mut self.theirs, &mut self.rates);
    }

    /// The first species in which the two differ by enough to matter over this `length` of time. `loss` has the loss rates.
    pub fn disagreement(&mut self, y: &[f64], loss: &[f64], tolerances: &Tolerances, length: f64) -> Option<usize> {
        let ours = &self.ours[..y.len()];
        let theirs = &self.theirs[..y.len()];
        let loss = &loss[..y.len()];
        let difference = |i: usize| (ours[i] - theirs[i]).abs();
        let is_rounding = |i: usize| difference(i) <= ROUNDING * (ours[i].abs() + (loss[i] * y[i]).abs());
        let is_negligible =
            |i: usize| difference(i) * length <= NEGLIGIBLE * (tolerances.atol(i) + tolerances.rtol() * y[i].abs());
        // Counting has no branches, and nearly always finds nothing.
        let differ = (0..y.len()).filter(|&i| !is_rounding(i)).count() > 0;
        let species = if differ { (0..y.len()).find(|&i| !is_rounding(i) && !is_negligible(i)) } else { None };
        self.disagreements = if species.is_some() { self.disagreements + 1 } else { 0 };
        species
    }
}
