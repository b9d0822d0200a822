//! A network compiled into programs for `f` and its Jacobian, for one cell or for SIMD lanes.
//!
//! Both first multiply rate constants by concentrations, and then sum those monomials with the
//! stoichiometric amounts. The workspace holds the constants, followed by the monomials.

use super::Network;
use crate::Result;
use crate::error::{check_finite, check_length};
use crate::kernels::memory::{collect, push};
use crate::kernels::packed::{packs, packs_mut};
use crate::sparse::{Operation, Program, ProgramBuilder, Rows};
use ndarray::ArrayView1;
use pulp::Simd;

/// `work[target] = work[source]·y[species[0]]·…`
#[derive(Debug)]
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
}

#[derive(Default)]
struct Builder {
    pairs: Vec<Product<2>>,
    singles: Vec<Product<1>>,
    /// Output, place of the monomial and amount.
    terms: Vec<(u32, u32, f64)>,
    work_len: usize,
}

impl Builder {
    fn new(network: &Network) -> Self {
        Self { work_len: network.reactions(), ..Self::default() }
    }

    /// Returns the place of the reaction's constant times these species.
    fn monomial(&mut self, reaction: usize, mut species: impl Iterator<Item = u32>) -> Result<u32> {
        let (mut source, target) = (reaction as u32, self.work_len as u32);
        while let Some(first) = species.next() {
            match species.next() {
                Some(second) => push(&mut self.pairs, Product { target, source, species: [first, second] })?,
                None => push(&mut self.singles, Product { target, source, species: [first] })?,
            }
            (source, self.work_len) = (target, target as usize + 1);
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
        Ok(Polynomials { pairs: self.pairs, singles: self.singles, amounts, sums, work_len: self.work_len })
    }
}

impl Polynomials {
    /// `f`.
    pub fn rhs(network: &Network) -> Result<Self> {
        let mut builder = Builder::new(network);
        for reaction in 0..network.reactions() {
            let rate = builder.monomial(reaction, network.variable_reactants(reaction))?;
            network
                .changes(reaction)
                .iter()
                .try_for_each(|&(i, amount)| push(&mut builder.terms, (i, rate, amount)))?;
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
                let derivative = builder.monomial(reaction, others)?;
                for &(i, amount) in network.changes(reaction) {
                    if let Some(slot) = slot(i, j) {
                        push(&mut builder.terms, (slot, derivative, sign * power * amount))?;
                    }
                }
            }
        }
        builder.finish(outputs)
    }

    #[inline(always)]
    pub fn evaluate<S: Simd>(&self, simd: S, y: &[f64], work: &mut [f64], out: &mut [f64]) {
        multiply(simd, &self.pairs, packs::<S>(y), packs_mut::<S>(work));
        multiply(simd, &self.singles, packs::<S>(y), packs_mut::<S>(work));
        self.sums.multiply(simd, &self.amounts, work, out);
    }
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

/// Folds the fixed species into the rate constants.
#[derive(Debug)]
pub struct Constants {
    pub reactions: usize,
    pub fixed: usize,
    fixed_factors: Vec<(usize, usize)>,
    literals: Vec<(usize, f64)>,
}

impl Constants {
    pub fn new(network: &Network) -> Result<Self> {
        Ok(Self {
            reactions: network.reactions(),
            fixed: network.fixed_species(),
            fixed_factors: network.fixed_factors()?,
            literals: collect(network.literal_constants.iter().copied())?,
        })
    }

    pub fn check(&self, rate_constants: ArrayView1<f64>, fixed: ArrayView1<f64>) -> Result<()> {
        check_length("the number of rate constants", rate_constants.len(), self.reactions)?;
        check_length("the number of fixed concentrations", fixed.len(), self.fixed)?;
        check_finite("the rate constant of reaction", rate_constants)?;
        check_finite("the concentration of fixed species", fixed)
    }

    /// Writes one lane of a workspace that has `lanes` of them.
    #[inline(always)]
    pub fn load(
        &self,
        rate_constants: ArrayView1<f64>,
        fixed: ArrayView1<f64>,
        work: &mut [f64],
        lane: usize,
        lanes: usize,
    ) {
        for reaction in 0..self.reactions {
            work[reaction * lanes + lane] = rate_constants[reaction];
        }
        for &(reaction, constant) in &self.literals {
            work[reaction * lanes + lane] = constant;
        }
        for &(reaction, species) in &self.fixed_factors {
            work[reaction * lanes + lane] *= fixed[species];
        }
    }
}
