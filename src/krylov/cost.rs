//! When a longer basis costs more than a shorter step.

/// In passes over a vector: what a step costs whatever its basis, and what each vector adds besides its
/// orthogonalisation, which is its product and its part in the sums of the stages.
const PASSES_PER_STEP: usize = 100;
const PASSES_PER_VECTOR: usize = 25;
/// In a smaller system the fixed costs of a step dominate.
pub const LEAST_UNKNOWNS: f64 = 1000.0;
/// A shorter basis is always cheap.
pub const LEAST_VECTORS: usize = 11;
/// A step that is a smaller part than this of the wanted one shows that a stiff mode is still missing.
const LEAST_FRACTION: f64 = 0.05;

/// Follows the time that a step covers for its work, as a fully orthogonalised basis grows.
/// With a three-term recurrence the work is linear in the size, and more vectors always pay.
#[derive(Default)]
pub struct Speed {
    last: f64,
}

impl Speed {
    /// Takes in that `m` vectors carry a step of `longest`. Returns whether that is worse than with fewer.
    pub fn has_peaked(&mut self, m: usize, longest: f64, wanted: f64) -> bool {
        let speed = longest / (PASSES_PER_STEP + PASSES_PER_VECTOR * m + m * m) as f64;
        let slower = speed < self.last;
        self.last = speed;
        slower && longest > LEAST_FRACTION * wanted
    }
}
