//! A network compiled into programs for `f` and its Jacobian, for one cell or for SIMD lanes.
//!
//! Both first multiply rate constants by concentrations, and then sum those monomials with the
//! stoichiometric amounts. The workspace holds the constants, followed by the monomials.

use super::Network;
use crate::Result;
use crate::compiler::{Code, Finish, Graph, MOST_OPERATIONS, Place, Target, Term};
use crate::kernels::memory::{collect, filled, push};
use crate::kernels::packed::{packs, packs_mut};
use crate::sparse::{Operation, Program, ProgramBuilder, Rows};
use bytemuck::cast_slice;
use pulp::Simd;

/// `work[target] = work[source]·y[species[0]]·…`
#[derive(Debug, Hash)]
struct Product<const K: usize> {
    target: u32,
    source: u32,
    species: [u32; K],
}

/// A vector of polynomials in the concentrations.
#[derive(Debug)]
pub struct Polynomials {
    pairs: Vec<Product<2>>,
    singles: Vec<Product<1>>,
    amounts: Vec<f64>,
    sums: Program<true>,
    /// The registers that the workspace needs.
    pub work_len: usize,
    /// The places of the monomials, with those that go into the same sums side by side.
    order: Vec<u32>,
    code: Option<Code>,
    /// What the last call of `compile` asked for, whether or not it could be had.
    target: Option<Target>,
}

#[derive(Default)]
struct Builder {
    pairs: Vec<Product<2>>,
    singles: Vec<Product<1>>,
    /// Output, place of the monomial and amount.
    terms: Vec<(u32, u32, f64)>,
    work_len: usize,
    /// The species that each monomial is grouped under, and its place.
    groups: Vec<(u32, u32)>,
}

impl Builder {
    fn new(network: &Network) -> Self {
        Self { work_len: network.reactions(), ..Self::default() }
    }

    /// Returns the place of the reaction's constant times these species.
    fn monomial(&mut self, group: u32, reaction: usize, mut species: impl Iterator<Item = u32>) -> Result<u32> {
        let (mut source, target) = (reaction as u32, self.work_len as u32);
        while let Some(first) = species.next() {
            match species.next() {
                Some(second) => push(&mut self.pairs, Product { target, source, species: [first, second] })?,
                None => push(&mut self.singles, Product { target, source, species: [first] })?,
            }
            (source, self.work_len) = (target, target as usize + 1);
        }
        if source == target {
            push(&mut self.groups, (group, target))?;
        }
        Ok(source)
    }

    fn finish(mut self, outputs: usize) -> Result<Polynomials> {
        self.terms.sort_unstable_by(|a, b| (a.0, a.1).cmp(&(b.0, b.1)).then(a.2.total_cmp(&b.2)));
        let (mut sums, mut next) = (ProgramBuilder::default(), 0);
        for output in 0..outputs as u32 {
            let own = next..next + self.terms[next..].partition_point(|term| term.0 == output);
            next = own.end;
            sums.push(0, Operation::Assign, output, 0, &collect(own.map(|k| (k as u32, self.terms[k].1)))?)?;
        }
        let (sums, stream) = sums.finish_streamed()?;
        let amounts = collect(stream.iter().map(|&k| self.terms[k as usize].2))?;
        self.groups.sort_unstable();
        let order = collect(self.groups.iter().map(|group| group.1))?;
        let Self { pairs, singles, work_len, .. } = self;
        Ok(Polynomials { pairs, singles, amounts, sums, work_len, order, code: None, target: None })
    }
}

impl Polynomials {
    /// `f`.
    pub fn rhs(network: &Network) -> Result<Self> {
        let mut builder = Builder::new(network);
        let mut uses = filled(network.species(), 0u32)?;
        for species in (0..network.reactions()).flat_map(|reaction| network.variable_reactants(reaction)) {
            uses[species as usize] += 1;
        }
        for reaction in 0..network.reactions() {
            // The reactions of one compound have most of their products in common.
            let rarest = network.variable_reactants(reaction).min_by_key(|&species| uses[species as usize]);
            let rate = builder.monomial(rarest.unwrap_or(0), reaction, network.variable_reactants(reaction))?;
            network
                .changes(reaction)
                .iter()
                .try_for_each(|&(i, amount)| push(&mut builder.terms, (i, rate, amount)))?;
        }
        builder.finish(network.species())
    }

    /// `J·v`, from a vector that holds `y` and then `v`.
    pub fn product(network: &Network) -> Result<Self> {
        let mut builder = Builder::new(network);
        for reaction in 0..network.reactions() {
            let reactants = network.variable_reactants(reaction);
            for varied in 0..reactants.clone().count() {
                let factors = reactants
                    .clone()
                    .enumerate()
                    .map(|(k, i)| if k == varied { i + network.species() as u32 } else { i });
                let change = builder.monomial(reaction as u32, reaction, factors)?;
                for &(i, amount) in network.changes(reaction) {
                    push(&mut builder.terms, (i, change, amount))?;
                }
            }
        }
        builder.finish(network.species())
    }

