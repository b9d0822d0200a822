//! The species of a mechanism, by name and by number.

use crate::problem::{Problem, Result};
use std::collections::HashMap;

struct Species {
    name: String,
    is_fixed: bool,
    reacts: bool,
}

#[derive(Default)]
pub struct SpeciesList {
    species: Vec<Species>,
    by_name: HashMap<String, usize>,
    /// `None` where two names differ only in their case.
    by_capitals: HashMap<String, Option<usize>>,
}

impl SpeciesList {
    pub fn len(&self) -> usize {
        self.species.len()
    }

    pub fn is_empty(&self) -> bool {
        self.species.is_empty()
    }

    pub fn name(&self, species: usize) -> &str {
        &self.species[species].name
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.species.iter().map(|species| species.name.as_str())
    }

    /// Whether KPP's `#DEFFIX` has it.
    pub fn is_fixed(&self, species: usize) -> bool {
        self.species[species].is_fixed
    }

    /// Whether it is in any equation.
    pub fn reacts(&self, species: usize) -> bool {
        self.species[species].reacts
    }

    pub fn reacting(&self) -> impl Iterator<Item = usize> {
        (0..self.len()).filter(|&species| self.reacts(species))
    }

    /// The species with this spelling, or else the only one with these letters.
    pub fn find(&self, name: &str) -> Option<usize> {
        self.by_name.get(name).copied().or_else(|| *self.by_capitals.get(&name.to_uppercase())?)
    }

    pub fn require(&self, name: &str) -> Result<usize> {
        self.find(name)
            .ok_or_else(|| Problem::new(format!("the mechanism has no species {name}")).suggest(name, self.names()))
    }

    /// The number of the species with exactly this spelling, which is added if it is new.
    pub(super) fn add(&mut self, name: &str) -> usize {
        if let Some(&species) = self.by_name.get(name) {
            return species;
        }
        let species = self.len();
        self.species.push(Species { name: name.into(), is_fixed: false, reacts: false });
        self.by_name.insert(name.into(), species);
        self.by_capitals.entry(name.to_uppercase()).and_modify(|other| *other = None).or_insert(Some(species));
        species
    }

    pub(super) fn set_fixed(&mut self, species: usize, is_fixed: bool) {
        self.species[species].is_fixed = is_fixed;
    }

    pub(super) fn set_reacting(&mut self, species: usize) {
        self.species[species].reacts = true;
    }
}
