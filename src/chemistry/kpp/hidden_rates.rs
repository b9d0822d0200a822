//! Recovers the reactions of a `Fun` that returns only `f`, as those in C and in Fortran 77 do.
//!
//! A reaction with a rate constant can be made to outrun all others, and `f` then shows its rate. With all constants zero, `f`
//! is the polynomial of the literal reactions, whose terms are found one set of reactants at a time.

use super::probe::{DOMINANT, NO_WHOLE_ORDER, Probe, Reaction, whole_order};
use crate::base::memory::{collect, extend, filled, push};
use crate::base::{Error, Result};
use crate::linalg::sparse::Rows;

/// At this concentration, the term of the highest degree is all that a component of `f` shows.
const ABUNDANT: f64 = (1u128 << 100) as f64 * (1u128 << 100) as f64;

pub fn find_reactions(probe: &mut Probe, pattern: &Rows, reactions: &mut [Reaction]) -> Result<()> {
    probe.find_changes(reactions)?;
    for (index, reaction) in reactions.iter_mut().enumerate().filter(|(_, reaction)| !reaction.net.is_empty()) {
        probe.constants[index] = DOMINANT;
        let candidates = possible_reactants(pattern, reaction, probe.concentrations.len())?;
        find_reactants(probe, &candidates, reaction, index)?;
        probe.constants[index] = 0.0;
    }

    // The reactions whose constants have no effect are the literal ones. Terms that get no place fail the verification.
    let places = reactions.iter_mut().filter(|reaction| reaction.net.is_empty());
    for (place, mut term) in places.zip(literal_terms(probe, pattern)?) {
        let constant = term.net.iter().map(|(_, amount)| amount.abs()).fold(0.0, f64::max);
        term.net.iter_mut().for_each(|(_, amount)| *amount /= constant);
        *place = Reaction { literal: Some(constant), ..term };
    }
    Ok(())
}

/// The fixed species, and the variable ones on which every changed species depends.
fn possible_reactants(pattern: &Rows, reaction: &Reaction, all_species: usize) -> Result<Vec<usize>> {
    let rows = reaction.net.iter().map(|&(species, _)| pattern.row(species));
    let shortest = rows.clone().min_by_key(|row| row.len()).unwrap_or_default();
    let shared = shortest.iter().filter(|column| rows.clone().all(|row| row.binary_search(column).is_ok()));
    collect(shared.map(|&column| column as usize).chain(pattern.size()..all_species))
}

/// Doubles all the `candidates`, and halves their list for as long as that changes the rate.
fn find_reactants(probe: &mut Probe, candidates: &[usize], reaction: &mut Reaction, index: usize) -> Result<()> {
    candidates.iter().for_each(|&species| probe.concentrations[species] = 2.0);
    probe.run();
    candidates.iter().for_each(|&species| probe.concentrations[species] = 1.0);
    let (changed, amount) = reaction.net[0];
    match (candidates, whole_order(probe.f[changed] / (amount * DOMINANT))) {
        (_, Some(0)) => Ok(()),
        (&[species], Some(order)) => extend(&mut reaction.reactants, std::iter::repeat_n(species, order)),
        (_, Some(_)) => {
            let (first, second) = candidates.split_at(candidates.len() / 2);
            find_reactants(probe, first, reaction, index)?;
            find_reactants(probe, second, reaction, index)
        }
        (_, None) => Err(Error::NotMassAction { reason: NO_WHOLE_ORDER, index }),
    }
}

/// The terms with at most two variable species and two fixed ones. Each has the constant 1.
fn literal_terms(probe: &mut Probe, pattern: &Rows) -> Result<Vec<Reaction>> {
    let mut terms = Vec::new();
    let has_literals = [1.0, ABUNDANT].into_iter().any(|concentration| {
        probe.run_uniform(concentration, 0.0);
        probe.f.iter().any(|&f| f != 0.0)
    });
    probe.concentrations.fill(0.0);
    // An equilibrium cancels at equal concentrations, so each species is tried alone in any case.
    add_terms_with(probe, &[], &mut terms)?;
    for species in 0..pattern.size() {
        add_terms_with(probe, &[species], &mut terms)?;
    }
    if has_literals || !terms.is_empty() {
        let is_first_of_its_pair = |&(i, j): &(u32, u32)| i < j || pattern.row(j as usize).binary_search(&i).is_err();
        for (i, j) in pattern.entries().filter(is_first_of_its_pair) {
            add_terms_with(probe, &[i.min(j) as usize, i.max(j) as usize], &mut terms)?;
        }
    }
    Ok(terms)
}

/// Adds the terms whose variable reactants are these, alone and with fixed species.
fn add_terms_with(probe: &mut Probe, variable: &[usize], terms: &mut Vec<Reaction>) -> Result<()> {
    let fixed = probe.f.len()..probe.concentrations.len();
    let with = |others: &mut dyn Iterator<Item = usize>| collect(variable.iter().copied().chain(others));
    if !has_unknown_terms(probe, &with(&mut fixed.clone())?, ABUNDANT, None, terms) && variable.len() > 1 {
        return Ok(());
    }
    add_terms_of(probe, variable, terms)?;
    for a in fixed.clone() {
        add_terms_of(probe, &with(&mut [a].into_iter())?, terms)?;
        if has_unknown_terms(probe, &with(&mut (fixed.start..=a))?, ABUNDANT, None, terms) {
            for b in fixed.start..a {
                add_terms_of(probe, &with(&mut [b, a].into_iter())?, terms)?;
            }
        }
    }
    Ok(())
}

/// Adds the terms that have each of the `present` species as a reactant. Those of fewer species must be known.
fn add_terms_of(probe: &mut Probe, present: &[usize], terms: &mut Vec<Reaction>) -> Result<()> {
    // The second concentration shows a term of lower degree that the first has hidden, such as A beside A².
    for concentration in [ABUNDANT, 1.0] {
        if !has_unknown_terms(probe, present, concentration, None, terms) {
            break;
        }
        let found = probe.changes(1.0, 0.0)?;
        let mut reactants = filled(found.len(), Vec::new())?;
        for &species in present {
            has_unknown_terms(probe, present, concentration, Some(species), terms);
            for (&(changed, value), reactants) in found.iter().zip(&mut reactants) {
                let order = whole_order(probe.f[changed] / value).unwrap_or(0);
                extend(reactants, std::iter::repeat_n(species, order))?;
            }
        }
        for ((changed, value), reactants) in found.into_iter().zip(reactants) {
            let amount = value / concentration.powi(reactants.len() as i32);
            if !amount.is_normal() || !present.iter().all(|species| reactants.contains(species)) {
                continue;
            }
            match terms.iter_mut().find(|term| term.reactants == reactants) {
                Some(term) if term.net.iter().any(|&(species, _)| species == changed) => {}
                Some(term) => push(&mut term.net, (changed, amount))?,
                None => push(terms, Reaction { reactants, net: filled(1, (changed, amount))?, literal: Some(1.0) })?,
            }
        }
    }
    Ok(())
}

/// Evaluates `f` without the known terms, with only these species present. One of them may be `doubled`.
fn has_unknown_terms(
    probe: &mut Probe,
    present: &[usize],
    concentration: f64,
    doubled: Option<usize>,
    terms: &[Reaction],
) -> bool {
    for &species in present {
        probe.concentrations[species] = if doubled == Some(species) { 2.0 * concentration } else { concentration };
    }
    probe.run();
    probe.subtract(terms.iter());
    present.iter().for_each(|&species| probe.concentrations[species] = 0.0);
    probe.f.iter().any(|&f| f != 0.0)
}
