//! The tables of a scenario whose keys are species, or mixtures of them.

use super::quantity::{Expected, Reader, constant, parse_unit};
use super::section::Section;
use super::units::Kind;
use super::{BySpecies, follows_air};
use crate::mechanism::{Expr, Operation, Term, formula};
use crate::problem::{Place, Problem, Result};

/// A name for some species in fixed proportions.
pub struct Mixture {
    name: String,
    parts: Vec<Term>,
}

impl Reader<'_> {
    pub fn read_mixtures(&self, section: Section) -> Result<Vec<Mixture>> {
        let species = &self.scenario.mechanism.species;
        let mut mixtures = Vec::new();
        for entry in section.rest() {
            if species.find(entry.key).is_some() {
                return Err(entry
                    .place_of_key
                    .problem(format!("a mixture cannot have the name of the species {}", entry.key)));
            }
            let mut parts = Vec::new();
            for part in entry.section(entry.key)?.rest() {
                parts.push((self.species(part.key, &part.place_of_key)?, constant(&part, Kind::Factor)?.0));
            }
            mixtures.push(Mixture { name: entry.key.into(), parts });
        }
        Ok(mixtures)
    }

    pub fn species(&self, name: &str, place: &Place) -> Result<usize> {
        self.scenario.mechanism.species.require(name).map_err(|problem| problem.at(place))
    }

    /// What a mixture gives to a species is added to that species' own entry. Also returns the place of each.
    pub fn read_by_species(
        &mut self,
        mut section: Section,
        kind: Kind,
        mixtures: &[Mixture],
    ) -> Result<(BySpecies, Vec<(usize, Place)>)> {
        let unit = section.take("unit").map(|unit| parse_unit(unit.text()?, kind, &unit.place)).transpose()?;
        let table = section.name.clone();
        let mut values = BySpecies::new();
        let mut places: Vec<(usize, Place)> = Vec::new();
        let mut named = std::collections::HashSet::new();
        for (key, entry, place) in self.own_keys(section) {
            let parts = match mixtures.iter().find(|mixture| mixture.name.eq_ignore_ascii_case(&key)) {
                Some(mixture) => mixture.parts.clone(),
                None => {
                    let known = self
                        .scenario
                        .mechanism
                        .species
                        .names()
                        .chain(mixtures.iter().map(|mixture| mixture.name.as_str()));
                    let species = self.species(&key, &place).map_err(|problem| problem.suggest(&key, known))?;
                    if !named.insert(species) {
                        return Err(place.problem(format!("[{table}] has {key} twice")));
                    }
                    vec![(species, 1.0)]
                }
            };
            let quantity =
                self.quantity_of(&table, &key, entry.as_ref(), Expected { kind, unit })?.expect("the key is there");
            for (species, share) in parts {
                // A loss rate is no amount that could be shared out.
                let share = if kind == Kind::Deposition { 1.0 } else { share };
                let value = quantity.value.clone().times(Expr::Number(share));
                let value = values
                    .remove(&species)
                    .into_iter()
                    .fold(value, |value, earlier| earlier.then(Operation::Add, value));
                values.insert(species, value);
                places.push((species, place.clone()));
            }
        }
        Ok((values, places))
    }

    pub fn read_species(&mut self, top: &mut Section) -> Result<()> {
        let mixtures = self.read_mixtures(top.section("mixtures")?)?;
        let (initial, mut free) = self.read_by_species(top.section("initial")?, Kind::Concentration, &mixtures)?;
        let held;
        (self.scenario.constrained, held) =
            self.read_by_species(top.section("constrained")?, Kind::Concentration, &mixtures)?;
        free.retain(|(species, _)| self.scenario.constrained.contains_key(species));
        self.take_water(&held)?;
        self.hold_gases_of_air(&initial)?;
        self.scenario.initial.extend(initial);

        let mut changed = Vec::new();
        let mut read = |reader: &mut Self, name, kind| {
            let (values, places) = reader.read_by_species(top.section(name)?, kind, &mixtures)?;
            changed.push(places);
            Ok::<_, Problem>(values)
        };
        self.scenario.emission = read(self, "emission", Kind::Emission)?;
        self.scenario.deposition = read(self, "deposition", Kind::Deposition)?;
        self.scenario.background = read(self, "background", Kind::Concentration)?;
        let mut dilution = top.section("dilution")?;
        self.scenario.dilution = self.quantity(&mut dilution, "rate", Kind::Frequency)?.map(|rate| rate.value);
        dilution.finish()?;
        if let Some((_, place)) = changed[2].first().filter(|_| self.scenario.dilution.is_none()) {
            return Err(place.problem("a background needs a rate under [dilution]"));
        }

        let scenario = &self.scenario;
        let is_held = |species: &usize| {
            scenario.constrained.contains_key(species) || scenario.mechanism.species.is_fixed(*species)
        };
        for (species, place) in free.iter().chain(changed.iter().flatten()).filter(|(species, _)| is_held(species)) {
            place
                .problem(format!(
                    "{} is held at a given value, so this does not change it",
                    scenario.mechanism.species.name(*species)
                ))
                .warn();
        }
        Ok(())
    }

    /// A constrained species H2O is the water of the rate expressions too.
    fn take_water(&mut self, held: &[(usize, Place)]) -> Result<()> {
        let scenario = &mut self.scenario;
        let water = scenario.mechanism.species.find("H2O");
        let Some((species, place)) = held.iter().find(|(species, _)| Some(*species) == water) else { return Ok(()) };
        if scenario.names.given.contains_key("H2O") {
            return Err(place.problem("the scenario gives the water twice: here, and as a humidity or a parameter"));
        }
        scenario.give("H2O", scenario.constrained[species].clone());
        Ok(())
    }

    /// A reactant such as `O2` or `M` is the air itself, unless the scenario gives it a value. If the mechanism gives it one,
    /// only the scenario's own pressure or humidity replaces that.
    fn hold_gases_of_air(&mut self, initial: &BySpecies) -> Result<()> {
        let scenario = &mut self.scenario;
        let mechanism = &scenario.mechanism;
        for species in 0..mechanism.species.len() {
            let Some(name) = follows_air(mechanism.species.name(species)) else { continue };
            let taker =
                mechanism.reactions.iter().find(|reaction| reaction.reactants.iter().any(|term| term.0 == species));
            let is_given = scenario.names.given.contains_key(name);
            let has_own_value = mechanism.initial.iter().any(|&(own, _)| own == species);
            let follows = if has_own_value { mechanism.species.is_fixed(species) && is_given } else { taker.is_some() };
            if !follows || initial.contains_key(&species) {
                continue;
            }
            if let Some(reaction) = taker.filter(|_| name == "H2O" && !is_given && !mechanism.defines(name)) {
                return Err(reaction.place.problem("this needs a humidity under [air] in the scenario"));
            }
            scenario.constrained.entry(species).or_insert_with(|| formula(name));
        }
        Ok(())
    }
}