    /// `sign·J`, in `outputs` slots, of which entry `(i, j)` has `slot(i, j)` and the others are zero.
    /// An entry without a slot is left out.
    pub fn jacobian(
        network: &Network,
        sign: f64,
        outputs: usize,
        slot: impl Fn(u32, u32) -> Option<u32>,
    ) -> Result<Self> {
        let mut builder = Builder::new(network);
        for reaction in 0..network.reactions() {
            let reactants = network.variable_reactants(reaction);
            for (position, j) in reactants.clone().enumerate() {
                if reactants.clone().take(position).any(|earlier| earlier == j) {
                    continue;
                }
                if network.changes(reaction).iter().all(|&(i, _)| slot(i, j).is_none()) {
                    continue;
                }
                let power = reactants.clone().filter(|&other| other == j).count() as f64;
                let others = reactants.clone().take(position).chain(reactants.clone().skip(position + 1));
                let derivative = builder.monomial(j, reaction, others)?;
                for &(i, amount) in network.changes(reaction) {
                    if let Some(slot) = slot(i, j) {
                        push(&mut builder.terms, (slot, derivative, sign * power * amount))?;
                    }
                }
            }
        }
        builder.finish(outputs)
    }

    /// Goes over to machine code, or with no target to the interpreter. The code writes each output at
    /// `places[output]`, if it has a place. With no list, that is where the interpreter writes it.
    pub fn compile(&mut self, target: Option<Target>, places: Option<&[Option<u32>]>) -> Result<()> {
        if target != self.target {
            let source =
                (&self.pairs, &self.singles, &self.sums, &self.order, cast_slice::<_, u64>(&self.amounts), places);
            self.code = match target.filter(|_| self.amounts.len() <= MOST_OPERATIONS) {
                Some(target) => Code::new(target, source, |graph| self.describe(graph, places))?,
                None => None,
            };
            self.target = target;
        }
        Ok(())
    }

    pub fn is_compiled(&self) -> bool {
        self.code.is_some()
    }

    /// All is one block: a monomial is added to its sums as soon as it is known, and is never stored.
    fn describe(&self, graph: &mut Graph, places: Option<&[Option<u32>]>) -> Result<()> {
        describe_products(graph, &self.pairs)?;
        describe_products(graph, &self.singles)?;
        let (mut block, mut terms) = (Vec::new(), Vec::new());
        for &monomial in &self.order {
            push(&mut block, graph.read(in_work(monomial))?)?;
        }
        self.sums.for_each_statement(|statement| {
            let place = places.map_or(Some(statement.target), |places| places[statement.target as usize]);
            let Some(index) = place else { return Ok(()) };
            terms.clear();
            for &(amount, monomial) in statement.terms {
                let monomial = graph.read(in_work(monomial))?;
                push(&mut terms, graph.multiple(self.amounts[amount as usize], monomial)?)?;
            }
            push(&mut block, graph.sum(Place { array: 2, index }, &terms, Finish::Keep, true)?)
        })?;
        graph.block(block)
    }

    #[inline(always)]
    pub fn evaluate<S: Simd>(&self, simd: S, y: &[f64], work: &mut [f64], out: &mut [f64]) {
        if let Some(code) = &self.code {
            return code.run(y, work, out);
        }
        multiply(simd, &self.pairs, packs::<S>(y), packs_mut::<S>(work));
        multiply(simd, &self.singles, packs::<S>(y), packs_mut::<S>(work));
        self.sums.multiply(simd, &self.amounts, work, out);
    }
}

fn in_work(index: u32) -> Place {
    Place { array: 1, index }
}

fn describe_products<const K: usize>(graph: &mut Graph, products: &[Product<K>]) -> Result<()> {
    for product in products {
        let mut species = [0; K];
        for (value, index) in species.iter_mut().zip(product.species) {
            *value = graph.read(Place { array: 0, index })?;
        }
        let term = Term::product(graph.read(in_work(product.source))?, species[0]);
        let finish = species.get(1).map_or(Finish::Keep, |&second| Finish::Scale(second));
        graph.sum(in_work(product.target), &[term], finish, false)?;
    }
    Ok(())
}

#[inline(always)]
fn multiply<S: Simd, const K: usize>(simd: S, products: &[Product<K>], y: &[S::f64s], work: &mut [S::f64s]) {
    for product in products {
        let mut value = work[product.source as usize];
        for &species in &product.species {
            value = simd.mul_f64s(value, y[species as usize]);
        }
        work[product.target as usize] = value;
    }
}

/// The entries of the Jacobian that can be non-zero, and the whole diagonal.
pub fn jacobian_rows(network: &Network) -> Result<Rows> {
    let of_reaction =
        |r| network.variable_reactants(r).flat_map(move |j| network.changes(r).iter().map(move |&(i, _)| (i, j)));
    let diagonal = (0..network.species() as u32).map(|i| (i, i));
    let mut entries = collect((0..network.reactions()).flat_map(of_reaction).chain(diagonal))?;
    entries.sort_unstable();
    entries.dedup();
    Rows::from_sorted(network.species(), entries.into_iter())
}
