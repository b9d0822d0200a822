//! A network with those of its programs that need no LU. One cell and many both use it.

use super::constants::Constants;
use super::network::Network;
use super::polynomials::Polynomials;
use super::{derivatives, pools};
use crate::base::Result;
use crate::linalg::compiler::Target;

pub struct Reactions {
    pub network: Network,
    pub constants: Constants,
    pub rhs: Polynomials,
    /// The derivatives of `f` by the pools.
    pub pool_columns: Polynomials,
    /// `J·v` for changes of the held species, if there are any.
    pub by_held: Option<Polynomials>,
}

impl Reactions {
    pub fn new(network: &Network) -> Result<Self> {
        Ok(Self {
            network: network.try_clone()?,
            constants: Constants::new(network)?,
            rhs: derivatives::rhs(network)?,
            pool_columns: pools::columns(network)?,
            by_held: (!network.is_held().is_empty()).then(|| derivatives::product_by_held(network)).transpose()?,
        })
    }

    pub fn compile(&mut self, target: Option<Target>) -> Result<()> {
        self.rhs.compile(target, None)?;
        self.pool_columns.compile(target.filter(|_| !self.network.pools().is_empty()), None)
    }

    /// The registers that the workspace of these programs needs.
    pub fn work_len(&self) -> usize {
        self.rhs
            .work_len
            .max(self.pool_columns.work_len)
            .max(self.by_held.as_ref().map_or(0, |by_held| by_held.work_len))
    }
}
