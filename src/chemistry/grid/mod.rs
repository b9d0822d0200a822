//! The chemistry of many cells, coupled by transport into one system.

mod blocks;
mod coupled;

pub use blocks::Grid;
pub use coupled::Coupled;
