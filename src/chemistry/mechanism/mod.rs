//! A network of reactions, and the programs for its `f`, its Jacobian and its LU.

mod analysis;
mod constants;
pub mod derivatives;
mod names;
mod network;
mod polynomials;
pub mod pools;
mod reactions;
mod shape;

pub use analysis::Mechanism;
pub use constants::Constants;
pub use network::Network;
pub use polynomials::{Builder, Polynomials};
pub use pools::PoolMatrix;
pub use reactions::Reactions;
pub use shape::{Mask, ONES, PerLane, Shape};
