//! The description of a mass-action network.

use crate::error::check_size;
use crate::kernels::memory::{collect, extend, reserve};
use crate::{Error, MAX_UNKNOWNS, Result};
use std::ops::Range;

/// The most reactants in one reaction. The Jacobian's cost grows with their square.
const MAX_REACTANTS: usize = 32;

/// Reactions among variable species, and fixed ones whose concentrations are given.
///
/// The rate of a reaction is its rate constant times the product of its reactants. Species count
/// from 0, and the fixed ones follow the variable ones, as in KPP's array `C`.
#[derive(Clone, Debug)]
pub struct Network {
    species: usize,
    fixed: usize,
    reactions: Vec<(Range<usize>, Range<usize>)>,
    reactants: Vec<u32>,
    changes: Vec<(u32, f64)>,
    /// Reactions whose rate constant is part of the model, whatever a caller passes for it.
    pub(crate) literal_constants: Vec<(usize, f64)>,
}

impl Network {
    /// A network with no reactions yet.
    pub fn new(species: usize, fixed: usize) -> Result<Self> {
        check_size("the number of species", species, 1, MAX_UNKNOWNS)?;
        check_size("the number of fixed species", fixed, 0, MAX_UNKNOWNS - species)?;
        Ok(Self {
            species,
            fixed,
            reactions: Vec::new(),
            reactants: Vec::new(),
            changes: Vec::new(),
            literal_constants: Vec::new(),
        })
    }

    /// Adds a reaction. A reactant is repeated for second order. `net` gives what one unit of the
    /// rate adds to each variable species: any finite amount, with the reactants' losses included.
    pub fn add_reaction(&mut self, reactants: &[usize], net: &[(usize, f64)]) -> Result<()> {
        self.add_counted_from(0, reactants.iter().map(|&i| i as i64), net.iter().map(|&(i, amount)| (i as i64, amount)))
    }

    pub(crate) fn add_counted_from(
        &mut self,
        base: i64,
        reactants: impl ExactSizeIterator<Item = i64> + Clone,
        net: impl ExactSizeIterator<Item = (i64, f64)> + Clone,
    ) -> Result<()> {
        let refuse = |what, value, reason| Err(Error::Network { reaction: self.reactions.len(), what, value, reason });
        if reactants.len() > MAX_REACTANTS {
            return refuse("a number of reactants of", reactants.len() as f64, "but the limit is 32");
        }
        if let Some(i) = reactants.clone().find(|i| !(base..base + (self.species + self.fixed) as i64).contains(i)) {
            return refuse("the reactant", i as f64, "which is not a species");
        }
        for (i, amount) in net.clone() {
            if !(base..base + self.species as i64).contains(&i) {
                return refuse("a change of species", i as f64, "which is not a variable species");
            }
            if !amount.is_finite() {
                return refuse("a change of species", i as f64, "by an amount that is not finite");
            }
        }
        reserve(&mut self.reactions, 1)?;
        let (first_reactant, first_change) = (self.reactants.len(), self.changes.len());
        extend(&mut self.reactants, reactants.map(|i| (i - base) as u32))?;
        extend(&mut self.changes, net.filter(|change| change.1 != 0.0).map(|(i, amount)| ((i - base) as u32, amount)))?;
        self.reactions.push((first_reactant..self.reactants.len(), first_change..self.changes.len()));
        Ok(())
    }

    /// The number of variable species.
    pub fn species(&self) -> usize {
        self.species
    }

    /// The number of fixed species.
    pub fn fixed_species(&self) -> usize {
        self.fixed
    }

    /// The number of reactions.
    pub fn reactions(&self) -> usize {
        self.reactions.len()
    }

    fn reactants(&self, reaction: usize) -> impl Iterator<Item = u32> + Clone {
        self.reactants[self.reactions[reaction].0.clone()].iter().copied()
    }

    pub(super) fn variable_reactants(&self, reaction: usize) -> impl Iterator<Item = u32> + Clone {
        self.reactants(reaction).filter(|&i| (i as usize) < self.species)
    }

    /// `(reaction, fixed species)` for every fixed reactant.
    pub(super) fn fixed_factors(&self) -> Result<Vec<(usize, usize)>> {
        let fixed = |r| self.reactants(r).filter_map(move |i| Some((r, (i as usize).checked_sub(self.species)?)));
        collect((0..self.reactions()).flat_map(fixed))
    }

    pub(super) fn changes(&self, reaction: usize) -> &[(u32, f64)] {
        &self.changes[self.reactions[reaction].1.clone()]
    }
}
