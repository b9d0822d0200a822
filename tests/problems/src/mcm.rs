//! A day of the whole Master Chemical Mechanism v3.3.1 (Jenkin, Saunders, Bloss and others), from noon.

use crate::chemistry::{list, number, read};
use rok::{Network, Outcome, RateBlock, RateLaws};
use serde_json::Value;
use std::collections::HashMap;

pub const INTERVAL: (f64, f64) = (43_200.0, 129_600.0);
pub const PPB: f64 = 2.46e10;

pub struct Reaction {
    pub reactants: Vec<usize>,
    pub net: Vec<(usize, f64)>,
    /// Whether its rate has the sum of the peroxy radicals as a factor.
    pub is_pooled: bool,
}

pub struct Mcm {
    pub species: Vec<String>,
    pub reactions: Vec<Reaction>,
    pub peroxy_radicals: Vec<usize>,
    /// Zero for the photolyses.
    pub rate_constants: Vec<f64>,
    pub sun: Sun,
    pub y0: Vec<f64>,
    /// The time and the state, every six hours.
    pub references: Vec<(f64, Vec<f64>)>,
}

/// The photolysis rates.
#[derive(Clone, Default)]
pub struct Sun {
    /// The mean and the swing of the cosine of the zenith angle.
    pub height: (f64, f64),
    /// `l`, `m` and `n` of each rate `l·cᵐ·exp(−n/c)`.
    parameters: Vec<[f64; 3]>,
    /// The reaction, the rate and its weight.
    terms: Vec<(usize, usize, f64)>,
}

impl RateLaws for Sun {
    fn update(&self, mut block: RateBlock<'_>) -> Outcome {
        for (cell, t) in block.times.iter().enumerate() {
            let height = self.height.0 + self.height.1 * (std::f64::consts::TAU * (t / 86_400.0 - 0.5)).cos();
            if height <= 1e-3 {
                continue;
            }
            let mut rates = [0.0; 64];
            for (rate, [l, m, n]) in rates.iter_mut().zip(&self.parameters) {
                *rate = l * height.powf(*m) * (-n / height).exp();
            }
            for &(reaction, rate, weight) in &self.terms {
                block.rate_constants[[cell, reaction]] += weight * rates[rate];
            }
        }
        Ok(())
    }
}

fn numbers(value: &Value) -> Vec<f64> {
    list(value).iter().map(number).collect()
}

impl Mcm {
    pub fn load() -> Option<Self> {
        let data: Value = serde_json::from_slice(&read("mcm.json")?).expect("valid JSON");
        let species: Vec<String> = list(&data["species"]).iter().filter_map(Value::as_str).map(String::from).collect();
        let index: HashMap<&str, usize> = species.iter().map(String::as_str).zip(0..).collect();
        let indices = |names: &Value| list(names).iter().filter_map(Value::as_str).map(|name| index[name]).collect();
        let photolysis = data["photolysis"].as_object().expect("a table");
        let parameters = photolysis.values().map(|lmn| numbers(lmn).try_into().expect("three numbers")).collect();
        let (mut sun, mut reactions, mut rate_constants) =
            (Sun { height: (0.25, 0.65), parameters, terms: Vec::new() }, Vec::new(), Vec::new());
        for (r, reaction) in list(&data["reactions"]).iter().enumerate() {
            let law = &reaction["law"];
            for (name, weight) in law["J"].as_object().into_iter().flatten() {
                sun.terms.push((
                    r,
                    photolysis.keys().position(|known| known == name).expect("a known rate"),
                    number(weight),
                ));
            }
            rate_constants.push(law["A"].as_f64().unwrap_or(0.0));
            let net = reaction["net"]
                .as_object()
                .expect("a table")
                .iter()
                .map(|(name, amount)| (index[&**name], number(amount)))
                .collect();
            reactions.push(Reaction { reactants: indices(&reaction["reactants"]), net, is_pooled: law["RO2"] == true });
        }
        let states = data["reference_24_hours"].as_object().expect("a table").iter();
        let mut references: Vec<(f64, _)> = states.map(|(t, y)| (t.parse().expect("a time"), numbers(y))).collect();
        references.sort_by(|a, b| a.0.total_cmp(&b.0));
        assert!(!references.is_empty());
        let (peroxy_radicals, y0) = (indices(&data["RO2"]), numbers(&data["y0_24_hours"]));
        Some(Self { species, reactions, peroxy_radicals, rate_constants, sun, y0, references })
    }

    pub fn network(&self) -> rok::Result<Network> {
        let mut network = Network::new(self.species.len(), 0)?;
        let pool = network.add_pool(&self.peroxy_radicals)?;
        for reaction in &self.reactions {
            let reactants: Vec<_> =
                reaction.reactants.iter().copied().chain(reaction.is_pooled.then_some(pool)).collect();
            network.add_reaction(&reactants, &reaction.net)?;
        }
        Ok(network)
    }

    pub fn ozone(&self, y: &[f64]) -> f64 {
        y[self.species.iter().position(|name| name == "O3").expect("it has ozone")] / PPB
    }
}
