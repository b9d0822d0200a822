//! How much the slope of `f` changes within one tolerance, and when that is to be measured again.

use super::checkpoints::Checkpoints;

#[derive(Clone, Copy, Default)]
pub struct Curvature {
    /// `maxᵢ |fᵢ(y + v) − 2fᵢ(y) + fᵢ(y − v)|/vᵢ`, where `v` holds the tolerances.
    pub rate: f64,
    pub checkpoints: Checkpoints,
}
