//! A network with its sparse LU analysed. All threads of a batch share one.

use super::derivatives;
use super::network::Network;
use super::polynomials::Polynomials;
use super::reactions::Reactions;
use crate::base::Result;
use crate::base::memory::filled;
use crate::linalg::compiler::Target;
use crate::linalg::sparse::{Source, SparseLu};

pub struct Mechanism {
    pub species: usize,
    pub reactions: Reactions,
    /// `−J` without the pools, written straight into the places of the LU.
    pub matrix: Polynomials,
    /// The negated diagonal of `J` alone.
    pub loss: Polynomials,
    pub lu: SparseLu,
    pub passive: Vec<bool>,
    /// What the last call of `compile` asked for, if it finished.
    asked_for: Option<Option<Target>>,
}

impl Mechanism {
    pub fn new(network: &Network) -> Result<Self> {
        let rows = derivatives::jacobian_rows(network)?;
        let n = network.species() as u32;
        let lu = SparseLu::analyse(&rows, usize::MAX)?;
        let matrix = derivatives::jacobian(network, -1.0, lu.symbolic.len, |i, j| {
            (j < n).then(|| lu.symbolic.slots[rows.position(i, j)])
        })?;
        Ok(Self {
            species: network.species(),
            reactions: Reactions::new(network)?,
            matrix,
            loss: derivatives::jacobian(network, -1.0, network.species(), |i, j| (i == j).then_some(i))?,
            passive: rows.passive_components()?,
            lu,
            asked_for: Some(None),
        })
    }

    /// Compiles the programs for `target`. Without one they are interpreted. `source` must be the same in each call.
    pub fn compile(&mut self, target: Option<Target>, source: Source) -> Result<()> {
        if self.asked_for == Some(target) {
            return Ok(());
        }
        self.asked_for = None;
        self.reactions.compile(target)?;
        self.loss.compile(target, None)?;

        // The matrix and its LU must agree on the places, so both are compiled or neither is.
        self.lu.compile(target, source)?;
        let mut places = filled(self.lu.symbolic.len, None)?;
        for &slot in &self.lu.symbolic.slots {
            places[slot as usize] = Some(self.lu.place(slot));
        }
        self.matrix.compile(target.filter(|_| self.lu.is_compiled()), Some(&places))?;
        if !self.matrix.is_compiled() {
            self.lu.compile(None, source)?;
        }
        self.asked_for = Some(target);
        Ok(())
    }

    /// The registers that the workspace of its programs needs.
    pub fn work_len(&self) -> usize {
        self.reactions.work_len().max(self.matrix.work_len)
    }
}
