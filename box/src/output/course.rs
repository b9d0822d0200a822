//! What a run keeps of its plotted species, in the unit of the output.

use crate::model::Model;
use crate::scenario::Scenario;

/// The amount of the output's unit, in molecules/cm³.
pub fn size_of_unit(scenario: &Scenario, air: f64) -> f64 {
    scenario.unit.factor * if scenario.unit.is_mixing_ratio() { air } else { 1.0 }
}

fn plotted<'a>(model: &'a Model, air: f64, y: &'a [f64]) -> impl Iterator<Item = f64> {
    let size = size_of_unit(&model.scenario, air);
    model.scenario.plotted.iter().map(move |&species| y[species] / size)
}

pub struct Course {
    pub times: Vec<f64>,
    /// For each plotted species, its value at each time.
    pub values: Vec<Vec<f64>>,
    /// The mean density of the air at those times.
    pub mean_air: f64,
}

impl Course {
    pub fn new(model: &Model) -> Self {
        Self { times: Vec::new(), values: vec![Vec::new(); model.scenario.plotted.len()], mean_air: 0.0 }
    }

    pub fn add(&mut self, model: &Model, t: f64, air: f64, y: &[f64]) {
        self.times.push(t);
        self.mean_air += (air - self.mean_air) / self.times.len() as f64;
        self.values.iter_mut().zip(plotted(model, air, y)).for_each(|(values, value)| values.push(value));
    }
}

/// Of one member of an ensemble: the largest and the last value of each plotted species.
pub struct Summary {
    pub largest: Vec<f64>,
    pub last: Vec<f64>,
    pub failure: Option<String>,
}

impl Summary {
    pub fn new(model: &Model) -> Self {
        Self { largest: vec![f64::NEG_INFINITY; model.scenario.plotted.len()], last: Vec::new(), failure: None }
    }

    pub fn add(&mut self, model: &Model, air: f64, y: &[f64]) {
        self.last = plotted(model, air, y).collect();
        self.largest.iter_mut().zip(&self.last).for_each(|(largest, &value)| *largest = largest.max(value));
    }
}
