//! The chemistry of many cells, as one part of a system whose transport couples them.

use crate::base::memory::{MAX_UNKNOWNS, grow, matrix};
use crate::base::packed::lanes_of;
use crate::base::{MaskedTraps, Result, Vector, check_length, check_size, dispatch};
use crate::chemistry::mechanism::{Mechanism, Network, Polynomials, Shape, derivatives, pools};
use crate::linalg::sparse::{Layout, Source};
use crate::problem::Options;
use crate::solver::Solver;
use ndarray::{Array2, ArrayView2};
use pulp::{Arch, Simd};

/// A register's worth of cells.
#[derive(Default)]
struct Block {
    /// The species and the pools at the linearisation point, and then those of the vector of a product.
    state: Vector,
    /// The rate constants and the monomials.
    work: Vector,
    factors: Vector,
}

/// One network in each of many cells. With [`Grid::coupled`] and a transport operator it makes the unsplit
/// system, whose preconditioner is the LU of every cell, in SIMD lanes.
pub struct Grid {
    mechanism: Mechanism,
    product: Polynomials,
    cells: usize,
    layout: Layout,
    rate_constants: Array2<f64>,
    fixed: Array2<f64>,
    /// Whether the blocks hold those.
    has_rates: bool,
    arch: Arch,
    /// Cells in a block, or 0 before they have been laid out.
    width: usize,
    blocks: Vec<Block>,
    input: Vector,
    output: Vector,
}

/// Where the cells of one block are in a vector of the whole system.
#[derive(Clone, Copy)]
struct BlockRange {
    first: usize,
    count: usize,
    species: usize,
    cells: usize,
    layout: Layout,
}

impl BlockRange {
    /// `block = scale·whole`. Idle lanes get zeros.
    #[inline(always)]
    fn gather<S: Simd>(self, _: S, scale: f64, whole: &[f64], block: &mut [f64]) {
        let block = &mut block[..self.species * S::F64_LANES];
        if self.count < S::F64_LANES {
            block.fill(0.0);
        }
        if self.layout == Layout::ColumnMajor {
            for (i, register) in block.chunks_exact_mut(S::F64_LANES).enumerate() {
                for (value, source) in register.iter_mut().zip(&whole[i * self.cells + self.first..][..self.count]) {
                    *value = scale * source;
                }
            }
            return;
        }
        for (lane, cell) in
            whole[self.first * self.species..].chunks_exact(self.species).take(self.count.min(S::F64_LANES)).enumerate()
        {
            for (register, source) in block.chunks_exact_mut(S::F64_LANES).zip(cell) {
                register[lane] = scale * source;
            }
        }
    }

    /// `whole = block`, or with `KEEP`, `whole += block`.
    #[inline(always)]
    fn scatter<S: Simd, const KEEP: bool>(self, _: S, block: &[f64], whole: &mut [f64]) {
        let block = &block[..self.species * S::F64_LANES];
        if self.layout == Layout::ColumnMajor {
            for (i, register) in block.chunks_exact(S::F64_LANES).enumerate() {
                for (value, source) in whole[i * self.cells + self.first..][..self.count].iter_mut().zip(register) {
                    *value = if KEEP { *value + source } else { *source };
                }
            }
            return;
        }
        for (lane, cell) in whole[self.first * self.species..]
            .chunks_exact_mut(self.species)
            .take(self.count.min(S::F64_LANES))
            .enumerate()
        {
            for (value, register) in cell.iter_mut().zip(block.chunks_exact(S::F64_LANES)) {
                *value = if KEEP { *value + register[lane] } else { register[lane] };
            }
        }
    }
}

impl Grid {
    /// The state is a matrix with a row for each cell, so [`Layout::RowMajor`] has the species fastest.
    /// The rate constants are zero until they are set.
    pub fn new(network: &Network, cells: usize, layout: Layout) -> Result<Self> {
        check_size("the number of cells", cells, 0, MAX_UNKNOWNS / network.species())?;
        Ok(Self {
            mechanism: Mechanism::new(network)?,
            product: derivatives::product(network)?,
            cells,
            layout,
            rate_constants: matrix(cells, network.reactions())?,
            fixed: matrix(cells, network.fixed_species())?,
            has_rates: false,
            arch: Arch::Scalar,
            width: 0,
            blocks: Vec::new(),
            input: Vector::default(),
            output: Vector::default(),
        })
    }

    pub(crate) fn cells(&self) -> usize {
        self.cells
    }

    pub(crate) fn layout(&self) -> Layout {
        self.layout
    }

    pub(crate) fn network(&self) -> &Network {
        &self.mechanism.reactions.network
    }

    /// The name of the species that a component of the whole system is.
    pub(crate) fn name_of_unknown(&self, i: usize) -> Option<&str> {
        let species =
            if self.layout == Layout::RowMajor { i % self.mechanism.species } else { i.checked_div(self.cells)? };
        self.network().names.of_species(species)
    }

    /// Copies the rate constants and the fixed species, with one row for each cell. They hold until they are set again.
    pub fn set_rates(&mut self, rate_constants: ArrayView2<f64>, fixed: ArrayView2<f64>) -> Result<()> {
        let _traps = MaskedTraps::new();
        check_length("the number of cells in an array", rate_constants.nrows(), self.cells)?;
        check_length("the number of cells in an array", fixed.nrows(), self.cells)?;
        for cell in 0..self.cells {
            self.mechanism
                .reactions
                .constants
                .check(rate_constants.row(cell), fixed.row(cell))
                .map_err(|error| error.in_cell(cell))?;
        }
        if self.cells > 0 {
            self.rate_constants.assign(&rate_constants);
            self.fixed.assign(&fixed);
        }
        self.has_rates = false;
        Ok(())
    }

