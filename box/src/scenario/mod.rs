//! What a run is to do. A TOML file and an AtChem2 directory both come to this.

mod air;
mod columns;
mod file;
mod members;
mod quantity;
mod section;
mod species;
mod sun;
mod units;

pub use air::{STANDARD_PRESSURE, STANDARD_TEMPERATURE, follows_air};
pub use file::{VERSION, read};
pub use members::Members;
pub use sun::position_of_sun;
pub use units::Unit;

use crate::mechanism::{Expr, Mechanism, formula};
use crate::problem::Place;
use crate::rates::{Names, Series};
use std::collections::BTreeMap;

/// An expression for each of some species, by their numbers.
pub type BySpecies = BTreeMap<usize, Expr>;

/// Every value is in molecules, cm and seconds.
pub struct Scenario {
    pub title: String,
    pub mechanism: Mechanism,
    /// The start, and then each output time.
    pub times: Vec<f64>,
    /// Times at which a step must end, beside those of the data.
    pub stop_times: Vec<f64>,
    pub rtol: f64,
    pub atol: f64,
    /// AtChem2 takes a measured photolysis rate below zero as it is.
    pub allows_negative_rates: bool,

    pub names: Names,
    /// The given names that some rate must use, since they are otherwise misspelt.
    pub expected_names: Vec<(String, Place)>,
    pub series: Vec<Series>,
    pub members: Option<Members>,

    pub initial: BySpecies,
    pub constrained: BySpecies,
    pub emission: BySpecies,
    pub deposition: BySpecies,
    pub dilution: Option<Expr>,
    pub background: BySpecies,

    pub written: Vec<usize>,
    pub plotted: Vec<usize>,
    pub unit: Unit,
    pub keeps_budgets: bool,
}

pub const DEFAULT_RTOL: f64 = 1e-4;
pub const DEFAULT_ATOL: f64 = 1e-2;
/// Unless a scenario chooses, the report plots those of these that the mechanism has, or else its first few.
const USUALLY_PLOTTED: [&str; 5] = ["O3", "NO", "NO2", "OH", "HO2"];
const FEW_PLOTS: usize = 6;

impl Scenario {
    /// One with the mechanism's own initial values, and nothing else.
    pub fn new(title: String, mechanism: Mechanism) -> Self {
        let mut initial = BySpecies::new();
        if mechanism.initial_of_others > 0.0 {
            initial.extend(
                (0..mechanism.species.len()).map(|species| (species, Expr::Number(mechanism.initial_of_others))),
            );
        }
        initial.extend(mechanism.initial.iter().map(|&(species, value)| (species, Expr::Number(value))));
        let mut scenario = Self {
            title,
            times: Vec::new(),
            stop_times: Vec::new(),
            rtol: DEFAULT_RTOL,
            atol: DEFAULT_ATOL,
            allows_negative_rates: false,
            names: Names::default(),
            expected_names: Vec::new(),
            series: Vec::new(),
            members: None,
            initial,
            constrained: BySpecies::new(),
            emission: BySpecies::new(),
            deposition: BySpecies::new(),
            dilution: None,
            background: BySpecies::new(),
            written: mechanism.species.reacting().collect(),
            plotted: usually_plotted(&mechanism),
            unit: Unit::MOLECULES,
            keeps_budgets: true,
            mechanism,
        };
        air::set_defaults(&mut scenario);
        sun::set_defaults(&mut scenario);
        scenario
    }

    /// A name that wins over the mechanism's own definition.
    pub fn give(&mut self, name: &str, value: Expr) {
        self.names.given.insert(name.into(), value);
    }

    /// A name that serves where the mechanism has none.
    pub fn offer(&mut self, name: &str, text: &str) {
        self.names.defaults.insert(name.into(), formula(text));
    }

    pub fn add_series(&mut self, series: Series) -> Expr {
        self.series.push(series);
        Expr::Series(self.series.len() - 1)
    }

    pub fn start(&self) -> f64 {
        self.times[0]
    }

    pub fn end(&self) -> f64 {
        self.times[self.times.len() - 1]
    }
}

fn usually_plotted(mechanism: &Mechanism) -> Vec<usize> {
    let species = &mechanism.species;
    let is_variable = |&number: &usize| species.reacts(number) && !species.is_fixed(number);
    let choices: [Vec<usize>; 3] = [
        mechanism.monitored.iter().copied().filter(is_variable).collect(),
        USUALLY_PLOTTED.iter().filter_map(|name| species.find(name)).filter(is_variable).collect(),
        (0..species.len()).filter(is_variable).take(FEW_PLOTS).collect(),
    ];
    choices.into_iter().find(|choice| !choice.is_empty()).unwrap_or_default()
}
