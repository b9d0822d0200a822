//! The rate constants of a cell, as the programs of a network take them.

use super::Network;
use crate::Result;
use crate::error::{check_finite, check_length};
use crate::kernels::memory::collect;
use crate::kernels::packed::put_in_lane;
use ndarray::ArrayView1;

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

    /// Writes one lane of a workspace that has `lanes` of them. Returns whether all values are finite.
    #[inline(always)]
    pub fn load(
        &self,
        rate_constants: ArrayView1<f64>,
        fixed: ArrayView1<f64>,
        work: &mut [f64],
        lane: usize,
        lanes: usize,
    ) -> bool {
        let are_finite = put_in_lane(rate_constants, work, lane, lanes);
        for &(reaction, constant) in &self.literals {
            work[reaction * lanes + lane] = constant;
        }
        for &(reaction, species) in &self.fixed_factors {
            work[reaction * lanes + lane] *= fixed[species];
        }
        are_finite && fixed.iter().all(|value| value.is_finite())
    }
}
