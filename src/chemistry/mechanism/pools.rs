//! Pools: sums of species that act as reactants.
//!
//! They would fill the Jacobian, so it stays in two parts, `J = J₀ + B·Cᵀ`. Column `p` of `B` is the derivative of `f` by
//! pool `p`, and that of `C` marks its members. Only `J₀` is factored, and Woodbury's identity adds the rest to each solve.

use super::derivatives;
use super::network::{MAX_POOLS, Network};
use super::polynomials::Polynomials;
use super::shape::{PerLane, Shape};
use crate::base::memory::{MAX_LANES, grow};
use crate::base::packed::{lanes, packs};
use crate::base::{Base, Result, Vector, dispatch};
use crate::linalg::dense::axpy;
use pulp::Simd;

/// The components from one column to the next.
fn stride(network: &Network) -> usize {
    network.species().next_multiple_of(MAX_LANES)
}

/// The program for `B`.
pub fn columns(network: &Network) -> Result<Polynomials> {
    let n = network.species() as u32;
    let stride = stride(network);
    let slot = |i: u32, j: u32| Some(j.checked_sub(n)? * stride as u32 + i);
    derivatives::jacobian(network, 1.0, network.pools().len() * stride, slot)
}

pub fn sum(shape: Shape, members: &[u32], values: &[f64]) -> PerLane {
    dispatch!(shape.across_cells(), |simd| sum_in(simd, shape, members, values))
}

#[inline(always)]
fn sum_in<S: Simd>(simd: S, shape: Shape, members: &[u32], values: &[f64]) -> PerLane {
    let values = packs::<S>(values);
    let mut sum = simd.splat_f64s(0.0);
    for &member in members {
        sum = simd.add_f64s(sum, values[member as usize]);
    }
    shape.spread(|lane| lanes::<S>(&sum)[lane])
}

/// Writes the pools after the species.
pub fn complete(shape: Shape, network: &Network, arguments: &mut [f64]) {
    for (pool, members) in network.pools().iter().enumerate() {
        let sum = sum(shape, members, arguments);
        arguments[(network.species() + pool) * shape.width..][..shape.width].copy_from_slice(&sum[..shape.width]);
    }
}

fn add_to_members(shape: Shape, members: &[u32], amounts: &PerLane, values: &mut [f64]) {
    for &member in members {
        axpy(&mut values[member as usize * shape.width..][..shape.width], 1.0, amounts);
    }
}

/// The transpose of [`complete`]: moves what stands after the species to the members of each pool.
pub fn distribute(shape: Shape, network: &Network, arguments: &mut [f64]) {
    for (pool, members) in network.pools().iter().enumerate() {
        let own = &mut arguments[(network.species() + pool) * shape.width..][..shape.width];
        let amounts = shape.spread(|lane| own[lane]);
        own.fill(0.0);
        add_to_members(shape, members, &amounts, arguments);
    }
}

/// What the pools add to the stage matrix of the cells in the lanes.
#[derive(Default)]
pub struct PoolMatrix {
    /// `B`, and `Z = (I/(hγ) − J₀)⁻¹B`.
    pub columns: Vector,
    solved: Vector,
    /// The LU of `I − CᵀZ`, by rows.
    small: Vec<PerLane>,
    /// Whether those two belong to the present factors.
    pub is_factored: bool,
}

impl PoolMatrix {
    pub fn allocate(&mut self, shape: Shape, network: &Network) -> Result<()> {
        let pools = network.pools().len();
        self.columns.ensure(shape.len(pools * stride(network)))?;
        self.solved.ensure(shape.len(pools * stride(network)))?;
        grow(&mut self.small, pools * pools)
    }

    /// `out += B·Cᵀv`
    pub fn add_product(&self, shape: Shape, network: &Network, v: &[f64], out: &mut [f64]) {
        for (members, column) in network.pools().iter().zip(self.columns.chunks(shape.len(stride(network)))) {
            shape.add(network.species(), out, Base::own(1.0), &[(sum(shape, members, v), column)]);
        }
    }

