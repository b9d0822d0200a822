//! `rok-box check`: what a mechanism holds, and what it lacks.

use crate::mechanism::Name;
use crate::problem::Result;
use crate::rates::Compiler;
use crate::scenario::Scenario;

pub struct Findings {
    /// The names that neither the mechanism nor rok-box defines, and that no air or sun of a scenario gives.
    pub undefined: Vec<Name>,
    pub needs_sun: bool,
}

impl Findings {
    /// `scenario` has nothing but its mechanism.
    pub fn of(scenario: &Scenario) -> Result<Self> {
        let mut compiler = Compiler::new(&scenario.mechanism, &scenario.names);
        for reaction in &scenario.mechanism.reactions {
            compiler.product(&reaction.rate)?;
        }
        let mut undefined = compiler.undefined;
        undefined.retain(|name| !scenario.names.lacking.contains_key(&name.text.to_uppercase()));
        Ok(Self { undefined, needs_sun: compiler.used.contains("_COS_ZENITH") })
    }

    pub fn summary(&self, scenario: &Scenario) -> String {
        let mechanism = &scenario.mechanism;
        let species = &mechanism.species;
        let mut text = format!("{} species, {} reactions\n", species.reacting().count(), mechanism.reactions.len());
        for name in &self.undefined {
            text += &format!("undefined name: {} ({})\n", name.text, name.place);
        }
        for unused in (0..species.len()).filter(|&number| !species.reacts(number)) {
            text += &format!("unused species: {}\n", species.name(unused));
        }
        text
    }
}
