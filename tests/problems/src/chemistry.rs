//! Reference mechanisms, read from the folder `ROK_DATA`, or from `../shared/data` beside the checkout.

use rok::{Cell, Network, Outcome, System};
use serde_json::Value;
use std::path::PathBuf;

pub const NAMES: [&str; 3] = ["cbm4", "saprc99", "geoschem"];

/// One interval of a mechanism with frozen rates.
pub struct Mechanism {
    pub name: &'static str,
    pub network: Network,
    pub rate_constants: Vec<f64>,
    pub fixed: Vec<f64>,
    pub y0: Vec<f64>,
    pub t_end: f64,
    pub reference: Vec<f64>,
    data: Value,
}

/// CBM-IV for five days from noon, with photolysis that follows the sun.
pub struct FiveDays {
    pub y0: Vec<f64>,
    pub reference: Vec<f64>,
    pub network: Network,
    species: Vec<String>,
    cell: Cell,
    fixed: Vec<f64>,
    /// Each rate constant in full sunlight, and whether it is a photolysis.
    pub laws: Vec<(f64, bool)>,
    constants: Vec<f64>,
    entries: Vec<(usize, usize)>,
    jacobian: Vec<f64>,
}

/// From 0 at night to 1 at noon.
pub fn sunlight(t: f64) -> f64 {
    let x = (2.0 * (t / 3600.0 % 24.0) - 24.0) / 15.0;
    if x.abs() <= 1.0 { (1.0 + (std::f64::consts::PI * x * x).cos()) / 2.0 } else { 0.0 }
}

impl FiveDays {
    pub const INTERVAL: (f64, f64) = (43_200.0, 475_200.0);

    pub fn load() -> Option<Self> {
        let mechanism = Mechanism::load("cbm4")?;
        let (data, cell) = (&mechanism.data, mechanism.cell());
        let law = |reaction: &Value| match (&reaction["law"]["J"], &reaction["law"]) {
            (Value::Null, law) => (number(&law["A"]) * (number(&law["B"]) / 288.15).exp(), false),
            (photolysis, _) => (number(photolysis), true),
        };
        let entries: Vec<_> = cell.jacobian_entries().collect();
        Some(Self {
            y0: list(&data["y0_5_days"]).iter().map(number).collect(),
            reference: list(&list(&data["reference_5_days"]).last().expect("a state")["y"])
                .iter()
                .map(number)
                .collect(),
            laws: list(&data["reactions"]).iter().map(law).collect(),
            jacobian: vec![0.0; entries.len()],
            species: list(&data["species"]).iter().filter_map(Value::as_str).map(String::from).collect(),
            network: mechanism.network,
            constants: mechanism.rate_constants,
            fixed: mechanism.fixed,
            entries,
            cell,
        })
    }

    pub fn index(&self, name: &str) -> usize {
        self.species.iter().position(|known| known == name).expect("a known species")
    }

    /// The rate constants and the fixed species.
    pub fn rates_at(&mut self, t: f64) -> (&[f64], &[f64]) {
        self.set_time(t);
        (&self.constants, &self.fixed)
    }

    /// The row, the column and the value of each entry, with the last rates.
    pub fn jacobian_entries(&mut self, y: &[f64]) -> impl Iterator<Item = (usize, usize, f64)> {
        self.cell.jacobian(0.0, y, &mut self.jacobian);
        self.entries.iter().zip(&self.jacobian).map(|(&(i, j), &value)| (i, j, value))
    }

    fn set_time(&mut self, t: f64) {
        let sun = sunlight(t);
        for (constant, &(full, photolysis)) in self.constants.iter_mut().zip(&self.laws) {
            *constant = if photolysis { full * sun } else { full };
        }
        self.cell.set_rates(&self.constants, &self.fixed).expect("valid rates");
    }
}

impl System for FiveDays {
    fn rhs(&mut self, t: f64, y: &[f64], dydt: &mut [f64]) -> Outcome {
        self.set_time(t);
        self.cell.rhs(t, y, dydt)
    }

    fn setup(&mut self, t: f64, y: &[f64]) -> Option<Outcome> {
        self.set_time(t);
        self.cell.jacobian(t, y, &mut self.jacobian)
    }

    fn jvp(&mut self, _: f64, _: &[f64], v: &[f64], jv: &mut [f64]) -> Option<Outcome> {
        jv.fill(0.0);
        self.entries.iter().zip(&self.jacobian).for_each(|(&(i, j), value)| jv[i] += value * v[j]);
        Some(Ok(()))
    }
}

pub(crate) fn number(value: &Value) -> f64 {
    value.as_f64().expect("a number")
}

pub(crate) fn list(value: &Value) -> &[Value] {
    value.as_array().expect("a list")
}

/// The contents of a data file, or nothing and a word on standard error.
pub(crate) fn read(file: &str) -> Option<Vec<u8>> {
    let beside = || PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("../../../shared/data");
    let bytes = std::fs::read(std::env::var_os("ROK_DATA").map_or_else(beside, PathBuf::from).join(file)).ok();
    if bytes.is_none() {
        eprintln!("there is no {file} (set ROK_DATA)");
    }
    bytes
}

pub(crate) fn network<'a>(data: &'a Value, fixed: impl Iterator<Item = &'a str>) -> Network {
    let variable = list(&data["species"]);
    let names: Vec<&str> = variable.iter().filter_map(Value::as_str).chain(fixed).collect();
    let index = |name: &str| names.iter().position(|&known| known == name).expect("a known species");
    let mut network = Network::new(variable.len(), names.len() - variable.len()).expect("a valid size");
    for reaction in list(&data["reactions"]) {
        let reactants: Vec<_> = list(&reaction["reactants"]).iter().filter_map(Value::as_str).map(index).collect();
        let net = reaction["net"].as_object().expect("net changes").iter();
        let net: Vec<_> = net.map(|(name, amount)| (index(name), number(amount))).collect();
        network.add_reaction(&reactants, &net).expect("a valid reaction");
    }
    network
}

impl Mechanism {
    /// Every mechanism of [`NAMES`]. It panics if one is missing.
    pub fn all() -> [Self; 3] {
        NAMES.map(|name| Self::load(name).expect("the mechanism's data"))
    }

    pub fn load(name: &'static str) -> Option<Self> {
        let data: Value = serde_json::from_slice(&read(&format!("{name}.json"))?).expect("valid JSON");
        let fixed = data["fixed"].as_object().expect("fixed species");
        let network = network(&data, fixed.keys().map(String::as_str));
        Some(Self {
            name,
            network,
            rate_constants: list(&data["reactions"]).iter().map(|reaction| number(&reaction["k"])).collect(),
            fixed: fixed.values().map(number).collect(),
            y0: list(&data["y0"]).iter().map(number).collect(),
            t_end: number(&data["t_end"]),
            reference: list(&data["reference"]).iter().map(number).collect(),
            data,
        })
    }

    pub fn cell(&self) -> Cell {
        let mut cell = Cell::new(&self.network).expect("a valid network");
        cell.set_rates(&self.rate_constants, &self.fixed).expect("valid rates");
        cell
    }
}

/// The RMS of the relative error, over the species whose reference is above 1e3.
pub fn error(y: &[f64], reference: &[f64]) -> f64 {
    assert_eq!(y.len(), reference.len());
    let present = y.iter().zip(reference).filter(|(_, exact)| **exact > 1e3);
    let squares: Vec<f64> = present.map(|(y, exact)| (y / exact - 1.0).powi(2)).collect();
    (squares.iter().sum::<f64>() / squares.len() as f64).sqrt()
}