    /// Forms `Z` and factors `I − CᵀZ`. `solve` solves with `I/(hγ) − J₀`.
    pub fn factor(&mut self, shape: Shape, network: &Network, solve: &mut dyn FnMut(&mut [f64])) {
        let pools = network.pools();
        let count = network.pools().len();
        self.solved.copy_from_slice(&self.columns);
        for (j, solved) in self.solved.chunks_mut(shape.len(stride(network))).take(count).enumerate() {
            solve(solved);
            for (i, members) in pools.iter().enumerate() {
                self.small[i * count + j] = sum(shape, members, solved).map(|sum| f64::from(i == j) - sum);
            }
        }
        for lane in 0..MAX_LANES {
            for k in 0..count {
                // A pivot that is not positive means a mode with hγλ > 1. NaN then makes the step shorter.
                let pivot = &mut self.small[k * count + k][lane];
                *pivot = if *pivot > 0.0 { *pivot } else { f64::NAN };
                for i in k + 1..count {
                    self.small[i * count + k][lane] /= self.small[k * count + k][lane];
                    for j in k + 1..count {
                        self.small[i * count + j][lane] -=
                            self.small[i * count + k][lane] * self.small[k * count + j][lane];
                    }
                }
            }
        }
        self.is_factored = true;
    }

    /// Turns a solution with `J₀` into that with `J`: `x += Z·(I − CᵀZ)⁻¹·Cᵀx`.
    pub fn correct(&self, shape: Shape, network: &Network, x: &mut [f64]) {
        let count = network.pools().len();
        if count == 0 {
            return;
        }
        let mut weights = [[0.0; MAX_LANES]; MAX_POOLS];
        for (weight, members) in weights.iter_mut().zip(network.pools()) {
            *weight = sum(shape, members, x);
        }
        solve_small(&mut weights[..count], |i, j| &self.small[i * count + j]);
        for (&weight, solved) in weights[..count].iter().zip(self.solved.chunks(shape.len(stride(network)))) {
            shape.add(network.species(), x, Base::own(1.0), &[(weight, solved)]);
        }
    }

    /// The transpose: `x += C·(I − CᵀZ)⁻ᵀ·Zᵀx`. It comes before the transposed solve with `J₀`.
    pub fn correct_transposed(&self, shape: Shape, network: &Network, x: &mut [f64]) {
        let count = network.pools().len();
        let mut weights = [[0.0; MAX_LANES]; MAX_POOLS];
        for (weight, solved) in weights[..count].iter_mut().zip(self.solved.chunks(shape.len(stride(network)))) {
            for at in 0..network.species() * shape.width {
                weight[at & (shape.width - 1)] += solved[at] * x[at];
            }
        }
        solve_small_transposed(&mut weights[..count], |i, j| &self.small[i * count + j]);
        for (weight, members) in weights.iter().zip(network.pools()) {
            add_to_members(shape, members, weight, x);
        }
    }
}

fn solve_small<'a>(x: &mut [PerLane], factors: impl Fn(usize, usize) -> &'a PerLane) {
    for i in 0..x.len() {
        for j in 0..i {
            x[i] = std::array::from_fn(|lane| x[i][lane] - factors(i, j)[lane] * x[j][lane]);
        }
    }
    for i in (0..x.len()).rev() {
        for j in i + 1..x.len() {
            x[i] = std::array::from_fn(|lane| x[i][lane] - factors(i, j)[lane] * x[j][lane]);
        }
        x[i] = std::array::from_fn(|lane| x[i][lane] / factors(i, i)[lane]);
    }
}

fn solve_small_transposed<'a>(x: &mut [PerLane], factors: impl Fn(usize, usize) -> &'a PerLane) {
    for i in 0..x.len() {
        for j in 0..i {
            x[i] = std::array::from_fn(|lane| x[i][lane] - factors(j, i)[lane] * x[j][lane]);
        }
        x[i] = std::array::from_fn(|lane| x[i][lane] / factors(i, i)[lane]);
    }
    for i in (0..x.len()).rev() {
        for j in i + 1..x.len() {
            x[i] = std::array::from_fn(|lane| x[i][lane] - factors(j, i)[lane] * x[j][lane]);
        }
    }
}
