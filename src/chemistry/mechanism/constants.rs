//! The rate constants of a cell, as the programs of a network take them.

use super::network::Network;
use crate::base::memory::collect;
use crate::base::packed::put_in_lane;
use crate::base::{FIXED_SPECIES, RATE_CONSTANT, Result, check_finite, check_length};
use ndarray::{ArrayView1, ArrayViewMut1};

/// Forms each `kᵣ·Π(fixed reactants)`, which is the constant that the programs take.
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

    /// `out[r] = kᵣ·Π(fixed reactants)·factor(r)`
    pub fn multiply(
        &self,
        rate_constants: ArrayView1<f64>,
        fixed: ArrayView1<f64>,
        factor: impl Fn(usize) -> f64,
        out: &mut ArrayViewMut1<f64>,
    ) {
        if let (Some(out), Some(constants)) = (out.as_slice_mut(), rate_constants.as_slice()) {
            for (reaction, (out, constant)) in out.iter_mut().zip(constants).enumerate() {
                *out = constant * factor(reaction);
            }
        } else {
            for reaction in 0..out.len() {
                out[reaction] = rate_constants[reaction] * factor(reaction);
            }
        }
        for &(reaction, constant) in &self.literals {
            out[reaction] = constant * factor(reaction);
        }
        for &(reaction, species) in &self.fixed_factors {
            out[reaction] *= fixed[species];
        }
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
