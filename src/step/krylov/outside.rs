//! The parts `Fᵢ − Vψᵢ` that lie outside a basis without extension. Stages that share `f` share one part.

use crate::method::{MAX_STAGES, Tableau, Weights};

/// Sums per-stage weights into weights of the outside parts, of which stages that share `f` share one.
/// The first stage has none, because `f` is in the basis.
pub fn outside_weights(tableau: &Tableau, stage_weights: &[f64]) -> Weights {
    let mut weights = [0.0; MAX_STAGES];
    let mut count = 0;
    for (weight, reuses_f) in stage_weights.iter().zip(tableau.reuses_f) {
        count += usize::from(!reuses_f);
        if count > 0 {
            weights[count - 1] += weight;
        }
    }
    weights
}

/// The number of outside parts that the first `stages` stages have.
pub fn outside_parts(tableau: &Tableau, stages: usize) -> usize {
    tableau.reuses_f[..stages].iter().filter(|reuses_f| !**reuses_f).count()
}
