//! Recovers the network of a generated model by calling its `Fun`, and then verifies it.
//!
//! The probes are powers of two, so that mass-action rates change by exact factors. KPP writes a
//! constant that is a plain number into `Fun` itself, where it ignores `RCONST`: a literal reaction.

use super::generated_code::ModelFunction;
use super::hidden_rates;
use super::probe::{NO_WHOLE_ORDER, Probe, Reaction, whole_order};
use crate::base::memory::{collect, filled, push, zeroed};
use crate::base::{Error, Result};
use crate::chemistry::cells::Cell;
use crate::chemistry::mechanism::Network;
use crate::linalg::dense::axpy;
use crate::linalg::sparse::Rows;
use crate::problem::System;

/// Concentrations to try, in search of one at which a literal reaction is faster than the others.
const SCALES: [f64; 3] = [1.0, (1u128 << 100) as f64, 1.0 / (1u128 << 100) as f64];
const VERIFICATIONS: u32 = 6;

pub struct Derived {
    pub network: Network,
    /// Whether each of its reactions is the model's reaction of that number, as budgets need.
    pub has_own_reactions: bool,
}

/// `pattern` is that of the model's Jacobian. It is needed only if `Fun` hides the rates of its reactions.
pub fn derive_network(
    model: &mut dyn ModelFunction,
    species: usize,
    fixed: usize,
    count: usize,
    pattern: Option<&Rows>,
) -> Result<Derived> {
    let mut network = Network::new(species, fixed)?;
    let mut probe = Probe::new(model, species, fixed, count)?;
    let mut reactions = filled(count, Reaction::default())?;
    probe.run_uniform(1.0, 1.0);
    let mut has_own_reactions = true;
    if let Some(pattern) = pattern.filter(|_| probe.rates.iter().all(|&rate| rate == 0.0)) {
        hidden_rates::find_reactions(&mut probe, pattern, &mut reactions)?;
        has_own_reactions = reactions.iter().all(|reaction| reaction.literal.is_none() && !reaction.net.is_empty());
    } else {
        find_reactants(&mut probe, &mut reactions)?;
        probe.find_changes(&mut reactions)?;
        find_literal_changes(&mut probe, &mut reactions)?;
    }
    for (index, reaction) in reactions.iter().enumerate() {
        network.add_reaction(&reaction.reactants, &reaction.net)?;
        reaction.literal.map_or(Ok(()), |constant| push(&mut network.literal_constants, (index, constant)))?;
    }
    verify(&mut probe, &network, &reactions)?;
    Ok(Derived { network, has_own_reactions })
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
            let order = whole_order(probe.rates[index] / unit_rates[index]).filter(|&order| order > 0);
            let order = order.ok_or(Error::NotMassAction { reason: NO_WHOLE_ORDER, index })?;
            (0..order).try_for_each(|_| push(&mut reaction.reactants, species))?;
        }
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
        run_at(best.map_or(1.0, |best| best.1));
        probe.subtract(literals.iter().filter(|&&other| other != index).map(|&other| &reactions[other]));
        reactions[index].net = probe.changes(probe.rates[index], 0.0)?;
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
        for (reaction, &constant) in reactions.iter().zip(&probe.constants) {
            let rate = reaction.rate(constant, &probe.concentrations);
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
