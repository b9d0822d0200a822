//! The reactions in the order of their effect on one species.

use crate::model::Model;

/// The printed list and the report have this many reactions.
pub const SHOWN: usize = 10;

pub struct Ranking {
    pub species: usize,
    /// Each process and its `∂ ln y/∂ ln k`, with the largest magnitude first.
    pub sensitivities: Vec<(usize, f64)>,
}

impl Ranking {
    pub fn summary(&self, model: &Model) -> String {
        let name = model.scenario.mechanism.species.name(self.species);
        let mut text = format!("A rate constant that is 1% larger changes the final {name} by:\n");
        for &(process, sensitivity) in self.sensitivities.iter().take(SHOWN) {
            text += &format!("{sensitivity:+9.4}%  {}\n", model.label(process));
        }
        text
    }
}
