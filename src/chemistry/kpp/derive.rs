//! Recovers the network of a generated model by calling its `Fun`, and then verifies it.
//!
//! The probes are powers of two, so that mass-action rates change by exact factors. KPP writes a
//! constant that is a plain number into `Fun` itself, where it ignores `RCONST`: a literal reaction.

use super::generated_code::ModelFunction;
use crate::base::memory::{collect, filled, push, zeroed};
use crate::base::{Error, Result};
use crate::chemistry::cells::Cell;
use crate::chemistry::mechanism::Network;
use crate::linalg::dense::axpy;
use crate::problem::System;

/// A rate constant so large that every literal reaction is negligible beside it.
const DOMINANT: f64 = (1u128 << 125) as f64 * (1u128 << 125) as f64;
/// Concentrations to try, in search of one at which a literal reaction is faster than the others.
const SCALES: [f64; 3] = [1.0, (1u128 << 100) as f64, 1.0 / (1u128 << 100) as f64];
const VERIFICATIONS: u32 = 6;

struct Probe<'a> {
    model: &'a mut dyn ModelFunction,
    concentrations: Vec<f64>,
    constants: Vec<f64>,
    f: Vec<f64>,
    rates: Vec<f64>,
}

impl Probe<'_> {
    fn run(&mut self) {
        self.model.evaluate(&self.concentrations, &self.constants, &mut self.f, &mut self.rates);
    }

    fn run_uniform(&mut self, concentration: f64, constant: f64) {
        self.concentrations.fill(concentration);
        self.constants.fill(constant);
        self.run();
    }
}

#[derive(Clone, Default)]
struct Reaction {
    reactants: Vec<usize>,
    net: Vec<(usize, f64)>,
    literal: Option<f64>,
}

pub fn derive_network(model: &mut dyn ModelFunction, species: usize, fixed: usize, count: usize) -> Result<Network> {
    let mut network = Network::new(species, fixed)?;
    let concentrations = zeroed(species + fixed)?;
    let constants = zeroed(count)?;
    let mut probe = Probe { model, concentrations, constants, f: zeroed(species)?, rates: zeroed(count)? };
    let mut reactions = filled(count, Reaction::default())?;
    find_reactants(&mut probe, &mut reactions)?;
    find_changes(&mut probe, &mut reactions)?;
    find_literal_changes(&mut probe, &mut reactions)?;
    for (index, reaction) in reactions.iter().enumerate() {
        network.add_reaction(&reaction.reactants, &reaction.net)?;
        reaction.literal.map_or(Ok(()), |constant| push(&mut network.literal_constants, (index, constant)))?;
    }
    verify(&mut probe, &network, &reactions)?;
    Ok(network)
}

/// Doubling a species multiplies a rate by 2 to the power of its order.
fn find_reactants(probe: &mut Probe, reactions: &mut [Reaction]) -> Result<()> {
    probe.run_uniform(1.0, 0.0);
    reactions
        .iter_mut()
        .zip(&probe.rates)
        .for_each(|(reaction, &rate)| reaction.literal = (rate != 0.0).then_some(rate));
    probe.run_uniform(1.0, 1.0);
    let unit_rates = collect(probe.rates.iter().copied())?;
    for species in 0..probe.concentrations.len() {
        probe.concentrations[species] = 2.0;
        probe.run();
        probe.concentrations[species] = 1.0;
        for (index, reaction) in
            reactions.iter_mut().enumerate().filter(|(index, _)| probe.rates[*index] != unit_rates[*index])
        {
            let order = (probe.rates[index] / unit_rates[index]).log2();
            if !(1.0..=32.0).contains(&order) || order.fract() != 0.0 {
                return Err(Error::NotMassAction { reason: "it has no whole order in reaction", index });
            }
            (0..order as usize).try_for_each(|_| push(&mut reaction.reactants, species))?;
        }
    }
    Ok(())
}

fn changes(f: &[f64], rate: f64, negligible: f64) -> Result<Vec<(usize, f64)>> {
    collect(f.iter().map(|f| f / rate).enumerate().filter(|(_, amount)| amount.abs() > negligible))
}

fn find_changes(probe: &mut Probe, reactions: &mut [Reaction]) -> Result<()> {
    probe.run_uniform(1.0, 0.0);
    for (index, reaction) in reactions.iter_mut().enumerate().filter(|(_, reaction)| reaction.literal.is_none()) {
        probe.constants[index] = DOMINANT;
        probe.run();
        probe.constants[index] = 0.0;
        reaction.net = changes(&probe.f, DOMINANT, 1e-40)?;
    }
    Ok(())
}

/// A literal reaction cannot be switched off, so it is isolated by leaving out all species but its
/// reactants. The few that still run are subtracted, as well as they are known so far.
fn find_literal_changes(probe: &mut Probe, reactions: &mut [Reaction]) -> Result<()> {
    let mut literals = collect((0..reactions.len()).filter(|&index| reactions[index].literal.is_some()))?;
    // Reactions with the same reactants cannot be told apart: the first takes the changes of all.
    literals.sort_unstable_by(|&a, &b| reactions[a].reactants.cmp(&reactions[b].reactants).then(a.cmp(&b)));
    literals.dedup_by(|a, b| reactions[*a].reactants == reactions[*b].reactants);
    probe.constants.fill(0.0);
    for &index in literals.iter().cycle().take(3 * literals.len()) {
        let mut run_at = |scale: f64| {
            probe.concentrations.fill(0.0);
            reactions[index].reactants.iter().for_each(|&species| probe.concentrations[species] = scale);
            probe.run();
            let share = probe.rates[index].abs() / literals.iter().map(|&other| probe.rates[other].abs()).sum::<f64>();
            if share.is_finite() { share } else { 0.0 }
        };
        let best = SCALES.map(|scale| (run_at(scale), scale)).into_iter().max_by(|a, b| a.0.total_cmp(&b.0));
        let share = run_at(best.map_or(1.0, |best| best.1));
        for &other in literals.iter().filter(|&&other| other != index) {
            reactions[other].net.iter().for_each(|&(species, amount)| probe.f[species] -= amount * probe.rates[other]);
        }
        reactions[index].net = changes(&probe.f, probe.rates[index], 1e-14 / share)?;
    }
    Ok(())
}

