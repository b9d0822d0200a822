//! A model's `Fun` with its arguments, and what calls of it have shown of a reaction.

use super::generated_code::ModelFunction;
use crate::base::Result;
use crate::base::memory::{collect, zeroed};

/// A rate constant so large that every literal reaction is negligible beside it.
pub const DOMINANT: f64 = (1u128 << 125) as f64 * (1u128 << 125) as f64;
/// What literal reactions add to a change is far below this.
const NEGLIGIBLE_CHANGE: f64 = 1e-40;
/// What is left of a component of `f` after subtracting known terms is rounding, if it is below this part of them.
const ROUNDING: f64 = 1e-14;

pub const NO_WHOLE_ORDER: &str = "it has no whole order in reaction";

#[derive(Clone, Default)]
pub struct Reaction {
    pub reactants: Vec<usize>,
    pub net: Vec<(usize, f64)>,
    /// The constant, if KPP has written it into `Fun` as a number.
    pub literal: Option<f64>,
}

impl Reaction {
    /// `given` is the constant that the caller passes for it.
    pub fn rate(&self, given: f64, concentrations: &[f64]) -> f64 {
        self.reactants.iter().fold(self.literal.unwrap_or(given), |rate, &species| rate * concentrations[species])
    }
}

pub struct Probe<'a> {
    model: &'a mut dyn ModelFunction,
    pub concentrations: Vec<f64>,
    pub constants: Vec<f64>,
    pub f: Vec<f64>,
    pub rates: Vec<f64>,
    subtracted: Vec<f64>,
}

impl<'a> Probe<'a> {
    pub fn new(model: &'a mut dyn ModelFunction, species: usize, fixed: usize, reactions: usize) -> Result<Self> {
        Ok(Self {
            model,
            concentrations: zeroed(species + fixed)?,
            constants: zeroed(reactions)?,
            f: zeroed(species)?,
            rates: zeroed(reactions)?,
            subtracted: zeroed(species)?,
        })
    }

    pub fn run(&mut self) {
        self.model.evaluate(&self.concentrations, &self.constants, &mut self.f, &mut self.rates);
    }

    pub fn run_uniform(&mut self, concentration: f64, constant: f64) {
        self.concentrations.fill(concentration);
        self.constants.fill(constant);
        self.run();
    }

    /// Takes the terms of these literal reactions out of `f`.
    pub fn subtract<'r>(&mut self, known: impl Iterator<Item = &'r Reaction>) {
        self.subtracted.fill(0.0);
        for reaction in known {
            let rate = reaction.rate(0.0, &self.concentrations);
            for &(species, amount) in if rate == 0.0 { &[][..] } else { &reaction.net } {
                self.f[species] -= amount * rate;
                self.subtracted[species] += (amount * rate).abs();
            }
        }
        for (f, subtracted) in self.f.iter_mut().zip(&self.subtracted) {
            if f.abs() <= ROUNDING * subtracted {
                *f = 0.0;
            }
        }
    }

    /// `f/rate`, for the species in which that is above `negligible`.
    pub fn changes(&self, rate: f64, negligible: f64) -> Result<Vec<(usize, f64)>> {
        collect(self.f.iter().map(|f| f / rate).enumerate().filter(|(_, amount)| amount.abs() > negligible))
    }

    /// Finds the net change of each reaction that is not known to be literal, by letting it outrun all others.
    pub fn find_changes(&mut self, reactions: &mut [Reaction]) -> Result<()> {
        self.run_uniform(1.0, 0.0);
        for (index, reaction) in reactions.iter_mut().enumerate().filter(|(_, reaction)| reaction.literal.is_none()) {
            self.constants[index] = DOMINANT;
            self.run();
            self.constants[index] = 0.0;
            reaction.net = self.changes(DOMINANT, NEGLIGIBLE_CHANGE)?;
        }
        Ok(())
    }
}

/// The order that makes a rate grow by this ratio when its reactants are doubled, if that is a whole number.
pub fn whole_order(ratio: f64) -> Option<usize> {
    let order = ratio.log2();
    ((-0.5..32.5).contains(&order) && (order - order.round()).abs() < 1e-9).then(|| order.round() as usize)
}
