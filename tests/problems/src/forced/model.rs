//! A small forced network: as rok's network with its callbacks, and as equations that are written out for a reference.

use super::signal::Signal;
use rok::{Network, Outcome, RateBlock, RateLaws, SpeciesBlock, System};

#[derive(Clone, Debug)]
pub struct Reaction {
    /// The variable species come first, then the fixed one, and then the pool.
    pub reactants: Vec<usize>,
    pub net: Vec<(usize, f64)>,
    pub constant: f64,
    pub signal: Signal,
}

/// Species 0 is held, and is in the pool with species 1. It and the fixed species are their sizes times their signals.
#[derive(Clone, Debug)]
pub struct Model {
    pub species: usize,
    pub reactions: Vec<Reaction>,
    pub held: (f64, Signal),
    pub fixed: (f64, Signal),
}

impl Model {
    /// With `padding` idle species after the others.
    pub fn network(&self, padding: usize) -> rok::Result<Network> {
        let mut network = Network::new(self.species + padding, 1)?;
        network.hold(0)?;
        network.add_pool(&[0, 1])?;
        for reaction in &self.reactions {
            let padded = |&i: &usize| if i < self.species { i } else { i + padding };
            network.add_reaction(&reaction.reactants.iter().map(padded).collect::<Vec<_>>(), &reaction.net)?;
        }
        Ok(network)
    }

    pub fn constants(&self) -> Vec<f64> {
        self.reactions.iter().map(|reaction| reaction.constant).collect()
    }

    pub fn held_at(&self, t: f64) -> f64 {
        self.held.0 * self.held.1.at(t)
    }

    /// The times between `start` and `end` at which any signal jumps or bends, in order.
    pub fn breaks(&self, start: f64, end: f64) -> Vec<f64> {
        let signals = self.reactions.iter().map(|reaction| &reaction.signal).chain([&self.held.1, &self.fixed.1]);
        let mut times: Vec<f64> =
            signals.flat_map(|signal| signal.breaks(end)).filter(|&t| t > start && t < end).collect();
        times.sort_by(f64::total_cmp);
        times.dedup();
        times
    }
}

impl RateLaws for Model {
    fn update(&self, mut block: RateBlock<'_>) -> Outcome {
        for ((cell, r), constant) in block.rate_constants.indexed_iter_mut() {
            *constant *= self.reactions[r].signal.at(block.times[cell]);
        }
        Ok(())
    }

    fn update_species(&self, mut block: SpeciesBlock<'_>) -> Option<Outcome> {
        for (cell, &t) in block.times.iter().enumerate() {
            block.fixed[[cell, 0]] = self.fixed.0 * self.fixed.1.at(t);
            block.held[[cell, 0]] = self.held_at(t);
        }
        Some(Ok(()))
    }
}

/// The unknowns are the species. If there are more, the budgets follow, and then the tangent linear.
/// The held species stands still, and its signal takes its place in the rates.
pub struct Equations<'a> {
    pub model: &'a Model,
    /// The relative changes of the rate constants, in the tangent linear.
    pub changes: &'a [f64],
    /// The times are kept within these two, so that they stay on one side of a jump.
    pub within: (f64, f64),
}

impl System for Equations<'_> {
    fn rhs(&mut self, t: f64, y: &[f64], f: &mut [f64]) -> Outcome {
        let model = self.model;
        let n = model.species;
        let tangent = n + model.reactions.len();
        let t = t.clamp(self.within.0, self.within.1);
        let held = model.held_at(t);
        let value = |i: usize| match i {
            0 => held,
            _ if i < n => y[i],
            _ if i == n => model.fixed.0 * model.fixed.1.at(t),
            _ => held + y[1],
        };
        let change = |i: usize| match i {
            _ if i < n => y[tangent + i],
            _ if i == n => 0.0,
            _ => y[tangent] + y[tangent + 1],
        };
        f.fill(0.0);
        for (r, reaction) in model.reactions.iter().enumerate() {
            let mut rate = reaction.constant * reaction.signal.at(t);
            let mut of_rate = rate * self.changes.get(r).unwrap_or(&0.0);
            for &i in &reaction.reactants {
                if y.len() > tangent {
                    of_rate = of_rate * value(i) + rate * change(i);
                }
                rate *= value(i);
            }
            if y.len() > n {
                f[n + r] = rate;
            }
            for &(i, amount) in reaction.net.iter().filter(|change| change.0 != 0) {
                f[i] += amount * rate;
                if y.len() > tangent {
                    f[tangent + i] += amount * of_rate;
                }
            }
        }
        Ok(())
    }
}