/// Numbers between 0.5 and 1.5, no two of them alike.
pub fn scattered() -> impl FnMut() -> f64 {
    let mut phase = 0.0f64;
    move || {
        phase = (phase + 0.618_033_988_749_895).fract();
        0.5 + phase
    }
}

/// Compares with `Fun` at scattered values: with and without the rate constants, and at several
/// magnitudes, so that reactions of each order get to dominate.
fn verify(probe: &mut Probe, network: &Network, reactions: &[Reaction]) -> Result<()> {
    let n = network.species();
    let mut cell = Cell::new(network)?.interpreted();
    let mut ours = zeroed(n)?;
    let mut turnover = zeroed::<f64>(n)?;
    let mut scattered = scattered();
    for round in 0..VERIFICATIONS {
        let magnitude = [1.0, 1e12, 1e-12][round as usize / 2];
        let constants = f64::from(round % 2);
        probe.concentrations.fill_with(|| magnitude * scattered());
        probe.constants.fill_with(|| constants * scattered());
        probe.run();
        cell.set_rates(&probe.constants, &probe.concentrations[n..])?;
        let _always_succeeds = cell.rhs(0.0, &probe.concentrations[..n], &mut ours);
        axpy(&mut ours, -1.0, &probe.f);
        turnover.fill(0.0);
        for (reaction, rate) in reactions.iter().zip(&probe.rates) {
            reaction.net.iter().for_each(|&(species, amount)| turnover[species] += (amount * rate).abs());
            reaction
                .reactants
                .iter()
                .filter(|&&species| species < n)
                .for_each(|&species| turnover[species] += rate.abs());
        }
        if let Some(index) = (0..n).find(|&i| !(0.0..=1e-10 * turnover[i]).contains(&ours[i].abs())) {
            return Err(Error::NotMassAction { reason: "Fun disagrees with the derived network for species", index });
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Literal reactions whose reactants overlap in every way, among ordinary ones.
    struct Overlapping {
        saturating: bool,
    }

    impl ModelFunction for Overlapping {
        fn evaluate(&mut self, c: &[f64], k: &[f64], f: &mut [f64], a: &mut [f64]) {
            let substrate = if self.saturating { c[2] / (1.0 + c[2]) } else { c[2] };
            let literal = [
                1e3 * c[0],
                1e-12 * c[0] * c[1],
                3e-11 * c[0] * c[0],
                2e-12 * c[1] * c[0],
                5.0,
                1e-33 * c[1] * c[1] * c[3],
            ];
            a[..6].copy_from_slice(&literal);
            a[6..].copy_from_slice(&[k[6] * substrate * c[3], k[7] * c[0] * c[0] * c[1]]);
            f[0] = -a[0] - a[1] - 2.0 * a[2] - a[3] + 0.37 * a[6] - 2.0 * a[7];
            f[1] = a[0] - a[1] - a[3] + a[4] - 2.0 * a[5] - 1.11 * a[7];
            f[2] = a[1] + 0.5 * a[2] + a[5] - a[6];
        }
    }

    #[test]
    fn literal_constants_are_recovered_whatever_the_caller_passes_for_them() {
        let mut model = Overlapping { saturating: false };
        let mut cell = Cell::new(&derive_network(&mut model, 3, 1, 8).unwrap()).unwrap();
        let c = [2e13, 7e14, 3e9, 2e19];
        let k = [9.0, 0.0, 9.0, 0.0, 9.0, 0.0, 1e-12, 1e-25];
        let mut ours = [0.0; 3];
        let mut theirs = [0.0; 3];
        cell.set_rates(&k, &c[3..]).unwrap();
        cell.rhs(0.0, &c[..3], &mut ours).unwrap();
        model.evaluate(&c, &k, &mut theirs, &mut [0.0; 8]);
        (0..3).for_each(|i| assert!((ours[i] / theirs[i] - 1.0).abs() < 1e-13, "{ours:?} {theirs:?}"));
    }

    #[test]
    fn other_rate_laws_are_refused() {
        let refusal = derive_network(&mut Overlapping { saturating: true }, 3, 1, 8);
        assert!(matches!(refusal, Err(Error::NotMassAction { index: 6, .. })), "{refusal:?}");
    }

    #[test]
    fn a_term_that_belongs_to_no_reaction_fails_the_verification() {
        struct Tampered;
        impl ModelFunction for Tampered {
            fn evaluate(&mut self, c: &[f64], k: &[f64], f: &mut [f64], a: &mut [f64]) {
                a[0] = k[0] * c[0];
                f.copy_from_slice(&[-a[0], a[0] - 1e-5 * c[1]]);
            }
        }
        assert!(matches!(derive_network(&mut Tampered, 2, 0, 1), Err(Error::NotMassAction { index: 1, .. })));
    }
}