    /// Tells a solver that its system is this chemistry, with its preconditioner.
    pub fn attach(&self, solver: &mut Solver) -> Result<()> {
        check_length("the number of unknowns", solver.unknowns(), self.unknowns())?;
        solver.settings().update(|options| (options.preconditioned, options.is_chemistry) = (true, true))
    }

    pub(super) fn unknowns(&self) -> usize {
        self.cells * self.mechanism.species
    }

    pub(super) fn is_prepared(&self) -> bool {
        self.width > 0 && self.has_rates
    }

    pub(super) fn prepare(&mut self, options: &Options) -> Result<()> {
        let width = std::mem::take(&mut self.width);
        self.mechanism.compile(options.target_for_lanes(), Source::InPlace)?;
        self.product.compile(options.target_for_lanes(), None)?;
        self.arch = options.instructions.arch().unwrap_or(Arch::Scalar);
        let lanes = dispatch!(self.arch, |simd| lanes_of(simd));
        let mechanism = &self.mechanism;
        let arguments = mechanism.reactions.network.argument_count();
        if lanes != width {
            self.blocks.clear();
            self.has_rates = false;
            grow(&mut self.blocks, self.cells.div_ceil(lanes))?;
            for block in &mut self.blocks {
                block.state.ensure(2 * arguments * lanes)?;
                block.work.ensure(mechanism.work_len().max(self.product.work_len) * lanes)?;
                block.factors.ensure(mechanism.lu.room() * lanes)?;
            }
            self.input.ensure(arguments * lanes)?;
            self.output.ensure(mechanism.species * lanes)?;
        }
        for cell in 0..if self.has_rates { 0 } else { self.cells } {
            let work = &mut self.blocks[cell / lanes].work;
            mechanism.reactions.constants.load(
                self.rate_constants.row(cell),
                self.fixed.row(cell),
                work,
                cell % lanes,
                lanes,
            );
        }
        self.width = lanes;
        self.has_rates = true;
        Ok(())
    }

    fn lanes(&self) -> Shape {
        Shape { arch: self.arch, width: self.width }
    }

    fn span(&self, block: usize) -> BlockRange {
        let first = block * self.width;
        let species = self.mechanism.species;
        let count = self.width.min(self.cells - first);
        BlockRange { first, count, species, cells: self.cells, layout: self.layout }
    }

    pub(super) fn add_rhs(&mut self, y: &[f64], f: &mut [f64]) {
        dispatch!(self.arch, |simd| for k in 0..self.blocks.len() {
            let span = self.span(k);
            span.gather(simd, 1.0, y, &mut self.input);
            pools::complete(self.lanes(), &self.mechanism.reactions.network, &mut self.input);
            self.mechanism.reactions.rhs.evaluate(simd, &self.input, &mut self.blocks[k].work, &mut self.output);
            span.scatter::<_, true>(simd, &self.output, f);
        });
    }

    /// Sets the point of all that follows.
    pub(super) fn linearise(&mut self, y: &[f64]) {
        dispatch!(self.arch, |simd| for k in 0..self.blocks.len() {
            self.span(k).gather(simd, 1.0, y, &mut self.blocks[k].state);
            pools::complete(self.lanes(), &self.mechanism.reactions.network, &mut self.blocks[k].state);
        });
    }

    pub(super) fn write_loss_rates(&mut self, loss: &mut [f64]) {
        dispatch!(self.arch, |simd| for k in 0..self.blocks.len() {
            let span = self.span(k);
            let Block { state, work, .. } = &mut self.blocks[k];
            self.mechanism.loss.evaluate(simd, state, work, &mut self.output);
            span.scatter::<_, false>(simd, &self.output, loss);
        });
    }

    pub(super) fn add_product(&mut self, v: &[f64], jv: &mut [f64]) {
        let shape = self.lanes();
        dispatch!(self.arch, |simd| for k in 0..self.blocks.len() {
            let span = self.span(k);
            let Block { state, work, .. } = &mut self.blocks[k];
            let network = &self.mechanism.reactions.network;
            let change = &mut state[network.argument_count() * self.width..];
            span.gather(simd, 1.0, v, change);
            pools::complete(shape, network, change);
            self.product.evaluate(simd, state, work, &mut self.output);
            span.scatter::<_, true>(simd, &self.output, jv);
        });
    }

    /// Factors `I/(hγ) − J` in every cell, without the pools.
    pub(super) fn factor(&mut self, h_gamma: f64) {
        dispatch!(self.arch, |simd| for Block { state, work, factors } in &mut self.blocks {
            self.mechanism.matrix.evaluate(simd, state, work, factors);
            self.mechanism.lu.factor(simd, simd.splat_f64s(1.0 / h_gamma), &[], factors);
        });
    }

    /// `x ← (I − hγJ)⁻¹x` in every cell.
    pub(super) fn solve(&mut self, h_gamma: f64, x: &mut [f64]) {
        dispatch!(self.arch, |simd| for k in 0..self.blocks.len() {
            let span = self.span(k);
            span.gather(simd, 1.0 / h_gamma, x, &mut self.output);
            self.mechanism.lu.solve(simd, &self.blocks[k].factors, &mut self.output);
            span.scatter::<_, false>(simd, &self.output, x);
        });
    }
}
