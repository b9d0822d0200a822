//! The polynomials of a network: `f` and its derivatives. Their arguments are the variable species and then the pools.

use super::network::Network;
use super::polynomials::{Builder, Polynomials};
use crate::base::Result;
use crate::base::memory::{collect, filled};
use crate::linalg::sparse::Rows;

/// The arguments of a reaction's rate, with the one at `position` taken from `offset` places further on.
fn with_one_moved(
    arguments: impl Iterator<Item = u32> + Clone,
    position: usize,
    offset: usize,
) -> impl Iterator<Item = u32> + Clone {
    arguments.enumerate().map(move |(k, i)| if k == position { i + offset as u32 } else { i })
}

/// `f`.
pub fn rhs(network: &Network) -> Result<Polynomials> {
    let mut builder = Builder::new(network.reactions());
    let mut uses = filled(network.argument_count(), 0u32)?;
    for species in (0..network.reactions()).flat_map(|reaction| network.arguments(reaction)) {
        uses[species as usize] += 1;
    }
    for reaction in 0..network.reactions() {
        // Reactions are grouped by their rarest reactant, since those of one compound have most products in common.
        let rarest = network.arguments(reaction).min_by_key(|&species| uses[species as usize]);
        let rate = builder.monomial(rarest.unwrap_or(0), reaction, network.arguments(reaction))?;
        for (i, amount) in network.changes(reaction) {
            builder.add(i, amount, rate)?;
        }
    }
    builder.finish(network.species())
}

/// `J·v`, from a vector that holds the arguments and then their changes.
pub fn product(network: &Network) -> Result<Polynomials> {
    product_by(network, |_| true)
}

/// The same for a `v` in which only held species and pools change.
pub fn product_by_held(network: &Network) -> Result<Polynomials> {
    product_by(network, |argument| network.is_held().get(argument as usize).is_none_or(|&is_held| is_held))
}

fn product_by(network: &Network, changes: impl Fn(u32) -> bool) -> Result<Polynomials> {
    let mut builder = Builder::new(network.reactions());
    for reaction in 0..network.reactions() {
        let arguments = network.arguments(reaction);
        for (varied, _) in arguments.clone().enumerate().filter(|&(_, argument)| changes(argument)) {
            let factors = with_one_moved(arguments.clone(), varied, network.argument_count());
            let change = builder.monomial(reaction as u32, reaction, factors)?;
            for (i, amount) in network.changes(reaction) {
                builder.add(i, amount, change)?;
            }
        }
    }
    builder.finish(network.species())
}

/// Writes `sign·∂fᵢ/∂yⱼ` at `slot(i, j)` among `outputs` values, and zero in the others. An entry without a slot is
/// left out.
pub fn jacobian(
    network: &Network,
    sign: f64,
    outputs: usize,
    slot: impl Fn(u32, u32) -> Option<u32>,
) -> Result<Polynomials> {
    let mut builder = Builder::new(network.reactions());
    for reaction in 0..network.reactions() {
        let arguments = network.arguments(reaction);
        for (position, j) in arguments.clone().enumerate() {
            if arguments.clone().take(position).any(|earlier| earlier == j) {
                continue;
            }
            if network.changes(reaction).all(|(i, _)| slot(i, j).is_none()) {
                continue;
            }
            let power = arguments.clone().filter(|&other| other == j).count() as f64;
            let others = arguments.clone().take(position).chain(arguments.clone().skip(position + 1));
            let derivative = builder.monomial(j, reaction, others)?;
            for (i, amount) in network.changes(reaction) {
                if let Some(slot) = slot(i, j) {
                    builder.add(slot, sign * power * amount, derivative)?;
                }
            }
        }
    }
    builder.finish(outputs)
}

/// The entries of the Jacobian that can be non-zero while the pools stand still, and the whole diagonal.
pub fn jacobian_rows(network: &Network) -> Result<Rows> {
    let n = network.species() as u32;
    let of_reaction = |r| {
        network.arguments(r).filter(move |&j| j < n).flat_map(move |j| network.changes(r).map(move |(i, _)| (i, j)))
    };
    let mut entries = collect((0..network.reactions()).flat_map(of_reaction).chain((0..n).map(|i| (i, i))))?;
    entries.sort_unstable();
    entries.dedup();
    Rows::from_sorted(network.species(), entries.into_iter())
}
