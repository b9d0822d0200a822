//! The description of a mass-action network.

use super::names::Names;
use crate::base::memory::{MAX_UNKNOWNS, collect, extend, grow, reserve};
use crate::base::{Error, Result, check_option, check_size};
use std::ops::Range;

/// The most reactants in one reaction. The Jacobian's cost grows with their square.
const MAX_REACTANTS: usize = 32;
/// The most pools. Each costs one more solve for each LU.
pub const MAX_POOLS: usize = 16;

/// Reactions among variable species, and fixed ones whose concentrations are given.
///
/// The rate of a reaction is its rate constant times the product of its reactants. Species count
/// from 0, and the fixed ones follow the variable ones, as in KPP's array `C`. Then come the pools.
#[derive(Clone, Debug)]
pub struct Network {
    species: usize,
    fixed: usize,
    reactions: Vec<(Range<usize>, Range<usize>)>,
    reactants: Vec<u32>,
    changes: Vec<(u32, f64)>,
    pools: Vec<Vec<u32>>,
    /// Empty, or one for each variable species.
    is_held: Vec<bool>,
    pub(crate) names: Names,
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
            pools: Vec::new(),
            is_held: Vec::new(),
            names: Names::default(),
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
        if let Some(i) = reactants
            .clone()
            .find(|i| !(base..base + (self.species + self.fixed + self.pools.len()) as i64).contains(i))
        {
            return refuse("the reactant", i as f64, "which is neither a species nor a pool");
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
        let first_reactant = self.reactants.len();
        let first_change = self.changes.len();
        extend(&mut self.reactants, reactants.map(|i| (i - base) as u32))?;
        extend(&mut self.changes, net.filter(|change| change.1 != 0.0).map(|(i, amount)| ((i - base) as u32, amount)))?;
        self.reactions.push((first_reactant..self.reactants.len(), first_change..self.changes.len()));
        Ok(())
    }

    /// Adds a reaction that makes a species at the rate of its constant, as emission does.
    pub fn add_source(&mut self, species: usize) -> Result<()> {
        self.add_reaction(&[], &[(species, 1.0)])
    }

    /// Adds a reaction that removes a species at its constant times its concentration, as deposition and dilution do.
    pub fn add_loss(&mut self, species: usize) -> Result<()> {
        self.add_reaction(&[species], &[(species, -1.0)])
    }

    /// Adds a sum of variable species, and returns the number under which it can be a reactant.
    pub fn add_pool(&mut self, members: &[usize]) -> Result<usize> {
        self.add_pool_counted_from(0, members.iter().map(|&i| i as i64))
    }

    pub(crate) fn add_pool_counted_from(&mut self, base: i64, members: impl Iterator<Item = i64>) -> Result<usize> {
        let pool = self.pools.len();
        check_size("the number of pools", pool + 1, 0, MAX_POOLS.min(MAX_UNKNOWNS - self.species - self.fixed))?;
        let mut members = collect(members)?;
        check_size("the number of members of a pool", members.len(), 1, MAX_UNKNOWNS)?;
        members.sort_unstable();
        for (k, &member) in members.iter().enumerate() {
            if !(base..base + self.species as i64).contains(&member) {
                return Err(Error::Pool { pool, member, reason: "that is not a variable species" });
            }
            if k > 0 && members[k - 1] == member {
                return Err(Error::Pool { pool, member, reason: "twice" });
            }
        }
        reserve(&mut self.pools, 1)?;
        self.pools.push(collect(members.iter().map(|member| (member - base) as u32))?);
        Ok(self.species + self.fixed + pool + base as usize)
    }

    /// Holds a variable species at the value that it has at the start of each call, or at that which
    /// [`RateLaws::update_species`](crate::RateLaws::update_species) gives it.
    pub fn hold(&mut self, species: usize) -> Result<()> {
        check_size("the species to hold (from 0)", species, 0, self.species - 1)?;
        grow(&mut self.is_held, self.species)?;
        self.is_held[species] = true;
        Ok(())
    }

    /// Names a variable species, a fixed one or a pool, for [`Network::explain`].
    pub fn name_species(&mut self, species: usize, name: &str) -> Result<()> {
        check_size("the species to name (from 0)", species, 0, self.species + self.fixed + self.pools.len() - 1)?;
        self.names.set_species(species, name)
    }

    /// Names a reaction that has been added.
    pub fn name_reaction(&mut self, reaction: usize, name: &str) -> Result<()> {
        let has_been_added = reaction < self.reactions();
        check_option("the reaction to name (from 0)", reaction as f64, has_been_added, "one that was added")?;
        self.names.set_reaction(reaction, name)
    }

    /// The message of an error, with the name of the species or the reaction that it blames.
    pub fn explain<'a>(&'a self, error: &'a Error) -> impl std::fmt::Display + 'a {
        self.names.explain(error, self.species)
    }

    /// `clone` would end the program if memory ran out.
    pub(crate) fn try_clone(&self) -> Result<Self> {
        let mut pools = Vec::new();
        reserve(&mut pools, self.pools.len())?;
        for members in &self.pools {
            pools.push(collect(members.iter().copied())?);
        }
        Ok(Self {
            reactions: collect(self.reactions.iter().cloned())?,
            reactants: collect(self.reactants.iter().copied())?,
            changes: collect(self.changes.iter().copied())?,
            pools,
            is_held: collect(self.is_held.iter().copied())?,
            names: self.names.try_clone()?,
            literal_constants: collect(self.literal_constants.iter().copied())?,
            ..*self
        })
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

    /// Empty, or a flag for each variable species.
    pub(crate) fn is_held(&self) -> &[bool] {
        &self.is_held
    }

    /// The members of each pool.
    pub(crate) fn pools(&self) -> &[Vec<u32>] {
        &self.pools
    }

    /// The variable species and then the pools are what the rates depend on.
    pub(crate) fn argument_count(&self) -> usize {
        self.species + self.pools.len()
    }

    /// Those of them that a reaction has as reactants.
    pub(crate) fn arguments(&self, reaction: usize) -> impl Iterator<Item = u32> + Clone {
        let species = self.species as u32;
        let fixed = self.fixed as u32;
        let is_argument = move |&i: &u32| i < species || i >= species + fixed;
        self.reactants(reaction).filter(is_argument).map(move |i| if i < species { i } else { i - fixed })
    }

    /// `(reaction, fixed species)` for every fixed reactant.
    pub(crate) fn fixed_factors(&self) -> Result<Vec<(usize, usize)>> {
        let fixed = |r| self.reactants(r).filter_map(move |i| Some((r, (i as usize).checked_sub(self.species)?)));
        collect((0..self.reactions()).flat_map(fixed).filter(|factor| factor.1 < self.fixed))
    }

    /// What a unit of the reaction adds to the species that are not held.
    pub(crate) fn changes(&self, reaction: usize) -> impl Iterator<Item = (u32, f64)> {
        let changes = self.changes[self.reactions[reaction].1.clone()].iter().copied();
        changes.filter(|change| self.is_held.get(change.0 as usize) != Some(&true))
    }
}
