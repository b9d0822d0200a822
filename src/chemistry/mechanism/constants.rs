//! The rate constants of a cell, as the programs of a network take them.

use super::network::Network;
use super::shape::PerLane;
use crate::base::memory::collect;
use crate::base::packed::put_in_lane;
use crate::base::{FIXED_SPECIES, RATE_CONSTANT, Result, check_finite, check_length};
use ndarray::ArrayView1;

/// Forms each `kᵣ·Π(fixed reactants)`, which is the constant that the programs take.
#[derive(Debug)]
pub struct Constants {
    pub reactions: usize,
    pub fixed: usize,
    /// The numbers of the held species.
    pub held: Vec<usize>,
    fixed_factors: Vec<(usize, usize)>,
    literals: Vec<(usize, f64)>,
}

impl Constants {
    pub fn new(network: &Network) -> Result<Self> {
        Ok(Self {
            reactions: network.reactions(),
            fixed: network.fixed_species(),
            held: collect((0..network.is_held().len()).filter(|&i| network.is_held()[i]))?,
            fixed_factors: network.fixed_factors()?,
            literals: collect(network.literal_constants.iter().copied())?,
        })
    }

    /// The number of fixed and held species together. Vectors of them have the fixed ones first.
    pub fn prescribed(&self) -> usize {
        self.fixed + self.held.len()
    }

    /// Gives each held species in `y` its value in `prescribed`.
    pub fn write_held(&self, prescribed: &[f64], y: &mut [f64], lanes: usize) {
        for (k, &species) in self.held.iter().enumerate() {
            y[species * lanes..][..lanes].copy_from_slice(&prescribed[(self.fixed + k) * lanes..][..lanes]);
        }
    }

    /// Adds those values instead, each times the factor of its lane.
    pub fn add_held(&self, prescribed: &[f64], factors: &PerLane, y: &mut [f64], lanes: usize) {
        for (k, &species) in self.held.iter().enumerate() {
            for lane in 0..lanes {
                y[species * lanes + lane] += factors[lane] * prescribed[(self.fixed + k) * lanes + lane];
            }
        }
    }

    /// Writes `Π(fixed reactants)` for each reaction.
    pub fn write_products(&self, fixed: &[f64], products: &mut [f64], lanes: usize) {
        products[..self.reactions * lanes].fill(1.0);
        self.fold(fixed, products, lanes);
    }

    /// The same, with the slopes of those products by the product rule.
    pub fn write_products_and_slopes(&self, fixed: &[f64], slopes: &[f64], out: [&mut [f64]; 2], lanes: usize) {
        let [products, of_products] = out;
        products[..self.reactions * lanes].fill(1.0);
        of_products[..self.reactions * lanes].fill(0.0);
        for &(reaction, species) in &self.fixed_factors {
            for lane in 0..lanes {
                let at = reaction * lanes + lane;
                let factor = species * lanes + lane;
                of_products[at] = of_products[at] * fixed[factor] + products[at] * slopes[factor];
                products[at] *= fixed[factor];
            }
        }
    }

    pub fn check(&self, rate_constants: ArrayView1<f64>, fixed: ArrayView1<f64>) -> Result<()> {
        check_length("the number of rate constants", rate_constants.len(), self.reactions)?;
        check_length("the number of fixed concentrations", fixed.len(), self.fixed)?;
        check_finite(RATE_CONSTANT, rate_constants)?;
        check_finite(FIXED_SPECIES, fixed)
    }

    /// Writes those products in one of the `lanes` of `work`. Returns whether all the input is finite.
    #[inline(always)]
    pub fn load(
        &self,
        rate_constants: ArrayView1<f64>,
        fixed: ArrayView1<f64>,
        work: &mut [f64],
        lane: usize,
        lanes: usize,
    ) -> bool {
        let are_finite = self.load_unfolded(rate_constants, work, lane, lanes);
        for &(reaction, species) in &self.fixed_factors {
            work[reaction * lanes + lane] *= fixed[species];
        }
        are_finite && fixed.iter().all(|value| value.is_finite())
    }

    /// As `load`, without the fixed species.
    #[inline(always)]
    pub fn load_unfolded(&self, rate_constants: ArrayView1<f64>, work: &mut [f64], lane: usize, lanes: usize) -> bool {
        let are_finite = put_in_lane(rate_constants, work, lane, lanes);
        self.write_literals(work, lane, lanes);
        are_finite
    }

    #[inline(always)]
    pub fn write_literals(&self, work: &mut [f64], lane: usize, lanes: usize) {
        for &(reaction, constant) in &self.literals {
            work[reaction * lanes + lane] = constant;
        }
    }

    /// Multiplies the constants of all lanes by their fixed species.
    pub fn fold(&self, fixed: &[f64], work: &mut [f64], lanes: usize) {
        for &(reaction, species) in &self.fixed_factors {
            for lane in 0..lanes {
                work[reaction * lanes + lane] *= fixed[species * lanes + lane];
            }
        }
    }
}
