//! The inner loop of the budgets: the mean rate of each reaction over one step.

use crate::base::memory::{filled, push};
use crate::base::packed::{packs, packs_mut};
use crate::base::{Result, Vector, dispatch};
use crate::chemistry::mechanism::{Network, Shape};
use crate::method::{MAX_STAGES, Weights};
use pulp::Simd;

/// With `M(y)` the product of a reaction's reactants, its mean rate over the step is
/// `Σ weightsᵢ·kᵢ·M(Yᵢ) + k₀·M′(Y₀)·δy + δk·M(Y₀)`. The sum has `count` terms.
/// A second set of weights and changes gives the estimate of its error.
pub struct Integrand<'a> {
    pub count: usize,
    pub weights: [Weights; 2],
    pub states: [&'a [f64]; MAX_STAGES],
    pub constants: [&'a [f64]; MAX_STAGES],
    pub changes_of_state: [&'a [f64]; 2],
    /// None if the constants are frozen. They are then left out, and the mean is that of `M` alone.
    pub changes_of_constants: Option<[&'a [f64]; 2]>,
    /// That of varying constants.
    pub roughness: Option<&'a [f64]>,
}

/// What a step gives for each place.
#[derive(Default)]
pub struct Means {
    pub rates: Vector,
    pub errors: Vector,
    /// The rate at the last stage.
    pub at_end: Vector,
    /// Where the constants vary: their roughness times `M(Y₀)`.
    pub roughness: Vector,
}

/// The products `M`, sorted by their number of factors, so that the usual ones have loops without branches. Each has
/// its place in the means. Those of order 1 and 2 list their factors, and the others name a reaction that has them.
#[derive(Default)]
pub struct Orders {
    first: Vec<(u32, [u32; 1])>,
    second: Vec<(u32, [u32; 2])>,
    others: Vec<(u32, u32)>,
}

impl Orders {
    /// Each reaction's place is its number.
    pub fn of_reactions(network: &Network) -> Result<Self> {
        let mut orders = Self::default();
        for reaction in 0..network.reactions() as u32 {
            let mut arguments = network.arguments(reaction as usize);
            match (arguments.next(), arguments.next(), arguments.next()) {
                (Some(a), None, _) => push(&mut orders.first, (reaction, [a]))?,
                (Some(a), Some(b), None) => push(&mut orders.second, (reaction, [a, b]))?,
                _ => push(&mut orders.others, (reaction, reaction))?,
            }
        }
        // The reactions of one compound then find its values in the cache.
        let mut uses = filled(network.argument_count(), 0)?;
        orders.second.iter().flat_map(|reaction| reaction.1).for_each(|i| uses[i as usize] += 1);
        orders.second.iter_mut().for_each(|(_, pair)| pair.sort_unstable_by_key(|&i| (uses[i as usize], i)));
        orders.second.sort_unstable_by_key(|&(reaction, pair)| (pair, reaction));
        orders.first.sort_unstable_by_key(|&(reaction, argument)| (argument, reaction));
        Ok(orders)
    }

    /// Reactions with the same arguments share a place. Also returns that of each reaction.
    pub fn of_products(network: &Network) -> Result<(Self, Vec<u32>)> {
        fn share<A: Copy + PartialEq>(list: &mut Vec<(u32, A)>, places: &mut [u32], used: &mut u32) {
            for same in list.chunk_by_mut(|a, b| a.1 == b.1) {
                for (reaction, _) in same {
                    places[*reaction as usize] = *used;
                    *reaction = *used;
                }
                *used += 1;
            }
            list.dedup();
        }
        let mut orders = Self::of_reactions(network)?;
        let mut places = filled(network.reactions(), 0)?;
        let mut used = 0;
        share(&mut orders.first, &mut places, &mut used);
        share(&mut orders.second, &mut places, &mut used);
        share(&mut orders.others, &mut places, &mut used);
        Ok((orders, places))
    }

    pub fn write_means(&self, shape: Shape, network: &Network, integrand: &Integrand, means: &mut Means) {
        macro_rules! by_count {
            ($($count:literal)*) => {
                match (integrand.count, integrand.changes_of_constants.is_some()) {
                    $(($count, false) => dispatch!(shape.across_cells(), |simd| self.add::<_, $count, false>(simd, network, integrand, means)),)*
                    $(($count, true) => dispatch!(shape.across_cells(), |simd| self.add::<_, $count, true>(simd, network, integrand, means)),)*
                    _ => unreachable!("every method evaluates f two to six times"),
                }
            };
        }
        by_count!(2 3 4 5 6);
    }

    #[inline(always)]
    fn add<S: Simd, const COUNT: usize, const VARY: bool>(
        &self,
        simd: S,
        network: &Network,
        integrand: &Integrand,
        means: &mut Means,
    ) {
        // Slices of one length share the check of an index.
        let of_arguments = |values| &packs::<S>(values)[..network.argument_count()];
        let of_reactions = |values| &packs::<S>(values)[..network.reactions()];
        let changes_of_constants = integrand.changes_of_constants.unwrap_or([integrand.constants[0]; 2]);
        let mut sums = Sums::<S, COUNT, VARY> {
            simd,
            weights: [[simd.splat_f64s(0.0); COUNT]; 2],
            roughness: of_reactions(integrand.roughness.unwrap_or(integrand.constants[0])),
            states: [&[]; COUNT],
            constants: [&[]; COUNT],
            changes_of_state: [
                of_arguments(integrand.changes_of_state[0]),
                of_arguments(integrand.changes_of_state[1]),
            ],
            changes_of_constants: [of_reactions(changes_of_constants[0]), of_reactions(changes_of_constants[1])],
            means: [
                &mut packs_mut::<S>(&mut means.rates)[..network.reactions()],
                &mut packs_mut::<S>(&mut means.errors)[..network.reactions()],
            ],
            at_end: &mut packs_mut::<S>(&mut means.at_end)[..network.reactions()],
            rough_rates: &mut packs_mut::<S>(&mut means.roughness)[..network.reactions()],
        };
        for i in 0..COUNT {
            sums.weights[0][i] = simd.splat_f64s(integrand.weights[0][i]);
            sums.weights[1][i] = simd.splat_f64s(integrand.weights[1][i]);
            sums.states[i] = of_arguments(integrand.states[i]);
            sums.constants[i] = of_reactions(integrand.constants[i]);
        }
        for &(place, [a]) in &self.first {
            sums.add(place, a, None.into_iter());
        }
        for &(place, [a, b]) in &self.second {
            sums.add(place, a, Some(b).into_iter());
        }
        for &(place, reaction) in &self.others {
            let mut arguments = network.arguments(reaction as usize);
            match arguments.next() {
                Some(a) => sums.add(place, a, arguments),
                None => sums.finish(place as usize, [simd.splat_f64s(1.0); COUNT], [simd.splat_f64s(0.0); 2]),
            }
        }
    }
}

struct Sums<'a, S: Simd, const COUNT: usize, const VARY: bool> {
    simd: S,
    weights: [[S::f64s; COUNT]; 2],
    states: [&'a [S::f64s]; COUNT],
    constants: [&'a [S::f64s]; COUNT],
    changes_of_state: [&'a [S::f64s]; 2],
    changes_of_constants: [&'a [S::f64s]; 2],
    roughness: &'a [S::f64s],
    means: [&'a mut [S::f64s]; 2],
    at_end: &'a mut [S::f64s],
    rough_rates: &'a mut [S::f64s],
}

#[allow(clippy::needless_range_loop)] // the index runs over several arrays
impl<S: Simd, const COUNT: usize, const VARY: bool> Sums<'_, S, COUNT, VARY> {
    #[inline(always)]
    fn add(&mut self, place: u32, first: u32, later: impl Iterator<Item = u32>) {
        let simd = self.simd;
        let first = first as usize;
        let mut products = self.weights[0];
        let mut derivatives = [self.changes_of_state[0][first], self.changes_of_state[1][first]];
        for i in 0..COUNT {
            products[i] = self.states[i][first];
        }
        for argument in later.map(|argument| argument as usize) {
            for k in 0..2 {
                let moved = simd.mul_f64s(products[0], self.changes_of_state[k][argument]);
                derivatives[k] = simd.mul_add_e_f64s(derivatives[k], self.states[0][argument], moved);
            }
            for i in 0..COUNT {
                products[i] = simd.mul_f64s(products[i], self.states[i][argument]);
            }
        }
        self.finish(place as usize, products, derivatives);
    }

    #[inline(always)]
    fn finish(&mut self, place: usize, products: [S::f64s; COUNT], derivatives: [S::f64s; 2]) {
        let simd = self.simd;
        let mut rates = products;
        for i in 0..if VARY { COUNT } else { 0 } {
            rates[i] = simd.mul_f64s(self.constants[i][place], products[i]);
        }
        for k in 0..2 {
            let mut mean = derivatives[k];
            if VARY {
                mean = simd.mul_f64s(mean, self.constants[0][place]);
                mean = simd.mul_add_e_f64s(self.changes_of_constants[k][place], products[0], mean);
            }
            for i in 0..COUNT {
                mean = simd.mul_add_e_f64s(self.weights[k][i], rates[i], mean);
            }
            self.means[k][place] = mean;
        }
        self.at_end[place] = rates[COUNT - 1];
        if VARY {
            self.rough_rates[place] = simd.mul_f64s(self.roughness[place], products[0]);
        }
    }
}
