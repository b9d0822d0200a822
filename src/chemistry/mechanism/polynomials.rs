//! Vectors of polynomials, as programs for one cell or for SIMD lanes.
//!
//! A program first multiplies constants by arguments, and then sums those monomials with fixed
//! amounts. The workspace holds the constants, followed by the monomials.

use crate::base::Result;
use crate::base::memory::{collect, push};
use crate::base::packed::{packs, packs_mut};
use crate::linalg::compiler::{Code, Finish, Graph, MOST_OPERATIONS, Place, Target, Term};
use crate::linalg::sparse::{Operation, Program, ProgramBuilder};
use bytemuck::cast_slice;
use pulp::Simd;

/// `work[target] = work[source]·y[species[0]]·…`
#[derive(Debug, Hash)]
struct Product<const K: usize> {
    target: u32,
    source: u32,
    species: [u32; K],
}

/// A vector of polynomials.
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
pub struct Builder {
    pairs: Vec<Product<2>>,
    singles: Vec<Product<1>>,
    /// Output, place of the monomial and amount.
    terms: Vec<(u32, u32, f64)>,
    work_len: usize,
    /// The species that each monomial is grouped under, and its place.
    groups: Vec<(u32, u32)>,
}

impl Builder {
    pub fn new(constants: usize) -> Self {
        Self { work_len: constants, ..Self::default() }
    }

    /// Returns the place of the reaction's constant times these arguments. Those of one group are computed together.
    pub fn monomial(&mut self, group: u32, reaction: usize, mut species: impl Iterator<Item = u32>) -> Result<u32> {
        let mut source = reaction as u32;
        let target = self.work_len as u32;
        while let Some(first) = species.next() {
            match species.next() {
                Some(second) => push(&mut self.pairs, Product { target, source, species: [first, second] })?,
                None => push(&mut self.singles, Product { target, source, species: [first] })?,
            }
            source = target;
            self.work_len = target as usize + 1;
        }
        if source == target {
            push(&mut self.groups, (group, target))?;
        }
        Ok(source)
    }

    pub fn add(&mut self, output: u32, amount: f64, monomial: u32) -> Result<()> {
        push(&mut self.terms, (output, monomial, amount))
    }

    /// Adds one monomial to one output.
    pub fn add_monomial(
        &mut self,
        output: u32,
        group: u32,
        constant: usize,
        factors: impl Iterator<Item = u32>,
    ) -> Result<()> {
        let monomial = self.monomial(group, constant, factors)?;
        self.add(output, 1.0, monomial)
    }

    pub fn finish(mut self, outputs: usize) -> Result<Polynomials> {
        self.terms.sort_unstable_by(|a, b| (a.0, a.1).cmp(&(b.0, b.1)).then(a.2.total_cmp(&b.2)));
        let mut sums = ProgramBuilder::default();
        let mut next = 0;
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
    /// Compiles the program for `target`. Without one it is interpreted. The code writes each output at
    /// `places[output]`, if it has a place. With no list, it writes where the interpreter does.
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

    #[inline]
    pub fn code(&self) -> Option<&Code> {
        self.code.as_ref()
    }

    pub fn is_compiled(&self) -> bool {
        self.code.is_some()
    }

    /// All is one block: a monomial is added to its sums as soon as it is known, and is never stored.
    fn describe(&self, graph: &mut Graph, places: Option<&[Option<u32>]>) -> Result<()> {
        describe_products(graph, &self.pairs)?;
        describe_products(graph, &self.singles)?;
        let mut block = Vec::new();
        let mut terms = Vec::new();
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
